"""Dijkstra's search over the raster's cells, which can stop, take new sources and go on.

A step to one of eight neighbours costs its length times the mean of the two weights. No step
costs less than one cell, so buckets one cell wide order the queue exactly (Dial, 1969). Labels
are kept in tiles that are allotted as the wave reaches them.
"""

import math
from typing import NamedTuple

import numpy as np

from detailnet.arrays import Floats, Ints, kernel, kernel_with
from detailnet.routing.forest import BLOCK_BITS, NONE, Vertices
from detailnet.routing.ground import WATER_WEIGHT, Ground, bare_kernel, weight_at

TILE_BITS = 4
TILE = 1 << TILE_BITS
ROW_STEPS = (0, 1, 0, -1, 1, 1, -1, -1)
COLUMN_STEPS = (1, 0, -1, 0, 1, -1, -1, 1)
HALF_STEPS = (0.5,) * 4 + (math.sqrt(0.5),) * 4
BESIDE = (0, 0, 0, 0, 0b0011, 0b0110, 0b1100, 0b1001)  # the cells whose corner a step touches
SEED, DIRECTION, SETTLED = 8, 15, 16
STAIRCASE = 1.0824  # the most by which eight-way steps overstate a straight line
BUCKETS = 1 << 18  # dearer cells share the last one, and are corrected by searching again
SPENT, PAUSED = -1, -2
CELLS_PER_RUN = 1 << 19
TILES_USED, LOWEST, HIGHEST, FREE, ISSUED, QUEUED, SEARCHED = range(7)

inner_kernel = kernel_with(_nrt=False, forceinline=True)


class Labels(NamedTuple):
    """A wave's state."""

    tiles: Ints  # where each tile's labels start, counted in tiles
    tile_at: Ints  # the reverse: the row and column of each tile in use
    cost_m: Floats
    step: Ints  # the direction by which a cell was reached, and whether it is settled
    bound_m: Floats  # by tile: dearer cells can lead to nothing that is wanted
    heads: Ints
    queue: Ints  # row, column and next entry
    counters: Ints


class Wave:
    """One search, with room that grows as it is needed."""

    def __init__(self, ground: Ground) -> None:
        self.ground = ground
        shape = [-(-size // TILE) for size in ground.weights.shape]
        tiles = math.prod(shape)
        self.labels = Labels(
            np.full(shape, NONE, np.int32),
            np.empty((tiles, 2), np.int32),
            np.empty(tiles * TILE**2, np.float32),
            np.empty(tiles * TILE**2, np.uint8),
            np.zeros(shape, np.float32),
            np.full(BUCKETS, NONE, np.int32),
            np.empty((1024, 3), np.int32),
            np.zeros(7, np.int64),
        )
        self.clear()

    def clear(self) -> None:
        """Forget every label."""
        labels, counters = self.labels, self.labels.counters
        used = labels.tile_at[: counters[TILES_USED]]
        labels.tiles[used[:, 0], used[:, 1]] = NONE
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
        self._make_room(64)
        return _advance(self.labels, self.ground, vertices, blocks, stop_m, extra)

    def _make_room(self, entries: int) -> None:
        queue = self.labels.queue
        needed = self.labels.counters[QUEUED] + entries
        if needed > len(queue):
            self.labels = self.labels._replace(queue=np.resize(queue, (2 * needed, 3)))


@inner_kernel
def place_of(tiles: Ints, row: int, column: int) -> int:
    """Where a cell's labels are; negative if its tile is not in use."""
    within = (row & (TILE - 1)) << TILE_BITS | column & (TILE - 1)
    return int(tiles[row >> TILE_BITS, column >> TILE_BITS]) * TILE * TILE + within


@bare_kernel
def _open_tile(labels: Labels, row: int, column: int) -> None:
    used = labels.counters[TILES_USED]
    labels.counters[TILES_USED] += 1
    labels.tiles[row >> TILE_BITS, column >> TILE_BITS] = used
    labels.tile_at[used, 0], labels.tile_at[used, 1] = row >> TILE_BITS, column >> TILE_BITS
    for place in range(used * TILE * TILE, (used + 1) * TILE * TILE):
        labels.cost_m[place] = np.inf


@inner_kernel
def _push(heads: Ints, queue: Ints, counters: Ints, bucket: int, row: int, column: int) -> None:
    entry = counters[FREE]
    if entry == NONE:
        entry = counters[ISSUED]
        counters[ISSUED] += 1
    else:
        counters[FREE] = queue[entry, 2]
    queue[entry, 0], queue[entry, 1], queue[entry, 2] = row, column, heads[bucket]
    heads[bucket] = entry
    counters[QUEUED] += 1
    counters[HIGHEST] = max(counters[HIGHEST], bucket)


@bare_kernel
def _seed(labels: Labels, vertices: Vertices, sources: Ints) -> None:
    labels.counters[LOWEST] = 0
    for index in sources:
        row, column = np.int64(vertices[index]["row"]), np.int64(vertices[index]["column"])
        if row == NONE:
            continue
        if place_of(labels.tiles, row, column) < 0:
            _open_tile(labels, row, column)
        place = place_of(labels.tiles, row, column)
        labels.cost_m[place], labels.step[place] = 0, SEED
        _push(labels.heads, labels.queue, labels.counters, np.int64(0), row, column)


@bare_kernel
def _stop_in(
    vertices: Vertices, index: int, stop_m: Floats, row: int, column: int, cost_m: float
) -> int:
    """The first vertex of a block's list that stops a wave which reaches this cell at this cost."""
    while index != NONE:
        vertex = vertices[index]
        if cost_m < stop_m[index] and vertex["row"] == row and vertex["column"] == column:
            break
        index = vertex["next_in_block"]
    return index


@inner_kernel
def _queue(labels: Labels, row: int, column: int, cost_m: float, cell_m: float) -> None:
    bucket = max(int(min(cost_m * (1 / cell_m), BUCKETS - 1)), labels.counters[LOWEST])
    _push(labels.heads, labels.queue, labels.counters, bucket, row, column)


@inner_kernel
def _relax_inland(labels: Labels, ground: Ground, row: int, column: int, extra: float) -> bool:
    """The common case, with few tests: all nine cells are passable and in one tile."""
    rows, columns = ground.weights.shape
    last = TILE - 1
    if not (0 < row & last < last and 0 < column & last < last):
        return False
    if row + 1 == rows or column + 1 == columns:
        return False
    total = np.float32(0)
    for down in range(-1, 2):
        for right in range(-1, 2):
            total += ground.weights[np.uint64(row + down), np.uint64(column + right)]
    if not total < np.inf:
        return False
    place = place_of(labels.tiles, row, column)
    cost, weight = labels.cost_m[place], ground.weights[row, column] + 2 * extra
    for direction in range(8):
        down, right = ROW_STEPS[direction], COLUMN_STEPS[direction]
        to_weight = ground.weights[np.uint64(row + down), np.uint64(column + right)]
        to_cost = np.float32(cost + HALF_STEPS[direction] * ground.cell_m * (weight + to_weight))
        to_place = np.uint64(place + down * TILE + right)
        if to_cost < labels.cost_m[to_place]:
            labels.cost_m[to_place], labels.step[to_place] = to_cost, direction
            _queue(labels, row + down, column + right, to_cost, ground.cell_m)
    return True


@inner_kernel
def _relax(
    labels: Labels,
    ground: Ground,
    vertices: Vertices,
    blocks: Ints,
    stop_m: Floats,
    row: int,
    column: int,
    extra: float,
) -> None:
    """Offer a cell's cost to its neighbours. An impassable one is entered only to stop there."""
    rows, columns = ground.weights.shape
    place = place_of(labels.tiles, row, column)
    cost, weight = labels.cost_m[place], np.float64(ground.weights[row, column])
    if not weight < np.inf and labels.step[place] & DIRECTION != SEED:
        return
    weight = (weight if weight < np.inf else WATER_WEIGHT) + 2 * extra
    blocked = 0
    for direction in range(8):
        to_row, to_column = row + ROW_STEPS[direction], column + COLUMN_STEPS[direction]
        if not (0 <= to_row < rows and 0 <= to_column < columns) or blocked & BESIDE[direction]:
            continue
        to_weight = ground.weights[to_row, to_column]
        if not to_weight < np.inf:
            blocked |= 1 << direction
            listed = blocks[to_row >> BLOCK_BITS, to_column >> BLOCK_BITS]
            if _stop_in(vertices, listed, stop_m, to_row, to_column, cost) == NONE:
                continue
            to_weight = np.float32(WATER_WEIGHT)
        to_cost = np.float32(cost + HALF_STEPS[direction] * ground.cell_m * (weight + to_weight))
        to_place = place_of(labels.tiles, to_row, to_column)
        if to_place >= 0 and to_cost >= labels.cost_m[to_place]:
            continue
        if to_cost > labels.bound_m[to_row >> TILE_BITS, to_column >> TILE_BITS]:
            continue
        if to_place < 0:
            _open_tile(labels, to_row, to_column)
            to_place = place_of(labels.tiles, to_row, to_column)
        labels.cost_m[to_place], labels.step[to_place] = to_cost, direction
        _queue(labels, to_row, to_column, to_cost, ground.cell_m)


@bare_kernel
def _advance(
    labels: Labels, ground: Ground, vertices: Vertices, blocks: Ints, stop_m: Floats, extra: float
) -> int:
    heads, queue, counters = labels.heads, labels.queue, labels.counters
    pause_at = counters[SEARCHED] + CELLS_PER_RUN
    while counters[QUEUED]:
        if counters[QUEUED] + 8 > len(queue) or counters[SEARCHED] == pause_at:
            return PAUSED
        while heads[counters[LOWEST]] == NONE:
            counters[LOWEST] += 1
        entry = heads[counters[LOWEST]]
        row, column = np.int64(queue[entry, 0]), np.int64(queue[entry, 1])
        place = place_of(labels.tiles, row, column)
        cost, bound_m = labels.cost_m[place], labels.bound_m[row >> TILE_BITS, column >> TILE_BITS]
        fresh = labels.step[place] < SETTLED and cost <= bound_m
        listed = blocks[row >> BLOCK_BITS, column >> BLOCK_BITS]
        if fresh and listed != NONE:
            found = _stop_in(vertices, listed, stop_m, row, column, cost)
            if found != NONE:
                return found  # the cell stays queued, as it may hold another
        heads[counters[LOWEST]], queue[entry, 2] = queue[entry, 2], counters[FREE]
        counters[FREE] = entry
        counters[QUEUED] -= 1
        if fresh:
            labels.step[place] |= SETTLED
            counters[SEARCHED] += 1
            if not _relax_inland(labels, ground, row, column, extra):
                _relax(labels, ground, vertices, blocks, stop_m, row, column, extra)
    return SPENT


@kernel
def trace(labels: Labels, ground: Ground, row: int, column: int) -> list[tuple[int, int]]:
    """The cells at which the path from a cell back to its seed turns or meets water, with its ends."""
    cells = [(row, column)]
    direction = labels.step[place_of(labels.tiles, row, column)] & DIRECTION
    while direction != SEED:
        left = row, column
        row, column = row - ROW_STEPS[direction], column - COLUMN_STEPS[direction]
        onward = labels.step[place_of(labels.tiles, row, column)] & DIRECTION
        wet = weight_at(ground, row, column) >= WATER_WEIGHT
        was_wet = weight_at(ground, left[0], left[1]) >= WATER_WEIGHT
        if wet and not was_wet and cells[-1] != left:
            cells.append(left)
        if onward != direction or (was_wet and not wet):
            cells.append((row, column))
        direction = onward
    return cells


@bare_kernel
def spread(values: Floats, cell_m: float) -> None:
    """Raise each tile's value to any other's less the least distance between their cells. [m]"""
    rows, columns = values.shape
    side_m = TILE * cell_m / STAIRCASE
    for sign in (1, -1):
        for row in range(rows) if sign == 1 else range(rows - 1, -1, -1):
            for column in range(columns) if sign == 1 else range(columns - 1, -1, -1):
                for down, right in ((0, 1), (1, -1), (1, 0), (1, 1)):
                    from_row, from_column = row - sign * down, column - sign * right
                    if 0 <= from_row < rows and 0 <= from_column < columns:
                        step_m = side_m * (math.sqrt(2) if down and right else 1.0)
                        offered = values[from_row, from_column] - step_m
                        values[row, column] = max(values[row, column], offered)
    for row in range(rows):
        for column in range(columns):
            values[row, column] += TILE * cell_m * math.sqrt(2)  # from the centres to any cells


def remaining_m(wave: Wave, vertices: Vertices, indices: Ints, start_m: Floats) -> Floats:
    """By tile, the most of any vertex's `start_m` that a straight line to there could leave."""
    values = np.full(wave.labels.tiles.shape, -np.inf, np.float32)
    tiles = vertices["row"][indices] >> TILE_BITS, vertices["column"][indices] >> TILE_BITS
    np.maximum.at(values, tiles, start_m.astype(np.float32))
    spread(values, wave.ground.cell_m)
    return values
