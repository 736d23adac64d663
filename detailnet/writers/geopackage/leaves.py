"""Rows as the leaf pages of a SQLite table ("Database File Format", sections 1.6, 1.7 and 2.1).

A row is a record: a header of one type code for each value, then the values. Pages are numbered
from 1, and their numbers are big-endian.
"""

from typing import NamedTuple

import numpy as np

from detailnet.core.arrays import Ints
from detailnet.core.jit.decorators import kernel_with, lean_kernel
from detailnet.writers.geopackage.columns import INTEGER, REAL, TEXT

MISSING = -1
LOCKED_BYTE = 1 << 30  # the page that holds it is never used
_LEAF, _LEAF_HEADER_BYTES = 13, 8
_REAL_CODE, _ZERO_CODE, _BLOB_CODE = 7, 8, 12
_INTEGER_BYTES = (1, 2, 3, 4, 6, 8)  # by code, from 1

inner_kernel = kernel_with(_nrt=False, forceinline=True)


class Block(NamedTuple):
    """Some rows of a table. The 2-D arrays have a row for each of its columns but the id."""

    ids: Ints
    kinds: Ints
    values: Ints  # an integer, the bits of a real, or where the bytes start in `data`
    reals: np.ndarray  # the same memory
    sizes: Ints  # of those bytes, else 0; or `MISSING`
    data: np.ndarray


@inner_kernel
def _put(target: np.ndarray, at: int, value: int, size: int) -> int:
    for place in range(size):
        target[at + place] = value >> 8 * (size - 1 - place) & 255
    return at + size


@inner_kernel
def _varint_bytes(value: int) -> int:
    """For a value from 0 to below 2**56."""
    size = 1
    while value >> 7 * size:
        size += 1
    return size


@inner_kernel
def _put_varint(target: np.ndarray, at: int, value: int) -> int:
    size = _varint_bytes(value)
    for place in range(size):
        left = size - 1 - place
        target[at + place] = value >> 7 * left & 127 | (128 if left else 0)
    return at + size


@inner_kernel
def _copy(target: np.ndarray, at: int, source: np.ndarray, start: int, size: int) -> int:
    for place in range(size):
        target[np.uint64(at + place)] = source[np.uint64(start + place)]
    return at + size


@inner_kernel
def _put_value(block: Block, column: int, row: int, body: np.ndarray, at: int) -> tuple[int, int]:
    """Write a value, and return its type code and where the next goes."""
    kind, value, size = block.kinds[column], block.values[column, row], block.sizes[column, row]
    real = block.reals[column, row]
    if size == MISSING or (kind == REAL and np.isnan(real)):
        return 0, at
    if kind > REAL:
        return _BLOB_CODE + 2 * size + (kind == TEXT), _copy(body, at, block.data, value, size)
    if kind != INTEGER:
        if not (abs(real) < 2**31 and real == np.floor(real)):
            return _REAL_CODE, _put(body, at, value, 8)
        value = int(real)  # as SQLite does, for a smaller file; its column still reads it as real
    if 0 <= value <= 1:
        return _ZERO_CODE + value, at
    code, magnitude = 1, ~value if value < 0 else value
    while magnitude >> 8 * _INTEGER_BYTES[code - 1] - 1:
        code += 1
    return code, _put(body, at, value, _INTEGER_BYTES[code - 1])


@inner_kernel
def _record(block: Block, row: int, room: np.ndarray) -> tuple[int, int]:
    """Where a row's record starts and stops in `room`: its header ends where its values start."""
    codes_from = 9 * (len(block.kinds) + 2)
    body_from = stop = 2 * codes_from
    at = _put_varint(room, codes_from, 0)  # the id's own column is stored as missing
    for column in range(len(block.kinds)):
        code, stop = _put_value(block, column, row, room, stop)
        at = _put_varint(room, at, code)
    codes = at - codes_from
    header = codes + _varint_bytes(codes + _varint_bytes(codes))  # its size counts itself
    _copy(room, _put_varint(room, body_from - header, header), room, codes_from, codes)
    return body_from - header, stop


@inner_kernel
def _kept_in_leaf(size: int, page_bytes: int) -> int:
    """How much of a record stays in its leaf. The rest goes to a chain of overflow pages."""
    most, least = page_bytes - 35, (page_bytes - 12) * 32 // 255 - 23
    if size <= most:
        return size
    kept = least + (size - least) % (page_bytes - 4)
    return kept if kept <= most else least


@inner_kernel
def _next_page(last: int, page_bytes: int, locked_byte: int) -> int:
    return last + 1 + (last * page_bytes == locked_byte)


@lean_kernel
def pack_leaves(
    block: Block, before: int, locked_byte: int, room: np.ndarray, pages: np.ndarray, leaves: Ints
) -> tuple[int, int]:
    """Fill blank `pages`, which follow the page `before`. Returns their count and the leaves'.

    `leaves` receives a row for each: its number and its last id.
    """
    page_bytes, last, count = pages.shape[1], before, 0
    leaf, cells, top = pages[0], 0, 0
    for row in range(len(block.ids)):
        start, stop = _record(block, row, room)
        size, row_id = stop - start, block.ids[row]
        kept = _kept_in_leaf(size, page_bytes)
        cell_bytes = _varint_bytes(size) + _varint_bytes(row_id) + kept + 4 * (kept < size)
        if top - cell_bytes < _LEAF_HEADER_BYTES + 2 * (cells + 1):
            last = leaves[count, 0] = _next_page(last, page_bytes, locked_byte)
            leaf, cells, top, count = pages[last - before - 1], 0, page_bytes, count + 1
            leaf[0] = _LEAF
        top, leaves[count - 1, 1] = top - cell_bytes, row_id
        _put(leaf, _LEAF_HEADER_BYTES + 2 * cells, top, 2)
        cells += 1
        _put(leaf, _put(leaf, 3, cells, 2), top, 2)
        at = _copy(leaf, _put_varint(leaf, _put_varint(leaf, top, size), row_id), room, start, kept)
        linking = leaf
        for first in range(start + kept, stop, page_bytes - 4):
            last = _next_page(last, page_bytes, locked_byte)
            _put(linking, at, last, 4)
            linking, at = pages[last - before - 1], 0
            _copy(linking, 4, room, first, min(stop - first, page_bytes - 4))
    return last - before, count
