"""Moving one pole to where its lines and drops cost least."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from detailnet.core.arrays import Bools, Floats, Ints, sum_by
from detailnet.core.clearance import MIN_SPAN_M
from detailnet.core.jit.decorators import inlined, kernel, lean_kernel, lean_subroutine
from detailnet.core.kdtree import distances, foot_on
from detailnet.core.shapes import GOLDEN_ANGLE, Shapes, are_inside, is_inside
from detailnet.distribution.obstacles.roads import ROADSIDE_M, at_roadside, roads_beside
from detailnet.distribution.obstacles.shapes import Obstacles
from detailnet.distribution.obstacles.sidestepping import undo_trespasses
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
SLACK = 1 - 1e-6  # keeps rounding from carrying a length over its limit
ESCAPE_PROBES = 96
REST_M = 0.25  # a node that moves no further than this has come to rest
# A disc is a building or a neighbour that a node must reach. Its columns: where it is, the reach,
# whether it and the node both have to stay poles, and the length of the drop or line to it.
X, Y, RADIUS, BOTH_NEEDED, LENGTH = range(5)
DISC_COLUMNS = 5
REACH_STEPS = 6  # projections onto the discs' rims, before a point in all of them is given up
MEAN_SPARE_SPANS = 0.3  # the average unused part of a line's last span
FULL_SPAN_SHARE = 0.7  # of a span: each further metre of line brings the next pole nearer
WEISZFELD_STEPS = 3
OVERSHOOT = 1.5  # Weiszfeld's steps are short, and converge sooner if lengthened
LEAST_LEVER_M = 1.0  # a shorter drop or line pulls no harder
NO_PULL = 1e-12  # keeps a node without drops or lines from dividing by zero
FIRST_PROBE_M, PROBE_SHRINK = 16.0, 0.75  # the spiral that closes on the best place
FIRST_ESCAPE_M, ESCAPE_SLOWNESS = 2, 130  # the spiral that leaves a roof: 71 m at its last probe
TURNS = np.exp(1j * GOLDEN_ANGLE * np.arange(233))  # a Fibonacci number of them comes full circle


class Mesh(NamedTuple):
    """A wiring as the kernels change it."""

    xy: Floats
    role: Ints
    blocked: Bools
    road: Ints  # the nearest piece of road, for a node with a line along it; else -1
    roadside_m: Floats  # the length of its lines along the road
    offsets: Ints
    other: Ints
    homes: Floats
    first_home: Ints  # each pole's buildings form a chain from here, which ends with -1
    next_home: Ints
    roads: Floats
    discs: Floats  # room for one pole's buildings and neighbours


def make_mesh(wiring: Wiring, terms: PoleRules, ground: Obstacles, may_move: Bools) -> Mesh:
    """Lay a wiring out for the kernels. `blocked` is known only for the nodes that may move."""
    offsets, other, _ = adjacency(wiring.edges, len(wiring.xy))
    first_home, next_home = chain_homes(wiring.pole_of, len(wiring.xy))
    road = roads_beside(ground.roads, wiring.xy)
    edges = wiring.edges.compress(np.minimum(*road[wiring.edges].T) >= 0, axis=0)
    start, end = wiring.xy[edges.T]
    along_m = distances(start, end) * at_roadside(ground.roads, (start + end) / 2)
    roadside_m = sum_by(edges.ravel(), np.repeat(along_m, 2), len(wiring.xy))
    road[roadside_m == 0] = -1
    discs = np.empty((terms.drops_per_pole + np.diff(offsets).max(initial=0) + 1, DISC_COLUMNS))
    blocked = may_move.copy()
    blocked[may_move] = are_inside(ground.solids, wiring.xy.compress(may_move, axis=0))
    nodes = wiring.xy.copy(), wiring.role, blocked, road, roadside_m
    drops = wiring.homes, first_home, next_home
    return Mesh(*nodes, offsets, other, *drops, ground.roads.segments, discs)


def chain_homes(pole_of: Ints, nodes: int) -> tuple[Ints, Ints]:
    """Each node's first building, and each building's next on the same pole; -1 for none."""
    first_home, next_home = np.full(nodes, -1), np.full(len(pole_of), -1)
    _chain(pole_of, first_home, next_home)
    return first_home, next_home


@kernel
def _chain(pole_of: Ints, first_home: Ints, next_home: Ints) -> None:
    for home, pole in enumerate(pole_of):
        if pole >= 0:
            next_home[home], first_home[pole] = first_home[pole], home


@lean_subroutine
def rechain(
    first_home: Ints, next_home: Ints, pole_of: Ints, drops: Ints, home: int, pole: int
) -> None:
    """Move a building to another pole's chain."""
    old = pole_of[home]
    if first_home[old] == home:
        first_home[old] = next_home[home]
    else:
        before = first_home[old]
        while next_home[before] != home:
            before = next_home[before]
        next_home[before] = next_home[home]
    next_home[home], first_home[pole], pole_of[home] = first_home[pole], home, pole
    drops[old] -= 1
    drops[pole] += 1


def slide_nodes(
    wiring: Wiring, terms: PoleRules, ground: Obstacles, nodes: Ints, probes: int
) -> Wiring:
    """Move each of the given nodes in turn to its cheapest place."""
    mesh = make_mesh(wiring, terms, ground, np.bincount(nodes, minlength=len(wiring.xy)) > 0)
    _settle_each(mesh, terms, ground.solids, nodes, probes, np.zeros(len(wiring.xy), dtype=bool))
    xy = undo_trespasses(wiring, mesh.xy, terms, ground) if len(ground.no_go) else mesh.xy
    return merge_spare_nodes(replace(wiring, xy=xy))


@lean_kernel
def _settle_each(
    mesh: Mesh, terms: PoleRules, solids: Shapes, nodes: Ints, probes: int, at_rest: Bools
) -> None:
    """A node that has come to rest is passed over until a neighbour moves."""
    for node in nodes:
        if at_rest[node]:
            continue
        x, y = mesh.xy[node, 0], mesh.xy[node, 1]
        settle(mesh, terms, solids, node, probes)
        at_rest[node] = abs(mesh.xy[node, 0] - x) + abs(mesh.xy[node, 1] - y) <= REST_M
        for arc in range(mesh.offsets[node], mesh.offsets[node + 1]):
            at_rest[mesh.other[arc]] &= at_rest[node]


@inlined
def line_cost(length_m: float, terms: PoleRules) -> float:
    """The price of a line with one pole for each span, smoothed as the terms ask."""
    spans = length_m / terms.span_m
    poles = (1 - terms.smoothing) * np.ceil(spans) + terms.smoothing * max(
        1.0, spans + MEAN_SPARE_SPANS
    )
    return terms.line_price_per_m * length_m + terms.pole_price * poles


@inlined
def reach_all(discs: Floats, count: int, x: float, y: float) -> tuple[float, float]:
    """A point near (x, y) that lies in the first `count` discs; NaN if none is found."""
    last = -1
    for _ in range(REACH_STEPS):
        worst, excess, gap = -1, 0.0, 0.0
        for disc in range(count):
            squared = (x - discs[disc, X]) ** 2 + (y - discs[disc, Y]) ** 2
            if (
                squared > discs[disc, RADIUS] ** 2
                and np.sqrt(squared) - discs[disc, RADIUS] > excess
            ):
                worst, gap = disc, np.sqrt(squared)
                excess = gap - discs[disc, RADIUS]
        if worst < 0:
            return x, y
        x0, y0, radius = discs[worst, X], discs[worst, Y], discs[worst, RADIUS] * SLACK
        x, y = x0 + (x - x0) * radius / gap, y0 + (y - y0) * radius / gap
        if (
            last >= 0
            and (x - discs[last, X]) ** 2 + (y - discs[last, Y]) ** 2 > discs[last, RADIUS] ** 2
        ):
            dx, dy = discs[last, X] - x0, discs[last, Y] - y0  # go to where the two rims cross
            squared = dx * dx + dy * dy
            along = (1 + (radius**2 - (discs[last, RADIUS] * SLACK) ** 2) / squared) / 2
            room = radius**2 / squared - along**2
            if room < 0 or squared == 0:
                break
            across = np.copysign(np.sqrt(room), dx * (y - y0) - dy * (x - x0))
            x, y = x0 + along * dx - across * dy, y0 + along * dy + across * dx
        last = worst
    return np.nan, np.nan


@inlined
def _gather(mesh: Mesh, terms: PoleRules, node: int) -> tuple[int, int]:
    """Fill the discs with a node's buildings, then its neighbours; count the first and both."""
    discs, count, home = mesh.discs, 0, mesh.first_home[node]
    while home >= 0:
        discs[count, X], discs[count, Y] = mesh.homes[home, 0], mesh.homes[home, 1]
        discs[count, RADIUS] = terms.drop_m
        count, home = count + 1, mesh.next_home[home]
    drops, needed = count, count > 0 or mesh.role[node] >= SOURCE
    for arc in range(mesh.offsets[node], mesh.offsets[node + 1]):
        end = mesh.other[arc]
        discs[count, X], discs[count, Y] = mesh.xy[end, 0], mesh.xy[end, 1]
        discs[count, BOTH_NEEDED] = needed and (
            mesh.first_home[end] >= 0 or mesh.role[end] >= SOURCE
        )
        count += 1
    return drops, count


@inlined
def _price_at(
    mesh: Mesh, terms: PoleRules, node: int, drops: int, count: int, x: float, y: float
) -> float:
    """What a node's drops and lines cost with it at (x, y). Their lengths go into the discs."""
    discs, road, cost, stands = mesh.discs, mesh.road[node], 0.0, True
    for disc in range(count):
        discs[disc, LENGTH] = np.sqrt((discs[disc, X] - x) ** 2 + (discs[disc, Y] - y) ** 2)
    for disc in range(drops):
        cost += terms.drop_price_per_m * discs[disc, LENGTH]
    for disc in range(drops, count):
        length_m = discs[disc, LENGTH]
        if length_m == 0 and not discs[disc, BOTH_NEEDED]:
            stands = False  # the two become one pole
        else:
            too_short_m = FORBIDDEN_M if length_m < MIN_SPAN_M else 0.0
            cost += line_cost(length_m, terms) + too_short_m * terms.line_price_per_m
    if road >= 0 and stands:
        foot_x, foot_y = foot_on(mesh.roads, road, x, y)
        if (foot_x - x) ** 2 + (foot_y - y) ** 2 <= (ROADSIDE_M - CURVE_M) ** 2:
            price = terms.line_price_per_m + terms.pole_price / terms.span_m
            cost -= ROADSIDE_SAVING * price * mesh.roadside_m[node]
    return cost


@inlined
def _step_downhill(
    discs: Floats, terms: PoleRules, drops: int, count: int, x: float, y: float
) -> tuple[float, float]:
    """Take one of Weiszfeld's steps from the point last priced."""
    pull, pull_x, pull_y = NO_PULL, 0.0, 0.0
    for disc in range(count):
        length_m, price = discs[disc, LENGTH], terms.drop_price_per_m
        if disc >= drops:
            is_line = length_m > 0 or discs[disc, BOTH_NEEDED] > 0
            price = terms.line_price_per_m if is_line else 0.0
            if length_m > FULL_SPAN_SHARE * terms.span_m:
                price += terms.smoothing * terms.pole_price / terms.span_m
        weight = price / max(length_m, LEAST_LEVER_M)
        pull += weight
        pull_x += weight * (discs[disc, X] - x)
        pull_y += weight * (discs[disc, Y] - y)
    return x + OVERSHOOT * pull_x / pull, y + OVERSHOOT * pull_y / pull


@inlined
def standing_cost(mesh: Mesh, terms: PoleRules, node: int) -> float:
    drops, count = _gather(mesh, terms, node)
    x, y = mesh.xy[node, 0], mesh.xy[node, 1]
    cost = _price_at(mesh, terms, node, drops, count, x, y)
    return cost + FORBIDDEN_M * terms.line_price_per_m if mesh.blocked[node] else cost


@lean_subroutine
def settle(mesh: Mesh, terms: PoleRules, solids: Shapes, node: int, probes: int) -> float:
    """Move a node to the cheapest place tried, and return its cost: inf if none reaches its drops.

    It tries where it is, three Weiszfeld steps, the places where a line needs no more spans or
    one fewer, its neighbours' places, and `probes` points of a closing spiral.
    """
    drops, count = _gather(mesh, terms, node)
    discs, degree = mesh.discs, count - drops
    old_x, old_y = mesh.xy[node, 0], mesh.xy[node, 1]
    best, best_x, best_y, blocked = np.inf, old_x, old_y, False
    next_x, next_y, step_m = old_x, old_y, FIRST_PROBE_M
    same_spans = 1 + WEISZFELD_STEPS  # the first trial of each kind, after its own place at 0
    fewer_spans = same_spans + 1
    onto_neighbours = fewer_spans + degree
    closing = onto_neighbours + degree
    escaping = closing + probes
    for trial in range(escaping + ESCAPE_PROBES):
        x, y, to_reach = next_x, next_y, drops
        if same_spans <= trial < onto_neighbours:
            if terms.smoothing == 1:
                continue
            to_reach, shortened = count, drops + trial - fewer_spans
            for disc in range(drops, count):
                squared = (discs[disc, X] - old_x) ** 2 + (discs[disc, Y] - old_y) ** 2
                spans = np.ceil(np.sqrt(squared) / terms.span_m)
                discs[disc, RADIUS] = terms.span_m * (spans - 1 if disc == shortened else spans)
            if trial >= fewer_spans and discs[shortened, RADIUS] <= 0:
                continue
        elif onto_neighbours <= trial < closing:
            if mesh.blocked[node]:
                continue  # stringing would put it back in the same place
            neighbour = drops + trial - onto_neighbours
            x, y = discs[neighbour, X], discs[neighbour, Y]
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
        cost = _price_at(mesh, terms, node, drops, count, x, y)
        if trial < same_spans:
            next_x, next_y = _step_downhill(discs, terms, drops, count, x, y)
        if cost < best - LEAST_SAVING_M * terms.line_price_per_m:
            inside = mesh.blocked[node] if x == old_x and y == old_y else is_inside(solids, x, y)
            if inside:
                cost += FORBIDDEN_M * terms.line_price_per_m
            if cost < best and not (inside and trial >= closing):
                best, best_x, best_y, blocked = cost, x, y, inside
    mesh.xy[node, 0], mesh.xy[node, 1], mesh.blocked[node] = best_x, best_y, blocked
    return best
