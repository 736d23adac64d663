from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import detailnet
from detailnet import InputError, design_site, rank_sites

SUPPLY = ["pv_used_kw", "diesel_kw", "battery_out_kw", "unmet_kw"]
USE = ["load_kw", "battery_in_kw", "dumped_kw", "losses_kw"]
AT_ONCE = {"finance.year_by_year": False}
CHEAP_DIESEL = {"diesel_price_per_l": 0.45}


@pytest.fixture(scope="module")
def plan(module_land):
    return detailnet.run(module_land.district(costs=CHEAP_DIESEL))


def first(plan, technology):
    table = plan.settlements
    return table[table["technology"] == technology].nlargest(1, "population").iloc[0]


def table_plan(land, columns=(), **sections):
    xy = [(1000, 0), (40_000, 0), (60_000, 9000), (80_000, 0)]
    columns = {
        "population": [3000, 900, 500, 4],
        "area_km2": [0.5, 0.1, 0.05, 0.5],
        **dict(columns),
    }
    inputs = {"settlements": land.points("places", xy, **columns)}
    return detailnet.run(land.scenario(inputs=inputs, **sections))


def test_every_pack_has_the_plans_figures(plan):
    assert {"grid", "minigrid_hybrid"} <= set(plan.settlements["technology"])
    for row in plan.settlements.itertuples():
        site = design_site(plan, row.settlement_id)
        spans = site.layout.spans.groupby("level")["length_m"].sum()
        assert site.bill["investment"].sum() == pytest.approx(row.investment)
        assert spans.get("lv", 0) == pytest.approx(row.lv_m)
        assert site.layout.buildings["drop_m"].sum() == pytest.approx(np.nan_to_num(row.drop_m))
        assert len(site.layout.buildings) == row.buildings
        assert site.hours["demand_kw"].sum() + row.trimmed_demand_kwh == pytest.approx(
            row.demand_kwh
        )
        assert site.changes is None
        assert not site.warnings


def test_a_hybrids_hours_balance_and_give_the_plans_year(plan):
    row = first(plan, "minigrid_hybrid")
    hours = design_site(plan, row["settlement_id"]).hours
    year = hours.sum()
    assert len(hours) == 8760
    assert hours.iloc[-1][["month", "day", "hour_of_day"]].tolist() == [12, 31, 23]
    np.testing.assert_allclose(hours[SUPPLY].sum(axis=1), hours[USE].sum(axis=1), atol=1e-9)
    assert year["fuel_l"] == pytest.approx(row["fuel_l"], rel=1e-6)
    assert year["fuel_l"] > 0
    assert year["unmet_kw"] / year["load_kw"] == pytest.approx(row["unmet_share"], abs=1e-7)
    renewable = 1 - year["diesel_kw"] / (year["load_kw"] - year["unmet_kw"])
    assert renewable == pytest.approx(row["renewable_share"], abs=1e-6)


def test_hours_that_do_not_match_the_plan_are_told(plan):
    doubled = plan.settlements.assign(fuel_l=2 * plan.settlements["fuel_l"])
    own = first(plan, "minigrid_hybrid")["settlement_id"]
    assert "against the plan's" in design_site(replace(plan, settlements=doubled), own).warnings[0]


@pytest.mark.parametrize("technology", ["grid", "minigrid_hybrid"])
def test_poles_are_listed_in_walking_order(plan, technology):
    layout = design_site(plan, first(plan, technology)["settlement_id"]).layout
    poles, spans = layout.poles.set_index("name"), layout.spans
    assert poles.index.is_unique
    assert poles.index[0] == {"grid": "Tap", "minigrid_hybrid": "Plant"}[technology]
    assert (poles.index.get_indexer(poles["fed_from"][1:]) < np.arange(1, len(poles))).all()
    assert spans["from_name"].tolist() == poles["fed_from"][spans["to_name"]].tolist()
    lv = spans[spans["from_name"].str.fullmatch(r"P\d+")]
    further_m = poles["source_m"][lv["to_name"]].array - poles["source_m"][lv["from_name"]].array
    np.testing.assert_allclose(further_m, lv["length_m"])
    assert poles["drops"].sum() == layout.buildings["pole"].count()
    assert poles["within_limit"].all()


def test_a_voltage_beyond_the_limit_fails_its_check(plan):
    strict = replace(
        plan, scenario=plan.scenario.with_settings({"distribution.max_voltage_drop": 0.002})
    )
    poles = design_site(strict, first(plan, "minigrid_hybrid")["settlement_id"]).layout.poles
    assert poles["within_limit"].tolist() == (poles["voltage_pu"] >= 0.998).tolist()
    assert not poles["within_limit"].all()


@pytest.mark.parametrize("technology", ["grid", "minigrid_hybrid"])
def test_the_cash_flow_buys_and_sells_what_the_plan_does(plan, technology):
    row = first(plan, technology)
    site = design_site(plan, str(row["settlement_id"]), AT_ONCE | {"finance.tariff_per_kwh": 0.4})
    year, bill = site.finance.cash_flow.loc[5], site.bill[site.bill["part"] != "home_systems"]
    assert site.finance.capital == pytest.approx(bill["total"].sum())
    assert year["upkeep"] == pytest.approx(bill["total"] @ bill["upkeep_share"])
    assert year["fuel"] + year["energy_purchases"] == pytest.approx(row["energy_cost"])
    assert year["revenue"] == pytest.approx(
        0.4 * (row["served_kwh"] - 0.98 * row["trimmed_demand_kwh"])
    )
    assert site.changes is None


def test_solar_home_systems_beside_a_network_are_outside_its_project(land):
    xy = np.vstack([land.village(0, 0, 60), [(190 * n + 60, 0) for n in range(1, 5)]])
    scenario = land.scenario(inputs={"buildings": land.points("homes", xy)}, demand={"tier": 2})
    site = design_site(detailnet.run(scenario), 0, AT_ONCE)
    systems = site.bill[site.bill["part"] == "home_systems"]["total"].sum()
    assert systems > 0
    assert site.finance.capital + systems == pytest.approx(site.bill["total"].sum())
    assert any(f"leaves out {systems:,.0f} USD" in note for note in site.notes)


def test_the_portfolio_has_each_packs_figures_best_first(land):
    plan = table_plan(land)
    ranked = rank_sites(plan)
    minigrids = plan.settlements[plan.settlements["technology"].str.startswith("minigrid")]
    assert sorted(ranked["settlement_id"]) == sorted(minigrids["settlement_id"])
    assert ranked["rank"].tolist() == [1, 2, 3]
    assert ranked["tariff_for_target"].is_monotonic_increasing
    assert rank_sites(plan, by="npv")["npv"].is_monotonic_decreasing
    for row in ranked.itertuples():
        site = design_site(plan, row.settlement_id)
        assert row.plan_investment == site.settlement["investment"]
        for name in ("capital", "npv", "project_irr", "lcoe", "tariff_for_target", "grant_needed"):
            assert getattr(row, name) == pytest.approx(getattr(site.finance, name))


def test_a_plan_without_minigrids_has_an_empty_portfolio(land):
    ranked = rank_sites(table_plan(land, plan={"technologies": ["standalone_pv"]}))
    assert ranked.empty
    assert {"rank", "settlement_id", "npv"} <= set(ranked)


def test_those_who_have_power_at_the_start_buy_nothing_from_the_project(land):
    own = {"access_at_start": [0.5, 1, 0, 0], "population_growth": 0.0}
    plan = table_plan(land, own)
    half, whole = design_site(plan, 0), design_site(plan, 1)
    sold_kwh = half.finance.cash_flow["sold_kwh"].iloc[-1]
    assert sold_kwh == pytest.approx(half.settlement["demand_kwh"] / 2)
    assert whole.finance is None
    assert any("no cash flow" in note for note in whole.notes)


def test_a_plant_that_the_grid_replaces_is_outside_the_project(land):
    steps = {"years": [2030, 2035], "max_grid_connections_per_year": [0]}
    site = design_site(table_plan(land, {"mv_km": [1, 90, 90, 90]}, plan=steps), 0)
    assert site.settlement[["technology_2030", "technology"]].tolist() == ["minigrid_pv", "grid"]
    assert site.bill["investment"].sum() == pytest.approx(site.settlement["investment"])
    assert site.finance.capital == pytest.approx(
        site.bill["total"][site.bill["part"] != "plant"].sum()
    )


def test_another_methods_running_costs_become_upkeep(land):
    plan = table_plan(land, plan={"method": "network-planner", "technologies": ["minigrid_diesel"]})
    site, own = design_site(plan, 1), plan.scenario.network_planner
    row = site.settlement
    annuity = row["present_cost"] / row["lcoe"] / row["demand_kwh"]
    upkeep = site.finance.cash_flow["upkeep"].iloc[1]
    assert 1 < annuity <= own.horizon_years + 1
    assert site.finance.capital + upkeep * annuity == pytest.approx(row["present_cost"])


def test_ids_without_a_design_are_refused(land):
    plan = table_plan(land, plan={"access_targets": [0.5]})
    with pytest.raises(InputError, match=r"no settlement '99'.*largest are \d \(minigrid"):
        design_site(plan, 99)
    with pytest.raises(InputError, match=r"3 is not served.*access_targets"):
        design_site(plan, 3)
    cores = plan.settlements.assign(parent_id=pd.array([77, 77, None, None], dtype="Int64"))
    with pytest.raises(InputError, match=r"77 is divided.*: 0, 1$"):
        design_site(replace(plan, settlements=cores), 77)
    with pytest.raises(InputError, match=r"did you mean finance\.tariff_per_kwh"):
        design_site(plan, first(plan, "minigrid_pv")["settlement_id"], {"finance.tarif_per_kwh": 1})


def test_a_grid_pack_takes_savings_off_and_gives_every_cable_its_sag(plan):
    own = first(plan, "grid")["settlement_id"]
    site = design_site(plan, own)
    sagging = site.adjustments.query("reason == 'sag'")["item"]
    assert all(sagging.str.contains(name).any() for name in site.layout.spans["conductor"])
    assert sagging.str.endswith("(extension)").any()
    saving = plan.bill[plan.bill["settlement_id"] == own][:1]
    saving = saving.assign(item="Saving", quantity=1.0, unit_price=-300.0, total=-300.0)
    cheaper = design_site(
        replace(plan, bill=pd.concat([plan.bill, saving], ignore_index=True)), own
    )
    assert cheaper.finance.capital == pytest.approx(site.finance.capital - 300)
