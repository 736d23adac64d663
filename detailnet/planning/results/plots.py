"""Each solar plant's plot, at the size of the array that was chosen."""

import numpy as np
import pandas as pd
import shapely

from detailnet.core.arrays import Bools, Floats, Ints
from detailnet.core.kdtree import distances
from detailnet.core.shapes import Shapes, index_shapes, outlines_of
from detailnet.distribution.obstacles.shapes import District
from detailnet.distribution.plots import (
    Test,
    are_open,
    find_beside,
    find_nearest,
    nearest_points,
    shrink,
)

ROUNDS = 5  # in which plots that overlap are sought again
ROUNDING_M = 1e-6


def draw_plots(
    xy: Floats, area_m2: Floats, kept: Floats, within_m: float, ground: District, wires: Shapes
) -> pd.DataFrame:
    """Find the plots of the plants at `xy`, for which their layouts have `kept` boxes (or NaN).

    Returns each one's `geometry` (None if there is no room), its `distance_m` from the plant, and
    a `fault` in words, which is empty for a sound plot.
    """
    land = [ground.roofs.for_mv, ground.lanes, ground.for_mv.water]
    boxes, fault = shrink(kept, xy, area_m2), np.full(len(xy), "", dtype=object)
    is_sound = distances(nearest_points(boxes, xy), xy) <= within_m
    is_sound[is_sound] = are_open(boxes[is_sound], [*land, wires])
    boxes[~is_sound] = np.nan
    waiting = ~is_sound
    for _ in range(ROUNDS):
        waiting |= (overlaps := _find_overlaps(boxes))
        boxes[overlaps] = np.nan
        if not waiting.any():
            break
        taken = shapely.box(*boxes[~np.isnan(boxes[:, 0])].T)
        free = [*land, index_shapes((*outlines_of(taken), ROUNDING_M))]
        rows = np.flatnonzero(waiting)
        boxes[rows] = _seek_again(xy[rows], area_m2[rows], within_m, free, wires)
        waiting[:] = False
    boxes[_find_overlaps(boxes)] = np.nan

    distance_m, found = distances(nearest_points(boxes, xy), xy), ~np.isnan(boxes[:, 0])
    far = np.flatnonzero(distance_m > within_m + ROUNDING_M)
    fault[np.flatnonzero(found)[~are_open(boxes[found], [wires])]] = "a line passes over the plot"
    fault[far] = [
        f"the nearest open ground for the array is {m:,.0f} m off" for m in distance_m[far]
    ]
    fault[~found] = "no open ground was found for the array"
    return pd.DataFrame(
        {"geometry": shapely.box(*boxes.T), "distance_m": distance_m, "fault": fault}
    )


def _seek_again(
    xy: Floats, area_m2: Floats, within_m: float, land: list[Shapes], wires: Shapes
) -> Floats:
    """A plot beside the plant; else one there that a line must be moved for; else the nearest."""
    boxes = find_beside(xy, area_m2, within_m, _test([*land, wires]))
    left = np.isnan(boxes[:, 0])
    boxes[left] = find_beside(xy[left], area_m2[left], within_m, _test(land))
    left = np.isnan(boxes[:, 0])
    boxes[left] = find_nearest(xy[left], area_m2[left], _test([*land, wires]))
    return boxes


def _test(barriers: list[Shapes]) -> Test:
    def is_open(boxes: Floats, _: Ints) -> Bools:
        return are_open(boxes, barriers)

    return is_open


def _find_overlaps(boxes: Floats) -> Bools:
    """The smaller of any two plots that overlap."""
    plots = shapely.box(*boxes.T)
    one, other = shapely.STRtree(plots).query(plots)
    rank = np.argsort(np.argsort(-shapely.area(plots), kind="stable"))
    return np.bincount(one[rank[one] > rank[other]], minlength=len(boxes)) > 0
