from itertools import combinations

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from numpy.testing import assert_allclose, assert_array_equal
from pyproj import CRS
from shapely import LineString, Point

from detailnet.core.network import Network, make_lines, make_nodes
from detailnet.core.projection import Projection
from detailnet.errors import InputError
from detailnet.routing.pooled.extension import extend_pooled

UTM = Projection(CRS.from_epsg(32636))
ROAD = [LineString([(-1000, 0), (1000, 0)])]
both_rules = pytest.mark.parametrize("rules", ["network-planner", "networker"])


def extend(xy, budgets, grid=(), rules="networker", size=2, projection=UTM, **options):
    xy, rows = np.reshape(xy, (-1, 2)), np.arange(len(budgets))
    nodes = make_nodes(rows + 10, x=xy[:, 0], y=xy[:, 1], settlement=rows, kind="settlement")
    extension = extend_pooled(
        Network(nodes, make_lines()),
        pd.DataFrame({"budget_m": budgets}),
        grid,
        projection,
        min_group_size=size,
        rules=rules,
        **{"spherical": False, **options},
    )
    check_forest(extension)
    return extension


def check_forest(extension):
    network, result = extension.network, extension.settlements
    trees = network.trees()
    assert len(set(trees)) == len(network.nodes) - len(network.lines)
    assert (np.bincount(trees, network.nodes.kind == "tap") <= 1).all()
    assert_array_equal(network.on_grid()[: len(result)], result.connected & ~result.island)
    assert_array_equal(np.bincount(trees)[trees][: len(result)] > 1, result.connected)
    assert_allclose(network.lines.length_m, shapely.length(network.line_geometries()), atol=1e-6)
    assert result.length_m.sum() == pytest.approx(network.lines.length_m.sum())


def all_pairs(xy, budgets, grid, rules):
    """The rules as written, on every pair. Gives each settlement's group and metres to pay."""
    count, networker = len(xy), rules == "networker"
    points = [Point(point) for point in xy]
    candidates = list(combinations(range(count), 2))
    if grid:
        whole = shapely.union_all(grid)
        points += [shapely.get_point(shapely.shortest_line(whole, p), 0) for p in points]
        for i in range(count):
            candidates += [(i, count + j) for j in (range(count) if networker else [i])]
    group = np.array([*range(count), *[-1] * count])
    budget = {-1: 0.0, **dict(enumerate(budgets))}
    drawn = {-1: [shape for shape in grid if shape.length]}
    paid = np.zeros(count)
    for length, i, j in sorted((points[i].distance(points[j]), i, j) for i, j in candidates):
        ends, tap = {group[i], group[j]}, j >= count
        if len(ends) == 1 or budget[group[i]] < length or (not tap and budget[group[j]] < length):
            continue
        line = LineString([points[i], points[j]])
        inner = shapely.line_interpolate_point(line, [1e-4, length - 1e-4])
        met = {g: LineString(inner) & shapely.union_all(lines) for g, lines in drawn.items()}
        met = {g: shape for g, shape in met.items() if not shape.is_empty}
        if any(m.geom_type != "Point" for m in met.values()) or (ends & {*met} and not networker):
            continue
        merged = ends | {*met}
        payers = merged if networker else {group[i]} if tap else ends
        budget[min(merged)] = sum(budget[g] for g in payers) - length
        drawn[min(merged)] = [line, *(shape for g in merged for shape in drawn.pop(g, []))]
        group[np.isin(group, list(merged))] = min(merged)
        np.add.at(paid, [i, i if tap else j], length / 2)
    return group[:count], paid


def district(seed):
    """Odd seeds put poor pairs between rich settlements, so lines cross and groups come back."""
    random = np.random.default_rng(seed)
    xy = random.uniform(0, 10_000, (72, 2))
    budgets = random.lognormal(random.uniform(5.5, 7.5), random.uniform(0.3, 1.5), 72) - 100
    if seed % 2:
        middle, half = xy[:12].copy(), random.normal(0, 150, (12, 2))
        across = half[:, ::-1] * [1, -1] * random.uniform(2, 5, (12, 1))
        xy[:48] = np.vstack([middle + half, middle - half, middle + across, middle - across])
        xy += random.normal(0, 5, xy.shape)  # or rounding would decide between equal lengths
        budgets[:24] = np.tile(2.1 * np.hypot(*half.T), 2)
        budgets[24:48] = np.tile(np.hypot(*across.T), 2) * random.uniform(1.9, 3, 24)
    grid = [LineString(random.uniform(0, 10_000, (4, 2))), Point(random.uniform(0, 10_000, 2))]
    return xy, budgets, grid[: seed % 3]


@both_rules
def test_the_result_is_that_of_visiting_all_pairs(rules):
    junctions = 0
    for seed in range(40):
        xy, budgets, grid = district(seed)
        extension = extend(xy, budgets, grid, rules)
        group, paid = all_pairs(xy, budgets, grid, rules)
        result = extension.settlements
        assert_allclose(result.length_m, paid, atol=1e-6, err_msg=f"seed {seed}")
        assert_array_equal(result.connected & ~result.island, group == -1)
        junctions += (extension.network.nodes.kind == "junction").sum()
    assert junctions > 10


@both_rules
def test_ties_on_a_lattice(rules):
    xy = 100.0 * np.argwhere(np.ones((7, 7)))
    for seed in range(10):
        budgets = np.random.default_rng(seed).choice([0, 100, 100, 150, 450.0], 49)
        paid = all_pairs(xy, budgets, [], rules)[1]
        assert_allclose(extend(xy, budgets, [], rules).settlements.length_m, paid, atol=1e-6)


@both_rules
def test_a_tap_is_charged_in_full_and_a_shared_line_by_halves(rules):
    extension = extend([(0, 300), (0, 500)], [260, 250], ROAD, rules, year=2030)
    assert_allclose(extension.settlements.charged_m, [400, 100])
    assert not extension.settlements.island.any()
    assert extension.network.nodes.loc[-1, ["x", "y", "kind"]].tolist() == [0, 0, "tap"]
    assert set(extension.network.lines.year) == {2030}


def test_each_end_must_afford_the_whole_line():
    assert not extend([(0, 0), (100, 0)], [1000, 99]).settlements.connected.any()


def test_a_poor_settlement_on_the_way_is_passed_over():
    result = extend([(0, 0), (100, 1), (200, 0)], [200, 50, 200]).settlements
    assert result.island.tolist() == [True, False, True]


@pytest.mark.parametrize(("rules", "reached"), [("network-planner", False), ("networker", True)])
def test_a_tap_overwrites_or_adds_to_the_grids_budget(rules, reached):
    # The second tap leaves 10 m: all that the grid has, or 10 m more than the first one's 900.
    extension = extend([(0, 100), (900, 200), (0, 600)], [1000, 210, 550], ROAD, rules)
    assert extension.settlements.connected.tolist() == [True, True, reached]


def test_a_group_crossed_once_is_joined_at_a_junction():
    extension = extend([(0, -10), (0, 10), (-100, 0), (100, 0)], [20, 20, 200, 200], size=4)
    assert extension.network.nodes.loc[-1, ["x", "y", "kind"]].tolist() == [0, 0, "junction"]
    assert_allclose(extension.settlements.length_m, [10, 10, 100, 100])


@both_rules
def test_small_islands_are_not_built(rules):
    xy = [(0, 0), (10, 0), (20, 0), (5000, 0), (5010, 0), (9000, 0)]
    assert extend(xy, [50] * 6, [], rules, 3).settlements.connected.sum() == 3
    assert extend(xy, [50] * 6, [], rules, 1).settlements.connected.sum() == 5


@pytest.mark.parametrize(
    ("rules", "size", "kept"),
    [("network-planner", 4, True), ("network-planner", 5, False), ("networker", 20, True)],
)
def test_the_minimum_size_of_a_tapped_group(rules, size, kept):
    assert extend([(0, 100)], [100], ROAD, rules, size).settlements.connected[0] == kept


@pytest.mark.parametrize(("rules", "reached"), [("network-planner", False), ("networker", True)])
def test_settlements_on_one_spot_share_their_fate(rules, reached):
    xy = [(0, 100)] * 3
    assert extend(xy, [-1, 100, 0], ROAD, rules).settlements.connected.tolist() == [0, 1, 1]
    assert extend(xy, [60, 60, 60], ROAD, rules).settlements.connected.all() == reached


@both_rules
@pytest.mark.parametrize("spherical", [False, True])
def test_degenerate_inputs(rules, spherical):
    def connected(xy, budgets, grid):
        return extend(xy, budgets, grid, rules, spherical=spherical).settlements.connected.tolist()

    assert connected([], [], ROAD) == []
    assert connected([(0, 5)], [np.inf], []) == [False]
    assert connected([(0, 5), (1, 5)], [np.nan, -1], ROAD) == [False, False]
    assert connected([(0, 0), (0, 9e4)], [np.inf] * 2, ROAD) == [True, True]
    points = [shapely.MultiPoint([(0, 0), (500, 0)]), LineString(), None]
    assert connected([(0, 5), (250, 5), (500, 0)], [9, 9, 9], points) == [True, False, True]


def test_across_the_date_line():
    projection = Projection.around([179.99, -179.99], [-16, -16])
    grid = projection.shapes_to_metres([LineString([(179.9, -16.01), (-179.9, -16.01)])])
    xy = np.column_stack(projection.to_metres([179.99, -179.99], [-16, -16]))
    extension = extend(xy, [1200, 1200], grid, projection=projection, spherical=True)
    assert_allclose(extension.settlements.length_m, 1107, rtol=0.005)


def test_unknown_rules():
    with pytest.raises(InputError, match="no rules 'boruvka'"):
        extend([], [], rules="boruvka")


def leona(shared, file, rules, grid):
    table = pd.read_csv(shared / "data/leona" / file, skiprows=1)
    projection = Projection.around(table.X, table.Y)
    xy = np.column_stack(projection.to_metres(table.X, table.Y))
    budgets = table["Metric > Maximum length of medium voltage line extension"].to_numpy()
    grid = projection.shapes_to_metres(grid)
    extension = extend(xy, budgets, grid, rules, projection=projection, spherical=True)
    assert_array_equal(extension.settlements.connected, table["Metric > System"] == "grid")
    return extension


def test_leona(shared):
    grid = gpd.read_file(shared / "data/leona/LeonaNetworksLL.shp").geometry
    extension = leona(shared, "expected/metrics-local.slim.csv", "networker", grid)
    assert extension.settlements.connected.sum() == 73
    assert len(extension.network.lines) == 70
    assert extension.network.lines.length_m.sum() == pytest.approx(74_060.648, rel=0.005)


@both_rules
def test_leona_with_all_sectors_and_no_grid(shared, rules):
    extension = leona(shared, "all-sectors-expected.csv", rules, np.array([], dtype=object))
    assert extension.settlements.island.sum() == 34
