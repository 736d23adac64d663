"""OnSSET's demand model: a tier for each settlement, and demand beyond homes."""

from typing import Final

import numpy as np
import pandas as pd

from detailnet.core.arrays import Bools, Floats, Ints, ratio
from detailnet.core.variables import Variables
from detailnet.demand import metered
from detailnet.demand.profiles import TIER_KWH
from detailnet.demand.totals import nearest_tier, take_connections, take_demand, take_population
from detailnet.errors import InputError, first_few, warn_data
from detailnet.scenario.demand import DemandSettings, Tier

# The most that a sector usually takes. Ten times as much cannot be true. [kWh a person and year]
SECTOR_KWH_PER_PERSON = {"health": 100, "education": 100, "farm": 1000, "commercial": 1000}
IMPOSSIBLE_MULTIPLE = 10
LEAST_SETTLEMENT_KWH = 20
MIDDLE_TIER: Final = 3


def estimate_demand(
    table: pd.DataFrame, people: pd.DataFrame, settings: DemandSettings, variables: Variables
) -> pd.DataFrame:
    """Each settlement's customers and yearly energy in the plan's last year.

    Parameters
    ----------
    table
        Where known: `wealth`, `custom_kwh_per_person`, `<sector>_kwh_per_person`, and the loads
        that are known one by one, which do not grow: `known_kwh` in all, of which
        `facility_kwh` for `facilities` customers and the rest for `known_households`.
        `known_shops` of the facilities have their class's usual use, and `classed_share` of the
        households are known to be no business.
    people
        `population` in the last year, `population_start` and `urban`.
    """
    urban = people["urban"].to_numpy(bool)
    sizes = settings.urban_household_size or settings.household_size, settings.household_size
    population = take_population(variables, people["population"].to_numpy())
    size = variables.take(
        "household_size",
        np.where(urban, *sizes),
        "people",
        "People in a household.",
        bounds={"exclusiveMinimum": 0},
    )
    start = people["population_start"].to_numpy(float)
    counted = variables.take("households", start / size, "count", "In the start year.")
    growth = np.where(start > 0, ratio(population, start), 1)
    households = np.where(variables.given("households"), counted * growth, population / size)

    # OnSSET spreads a tier over the mean of the two household sizes, so that it is per person.
    scale = np.where(variables.given("household_size"), 1, size / np.mean(sizes))
    rules = _tier_rules(urban, counted, settings)
    tier, household_kwh, is_metered = _tiers(table, rules, size, scale, settings, variables)

    def known(column: str) -> Floats:
        return np.nan_to_num(variables.read(column, bounds={"minimum": 0}))

    business_share = _business_share(is_metered, settings, variables)
    unclassed = 1 - known("classed_share")
    usual_kwh = metered.customer_kwh(
        business_share * unclassed, household_kwh, settings.business_kwh
    )
    usual_households = np.maximum(households - known("known_households"), 0)
    homes_kwh = usual_kwh * usual_households
    homes_kwh += known("known_kwh") - known("facility_kwh")
    shops_kwh = known("known_shops") * metered.SHOP_CORRECTION_KWH
    shops_as_planned_kwh = np.where(is_metered, shops_kwh, 0)
    productive_kwh = variables.take(
        "productive_kwh",
        known("facility_kwh")
        + shops_as_planned_kwh
        + _sectors_kwh(population, settings, variables),
        "kWh/year",
        "Demand of schools, clinics, farms and businesses.",
    )
    computed_kwh = homes_kwh + productive_kwh
    demand_kwh = take_demand(variables, computed_kwh)
    kept = ratio(demand_kwh, computed_kwh)
    connections = take_connections(variables, households + known("facilities"))
    unclassed_kwh = metered.customer_kwh(business_share, household_kwh, settings.business_kwh)
    homes = np.maximum(connections - known("facilities"), 0)
    metered_kwh = homes * metered.customer_kwh(metered.BUSINESS_SHARE * unclassed)
    metered_kwh += np.maximum(productive_kwh - shops_as_planned_kwh + shops_kwh, 0)
    return pd.DataFrame(
        {
            "population": population,
            "households": households,
            "connections": connections,
            "businesses": usual_households * business_share * unclassed,
            "demand_kwh": demand_kwh,
            "tier": tier,
            "productive_kwh": productive_kwh * kept,
            "steady_kwh": (known("known_kwh") + shops_as_planned_kwh) * kept,
            "metered_kwh": metered_kwh,
            "is_metered": is_metered,
            "business_ratio": ratio(np.asarray(unclassed_kwh), household_kwh),
        },
        index=table.index,
    )


def wealth_tiers(wealth: Floats) -> Floats:
    """Tier 1 for the poorest fifth of settlements, to 5 for the richest. Equals share a tier."""
    ranks = pd.Series(wealth).rank(method="average")
    return np.asarray(np.floor((ranks - 0.5) / ranks.count() * 5) + 1, dtype=float)


def _tier_rules(
    urban: Bools, households: Floats, settings: DemandSettings
) -> list[tuple[Bools, Tier]]:
    """The urban, the small rural and the other settlements, each with its tier."""
    tier = settings.tier or MIDDLE_TIER
    small = (households < settings.small_rural_households) & (settings.small_rural_tier is not None)
    return [
        (urban, settings.urban_tier or tier),
        (~urban & small, settings.small_rural_tier or tier),
        (~urban & ~small, tier),
    ]


def _tiers(
    table: pd.DataFrame,
    rules: list[tuple[Bools, Tier]],
    size: Floats,
    scale: Floats,
    settings: DemandSettings,
    variables: Variables,
) -> tuple[Ints, Floats, Bools]:
    """Each settlement's own or nearest tier, a household's yearly kWh, and if that is metered."""
    tier, own_kwh = np.full((2, len(table)), np.nan)
    is_metered = np.zeros(len(table), dtype=bool)
    for members, rule in rules:
        if rule == "metered":
            is_metered[members], own_kwh[members] = True, metered.HOUSEHOLD_KWH
        elif members.any() and rule == "custom":
            users = size if settings.custom_per == "person" else 1
            own_kwh[members] = (_custom_kwh(table, members) * users)[members]
        elif members.any():
            tier[members] = _by_wealth(table, members) if rule == "wealth" else rule
    if settings.household_kwh is not None:
        own_kwh[:] = settings.household_kwh

    tier = variables.take(
        "tier", tier, "", "Multi-Tier Framework tier.", bounds={"minimum": 1, "maximum": 5}
    )
    by_tier = np.take(TIER_KWH, np.nan_to_num(tier, nan=1).round().astype(int) - 1) * scale
    follows_tier = variables.given("tier") | np.isnan(own_kwh)
    household_kwh = variables.take(
        "household_kwh",
        np.where(follows_tier, by_tier, own_kwh),
        "kWh/year",
        "One household's demand.",
    )
    follows_tier &= ~variables.given("household_kwh") | variables.given("tier")
    profile = np.where(follows_tier, np.round(tier), nearest_tier(household_kwh))
    return profile.astype(int), household_kwh, is_metered & ~variables.given("tier")


def _business_share(is_metered: Bools, settings: DemandSettings, variables: Variables) -> Floats:
    """A household's use that the user states holds for every customer, unless a share is too."""
    as_measured = is_metered & ~variables.given("household_kwh") & (settings.household_kwh is None)
    unset = np.where(as_measured, metered.BUSINESS_SHARE, 0)
    return variables.setting(settings, "business_share", "", unset=unset)


def _sectors_kwh(population: Floats, settings: DemandSettings, variables: Variables) -> Floats:
    """The table's health, education, farm and commercial demand."""
    total = np.zeros(len(population))
    for sector in SECTOR_KWH_PER_PERSON if settings.productive else ():
        kwh = np.nan_to_num(variables.read(f"{sector}_kwh_per_person", bounds={"minimum": 0}))
        if (users := (kwh > 0) & (population > 0)).any():
            _check_sector(sector, kwh[users], population[users], settings.productive_per)
        total += kwh if settings.productive_per == "settlement" else kwh * population
    return total


def _check_sector(sector: str, kwh: Floats, people: Floats, per: str | None) -> None:
    """OnSSET's versions give the same columns different meanings, and only the size tells."""
    mean_kwh, usual_kwh = np.average(kwh, weights=people), SECTOR_KWH_PER_PERSON[sector]
    if per == "settlement" and kwh.max() < LEAST_SETTLEMENT_KWH:
        warn_data(
            f"the table's {sector} demand is at most {kwh.max():g} kWh a year for a whole "
            'settlement; if it is for each person, set demand.productive_per = "person"'
        )
    elif per != "settlement" and mean_kwh > usual_kwh:
        message = (
            f"the table's {sector} demand comes to {mean_kwh:,.0f} kWh a person and year, where "
            f"up to {usual_kwh:,} is usual. OnSSET 1.1a6 gives it for a person, but its 2026 "
            "version and the Global Electrification Platform for a settlement; set "
            'demand.productive_per to "settlement" or "person"'
        )
        if per is None and mean_kwh > IMPOSSIBLE_MULTIPLE * usual_kwh:
            raise InputError(message)
        warn_data(message)


def _by_wealth(table: pd.DataFrame, members: Bools) -> Floats:
    if "wealth" not in table:
        raise InputError('demand.tier is "wealth", which needs inputs.wealth or a wealth column')
    tiers = wealth_tiers(table["wealth"].to_numpy(float))[members]
    if unknown := int(np.isnan(tiers).sum()):
        warn_data(f"{unknown:,} settlements have no wealth value and take tier {MIDDLE_TIER}")
    return np.nan_to_num(tiers, nan=MIDDLE_TIER)


def _custom_kwh(table: pd.DataFrame, members: Bools) -> Floats:
    remedy = "custom_kwh_per_person (OnSSET's ResidentialDemandTierCustom)"
    if "custom_kwh_per_person" not in table:
        raise InputError(f"the custom tier (6 in Specs) needs the settlements' column {remedy}")
    per_person = table["custom_kwh_per_person"].to_numpy(float)
    if (empty := members & np.isnan(per_person)).any():
        names = first_few(table["settlement_id"][empty])
        raise InputError(f"{remedy} is empty for settlements {names}; fill it, or set a tier")
    return per_person
