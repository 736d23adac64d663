"""A village that is open for editing. Its `layout.gpkg` is written before an edit is shown."""

import re
import shutil
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from pathlib import Path
from typing import Any

import shapely

from detailnet.core.folders import file_digest
from detailnet.core.locks import refuse_if_open
from detailnet.errors import InputError
from detailnet.planning.runtime.stage_runner import keeping_warnings
from detailnet.report.map.layers import context_layers, map_of, path_layer
from detailnet.report.style import DROP, LINE, NODE, Mark
from detailnet.serve.history import History
from detailnet.serve.project import VILLAGES, Outdated, Project, digest
from detailnet.serve.runs import plan_of
from detailnet.serve.uploads import take_in
from detailnet.site.editing import Evaluation, Sketch, Village, apply_edit
from detailnet.writers.sketch import save_sketch

LAYOUT = "layout.gpkg"
_ROOFS = Mark("Roofs", "#b9a99a", 1)
_SURROUNDINGS_DEG = 0.02
_MAX_RECENT = 10
_UNUSABLE = (
    f"This is the layout from before {LAYOUT} was changed. Mend that file, or edit here, which "
    "moves it to the folder set-aside"
)


def village_name(run: int, settlement: str) -> str:
    """A village's folder, relative to the project. An id may be any text."""
    is_plain = re.fullmatch(r"[a-z0-9_-]{1,40}", settlement)
    return f"{VILLAGES}/run-{run}/settlement-{settlement if is_plain else digest(settlement)}"


class Desk:
    """One village of one run, with its layout as last evaluated and the steps that led there."""

    def __init__(self, project: Project, run: int, settlement: str) -> None:
        self._project, self._run, self._settlement = project, run, settlement
        self.name, self.plan = village_name(run, settlement), plan_of(project, run)
        with keeping_warnings():  # those of the plan, again
            self._village = Village(self.plan, settlement)
            self._history = History(project.path(self.name, ".history"))
            self._recent: dict[str, Evaluation] = {}  # by step, so that undo is instant
            self._notes: list[str] = []
            self._file_faults: list[str] = []
            self._result = self._village.evaluate(self._last_sketch())
        if not self._history.has(0):
            self._history.add(self._result.sketch.model_dump_json(), "")

    def surroundings(self) -> dict[str, Any]:
        """What does not change with an edit."""
        spots = [(each.lon, each.lat) for each in self._village.sketch.customers]
        near = shapely.multipoints(spots).envelope.buffer(_SURROUNDINGS_DEG)
        context = {name: layer[layer.intersects(near)] for name, layer in self.plan.context.items()}
        layers = [*context_layers(context), path_layer("areas", _ROOFS, self._village.roofs)]
        marks = {**NODE, **LINE, "drop": DROP}
        return {
            "map": map_of(layers),
            "marks": {name: mark._asdict() for name, mark in marks.items()},
            "supply": self._village.supply,
            "choices": self._village.choices,
            "file": f"{self.name}/{LAYOUT}",
            "earlier_runs": self._earlier_runs(),
        }

    def view(self) -> dict[str, Any]:
        """The layout with its figures, and the `revision` that the next change must name."""
        shown = self._result.to_dict()
        return shown | {
            "notes": self._project.shortened([*self._notes, *shown["notes"]]),
            "file_faults": self._project.shortened(self._file_faults),
            "revision": self._revision(),
            "can_undo": self._history.has(-1),
            "can_redo": self._history.has(1),
        }

    def catch_up(self) -> None:
        """Take the layout's file as it is, if a GIS has changed it or a kill came mid-save."""
        on_disk, self._file_faults = self._on_disk(), []
        if on_disk == self._history.saved:
            return
        try:
            with keeping_warnings() as self._notes:
                sketch = self._village.read(self._layout) if on_disk else self._village.sketch
                self._result = self._village.evaluate(sketch)
        except InputError as error:
            self._file_faults = [*error.faults, _UNUSABLE]
        else:
            self._history.add(self._result.sketch.model_dump_json(), on_disk)

    def expect(self, revision: str) -> None:
        self.catch_up()
        if revision != self._revision():
            raise Outdated("This layout")

    def edit(self, edits: Sequence[Mapping[str, Any]]) -> None:
        """Make some edits, as one step."""
        self._keep(lambda: self._village.evaluate(reduce(apply_edit, edits, self._result.sketch)))

    def optimise(self) -> None:
        self._keep(lambda: self._village.optimise(self._result.sketch))

    def start_again(self) -> None:
        self._keep(lambda: self._village.evaluate(self._village.sketch))

    def start_from_drop(self, drop: str) -> None:
        """Start from the user's own poles and lines, whose file is kept in `given`."""
        files, faults = take_in(self._project, drop, f"{self.name}/given")
        if len(files) != 1:
            raise InputError(*faults or ["give one file of poles and lines, such as a KML"])
        self._start_from(files[0])

    def carry_over(self, run: int) -> None:
        """Start from this village's layout in another run."""
        self._start_from(self._project.path(village_name(run, self._settlement), LAYOUT))

    def step(self, offset: int) -> None:
        """Undo, with -1, or redo."""
        if (text := self._history.step(offset)) is None:
            raise InputError(f"there is nothing to {'undo' if offset < 0 else 'redo'}")
        known = self._recent.get(text)
        self._save(lambda: known or self._village.evaluate(Sketch.model_validate_json(text)))
        self._history.move(offset, self._on_disk())

    @property
    def _layout(self) -> Path:
        return self._project.path(self.name, LAYOUT)

    def _start_from(self, layout: Path) -> None:
        self._keep(lambda: self._village.evaluate(self._village.read(layout)))

    def _keep(self, work_out: Callable[[], Evaluation]) -> None:
        self._save(work_out)
        self._history.add(self._result.sketch.model_dump_json(), self._on_disk())

    def _save(self, work_out: Callable[[], Evaluation]) -> None:
        with keeping_warnings() as notes:
            result = work_out()
        self._layout.parent.mkdir(parents=True, exist_ok=True)
        if has_log := Path(f"{self._layout}-wal").exists():
            refuse_if_open(self._layout)  # which folds in the edits of a GIS that has crashed
        if (self._file_faults or has_log) and self._layout.is_file():
            shutil.copy2(self._layout, self._project.set_aside(LAYOUT))
        save_sketch(result.sketch, self._layout)
        recent = [*self._recent.items(), (self._history.step() or "", self._result)]
        self._recent = dict(recent[-_MAX_RECENT:])
        self._result, self._notes, self._file_faults = result, list(dict.fromkeys(notes)), []

    def _on_disk(self) -> str:
        return file_digest(self._layout) if self._layout.is_file() else ""

    def _revision(self) -> str:
        return digest(self._history.step() or "")

    def _last_sketch(self) -> Sketch:
        try:
            return Sketch.model_validate_json(self._history.step() or "")
        except ValueError:  # there is no history, or it is damaged
            self._history.saved = ""
            return self._village.sketch

    def _earlier_runs(self) -> list[int]:
        return [
            run
            for run in range(self._run - 1, 0, -1)
            if (self._project.folder / village_name(run, self._settlement) / LAYOUT).is_file()
        ]
