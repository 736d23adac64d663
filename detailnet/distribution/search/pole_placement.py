"""Moving one pole to where its lines and drops cost least."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from detailnet.core.arrays import Bools, Floats, Ints, sum_by
from detailnet.core.clearance import MIN_SPAN_M
from detailnet.core.jit.decorators import inlined, lean_kernel, lean_subroutine
from detailnet.core.kdtree import distances, foot_on
from detailnet.core.records import Table
from detailnet.core.shapes import GOLDEN_ANGLE, Shapes, are_inside, is_inside
from detailnet.distribution.obstacles.roads import ROADSIDE_M, at_roadside, roads_beside
from detailnet.distribution.obstacles.shapes import Obstacles
from detailnet.distribution.obstacles.sidestepping import undo_trespasses
from detailnet.distribution.search.nodes import (
    NO_PULL,
    Disc,
    Home,
    SearchNode,
    hang_homes,
    norm,
    places_of,
    reach_all,
)
from detailnet.distribution.search.wiring import (
    SOURCE,
    PoleRules,
    Wiring,
    adjacency,
    merge_spare_nodes,
)

ROADSIDE_SAVING = 0.35  # of a line's price: a preference, which is never billed
CURVE_M = 0.9  # poles keep this far inside the roadside, so that a span on a curve stays in it
# These two are prices in metres of cable, so that they hold in any currency.
FORBIDDEN_M = 1e5 / 2.45  # of a pole that stands in something, or too near the next
LEAST_SAVING_M = 0.01 / 2.45  # a smaller one may be rounding
ESCAPE_PROBES = 96
REST_M = 0.25  # a node that moves no further than this has come to rest
MEAN_SPARE_SPANS = 0.3  # the average unused part of a line's last span
FULL_SPAN_SHARE = 0.7  # of a span: each further metre of line brings the next pole nearer
WEISZFELD_STEPS = 3
OVERSHOOT = 1.5  # Weiszfeld's steps are short, and converge sooner if lengthened
LEAST_LEVER_M = 1.0  # a shorter drop or line pulls no harder
FIRST_PROBE_M, PROBE_SHRINK = 16.0, 0.75  # the spiral that closes on the best place
FIRST_ESCAPE_M, ESCAPE_SLOWNESS = 2, 130  # the spiral that leaves a roof: 71 m at its last probe
TURNS = np.exp(1j * GOLDEN_ANGLE * np.arange(233))  # a Fibonacci number of them comes full circle


class Mesh(NamedTuple):
    """A wiring as the kernels change it."""

    nodes: Table[SearchNode]
    other: Ints  # the list of neighbours
    homes: Table[Home]
    roads: Floats
    discs: Table[Disc]  # room for one pole's buildings and neighbours


def make_mesh(wiring: Wiring, terms: PoleRules, ground: Obstacles, may_move: Bools) -> Mesh:
    """Lay a wiring out for the kernels. `blocked` is known only for the nodes that may move."""
    xy, count = wiring.xy, len(wiring.xy)
    offsets, other, _ = adjacency(wiring.edges, count)
    degree, is_source = offsets[1:] - offsets[:-1], wiring.role >= SOURCE
    nodes = SearchNode.table(
        count, x=xy[:, 0], y=xy[:, 1], first_arc=offsets[:-1], degree=degree, is_source=is_source
    )
    nodes["blocked"][may_move] = are_inside(ground.solids, xy.compress(may_move, axis=0))
    road = roads_beside(ground.roads, xy)
    edges = wiring.edges.compress(np.minimum(*road[wiring.edges].T) >= 0, axis=0)
    start, end = xy.take(edges.T, axis=0)
    along_m = distances(start, end) * at_roadside(ground.roads, (start + end) / 2)
    nodes["roadside_m"][:] = roadside_m = sum_by(edges.ravel(), along_m.repeat(2), count)
    nodes["road"][:] = np.where(roadside_m > 0, road, -1)
    homes = hang_homes(nodes, wiring.homes, wiring.pole_of)
    discs = Disc.table(terms.drops_per_pole + degree.max(initial=0) + 1)
    return Mesh(nodes, other, homes, ground.roads.segments, discs)


def slide_nodes(
    wiring: Wiring, terms: PoleRules, ground: Obstacles, nodes: Ints, probes: int
) -> Wiring:
    """Move each of the given nodes in turn to its cheapest place."""
    mesh = make_mesh(wiring, terms, ground, np.bincount(nodes, minlength=len(wiring.xy)) > 0)
    _settle_each(mesh, terms, ground.solids, nodes, probes, np.zeros(len(wiring.xy), dtype=bool))
    xy = places_of(mesh.nodes)
    if len(ground.no_go):
        xy = undo_trespasses(wiring, xy, terms, ground)
    return merge_spare_nodes(replace(wiring, xy=xy))


@lean_kernel
def _settle_each(
    mesh: Mesh, terms: PoleRules, solids: Shapes, order: Ints, probes: int, at_rest: Bools
) -> None:
    """A node that has come to rest is passed over until a neighbour moves."""
    for turn in range(len(order)):
        if at_rest[order[turn]]:
            continue
        node = mesh.nodes[order[turn]]
        x, y = node.x, node.y
        settle(mesh, terms, solids, node, probes)
        at_rest[order[turn]] = has_stayed = abs(node.x - x) + abs(node.y - y) <= REST_M
        for arc in range(node.first_arc, node.first_arc + node.degree):
            at_rest[mesh.other[arc]] &= has_stayed


@inlined
def line_cost(length_m: float, terms: PoleRules) -> float:
    """The price of a line with one pole for each span, smoothed as the terms ask."""
    spans = length_m / terms.span_m
    poles = (1 - terms.smoothing) * np.ceil(spans) + terms.smoothing * max(
        1.0, spans + MEAN_SPARE_SPANS
    )
    return terms.line_price_per_m * length_m + terms.pole_price * poles


@lean_subroutine
def _gather(mesh: Mesh, terms: PoleRules, node: SearchNode) -> None:
    """Fill the discs with a node's buildings, and then its neighbours."""
    discs, home, is_needed = mesh.discs, node.first_home, node.drops > 0 or node.is_source
    for row in range(node.drops):
        disc, served = discs[row], mesh.homes[home]
        disc.x, disc.y, disc.radius_m, home = served.x, served.y, terms.drop_m, served.next_home
    for slot in range(node.degree):
        disc, end = discs[node.drops + slot], mesh.nodes[mesh.other[node.first_arc + slot]]
        disc.x, disc.y = end.x, end.y
        disc.both_needed = is_needed and (end.drops > 0 or end.is_source)


@inlined
def _price_at(
    discs: Table[Disc], roads: Floats, terms: PoleRules, node: SearchNode, x: float, y: float
) -> float:
    """What a node's drops and lines cost with it at (x, y). Their lengths go into the discs."""
    cost, stands = 0.0, True
    for row in range(node.drops):
        disc = discs[row]
        disc.length_m = norm(disc.x - x, disc.y - y)
        cost += terms.drop_price_per_m * disc.length_m
    for row in range(node.drops, node.drops + node.degree):
        disc = discs[row]
        disc.length_m = length_m = norm(disc.x - x, disc.y - y)
        if length_m == 0 and not disc.both_needed:
            stands = False  # the two become one pole
        else:
            too_short_m = FORBIDDEN_M if length_m < MIN_SPAN_M else 0.0
            cost += line_cost(length_m, terms) + too_short_m * terms.line_price_per_m
    if node.road >= 0 and stands:
        foot_x, foot_y = foot_on(roads, node.road, x, y)
        if (foot_x - x) ** 2 + (foot_y - y) ** 2 <= (ROADSIDE_M - CURVE_M) ** 2:
            price = terms.line_price_per_m + terms.pole_price / terms.span_m
            cost -= ROADSIDE_SAVING * price * node.roadside_m
    return cost


@inlined
def _step_downhill(
    discs: Table[Disc], terms: PoleRules, node: SearchNode, x: float, y: float
) -> tuple[float, float]:
    """Take one of Weiszfeld's steps from the point last priced."""
    pull, pull_x, pull_y = 0.0, 0.0, 0.0
    for row in range(node.drops + node.degree):
        disc, price = discs[row], terms.drop_price_per_m
        if row >= node.drops:
            price = terms.line_price_per_m if disc.length_m > 0 or disc.both_needed else 0.0
            if disc.length_m > FULL_SPAN_SHARE * terms.span_m:
                price += terms.smoothing * terms.pole_price / terms.span_m
        weight = price / max(disc.length_m, LEAST_LEVER_M)
        pull += weight
        pull_x += weight * (disc.x - x)
        pull_y += weight * (disc.y - y)
    pull = max(pull, NO_PULL)
    return x + OVERSHOOT * pull_x / pull, y + OVERSHOOT * pull_y / pull


@lean_subroutine
def standing_cost(mesh: Mesh, terms: PoleRules, node: SearchNode) -> float:
    _gather(mesh, terms, node)
    cost = _price_at(mesh.discs, mesh.roads, terms, node, node.x, node.y)
    return cost + FORBIDDEN_M * terms.line_price_per_m if node.blocked else cost


@lean_subroutine
def settle(mesh: Mesh, terms: PoleRules, solids: Shapes, node: SearchNode, probes: int) -> float:
    """Move a node to the cheapest place tried, and return its cost: inf if none reaches its drops.

    It tries where it is, three Weiszfeld steps, the places where a line needs no more spans or
    one fewer, its neighbours' places, and `probes` points of a closing spiral.
    """
    _gather(mesh, terms, node)
    discs, drops, count = mesh.discs, node.drops, node.drops + node.degree
    best, best_x, best_y, blocked = np.inf, node.x, node.y, False
    next_x, next_y, step_m = node.x, node.y, FIRST_PROBE_M
    same_spans = 1 + WEISZFELD_STEPS  # the first trial of each kind, after its own place at 0
    fewer_spans = same_spans + 1
    onto_neighbours = fewer_spans + node.degree
    closing = onto_neighbours + node.degree
    escaping = closing + probes
    for trial in range(escaping + ESCAPE_PROBES):
        x, y, to_reach = next_x, next_y, drops
        if same_spans <= trial < onto_neighbours:
            if terms.smoothing == 1:
                continue
            to_reach, shortened = count, drops + trial - fewer_spans
            for row in range(drops, count):
                disc = discs[row]
                spans = np.ceil(norm(disc.x - node.x, disc.y - node.y) / terms.span_m)
                disc.radius_m = terms.span_m * (spans - 1 if row == shortened else spans)
            if trial >= fewer_spans and discs[shortened].radius_m <= 0:
                continue
        elif onto_neighbours <= trial < closing:
            if node.blocked:
                continue  # stringing would put it back in the same place
            disc = discs[drops + trial - onto_neighbours]
            x, y = disc.x, disc.y
        elif trial >= closing:
            if trial < escaping:
                step_m *= PROBE_SHRINK
            elif best < FORBIDDEN_M * terms.line_price_per_m / 2:
                break
            else:
                step_m = FIRST_ESCAPE_M + (trial - escaping) ** 2 / ESCAPE_SLOWNESS
            turn = TURNS[trial % len(TURNS)]
            x, y = best_x + step_m * turn.real, best_y + step_m * turn.imag
        x, y = reach_all(discs, to_reach, x, y)
        if np.isnan(x):
            if trial == 0:
                return np.inf
            continue
        cost = _price_at(discs, mesh.roads, terms, node, x, y)
        if trial < same_spans:
            next_x, next_y = _step_downhill(discs, terms, node, x, y)
        if cost < best - LEAST_SAVING_M * terms.line_price_per_m:
            inside = node.blocked if x == node.x and y == node.y else is_inside(solids, x, y)
            if inside:
                cost += FORBIDDEN_M * terms.line_price_per_m
            if cost < best and not (inside and trial >= closing):
                best, best_x, best_y, blocked = cost, x, y, inside
    node.x, node.y, node.blocked = best_x, best_y, blocked
    return best
