"""Moving whole stretches of line to the roadside, which no pole would gain by alone."""

from dataclasses import replace

import numpy as np

from detailnet.core.arrays import Bools, Floats, Ints, sum_by
from detailnet.core.clearance import MIN_SPAN_M
from detailnet.core.jit.decorators import lean_kernel
from detailnet.core.kdtree import distances
from detailnet.core.shapes import are_inside
from detailnet.distribution.obstacles.roads import at_roadside, nearest_feet
from detailnet.distribution.obstacles.shapes import Obstacles, crossed_m
from detailnet.distribution.search.lines import OBSTACLE_WEIGHT
from detailnet.distribution.search.pole_placement import ROADSIDE_SAVING
from detailnet.distribution.search.wiring import (
    POLE,
    PoleRules,
    Wiring,
    line_costs,
    order_from_roots,
    tree_of,
)

VERGES_M = (4.5, 9.0, -4.5, -9.0)  # from the centre line
PLACES = 1 + len(VERGES_M)
REACH_SPANS = 2.0  # how far a pole looks for a road
TURN_SPANS = 0.25  # joining or leaving a road forfeits the saving on this much line
TOO_SHORT_M = 20.0  # the line that is worth building to avoid a span that is too short


def move_to_verges(wiring: Wiring, terms: PoleRules, ground: Obstacles) -> Wiring:
    """Keep each pole of a strung forest or move it to a verge, in the cheapest of all ways.

    Only a span that lies at the roadside from end to end earns the saving.
    """
    movable, verges, verge_cost = _list_verges(wiring, terms, ground)
    slot = np.full(len(wiring.xy), -1)
    slot[movable] = np.arange(len(movable))
    edges = wiring.edges.compress(np.maximum(*slot[wiring.edges].T) >= 0, axis=0)
    if not len(edges):
        return wiring
    node, edges = np.unique(edges, return_inverse=True)
    edges = edges.reshape(-1, 2)
    firsts = np.unique(tree_of(edges, len(node))[edges[:, 0]], return_index=True)[1]
    order, up = order_from_roots(edges, edges[firsts, 0], len(node))
    node = node[order]
    xy, own = wiring.xy.take(node, axis=0), np.flatnonzero(slot[node] >= 0)
    places, place_cost = xy[:, None].repeat(PLACES, axis=1), np.full((len(node), PLACES), np.inf)
    place_cost[:, 0] = 0
    places[own, 1:], place_cost[own] = verges[slot[node[own]]], verge_cost[slot[node[own]]]
    beside = np.ones(place_cost.shape, dtype=bool)
    beside[:, 0] = at_roadside(ground.roads, xy)

    is_open = np.isfinite(place_cost)
    possible = (is_open[up] & (up >= 0)[:, None])[:, :, None] & is_open[:, None, :]
    pair = np.flatnonzero(possible)  # of a place of each node's parent and one of its own
    child = pair // PLACES**2
    ends = up[child] * PLACES + pair // PLACES % PLACES, child * PLACES + pair % PLACES
    start, end = (places.reshape(-1, 2).take(rows, axis=0) for rows in ends)
    span_cost = np.full(possible.size, np.inf)
    span_cost[pair] = _span_costs(
        start, end, beside.take(ends[0]), beside.take(ends[1]), terms, ground
    )

    choice, xy = np.zeros(len(node), dtype=np.int64), wiring.xy.copy()
    reply = np.zeros(place_cost.shape, dtype=np.int64)
    _choose(up, place_cost, span_cost.reshape(possible.shape), reply, choice)
    xy[node] = places[np.arange(len(node)), choice]
    return replace(wiring, xy=xy)


def _list_verges(
    wiring: Wiring, terms: PoleRules, ground: Obstacles
) -> tuple[Ints, Floats, Floats]:
    """The poles that could go to a verge, their verges, and what their drops cost at each place.

    The first place is a pole's own. The cost is inf where it cannot go.
    """
    poles = np.flatnonzero(wiring.role == POLE)
    xy = wiring.xy.take(poles, axis=0)
    near, foot, heading = nearest_feet(ground.roads, xy, REACH_SPANS * terms.span_m)
    poles, slot = poles[near], np.full(len(wiring.xy) + 1, -1)
    slot[poles] = np.arange(len(poles))
    x = np.vstack([xy[near, 0], foot[:, 0] - np.outer(VERGES_M, heading[:, 1])])
    y = np.vstack([xy[near, 1], foot[:, 1] + np.outer(VERGES_M, heading[:, 0])])
    wired = np.flatnonzero(slot[wiring.pole_of] >= 0)
    pole, (home_x, home_y) = slot[wiring.pole_of[wired]], wiring.homes.take(wired, axis=0).T
    drop_m = np.sqrt((home_x - x.take(pole, axis=1)) ** 2 + (home_y - y.take(pole, axis=1)) ** 2)
    drop_m[1:][drop_m[1:] > terms.drop_m] = np.inf
    metres = np.column_stack([sum_by(pole, lengths, len(poles)) for lengths in drop_m])
    is_open, verges = np.isfinite(metres), np.stack([x[1:].T, y[1:].T], axis=2)
    tried = is_open[:, 1:].copy()
    is_open[:, 1:][tried] = ~are_inside(
        ground.solids, verges.reshape(-1, 2).compress(tried.ravel(), axis=0)
    )
    cost = np.full(metres.shape, np.inf)
    cost[is_open] = terms.drop_price_per_m * metres[is_open]
    movable = np.flatnonzero(is_open[:, 1:].any(axis=1))
    return poles[movable], verges[movable], cost[movable]


def _span_costs(
    start: Floats,
    end: Floats,
    start_beside: Bools,
    end_beside: Bools,
    terms: PoleRules,
    ground: Obstacles,
) -> Floats:
    length_m, along = distances(start, end), start_beside & end_beside
    along[along] = at_roadside(ground.roads, (start + end).compress(along, axis=0) / 2)
    turns = np.where(along, 0, np.add(start_beside, end_beside, dtype=int))
    extra_m = ROADSIDE_SAVING * (TURN_SPANS * terms.span_m * turns - np.where(along, length_m, 0))
    extra_m += OBSTACLE_WEIGHT * crossed_m(ground.obstacles, start, end)
    extra_m[length_m < MIN_SPAN_M] += TOO_SHORT_M
    averaged = terms.built_price_per_m * length_m  # the poles will be spaced anew
    cost = terms.smoothing * averaged + (1 - terms.smoothing) * line_costs(length_m, terms)
    return np.asarray(cost + terms.built_price_per_m * extra_m)


@lean_kernel
def _choose(up: Ints, cost: Floats, span_cost: Floats, reply: Ints, choice: Ints) -> None:
    """Viterbi's algorithm on a forest. `reply` is a node's best place for each of its parent's."""
    places = cost.shape[1]
    for node in range(len(up) - 1, -1, -1):
        for above in range(places):
            least = np.inf
            for own in range(places):
                total = cost[node, own] + (span_cost[node, above, own] if up[node] >= 0 else 0.0)
                if total < least:
                    least, reply[node, above] = total, own
            if up[node] >= 0:
                cost[up[node], above] += least
    for node in range(len(up)):
        choice[node] = reply[node, choice[up[node]] if up[node] >= 0 else 0]
