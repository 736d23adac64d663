"""What the server holds between requests: its jobs, and the villages that are open."""

import io
import shutil
import threading
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from detailnet.core.folders import file_digest
from detailnet.errors import InputError
from detailnet.planning.input_files import input_paths
from detailnet.planning.runtime.stage_runner import keeping_warnings
from detailnet.serve import tasks
from detailnet.serve.desk import LAYOUT, Desk, village_name
from detailnet.serve.jobs import Job, Task
from detailnet.serve.project import RUNS, Project, digest
from detailnet.serve.runs import next_run, plan_of, run_folder, run_list

_MAX_DESKS = 4
_PACK = "pack"


class Workspace:
    """One project at work."""

    def __init__(self, project: Project) -> None:
        self.project = project
        self.jobs: dict[str, Job] = {}
        self._desks: dict[tuple[int, str], Desk] = {}
        self._turn = threading.Lock()
        shutil.rmtree(project.own("incoming"), ignore_errors=True)  # from a server that was killed

    def close(self) -> None:
        for job in self.jobs.values():
            job.cancel()

    @contextmanager
    def alone(self) -> Iterator[None]:
        """Take a turn at the library, whose tables and warnings are for one thread at a time."""
        with self._turn, keeping_warnings():
            yield

    def state(self) -> dict[str, Any]:
        """What the page asks for every second. It waits for no other request."""
        jobs = {name: job.status() for name, job in list(self.jobs.items())}
        for status in jobs.values():
            status["faults"] = self.project.shortened(status["faults"])
        return {
            "folder": str(self.project.folder),
            "revision": self.project.revision,
            "jobs": jobs,
            "runs": run_list(self.project),
        }

    def check(self) -> None:
        """Draw and check the inputs, unless that has been done for them as they are."""
        scenario = self.project.scenario()
        stamps = [(file.stat().st_mtime_ns, file.stat().st_size) for file in input_paths(scenario)]
        key = digest(repr((scenario.inputs, scenario.solar, stamps)))
        self._ensure("draw", key, tasks.draw_inputs, self.project)
        self._ensure("check", key + self.project.revision, tasks.check_inputs, self.project)

    def run(self) -> None:
        if (job := self.jobs.get("run")) and job.state == "working":
            raise InputError("a run is under way; wait for it, or cancel it")
        self.cancel("check")  # a run checks too
        run = next_run(self.project)
        self._start("run", run, tasks.plan, self.project, self.project.path(RUNS, str(run)))

    def cancel(self, name: str) -> None:
        if job := self.jobs.get(name):
            job.cancel()

    def desk(self, run: int, settlement: str) -> Desk:
        desk = self._desks.pop((run, settlement), None)
        if desk is None or desk.plan is not plan_of(self.project, run):
            desk = Desk(self.project, run, settlement)
        self._desks = dict([*self._desks.items(), ((run, settlement), desk)][-_MAX_DESKS:])
        return desk

    def make_pack(self, run: int, settlement: str) -> dict[str, Any]:
        """Start on a village's pack, unless it has been made from this very layout."""
        plan, name = run_folder(self.project, run), village_name(run, settlement)
        layout = self._layout(run, settlement)
        if (job := self.jobs.get(_PACK)) and job.state == "done" and not self._has_pack(name):
            del self.jobs[_PACK]
        out, key = self.project.path(name, _PACK), self._pack_key(run, settlement)
        self._ensure(_PACK, key, tasks.pack, self.project, plan, settlement, layout, out)
        return {
            "key": key,
            "folder": f"{name}/{_PACK}",
            "layout": layout and self.project.name_of(layout),
        }

    def zipped_pack(self, run: int, settlement: str) -> bytes:
        job = self.jobs.get(_PACK)
        if not job or (job.key, job.state) != (self._pack_key(run, settlement), "done"):
            raise InputError("the layout has changed since its pack was made; reload the page")
        folder = self.project.path(village_name(run, settlement), _PACK)
        with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            for file in sorted(folder.iterdir()):
                if file.is_file() and self.project.holds(file) and not file.name.startswith("."):
                    archive.write(file, file.name)
        return packed.getvalue()

    def pack_report(self, run: int, settlement: str) -> Path:
        return self.project.path(village_name(run, settlement), _PACK, "report.html")

    def _has_pack(self, village: str) -> bool:
        return self.project.path(village, _PACK, "summary.json").is_file()

    def _layout(self, run: int, settlement: str) -> Path | None:
        layout = self.project.path(village_name(run, settlement), LAYOUT)
        return layout if layout.is_file() else None

    def _pack_key(self, run: int, settlement: str) -> str:
        layout = self._layout(run, settlement)
        return digest(repr((run, settlement, layout and file_digest(layout))))

    def _ensure(self, name: str, key: Any, task: Task, *arguments: Any) -> None:
        job = self.jobs.get(name)
        if not job or job.key != key or job.state in ("cancelled", "failed"):
            self._start(name, key, task, *arguments)

    def _start(self, name: str, key: Any, task: Task, *arguments: Any) -> None:
        self.cancel(name)
        self.jobs[name] = Job(key, task, *arguments)
