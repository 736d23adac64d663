"""Scenario files: TOML in, TOML out."""

import json
import tomllib
import zlib
from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import tomli_w
from pydantic_core import to_jsonable_python

from detailnet.core.encodings import read_text
from detailnet.errors import InputError
from detailnet.scenario.declarations import by_name, nested
from detailnet.scenario.defaults import DEFAULTS, NAMED_SETS, RATE
from detailnet.scenario.model import Scenario, from_layers, layers_of
from detailnet.scenario.origins import ORIGINS, Layers, origin_in
from detailnet.scenario.paths import changed_paths, locate, path_settings, relative_path
from detailnet.scenario.toml_text import parse_toml

_ORIGINS_NOTE = """
# Where each value above came from; those not listed are the paper's defaults. Each has a checksum,
# so that a value which you edit above counts as stated. There is nothing to edit below.
"""


def load_scenario(path: str | PathLike[str], settings: Mapping[str, Any] | None = None) -> Scenario:
    """Read a scenario file, or the `resolved.toml` of a plan.

    Parameters
    ----------
    path
        The TOML file. Paths in it are relative to it.
    settings
        Values that win over the file's, named as in ``{"demand.tier": 4}``. A relative path among
        them is looked for beside the file, then in the working folder.

    Returns
    -------
    Scenario
        With absolute paths, and with the values of `plan.defaults` for what is not stated.

    Raises
    ------
    InputError
        With every unknown or impossible setting.

    Examples
    --------
    >>> _ = Path("scenario.toml").write_text("demand.tier = 2")
    >>> scenario = load_scenario("scenario.toml", {"plan.years": [2030]})
    >>> scenario.demand.tier, scenario.plan.years
    (2, (2030,))
    """
    path = Path(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder; name the scenario's TOML file")
    tables = parse_toml(read_text(path), path)
    return _from_tables(tables, settings or {}, path.absolute().parent, str(path))


def scenario_from(settings: Mapping[str, Any]) -> Scenario:
    """A scenario without a file. Its paths are relative to the working folder."""
    tables = {key: value for key, value in settings.items() if key != "origins"}
    return _from_tables({}, tables, Path.cwd(), "")


def to_toml(scenario: Scenario, folder: Path | None = None) -> str:
    """Every setting that has a value, then its origin, as TOML that loads to the same scenario.

    Paths are relative to `folder`, where the file is to be kept. Without one they are unchanged.
    """
    values = by_name(type(scenario), scenario.model_dump(mode="json", exclude_none=True))
    origins: dict[str, Any] = {}
    if folder is not None:
        values |= changed_paths(scenario, lambda _, path: relative_path(path, folder))
        if any(".." in Path(relative_path(path, folder)).parts for _, path in paths_in(scenario)):
            origins["written_in"] = folder.resolve().as_posix()
    overruled: dict[str, dict[str, str]] = {}
    layers = layers_of(scenario)
    for origin in ORIGINS:
        for name, value in layers.get(origin, {}).items():
            if origin_in(layers, name) == origin:
                origins.setdefault(origin, {})[name] = _checksum(values.get(name))
            else:
                text = json.dumps(to_jsonable_python(value), ensure_ascii=False)
                overruled.setdefault(origin, {})[name] = text
    origins |= {"overruled": overruled} if overruled else {}
    return tomli_w.dumps(nested(values)) + _ORIGINS_NOTE + tomli_w.dumps({"origins": origins})


def from_toml(text: str, path: Path, folder: Path | None = None) -> Scenario:
    """The scenario that `to_toml` wrote to `path`. Its paths start at `folder`, or beside it."""
    return _from_tables(parse_toml(text, path), {}, folder or path.absolute().parent, str(path))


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
    for name, value in path_settings(scenario):
        for path in value if isinstance(value, tuple) else (value,):
            yield name, path


def _from_tables(
    tables: dict[str, Any], typed: Mapping[str, Any], folder: Path, source: str
) -> Scenario:
    """A scenario from a file's tables, with the settings that were typed over them."""
    origins, values = tables.pop("origins", None), by_name(Scenario, tables)
    folders = [folder]
    if origins is None:
        layers: Layers = {"stated": values}
        edits = {name: values[name] for name in (DEFAULTS, RATE) if name in values}
    else:
        try:
            layers, edits = _recorded_layers(values, origins)
            # Where only the plan has moved, its inputs are still where they were.
            folders += [Path(origins["written_in"])] if "written_in" in origins else []
        except (AttributeError, TypeError, ValueError):
            raise InputError(
                f"{source}: [origins] is damaged; remove it and all below it, and every setting "
                "counts as stated"
            ) from None
    typed_names = by_name(Scenario, nested(typed))

    def found(name: str, path: Path) -> Path:
        return locate(name, path, [folder, Path.cwd()] if name in typed_names else folders)

    changes = edits | dict(typed)
    named = typed_names.get(DEFAULTS, edits.get(DEFAULTS))
    if isinstance(named, str | Path) and named not in NAMED_SETS:
        changes[DEFAULTS] = found(DEFAULTS, Path(named))
    scenario = from_layers(Scenario, layers, changes, source)
    layers = {origin: dict(layer) for origin, layer in layers_of(scenario).items()}
    for name, paths in changed_paths(scenario, found).items():
        layers[origin_in(layers, name)][name] = paths
    return from_layers(Scenario, layers)


def _recorded_layers(
    values: dict[str, Any], origins: dict[str, Any]
) -> tuple[Layers, dict[str, Any]]:
    """The layers that `to_toml` recorded, and the values that have been edited since."""
    layers: Layers = {}
    edits, listed = {}, set()
    paper = by_name(Scenario, Scenario().model_dump(mode="json"))
    for origin in ORIGINS:
        overruled = origins.get("overruled", {}).get(origin, {})
        layers[origin] = {name: json.loads(text) for name, text in overruled.items()}
        for name, checksum in origins.get(origin, {}).items():
            listed.add(name)
            if checksum != _checksum(values.get(name)) and name in values:
                edits[name] = values[name]
            elif checksum != _checksum(values.get(name)) and name in (DEFAULTS, RATE):
                edits[name] = paper[name]  # its line was removed, and much hangs on it
            if name in values or checksum == _checksum(None):
                layers[origin][name] = values.get(name)
    unlisted = {name: value for name, value in values.items() if name not in listed}
    edits |= {name: value for name, value in unlisted.items() if value != paper.get(name)}
    return layers, edits


def _checksum(value: Any) -> str:
    return f"{zlib.crc32(json.dumps(value, sort_keys=True, default=str).encode()):08x}"
