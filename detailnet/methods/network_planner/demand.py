"""Network Planner's demand: six sectors, scaled by economic growth and by population."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from detailnet.core.arrays import Bools, Floats, ratio
from detailnet.core.variables import Variables
from detailnet.demand import totals
from detailnet.errors import warn_design
from detailnet.methods.aliases import NETWORK_PLANNER
from detailnet.methods.network_planner.curves import fitted_curve
from detailnet.scenario.network_planner import CurveName, NetworkPlannerSettings

FACILITIES: tuple[CurveName, ...] = ("health", "education", "commercial", "lighting")
# Each sector's setting and its default. Network Planner ships zeros; these are the values of
# its published run with all sectors.
_UNIT_KWH = {
    "household": ("household_kwh", 100.0),
    "productive": ("productive_kwh_per_household", 19.5),
    "health": ("health_kwh", 1000.0),
    "education": ("education_kwh", 1200.0),
    "commercial": ("commercial_kwh", 250.0),
    "lighting": ("lighting_kwh", 102.0),
}


def estimate_demand(
    table: pd.DataFrame, settings: NetworkPlannerSettings, variables: Variables
) -> pd.DataFrame:
    """Each settlement's demand at the end of the horizon, by Network Planner's mvMax5.

    A sector uses ``(1 + |elasticity| * economic growth) ** years * multiplier(population)
    * unit demand * count`` kWh a year. The peak is `peak_share` of the total over `peak_hours`.

    Returns
    -------
    `population`, `households`, `connections` (target households and facilities), `demand_kwh`,
    `peak_kw`, `tier` and `productive_kwh`; also `is_rural`, `facility_connections`,
    `business_kwh` (mills and shops), and each `<sector>_count` and `<sector>_demand_kwh`.
    """
    # Our own `connections` column holds for every technology; Network Planner's, for the grid.
    counted = ~np.isnan(variables.read("connections"))
    variables = variables.also_named(NETWORK_PLANNER)
    setting = partial(variables.setting, settings)
    population, rural, households = _demographics(table, settings, variables)
    target = np.ceil(setting("penetration", "share") * households)
    target = variables.take("target_households", target, "count", "Households to connect.")
    facilities = {
        name: variables.take(
            f"{name}_count", _curve(settings, name, population), "count", f"Facilities: {name}."
        )
        for name in FACILITIES
    }
    counts = {"household": target, "productive": target, **facilities}
    sectors = _sector_kwh(population, counts, settings, variables)

    modelled_kwh = np.maximum(np.sum(list(sectors.values()), axis=0), 0)
    demand_kwh = totals.take_demand(variables, modelled_kwh)
    scale = ratio(demand_kwh, modelled_kwh)
    productive_kwh = np.maximum(modelled_kwh - sectors["household"], 0) * scale
    business_kwh = (sectors["productive"] + sectors["commercial"]) * scale
    share = np.where(rural, setting("peak_share", "share"), setting("urban_peak_share", "share"))
    peak_kw = totals.take_peak(variables, demand_kwh * share / setting("peak_hours", "h/year"))
    customers = np.maximum(target + np.sum(list(facilities.values()), axis=0), 0)
    connections = totals.take_connections(variables, customers)
    columns = {
        "population": population,
        "households": households,
        "connections": connections,
        "demand_kwh": demand_kwh,
        "peak_kw": peak_kw,
        "tier": totals.nearest_tier(ratio(demand_kwh - productive_kwh, target)),
        "productive_kwh": productive_kwh,
        "is_rural": rural,
        "facility_connections": np.where(counted, 0, connections - target),
        "business_kwh": np.clip(business_kwh, 0, demand_kwh),
        **{f"{name}_count": count for name, count in facilities.items()},
        **{f"{name}_demand_kwh": kwh * scale for name, kwh in sectors.items()},
    }
    return pd.DataFrame(columns, index=table.index)


def _demographics(
    table: pd.DataFrame, settings: NetworkPlannerSettings, variables: Variables
) -> tuple[Floats, Bools, Floats]:
    """The final population, whether it is rural, and its households."""
    setting = partial(variables.setting, settings)
    threshold = setting("urban_population", "people")
    rural_rate = setting("population_growth", "share/year")
    urban_rate = setting("urban_population_growth", "share/year")
    people = table["population"].to_numpy(dtype=float)
    for _ in range(settings.horizon_years):
        people = np.ceil(people * (1 + np.where(people < threshold, rural_rate, urban_rate)))
    people = totals.take_population(variables, people)
    rural = variables.take("is_rural", people < threshold, "1 or 0", "In the last year.") > 0
    sizes = setting("household_size", "people"), setting("urban_household_size", "people")
    size = variables.take(
        "people_per_household",
        np.where(rural, *sizes),
        "people",
        "The rural or urban household size.",
        bounds={"exclusiveMinimum": 0},
    )
    households = variables.take("households", np.ceil(people / size), "count", "In the last year.")
    return people, rural, households


def _sector_kwh(
    population: Floats,
    counts: dict[Any, Floats],
    settings: NetworkPlannerSettings,
    variables: Variables,
) -> dict[str, Floats]:
    setting = partial(variables.setting, settings)
    rate = np.abs(setting("elasticity", "ratio")) * setting("economic_growth", "share/year")
    growth = variables.take(
        "demand_growth_factor",
        (1 + rate) ** settings.horizon_years,
        "ratio",
        "What economic growth multiplies demand by, over the horizon.",
    )
    curves: tuple[CurveName, ...] = ("household", "productive", "social")
    multipliers: dict[str, Floats] = {
        name: variables.take(
            f"{name}_multiplier",
            _curve(settings, name, population),
            "ratio",
            f"What the settlement's size multiplies {name} demand by.",
        )
        for name in curves
    }
    sectors = {}
    for sector, (name, usual_kwh) in _UNIT_KWH.items():
        unset = usual_kwh if settings.household_kwh is None else 0
        unit_kwh = setting(name, "kWh/year", unset=unset)
        kwh = growth * multipliers.get(sector, multipliers["social"]) * unit_kwh * counts[sector]
        meaning = f"The {sector} sector's demand in the last year."
        sectors[sector] = variables.take(f"{sector}_demand_kwh", kwh, "kWh/year", meaning)
    return sectors


def _curve(settings: NetworkPlannerSettings, name: CurveName, population: Floats) -> Floats:
    kind = settings.curve_type
    if isinstance(kind, dict):
        kind = kind.get(name, "ZeroLogisticLinear")
    values = fitted_curve(getattr(settings, f"{name}_curve"), kind, population)
    if negative := int((values < 0).sum()):
        warn_design(
            f"network_planner.{name}_curve, fitted as {kind}, is negative for {negative} "
            "settlements, which lowers their demand; change its points or curve_type"
        )
    return values
