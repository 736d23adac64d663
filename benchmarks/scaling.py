"""How time and memory grow with the size of the region, and with its density."""

import sys
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np

from benchmarks.commands import TURNS, median_run, plan_region
from benchmarks.inputs import BLOBS, blob_buildings, region_buildings
from benchmarks.results import GROWTH, Row, figure, timed
from benchmarks.timing import Cost, last_line, time_command
from benchmarks.workload import Workload

MULTIPLES = {"A tenth": 0.1, "One": 1, "Ten times": 10}
STAGES = ("clustering", "outlines", "paper layout", "engineered layout")
BLOB_BUILDINGS = 180_000


def plans(workload: Workload) -> Iterator[Row]:
    for detail in ("full", "engineered"):
        costs = [
            median_run(plan_region(scale, detail, turn) for turn in TURNS).cost
            for scale in _scales(workload, 1)
        ]
        yield _growth(f"The region at `{detail}`", costs)


def stages(workload: Workload) -> Iterator[Row]:
    for stage in STAGES:
        costs = [_time_stage(stage, region_buildings(each)) for each in _scales(workload, 10)]
        yield _growth(stage.capitalize(), costs)


def blobs(workload: Workload) -> Iterator[Row]:
    path = blob_buildings(workload.count(BLOB_BUILDINGS))
    for stage in STAGES:
        cost = _time_stage(stage, path)
        yield timed(
            f"{stage.capitalize()}, {np.load(path).shape[1]:,} buildings in {BLOBS} dense blobs",
            ours=str(cost),
        )


def _scales(workload: Workload, largest: float) -> list[float]:
    return [round(workload.scale * each, 4) for each in MULTIPLES.values() if each <= largest]


def _time_stage(stage: str, buildings: Path) -> Cost:
    """The seconds of the stage alone, and the peak memory of its whole process."""
    _compile(stage)
    cost, printed = time_command(sys.executable, "-m", "benchmarks.stage", stage, buildings)
    return replace(cost, seconds=float(last_line(printed)))


@cache
def _compile(stage: str) -> None:
    """In another process, as the compiler's memory would count toward the peak."""
    time_command(sys.executable, "-m", "benchmarks.stage", stage, region_buildings(0.01))


def _growth(work: str, costs: list[Cost]) -> Row:
    times = [large.seconds / small.seconds for small, large in pairwise(costs)]
    cells = {"Work": work} | dict.fromkeys(MULTIPLES, "")
    cells |= dict(zip(MULTIPLES, map(str, costs), strict=False))
    cells["Time grows by"] = ", then ".join(map(figure, times))
    return Row(GROWTH, cells)
