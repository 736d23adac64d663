"""The whole pipeline, from a scenario to a plan."""

from os import PathLike

from detailnet.planning.input_files import hash_inputs
from detailnet.planning.plan import Plan
from detailnet.planning.prepare.case import prepare
from detailnet.planning.results.assemble import assemble
from detailnet.planning.runtime.stage_runner import Log, Progress, StageRunner
from detailnet.planning.runtime.workers import open_workers
from detailnet.planning.solve.stages import solve
from detailnet.scenario.files import load_scenario
from detailnet.scenario.model import Scenario

ScenarioOrPath = Scenario | str | PathLike[str]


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
        A `Scenario`, or the path of its file.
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
    """
    with open_workers(workers, scheduler) as pool:
        runner = StageRunner(pool, progress)
        case = prepare(as_scenario(scenario), runner)
        hashes = runner.stage(
            "reading", case.log, lambda: hash_inputs(case.scenario), variant="hashes"
        )
        solution, log = solve(case, runner), Log()
        plan = runner.stage("totals", log, lambda: assemble(solution, hashes))
    plan.summary["seconds"] |= log.seconds
    return plan


def as_scenario(scenario: ScenarioOrPath) -> Scenario:
    return scenario if isinstance(scenario, Scenario) else load_scenario(scenario)
