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
REACH_SPANS = 2.0  # how far a pole looks for a road
TURN_SPANS = 0.25  # joining or leaving a road forfeits the saving on this much line
TOO_SHORT_M = 20.0  # the line that is worth building to avoid a span that is too short


def move_to_verges(wiring: Wiring, terms: PoleRules, ground: Obstacles) -> Wiring:
    """Keep each pole of a strung forest or move it to a verge, in the cheapest of all ways.

    Only a span that lies at the roadside from end to end earns the saving.
    """
    places, place_cost = _list_places(wiring, terms, ground)
    movable = np.asarray(np.isfinite(place_cost[:, 1:]).any(axis=1))
    edges = wiring.edges[movable[wiring.edges].any(axis=1)]
    if not len(edges):
        return wiring
    firsts = np.unique(tree_of(edges, len(places))[edges[:, 0]], return_index=True)[1]
    order, up = order_from_roots(edges, edges[firsts, 0], len(places))
    places, place_cost = places[order], place_cost[order]
    beside = np.ones(place_cost.shape, dtype=bool)
    beside[:, 0] = at_roadside(ground.roads, places[:, 0])

    possible = np.isfinite(place_cost[up][:, :, None] + place_cost[:, None, :])
    child, above, own = np.nonzero(possible & (up >= 0)[:, None, None])
    ends = places[up[child], above], places[child, own]
    sides = beside[up[child], above], beside[child, own]
    span_cost = np.full(possible.shape, np.inf)
    span_cost[child, above, own] = _span_costs(*ends, *sides, terms, ground)

    choice, xy = np.zeros(len(order), dtype=np.int64), wiring.xy.copy()
    _choose(up, place_cost, span_cost, np.zeros(place_cost.shape, dtype=np.int64), choice)
    xy[order] = places[np.arange(len(order)), choice]
    return replace(wiring, xy=xy)


def _list_places(wiring: Wiring, terms: PoleRules, ground: Obstacles) -> tuple[Floats, Floats]:
    """Each node's own place and its verges, and what its drops cost there: inf if it cannot go."""
    nodes = len(wiring.xy)
    places = np.repeat(wiring.xy[:, None], 1 + len(VERGES_M), axis=1)
    near, foot, heading = nearest_feet(ground.roads, wiring.xy, REACH_SPANS * terms.span_m)
    places[near, 1:] = foot[:, None] + np.c_[list(VERGES_M)] * (heading[:, None, ::-1] * [-1, 1])
    cost = np.full(places.shape[:2], np.inf)
    cost[near[wiring.role[near] == POLE]] = cost[:, 0] = 0
    wired = np.flatnonzero(np.r_[np.isfinite(cost[:, 1]), False][wiring.pole_of])
    pole, homes = wiring.pole_of[wired], wiring.homes[wired]
    for place in range(places.shape[1]):
        drop_m = distances(homes, places[pole, place])
        cost[:, place] += terms.drop_price_per_m * sum_by(pole, drop_m, nodes)
        if place:
            cost[pole[drop_m > terms.drop_m], place] = np.inf
            tried = np.flatnonzero(np.isfinite(cost[:, place]))
            cost[tried[are_inside(ground.solids, places[tried, place])], place] = np.inf
    return places, cost


def _span_costs(
    start: Floats,
    end: Floats,
    start_beside: Bools,
    end_beside: Bools,
    terms: PoleRules,
    ground: Obstacles,
) -> Floats:
    length_m, along = distances(start, end), start_beside & end_beside
    along[along] = at_roadside(ground.roads, (start + end)[along] / 2)
    turns = np.where(along, 0, np.count_nonzero([start_beside, end_beside], axis=0))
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
