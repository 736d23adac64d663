"""Leaving out the buildings that cost more to wire than they are worth."""

from dataclasses import replace

import numpy as np

from detailnet.core.arrays import Bools, Floats, Ints, sum_by
from detailnet.core.jit.decorators import lean_kernel
from detailnet.core.kdtree import distances
from detailnet.distribution.batching import least_in_group
from detailnet.distribution.search.wiring import PoleRules, Wiring, line_costs, order_from_roots

PRICELESS_M = 4e8  # of cable: stands for an infinite worth, which could not be added and compared
LEAST_SURPLUS_M = 4e-7  # of cable: given to a settlement's best building, which always stays


def trim(wiring: Wiring, worth: Floats, terms: PoleRules) -> Wiring:
    """Keep each settlement's connected part whose buildings' worth most exceeds its wiring.

    This is the exact optimum on the given tree. It holds at least one building.
    """
    nodes, settlement = len(wiring.xy), wiring.settlement[wiring.pole_of]
    drop_cost = terms.drop_price_per_m * distances(wiring.homes, wiring.xy[wiring.pole_of])
    priceless = PRICELESS_M * terms.line_price_per_m
    surplus = worth.clip(-priceless, priceless) - drop_cost
    best = least_in_group(-surplus, settlement)
    surplus[best] = surplus[best].clip(min=LEAST_SURPLUS_M * terms.line_price_per_m)

    order, up = order_from_roots(wiring.edges, wiring.pole_of[best], nodes)
    gain = sum_by(wiring.pole_of, surplus.clip(min=0), nodes)[order]
    cost = line_costs(distances(wiring.xy[order], wiring.xy[order[up]]), terms)
    kept = np.empty(nodes, dtype=bool)
    kept[order] = find_best_subtrees(up, cost, gain, wiring.settlement[order])
    return replace(wiring, pole_of=np.where(surplus > 0, wiring.pole_of, -1)).keeping(kept)


def find_best_subtrees(up: Ints, cost: Floats, gain: Floats, tree: Ints) -> Bools:
    """Mark the connected part of each `tree` whose nodes' `gain` most exceeds its lines' `cost`.

    Each node's line leads `up` to an earlier node, or to -1 at a root.
    """
    gain, kept = gain.copy(), np.zeros(len(up), dtype=bool)
    _add_paying_branches(up, cost, gain)
    kept[least_in_group(-gain, tree)] = True
    _mark_paying_branches(up, cost, gain, kept)
    return kept


@lean_kernel
def _add_paying_branches(up: Ints, cost: Floats, gain: Floats) -> None:
    for place in range(len(up) - 1, -1, -1):
        if up[place] >= 0 and gain[place] > cost[place]:
            gain[up[place]] += gain[place] - cost[place]


@lean_kernel
def _mark_paying_branches(up: Ints, cost: Floats, gain: Floats, kept: Bools) -> None:
    for place in range(len(up)):
        if up[place] >= 0 and kept[up[place]] and gain[place] > cost[place]:
            kept[place] = True
