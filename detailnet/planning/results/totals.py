"""Totals by technology, year and district. Trimmed buildings count as `standalone_pv`."""

from typing import Any

import numpy as np
import pandas as pd

from detailnet.core.network import stack
from detailnet.planning.results.settlement_table import trimmed_figures
from detailnet.planning.solve.solution import Solution
from detailnet.technologies import TECHNOLOGIES, UNSERVED

_FIGURES = ["settlements", "buildings", "population", "connections", "investment", "capacity_kw"]
_LENGTHS = ["lv_m", "mv_m", "extension_m"]
_TRIMMED = {
    "buildings": "trimmed_buildings",
    "population": "trimmed_population",
    "connections": "trimmed_connections",
    "investment": "trimmed_investment",
    "capacity_kw": "trimmed_kw",
}
_SUMMED = ["technology", *_FIGURES, *_LENGTHS, *_TRIMMED.values()]


def by_technology(settlements: pd.DataFrame, *keys: str) -> pd.DataFrame:
    """Sum a settlement table by any `keys` and then by technology, in the usual order."""
    figures = {
        name: settlements[name].astype(float).fillna(0) if name in settlements else 0.0
        for name in (*_FIGURES, *_LENGTHS)
    }
    rows = pd.DataFrame({name: settlements[name] for name in (*keys, "technology")} | figures)
    rows["settlements"] = 1.0
    if "trimmed_buildings" in settlements:
        cut = pd.DataFrame({name: settlements[own] for name, own in _TRIMMED.items()})
        cut = cut[cut["buildings"] > 0]
        rows.loc[cut.index, cut.columns] -= cut
        apart = rows.loc[cut.index].assign(technology="standalone_pv", **cut)
        rows = stack([rows, apart.assign(settlements=0, **dict.fromkeys(_LENGTHS, 0.0))])
    rows["technology"] = pd.Categorical(rows["technology"], [*TECHNOLOGIES, UNSERVED])
    totals = rows.groupby([*keys, "technology"], observed=True).sum().reset_index()
    return totals.astype({"technology": str, "settlements": int, "buildings": int})


def by_year(solution: Solution) -> dict[str, dict[str, Any]]:
    """Each step's state, with the investment and new connections of that step alone."""
    home = solution.case.settlements.buildings["settlement"]
    buildings = np.bincount(home, minlength=len(solution.host))
    before = solution.case.demand.at_start()["connections"]
    years = {}
    for step in solution.steps:
        table = step.figures.assign(
            buildings=buildings, **trimmed_figures(solution, step, step.bill)
        )
        totals = by_technology(table.filter(_SUMMED)).drop(columns=_LENGTHS)
        served = table["connections"] * (table["technology"] != UNSERVED)
        people = totals.set_index("technology")["population"]
        years[str(step.year)] = {
            "access_rate": float(1 - people.get(UNSERVED, 0) / max(people.sum(), 1e-9)),
            "new_connections": float(np.maximum(served - before, 0).sum()),
            "investment": float(totals["investment"].sum()),
            "by_technology": as_mapping(totals),
        }
        before = served
    return years


def as_mapping(totals: pd.DataFrame) -> dict[str, dict[str, Any]]:
    return dict(totals.set_index("technology").to_dict("index"))


def item_totals(bill: pd.DataFrame) -> pd.DataFrame:
    """A bill of quantities summed over its settlements and years."""
    keys = ["part", "item", "unit"]
    totals = bill.groupby(keys)[["quantity", "total", "investment"]].sum().reset_index()
    totals["unit_price"] = (totals["total"] / totals["quantity"]).round(6)
    return totals[["part", "item", "quantity", "unit", "unit_price", "total", "investment"]]
