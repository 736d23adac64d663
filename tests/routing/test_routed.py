from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
from affine import Affine
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra
from skimage.graph import MCP_Geometric

from detailnet.core.network import Network, make_lines, make_nodes
from detailnet.errors import InputError
from detailnet.routing import extend_routed
from detailnet.routing.search.cost_surface import CostSurface
from detailnet.routing.search.dijkstra import SPENT, TILE, Wave
from detailnet.routing.tree.forest import BLANK, NONE, file_vertices

WEST_LINE = np.array([shapely.LineString([(100, -500), (100, 9000)])])
POINT = np.array([shapely.Point(125, 125)])


@pytest.fixture
def extend(kit):
    def run(network, targets, grid=WEST_LINE, weights=None, **limits):
        cost = kit.raster(np.ones((120, 120)) if weights is None else weights)
        return extend_routed(network, targets, grid, cost, **{"max_extension_m": 5e4, **limits})

    return run


def from_grid_m(network):
    size = len(network.nodes)
    graph = coo_matrix((network.lines["length_m"] + 1e-12, network.line_ends()), (size, size))
    taps = np.flatnonzero(network.nodes["kind"] == "tap")
    return dijkstra(graph, directed=False, indices=taps, min_only=True)


@pytest.mark.parametrize("seed", range(3))
def test_the_wave_costs_what_scikit_image_finds_when_sources_come_one_by_one(kit, seed):
    rng = np.random.default_rng(seed)
    weights = rng.choice([1, 2, 3, 20], (70, 90))
    ground, cells = CostSurface.of(kit.raster(weights)), rng.integers(0, 70, (4, 2))
    vertices, blocks = np.repeat(BLANK, 4), np.full((30, 30), NONE, np.int32)
    vertices["y"], vertices["x"] = cells.T * 50.0 + 25
    file_vertices(vertices, blocks, ground, 0, 4)
    wave = Wave(ground)
    wave.labels.bound_m[:] = np.inf
    for source in range(4):
        wave.seed(vertices, np.array([source]))
        while wave.advance(vertices, blocks, vertices["wanted_m"]) != SPENT:
            pass
    row, column = np.indices(weights.shape)
    by_tile = wave.labels.cost_m.reshape(-1, TILE, TILE)
    found = by_tile[wave.labels.tiles[row // TILE, column // TILE], row % TILE, column % TILE]
    np.testing.assert_allclose(found, MCP_Geometric(weights).find_costs(cells)[0] * 50, rtol=1e-5)


@pytest.mark.parametrize("seed", range(6))
def test_a_drawn_line_costs_about_what_scikit_image_finds(kit, extend, seed):
    rng = np.random.default_rng(seed)
    weights = np.kron(rng.integers(1, 7, (12, 12)), np.ones((10, 10)))
    row, column = rng.integers(0, 60), rng.integers(60, 120)
    village = kit.villages([(column * 50 + 25, 5975 - row * 50)], np.inf)
    charged_m = extend(*village, POINT, weights).settlements["charged_m"][0]
    stepped_m = MCP_Geometric(weights).find_costs([(117, 2)])[0][row, column] * 50
    assert stepped_m / 1.09 < charged_m < stepped_m * 1.005


def test_a_line_over_even_ground_is_the_perpendicular(kit, extend):
    grid = np.array([shapely.LineString([(0, 0), (4000, 3000)])])
    # 2,000 m from the point (2400, 1800), at weight 3
    result = extend(*kit.villages([(1200, 3400)], 6000.01), grid, np.full((120, 120), 3), year=2030)
    line, tap = result.network.lines.iloc[0], result.network.nodes.loc[-1]
    assert (line["length_m"], line["weighted_m"]) == pytest.approx((2000, 6000))
    assert (line["year"], line["level"], len(line["geometry"].coords)) == (2030, "extension", 2)
    assert (tap["kind"], tap["settlement"]) == ("tap", 0)
    assert (tap["x"], tap["y"]) == pytest.approx((2400, 1800))
    short = extend(*kit.villages([(1200, 3400)], 5999), grid, np.full((120, 120), 3))
    assert not short.settlements["connected"].any()


def test_a_refused_village_branches_from_a_later_line(kit, extend):
    result = extend(*kit.villages([(2100, 3300), (5100, 3000)], [400, 6000]))
    np.testing.assert_allclose(result.settlements["charged_m"], [300, 5000])
    junction = result.network.nodes.query("kind == 'junction'").iloc[0]
    assert (junction["x"], junction["y"], junction["settlement"]) == pytest.approx((2100, 3000, 0))
    assert sorted(result.network.lines["length_m"].round()) == [300, 2000, 3000]


def test_a_later_step_splits_an_earlier_line(kit, extend):
    weights = np.full((120, 120), 2)
    first = extend(*kit.villages([(4100, 3000)], np.inf), weights=weights, year=2030).network
    village, targets = kit.villages([(3100, 3500)], 1100, first=1)
    result = extend(first.joined(village), targets, weights=weights, year=2035)
    lines = result.network.lines.sort_values("length_m")
    expected = [[500, 1000, 2035, 1], [1000, 2000, 2030, 0], [3000, 6000, 2030, 0]]
    np.testing.assert_allclose(lines[["length_m", "weighted_m", "year", "settlement"]], expected)
    kit.check_drawing(result, WEST_LINE, kit.raster(weights), 2035)
    limited = extend(first.joined(village), targets, weights=weights, max_extension_m=3200)
    assert not limited.settlements["connected"].any()


def laid_out_town():
    nodes = make_nodes(
        [10, 11, 12],
        x=[3100, 1100, 900],
        y=3000.0,
        settlement=0,
        kind=["transformer", "transformer", "pole"],
        level=["mv", "mv", "lv"],
    )
    lines = make_lines(
        from_node=[10, 11], to_node=[11, 12], settlement=0, level=["mv", "lv"], length_m=[2000, 200]
    )
    return Network(nodes, lines)


@pytest.mark.parametrize(("limit_m", "reached"), [(3501, True), (3499, False)])
def test_a_towns_own_mv_is_a_source_and_counts_toward_the_limit(kit, extend, limit_m, reached):
    village, _ = kit.villages([(3600, 3000)], 0, first=1)
    network, targets = laid_out_town().joined(village), kit.villages(np.zeros((2, 2)), 1001)[1]
    result = extend(network, targets, max_extension_m=limit_m)
    np.testing.assert_allclose(result.settlements["charged_m"], [1000, 500 * reached])
    assert result.network.lines["to_node"][2] == 11
    assert result.settlements["limited"].tolist() == [False, not reached]
    pd.testing.assert_frame_equal(result.network.lines[:2], network.lines)
    pd.testing.assert_frame_equal(result.network.nodes[:4], network.nodes)


def test_a_village_too_far_by_its_cheapest_path_takes_another_source(kit, extend):
    # 2,500 + 1,000 m through the first village; 2,500 m on a line of its own
    result = extend(*kit.villages([(2600, 3000), (2610, 4000)], 4000), max_extension_m=2600)
    assert result.settlements["connected"].all()
    assert from_grid_m(result.network).max() <= 2600


def test_a_road_that_is_too_long_gives_way_to_a_dearer_short_cut(kit, extend):
    weights = np.full((120, 120), 4)
    weights[77:118, 2] = weights[77, 2:63] = weights[77:118, 62] = 1
    village = kit.villages([(3125, 125)], 13000)
    assert extend(*village, POINT, weights).settlements["length_m"][0] > 6500
    assert extend(*village, POINT, weights, max_extension_m=3200).settlements["connected"][0]


@pytest.mark.parametrize("cap", [{"max_connections": 30}, {"max_kw": 3}])
def test_caps_count_only_those_connected(kit, extend, cap):
    xy = [(200, 500), (300, 1500), (400, 2500), (500, 3500), (600, 4500)]
    size = np.array([25, 20, 15, 10, 1])
    village = kit.villages(xy, [50, 900, 900, 900, 900], connections=size, peak_kw=size / 10)
    assert extend(*village, **cap).settlements["connected"].tolist() == [0, 1, 0, 1, 0]


def test_a_diagonal_wall_is_not_slipped_through(kit, extend):
    weights = np.ones((120, 120))
    np.fill_diagonal(weights, np.inf)
    assert not extend(*kit.villages([(5000, 5000)], np.inf), POINT, weights).settlements.connected[
        0
    ]


def test_a_source_on_a_barrier_gets_out_but_no_line_ends_on_one(kit, extend):
    weights = np.ones((120, 120))
    weights[117, 2] = weights[60, 60] = np.inf
    xy = [(1125, 125), (3025, 2975), (-70, 500), (1e7, 1e7)]
    result = extend(*kit.villages(xy, np.inf), POINT, weights)
    np.testing.assert_allclose(result.settlements["charged_m"], [25 * 20 + 975, 0, 0, 0])


@pytest.mark.parametrize("grid", [[], [shapely.Point(-1e6, 0)], [None, shapely.LineString()]])
def test_without_a_grid_on_the_raster_nothing_is_built(kit, extend, grid):
    result = extend(*kit.villages([(500, 500)], np.inf), np.array(grid, object))
    assert result.network.lines.empty
    assert not result.settlements["connected"].any()


def test_no_targets(kit, extend):
    assert extend(*kit.villages([], 0)).settlements.empty


def test_villages_on_one_spot_and_on_the_grid(kit, extend):
    grid = np.array([shapely.GeometryCollection([shapely.multilinestrings(WEST_LINE)])])
    result = extend(*kit.villages([(100, 730), (900, 3000), (900, 3000)], [0, 801, 801]), grid)
    assert result.settlements["connected"].all()
    np.testing.assert_allclose(sorted(result.settlements["charged_m"]), [0, 0, 800], atol=1e-6)
    kit.check_drawing(result, WEST_LINE, kit.raster(np.ones((120, 120))))


@pytest.mark.parametrize("seed", range(8))
def test_rough_districts_keep_every_rule_over_two_steps(kit, seed):
    network, targets, grid, cost = kit.rough_district(seed)
    for year, cap in ((1, 200), (2, np.inf)):
        limits = {"max_extension_m": 8000, "max_connections": cap, "year": year}
        result = extend_routed(network, targets, grid, cost, **limits)
        kit.check_drawing(result, grid, cost, year)
        network, table = result.network, result.settlements.query("connected")
        drawn = network.lines[network.lines["year"] == year].groupby("settlement")["weighted_m"]
        np.testing.assert_allclose(table["charged_m"], drawn.sum())
        assert (table["charged_m"] <= targets["budget_m"][table.index]).all()
        assert targets["connections"][table.index].sum() <= cap
        assert from_grid_m(network)[network.on_grid()].max() <= 8000 + 1e-6
        targets = targets.drop(table.index)
        targets["budget_m"] *= 2
    assert len(targets) < 50


def test_a_faulty_raster_is_refused(kit):
    cost = kit.raster([[1, 0.5], [np.nan, np.inf]])
    cost = replace(cost, transform=Affine(50, 0, 0, 0, -30, 0))
    with pytest.raises(InputError, match=r"square cells.*\n2 cells .* below 1"):
        extend_routed(*kit.villages([(9, 9)], 1), POINT, cost, max_extension_m=1)


@pytest.mark.parametrize("seed", range(4))
def test_nobody_is_left_who_could_pay_by_scikit_images_costs(kit, seed):
    network, targets, grid, cost = kit.rough_district(seed, 150)
    weights = np.where(np.isinf(cost.values), 20, cost.values)
    result = extend_routed(network, targets, grid, kit.raster(weights), max_extension_m=np.inf)

    def cells(xy):
        inside = ((xy > 0) & (xy < 8000)).all(axis=1)
        return ((xy[inside, ::-1] * [-1, 1] + [8000, 0]) // 50).astype(int), inside

    lines = shapely.segmentize([*grid, *result.network.line_geometries()], 50)
    stepped_m = MCP_Geometric(weights).find_costs(cells(shapely.get_coordinates(lines))[0])[0] * 50
    left = ~result.settlements["connected"]
    where, inside = cells(network.nodes[["x", "y"]].to_numpy()[left])
    off_centre_m = 50 * (weights[tuple(where.T)] + 5)
    assert (stepped_m[tuple(where.T)] + off_centre_m > targets["budget_m"][left][inside]).all()
    assert 0 < inside.sum() < 100
