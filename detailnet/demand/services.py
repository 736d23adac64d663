"""Which huts share one service, where a household has several buildings."""

import numpy as np
from scipy.spatial import KDTree

from detailnet.core.arrays import Floats, Ints, find_root, sum_by
from detailnet.core.jit.decorators import kernel

NEIGHBOURS = 8
# A service's huts add up to fewer households than the first limit if that is enough, and always
# to fewer than the second: whole households never share.
MOST_HOUSEHOLDS = (1.51, 1.99)
NO_HUT = -1


def find_meters(xy: Floats, settlement: Ints, households: Floats, reach_m: float) -> Ints:
    """For each building, the row of the building that has its meter; its own if it has one.

    Buildings that are less than a household are joined, the nearest pair first, until a settlement
    has as many services as households or no more can be joined. A meter is on the most central
    building of its group, and within `reach_m` of all the others.

    Parameters
    ----------
    xy
        The buildings' positions. [m]
    households
        The households in each building: a quarter where a home has four huts. Give 1 to any other
        building that needs a service of its own.
    """
    meter, huts = np.arange(len(xy)), np.flatnonzero(households < 1)
    if len(huts) < 2:
        return meter
    xy, settlement, households = xy[huts].astype(float), settlement[huts], households[huts]
    apart = np.column_stack([xy, settlement * 2.0 * reach_m])
    gap_m, other = KDTree(apart).query(apart, NEIGHBOURS + 1, distance_upper_bound=reach_m)
    one, place = np.nonzero(np.isfinite(gap_m))
    order = np.argsort(gap_m[one, place], kind="stable")
    pairs = np.column_stack([one, other[one, place]])[order]
    count = np.bincount(settlement)
    wanted = np.maximum(np.rint(sum_by(settlement, households, len(count))), 1).astype(np.int64)
    meter[huts] = huts[_join(xy, settlement, households, pairs, count - wanted, float(reach_m))]
    return meter


@kernel
def _join(
    xy: Floats, settlement: Ints, households: Floats, pairs: Ints, surplus: Ints, reach_m: float
) -> Ints:
    """Kruskal's joining, in which a group's root is its meter and its huts are a chain."""
    meter, held = np.arange(len(xy)), households.copy()
    first, last, following = np.arange(len(xy)), np.arange(len(xy)), np.full(len(xy), NO_HUT)
    for most in MOST_HOUSEHOLDS:
        for pair in range(len(pairs)):
            a, b = find_root(meter, pairs[pair, 0]), find_root(meter, pairs[pair, 1])
            if a == b or surplus[settlement[a]] <= 0 or held[a] + held[b] > most:
                continue
            following[last[a]] = first[b]
            middle = _most_central(xy, first[a], following, reach_m)
            if middle == NO_HUT:
                following[last[a]] = NO_HUT
                continue
            first[middle], last[middle], held[middle] = first[a], last[b], held[a] + held[b]
            meter[a] = meter[b] = meter[middle] = middle
            surplus[settlement[a]] -= 1
    for hut in range(len(xy)):
        meter[hut] = find_root(meter, hut)
    return meter


@kernel
def _most_central(xy: Floats, first: int, following: Ints, reach_m: float) -> int:
    """The hut of a chain whose furthest fellow is nearest, if that is within reach."""
    best, best_m2, hut = NO_HUT, reach_m**2, first
    while hut != NO_HUT:
        furthest_m2, other = 0.0, first
        while other != NO_HUT and furthest_m2 < best_m2:
            gap_m2 = (xy[hut, 0] - xy[other, 0]) ** 2 + (xy[hut, 1] - xy[other, 1]) ** 2
            furthest_m2, other = max(furthest_m2, gap_m2), following[other]
        if furthest_m2 < best_m2:
            best, best_m2 = hut, furthest_m2
        hut = following[hut]
    return best
