"""Several runs over the same inputs, side by side."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from detailnet._version import FORMAT_VERSION, VERSION
from detailnet.core.notebook import html_summary, plotted
from detailnet.errors import InfeasibleDesign, InputError, warn_data
from detailnet.planning.compare.runs import Variation, groups_of_runs, uncertainty_runs
from detailnet.planning.compare.tables import Outcome, outcome_of, shares, switches, technologies
from detailnet.planning.compare.uncertainty import ranking, with_stability
from detailnet.planning.input_files import hash_inputs
from detailnet.planning.pipeline import ScenarioOrPath, as_scenario
from detailnet.planning.prepare.case import Case, prepare
from detailnet.planning.runtime.stage_runner import Progress, StageRunner, keeping_warnings
from detailnet.planning.runtime.workers import Workers, open_workers
from detailnet.planning.solve.stages import solve
from detailnet.scenario.declarations import value_of
from detailnet.scenario.model import Scenario
from detailnet.technologies import Detail

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """Hold the runs of `compare` side by side.

    Attributes
    ----------
    table
        A row for each `run` and `technology`, with the change from that run's `baseline`.
    switches
        A row for each settlement whose technology in a run differs from the baseline's, with the
        costs that made it so.
    settlements
        Each settlement's position, and a column for each run with its technology there. With
        uncertainty, also `keeps_technology` and the runs that it `changes_in`.
    summary
        Versions, the inputs' hashes, each run's `seconds` by stage, and warnings.
    uncertainty
        A row for each assumption, ranked by how far it moves the investment. Empty unless asked.

    Examples
    --------
    >>> import detailnet
    >>> detailnet.compare(three_towns, tiers=True, details=["light"])
    <Comparison of 5 runs over 3 settlements>
    """

    scenario: Scenario
    table: pd.DataFrame
    switches: pd.DataFrame
    settlements: pd.DataFrame
    summary: dict[str, Any]
    uncertainty: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __repr__(self) -> str:
        runs, settlements = self.table["run"].nunique(), len(self.settlements)
        return f"<Comparison of {runs:,} runs over {settlements:,} settlements>"

    def _repr_html_(self) -> str:
        if len(self.uncertainty):
            return html_summary(self, self.uncertainty.filter(regex="^(assum|low|high|invest)"))
        by_run = self.table.groupby("run", sort=False, as_index=False)
        return html_summary(self, by_run[["population", "investment", "network_km"]].sum())

    def plot(self) -> "Figure":
        """Draw each run's people by technology, or with uncertainty the tornado of investment."""
        return plotted("plot_comparison", self)


def compare(
    scenario: ScenarioOrPath,
    *,
    details: Sequence[Detail] | None = None,
    tiers: bool = False,
    methods: bool = False,
    uncertainty: bool = False,
    sweep: Mapping[str, Sequence[Any]] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Plan a scenario in several ways, computing each shared stage once.

    Parameters
    ----------
    scenario
        As in `run`: a `Scenario`, a dict of sections, or the path of a TOML file.
    details
        The levels to run, the first of which is the baseline. By default all that the inputs allow.
    tiers
        Repeat everything with all settlements at each of the tiers 1 to 5.
    methods
        Compare the methods instead of levels: each on its own defaults, and again with
        demand, discount rate, horizon and shared prices made equal.
    uncertainty
        Instead, plan at the scenario's own level, and again with each of the assumptions that
        matter most at a low and at a high value. `sweep` then adds assumptions of your own, each
        as ``{setting: [low, high]}``.
    sweep
        Repeat everything for each combination of values: ``{"costs.discount_rate": [0.05, 0.1]}``.
    workers, scheduler, progress
        As in `run`. A scheduler is given whole groups of runs where there are several.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> import detailnet
    >>> comparison = detailnet.compare(three_towns, uncertainty=True)
    >>> comparison.uncertainty["assumption"][0]
    'Use per customer'
    """
    scenario = as_scenario(scenario)
    if uncertainty and (tiers or methods):
        raise InputError("uncertainty varies one plan, so it cannot go with tiers or methods")
    with keeping_warnings() as notes, open_workers(workers, scheduler) as pool:
        runner = StageRunner(pool, progress)
        if uncertainty:
            assumptions, varied = uncertainty_runs(scenario, details, sweep or {})
            groups = [_around_the_plan(varied, runner)]
        else:
            groups = _in_groups(
                groups_of_runs(scenario, details, tiers, methods, sweep or {}), runner
            )
    if all(len(group) == 1 for group in groups):  # a sweep at one level is set against its first
        groups = [[group[0] for group in groups]]
    groups = _named(groups)
    outcomes = [outcome for group in groups for outcome in group]
    # Low and high values draw the plan's own warnings again, with other figures.
    warned = outcomes[:1] if uncertainty else outcomes
    summary = {
        "format_version": FORMAT_VERSION,
        "package_version": VERSION,
        "currency": scenario.costs.currency,
        "seconds": {outcome.name: outcome.log.seconds for outcome in outcomes},
        "warnings": list(dict.fromkeys(notes + [w for o in warned for w in o.log.warnings])),
        "inputs": hash_inputs(scenario),
    }
    result = Comparison(scenario, shares(groups), switches(groups), technologies(outcomes), summary)
    if not uncertainty:
        return result
    return replace(
        result,
        settlements=with_stability(result.settlements, [outcome.name for outcome in outcomes]),
        uncertainty=ranking(assumptions, outcomes, result.switches),
    )


def _in_groups(runs: list[list[Variation]], runner: StageRunner) -> list[list[Outcome]]:
    if runner.workers.cluster is not None and len(runs) > 1:
        return runner.map_anywhere(_solve_apart, [list(_cases(each, runner)) for each in runs])
    return [[_solve(*task, runner) for task in _cases(group, runner)] for group in runs]


def _around_the_plan(runs: list[Variation], runner: StageRunner) -> list[Outcome]:
    """The first run must succeed. Another that meets no limits is a finding."""
    outcomes = []
    for run in runs:
        try:
            outcomes.append(_solve(prepare(run.scenario, runner), run.labels, runner))
        except InfeasibleDesign as error:
            if not outcomes:
                raise
            warn_data(f"{run.labels['assumption']}: left out, as {error}")
    return outcomes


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
    ghi = value_of(scenario, "infrastructure_planning.sun_hours")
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
        if "assumption" in outcome.labels:
            return str(outcome.labels["assumption"])
        own = {key: outcome.labels[key] for key in varying or ["detail"]}
        if "assumptions" in own and len({o.labels["tier"] for o in outcomes} - {None}) < 2:
            own.pop("tier", None)  # it differs only because some methods have no tiers
        return ", ".join(
            words.get(key, key + " = {}").format(value)
            for key, value in own.items()
            if value is not None
        )

    return [[replace(outcome, name=name(outcome)) for outcome in group] for group in groups]
