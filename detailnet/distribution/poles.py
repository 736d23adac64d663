"""The local search that places poles and lines, before anything electrical is known."""

import numpy as np

from detailnet.distribution.drops import rehung
from detailnet.distribution.ground import Ground, are_inside, at_roadside
from detailnet.distribution.routes import detoured, forked, respanned
from detailnet.distribution.sliding import slid
from detailnet.distribution.wiring import FIXED, POLE, Terms, Wiring, strung, unstrung

PROBES = 6
ROAD_KINK_M = 3.0
CLEARING_ROUNDS = 4


def straightened(wiring: Wiring, ground: Ground) -> Wiring:
    return unstrung(wiring, np.where(at_roadside(ground.roads, wiring.xy), ROAD_KINK_M, np.inf))


def _all_slid(wiring: Wiring, terms: Terms, ground: Ground) -> Wiring:
    free = np.flatnonzero(wiring.role == POLE)
    return slid(wiring, terms, ground, np.r_[free[::-1], free], PROBES)


def improved(
    wiring: Wiring, terms: Terms, ground: Ground, smoothings: tuple[float, ...], *, rejoin: bool
) -> Wiring:
    """One round of every move for each of `smoothings`. The result is not strung.

    Counting poles by their average number at first lets a pole drift past the lengths at which
    a line needs one more. Without `rejoin`, each tree keeps its own nodes.
    """
    for smoothing in smoothings:
        terms = terms._replace(smoothing=smoothing)
        if rejoin:
            wiring = straightened(respanned(wiring, terms, ground), ground)
        wiring = _all_slid(forked(wiring, terms), terms, ground)
        wiring = strung(wiring, terms)
        if ground.roads.tree.items:
            wiring = _all_slid(wiring, terms, ground)
        if rejoin and len(wiring.homes):
            wiring = rehung(wiring, terms, ground)
        wiring = straightened(wiring, ground)
    return _all_slid(wiring, terms, ground)


def erected(wiring: Wiring, terms: Terms, ground: Ground) -> Wiring:
    """Led round obstacles and strung, with every pole on free ground where there is any."""
    wiring = strung(detoured(wiring, ground.obstacles), terms)
    for _ in range(CLEARING_ROUNDS):
        blocked = np.flatnonzero(are_inside(ground.solids, wiring.xy) & (wiring.role != FIXED))
        if not len(blocked):
            break
        wiring = strung(slid(wiring, terms, ground, blocked, PROBES), terms)
    return wiring
