"""A forest that compiled code can change step by step, price as it goes, and change back.

Each change returns what it adds to the network's price.
"""

from typing import NamedTuple

import numpy as np

from detailnet.core.arrays import Ints
from detailnet.core.clearance import MIN_SPAN_M
from detailnet.core.jit.decorators import inlined, lean_subroutine
from detailnet.core.records import Record, Table
from detailnet.distribution.search.dice import pick
from detailnet.distribution.search.nodes import Home, SearchNode, drop_m, line_m, rechain

MOST_LINES = 8  # at one node: more are never the cheapest
JOURNAL_STEPS = 256
LINKED, UNLINKED, HUNG, MOVED = range(4)
TOO_SHORT_POLES = 100  # what a line is charged that is too short to build


class UndoStep(Record):
    """One change of the move on trial."""

    kind: int
    subject: int  # a node or a building
    partner: int  # the line's other end, or the building's former pole
    x: float  # where a moved node was
    y: float


class Trial(Record):
    """The `PoleRules` that annealing heeds, and the state of the move on trial."""

    pole_price: float
    line_price_per_m: float
    span_m: float
    drop_price_per_m: float
    drop_m: float
    drops_per_pole: int
    stay_price: float
    width: int  # the room that each node has in the list of neighbours
    steps: int  # in the journal
    dice: int  # the state of the random numbers


class Draft(NamedTuple):
    """Nodes with neither lines nor drops are free to be used again."""

    nodes: Table[SearchNode]
    other: Ints  # the list of neighbours
    homes: Table[Home]
    journal: Table[UndoStep]


@inlined
def extra_per_m(a: SearchNode, b: SearchNode) -> float:
    return min(a.extra_per_m, b.extra_per_m)


@inlined
def span_cost(trial: Trial, length_m: float, extra: float) -> float:
    """A line with its poles and `extra` a metre; prohibitive if it is too short to build."""
    poles = np.ceil(length_m / trial.span_m) + (TOO_SHORT_POLES if length_m < MIN_SPAN_M else 0)
    return (trial.line_price_per_m + extra) * length_m + trial.pole_price * poles


@lean_subroutine
def _price_change(trial: Trial, a: SearchNode, b: SearchNode, sign: float) -> float:
    """What building a line adds, or with a `sign` of -1 taking it down."""
    return np.inf if a.held and b.held else sign * span_cost(trial, line_m(a, b), extra_per_m(a, b))


@inlined
def _note(
    journal: Table[UndoStep], trial: Trial, kind: int, subject: int, partner: int
) -> UndoStep:
    step = journal[trial.steps]
    step.kind, step.subject, step.partner = kind, subject, partner
    trial.steps += 1
    return step


@inlined
def _attach(other: Ints, node: SearchNode, end: int) -> None:
    other[node.first_arc + node.degree] = end
    node.degree += 1


@lean_subroutine
def _detach(other: Ints, node: SearchNode, end: int) -> None:
    node.degree -= 1
    last = node.first_arc + node.degree
    for arc in range(node.first_arc, last):
        if other[arc] == end:
            other[arc] = other[last]


@lean_subroutine
def link(draft: Draft, trial: Trial, a: int, b: int) -> float:
    start, end, other = draft.nodes[a], draft.nodes[b], draft.other
    _attach(other, start, b)
    _attach(other, end, a)
    _note(draft.journal, trial, LINKED, a, b)
    return _price_change(trial, start, end, 1.0)


@lean_subroutine
def unlink(draft: Draft, trial: Trial, a: int, b: int) -> float:
    start, end, other = draft.nodes[a], draft.nodes[b], draft.other
    _detach(other, start, b)
    _detach(other, end, a)
    _note(draft.journal, trial, UNLINKED, a, b)
    return _price_change(trial, start, end, -1.0)


@lean_subroutine
def hang(draft: Draft, trial: Trial, home: int, pole: int) -> float:
    nodes, moved = draft.nodes, draft.homes[home]
    longer_m = drop_m(moved, nodes[pole]) - drop_m(moved, nodes[moved.pole])
    _note(draft.journal, trial, HUNG, home, moved.pole)
    rechain(nodes, draft.homes, home, pole)
    return trial.drop_price_per_m * longer_m


@inlined
def put(draft: Draft, trial: Trial, node: int, x: float, y: float) -> None:
    """Move a node, leaving the price to the caller."""
    step, moved = _note(draft.journal, trial, MOVED, node, node), draft.nodes[node]
    step.x, step.y, moved.x, moved.y = moved.x, moved.y, x, y


@lean_subroutine
def undo(draft: Draft, trial: Trial) -> None:
    nodes, other = draft.nodes, draft.other
    while trial.steps:
        trial.steps -= 1
        step = draft.journal[trial.steps]
        a, b = step.subject, step.partner
        if step.kind == MOVED:
            nodes[a].x, nodes[a].y = step.x, step.y
        elif step.kind == LINKED:
            _detach(other, nodes[a], b)
            _detach(other, nodes[b], a)
        elif step.kind == UNLINKED:
            _attach(other, nodes[a], b)
            _attach(other, nodes[b], a)
        else:
            rechain(nodes, draft.homes, a, b)


@inlined
def pick_neighbour(other: Ints, trial: Trial, node: SearchNode) -> int:
    return other[node.first_arc + pick(trial, node.degree)]
