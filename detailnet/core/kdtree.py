"""Nearest neighbours and spanning trees inside compiled code.

SciPy's k-d tree cannot be called from a kernel, hold boxes or give up items, and the pole rules
and Prim's algorithm need all three.
"""

from typing import NamedTuple

import numpy as np

from detailnet.core.arrays import Floats, Ints
from detailnet.core.heap import Entry, pop, push
from detailnet.core.jit.decorators import inlined, lean_kernel, lean_subroutine
from detailnet.core.records import Table

LEAF_SIZE = 8
GROUP_SHIFT_M = 4e6
SAME_GROUP_M = GROUP_SHIFT_M / 2


class KdTree(NamedTuple):
    """A k-d tree stored as a binary heap: node k has the children 2k and 2k + 1."""

    boxes: Floats  # west, south, east and north of each item, in tree order; then of each node
    links: Ints  # rows: the item in each place, the place of each item, the items under each node
    items: int
    leaves: int


def apart(xy: Floats, group: Ints) -> Floats:
    """Move groups so far apart that a search within `SAME_GROUP_M` stays in its own group."""
    return np.column_stack([xy[:, 0] + group * GROUP_SHIFT_M, xy[:, 1]])


def point_tree(xy: Floats) -> KdTree:
    return box_tree(np.hstack([xy, xy]))


def box_tree(boxes: Floats) -> KdTree:
    items = len(boxes)
    leaves = 1 << (items // LEAF_SIZE).bit_length()
    links = np.zeros((3, max(items, 2 * leaves)), dtype=np.int64)
    links[0, :items] = np.arange(items)
    tree = KdTree(np.vstack([boxes, np.empty((2 * leaves, 4))]), links, items, leaves)
    _build(tree)
    links[1, links[0, :items]] = np.arange(items)
    return tree


@lean_kernel
def _build(tree: KdTree) -> None:
    boxes, links, items, leaves = tree
    width = 1
    for node in range(1, 2 * leaves):
        if node == 2 * width:
            width = node
        first, stop = (node - width) * items // width, (node - width + 1) * items // width
        west, south, east, north = np.inf, np.inf, -np.inf, -np.inf
        for place in range(first, stop):
            west, south = min(west, boxes[place, 0]), min(south, boxes[place, 1])
            east, north = max(east, boxes[place, 2]), max(north, boxes[place, 3])
        row = items + node
        boxes[row, 0], boxes[row, 1], boxes[row, 2], boxes[row, 3] = west, south, east, north
        links[2, node] = stop - first
        if node < leaves:
            middle = (2 * (node - width) + 1) * items // (2 * width)
            _select(boxes, links, first, stop - 1, middle, int(north - south > east - west))


@lean_subroutine
def _select(boxes: Floats, links: Ints, low: int, high: int, middle: int, axis: int) -> None:
    """Hoare's selection: no box before `middle` lies further along the axis than one after it."""
    while low < high:
        pivot, left, right = boxes[middle, axis], low, high
        while left <= right:
            while boxes[left, axis] < pivot:
                left += 1
            while boxes[right, axis] > pivot:
                right -= 1
            if left <= right:
                for side in range(4):
                    boxes[left, side], boxes[right, side] = boxes[right, side], boxes[left, side]
                links[0, left], links[0, right] = links[0, right], links[0, left]
                left, right = left + 1, right - 1
        if right < middle:
            low = left
        if middle < left:
            high = right


@lean_subroutine
def foot_on(segments: Floats, row: int, x: float, y: float) -> tuple[float, float]:
    """The point of a segment that is nearest to (x, y)."""
    x0, y0 = segments[row, 0], segments[row, 1]
    dx, dy = segments[row, 2] - x0, segments[row, 3] - y0
    along = min(1.0, max(0.0, ((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy + 1e-18)))
    return x0 + along * dx, y0 + along * dy


@lean_subroutine
def squared_gap(boxes: Floats, row: int, x: float, y: float) -> float:
    across = max(boxes[row, 0] - x, x - boxes[row, 2], 0.0)
    up = max(boxes[row, 1] - y, y - boxes[row, 3], 0.0)
    return across * across + up * up


@lean_subroutine
def find(tree: KdTree, x: float, y: float, radius: float, found: Table[Entry]) -> int:
    """Fill `found` with the nearest items within the radius, nearest first, and count them.

    Each one's key is the square of its distance.
    """
    boxes, links, items, leaves = tree
    most, count, limit = len(found), 0, radius * radius * (1 + 1e-12) + 1e-12
    node, pending = 1, 0  # one bit for each level, set while the sibling there is unvisited
    while True:
        if links[2, node] > 0 and squared_gap(boxes, items + node, x, y) < limit:
            if node < leaves:
                row = items + 2 * node
                nearer = squared_gap(boxes, row + 1, x, y) < squared_gap(boxes, row, x, y)
                node, pending = 2 * node + nearer, 2 * pending + 1
                continue
            leaf = node - leaves
            for place in range(leaf * items // leaves, (leaf + 1) * items // leaves):
                gap = squared_gap(boxes, place, x, y)
                if gap < limit:
                    count = min(count + 1, most)
                    rank = count - 1
                    while rank > 0 and found[rank - 1].key > gap:
                        farther = found[rank - 1]
                        found[rank].key, found[rank].row = farther.key, farther.row
                        rank -= 1
                    found[rank].key, found[rank].row = gap, links[0, place]
                    if count == most:
                        limit = found[most - 1].key
        if pending == 0:
            break
        while pending & 1 == 0:
            node, pending = node >> 1, pending >> 1
        node, pending = node ^ 1, pending ^ 1
    return count


@inlined
def _meets(boxes: Floats, row: int, west: float, south: float, east: float, north: float) -> bool:
    is_across = (boxes[row, 0] <= east) & (west <= boxes[row, 2])
    return is_across & (boxes[row, 1] <= north) & (south <= boxes[row, 3])


@inlined
def next_meeting(
    tree: KdTree, after: int, west: float, south: float, east: float, north: float
) -> int:
    """The first place beyond `after` whose box meets the given one, or -1."""
    boxes, _, items, leaves = tree
    node = 1 if after < 0 else leaf_of(tree, after)
    while node:
        if _meets(boxes, items + node, west, south, east, north):
            if node < leaves:
                node *= 2
                continue
            leaf = node - leaves
            for place in range(
                max(leaf * items // leaves, after + 1), (leaf + 1) * items // leaves
            ):
                if _meets(boxes, place, west, south, east, north):
                    return place
        while node & 1:
            node >>= 1
        node += node > 0
    return -1


@inlined
def leaf_of(tree: KdTree, place: int) -> int:
    return tree.leaves + ((place + 1) * tree.leaves - 1) // tree.items


@lean_subroutine
def remove(tree: KdTree, item: int) -> None:
    place = tree.links[1, item]
    tree.boxes[place, 0] = np.inf
    node = leaf_of(tree, place)
    while node:
        tree.links[2, node] -= 1
        node >>= 1


def neighbours(tree: KdTree, xy: Floats, most: int, radius: float = SAME_GROUP_M) -> Ints:
    """For each point a row of its nearest items, nearest first, padded with -1."""
    found = np.full((len(xy), most), -1, dtype=np.int64)
    _find_each(tree, np.ascontiguousarray(xy), float(radius), Entry.table(most), found)
    return found


@lean_kernel
def _find_each(tree: KdTree, xy: Floats, radius: float, near: Table[Entry], found: Ints) -> None:
    for point in range(len(xy)):
        for rank in range(find(tree, xy[point, 0], xy[point, 1], radius, near)):
            found[point, rank] = near[rank].row


def spanning_edges(xy: Floats, group: Ints) -> Ints:
    """The Euclidean minimum spanning tree of each group, as pairs of rows.

    Prim's algorithm, with each joined point's nearest outsider in a heap.
    """
    xy = apart(xy, group)
    edges, outsider = np.empty((len(xy), 2), dtype=np.int64), np.full(len(xy), -1)
    room = Entry.table(len(xy)), Entry.table(1)
    return edges[: _prim(point_tree(xy), xy, outsider, *room, edges)]


@lean_kernel
def _prim(
    tree: KdTree, xy: Floats, outsider: Ints, heap: Table[Entry], near: Table[Entry], edges: Ints
) -> int:
    """`outsider` is -1 until a point has joined, and then the nearest that had not."""
    count = 0
    for start in range(len(xy)):
        size = push(heap, 0, 0.0, start) if outsider[start] < 0 else 0
        while size:
            gap, inner = heap[0].key, heap[0].row
            outer = inner if outsider[inner] < 0 else outsider[inner]
            size, searchers = pop(heap, size), 1
            if outsider[outer] < 0:
                outsider[outer] = outer
                remove(tree, outer)
                if inner != outer:
                    edges[count, 0], edges[count, 1] = inner, outer
                    count += 1
                    searchers = 2 if gap > 0 else 1  # one search serves a whole pile of duplicates
            for turn in range(searchers):
                point = outer if turn else inner
                if find(tree, xy[point, 0], xy[point, 1], SAME_GROUP_M, near):
                    size, outsider[point] = push(heap, size, near[0].key, point), near[0].row
    return count


def distances(a: Floats, b: Floats) -> Floats:
    return np.asarray(np.sqrt((a[:, 0] - b[:, 0]) ** 2 + (a[:, 1] - b[:, 1]) ** 2))
