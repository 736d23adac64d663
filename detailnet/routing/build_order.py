"""The order in which to build a forest so that it reaches the most people for the money soonest."""

from heapq import heapify, heappop, heappush

import numpy as np

from detailnet.core.arrays import Floats, Ints, find_root
from detailnet.core.jit.decorators import kernel
from detailnet.routing.tree.rooted import NONE

LEAST_COST = 1e-9  # so that what is free has a ratio too


def build_order(parent: Ints, people: Floats, cost: Floats) -> Ints:
    """Order the works of a forest, each after its `parent` (NONE for a root).

    No other order has a smaller sum, over all people, of what is spent before they are connected.
    This is Horn's rule (1972): the run of works with the most people for its cost goes straight
    after the run that holds its parent, and the two become one run.
    """
    start = len(parent)  # stands for the empty run at which everything begins
    order = np.empty(start, np.int64)
    _join_runs(
        np.append(np.where(parent == NONE, start, parent), start).astype(np.int64),
        np.append(people, 0.0),
        np.append(np.maximum(cost, LEAST_COST), LEAST_COST),
        order,
    )
    return order


@kernel
def _join_runs(parent: Ints, people: Floats, cost: Floats, order: Ints) -> None:
    """A run is known by its first work, where its people and cost are summed."""
    start = len(order)
    first, last, following = np.arange(start + 1), np.arange(start + 1), np.arange(start + 1)
    heap = [(-people[work] / cost[work], work) for work in range(start)]
    heapify(heap)
    while heap:
        ratio, run = heappop(heap)
        if first[run] != run or ratio != -people[run] / cost[run]:
            continue
        before = first[run] = find_root(first, parent[run])
        following[last[before]], last[before] = run, last[run]
        people[before] += people[run]
        cost[before] += cost[run]
        if before != start:
            heappush(heap, (-people[before] / cost[before], before))
    work = start
    for place in range(start):
        work = order[place] = following[work]
