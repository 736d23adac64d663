"""A binary heap for kernels. numba's `heapq` needs a list, which is slow to compile and to run."""

from detailnet.core.jit.decorators import inlined, lean_subroutine
from detailnet.core.records import Record, Table


class Entry(Record):
    """Entries are ordered by key, and those of equal key by row."""

    key: float
    row: int


@inlined
def _precedes(key: float, row: int, other: Entry) -> bool:
    return (key < other.key) | ((key == other.key) & (row < other.row))


@lean_subroutine
def push(heap: Table[Entry], size: int, key: float, row: int) -> int:
    """Add an entry to the `size` that the heap holds, and return its size then."""
    hole = size
    while hole and _precedes(key, row, heap[(hole - 1) >> 1]):
        above = heap[(hole - 1) >> 1]
        heap[hole].key, heap[hole].row, hole = above.key, above.row, (hole - 1) >> 1
    heap[hole].key, heap[hole].row = key, row
    return size + 1


@lean_subroutine
def pop(heap: Table[Entry], size: int) -> int:
    """Take out the least entry, ``heap[0]``, and return the heap's size then."""
    last, hole, below = size - 1, 0, 1
    key, row = heap[last].key, heap[last].row
    while below < last:
        right = heap[below + 1]
        below = below + 1 if _precedes(right.key, right.row, heap[below]) else below
        if below == last or _precedes(key, row, heap[below]):
            break
        heap[hole].key, heap[hole].row = heap[below].key, heap[below].row
        hole, below = below, 2 * below + 1
    heap[hole].key, heap[hole].row = key, row
    return last
