"""Dijkstra's search over the raster, which can stop, take new sources and go on.

The queue holds tiles whose costs can fall, and vertices at which to stop, in buckets one cell
wide (Dial, 1969). A tile is queued a cell earlier than the lowest cost that it will gain, so a
vertex's cost is final when its turn comes. A tile is given memory when the wave reaches it.
"""

import math
from typing import NamedTuple

import numpy as np

from detailnet.core.arrays import Floats, Ints
from detailnet.core.jit.decorators import inlined, lean_kernel, lean_subroutine
from detailnet.routing.search.cost_surface import WATER_WEIGHT, CostSurface
from detailnet.routing.search.tiles import (
    COLUMN_STEPS,
    COST,
    FRAMED,
    HALF,
    LAYERS,
    ROW_STEPS,
    SEED,
    STEP,
    TILE,
    TILE_BITS,
    at,
    first_of,
    gate_diagonals,
    least_gain,
    sweep,
)
from detailnet.routing.tree.forest import BLOCK_BITS, NONE, Vertices, int64

STAIRCASE = 1.0824  # the most by which eight-way steps overstate a straight line
BUCKETS = 1 << 18  # whatever is dearer shares the last one, and is corrected by sweeping again
SPENT, PAUSED = -1, -2
SWEEPS_PER_RUN = 1 << 13
DIRECTIONS = len(ROW_STEPS)
# Tiles opened, the first and last bucket in use, the first free entry of the queue, entries ever
# handed out, entries waiting, and tiles swept.
COUNTERS = 7
TILES_USED, LOWEST, HIGHEST, FREE, ISSUED, QUEUED, SWEPT = range(COUNTERS)
ITEM, NEXT = range(2)  # of an entry in the queue
ROW, COLUMN = range(2)


class Labels(NamedTuple):
    """A wave's state. Tiles in use are numbered in the order of their opening."""

    tiles: Ints  # each tile's number
    tile_at: Ints  # by number, the tile's row and column
    due_m: Floats  # by number, the lowest cost that a queued tile will gain
    cost_m: Floats
    step: Ints  # the direction by which a cell was reached
    bound_m: Floats  # by tile: dearer cells can lead to nothing that is wanted; -1 bars all
    heads: Ints
    queue: Ints  # a tile's number or the complement of a vertex, and the next entry
    counters: Ints
    frame: Floats


def tile_shape(surface: CostSurface) -> tuple[int, ...]:
    """The rows and columns of tiles that cover a raster."""
    return tuple(-(-size // TILE) for size in surface.weights.shape)


class Wave:
    """One search, with room that grows as it is needed."""

    def __init__(self, surface: CostSurface) -> None:
        self.surface = surface
        shape = tile_shape(surface)
        tiles = math.prod(shape)
        self.labels = Labels(
            tiles=np.full(shape, NONE, np.int32),
            tile_at=np.empty((tiles, 2), np.int32),
            due_m=np.empty(tiles, np.float32),
            cost_m=np.empty(tiles * TILE**2, np.float32),
            step=np.empty(tiles * TILE**2, np.uint8),
            bound_m=np.full(shape, -1, np.float32),
            heads=np.full(BUCKETS, NONE, np.int32),
            queue=np.empty((0, 2), np.int32),
            counters=np.zeros(COUNTERS, np.int64),
            frame=np.zeros(LAYERS * FRAMED**2, np.float32),
        )
        self.clear()

    def clear(self) -> None:
        """Forget every label."""
        labels, counters = self.labels, self.labels.counters
        used = labels.tile_at[: counters[TILES_USED]]
        labels.tiles[used[:, ROW], used[:, COLUMN]] = NONE
        labels.heads[: counters[HIGHEST] + 1] = NONE
        counters[:] = 0
        counters[FREE] = NONE

    def seed(self, vertices: Vertices, sources: Ints) -> None:
        """Let the wave start from these vertices too, at no cost."""
        self._make_room(len(sources))
        _seed(self.labels, vertices, sources)

    def advance(self, vertices: Vertices, blocks: Ints, stop_m: Floats, extra: float = 0.0) -> int:
        """Go on to the first vertex reached for less than its `stop_m`, adding `extra` to weights.

        Returns that vertex, `SPENT`, or `PAUSED` now and then so that bounds can be tightened.
        """
        self._make_room(len(vertices) + DIRECTIONS**2)
        return _advance(self.labels, self.surface, vertices, blocks, stop_m, extra)

    def places(self, row: Ints, column: Ints) -> Ints:
        """`place_of` for many cells."""
        tile = self.labels.tiles[row >> TILE_BITS, column >> TILE_BITS].astype(np.int64)
        return np.asarray((tile * TILE + row % TILE) * TILE + column % TILE)

    def _make_room(self, entries: int) -> None:
        queue = self.labels.queue
        needed = self.labels.counters[QUEUED] + entries
        if needed > len(queue):
            self.labels = self.labels._replace(queue=np.resize(queue, (2 * needed, 2)))


@inlined
def place_of(tiles: Ints, row: int, column: int) -> int:
    """Where a cell's labels are; negative if its tile is not in use."""
    within = (row & (TILE - 1)) << TILE_BITS | column & (TILE - 1)
    return int(tiles[row >> TILE_BITS, column >> TILE_BITS]) * TILE * TILE + within


@inlined
def row_and_column(tile_at: Ints, place: int) -> tuple[int, int]:
    """The cell whose labels are at a place."""
    tile, row, column = place >> 2 * TILE_BITS, place >> TILE_BITS & TILE - 1, place & TILE - 1
    return tile_at[tile, ROW] * TILE + row, tile_at[tile, COLUMN] * TILE + column


@lean_subroutine
def _push(labels: Labels, item: int, cost_cells: float) -> None:
    queue, counters = labels.queue, labels.counters
    entry, bucket = counters[FREE], int(min(max(cost_cells, 0.0), BUCKETS - 1))
    if entry == NONE:
        entry = counters[ISSUED]
        counters[ISSUED] += 1
    else:
        counters[FREE] = queue[entry, NEXT]
    queue[entry, ITEM], queue[entry, NEXT] = item, labels.heads[bucket]
    labels.heads[bucket] = entry
    counters[QUEUED] += 1
    counters[LOWEST] = min(counters[LOWEST], bucket)
    counters[HIGHEST] = max(counters[HIGHEST], bucket)


@lean_subroutine
def _pop(labels: Labels) -> int:
    heads, queue, counters = labels.heads, labels.queue, labels.counters
    while heads[counters[LOWEST]] == NONE:
        counters[LOWEST] += 1
    entry = heads[counters[LOWEST]]
    heads[counters[LOWEST]] = queue[entry, NEXT]
    queue[entry, NEXT], counters[FREE] = counters[FREE], entry
    counters[QUEUED] -= 1
    return int64(queue[entry, ITEM])


@lean_subroutine
def _queue_tile(labels: Labels, row: int, column: int, cost_m: float, cell_m: float) -> None:
    """Open a tile if need be, and queue it unless it is due sooner."""
    tile = int64(labels.tiles[row, column])
    if tile == NONE:
        tile = labels.tiles[row, column] = labels.counters[TILES_USED]
        labels.counters[TILES_USED] += 1
        labels.tile_at[tile, ROW], labels.tile_at[tile, COLUMN] = row, column
        labels.due_m[tile] = np.inf
        for place in range(tile * TILE * TILE, (tile + 1) * TILE * TILE):
            labels.cost_m[np.uint64(place)] = np.inf
    if cost_m < labels.due_m[tile]:
        labels.due_m[tile] = cost_m
        _push(labels, tile, cost_m / cell_m - 1)


@lean_kernel
def _seed(labels: Labels, vertices: Vertices, sources: Ints) -> None:
    for index in sources:
        row, column = int64(vertices[index]["row"]), int64(vertices[index]["column"])
        if row != NONE:
            _queue_tile(labels, row >> TILE_BITS, column >> TILE_BITS, 0.0, 1.0)
            place = place_of(labels.tiles, row, column)
            labels.cost_m[place], labels.step[place] = 0, SEED


@inlined
def _load(labels: Labels, surface: CostSurface, tile: int, extra: float) -> None:
    """Copy a tile and its ring into the frame."""
    frame, (rows, columns) = labels.frame, surface.weights.shape
    top, left = labels.tile_at[tile, ROW] * TILE - 1, labels.tile_at[tile, COLUMN] * TILE - 1
    half_m, added = np.float32(surface.cell_m / 2), np.float32(extra)
    per_weight = np.float32(1 / surface.ordinary_weight)
    for place in range(FRAMED**2):
        frame[at(COST, 0, place)] = frame[at(HALF, 0, place)] = np.inf
    for row in range(max(-top, 0), min(rows - top, FRAMED)):
        for column in range(max(-left, 0), min(columns - left, FRAMED)):
            weight = surface.weights[np.uint64(top + row), np.uint64(left + column)]
            frame[at(HALF, row, column)] = (weight * per_weight + added) * half_m
        for side in range(-1, 2):
            first = first_of(side)
            if 0 <= left + first < columns:
                place = place_of(labels.tiles, top + row, left + first)
                if side and place >= 0:
                    frame[at(COST, row, first)] = labels.cost_m[np.uint64(place)]
                elif place >= 0:
                    for column in range(TILE):
                        frame[at(COST, row, 1 + column)] = labels.cost_m[np.uint64(place + column)]
                        frame[at(STEP, row, 1 + column)] = labels.step[np.uint64(place + column)]
    gate_diagonals(frame)


@lean_subroutine
def _stops_in(vertices: Vertices, blocks: Ints, stop_m: Floats, row: int, column: int) -> bool:
    index = blocks[row >> BLOCK_BITS, column >> BLOCK_BITS]
    while index != NONE:
        vertex = vertices[index]
        if stop_m[index] > 0 and vertex["row"] == row and vertex["column"] == column:
            return True
        index = vertex["next_in_block"]
    return False


@lean_subroutine
def _admit(
    labels: Labels,
    surface: CostSurface,
    vertices: Vertices,
    blocks: Ints,
    stop_m: Floats,
    tile: int,
) -> None:
    """Weigh as water the frame's impassable cells at which the wave starts or stops."""
    frame, (rows, columns) = labels.frame, surface.weights.shape
    impassable = False
    for place in range(FRAMED**2):
        impassable |= frame[at(HALF, 0, place)] == np.inf
    for place in range(FRAMED**2 if impassable else 0):
        row = labels.tile_at[tile, ROW] * TILE - 1 + place // FRAMED
        column = labels.tile_at[tile, COLUMN] * TILE - 1 + place % FRAMED
        if frame[at(HALF, 0, place)] < np.inf or not (0 <= row < rows and 0 <= column < columns):
            continue
        if frame[at(COST, 0, place)] == 0 or _stops_in(vertices, blocks, stop_m, row, column):
            frame[at(HALF, 0, place)] = WATER_WEIGHT * surface.cell_m / 2


@lean_subroutine
def _queue_stops(
    labels: Labels, vertices: Vertices, blocks: Ints, stop_m: Floats, tile: int, cell_m: float
) -> None:
    """Queue the tile's vertices that the frame has reached for less than their `stop_m`."""
    side = TILE >> BLOCK_BITS
    top, left = labels.tile_at[tile, ROW] * side, labels.tile_at[tile, COLUMN] * side
    for row in range(top, top + side):
        for column in range(left, left + side):
            index = int64(blocks[row, column])
            while index != NONE:
                vertex = vertices[index]
                place = place_of(labels.tiles, int64(vertex["row"]), int64(vertex["column"]))
                if labels.cost_m[place] < stop_m[index]:
                    _push(labels, ~index, labels.cost_m[place] / cell_m)
                index = int64(vertex["next_in_block"])


@inlined
def _store(labels: Labels, tile: int, cell_m: float) -> None:
    """Copy the frame back, and queue the tiles around it that stand to gain."""
    for row in range(TILE):
        for column in range(TILE):
            place = np.uint64((tile * TILE + row) * TILE + column)
            labels.cost_m[place] = labels.frame[at(COST, row + 1, column + 1)]
            labels.step[place] = labels.frame[at(STEP, row + 1, column + 1)]
    for direction in range(DIRECTIONS):
        down, right = ROW_STEPS[direction], COLUMN_STEPS[direction]
        cost_m = np.float64(least_gain(labels.frame, down, right))
        row, column = labels.tile_at[tile, ROW] + down, labels.tile_at[tile, COLUMN] + right
        if cost_m < np.inf and cost_m <= labels.bound_m[row, column]:
            _queue_tile(labels, row, column, cost_m, cell_m)


@lean_kernel
def _advance(
    labels: Labels,
    surface: CostSurface,
    vertices: Vertices,
    blocks: Ints,
    stop_m: Floats,
    extra: float,
) -> int:
    counters = labels.counters
    pause_at = counters[SWEPT] + SWEEPS_PER_RUN
    while counters[QUEUED]:
        is_full = counters[QUEUED] + len(vertices) + DIRECTIONS > len(labels.queue)
        if is_full or counters[SWEPT] == pause_at:
            return PAUSED
        item = _pop(labels)
        if item < 0:
            row, column = int64(vertices[~item]["row"]), int64(vertices[~item]["column"])
            cost_m = labels.cost_m[place_of(labels.tiles, row, column)]
            if (
                cost_m < stop_m[~item]
                and cost_m <= labels.bound_m[row >> TILE_BITS, column >> TILE_BITS]
            ):
                return ~item
            continue
        due_m, labels.due_m[item] = labels.due_m[item], np.inf
        row, column = labels.tile_at[item, ROW], labels.tile_at[item, COLUMN]
        if due_m < np.inf and due_m <= labels.bound_m[row, column]:
            counters[SWEPT] += 1
            _load(labels, surface, item, extra)
            _admit(labels, surface, vertices, blocks, stop_m, item)
            sweep(labels.frame)
            _store(labels, item, surface.cell_m)
            _queue_stops(labels, vertices, blocks, stop_m, item, surface.cell_m)
    return SPENT
