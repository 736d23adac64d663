"""Finding the way to a far source tile by tile, so that only a corridor is searched cell by cell.

A tile weighs as much as its lightest cell, so the way's cost is seldom above that of the line.
"""

import math

import numpy as np
from scipy.ndimage import maximum_filter

from detailnet.core.arrays import Bools, Floats, Ints
from detailnet.core.jit.decorators import lean_kernel
from detailnet.core.records import Record, Table
from detailnet.routing.search.cost_surface import WATER_WEIGHT
from detailnet.routing.search.search_bounds import Box, Query, Window, empty_boxes, list_able
from detailnet.routing.search.tiles import COLUMN_STEPS, ROW_STEPS, TILE, TILE_BITS
from detailnet.routing.tree.forest import NONE, Vertices, int64
from detailnet.routing.tree.growth import Growth
from detailnet.routing.tree.limits import Limits

CORRIDOR_TILES = 3  # on each side of the way
DIRECTIONS = len(ROW_STEPS)
BUCKETS, BUCKETS_A_TILE = 1 << 8, 3  # a ring of them holds the dearest step, also in haste


class Tile(Record):
    weight: float
    cost_m: float  # as of `trial`
    before: int
    trial: int
    is_final: bool


class Queued(Record):
    """An entry in a bucket of tiles that cost about the same."""

    tile: int
    cost_m: float
    next: int


class Scout:
    """Searches over whole tiles. They are numbered row by row."""

    def __init__(self, growth: Growth) -> None:
        self._growth, surface = growth, growth.surface
        lightest = np.array(
            [
                np.minimum.reduceat(strip.min(axis=0), np.arange(0, strip.shape[1], TILE))
                for strip in np.split(surface.weights, range(TILE, len(surface.weights), TILE))
            ]
        )
        # A source may stand on an impassable cell, so no tile is barred.
        weight = np.minimum(lightest / surface.ordinary_weight, WATER_WEIGHT)
        self._shape, self._tiles = weight.shape, Tile.table(weight.size, weight=weight.ravel())
        self._queue = Queued.table((DIRECTIONS + 1) * weight.size)
        self._patch = empty_boxes(1)[0]

    def find_corridor(
        self, query: Query, entries: Ints, most_m: float, haste: float, listed: Ints
    ) -> tuple[Window, Bools, float] | None:
        """The tiles near the cheapest way to an able source, as a mask of a window, and its cost.

        None if it would cost over `most_m` with `haste` added to every weight.
        """
        growth, tiles, vertices = self._growth, self._tiles, self._growth.vertices
        home = [vertices[axis][entries] >> TILE_BITS for axis in ("row", "column")]
        starts = np.unique(np.ravel_multi_index(home, self._shape))
        network = vertices, growth.blocks, growth.summary, growth.limits
        room = tiles, np.full(BUCKETS, NONE), self._queue, self._patch, listed
        way = [_scout(*network, query, starts, float(most_m), haste, *room)]
        if way[0] == NONE:
            return None
        before = tiles["before"]
        while before[way[-1]] != NONE:
            way.append(before[way[-1]])
        cells = np.array(np.unravel_index(np.r_[way, starts], self._shape))
        first = (cells.min(axis=1) - CORRIDOR_TILES).clip(0)
        stop = np.minimum(cells.max(axis=1) + CORRIDOR_TILES + 1, self._shape)
        on_way = np.zeros(stop - first, bool)
        on_way[tuple(cells - first[:, None])] = True
        tiles_near = Window(*map(int, (first[0], stop[0], first[1], stop[1])))
        return tiles_near, maximum_filter(on_way, 2 * CORRIDOR_TILES + 1), tiles[way[0]].cost_m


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
    tiles: Table[Tile],
    heads: Ints,
    queue: Table[Queued],
    patch: Box,
    listed: Ints,
) -> int:
    """Dial's search from some tiles to the first that has an able source, or NONE."""
    _, rows, columns = summary.shape
    bucket, taken, queued, per_m = 0, 0, 0, BUCKETS_A_TILE / query.tile_m
    for start in starts:
        tiles[start].cost_m, tiles[start].before, tiles[start].trial = 0.0, NONE, query.trial
        queue[queued].tile, queue[queued].cost_m, queue[queued].next = start, 0.0, heads[0]
        heads[0], queued = queued, queued + 1
    while taken < queued:
        while heads[bucket] == NONE:
            bucket = (bucket + 1) % BUCKETS
        entry, taken = queue[heads[bucket]], taken + 1
        here, cost_m, heads[bucket] = entry.tile, entry.cost_m, entry.next
        if cost_m != tiles[here].cost_m:
            continue
        tiles[here].is_final = True
        row, column = here // columns, here % columns
        if list_able(vertices, blocks, summary, limits, query, row, column, patch, listed, 0):
            return here
        for direction in range(DIRECTIONS):
            down, right = ROW_STEPS[direction], COLUMN_STEPS[direction]
            if 0 <= row + down < rows and 0 <= column + right < columns:
                there = here + down * columns + right
                tile, step_m = (
                    tiles[there],
                    query.tile_m * (math.sqrt(2.0) if down and right else 1),
                )
                total_m = cost_m + step_m * ((tiles[here].weight + tile.weight) / 2 + haste)
                if total_m <= most_m and (
                    tile.trial != query.trial or (total_m < tile.cost_m and not tile.is_final)
                ):
                    tile.is_final = False
                    tile.cost_m, tile.before, tile.trial = total_m, here, query.trial
                    entry, due = queue[queued], int64(total_m * per_m) % BUCKETS
                    entry.tile, entry.cost_m, entry.next = there, total_m, heads[due]
                    heads[due], queued = queued, queued + 1
    return NONE
