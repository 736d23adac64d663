"""Several runs over the same inputs, side by side."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from detailnet._version import FORMAT_VERSION, VERSION
from detailnet.errors import InputError, warn_data
from detailnet.planning.compare.runs import Variation, groups_of_runs
from detailnet.planning.compare.tables import Outcome, outcome_of, shares, switches, technologies
from detailnet.planning.input_files import hash_inputs
from detailnet.planning.pipeline import ScenarioOrPath, as_scenario
from detailnet.planning.prepare.case import Case, prepare
from detailnet.planning.runtime.stage_runner import Progress, StageRunner, keeping_warnings
from detailnet.planning.runtime.workers import Workers, open_workers
from detailnet.planning.solve.stages import solve
from detailnet.scenario.model import Scenario
from detailnet.technologies import Detail


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """What `compare` returns.

    Attributes
    ----------
    table
        A row for each `run` and `technology`, with the change from that run's `baseline`.
    switches
        A row for each settlement whose technology in a run differs from the baseline's, with the
        costs that made it so.
    settlements
        Each settlement's position, and a column for each run with its technology there.
    summary
        Versions, the inputs' hashes, each run's `seconds` by stage, and warnings.
    """

    scenario: Scenario
    table: pd.DataFrame
    switches: pd.DataFrame
    settlements: pd.DataFrame
    summary: dict[str, Any]


def compare(
    scenario: ScenarioOrPath,
    *,
    details: Sequence[Detail] | None = None,
    tiers: bool = False,
    methods: bool = False,
    sweep: Mapping[str, Sequence[Any]] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Plan a scenario in several ways, computing each shared stage once.

    Parameters
    ----------
    details
        The levels to run, the first of which is the baseline. By default all that the inputs allow.
    tiers
        Repeat everything with all settlements at each of the tiers 1 to 5.
    methods
        Compare the four methods instead of levels: each on its own defaults, and again with
        demand, discount rate, horizon and shared prices made equal.
    sweep
        Repeat everything for each combination of values: ``{"costs.discount_rate": [0.05, 0.1]}``.
    workers, scheduler, progress
        As in `run`. A scheduler is given whole groups of runs where there are several.
    """
    scenario = as_scenario(scenario)
    with keeping_warnings() as notes, open_workers(workers, scheduler) as pool:
        runs = groups_of_runs(scenario, details, tiers, methods, sweep or {})
        runner = StageRunner(pool, progress)
        if pool.cluster is not None and len(runs) > 1:
            groups = runner.map_anywhere(
                _solve_apart, [list(_cases(each, runner)) for each in runs]
            )
        else:
            groups = [[_solve(*task, runner) for task in _cases(group, runner)] for group in runs]
    if all(len(group) == 1 for group in groups):  # a sweep at one level is set against its first
        groups = [[group[0] for group in groups]]
    groups = _named(groups)
    outcomes = [outcome for group in groups for outcome in group]
    summary = {
        "format_version": FORMAT_VERSION,
        "package_version": VERSION,
        "currency": scenario.costs.currency,
        "seconds": {outcome.name: outcome.log.seconds for outcome in outcomes},
        "warnings": list(dict.fromkeys(notes + [w for o in outcomes for w in o.log.warnings])),
        "inputs": hash_inputs(scenario),
    }
    return Comparison(scenario, shares(groups), switches(groups), technologies(outcomes), summary)


def _cases(group: list[Variation], runner: StageRunner) -> Iterator[tuple[Case, dict[str, Any]]]:
    for run in group:
        try:
            yield prepare(_with_some_sun(run, runner), runner), run.labels
        except InputError as error:
            if not run.optional:
                raise
            warn_data(f"method {run.scenario.plan.method} is left out: {error}")


def _with_some_sun(run: Variation, runner: StageRunner) -> Scenario:
    """The other methods' inputs have no sunshine, so OnSSET borrows their figure for it."""
    scenario, inputs = run.scenario, run.scenario.inputs
    if not run.optional or scenario.plan.method != "onsset" or inputs.solar or inputs.ghi:
        return scenario
    sunless = scenario.with_settings({"plan.technologies": ["grid"]})
    if "ghi_kwh_m2" in prepare(sunless, runner).settlements.table:
        return scenario
    ghi = scenario.infrastructure_planning.sun_hours
    warn_data(
        f"with no inputs.solar or inputs.ghi, method onsset is given a GHI of {ghi:,.0f} kWh/m2 "
        "(infrastructure_planning.sun_hours)"
    )
    return scenario.with_settings({"inputs.ghi": ghi})


def _solve(case: Case, labels: dict[str, Any], runner: StageRunner) -> Outcome:
    return outcome_of(solve(case, runner), labels)


def _solve_apart(tasks: list[tuple[Case, dict[str, Any]]]) -> list[Outcome]:
    runner = StageRunner(Workers())
    return [_solve(*task, runner) for task in tasks]


def _named(groups: list[list[Outcome]]) -> list[list[Outcome]]:
    """Call each run by the labels in which the runs differ."""
    outcomes = [outcome for group in groups for outcome in group]
    varying = [key for key in outcomes[0].labels if len({str(o.labels[key]) for o in outcomes}) > 1]
    words = {"method": "{}", "detail": "{}", "tier": "tier {}", "assumptions": "{} assumptions"}

    def name(outcome: Outcome) -> str:
        own = {key: outcome.labels[key] for key in varying or ["detail"]}
        if "assumptions" in own and len({o.labels["tier"] for o in outcomes} - {None}) < 2:
            own.pop("tier", None)  # it differs only because some methods have no tiers
        return ", ".join(
            words.get(key, key + " = {}").format(value)
            for key, value in own.items()
            if value is not None
        )

    return [[replace(outcome, name=name(outcome)) for outcome in group] for group in groups]
