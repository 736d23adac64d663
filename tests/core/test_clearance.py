import numpy as np
import pytest
import shapely

from detailnet.core.clearance import MvGround, lead_clear
from detailnet.core.poles import classify_poles
from detailnet.core.shapes import counts_met, index_shapes, outlines_of
from detailnet.scenario.catalogue import Catalogue
from detailnet.scenario.pole_kits import lv_kit, mv_kit

KIT, NOTHING = mv_kit(Catalogue()), np.empty(0, dtype=object)


def ground_of(roofs=NOTHING, solids=NOTHING):
    return MvGround(
        *(
            index_shapes((*outlines_of(np.array(s)), m))
            for s, m in ((roofs, 2.0), (solids, 0.0), (NOTHING, 0.0))
        )
    )


def lead_east(spans, ground):
    """A line of 100 m spans along y = 0 between two fixed ends, led clear."""
    xy = np.column_stack([100.0 * np.arange(spans + 1), np.zeros(spans + 1)])
    edges = np.column_stack([np.arange(spans), 1 + np.arange(spans)])
    led = lead_clear(xy, edges, np.isin(np.arange(spans + 1), [0, spans]), ground, KIT)
    assert len(led.edges) == len(led.xy) - 1 == len(set(led.edges[:, 1]))
    assert led.xy[np.isin(led.old_node, [0, spans])].tolist() == [[0, 0], [100 * spans, 0]]
    lines = shapely.linestrings(led.xy[led.edges])
    assert shapely.length(lines).max() <= 100.001
    return led, lines


@pytest.mark.parametrize("half_m", [0.0, 6.0])
def test_strips_meet_the_shapes_that_shapely_finds(half_m):
    rng = np.random.default_rng(0)
    roofs = shapely.buffer(shapely.points(rng.uniform(0, 400, (90, 2))), 7, quad_segs=1)
    posts, start = rng.uniform(0, 400, (90, 2)), rng.uniform(0, 400, (400, 2))
    end = start + rng.normal(0, 40, (400, 2))
    shapes = index_shapes((*outlines_of(roofs), 0.0), (np.c_[posts, posts], np.ones(90, int), 2.5))
    strips = shapely.linestrings(np.stack([start, end], axis=1))[:, None]
    if half_m:
        strips = shapely.buffer(strips, half_m, cap_style="flat")
    expected = shapely.intersects(strips, shapely.boundary(roofs)).sum(axis=1)
    expected += shapely.dwithin(strips, shapely.points(posts), 2.5).sum(axis=1)
    assert expected.max() > 3
    assert np.array_equal(counts_met(shapes, start, end, half_m), expected)


def test_only_the_stretch_by_a_house_changes():
    house = shapely.box(440, -6, 460, 6)
    led, lines = lead_east(9, ground_of([house]))
    assert shapely.distance(lines, house).min() >= 2
    assert set(led.old_node) >= {0, 1, 2, 3, 6, 7, 8, 9}
    assert shapely.length(lines).sum() < 903
    assert set(led.old_edge[shapely.dwithin(lines, house, 20)]) <= {3, 4, 5}


@pytest.mark.parametrize("seed", range(3))
def test_a_line_threads_a_village(seed):
    xy = np.random.default_rng(seed).uniform([30, -200], [770, 200], (500, 2))
    roofs = shapely.box(*(xy - 4).T, *(xy + 4).T)
    _, lines = lead_east(8, ground_of(roofs))
    assert shapely.distance(lines, shapely.union_all(roofs)).min() >= 2
    assert shapely.length(lines).sum() < 1000


def test_poles_leave_a_road_that_the_line_runs_down():
    road = shapely.box(20, -3, 1980, 3)
    led, _ = lead_east(20, ground_of(solids=[road]))
    assert not shapely.intersects_xy(road, *led.xy.T).any()
    assert len(led.xy) <= 25


def test_where_no_way_is_clear_the_fewest_roofs_are_passed():
    terrace, shed = shapely.box(145, -900, 155, 900), shapely.box(170, -5, 180, 5)
    _, lines = lead_east(3, ground_of([terrace, shed]))
    assert shapely.intersects(lines, terrace).sum() == 1
    assert shapely.distance(lines, shed).min() >= 2


@pytest.mark.parametrize(
    ("turn_deg", "lv", "mv", "stays"),
    [
        (4, "straight", "straight", 0),
        (6, "angle", "angle", 1),
        (-40, "angle", "sharp", 1),
        (59, "sharp", "sharp", 1),
        (61, "sharp", "sharp", 2),
    ],
)
def test_a_pole_is_classed_by_its_lines(turn_deg, lv, mv, stays):
    turn = np.radians(turn_deg)
    xy = np.array([(-90, 0), (-50, 0), (0, 0), (20 * np.cos(turn), 20 * np.sin(turn)), (-50, 30)])
    edges = np.array([(0, 1), (2, 1), (2, 3), (1, 4)])
    for kit, expected in ((lv_kit(Catalogue(), 50), lv), (KIT, mv)):
        classes, counts = classify_poles(xy, edges, kit)
        assert classes.tolist() == ["end", "tee", expected, "end", "end"]
        assert counts.tolist() == [1, 1, stays, 1, 1]


def test_an_ordinary_km_keeps_the_papers_price():
    book = Catalogue()
    for kit, stays, price in (
        (lv_kit(book, 50), book.lv_stays_included, 4250),
        (KIT, book.mv_stays_included, 7000),
    ):
        poles = 1000 / kit.span_m * (kit.pole_price + stays * kit.stay_price)
        assert 1000 * kit.line_price_per_m + poles == pytest.approx(price)
        assert kit.stay_price == pytest.approx(0.6 * kit.pole_price)
