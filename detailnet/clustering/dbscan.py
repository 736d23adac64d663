"""Exact DBSCAN on a grid, in memory linear in the points.

A cell's diagonal is just under the radius, so points that share a cell are neighbours and
no neighbour lists are needed.
"""

import numpy as np
from numpy.typing import ArrayLike

from detailnet.arrays import Bools, Floats, Ints, kernel
from detailnet.clustering.points import checked_points, find_root, number_groups
from detailnet.errors import InputError

CELL_PER_RADIUS = 0.7
REACH_CELLS = 2
MAX_CELLS_ACROSS = 2**31


def label_settlements(
    x: ArrayLike, y: ArrayLike, radius_m: float = 200, min_buildings: int = 1
) -> Ints:
    """Cluster buildings with DBSCAN (Ester et al. 1996).

    Parameters
    ----------
    x, y
        The buildings' coordinates. [m]
    radius_m
        Buildings this close, or closer, are neighbours. [m]
    min_buildings
        The neighbours, itself included, that make a building a core point.

    Returns
    -------
    Each building's settlement, numbered from 0 in the order of first rows. A border point goes
    to the cluster whose first core point comes first, as in scikit-learn. Each noise point is a
    settlement of its own.
    """
    x, y = checked_points(x, y)
    if not len(x):
        return np.zeros(0, dtype=np.int64)
    order, starts, nearby = _bin_points(x, y, radius_m)
    x, y, radius_m = x[order], y[order], float(radius_m)
    core = np.repeat(np.diff(starts) >= min_buildings, np.diff(starts))
    if min_buildings > 1:
        _mark_cores(x, y, starts, nearby, radius_m, min_buildings, core)
    cell_root = _join_cells(x, y, core, starts, nearby, radius_m)

    # A cluster is known by its first core point's row, and a noise point by its own.
    root = np.repeat(cell_root, np.diff(starts))
    first_row = np.full(len(cell_root), len(x))
    np.minimum.at(first_row, root[core], order[core])
    keys = np.where(core, first_row[root], order)
    if min_buildings > 1:
        _attach_borders(x, y, core, starts, nearby, radius_m, first_row[cell_root], keys)
    by_row = np.empty_like(keys)
    by_row[order] = keys
    return number_groups(by_row)


def _bin_points(x: Floats, y: Floats, radius_m: float) -> tuple[Ints, Ints, Ints]:
    """Sort points by cell. `nearby[cell]` holds five runs (first, stop) of cells within reach."""
    side_m, extent_m = radius_m * CELL_PER_RADIUS, max(np.ptp(x), np.ptp(y))
    if not extent_m < side_m * MAX_CELLS_ACROSS:
        raise InputError(
            f"a radius of {radius_m:g} m is too small for points {extent_m:g} m apart; raise it"
        )
    column, row = (((along - along.min()) / side_m).astype(np.int64) for along in (x, y))
    stride = row.max() + 1 + REACH_CELLS
    keys = column * stride + row
    order = np.argsort(keys)
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1, append=-1))
    cells = keys[order[starts[:-1]]]
    nearby = np.empty((len(cells), 2 * REACH_CELLS + 1, 2), dtype=np.int32)
    for run in range(2 * REACH_CELLS + 1):
        middle = cells + (run - REACH_CELLS) * stride
        nearby[:, run, 0] = np.searchsorted(cells, middle - REACH_CELLS)
        nearby[:, run, 1] = np.searchsorted(cells, middle + REACH_CELLS, side="right")
    return order, starts, nearby


@kernel
def _mark_cores(
    x: Floats, y: Floats, starts: Ints, nearby: Ints, radius_m: float, needed: int, core: Bools
) -> None:
    for cell in range(len(nearby)):
        for point in range(starts[cell], starts[cell + 1]):
            found = 0
            for run in range(nearby.shape[1]):
                for other in range(starts[nearby[cell, run, 0]], starts[nearby[cell, run, 1]]):
                    if core[point]:
                        break
                    found += (x[point] - x[other]) ** 2 + (y[point] - y[other]) ** 2 <= radius_m**2
                    core[point] = found >= needed


@kernel
def _join_cells(
    x: Floats, y: Floats, core: Bools, starts: Ints, nearby: Ints, radius_m: float
) -> Ints:
    """Each cell's representative, once cells with neighbouring core points are joined."""
    parent = np.arange(len(nearby))
    ours, theirs = np.empty(len(x), np.int64), np.empty(len(x), np.int64)
    for cell in range(len(nearby)):
        for run in range(REACH_CELLS, nearby.shape[1]):
            for other in range(max(nearby[cell, run, 0], cell + 1), nearby[cell, run, 1]):
                root, other_root = find_root(parent, cell), find_root(parent, other)
                if root != other_root and _any_neighbours(
                    x,
                    y,
                    _core_points(core, starts[cell], starts[cell + 1], ours),
                    _core_points(core, starts[other], starts[other + 1], theirs),
                    radius_m,
                ):
                    parent[other_root] = root
    for cell in range(len(nearby)):
        parent[cell] = find_root(parent, cell)
    return parent


@kernel
def _core_points(core: Bools, first: int, stop: int, space: Ints) -> Ints:
    count = 0
    for point in range(first, stop):
        space[count] = point
        count += core[point]
    return space[:count]


@kernel
def _any_neighbours(x: Floats, y: Floats, ours: Ints, theirs: Ints, radius_m: float) -> bool:
    # Without the two cuts, crowded cells just out of reach would compare every pair.
    ours = _keep_near(x, y, ours, theirs, radius_m)
    theirs = _keep_near(x, y, theirs, ours, radius_m)
    for point in ours:
        for other in theirs:
            if (x[point] - x[other]) ** 2 + (y[point] - y[other]) ** 2 <= radius_m**2:
                return True
    return False


@kernel
def _keep_near(x: Floats, y: Floats, points: Ints, others: Ints, radius_m: float) -> Ints:
    """Compact `points` to those within the radius of the box around `others`."""
    west, east, south, north = np.inf, -np.inf, np.inf, -np.inf
    for other in others:
        west, east = min(west, x[other]), max(east, x[other])
        south, north = min(south, y[other]), max(north, y[other])
    count = 0
    for point in points:
        across = max(west - x[point], x[point] - east, 0.0)
        along = max(south - y[point], y[point] - north, 0.0)
        points[count] = point
        count += across**2 + along**2 <= radius_m**2
    return points[:count]


@kernel
def _attach_borders(
    x: Floats,
    y: Floats,
    core: Bools,
    starts: Ints,
    nearby: Ints,
    radius_m: float,
    cell_key: Ints,
    keys: Ints,
) -> None:
    """Give each point that is no core the lowest key among its core neighbours, if it has any."""
    for cell in range(len(nearby)):
        for point in range(starts[cell], starts[cell + 1]):
            if core[point]:
                continue
            lowest = len(x)
            for run in range(nearby.shape[1]):
                for near in range(nearby[cell, run, 0], nearby[cell, run, 1]):
                    for other in range(starts[near], starts[near + 1]):
                        if cell_key[near] >= lowest:
                            break
                        squared = (x[point] - x[other]) ** 2 + (y[point] - y[other]) ** 2
                        if core[other] and squared <= radius_m**2:
                            lowest = keys[point] = cell_key[near]
