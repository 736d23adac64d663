"""The local search that places poles and lines, before anything electrical is known."""

from dataclasses import replace

import numpy as np

from detailnet.core.arrays import Bools
from detailnet.core.clearance import MIN_SPAN_M
from detailnet.core.kdtree import distances
from detailnet.core.shapes import are_inside, narrow, spiral
from detailnet.distribution.obstacles.no_go import lead_round
from detailnet.distribution.obstacles.roads import at_roadside
from detailnet.distribution.obstacles.shapes import Obstacles
from detailnet.distribution.search.detours import add_detours
from detailnet.distribution.search.drops import rehang_drops
from detailnet.distribution.search.lines import add_forks, respan
from detailnet.distribution.search.nodes import SLACK
from detailnet.distribution.search.pole_placement import slide_nodes
from detailnet.distribution.search.roadsides import move_to_verges
from detailnet.distribution.search.wiring import (
    BEND,
    FIXED,
    POLE,
    SOURCE,
    PoleRules,
    Wiring,
    points_along,
    spans,
    string_poles,
    unstring,
)

PROBES = 6
ROAD_KINK_M = 3.0
CLEARING_ROUNDS = 8
TIGHT_ROUNDS = 3  # the last of those, in which a pole makes do with the least clearance
LEAST_CLEARANCE_M = 0.25
BANK_M = 1.5  # a pole on a bank stands between this and twice this from the edge


def straighten(wiring: Wiring, ground: Obstacles) -> Wiring:
    """Take out the poles that only hold up a line, but for those at a road's bends."""
    spare, kink_m = np.flatnonzero(~wiring.needed), np.full(len(wiring.xy), np.inf)
    kink_m[spare[at_roadside(ground.roads, wiring.xy.take(spare, axis=0))]] = ROAD_KINK_M
    return unstring(wiring, kink_m)


def _slide_all(
    wiring: Wiring, terms: PoleRules, ground: Obstacles, among: Bools | bool = True
) -> Wiring:
    free = np.flatnonzero(((wiring.role == POLE) | (wiring.role == SOURCE)) & among)
    return slide_nodes(wiring, terms, ground, np.r_[free[::-1], free], PROBES)


def _follow_roads(wiring: Wiring, terms: PoleRules, ground: Obstacles) -> Wiring:
    """Move stretches to the verges, and settle their poles and those next to them."""
    moved = move_to_verges(wiring, terms, ground)
    stirred = distances(moved.xy, wiring.xy) > 0
    stirred[wiring.edges[stirred[wiring.edges[:, 0]] | stirred[wiring.edges[:, 1]]]] = True
    return _slide_all(moved, terms, ground, stirred) if stirred.any() else wiring


def improve(
    wiring: Wiring,
    terms: PoleRules,
    ground: Obstacles,
    smoothings: tuple[float, ...],
    *,
    rejoin: bool,
) -> Wiring:
    """Make a round of every move for each of `smoothings`. The result is not strung.

    Counting poles by their average number at first lets a pole drift past the lengths at which
    a line needs one more. Without `rejoin`, the trees stay apart.
    """
    for smoothing in smoothings:
        terms = terms._replace(smoothing=smoothing)
        if rejoin:
            wiring = straighten(respan(wiring, terms, ground), ground)
        wiring = _slide_all(add_forks(wiring, terms, ground.obstacles), terms, ground)
        wiring = string_poles(wiring, terms)
        if ground.roads.tree.items:
            wiring = _follow_roads(wiring, terms, ground)
        if len(wiring.homes):
            wiring = rehang_drops(wiring, terms, ground)
        wiring = straighten(wiring, ground)
    return _slide_all(wiring, terms, ground)


def free_stuck_poles(wiring: Wiring, terms: PoleRules, ground: Obstacles) -> Wiring:
    """Give a pole of its own, on the nearest free ground, to each building whose pole has none.

    Buildings that share a pole can hold it in a roof or a pond, though each could reach past it.
    """
    for solids in (ground.solids, narrow(ground.solids, LEAST_CLEARANCE_M)):
        stuck = np.flatnonzero(np.r_[are_inside(solids, wiring.xy), False][wiring.pole_of])
        sites = np.full((len(stuck), 2), np.nan)
        for step in spiral(SLACK * terms.drop_m):
            if not len(left := np.flatnonzero(np.isnan(sites[:, 0]))):
                break
            tried = wiring.homes[stuck[left]] + step
            sites[left] = np.where(are_inside(solids, tried)[:, None], np.nan, tried)
        found = ~np.isnan(sites[:, 0])
        old, new = wiring.pole_of[stuck[found]], len(wiring.xy) + np.arange(found.sum())
        pole_of, edges = wiring.pole_of.copy(), np.vstack([wiring.edges, np.c_[old, new]])
        pole_of[stuck[found]] = new
        wiring = replace(wiring, pole_of=pole_of)
        wiring = wiring.adding(sites[found], wiring.settlement[old], POLE, edges)
    return wiring


def erect(wiring: Wiring, terms: PoleRules, ground: Obstacles) -> Wiring:
    """Lead lines round obstacles and string them, with each pole on free ground if there is any."""
    wiring = add_detours(wiring, ground)
    for rounds_left in range(CLEARING_ROUNDS, -1, -1):
        if rounds_left == TIGHT_ROUNDS:
            ground = ground._replace(solids=narrow(ground.solids, LEAST_CLEARANCE_M))
        wiring = string_poles(_add_bank_poles(wiring, terms, ground), terms)
        blocked = are_inside(ground.solids, wiring.xy) & (wiring.role != FIXED)
        blocked &= wiring.needed | ~are_inside(ground.obstacles, wiring.xy)  # else too wide to span
        if not (rounds_left and blocked.any()):
            break
        wiring = slide_nodes(wiring, terms, ground, np.flatnonzero(blocked), PROBES)
        wiring = lead_round(wiring, ground.no_go)
    return wiring


def _add_bank_poles(wiring: Wiring, terms: PoleRules, ground: Obstacles) -> Wiring:
    """Add a pole on each bank where even spacing would put one in an obstacle."""
    edge, xy = points_along(wiring, spans(wiring.length_m, terms))
    steps = np.ones(len(wiring.edges), dtype=np.int64)
    wet = edge[are_inside(ground.obstacles, xy)]
    steps[wet] = np.ceil(wiring.length_m[wet] / BANK_M)
    edge, xy = points_along(wiring, steps)
    inside = np.r_[False, False, are_inside(ground.obstacles, xy), False, False]
    beside, near = inside[1:-3] | inside[3:-1], inside[:-4] | inside[4:]
    start, end = (side[edge] for side in wiring.ends)
    apart = np.minimum(distances(xy, start), distances(xy, end)) >= MIN_SPAN_M
    bank = near & ~beside & ~inside[2:-2] & apart
    return wiring.through(edge[bank], xy[bank], BEND)
