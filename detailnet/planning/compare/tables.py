"""The tables of a comparison: shares by technology, and the settlements that switch."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from detailnet.core.network import stack
from detailnet.planning.results.assemble import settlements_of
from detailnet.planning.results.totals import by_technology
from detailnet.planning.runtime.stage_runner import Log
from detailnet.planning.solve.solution import Solution
from detailnet.technologies import TECHNOLOGIES, UNSERVED, at_detail

SAME_PLACE_DEG = 0.005
_DECIDING = ["lcoe", *(f"lcoe_{name}" for name in TECHNOLOGIES), "mv_budget_m"]
_KEPT = ["settlement_id", "parent_id", "name", "lon", "lat", "population", "technology"]
_KEPT += ["investment", "network_investment", "extension_m", "grid_distance_m", "demand_kwh"]


@dataclass(frozen=True)
class Outcome:
    """What a comparison keeps of one run.

    `places` has the `lon`, `lat` and `settlement_id` of all that was clustered, if anything was.
    """

    labels: dict[str, Any]
    totals: pd.DataFrame
    settlements: pd.DataFrame
    places: pd.DataFrame | None
    log: Log
    name: str = ""


def outcome_of(solution: Solution, labels: dict[str, Any]) -> Outcome:
    """Keep each settlement's costs from the step in which its technology was chosen."""
    table, scenario = settlements_of(solution), solution.case.scenario
    settlements = table.filter([*_KEPT, *_DECIDING]).copy()
    for year in scenario.plan.years[:-1]:
        then = (table["year_chosen"] == year).fillna(False)
        for column in _DECIDING:
            settlements.loc[then, column] = table.get(f"{column}_{year}", np.nan)
    demand, plan = scenario.demand, scenario.plan
    tier = demand.tier if demand.model == "onsset" and not demand.household_kwh else None
    own = {"method": plan.method, "detail": plan.detail, "tier": tier}
    places = None if scenario.inputs.settlements else table[["lon", "lat", "settlement_id"]]
    if len(buildings := solution.case.settlements.buildings):
        ids = table["settlement_id"][buildings["settlement"]].to_numpy()
        places = buildings[["lon", "lat"]].assign(settlement_id=ids)
    totals, settlements = by_technology(table), settlements.reset_index(drop=True)
    return Outcome(own | labels, totals, settlements, places, solution.log)


def shares(groups: list[list[Outcome]]) -> pd.DataFrame:
    """A row for each run and each technology that any run uses."""
    outcomes = [outcome for group in groups for outcome in group]
    used = set(like_for_like(pd.concat(outcome.totals["technology"] for outcome in outcomes)))
    kinds = [name for name in (*TECHNOLOGIES, UNSERVED) if name in used]

    def by_kind(outcome: Outcome) -> pd.DataFrame:
        totals = outcome.totals.set_index(like_for_like(outcome.totals["technology"]))
        totals = totals.drop(columns="technology").reindex(kinds, fill_value=0)
        return totals.assign(share=totals["population"] / max(totals["population"].sum(), 1e-9))

    tables = []
    for group in groups:
        baseline = by_kind(group[0])
        for outcome in group:
            own = by_kind(outcome)
            detail = outcome.labels["detail"]
            names = [name if name == UNSERVED else at_detail(name, detail) for name in kinds]
            km = {f"{level}_km": own[f"{level}_m"] / 1000 for level in ("lv", "mv", "extension")}
            columns = {
                **_label_columns(outcome, group[0]),
                "technology": names,
                "population_share": own["share"],
                "population_share_change": own["share"] - baseline["share"],
                **own[["population", "settlements", "connections", "investment", "capacity_kw"]],
                "network_km": sum(km.values()),
                **km,
                "seconds": sum(outcome.log.seconds.values()),
            }
            tables.append(pd.DataFrame(columns))
    return _typed(stack(tables))


def switches(groups: list[list[Outcome]]) -> pd.DataFrame:
    """Settlements supplied otherwise than in the baseline. A part is set against its parent."""
    return _typed(stack(_switches(outcome, group[0]) for group in groups for outcome in group))


def technologies(outcomes: list[Outcome]) -> pd.DataFrame:
    """Each settlement of the first run, with its technology in every run.

    A settlement that a run divides shows the technology of the part at its middle.
    """
    first = outcomes[0].settlements
    table = first.filter(["settlement_id", "name", "lon", "lat", "population"])
    columns = {outcome.name: _matched(first, outcome)["technology"] for outcome in outcomes}
    return table.assign(**columns)


def like_for_like(technology: pd.Series) -> pd.Series:
    """Hourly sizing renames the solar mini-grid, which is no change of technology."""
    return technology.replace({name: each.yearly_form for name, each in TECHNOLOGIES.items()})


def _label_columns(outcome: Outcome, baseline: Outcome) -> dict[str, Any]:
    labels = {
        key: value if np.isscalar(value) or value is None else str(value)
        for key, value in outcome.labels.items()
    }
    return {"run": outcome.name, "baseline": baseline.name, **labels}


def _typed(table: pd.DataFrame) -> pd.DataFrame:
    """A swept column may hold both numbers and words."""
    objects = (name for name in table if table[name].dtype == object)
    mixed = [name for name in objects if table[name].dropna().map(type).nunique() > 1]
    return table.astype(dict.fromkeys(mixed, str))


def _matched(settlements: pd.DataFrame, other: Outcome) -> pd.DataFrame:
    """The other run's row for each settlement: by id in a table, else by place.

    Clusters are numbered anew whenever their settings change, and a part is not its parent.
    """
    rows = other.settlements
    place = pd.Index(rows["settlement_id"]).get_indexer(settlements["settlement_id"])
    if other.places is not None:
        here = settlements[["lon", "lat"]].to_numpy()
        moved = (place < 0) | (rows[["lon", "lat"]].to_numpy()[place] != here).any(axis=1)
        if moved.any():
            off_deg, nearest = cKDTree(other.places[["lon", "lat"]]).query(here[moved])
            found = other.places["settlement_id"].to_numpy()[nearest]
            place[moved] = np.where(
                off_deg < SAME_PLACE_DEG, pd.Index(rows["settlement_id"]).get_indexer(found), -1
            )
    return rows.reindex(place).set_axis(settlements.index)


def _switches(outcome: Outcome, baseline: Outcome) -> pd.DataFrame:
    now, before = outcome.settlements, _matched(outcome.settlements, baseline)
    differs = like_for_like(now["technology"]) != like_for_like(before["technology"])
    differs &= before["technology"].notna()
    now, before = now[differs], before[differs]
    costs = [
        "lcoe",
        "mv_budget_m",
        "grid_distance_m",
        "extension_m",
        "network_investment",
        "investment",
    ]
    table = now.filter(["settlement_id", "parent_id", "name", "lon", "lat", "population"]).assign(
        baseline_technology=before["technology"],
        technology=now["technology"],
        **{f"baseline_{name}": before[name] for name in costs},
        **now[costs],
        baseline_lcoe_of_new=_lcoe_of(before, now["technology"]),
        lcoe_of_old=_lcoe_of(now, before["technology"]),
    )
    table["reason"] = pd.Series(map(_reason, table.itertuples()), table.index, dtype=object)
    labels = pd.DataFrame(_label_columns(outcome, baseline), index=table.index)
    return labels.join(table)


def _lcoe_of(settlements: pd.DataFrame, technology: pd.Series) -> pd.Series:
    values, wanted = pd.Series(np.nan, settlements.index), like_for_like(technology)
    for name, record in TECHNOLOGIES.items():
        values = values.fillna(settlements[f"lcoe_{name}"].where(wanted == record.yearly_form))
    return values


def _reason(row: Any) -> str:
    def figure(value: float, style: str, unit: str = "") -> str:
        return format(value, style) + unit if np.isfinite(value) else "n/a"

    def change(before: float, after: float, style: str, unit: str = "") -> str:
        return f"{figure(before, style, unit)} to {figure(after, style, unit)}"

    if "grid" in (row.technology, row.baseline_technology):
        budget = change(row.baseline_mv_budget_m, row.mv_budget_m, ",.0f", " m")
        if row.technology == "grid":
            line = f"a line of {figure(row.extension_m, ',.0f', ' m')} now reaches it"
        else:
            line = f"the grid now stops {figure(row.grid_distance_m, ',.0f', ' m')} away"
        return f"the MV budget went from {budget}, and {line}"
    return (
        f"{row.baseline_technology} went from {change(row.baseline_lcoe, row.lcoe_of_old, '.3f')} "
        f"a kWh, and {row.technology} from {change(row.baseline_lcoe_of_new, row.lcoe, '.3f')}"
    )
