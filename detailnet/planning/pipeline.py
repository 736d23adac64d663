"""The whole pipeline, from a scenario to a plan."""

from collections.abc import Callable, Mapping
from functools import partial
from os import PathLike
from typing import Any

from detailnet.planning.input_files import hash_inputs
from detailnet.planning.plan import Plan
from detailnet.planning.prepare.case import prepare
from detailnet.planning.results.assemble import tabulate
from detailnet.planning.runtime.stage_runner import Log, Progress, StageRunner
from detailnet.planning.runtime.workers import open_workers
from detailnet.planning.solve.stages import solve
from detailnet.scenario.files import load_scenario, scenario_from
from detailnet.scenario.model import Scenario

ScenarioOrPath = Scenario | Mapping[str, Any] | str | PathLike[str]


def run(
    scenario: ScenarioOrPath,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Plan:
    """Plan a scenario. Nothing is printed or written; warnings are in ``summary["warnings"]``.

    Parameters
    ----------
    scenario
        A `Scenario`, the path of its file, or a dict of its sections or of dotted settings. An
        input may be a DataFrame or GeoDataFrame in place of a file.
    workers
        Threads on this machine. By default one for each core.
    scheduler
        The address of a dask.distributed scheduler, which is given the batches of settlements.
    progress
        Called with a stage's name, the batches done, and the batches in all (0 if unknown).

    Raises
    ------
    InputError
        With every fault found in the settings and files.

    Examples
    --------
    >>> import detailnet
    >>> import pandas as pd
    >>> towns = pd.DataFrame({"lon": [32.3, 32.6], "lat": [2.8, 2.9], "population": [4000, 60]})
    >>> plan = detailnet.run({"inputs": {"settlements": towns, "ghi": 2000}, "demand.tier": 4})
    >>> plan.summary["detail"], plan.settlements["technology"][0]
    ('light', 'minigrid_pv')
    """
    with open_workers(workers, scheduler) as pool:
        runner, log = StageRunner(pool, progress, remembers=False), Log()
        plan = runner.stage("totals", log, _tabulated(as_scenario(scenario), runner, log))
    plan.summary["seconds"] |= log.seconds
    return plan


def _tabulated(scenario: Scenario, runner: StageRunner, log: Log) -> Callable[[], Plan]:
    """All but the plan's shapes, for which the case and the solution then make room."""
    case = prepare(scenario, runner)
    hash_files = partial(hash_inputs, case.scenario, runner.map_locally)
    hashes = runner.stage("reading", case.log, hash_files, variant="hashes")
    totals = partial(tabulate, solve(case, runner), hashes, workers=runner.workers)
    return runner.stage("totals", log, totals)


def as_scenario(scenario: ScenarioOrPath) -> Scenario:
    if isinstance(scenario, Mapping):
        return scenario_from(scenario)
    return scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
