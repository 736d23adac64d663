"""Neighbours that share lines, transformers and plants, and what each of them pays."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import detailnet
from benchmarks.joining import gap_to_best, random_hamlets
from detailnet.demand.profiles import tier_shape
from detailnet.planning.results.systems import by_system
from detailnet.planning.solve import stages
from detailnet.planning.solve.joining import candidates, choice
from detailnet.planning.solve.joining.proposal import propose_groups

APART = {"distribution.join_settlements": False}
QUICK = {"search_effort": 0.05}
OFF_GRID_M = 90_000


def scenario_of(land, *xy, columns=None, **sections):
    buildings = land.points("own", np.vstack(xy), **columns or {})
    sections["distribution"] = QUICK | sections.get("distribution", {})
    return land.district(**sections).with_settings({"inputs.buildings": buildings})


def village_and_hamlet(land, x):
    """The hamlet's nearest house is about 250 m from the village's."""
    return land.village(x, 0, 120), land.village(x + 385, 0, 12, seed=1)


def assert_adds_up(plan):
    table = plan.settlements.set_index("settlement_id")
    billed = plan.bill.groupby("settlement_id")["investment"].sum()
    np.testing.assert_allclose(billed.reindex(table.index, fill_value=0), table["investment"])
    assert plan.buildings["settlement_id"].value_counts().to_dict() == table["buildings"].to_dict()
    lv_m = plan.lines["length_m"][plan.lines["level"] == "lv"].sum()
    cable = plan.bill["quantity"][plan.bill["item"].str.contains("ABC")].sum()
    assert table["lv_m"].sum() == pytest.approx(lv_m) == cable


@pytest.fixture(scope="module")
def shared_plant(module_land):
    scenario = scenario_of(module_land, *village_and_hamlet(module_land, OFF_GRID_M))
    return detailnet.run(scenario), detailnet.run(scenario.with_settings(APART))


def test_a_hamlet_shares_its_neighbours_plant_and_both_pay_less(shared_plant):
    joined, apart = shared_plant
    table = joined.settlements
    assert table[["settlement_id", "system_id", "shared_with"]].to_numpy().tolist() == [
        [0, 0, 1],
        [1, 0, 1],
    ]
    assert apart.settlements["system_id"].tolist() == [0, 1]
    assert [(plan.nodes["kind"] == "plant").sum() for plan in shared_plant] == [1, 2]
    assert (table["present_cost"] < apart.settlements["present_cost"]).all()
    np.testing.assert_allclose(table["lcoe_alone"], apart.settlements["lcoe"], rtol=0.005)
    for name in ("population", "demand_kwh", "area_km2", "lon"):
        assert table[name].tolist() == apart.settlements[name].tolist()
    assert_adds_up(joined)


def test_the_shares_add_up_to_the_system_planned_as_one_settlement(shared_plant):
    joined = shared_plant[0]
    whole = detailnet.run(joined.scenario.with_settings(APART | {"clustering.radius_m": 450}))
    system = by_system(joined)
    names = ["present_cost", "investment", "lcoe", "pv_kw", "inverter_kw", "poles", "served_kwh"]
    pd.testing.assert_frame_equal(system.settlements[names], whole.settlements[names], rtol=1e-6)
    ours, theirs = (each.bill.groupby("item")["quantity"].sum() for each in (system, whole))
    pd.testing.assert_series_equal(ours, theirs)
    assert joined.plots["pv_kw"].tolist() == pytest.approx(whole.settlements["pv_kw"].tolist())


def test_a_pack_and_a_portfolio_row_cover_the_whole_system(shared_plant):
    plan = shared_plant[0]
    (row,) = detailnet.rank_sites(plan).itertuples()
    pack = detailnet.design_site(plan, 1)
    assert row.settlement_id == pack.settlement["settlement_id"] == 0
    assert row.plan_investment == pytest.approx(plan.summary["investment"])
    assert pack.bill["total"].sum() == pytest.approx(plan.bill["total"].sum())
    assert (len(pack.layout.buildings), len(pack.layout.spans)) == (132, len(plan.lines))
    assert pack.warnings == []
    again = detailnet.design_site(plan, 1, {"distribution.max_span_m": 45})
    assert (again.layout.poles["kind"] == "plant").sum() == 1
    assert again.settlement["demand_kwh"] == pytest.approx(plan.settlements["demand_kwh"].sum())


def test_a_hamlet_hangs_on_its_neighbours_transformer(land, audit):
    scenario = scenario_of(land, *village_and_hamlet(land, 1500))
    joined, apart = (detailnet.run(scenario.with_settings(each)) for each in ({}, APART))
    table = joined.settlements
    assert table["technology"].tolist() == ["grid", "grid"]
    assert table["system_id"].isna().all()
    assert table["transformers"].tolist() == [1, 0]
    assert (table["present_cost"] < apart.settlements["present_cost"]).all()
    assert_adds_up(joined)
    assert detailnet.design_site(joined, 1).layout.buildings["pole"].notna().all()
    again = detailnet.design_site(joined, 1, {"distribution.max_span_m": 45})
    assert again.settlement["technology"] == "grid"
    detailnet.save_plan(joined, land.folder / "out")
    assert audit(land.folder / "out") == ""


def test_the_radius_does_not_decide_the_cost(land):
    xy = [land.village(1200 + 330 * n, 260 * (n % 2), 8 + 9 * n, seed=n) for n in range(5)]
    xy += [*village_and_hamlet(land, OFF_GRID_M), land.village(OFF_GRID_M + 1500, 0, 150)]
    scenario = scenario_of(land, *xy)
    plans = [detailnet.run(scenario.with_settings({"clustering.radius_m": m})) for m in (60, 2000)]
    fine, coarse = (plan.settlements for plan in plans)
    assert len(fine) >= 8
    assert coarse["parent_id"].tolist() == [pd.NA, 1, 1]
    assert coarse["system_id"].tolist() == [pd.NA, 2, 3]
    assert fine["present_cost"].sum() == pytest.approx(coarse["present_cost"].sum(), rel=0.001)


@pytest.mark.parametrize(("seed", "tier"), [(0, 2), (1, 3), (2, 3), (3, 4)])
def test_the_grouping_is_within_two_percent_of_the_best_of_all(seed, tier):
    settings = {"demand.tier": tier, "distribution": QUICK}
    assert gap_to_best(random_hamlets(seed), settings)[0] < 0.02


def test_neighbours_of_different_tiers_share_a_plant_sized_for_both(land):
    demand = {"tier": 2, "urban_tier": 4, "urban_share": 0.6}
    xy = land.village(OFF_GRID_M, 0, 60, 50), land.village(OFF_GRID_M + 330, 0, 50, 70, seed=1)
    plan = detailnet.run(scenario_of(land, *xy, demand=demand, costs={"minigrid_site_price": 3e4}))
    table, pack = plan.settlements, detailnet.design_site(plan, 1)
    assert table[["tier", "system_id"]].to_numpy().tolist() == [[4, 0], [2, 0]]
    shapes, share = plan.hours["load_shapes"], table["demand_kwh"][1] / table["demand_kwh"].sum()
    assert round(share, 1) == 0.1
    mixed = 0.9 * tier_shape(4) + 0.1 * tier_shape(2)
    np.testing.assert_allclose(shapes[table["load_shape"]], [mixed, mixed])
    assert pack.warnings == []
    assert_adds_up(plan)


def propose_one_group(case, loads, *more):
    return replace(propose_groups(case, loads, *more), group=np.zeros(len(loads), int))


def test_a_hamlet_that_is_trimmed_whole_has_home_systems_of_its_own_tier(land, monkeypatch):
    xy = land.village(OFF_GRID_M, 0, 120), [(OFF_GRID_M + 1500, 0)]
    scenario = scenario_of(land, *xy, demand={"tier": 1, "urban_tier": 3, "urban_share": 0.9})
    apart = detailnet.run(scenario.with_settings(APART))
    monkeypatch.setattr(stages, "propose_groups", propose_one_group)
    monkeypatch.setattr(choice._Revision, "of", lambda _, candidates: candidates)
    plan = detailnet.run(scenario)
    assert plan.settlements["lcoe_alone"].notna().all()
    assert plan.settlements["tier"].tolist() == [3, 1]
    names = ["technology", "present_cost", "investment", "pv_kw", "trimmed_kw", "shared_with"]
    pd.testing.assert_frame_equal(plan.settlements[names], apart.settlements[names], rtol=0.005)
    ours, alone = (each.bill[each.bill["settlement_id"] == 1] for each in (plan, apart))
    np.testing.assert_allclose(ours[["quantity", "unit_price"]], alone[["quantity", "unit_price"]])
    assert_adds_up(plan)


def test_a_hamlet_that_its_group_would_trim_keeps_a_plant_of_its_own(land, monkeypatch):
    far_hamlet = land.village(OFF_GRID_M + 30_000, 0, 12, seed=1)
    scenario = scenario_of(land, *village_and_hamlet(land, OFF_GRID_M), far_hamlet)
    unforced = detailnet.run(scenario).settlements
    monkeypatch.setattr(stages, "propose_groups", propose_one_group)
    table = detailnet.run(scenario).settlements
    assert table["system_id"].tolist() == [0, 0, 2]
    np.testing.assert_allclose(table["present_cost"], unforced["present_cost"])


def test_a_trimmed_hamlet_that_stays_in_its_group_pays_no_more_than_its_own_plant(
    land, monkeypatch
):
    xy = [*village_and_hamlet(land, 1500), land.village(30_000, 0, 12, seed=1)]
    scenario = scenario_of(land, *xy)
    alone = detailnet.run(scenario).settlements.iloc[2]
    monkeypatch.setattr(stages, "propose_groups", propose_one_group)
    monkeypatch.setattr(choice._Revision, "of", lambda _, candidates: candidates)
    plan = detailnet.run(scenario)
    assert alone["technology"] == "minigrid_hybrid"
    assert plan.settlements["technology"].tolist() == ["grid", "grid", "standalone_pv"]
    assert 0.9 * alone["lcoe"] < plan.settlements["lcoe"][2] <= alone["lcoe"]
    assert_adds_up(plan)


def test_a_group_that_the_grid_misses_is_grouped_again_without_it(land):
    xy = [*village_and_hamlet(land, 3000), land.village(2380, 0, 120), land.village(1995, 0, 12)]
    wall = [(500, -90_000), (1500, -90_000), (1500, 90_000), (500, 90_000)]
    scenario = scenario_of(land, *xy)
    assert detailnet.run(scenario).settlements["shared_with"].tolist() == [3] * 4
    cut_off = scenario.with_settings({"inputs.no_go": land.shapes("wall", "Polygon", wall)})
    table = detailnet.run(cut_off).settlements
    assert table["technology"].tolist() == ["minigrid_hybrid"] * 4
    assert table["system_id"].tolist() == [0, 0, 2, 2]


def test_a_refusal_for_voltage_is_still_told_once_a_group_is_divided(land, monkeypatch):
    monkeypatch.setattr(choice, "LEAST_SPLIT_TO_EXTEND", 1)
    xy = [*village_and_hamlet(land, 3000), land.village(2380, 0, 120), land.village(1995, 0, 12)]
    grid = land.shapes("full", "LineString", [(0, -3000), (0, 3000)], voltage_pu=[0.9])
    table = detailnet.run(scenario_of(land, *xy, inputs={"grid": grid})).settlements
    assert table["system_id"].tolist() == [0, 0, 2, 2]
    assert table["extension_limited"].all()


def test_the_least_size_of_a_minigrid_counts_the_whole_system(land):
    xy = [land.village(OFF_GRID_M + 400 * n, 0, 45, seed=n) for n in range(2)]
    scenario = scenario_of(land, *xy, minigrid={"min_connections": 100})
    joined, apart = (detailnet.run(scenario.with_settings(each)) for each in ({}, APART))
    assert set(apart.settlements["technology"]) == {"standalone_pv"}
    assert joined.settlements["technology"].tolist() == ["minigrid_hybrid"] * 2
    assert joined.settlements["connections"].max() < 100


def test_a_system_is_served_in_one_step_and_later_takes_the_grid(land, audit):
    steps = {"years": [2030, 2035], "max_grid_connections_per_year": [0]}
    plan = detailnet.run(scenario_of(land, *village_and_hamlet(land, 1500), plan=steps))
    table = plan.settlements
    assert table["technology_2030"].tolist() == ["minigrid_hybrid"] * 2
    assert table["technology"].tolist() == ["grid"] * 2
    assert (plan.nodes["kind"] == "retired_plant").sum() == 1
    assert_adds_up(plan)
    detailnet.save_plan(plan, land.folder / "out")
    assert audit(land.folder / "out") == ""


def test_a_grid_with_little_to_spare_is_not_lost_by_joining(land):
    xy = [land.village(1500, 560 * n, 120, seed=n) for n in range(2)]
    grid = land.shapes("weak", "LineString", [(0, -3000), (0, 3000)], capacity_kw=[55])
    plan = detailnet.run(scenario_of(land, *xy, inputs={"grid": grid}))
    assert sorted(plan.settlements["technology"]) == ["grid", "minigrid_hybrid"]


def test_each_surveyed_site_keeps_its_plant(land):
    places = land.degrees([(OFF_GRID_M - 130, 0), (OFF_GRID_M + 440, 0)])
    sites = {"plant_positions": [{"lon": lon, "lat": lat} for lon, lat in places]}
    nodes = detailnet.run(
        scenario_of(land, *village_and_hamlet(land, OFF_GRID_M), plan=sites)
    ).nodes
    plants = nodes.geometry[nodes["kind"] == "plant"].get_coordinates()
    np.testing.assert_allclose(plants, places, atol=1e-7)


def test_no_line_joins_neighbours_across_closed_ground(land):
    strip = np.add([(200, -9000), (260, -9000), (260, 9000), (200, 9000)], [OFF_GRID_M, 0])
    inputs = {"no_go": land.shapes("reserve", "Polygon", strip)}
    plan = detailnet.run(scenario_of(land, *village_and_hamlet(land, OFF_GRID_M), inputs=inputs))
    assert plan.settlements["system_id"].tolist() == [0, 1]


def test_settlements_that_clearly_gain_are_laid_out_in_their_group_only(land, monkeypatch):
    drawn, lay_out = [], candidates.lay_out

    def counting(needs, rows, *more):
        drawn.extend(needs.case.settlements.table["buildings"][rows])
        return lay_out(needs, rows, *more)

    monkeypatch.setattr(candidates, "lay_out", counting)
    scenario = scenario_of(land, *village_and_hamlet(land, 1500))
    joined = detailnet.run(scenario).settlements
    assert drawn == [132]
    apart = detailnet.run(scenario.with_settings(APART)).settlements
    for name in ("lcoe_minigrid_hybrid", "grid_lcoe_without_line"):
        np.testing.assert_allclose(joined[name], apart[name], rtol=0.04)


@pytest.mark.parametrize("x", [2500, OFF_GRID_M])
def test_none_pays_more_than_off_the_grid_alone_among_mixed_tiers(land, x):
    rng = np.random.default_rng(0)
    sizes = [150, 60, 30, 12, 6, 3, 2, 1, 1]
    xy = [
        land.village(x + 430 * (n % 3), 430 * (n // 3), size, 8 * size**0.5, seed=n)
        for n, size in enumerate(rng.permutation(sizes))
    ]
    scenario = scenario_of(land, *xy, demand={"tier": 2, "urban_tier": 4, "urban_share": 0.55})
    joined = detailnet.run(scenario)
    apart = detailnet.run(scenario.with_settings(APART)).settlements
    alone = apart.filter(regex="^lcoe_(minigrid|standalone)").min(axis=1)
    assert joined.settlements["shared_with"].max() >= 4
    assert (joined.settlements["lcoe"] <= alone * (1 + 1e-9)).all()
    assert_adds_up(joined)
