"""Leading lines round water and other obstacles, where the way round is short."""

import numpy as np

from detailnet.core.arrays import Floats
from detailnet.core.clearance import MIN_SPAN_M
from detailnet.core.jit.decorators import lean_kernel, lean_subroutine
from detailnet.core.records import Record, Table
from detailnet.core.shapes import Shapes, is_inside
from detailnet.distribution.obstacles.no_go import lead_round
from detailnet.distribution.obstacles.shapes import (
    PROBE_STEP_M,
    Obstacles,
    crossed_m,
    metres_across,
)
from detailnet.distribution.search.lines import OBSTACLE_WEIGHT
from detailnet.distribution.search.nodes import norm
from detailnet.distribution.search.wiring import BEND, Wiring

STAGES, LANES = 24, 65  # the lattice on which a way round is sought
MIDDLE = LANES // 2
DETOUR_WIDTH_M = 150.0
BEND_M = 2 * MIN_SPAN_M  # the line that is worth building to save a bend


class _Crossing(Record):
    """Of a stage and a lane of the lattice."""

    x: float
    y: float
    inside: int  # how many of the stage's are in an obstacle: before this one, and with it
    inside_with: int
    cost: float  # of the cheapest way to it
    lane_before: int


class _Stage(Record):
    """A point of the cheapest way through the lattice, which may become a bend."""

    x: float
    y: float
    cost: float
    crossed_m: float
    before: int


def add_detours(wiring: Wiring, ground: Obstacles) -> Wiring:
    """Add bends that lead lines round obstacles, where the way round is worth its length."""
    wiring, obstacles = lead_round(wiring, ground.no_go), ground.obstacles
    start, end = wiring.ends
    crossing = np.flatnonzero(crossed_m(obstacles, start, end) > 0)
    if not len(crossing):
        return wiring
    bends = np.full((len(crossing), STAGES + 1, 2), np.nan)
    room = _Crossing.table((STAGES + 1) * LANES), _Stage.table(STAGES + 1)
    _find_detours(obstacles, start[crossing], end[crossing], *room, bends)
    line, stage = np.nonzero(~np.isnan(bends[:, :, 0]))
    return lead_round(wiring.through(crossing[line], bends[line, stage], BEND), ground.no_go)


@lean_kernel
def _find_detours(
    obstacles: Shapes,
    start: Floats,
    end: Floats,
    lattice: Table[_Crossing],
    path: Table[_Stage],
    bends: Floats,
) -> None:
    for line in range(len(start)):
        x0, y0, x1, y1 = start[line, 0], start[line, 1], end[line, 0], end[line, 1]
        _search_lattice(obstacles, x0, y0, x1, y1, lattice)
        lane = MIDDLE
        for stage in range(STAGES, -1, -1):
            passed = lattice[stage * LANES + lane]
            path[stage].x, path[stage].y, lane = passed.x, passed.y, passed.lane_before
        # The cheapest way through some of the path's points, with a small price on each bend.
        for stage in range(1, STAGES + 1):
            here = path[stage]
            here.cost, here.crossed_m, here.before = np.inf, 0.0, 0
            if stage < STAGES and is_inside(obstacles, here.x, here.y):
                continue
            for before in range(stage):
                bend = path[before]
                length_m = norm(here.x - bend.x, here.y - bend.y)
                total = bend.cost + length_m + BEND_M
                if total < here.cost and (length_m > MIN_SPAN_M or before == 0):
                    inside_m = metres_across(obstacles, bend.x, bend.y, here.x, here.y)
                    if total + OBSTACLE_WEIGHT * inside_m < here.cost:
                        here.cost, here.before = total + OBSTACLE_WEIGHT * inside_m, before
                        here.crossed_m = bend.crossed_m + inside_m
        straight_m = metres_across(obstacles, x0, y0, x1, y1)
        if path[STAGES].crossed_m > max(straight_m / 2, straight_m - 2 * PROBE_STEP_M):
            continue  # the gain may be no more than the luck of the probes
        stage = path[STAGES].before
        while stage > 0:
            bends[line, stage, 0], bends[line, stage, 1] = path[stage].x, path[stage].y
            stage = path[stage].before


@lean_subroutine
def _search_lattice(
    obstacles: Shapes, x0: float, y0: float, x1: float, y1: float, lattice: Table[_Crossing]
) -> None:
    """Find the cheapest way forward to each crossing of a lattice that is laid along a line."""
    length_m = norm(x1 - x0, y1 - y0)
    lane_m = max(length_m, DETOUR_WIDTH_M) / MIDDLE
    step_x, step_y = (x1 - x0) / STAGES, (y1 - y0) / STAGES
    side_x, side_y = (y0 - y1) * lane_m / length_m, (x1 - x0) * lane_m / length_m
    for stage in range(STAGES + 1):
        first, inside = stage * LANES, 0
        for lane in range(LANES):
            here = lattice[first + lane]
            here.x = x0 + stage * step_x + (lane - MIDDLE) * side_x
            here.y = y0 + stage * step_y + (lane - MIDDLE) * side_y
            here.inside, here.cost = inside, np.inf if stage or lane != MIDDLE else 0.0
            if stage and is_inside(obstacles, here.x, here.y):
                inside += 1
            here.inside_with = inside
        for lane in range(LANES if stage else 0):
            here = lattice[first + lane]
            for before in range(LANES):
                low, high = first + min(lane, before), first + max(lane, before)
                inside = lattice[high].inside_with - lattice[low].inside
                inside += lattice[high - LANES].inside_with - lattice[low - LANES].inside
                share = inside / (high - low + 1) / 2
                leg_m = norm(length_m / STAGES, (lane - before) * lane_m)
                total = lattice[first - LANES + before].cost + leg_m * (1 + OBSTACLE_WEIGHT * share)
                if total < here.cost:
                    here.cost, here.lane_before = total, before
