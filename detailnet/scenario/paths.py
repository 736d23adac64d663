"""The paths that settings name: found from a folder, and written relative to one."""

import glob
import os
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from detailnet.errors import InputError
from detailnet.scenario.section import Section


def path_settings(section: Section, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each setting whose value is a path or several, with that value."""
    for key, value in section:
        if isinstance(value, Section):
            yield from path_settings(value, f"{prefix}{key}.")
        elif isinstance(value[0] if isinstance(value, tuple) and value else value, Path):
            yield prefix + key, value


def changed_paths(scenario: Section, change: Callable[[str, Path], Any]) -> dict[str, Any]:
    """The settings that are paths, each path replaced by `change(setting, path)`."""
    return {
        name: tuple(change(name, path) for path in value)
        if isinstance(value, tuple)
        else change(name, value)
        for name, value in path_settings(scenario)
    }


def relative_path(path: Path, folder: Path) -> str:
    """A path as a file in `folder` should name it, on any system."""
    try:
        relative = Path(os.path.relpath(path, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return path.as_posix()
    # A bare name could be taken for a word or a number, such as "pvgis" or "field".
    return relative if re.search(r"/|\.[a-zA-Z]", relative) else f"./{relative}"


def locate(name: str, path: Path, folders: Sequence[Path]) -> Path:
    """The absolute path from the first of the folders that has it, or else from the first."""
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
    return next((choice for choice in choices if _exists(choice)), choices[0])


def _exists(path: Path) -> bool:
    """Whether there is such a file or folder, or one that matches it as a pattern."""
    return os.path.exists(path) or any(glob.iglob(str(path), recursive=True))  # noqa: PTH110, PTH207
