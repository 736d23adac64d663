"""A comparison's runs side by side, in words, tables and charts."""

import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from detailnet.planning.compare.comparison import Comparison
from detailnet.planning.compare.tables import like_for_like
from detailnet.report.charts import Figure, stacked_rows
from detailnet.report.formats import MISSING, counted, figure, money, number, per, percent
from detailnet.report.page import PageTable
from detailnet.report.style import MUTED, SERIES, TECHNOLOGY, Look

_LABEL_CHARACTERS = 24
_VARIED = {"detail": "level of detail", "method": "method", "tier": "demand tier"}
_STAGES = {
    "reading": "Inputs and demand",
    "settlements": "Inputs and demand",
    "demand": "Inputs and demand",
    "sun": "Mini-grid sizing",
    "minigrids": "Mini-grid sizing",
    "cost_raster": "Terrain",
    "distribution": "Local networks",
    "choice": "Extension and choice",
}


def runs_of(comparison: Comparison) -> pd.DataFrame:
    """A row for each run, with its totals and what differs from its baseline."""
    by_run = comparison.table.groupby("run", sort=False)
    runs = by_run[["baseline", "seconds"]].first()
    runs = runs.join(by_run[["population", "investment", "network_km"]].sum())
    switched = comparison.switches.groupby("run")["population"]
    before = runs["investment"][runs["baseline"]].to_numpy()
    return runs.assign(
        switched=switched.size().reindex(runs.index, fill_value=0),
        switched_people=switched.sum().reindex(runs.index, fill_value=0),
        investment_change=runs["investment"] / np.where(before > 0, before, np.nan) - 1,
        is_baseline=runs.index == runs["baseline"],
    )


def headline(comparison: Comparison, runs: pd.DataFrame) -> dict[str, Any]:
    """The page's `title`, `lead` and headline `figures`."""
    currency = comparison.summary["currency"]
    grid = _by_technology(comparison, "population_share").get("grid", pd.Series([0.0]))
    figures = [
        ("Runs", number(len(runs)), counted(runs["is_baseline"].sum(), "baseline")),
        (
            "Least investment",
            money(runs["investment"].min(), currency),
            runs["investment"].idxmin(),
        ),
        (
            "Most investment",
            money(runs["investment"].max(), currency),
            runs["investment"].idxmax(),
        ),
        (
            "On the grid",
            " to ".join(dict.fromkeys(map(percent, (grid.min(), grid.max())))),
            "of people",
        ),
    ]
    return {"title": _title(comparison.table), "lead": _lead(runs), "figures": figures}


def run_table(comparison: Comparison, runs: pd.DataFrame) -> PageTable:
    """Each run's split, investment, lines and time."""
    shares = _by_technology(comparison, "population_share")
    rows = [
        [
            str(name),
            *(percent(share, 1) for share in shares.loc[name]),
            number(run["investment"]),
            "baseline" if run["is_baseline"] else _change(run["investment_change"]),
            MISSING if run["is_baseline"] else number(run["switched"]),
            figure(run["network_km"]),
            number(run["seconds"], 1),
        ]
        for name, run in runs.iterrows()
    ]
    headings = ["Run", *(f"{TECHNOLOGY[name].label}\nof people" for name in shares)]
    headings += [f"Investment\n{comparison.summary['currency']}", "Change\nin investment"]
    return PageTable([*headings, "Settlements\nthat switch", "New lines\nkm", "Time\ns"], rows)


def split_chart(comparison: Comparison) -> Figure:
    """Each run's people by technology."""
    shares = _by_technology(comparison, "population_share")
    return _bars(comparison, shares, TECHNOLOGY, value_format=".0%", labelled=True)


def investment_chart(comparison: Comparison) -> Figure:
    """Each run's investment by technology."""
    investment = _by_technology(comparison, "investment").drop(columns="none", errors="ignore")
    most = investment.sum(axis=1).max()
    size, word = (1e6, " million") if most >= 1e6 else (1, "")
    title = comparison.summary["currency"] + word
    return _bars(comparison, investment / size, TECHNOLOGY, value_format=",.4~r", title=title)


def shift_chart(comparison: Comparison, runs: pd.DataFrame) -> Figure:
    """Each technology's gain or loss of people against the baseline."""
    points = 100 * _by_technology(comparison, "population_share_change")[~runs["is_baseline"]]
    title = "percentage points of people"
    return _bars(comparison, points.round(2), TECHNOLOGY, value_format=",.2~f", title=title)


def time_chart(comparison: Comparison, runs: pd.DataFrame) -> Figure:
    """Each run's seconds by stage."""
    seconds = pd.DataFrame(comparison.summary["seconds"]).fillna(0)[runs.index]
    seconds = seconds.groupby(lambda stage: _STAGES.get(stage, "Other"), sort=False).sum().T
    names = dict.fromkeys([*_STAGES.values(), "Other"])
    looks = {name: Look(name, colour) for name, colour in zip(names, SERIES, strict=False)}
    return _bars(comparison, seconds.filter(names), looks, value_format=",.2~f", title="seconds")


def _by_technology(comparison: Comparison, column: str) -> pd.DataFrame:
    table = comparison.table.assign(technology=like_for_like(comparison.table["technology"]))
    wide = table.pivot_table(column, "run", "technology", aggfunc="sum", fill_value=0)
    return wide.filter(list(TECHNOLOGY)).reindex(table["run"].unique())


def _bars(
    comparison: Comparison, values: pd.DataFrame, looks: Mapping[str, Look], **options: Any
) -> Figure:
    """A bar for each run, with a rule wherever the baseline changes."""
    labels = [textwrap.fill(name, _LABEL_CHARACTERS) for name in values.index]
    series = {looks[name]: column.tolist() for name, column in values.items()}
    chart = stacked_rows(labels, series, **options)
    baseline = comparison.table.groupby("run")["baseline"].first()[values.index].to_numpy()
    rule = {"type": "line", "xref": "paper", "x0": 0, "x1": 1}
    chart["layout"]["shapes"] = [
        rule | {"y0": row + 0.5, "y1": row + 0.5, "line": {"color": MUTED, "width": 0.7}}
        for row in np.flatnonzero(baseline[1:] != baseline[:-1]).tolist()
    ]
    return chart


def _change(share: float) -> str:
    return (
        MISSING
        if np.isnan(share)
        else ("+" if share >= 5e-4 else "") + number(100 * share, 1) + "%"
    )


def _title(table: pd.DataFrame) -> str:
    labels = table.loc[:, "method":"technology"].iloc[:, :-1]
    varied = [_VARIED.get(name, name) for name in labels if labels[name].nunique() > 1]
    if not varied or len(varied) > 2 or any("." in name for name in varied):
        return f"{counted(table['run'].nunique(), 'plan')} side by side"
    return f"How the plan changes with {' and '.join(varied)}"


def _lead(runs: pd.DataFrame) -> str:
    others = runs[~runs["is_baseline"]]
    if others.empty:
        return "There is one run, so nothing is set against it."
    if not others["switched"].any():
        return "No settlement changes its technology between a run and its baseline."
    name = (others["switched_people"] / others["population"]).idxmax()
    run = others.loc[name]
    change = run["investment_change"]
    cost = f" Investment is {percent(abs(change))} {'lower' if change < 0 else 'higher'}."
    return (
        f"The choice of technology moves most from \u201c{run['baseline']}\u201d to "
        f"\u201c{name}\u201d: it changes in {counted(run['switched'], 'settlement')}, home to "
        f"{percent(per(run['switched_people'], run['population']), 1)} of the people."
        + (cost if abs(change) > 0 else "")
    )
