"""The `engineered` level from files to files."""

import runpy
import tomllib

import geopandas as gpd
import numpy as np
import pandapower
import pandas as pd
import pytest

import detailnet

HYBRID_ONLY = {"technologies": ["minigrid_hybrid"]}


def with_buildings(land, *xy, **sections):
    buildings = land.points("own", np.vstack(xy))
    return land.district(**sections).with_settings({"inputs.buildings": buildings})


def pandapower_voltages(nodes, lines, catalogue, kv, sources, loads):
    """Solve one voltage level as the manual says, from the written tables alone."""
    cables = pd.DataFrame(catalogue["lv_conductors"] + catalogue["mv_conductors"])
    cables = cables.set_index("name").loc[lines["conductor"]]
    loop = np.where(cables["phases"] == 1, 6, 1)
    hot = 1 + 0.00403 * (catalogue["conductor_temperature_c"] - 20)
    nodes = nodes.loc[np.union1d(lines["from_node"], lines["to_node"])]
    net = pandapower.create_empty_network()
    pandapower.create_buses(net, len(nodes), kv, index=nodes.index)
    for source in nodes.index[nodes["kind"].isin(sources)]:
        pandapower.create_ext_grid(net, source)
    megawatts = nodes["load_kw"][nodes["kind"] == loads] / 1000
    reactive = megawatts * np.tan(np.arccos(catalogue["power_factor"]))
    pandapower.create_loads(net, megawatts.index, megawatts, q_mvar=reactive)
    pandapower.create_lines_from_parameters(
        net,
        lines["from_node"].to_numpy(),
        lines["to_node"].to_numpy(),
        lines["length_m"].to_numpy() / 1000,
        cables["resistance_ohm_per_km"].to_numpy() * hot * loop,
        cables["reactance_ohm_per_km"].to_numpy() * loop,
        0,
        cables["ampacity_a"].to_numpy() / 1000 / np.where(loop > 1, 3, 1),
    )
    pandapower.runpp(net, numba=False, init="flat")
    assert net.res_line["loading_percent"].max() <= 100
    return net.res_bus["vm_pu"]


def test_pandapower_finds_the_written_voltages(land):
    towns = [land.village(12_000, 0, 900, 700), land.village(90_000, 0, 500, 900, seed=1)]
    scenario = with_buildings(land, *towns, catalogue={"mv_kv": 11})
    out = land.folder / "out"
    detailnet.save_plan(detailnet.run(scenario), out)
    catalogue = tomllib.loads((out / "resolved.toml").read_text(encoding="utf-8"))["catalogue"]
    nodes = gpd.read_file(out / "plan.gpkg", layer="nodes").set_index("node_id")
    lines = gpd.read_file(out / "plan.gpkg", layer="lines")
    assert {"tap", "plant"} <= set(nodes["kind"])

    lv = lines["level"] == "lv"
    for kv, own, sources, loads in (
        (0.4, lv, ["transformer", "plant"], "pole"),
        (11, ~lv, ["tap", "plant"], "transformer"),
    ):
        theirs = pandapower_voltages(nodes, lines[own], catalogue, kv, sources, loads)
        loaded = theirs.index[nodes["kind"][theirs.index] == loads]
        assert theirs[loaded].min() < 0.97
        np.testing.assert_allclose(nodes["voltage_pu"][loaded], theirs[loaded], atol=2e-4)


def test_villages_that_cannot_pay_alone_share_a_line(land):
    villages = [land.village(14_000, 700 * n, 90, seed=n) for n in range(4)]
    alone = detailnet.run(with_buildings(land, *villages, routing={"share_lines": False}))
    together = detailnet.run(with_buildings(land, *villages))
    assert set(alone.settlements["technology"]) == {"minigrid_hybrid"}
    table = together.settlements
    assert set(table["technology"]) == {"grid"}
    assert (table["mv_budget_m"] < 13_000).all()
    assert (table["lcoe"] < alone.settlements["lcoe"]).all()
    extension_m = together.lines["length_m"][together.lines["level"] == "extension"].sum()
    assert table["extension_m"].sum() == pytest.approx(extension_m)


def test_an_outlier_gets_a_solar_home_system_and_is_counted_so(land):
    xy = land.village(60_000, 0, 120), [(60_280, 0), (60_470, 0)]
    scenario = with_buildings(land, *xy, demand={"tier": 2})
    plan = detailnet.run(scenario)
    whole = detailnet.run(scenario.with_settings({"distribution.trim_outliers": False}))
    assert list(plan.buildings["technology"][-3:]) == ["minigrid_hybrid", *["standalone_pv"] * 2]
    systems = plan.summary["by_technology"]["standalone_pv"]
    household_kw = 219 * plan.settlements["home_wp_per_kwh"][0] / 1000
    assert (systems["settlements"], systems["buildings"]) == (0, 2)
    assert systems["investment"] == pytest.approx(2 * 1.035**10 * household_kw * 4470)
    assert plan.settlements["lcoe"][0] < whole.settlements["lcoe"][0]


@pytest.fixture
def sprawl(land):
    """Two dense villages 4 km apart, chained into one settlement by a row of farms."""
    farms = np.column_stack([np.arange(200, 3900, 180) + 90_000, np.zeros(21)])
    return land.village(90_000, 0, 700), land.village(94_000, 0, 700, seed=1), farms


@pytest.mark.parametrize("join", [False, True])
def test_a_sprawl_is_split_where_that_is_cheaper(land, sprawl, join):
    rules = {"join_settlements": join}
    split = detailnet.run(with_buildings(land, *sprawl, plan=HYBRID_ONLY, distribution=rules))
    whole = detailnet.run(
        with_buildings(land, *sprawl, plan=HYBRID_ONLY, distribution={"split_sprawl": False})
    )
    table = split.settlements
    assert table[["settlement_id", "parent_id"]].to_numpy().tolist() == [[1, 0], [2, 0]]
    assert len(split.buildings) == len(whole.buildings) == 1421
    assert table["demand_kwh"].sum() == pytest.approx(whole.settlements["demand_kwh"][0])
    assert table["present_cost"].sum() < whole.settlements["present_cost"][0]


def test_a_sprawl_stays_whole_where_plants_are_dear(land, sprawl):
    costs = {"minigrid_site_price": 500_000}
    plan = detailnet.run(with_buildings(land, *sprawl, plan=HYBRID_ONLY, costs=costs))
    assert plan.settlements["parent_id"].isna().tolist() == [True]


def test_computed_losses_are_paid_for(land):
    village = detailnet.run(land.district()).settlements.iloc[0]
    lost = village.loss_share + village.extension_loss_share
    assert 0.02 < lost < 0.07
    wired_kwh = village.demand_kwh - village.trimmed_demand_kwh
    assert village.energy_cost == pytest.approx(0.1 * wired_kwh / (1 - lost))


def test_a_limit_that_cannot_be_kept_is_named_with_its_place(land):
    inputs = {"buildings": land.points("mill", land.village(0, 0, 9), demand_kwh=[2e6, *[800] * 8])}
    with pytest.raises(
        detailnet.InfeasibleDesign, match=r"settlement 0 near lat 2\.71.*load exceeds"
    ):
        detailnet.run(land.scenario(inputs=inputs, plan=HYBRID_ONLY))
    plan = detailnet.run(land.scenario(inputs=inputs, distribution={"trim_outliers": False}))
    assert list(plan.settlements["technology"]) == ["standalone_pv"]
    assert any("meets the limits" in warning for warning in plan.summary["warnings"])


@pytest.mark.parametrize("detail", ["full", "engineered"])
def test_a_surveyed_plant_stays_where_it_is(land, detail):
    lon, lat = land.degrees([(19_150, 9000)])[0]
    settings = {"detail": detail, "plant_positions": [{"lon": lon, "lat": lat}]}
    nodes = detailnet.run(land.district(plan=settings)).nodes
    (plant,) = nodes.geometry[nodes["kind"] == "plant"]
    assert (plant.x, plant.y) == pytest.approx((lon, lat), abs=1e-7)


def test_benins_demand_sizes_an_engineered_minigrid(land):
    plan = detailnet.run(
        with_buildings(
            land,
            land.village(90_000, 0, 300),
            inputs={"facilities": land.points("clinics", [(90_000, 0)], type="clinic")},
            demand={"model": "benin"},
            plan=HYBRID_ONLY,
        )
    )
    village = plan.settlements.iloc[0]
    assert (village.dem_agri, village.dem_pub) == (4500, 4000)
    today_kwh = village.dem_res + village.dem_comm + 8500
    assert village.demand_kwh == pytest.approx(today_kwh * (1.027 * 1.015) ** 10)
    assert village.pv_kw * 2000 > village.demand_kwh
    assert plan.nodes["load_kw"][plan.nodes["kind"] == "plant"].sum() > village.peak_kw


@pytest.mark.slow
def test_awach_costs_a_fifth_less_to_wire_than_by_the_papers_method(shared):
    def yardstick(detail):
        settings = {"plan.detail": detail, "plan.technologies": ["minigrid_hybrid"]}
        settings |= {"distribution.follow_roads": False, "distribution.trim_outliers": False}
        settings |= {"distribution.avoid_roofs": False, "distribution.join_settlements": False}
        plan = detailnet.run(detailnet.load_scenario(shared / "scenarios/awach.toml", settings))
        lv, mv = (plan.lines["length_m"][plan.lines["level"] == level] for level in ("lv", "mv"))
        poles = (plan.nodes["kind"] == "pole").sum() + (np.ceil(lv / 50.001) - 1).clip(0).sum()
        return 90 * poles + 2.45 * lv.sum() + 7 * mv.sum() + plan.settlements["drop_m"].sum()

    assert yardstick("engineered") < 0.8 * yardstick("full")


def test_the_default_catalogue_wires_a_town_of_thirty_megawatts(land):
    inputs = {"buildings": land.points("town", land.village(0, 0, 900, 2500), demand_kwh=140_000)}
    central = {"clustering": {"radius_m": 900}, "distribution": {"plot_m2_per_kwp": 0}}
    plan = detailnet.run(land.scenario(inputs=inputs, plan=HYBRID_ONLY, **central))
    assert plan.settlements["peak_kw"].sum() > 30_000
    assert plan.lines["loading"].max() <= 1


def test_the_papers_prices_move_the_default_catalogue(land):
    plan = detailnet.run(land.district(costs={"mv_price_per_km": 14_000, "lv_price_per_km": 8500}))
    assert plan.scenario.catalogue.ordinary_mv_price_per_m == pytest.approx(14)
    assert plan.scenario.catalogue.lv_pole_price == pytest.approx(180)
    bare = 180 / (1 + 0.6 * plan.scenario.catalogue.lv_stays_included)
    assert np.allclose(plan.bill.query("item == 'LV pole'")["unit_price"], bare)
    assert detailnet.run(plan.scenario).summary["investment"] == plan.summary["investment"]


def test_a_large_plant_gives_way_to_enough_transformers(land):
    steps = {"years": [2030, 2035], "max_grid_connections_per_year": [0]}
    catalogue = {"transformers": [{"kva": 15, "price": 2400}]}
    plan = detailnet.run(land.district(plan=steps, catalogue=catalogue))
    transformers = plan.nodes.query("kind == 'transformer' and settlement_id == 0")
    assert transformers["rating_kva"].max() > 15
    assert transformers["loading"].max() <= 1
    bought = plan.bill.query("settlement_id == 0 and item == 'Transformer 15 kVA'")["quantity"]
    assert bought.sum() * 15 == transformers["rating_kva"].sum()


def test_each_meter_has_its_load_phase_and_voltage(land):
    plan = detailnet.run(land.district())
    meters, others = (
        plan.buildings[plan.buildings["node_id"].isna() == no] for no in (False, True)
    )
    assert set(meters["phase"]) == {"A", "B", "C"}
    assert meters["voltage_pu"].between(0.9, 1.05).all()
    assert len(others) and others[["phase", "voltage_pu"]].isna().all(axis=None)
    wired = plan.settlements.query("technology != 'standalone_pv' and trimmed_buildings == 0")
    sums = meters.groupby("settlement_id")[["peak_kw", "connections"]].sum()
    assert np.allclose(sums.loc[wired["settlement_id"]], wired[["peak_kw", "connections"]])
    is_source = plan.nodes["kind"].isin(["transformer", "plant"])
    assert plan.nodes["tap_boost"].notna().equals(is_source)
    assert plan.summary["search_effort"] == 1


def test_a_plan_says_which_fuses_its_inverter_cannot_blow(land):
    plan = detailnet.run(with_buildings(land, land.village(90_000, 0, 150, 350), plan=HYBRID_ONLY))
    fault_a = 1.5 * plan.settlements["inverter_kw"][0] / (3**0.5 * 0.4)
    fused = plan.lines.dropna(subset="fuse_a")
    assert fused["inverter_trips"].tolist() == (3 * fused["fuse_a"] > fault_a).tolist()
    assert 0 < plan.lines["inverter_trips"].sum() < len(fused)


def test_counting_losses_lowers_a_minigrids_present_cost(land):
    scenario = with_buildings(land, land.village(90_000, 0, 250), plan=HYBRID_ONLY)
    counted, ignored = (
        detailnet.run(scenario.with_settings({"distribution.count_losses": on})).settlements.iloc[0]
        for on in (True, False)
    )
    assert counted["loss_share"] < ignored["loss_share"]
    assert counted["network_investment"] > ignored["network_investment"]
    assert counted["present_cost"] < ignored["present_cost"]


@pytest.mark.parametrize(
    "steps", [{}, {"years": [2030, 2035], "max_grid_connections_per_year": [0]}]
)
def test_the_independent_inspection_finds_the_same_voltages_and_no_fault(land, shared, steps):
    """Towns on the grid and off it, each with a mill; in steps, the grid takes a mini-grid over."""
    inspection = runpy.run_path(str(shared / "inspection.py"))
    xy = np.vstack([land.village(6000, 0, 300, 600), land.village(90_000, 0, 300, 800, seed=1)])
    demand_kwh = np.where(np.arange(600) % 300, np.nan, 60_000)
    inputs = {"buildings": land.points("towns", xy, demand_kwh=demand_kwh)}
    plan = detailnet.run(
        land.district(plan=steps, demand={"tier": 4}).with_settings(
            {"inputs.buildings": inputs["buildings"], "catalogue.mv_kv": 11}
        )
    )
    detailnet.save_plan(plan, land.folder / "out")
    faults, figures = inspection["inspect"](land.folder / "out")
    assert not any(count for name, count in faults.items() if "plots" not in name), faults
    assert figures["lowest voltage at a meter"] == pytest.approx(
        plan.buildings["voltage_pu"].min(), abs=6e-4
    )
    assert plan.buildings["voltage_pu"].min() >= 0.9
    assert (plan.buildings["phase"] == "ABC").sum() == 2
    assert {"tap", "plant", *["retired_plant"] * bool(steps)} <= set(plan.nodes["kind"])
