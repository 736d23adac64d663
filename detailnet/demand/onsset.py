"""OnSSET's demand model: a tier for each settlement, and demand beyond homes."""

from typing import Final

import numpy as np
import pandas as pd

from detailnet.core.arrays import Bools, Floats, Ints, ratio
from detailnet.core.variables import Variables
from detailnet.demand.profiles import TIER_KWH
from detailnet.demand.totals import nearest_tier, take_connections, take_demand, take_population
from detailnet.errors import InputError, first_few, warn_data
from detailnet.scenario.demand import DemandSettings, Tier

SECTORS = ("health", "education", "farm", "commercial")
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
    people
        `population` in the last year, and `urban`.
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
    households = variables.take(
        "households", population / size, "count", "Population / household size."
    )

    # OnSSET spreads a tier over the mean of the two household sizes, so that it is per person.
    scale = np.where(variables.given("household_size"), 1, size / np.mean(sizes))
    tier, household_kwh = _tiers(table, urban, size, scale, settings, variables)

    def known(column: str) -> Floats:
        return np.nan_to_num(variables.read(column, bounds={"minimum": 0}))

    homes_kwh = household_kwh * np.maximum(households - known("known_households"), 0)
    homes_kwh += known("known_kwh") - known("facility_kwh")
    per_person = sum(known(f"{sector}_kwh_per_person") for sector in SECTORS)
    productive_kwh = variables.take(
        "productive_kwh",
        known("facility_kwh") + settings.productive * per_person * population,
        "kWh/year",
        "Demand of schools, clinics, farms and businesses.",
    )
    computed_kwh = homes_kwh + productive_kwh
    demand_kwh = take_demand(variables, computed_kwh)
    kept = ratio(demand_kwh, computed_kwh)
    connections = take_connections(variables, households + known("facilities"))
    return pd.DataFrame(
        {
            "population": population,
            "households": households,
            "connections": connections,
            "demand_kwh": demand_kwh,
            "tier": tier,
            "productive_kwh": productive_kwh * kept,
            "steady_kwh": known("known_kwh") * kept,
        },
        index=table.index,
    )


def wealth_tiers(wealth: Floats) -> Floats:
    """Tier 1 for the poorest fifth of settlements, to 5 for the richest. Equals share a tier."""
    ranks = pd.Series(wealth).rank(method="average")
    return np.asarray(np.floor((ranks - 0.5) / ranks.count() * 5) + 1, dtype=float)


def _tiers(
    table: pd.DataFrame,
    urban: Bools,
    size: Floats,
    scale: Floats,
    settings: DemandSettings,
    variables: Variables,
) -> tuple[Ints, Floats]:
    """Each settlement's tier, which picks its hourly profile, and a household's yearly kWh."""
    rural_rule = settings.tier or MIDDLE_TIER
    rules: list[tuple[Bools, Tier]] = [
        (~urban, rural_rule),
        (urban, settings.urban_tier or rural_rule),
    ]
    tier, own_kwh = np.full((2, len(table)), np.nan)
    for members, rule in rules:
        if members.any() and rule == "custom":
            own_kwh[members] = (_custom_kwh(table, members) * size)[members]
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
    return profile.astype(int), household_kwh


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
