"""Straight lines over the cost raster: what they weigh, where they bend, where poles stand.

Points are metres east and south of the raster's north-west corner.
"""

import math
from typing import NamedTuple

import numpy as np

from detailnet.core.arrays import Bools, Floats
from detailnet.core.jit.decorators import inlined, kernel, lean_subroutine, subroutine
from detailnet.core.raster import Raster
from detailnet.errors import InputError

WATER_WEIGHT = 20.0  # also charged for leaving an impassable cell on which a source stands
BEND_CELLS = 0.4  # at the paper's levels, a bend must save this many cells of ordinary line
BEND_M = 20.0  # the least that it must save where the size of a cell may not matter
WET_BENDS = 50  # a bend whose pole would stand in water counts as so many
CORNERS_AT_ONCE = 8
POLE_TRIALS = 100  # places along a span at which dry ground is sought
SLIVER = 1e-9


class CostSurface(NamedTuple):
    """The cost raster as the kernels see it."""

    weights: Floats
    cell_m: float
    west: float
    north: float
    ordinary_weight: float  # that of ground on which a metre weighs one metre
    least_price: float  # no metre weighs less
    bend_m: float  # what a bend must save

    @classmethod
    def of(
        cls, cost: Raster, ordinary_weight: float = 1.0, bend_m: float | None = None
    ) -> "CostSurface":
        weights = np.ascontiguousarray(cost.values, dtype=np.float32).view()
        east, skew, _, shear, north, _ = cost.transform[:6]
        faults = []
        if skew or shear or east <= 0 or not math.isclose(east, -north):
            faults.append("the cost raster is not north-up with square cells; resample it")
        if not (lightest := float(weights.min(initial=np.inf))) >= 1:
            faults.append(
                f"{np.count_nonzero(~(weights >= 1)):,} cells of the cost raster are missing or "
                f"below 1; give each a weight of at least 1, or infinity where no line may go"
            )
        if not 1 <= ordinary_weight < np.inf:
            faults.append(f"ordinary_weight is {ordinary_weight}; give a weight of at least 1")
        if faults:
            raise InputError(*faults)
        weights.flags.writeable = False  # one compiled version, whatever the caller holds
        if bend_m is None:
            bend_m = BEND_CELLS * east if ordinary_weight == 1 else BEND_M
        least_price = min(lightest / ordinary_weight, 1)
        place = east, cost.transform.c, cost.transform.f
        return cls(weights, *map(float, (*place, ordinary_weight, least_price, bend_m)))

    def from_map(self, xy: Floats) -> Floats:
        return (xy - [self.west, self.north]) * [1, -1]

    def to_map(self, points: Floats) -> Floats:
        return points * [1, -1] + [self.west, self.north]

    def weighted_m(self, start_xy: Floats, end_xy: Floats, unknown: Floats | float = 1.0) -> Floats:
        """Weigh straight spans on the map. [m]

        One that leaves the raster or meets an impassable cell weighs `unknown` times its length.
        """
        weighted_m = _weigh_each(
            self, *(np.ascontiguousarray(self.from_map(xy)) for xy in (start_xy, end_xy))
        )
        return np.where(weighted_m < np.inf, weighted_m, unknown * np.hypot(*(end_xy - start_xy).T))


@lean_subroutine
def weight_at(surface: CostSurface, row: int, column: int) -> float:
    """A cell's weight; infinite outside the raster."""
    rows, columns = surface.weights.shape
    if 0 <= row < rows and 0 <= column < columns:
        return float(surface.weights[row, column])
    return np.inf


@inlined
def _cell_of(surface: CostSurface, x: float, y: float) -> tuple[int, int]:
    return math.floor(y / surface.cell_m), math.floor(x / surface.cell_m)


@lean_subroutine
def _is_dry(surface: CostSurface, x: float, y: float) -> bool:
    row, column = _cell_of(surface, x, y)
    return weight_at(surface, row, column) < WATER_WEIGHT


@lean_subroutine
def weigh(surface: CostSurface, start: Floats, end: Floats, source: Floats) -> float:
    """A segment's length in each cell times that cell's weight over the ordinary, summed. [m]

    Infinite if it crosses an impassable cell, or its corner, other than that of `source`.
    """
    size = surface.cell_m
    x, y = start[0] / size, start[1] / size
    east, south = end[0] / size - x, end[1] / size - y
    row, column = math.floor(y), math.floor(x)
    own_cell = math.floor(source[1] / size), math.floor(source[0] / size)
    down, right = (1 if south > 0 else -1), (1 if east > 0 else -1)
    done = total = 0.0
    while done < 1:
        to_row = (row + max(down, 0) - y) / south if south else np.inf
        to_column = (column + max(right, 0) - x) / east if east else np.inf
        reached = min(to_row, to_column, 1.0)
        if reached - done > SLIVER:
            weight = weight_at(surface, row, column) / surface.ordinary_weight
            if not weight < np.inf:
                if (row, column) != own_cell:
                    return np.inf
                weight = WATER_WEIGHT
            total += weight * (reached - done)
        if abs(to_row - to_column) < SLIVER and SLIVER < reached < 1 - SLIVER:
            beside = weight_at(surface, row + down, column) + weight_at(
                surface, row, column + right
            )
            if not beside < np.inf:
                return np.inf
        if to_row < to_column:
            row += down
        else:
            column += right
        done = reached
    return total * math.hypot(east, south) * size


@kernel
def _weigh_each(surface: CostSurface, starts: Floats, ends: Floats) -> Floats:
    weighted_m = np.empty(len(starts))
    for span in range(len(starts)):
        start = starts[span]
        row, column = _cell_of(surface, start[0], start[1])
        on_barrier = weight_at(surface, row, column) == np.inf
        weighted_m[span] = np.inf if on_barrier else weigh(surface, start, ends[span], start)
    return weighted_m


@subroutine
def straighten(surface: CostSurface, points: Floats, dry_bends: bool) -> Floats:
    """The subsequence of `points` with the least weighted length, each bend counting a little.

    A pass looks only a few corners ahead, so passes repeat until none is removed.
    """
    while True:
        count = len(points)
        best = np.full(count, np.inf)
        before = np.arange(count) - 1
        best[0] = 0
        for end in range(1, count):
            wet = dry_bends and not _is_dry(surface, points[end, 0], points[end, 1])
            bend_m = surface.bend_m * (WET_BENDS if wet else 1)
            for start in range(max(0, end - CORNERS_AT_ONCE), end):
                cost = best[start] + weigh(surface, points[start], points[end], points[0]) + bend_m
                if cost < best[end]:
                    best[end], before[end] = cost, start
        kept = np.empty_like(points)
        first, at = count, count - 1
        while at >= 0:
            first -= 1
            kept[first, 0], kept[first, 1] = points[at, 0], points[at, 1]
            at = before[at]
        if first == 0:
            return points
        points = kept[first:]


@lean_subroutine
def _next_pole(surface: CostSurface, start: Floats, end: Floats, done: float, span: float) -> float:
    """The share of a segment at which the pole after `done` stands, in dry ground if it can."""
    east, south = end[0] - start[0], end[1] - start[1]
    even = done + (1 - done) / math.ceil((1 - done) / span - SLIVER)
    if _is_dry(surface, start[0] + east * even, start[1] + south * even):
        return even
    for trial in range(POLE_TRIALS, 0, -1):
        share = done + span * trial / POLE_TRIALS
        if _is_dry(surface, start[0] + east * share, start[1] + south * share):
            return share
    return even


@subroutine
def space_out(
    surface: CostSurface, corners: Floats, spacing_m: float, dry: bool
) -> tuple[Floats, Bools, Floats, Floats]:
    """Points along a route at most `spacing_m` apart, out of water if `dry`.

    Returns the points, which of them are corners, and the real and the weighted metres from
    the point before.
    """
    stations = [(corners[0, 0], corners[0, 1], True)]
    for corner in range(1, len(corners)):
        start, end = corners[corner - 1], corners[corner]
        east, south = end[0] - start[0], end[1] - start[1]
        span, done = spacing_m / max(math.hypot(east, south), SLIVER), 0.0
        while (1 - done) / span > 1 + SLIVER:
            done = _next_pole(surface, start, end, done, span) if dry else done + span
            stations.append((start[0] + east * done, start[1] + south * done, False))
        stations.append((end[0], end[1], True))
    count = len(stations)
    points, bends = np.empty((count, 2)), np.empty(count, np.bool_)
    length_m, weighted_m = np.zeros(count), np.zeros(count)
    for at in range(count):
        points[at, 0], points[at, 1], bends[at] = stations[at]
        if at:
            east, south = points[at, 0] - points[at - 1, 0], points[at, 1] - points[at - 1, 1]
            length_m[at] = math.hypot(east, south)
            weighted_m[at] = weigh(surface, points[at - 1], points[at], points[0])
    return points, bends, length_m, weighted_m
