import numpy as np
import pytest
import shapely

from detailnet.distribution.obstacles.roads import ROADSIDE_M, at_roadside, nearest_feet
from detailnet.distribution.obstacles.shapes import index_ground, road_pieces
from detailnet.scenario.distribution import DistributionSettings


def one_road(segment):
    nothing = np.empty(0, dtype=object)
    return index_ground(
        np.empty((0, 2)), nothing, nothing, np.array([segment]), nothing, DistributionSettings()
    ).roads


@pytest.mark.parametrize("origin", [0.0, -32_773.0, 9_000_003.0])
@pytest.mark.parametrize("within_m", [ROADSIDE_M, 100.0, 300.0])
def test_no_point_in_reach_of_a_road_is_passed_over(origin, within_m):
    ends = origin + np.array([[-7.0, -4.0], [9.0, 8.0]])
    xy = origin + np.random.default_rng(0).uniform(-2 * within_m, 2 * within_m, (4000, 2))
    true_m = shapely.distance(shapely.linestrings(ends), shapely.points(xy))
    roads, gap_m = one_road(ends.ravel()), np.full(len(xy), np.inf)
    near, feet, _ = nearest_feet(roads, xy, within_m)
    gap_m[near] = np.hypot(*(feet - xy[near]).T)
    assert (at_roadside(roads, xy) == (true_m <= ROADSIDE_M)).all()
    assert gap_m[true_m <= within_m] == pytest.approx(true_m[true_m <= within_m], abs=1e-6)


def test_a_road_is_not_seen_again_where_the_grid_wraps_round():
    xy = np.array([[5.0, 5.0], [5.0 + 2**15, 5.0]])
    assert at_roadside(one_road([0.0, 0.0, 20.0, 0.0]), xy).tolist() == [True, False]


def test_roads_in_the_windows_are_cut_into_equal_short_pieces():
    roads = shapely.linestrings([[(0, 0), (0, 0), (30, 40)], [(900, 0), (910, 0), (920, 0)]])
    pieces = road_pieces(roads, np.array([shapely.box(10, 10, 20, 20)]))
    ends = np.outer(range(4), [10, 40 / 3])
    assert pieces == pytest.approx(np.hstack([ends[:-1], ends[1:]]))
