"""Which pole serves which building: a first cover, and moves that make it cheaper."""

from dataclasses import replace

import numpy as np

from detailnet.core.arrays import Floats, Ints
from detailnet.core.heap import Entry
from detailnet.core.jit.decorators import inlined, lean_kernel, lean_subroutine
from detailnet.core.kdtree import (
    KdTree,
    apart,
    find,
    neighbours,
    point_tree,
    remove,
    spanning_edges,
)
from detailnet.core.records import Record, Table
from detailnet.core.shapes import Shapes
from detailnet.distribution.obstacles.shapes import Obstacles
from detailnet.distribution.search.nodes import (
    Disc,
    Home,
    SearchNode,
    drop_m,
    places_of,
    reach_all,
    rechain,
)
from detailnet.distribution.search.pole_placement import (
    LEAST_SAVING_M,
    Mesh,
    make_mesh,
    settle,
    standing_cost,
)
from detailnet.distribution.search.wiring import POLE, PoleRules, Wiring, merge_spare_nodes

NEAR_POLES = 5
COVER_SHARE = 0.45  # of the longest drop: merging small groups by cost beats starting with large
TAUT_SHARE = 0.97  # of the longest drop: such a drop is what holds its pole in place
LEAST_GAIN_M = 0.01


class _Change(Record):
    """A node as it was before it took a building."""

    home: int  # -1 for the pole that the buildings left
    node: int
    x: float
    y: float
    blocked: bool


def cover(homes: Floats, settlement: Ints, terms: PoleRules) -> Wiring:
    """Place poles that reach every building, and join them by a minimum spanning tree.

    Sweeping from the west, each pole takes the first unserved building and as many of its
    nearest unserved neighbours as one point can reach.
    """
    spread = apart(homes, settlement)
    xy, pole_of = np.empty_like(homes), np.full(len(homes), -1)
    order = np.argsort(spread[:, 0], kind="stable")
    room = Entry.table(2 * terms.drops_per_pole), Disc.table(terms.drops_per_pole)
    poles = _cover(point_tree(spread), spread, homes, order, terms, *room, xy, pole_of)
    owner = np.empty(poles, dtype=np.int64)
    owner[pole_of] = settlement
    edges = spanning_edges(xy[:poles], owner)
    return Wiring(xy[:poles], owner, np.full(poles, POLE), edges, homes, pole_of)


@lean_kernel
def _cover(
    unserved: KdTree,
    spread: Floats,
    homes: Floats,
    order: Ints,
    terms: PoleRules,
    near: Table[Entry],
    discs: Table[Disc],
    xy: Floats,
    pole_of: Ints,
) -> int:
    poles = 0
    for turn in range(len(order)):
        first = order[turn]
        while pole_of[first] < 0:
            count = find(unserved, spread[first, 0], spread[first, 1], 2 * terms.drop_m, near)
            drops, x, y = 0, homes[first, 0], homes[first, 1]
            for rank in range(count):
                home, disc = near[rank].row, discs[drops]
                disc.x, disc.y = homes[home, 0], homes[home, 1]
                disc.radius_m = COVER_SHARE * terms.drop_m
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
    mesh, pole_of = make_mesh(wiring, terms, ground, wiring.role == POLE), wiring.pole_of
    poles = np.flatnonzero(wiring.role == POLE)
    tree = point_tree(apart(wiring.xy, wiring.settlement).take(poles, axis=0))
    wired, near = np.flatnonzero(pole_of >= 0), np.empty((len(pole_of), NEAR_POLES), np.int64)
    homes = apart(wiring.homes.take(wired, axis=0), wiring.settlement[pole_of[wired]])
    near[wired] = np.append(poles, -1)[neighbours(tree, homes, NEAR_POLES, 2 * terms.drop_m)]
    _rehang(mesh, terms, ground.solids, near, _Change.table(terms.drops_per_pole + 1))
    moved = replace(wiring, xy=places_of(mesh.nodes), pole_of=mesh.homes["pole"].copy())
    return merge_spare_nodes(moved)


@lean_kernel
def _rehang(
    mesh: Mesh, terms: PoleRules, solids: Shapes, near: Ints, journal: Table[_Change]
) -> None:
    nodes, homes = mesh.nodes, mesh.homes
    for pole in range(len(nodes)):
        node = nodes[pole]
        if node.drops and _all_have_a_taker(nodes, homes, terms, near, pole):
            _try_leaving(mesh, terms, solids, near, journal, node.first_home, node.drops)
    for home in range(len(homes)):
        if homes[home].pole < 0:
            continue
        _try_swaps(nodes, homes, terms, near, home)
        pole = homes[home].pole
        is_taut = drop_m(homes[home], nodes[pole]) > TAUT_SHARE * terms.drop_m
        if nodes[pole].drops > 1 and (
            is_taut or _has_nearer_taker(nodes, homes, terms, near, home)
        ):
            _try_leaving(mesh, terms, solids, near, journal, home, 1)


@inlined
def _may_take(homes: Table[Home], terms: PoleRules, taker: SearchNode, home: Home) -> bool:
    """False if a pole is full, or if no place could reach both this building and one of its own."""
    if taker.drops == terms.drops_per_pole:
        return False
    own = taker.first_home
    while own >= 0:
        dx, dy = homes[own].x - home.x, homes[own].y - home.y
        if dx * dx + dy * dy > (2 * terms.drop_m) ** 2:
            return False
        own = homes[own].next_home
    return True


@lean_subroutine
def _all_have_a_taker(
    nodes: Table[SearchNode], homes: Table[Home], terms: PoleRules, near: Ints, pole: int
) -> bool:
    """Whether emptying a pole is worth trying."""
    home, rank = nodes[pole].first_home, 0
    while home >= 0 and rank < NEAR_POLES:
        taker = near[home, rank]
        if taker >= 0 and taker != pole and _may_take(homes, terms, nodes[taker], homes[home]):
            home, rank = homes[home].next_home, 0
        else:
            rank += 1
    return home < 0


@lean_subroutine
def _has_nearer_taker(
    nodes: Table[SearchNode], homes: Table[Home], terms: PoleRules, near: Ints, home: int
) -> bool:
    for rank in range(NEAR_POLES):
        taker = near[home, rank]
        if taker < 0 or taker == homes[home].pole:
            break
        if _may_take(homes, terms, nodes[taker], homes[home]):
            return True
    return False


@lean_subroutine
def _try_swaps(
    nodes: Table[SearchNode], homes: Table[Home], terms: PoleRules, near: Ints, home: int
) -> None:
    """Trade places with a building on a nearer pole, if their drops get shorter together."""
    pole = homes[home].pole
    own_m = drop_m(homes[home], nodes[pole])
    best, partner = LEAST_GAIN_M, -1
    for rank in range(NEAR_POLES):
        other = nodes[near[home, rank]]
        saved_m = own_m - drop_m(homes[home], other)
        if near[home, rank] < 0 or saved_m <= 0:
            continue
        rival = other.first_home
        while rival >= 0:
            new_m = drop_m(homes[rival], nodes[pole])
            gain_m = saved_m + drop_m(homes[rival], other) - new_m
            if new_m <= terms.drop_m and gain_m > best:
                best, partner = gain_m, rival
            rival = homes[rival].next_home
    if partner >= 0:
        rechain(nodes, homes, home, homes[partner].pole)
        rechain(nodes, homes, partner, pole)


@lean_subroutine
def _try_leaving(
    mesh: Mesh,
    terms: PoleRules,
    solids: Shapes,
    near: Ints,
    journal: Table[_Change],
    home: int,
    leavers: int,
) -> None:
    """Move a building, or all of its pole's, to the nearest poles that can take them.

    Each step goes in the journal, and all are undone unless the network gets cheaper.
    """
    nodes, homes = mesh.nodes, mesh.homes
    pole, steps, change = homes[home].pole, 0, 0.0
    while steps < leavers and change < np.inf:
        taken = False
        for rank in range(NEAR_POLES):
            taker = near[home, rank]
            if taker < 0 or taker == pole or not _may_take(homes, terms, nodes[taker], homes[home]):
                continue
            _note(journal[steps], home, taker, nodes[taker])
            was = standing_cost(mesh, terms, nodes[taker])
            drop_cost = terms.drop_price_per_m * drop_m(homes[home], nodes[pole])
            rechain(nodes, homes, home, taker)
            now = settle(mesh, terms, solids, nodes[taker], 0)
            if now < np.inf:
                change, taken = change + now - was - drop_cost, True
                break
            rechain(nodes, homes, home, pole)
        if not taken:
            change = np.inf
            break
        steps, home = steps + 1, nodes[pole].first_home
    if change < np.inf:
        _note(journal[steps], -1, pole, nodes[pole])
        steps += 1
        before = standing_cost(mesh, terms, nodes[pole])
        change += settle(mesh, terms, solids, nodes[pole], 0) - before
    if change < -LEAST_SAVING_M * terms.line_price_per_m:
        return
    for step in range(steps - 1, -1, -1):
        old = journal[step]
        node = nodes[old.node]
        node.x, node.y, node.blocked = old.x, old.y, old.blocked
        if old.home >= 0:
            rechain(nodes, homes, old.home, pole)


@inlined
def _note(step: _Change, home: int, row: int, node: SearchNode) -> None:
    step.home, step.node, step.x, step.y, step.blocked = home, row, node.x, node.y, node.blocked
