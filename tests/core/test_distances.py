import numpy as np
import pytest
import shapely

from detailnet.core.distances import nearest_on


def test_distances_equal_shapelys():
    rng = np.random.default_rng(1)
    shapes = np.array(
        [
            *shapely.linestrings(rng.uniform(0, 20_000, (6, 4, 2))),
            shapely.MultiPoint(rng.uniform(0, 20_000, (5, 2))),
        ]
    )
    xy = rng.uniform(-5000, 25_000, (500, 2))
    found = nearest_on(shapes, xy)
    everything = shapely.union_all(shapes)
    assert found.distance_m == pytest.approx(everything.distance(shapely.points(xy)), abs=1)
    assert everything.distance(shapely.points(found.xy)).max() < 1e-6


def test_nothing_is_infinitely_far():
    assert nearest_on(np.array([], dtype=object), np.zeros((1, 2))).distance_m == [np.inf]
