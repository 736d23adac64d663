import numpy as np
import pytest
import shapely

from detailnet.core.shapes import are_inside
from detailnet.distribution.obstacles import shapes
from detailnet.distribution.obstacles.shapes import crossed_m, index_ground
from detailnet.distribution.obstacles.sidestepping import undo_trespasses
from detailnet.distribution.search.wiring import PoleRules, Wiring
from detailnet.scenario.distribution import DistributionSettings

SETTINGS = DistributionSettings()
NOTHING = np.empty(0, dtype=object)


@pytest.mark.parametrize("origin", [0.0, -300.0, 9_000_003.5])
def test_small_and_large_solids_hold_the_points_that_shapely_finds_in_them(origin):
    rng = np.random.default_rng(1)

    def spots(count):
        return origin + rng.uniform(0, 600, (count, 2))

    posts, starts, xy = spots(150), spots(40), spots(20_000)
    roofs = shapely.buffer(shapely.points(spots(80)), rng.uniform(2, 45, 80), quad_segs=1)
    ponds = shapely.buffer(shapely.points(spots(30)), rng.uniform(1, 40, 30), quad_segs=2)
    roads = np.hstack([starts, starts + rng.uniform(-14, 14, (40, 2))])
    middles = shapely.get_coordinates(shapely.centroid(roofs))
    footprints = np.r_[[None] * len(posts), roofs]
    ground = index_ground(np.r_[posts, middles], footprints, ponds, roads, NOTHING, SETTINGS)
    assert ground.solids.tree.items > 8
    assert len(ground.solids.cells.entries) > 300

    def near(geometries, clearance_m):
        return shapely.distance(shapely.union_all(geometries), shapely.points(xy)) < clearance_m

    expected = near(np.r_[roofs, ponds], shapes.WALL_CLEARANCE_M)
    expected |= near(shapely.points(posts), shapes.POINT_CLEARANCE_M)
    expected |= near(shapely.linestrings(roads.reshape(-1, 2, 2)), SETTINGS.verge_m)
    assert (are_inside(ground.solids, xy) == expected).all()
    assert (are_inside(ground.obstacles, xy) == near(ponds, 1e-9)).all()


def test_a_blocked_bend_steps_aside_and_not_over_the_no_go_that_it_leads_round():
    strip = np.array([shapely.box(-5, -200, 5, 0)])
    post = np.array([[0.0, 10.0]])
    ground = index_ground(post, NOTHING, strip, np.empty((0, 4)), strip, SETTINGS)
    xy, zeros = np.array([[-40.0, -20], [0, 10], [40, -20]]), np.zeros(3, int)
    wiring = Wiring(xy, zeros, zeros, np.array([[0, 1], [1, 2]]), xy[:0], zeros[:0])
    cheaper = np.array([[-40.0, -20], [-10, -20], [40, -20]])
    bend = undo_trespasses(wiring, cheaper, PoleRules(90, 2, 50), ground)[1]
    assert shapes.POINT_CLEARANCE_M <= np.hypot(*(bend - post[0])) < 4
    assert not shapely.LineString([xy[0], bend, xy[2]]).intersects(strip[0])


def test_metres_across_a_pond():
    pond = np.array([shapely.box(30, -10, 60, 10)])
    ground = index_ground(np.empty((0, 2)), NOTHING, pond, np.empty((0, 4)), NOTHING, SETTINGS)
    start, end = np.array([[0.0, 0], [0, 11], [45, -40]]), np.array([[90.0, 0], [90, 11], [45, 40]])
    assert crossed_m(ground.obstacles, start, end) == pytest.approx([30, 0, 20], abs=3)
