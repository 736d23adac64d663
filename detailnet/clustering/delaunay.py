"""Delaunay triangulation by a sweep, for many small point sets without a call to Qhull for each.

Coordinates are whole numbers below 2**26, which makes every turn test exact. Half-edges come in
pairs `e` and `e ^ 1`. `origin[e]` is a half-edge's first point, and `following[e]` is the next
half-edge anticlockwise round the triangle on its left, or OUTSIDE.
"""

import numpy as np

from detailnet.core.arrays import Floats, Ints
from detailnet.core.jit.decorators import kernel, lean_subroutine

OUTSIDE = -1
# Well above the circle test's rounding error, so that points on one circle are left alone.
CIRCLE_TOLERANCE = 1e-13


@kernel
def triangulate(x: Floats, y: Floats) -> tuple[Ints, Ints]:
    """Return `origin` and `following` for distinct points sorted along any one direction.

    Points that tie in that direction must be sorted along another.
    """
    origin, following = np.empty(6 * len(x), np.int64), np.full(6 * len(x), OUTSIDE)
    pending = np.empty(len(x) + 1, np.int64)
    # The hull's right and left sides, as stacks of half-edges that point along the sweep.
    hulls, heights = np.empty((2, len(x)), np.int64), np.zeros(2, np.int64)
    used = 0
    for point in range(1, len(x)):
        from_previous = used
        origin[used], origin[used + 1] = point - 1, point
        used += 2
        for side in range(2):
            last = from_previous
            while heights[side]:
                edge = hulls[side, heights[side] - 1]
                base = edge ^ 1 ^ side
                if turn(x, y, origin[base], origin[base ^ 1], point) <= 0:
                    break
                heights[side] -= 1
                origin[used], origin[used + 1] = origin[edge], point
                if side:
                    _link(following, base, last, used ^ 1)
                else:
                    _link(following, base, used, last ^ 1)
                last = used
                used += 2
                _flip_until_delaunay(x, y, origin, following, pending, base)
            hulls[side, heights[side]] = last
            heights[side] += 1
    return origin[:used], following[:used]


@lean_subroutine
def turn(x: Floats, y: Floats, a: int, b: int, c: int) -> float:
    """Twice the area of a triangle: positive if its corners run anticlockwise."""
    return (x[b] - x[a]) * (y[c] - y[a]) - (y[b] - y[a]) * (x[c] - x[a])


@lean_subroutine
def _link(following: Ints, first: int, second: int, third: int) -> None:
    following[first], following[second], following[third] = second, third, first


@lean_subroutine
def _flip_until_delaunay(
    x: Floats, y: Floats, origin: Ints, following: Ints, pending: Ints, base: int
) -> None:
    """Lawson's flips, outward from the edge that faces a new point."""
    pending[0], count = base, 1
    while count:
        count -= 1
        edge = pending[count]
        twin = edge ^ 1
        if following[twin] == OUTSIDE:
            continue
        to_new, to_far = following[edge], following[twin]
        from_new, from_far = following[to_new], following[to_far]
        new, far = origin[from_new], origin[from_far]
        if _in_circle(x, y, origin[edge], origin[twin], new, far):
            origin[edge], origin[twin] = far, new
            _link(following, to_far, edge, from_new)
            _link(following, from_far, to_new, twin)
            pending[count], pending[count + 1] = to_far, from_far
            count += 2


@lean_subroutine
def _in_circle(x: Floats, y: Floats, a: int, b: int, c: int, point: int) -> bool:
    ax, ay = x[a] - x[point], y[a] - y[point]
    bx, by = x[b] - x[point], y[b] - y[point]
    cx, cy = x[c] - x[point], y[c] - y[point]
    first = (ax * ax + ay * ay) * (bx * cy - by * cx)
    second = (bx * bx + by * by) * (cx * ay - cy * ax)
    third = (cx * cx + cy * cy) * (ax * by - ay * bx)
    return first + second + third > CIRCLE_TOLERANCE * (abs(first) + abs(second) + abs(third))
