"""Simulated annealing of poles, lines and drops together, to leave the local search's optimum."""

from typing import NamedTuple

import numpy as np

from detailnet.core.arrays import Bools, Floats, Ints, group_rows
from detailnet.core.jit.decorators import lean_kernel, lean_subroutine
from detailnet.core.jit.literals import plain_int
from detailnet.core.kdtree import apart, neighbours, point_tree
from detailnet.core.poles import PoleKit
from detailnet.core.shapes import Shapes, counts_met
from detailnet.distribution.obstacles.roads import at_roadside
from detailnet.distribution.obstacles.shapes import Obstacles
from detailnet.distribution.search.extras import (
    PRICE_COLUMNS,
    ROOFS,
    SHIFTED,
    Extras,
    list_touched,
    touch,
    try_move,
)
from detailnet.distribution.search.moves import VISIT_COLUMNS, bend, rehang, rejoin, shift
from detailnet.distribution.search.pole_placement import DISC_COLUMNS, chain_homes
from detailnet.distribution.search.undo_log import (
    DICE,
    JOURNAL_STEPS,
    MOST_LINES,
    STEP_COLUMNS,
    STEPS,
    Draft,
    chance,
    undo,
)
from detailnet.distribution.search.wiring import POLE, SOURCE, PoleRules, Wiring, adjacency

NEAR_HOMES = 16
HOT, COLD = 0.04, 0.002  # the first and last temperature, as shares of the price of a span
REJOIN_SHARE, REHANG_SHARE = 0.1, 0.5  # of the moves; the rest shift a node
BEND_SHARE = 0.1  # of the moves of a node whose line passes over a roof
LONGEST_STEP_SPANS = 0.3
HOPELESS = 9  # times the temperature: a dearer move would pass once in 8,000 tries


class Schedule(NamedTuple):
    """How much is tried."""

    sweeps: int  # random moves for each node
    visits: int  # the most nodes that a move looks at for a better line
    seed: int
    roofs_only: bool = False  # whether only the nodes of lines over roofs are moved


def anneal(
    wiring: Wiring,
    cable_per_m: Floats,
    terms: PoleRules,
    ground: Obstacles,
    kit: PoleKit,
    roof_price: float,
    schedule: Schedule,
) -> Wiring:
    """Make random moves, of which ever fewer may raise the price.

    Each settlement of the unstrung wiring is one tree. `cable_per_m` is what thick cable adds to
    the line into each node; such trunk lines shift but are never cut. Stays count at
    `terms.stay_price`, and each roof under a line at `roof_price`.
    """
    settlements = wiring.settlement.max(initial=-1) + 1
    order, bounds = group_rows(np.r_[wiring.settlement, wiring.settlement], settlements)
    row = np.argsort(order)[: len(wiring.xy)]  # each settlement's nodes, then as many free ones
    draft = _make_draft(wiring, row, _find_held(wiring, terms, ground, schedule.roofs_only))
    draft.extra_per_m[row] = cable_per_m
    owner, role = np.tile(wiring.settlement, 2)[order], np.full(len(order), POLE)
    role[row] = wiring.role
    extras = Extras(
        kit._replace(stay_price=terms.stay_price),
        float(roof_price),
        role < SOURCE,
        np.zeros((len(order), PRICE_COLUMNS)),
        *np.zeros((2, len(order)), dtype=np.int64),
    )
    _anneal(
        draft,
        terms,
        extras,
        ground.solids,
        ground.roofs.for_lv,
        _find_near_homes(wiring, terms),
        np.empty((terms.drops_per_pole + draft.other.shape[1] + 1, DISC_COLUMNS)),
        np.empty((schedule.visits + draft.other.shape[1], VISIT_COLUMNS), dtype=np.int64),
        bounds,
        schedule._replace(seed=schedule.seed % 2**32),
    )

    node, slot = np.nonzero(np.arange(draft.other.shape[1]) < draft.degree[:, None])
    edges = np.column_stack([node, draft.other[node, slot]])
    edges = edges[edges[:, 0] < edges[:, 1]]
    wiring = Wiring(draft.xy, owner, role, edges, wiring.homes, draft.pole_of)
    return wiring.keeping((role >= SOURCE) | (draft.degree + draft.drops > 0))


def _find_held(wiring: Wiring, terms: PoleRules, ground: Obstacles, roofs_first: bool) -> Bools:
    """The nodes placed for reasons that the moves do not price: sources, roads and obstacles."""
    by_obstacle = neighbours(ground.obstacles.tree, wiring.xy, 1, terms.span_m / 2)[:, 0] >= 0
    by_road = at_roadside(ground.roads, wiring.xy)
    if roofs_first:
        by_road[wiring.edges[counts_met(ground.roofs.for_lv, *wiring.ends) > 0]] = False
    return np.asarray((wiring.role != POLE) | by_obstacle | by_road)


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
    extras: Extras,
    solids: Shapes,
    roofs: Shapes,
    near: Ints,
    discs: Floats,
    visits: Ints,
    bounds: Ints,
    schedule: Schedule,
) -> None:
    span_price = terms.pole_price + terms.line_price_per_m * terms.span_m
    has_extras = terms.stay_price > 0 or extras.roof_price > 0
    touched = plain_int(0)
    for node in range(len(draft.xy) if has_extras else 0):
        touched = touch(extras, touched, node, plain_int(SHIFTED))
    try_move(draft, extras, roofs, solids, touched, np.inf)
    for settlement in range(len(bounds) - 1):
        first, stop = bounds[settlement], bounds[settlement + 1]
        draft.counters[DICE], free = schedule.seed, stop - 1
        for sweep in range(schedule.sweeps):
            heat = span_price * HOT * (COLD / HOT) ** (sweep / schedule.sweeps)
            for node in range(first, stop):
                is_over_roof = extras.prices[node, ROOFS] > 0
                if draft.degree[node] == 0 or (schedule.roofs_only and not is_over_roof):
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
                elif move > 1 - BEND_SHARE and has_room and is_over_roof:
                    change = bend(draft, terms, node, free)
                else:
                    share = chance(draft) if is_over_roof else chance(draft) ** 2
                    step_m = LONGEST_STEP_SPANS * terms.span_m * share
                    change = shift(draft, terms, discs, node, step_m)
                if has_extras:  # draw the rise that passes, as the whole rise is not yet known
                    most = -heat * np.log(1 - chance(draft)) - change
                elif change <= 0 or (
                    change < HOPELESS * heat and chance(draft) < np.exp(-change / heat)
                ):
                    most = 0.0
                else:
                    most = -np.inf
                accepted = most > -np.inf
                if accepted and draft.counters[STEPS]:
                    touched = list_touched(draft, extras)
                    accepted = try_move(draft, extras, roofs, solids, touched, most)
                if not accepted:
                    undo(draft)


@lean_subroutine
def _is_free(draft: Draft, node: int) -> bool:
    return draft.degree[node] == 0 and draft.drops[node] == 0 and not draft.held[node]
