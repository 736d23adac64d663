"""Groups of places so far apart that none should bear on another's design."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from detailnet.core.arrays import Ints

CELL_DEG = 0.5


def find_far_groups(lon: ArrayLike, lat: ArrayLike) -> Ints:
    """Number each place's group from 0, the group with most places first.

    Places in touching cells of half a degree share a group. So two groups are at least half a
    degree apart, and a place that is a whole degree from all others is alone.
    """
    lon, lat = np.asarray(lon, dtype=float), np.asarray(lat, dtype=float)
    if not len(lon):
        return np.zeros(0, dtype=np.int64)
    east = lon % 360 if np.ptp(lon) > 360 - 2 * CELL_DEG else lon  # across the date line
    row, column = (
        ((along - np.floor(along.min())) / CELL_DEG).astype(int) for along in (lat, east)
    )
    occupied = np.zeros((row.max() + 1, column.max() + 1), dtype=bool)
    occupied[row, column] = True
    group = ndimage.label(occupied, np.ones((3, 3)))[0][row, column] - 1
    return np.argsort(np.argsort(-np.bincount(group), kind="stable"))[group]
