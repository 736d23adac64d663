"""The random moves of annealing. Each returns what it adds to the price: inf if it failed."""

import numpy as np

from detailnet.core.arrays import Floats, Ints
from detailnet.core.jit.decorators import lean_subroutine
from detailnet.core.jit.literals import plain_int
from detailnet.distribution.search.lines import fermat_point
from detailnet.distribution.search.pole_placement import NO_PULL, RADIUS, X, Y, reach_all
from detailnet.distribution.search.undo_log import (
    MOST_LINES,
    Draft,
    chance,
    cost_at,
    extra_per_m,
    gap_m,
    hang,
    link,
    pick,
    put,
    span_cost,
    unlink,
)
from detailnet.distribution.search.wiring import PoleRules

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
NEAR_HOME_BIAS, NEAR_VISIT_BIAS = 1.5, 3  # powers of a random share, which favour small ones
MOST_DROPS_MOVED = 32  # at once, which the journal can hold
FEWEST_VISITS = 4
MOST_EXTRA_SPANS = 1.5  # a new line that is so much longer than the one cut is not tried
# A visit's columns: its node, the visit before it, and the visit at the far end of the longest
# line on the way there.
NODE, BEFORE, LONGEST = range(3)
VISIT_COLUMNS = 3


@lean_subroutine
def shift(draft: Draft, terms: PoleRules, discs: Floats, node: int, step_m: float) -> float:
    """Move a node by up to `step_m` at random, or with no step as its lines and drops pull.

    It stays in reach of its buildings, and mostly where no line needs another pole. A node
    that is pulled moves only if that pays, or if a building was out of reach.
    """
    old_x, old_y, is_pulled = draft.xy[node, 0], draft.xy[node, 1], step_m == 0
    drops, home, in_reach = plain_int(0), draft.first_home[node], True
    pull, pull_x, pull_y, before = NO_PULL, 0.0, 0.0, 0.0
    count = draft.drops[node] + draft.degree[node]
    for disc in range(count):
        if home >= 0:
            x, y, price = draft.homes[home, 0], draft.homes[home, 1], terms.drop_price_per_m
            length_m = gap_m(draft.homes, home, old_x, old_y)
            radius_m, before = terms.drop_m, before + price * length_m
            in_reach &= length_m <= radius_m
            drops, home = drops + 1, draft.next_home[home]
        else:
            end = draft.other[node, disc - drops]
            extra = extra_per_m(draft, node, end)
            x, y, price = draft.xy[end, 0], draft.xy[end, 1], terms.line_price_per_m + extra
            length_m = gap_m(draft.xy, end, old_x, old_y)
            spans = np.ceil(length_m / terms.span_m - (SPARE_SPANS if is_pulled else 0.0))
            radius_m = terms.span_m * max(1.0, spans)
            before += span_cost(length_m, extra, terms)
        discs[disc, X], discs[disc, Y], discs[disc, RADIUS] = x, y, radius_m
        weight = price / max(length_m, LEAST_LEVER_M)
        pull += weight
        pull_x += weight * (x - old_x)
        pull_y += weight * (y - old_y)
    if draft.held[node]:
        return 0.0 if in_reach else np.inf
    if is_pulled:
        aim_x, aim_y = old_x + OVERSHOOT * pull_x / pull, old_y + OVERSHOOT * pull_y / pull
    elif terms.stay_price > 0 and chance(draft) < ALIGN_CHANCE:
        aim_x, aim_y = _aim_into_line(draft, node)
    else:
        aim_x = old_x + step_m * (2 * chance(draft) - 1)
        aim_y = old_y + step_m * (2 * chance(draft) - 1)
        if chance(draft) < RESPAN_CHANCE and count > drops:
            disc = drops + pick(draft, count - drops)
            lengthens = discs[disc, RADIUS] <= terms.span_m or chance(draft) < EVEN
            discs[disc, RADIUS] += terms.span_m if lengthens else -terms.span_m
    x, y = reach_all(discs, count, aim_x, aim_y)
    if np.isnan(x):
        x, y = reach_all(discs, drops, aim_x, aim_y)
    change = np.inf if np.isnan(x) else cost_at(draft, terms, node, x, y) - before
    if is_pulled and in_reach and change >= 0:
        return 0.0
    if change < np.inf:
        put(draft, node, x, y)
    return change


@lean_subroutine
def _aim_into_line(draft: Draft, node: int) -> tuple[float, float]:
    """The nearest place at which the line runs straight through a node or a neighbour."""
    xy, x, y = draft.xy, draft.xy[node, 0], draft.xy[node, 1]
    a = draft.other[node, pick(draft, draft.degree[node])]
    middle = node if draft.degree[node] == 2 and chance(draft) < EVEN else a
    if draft.degree[middle] != 2:
        return x, y
    b = draft.other[middle, 1] if draft.other[middle, 0] in (a, node) else draft.other[middle, 0]
    dx, dy = xy[b, 0] - xy[a, 0], xy[b, 1] - xy[a, 1]
    along = ((x - xy[a, 0]) * dx + (y - xy[a, 1]) * dy) / max(dx * dx + dy * dy, 1.0)
    return xy[a, 0] + along * dx, xy[a, 1] + along * dy


@lean_subroutine
def _tidy(draft: Draft, terms: PoleRules, discs: Floats, node: int) -> float:
    """Take away a node that has lost its purpose, or else let it settle."""
    change = 0.0
    if draft.drops[node] == 0 and draft.degree[node] == 1 and draft.is_pole[node]:
        end = draft.other[node, 0]
        change, node = unlink(draft, terms, node, end), end
    if draft.drops[node] == 0 and draft.degree[node] == 2 and not draft.held[node]:
        a, b = draft.other[node, 0], draft.other[node, 1]
        change += unlink(draft, terms, node, a) + unlink(draft, terms, node, b)
        return change + link(draft, terms, a, b)
    return change + shift(draft, terms, discs, node, 0.0) if draft.degree[node] else change


@lean_subroutine
def _split(draft: Draft, terms: PoleRules, a: int, b: int, free: int, x: float, y: float) -> float:
    """Lead the line from a to b through a free node, put at (x, y)."""
    put(draft, free, x, y)
    draft.extra_per_m[free] = extra_per_m(draft, a, b)
    return unlink(draft, terms, a, b) + link(draft, terms, a, free) + link(draft, terms, free, b)


@lean_subroutine
def bend(draft: Draft, terms: PoleRules, node: int, free: int) -> float:
    """Lead one of a node's lines through a new pole to one side, as round a roof."""
    xy, end = draft.xy, draft.other[node, pick(draft, draft.degree[node])]
    along = chance(draft)
    x = xy[node, 0] + along * (xy[end, 0] - xy[node, 0])
    y = xy[node, 1] + along * (xy[end, 1] - xy[node, 1])
    x += BEND_SPANS * terms.span_m * (2 * chance(draft) - 1)
    y += BEND_SPANS * terms.span_m * (2 * chance(draft) - 1)
    return _split(draft, terms, node, end, free, x, y)


@lean_subroutine
def rehang(
    draft: Draft, terms: PoleRules, discs: Floats, near: Ints, pole: int, free: int
) -> float:
    """Move one of a pole's buildings to a pole nearby, or to a new pole on a line from there."""
    home = _pick_home(draft, pole)
    x, y = draft.homes[home, 0], draft.homes[home, 1]
    rank = int(near.shape[1] * chance(draft) ** NEAR_HOME_BIAS)
    taker, change = draft.pole_of[near[home, rank]], 0.0
    if not draft.degree[taker]:
        return np.inf
    end = draft.other[taker, pick(draft, draft.degree[taker])]
    if chance(draft) < NEW_POLE_CHANCE:
        length_m = gap_m(draft.xy, end, draft.xy[taker, 0], draft.xy[taker, 1])
        spans = np.ceil(length_m / terms.span_m)
        if spans < 2 and chance(draft) < KEEP_SPAN_CHANCE:
            return np.inf
        along = 1 / max(spans, 2.0)
        new_x = draft.xy[taker, 0] + along * (draft.xy[end, 0] - draft.xy[taker, 0])
        new_y = draft.xy[taker, 1] + along * (draft.xy[end, 1] - draft.xy[taker, 1])
        if gap_m(draft.homes, home, new_x, new_y) > FARTHEST_DROPS * terms.drop_m:
            return np.inf
        change, taker = _split(draft, terms, taker, end, free, new_x, new_y), free
    elif taker == pole:
        taker = end
    if (
        taker == pole
        or gap_m(draft.xy, taker, x, y) > FARTHEST_DROPS * terms.drop_m
        or not draft.is_pole[taker]
    ):
        return np.inf
    if draft.drops[taker] == terms.drops_per_pole:
        change += hang(draft, terms, _find_leaver(draft, taker, pole), pole)
    change += hang(draft, terms, home, taker)
    together = draft.drops[taker] + draft.drops[pole]
    if chance(draft) < EMPTY_POLE_CHANCE and together <= min(
        terms.drops_per_pole, MOST_DROPS_MOVED
    ):
        while draft.drops[pole]:
            change += hang(draft, terms, draft.first_home[pole], taker)
    change += shift(draft, terms, discs, taker, 0.0)
    return change + _tidy(draft, terms, discs, pole) if change < np.inf else change


@lean_subroutine
def _pick_home(draft: Draft, pole: int) -> int:
    home = draft.first_home[pole]
    for _ in range(pick(draft, draft.drops[pole])):
        home = draft.next_home[home]
    return home


@lean_subroutine
def _find_leaver(draft: Draft, pole: int, rival: int) -> int:
    """Find the building on a pole whose drop would grow least on the rival."""
    best, least, home = -1, np.inf, draft.first_home[pole]
    while home >= 0:
        x, y = draft.homes[home, 0], draft.homes[home, 1]
        extra_m = gap_m(draft.xy, rival, x, y) - gap_m(draft.xy, pole, x, y)
        if extra_m < least:
            best, least = home, extra_m
        home = draft.next_home[home]
    return best


@lean_subroutine
def _cuttable_m(draft: Draft, a: int, b: int) -> float:
    """The length of a line, or 0 for a trunk of thick cable, which is never cut."""
    if extra_per_m(draft, a, b) != 0:
        return 0.0
    return gap_m(draft.xy, a, draft.xy[b, 0], draft.xy[b, 1])


@lean_subroutine
def _find_junction(draft: Draft, terms: PoleRules, visits: Ints, node: int) -> int:
    """Walk the tree breadth first, and return the visit that is best joined to `node`, or 0."""
    x, y = draft.xy[node, 0], draft.xy[node, 1]
    visits[0, NODE], visits[0, BEFORE], visits[0, LONGEST] = node, 0, 0
    room = len(visits) - draft.other.shape[1] - FEWEST_VISITS
    most = FEWEST_VISITS + int(room * chance(draft) ** NEAR_VISIT_BIAS)
    place, count, best, best_m = 0, 1, 0, np.inf
    while place < count < most:
        here, longest = visits[place, NODE], visits[place, LONGEST]
        cut_m = _cuttable_m(draft, visits[longest, NODE], visits[visits[longest, BEFORE], NODE])
        for slot in range(draft.degree[here]):
            end = draft.other[here, slot]
            if end == visits[visits[place, BEFORE], NODE]:
                continue
            length_m = _cuttable_m(draft, here, end)
            visits[count, NODE], visits[count, BEFORE] = end, place
            visits[count, LONGEST] = count if length_m >= cut_m else longest
            if place:
                extra_m = gap_m(draft.xy, end, x, y) - max(cut_m, length_m)
                extra_m += terms.span_m * chance(draft)
                if extra_m < best_m:
                    best, best_m = count, extra_m
            count += 1
        place += 1
    return best if best_m <= MOST_EXTRA_SPANS * terms.span_m else 0


@lean_subroutine
def rejoin(
    draft: Draft, terms: PoleRules, discs: Floats, visits: Ints, node: int, free: int
) -> float:
    """Join a node to another node or line, and cut the longest line of the loop so closed."""
    xy, best = draft.xy, _find_junction(draft, terms, visits, node)
    end, cut = visits[best, NODE], visits[best, LONGEST]
    if not best or max(draft.degree[node], draft.degree[end]) >= MOST_LINES:
        return np.inf
    if chance(draft) < CUT_NEARBY_CHANCE:
        cut = best if chance(draft) < EVEN else visits[best, BEFORE]
    cut_a, cut_b = visits[cut, NODE], visits[visits[cut, BEFORE], NODE]
    if extra_per_m(draft, cut_a, cut_b) > 0:
        return np.inf
    change = unlink(draft, terms, cut_a, cut_b)
    if chance(draft) < EVEN:
        node, end = end, node
    if draft.degree[end] and chance(draft) < FORK_CHANCE:
        onward = draft.other[end, pick(draft, draft.degree[end])]
        here = complex(xy[end, 0], xy[end, 1])
        step = fermat_point(
            complex(xy[node, 0], xy[node, 1]) - here, complex(xy[onward, 0], xy[onward, 1]) - here
        )
        if step != 0:
            fork = here + step
            change += _split(draft, terms, end, onward, free, fork.real, fork.imag)
            change += link(draft, terms, node, free) + _tidy(draft, terms, discs, end)
            end = free
    if end != free:
        change += link(draft, terms, node, end)
    for touched in (cut_a, cut_b, node, end):
        change += _tidy(draft, terms, discs, touched)
    return change
