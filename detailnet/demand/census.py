"""Scaling people to a census, area by area."""

import numpy as np
from scipy.spatial import KDTree

from detailnet.core.arrays import Floats, Ints, ratio, sum_by

NO_AREA = -1
# A population raster is a model, and is trusted only over many cells and many buildings.
SMALLEST_BLOCK_M = 2000.0
BLOCK_SIZES = (1, 2, 4)  # as multiples of the smallest
TRUSTED_BUILDINGS = 100
FEWEST_BUILDINGS = 30


def find_blocks(xy: Floats, cell_m: float) -> Ints:
    """Each building's block, from 0.

    Squares of 2 km, or two cells, are blocks where they hold 100 buildings. The other buildings
    are pooled in squares twice and then four times as wide. What is still under 30 buildings joins
    the block of the nearest building, if one is as near as that last square is wide.
    """
    block, side_m = np.full(len(xy), NO_AREA), 0.0
    for size in BLOCK_SIZES:
        side_m, rows = size * max(SMALLEST_BLOCK_M, 2 * cell_m), np.flatnonzero(block == NO_AREA)
        keys = np.floor(xy[rows] / side_m).astype(np.int64) @ [2**32, 1]
        _, square, counts = np.unique(keys, return_inverse=True, return_counts=True)
        is_block = (counts[square] >= TRUSTED_BUILDINGS) | (size == BLOCK_SIZES[-1])
        block[rows[is_block]] = block.max(initial=NO_AREA) + 1 + square[is_block]
    few = np.bincount(block)[block] < FEWEST_BUILDINGS
    if few.any() and not few.all():
        gap_m, nearest = KDTree(xy[~few]).query(xy[few])
        block[few] = np.where(gap_m <= side_m, block[~few][nearest], block[few])
    return np.unique(block, return_inverse=True)[1]


def scale_to_areas(people: Floats, fixed: Floats, area: Ints, counted: Floats) -> Floats:
    """The factor by which each row's people meet the `counted` people of its area.

    Of a row's `people`, the `fixed` were surveyed one by one. They stay as they are if the others
    can make up their area's count. Rows of `NO_AREA` take the mean factor of the others.
    """
    inside = area != NO_AREA
    total, kept = (sum_by(area[inside], each[inside], len(counted)) for each in (people, fixed))
    kept = np.where((kept < counted) & (kept < total * (1 - 1e-9)), kept, 0)
    by_area = ratio(counted - kept, total - kept)
    free = (total - kept).sum()
    mean = by_area @ (total - kept) / free if free > 0 else 1.0
    stays = (fixed > 0) & np.append(kept > 0, True)[area]
    return np.where(stays, 1.0, np.append(by_area, mean)[area])
