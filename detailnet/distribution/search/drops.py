"""Which pole serves which building: a first cover, and moves that make it cheaper."""

from dataclasses import replace

import numpy as np

from detailnet.core.arrays import Floats, Ints
from detailnet.core.jit.decorators import inlined, kernel, lean_kernel, lean_subroutine
from detailnet.core.jit.literals import plain_int
from detailnet.core.kdtree import (
    KdTree,
    apart,
    find,
    neighbours,
    point_tree,
    remove,
    spanning_edges,
)
from detailnet.core.shapes import Shapes
from detailnet.distribution.obstacles.shapes import Obstacles
from detailnet.distribution.search.pole_placement import (
    DISC_COLUMNS,
    LEAST_SAVING_M,
    RADIUS,
    Mesh,
    X,
    Y,
    make_mesh,
    reach_all,
    rechain,
    settle,
    standing_cost,
)
from detailnet.distribution.search.wiring import POLE, PoleRules, Wiring, merge_spare_nodes

NEAR_POLES = 5
COVER_SHARE = 0.45  # of the longest drop: merging small groups by cost beats starting with large
TAUT_SHARE = 0.97  # of the longest drop: such a drop is what holds its pole in place
LEAST_GAIN_M = 0.01
# A step's columns: the building moved or -1, the node that it went to, and that node as it was.
HOME, NODE, OLD_X, OLD_Y, WAS_BLOCKED = range(5)
STEP_COLUMNS = 5


def cover(homes: Floats, settlement: Ints, terms: PoleRules) -> Wiring:
    """Place poles that reach every building, and join them by a minimum spanning tree.

    Sweeping from the west, each pole takes the first unserved building and as many of its
    nearest unserved neighbours as one point can reach.
    """
    spread = apart(homes, settlement)
    xy, pole_of = np.empty_like(homes), np.full(len(homes), -1)
    order = np.argsort(spread[:, 0], kind="stable")
    poles = _cover(point_tree(spread), spread, homes, order, terms, xy, pole_of)
    owner = np.empty(poles, dtype=np.int64)
    owner[pole_of] = settlement
    edges = spanning_edges(xy[:poles], owner)
    return Wiring(xy[:poles], owner, np.full(poles, POLE), edges, homes, pole_of)


@kernel
def _cover(
    unserved: KdTree,
    spread: Floats,
    homes: Floats,
    order: Ints,
    terms: PoleRules,
    xy: Floats,
    pole_of: Ints,
) -> int:
    near = np.empty(2 * terms.drops_per_pole, np.int64)
    discs, poles = np.empty((terms.drops_per_pole, DISC_COLUMNS)), 0
    for first in order:
        while pole_of[first] < 0:
            count = find(unserved, spread[first, 0], spread[first, 1], 2 * terms.drop_m, near)
            drops, x, y = 0, homes[first, 0], homes[first, 1]
            for home in near[:count]:
                discs[drops, X], discs[drops, Y] = homes[home, 0], homes[home, 1]
                discs[drops, RADIUS] = COVER_SHARE * terms.drop_m
                new_x, new_y = reach_all(discs, drops + 1, x, y)
                if not np.isnan(new_x):
                    drops, x, y, pole_of[home] = drops + 1, new_x, new_y, poles
                    remove(unserved, home)
                    if drops == terms.drops_per_pole:
                        break
            xy[poles, 0], xy[poles, 1] = x, y
            poles += 1
    return poles


def rehang_drops(wiring: Wiring, terms: PoleRules, ground: Obstacles) -> Wiring:
    """Move drops to other poles, which shift to take them, wherever that saves money."""
    mesh, pole_of = make_mesh(wiring, terms, ground, wiring.role == POLE), wiring.pole_of.copy()
    poles = np.flatnonzero(wiring.role == POLE)
    tree = point_tree(apart(wiring.xy, wiring.settlement)[poles])
    wired, near = np.flatnonzero(pole_of >= 0), np.empty((len(pole_of), NEAR_POLES), np.int64)
    homes = apart(wiring.homes[wired], wiring.settlement[pole_of[wired]])
    near[wired] = np.r_[poles, -1][neighbours(tree, homes, NEAR_POLES, 2 * terms.drop_m)]
    journal = np.empty((terms.drops_per_pole + 1, STEP_COLUMNS))
    _rehang(mesh, terms, ground.solids, pole_of, wiring.drops.copy(), near, journal)
    return merge_spare_nodes(replace(wiring, xy=mesh.xy, pole_of=pole_of))


@lean_kernel
def _rehang(
    mesh: Mesh,
    terms: PoleRules,
    solids: Shapes,
    pole_of: Ints,
    drops: Ints,
    near: Ints,
    journal: Floats,
) -> None:
    for pole in range(len(drops)):
        if drops[pole] and _all_have_a_taker(mesh, terms, drops, near, pole):
            home = mesh.first_home[pole]
            _try_leaving(mesh, terms, solids, pole_of, drops, near, journal, home, drops[pole])
    for home in range(len(pole_of)):
        pole = pole_of[home]
        if pole < 0:
            continue
        _try_swaps(mesh, terms, pole_of, drops, near, home)
        pole = pole_of[home]
        is_taut = _drop_m(mesh, home, pole) > TAUT_SHARE * terms.drop_m
        if drops[pole] > 1 and (is_taut or near[home, 0] != pole):
            _try_leaving(mesh, terms, solids, pole_of, drops, near, journal, home, plain_int(1))


@inlined
def _drop_m(mesh: Mesh, home: int, pole: int) -> float:
    dx, dy = mesh.homes[home, 0] - mesh.xy[pole, 0], mesh.homes[home, 1] - mesh.xy[pole, 1]
    return np.sqrt(dx * dx + dy * dy)


@inlined
def _may_take(mesh: Mesh, terms: PoleRules, drops: Ints, taker: int, home: int) -> bool:
    """False if a pole is full, or if no place could reach both this building and one of its own."""
    if taker < 0 or drops[taker] == terms.drops_per_pole:
        return False
    own = mesh.first_home[taker]
    while own >= 0:
        dx, dy = mesh.homes[own, 0] - mesh.homes[home, 0], mesh.homes[own, 1] - mesh.homes[home, 1]
        if dx * dx + dy * dy > (2 * terms.drop_m) ** 2:
            return False
        own = mesh.next_home[own]
    return True


@inlined
def _all_have_a_taker(mesh: Mesh, terms: PoleRules, drops: Ints, near: Ints, pole: int) -> bool:
    """Whether emptying a pole is worth trying."""
    home, rank = mesh.first_home[pole], 0
    while home >= 0 and rank < NEAR_POLES:
        if near[home, rank] != pole and _may_take(mesh, terms, drops, near[home, rank], home):
            home, rank = mesh.next_home[home], 0
        else:
            rank += 1
    return home < 0


@inlined
def _hang(mesh: Mesh, pole_of: Ints, drops: Ints, home: int, pole: int) -> None:
    rechain(mesh.first_home, mesh.next_home, pole_of, drops, home, pole)


@inlined
def _try_swaps(
    mesh: Mesh, terms: PoleRules, pole_of: Ints, drops: Ints, near: Ints, home: int
) -> None:
    """Trade places with a building on a nearer pole, if their drops get shorter together."""
    pole = pole_of[home]
    own_m = _drop_m(mesh, home, pole)
    best, partner = LEAST_GAIN_M, -1
    for rank in range(NEAR_POLES):
        other = near[home, rank]
        saved_m = own_m - _drop_m(mesh, home, other)
        if other < 0 or saved_m <= 0:
            continue
        rival = mesh.first_home[other]
        while rival >= 0:
            new_m = _drop_m(mesh, rival, pole)
            gain_m = saved_m + _drop_m(mesh, rival, other) - new_m
            if new_m <= terms.drop_m and gain_m > best:
                best, partner = gain_m, rival
            rival = mesh.next_home[rival]
    if partner >= 0:
        _hang(mesh, pole_of, drops, home, pole_of[partner])
        _hang(mesh, pole_of, drops, partner, pole)


@lean_subroutine
def _try_leaving(
    mesh: Mesh,
    terms: PoleRules,
    solids: Shapes,
    pole_of: Ints,
    drops: Ints,
    near: Ints,
    journal: Floats,
    home: int,
    leavers: int,
) -> None:
    """Move a building, or all of its pole's, to the nearest poles that can take them.

    Each step goes in the journal, and all are undone unless the network gets cheaper.
    """
    pole, steps, change = pole_of[home], plain_int(0), 0.0
    probes = plain_int(0)
    while steps < leavers and change < np.inf:
        taken = False
        for rank in range(NEAR_POLES):
            taker = near[home, rank]
            if taker == pole or not _may_take(mesh, terms, drops, taker, home):
                continue
            _note(mesh, journal, steps, home, taker)
            was = standing_cost(mesh, terms, taker)
            drop_cost = terms.drop_price_per_m * _drop_m(mesh, home, pole)
            _hang(mesh, pole_of, drops, home, taker)
            now = settle(mesh, terms, solids, taker, probes)
            if now < np.inf:
                change, taken = change + now - was - drop_cost, True
                break
            _hang(mesh, pole_of, drops, home, pole)
        if not taken:
            change = np.inf
            break
        steps, home = steps + 1, mesh.first_home[pole]
    if change < np.inf:
        _note(mesh, journal, steps, plain_int(-1), pole)
        steps += 1
        before = standing_cost(mesh, terms, pole)
        change += settle(mesh, terms, solids, pole, probes) - before
    if change < -LEAST_SAVING_M * terms.line_price_per_m:
        return
    for step in range(steps - 1, -1, -1):
        home, node = int(journal[step, HOME]), int(journal[step, NODE])
        mesh.xy[node, 0], mesh.xy[node, 1] = journal[step, OLD_X], journal[step, OLD_Y]
        mesh.blocked[node] = journal[step, WAS_BLOCKED] > 0
        if home >= 0:
            _hang(mesh, pole_of, drops, home, pole)


@inlined
def _note(mesh: Mesh, journal: Floats, step: int, home: int, node: int) -> None:
    journal[step, HOME], journal[step, NODE] = home, node
    journal[step, OLD_X], journal[step, OLD_Y] = mesh.xy[node, 0], mesh.xy[node, 1]
    journal[step, WAS_BLOCKED] = mesh.blocked[node]
