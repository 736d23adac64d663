"""What poles and lines must keep off, and the roads that they prefer."""

from typing import NamedTuple

import numpy as np
import shapely

from detailnet.core.arrays import Bools, Floats, Geometries, Ints
from detailnet.core.jit.decorators import inlined, lean_kernel, lean_subroutine
from detailnet.core.kdtree import KdTree, box_tree, foot_on, next_meeting
from detailnet.distribution.obstacles.box_grid import Cells, file_boxes, item_at, look_up
from detailnet.distribution.obstacles.roads import RoadIndex, index_roads

POINT_CLEARANCE_M = 3.0  # from a building that is known only as a point
WALL_CLEARANCE_M = 1.0  # from a footprint or an obstacle
CARRIAGEWAY_M = 3.0  # from a road's centre line
ROAD_PIECE_M = 20.0
PIECE_VERTICES = 48
PROBE_STEP_M = 3.0
WIDEST_FILED_M = 64.0


class Shapes(NamedTuple):
    """Polygons, segments and points, each as a run of segments with a clearance around it.

    Small solids are filed in `cells`, and all other shapes in `tree`.
    """

    tree: KdTree
    in_tree: Ints  # the shape that each of its items is
    cells: Cells
    segments: Floats  # x0, y0, x1, y1
    offsets: Ints
    clearance_m: Floats


class Obstacles(NamedTuple):
    solids: Shapes  # no pole stands in these
    obstacles: Shapes  # lines avoid these too
    roads: RoadIndex
    no_go: Geometries  # those of the obstacles that lines go round at any price


def obstacle_pieces(obstacles: Geometries, windows: Geometries) -> Geometries:
    """The obstacles near the windows, halved until each piece is quick to test a point against."""
    near = shapely.STRtree(windows)
    pieces, done = shapely.make_valid(obstacles), []
    for _ in range(40):
        pieces = shapely.get_parts(shapely.get_parts(pieces))
        pieces = pieces[shapely.area(pieces) > 0]
        pieces = pieces[np.unique(near.query(pieces)[0])]
        small = shapely.get_num_coordinates(pieces) <= PIECE_VERTICES
        done.append(pieces[small])
        if not len(pieces := pieces[~small]):
            break
        low, high = np.hsplit(shapely.bounds(pieces), 2)
        half = np.eye(2)[(high - low).argmax(axis=1)] * (high - low) / 2
        sides = [shapely.box(*low.T, *(high - half).T), shapely.box(*(low + half).T, *high.T)]
        pieces = shapely.intersection(np.tile(pieces, 2), np.concatenate(sides))
    return np.concatenate([*done, pieces])


def road_pieces(roads: Geometries, windows: Geometries) -> Floats:
    """The roads near the windows as short segments."""
    segments = _segments(shapely.get_parts(roads))[0]
    lines = shapely.linestrings(segments.reshape(-1, 2, 2))
    near = np.unique(shapely.STRtree(lines).query(windows)[1])
    return _segments(
        shapely.segmentize(lines[near][shapely.length(lines[near]) > 0], ROAD_PIECE_M)
    )[0]


def _segments(lines: Geometries) -> tuple[Floats, Ints]:
    xy, line = shapely.get_coordinates(lines, return_index=True)
    within = line[:-1] == line[1:]
    return np.hstack([xy[:-1], xy[1:]])[within], line[:-1][within]


def _outlines(polygons: Geometries) -> tuple[Floats, Ints]:
    """The segments of every ring, and how many each polygon has."""
    rings, polygon = shapely.get_rings(polygons, return_index=True)
    segments, ring = _segments(rings)
    return segments, np.bincount(polygon[ring], minlength=len(polygons))


def _shapes(*kinds: tuple[Floats, Ints, float | Floats], widest_filed_m: float = -1) -> Shapes:
    """Index runs of segments, given as (segments, length of each run, clearance)."""
    segments = np.vstack([kind[0] for kind in kinds])
    offsets = np.r_[0, np.cumsum(np.concatenate([kind[1] for kind in kinds]))].astype(np.int64)
    clearance_m = np.concatenate([np.full(len(kind[1]), kind[2]) for kind in kinds])
    low = np.minimum.reduceat(np.minimum(segments[:, :2], segments[:, 2:]), offsets[:-1])
    high = np.maximum.reduceat(np.maximum(segments[:, :2], segments[:, 2:]), offsets[:-1])
    boxes = np.hstack([low - clearance_m[:, None], high + clearance_m[:, None]])
    is_small = (high - low).max(axis=1) <= widest_filed_m
    tree, cells = box_tree(boxes[~is_small]), file_boxes(boxes[is_small], np.flatnonzero(is_small))
    return Shapes(tree, np.flatnonzero(~is_small), cells, segments, offsets, clearance_m)


def _solids(*kinds: tuple[Floats, Ints, float | Floats]) -> Shapes:
    return _shapes(*kinds, widest_filed_m=WIDEST_FILED_M)


def _posts(points: Floats) -> tuple[Floats, Ints, float]:
    return np.hstack([points, points]), np.ones(len(points), np.int64), POINT_CLEARANCE_M


def with_posts(ground: Obstacles, points: Floats) -> Obstacles:
    """The ground with further points that poles must keep clear of."""
    solids = ground.solids
    before = solids.segments, np.diff(solids.offsets), solids.clearance_m
    return ground._replace(solids=_solids(before, _posts(points)))


def index_ground(
    points: Floats, footprints: Geometries, obstacles: Geometries, roads: Floats, no_go: Geometries
) -> Obstacles:
    """Index bare points, footprints, and the pieces of obstacles and roads."""
    footprints = shapely.get_parts(footprints)
    walls = (*_outlines(footprints[shapely.area(footprints) > 0]), WALL_CLEARANCE_M)
    banks = _outlines(obstacles)
    lanes = (roads, np.ones(len(roads), np.int64), CARRIAGEWAY_M)
    solids = _solids(walls, (*banks, WALL_CLEARANCE_M), _posts(points), lanes)
    return Obstacles(solids, _shapes((*banks, 0.0)), index_roads(_shapes(lanes).tree, roads), no_go)


def narrow(shapes: Shapes, clearance_m: float) -> Shapes:
    """The same shapes with no more than this clearance."""
    return shapes._replace(clearance_m=shapes.clearance_m.clip(max=clearance_m))


@inlined
def _is_in_shape(shapes: Shapes, shape: int, x: float, y: float) -> bool:
    segments, odd = shapes.segments, False
    first, stop = shapes.offsets[shape], shapes.offsets[shape + 1]
    for row in range(first, stop):
        foot_x, foot_y = foot_on(segments, row, x, y)
        if (foot_x - x) ** 2 + (foot_y - y) ** 2 < shapes.clearance_m[shape] ** 2:
            return True
        x0, y0, x1, y1 = segments[row, 0], segments[row, 1], segments[row, 2], segments[row, 3]
        if (y0 > y) != (y1 > y) and x < x0 + (y - y0) * (x1 - x0) / (y1 - y0):
            odd = not odd
    return odd and stop - first > 1


@lean_subroutine
def is_inside(shapes: Shapes, x: float, y: float) -> bool:
    """Whether a point is in any shape or its clearance."""
    entries, bits = look_up(shapes.cells, x, y)
    for entry in entries:
        shape = item_at(shapes.cells, entry, bits)
        if shape >= 0 and _is_in_shape(shapes, shape, x, y):
            return True
    place = next_meeting(shapes.tree, -1, x, y, x, y)
    while place >= 0 and not _is_in_shape(
        shapes, shapes.in_tree[shapes.tree.links[0, place]], x, y
    ):
        place = next_meeting(shapes.tree, place, x, y, x, y)
    return place >= 0


def are_inside(shapes: Shapes, xy: Floats) -> Bools:
    inside = np.zeros(len(xy), dtype=bool)
    if len(shapes.clearance_m):
        _mark_inside(shapes, np.ascontiguousarray(xy), inside)
    return inside


@lean_kernel
def _mark_inside(shapes: Shapes, xy: Floats, inside: Bools) -> None:
    for point in range(len(xy)):
        inside[point] = is_inside(shapes, xy[point, 0], xy[point, 1])


@lean_subroutine
def metres_across(shapes: Shapes, x0: float, y0: float, x1: float, y1: float) -> float:
    """How much of a straight line lies in the obstacles, probed every few metres."""
    length_m = np.hypot(x1 - x0, y1 - y0)
    if next_meeting(shapes.tree, -1, min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1)) < 0:
        return 0.0
    probes, inside = int(length_m / PROBE_STEP_M) + 1, 0
    for probe in range(probes):
        along = (probe + 0.5) / probes
        inside += is_inside(shapes, x0 + along * (x1 - x0), y0 + along * (y1 - y0))
    return length_m * inside / probes


def crossed_m(obstacles: Shapes, start: Floats, end: Floats) -> Floats:
    """`metres_across` for many lines."""
    metres = np.zeros(len(start))
    if obstacles.tree.items:
        _measure_across(obstacles, start, end, metres)
    return metres


@lean_kernel
def _measure_across(shapes: Shapes, start: Floats, end: Floats, metres: Floats) -> None:
    for row in range(len(start)):
        metres[row] = metres_across(shapes, start[row, 0], start[row, 1], end[row, 0], end[row, 1])
