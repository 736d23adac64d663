"""The local search that places poles and lines, before anything electrical is known."""

from dataclasses import replace

import numpy as np

from detailnet.core.arrays import Bools
from detailnet.core.kdtree import distances
from detailnet.distribution.obstacles.no_go import led_round
from detailnet.distribution.obstacles.roads import at_roadside
from detailnet.distribution.obstacles.shapes import Obstacles, are_inside, narrowed
from detailnet.distribution.obstacles.sidestepping import spiral
from detailnet.distribution.search.drops import rehung
from detailnet.distribution.search.lines import detoured, forked, respanned
from detailnet.distribution.search.pole_placement import SLACK, slid
from detailnet.distribution.search.roadsides import along_roads
from detailnet.distribution.search.wiring import (
    BEND,
    FIXED,
    MIN_SPAN_M,
    POLE,
    SOURCE,
    PoleRules,
    Wiring,
    points_along,
    spans,
    strung,
    unstrung,
)

PROBES = 6
ROAD_KINK_M = 3.0
CLEARING_ROUNDS = 8
TIGHT_ROUNDS = 3  # the last of those, in which a pole makes do with the least clearance
LEAST_CLEARANCE_M = 0.25
BANK_M = 1.5  # a pole on a bank stands between this and twice this from the edge


def straightened(wiring: Wiring, ground: Obstacles) -> Wiring:
    spare, kink_m = np.flatnonzero(~wiring.needed), np.full(len(wiring.xy), np.inf)
    kink_m[spare[at_roadside(ground.roads, wiring.xy.take(spare, axis=0))]] = ROAD_KINK_M
    return unstrung(wiring, kink_m)


def _all_slid(
    wiring: Wiring, terms: PoleRules, ground: Obstacles, among: Bools | bool = True
) -> Wiring:
    free = np.flatnonzero(((wiring.role == POLE) | (wiring.role == SOURCE)) & among)
    return slid(wiring, terms, ground, np.r_[free[::-1], free], PROBES)


def _by_roads(wiring: Wiring, terms: PoleRules, ground: Obstacles) -> Wiring:
    """With stretches moved to the verges, and their poles and those next to them settled."""
    moved = along_roads(wiring, terms, ground)
    stirred = distances(moved.xy, wiring.xy) > 0
    stirred[wiring.edges[stirred[wiring.edges[:, 0]] | stirred[wiring.edges[:, 1]]]] = True
    return _all_slid(moved, terms, ground, stirred) if stirred.any() else wiring


def improved(
    wiring: Wiring,
    terms: PoleRules,
    ground: Obstacles,
    smoothings: tuple[float, ...],
    *,
    rejoin: bool,
) -> Wiring:
    """One round of every move for each of `smoothings`. The result is not strung.

    Counting poles by their average number at first lets a pole drift past the lengths at which
    a line needs one more. Without `rejoin`, the trees stay apart.
    """
    for smoothing in smoothings:
        terms = terms._replace(smoothing=smoothing)
        if rejoin:
            wiring = straightened(respanned(wiring, terms, ground), ground)
        wiring = _all_slid(forked(wiring, terms, ground.obstacles), terms, ground)
        wiring = strung(wiring, terms)
        if ground.roads.tree.items:
            wiring = _by_roads(wiring, terms, ground)
        if len(wiring.homes):
            wiring = rehung(wiring, terms, ground)
        wiring = straightened(wiring, ground)
    return _all_slid(wiring, terms, ground)


def freed(wiring: Wiring, terms: PoleRules, ground: Obstacles) -> Wiring:
    """With a pole of its own, on the nearest free ground, for each building whose pole has none.

    Buildings that share a pole can hold it in a roof or a pond, though each could reach past it.
    """
    for solids in (ground.solids, narrowed(ground.solids, LEAST_CLEARANCE_M)):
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


def erected(wiring: Wiring, terms: PoleRules, ground: Obstacles) -> Wiring:
    """Led round obstacles and strung, with every pole on free ground where there is any."""
    wiring = detoured(wiring, ground)
    for rounds_left in range(CLEARING_ROUNDS, -1, -1):
        if rounds_left == TIGHT_ROUNDS:
            ground = ground._replace(solids=narrowed(ground.solids, LEAST_CLEARANCE_M))
        wiring = strung(_with_bank_poles(wiring, terms, ground), terms)
        blocked = are_inside(ground.solids, wiring.xy) & (wiring.role != FIXED)
        blocked &= wiring.needed | ~are_inside(ground.obstacles, wiring.xy)  # else too wide to span
        if not (rounds_left and blocked.any()):
            break
        wiring = slid(wiring, terms, ground, np.flatnonzero(blocked), PROBES)
        wiring = led_round(wiring, ground.no_go)
    return wiring


def _with_bank_poles(wiring: Wiring, terms: PoleRules, ground: Obstacles) -> Wiring:
    """With a pole on each bank, on the lines where even spacing would put one in an obstacle."""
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
