"""The Benin and Columbia methods against their own tools' results and worked numbers."""

import tomllib

import numpy as np
import pandas as pd
import pytest
import tomli_w
from numpy.testing import assert_allclose, assert_array_equal
from pydantic import ValidationError

from detailnet.core.variables import Variables
from detailnet.errors import DataWarning, DesignWarning, InputError
from detailnet.methods.aliases import INFRASTRUCTURE_PLANNING, NETWORK_PLANNER
from detailnet.methods.benin import costs as benin_costs
from detailnet.methods.benin import demand as benin_demand
from detailnet.methods.infrastructure_planning import costs as infrastructure_costs
from detailnet.methods.infrastructure_planning import demand as infrastructure_demand
from detailnet.methods.network_planner import costs as planner_costs
from detailnet.methods.network_planner import demand as planner_demand
from detailnet.scenario.benin import BeninSettings
from detailnet.scenario.infrastructure_planning import InfrastructurePlanningSettings
from detailnet.scenario.network_planner import NetworkPlannerSettings

COMMON = [
    "population",
    "households",
    "connections",
    "demand_kwh",
    "peak_kw",
    "tier",
    "productive_kwh",
]
METHODS = {
    "benin": (benin_demand, benin_costs, BeninSettings),
    "planner": (planner_demand, planner_costs, NetworkPlannerSettings),
    "infrastructure": (infrastructure_demand, infrastructure_costs, InfrastructurePlanningSettings),
}
each_method = pytest.mark.parametrize("method", METHODS)


def run(method, table, technologies=None, variables=None, **settings):
    demand_model, costing, section = METHODS[method]
    settings, variables = section(**settings), variables or Variables(table)
    demand = demand_model.estimate_demand(table, settings, variables)
    options = costing.price_options(table, demand, settings, variables, technologies=technologies)
    return demand.join(options)


def villages(population=(817, 817), **columns):
    table = pd.DataFrame({"population": population, "lat": 7.0, "mv_km": 3.0, **columns})
    return table.set_axis(table.index + 100)


def test_benin(shared):
    table = pd.read_csv(shared / "data/benin/sample-input.csv")
    expected = pd.read_csv(shared / "data/benin/generated-sample-output.csv")
    result = run("benin", table)
    result["lcoe_grid"] += result.line_m * result.line_present_cost_per_m / result.present_kwh
    result["investment_grid"] += result.line_m * result.line_investment_per_m
    result = result.rename(
        columns={
            "demand_kwh": "projected_demand",
            "peak_kw": "projected_peak",
            "lcoe_minigrid_pv": "lcoe_mg",
            "lcoe_standalone_pv": "lcoe_shs",
        }
    ).fillna({"lcoe_shs": 999.9})
    choices = [result.line_m <= result.mv_budget_m, result.lcoe_mg <= result.lcoe_shs]
    assert_array_equal(np.select(choices, ["Grid", "MiniGrid"], "SHS"), expected.optimal_tech)
    result["investment"] = np.select(
        choices,
        [result.investment_grid, result.investment_minigrid_pv],
        result.investment_standalone_pv,
    )
    for column in expected.columns.drop(["identifier", "optimal_tech"]):
        assert_allclose(result[column], expected[column], rtol=1e-9, err_msg=column)


@pytest.mark.parametrize(
    ("file", "household_kwh", "total_m"),
    [
        ("expected/metrics-local.slim.csv", 500, 309_141.229),
        ("all-sectors-expected.csv", None, 82_728.426),
    ],
)
def test_network_planner(shared, file, household_kwh, total_m):
    published = pd.read_csv(shared / "data/leona" / file, skiprows=1).rename(columns=str.lower)
    result = run("planner", published[["population"]], household_kwh=household_kwh)
    assert result.mv_budget_m.sum() == pytest.approx(total_m, abs=1e-3)
    expected = Variables(published).also_named(NETWORK_PLANNER)
    compared = result.columns.intersection(list(NETWORK_PLANNER))
    assert len(compared) >= 20
    for column in compared:
        assert_allclose(result[column], expected.read(column), rtol=1e-8, err_msg=column)


def test_network_planners_own_columns_all_override(shared):
    published = pd.read_csv(shared / "data/leona/all-sectors-expected.csv", skiprows=1)
    table = published.rename(columns=str.lower)
    variables = Variables(table)
    run("planner", table, variables=variables)
    assert set(variables.glossary().query("overridden == 102").variable) == set(NETWORK_PLANNER)


def test_infrastructure_planning(shared):
    expected = pd.read_csv(shared / "data/leona/infrastructure-planning-expected.csv")
    result = run("infrastructure", expected[["population"]])
    for ours, theirs in {
        "connections": "final_connection_count",
        "peak_kw": "peak_demand_in_kw",
        "present_kwh": "discounted_consumption_in_kwh",
        "present_cost_grid": "grid_internal_discounted_cost",
        "present_cost_minigrid_diesel": "diesel_mini_grid_internal_discounted_cost",
        "present_cost_standalone_pv": "solar_home_internal_discounted_cost",
        "present_cost_minigrid_pv": "solar_mini_grid_internal_discounted_cost",
        "mv_budget_m": "grid_mv_line_adjusted_budget_in_meters",
    }.items():
        assert_allclose(result[ours], expected[theirs], rtol=1e-9, err_msg=ours)


def test_network_planners_worked_village():
    village = run("planner", villages(), household_kwh=500).iloc[0]
    assert (village.population, village.households, village.productive_kwh) == (954, 100, 0)
    costs = village.filter(regex="^present_cost").astype(float)
    assert_allclose(costs, [313_404.59, 2_308_886.79, 548_574.71], atol=0.01)
    assert village.mv_budget_m == pytest.approx(9285.979, abs=1e-3)


def test_a_village_that_turns_urban_grows_faster_from_then_on():
    # 4950, 5025 at the rural rate, then 5206 at the urban one.
    town = run("planner", villages([4950]), horizon_years=2).iloc[0]
    assert (town.population, town.households, town.is_rural) == (5206, 695, False)


def test_the_minigrid_before_mvmax5_is_sized_on_the_peak():
    table = villages([817], demand_kwh=9000, peak_kw=10, connections=1)
    village = run("planner", table, minigrid_model="mvMax4").iloc[0]
    assert village.capacity_kw_minigrid_diesel == 12
    yearly = 0.21 * 1800 + 0.54 * 1460 * 12 + 2
    assert village.present_cost_minigrid_diesel == pytest.approx(2250 + 200 + 6.144567 * yearly)


def test_one_curve_of_another_type_written_as_network_planner_writes_it():
    result = run(
        "planner", villages(), health_curve="0 0; 1000 2", curve_type={"health": "ZeroLinear"}
    )
    assert_allclose(result.health_count, 1.908)
    assert_allclose(result.education_count, 0.227560556312)


def test_a_negative_curve_is_reported():
    with pytest.warns(DesignWarning, match="commercial_curve.*negative for 1 settlements"):
        result = run("planner", villages([5]), curve_type={"commercial": "ZeroLinear"})
    assert (result[COMMON] >= 0).all(axis=None)


def test_infrastructure_planning_by_hand():
    table = villages([0], household_connection_count=10, market_connection_count=1)
    village = run(
        "infrastructure",
        table,
        discount_rate=0,
        horizon_years=10,
        connection_kwh={"Market": 1300},
        line_length_factor=1.5,
        building_spacing_m=20,
        power_factor=0.5,
        grid_loss=0.2,
        lv_price_per_km=10_000,
        mv_install_share=0.5,
        minigrid_diesel={"connection_price": 0},
    ).iloc[0]
    # 7300 kWh in each of 11 years, a peak of 2 kW, 5 kVA and 10 spans of 30 m.
    assert (village.present_kwh, village.productive_kwh) == pytest.approx((80_300, 1300))
    assert village.investment_grid == pytest.approx(500 + 3000 + 11 * 285)
    yearly = 500 * 0.13 + 3000 * 0.06 + 11 * 2.85
    assert village.present_cost_grid == pytest.approx(6635 + 10 * yearly + 80_300 / 0.4 * 0.16)
    assert village.investment_minigrid_diesel == pytest.approx(6 * 150 * 1.25 + 3000)
    assert village.line_present_cost_per_m == pytest.approx(1.5 * (18 + 10 * (0.12 + 18 / 30)))


def test_people_grow_from_the_year_they_were_counted():
    result = run("infrastructure", villages(), population_year=2010, horizon_years=4)
    assert_allclose(result.population, 817 * 1.023**10)


def test_infrastructure_plannings_names_and_units():
    table = villages(
        grid_system_loss_as_percent_of_total_production=[20, None],
        grid_loss=[None, 0.2],
        grid_lv_connection_raw_cost=[100, None],
        grid_connection_price=[None, 100],
    )
    variables = Variables(table)
    result = run("infrastructure", table, variables=variables)
    expected = run("infrastructure", villages(), grid_loss=0.2, connection_price=100)
    assert_allclose(result.present_cost_grid, expected.present_cost_grid)
    assert (result.present_cost_minigrid_pv > expected.present_cost_minigrid_pv).all()
    assert set(INFRASTRUCTURE_PLANNING) <= set(variables.glossary().variable)


def test_faults_in_connection_types_and_tables():
    with pytest.warns(DataWarning, match="mill_connection_count were ignored"):
        run("infrastructure", villages(mill_connection_count=1))
    with pytest.raises(InputError, match="household_kwh"):
        run("infrastructure", villages(), connection_kwh={"household": 1})
    rows = [
        {"capacity": kva, "price": price, "life_years": 9}
        for kva, price in ((1, 100), (2, 100), (500, 9000))
    ]
    with pytest.raises(InputError, match="transformer table"):
        run("infrastructure", villages(), transformers=rows)


def test_benin_by_hand():
    table = villages([520], buildings=90, wealth=-1, night_lights=2, road_km=11, hv_km=0)
    village = run("benin", table, discount_rate=0, population_growth=0, wealth_growth=0).iloc[0]
    # 100 lit homes at 85% uptake, one business and a mill.
    assert village.demand_kwh == pytest.approx(85 * 220 + 600 + 4500)
    assert village.investment_grid == 100 * 425 + 8000
    assert village.lcoe_grid == pytest.approx(50_500 * 0.045 / 23_800 + 0.1 / 0.82)
    daily = 23_800 / 365
    plant = 700 * daily / (0.18 * 24 * 0.85) * 1.2 + 3 * 300 * daily / 0.8 + 225 * daily / 24 / 0.2
    assert village.investment_minigrid_pv == pytest.approx(plant + 100 * 650)
    assert (village.line_m, village.line_investment_per_m) == pytest.approx((3000, 18.2))
    assert np.isnan(village.lcoe_standalone_pv)


def test_benins_solar_home_systems_compete_by_lcoe():
    result = run("benin", villages([50] * 4, tier=[1, 2, 3, 4]))
    assert_allclose(result.lcoe_standalone_pv, [0.6868, 0.5008, 0.5151, np.nan], atol=5e-5)
    line_cost = result.mv_budget_m * result.line_present_cost_per_m
    best = result[["lcoe_minigrid_pv", "lcoe_standalone_pv"]].min(axis=1)
    assert_allclose(result.lcoe_grid + line_cost / result.present_kwh, best)


@pytest.mark.parametrize(
    ("column", "figure", "absent", "empty"),
    [
        ("mean_rwi", "tier", 2, 3),
        ("num_buildings", "dem_comm", 1200, 0),
        ("dist_main_road_km", "line_investment_per_m", 14, 18.2),
    ],
)
def test_benin_tells_an_empty_cell_from_an_absent_column(column, figure, absent, empty):
    assert_allclose(run("benin", villages())[figure], absent)
    with pytest.warns(DataWarning, match=f"{column} is empty for 2"):
        assert_allclose(run("benin", villages(**{column: np.nan}))[figure], empty)


@pytest.mark.parametrize(
    ("columns", "message", "line_m"),
    [
        ({"mv_km": np.nan}, "no distance to the grid", 999_000),
        ({"dist_to_substations": -1}, "negative for 2", 0),
        ({"wealth": 40}, "no relative wealth index", 3000),
    ],
)
def test_benin_reports_doubtful_inputs(columns, message, line_m):
    with pytest.warns(DataWarning, match=message):
        assert_allclose(run("benin", villages(**columns)).line_m, line_m)


def test_benins_tier_follows_a_given_household_demand():
    result = run("benin", villages([52]), household_kwh=2000).iloc[0]
    assert (result.tier, result.dem_res) == (4, 17_000)


@each_method
@pytest.mark.parametrize(
    ("column", "value", "follower"),
    [
        ("demand_kwh", 1e6, "peak_kw"),
        ("demand_kwh", 1e6, "present_cost_grid"),
        ("households", 900, "demand_kwh"),
        ("connections", 900, "investment_grid"),
        ("peak_kw", 900, "investment_grid"),
        ("grid_energy_price_per_kwh", 0.9, "lcoe_grid"),
        ("mv_price_per_km", 9e4, "line_present_cost_per_m"),
        ("investment_grid", 1e7, "lcoe_grid"),
        ("mv_budget_m", 1e6, "mv_budget_m"),
    ],
)
def test_an_override_flows_on_and_an_empty_cell_does_not(method, column, value, follower):
    plain, result = run(method, villages()), run(method, villages(**{column: [value, None]}))
    assert result[follower].iloc[0] > plain[follower].iloc[0]
    pd.testing.assert_series_equal(result.iloc[1], plain.iloc[1])


@each_method
@pytest.mark.parametrize("demand_model", METHODS)
def test_any_demand_can_be_priced(method, demand_model):
    table, (_, costing, section) = villages([0, 40, 30_000]), METHODS[method]
    demand = run(demand_model, table)[COMMON]
    options = costing.price_options(table, demand, section(), Variables(table))
    assert options.filter(like="lcoe").iloc[0].isna().all()
    assert (options.filter(regex="lcoe_(grid|minigrid)").iloc[1:] > 0.1).all(axis=None)
    assert options.mv_budget_m.iloc[0] <= 0 < options.mv_budget_m.iloc[2]


@each_method
def test_the_budget_is_against_the_technologies_on_offer(method):
    table = villages([0, 50])
    result = run(method, table, ["grid", "standalone_pv"]).iloc[1]
    line_cost = result.mv_budget_m * result.line_present_cost_per_m
    breaking_even = result.lcoe_grid + line_cost / result.present_kwh
    assert breaking_even == pytest.approx(result.lcoe_standalone_pv)
    empty, lived_in = run(method, table, ["grid"]).mv_budget_m
    assert empty <= 0
    assert lived_in == np.inf


@each_method
def test_no_settlements(method):
    assert run(method, villages([])).empty


@each_method
def test_settings_survive_a_round_trip(method):
    section = METHODS[method][2]
    for settings in (section(), section(household_kwh=500)):
        text = tomli_w.dumps(settings.model_dump(mode="json", exclude_none=True))
        assert section(**tomllib.loads(text)) == settings


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        ("benin", {"tier_kwh": [1, 2]}),
        ("planner", {"health_curve": [[5, 1], [5, 2]]}),
        ("planner", {"pv_sizes_kw": []}),
        ("infrastructure", {"transformers": []}),
        ("infrastructure", {"population_year": 2020}),
    ],
)
def test_unusable_settings_are_refused(method, settings):
    with pytest.raises(ValidationError, match=next(iter(settings))):
        METHODS[method][2](**settings)
