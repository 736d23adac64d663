"""Runs of the real command, files in to files out."""

import json
import shutil
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from benchmarks.inputs import region
from benchmarks.results import STAGES, Row
from benchmarks.timing import Cost, time_command
from benchmarks.workload import WORK

REHEARSAL_SCALE = 0.1


@dataclass(frozen=True)
class Run:
    """What a command took, and the folder that it wrote."""

    cost: Cost
    folder: Path

    @property
    def summary(self) -> dict[str, Any]:
        return json.loads((self.folder / "summary.json").read_text(encoding="utf-8"))

    def stages(self, name: str) -> Row:
        """The seconds by stage. The rest is start-up, imports and exit."""
        stages, whole = self.summary["seconds"], self.cost.seconds
        seconds = {"all": whole, "rest": whole - sum(stages.values()), **stages}
        return Row(STAGES, {"Run": name} | {key: f"{value:.1f}" for key, value in seconds.items()})


def detailnet(*arguments: str | Path) -> Cost:
    return time_command(sys.executable, "-m", "detailnet", *arguments)[0]


@cache
def plan(scenario: Path, *details: str, rehearsal: Path | None = None) -> Run:
    """`run` at one level or `compare` at several, once in a benchmark run.

    An untimed run of `rehearsal`, by default the scenario itself, first compiles the kernels.
    """
    _rehearse(rehearsal or scenario, details)
    return _run(scenario, details)


def plan_region(scale: float, detail: str) -> Run:
    return plan(region(scale), detail, rehearsal=region(min(scale, REHEARSAL_SCALE)))


@cache
def _rehearse(scenario: Path, details: tuple[str, ...]) -> None:
    _run(scenario, details)


def _run(scenario: Path, details: tuple[str, ...]) -> Run:
    out = WORK / "out" / "-".join([scenario.parent.name, scenario.stem, *details])
    shutil.rmtree(out, ignore_errors=True)
    command = "run" if len(details) == 1 else "compare"
    levels = [f"--detail={detail}" for detail in details]
    return Run(detailnet(command, scenario, "--out", out, *levels), out)
