"""Simulated annealing of poles, lines and drops together, to leave the local search's optimum."""

import numpy as np

from detailnet.core.arrays import Bools, Floats, Ints, group_rows
from detailnet.core.jit.decorators import lean_kernel, lean_subroutine
from detailnet.core.kdtree import apart, neighbours, point_tree
from detailnet.distribution.obstacles.roads import at_roadside
from detailnet.distribution.obstacles.shapes import Obstacles, Shapes, is_inside
from detailnet.distribution.search.moves import VISIT_COLUMNS, rehang, rejoin, shift
from detailnet.distribution.search.pole_placement import DISC_COLUMNS, chain_homes
from detailnet.distribution.search.undo_log import (
    DICE,
    JOURNAL_STEPS,
    KIND,
    MOST_LINES,
    MOVED,
    STEP_COLUMNS,
    STEPS,
    SUBJECT,
    Draft,
    chance,
    undo,
)
from detailnet.distribution.search.wiring import POLE, SOURCE, PoleRules, Wiring, adjacency

NEAR_HOMES = 16
HOT, COLD = 0.04, 0.002  # the first and last temperature, as shares of the price of a span
REJOIN_SHARE, REHANG_SHARE = 0.1, 0.5  # of the moves; the rest shift a node
LONGEST_STEP_SPANS = 0.3
HOPELESS = 9  # times the temperature: a dearer move would pass once in 8,000 tries


def anneal(
    wiring: Wiring,
    cable_per_m: Floats,
    terms: PoleRules,
    ground: Obstacles,
    sweeps: int,
    most_visits: int,
    seed: int,
) -> Wiring:
    """Make `sweeps` random moves for each node, of which ever fewer may raise the price.

    Each settlement of the unstrung wiring is one tree. `cable_per_m` is what thick cable adds to
    the line into each node; such trunk lines shift but are never cut.
    """
    settlements = wiring.settlement.max(initial=-1) + 1
    order, bounds = group_rows(np.r_[wiring.settlement, wiring.settlement], settlements)
    row = np.argsort(order)[: len(wiring.xy)]  # each settlement's nodes, then as many free ones
    draft = _make_draft(wiring, row, _find_held(wiring, terms, ground))
    draft.extra_per_m[row] = cable_per_m
    near = _find_near_homes(wiring, terms)
    discs = np.empty((terms.drops_per_pole + draft.other.shape[1] + 1, DISC_COLUMNS))
    visits = np.empty((most_visits + draft.other.shape[1], VISIT_COLUMNS), dtype=np.int64)
    _anneal(draft, terms, ground.solids, near, discs, visits, bounds, sweeps, seed % 2**32)

    node, slot = np.nonzero(np.arange(draft.other.shape[1]) < draft.degree[:, None])
    edges = np.column_stack([node, draft.other[node, slot]])
    owner, role = np.tile(wiring.settlement, 2)[order], np.full(len(order), POLE)
    role[row] = wiring.role
    edges = edges[edges[:, 0] < edges[:, 1]]
    wiring = Wiring(draft.xy, owner, role, edges, wiring.homes, draft.pole_of)
    return wiring.keeping((role >= SOURCE) | (draft.degree + draft.drops > 0))


def _find_held(wiring: Wiring, terms: PoleRules, ground: Obstacles) -> Bools:
    """The nodes placed for reasons that the moves do not price: sources, roads and obstacles."""
    by_obstacle = neighbours(ground.obstacles.tree, wiring.xy, 1, terms.span_m / 2)[:, 0] >= 0
    return np.asarray((wiring.role != POLE) | by_obstacle | at_roadside(ground.roads, wiring.xy))


def _find_near_homes(wiring: Wiring, terms: PoleRules) -> Ints:
    """For each wired building a row of its nearest, filled up with itself."""
    wired = np.flatnonzero(wiring.pole_of >= 0)
    spread = apart(wiring.homes[wired], wiring.settlement[wiring.pole_of[wired]])
    found = neighbours(point_tree(spread), spread, NEAR_HOMES, 2 * (terms.span_m + terms.drop_m))
    near = np.zeros((len(wiring.homes), NEAR_HOMES), dtype=np.int64)
    near[wired] = np.where(found < 0, wired[:, None], wired[found])
    return near


def _make_draft(wiring: Wiring, row: Ints, held: Bools) -> Draft:
    nodes, pole_of = 2 * len(row), np.r_[row, -1][wiring.pole_of]
    xy = np.zeros((nodes, 2))
    is_held, is_pole = np.zeros(nodes, dtype=bool), np.ones(nodes, dtype=bool)
    xy[row], is_held[row], is_pole[row] = wiring.xy, held, wiring.role == POLE
    offsets, ends, _ = adjacency(row[wiring.edges], nodes)
    degree = np.diff(offsets)
    other = np.zeros((nodes, max(degree.max(initial=0), MOST_LINES) + 1), dtype=np.int64)
    other[np.arange(other.shape[1]) < degree[:, None]] = ends
    drops = np.bincount(pole_of + 1, minlength=nodes + 1)[1:], *chain_homes(pole_of, nodes), pole_of
    records = np.empty((JOURNAL_STEPS, STEP_COLUMNS)), np.zeros(2, dtype=np.int64)
    return Draft(
        xy, is_held, is_pole, np.zeros(nodes), degree, other, *drops, wiring.homes, *records
    )


@lean_kernel
def _anneal(
    draft: Draft,
    terms: PoleRules,
    solids: Shapes,
    near: Ints,
    discs: Floats,
    visits: Ints,
    bounds: Ints,
    sweeps: int,
    seed: int,
) -> None:
    span_price = terms.pole_price + terms.line_price_per_m * terms.span_m
    for settlement in range(len(bounds) - 1):
        first, stop = bounds[settlement], bounds[settlement + 1]
        draft.counters[DICE], free = seed, stop - 1
        for sweep in range(sweeps):
            heat = span_price * HOT * (COLD / HOT) ** (sweep / sweeps)
            for node in range(first, stop):
                if draft.degree[node] == 0:
                    continue
                for _ in range(stop - first):
                    if _is_free(draft, free):
                        break
                    free = free - 1 if free > first else stop - 1
                has_room = _is_free(draft, free)
                draft.counters[STEPS], move = 0, chance(draft)
                if move < REJOIN_SHARE and has_room:
                    change = rejoin(draft, terms, discs, visits, node, free)
                elif move < REJOIN_SHARE + REHANG_SHARE and has_room and draft.drops[node]:
                    change = rehang(draft, terms, discs, near, node, free)
                else:
                    change = shift(
                        draft,
                        terms,
                        discs,
                        node,
                        LONGEST_STEP_SPANS * terms.span_m * chance(draft) ** 2,
                    )
                accepted = change <= 0 or (
                    change < HOPELESS * heat and chance(draft) < np.exp(-change / heat)
                )
                if not accepted or _trespasses(draft, solids):
                    undo(draft)


@lean_subroutine
def _is_free(draft: Draft, node: int) -> bool:
    return draft.degree[node] == 0 and draft.drops[node] == 0 and not draft.held[node]


@lean_subroutine
def _trespasses(draft: Draft, solids: Shapes) -> bool:
    """Whether the move in the journal leaves a node that it moved where none may stand."""
    for step in range(draft.counters[STEPS]):
        node = int(draft.journal[step, SUBJECT])
        if draft.journal[step, KIND] == MOVED and is_inside(
            solids, draft.xy[node, 0], draft.xy[node, 1]
        ):
            return True
    return False
