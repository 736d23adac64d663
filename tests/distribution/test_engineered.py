import pickle

import geopandas as gpd
import numpy as np
import pandapower
import pytest
import shapely

from detailnet.core.network import Network, bill_totals
from detailnet.distribution import (
    electrify,
    engineered,
    lay_out_engineered,
    lay_out_paper,
    solve_mv,
)
from detailnet.distribution.conversion import retire_plants
from detailnet.distribution.electrical import commissioning, duty
from detailnet.distribution.electrical.commissioning import commission
from detailnet.distribution.problem import choose_effort
from detailnet.distribution.search import refining
from detailnet.errors import DesignWarning, InputError
from detailnet.scenario.catalogue import Catalogue
from detailnet.scenario.distribution import DistributionSettings

pytestmark = pytest.mark.filterwarnings("error::detailnet.errors.DesignWarning")
SETTINGS, CATALOGUE = DistributionSettings(), Catalogue()
LOADS = ["x", "y", "peak_kw", "customers"]


def design(buildings, settings=SETTINGS, catalogue=CATALOGUE, **options):
    """Both layouts, checked against every rule that a sound one keeps."""
    grid, minigrid = lay_out_engineered(buildings, settings, catalogue, **options)
    for layout, plants in ((grid, 0), (minigrid, 1)):
        nodes, lines = layout.network.nodes, layout.network.lines
        count, wired = len(layout.settlements), layout.building_node >= 0
        assert set(layout.settlements.problem) <= {""}
        assert len(set(layout.network.trees())) == count == len(nodes) - len(lines)
        assert (nodes.kind == "plant").sum() == plants * count

        poles, homes = nodes.loc[layout.building_node[wired]], buildings[wired]
        assert (poles.kind + poles.level == "polelv").all()
        assert np.array_equal(poles.settlement, homes.settlement)
        drop_m = np.hypot(poles.x.values - homes.x, poles.y.values - homes.y)
        assert (drop_m <= settings.max_drop_m).all()
        assert (poles.index.value_counts() <= settings.max_drops_per_pole).all()

        lv = lines[lines.level == "lv"]
        assert lv.length_m.between(0.5, settings.max_span_m + 1e-6).all()
        assert (poles.voltage_pu >= 1 - settings.max_voltage_drop).all()
        assert (lines.loading <= 1).all()
        assert not (nodes.loading > settings.max_transformer_loading).any()
        meters = layout.services.assign(
            **buildings[LOADS].reset_index(drop=True), node_id=layout.building_node
        )
        if not plants:  # the grid comes at the least voltage that the layout asks for
            nodes = nodes.assign(voltage_pu=nodes.min_voltage_pu)
            assert not (nodes.min_voltage_pu > 1 - settings.max_meter_drop / 2).any()
        meter_pu = commission(Network(nodes, lines), meters[wired], settings, catalogue)[1]
        assert (meter_pu >= 1 - settings.max_meter_drop).all()
        tree = Network(nodes, lv).trees()
        assert (np.bincount(tree, nodes.kind != "pole")[tree[nodes.level == "lv"]] == 1).all()
    return grid, minigrid


@pytest.fixture(scope="module")
def layouts(district):
    return design(district)


def row_of_houses(buildings_at, length_m, **loads):
    x = np.arange(0, length_m + 1, 25)
    return buildings_at(np.column_stack([x, np.zeros_like(x)]), **loads)


def positions(layout):
    return shapely.points(layout.network.nodes[["x", "y"]])


def test_pandapower_agrees_from_the_tables_alone(layouts):
    nodes, lines = layouts[1].network.nodes, layouts[1].network.lines
    lines = lines[lines.level == "lv"]
    cables = [{one.name: one for one in CATALOGUE.lv_conductors}[name] for name in lines.conductor]
    single = np.array([cable.phases == 1 for cable in cables])
    assert 0 < single.sum() < len(single)
    net = pandapower.create_empty_network()
    pandapower.create_buses(net, len(nodes), 0.4, index=nodes.index)
    for source in nodes.index[nodes.kind != "pole"]:
        pandapower.create_ext_grid(net, source)
    poles = nodes[(nodes.kind == "pole") & (nodes.level == "lv")]
    megawatts = poles.load_kw / 1000
    pandapower.create_loads(net, poles.index, megawatts, q_mvar=megawatts * 0.4843)
    pandapower.create_lines_from_parameters(
        net,
        lines.from_node,
        lines.to_node,
        lines.length_m / 1000,
        np.where(single, 6, 1) * [cable.resistance_ohm_per_km * 1.2015 for cable in cables],
        np.where(single, 6, 1) * [cable.reactance_ohm_per_km for cable in cables],
        0,
        np.where(single, 1 / 3, 1) * [cable.ampacity_a / 1000 for cable in cables],
    )
    pandapower.runpp(net, numba=False, init="flat")
    assert np.allclose(net.res_bus.vm_pu[poles.index], poles.voltage_pu, rtol=0, atol=1e-5)
    assert np.allclose(net.res_line.loading_percent / 100, lines.loading, atol=1e-4)
    assert 1000 * net.res_line.pl_mw.sum() == pytest.approx(lines.loss_kw.sum(), rel=1e-3)


def test_the_limit_at_the_meter_is_used_and_not_wasted_on_thick_cable(layouts):
    assert layouts[0].network.nodes.min_voltage_pu.max() > 0.945


def test_every_line_carries_the_coincident_peak_of_the_customers_beyond_it(district, layouts):
    grid = layouts[0]
    nodes, lines = grid.network.nodes, grid.network.lines
    customers = np.bincount(grid.building_node, district.customers, len(nodes))
    own_peaks = np.bincount(grid.building_node, district.peak_kw / 0.35, len(nodes))
    carried, lines = nodes.load_kw.to_numpy(copy=True), lines[lines.level == "lv"]
    for parent, child in zip(lines.from_node[::-1], lines.to_node[::-1], strict=True):
        factor = 0.35 + 0.65 / np.sqrt(customers[child])
        assert carried[child] == pytest.approx(factor * own_peaks[child], rel=1e-5)
        for sums in (customers, own_peaks, carried):
            sums[parent] += sums[child]


def test_a_lone_house_draws_its_own_peak_out_and_back(buildings_at):
    house = buildings_at([(0, 0)], peak_kw=0.35)
    _, minigrid = design(house, plant_xy={0: (535, 0)})
    lines, nodes = minigrid.network.lines, minigrid.network.nodes
    assert set(lines.conductor) == {"ABC 2x25"}
    assert lines.length_m.sum() == pytest.approx(500, abs=1)
    # 1 kW is 4.81 A at 231 V; 1 km of wire at 1.442 x 0.9 + 0.127 x 0.436 ohm: 6.51 V, or 2.82%.
    # The current is 3% higher at the voltage that results.
    assert nodes.voltage_pu.min() == pytest.approx(1 - 0.0282 * 1.03, abs=2e-4)
    # 4.96 A lose 35.4 W at the peak; the year's mean load is that of a 0.35 kW share.
    lost = 0.6 * 0.0354
    assert minigrid.settlements.loss_share[0] == pytest.approx(lost / (1 + lost), rel=0.01)


def test_only_a_large_minigrid_has_a_step_up_and_mv(layouts):
    grid, minigrid = layouts
    plants = minigrid.network.nodes.query("kind == 'plant'").sort_values("settlement")
    assert plants.level.tolist() == ["mv"] + 5 * ["lv"]
    assert plants.rating_kva.notna().tolist() == [True] + 5 * [False]
    assert minigrid.settlements.transformers.tolist()[1:] == [0] * 5
    assert grid.settlements.transformers.tolist()[1:] == [1] * 5
    assert minigrid.bill[minigrid.bill["item"].str.match("Step-up")].settlement.tolist() == [0]
    solved = solve_mv(minigrid.network, CATALOGUE)
    assert np.allclose(solved.nodes.voltage_pu, minigrid.network.nodes.voltage_pu, atol=1e-7)
    assert solved.lines.length_m.max() <= 100


def test_the_bill_prices_exactly_what_is_drawn(layouts):
    cables = {c.name: c.price_per_m for c in CATALOGUE.lv_conductors + CATALOGUE.mv_conductors}
    transformers = {one.kva: one.price for one in CATALOGUE.transformers}
    for layout in layouts:
        nodes, lines = layout.network.nodes, layout.network.lines
        included = {"lv": CATALOGUE.lv_stays_included, "mv": CATALOGUE.mv_stays_included}
        bare = nodes.level.map({"lv": 90, "mv": 250}) / (1 + 0.6 * nodes.level.map(included))
        fixed = bare * (
            (nodes.kind == "pole") & ~nodes.on_mv_pole
        ) + 0.6 * bare * nodes.stays.fillna(0)
        fixed += nodes.rating_kva.map(transformers).fillna(0)
        fuses = 10 * lines.fuse_a.notna() * np.where(lines.conductor == "ABC 2x25", 1, 3)
        cable = (
            (fuses + lines.length_m * lines.conductor.map(cables)).groupby(lines.settlement).sum()
        )
        expected = fixed.groupby(nodes.settlement).sum() + cable + layout.settlements.drop_m
        assert bill_totals(layout.bill, 6) == pytest.approx(expected.to_numpy())


def test_lv_lines_do_not_cross(layouts):
    network = layouts[0].network
    lines = network.line_geometries()[network.lines.level == "lv"]
    assert shapely.STRtree(lines).query(lines, predicate="crosses").size == 0


def yardstick(layout):
    lines, total = layout.network.lines, layout.settlements.sum(numeric_only=True)
    poles = total.poles + (np.ceil(lines.length_m[lines.level == "lv"] / 50) - 1).clip(0).sum()
    return 90 * poles + 2.45 * total.lv_m + 7 * total.mv_m + total.drop_m


def test_cheaper_than_the_paper_in_scattered_compounds(district):
    paper = yardstick(lay_out_paper(district, [8, 1, 1, 1, 1, 1], SETTINGS)[1])
    # The paper's layout heeds no roofs, and the limit at the meter takes more transformers and MV.
    for rules, most in (({}, 0.87), ({"max_meter_drop": 1, "max_transformer_loading": 1}, 0.85)):
        settings = DistributionSettings(avoid_roofs=False, **rules)
        assert yardstick(design(district, settings)[1]) < most * paper


def test_a_fifth_cheaper_than_the_paper_in_uturo(shared, buildings_at):
    footprints = gpd.read_file(shared / "data/villages/Uturo.gpkg").to_crs(32736).geometry
    houses = buildings_at(footprints.centroid.get_coordinates(), customers=1.41)
    houses["footprint"] = np.asarray(footprints)
    paper = lay_out_paper(houses, [np.ceil(1.41 * len(houses) / 300)], SETTINGS)[1]
    assert yardstick(design(houses)[1]) < 0.8 * yardstick(paper)


def test_three_far_houses_meet_at_a_steiner_point(buildings_at):
    angle = np.arange(3) * 2 * np.pi / 3
    grid, _ = design(buildings_at(325 * np.column_stack([np.cos(angle), np.sin(angle)])))
    assert grid.settlements.lv_m[0] == pytest.approx(3 * (325 - 35), rel=0.01)


def test_poles_keep_out_of_footprints_and_off_points(district):
    village = district[district.settlement == 1].assign(settlement=0)
    squares = shapely.buffer(shapely.points(village[["x", "y"]]), 6, cap_style="square")
    squares[::2] = None
    for layout in design(village.assign(footprint=squares)):
        poles = shapely.multipoints(positions(layout))
        assert shapely.distance(squares[1::2], poles).min() >= 1
        assert shapely.distance(shapely.points(village[["x", "y"]]), poles).min() >= 3


def test_a_line_goes_round_a_pond(buildings_at):
    pond = shapely.Point(200, 10).buffer(90, quad_segs=64)
    grid, _ = design(buildings_at([(0, 0), (400, 0)]), obstacles=[pond])
    assert shapely.length(shapely.intersection(grid.network.line_geometries(), pond)).sum() < 5
    assert not shapely.intersects(positions(grid), pond).any()
    assert grid.settlements.lv_m[0] < 420


@pytest.mark.parametrize(("width_m", "transformers"), [(20, 1), (140, 2)])
def test_lv_spans_a_stream_and_mv_a_river(buildings_at, width_m, transformers):
    river = shapely.box(200 - width_m / 2, -9000, 200 + width_m / 2, 9000)
    houses = buildings_at([(0, 0), (60, 10), (340, 0), (400, 30)])
    grid, _ = design(houses, obstacles=[river])
    assert not shapely.intersects(positions(grid), river).any()
    assert grid.settlements.transformers[0] == transformers


def test_a_house_far_out_in_the_water_is_told_of(buildings_at):
    lake = shapely.box(-100, -100, 100, 100)
    with pytest.warns(DesignWarning, match="1 settlements have poles in"):
        design(buildings_at([(0, 0), (170, 0)]), obstacles=[lake])


def village_on(buildings_at, taken, seed):
    """Roofs 10 m square on a jittered grid, wherever the ground is not taken."""
    rng = np.random.default_rng(seed)
    xy = np.mgrid[-500:500:25, -400:400:25].reshape(2, -1).T + rng.uniform(-7, 7, (1280, 2))
    roofs = shapely.box(*(xy - 5).T, *(xy + 5).T)
    kept = ~shapely.intersects(roofs, taken) & (rng.random(len(xy)) < 0.25)
    return buildings_at(xy[kept]).assign(footprint=roofs[kept])


@pytest.mark.parametrize("seed", range(4))
def test_a_village_cut_by_a_river_a_lake_and_no_go(buildings_at, seed):
    y = np.arange(-3000, 3000, 20)
    river = shapely.LineString(np.c_[60 * np.sin(y / 90) - 200, y]).buffer(
        (8, 18, 24, 45)[seed % 4]
    )
    lake = shapely.Point(300, -200).buffer(130)
    hook = shapely.LineString([(50, -900), (50, 250), (350, 250), (350, 80)]).buffer(15)
    houses = village_on(buildings_at, shapely.union_all([river, lake, hook]), seed)
    road = shapely.LineString([(-900, 20), (900, -30)])
    grid, minigrid = design(houses, obstacles=[river, lake], no_go=[hook], roads=[road])
    taken = shapely.union_all([river, lake, hook, *houses.footprint])
    for layout in (grid, minigrid, retire_plants(minigrid, CATALOGUE)):
        assert not shapely.intersects(positions(layout), taken).any()
        assert not shapely.intersects(layout.network.line_geometries(), hook).any()


def test_a_line_takes_the_long_way_round_no_go_but_spans_water(buildings_at):
    strip, houses = shapely.box(95, -700, 105, 900), buildings_at([(0, 0), (200, 0)])
    assert design(houses, obstacles=[strip])[0].settlements.lv_m[0] < 200
    grid, _ = design(houses, no_go=[strip])
    assert not shapely.intersects(grid.network.line_geometries(), strip).any()
    assert grid.network.lines.length_m.sum() == pytest.approx(2 * (706 - 35) + 16, rel=0.05)


def test_a_house_enclosed_by_no_go_is_served_and_told_of(buildings_at):
    ring = shapely.Point(0, 0).buffer(100).exterior.buffer(5)
    with pytest.warns(DesignWarning, match="1 settlements have lines in no_go"):
        grid, _ = design(buildings_at([(0, 0), (300, 0)]), no_go=[ring])
    assert not shapely.intersects(positions(grid), ring).any()


def test_buildings_that_would_hold_their_pole_under_a_roof_get_one_each(buildings_at):
    hall = shapely.box(-40, -200, 40, 200)  # neither house can reach the other's side
    grid, _ = design(
        buildings_at([(-12, 0), (12, 0)]).assign(footprint=[hall, None]),
        DistributionSettings(max_span_m=100),
    )
    assert not shapely.intersects(positions(grid), hall).any()


def test_meters_read_the_same_in_batches_of_trees(district, monkeypatch):
    minigrid = design(district, DistributionSettings(search_effort=0))[1]
    meters = minigrid.services.assign(**district[LOADS], node_id=minigrid.building_node)
    network, meter_pu = commission(minigrid.network, meters, SETTINGS, CATALOGUE)
    monkeypatch.setattr(commissioning, "PLACES_PER_PART", 50)
    again, again_pu = commission(minigrid.network, meters, SETTINGS, CATALOGUE)
    assert again_pu == pytest.approx(meter_pu, abs=1e-5)
    assert again.nodes.tap_boost.equals(network.nodes.tap_boost)


def test_poles_keep_off_the_roofs_of_another_batch(buildings_at, monkeypatch):
    monkeypatch.setattr(engineered, "MOST_PER_PART", 1)
    shed = shapely.box(60, -10, 140, 10)
    houses = buildings_at([(0, 0), (200, 0), (100, 0)], [0, 0, 1])
    for layout in design(houses.assign(footprint=[None, None, shed])):
        assert not shapely.intersects(positions(layout), shed).any()


def test_a_village_inside_no_go_is_wired_as_any_other_and_told_of(district):
    village = district[district.settlement == 1].assign(settlement=0)
    reserve = shapely.Point(village.x.mean(), village.y.mean()).buffer(5000)
    with pytest.warns(DesignWarning, match="1 settlements have (poles|lines) in"):
        grid, _ = design(village, no_go=[reserve])
    assert grid.settlements.transformers[0] == 1


def test_a_narrow_alley_takes_a_pole_without_a_warning(buildings_at):
    roofs = shapely.MultiPolygon([shapely.box(-90, -90, -0.8, 90), shapely.box(0.8, -90, 90, 90)])
    grid, _ = design(buildings_at([(10, 0)]).assign(footprint=[roofs]))
    assert not shapely.intersects(positions(grid), roofs).any()


@pytest.mark.parametrize("gap_m", [25, 60])
def test_mv_joins_a_road_for_a_stretch_and_not_for_one_pole(buildings_at, gap_m):
    houses, plant = buildings_at([(0, 0), (10, 0)], peak_kw=20.0), {0: (3000, 0)}
    alongside = shapely.LineString([(-500, gap_m), (3500, gap_m)])
    touching = shapely.LineString([(1400, 900), (1500, gap_m), (1600, 900)])
    network = design(houses, roads=[alongside], plant_xy=plant)[1].network
    poles = network.nodes.query("level == 'mv' and kind == 'pole'")
    assert np.mean(abs(poles.y - gap_m) <= 10) > 0.85
    network = design(houses, roads=[touching], plant_xy=plant)[1].network
    assert network.nodes.query("level == 'mv' and x > 1000").y.abs().max() < gap_m - 10


def test_annealing_lowers_the_bill(district, monkeypatch):
    # A seed's luck with the transformers is as large as the gain, and larger where the meters bind
    # or where one thick feeder takes up one of a settlement's few sizes of cable.
    settings = DistributionSettings(max_meter_drop=1, max_cable_sizes=0)

    def mean_bills():
        designs = [design(district, settings, seed=seed) for seed in range(4)]
        return np.mean([[bill_totals(one.bill, 6).sum() for one in both] for both in designs], 0)

    annealed = mean_bills()
    monkeypatch.setattr(refining, "MOST_SWEEPS", 0)
    assert (annealed < mean_bills()).all()


def test_lines_follow_a_bending_road_only_when_asked(buildings_at):
    x = np.arange(-50, 1051, 10)
    road = shapely.LineString(np.column_stack([x, 30 * np.sin(x / 110)]))
    houses = buildings_at([(x, 30 * np.sin(x / 110) + 22) for x in range(0, 1001, 200)])
    gaps = []
    for follow in (True, False):
        grid, _ = design(houses, DistributionSettings(follow_roads=follow), roads=[road])
        gaps.append(shapely.distance(positions(grid), road))
    assert np.mean(gaps[0] <= 10) > 0.8 > 0.5 > np.mean(gaps[1] <= 10)
    assert gaps[0].min() >= 3


def test_a_branch_is_trimmed_unless_its_buildings_pay_for_it_together(buildings_at):
    # Each arm is some 400 m of line, or 1,700: more than one house's 1,000, less than three's.
    core, east, west = [(0, 0), (10, 0), (0, 10)], [(450, 0)], [(-450, 0), (-455, 9), (-460, 0)]
    houses = buildings_at(core + east + west).assign(worth_grid=1000.0, worth_minigrid=np.inf)
    grid, minigrid = design(houses)
    assert np.flatnonzero(grid.building_node < 0).tolist() == [3]
    assert grid.network.nodes.x.max() < 50
    assert (minigrid.building_node >= 0).all()
    assert (design(houses, DistributionSettings(trim_outliers=False))[0].building_node >= 0).all()


def test_trimming_leaves_every_settlement_a_building(district):
    grid, _ = design(district.assign(worth_grid=-5.0))
    assert sorted(district.settlement[grid.building_node >= 0]) == list(range(6))


@pytest.mark.parametrize(("plant_x", "level"), [(250, "lv"), (-60, "lv"), (-4000, "mv")])
def test_a_surveyed_plant_stays_where_it_is(buildings_at, plant_x, level):
    houses = row_of_houses(buildings_at, 500, peak_kw=1.0)
    _, minigrid = design(houses, plant_xy={0: (plant_x, 0)})
    plant = minigrid.network.nodes.query("kind == 'plant'").iloc[0]
    assert (plant.x, plant.y, plant.level, plant.voltage_pu) == (
        plant_x,
        0,
        level,
        pytest.approx(1),
    )


def test_mv_is_thickened_to_its_limit_and_then_reported(buildings_at):
    houses, low = row_of_houses(buildings_at, 500, peak_kw=5.0), Catalogue(mv_kv=3.3)
    _, minigrid = design(houses, catalogue=low, plant_xy={0: (-9000, 0)})
    # A plant at 1.05 less its step-up, and a tap of 2.5%, leave MV less than its own 10%.
    assert 0.92 < minigrid.network.nodes.query("level == 'mv'").voltage_pu.min() < 0.97
    unmetered = DistributionSettings(max_meter_drop=1)
    _, minigrid = design(houses, unmetered, low, plant_xy={0: (-9000, 0)})
    assert 0.9 <= minigrid.network.nodes.query("level == 'mv'").voltage_pu.min() < 0.91
    _, minigrid = lay_out_engineered(houses, SETTINGS, low, plant_xy={0: (-40_000, 0)})
    assert minigrid.settlements.problem[0].startswith("MV drops more than 10.0%")


def test_an_impossible_load_is_placed_and_spares_the_other_settlements(buildings_at):
    houses = buildings_at([(0, 0), (300, 0), (5000, 0)], [0, 0, 1], peak_kw=[0.3, 900, 0.3])
    for layout in lay_out_engineered(houses, SETTINGS, CATALOGUE):
        first, second = layout.settlements.itertuples()
        assert "the load exceeds" in first.problem
        assert np.hypot(first.problem_x - 300, first.problem_y) < 50
        assert (second.problem, np.isnan(second.problem_x)) == ("", True)


def test_none_duplicates_and_no_load(buildings_at):
    assert design(buildings_at([]), roads=[], obstacles=[])[0].network.nodes.empty
    grid, _ = design(buildings_at([(5, 5)] * 45))
    assert grid.settlements.poles[0] == 5
    assert grid.network.lines.length_m.min() >= 5
    grid, _ = design(row_of_houses(buildings_at, 300, peak_kw=0.0))
    assert grid.network.nodes.voltage_pu.min() == pytest.approx(1)


@pytest.mark.parametrize("seed", range(12))
def test_limits_hold_under_random_settings_and_loads(buildings_at, seed):
    rng = np.random.default_rng(seed)
    settings = DistributionSettings(
        max_drop_m=rng.uniform(15, 60),
        max_drops_per_pole=int(rng.integers(1, 14)),
        max_span_m=rng.uniform(25, 80),
        max_voltage_drop=rng.uniform(0.02, 0.12),
    )
    settlement = np.arange(200) % 3
    xy = rng.normal(0, rng.uniform(80, 600), (200, 2)) + 5000 * settlement[:, None]
    houses = buildings_at(xy, settlement, rng.lognormal(-1, 1, 200), rng.uniform(0.5, 3, 200))
    houses["worth_minigrid"] = rng.uniform(-200, 2000, 200)
    catalogue = Catalogue(transformers=CATALOGUE.transformers[: rng.integers(4, 9)])
    grid, _ = design(houses, settings, catalogue, plant_xy={1: xy[1] + rng.normal(0, 300, 2)})
    assert (grid.building_node >= 0).all()


def test_batches_travel_and_may_run_in_any_order(district, monkeypatch):
    def backwards(function, batches):
        assert len(batches) > 1
        function, batches = pickle.loads(pickle.dumps((function, batches)))
        return [function(batch) for batch in batches[::-1]][::-1]

    monkeypatch.setattr(engineered, "MOST_PER_PART", 500)
    given = district.copy()
    for one, other in zip(design(district), design(district, map_batches=backwards), strict=True):
        assert one.network.nodes.equals(other.network.nodes)
        assert one.bill.equals(other.bill)
    assert district.equals(given)


def test_bad_loads_are_named_together(buildings_at):
    houses = buildings_at([(0, 0), (9, 9)], peak_kw=[1, -1]).assign(worth_grid=[np.nan, 1])
    with pytest.raises(InputError, match=r"(?s)peak_kw.*rows 1.*no column customers.*rows 0"):
        design(houses.drop(columns="customers"))


def test_an_area_that_no_cable_can_save_is_divided(district, monkeypatch):
    town = district[district.settlement == 0][:300]
    one_cable = Catalogue(lv_conductors=CATALOGUE.lv_conductors[1:2])
    monkeypatch.setattr(duty, "SPREAD_ON_ONE_PHASE", 1.0)  # so that the search hopes for too much
    design(town, catalogue=one_cable)
    monkeypatch.setattr(electrify, "STRICTER_MARGINS", ())
    assert "meter" in lay_out_engineered(town, SETTINGS, one_cable)[0].settlements.problem[0]


def test_lv_keeps_within_its_reach(buildings_at):
    houses = row_of_houses(buildings_at, 1500, peak_kw=0.02)
    assert design(houses)[0].settlements.transformers[0] == 1
    for layout in design(houses, DistributionSettings(max_lv_reach_m=300)):
        reach_m = dict.fromkeys(layout.network.nodes.query("kind != 'pole'").index, 0)
        for line in layout.network.lines.query("level == 'lv'").itertuples():
            reach_m[line.to_node] = reach_m[line.from_node] + line.length_m
        assert 200 < max(reach_m.values()) <= 300


def test_lv_reaches_no_further_than_a_fuse_can_guard(buildings_at):
    houses = buildings_at([(x, 0) for x in range(0, 6001, 500)], peak_kw=0.002)
    grid, _ = design(houses, catalogue=Catalogue(lv_conductors=CATALOGUE.lv_conductors[:1]))
    assert grid.settlements.transformers[0] >= 2  # 10 A guard 2.5 km of this cable


def test_a_large_load_has_a_pole_at_its_wall(buildings_at):
    houses = buildings_at([(0, 0), (0, 60), (200, 30)], peak_kw=[0.3, 0.3, 40])
    grid, _ = design(houses.assign(footprint=[None, None, shapely.box(195, 25, 205, 35)]))
    assert grid.network.nodes.x[grid.building_node[2]] == pytest.approx(193.5, abs=0.6)


def test_a_minigrid_that_is_ready_for_the_grid_keeps_its_limit_on_it(district):
    village = district[district.settlement == 1].assign(settlement=0).reset_index(drop=True)
    lowest_pu = {}
    for ready in (True, False):
        layout = retire_plants(design(village, grid_ready=ready)[1], CATALOGUE)
        network = Network(layout.network.nodes.assign(voltage_pu=0.95), layout.network.lines)
        meters = layout.services.assign(**village[LOADS], node_id=layout.building_node)
        lowest_pu[ready] = commission(network, meters, SETTINGS, CATALOGUE)[1].min()
    assert lowest_pu[True] >= 0.9 > lowest_pu[False]


def test_a_layout_does_not_depend_on_the_other_settlements(district, layouts):
    for number in (0, 1):
        alone = design(district[district.settlement == number].assign(settlement=0))
        for own, whole in zip(alone, layouts, strict=True):
            assert bill_totals(own.bill, 1)[0] == pytest.approx(bill_totals(whole.bill, 6)[number])


def test_effort_is_stated_or_falls_in_steps():
    efforts = [choose_effort(SETTINGS, count) for count in (1, 15_000, 39_645, 39_646, 10**6)]
    assert efforts == [1, 1, 0.25, 0.25, 0]
    assert choose_effort(DistributionSettings(search_effort=0.5), 10**6) == 0.5
