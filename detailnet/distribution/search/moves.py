"""The random moves of annealing. Each returns what it adds to the price: inf if it failed."""

import numpy as np

from detailnet.core.arrays import Floats, Ints
from detailnet.core.jit.decorators import lean_kernel, lean_subroutine
from detailnet.distribution.search.lines import fermat_point
from detailnet.distribution.search.pole_placement import reach_all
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


@lean_subroutine
def shift(draft: Draft, terms: PoleRules, discs: Floats, node: int, step_m: float) -> float:
    """Move a node by up to `step_m` at random, or with no step as its lines and drops pull.

    It stays in reach of its buildings, and mostly where no line needs another pole. A node
    that is pulled moves only if that pays, or if a building was out of reach.
    """
    old_x, old_y = draft.xy[node, 0], draft.xy[node, 1]
    drops, home, in_reach = 0, draft.first_home[node], True
    pull, pull_x, pull_y, before = 1e-12, 0.0, 0.0, 0.0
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
            radius_m = terms.span_m * max(
                1.0, np.ceil(length_m / terms.span_m - 0.3 * (step_m == 0))
            )
            before += span_cost(length_m, extra, terms)
        discs[disc, 0], discs[disc, 1], discs[disc, 2] = x, y, radius_m
        weight = price / max(length_m, 4.0)
        pull, pull_x, pull_y = (
            pull + weight,
            pull_x + weight * (x - old_x),
            pull_y + weight * (y - old_y),
        )
    if draft.held[node]:
        return 0.0 if in_reach else np.inf
    if step_m > 0:
        aim_x, aim_y = (
            old_x + step_m * (2 * chance(draft) - 1),
            old_y + step_m * (2 * chance(draft) - 1),
        )
        if chance(draft) < 0.3 and count > drops:
            disc = drops + pick(draft, count - drops)
            discs[disc, 2] += terms.span_m * (
                1 if discs[disc, 2] <= terms.span_m or chance(draft) < 0.5 else -1
            )
    else:
        aim_x, aim_y = old_x + 1.6 * pull_x / pull, old_y + 1.6 * pull_y / pull
    x, y = reach_all(discs, count, aim_x, aim_y)
    if np.isnan(x):
        x, y = reach_all(discs, drops, aim_x, aim_y)
    change = np.inf if np.isnan(x) else cost_at(draft, terms, node, x, y) - before
    if step_m == 0 and in_reach and change >= 0:
        return 0.0
    if change < np.inf:
        put(draft, node, x, y)
    return change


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
def rehang(
    draft: Draft, terms: PoleRules, discs: Floats, near: Ints, pole: int, free: int
) -> float:
    """Move one of a pole's buildings to a pole nearby, or to a new pole on a line from there."""
    home = _any_home(draft, pole)
    x, y = draft.homes[home, 0], draft.homes[home, 1]
    taker, change = draft.pole_of[near[home, int(near.shape[1] * chance(draft) ** 1.5)]], 0.0
    if not draft.degree[taker]:
        return np.inf
    end = draft.other[taker, pick(draft, draft.degree[taker])]
    if chance(draft) < 0.3:
        length_m = gap_m(draft.xy, end, draft.xy[taker, 0], draft.xy[taker, 1])
        spans = np.ceil(length_m / terms.span_m)
        if spans < 2 and chance(draft) < 0.9:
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
        change += hang(draft, terms, _nearest_home(draft, taker, pole), pole)
    change += hang(draft, terms, home, taker)
    if chance(draft) < 0.3 and draft.drops[taker] + draft.drops[pole] <= min(
        terms.drops_per_pole, 32
    ):
        while draft.drops[pole]:
            change += hang(draft, terms, draft.first_home[pole], taker)
    change += shift(draft, terms, discs, taker, 0.0)
    return change + _tidy(draft, terms, discs, pole) if change < np.inf else change


@lean_subroutine
def _any_home(draft: Draft, pole: int) -> int:
    home = draft.first_home[pole]
    for _ in range(pick(draft, draft.drops[pole])):
        home = draft.next_home[home]
    return home


@lean_subroutine
def _nearest_home(draft: Draft, pole: int, rival: int) -> int:
    """The building on a pole whose drop would grow least on the rival."""
    best, least, home = -1, np.inf, draft.first_home[pole]
    while home >= 0:
        x, y = draft.homes[home, 0], draft.homes[home, 1]
        extra_m = gap_m(draft.xy, rival, x, y) - gap_m(draft.xy, pole, x, y)
        if extra_m < least:
            best, least = home, extra_m
        home = draft.next_home[home]
    return best


@lean_kernel
def rejoin(
    draft: Draft, terms: PoleRules, discs: Floats, visits: Ints, node: int, free: int
) -> float:
    """Join a node to another node or line, and cut the longest line of the loop that this closes.

    A breadth-first walk offers the places. `visits` holds each one's node, the visit before it,
    and the visit at the far end of the longest line on the way there.
    """
    xy, x, y = draft.xy, draft.xy[node, 0], draft.xy[node, 1]
    visits[0, 0], visits[0, 1], visits[0, 2] = node, 0, 0
    most, count, place, best, best_m = (
        4 + int((len(visits) - draft.other.shape[1] - 4) * chance(draft) ** 3),
        1,
        0,
        0,
        np.inf,
    )
    while place < count < most:
        here, before, longest = visits[place, 0], visits[visits[place, 1], 0], visits[place, 2]
        cut_a, cut_b = visits[longest, 0], visits[visits[longest, 1], 0]
        cut_m = gap_m(xy, cut_a, xy[cut_b, 0], xy[cut_b, 1])
        cut_m *= extra_per_m(draft, cut_a, cut_b) == 0
        for slot in range(draft.degree[here]):
            end = draft.other[here, slot]
            if end == before:
                continue
            length_m = gap_m(xy, here, xy[end, 0], xy[end, 1])
            length_m *= extra_per_m(draft, here, end) == 0
            visits[count, 0], visits[count, 1] = end, place
            visits[count, 2] = count if length_m >= cut_m else longest
            if place:
                extra_m = gap_m(xy, end, x, y) - max(cut_m, length_m) + terms.span_m * chance(draft)
                if extra_m < best_m:
                    best, best_m = count, extra_m
            count += 1
        place += 1
    if not best or best_m > 1.5 * terms.span_m:
        return np.inf
    end, longest = visits[best, 0], visits[best, 2]
    if max(draft.degree[node], draft.degree[end]) >= MOST_LINES:
        return np.inf
    if chance(draft) < 0.3:
        longest = best if chance(draft) < 0.5 else visits[best, 1]
    cut_a, cut_b = visits[longest, 0], visits[visits[longest, 1], 0]
    if extra_per_m(draft, cut_a, cut_b) > 0:
        return np.inf
    change = unlink(draft, terms, cut_a, cut_b)
    if chance(draft) < 0.5:
        node, end = end, node
    if draft.degree[end] and chance(draft) < 0.6:
        onward = draft.other[end, pick(draft, draft.degree[end])]
        here = complex(xy[end, 0], xy[end, 1])
        fork = fermat_point(
            complex(xy[node, 0], xy[node, 1]) - here, complex(xy[onward, 0], xy[onward, 1]) - here
        )
        if fork != 0:
            change += _split(
                draft, terms, end, onward, free, (here + fork).real, (here + fork).imag
            )
            change += link(draft, terms, node, free) + _tidy(draft, terms, discs, end)
            end = free
    if end != free:
        change += link(draft, terms, node, end)
    for touched in (cut_a, cut_b, node, end):
        change += _tidy(draft, terms, discs, touched)
    return change
