"""The MV network of whole plans."""

import numpy as np
import pandas as pd
import pytest

import detailnet
from detailnet.routing.tree.rooted import hang_from

ORDINARY_PRICE_PER_M = 7


def run(scenario, **changes):
    settings = {name.replace("__", "."): value for name, value in changes.items()}
    return detailnet.run(scenario.with_settings(settings), workers=1)


def strung_out(land, **inputs):
    """A village long enough for MV of its own, 1 km from a grid line."""
    xy = np.vstack([land.village(1000 + 180 * at, 0, 12, 60, seed=at) for at in range(16)])
    grid = land.shapes("grid", "LineString", [(0, -3000), (0, 3000)])
    inputs = {"buildings": land.points("buildings", xy), "grid": grid, **inputs}
    return land.scenario(inputs=inputs, plan={"technologies": ["grid"]}, demand={"tier": 4})


def bought(plan, item):
    return plan.bill["total"][plan.bill["item"].str.startswith(item)].sum()


def test_level_ground_changes_no_price_and_trees_cost_the_same_inside_and_between(land):
    plain = run(strung_out(land))
    level = run(strung_out(land, elevation=land.raster("height", np.full((40, 40), 900))))
    assert level.summary["investment"] == plain.summary["investment"]
    assert bought(level, "Terrain") == 0

    wood = run(strung_out(land, land_cover=land.raster("cover", np.full((40, 40), 2))))
    mv = wood.lines[wood.lines["level"] != "lv"]
    assert set(mv["level"]) == {"mv", "extension"}
    np.testing.assert_allclose(mv["weighted_m"], mv["length_m"] * 4 / 3)
    assert bought(wood, "Terrain") == pytest.approx(mv["length_m"].sum() / 3 * ORDINARY_PRICE_PER_M)


def test_the_size_of_a_cell_does_not_decide(land):
    road = land.shapes("roads", "LineString", [(-50, 20), (3100, 470)], highway=["primary"])
    river = land.shapes("water", "LineString", [(1400, -6000), (1700, 6000)])
    village = land.points("village", land.village(3000, 400, 90))
    scenario = land.district(inputs={"buildings": village, "roads": road, "water": river})
    scenario = scenario.with_settings({"plan.technologies": ["grid", "standalone_pv"]})
    plans = [run(scenario, routing__cell_m=cell_m) for cell_m in (100, 40, 10)]
    assert {one.settlements["technology"][0] for one in plans} == {"grid"}
    lines = [one.bill["total"][one.bill["part"] == "extension"].sum() for one in plans]
    assert max(lines) < 1.1 * min(lines)
    investment = [one.summary["investment"] for one in plans]
    assert max(investment) < 1.05 * min(investment)
    routed = plans[-1].lines[plans[-1].lines["level"] == "extension"]
    assert routed["weighted_m"].sum() / routed["length_m"].sum() == pytest.approx(0.8, abs=0.02)


def test_a_line_keeps_clear_of_the_houses_and_the_road_that_it_follows(land):
    houses = [(x, y) for x in range(400, 2400, 330) for y in (-9, 0, 9)]
    xy = np.vstack([land.village(3000, 0, 90), houses])
    inputs = {
        "buildings": land.points("houses", xy, demand_kwh=[800] * 90 + [1] * len(houses)),
        "grid": land.shapes("tap", "LineString", [(0, -1), (0, 1)]),
        "roads": land.shapes("road", "LineString", [(0, 0), (2800, 0)], highway=["primary"]),
    }
    plan = run(land.scenario(inputs=inputs))
    lines, nodes, buildings = (
        one.to_crs(32636) for one in (plan.lines, plan.nodes, plan.buildings)
    )
    routed = lines[lines["level"] == "extension"]
    assert routed.length.sum() > 2800
    assert buildings.distance(routed.union_all()).min() > 4.5
    poles = nodes.geometry[routed["to_node"]]
    assert (abs(poles.y[poles.x < 502_800] - 300_000) > 2).all()
    assert bought(plan, "Roadside saving") < 0
    assert detailnet.design_site(plan, routed["settlement_id"].iloc[0]).finance is not None
    stays = plan.bill["quantity"][plan.bill["item"].str.startswith("MV stay")].sum()
    assert stays == pytest.approx(nodes["stays"][nodes["level"] == "mv"].sum())


def test_the_bill_has_the_conductors_as_drawn_over_two_steps(land):
    scenario = strung_out(land)
    plan = run(scenario, plan__years=[2030, 2035], catalogue__mv_kv=3.3, demand__tier=5)
    mv = plan.lines[plan.lines["level"] != "lv"]
    assert mv[mv["level"] == "mv"]["conductor"].nunique() > 1
    item = plan.bill["item"].str.extract(r"((?:Twin )?ACSR [\d/]+)")[0]
    assert (plan.bill["quantity"] > 0).all()
    billed = plan.bill["quantity"].groupby(item).sum().to_dict()
    assert billed == pytest.approx(mv.groupby("conductor")["length_m"].sum().to_dict())


@pytest.fixture(scope="module")
def district(module_land):
    return run(module_land.district(), routing__max_extension_km=8, costs__minigrid_site_price=0)


def test_ranks_follow_the_lines_outward_from_taps_and_plants(district):
    nodes, lines = district.nodes, district.lines
    assert {"tap", "plant", "transformer"} <= set(nodes["kind"])
    ranks = pd.concat([nodes["build_rank"].dropna(), lines["build_rank"]])
    assert sorted(ranks) == list(range(1, len(ranks) + 1))
    assert nodes["build_rank"].notna().equals(nodes["kind"].isin(["transformer", "plant"]))
    roots = np.flatnonzero(nodes["kind"].isin(["tap", "plant"]))
    tree = hang_from(roots, lines["from_node"].to_numpy(), lines["to_node"].to_numpy(), len(nodes))
    into = np.append(lines["build_rank"].to_numpy(float), 0)[tree.edge]
    own = nodes["build_rank"].to_numpy(float, na_value=np.nan)[tree.node]
    assert not (own <= into).any()
    assert (into > np.fmax(into, own)[tree.parent])[len(roots) :].all()


def test_the_curve_ends_at_all_connections_and_all_spending(district):
    curve, table, bill = district.summary["build_order"], district.settlements, district.bill
    wired = table[table["technology"].str.match("grid|minigrid")]
    connections = (wired["connections"] - wired["trimmed_connections"]).sum()
    assert curve["connections"][-1] == pytest.approx(connections, abs=0.1)
    networks = bill[~bill["technology"].str.startswith("standalone")]
    assert curve["spending"][-1] == pytest.approx(networks["total"].sum())
    assert (np.diff(curve["connections"]) >= 0).all()


def test_the_report_gives_each_taps_load_and_the_curve(district, tmp_path):
    nodes = district.nodes
    load_kw = nodes["load_kw"][nodes["kind"] == "transformer"].sum()
    assert load_kw < nodes["added_kw"].sum() < 1.01 * load_kw
    detailnet.save_plan(district, tmp_path / "plan")
    page = (tmp_path / "plan" / "report.html").read_text(encoding="utf-8")
    assert "Load added" in page
    assert 'data-chart="build_order"' in page


def test_a_plan_keeps_to_the_stated_capacity_and_voltage(land):
    line = [(0, -3000), (0, 3000)]
    grid = land.shapes("weak", "LineString", line, capacity_kw=[45], voltage_pu=[0.98])
    scenario = land.district(inputs={"grid": grid})
    plan = run(scenario, plan__technologies=["grid", "standalone_pv"])
    taps = plan.nodes[plan.nodes["kind"] == "tap"]
    assert 0 < taps["added_kw"].sum() <= 45
    assert set(taps["voltage_pu"].round(6)) == {0.98}
    assert set(taps["capacity_kw"]) == {45}
    assert plan.settlements["extension_limited"].any()
    light = run(scenario, plan__detail="light")
    assert sum("capacity_kw and voltage_pu" in text for text in light.summary["warnings"]) == 1
