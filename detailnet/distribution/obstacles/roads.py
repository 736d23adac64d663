"""Finding the road beside a point, and knowing at a glance that most points have none."""

from typing import NamedTuple

import numpy as np

from detailnet.core.arrays import Bools, Floats, Ints
from detailnet.core.box_grid import Cells, file_boxes, item_at, look_up
from detailnet.core.jit.decorators import lean_kernel, lean_subroutine
from detailnet.core.kdtree import KdTree, distances, foot_on, neighbours

ROADSIDE_M = 10.0  # a pole this near the centre line is at the roadside
CELL_M = 16.0
CELLS = 2048  # each way, after which the grid wraps round
FAR_M = 120  # greater gaps are not told apart


class RoadIndex(NamedTuple):
    """Short pieces of road, each in a box that takes in its carriageway."""

    tree: KdTree
    segments: Floats  # x0, y0, x1, y1
    sides: Cells  # each piece's box, widened to take in its roadside
    nearness_m: np.ndarray  # by cell: no box is nearer than `FAR_M` less this


def index_roads(tree: KdTree, segments: Floats) -> RoadIndex:
    nearness_m = np.zeros((CELLS, CELLS), dtype=np.uint8)
    _mark_nearness(tree.boxes[: tree.items], nearness_m)
    start, end = np.hsplit(segments, 2)
    sides = np.hstack([np.minimum(start, end) - ROADSIDE_M, np.maximum(start, end) + ROADSIDE_M])
    return RoadIndex(tree, segments, file_boxes(sides, np.arange(len(sides))), nearness_m)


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


def roads_beside(roads: RoadIndex, xy: Floats) -> Ints:
    """The nearest piece of road for each point at a roadside, else -1."""
    road = np.full(len(xy), -1, dtype=np.int64)
    _find_beside(roads, np.ascontiguousarray(xy), road)
    return road


@lean_kernel
def _find_beside(roads: RoadIndex, xy: Floats, road: Ints) -> None:
    for point in range(len(xy)):
        x, y, least = xy[point, 0], xy[point, 1], ROADSIDE_M**2
        entries, bits = look_up(roads.sides, x, y)
        for entry in entries:
            piece = item_at(roads.sides, entry, bits)
            if piece >= 0:
                foot_x, foot_y = foot_on(roads.segments, piece, x, y)
                squared = (foot_x - x) ** 2 + (foot_y - y) ** 2
                if squared <= least:
                    road[point], least = piece, squared


def nearest_feet(roads: RoadIndex, xy: Floats, within_m: float) -> tuple[Ints, Floats, Floats]:
    """The points that may be this near a road, the nearest spot on it, and its unit heading."""
    column, row = (np.floor(xy / CELL_M).astype(np.int64) % CELLS).T
    near = np.flatnonzero(roads.nearness_m[column, row] >= FAR_M - within_m)
    road = neighbours(roads.tree, xy.take(near, axis=0), 1, within_m)[:, 0]
    near, segments = near[road >= 0], roads.segments.take(road[road >= 0], axis=0)
    start, end = segments[:, :2], segments[:, 2:]
    length_m = distances(start, end)
    heading = (end - start) / length_m[:, None]
    along_m = ((xy.take(near, axis=0) - start) * heading).sum(axis=1).clip(0, length_m)
    return near, start + along_m[:, None] * heading, heading


def at_roadside(roads: RoadIndex, xy: Floats) -> Bools:
    return roads_beside(roads, xy) >= 0
