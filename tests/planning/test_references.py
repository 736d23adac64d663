"""The shared scenarios, end to end, against other tools' published results."""

import numpy as np
import pandas as pd
import pytest

import detailnet
from detailnet.technologies import DETAILS

ONSSET_CODES = {1: "grid", 3: "standalone_pv", 5: "minigrid_pv", 6: "minigrid_wind"}


@pytest.fixture
def run(shared, audit, tmp_path):
    def audited(name, **settings):
        scenario = detailnet.load_scenario(shared / "scenarios" / f"{name}.toml", settings)
        plan = detailnet.run(scenario)
        detailnet.save_plan(plan, tmp_path)
        assert audit(tmp_path) == ""
        return plan

    return audited


def test_djibouti_agrees_with_onsset(run, shared):
    ours = run("djibouti").settlements.set_index("settlement_id")
    theirs = pd.read_csv(shared / "data/djibouti/expected_full.csv", index_col="id").loc[ours.index]
    assert list(ours["electrified_at_start"]) == list(theirs["ElecStart"] == 1)
    new = ~ours["electrified_at_start"]
    for name, column in {
        "standalone_pv": "SA_PV",
        "minigrid_pv": "MG_PV",
        "minigrid_wind": "MG_Wind",
    }.items():
        lcoe = ours[f"lcoe_{name}_2025"].fillna(99)
        np.testing.assert_allclose(lcoe[new], theirs[f"{column}2025"][new], rtol=1e-6)
    technology = theirs["FinalElecCode2030"].map(ONSSET_CODES)
    assert (ours["technology"] == technology).mean() > 0.99
    people = (
        ours.groupby("technology")["population"].sum() - theirs["Pop2030"].groupby(technology).sum()
    )
    assert (people.abs() / theirs["Pop2030"].sum()).max(skipna=False) < 0.005


def test_leona_agrees_with_network_planner(run, shared):
    plan = run("leona")
    published = pd.read_csv(shared / "data/leona/expected/metrics-local-short.csv").sort_values(
        ["X", "Y"]
    )
    ours = plan.settlements.sort_values(["lon", "lat"])
    np.testing.assert_allclose(ours["mv_budget_m"], published["Budget"], rtol=1e-6)
    assert list(ours["technology"] == "grid") == list(published["System"] == "grid")
    assert len(plan.lines) == 70
    assert plan.lines["length_m"].sum() == pytest.approx(74_061, rel=0.005)
    assert ours["extension_m"].sum() == pytest.approx(plan.lines["length_m"].sum())


def test_liberia_agrees_with_network_planner(run):
    plan = run("liberia")
    assert plan.settlements["technology"].value_counts().to_dict() == {
        "grid": 203,
        "minigrid_diesel": 103,
    }
    assert plan.lines["length_m"].sum() == pytest.approx(1_902_173.81, rel=1e-6)


def test_leona_with_all_sectors_and_no_grid(run):
    table = run("leona", **{"inputs.grid": None, "demand.household_kwh": None}).settlements
    assert table["mv_budget_m"].sum() == pytest.approx(82_728.426, rel=1e-6)
    assert (table["technology"] == "grid").sum() == table["island"].sum() == 34


def test_leona_agrees_with_infrastructure_planning(run, shared):
    ours = run("leona-infrastructure").settlements
    theirs = pd.read_csv(shared / "data/leona/infrastructure-planning-expected.csv")
    for own, published in {
        "grid_present_cost_without_line": "grid_internal_discounted_cost",
        "present_cost_minigrid_diesel": "diesel_mini_grid_internal_discounted_cost",
        "present_cost_standalone_pv": "solar_home_internal_discounted_cost",
        "present_cost_minigrid_pv": "solar_mini_grid_internal_discounted_cost",
        "mv_budget_m": "grid_mv_line_adjusted_budget_in_meters",
    }.items():
        np.testing.assert_allclose(ours[own], theirs[published], rtol=1e-6)


def test_benin_agrees_with_its_model(run, shared):
    ours = run("benin").settlements
    theirs = pd.read_csv(shared / "data/benin/generated-sample-output.csv")
    assert list(ours["settlement_id"]) == list(theirs["identifier"])
    names = {"Grid": "grid", "MiniGrid": "minigrid_pv", "SHS": "standalone_pv"}
    assert list(ours["technology"]) == list(theirs["optimal_tech"].map(names))
    for own, published in {
        "demand_kwh": "projected_demand",
        "peak_kw": "projected_peak",
        "lcoe_grid": "lcoe_grid",
        "lcoe_minigrid_pv": "lcoe_mg",
        "lcoe_standalone_pv": "lcoe_shs",
        "investment": "investment",
    }.items():
        np.testing.assert_allclose(ours[own].fillna(999.9), theirs[published], rtol=1e-6)


@pytest.mark.parametrize("detail", DETAILS)
@pytest.mark.parametrize(("name", "buildings"), [("uturo", 2234), ("awach", 39_645)])
@pytest.mark.slow
def test_real_districts_pass_the_audit(run, name, buildings, detail):
    assert run(name, **{"plan.detail": detail}).summary["buildings"] == buildings
