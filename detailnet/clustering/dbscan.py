"""Exact DBSCAN on a grid, in memory linear in the points.

A cell's diagonal is just under the radius, so points that share a cell are neighbours and
no neighbour lists are needed.
"""

import numpy as np
from numpy.typing import ArrayLike

from detailnet.clustering.points import checked_points, number_groups
from detailnet.core.arrays import Bools, Floats, Ints, find_root
from detailnet.core.jit.decorators import kernel, lean_kernel, lean_subroutine, subroutine
from detailnet.errors import InputError

CELL_PER_RADIUS = 0.7
REACH_CELLS = 2
MAX_CELLS_ACROSS = 2**31
FEW_PAIRS = 64

Runs = tuple[int, int, int, int]
"""Two runs of points: first, stop, first, stop."""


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
    ndarray of int
        Each building's settlement, numbered from 0 in the order of first rows. A border point
        goes to the cluster whose first core point comes first, as in scikit-learn. Each noise
        point is a settlement of its own.

    Examples
    --------
    >>> label_settlements([0, 150, 300, 2000], [0, 0, 0, 0], radius_m=200).tolist()
    [0, 0, 0, 1]
    """
    x, y = checked_points(x, y)
    if not len(x):
        return np.zeros(0, dtype=np.int64)
    order, starts, nearby = _bin_points(x, y, radius_m)
    x, y, radius_m = x[order], y[order], float(radius_m)
    core = np.repeat(np.diff(starts) >= min_buildings, np.diff(starts))
    if min_buildings > 1:
        _mark_cores(x, y, starts, nearby, radius_m, min_buildings, core)
    core_starts = np.r_[0, np.cumsum(core)][starts]
    cell_root = np.arange(len(nearby))
    _join_cells(np.column_stack([x[core], y[core]]), core_starts, nearby, radius_m, cell_root)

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
    nearby = np.empty((len(cells), 2 * REACH_CELLS + 1, 2), np.int32)
    for run in range(nearby.shape[1]):
        middle = cells + (run - REACH_CELLS) * stride
        nearby[:, run, 0] = np.searchsorted(cells, middle - REACH_CELLS)
        nearby[:, run, 1] = np.searchsorted(cells, middle + REACH_CELLS, side="right")
    return order, starts, nearby


@lean_kernel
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
def _join_cells(points: Floats, starts: Ints, nearby: Ints, radius_m: float, parent: Ints) -> None:
    """Join cells with neighbouring points. Each one's `parent` becomes its representative."""
    for cell in range(len(nearby)):
        for run in range(REACH_CELLS, nearby.shape[1]):
            for other in range(max(nearby[cell, run, 0], cell + 1), nearby[cell, run, 1]):
                pair = (starts[cell], starts[cell + 1], starts[other], starts[other + 1])
                few = _pair_count(pair) <= FEW_PAIRS
                if few and not _any_pair(points, pair, radius_m):
                    continue
                root, other_root = find_root(parent, cell), find_root(parent, other)
                if root != other_root and (few or _any_pair_by_halving(points, pair, radius_m)):
                    parent[other_root] = root
    for cell in range(len(nearby)):
        parent[cell] = find_root(parent, cell)


@lean_subroutine
def _pair_count(pair: Runs) -> int:
    return (pair[1] - pair[0]) * (pair[3] - pair[2])


@lean_subroutine
def _any_pair(points: Floats, pair: Runs, radius_m: float) -> bool:
    for ours in range(pair[0], pair[1]):
        for theirs in range(pair[2], pair[3]):
            across, along = points[ours, 0] - points[theirs, 0], points[ours, 1] - points[theirs, 1]
            if across**2 + along**2 <= radius_m**2:
                return True
    return False


@subroutine
def _any_pair_by_halving(points: Floats, whole: Runs, radius_m: float) -> bool:
    """`_any_pair` for crowded cells, skipping halves out of reach. Reorders each run's points."""
    pending = [whole]
    while pending:
        pair = pending.pop()
        if _pair_count(pair) <= FEW_PAIRS:
            if _any_pair(points, pair, radius_m):
                return True
            continue
        gap, widest, split = 0.0, 0.0, (pair, 0, 0.0)
        for axis in range(2):
            low, high = _span(points, pair[0], pair[1], axis)
            other_low, other_high = _span(points, pair[2], pair[3], axis)
            gap += max(low - other_high, other_low - high, 0.0) ** 2
            if high - low > widest:
                widest, split = high - low, (pair, axis, low)
            if other_high - other_low > widest:
                swapped = (pair[2], pair[3], pair[0], pair[1])
                widest, split = other_high - other_low, (swapped, axis, other_low)
        if gap > radius_m**2:
            continue
        if widest == 0:
            return True
        pair, axis, low = split
        middle = _partition(points, pair[0], pair[1], axis, low, widest / 2)
        pending.append((pair[0], middle, pair[2], pair[3]))
        pending.append((middle, pair[1], pair[2], pair[3]))
    return False


@lean_subroutine
def _span(points: Floats, first: int, stop: int, axis: int) -> tuple[float, float]:
    low, high = np.inf, -np.inf
    for point in range(first, stop):
        low, high = min(low, points[point, axis]), max(high, points[point, axis])
    return low, high


@lean_subroutine
def _partition(points: Floats, first: int, stop: int, axis: int, low: float, reach: float) -> int:
    """Move the points within `reach` of `low` to the front, and return where the rest begin."""
    for point in range(first, stop):
        if points[point, axis] - low <= reach:
            for each in range(2):
                points[point, each], points[first, each] = points[first, each], points[point, each]
            first += 1
    return first


@lean_kernel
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
