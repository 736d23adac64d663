"""Finding the way to a far source by large steps, so that only a corridor is searched cell by cell.

A step goes from one square of tiles to the next. A square weighs as much as its lightest cell, so
the way's cost is seldom above that of the line.
"""

import math

import numpy as np
from scipy.ndimage import maximum_filter

from detailnet.core.arrays import Bools, Floats, Ints
from detailnet.core.jit.decorators import lean_kernel
from detailnet.core.records import Record, Table
from detailnet.routing.search.cost_surface import WATER_WEIGHT
from detailnet.routing.search.search_bounds import Query, Rectangle, Window, empty_boxes, list_able
from detailnet.routing.search.tiles import COLUMN_STEPS, ROW_STEPS, TILE
from detailnet.routing.tree.forest import NONE, Vertices, int64
from detailnet.routing.tree.growth import Growth
from detailnet.routing.tree.limits import Limits

SQUARE_TILES = 2  # along a side
SQUARE = SQUARE_TILES * TILE
CORRIDOR_TILES = 3  # on each side of the way
DIRECTIONS = len(ROW_STEPS)
BUCKETS, BUCKETS_A_STEP = 1 << 8, 3  # a ring of them holds the dearest step, also in haste


class Square(Record):
    weight: float
    cost_m: float  # as of `trial`
    before: int
    trial: int
    is_final: bool


class Queued(Record):
    """An entry in a bucket of squares that cost about the same."""

    square: int
    cost_m: float
    next: int


class Scout:
    """Searches over the squares. They are numbered row by row."""

    def __init__(self, growth: Growth) -> None:
        self._growth, surface = growth, growth.surface
        lightest = np.array(
            [
                np.minimum.reduceat(strip.min(axis=0), np.arange(0, strip.shape[1], SQUARE))
                for strip in np.split(surface.weights, range(SQUARE, len(surface.weights), SQUARE))
            ]
        )
        # A source may stand on an impassable cell, so no square is barred.
        weight = np.minimum(lightest / surface.ordinary_weight, WATER_WEIGHT)
        self._shape, self._squares = weight.shape, Square.table(weight.size, weight=weight.ravel())
        self._queue = Queued.table((DIRECTIONS + 1) * weight.size)
        self._patch = empty_boxes(1)[0]

    def find_corridor(
        self, query: Query, entries: Ints, most_m: float, haste: float, listed: Ints
    ) -> tuple[Window, Bools, float] | None:
        """The tiles near the cheapest way to an able source, as a mask of a window, and its cost.

        None if it would cost over `most_m` with `haste` added to every weight.
        """
        growth, squares, vertices = self._growth, self._squares, self._growth.vertices
        home = [vertices[axis][entries] // SQUARE for axis in ("row", "column")]
        starts = np.unique(np.ravel_multi_index(home, self._shape))
        network = vertices, growth.blocks, growth.summary, growth.limits
        heads: Ints = np.full(BUCKETS, NONE)
        room = squares, heads, self._queue, self._patch, listed
        asked = query, starts, float(most_m), float(haste)
        way = [_scout(*(*network, *asked, *room))]
        if way[0] == NONE:
            return None
        before = squares["before"]
        while before[way[-1]] != NONE:
            way.append(before[way[-1]])
        corners = SQUARE_TILES * np.array(np.unravel_index(np.r_[way, starts], self._shape))
        first = (corners.min(axis=1) - CORRIDOR_TILES).clip(0)
        stop = corners.max(axis=1) + SQUARE_TILES + CORRIDOR_TILES
        stop = np.minimum(stop, growth.summary.shape[1:])
        on_way = np.zeros(stop - first, bool)
        on_way[tuple(corners - first[:, None])] = True
        is_near = maximum_filter(on_way, SQUARE_TILES + 2 * CORRIDOR_TILES, mode="constant")
        tiles = Window(*map(int, (first[0], stop[0], first[1], stop[1])))
        return tiles, is_near, squares[way[0]].cost_m


@lean_kernel
def _scout(
    vertices: Vertices,
    blocks: Ints,
    summary: Floats,
    limits: Limits,
    query: Query,
    starts: Ints,
    most_m: float,
    haste: float,
    squares: Table[Square],
    heads: Ints,
    queue: Table[Queued],
    patch: Rectangle,
    listed: Ints,
) -> int:
    """Dial's search from some squares to the first that has an able source, or NONE."""
    (_, tile_rows, tile_columns), side_m = summary.shape, SQUARE_TILES * query.tile_m
    rows, columns = -(-tile_rows // SQUARE_TILES), -(-tile_columns // SQUARE_TILES)
    bucket, taken, queued, per_m = 0, 0, 0, BUCKETS_A_STEP / side_m
    for start in starts:
        squares[start].cost_m, squares[start].before, squares[start].trial = 0.0, NONE, query.trial
        queue[queued].square, queue[queued].cost_m, queue[queued].next = start, 0.0, heads[0]
        heads[0], queued = queued, queued + 1
    while taken < queued:
        while heads[bucket] == NONE:
            bucket = (bucket + 1) % BUCKETS
        entry, taken = queue[heads[bucket]], taken + 1
        here, cost_m, heads[bucket] = entry.square, entry.cost_m, entry.next
        if cost_m != squares[here].cost_m:
            continue
        squares[here].is_final = True
        row, column = here // columns, here % columns
        for part in range(SQUARE_TILES * SQUARE_TILES):
            top = min(row * SQUARE_TILES + part // SQUARE_TILES, tile_rows - 1)
            left = min(column * SQUARE_TILES + part % SQUARE_TILES, tile_columns - 1)
            if list_able(vertices, blocks, summary, limits, query, top, left, patch, listed, 0):
                return here
        for direction in range(DIRECTIONS):
            down, right = ROW_STEPS[direction], COLUMN_STEPS[direction]
            if 0 <= row + down < rows and 0 <= column + right < columns:
                there = here + down * columns + right
                square, step_m = (
                    squares[there],
                    side_m * (math.sqrt(2.0) if down and right else 1),
                )
                total_m = cost_m + step_m * ((squares[here].weight + square.weight) / 2 + haste)
                if total_m <= most_m and (
                    square.trial != query.trial or (total_m < square.cost_m and not square.is_final)
                ):
                    square.is_final = False
                    square.cost_m, square.before, square.trial = total_m, here, query.trial
                    entry, due = queue[queued], int64(total_m * per_m) % BUCKETS
                    entry.square, entry.cost_m, entry.next = there, total_m, heads[due]
                    heads[due], queued = queued, queued + 1
    return NONE
