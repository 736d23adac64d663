"""Finding the road beside a point, and knowing at a glance that most points have none."""

from typing import NamedTuple

import numpy as np

from detailnet.arrays import Bools, Floats, Ints
from detailnet.distribution.compiling import lean_kernel, lean_subroutine
from detailnet.distribution.nearest import BoxTree, distances, find, foot_on

ROADSIDE_M = 10.0  # a pole this near the centre line is at the roadside
CELL_M = 16.0
CELLS = 2048  # each way, after which the grid wraps round
FAR_M = 120  # greater gaps are not told apart


class Roads(NamedTuple):
    """Short pieces of road, each in a box that takes in its carriageway."""

    tree: BoxTree
    segments: Floats  # x0, y0, x1, y1
    nearness_m: np.ndarray  # by cell: no box is nearer than `FAR_M` less this


def indexed_roads(tree: BoxTree, segments: Floats) -> Roads:
    nearness_m = np.zeros((CELLS, CELLS), dtype=np.uint8)
    _mark_nearness(tree.boxes[: tree.items], nearness_m)
    return Roads(tree, segments, nearness_m)


@lean_subroutine
def _cell(metres: float) -> int:
    return int(np.floor(metres / CELL_M))


@lean_kernel
def _mark_nearness(boxes: Floats, nearness_m: np.ndarray) -> None:
    for box in range(len(boxes)):
        west, south, east, north = boxes[box, 0], boxes[box, 1], boxes[box, 2], boxes[box, 3]
        for column in range(_cell(west - FAR_M), _cell(east + FAR_M) + 1):
            across = max(west - (column + 1) * CELL_M, column * CELL_M - east, 0.0)
            for row in range(_cell(south - FAR_M), _cell(north + FAR_M) + 1):
                up = max(south - (row + 1) * CELL_M, row * CELL_M - north, 0.0)
                cell = column % CELLS, row % CELLS
                gap_m = int(np.sqrt(across * across + up * up))
                nearness_m[cell] = max(int(nearness_m[cell]), FAR_M - gap_m)


def nearest_roads(roads: Roads, xy: Floats, within_m: float) -> tuple[Ints, Floats]:
    """Each point's piece with the nearest box within reach, else -1; and its gap to that piece."""
    road, gap_m = np.full(len(xy), -1, dtype=np.int64), np.full(len(xy), np.inf)
    if roads.tree.items:
        _find_roads(roads, np.ascontiguousarray(xy), float(within_m), road, gap_m)
    return road, gap_m


@lean_kernel
def _find_roads(roads: Roads, xy: Floats, within_m: float, road: Ints, gap_m: Floats) -> None:
    for point in range(len(xy)):
        x, y = xy[point, 0], xy[point, 1]
        if FAR_M - roads.nearness_m[_cell(x) % CELLS, _cell(y) % CELLS] > within_m:
            continue
        if find(roads.tree, x, y, within_m, road[point : point + 1]):
            foot_x, foot_y = foot_on(roads.segments, road[point], x, y)
            gap_m[point] = np.sqrt((foot_x - x) ** 2 + (foot_y - y) ** 2)


def nearest_feet(roads: Roads, xy: Floats, within_m: float) -> tuple[Ints, Floats, Floats]:
    """The points that may be this near a road, the nearest spot on it, and its unit heading."""
    road = nearest_roads(roads, xy, within_m)[0]
    near = np.flatnonzero(road >= 0)
    start, end = np.hsplit(roads.segments[road[near]], 2)
    length_m = distances(start, end)
    heading = (end - start) / length_m[:, None]
    along_m = ((xy[near] - start) * heading).sum(axis=1).clip(0, length_m)
    return near, start + along_m[:, None] * heading, heading


def at_roadside(roads: Roads, xy: Floats) -> Bools:
    return nearest_roads(roads, xy, ROADSIDE_M)[1] <= ROADSIDE_M
