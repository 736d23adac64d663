"""Least costs within one tile of cells, given those around it.

A step to one of eight neighbours costs its length times the mean of the two weights. Sweeping a
tile's rows down and up until nothing changes finds the same costs as a queue of cells, and stays
in the processor's cache.
"""

import math
from typing import Any

import numpy as np

from detailnet.core.arrays import Floats
from detailnet.core.jit.decorators import inlined, lean_subroutine
from detailnet.core.jit.simd import any_above, if_above, lesser, read_lanes, write_lanes

TILE_BITS = 4
TILE = 1 << TILE_BITS  # as many as there are lanes
FRAMED = TILE + 2  # a tile with the ring of cells around it
ROW_STEPS = (0, 1, 0, -1, 1, 1, -1, -1)
COLUMN_STEPS = (1, 0, -1, 0, 1, -1, -1, 1)
EAST, SOUTH, WEST, NORTH, SOUTH_EAST, SOUTH_WEST, NORTH_WEST, NORTH_EAST, SEED = range(9)
# The layers of a frame: cost, half the cost of crossing a cell, the length of the diagonals through
# its south-east corner, which is infinite beside an impassable cell, and the step that reached it.
LAYERS = 4
COST, HALF, DIAGONAL, STEP = range(LAYERS)
ROOT_TWO, BLOCKED = np.float32(math.sqrt(2)), np.float32(np.inf)


@inlined
def at(layer: int, row: int, column: int) -> int:
    """A place in a frame. Being unsigned spares the test for a negative index."""
    return np.uint64((layer * FRAMED + row) * FRAMED + column)  # type: ignore[return-value]


@inlined
def offer(frame: Floats, row: int, column: int, down: int, right: int) -> float:
    """What a cell would cost if it were reached by the given step."""
    from_row, from_column = row - down, column - right
    step = frame[at(HALF, row, column)] + frame[at(HALF, from_row, from_column)]
    if down and right:
        step *= frame[at(DIAGONAL, min(row, from_row), min(column, from_column))]
    return frame[at(COST, from_row, from_column)] + step


@inlined
def _row(frame: Floats, layer: int, row: int, first_column: int) -> Any:
    """A tile's width of cells, in lanes."""
    return read_lanes(frame[at(layer, row, first_column) :])


@inlined
def _offers(frame: Floats, row: int, down: int, right: int) -> Any:
    """`offer` for a whole row."""
    step = _row(frame, HALF, row, 1) + _row(frame, HALF, row - down, 1 - right)
    if down and right:
        # Fused with the sum, the product would round otherwise than in `offer`, and two tiles
        # could offer each other that last bit for ever.
        step = lesser(step * _row(frame, DIAGONAL, min(row, row - down), min(1, 1 - right)), np.inf)
    return _row(frame, COST, row - down, 1 - right) + step


@inlined
def _across(frame: Floats, row: int, down: int) -> bool:
    """Lower a row's costs from the row above it, or if `down` is -1, below. True if any fell."""
    own = least = _row(frame, COST, row, 1)
    steps = _row(frame, STEP, row, 1)
    for right, step in (
        (0, SOUTH if down == 1 else NORTH),
        (1, SOUTH_EAST if down == 1 else NORTH_EAST),
        (-1, SOUTH_WEST if down == 1 else NORTH_WEST),
    ):
        costs = _offers(frame, row, down, right)
        least, steps = lesser(costs, least), if_above(least, costs, step, steps)
    write_lanes(frame[at(COST, row, 1) :], least)
    write_lanes(frame[at(STEP, row, 1) :], steps)
    return bool(any_above(own, least))


@lean_subroutine
def _along(frame: Floats, row: int) -> None:
    """Lower a row's costs from its own cells, going both ways."""
    for right, step, first in ((1, EAST, 1), (-1, WEST, TILE)):
        if any_above(_row(frame, COST, row, 1), _offers(frame, row, 0, right)):
            for count in range(TILE):
                column = first + count * right
                cost = offer(frame, row, column, 0, right)
                if cost < frame[at(COST, row, column)]:
                    frame[at(COST, row, column)], frame[at(STEP, row, column)] = cost, step


@inlined
def sweep(frame: Floats) -> None:
    """Bring the costs inside a frame down to the least, noting the step that reaches each cell."""
    for row in range(1, TILE + 1):
        _along(frame, row)
    every_row = ((1 << TILE) - 1) << 1
    # As bits, the rows whose neighbour has changed: for this pass, and for the pass back.
    onward, back, down = every_row, every_row, 1
    while onward & every_row:
        for count in range(TILE):
            row = 1 + count if down == 1 else TILE - count
            if onward >> row & 1 and _across(frame, row, down):
                _along(frame, row)
                onward, back = onward | 1 << row + down, back | 1 << row - down
        onward, back, down = back, 0, -down


@inlined
def first_of(side: int) -> int:
    """The frame's first row, or column, in the tile before (-1), this (0) or the next (1)."""
    return TILE + 1 if side > 0 else side + 1


@inlined
def least_gain(frame: Floats, down: int, right: int) -> float:
    """The lowest new cost that the tile offers to the ring on one side; infinite if none falls."""
    least, turns = np.inf, 0 if down and right else 1
    for turn in range(-turns, turns + 1):
        # A side is reached by the straight step and two diagonals, a corner by one diagonal.
        first, stop = (1 if turn > 0 else 0), (TILE + min(turn, 0) if turns else 1)
        for along in range(first, stop):
            row = first_of(down) + (0 if down else along)
            column = first_of(right) + (0 if right else along)
            cost = offer(frame, row, column, down or turn, right or turn)
            if cost < frame[at(COST, row, column)] and cost < least:
                least = cost
    return least


@inlined
def gate_diagonals(frame: Floats) -> None:
    """Bar the diagonals that touch the corner of an impassable cell."""
    for place in range(FRAMED * (FRAMED - 1) - 1):
        upper = frame[at(HALF, 0, place)] + frame[at(HALF, 0, place + 1)]
        lower = frame[at(HALF, 1, place)] + frame[at(HALF, 1, place + 1)]
        frame[at(DIAGONAL, 0, place)] = ROOT_TWO if upper + lower < BLOCKED else BLOCKED
