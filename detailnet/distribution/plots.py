"""Open ground for solar arrays. A plot is a box (west, south, east, north), as rows run east."""

from collections.abc import Callable, Sequence

import numpy as np

from detailnet.core.arrays import Bools, Floats, Ints
from detailnet.core.shapes import Shapes, are_inside, counts_met, index_shapes, spiral

PLOT_COLUMNS = ("plot_west", "plot_south", "plot_east", "plot_north")
BESIDE_M = 4.0  # the least from a plant to its plot, which leaves room for its lines
WIRE_CLEARANCE_M = 2.0  # from a plot to a line or a service drop
WIDTHS = np.sqrt([1.0, 2.5, 0.4])  # east to west, as shares of the side of a square plot
GAP_SHARES = (0.0, 0.45, 0.95)  # of the farthest that a plot may lie
FIRST_REACH_M = 80.0  # and a side of the plot: the radius in which one is first sought
REACHES = (1, 3, 9, 27)  # the multiples of that radius that are tried in turn
SITES_TRIED_BY_ROUND = (10, 20, 40, 70, 120, 200, 300, *range(400, 1600, 200))
COMPASS = np.array([(0, -1), (0, 1), (1, 0), (-1, 0), (1, -1), (-1, -1), (1, 1), (-1, 1)])

Test = Callable[[Floats, Ints], Bools]
"""Whether each box would do for the plant in the given row."""


def index_wires(start: Floats, end: Floats, clearance_m: float = WIRE_CLEARANCE_M) -> Shapes:
    """Index straight lines, by default with what a plot keeps from them."""
    return index_shapes((np.hstack([start, end]), np.ones(len(start), np.int64), clearance_m))


def are_open(boxes: Floats, barriers: Sequence[Shapes]) -> Bools:
    """Which boxes neither meet nor lie within any of the shapes."""
    y = (boxes[:, 1] + boxes[:, 3]) / 2
    strips = np.column_stack([boxes[:, 0], y, boxes[:, 2], y, boxes[:, 3] - y])
    rows, is_open = np.arange(len(boxes)), np.zeros(len(boxes), dtype=bool)
    for shapes in barriers:
        if len(rows) and len(shapes.clearance_m):
            tried = strips.take(rows, axis=0)
            is_clear = counts_met(shapes, tried[:, :2], tried[:, 2:4], tried[:, 4], most=1) == 0
            rows = rows[is_clear][~are_inside(shapes, tried[is_clear, :2])]
    is_open[rows] = True
    return is_open


def find_beside(xy: Floats, area_m2: Floats, within_m: float, is_open: Test) -> Floats:
    """Find a plot of each area within reach of each plant, the nearest first; NaN for none."""
    boxes, halves = np.full((len(xy), 4), np.nan), _half_sides(area_m2)
    for share in GAP_SHARES:
        gap_m = max(share * within_m, min(BESIDE_M, within_m / 2))
        for heading in COMPASS:
            left = np.flatnonzero(np.isnan(boxes[:, 0]))
            step = heading * (gap_m / np.hypot(*heading) + halves[left])
            _take_first(boxes, left, xy[left, None] + step, halves[left], is_open)
    return boxes


def find_nearest(xy: Floats, area_m2: Floats, is_open: Test) -> Floats:
    """Find a plot of each area as near each place as there is one; NaN for none."""
    boxes, halves = np.full((len(xy), 4), np.nan), _half_sides(area_m2)
    radius_m = FIRST_REACH_M + np.sqrt(area_m2)
    for steps in np.split(np.vstack([spiral(reach) for reach in REACHES]), SITES_TRIED_BY_ROUND):
        if not len(left := np.flatnonzero(np.isnan(boxes[:, 0]))):
            break
        centres = xy[left, None] + radius_m[left, None, None] * steps.repeat(len(WIDTHS), axis=0)
        _take_first(boxes, left, centres, np.tile(halves[left], (len(steps), 1)), is_open)
    return boxes


def nearest_points(boxes: Floats, xy: Floats) -> Floats:
    return np.asarray(xy.clip(boxes[:, :2], boxes[:, 2:]))


def shrink(boxes: Floats, xy: Floats, area_m2: Floats) -> Floats:
    """Cut plots down to these areas, keeping the part next to each plant; NaN if too small."""
    share = area_m2 / (boxes[:, 2:] - boxes[:, :2]).prod(axis=1)
    kept = np.tile(nearest_points(boxes, xy), 2)
    return kept + (boxes - kept) * np.sqrt(np.where(share <= 1, share, np.nan))[:, None]


def _half_sides(area_m2: Floats) -> Floats:
    """By plant, shape and axis."""
    return np.asarray(np.sqrt(area_m2)[:, None, None] / 2 * np.column_stack([WIDTHS, 1 / WIDTHS]))


def _take_first(boxes: Floats, rows: Ints, centres: Floats, halves: Floats, is_open: Test) -> None:
    """Write into each of these rows the first of its boxes on trial that is open."""
    if not len(rows):
        return
    tried = np.concatenate([centres - halves, centres + halves], axis=2)
    fits = is_open(tried.reshape(-1, 4), rows.repeat(tried.shape[1])).reshape(len(rows), -1)
    found = fits.any(axis=1)
    boxes[rows[found]] = tried[found, fits[found].argmax(axis=1)]
