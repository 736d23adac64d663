"""infrastructure-planning's demand: a fixed use for each type of connection."""

import re
from functools import partial

import numpy as np
import pandas as pd

from detailnet.core.arrays import Floats, ratio
from detailnet.core.variables import Variables
from detailnet.demand import totals
from detailnet.errors import InputError, first_few, warn_data
from detailnet.methods.aliases import INFRASTRUCTURE_PLANNING
from detailnet.scenario.infrastructure_planning import InfrastructurePlanningSettings

_COUNT = "_connection_count"


def estimate_demand(
    table: pd.DataFrame, settings: InfrastructurePlanningSettings, variables: Variables
) -> pd.DataFrame:
    """Each settlement's demand at the end of the horizon, by infrastructure-planning.

    Households are the growing population over the household size, unrounded. Other types of
    connection are counted only by a `<type>_connection_count` column. Demand is the sum of count
    times unit use, and the peak is `peak_share` of it over `peak_hours`.

    Returns
    -------
    `population`, `households`, `connections`, `demand_kwh`, `peak_kw`, `tier` and
    `productive_kwh`; also `steady_kwh`, the part of demand that is the same in every year.
    """
    variables = variables.also_named(INFRASTRUCTURE_PLANNING)
    setting = partial(variables.setting, settings)
    years = settings.years_since_count + settings.horizon_years
    growth = (1 + setting("population_growth", "share/year")) ** years
    population = totals.take_population(variables, table["population"].to_numpy(float) * growth)
    households = variables.take(
        "households",
        population / setting("household_size", "people"),
        "count",
        "In the last year. A number that you give holds in every year.",
    )
    homes_kwh = households * setting("household_kwh", "kWh/year")
    others, others_kwh = _other_connections(table, settings, variables)
    connections = totals.take_connections(variables, households + others)
    demand_kwh = totals.take_demand(variables, homes_kwh + others_kwh)
    productive_kwh = demand_kwh * ratio(others_kwh, homes_kwh + others_kwh)
    peak_kw = demand_kwh * setting("peak_share", "share") / setting("peak_hours", "h/year")
    columns = {
        "population": population,
        "households": households,
        "connections": connections,
        "demand_kwh": demand_kwh,
        "peak_kw": totals.take_peak(variables, peak_kw),
        "tier": totals.nearest_tier(ratio(demand_kwh - productive_kwh, households)),
        "productive_kwh": productive_kwh,
        "steady_kwh": np.where(variables.given("households"), demand_kwh, productive_kwh),
    }
    return pd.DataFrame(columns, index=table.index)


def _other_connections(
    table: pd.DataFrame, settings: InfrastructurePlanningSettings, variables: Variables
) -> tuple[Floats, Floats]:
    """The count and yearly kWh of all connections that are not households."""
    types = {
        re.sub(r"\s+", "_", name.strip().lower()): kwh
        for name, kwh in settings.connection_kwh.items()
    }
    if "household" in types:
        raise InputError(
            "infrastructure_planning.connection_kwh is for types other than household; "
            "set infrastructure_planning.household_kwh"
        )
    known = {name + _COUNT for name in (*types, "household", "final")}
    if unknown := [name for name in table if str(name).endswith(_COUNT) and name not in known]:
        warn_data(
            f"columns {first_few(unknown)} were ignored; add their types to "
            "infrastructure_planning.connection_kwh"
        )
    connections, kwh = np.zeros(len(table)), np.zeros(len(table))
    for name, unit_kwh in types.items():
        count = variables.take(name + _COUNT, 0, "count", f"Connections of type {name}.")
        connections += count
        kwh += count * variables.take(
            f"{name}_consumption_in_kwh_per_year_per_{name}",
            unit_kwh,
            "kWh/year",
            f"The demand of one connection of type {name}.",
        )
    return connections, kwh
