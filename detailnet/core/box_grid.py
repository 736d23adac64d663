"""Small boxes filed by the square cells that they touch, to list those at a point in one step.

A look-up mostly waits for memory, so entries are small and near cells are stored together.
"""

from typing import NamedTuple

import numpy as np

from detailnet.core.arrays import Floats, Ints
from detailnet.core.jit.decorators import inlined, lean_kernel

CELL_M = 16
_TILE_STRIDE = 40_503  # odd, and so scatters the rows of tiles over all the slots


class Cells(NamedTuple):
    """Boxes are rounded out to whole metres, and far cells may share a slot."""

    offsets: Ints  # slot s lists the entries ``offsets[s]:offsets[s + 1]``
    entries: Ints  # an item, and as bits the columns and rows of square metres that it covers


def file_boxes(boxes: Floats, items: Ints) -> Cells:
    """The time and memory taken grow with the boxes' area."""
    metres = np.floor(boxes).astype(np.int64)
    west, south, east, north = (metres // CELL_M).T
    count = int(((east - west + 1) * (north - south + 1)).sum())
    offsets = np.zeros((2 << count.bit_length()) + 1, np.uint32)
    cells = Cells(offsets, np.empty((count, 2), np.uint32))
    _file(metres, items, cells)
    return cells


@inlined
def _slot(cells: Cells, column: int, row: int) -> int:
    """Tiles of 4 x 4 cells are kept whole."""
    tile = (column >> 2) + (row >> 2) * _TILE_STRIDE
    return (tile << 4 | (row & 3) << 2 | column & 3) & (len(cells.offsets) - 2)


@inlined
def _covered(first_m: int, last_m: int, cell: int) -> int:
    first, last = max(first_m - cell * CELL_M, 0), min(last_m - cell * CELL_M, CELL_M - 1)
    return (2 << last) - (1 << first)


@lean_kernel
def _file(boxes: Ints, items: Ints, cells: Cells) -> None:
    offsets, entries = cells
    for is_counted in range(2):
        for box in range(len(boxes)):
            west, south, east, north = boxes[box, 0], boxes[box, 1], boxes[box, 2], boxes[box, 3]
            for row in range(south // CELL_M, north // CELL_M + 1):
                for column in range(west // CELL_M, east // CELL_M + 1):
                    slot = _slot(cells, column, row)
                    offsets[slot] = offsets[slot] - 1 if is_counted else offsets[slot] + 1
                    if is_counted:
                        bits = _covered(west, east, column) << CELL_M | _covered(south, north, row)
                        entries[offsets[slot], 0], entries[offsets[slot], 1] = items[box], bits
        for slot in range(1, 0 if is_counted else len(offsets)):
            offsets[slot] += offsets[slot - 1]


@inlined
def look_up(cells: Cells, x: float, y: float) -> tuple[range, int]:
    """The entries to try at a point, and its bits for `item_at`."""
    east_m, north_m = int(np.floor(x)), int(np.floor(y))
    slot = _slot(cells, east_m // CELL_M, north_m // CELL_M)
    bits = 1 << (east_m % CELL_M + CELL_M) | 1 << (north_m % CELL_M)
    return range(int(cells.offsets[slot]), int(cells.offsets[slot + 1])), bits


@inlined
def item_at(cells: Cells, entry: int, bits: int) -> int:
    """An entry's item if its box may hold the point, else -1."""
    return np.int64(cells.entries[entry, 0]) if cells.entries[entry, 1] & bits == bits else -1  # type: ignore[return-value]
