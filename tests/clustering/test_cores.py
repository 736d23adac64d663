import geopandas as gpd
import numpy as np
import pytest

from detailnet.clustering import label_settlements
from detailnet.clustering.cores import find_cores
from detailnet.scenario.clustering import ClusteringSettings


def cores_of(points, **settings):
    return find_cores(*points.T, label_settlements(*points.T), ClusteringSettings(**settings))


def villages_on_a_path(*corners):
    """300 buildings at each end, then one every 100 m along the path."""
    rng = np.random.default_rng(0)
    legs = [np.linspace(corners[leg], corners[leg + 1], 31) for leg in range(len(corners) - 1)]
    return np.vstack([*(rng.normal(corners[end], 90, (300, 2)) for end in (0, -1)), *legs])


def test_two_chained_villages_are_two_cores_that_share_the_chain():
    cores = cores_of(villages_on_a_path((0, 0), (3000, 0)))
    assert cores[:600].tolist() == [0] * 300 + [1] * 300
    assert (cores[600:613] == 0).all()
    assert (cores[-13:] == 1).all()


def test_nearness_is_along_the_chain():
    # The path starts at the first village, and passes 800 m from the second on its way out.
    points = villages_on_a_path((0, 0), (3000, 0), (6000, 0), (6000, 800), (2000, 800))
    assert points[620].tolist() == [2000, 0]
    assert cores_of(points)[620] == 0


def test_cores_are_numbered_over_the_district():
    sprawl = villages_on_a_path((0, 0), (3000, 0))
    cores = cores_of(np.vstack([sprawl, [(9000, 9000)], sprawl + np.array([0, 20_000])]))
    assert cores[[0, 300, 631, 632, 932]].tolist() == [0, 1, -1, 2, 3]


@pytest.mark.parametrize(
    "settings",
    [{"sprawl_min_buildings": 700}, {"sprawl_min_width_m": 5000}, {"core_min_buildings": 400}],
)
def test_each_threshold_keeps_a_settlement_whole(settings):
    assert (cores_of(villages_on_a_path((0, 0), (3000, 0)), **settings) == -1).all()


@pytest.mark.parametrize("seed", range(3))
def test_a_compact_town_is_no_sprawl(seed):
    rng = np.random.default_rng(seed)
    assert (cores_of(rng.normal(0, 900, (10_000, 2))) == -1).all()
    assert (cores_of(rng.uniform(0, 3000, (10_000, 2))) == -1).all()


def test_no_buildings():
    assert len(cores_of(np.empty((0, 2)))) == 0


def test_awachs_sprawl_is_divided_into_villages(shared):
    points = gpd.read_file(shared / "data/awach/points_clipped.shp").to_crs(32636).geometry
    labels = label_settlements(points.x, points.y)
    cores = find_cores(points.x, points.y, labels, ClusteringSettings())
    largest = labels == np.bincount(labels).argmax()
    found, sizes = np.unique(cores[largest], return_counts=True)
    assert found.min() >= 0
    assert not np.isin(cores[~largest], found).any()
    assert 8 <= len(found) <= 30
    assert sizes.min() >= 50
