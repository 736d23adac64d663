"""The Benin model's demand: tiers from wealth, with businesses, farms, schools and clinics."""

from functools import partial

import numpy as np
import pandas as pd

from detailnet.core.arrays import Bools, Floats, Ints, ratio
from detailnet.core.discounting import HOURS_PER_YEAR
from detailnet.core.variables import Variables
from detailnet.demand import totals
from detailnet.errors import warn_data
from detailnet.methods.benin.inputs import read_input
from detailnet.scenario.benin import BeninSettings

# A relative wealth index is in standard deviations, so anything beyond this is another index.
_WIDEST_WEALTH = 5


def estimate_demand(
    table: pd.DataFrame, settings: BeninSettings, variables: Variables
) -> pd.DataFrame:
    """Each settlement's demand at the end of the horizon, by the Benin least-cost model.

    Today's residential, commercial, farm and public demand is multiplied by
    ``((1 + population growth) * (1 + wealth growth)) ** years``. The peak is the mean load over
    the tier's load factor. Households and connections stay those of today.

    Returns
    -------
    `population`, `households`, `connections`, `demand_kwh`, `peak_kw`, `tier` and
    `productive_kwh`; also `is_urban`, and today's yearly kWh as `dem_res`, `dem_comm`,
    `dem_agri` and `dem_pub`.
    """
    setting = partial(variables.setting, settings)
    people = table["population"].to_numpy(dtype=float)
    buildings = read_input(table, variables, "num_buildings")
    urban = (people > setting("urban_population", "people")) | (
        buildings > setting("urban_buildings", "count")
    )
    urban = variables.take("is_urban", urban, "1 or 0", "By its people or its buildings.") > 0

    def by_class(name: str, unit: str) -> Floats:
        rural = setting(name, unit)
        return np.where(urban, setting(f"urban_{name}", unit), rural)

    households = np.ceil(people / by_class("household_size", "people"))
    households = variables.take("households", households, "count", "Today's households.")
    tier = _tier(table, settings, variables)
    unit_kwh = setting("household_kwh", "kWh/year", unset=np.take(settings.tier_kwh, tier - 1))
    if "num_buildings" not in table:
        buildings = np.where(np.isnan(buildings), households, buildings)
    hub_pull = np.clip(1 + 20 / (read_input(table, variables, "dist_nearest_hub_km") + 1), 1, 2.5)
    businesses: Floats = (
        np.nan_to_num(buildings) / by_class("buildings_per_business", "count") * hub_pull
    )
    businesses = variables.take("businesses", np.floor(businesses), "count", "Today's businesses.")
    sectors = {
        "dem_res": ("households", households * unit_kwh * by_class("uptake", "share")),
        "dem_comm": ("businesses", businesses * setting("business_kwh", "kWh/year")),
        "dem_agri": ("farms", _farm_kwh(table, urban, settings, variables)),
        "dem_pub": ("schools and clinics", _public_kwh(table, settings, variables)),
    }
    today = {
        name: variables.take(name, kwh, "kWh/year", f"Today's demand of {users}.")
        for name, (users, kwh) in sectors.items()
    }

    today_kwh = np.sum(list(today.values()), axis=0)
    more_people = (1 + setting("population_growth", "share/year")) ** settings.horizon_years
    population = totals.take_population(variables, people * more_people)
    more_people = np.where(people > 0, ratio(population, people), more_people)
    richer = (1 + setting("wealth_growth", "share/year")) ** settings.horizon_years
    demand_kwh = totals.take_demand(variables, today_kwh * more_people * richer)
    load_factor = variables.take(
        "load_factor",
        np.take(settings.tier_load_factors, tier - 1),
        "share",
        "Mean over peak load.",
        bounds={"exclusiveMinimum": 0, "maximum": 1},
    )
    productive_share = ratio(today["dem_comm"] + today["dem_agri"] + today["dem_pub"], today_kwh)
    columns = {
        "population": population,
        "households": households,
        "connections": totals.take_connections(variables, households),
        "demand_kwh": demand_kwh,
        "peak_kw": totals.take_peak(variables, demand_kwh / (HOURS_PER_YEAR * load_factor)),
        "tier": tier,
        "productive_kwh": demand_kwh * productive_share,
        "is_urban": urban,
    }
    return pd.DataFrame(columns | today, index=table.index)


def _tier(table: pd.DataFrame, settings: BeninSettings, variables: Variables) -> Ints:
    if settings.household_kwh is not None:
        tier = totals.nearest_tier(np.array([settings.household_kwh]), settings.tier_kwh)
    else:
        wealth = read_input(table, variables, "mean_rwi")
        if beyond := int((np.abs(wealth) > _WIDEST_WEALTH).sum()):
            warn_data(
                f"the wealth of {beyond} settlements is outside -{_WIDEST_WEALTH} to "
                f"{_WIDEST_WEALTH}, so is no relative wealth index; set benin.tier_wealth to suit"
            )
        tier = np.select([wealth < start for start in settings.tier_wealth], [1, 2], 3)
        tier = np.where(read_input(table, variables, "has_nightlight") > 0, tier.clip(2), tier)
    return variables.setting(settings, "tier", "1 to 5", unset=tier).astype(int)


def _farm_kwh(
    table: pd.DataFrame, urban: Bools, settings: BeninSettings, variables: Variables
) -> Floats:
    people = table["population"].to_numpy(dtype=float)
    north = table["lat"].to_numpy(dtype=float) > settings.dryer_latitude
    near_water = read_input(table, variables, "dist_lake_river_km") < 3
    kwh = np.zeros(len(table))
    for name, unit_setting, wanted, people_each in (
        ("mills", "mill_kwh", ~urban & (people > 500), 1500),
        ("irrigation_pumps", "irrigation_kwh", near_water & (people > 300), 800),
        ("dryers", "dryer_kwh", north & ~urban & (people > 400), 2000),
    ):
        count = np.where(wanted, np.maximum(1, np.floor(people / people_each)), 0)
        count = variables.take(name, count, "count", f"Today's {name.replace('_', ' ')}.")
        kwh += count * variables.setting(settings, unit_setting, "kWh/year")
    return kwh


def _public_kwh(table: pd.DataFrame, settings: BeninSettings, variables: Variables) -> Floats:
    clinics = read_input(table, variables, "num_health_facilities")
    schools = read_input(table, variables, "num_education_facilities")
    setting = partial(variables.setting, settings)
    return clinics * setting("clinic_kwh", "kWh/year") + schools * setting("school_kwh", "kWh/year")
