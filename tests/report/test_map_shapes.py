import numpy as np
import pytest
import shapely
from pyproj import Transformer

from detailnet.report.map.shapes import WORLD, mercator, paths_of

EQUATOR_M = 2 * np.pi * 6378137


def test_positions_agree_with_proj():
    east, north = Transformer.from_crs(4326, 3857, always_xy=True).transform(32.4, -27.1)
    expected = WORLD * (0.5 + east / EQUATOR_M), WORLD * (0.5 - north / EQUATOR_M)
    assert mercator(32.4, -27.1) == pytest.approx(expected, abs=0.01)


def test_rings_and_parts_stay_with_their_shape():
    holed = shapely.box(0, 0, 3, 3) - shapely.box(1, 1, 2, 2)
    nested = shapely.GeometryCollection([shapely.MultiPolygon([holed, shapely.box(5, 5, 6, 6)])])
    paths = paths_of(np.array([nested, None, shapely.Polygon(), shapely.box(7, 7, 8, 8)]))
    assert paths.source.tolist() == [0, 0, 0, 3]
    assert paths.counts.tolist() == [5, 5, 5, 5]


def test_thinning_keeps_the_ends_of_every_line():
    lon = np.linspace(30, 31, 20_000)
    lines = np.array([shapely.linestrings(lon, lon * 0 + lat) for lat in (1, 2)])
    paths = paths_of(lines, max_points=1000)
    assert 100 < len(paths.x) == paths.counts.sum() <= 1000
    ends = paths.x[[0, paths.counts[0] - 1, paths.counts[0], -1]]
    assert ends == pytest.approx(mercator([30, 31, 30, 31], [1, 1, 2, 2])[0])
