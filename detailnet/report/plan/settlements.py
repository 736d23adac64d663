"""What the page knows of each settlement, so that it can list and explain it."""

from typing import Any

import numpy as np
import pandas as pd

from detailnet.planning.plan import Plan
from detailnet.report.embedding import packed
from detailnet.report.map.layers import technology_looks
from detailnet.report.style import TECHNOLOGY
from detailnet.scenario.model import Scenario
from detailnet.technologies import METHODS, ROUTED, TECHNOLOGIES

MAX_SETTLEMENTS = 150_000
LCOE_DECIMALS = 3
# Each figure, with the decimals that the page shows at most.
_FIGURES = {
    "lcoe": LCOE_DECIMALS,
    "grid_lcoe_without_line": LCOE_DECIMALS,
    "lcoe_alone": LCOE_DECIMALS,
    **dict.fromkeys(["shared_with", "system_id", "parent_id"], 0),
    "renewable_share": 3,
    **dict.fromkeys(["peak_kw", "capacity_kw", "pv_kw", "diesel_kw", "battery_kwh"], 1),
    **dict.fromkeys(["population", "connections", "demand_kwh", "investment", "buildings"], 0),
    **dict.fromkeys(["extension_m", "extension_charged_m", "grid_distance_m", "lv_m", "mv_m"], 0),
    **dict.fromkeys(["poles", "transformers", "trimmed_buildings", "year_chosen"], 0),
    **dict.fromkeys(["year_served", "electrified_at_start", "island", "extension_limited"], 0),
}


def most_populous(table: pd.DataFrame, limit: int) -> pd.DataFrame:
    """At most `limit` rows, in their own order."""
    return table if len(table) <= limit else table.nlargest(limit, "population").sort_index()


def naming(table: pd.DataFrame) -> dict[str, Any]:
    """Each row's `id`, and its `name` if the table has names."""
    ids = table["settlement_id"]
    small = pd.api.types.is_integer_dtype(ids) and ids.between(-(2**48), 2**48).all()
    names: dict[str, Any] = {"name": _texts(table["name"])} if "name" in table else {}
    return names | {"id": packed(ids, smooth=True) if small else _texts(ids)}


def settlement_data(plan: Plan, table: pd.DataFrame) -> dict[str, Any]:
    """Columns for the rows of `table`. A figure that no row has is left out."""
    looks, look = technology_looks(table["technology"])
    if not pd.api.types.is_numeric_dtype(table["settlement_id"]):  # a table's rows share no plant
        table = table.drop(columns="system_id", errors="ignore")
    figures = {name: _floats(table, name) for name in _FIGURES}
    # The grid could have come in any step, so the last one says why it did not.
    budgets = _when_chosen(plan, table, "mv_budget_m"), _floats(table, "mv_budget_m")
    figures["mv_budget_m"] = np.where(table["technology"] == "grid", *budgets)
    figures["intensified"] = _floats(table, "mv_km") <= _intensification_km(plan.scenario)
    columns: dict[str, Any] = {
        name: packed(values, _FIGURES.get(name, 0))
        for name, values in figures.items()
        if not np.isnan(values).all()
    }
    if "district" in table:
        codes, names = pd.factorize(table["district"], sort=True)
        columns |= {"district": packed(codes), "districts": _texts(pd.Series(names))}
    return {
        "count": len(table),
        "look": packed(look),
        "looks": looks,
        "options": _options(plan, table),
        **naming(table),
        **columns,
    }


def rules_of(plan: Plan) -> dict[str, Any]:
    """What the scenario allows, from which the page words its reasons."""
    settings = plan.scenario.plan
    return {
        "currency": plan.summary["currency"],
        "last_year": settings.years[-1],
        "steps": len(settings.years),
        "grid": TECHNOLOGY["grid"].label,
        "unserved": TECHNOLOGY["none"].label,
        "grid_offered": "grid" in (settings.technologies or TECHNOLOGIES),
        "intensification_km": settings.intensification_km,
        "pooled": METHODS[settings.method].extension == "pooled",
        "shared": settings.detail == "engineered" and plan.scenario.routing.share_lines,
        "limits": _limits(plan.scenario),
        "obstacles": _obstacles(plan.scenario),
    }


def _options(plan: Plan, table: pd.DataFrame) -> list[dict[str, Any]]:
    """Each technology that has a price anywhere, with its LCOEs in the deciding step."""
    lcoes = {name: _when_chosen(plan, table, f"lcoe_{name}") for name in TECHNOLOGIES}
    return [
        {**TECHNOLOGY[name]._asdict(), "lcoe": packed(lcoe, LCOE_DECIMALS)}
        for name, lcoe in lcoes.items()
        if np.isfinite(lcoe).any()
    ]


def _when_chosen(plan: Plan, table: pd.DataFrame, name: str) -> Any:
    values, chosen = _floats(table, name), _floats(table, "year_chosen")
    for year in plan.scenario.plan.years[:-1]:
        values = np.where(chosen == year, _floats(table, f"{name}_{year}"), values)
    return values


def _intensification_km(scenario: Scenario) -> float:
    plan = scenario.plan
    applies = plan.prioritise != "investment" and plan.intensification_km > 0
    return plan.intensification_km if applies else -np.inf


def _limits(scenario: Scenario) -> list[str]:
    """The limits that a new line must keep."""
    if scenario.plan.detail != "engineered":
        return ["distance"]
    return ["distance"] * (scenario.routing.max_extension_km != "auto") + ["voltage", "current"]


def _obstacles(scenario: Scenario) -> list[str]:
    """What, in this scenario, can stop a line that a settlement could pay for as the crow flies."""
    plan = scenario.plan
    if plan.method != "onsset":
        return ["the method's rules for joining settlements", "the least size of a group"]
    caps = plan.max_grid_connections_per_year, plan.max_grid_kw_per_year
    possible = {
        "terrain that makes the line dearer": True,
        "the surcharge on chained lines": plan.detail not in ROUTED,
        **{f"the {name} limit": True for name in _limits(scenario)},
        "a yearly cap on the grid": any(cap != () for cap in caps),
    }
    return [name for name, applies in possible.items() if applies]


def _floats(table: pd.DataFrame, name: str) -> Any:
    if name not in table:
        return np.full(len(table), np.nan)
    return table[name].to_numpy(float, na_value=np.nan)


def _texts(column: pd.Series) -> list[str]:
    return list(column.astype(object).where(column.notna(), "").astype(str))
