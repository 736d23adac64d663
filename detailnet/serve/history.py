"""Undo and redo that outlast the server: each step is a file, and an index says where we are."""

import json
import re
from pathlib import Path

from detailnet.serve.project import digest, write_whole

MAX_STEPS = 100


class History:
    """Steps of text. `saved` is the digest of the layout's file as it was at the current step."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._steps: list[str] = []
        self._place, self.saved = -1, ""
        try:
            index = json.loads(self._read("index"))
            steps, place = list(index["steps"]), int(index["place"])
            if 0 <= place < len(steps) and all(map(self._is_step, steps)):
                self._steps, self._place, self.saved = steps, place, index["saved"]
        except (OSError, ValueError, KeyError, TypeError):
            pass  # the layout's own file has the work

    def step(self, offset: int = 0) -> str | None:
        """The current step, or the one so many later, if there is one."""
        return self._read(self._steps[self._place + offset]) if self.has(offset) else None

    def has(self, offset: int) -> bool:
        return 0 <= self._place + offset < len(self._steps)

    def add(self, text: str, saved: str) -> None:
        """Make this the current step. Those that were undone are forgotten."""
        name, before = digest(text), set(self._steps)
        write_whole(self._folder / f"{name}.json", text)
        kept = self._steps[: self._place + 1]
        self._steps = (kept if kept[-1:] == [name] else [*kept, name])[-MAX_STEPS:]
        self.move(len(self._steps) - 1 - self._place, saved)
        for forgotten in before - set(self._steps):
            (self._folder / f"{forgotten}.json").unlink(missing_ok=True)

    def move(self, offset: int, saved: str) -> None:
        self._place, self.saved = self._place + offset, saved
        index = {"steps": self._steps, "place": self._place, "saved": saved}
        write_whole(self._folder / "index.json", json.dumps(index))

    def _is_step(self, name: str) -> bool:
        return bool(re.fullmatch("[0-9a-f]+", name)) and (self._folder / f"{name}.json").is_file()

    def _read(self, name: str) -> str:
        file = self._folder / f"{name}.json"
        return "" if file.is_symlink() else file.read_text(encoding="utf-8")
