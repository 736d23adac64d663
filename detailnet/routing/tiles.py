"""Least costs within one tile of cells, given those around it.

A step to one of eight neighbours costs its length times the mean of the two weights. Sweeping a
tile's rows down and up until nothing changes finds the same costs as a queue of cells, and stays
in the processor's cache.
"""

import math

import numpy as np

from detailnet.arrays import Floats, Ints, kernel_with

TILE_BITS = 4
TILE = 1 << TILE_BITS
FRAMED = TILE + 2  # a tile with the ring of cells around it
ROW_STEPS = (0, 1, 0, -1, 1, 1, -1, -1)
COLUMN_STEPS = (1, 0, -1, 0, 1, -1, -1, 1)
EAST, SOUTH, WEST, NORTH, SOUTH_EAST, SOUTH_WEST, NORTH_WEST, NORTH_EAST, SEED = range(9)
# The layers of a frame: cost, half the cost of crossing a cell, and the length of the diagonals
# through its south-east corner, which is infinite beside an impassable cell.
COST, HALF, DIAGONAL = range(3)
ROOT_TWO, BLOCKED = np.float32(math.sqrt(2)), np.float32(np.inf)

inner_kernel = kernel_with(_nrt=False, forceinline=True, fastmath={"nnan", "nsz"})


@inner_kernel
def at(layer: int, row: int, column: int) -> int:
    """A place in a frame. Being unsigned spares the test for a negative index."""
    return np.uint64((layer * FRAMED + row) * FRAMED + column)  # type: ignore[return-value]


@inner_kernel
def offer(frame: Floats, row: int, column: int, down: int, right: int) -> float:
    """What a cell would cost if it were reached by the given step."""
    from_row, from_column = row - down, column - right
    step = frame[at(HALF, row, column)] + frame[at(HALF, from_row, from_column)]
    if down and right:
        step *= frame[at(DIAGONAL, min(row, from_row), min(column, from_column))]
    return frame[at(COST, from_row, from_column)] + step


@inner_kernel
def _across(frame: Floats, steps: Ints, row: int, down: int) -> bool:
    """Lower a row's costs from the row above it, or if `down` is -1, below. True if any fell."""
    changed = False
    ahead = SOUTH if down == 1 else NORTH
    eastward = SOUTH_EAST if down == 1 else NORTH_EAST
    westward = SOUTH_WEST if down == 1 else NORTH_WEST
    for column in range(1, TILE + 1):
        straight = offer(frame, row, column, down, 0)
        east, west = offer(frame, row, column, down, 1), offer(frame, row, column, down, -1)
        least = min(straight, east, west)
        if least < frame[at(COST, row, column)]:
            step = ahead if least == straight else (eastward if least == east else westward)
            frame[at(COST, row, column)], steps[at(0, row, column)], changed = least, step, True
    return changed


@inner_kernel
def _along(frame: Floats, steps: Ints, row: int) -> None:
    """Lower a row's costs from its own cells, going both ways."""
    for count in range(1, TILE + 1):
        for column, right, step in ((count, 1, EAST), (TILE + 1 - count, -1, WEST)):
            cost = offer(frame, row, column, 0, right)
            if cost < frame[at(COST, row, column)]:
                frame[at(COST, row, column)], steps[at(0, row, column)] = cost, step


@inner_kernel
def sweep(frame: Floats, steps: Ints) -> None:
    """Bring the costs inside a frame down to the least, noting the step that reaches each cell."""
    for row in range(1, TILE + 1):
        _along(frame, steps, row)
    every_row = ((1 << TILE) - 1) << 1
    from_above = from_below = every_row  # as bits, the rows whose neighbour has changed
    while (from_above | from_below) & every_row:
        for row in range(1, TILE + 1):
            if from_above >> row & 1 and _across(frame, steps, row, 1):
                _along(frame, steps, row)
                from_above, from_below = from_above | 2 << row, from_below | 1 << row >> 1
        from_above = 0
        for row in range(TILE, 0, -1):
            if from_below >> row & 1 and _across(frame, steps, row, -1):
                _along(frame, steps, row)
                from_above, from_below = from_above | 2 << row, from_below | 1 << row >> 1
        from_below = 0


@inner_kernel
def span_of(side: int) -> range:
    """The frame's rows, or columns, in the tile before (-1), this one (0) or the one after (1)."""
    first = 0 if side < 0 else (1 if side == 0 else TILE + 1)
    return range(first, first + (TILE if side == 0 else 1))


@inner_kernel
def least_gain(frame: Floats, down: int, right: int) -> float:
    """The lowest new cost that the tile offers to the ring on one side; infinite if none falls."""
    least = np.inf
    for row in span_of(down):
        for column in span_of(right):
            cost = offer(frame, row, column, down, right)
            if down == 0:
                cost = min(cost, offer(frame, row, column, 1, right) if row > 1 else cost)
                cost = min(cost, offer(frame, row, column, -1, right) if row < TILE else cost)
            elif right == 0:
                cost = min(cost, offer(frame, row, column, down, 1) if column > 1 else cost)
                cost = min(cost, offer(frame, row, column, down, -1) if column < TILE else cost)
            if cost < frame[at(COST, row, column)]:
                least = min(least, cost)
    return float(least)


@inner_kernel
def gate_diagonals(frame: Floats) -> None:
    """Bar the diagonals that touch the corner of an impassable cell."""
    for place in range(FRAMED * (FRAMED - 1) - 1):
        upper = frame[at(HALF, 0, place)] + frame[at(HALF, 0, place + 1)]
        lower = frame[at(HALF, 1, place)] + frame[at(HALF, 1, place + 1)]
        frame[at(DIAGONAL, 0, place)] = ROOT_TWO if upper + lower < BLOCKED else BLOCKED
