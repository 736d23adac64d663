"""A plan's ratios beside those of real projects, and the people that it assumes."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from detailnet.planning.prepare.case import Case
from detailnet.scenario.model import Scenario
from detailnet.technologies import METHODS, MINIGRIDS, UNSERVED

Check = dict[str, Any]
SQUARE_M = 1000


class RealRange(NamedTuple):
    """What real projects show. Money is in US dollars, and its unit starts with {}."""

    name: str
    unit: str
    low: float
    high: float
    source: str


USE = RealRange(
    "Use a customer",
    "kWh/year",
    24,
    265,
    "From SparkMeter's 22,500 meters, as reported by Greentech Media (quoted), to the businesses "
    "among Renewvia's in Kenya and Nigeria, 2021-23 (seen)",
)
PV = RealRange(
    "PV a customer",
    "Wp",
    120,
    270,
    "Six plants as built in Kenya and Lesotho: afrik21.africa, electrify.solar and "
    "enrdemosproject.net (seen)",
)
REVENUE = RealRange(
    "Mini-grid revenue a customer",
    "{}/month",
    2,
    4.5,
    "African Minigrid Developers Association, 2020 and 2024 (quoted)",
)
MINIGRID_CAPITAL = RealRange(
    "Mini-grid capital a connection",
    "{}",
    730,
    2460,
    "African Minigrid Developers Association, 2020 (quoted); Winch Energy's 49 sites (seen)",
)
GRID_CAPITAL = RealRange(
    "Grid capital a connection",
    "{}",
    900,
    1300,
    "Rwanda's electricity access prospectus; 1,228 in a Ugandan programme (seen)",
)
SIZE = RealRange(
    "Median mini-grid size",
    "customers",
    100,
    500,
    "The least in OnSSET 2026, to the largest of the six plants as built (seen)",
)


def check_reality(settlements: pd.DataFrame, bill: pd.DataFrame, scenario: Scenario) -> list[Check]:
    """Set the ratios of some settlements of a plan beside published ranges.

    Each check has `name`, `value`, `low`, `high`, `source`, `unit` and, where the value is outside
    the range, `cause`: the setting that most likely puts it there. Money is in the plan's currency,
    and is not checked in another than US dollars without an exchange rate.
    """
    costs = scenario.costs
    checks: list[Check] = []
    rate = costs.exchange_rate or (1 if costs.currency.upper() in ("USD", "US$", "$") else None)
    for usual, value in _ratios(settlements, bill, scenario):
        factor = rate if "{}" in usual.unit else 1
        if factor and np.isfinite(value):
            low, high = usual.low * factor, usual.high * factor
            check = {"name": usual.name, "value": float(value), "low": low, "high": high}
            check |= {"source": usual.source, "unit": usual.unit.format(costs.currency)}
            if not low <= value <= high:
                demand_is_off = any(each["name"] == USE.name and "cause" in each for each in checks)
                check["cause"] = _cause(usual, value < low, demand_is_off, scenario)
            checks.append(check)
    return checks


def outside_ranges(checks: Sequence[Mapping[str, Any]]) -> str:
    """One line on the checks that are outside their ranges. Empty if there is none."""
    outside = [check for check in checks if "cause" in check]
    named = "; ".join(
        f"{check['name']} {_rounded(check['value'])} {check['unit']} "
        f"(real: {_rounded(check['low'])} to {_rounded(check['high'])})"
        for check in outside
    )
    if not outside:
        return ""
    return f"reality check: {named}. The most likely cause is {max(outside, key=_blame)['cause']}"


def assumed_people(case: Case, people: float) -> dict[str, Any]:
    """`people_per_km2` and a `people_note` on it, where only the buildings say how many there are.

    `people` are those of the start year. The area is the boundary's, or for one district or
    without a boundary, that of the 1 km squares that hold buildings.
    """
    scenario, settlements = case.scenario, case.settlements
    buildings = settlements.buildings[["building_id", "x", "y"]].drop_duplicates("building_id")
    if buildings.empty or scenario.inputs.census or scenario.demand.population_total:
        return {}
    if len(boundary := settlements.shapes("boundary")) and scenario.plan.district is None:
        km2, where = shapely.union_all(boundary).area / 1e6, "of inputs.boundary"
    else:
        squares = np.floor(buildings[["x", "y"]].to_numpy() / SQUARE_M) @ [2**20, 1]
        km2, where = len(pd.unique(squares)), "in 1 km squares that hold buildings"
    note = (
        f"With no census, the plan assumes {people:,.0f} people in {scenario.plan.start_year}: "
        f"{people / len(buildings):.1f} for each building, and {_rounded(people / km2)} per km2 "
        f"over the {_rounded(km2)} km2 {where}. Footprints can count each home several "
        "times: unless these are surveyed customers, compare with a census or a population map "
        "such as WorldPop, and give it as inputs.census or set demand.buildings_per_household."
    )
    return {"people_per_km2": float(people / km2), "people_note": note}


def _blame(check: Mapping[str, Any]) -> tuple[bool, float]:
    """Demand drives every other ratio; after it comes the one that is most times off."""
    value = max(check["value"], 1e-9)
    return check["name"] == USE.name, max(check["low"] / value, value / check["high"])


def _ratios(
    settlements: pd.DataFrame, bill: pd.DataFrame, scenario: Scenario
) -> Iterator[tuple[RealRange, float]]:
    """For the last year's customers on new networks, with capital bought once and undiscounted."""
    table = pd.DataFrame(settlements[settlements["technology"] != UNSERVED])
    if table.empty:
        return

    def column(name: str) -> pd.Series:
        return table.get(name, pd.Series(0.0, table.index)).astype(float).fillna(0)

    def per(amount: pd.Series, count: pd.Series, rows: pd.Series) -> float:
        return amount[rows].sum() / count[rows].sum() if count[rows].sum() > 0 else np.nan

    wired = column("connections") - column("trimmed_connections")
    wired_kwh = column("demand_kwh") - column("trimmed_demand_kwh")
    capital = table["settlement_id"].map(_network_capital(table, bill)).fillna(0)
    is_new = ~table["electrified_at_start"].astype(bool)
    minigrid = is_new & table["technology"].isin(MINIGRIDS)
    grid = is_new & (table["technology"] == "grid")

    yield USE, per(column("demand_kwh"), column("connections"), is_new)
    yield PV, per(1000 * column("pv_kw"), wired, minigrid & (column("pv_kw") > 0))
    yield REVENUE, per(wired_kwh * scenario.finance.tariff_per_kwh / 12, wired, minigrid)
    yield MINIGRID_CAPITAL, per(capital, wired, minigrid)
    yield GRID_CAPITAL, per(capital, wired, grid)
    system = table.get("system_id", table["settlement_id"])  # every mini-grid has one
    yield SIZE, wired[minigrid].groupby(system[minigrid]).sum().median()


def _network_capital(table: pd.DataFrame, bill: pd.DataFrame) -> pd.Series:
    """By `settlement_id`: the bill without home systems, power stations and replaced plants."""
    chosen_in = bill["settlement_id"].map(table.set_index("settlement_id")["year_chosen"])
    is_replaced = (bill["part"] == "plant") & (bill["year"] < chosen_in.astype(float))
    is_other = (bill["part"] == "generation") | (bill["technology"] == "standalone_pv")
    return bill["total"].where(~(is_replaced | is_other), 0).groupby(bill["settlement_id"]).sum()


def _cause(usual: RealRange, is_low: bool, demand_is_off: bool, scenario: Scenario) -> str:
    if usual is USE or (demand_is_off and usual in (PV, REVENUE)):
        return _demand_cause(scenario)
    if usual is REVENUE:
        return "finance.tariff_per_kwh"
    if usual is PV:
        if is_low and scenario.demand.tier == "metered":
            return "demand.use_factor, as plants are built with room for use to grow"
        return "minigrid.min_renewable_share, or the price of diesel against that of PV"
    if usual is SIZE:
        return "minigrid.min_connections" if is_low else "clustering.radius_m"
    if section := METHODS[scenario.plan.method].section:
        return f"the prices in [{section}]"
    if is_low and scenario.plan.defaults == "paper":
        return 'plan.defaults, as the paper leaves out many costs; try "field"'
    if not is_low and demand_is_off:
        return _demand_cause(scenario)
    if not is_low and "standalone_pv" not in (scenario.plan.technologies or ()):
        return "plan.technologies, which wires even the most scattered homes"
    return "the prices in [costs] and [catalogue], or how close together the homes are"


def _demand_cause(scenario: Scenario) -> str:
    demand = scenario.demand
    if section := METHODS[demand.model or scenario.plan.method].section:
        return f"the household's use in [{section}]"
    if demand.household_kwh:
        return "demand.household_kwh"
    if demand.tier == "metered":
        return "the demand that the input states for its own rows, which wins over demand.tier"
    return (
        f'demand.tier = {demand.tier}, a target and not a forecast of sales (try "metered"), '
        "unless the input states its own demand"
    )


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 10 else f"{value:.2g}"
