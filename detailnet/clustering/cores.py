"""The dense cores of settlements that DBSCAN has chained into a sprawl."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from detailnet.clustering.points import checked_labels, checked_points, number_groups
from detailnet.core.arrays import Bools, Floats, Ints, find_root, sum_by
from detailnet.core.jit.decorators import kernel
from detailnet.scenario.clustering import ClusteringSettings

NO_CORE = -1
# Buildings are pooled in cells, so that crowding does not multiply the pairs to look at.
CELL_PER_RADIUS = 0.35
# Cells this close hold every pair of neighbouring buildings: 1 + 2 * 0.35 / sqrt(2), rounded up.
LINK_PER_RADIUS = 1.5
# Two peaks are distinct where the density between them falls below this share of the lower.
VALLEY_SHARE = 0.5


def find_cores(x: ArrayLike, y: ArrayLike, labels: ArrayLike, settings: ClusteringSettings) -> Ints:
    """Divide each sprawl among its dense cores.

    A sprawl is a settlement of at least `sprawl_min_buildings`, `sprawl_min_width_m` across, with
    two or more cores. A core is a peak of building density that holds `core_min_buildings` and is
    parted from every denser core by a valley under half its height. Every building of a sprawl
    goes to the core that is nearest along the chain of buildings.

    Parameters
    ----------
    x, y
        The buildings' coordinates. [m]
    labels
        Each building's settlement, from `label_settlements` at ``settings.radius_m``.

    Returns
    -------
    Each building's core, numbered from 0 over all sprawls, or -1 outside a sprawl.
    """
    x, y = checked_points(x, y)
    labels = checked_labels(labels, len(x))
    cores = np.full(len(x), NO_CORE)
    rows = np.flatnonzero(_large_and_wide(x, y, labels, settings)[labels])
    if not len(rows):
        return cores
    cell, centres = _pool(x[rows], y[rows], labels[rows], settings.radius_m)
    seed = _nearest_seeds(centres, np.bincount(cell).astype(float), settings)[cell]

    # A settlement with a part that no core reaches cannot be divided among its cores.
    settlement = labels[rows]
    core_count = np.bincount(
        settlement[np.unique(seed, return_index=True)[1]], minlength=settlement.max() + 1
    )
    core_count[settlement[seed == NO_CORE]] = 0
    divided = core_count[settlement] >= 2
    cores[rows[divided]] = number_groups(seed[divided])
    return cores


def _large_and_wide(x: Floats, y: Floats, labels: Ints, settings: ClusteringSettings) -> Bools:
    """Width is that of the evenly filled disc with the same spread: sqrt(8 * variance)."""
    buildings = np.bincount(labels)
    variance = np.zeros(len(buildings))
    for along in (x, y):
        middle = sum_by(labels, along, len(buildings)) / buildings
        variance += sum_by(labels, (along - middle[labels]) ** 2, len(buildings)) / buildings
    wide = np.sqrt(8 * variance) >= settings.sprawl_min_width_m
    return wide & (buildings >= settings.sprawl_min_buildings)


def _pool(x: Floats, y: Floats, labels: Ints, radius_m: float) -> tuple[Ints, Floats]:
    """Each building's cell and the cells' centres, with settlements apart on a third axis."""
    side_m = CELL_PER_RADIUS * radius_m
    # Each settlement's cells start at its own corner, so that no other settlement moves them.
    xy = pd.DataFrame({"x": x, "y": y})
    column, row = ((xy - xy.groupby(labels).transform("min")) / side_m).to_numpy(np.int64).T
    square = number_groups(column * (row.max() + 1) + row)
    cell = number_groups(square * (labels.max() + 1) + labels)
    centres = np.empty((cell.max() + 1, 3))
    centres[cell] = np.column_stack([column * side_m, row * side_m, labels * 10.0 * radius_m])
    return cell, centres


def _nearest_seeds(centres: Floats, buildings: Floats, settings: ClusteringSettings) -> Ints:
    """For each cell, the peak cell of its nearest core, or NO_CORE."""
    cells, reach_m = len(centres), LINK_PER_RADIUS * settings.radius_m
    a, b = KDTree(centres).query_pairs(reach_m, output_type="ndarray").T
    length_m = np.hypot(centres[a, 0] - centres[b, 0], centres[a, 1] - centres[b, 1])
    nearness = (1 - (length_m / reach_m) ** 2) ** 2  # the biweight kernel
    density = buildings + sum_by(a, nearness * buildings[b], cells)
    density += sum_by(b, nearness * buildings[a], cells)

    # A long link may span an empty valley, so it counts for less.
    level = np.minimum(density[a], density[b]) * np.minimum(1, 2 * nearness)
    order = np.argsort(-level)
    peak = _flood(a[order], b[order], level[order], density, buildings, settings.core_min_buildings)
    in_core = sum_by(peak, buildings, cells)[peak] >= settings.core_min_buildings
    seeds = np.flatnonzero(in_core & (density >= VALLEY_SHARE * density[peak]))
    if not len(seeds):
        return np.full(cells, NO_CORE)
    # Squared lengths make a chain of short steps nearer than a leap over open ground.
    links = coo_array((length_m**2, (a.astype(np.int32), b.astype(np.int32))), (cells, cells))
    source = dijkstra(links.tocsr(), False, seeds, return_predecessors=True, min_only=True)[2]
    return np.where(source >= 0, peak[np.maximum(source, 0)], NO_CORE)


@kernel
def _flood(
    a: Ints, b: Ints, level: Floats, density: Floats, buildings: Floats, min_buildings: int
) -> Ints:
    """Join cells from the densest link down, but never two cores. Returns each cell's peak."""
    peak, held = np.arange(len(density)), buildings.copy()
    for link in range(len(a)):
        high, low = find_root(peak, a[link]), find_root(peak, b[link])
        if density[high] < density[low]:
            high, low = low, high
        both_large = min(held[high], held[low]) >= min_buildings
        if high != low and not (both_large and level[link] < VALLEY_SHARE * density[low]):
            peak[low] = high
            held[high] += held[low]
    for cell in range(len(peak)):
        peak[cell] = find_root(peak, cell)
    return peak
