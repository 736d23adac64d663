import alphashape
import numpy as np
import pytest
import shapely
from scipy.spatial import Delaunay

from detailnet.clustering import label_settlements, outline_settlements, outlines
from detailnet.clustering.delaunay import OUTSIDE, triangulate
from detailnet.core.projection import Projection
from detailnet.errors import InputError


def outline(points, alpha_radius_m=200):
    x, y = np.asarray(points, dtype=float).T
    return outline_settlements(x, y, np.zeros(len(x), int), alpha_radius_m)[0]


@pytest.mark.parametrize(
    ("points", "area_m2"),
    [
        ([(7, 3)], 100),
        ([(7, 3)] * 4, 100),
        ([(0, 0), (100, 0)], 110 * 10),
        ([(0, 0), (0, 100), (0, 200), (0, 300)], 310 * 10),
        ([(0, 0), (100, 0), (0, 100)], 110 * 110 - 100 * 100 / 2),
        ([(0, 0), (5000, 0)], 5010 * 10),  # too far apart for the radius, yet one polygon
    ],
)
def test_hand_worked_areas(points, area_m2):
    assert outline(points).area == pytest.approx(area_m2)


def test_a_bay_is_left_out_and_a_hole_is_filled():
    angle = np.linspace(0, 2 * np.pi, 64)
    ring = 1000 * np.column_stack([np.cos(angle), np.sin(angle)])
    assert outline(ring).area == pytest.approx(np.pi * 1006**2, rel=0.005)
    assert outline(ring[:48]).area < 4700 * 20


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_outline_matches_alphashape():
    points = np.random.default_rng(0).uniform(0, 2000, (1500, 2))
    points = points[(points < 1000).any(axis=1)]
    theirs, ours = alphashape.alphashape(points, 1 / 200), outline(points)
    theirs = theirs.buffer(5, join_style="mitre")
    assert ours.symmetric_difference(theirs).area < 0.01 * theirs.area
    assert ours.area < 0.9 * ours.convex_hull.area


def test_triangles_equal_qhulls():
    points = np.unique(np.random.default_rng(1).integers(0, 2**22, (2000, 2)), axis=0).astype(float)
    origin, following = triangulate(points[:, 0].copy(), points[:, 1].copy())
    edge = np.flatnonzero(following != OUTSIDE)
    ours = origin[np.column_stack([edge, following[edge], following[following[edge]]])]
    assert set(map(frozenset, ours)) == set(map(frozenset, Delaunay(points).simplices))


@pytest.mark.parametrize("alpha_radius_m", [1, 60, 200, 1e6])
@pytest.mark.parametrize("snap_m", [0.01, 10, 100])
def test_outlines_are_simple_and_cover_their_buildings_in_degrees(alpha_radius_m, snap_m):
    points = np.random.default_rng(2).uniform(0, 12_000, (5000, 2))
    x, y = ((points / snap_m).round() * snap_m + [700_000, 6_000_000]).T
    labels, projection = label_settlements(x, y), Projection.around([15], [54])
    shapes = projection.shapes_to_degrees(outline_settlements(x, y, labels, alpha_radius_m))
    assert (shapely.get_type_id(shapes) == shapely.GeometryType.POLYGON).all()
    assert shapely.is_valid(shapes).all()
    assert not shapely.get_num_interior_rings(shapes).any()
    assert shapely.contains_xy(shapes[labels], *projection.to_degrees(x, y)).all()


def test_batches_do_not_change_the_result(monkeypatch):
    x, y = np.random.default_rng(3).uniform(0, 9000, (2, 1000))
    labels = label_settlements(x, y)
    whole = outline_settlements(x, y, labels)
    monkeypatch.setattr(outlines, "POINTS_PER_BATCH", 70)
    assert shapely.equals_exact(whole, outline_settlements(x, y, labels)).all()


def test_no_points_and_bad_labels():
    assert len(outline_settlements([], [], [])) == 0
    for labels in ([0, 2], [-1, 0], [0]):
        with pytest.raises(InputError, match="without gaps"):
            outline_settlements([0, 1], [0, 1], labels)
    with pytest.raises(InputError, match="too wide"):
        outline([(0, 0), (9e6, 0)])
