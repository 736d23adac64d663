"""`check`, `run` and `compare`."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from detailnet.cli.columns import say_columns, say_unused_columns
from detailnet.cli.console import COMPILING, fail, say, say_table, say_warnings, showing_progress
from detailnet.cli.options import Out, ScenarioFile, Scheduler, Settings, Workers, scenario_with
from detailnet.core.folders import reserving
from detailnet.errors import InputError
from detailnet.technologies import DETAILS, TECHNOLOGIES, UNSERVED

if TYPE_CHECKING:
    import pandas as pd

    from detailnet.planning.compare.comparison import Comparison
    from detailnet.planning.runtime.stage_runner import Progress
    from detailnet.scenario.model import Scenario

_LEVELS = f"One of {', '.join(DETAILS)}."


def check(scenario: ScenarioFile, settings: Settings = None) -> None:
    """List every fault in the inputs, without planning."""
    from detailnet.planning.check import check

    findings = check(scenario_with(scenario, settings))
    say_columns(findings.columns)
    say_warnings(findings.warnings)
    if findings.faults:
        fail(findings.faults, 2)
    say(f"{scenario}: no faults")


def run(
    scenario: ScenarioFile,
    out: Out,
    detail: Annotated[str | None, typer.Option(metavar="LEVEL", help=_LEVELS)] = None,
    settings: Settings = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Plan a scenario."""
    plan_into(scenario_with(scenario, settings, **{"plan.detail": detail}), out, workers, scheduler)


def plan_into(scenario: "Scenario", out: Path, workers: int | None, scheduler: str | None) -> None:
    """Run a scenario, save the plan, and show its totals."""
    with showing_work([scenario.plan.detail], workers) as progress:
        summary = plan_and_save(scenario, out, workers, scheduler, progress)
    say_plan(summary, out)


@contextmanager
def showing_work(
    details: Sequence[str | None], workers: int | None, *, is_first_run: bool = False
) -> Iterator["Progress"]:
    """Show the progress of the stages, and of any compiling, which two cores then share."""
    from detailnet.planning.runtime.first_run import compiling_ahead

    with (
        showing_progress() as progress,
        compiling_ahead(details, workers, partial(progress, COMPILING), at_once=is_first_run),
    ):
        yield progress


def plan_and_save(
    scenario: "Scenario",
    out: Path,
    workers: int | None,
    scheduler: str | None,
    progress: "Progress",
) -> dict[str, Any]:
    """Returns the plan's summary."""
    from detailnet.planning.input_files import input_paths
    from detailnet.planning.pipeline import run
    from detailnet.writers.plan import save_plan
    from detailnet.writers.plan_files import files_of

    with reserving(out, "plan", files_of(scenario), input_paths(scenario)):
        plan = run(scenario, workers=workers, scheduler=scheduler, progress=progress)
        progress("writing", 0, 0)
        save_plan(plan, out)
    # In a cycle it is left to the system at exit. Freeing a region shape by shape takes a second.
    cycle: list[object] = [plan]
    cycle.append(cycle)
    return plan.summary


def say_plan(summary: dict[str, Any], out: Path) -> None:
    from detailnet.planning.reality import outside_ranges

    say_unused_columns(summary["columns"])
    say_warnings(summary["warnings"])
    _say_totals(summary)
    if note := summary.get("people_note"):
        say(note)
    if outside := outside_ranges(summary["checks"]):
        say_warnings([outside])
    say(f"The {summary['detail']} plan is in {out}; open {out / 'report.html'}")


def compare(
    scenario: ScenarioFile,
    out: Out,
    tiers: Annotated[bool, typer.Option("--tiers", help="Repeat at tiers 1 to 5.")] = False,
    methods: Annotated[bool, typer.Option("--methods", help="Compare the four methods.")] = False,
    uncertainty: Annotated[
        bool,
        typer.Option(
            "--uncertainty",
            help="Rank the main assumptions by their effect. --sweep key=LOW,HIGH adds your own.",
        ),
    ] = False,
    detail: Annotated[
        list[str] | None,
        typer.Option(metavar="LEVEL", help="A level to run; repeat for more.  [default: all]"),
    ] = None,
    sweep: Annotated[
        list[str] | None,
        typer.Option(metavar="section.key=A,B,...", help="Repeat for each of these values."),
    ] = None,
    settings: Settings = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
) -> None:
    """Compare levels of detail, tiers, methods or values of any setting."""
    from detailnet.planning.compare.comparison import compare
    from detailnet.planning.input_files import input_paths
    from detailnet.writers.plan import COMPARISON_FILES, save_comparison

    loaded = scenario_with(scenario, settings)
    reserved = reserving(out, "comparison", COMPARISON_FILES, input_paths(loaded))
    with reserved, showing_work(detail or DETAILS, workers) as progress:
        comparison = compare(
            loaded,
            details=detail or None,  # type: ignore[arg-type]  # checked with the other settings
            tiers=tiers,
            methods=methods,
            uncertainty=uncertainty,
            sweep=dict(_swept(each, scenario) for each in sweep or ()),
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
        progress("writing", 0, 0)
        save_comparison(comparison, out)
    say_warnings(comparison.summary["warnings"])
    if uncertainty:
        _say_ranking(comparison, loaded.costs.currency)
    else:
        _say_shares(comparison.table, loaded.costs.currency)
    say(f"The comparison is in {out}; open {out / 'report.html'}")


def _swept(assignment: str, scenario: Path) -> tuple[str, list[Any]]:
    """The values of ``key=A,B``, ``key=[A,B]`` or ``key=[A],[B,C]``, with their paths found."""
    from detailnet.scenario.files import load_scenario, parse_setting, parse_value, paths_in

    name = parse_setting(assignment)[0]
    text = assignment.partition("=")[2].strip()
    is_one_list = text.startswith("[") and not re.match(r"\[[^\[\]]*\]\s*,", text)
    value = parse_value(text if is_one_list else f"[{text}]")
    if not isinstance(value, list) or not value:
        raise InputError(f"--sweep {assignment} lists no values; write {name}=A,B")
    located = [dict(paths_in(load_scenario(scenario, {name: each}))).get(name) for each in value]
    return name, [str(path) if path else each for path, each in zip(located, value, strict=True)]


def _say_totals(summary: dict[str, Any]) -> None:
    figures = ["settlements", *["buildings"][: summary["buildings"]], "population", "investment"]
    rows = [
        [name, *(f"{totals[figure]:,.0f}" for figure in figures)]
        for name, totals in {**summary["by_technology"], "all": summary}.items()
    ]
    say_table(["technology", *figures[:-1], f"investment ({summary['currency']})"], rows)
    for name, figure in summary["calibration"].items():
        style = ",.0f" if name in ("population_total", "census") else ".3f"
        say(f"{name}: reached {figure['reached']:{style}}, stated {figure['stated']:{style}}")


def _say_ranking(comparison: "Comparison", currency: str) -> None:
    from detailnet.report.comparison.uncertainty import headline

    rows = [
        [
            row.assumption,
            row.low,
            row.high,
            *(f"{each:,.0f}" for each in (row.investment_low, row.investment_high)),
        ]
        for row in comparison.uncertainty.itertuples()
    ]
    say_table(["assumption", "low", "high", f"investment at low ({currency})", "at high"], rows)
    say(headline(comparison)["lead"].replace("\u201c", '"').replace("\u201d", '"'))


def _say_shares(table: "pd.DataFrame", currency: str) -> None:
    kind_of = {name: each.kind for name, each in TECHNOLOGIES.items()} | {UNSERVED: UNSERVED}
    table = table.assign(kind=table["technology"].map(kind_of))
    kinds = [kind for kind in dict.fromkeys(kind_of.values()) if (table["kind"] == kind).any()]
    rows = []
    for name, run in table.groupby("run", sort=False):
        shares = (run["population_share"][run["kind"] == kind].sum() for kind in kinds)
        totals = (f"{run[column].sum():,.0f}" for column in ("investment", "network_km"))
        rows.append(
            [str(name), *(f"{s:.1%}" for s in shares), *totals, f"{run['seconds'].max():.1f}"]
        )
    say_table(["run", *kinds, f"investment ({currency})", "network km", "seconds"], rows)
