"""The order in which to build a forest so that it reaches the most people for the money soonest."""

import numpy as np

from detailnet.core.arrays import Floats, Ints, find_root
from detailnet.core.heap import Entry, pop, push
from detailnet.core.jit.decorators import lean_kernel
from detailnet.core.records import Record, Table
from detailnet.routing.tree.rooted import NONE

LEAST_COST = 1e-9  # so that what is free has a ratio too


class Run(Record):
    """Works in order. A run is known by its first work, where its people and cost are summed."""

    parent: int
    people: float
    cost: float
    last: int
    following: int  # the work after this one


def build_order(parent: Ints, people: Floats, cost: Floats) -> Ints:
    """Order the works of a forest, each after its `parent` (NONE for a root).

    No other order has a smaller sum, over all people, of what is spent before they are connected.
    This is Horn's rule (1972): the run of works with the most people for its cost goes straight
    after the run that holds its parent, and the two become one run.
    """
    start = len(parent)  # stands for the empty run at which everything begins
    first, order = np.arange(start + 1), np.empty(start, np.int64)
    runs = Run.table(
        start + 1,
        parent=np.append(np.where(parent == NONE, start, parent), start),
        people=np.append(people, 0.0),
        cost=np.append(np.maximum(cost, LEAST_COST), LEAST_COST),
        last=first,
    )
    keys = (-runs["people"] / runs["cost"])[:start]
    works = np.argsort(keys, kind="stable")
    singles = Entry.table(start, key=keys[works], row=works)
    _join_runs(runs, first, singles, Entry.table(start + 1), order)
    return order


@lean_kernel
def _join_runs(
    runs: Table[Run], first: Ints, singles: Table[Entry], heap: Table[Entry], order: Ints
) -> None:
    """The single works come sorted, and enter the heap one by one, which keeps it small."""
    start, waiting, entered = len(order), 0, 0
    while waiting or entered < start:
        if entered < start and (waiting == 0 or singles[entered].key <= heap[0].key):
            waiting = push(heap, waiting, singles[entered].key, singles[entered].row)
            entered += 1
        key, work = heap[0].key, heap[0].row
        run, waiting = runs[work], pop(heap, waiting)
        if first[work] != work or key != -run.people / run.cost:
            continue
        first[work] = find_root(first, run.parent)
        before = runs[first[work]]
        runs[before.last].following, before.last = work, run.last
        before.people += run.people
        before.cost += run.cost
        if first[work] != start:
            waiting = push(heap, waiting, -before.people / before.cost, first[work])
    work = start
    for place in range(start):
        work = order[place] = runs[work].following
