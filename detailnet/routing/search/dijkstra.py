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


class Queue(NamedTuple):
    heads: Ints  # each bucket's first entry
    entries: Ints  # a tile's number or the complement of a vertex, and the next entry
    counters: Ints


class Labels(NamedTuple):
    """A wave's state. Tiles in use are numbered in the order of their opening."""

    tiles: Ints  # each tile's number
    tile_at: Ints  # by number, the tile's row and column
    due_m: Floats  # by number, the lowest cost that a queued tile will gain
    cost_m: Floats
    step: Ints  # the direction by which a cell was reached
    bound_m: Floats  # by tile: dearer cells can lead to nothing that is wanted; -1 bars all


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
        )
        heads, counters = np.full(BUCKETS, NONE, np.int32), np.zeros(COUNTERS, np.int64)
        self._queue, self.counters = Queue(heads, np.empty((0, 2), np.int32), counters), counters
        self._frame = np.zeros(LAYERS * FRAMED**2, np.float32)
        self.clear()

    def clear(self) -> None:
        """Forget every label."""
        labels, counters = self.labels, self.counters
        used = labels.tile_at[: counters[TILES_USED]]
        labels.tiles[used[:, ROW], used[:, COLUMN]] = NONE
        self._queue.heads[: counters[HIGHEST] + 1] = NONE
        counters[:] = 0
        counters[FREE] = NONE

    def seed(self, vertices: Vertices, sources: Ints) -> None:
        """Let the wave start from these vertices too, at no cost."""
        self._make_room(len(sources))
        _seed(self.labels, self._queue, vertices, sources)

    def advance(self, vertices: Vertices, blocks: Ints, stop_m: Floats, extra: float = 0.0) -> int:
        """Go on to the first vertex reached for less than its `stop_m`, adding `extra` to weights.

        Returns that vertex, `SPENT`, or `PAUSED` now and then so that bounds can be tightened.
        """
        self._make_room(len(vertices) + DIRECTIONS**2)
        state = self.labels, self._queue, self._frame
        return _advance(*state, self.surface, vertices, blocks, stop_m, extra)

    def places(self, row: Ints, column: Ints) -> Ints:
        """`place_of` for many cells."""
        tile = self.labels.tiles[row >> TILE_BITS, column >> TILE_BITS].astype(np.int64)
        return np.asarray((tile * TILE + row % TILE) * TILE + column % TILE)

    def _make_room(self, entries: int) -> None:
        needed = self.counters[QUEUED] + entries
        if needed > len(self._queue.entries):
            larger = np.resize(self._queue.entries, (2 * needed, 2))
            self._queue = self._queue._replace(entries=larger)


@inlined
def place_of(tiles: Ints, row: int, column: int) -> int:
    """Where a cell's labels are; negative if its tile is not in use."""
    within = (row & (TILE - 1)) << TILE_BITS | column & (TILE - 1)
    return int64(tiles[row >> TILE_BITS, column >> TILE_BITS]) * TILE * TILE + within


@inlined
def row_and_column(tile_at: Ints, place: int) -> tuple[int, int]:
    """The cell whose labels are at a place."""
    tile, row, column = place >> 2 * TILE_BITS, place >> TILE_BITS & TILE - 1, place & TILE - 1
    return tile_at[tile, ROW] * TILE + row, tile_at[tile, COLUMN] * TILE + column


@lean_subroutine
def _push(queue: Queue, item: int, cost_cells: float) -> None:
    heads, entries, counters = queue
    entry, bucket = counters[FREE], int64(min(max(cost_cells, 0.0), BUCKETS - 1.0))
    if entry == NONE:
        entry = counters[ISSUED]
        counters[ISSUED] += 1
    else:
        counters[FREE] = entries[entry, NEXT]
    entries[entry, ITEM], entries[entry, NEXT], heads[bucket] = item, heads[bucket], entry
    counters[QUEUED] += 1
    counters[LOWEST] = min(counters[LOWEST], bucket)
    counters[HIGHEST] = max(counters[HIGHEST], bucket)


@inlined
def _pop(queue: Queue) -> int:
    heads, entries, counters = queue
    bucket = counters[LOWEST]
    while heads[bucket] == NONE:
        bucket += 1
    entry = heads[bucket]
    heads[bucket], entries[entry, NEXT] = entries[entry, NEXT], counters[FREE]
    counters[LOWEST], counters[FREE] = bucket, entry
    counters[QUEUED] -= 1
    return int64(entries[entry, ITEM])


@lean_subroutine
def _queue_tile(
    labels: Labels, queue: Queue, row: int, column: int, gained_m: float, cell_m: float
) -> None:
    """Open a tile if need be, and queue it unless it is due sooner."""
    tiles, tile_at, due_m, cost_m, _, _ = labels
    tile, counters = int64(tiles[row, column]), queue.counters
    if tile == NONE:
        tile = tiles[row, column] = counters[TILES_USED]
        counters[TILES_USED] = tile + 1
        tile_at[tile, ROW], tile_at[tile, COLUMN], due_m[tile] = row, column, np.inf
        for place in range(tile * TILE * TILE, (tile + 1) * TILE * TILE):
            cost_m[np.uint64(place)] = np.inf
    if gained_m < due_m[tile]:
        due_m[tile] = gained_m
        _push(queue, tile, gained_m / cell_m - 1)


@lean_kernel
def _seed(labels: Labels, queue: Queue, vertices: Vertices, sources: Ints) -> None:
    for index in sources:
        row, column = int64(vertices[index]["row"]), int64(vertices[index]["column"])
        if row != NONE:
            _queue_tile(labels, queue, row >> TILE_BITS, column >> TILE_BITS, 0.0, 1.0)
            place = place_of(labels.tiles, row, column)
            labels.cost_m[place], labels.step[place] = 0, SEED


@inlined
def _load(
    frame: Floats, labels: Labels, surface: CostSurface, top: int, left: int, extra: float
) -> None:
    """Copy a tile and its ring, which starts in a row and a column of cells, into the frame."""
    (tiles, _, _, cost_m, step, _), weights = labels, surface.weights
    rows, columns = weights.shape
    half_m, added = np.float32(surface.cell_m / 2), np.float32(extra)
    per_weight = np.float32(1 / surface.ordinary_weight)
    for place in range(FRAMED * FRAMED):
        frame[at(COST, 0, place)] = frame[at(HALF, 0, place)] = np.inf
    for row in range(max(-top, 0), min(rows - top, FRAMED)):
        for column in range(max(-left, 0), min(columns - left, FRAMED)):
            weight = weights[np.uint64(top + row), np.uint64(left + column)]
            frame[at(HALF, row, column)] = (weight * per_weight + added) * half_m
        for side in range(-1, 2):
            first = first_of(side)
            place = (
                place_of(tiles, top + row, left + first) if 0 <= left + first < columns else NONE
            )
            if side and place >= 0:
                frame[at(COST, row, first)] = cost_m[np.uint64(place)]
            elif place >= 0:
                for column in range(TILE):
                    frame[at(COST, row, 1 + column)] = cost_m[np.uint64(place + column)]
                    frame[at(STEP, row, 1 + column)] = step[np.uint64(place + column)]
    gate_diagonals(frame)


@inlined
def _has_barrier(frame: Floats) -> bool:
    found = False
    for place in range(FRAMED * FRAMED):
        found |= frame[at(HALF, 0, place)] == np.inf
    return found


@lean_subroutine
def _admit(
    frame: Floats,
    surface: CostSurface,
    vertices: Vertices,
    blocks: Ints,
    stop_m: Floats,
    top: int,
    left: int,
) -> None:
    """Weigh as water the frame's impassable cells at which the wave starts or stops."""
    rows, columns = surface.weights.shape
    for row in range(max(top, 0), min(top + FRAMED, rows)):
        for column in range(max(left, 0), min(left + FRAMED, columns)):
            half = at(HALF, row - top, column - left)
            if frame[half] < np.inf:
                continue
            is_end = frame[at(COST, row - top, column - left)] == 0
            index = int64(blocks[row >> BLOCK_BITS, column >> BLOCK_BITS])
            while index != NONE:
                vertex = vertices[index]
                is_end |= (
                    (stop_m[index] > 0) & (vertex["row"] == row) & (vertex["column"] == column)
                )
                index = int64(vertex["next_in_block"])
            if is_end:
                frame[half] = WATER_WEIGHT * surface.cell_m / 2


@inlined
def _store(frame: Floats, cost_m: Floats, step: Ints, tile: int) -> None:
    for row in range(TILE):
        for column in range(TILE):
            place = np.uint64((tile * TILE + row) * TILE + column)
            cost_m[place] = frame[at(COST, row + 1, column + 1)]
            step[place] = frame[at(STEP, row + 1, column + 1)]


@inlined
def _queue_stops(
    frame: Floats,
    queue: Queue,
    vertices: Vertices,
    blocks: Ints,
    stop_m: Floats,
    top: int,
    left: int,
    cell_m: float,
) -> None:
    """Queue the tile's vertices that the frame has reached for less than their `stop_m`."""
    side, first_row, first_column = (
        TILE >> BLOCK_BITS,
        top + 1 >> BLOCK_BITS,
        left + 1 >> BLOCK_BITS,
    )
    for block in range(side * side):
        index = int64(blocks[first_row + block // side, first_column + block % side])
        while index != NONE:
            vertex = vertices[index]
            cost_m = frame[at(COST, vertex["row"] - top, vertex["column"] - left)]
            if cost_m < stop_m[index]:
                _push(queue, ~index, cost_m / cell_m)
            index = int64(vertex["next_in_block"])


@lean_kernel
def _advance(
    labels: Labels,
    queue: Queue,
    frame: Floats,
    surface: CostSurface,
    vertices: Vertices,
    blocks: Ints,
    stop_m: Floats,
    extra: float,
) -> int:
    (tiles, tile_at, due_m, cost_m, step, bound_m), counters = labels, queue.counters
    pause_at, cell_m = counters[SWEPT] + SWEEPS_PER_RUN, surface.cell_m
    most_queued = len(queue.entries) - len(vertices) - DIRECTIONS
    while counters[QUEUED]:
        if counters[QUEUED] > most_queued or counters[SWEPT] == pause_at:
            return PAUSED
        item = _pop(queue)
        if item < 0:
            row, column = int64(vertices[~item]["row"]), int64(vertices[~item]["column"])
            reached_m = cost_m[place_of(tiles, row, column)]
            if stop_m[~item] > reached_m <= bound_m[row >> TILE_BITS, column >> TILE_BITS]:
                return ~item
            continue
        first_m, due_m[item] = due_m[item], np.inf
        row, column = int64(tile_at[item, ROW]), int64(tile_at[item, COLUMN])
        if first_m == np.inf or first_m > bound_m[row, column]:
            continue
        counters[SWEPT] += 1
        top, left = row * TILE - 1, column * TILE - 1
        _load(frame, labels, surface, top, left, extra)
        if _has_barrier(frame):
            _admit(frame, surface, vertices, blocks, stop_m, top, left)
        sweep(frame)
        _store(frame, cost_m, step, item)
        for direction in range(DIRECTIONS):  # the tiles around that stand to gain
            down, right = ROW_STEPS[direction], COLUMN_STEPS[direction]
            gained_m = np.float64(least_gain(frame, down, right))
            if gained_m < np.inf and gained_m <= bound_m[row + down, column + right]:
                _queue_tile(labels, queue, row + down, column + right, gained_m, cell_m)
        _queue_stops(frame, queue, vertices, blocks, stop_m, top, left, cell_m)
    return SPENT
