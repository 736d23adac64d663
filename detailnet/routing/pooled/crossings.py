"""The lines built so far, and where a further one would meet them."""

from typing import NamedTuple

import numpy as np

from detailnet.core.arrays import Floats, Ints
from detailnet.core.jit.decorators import lean_subroutine
from detailnet.core.kdtree import KdTree, leaf_of, next_meeting, point_tree

TOUCH_M = 1e-4  # points this close are one point
NONE, ALONGSIDE = -1, -1
WEST, SOUTH, EAST, NORTH = range(4)  # of a box
X0, Y0, X1, Y1 = range(4)  # of a segment
ITEM_AT, PLACE_OF = range(2)  # rows of a tree's links


class Segments(NamedTuple):
    """Straight lines, each kept beside one point of `tree`, whose boxes grow to hold it."""

    tree: KdTree
    ends: Floats
    owner: Ints  # a node of the group that the line belongs to
    newest: Ints  # the last segment at each place of the tree
    earlier: Ints  # the segment before each at its place


def no_segments(anchors: Floats, capacity: int) -> Segments:
    """Room for `capacity` segments, each to be kept beside one of the anchors."""
    ends, owner = np.zeros((capacity, 4)), np.zeros(capacity, dtype=np.int64)
    newest, earlier = np.full(len(anchors), NONE), np.full(capacity, NONE)
    return Segments(point_tree(anchors), ends, owner, newest, earlier)


@lean_subroutine
def keep_segment(segments: Segments, number: int, anchor: int) -> None:
    """Make a segment, whose ends are already set, known to `meetings`."""
    tree, place = segments.tree, segments.tree.links[PLACE_OF, anchor]
    segments.earlier[number], segments.newest[place] = segments.newest[place], number
    _widen(tree.boxes[place], segments.ends[number])
    node = leaf_of(tree, place)
    while node:
        _widen(tree.boxes[tree.items + node], segments.ends[number])
        node //= 2


@lean_subroutine
def _widen(box: Floats, ends: Floats) -> None:
    box[WEST], box[EAST] = min(box[WEST], ends[X0], ends[X1]), max(box[EAST], ends[X0], ends[X1])
    box[SOUTH] = min(box[SOUTH], ends[Y0], ends[Y1])
    box[NORTH] = max(box[NORTH], ends[Y0], ends[Y1])


@lean_subroutine
def meetings(segments: Segments, start: Floats, end: Floats, met: Ints, along_m: Floats) -> int:
    """Find the segments that a line meets between its ends, and how far along it.

    Returns how many were written to `met` and `along_m`, or `ALONGSIDE` if it runs along one.
    """
    x, y = start[0], start[1]
    length = np.hypot(end[0] - x, end[1] - y)
    if length <= TOUCH_M:
        return 0
    east, north = (end[0] - x) / length, (end[1] - y) / length
    left, right = min(x, end[0]) - TOUCH_M, max(x, end[0]) + TOUCH_M
    bottom, top = min(y, end[1]) - TOUCH_M, max(y, end[1]) + TOUCH_M
    place, count = next_meeting(segments.tree, NONE, left, bottom, right, top), 0
    while place != NONE:
        number = segments.newest[place]
        while number != NONE:
            ax, ay = segments.ends[number, X0] - x, segments.ends[number, Y0] - y
            bx, by = segments.ends[number, X1] - x, segments.ends[number, Y1] - y
            a_side, a_along = east * ay - north * ax, east * ax + north * ay
            b_side, b_along = east * by - north * bx, east * bx + north * by
            a_on, b_on = abs(a_side) <= TOUCH_M, abs(b_side) <= TOUCH_M
            at = -np.inf
            if a_on and b_on:
                shared = min(max(a_along, b_along), length) - max(min(a_along, b_along), 0.0)
                if shared > TOUCH_M:
                    return ALONGSIDE
            elif a_on or b_on:
                at = a_along if a_on else b_along
            elif a_side * b_side < 0:
                at = a_along + (b_along - a_along) * a_side / (a_side - b_side)
            if TOUCH_M < at < length - TOUCH_M:
                met[count], along_m[count] = number, at
                count += 1
            number = segments.earlier[number]
        place = next_meeting(segments.tree, place, left, bottom, right, top)
    return count
