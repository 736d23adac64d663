import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from sklearn.cluster import DBSCAN

from detailnet.clustering import label_settlements
from detailnet.errors import InputError


def scikit_learn_labels(points, radius_m, min_buildings):
    labels = DBSCAN(radius_m, min_samples=min_buildings, algorithm="kd_tree").fit(points).labels_
    return pd.factorize(np.where(labels < 0, -1 - np.arange(len(labels)), labels))[0]


@pytest.mark.parametrize("min_buildings", [1, 2, 4, 9])
@pytest.mark.parametrize("seed", range(6))
def test_labels_equal_scikit_learns(seed, min_buildings):
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, [9000, 150 + 1500 * seed], (300 + 400 * seed, 2))
    if seed % 2:  # duplicates, and pairs at exactly the radius
        points = (points / 40).round() * 40
    points += [500_000, 9_000_000]
    labels = label_settlements(*points.T, 200, min_buildings)
    np.testing.assert_array_equal(labels, scikit_learn_labels(points, 200, min_buildings))


def test_the_radius_is_inclusive():
    assert label_settlements([0, 120, 120], [0, 160, 360.01]).tolist() == [0, 0, 1]


def test_a_border_point_goes_to_the_cluster_that_comes_first():
    x = [0, 190, 250, 260, 270, -150, -250, -260, -270]
    assert label_settlements(x, np.zeros(9), 200, 4).tolist() == [0] * 5 + [1] * 4


def test_no_points_and_one_point():
    assert label_settlements([], []).tolist() == []
    assert label_settlements([5], [5], min_buildings=3).tolist() == [0]


@pytest.mark.parametrize("min_buildings", [1, 10])
def test_dense_blobs_just_out_of_reach_stay_apart(min_buildings):
    blob = np.repeat(np.arange(3), 60_000)
    x, y = np.random.default_rng(0).uniform(0, 100, (2, len(blob)))
    np.testing.assert_array_equal(label_settlements(x + 301 * blob, y, 200, min_buildings), blob)


@pytest.mark.parametrize(
    ("x", "radius_m", "message"),
    [([0, np.nan], 200, "points 1 have no finite"), ([0], 200, "equally"), ([0, 1], 0, "radius")],
)
def test_bad_input_is_refused(x, radius_m, message):
    with pytest.raises(InputError, match=message):
        label_settlements(x, [0, 0], radius_m)


def test_awach(shared):
    points = gpd.read_file(shared / "data/awach/points_clipped.shp").to_crs(32636).geometry
    sizes = np.bincount(label_settlements(points.x, points.y))
    assert (len(sizes), sizes.max(), (sizes == 1).sum()) == (892, 9392, 224)


@pytest.mark.parametrize("seed", range(5))
def test_crowded_cells_agree_with_scikit_learn(seed):
    rng = np.random.default_rng(seed)
    centres = np.repeat(rng.uniform(0, 2500, (60, 2)), 40, axis=0)
    points = centres + rng.normal(0, 6 * seed, centres.shape)
    labels = label_settlements(*points.T, 200, 1 + 12 * seed)
    np.testing.assert_array_equal(labels, scikit_learn_labels(points, 200, 1 + 12 * seed))


@pytest.mark.parametrize(("shift_m", "settlements"), [(141, 1), (142, 2)])
def test_crowded_slanting_rows_a_metre_from_the_radius(shift_m, settlements):
    along = np.linspace(0, 130, 50_000)
    labels = label_settlements(np.r_[along, along + shift_m], np.r_[along, along - shift_m])
    assert labels.max() + 1 == settlements
