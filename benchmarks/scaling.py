"""How time and memory grow with the size of the region, and with its density."""

import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np

from benchmarks import inputs
from benchmarks.commands import REHEARSAL_SCALE, TURNS, detailnet, median_run, plan, plan_region
from benchmarks.inputs import BLOBS, blob_buildings, region, region_buildings
from benchmarks.results import GROWTH, Row, Unavailable, figure, timed
from benchmarks.same_plan import differences
from benchmarks.timing import Cost, last_line, time_command
from benchmarks.workload import WORK, Workload

MULTIPLES = {"A tenth": 0.1, "One": 1, "Ten times": 10}
STAGES = ("clustering", "outlines", "paper layout", "engineered layout")
BLOB_BUILDINGS = 180_000
CLUSTER_WORKERS = 2


def plans(workload: Workload) -> Iterator[Row]:
    for detail in ("full", "engineered"):
        costs = [
            median_run(plan_region(scale, detail, turn) for turn in TURNS).cost
            for scale in _scales(workload, 1)
        ]
        yield _growth(f"The region at `{detail}`", costs)


def country(workload: Workload) -> Iterator[Row]:
    """One run at `full`, between two of the region, and one more on a local cluster."""
    scenario = inputs.country(workload.scale)
    before = plan_region(workload.scale, "full", TURNS[0])
    run = plan(scenario, "full", rehearsal=region(REHEARSAL_SCALE))
    after = plan_region(workload.scale, "full", TURNS[-1])
    region_s = (before.cost.seconds + after.cost.seconds) / 2
    work = f"The country at `full`, {run.summary['buildings']:,} buildings"
    yield timed(
        work,
        ours=str(run.cost),
        answers=f"{figure(run.cost.seconds / region_s)} times the region's {figure(region_s)} s; "
        f"report.html has {figure((run.folder / 'report.html').stat().st_size / 1e6)} MB",
    )
    yield run.stages("Country, `full`")
    yield on_cluster(work, scenario, run.folder)


def on_cluster(work: str, scenario: Path, planned: Path) -> Row:
    """Plan at `full` on a local cluster, and compare with the plan in the folder `planned`."""
    out = planned.with_name(f"{planned.name}-cluster")
    shutil.rmtree(out, ignore_errors=True)
    with _local_cluster() as address:
        cost = detailnet("run", scenario, "--out", out, "--detail=full", f"--scheduler={address}")
    if unlike := list(differences(planned, out)):
        raise RuntimeError(f"the cluster's plan differs in {', '.join(unlike)}")
    return timed(
        f"{work}, on a local Dask cluster of {CLUSTER_WORKERS} workers",
        ours=f"{cost} without the cluster's own",
        answers="every table, layer and raster is the same, bit for bit",
    )


@contextmanager
def _local_cluster() -> Iterator[str]:
    try:
        from distributed import LocalCluster
    except ImportError:
        raise Unavailable("dask.distributed is not installed") from None
    with LocalCluster(
        n_workers=CLUSTER_WORKERS,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        local_directory=WORK / "cluster",
    ) as cluster:
        yield cluster.scheduler_address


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
