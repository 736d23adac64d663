import numpy as np
import pandas as pd
import pytest

from detailnet.core.variables import Variables
from detailnet.demand.onsset import estimate_demand, wealth_tiers
from detailnet.errors import InputError
from detailnet.scenario.demand import DemandSettings

PEOPLE = pd.DataFrame({"population": [520.0, 1040.0], "urban": [False, True]})
PEOPLE["population_start"] = PEOPLE["population"] / 2


def demand(columns=None, **settings):
    table = pd.DataFrame({"settlement_id": [7, 8], **(columns or {})})
    return estimate_demand(table, PEOPLE, DemandSettings(**settings), Variables(table))


def test_households_times_their_tier():
    assert list(demand(tier=2, urban_tier=4)["demand_kwh"]) == pytest.approx([21_900, 423_400])


def test_a_tier_is_spread_over_the_mean_household():
    result = demand(tier=3, household_size=7.7, urban_household_size=6.5)
    assert list(result["demand_kwh"] / PEOPLE["population"]) == pytest.approx([803 / 7.1] * 2)


def test_other_sectors_are_per_person_and_can_be_left_out():
    sectors = {"health_kwh_per_person": [2, 0], "farm_kwh_per_person": [3, np.nan]}
    assert list(demand(sectors, tier=1)["demand_kwh"]) == pytest.approx([3870 + 2600, 7740])
    assert list(demand(sectors, tier=1, productive=False)["productive_kwh"]) == [0, 0]


def test_the_custom_tier_is_the_tables_and_takes_the_nearest_profile():
    result = demand({"custom_kwh_per_person": [40, 400]}, tier="custom")
    assert list(result["demand_kwh"]) == pytest.approx([20_800, 416_000])
    assert list(result["tier"]) == [2, 4]
    with pytest.raises(InputError, match="ResidentialDemandTierCustom"):
        demand(tier="custom")


def test_a_tier_column_replaces_the_setting_where_it_is_filled():
    assert list(demand({"tier": [1, None]}, tier=3)["demand_kwh"]) == pytest.approx([3870, 160_600])


def test_wealth_quintiles():
    assert list(wealth_tiers(np.arange(10.0)[::-1])) == [5, 5, 4, 4, 3, 3, 2, 2, 1, 1]
    assert list(wealth_tiers(np.zeros(4))) == [3, 3, 3, 3]
