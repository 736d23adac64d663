"""Runs of the real command, files in to files out."""

import compileall
import json
import shutil
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from benchmarks.djibouti import OnssetRun
from benchmarks.inputs import region
from benchmarks.results import STAGES, Row
from benchmarks.timing import Cost, time_command
from benchmarks.workload import ROOT, WORK

REHEARSAL_SCALE = 0.1
TURNS = range(3)
AnyRun = TypeVar("AnyRun", "Run", OnssetRun)


@dataclass(frozen=True)
class Run:
    """What a command took, its folder and its summary. A repeat writes to the same folder."""

    cost: Cost
    folder: Path
    summary: dict[str, Any]

    def stages(self, name: str) -> Row:
        """The seconds by stage. The rest is start-up, imports and exit."""
        stages, whole = self.summary["seconds"], self.cost.seconds
        seconds = {"all": whole, "rest": whole - sum(stages.values()), **stages}
        return Row(STAGES, {"Run": name} | {key: f"{value:.1f}" for key, value in seconds.items()})


def detailnet(*arguments: str | Path) -> Cost:
    return time_command(sys.executable, "-m", "detailnet", *arguments)[0]


@cache
def plan(scenario: Path, *details: str, rehearsal: Path | None = None, turn: int = 0) -> Run:
    """`run` at one level or `compare` at several, once for each `turn` in a benchmark run.

    An untimed run of `rehearsal`, by default the scenario itself, first compiles the kernels.
    """
    _rehearse(rehearsal or scenario, details)
    return _run(scenario, details)


def plan_region(scale: float, detail: str, turn: int) -> Run:
    return plan(region(scale), detail, rehearsal=region(min(scale, REHEARSAL_SCALE)), turn=turn)


def median_run(runs: Iterable[AnyRun]) -> AnyRun:
    ordered = sorted(runs, key=lambda run: run.cost.seconds)
    return ordered[len(ordered) // 2]


@cache
def _rehearse(scenario: Path, details: tuple[str, ...]) -> None:
    # pip does this on installing, as it did for the peers; a checkout may be barred from it.
    compileall.compile_dir(ROOT / "detailnet", quiet=1)
    _run(scenario, details)


def _run(scenario: Path, details: tuple[str, ...]) -> Run:
    out = WORK / "out" / "-".join([scenario.parent.name, scenario.stem, *details])
    shutil.rmtree(out, ignore_errors=True)
    command = "run" if len(details) == 1 else "compare"
    levels = [f"--detail={detail}" for detail in details]
    cost = detailnet(command, scenario, "--out", out, *levels)
    return Run(cost, out, json.loads((out / "summary.json").read_text(encoding="utf-8")))
