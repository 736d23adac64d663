"""The project's plans, in `runs/1`, `runs/2` and so on, and what the page shows of them."""

import json
import tomllib
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

from detailnet.errors import InputError
from detailnet.planning.input_files import hash_inputs
from detailnet.planning.loading import load_plan
from detailnet.planning.plan import Plan
from detailnet.report.charts import stacked_rows
from detailnet.report.formats import money, number
from detailnet.report.plan.answer import headline, technology_table
from detailnet.report.plan.map import in_detail, plan_map
from detailnet.report.plan.settlements import MAX_SETTLEMENTS, most_populous, settlement_data
from detailnet.report.provenance import is_synthetic
from detailnet.report.style import TECHNOLOGY
from detailnet.scenario.declarations import settings_of, value_of
from detailnet.scenario.files import to_toml
from detailnet.scenario.model import Scenario
from detailnet.serve.form import label_of, text_of
from detailnet.serve.project import RUNS, VILLAGES, Project, digest, write_whole


def run_numbers(project: Project) -> list[int]:
    """The runs that are whole, the first first."""
    summaries = filter(project.holds, project.path(RUNS).glob("*/summary.json"))
    return sorted(int(file.parent.name) for file in summaries if _is_number(file.parent.name))


def next_run(project: Project) -> int:
    """A number that no run has had, so that no village's layout meets another plan."""
    names = [folder.name.removeprefix("run-") for folder in project.path(VILLAGES).glob("run-*")]
    return 1 + max([0, *run_numbers(project), *map(int, filter(_is_number, names))])


def run_folder(project: Project, run: int) -> Path:
    if run not in run_numbers(project):
        raise InputError(f"there is no run {run} in this project")
    folder = project.path(RUNS, str(run))
    for file in folder.iterdir():
        project.path(RUNS, str(run), file.name)
    return folder


def plan_of(project: Project, run: int) -> Plan:
    folder = run_folder(project, run)
    return _loaded(folder, (folder / "summary.json").stat().st_mtime_ns)


def run_list(project: Project) -> list[dict[str, Any]]:
    """Each run by its number, in a few words, the latest first."""
    rows = []
    for run in reversed(run_numbers(project)):
        file = project.path(RUNS, str(run), "summary.json")
        rows.append({"run": run, "label": f"Run {run}: {_cost(file, file.stat().st_mtime_ns)}"})
    return rows


def run_view(project: Project, run: int) -> dict[str, Any]:
    """A plan's answer, map and settlements, as its report has them."""
    plan = plan_of(project, run)
    table = most_populous(plan.settlements, MAX_SETTLEMENTS)
    return {
        **headline(plan),
        "currency": plan.summary["currency"],
        "technologies": vars(technology_table(plan)),
        "map": plan_map(plan, table, in_detail(plan, table)),
        "settlements": settlement_data(plan, table),
        "warnings": project.shortened(plan.summary["warnings"]),
        "is_outdated": _is_outdated(project, run, plan),
        "synthetic": is_synthetic(plan.scenario, plan.summary),
    }


def side_by_side(project: Project, runs: tuple[int, int]) -> dict[str, Any]:
    """Two runs: the settings in which they differ, their totals, and a chart of their people."""
    plans = [plan_of(project, run) for run in runs]
    names = [f"Run {run}" for run in runs]
    totals = [plan.summary["by_technology"] for plan in plans]
    people = {
        look: [each.get(name, {}).get("population", 0) for each in totals]
        for name, look in TECHNOLOGY.items()
        if any(name in each for each in totals)
    }
    return {
        "changed": {"headings": ["What differs", *names], "rows": list(_differences(*plans))},
        "figures": {"headings": ["Result", *names, "Change"], "rows": list(_figures(*plans))},
        "chart": stacked_rows(names, people, value_format=",.0f", title="People"),
    }


def note_settings(project: Project, run: str, scenario: Scenario) -> None:
    """Remember what a run was asked. Its own record has the settings only as resolved."""
    write_whole(project.own("asked", run), _fingerprint(project, scenario))


def _is_outdated(project: Project, run: int, plan: Plan) -> bool:
    try:
        scenario, asked = project.scenario(), project.own("asked", str(run)).read_bytes().decode()
    except (InputError, FileNotFoundError):
        return False
    is_same = asked == _fingerprint(project, scenario)
    return not is_same or hash_inputs(plan.scenario) != plan.summary["inputs"]


def _fingerprint(project: Project, scenario: Scenario) -> str:
    values = tomllib.loads(to_toml(scenario, project.folder))
    return digest(json.dumps(values | {"origins": None}, sort_keys=True))


def _differences(first: Plan, second: Plan) -> Iterator[list[str]]:
    scenarios, hashes = (first.scenario, second.scenario), first.summary["inputs"]
    for name in settings_of(Scenario):
        values = [value_of(scenario, name) for scenario in scenarios]
        texts = [text_of(name, value) or "not set" for value in values]
        own = name.removeprefix("inputs.")
        if texts[0] == texts[1] and hashes.get(own) != second.summary["inputs"].get(own):
            yield [name, texts[0], f"{texts[1]}, changed"]
        elif texts[0] != texts[1] and any(_is_chosen(each, name) for each in scenarios):
            yield [label_of(name, second.summary["currency"]), *texts]


def _is_chosen(scenario: Scenario, name: str) -> bool:
    return scenario.origin(name) in ("stated", "file", "specs")


def _figures(first: Plan, second: Plan) -> Iterator[list[str]]:
    summaries = first.summary, second.summary
    currencies = list(dict.fromkeys(summary["currency"] for summary in summaries))

    def row(label: str, before: float, after: float, comparable: bool = True) -> list[str]:
        change = round(after) - round(before)
        signed = f"+{number(change)}" if change > 0 else number(change)
        return [label, number(before), number(after), signed if comparable else ""]

    before, after = (summary["investment"] for summary in summaries)
    yield row(f"Investment, {' and '.join(currencies)}", before, after, len(currencies) == 1)
    yield row("New connections", *(summary["new_connections"] for summary in summaries))
    for name, look in TECHNOLOGY.items():
        totals = [summary["by_technology"].get(name, {}) for summary in summaries]
        if any(totals):
            yield row(f"{look.label}, people", *(each.get("population", 0) for each in totals))


def _is_number(name: str) -> bool:
    return name.isascii() and name.isdigit() and name == str(int(name))


@lru_cache(2)
def _loaded(folder: Path, version: int) -> Plan:
    return load_plan(folder)


@lru_cache(1024)
def _cost(file: Path, version: int) -> str:
    try:
        summary = json.loads(file.read_bytes())
        return money(summary["investment"], summary["currency"])
    except (ValueError, KeyError, TypeError):
        return "damaged"
