"""Which poles the lines join, and the way that they take."""

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import minimum_spanning_tree

from detailnet.core.arrays import Bools, Floats, Geometries, Ints
from detailnet.core.clearance import MIN_SPAN_M
from detailnet.core.jit.decorators import kernel, lean_kernel, lean_subroutine, subroutine
from detailnet.core.kdtree import apart, distances, neighbours, point_tree
from detailnet.core.shapes import Shapes, are_inside, is_inside
from detailnet.distribution.obstacles.no_go import lead_round, trespassing
from detailnet.distribution.obstacles.roads import at_roadside
from detailnet.distribution.obstacles.shapes import (
    PROBE_STEP_M,
    Obstacles,
    crossed_m,
    metres_across,
)
from detailnet.distribution.search.nodes import norm
from detailnet.distribution.search.pole_placement import ROADSIDE_SAVING, line_cost
from detailnet.distribution.search.wiring import (
    BEND,
    POLE,
    PoleRules,
    Wiring,
    adjacency,
    line_costs,
)

NEAR_NODES = 9
OBSTACLE_WEIGHT = 20.0  # metres of line worth building to keep one metre out of an obstacle
NO_GO_M = 1000.0  # what a way round no_go is taken to add, until it is found
STAGES, LANES = 24, 65  # the lattice on which a way round is sought
DETOUR_WIDTH_M = 150.0
BEND_M = 2 * MIN_SPAN_M  # the line that is worth building to save a bend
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
        new = new[~trespassing(closed, wiring.xy[new[:, 0]], wiring.xy[new[:, 1]])]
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
        # A line's three points in turn, as they are looked up in much the same memory.
        points = start[:, None] + np.c_[list(ROADSIDE_SAMPLES)] * (end - start)[:, None]
        beside = at_roadside(ground.roads, points.reshape(-1, 2)).reshape(-1, 3) @ np.full(3, 1 / 3)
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


def add_detours(wiring: Wiring, ground: Obstacles) -> Wiring:
    """Add bends that lead lines round obstacles, where the way round is worth its length."""
    wiring, obstacles = lead_round(wiring, ground.no_go), ground.obstacles
    start, end = wiring.ends
    crossing = np.flatnonzero(crossed_m(obstacles, start, end) > 0)
    if not len(crossing):
        return wiring
    bends = np.full((len(crossing), STAGES + 1, 2), np.nan)
    _find_detours(obstacles, start[crossing], end[crossing], bends)
    line, stage = np.nonzero(~np.isnan(bends[:, :, 0]))
    return lead_round(wiring.through(crossing[line], bends[line, stage], BEND), ground.no_go)


@kernel
def _find_detours(obstacles: Shapes, start: Floats, end: Floats, bends: Floats) -> None:
    for line in range(len(start)):
        path = _search_lattice(
            obstacles, start[line, 0], start[line, 1], end[line, 0], end[line, 1]
        )
        # The cheapest way through some of the path's points, with a small price on each bend.
        cost, came_from = np.zeros(STAGES + 1), np.zeros(STAGES + 1, np.int64)
        crossed = np.zeros(STAGES + 1)
        for stage in range(1, STAGES + 1):
            cost[stage], x, y = np.inf, path[stage, 0], path[stage, 1]
            if stage < STAGES and is_inside(obstacles, x, y):
                continue
            for before in range(stage):
                length_m = np.hypot(x - path[before, 0], y - path[before, 1])
                total = cost[before] + length_m + BEND_M
                if total < cost[stage] and (length_m > MIN_SPAN_M or before == 0):
                    inside_m = metres_across(obstacles, path[before, 0], path[before, 1], x, y)
                    if total + OBSTACLE_WEIGHT * inside_m < cost[stage]:
                        cost[stage], came_from[stage] = total + OBSTACLE_WEIGHT * inside_m, before
                        crossed[stage] = crossed[before] + inside_m
        straight_m = metres_across(obstacles, path[0, 0], path[0, 1], end[line, 0], end[line, 1])
        if crossed[STAGES] > max(straight_m / 2, straight_m - 2 * PROBE_STEP_M):
            continue  # the gain may be no more than the luck of the probes
        stage = came_from[STAGES]
        while stage > 0:
            bends[line, stage, 0], bends[line, stage, 1] = path[stage, 0], path[stage, 1]
            stage = came_from[stage]


@subroutine
def _search_lattice(obstacles: Shapes, x0: float, y0: float, x1: float, y1: float) -> Floats:
    """The cheapest way forward through a lattice laid along a line, one point for each stage."""
    length_m, middle = np.hypot(x1 - x0, y1 - y0), LANES // 2
    lane_m = max(length_m, DETOUR_WIDTH_M) / middle
    step_x, step_y = (x1 - x0) / STAGES, (y1 - y0) / STAGES
    side_x, side_y = (y0 - y1) * lane_m / length_m, (x1 - x0) * lane_m / length_m
    cost, came_from = np.full((STAGES + 1, LANES), np.inf), np.zeros((STAGES + 1, LANES), np.int64)
    inside = np.zeros((STAGES + 1, LANES + 1))  # running counts across each stage
    cost[0, middle] = 0
    for stage in range(1, STAGES + 1):
        for lane in range(LANES):
            x = x0 + stage * step_x + (lane - middle) * side_x
            y = y0 + stage * step_y + (lane - middle) * side_y
            inside[stage, lane + 1] = inside[stage, lane] + is_inside(obstacles, x, y)
        for lane in range(LANES):
            for before in range(LANES):
                low, high = min(lane, before), max(lane, before) + 1
                share = inside[stage, high] - inside[stage, low]
                share = (share + inside[stage - 1, high] - inside[stage - 1, low]) / (high - low)
                leg_m = np.sqrt((length_m / STAGES) ** 2 + ((lane - before) * lane_m) ** 2)
                total = cost[stage - 1, before] + leg_m * (1 + OBSTACLE_WEIGHT * share / 2)
                if total < cost[stage, lane]:
                    cost[stage, lane], came_from[stage, lane] = total, before
    path, lane = np.empty((STAGES + 1, 2)), middle
    for stage in range(STAGES, -1, -1):
        path[stage, 0] = x0 + stage * step_x + (lane - middle) * side_x
        path[stage, 1] = y0 + stage * step_y + (lane - middle) * side_y
        lane = came_from[stage, lane]
    return path
