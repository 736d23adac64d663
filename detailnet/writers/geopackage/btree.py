"""Filling an empty table of a closed SQLite file, by adding finished pages to its end.

SQLite takes a writer at a time and over a microsecond a row, which made it the slowest part of
saving a region. Its file format is documented and kept stable ("Database File Format").
"""

import math
import struct
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np

from detailnet.core.arrays import Ints
from detailnet.writers.geopackage.columns import REAL, Column
from detailnet.writers.geopackage.leaves import LOCKED_BYTE, MISSING, Block, pack_leaves

CELLS_PER_BLOCK = 1 << 16
_PAGE_SIZE_AT, _PAGE_COUNT_AT = 16, 28
_INTERIOR, _INTERIOR_HEADER_BYTES = 5, 12
_MOST_CELL_BYTES = 2 + 4 + 8  # of an interior page: its pointer, the child's number and an id


def fill_table(file: BinaryIO, root: int, ids: Ints, columns: Sequence[Column]) -> None:
    """Add two or more rows, with rising `ids`, to the table whose only page is `root`.

    Its first column is the id, and `columns` are the others. It has no index, and the file has
    neither auto-vacuum nor reserved bytes.
    """
    pages = _Pages(file)
    # At least two blocks, since a lone leaf would have to be the root itself.
    step = max(min(CELLS_PER_BLOCK // len(columns), len(ids) // 2), 1)
    blocks = (_block(ids, columns, first, first + step) for first in range(0, len(ids), step))
    children = np.concatenate([pages.add_leaves(block) for block in blocks]).tolist()
    most = (pages.size - _INTERIOR_HEADER_BYTES) // _MOST_CELL_BYTES
    while len(children) > most:
        families = np.array_split(children, math.ceil(len(children) / most))
        children = [
            (pages.add(_interior(family.tolist(), pages.size)), int(family[-1, 1]))
            for family in families
        ]
    file.seek((root - 1) * pages.size)
    file.write(_interior(children, pages.size))
    file.seek(_PAGE_COUNT_AT)
    file.write(struct.pack(">I", pages.count))


class _Pages:
    """The end of the file."""

    def __init__(self, file: BinaryIO) -> None:
        file.seek(_PAGE_SIZE_AT)
        (stated,) = struct.unpack(">H", file.read(2))
        self.file, self.size = file, 65536 if stated == 1 else stated
        self.count = file.seek(0, 2) // self.size

    def add(self, page: bytes) -> int:
        """Add a page, and return its number."""
        if self.count * self.size == LOCKED_BYTE:
            page = bytes(self.size) + page
        self.count += self.file.write(page) // self.size
        return self.count

    def add_leaves(self, block: Block) -> Ints:
        """Add the rows, and return each leaf's number and last id."""
        # A value takes at most 9 bytes of a header and 8 of a body, beside its text or blob.
        row_bytes = block.sizes.clip(min=0).sum(axis=0) + 17 * (len(block.kinds) + 2)
        # Two pages in turn hold more than one could, and so at least half of their bytes.
        most = 3 * int(row_bytes.sum()) // self.size + 4
        pages, leaves = np.zeros((most, self.size), np.uint8), np.empty((most, 2), np.int64)
        room = np.empty(int(row_bytes.max()) + 18 * (len(block.kinds) + 2), np.uint8)
        used, count = pack_leaves(block, self.count, LOCKED_BYTE, room, pages, leaves)
        self.file.write(pages[:used].data)
        self.count += used
        return leaves[:count]


def _block(ids: Ints, columns: Sequence[Column], first: int, stop: int) -> Block:
    ids = np.ascontiguousarray(ids[first:stop], np.int64)
    values, sizes = np.zeros((2, len(columns), len(ids)), np.int64)
    reals, data = values.view(float), [np.empty(0, np.uint8)]
    for place, column in enumerate(columns):
        if column.data is None:
            (reals if column.kind == REAL else values)[place] = column.values[first:stop]
        else:
            offsets = column.values[first : stop + 1]
            values[place] = offsets[:-1] - offsets[0] + sum(map(len, data))
            sizes[place] = np.diff(offsets)
            data.append(column.data[offsets[0] : offsets[-1]])
        if column.missing is not None:
            sizes[place, column.missing[first:stop]] = MISSING
    kinds = np.array([column.kind for column in columns], np.int64)
    return Block(ids, kinds, values, reals, sizes, np.concatenate(data))


def _interior(children: Sequence[Sequence[int]], size: int) -> bytes:
    """A page over children, each given as its number and its last id."""
    cells = [struct.pack(">I", number) + _varint(last_id) for number, last_id in children[:-1]]
    starts = size - np.cumsum([len(cell) for cell in cells])
    head = struct.pack(">BHHHBI", _INTERIOR, 0, len(cells), starts[-1], 0, children[-1][0])
    return (head + starts.astype(">u2").tobytes()).ljust(starts[-1], b"\0") + b"".join(cells[::-1])


def _varint(value: int) -> bytes:
    digits = [value & 127]
    while value := value >> 7:
        digits.append(value & 127 | 128)
    return bytes(digits[::-1])
