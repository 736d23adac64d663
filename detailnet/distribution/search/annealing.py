"""Simulated annealing of poles, lines and drops together, to leave the local search's optimum."""

from typing import NamedTuple

import numpy as np

from detailnet.core.arrays import Bools, Floats, Ints, group_rows
from detailnet.core.jit.decorators import inlined, lean_kernel
from detailnet.core.kdtree import apart, neighbours, point_tree
from detailnet.core.poles import PoleKit
from detailnet.core.records import Table
from detailnet.core.shapes import Shapes, counts_met
from detailnet.distribution.obstacles.roads import at_roadside
from detailnet.distribution.obstacles.shapes import Obstacles
from detailnet.distribution.search.dice import chance
from detailnet.distribution.search.extras import SHIFTED, Extras, Share, list_touched, try_move
from detailnet.distribution.search.moves import Visit, bend, rehang, rejoin, shift
from detailnet.distribution.search.nodes import Disc, SearchNode, hang_homes, places_of
from detailnet.distribution.search.undo_log import (
    JOURNAL_STEPS,
    MOST_LINES,
    Draft,
    Trial,
    UndoStep,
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
    owner, role = np.tile(wiring.settlement, 2)[order], np.full(len(order), POLE)
    role[row] = wiring.role
    draft = _make_draft(wiring, row, role)
    nodes, width = draft.nodes, draft.other.size // max(len(order), 1)
    nodes["held"][row] = _find_held(wiring, terms, ground, schedule.roofs_only)
    nodes["extra_per_m"][row] = cable_per_m
    prices = {name: price for name, price in terms._asdict().items() if name != "smoothing"}
    shares = Share.table(len(order), mark=SHIFTED)  # all are to be priced at first
    kit = kit._replace(stay_price=terms.stay_price)
    _anneal(
        draft,
        Trial.table(1, width=width, **prices),
        Extras(kit, float(roof_price), shares, np.arange(len(order))),
        ground.solids,
        ground.roofs.for_lv,
        _find_near_homes(wiring, terms),
        Disc.table(terms.drops_per_pole + width + 1),
        Visit.table(schedule.visits + width),
        bounds,
        schedule._replace(seed=schedule.seed % 2**32),
    )

    node, slot = np.nonzero(np.arange(width) < nodes["degree"][:, None])
    edges = np.column_stack([node, draft.other[node * width + slot]])
    edges = edges[edges[:, 0] < edges[:, 1]]
    wiring = Wiring(places_of(nodes), owner, role, edges, wiring.homes, draft.homes["pole"].copy())
    return wiring.keeping((role >= SOURCE) | (nodes["degree"] + nodes["drops"] > 0))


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


def _make_draft(wiring: Wiring, row: Ints, role: Ints) -> Draft:
    offsets, ends, _ = adjacency(row[wiring.edges], len(role))
    degree = np.diff(offsets)
    other = np.zeros((len(role), max(degree.max(initial=0), MOST_LINES) + 1), dtype=np.int64)
    other[np.arange(other.shape[1]) < degree[:, None]] = ends
    first_arc = other.shape[1] * np.arange(len(role))
    nodes = SearchNode.table(
        len(role),
        first_arc=first_arc,
        degree=degree,
        is_source=role >= SOURCE,
        is_pole=role == POLE,
    )
    nodes["x"][row], nodes["y"][row] = wiring.xy.T
    homes = hang_homes(nodes, wiring.homes, np.append(row, -1)[wiring.pole_of])
    return Draft(nodes, other.ravel(), homes, UndoStep.table(JOURNAL_STEPS))


@lean_kernel
def _anneal(
    draft: Draft,
    trials: Table[Trial],
    extras: Extras,
    solids: Shapes,
    roofs: Shapes,
    near: Ints,
    discs: Table[Disc],
    visits: Table[Visit],
    bounds: Ints,
    schedule: Schedule,
) -> None:
    trial, nodes, shares = trials[0], draft.nodes, extras.shares
    span_price = trial.pole_price + trial.line_price_per_m * trial.span_m
    has_extras = trial.stay_price > 0 or extras.roof_price > 0
    try_move(draft, extras, roofs, solids, len(nodes), np.inf)
    for settlement in range(len(bounds) - 1):
        first, stop = bounds[settlement], bounds[settlement + 1]
        trial.dice, free = schedule.seed, stop - 1
        for sweep in range(schedule.sweeps):
            heat = span_price * HOT * (COLD / HOT) ** (sweep / schedule.sweeps)
            for node in range(first, stop):
                is_over_roof = shares[node].roofs > 0
                if (schedule.roofs_only and not is_over_roof) or nodes[node].degree == 0:
                    continue
                for _ in range(stop - first):
                    if _is_free(nodes[free]):
                        break
                    free = free - 1 if free > first else stop - 1
                has_room = _is_free(nodes[free])
                trial.steps, move = 0, chance(trial)
                if move < REJOIN_SHARE and has_room:
                    change = rejoin(draft, trial, discs, visits, node, free)
                elif move < REJOIN_SHARE + REHANG_SHARE and has_room and nodes[node].drops:
                    change = rehang(draft, trial, discs, near, node, free)
                elif move > 1 - BEND_SHARE and has_room and is_over_roof:
                    change = bend(draft, trial, node, free)
                else:
                    share = chance(trial) if is_over_roof else chance(trial) ** 2
                    step_m = LONGEST_STEP_SPANS * trial.span_m * share
                    change = shift(draft, trial, discs, node, step_m)
                if has_extras:  # draw the rise that passes, as the whole rise is not yet known
                    most = -heat * np.log(1 - chance(trial)) - change
                elif change <= 0 or (
                    change < HOPELESS * heat and chance(trial) < np.exp(-change / heat)
                ):
                    most = 0.0
                else:
                    most = -np.inf
                accepted = most > -np.inf
                if accepted and trial.steps:
                    touched = list_touched(draft, trial, shares, extras.touched)
                    accepted = try_move(draft, extras, roofs, solids, touched, most)
                if not accepted:
                    undo(draft, trial)


@inlined
def _is_free(node: SearchNode) -> bool:
    return node.degree == 0 and node.drops == 0 and not node.held
