"""The random moves of annealing. Each returns what it adds to the price: inf if it failed."""

import numpy as np

from detailnet.core.arrays import Ints
from detailnet.core.jit.decorators import lean_subroutine
from detailnet.core.records import Record, Table
from detailnet.distribution.search.dice import chance, pick
from detailnet.distribution.search.lines import fermat_point
from detailnet.distribution.search.nodes import (
    NO_PULL,
    Disc,
    Home,
    SearchNode,
    drop_m,
    line_m,
    norm,
    reach_all,
)
from detailnet.distribution.search.undo_log import (
    MOST_LINES,
    Draft,
    Trial,
    extra_per_m,
    hang,
    link,
    pick_neighbour,
    put,
    span_cost,
    unlink,
)

FARTHEST_DROPS = 1.8  # a pole further off than this will not be drawn to a building
SPARE_SPANS = 0.3  # a line that runs no further into its last span is pulled short of it
LEAST_LEVER_M = 4.0  # a shorter drop or line pulls no harder
OVERSHOOT = 1.6  # Weiszfeld's step is short, and gets nearer if lengthened
BEND_SPANS = 0.3  # how far aside a new bend may be
EVEN = 0.5
# The chances that a move takes one of its variants.
RESPAN_CHANCE = 0.3  # a shift allows one line a span more or fewer
NEW_POLE_CHANCE = 0.3  # a building goes to a new pole on a line
KEEP_SPAN_CHANCE = 0.9  # that is given up if the line is a single span
EMPTY_POLE_CHANCE = 0.3  # the pole's other buildings follow
CUT_NEARBY_CHANCE = 0.3  # a loop is cut beside the new line, and not at its longest
ALIGN_CHANCE = 0.3  # where stays are priced, a shift brings three poles into line
FORK_CHANCE = 0.6  # the new line joins another at a Steiner point
NEAR_VISIT_BIAS = 3  # the power of a random share, which favours small ones
MOST_DROPS_MOVED = 32  # at once, which the journal can hold
FEWEST_VISITS = 4
MOST_EXTRA_SPANS = 1.5  # a new line that is so much longer than the one cut is not tried


class Visit(Record):
    """A node that a walk along the tree has come to."""

    node: int
    before: int  # the visit from which it came
    longest: int  # the visit at the far end of the longest line on the way there
    longest_m: float


@lean_subroutine
def shift(draft: Draft, trial: Trial, discs: Table[Disc], node: int, step_m: float) -> float:
    """Move a node by up to `step_m` at random, or with no step as its lines and drops pull.

    It stays in reach of its buildings, and mostly where no line needs another pole. A node
    that is pulled moves only if that pays, or if a building was out of reach.
    """
    moved, is_pulled = draft.nodes[node], step_m == 0
    drops, count, home, in_reach = moved.drops, moved.drops + moved.degree, moved.first_home, True
    pull, pull_x, pull_y, before = 0.0, 0.0, 0.0, 0.0
    for row in range(count):
        disc = discs[row]
        if row < drops:
            served, price = draft.homes[home], trial.drop_price_per_m
            disc.x, disc.y, disc.radius_m = served.x, served.y, trial.drop_m
            length_m, home = drop_m(served, moved), served.next_home
            before += price * length_m
            in_reach &= length_m <= trial.drop_m
        else:
            end = draft.nodes[draft.other[moved.first_arc + row - drops]]
            length_m, disc.extra_per_m = line_m(end, moved), extra_per_m(moved, end)
            spans = np.ceil(length_m / trial.span_m - (SPARE_SPANS if is_pulled else 0.0))
            disc.x, disc.y, disc.radius_m = end.x, end.y, trial.span_m * max(1.0, spans)
            price = trial.line_price_per_m + disc.extra_per_m
            before += span_cost(trial, length_m, disc.extra_per_m)
        if is_pulled:
            weight = price / max(length_m, LEAST_LEVER_M)
            pull += weight
            pull_x += weight * (disc.x - moved.x)
            pull_y += weight * (disc.y - moved.y)
    if moved.held:
        return 0.0 if in_reach else np.inf
    if is_pulled:
        pull = max(pull, NO_PULL)
        aim_x, aim_y = moved.x + OVERSHOOT * pull_x / pull, moved.y + OVERSHOOT * pull_y / pull
    elif trial.stay_price > 0 and chance(trial) < ALIGN_CHANCE:
        aim_x, aim_y = _aim_into_line(draft.nodes, draft.other, trial, node)
    else:
        aim_x = moved.x + step_m * (2 * chance(trial) - 1)
        aim_y = moved.y + step_m * (2 * chance(trial) - 1)
        if chance(trial) < RESPAN_CHANCE and count > drops:
            disc = discs[drops + pick(trial, count - drops)]
            lengthens = disc.radius_m <= trial.span_m or chance(trial) < EVEN
            disc.radius_m += trial.span_m if lengthens else -trial.span_m
    x, y = reach_all(discs, count, aim_x, aim_y)
    if np.isnan(x):
        x, y = reach_all(discs, drops, aim_x, aim_y)
    change = np.inf if np.isnan(x) else _cost_at(discs, trial, moved, x, y) - before
    if is_pulled and in_reach and change >= 0:
        return 0.0
    if change < np.inf:
        put(draft, trial, node, x, y)
    return change


@lean_subroutine
def _cost_at(discs: Table[Disc], trial: Trial, node: SearchNode, x: float, y: float) -> float:
    """What a node's drops and lines, which are in the discs, would cost with it at (x, y)."""
    cost = 0.0
    for row in range(node.drops + node.degree):
        disc = discs[row]
        length_m = norm(disc.x - x, disc.y - y)
        if row < node.drops:
            cost += trial.drop_price_per_m * length_m
        else:
            cost += span_cost(trial, length_m, disc.extra_per_m)
    return cost


@lean_subroutine
def _aim_into_line(
    nodes: Table[SearchNode], other: Ints, trial: Trial, node: int
) -> tuple[float, float]:
    """The nearest place at which the line runs straight through a node or a neighbour."""
    moved = nodes[node]
    neighbour = pick_neighbour(other, trial, moved)
    middle = nodes[node if moved.degree == 2 and chance(trial) < EVEN else neighbour]
    if middle.degree != 2:
        return moved.x, moved.y
    beyond = other[middle.first_arc]
    if beyond in (neighbour, node):
        beyond = other[middle.first_arc + 1]
    a, b = nodes[neighbour], nodes[beyond]
    dx, dy = b.x - a.x, b.y - a.y
    along = ((moved.x - a.x) * dx + (moved.y - a.y) * dy) / max(dx * dx + dy * dy, 1.0)
    return a.x + along * dx, a.y + along * dy


@lean_subroutine
def _tidy(draft: Draft, trial: Trial, discs: Table[Disc], node: int) -> float:
    """Take away a node that has lost its purpose, or else let it settle."""
    own, other, change = draft.nodes[node], draft.other, 0.0
    if own.drops == 0 and own.degree == 1 and own.is_pole:
        end = other[own.first_arc]
        change, node, own = unlink(draft, trial, node, end), end, draft.nodes[end]
    if own.drops == 0 and own.degree == 2 and not own.held:
        a, b = other[own.first_arc], other[own.first_arc + 1]
        change += unlink(draft, trial, node, a) + unlink(draft, trial, node, b)
        return change + link(draft, trial, a, b)
    return change + shift(draft, trial, discs, node, 0.0) if own.degree else change


@lean_subroutine
def _split(draft: Draft, trial: Trial, a: int, b: int, free: int, x: float, y: float) -> float:
    """Lead the line from a to b through a free node, put at (x, y)."""
    nodes = draft.nodes
    put(draft, trial, free, x, y)
    nodes[free].extra_per_m = extra_per_m(nodes[a], nodes[b])
    return unlink(draft, trial, a, b) + link(draft, trial, a, free) + link(draft, trial, free, b)


@lean_subroutine
def bend(draft: Draft, trial: Trial, node: int, free: int) -> float:
    """Lead one of a node's lines through a new pole to one side, as round a roof."""
    a = draft.nodes[node]
    end = pick_neighbour(draft.other, trial, a)
    b, along = draft.nodes[end], chance(trial)
    x = a.x + along * (b.x - a.x) + BEND_SPANS * trial.span_m * (2 * chance(trial) - 1)
    y = a.y + along * (b.y - a.y) + BEND_SPANS * trial.span_m * (2 * chance(trial) - 1)
    return _split(draft, trial, node, end, free, x, y)


@lean_subroutine
def rehang(
    draft: Draft, trial: Trial, discs: Table[Disc], near: Ints, pole: int, free: int
) -> float:
    """Move one of a pole's buildings to a pole nearby, or to a new pole on a line from there."""
    nodes, homes, giver = draft.nodes, draft.homes, draft.nodes[pole]
    home = giver.first_home
    for _ in range(pick(trial, giver.drops)):
        home = homes[home].next_home
    moved, farthest_m, share = homes[home], FARTHEST_DROPS * trial.drop_m, chance(trial)
    rank = int(near.shape[1] * share * np.sqrt(share))  # near buildings are likelier
    taker, change = homes[near[home, rank]].pole, 0.0
    if not nodes[taker].degree:
        return np.inf
    end = pick_neighbour(draft.other, trial, nodes[taker])
    if chance(trial) < NEW_POLE_CHANCE:
        a, b = nodes[taker], nodes[end]
        spans = np.ceil(line_m(a, b) / trial.span_m)
        if spans < 2 and chance(trial) < KEEP_SPAN_CHANCE:
            return np.inf
        along = 1 / max(spans, 2.0)
        x, y = a.x + along * (b.x - a.x), a.y + along * (b.y - a.y)
        if norm(moved.x - x, moved.y - y) > farthest_m:
            return np.inf
        change, taker = _split(draft, trial, taker, end, free, x, y), free
    elif taker == pole:
        taker = end
    new = nodes[taker]
    if taker == pole or drop_m(moved, new) > farthest_m or not new.is_pole:
        return np.inf
    if new.drops == trial.drops_per_pole:
        change += hang(draft, trial, _find_leaver(homes, new, giver), pole)
    change += hang(draft, trial, home, taker)
    most_drops = min(trial.drops_per_pole, MOST_DROPS_MOVED)
    if chance(trial) < EMPTY_POLE_CHANCE and new.drops + giver.drops <= most_drops:
        while giver.drops:
            change += hang(draft, trial, giver.first_home, taker)
    change += shift(draft, trial, discs, taker, 0.0)
    return change + _tidy(draft, trial, discs, pole) if change < np.inf else change


@lean_subroutine
def _find_leaver(homes: Table[Home], pole: SearchNode, rival: SearchNode) -> int:
    """Find the building on a pole whose drop would grow least on the rival."""
    best, least, home = -1, np.inf, pole.first_home
    while home >= 0:
        extra_m = drop_m(homes[home], rival) - drop_m(homes[home], pole)
        if extra_m < least:
            best, least = home, extra_m
        home = homes[home].next_home
    return best


@lean_subroutine
def _find_junction(
    nodes: Table[SearchNode], other: Ints, trial: Trial, visits: Table[Visit], node: int
) -> int:
    """Walk the tree breadth first, and return the visit that is best joined to `node`, or 0."""
    visits[0].node = node
    room = len(visits) - trial.width - FEWEST_VISITS
    most = FEWEST_VISITS + int(room * chance(trial) ** NEAR_VISIT_BIAS)
    place, count, best, best_m = 0, 1, 0, np.inf
    while place < count < most:
        visit = visits[place]
        here, came_from = nodes[visit.node], visits[visit.before].node
        for arc in range(here.first_arc, here.first_arc + here.degree):
            if other[arc] == came_from:
                continue
            end, onward = nodes[other[arc]], visits[count]
            # A trunk of thick cable is never cut.
            length_m = line_m(here, end) if extra_per_m(here, end) == 0 else 0.0
            onward.node, onward.before = other[arc], place
            onward.longest = count if length_m >= visit.longest_m else visit.longest
            onward.longest_m = max(visit.longest_m, length_m)
            if place:
                extra_m = line_m(end, nodes[node]) - onward.longest_m + trial.span_m * chance(trial)
                if extra_m < best_m:
                    best, best_m = count, extra_m
            count += 1
        place += 1
    return best if best_m <= MOST_EXTRA_SPANS * trial.span_m else 0


@lean_subroutine
def rejoin(
    draft: Draft, trial: Trial, discs: Table[Disc], visits: Table[Visit], node: int, free: int
) -> float:
    """Join a node to another node or line, and cut the longest line of the loop so closed."""
    nodes, best = draft.nodes, _find_junction(draft.nodes, draft.other, trial, visits, node)
    end, cut = visits[best].node, visits[best].longest
    if not best or max(nodes[node].degree, nodes[end].degree) >= MOST_LINES:
        return np.inf
    if chance(trial) < CUT_NEARBY_CHANCE:
        cut = best if chance(trial) < EVEN else visits[best].before
    cut_a, cut_b = visits[cut].node, visits[visits[cut].before].node
    if extra_per_m(nodes[cut_a], nodes[cut_b]) > 0:
        return np.inf
    change = unlink(draft, trial, cut_a, cut_b)
    if chance(trial) < EVEN:
        node, end = end, node
    here = nodes[end]
    if here.degree and chance(trial) < FORK_CHANCE:
        onward = pick_neighbour(draft.other, trial, here)
        a, b = nodes[node], nodes[onward]
        dx, dy = fermat_point(a.x - here.x, a.y - here.y, b.x - here.x, b.y - here.y)
        if dx != 0 or dy != 0:
            change += _split(draft, trial, end, onward, free, here.x + dx, here.y + dy)
            change += link(draft, trial, node, free) + _tidy(draft, trial, discs, end)
            end = free
    if end != free:
        change += link(draft, trial, node, end)
    for touched in (cut_a, cut_b, node, end):
        change += _tidy(draft, trial, discs, touched)
    return change
