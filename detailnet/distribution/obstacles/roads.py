"""Finding the road beside a point."""

from typing import NamedTuple

import numpy as np

from detailnet.core.arrays import Bools, Floats, Ints
from detailnet.core.box_grid import Cells, file_boxes, item_at, look_up
from detailnet.core.jit.decorators import lean_kernel
from detailnet.core.kdtree import KdTree, distances, foot_on, neighbours

ROADSIDE_M = 10.0  # a pole this near the centre line is at the roadside


class RoadIndex(NamedTuple):
    """Short pieces of road, each in a box that takes in its carriageway."""

    tree: KdTree
    segments: Floats  # x0, y0, x1, y1
    sides: Cells  # each piece's box, widened to take in its roadside


def index_roads(tree: KdTree, segments: Floats) -> RoadIndex:
    start, end = np.hsplit(segments, 2)
    sides = np.hstack([np.minimum(start, end) - ROADSIDE_M, np.maximum(start, end) + ROADSIDE_M])
    return RoadIndex(tree, segments, file_boxes(sides, np.arange(len(sides))))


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
    road = neighbours(roads.tree, xy, 1, within_m)[:, 0]
    near = np.flatnonzero(road >= 0)
    segments = roads.segments.take(road[near], axis=0)
    start, end = segments[:, :2], segments[:, 2:]
    length_m = distances(start, end)
    heading = (end - start) / length_m[:, None]
    along_m = ((xy.take(near, axis=0) - start) * heading).sum(axis=1).clip(0, length_m)
    return near, start + along_m[:, None] * heading, heading


def at_roadside(roads: RoadIndex, xy: Floats) -> Bools:
    return roads_beside(roads, xy) >= 0
