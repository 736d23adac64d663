"""A balanced tree of bounding boxes over points, and over the lines built between them.

Box 1 is the root, box b holds boxes 2b and 2b + 1, and the second half of the boxes are leaves.
"""

from typing import NamedTuple

import numpy as np

from detailnet.core.arrays import Floats, Ints
from detailnet.core.jit.decorators import kernel

LEAF_POINTS = 8
DEPTH = 64  # of a search's stack
TOUCH_M = 1e-4  # points this close are one point


class BoxTree(NamedTuple):
    order: Ints  # the points, leaf by leaf
    starts: Ints  # where each leaf begins in `order`
    leaf: Ints  # the box of each point
    low: Floats
    high: Floats


class Segments(NamedTuple):
    """Straight lines, each kept in the leaf of one point of `tree`, whose boxes grow to hold it."""

    tree: BoxTree
    ends: Floats  # x and y of one end, then of the other
    owner: Ints  # a node of the group that the line belongs to
    newest: Ints  # the last segment of each box, or -1
    earlier: Ints  # the segment before each in its box, or -1


def box_tree(points: Floats) -> BoxTree:
    """Halve one or more points along their widest axis until the leaves are small."""
    count, order, leaves = len(points), np.arange(len(points)), 1
    while True:
        starts = np.arange(leaves + 1) * count // leaves
        part = np.repeat(np.arange(leaves), np.diff(starts))
        low = np.minimum.reduceat(points[order], starts[:-1])
        high = np.maximum.reduceat(points[order], starts[:-1])
        if count <= leaves * LEAF_POINTS:
            break
        axis = (high - low).argmax(axis=1)[part]
        along = (points[order, axis] - low[part, axis]) / ((high - low)[part, axis] + 1)
        order, leaves = order[np.argsort(part + along)], 2 * leaves
    lows, highs = [low], [high]
    while len(lows[0]) > 1:
        lows.insert(0, np.minimum(lows[0][::2], lows[0][1::2]))
        highs.insert(0, np.maximum(highs[0][::2], highs[0][1::2]))
    leaf = np.empty(count, dtype=np.int64)
    leaf[order] = leaves + part
    return BoxTree(order, starts, leaf, np.vstack([low[:1], *lows]), np.vstack([high[:1], *highs]))


def no_segments(anchors: Floats, capacity: int) -> Segments:
    """Room for `capacity` segments, each to be kept beside one of the anchors."""
    tree = box_tree(anchors)
    tree.low[:], tree.high[:] = np.inf, -np.inf
    owner, earlier = np.zeros(capacity, dtype=np.int64), np.full(capacity, -1)
    return Segments(tree, np.zeros((capacity, 4)), owner, np.full(len(tree.low), -1), earlier)


@kernel
def keep_segment(segments: Segments, number: int, anchor: int) -> None:
    """Make a segment, whose ends are already set, known to `meetings`."""
    tree, ends = segments.tree, segments.ends[number]
    box = tree.leaf[anchor]
    segments.earlier[number] = segments.newest[box]
    segments.newest[box] = number
    while box:
        for axis in range(2):
            tree.low[box, axis] = min(tree.low[box, axis], ends[axis], ends[axis + 2])
            tree.high[box, axis] = max(tree.high[box, axis], ends[axis], ends[axis + 2])
        box //= 2


@kernel
def meetings(segments: Segments, start: Floats, end: Floats, met: Ints, along_m: Floats) -> int:
    """Find the segments that a line meets between its ends, and how far along it.

    Returns how many were written to `met` and `along_m`, or -1 if the line runs along one.
    """
    x, y = start[0], start[1]
    length = np.hypot(end[0] - x, end[1] - y)
    if length <= TOUCH_M:
        return 0
    east, north = (end[0] - x) / length, (end[1] - y) / length
    low, high = segments.tree.low, segments.tree.high
    stack = np.empty(DEPTH, dtype=np.int64)
    stack[0], pending, count = 1, 1, 0
    while pending:
        pending -= 1
        box = stack[pending]
        if (
            low[box, 0] > max(x, end[0]) + TOUCH_M
            or high[box, 0] < min(x, end[0]) - TOUCH_M
            or low[box, 1] > max(y, end[1]) + TOUCH_M
            or high[box, 1] < min(y, end[1]) - TOUCH_M
        ):
            continue
        if 2 * box < len(low):
            stack[pending], stack[pending + 1] = 2 * box, 2 * box + 1
            pending += 2
        number = segments.newest[box]
        while number >= 0:
            ax, ay = segments.ends[number, 0] - x, segments.ends[number, 1] - y
            bx, by = segments.ends[number, 2] - x, segments.ends[number, 3] - y
            a_side, a_along = east * ay - north * ax, east * ax + north * ay
            b_side, b_along = east * by - north * bx, east * bx + north * by
            a_on, b_on = abs(a_side) <= TOUCH_M, abs(b_side) <= TOUCH_M
            at = -1.0
            if a_on and b_on:
                shared = min(max(a_along, b_along), length) - max(min(a_along, b_along), 0.0)
                if shared > TOUCH_M:
                    return -1
            elif a_on or b_on:
                at = a_along if a_on else b_along
            elif a_side * b_side < 0:
                at = a_along + (b_along - a_along) * a_side / (a_side - b_side)
            if TOUCH_M < at < length - TOUCH_M:
                met[count], along_m[count] = number, at
                count += 1
            number = segments.earlier[number]
    return count


@kernel
def squared_gap(low: Floats, high: Floats, box: int, point: Floats) -> float:
    """The squared distance from a point to a box, or to a row of points given as both corners."""
    total = 0.0
    for axis in range(len(point)):
        gap = max(low[box, axis] - point[axis], point[axis] - high[box, axis], 0.0)
        total += gap * gap
    return total
