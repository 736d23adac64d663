"""A forest that compiled code can change step by step, price as it goes, and change back.

Each change returns what it adds to the network's price.
"""

from typing import NamedTuple

import numpy as np

from detailnet.core.arrays import Bools, Floats, Ints
from detailnet.core.clearance import MIN_SPAN_M
from detailnet.core.jit.decorators import lean_subroutine
from detailnet.distribution.search.pole_placement import rechain
from detailnet.distribution.search.wiring import PoleRules

MOST_LINES = 8  # at one node: more are never the cheapest
JOURNAL_STEPS = 256
LINKED, UNLINKED, HUNG, MOVED = 0.0, 1.0, 2.0, 3.0
# A step's columns: its kind, its node or building, and the node or place that undoes it.
KIND, SUBJECT, FIRST, SECOND = range(4)
STEP_COLUMNS = 4
STEPS, DICE = range(2)
TOO_SHORT_POLES = 100  # what a line is charged that is too short to build
MULTIPLIER, INCREMENT = 6364136223846793005, 1442695040888963407  # Knuth's, for 64 bits
RANDOM_BITS = 31  # the highest of the state, as the lowest repeat soon


class Draft(NamedTuple):
    """Nodes with neither lines nor drops are free to be used again."""

    xy: Floats
    held: Bools  # stays where it is, with its lines
    is_pole: Bools  # may carry drops
    extra_per_m: Floats  # for thick cable; a line pays the lesser of its two nodes' figures
    degree: Ints
    other: Ints  # a row of neighbours for each node
    drops: Ints
    first_home: Ints  # each pole's buildings form a chain from here, which ends with -1
    next_home: Ints
    pole_of: Ints
    homes: Floats
    journal: Floats  # a row for each step of the move on trial
    counters: Ints  # the steps in the journal, and the state of the random numbers


@lean_subroutine
def gap_m(xy: Floats, row: int, x: float, y: float) -> float:
    return np.sqrt((xy[row, 0] - x) ** 2 + (xy[row, 1] - y) ** 2)


@lean_subroutine
def extra_per_m(draft: Draft, a: int, b: int) -> float:
    return min(draft.extra_per_m[a], draft.extra_per_m[b])


@lean_subroutine
def span_cost(length_m: float, extra: float, terms: PoleRules) -> float:
    """A line with its poles and `extra` a metre; prohibitive if it is too short to build."""
    poles = np.ceil(length_m / terms.span_m) + (TOO_SHORT_POLES if length_m < MIN_SPAN_M else 0)
    return (terms.line_price_per_m + extra) * length_m + terms.pole_price * poles


@lean_subroutine
def edge_cost(draft: Draft, terms: PoleRules, a: int, b: int) -> float:
    return span_cost(
        gap_m(draft.xy, a, draft.xy[b, 0], draft.xy[b, 1]), extra_per_m(draft, a, b), terms
    )


@lean_subroutine
def cost_at(draft: Draft, terms: PoleRules, node: int, x: float, y: float) -> float:
    """What a node's lines and drops would cost with it at (x, y)."""
    cost, home = 0.0, draft.first_home[node]
    while home >= 0:
        cost += terms.drop_price_per_m * gap_m(draft.homes, home, x, y)
        home = draft.next_home[home]
    for slot in range(draft.degree[node]):
        end = draft.other[node, slot]
        cost += span_cost(gap_m(draft.xy, end, x, y), extra_per_m(draft, node, end), terms)
    return cost


@lean_subroutine
def _note(draft: Draft, kind: float, subject: int, first: float, second: float) -> None:
    journal, step = draft.journal, draft.counters[STEPS]
    journal[step, KIND], journal[step, SUBJECT] = kind, subject
    journal[step, FIRST], journal[step, SECOND] = first, second
    draft.counters[STEPS] = step + 1


@lean_subroutine
def _attach(draft: Draft, a: int, b: int) -> None:
    draft.other[a, draft.degree[a]] = b
    draft.other[b, draft.degree[b]] = a
    draft.degree[a] += 1
    draft.degree[b] += 1


@lean_subroutine
def _detach(draft: Draft, a: int, b: int) -> None:
    for _ in range(2):
        draft.degree[a] -= 1
        for slot in range(draft.degree[a]):
            if draft.other[a, slot] == b:
                draft.other[a, slot] = draft.other[a, draft.degree[a]]
        a, b = b, a


@lean_subroutine
def link(draft: Draft, terms: PoleRules, a: int, b: int) -> float:
    _attach(draft, a, b)
    _note(draft, LINKED, a, float(b), 0.0)
    return np.inf if draft.held[a] and draft.held[b] else edge_cost(draft, terms, a, b)


@lean_subroutine
def unlink(draft: Draft, terms: PoleRules, a: int, b: int) -> float:
    _detach(draft, a, b)
    _note(draft, UNLINKED, a, float(b), 0.0)
    return np.inf if draft.held[a] and draft.held[b] else -edge_cost(draft, terms, a, b)


@lean_subroutine
def hang(draft: Draft, terms: PoleRules, home: int, pole: int) -> float:
    old, x, y = draft.pole_of[home], draft.homes[home, 0], draft.homes[home, 1]
    rechain(draft.first_home, draft.next_home, draft.pole_of, draft.drops, home, pole)
    _note(draft, HUNG, home, float(old), 0.0)
    return terms.drop_price_per_m * (gap_m(draft.xy, pole, x, y) - gap_m(draft.xy, old, x, y))


@lean_subroutine
def put(draft: Draft, node: int, x: float, y: float) -> None:
    """Move a node, leaving the price to the caller."""
    _note(draft, MOVED, node, draft.xy[node, 0], draft.xy[node, 1])
    draft.xy[node, 0], draft.xy[node, 1] = x, y


@lean_subroutine
def undo(draft: Draft) -> None:
    journal = draft.journal
    for step in range(draft.counters[STEPS] - 1, -1, -1):
        kind, subject, first = (
            journal[step, KIND],
            int(journal[step, SUBJECT]),
            journal[step, FIRST],
        )
        if kind == MOVED:
            draft.xy[subject, 0], draft.xy[subject, 1] = first, journal[step, SECOND]
        elif kind == LINKED:
            _detach(draft, subject, int(first))
        elif kind == UNLINKED:
            _attach(draft, subject, int(first))
        else:
            chains = draft.first_home, draft.next_home
            rechain(chains[0], chains[1], draft.pole_of, draft.drops, subject, int(first))


@lean_subroutine
def chance(draft: Draft) -> float:
    """Draw a number from 0 up to 1, by a 64-bit linear congruence."""
    state = draft.counters[DICE] * MULTIPLIER + INCREMENT
    draft.counters[DICE] = state
    return ((state >> (64 - RANDOM_BITS)) & ((1 << RANDOM_BITS) - 1)) / (1 << RANDOM_BITS)


@lean_subroutine
def pick(draft: Draft, choices: int) -> int:
    return int(chance(draft) * choices)
