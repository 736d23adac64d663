"""Scenario files: TOML in, TOML out."""

import re
import tomllib
from collections.abc import Callable, Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import BaseModel

from detailnet.core.encodings import read_text
from detailnet.errors import InputError
from detailnet.scenario.model import Scenario, checked, revised, with_exactly


def load_scenario(path: str | PathLike[str], settings: Mapping[str, Any] | None = None) -> Scenario:
    """Read a scenario file.

    Parameters
    ----------
    path
        The TOML file. Paths in it are relative to it.
    settings
        Values that win over the file's, named as in ``{"demand.tier": 4}``. A relative path among
        them is looked for beside the file, then in the working folder.
    """
    path = Path(path)
    folder = path.absolute().parent
    if path.is_dir():
        raise InputError(f"{path} is a folder; name the scenario's TOML file")
    scenario = checked(revised(_parse(read_text(path), path), settings or {}), str(path))
    return _with_absolute_paths(scenario, folder, set(settings or {}))


def scenario_from(settings: Mapping[str, Any]) -> Scenario:
    """A scenario without a file. Its paths are relative to the working folder."""
    return _with_absolute_paths(checked(revised({}, settings)), Path.cwd(), set())


def to_toml(scenario: Scenario) -> str:
    """Every setting that has a value, as TOML that loads to the same scenario."""
    return tomli_w.dumps(scenario.model_dump(mode="json", exclude_none=True))


def from_toml(text: str, path: Path) -> Scenario:
    """The scenario that `to_toml` wrote, with its paths as they stand."""
    return checked(_parse(text, path), str(path))


def parse_setting(assignment: str) -> tuple[str, Any]:
    """Split ``section.key=VALUE``. The value is TOML, in which words may go without quotes."""
    name, equals, text = (part.strip() for part in assignment.partition("="))
    if not equals or "." not in name:
        raise InputError(f"{assignment!r} is not of the form section.key=VALUE, as demand.tier=3")
    return name, parse_value(text)


def parse_value(text: str) -> Any:
    """A value typed on the command line, where the shell has eaten the quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        if text.startswith("[") and text.endswith("]"):
            return [parse_value(item.strip()) for item in text[1:-1].split(",") if item.strip()]
        return {"true": True, "false": False}.get(text.lower(), text)


def paths_in(scenario: Scenario) -> Iterator[tuple[str, Path]]:
    """Each path that the scenario names, with its setting."""
    for name, value in _path_settings(scenario):
        for path in value if isinstance(value, tuple) else (value,):
            yield name, path


def _parse(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        if "\xa0" in text:  # no-break spaces come with text pasted from a web page
            return _parse(text.replace("\xa0", " "), path)
        at = re.search(r"line (\d+)", str(error))
        lines = text.split("\n")
        line = lines[int(at[1]) - 1].strip() if at else text.strip().split("\n")[-1]
        raise InputError(f"{path} is not valid TOML: {error}: {line[:120]}{_hint(line)}") from None


def _hint(line: str) -> str:
    if "\\" in line:
        return "; write a Windows path with / or between 'single quotes'"
    if re.search("[\u201c\u201d\u2018\u2019]", line):
        return '; use straight quotes (") in place of curly ones'
    if re.search(r"=\s*-?\d+,\d+", line):
        return "; write numbers with a decimal point and no thousands mark"
    if re.search(r"=\s*[\d.]+\s*%", line):
        return "; write shares as fractions, such as 0.08"
    if re.search(r"=\s*[^\W\d]", line):
        return '; put text between "quotes", and write true and false in lower case'
    return ""


def _path_settings(model: BaseModel, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in model:
        if isinstance(value, BaseModel):
            yield from _path_settings(value, f"{prefix}{name}.")
        elif isinstance(value[0] if isinstance(value, tuple) and value else value, Path):
            yield prefix + name, value


def _with_absolute_paths(scenario: Scenario, folder: Path, typed: set[str]) -> Scenario:
    def locator(name: str) -> Callable[[Path], Path]:
        return lambda path: _locate(name, path, [folder, Path.cwd()] if name in typed else [folder])

    return with_exactly(
        scenario,
        {
            name: tuple(map(locator(name), value))
            if isinstance(value, tuple)
            else locator(name)(value)
            for name, value in _path_settings(scenario)
        },
    )


def _locate(name: str, path: Path, folders: list[Path]) -> Path:
    if re.search(r"[\x00-\x1f]", str(path)):
        raise InputError(
            f"{name} is {str(path)!r}: between double quotes a backslash starts an escape such as "
            "\\n or \\t; write the path with / or between 'single quotes'"
        )
    if path == Path() and name != "solar.cache":
        raise InputError(f"{name} is empty; name a file, or remove the line")
    portable = Path(str(path).replace("\\", "/")).expanduser()  # a path written on Windows
    try:
        choices = [(folder / each).resolve() for folder in folders for each in (portable, path)]
    except UnicodeEncodeError:
        raise InputError(
            f"{name} has letters that this system's locale lacks; set PYTHONUTF8=1"
        ) from None
    return next((choice for choice in choices if choice.exists()), choices[0])
