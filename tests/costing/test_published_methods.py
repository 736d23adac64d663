"""The Benin and Columbia methods against their own tools' results."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from detailnet.costing import benin as benin_costs
from detailnet.costing import infrastructure_planning as infrastructure_costs
from detailnet.costing import network_planner as planner_costs
from detailnet.demand import benin as benin_demand
from detailnet.demand import infrastructure_planning as infrastructure_demand
from detailnet.demand import network_planner as planner_demand
from detailnet.foreign_columns import NETWORK_PLANNER
from detailnet.scenario.benin import BeninSettings
from detailnet.scenario.infrastructure_planning import InfrastructurePlanningSettings
from detailnet.scenario.network_planner import NetworkPlannerSettings
from detailnet.variables import Variables


def run(demand_model, costing, table, settings):
    variables = Variables(table)
    demand = demand_model.estimate_demand(table, settings, variables)
    return demand.join(costing.price_options(table, demand, settings, variables))


def test_benin(shared):
    table = pd.read_csv(shared / "data/benin/sample-input.csv")
    expected = pd.read_csv(shared / "data/benin/generated-sample-output.csv")
    result = run(benin_demand, benin_costs, table, BeninSettings())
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
    table, settings = published[["population"]], NetworkPlannerSettings(household_kwh=household_kwh)
    variables = Variables(table)
    demand = planner_demand.estimate_demand(table, settings, variables)
    result = demand.join(planner_costs.price_options(table, demand, settings, variables))
    assert result.mv_budget_m.sum() == pytest.approx(total_m, abs=1e-3)
    expected = Variables(published).also_named(NETWORK_PLANNER)
    compared = result.columns.intersection(list(NETWORK_PLANNER))
    assert len(compared) >= 20
    for column in compared:
        assert_allclose(result[column], expected.read(column), rtol=1e-8, err_msg=column)


def test_network_planners_own_columns_all_override(shared):
    published = pd.read_csv(shared / "data/leona/all-sectors-expected.csv", skiprows=1)
    table, settings = published.rename(columns=str.lower), NetworkPlannerSettings()
    variables = Variables(table)
    demand = planner_demand.estimate_demand(table, settings, variables)
    planner_costs.price_options(table, demand, settings, variables)
    assert set(variables.glossary().query("overridden == 102").variable) == set(NETWORK_PLANNER)


def test_infrastructure_planning(shared):
    expected = pd.read_csv(shared / "data/leona/infrastructure-planning-expected.csv")
    table, settings = expected[["population"]], InfrastructurePlanningSettings()
    result = run(infrastructure_demand, infrastructure_costs, table, settings)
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
