"""Small districts for the routed and engineered extension, and checks of any result."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import shapely
from affine import Affine
from pyproj import CRS

from detailnet.core.network import Network, make_lines, make_nodes
from detailnet.core.raster import Raster


def raster(weights, cell_m=50):
    """Weights whose south-west corner is the origin."""
    weights = np.asarray(weights, np.float32)
    transform = Affine(cell_m, 0, 0, 0, -cell_m, len(weights) * cell_m)
    return Raster(weights, transform, CRS.from_epsg(32736))


def villages(xy, budget_m, first=0, **columns):
    """Settlements of one node each, and their table."""
    x, y = np.reshape(xy, (-1, 2)).astype(float).T
    ids = first + np.arange(len(x))
    nodes = make_nodes(ids, x=x, y=y, settlement=ids, kind="settlement")
    columns = {"budget_m": budget_m, "connections": 10, "peak_kw": 5.0, **columns}
    return Network(nodes, make_lines()), pd.DataFrame(columns, index=ids)


def rough_district(seed, count=60):
    """8 km square, with a road, a river, two closed areas and a slanting grid line."""
    rng = np.random.default_rng(seed)
    weights = np.kron(rng.integers(2, 6, (20, 20)), np.ones((8, 8)))
    along = np.arange(160)
    weights[(110 + 12 * np.sin(along / 14)).astype(int), along] = 20
    weights[along, (70 + 15 * np.sin(along / 25)).astype(int)] = 1
    for row, column in rng.integers(0, 130, (2, 2)):
        weights[row : row + 30, column : column + 9] = np.inf
    network, targets = villages(
        rng.uniform(-100, 8100, (count, 2)),
        rng.lognormal(7.6, 0.9, count) - 300,
        connections=rng.integers(1, 50, count),
        peak_kw=rng.uniform(5, 120, count),
    )
    grid = np.array([shapely.LineString([(-900, 300), (1500, 900), (2500, 200)])])
    return network, targets, grid, raster(weights)


def _weights_along(cost, shapes, samples):
    shares = (np.arange(samples) + 0.5) / samples
    points = shapely.line_interpolate_point(shapes[:, None], shares, normalized=True)
    x, y = shapely.get_coordinates(points).T
    cell_m = cost.transform.a
    rows = np.floor((cost.transform.f - y) / cell_m).astype(int)
    return cost.values[rows, np.floor(x / cell_m).astype(int)].reshape(len(shapes), samples)


def check_drawing(result, grid, cost, year=0):
    """A forest of lines that end on their nodes and weigh what they are said to."""
    network = result.network
    nodes, lines, trees = network.nodes, network.lines, network.trees()
    assert nodes.index.is_unique
    assert len(np.unique(trees)) == len(nodes) - len(lines)
    taps = nodes[nodes["kind"] == "tap"]
    assert np.bincount(trees, nodes["kind"] == "tap").max() <= 1
    assert (
        shapely.distance(shapely.points(taps[["x", "y"]]), shapely.union_all(grid)) < 1e-6
    ).all()
    shapes = network.line_geometries()
    for rows, end in zip(network.line_ends(), (0, -1), strict=True):
        drawn = shapely.get_coordinates(shapely.get_point(shapes, end))
        np.testing.assert_array_equal(drawn, nodes[["x", "y"]].to_numpy()[rows])
    np.testing.assert_allclose(lines["length_m"], shapely.length(shapes), atol=1e-6)
    new = ((lines["level"] == "extension") & (lines["year"] == year)).to_numpy()
    weights = _weights_along(cost, shapes[new], 1000)
    sampled_m = weights.mean(axis=1) * lines["length_m"][new]
    assert np.isfinite(sampled_m).all()
    np.testing.assert_allclose(lines["weighted_m"][new], sampled_m, rtol=0.03, atol=1e-6)
    live = nodes["settlement"][network.on_grid() & (nodes.index >= 0)]
    table = result.settlements
    assert table["connected"].tolist() == table.index.isin(live).tolist()
    assert table["length_m"].sum() == pytest.approx(lines["length_m"][new].sum())


@pytest.fixture(scope="session")
def kit():
    return SimpleNamespace(
        raster=raster, villages=villages, rough_district=rough_district, check_drawing=check_drawing
    )
