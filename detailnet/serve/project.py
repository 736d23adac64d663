"""The served folder: where things are kept in it, and its `scenario.toml`."""

import hashlib
import os
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from detailnet.core.encodings import read_text
from detailnet.core.folders import SET_ASIDE
from detailnet.errors import InputError
from detailnet.scenario.files import from_toml
from detailnet.scenario.model import Scenario
from detailnet.scenario.template import scenario_template
from detailnet.scenario.toml_text import parse_toml
from detailnet.serve.toml_edits import with_values, written_afresh

SCENARIO, INPUTS, EXAMPLE, RUNS, VILLAGES = (
    "scenario.toml",
    "inputs",
    "example",
    "runs",
    "villages",
)


class Outdated(InputError):
    """The page asked for a change to something that has changed since it was shown."""

    def __init__(self, what: str) -> None:
        super().__init__(
            f"{what} changed in another tab or program, so your last change was not made. "
            "The page shows the latest version; make the change again if you still want it"
        )


class Project:
    """One folder. Every path that a request leads to comes from `path`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.resolve()

    def holds(self, path: Path) -> bool:
        """Whether a path is in the folder, once its links are followed."""
        return Path(os.path.realpath(path)).is_relative_to(self.folder)

    def path(self, *parts: str) -> Path:
        path = self.folder.joinpath(*parts)
        if not self.holds(path):
            raise InputError(
                f"{'/'.join(parts)} leads out of the project's folder; put a copy in its place"
            )
        return path

    def own(self, *parts: str) -> Path:
        """A path among the server's own files, which may be deleted at the cost of undo."""
        return self.path(".detailnet-serve", *parts)

    def name_of(self, path: Path) -> str:
        """A path as the page and the scenario name it."""
        inside = path.is_relative_to(self.folder)
        return (path.relative_to(self.folder) if inside else path).as_posix()

    def shortened(self, messages: Iterable[str]) -> list[str]:
        """Messages with their paths relative to the folder."""
        return [message.replace(f"{self.folder}{os.sep}", "") for message in messages]

    def set_aside(self, name: str) -> Path:
        """A free path at which to keep a file that would otherwise be lost."""
        folder = self.path(SET_ASIDE, time.strftime("%Y-%m-%d-%H%M%S"))
        while os.path.lexists(folder / name):
            folder = folder.with_name(f"{folder.name}+")
        folder.mkdir(parents=True, exist_ok=True)
        return folder / name

    @property
    def revision(self) -> str:
        """Text that changes whenever `scenario.toml` does."""
        path = self.folder / SCENARIO
        return digest(path.read_bytes()) if self.holds(path) and path.is_file() else "none"

    def expect(self, revision: str) -> None:
        if revision != self.revision:
            raise Outdated("The project")

    def tables(self) -> dict[str, Any]:
        """What the scenario's file states, unchecked."""
        return parse_toml(self._text(), self.folder / SCENARIO)

    def scenario(self) -> Scenario:
        return from_toml(self._text(), self.folder / SCENARIO)

    def change(self, values: Mapping[str, Any]) -> None:
        """State these settings, or for None no longer state them. A new fault is refused."""
        if not values:
            return
        path, before = self.path(SCENARIO), self._text()
        tables = parse_toml(before, path)
        edited = with_values(before, values)
        text = written_afresh(tables, values) if edited is None else edited
        known = _faults(before, path)
        if faults := [fault for fault in _faults(text, path) if fault not in known]:
            raise InputError(*(fault.removeprefix(f"{path}: ") for fault in faults))
        stored = path.read_bytes() if path.exists() else b""
        if edited is None:
            self.set_aside(SCENARIO).write_bytes(stored)
        write_whole(path, text.replace("\n", "\r\n") if b"\r\n" in stored else text)

    def _text(self) -> str:
        path = self.path(SCENARIO)
        return read_text(path) if path.exists() else scenario_template()


def _faults(text: str, path: Path) -> tuple[str, ...]:
    try:
        from_toml(text, path)
    except InputError as error:
        return error.faults
    return ()


def digest(content: bytes | str) -> str:
    """A short name for some content."""
    data = content.encode(errors="replace") if isinstance(content, str) else content
    return hashlib.sha256(data).hexdigest()[:20]


def write_whole(path: Path, text: str) -> None:
    """Replace a file in one step, so that a kill leaves either the old text or the new."""
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_name(f".{path.name}.unfinished")
    unfinished.unlink(missing_ok=True)
    with unfinished.open("xb") as file:
        file.write(text.encode())
        file.flush()
        os.fsync(file.fileno())
    unfinished.replace(path)
