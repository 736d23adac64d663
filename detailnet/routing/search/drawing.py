"""From a path of cells to a drawn route between two vertices."""

import math

import numpy as np

from detailnet.core.arrays import Floats, Ints
from detailnet.core.jit.decorators import kernel, lean_subroutine, subroutine
from detailnet.routing.search.cost_surface import CostSurface, space_out, straighten, weigh
from detailnet.routing.search.dijkstra import Labels, place_of, trace
from detailnet.routing.tree.forest import BLOCK_BITS, GRID, NONE, WAITING, Route, Vertices, int64

SOURCE, ENTRY = range(2)  # the ends of a route


@lean_subroutine
def _apart_m(vertices: Vertices, index: int, point: Floats) -> float:
    return math.hypot(vertices[index]["x"] - point[0], vertices[index]["y"] - point[1])


@subroutine
def _position(vertices: Vertices, index: int) -> Floats:
    point = np.empty(2)
    point[0], point[1] = vertices[index]["x"], vertices[index]["y"]
    return point


@lean_subroutine
def _source_in(vertices: Vertices, blocks: Ints, row: int, column: int, toward: Floats) -> int:
    """The source in a cell that is nearest to a point."""
    best, best_m = int64(NONE), np.inf
    index = int64(blocks[row >> BLOCK_BITS, column >> BLOCK_BITS])
    while index != NONE:
        vertex = vertices[index]
        if vertex["state"] != WAITING and vertex["row"] == row and vertex["column"] == column:
            apart_m = _apart_m(vertices, index, toward)
            if apart_m <= best_m:
                best, best_m = index, apart_m
        index = int64(vertex["next_in_block"])
    return best


@lean_subroutine
def _nearest_along(vertices: Vertices, index: int, toward: Floats, sought_only: bool) -> int:
    """Follow the lines from a source for as long as that leads nearer to a point."""
    while True:
        best, parent = index, int64(vertices[index]["parent"])
        child = int64(vertices[index]["child"])
        other = child if parent == NONE else parent
        while other != NONE:
            vertex = vertices[other]
            allowed = vertex["row"] != NONE and (vertex["sought_m"] > 0 or not sought_only)
            if allowed and _apart_m(vertices, other, toward) < _apart_m(vertices, best, toward):
                best = other
            other = child if other == parent else int64(vertex["sibling"])
        if best == index:
            return index
        index = best


@subroutine
def _foot(vertices: Vertices, index: int, toward: Floats) -> Floats:
    """Where a line to a point leaves a source: on the existing grid, also between two vertices."""
    vertex, foot = vertices[index], _position(vertices, index)
    for other in (vertex["parent"], vertex["child"]):
        if vertex["state"] == GRID and other != NONE:
            east, south = vertices[other]["x"] - vertex["x"], vertices[other]["y"] - vertex["y"]
            along = (toward[0] - vertex["x"]) * east + (toward[1] - vertex["y"]) * south
            if along > 0:
                share = min(along / (east**2 + south**2), 1.0)
                foot[0], foot[1] = vertex["x"] + share * east, vertex["y"] + share * south
    return foot


@subroutine
def _settle_ends(
    surface: CostSurface,
    vertices: Vertices,
    corners: Floats,
    ends: Ints,
    entries: Ints,
    inward: bool,
) -> None:
    """Move each end to the point nearest the next corner, where that makes the line cheaper.

    Eight-way steps favour the compass directions, so the wave's own ends are seldom the nearest.
    """
    source, before = corners[0], corners[-2]
    entry = ends[ENTRY]
    for other in entries:
        if _apart_m(vertices, other, before) < _apart_m(vertices, entry, before):
            entry = other
    point = _position(vertices, entry)
    if weigh(surface, before, point, source) < weigh(surface, before, corners[-1], source):
        ends[ENTRY], corners[-1, 0], corners[-1, 1] = entry, point[0], point[1]
    after = corners[1]
    nearest = _nearest_along(vertices, ends[SOURCE], after, inward)
    point = _foot(vertices, nearest, after)
    if weigh(surface, point, after, source) < weigh(surface, source, after, source):
        ends[SOURCE], corners[0, 0], corners[0, 1] = nearest, point[0], point[1]


@kernel
def draw(
    labels: Labels,
    surface: CostSurface,
    vertices: Vertices,
    blocks: Ints,
    reached: int,
    entries: Ints,
    spacing_m: float,
    poles: bool,
) -> tuple[Route, float]:
    """The route by which a wave reached a vertex, and what the wave had cost there.

    `entries` are the settlement's vertices at which a line may end. The wave may have come
    from the network to one of them, or from them to a source.
    """
    row, column = int64(vertices[reached]["row"]), int64(vertices[reached]["column"])
    cells = trace(labels, surface, row, column)
    inward = vertices[reached]["state"] != WAITING
    corners: Floats = np.empty((len(cells) + 2, 2))
    for at in range(len(cells)):
        cell = cells[at if inward else len(cells) - 1 - at]
        corners[at + 1, 0] = (cell[1] + 0.5) * surface.cell_m
        corners[at + 1, 1] = (cell[0] + 0.5) * surface.cell_m
    ends, seed = np.full(2, reached), cells[-1]
    if inward:
        for entry in entries:
            if vertices[entry]["row"] == seed[0] and vertices[entry]["column"] == seed[1]:
                ends[ENTRY] = entry
    else:
        ends[SOURCE] = _source_in(vertices, blocks, seed[0], seed[1], _position(vertices, reached))
    corners[0, 0], corners[0, 1] = vertices[ends[SOURCE]]["x"], vertices[ends[SOURCE]]["y"]
    corners[-1, 0], corners[-1, 1] = vertices[ends[ENTRY]]["x"], vertices[ends[ENTRY]]["y"]
    corners = straighten(surface, corners, poles)
    _settle_ends(surface, vertices, corners, ends, entries, inward)
    corners = straighten(surface, corners, poles)
    points, bends, length_m, weighted_m = space_out(surface, corners, spacing_m, poles)
    route = Route(ends[SOURCE], ends[ENTRY], points, bends, length_m, weighted_m)
    return route, labels.cost_m[place_of(labels.tiles, row, column)]
