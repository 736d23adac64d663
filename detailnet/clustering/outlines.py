"""Alpha-shape outlines: one simple polygon round each settlement."""

from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike

from detailnet.clustering.delaunay import OUTSIDE, triangulate, turn
from detailnet.clustering.points import checked_labels, checked_points
from detailnet.core.arrays import Floats, Geometries, Ints, group_rows
from detailnet.core.batches import Mapper, map_serially, split_groups
from detailnet.core.heap import Entry, pop, push
from detailnet.core.jit.decorators import kernel, lean_subroutine, subroutine
from detailnet.core.records import Table
from detailnet.errors import InputError

BUILDING_SIDE_M = 10.0
# A straight edge of this length moves by centimetres when its ends are put in degrees.
MAX_EDGE_M = 1000.0
# Corners are snapped to a lattice; a corner's group, sweep position and x fit one 64-bit sort key.
STEPS_PER_SIDE = 20
POINTS_PER_BATCH = 16_000
SWEEP_BITS, COORDINATE_BITS = 28, 21
# The sweep runs askew: meeting a whole row of points at once would cost it quadratic time.
SWEEP_X, SWEEP_Y = 55, 34


class _Batch(NamedTuple):
    x: Floats
    y: Floats
    offsets: Ints
    side: float
    alpha_radius: float


def outline_settlements(
    x: ArrayLike,
    y: ArrayLike,
    labels: ArrayLike,
    alpha_radius_m: float = 200,
    *,
    map_batches: Mapper = map_serially,
) -> Geometries:
    """Outline each settlement with an alpha shape (Edelsbrunner et al. 1983).

    Each building stands for a 10 m square, so one building or a straight row has an area too.
    The squares' corners are triangulated, and triangles whose circumradius exceeds
    `alpha_radius_m` are peeled off from outside, unless that would cut the shape in two.

    Parameters
    ----------
    x, y
        The buildings' coordinates. [m]
    labels
        Each building's settlement, numbered from 0 without gaps.
    alpha_radius_m
        The smaller, the closer the outline follows the buildings. At least 10 is used. [m]
    map_batches
        Applies a function to a list of batches, such as a thread pool's `map`. By default in turn.

    Returns
    -------
    ndarray of Polygon
        One valid polygon without holes for each settlement, covering all of its buildings. [m]

    Examples
    --------
    >>> pair, lone = outline_settlements([0, 100, 5000], [0, 0, 0], labels=[0, 0, 1])
    >>> pair.area, lone.area
    (1100.0, 100.0)
    """
    x, y = checked_points(x, y)
    labels = checked_labels(labels, len(x))
    outlines = outline_squares(x, y, labels, BUILDING_SIDE_M, alpha_radius_m, map_batches)
    long = shapely.length(outlines) > 2 * MAX_EDGE_M
    outlines[long] = shapely.segmentize(outlines[long], MAX_EDGE_M)
    return outlines


def outline_squares(
    x: Floats,
    y: Floats,
    labels: Ints,
    side: float,
    alpha_radius: float,
    map_batches: Mapper = map_serially,
) -> Geometries:
    """The alpha shape of each group of squares, given their centres, in any one unit."""
    if not len(x):
        return np.empty(0, dtype=object)
    order, offsets = group_rows(labels, int(labels.max()) + 1)
    batches = []
    for first, stop in split_groups(offsets, POINTS_PER_BATCH):
        rows = order[offsets[first] : offsets[stop]]
        starts = offsets[first : stop + 1] - offsets[first]
        # A smaller circle could cut into a square.
        batches.append(_Batch(x[rows], y[rows], starts, side, max(alpha_radius, side)))
    return np.concatenate(map_batches(_outline_batch, batches))


def _outline_batch(batch: _Batch) -> Geometries:
    groups, step = len(batch.offsets) - 1, batch.side / STEPS_PER_SIDE
    group: Ints = np.repeat(np.arange(groups), np.diff(batch.offsets))
    points = np.column_stack([batch.x, batch.y])
    south_west = np.minimum.reduceat(points, batch.offsets[:-1]) - batch.side / 2
    lattice = np.rint((points - batch.side / 2 - south_west[group]) / step).astype(np.int64)
    if lattice.max() + STEPS_PER_SIDE >= 2**COORDINATE_BITS:
        raise InputError(
            f"a settlement is {lattice.max() * step:g} across, too wide to outline; "
            "check the labels and the coordinates' unit"
        )
    group, x, y = _sorted_corners(group, lattice)
    offsets = np.searchsorted(group, range(groups + 1))
    ring = _trace_rings(x, y, offsets, batch.alpha_radius / step, Entry.table(len(x)))
    coordinates = np.column_stack([x[ring], y[ring]]) * step + south_west[group[ring]]
    return shapely.polygons(shapely.linearrings(coordinates, indices=group[ring]))


def _sorted_corners(group: Ints, south_west: Ints) -> tuple[Ints, Floats, Floats]:
    """The squares' distinct corners, by group and then in the order of the sweep."""
    x = south_west[:, :1] + np.array([0, 0, 1, 1]) * STEPS_PER_SIDE
    y = south_west[:, 1:] + np.array([0, 1, 0, 1]) * STEPS_PER_SIDE
    sweep = SWEEP_X * x + SWEEP_Y * y
    keys = np.sort((group[:, None] << SWEEP_BITS | sweep) << COORDINATE_BITS | x, axis=None)
    keys = keys[np.diff(keys, prepend=-1) > 0]
    rest, x = keys >> COORDINATE_BITS, keys & (2**COORDINATE_BITS - 1)
    sweep = rest & (2**SWEEP_BITS - 1)
    return rest >> SWEEP_BITS, x.astype(float), (sweep - SWEEP_X * x) / SWEEP_Y


@kernel
def _trace_rings(
    x: Floats, y: Floats, offsets: Ints, alpha_radius: float, heap: Table[Entry]
) -> Ints:
    """The points at which each group's outline turns, anticlockwise, group after group."""
    rings, count = np.empty(len(x), np.int64), 0
    for group in range(len(offsets) - 1):
        first, stop = offsets[group], offsets[group + 1]
        successor = _peel(x[first:stop], y[first:stop], alpha_radius, heap)
        point = 0
        while True:
            ahead = successor[point]
            if turn(x, y, first + point, first + ahead, first + successor[ahead]) != 0:
                rings[count] = first + ahead
                count += 1
            point = ahead
            if point == 0:
                break
    return rings[:count]


@subroutine
def _peel(x: Floats, y: Floats, alpha_radius: float, heap: Table[Entry]) -> Ints:
    """Each point's successor on the outline, or OUTSIDE for a point that is not on it.

    The longest edge goes first, so that parts too far apart stay joined at their narrowest gap.
    """
    origin, following = triangulate(x, y)
    successor, exposed = np.full(len(x), OUTSIDE), 0
    for edge in range(len(origin)):
        if following[edge ^ 1] == OUTSIDE:
            successor[origin[edge]] = origin[edge ^ 1]
            exposed = push(heap, exposed, -_squared(x, y, origin[edge], origin[edge ^ 1]), edge)
    while exposed:
        edge = heap[0].row
        exposed = pop(heap, exposed)
        to_apex = following[edge]
        from_apex = following[to_apex]
        a, b, apex = origin[edge], origin[to_apex], origin[from_apex]
        left, right = _squared(x, y, a, apex), _squared(x, y, b, apex)
        # The circumradius is the product of the sides over four times the area.
        wide = (
            _squared(x, y, a, b) * left * right > (2 * alpha_radius * turn(x, y, a, b, apex)) ** 2
        )
        if wide and successor[apex] == OUTSIDE:
            successor[a], successor[apex] = apex, b
            exposed = push(heap, exposed, -left, from_apex ^ 1)
            exposed = push(heap, exposed, -right, to_apex ^ 1)
    return successor


@lean_subroutine
def _squared(x: Floats, y: Floats, a: int, b: int) -> float:
    return (x[a] - x[b]) ** 2 + (y[a] - y[b]) ** 2
