import numpy as np
import pytest
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import cKDTree
from scipy.spatial.distance import pdist, squareform

from detailnet.core.kdtree import distances, neighbours, point_tree, spanning_edges


@pytest.mark.parametrize("count", [1, 7, 8, 9, 500])
def test_neighbours_equal_scipys(count):
    rng = np.random.default_rng(count)
    points, probes = rng.uniform(0, 100, (count, 2)), rng.uniform(0, 100, (50, 2))
    expected = cKDTree(points).query(probes, 4, distance_upper_bound=30)[1]
    found = neighbours(point_tree(points), probes, 4, 30)
    assert np.array_equal(found, np.where(expected == count, -1, expected))


def test_interleaved_groups_each_get_scipys_tree_length():
    rng = np.random.default_rng(0)
    xy, group = rng.uniform(0, 1000, (600, 2)), rng.integers(0, 3, 600)
    start, end = spanning_edges(xy, group).T
    assert len(start) == 597
    assert np.array_equal(group[start], group[end])
    expected = [minimum_spanning_tree(squareform(pdist(xy[group == g]))).sum() for g in range(3)]
    assert np.bincount(group[start], distances(xy[start], xy[end])) == pytest.approx(expected)


def test_piles_of_duplicates_are_spanned():
    xy = np.repeat([[0.0, 0], [3, 4], [3, 10]], 400, axis=0)
    start, end = spanning_edges(xy, np.zeros(1200, dtype=int)).T
    assert (len(start), distances(xy[start], xy[end]).sum()) == (1199, 11)
