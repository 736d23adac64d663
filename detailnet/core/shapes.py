"""Points, segments and polygons, indexed so that kernels can test places and lines on them."""

from typing import NamedTuple

import numpy as np
import shapely

from detailnet.core.arrays import Bools, Floats, Geometries, Ints
from detailnet.core.box_grid import Cells, file_boxes, item_at, look_up
from detailnet.core.jit.decorators import inlined, lean_kernel, lean_subroutine
from detailnet.core.kdtree import KdTree, box_tree, foot_on, next_meeting

GOLDEN_ANGLE = 2.399963
SITES = 400  # tried around a place that is hemmed in
ALL = 2**62  # more shapes than there are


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


def spiral(radius_m: float, sites: int = SITES) -> Floats:
    """Steps east and north that fill a disc evenly, the shortest first."""
    turn = np.arange(1, sites + 1)
    steps = radius_m * np.sqrt(turn / sites) * np.exp(1j * GOLDEN_ANGLE * turn)
    return np.column_stack([steps.real, steps.imag])


def segments_of(lines: Geometries) -> tuple[Floats, Ints]:
    """The segments of lines, and the line of each."""
    xy, line = shapely.get_coordinates(lines, return_index=True)
    within = line[:-1] == line[1:]
    return np.hstack([xy[:-1], xy[1:]]).compress(within, axis=0), line[:-1][within]


def outlines_of(polygons: Geometries) -> tuple[Floats, Ints]:
    """The segments of every ring, and how many each polygon has."""
    rings, polygon = shapely.get_rings(polygons, return_index=True)
    segments, ring = segments_of(rings)
    return segments, np.bincount(polygon[ring], minlength=len(polygons))


def index_shapes(*kinds: tuple[Floats, Ints, float | Floats], widest_filed_m: float = -1) -> Shapes:
    """Index runs of segments, given as (segments, length of each run, clearance)."""
    segments = np.vstack([kind[0] for kind in kinds])
    offsets = np.r_[0, np.cumsum(np.concatenate([kind[1] for kind in kinds]))].astype(np.int64)
    clearance_m = np.concatenate([np.full(len(kind[1]), kind[2]) for kind in kinds])
    boxes, is_small = np.empty((len(clearance_m), 4)), np.ones(len(clearance_m), dtype=bool)
    for axis in range(2):  # NumPy is several times quicker on one column than on two
        ends = segments[:, axis], segments[:, axis + 2]
        low = np.minimum.reduceat(np.minimum(*ends), offsets[:-1])
        high = np.maximum.reduceat(np.maximum(*ends), offsets[:-1])
        boxes[:, axis], boxes[:, axis + 2] = low - clearance_m, high + clearance_m
        is_small &= high - low <= widest_filed_m
    tree = box_tree(boxes.compress(~is_small, axis=0))
    cells = file_boxes(boxes.compress(is_small, axis=0), np.flatnonzero(is_small))
    return Shapes(tree, np.flatnonzero(~is_small), cells, segments, offsets, clearance_m)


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
    place = -1
    while True:
        place = next_meeting(shapes.tree, place, x, y, x, y)
        if place < 0 or _is_in_shape(shapes, shapes.in_tree[shapes.tree.links[0, place]], x, y):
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


@inlined
def _meets_box(
    ax: float, ay: float, bx: float, by: float, half_x: float, half_y: float, clearance_m: float
) -> bool:
    """Whether a segment comes near a box about the origin. Corner to corner, it errs to yes."""
    gap_x = max(min(ax, bx) - half_x, -half_x - max(ax, bx), 0.0)
    gap_y = max(min(ay, by) - half_y, -half_y - max(ay, by), 0.0)
    if gap_x * gap_x + gap_y * gap_y > clearance_m * clearance_m:
        return False
    dx, dy = bx - ax, by - ay
    across = abs(ax * dy - ay * dx) - half_x * abs(dy) - half_y * abs(dx)
    return across <= clearance_m * np.sqrt(dx * dx + dy * dy)


@lean_subroutine
def count_met(
    shapes: Shapes, x0: float, y0: float, x1: float, y1: float, half_m: float, most: int
) -> int:
    """Count, up to `most`, the shapes of the tree whose edge or clearance meets a strip on a line.

    The strip reaches `half_m` to each side. One that lies wholly inside a polygon meets nothing.
    """
    length_m = np.sqrt((x1 - x0) ** 2 + (y1 - y0) ** 2)
    cos, sin = ((x1 - x0) / length_m, (y1 - y0) / length_m) if length_m > 0 else (1.0, 0.0)
    west, east = min(x0, x1) - half_m * abs(sin), max(x0, x1) + half_m * abs(sin)
    south, north = min(y0, y1) - half_m * abs(cos), max(y0, y1) + half_m * abs(cos)
    x, y, segments, count, place = (x0 + x1) / 2, (y0 + y1) / 2, shapes.segments, 0, -1
    while count < most:
        place = next_meeting(shapes.tree, place, west, south, east, north)
        if place < 0:
            break
        shape = shapes.in_tree[shapes.tree.links[0, place]]
        for row in range(shapes.offsets[shape], shapes.offsets[shape + 1]):
            ax, ay = segments[row, 0] - x, segments[row, 1] - y
            bx, by = segments[row, 2] - x, segments[row, 3] - y
            ax, ay = ax * cos + ay * sin, ay * cos - ax * sin
            bx, by = bx * cos + by * sin, by * cos - bx * sin
            if _meets_box(ax, ay, bx, by, length_m / 2, half_m, shapes.clearance_m[shape]):
                count += 1
                break
    return count


def counts_met(
    shapes: Shapes, start: Floats, end: Floats, half_m: Floats | float = 0.0, most: int = ALL
) -> Ints:
    """`count_met` for many lines."""
    counts = np.zeros(len(start), dtype=np.int64)
    if shapes.tree.items:
        strips = np.empty((len(start), 5))
        strips[:, :2], strips[:, 2:4], strips[:, 4] = start, end, half_m
        _count_each(shapes, strips, most, counts)
    return counts


@lean_kernel
def _count_each(shapes: Shapes, strips: Floats, most: int, counts: Ints) -> None:
    for row in range(len(strips)):
        x0, y0, x1, y1 = strips[row, 0], strips[row, 1], strips[row, 2], strips[row, 3]
        counts[row] = count_met(shapes, x0, y0, x1, y1, strips[row, 4], most)
