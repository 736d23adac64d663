"""Where a route bends, and the points along it at which poles stand or branches may start."""

import math

import numpy as np

from detailnet.core.jit.decorators import inlined, lean_subroutine
from detailnet.core.records import Record, Table
from detailnet.routing.search.cost_surface import (
    SLIVER,
    WATER_WEIGHT,
    CostSurface,
    apart_m,
    stepped,
    weigh,
    weight_under,
)

WET_BENDS = 50  # a bend whose pole would stand in water counts as so many
CORNERS_AT_ONCE = 8
POLE_TRIALS = 100  # places along a span at which dry ground is sought
NO_ROOM = -1


class Corner(Record):
    point: complex
    least_m: float  # of a way here from the first corner
    before: int  # on that way
    after: int


class Station(Record):
    """A point of a route, and the real and the weighted metres from the one before."""

    point: complex
    length_m: float
    weighted_m: float
    is_bend: bool


@inlined
def _is_dry(surface: CostSurface, point: complex) -> bool:
    return weight_under(surface, point) < WATER_WEIGHT


@lean_subroutine
def straighten(surface: CostSurface, corners: Table[Corner], count: int, dry_bends: bool) -> int:
    """Keep, of `count` corners, those with the least weighted length, each bend counting a little.

    A pass looks only a few corners ahead, so passes repeat until none is removed. Returns how many
    are left.
    """
    source, corners[0].least_m = corners[0].point, 0.0
    while True:
        for last in range(1, count):
            end = corners[last]
            end.least_m, end.before = np.inf, last - 1
            is_wet = dry_bends and not _is_dry(surface, end.point)
            bend_m = surface.bend_m * (WET_BENDS if is_wet else 1)
            for first in range(max(0, last - CORNERS_AT_ONCE), last):
                start = corners[first]
                cost_m = start.least_m + weigh(surface, start.point, end.point, source) + bend_m
                if cost_m < end.least_m:
                    end.least_m, end.before = cost_m, first
        at, kept = count - 1, 1
        while at:
            corners[corners[at].before].after = at
            at = corners[at].before
        while at < count - 1:
            at = corners[at].after
            corners[kept].point = corners[at].point
            kept += 1
        if kept == count:
            return count
        count = kept


@lean_subroutine
def _next_pole(
    surface: CostSurface, start: complex, step: complex, done: float, span: float
) -> float:
    """The share of a segment at which the pole after `done` stands, in dry ground if it can."""
    even = done + (1 - done) / math.ceil((1 - done) / span - SLIVER)
    if _is_dry(surface, stepped(start, step, even)):
        return even
    for trial in range(POLE_TRIALS, 0, -1):
        share = done + span * trial / POLE_TRIALS
        if _is_dry(surface, stepped(start, step, share)):
            return share
    return even


@lean_subroutine
def space_out(
    surface: CostSurface,
    corners: Table[Corner],
    count: int,
    spacing_m: float,
    dry: bool,
    stations: Table[Station],
) -> int:
    """Set stations along `count` corners at most `spacing_m` apart, out of water if `dry`.

    Returns how many there are, or `NO_ROOM`.
    """
    source, station, used = corners[0].point, stations[0], 1
    station.point, station.is_bend = source, True
    for corner in range(1, count):
        start, end = corners[corner - 1].point, corners[corner].point
        span, done, is_bend = spacing_m / max(apart_m(start, end), SLIVER), 0.0, False
        while not is_bend:
            if used == len(stations):
                return NO_ROOM
            before, station, used = station.point, stations[used], used + 1
            station.point = end
            station.is_bend = is_bend = (1 - done) / span <= 1 + SLIVER
            if not is_bend:
                done = _next_pole(surface, start, end - start, done, span) if dry else done + span
                station.point = stepped(start, end - start, done)
            station.length_m = apart_m(before, station.point)
            station.weighted_m = weigh(surface, before, station.point, source)
    return used
