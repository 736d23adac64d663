"""Which poles the lines join."""

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import minimum_spanning_tree

from detailnet.core.arrays import Bools, Floats, Geometries, Ints
from detailnet.core.clearance import MIN_SPAN_M
from detailnet.core.jit.decorators import lean_kernel, lean_subroutine
from detailnet.core.kdtree import apart, distances, neighbours, point_tree
from detailnet.core.shapes import Shapes, are_inside, is_inside
from detailnet.distribution.obstacles.no_go import trespassing
from detailnet.distribution.obstacles.roads import at_roadside
from detailnet.distribution.obstacles.shapes import (
    Obstacles,
    crossed_m,
)
from detailnet.distribution.search.nodes import norm
from detailnet.distribution.search.pole_placement import ROADSIDE_SAVING, line_cost
from detailnet.distribution.search.wiring import (
    POLE,
    PoleRules,
    Wiring,
    adjacency,
    line_costs,
)

NEAR_NODES = 9
OBSTACLE_WEIGHT = 20.0  # metres of line worth building to keep one metre out of an obstacle
NO_GO_M = 1000.0  # what a way round no_go is taken to add, until it is found
ROADSIDE_SAMPLES = (0.2, 0.5, 0.8)  # how far along a line it is tested for being by a road
FORK_BONUS_POLES = 1 / 3  # what sliding is likely to save once a fork is there
ROOT_THREE = 3**0.5


def candidate_edges(wiring: Wiring, closed: Geometries) -> Ints:
    """The present edges, and the Gabriel edges between near nodes, which never cross.

    No new edge meets a `closed` area.
    """
    spread, nodes = apart(wiring.xy, wiring.settlement), len(wiring.xy)
    near = neighbours(point_tree(spread), spread, NEAR_NODES)
    _keep_gabriel(wiring.xy, near)
    node, rank = np.nonzero(near >= 0)
    new = np.column_stack([node, near[node, rank]])
    if len(closed):
        new = new.compress(~trespassing(closed, *wiring.xy.take(new.T, axis=0)), axis=0)
    start, end = np.vstack([new, wiring.edges]).T
    keys = np.sort(np.minimum(start, end) * nodes + np.maximum(start, end))
    return np.column_stack(np.divmod(keys[np.diff(keys, prepend=-1) != 0], nodes))


@lean_kernel
def _keep_gabriel(xy: Floats, near: Ints) -> None:
    """Blank each neighbour whose edge has a nearer node in the circle drawn on it."""
    for node in range(len(xy)):
        for rank in range(near.shape[1] - 1, -1, -1):
            end = near[node, rank]
            if end == node or end < 0:
                near[node, rank] = -1
                continue
            for nearer in range(rank):
                x, y = xy[near[node, nearer], 0], xy[near[node, nearer], 1]
                if (xy[node, 0] - x) * (xy[end, 0] - x) + (xy[node, 1] - y) * (xy[end, 1] - y) < 0:
                    near[node, rank] = -1
                    break


def surcharges(start: Floats, end: Floats, terms: PoleRules, ground: Obstacles) -> Floats:
    """What obstacles add to the price of each straight line, less what roadsides take off."""
    # Between buildings that stand in an obstacle, no line could keep out of it.
    starts_in, ends_in = are_inside(ground.obstacles, start), are_inside(ground.obstacles, end)
    metres = OBSTACLE_WEIGHT * crossed_m(ground.obstacles, start, end)
    metres[starts_in & ends_in] = 0
    metres[trespassing(ground.no_go, start, end) & ~starts_in & ~ends_in] += NO_GO_M
    if ground.roads.tree.items:
        step = end - start
        samples = [at_roadside(ground.roads, start + share * step) for share in ROADSIDE_SAMPLES]
        beside = np.mean(samples, axis=0)
        metres -= ROADSIDE_SAVING * beside * distances(start, end)
    return terms.built_price_per_m * metres


def edge_costs(wiring: Wiring, terms: PoleRules, ground: Obstacles) -> Floats:
    return line_costs(wiring.length_m, terms) + surcharges(*wiring.ends, terms, ground)


def respan(wiring: Wiring, terms: PoleRules, ground: Obstacles) -> Wiring:
    """Join each settlement's nodes by their cheapest tree."""
    wiring = replace(wiring, edges=candidate_edges(wiring, ground.no_go[:0]))  # priced instead
    costs = edge_costs(wiring, terms, ground).clip(min=1e-12)  # SciPy reads a zero as no edge
    tree = minimum_spanning_tree(coo_matrix((costs, wiring.edges.T), (len(wiring.xy),) * 2)).tocoo()
    return replace(wiring, edges=np.column_stack([tree.row, tree.col]).astype(np.int64))


def add_forks(wiring: Wiring, terms: PoleRules, obstacles: Shapes) -> Wiring:
    """Add a Steiner point wherever two lines leave a node more cheaply as one."""
    nodes = len(wiring.xy)
    edges, points = wiring.edges.copy(), np.full((nodes, 2), np.nan)
    taken = np.zeros(len(edges), dtype=bool)
    _fork(wiring.xy, *adjacency(edges, nodes), terms, obstacles, taken, edges, points)
    stem = np.flatnonzero(~np.isnan(points[:, 0]))
    edges = np.vstack([edges, np.column_stack([stem, nodes + np.arange(len(stem))])])
    return wiring.adding(points[stem], wiring.settlement[stem], POLE, edges)


@lean_kernel
def _fork(
    xy: Floats,
    offsets: Ints,
    other: Ints,
    edge: Ints,
    terms: PoleRules,
    obstacles: Shapes,
    taken: Bools,
    edges: Ints,
    points: Floats,
) -> None:
    new = len(xy)
    for node in range(len(xy)):
        x, y, best, pair = xy[node, 0], xy[node, 1], 0.0, (-1, -1)
        for left in range(offsets[node], offsets[node + 1]):
            for right in range(left + 1, offsets[node + 1]):
                if taken[edge[left]] or taken[edge[right]]:
                    continue
                ax, ay = xy[other[left], 0] - x, xy[other[left], 1] - y
                bx, by = xy[other[right], 0] - x, xy[other[right], 1] - y
                dx, dy = fermat_point(ax, ay, bx, by)
                gain = line_cost(norm(ax, ay), terms) + line_cost(norm(bx, by), terms)
                gain += FORK_BONUS_POLES * terms.pole_price
                for leg_m in (norm(dx, dy), norm(ax - dx, ay - dy), norm(bx - dx, by - dy)):
                    gain -= line_cost(leg_m, terms) if leg_m > MIN_SPAN_M else np.inf
                if gain > best and not is_inside(obstacles, x + dx, y + dy):
                    best, pair = gain, (left, right)
                    points[node, 0], points[node, 1] = x + dx, y + dy
        if best > 0:
            for arc in pair:
                taken[edge[arc]] = True
                edges[edge[arc], 0], edges[edge[arc], 1] = new, other[arc]
            new += 1


@lean_subroutine
def fermat_point(ax: float, ay: float, bx: float, by: float) -> tuple[float, float]:
    """The point nearest in sum to the origin, a and b; the origin if that is one of the three."""
    area = abs(ax * by - ay * bx) / ROOT_THREE
    at_origin = area + (ax * bx + ay * by)
    at_a, at_b = area + (ax * (ax - bx) + ay * (ay - by)), area + (bx * (bx - ax) + by * (by - ay))
    if at_origin <= 0 or at_a <= 0 or at_b <= 0:
        return 0.0, 0.0
    of_a, of_b = 1 / at_a, 1 / at_b
    scale = 1 / (1 / at_origin + of_a + of_b)
    return (ax * of_a + bx * of_b) * scale, (ay * of_a + by * of_b) * scale
