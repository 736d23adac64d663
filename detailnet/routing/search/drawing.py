"""From a path of cells to a drawn route between two vertices."""

from copy import copy
from typing import NamedTuple

from detailnet.core.arrays import Floats, Ints
from detailnet.core.jit.decorators import inlined, lean_kernel, lean_subroutine
from detailnet.core.records import Table
from detailnet.routing.search.cost_surface import (
    WATER_WEIGHT,
    CostSurface,
    apart_m,
    stepped,
    weigh,
    weight_at,
)
from detailnet.routing.search.dijkstra import Wave, place_of
from detailnet.routing.search.stations import NO_ROOM, Corner, Station, space_out, straighten
from detailnet.routing.search.tiles import COLUMN_STEPS, ROW_STEPS, SEED
from detailnet.routing.tree.forest import BLOCK_BITS, GRID, NONE, WAITING, Vertices, int64

FIRST_ROOM = 256  # for corners, and for stations


class Route(NamedTuple):
    """A drawn line from the vertex `source` to a settlement's vertex `entry`."""

    source: int
    entry: int
    stations: Table[Station]
    length_m: float
    weighted_m: float
    wave_m: float  # what its path of cells had cost


class Drawer:
    """Draws routes with stations `spacing_m` apart, which are out of water if they are `poles`."""

    def __init__(self, spacing_m: float, poles: bool) -> None:
        self._rules = float(spacing_m), poles
        self._make_room(FIRST_ROOM)

    def draw(
        self, wave: Wave, vertices: Vertices, blocks: Ints, reached: int, entries: Ints
    ) -> Route:
        """The route by which a wave reached a vertex.

        `entries` are the settlement's vertices at which a line may end. The wave may have come
        from the network to one of them, or from them to a source.
        """
        labels = wave.labels
        found = labels.tiles, labels.step, labels.cost_m, wave.surface, vertices, blocks, reached
        while True:
            room = self._corners, self._stations
            source, entry, count, wave_m = _draw(*found, entries, *self._rules, *room)
            if count != NO_ROOM:
                break
            self._make_room(2 * len(self._corners))
        stations = self._stations[:count]
        length_m, weighted_m = stations["length_m"].sum(), stations["weighted_m"].sum()
        return Route(source, entry, copy(stations), length_m, weighted_m, wave_m)

    def _make_room(self, points: int) -> None:
        self._corners, self._stations = Corner.table(points), Station.table(points)


@inlined
def _centre(row: int, column: int, cell_m: float) -> complex:
    return complex((column + 0.5) * cell_m, (row + 0.5) * cell_m)


@inlined
def _position(vertices: Vertices, index: int) -> complex:
    return complex(vertices[index]["x"], vertices[index]["y"])


@lean_subroutine
def _is_nearer(vertices: Vertices, one: int, other: int, point: complex) -> bool:
    return apart_m(_position(vertices, one), point) < apart_m(_position(vertices, other), point)


@lean_subroutine
def _source_in(vertices: Vertices, blocks: Ints, row: int, column: int, toward: complex) -> int:
    """The source in a cell that is nearest to a point."""
    best, index = NONE, int64(blocks[row >> BLOCK_BITS, column >> BLOCK_BITS])
    while index != NONE:
        vertex = vertices[index]
        is_here = vertex["state"] != WAITING and vertex["row"] == row and vertex["column"] == column
        if is_here and (best == NONE or not _is_nearer(vertices, best, index, toward)):
            best = index
        index = int64(vertex["next_in_block"])
    return best


@lean_subroutine
def _nearest_along(vertices: Vertices, index: int, toward: complex, sought_only: bool) -> int:
    """Follow the lines from a source for as long as that leads nearer to a point."""
    while True:
        best, parent = index, int64(vertices[index]["parent"])
        child = int64(vertices[index]["child"])
        other = child if parent == NONE else parent
        while other != NONE:
            vertex = vertices[other]
            allowed = vertex["row"] != NONE and (vertex["sought_m"] > 0 or not sought_only)
            if allowed and _is_nearer(vertices, other, best, toward):
                best = other
            other = child if other == parent else int64(vertex["sibling"])
        if best == index:
            return index
        index = best


@lean_subroutine
def _foot(vertices: Vertices, index: int, toward: complex) -> complex:
    """Where a line to a point leaves a source: on the existing grid, also between two vertices."""
    vertex = vertices[index]
    own = foot = _position(vertices, index)
    for other in (int64(vertex["parent"]), int64(vertex["child"])):
        if vertex["state"] == GRID and other != NONE:
            step, way = _position(vertices, other) - own, toward - own
            along = way.real * step.real + way.imag * step.imag
            if along > 0:
                length_m2 = step.real * step.real + step.imag * step.imag
                foot = stepped(own, step, min(along / length_m2, 1.0))
    return foot


@lean_subroutine
def _trace(
    tiles: Ints, step: Ints, surface: CostSurface, row: int, column: int, corners: Table[Corner]
) -> tuple[int, int, int]:
    """List the path from a cell back to its seed: its ends, its turns and the banks of any water.

    The first corner and one more at the end are left for the vertices. Returns the count with
    these, or `NO_ROOM`, and the seed's row and column.
    """
    here = corners[1].point = _centre(row, column, surface.cell_m)
    direction, last = step[place_of(tiles, row, column)], 1
    while direction != SEED:
        if last + 4 > len(corners):
            return NO_ROOM, row, column
        left, was_wet = here, weight_at(surface, row, column) >= WATER_WEIGHT
        row, column = row - ROW_STEPS[direction], column - COLUMN_STEPS[direction]
        here = _centre(row, column, surface.cell_m)
        onward = step[place_of(tiles, row, column)]
        is_wet = weight_at(surface, row, column) >= WATER_WEIGHT
        if is_wet and not was_wet and corners[last].point != left:
            last += 1
            corners[last].point = left
        if onward != direction or (was_wet and not is_wet):
            last += 1
            corners[last].point = here
        direction = onward
    return last + 2, row, column


@lean_kernel
def _draw(
    tiles: Ints,
    step: Ints,
    cost_m: Floats,
    surface: CostSurface,
    vertices: Vertices,
    blocks: Ints,
    reached: int,
    entries: Ints,
    spacing_m: float,
    poles: bool,
    corners: Table[Corner],
    stations: Table[Station],
) -> tuple[int, int, int, float]:
    """Returns the source, the entry, the count of stations or `NO_ROOM`, and the wave's cost."""
    row, column = int64(vertices[reached]["row"]), int64(vertices[reached]["column"])
    source, entry, wave_m = reached, reached, cost_m[place_of(tiles, row, column)]
    count, row, column = _trace(tiles, step, surface, row, column, corners)
    if count == NO_ROOM:
        return source, entry, count, wave_m
    inward = vertices[reached]["state"] != WAITING
    if inward:
        for other in entries:
            if vertices[other]["row"] == row and vertices[other]["column"] == column:
                entry = other
    else:
        source = _source_in(vertices, blocks, row, column, _position(vertices, reached))
        for at in range(count >> 1):
            near, far = corners[at], corners[count - 1 - at]
            near.point, far.point = far.point, near.point
    start = corners[0].point = _position(vertices, source)
    corners[count - 1].point = _position(vertices, entry)
    count = straighten(surface, corners, count, poles)

    # Eight-way steps favour the compass directions, so the wave's own ends are seldom the nearest.
    # Each moves to the point nearest the next corner, where that makes the line cheaper.
    before, end, nearest = corners[count - 2].point, corners[count - 1], entry
    for other in entries:
        if _is_nearer(vertices, other, nearest, before):
            nearest = other
    point = _position(vertices, nearest)
    if weigh(surface, before, point, start) < weigh(surface, before, end.point, start):
        entry, end.point = nearest, point
    after = corners[1].point
    nearest = _nearest_along(vertices, source, after, inward)
    point = _foot(vertices, nearest, after)
    if weigh(surface, point, after, start) < weigh(surface, start, after, start):
        source, corners[0].point = nearest, point

    count = straighten(surface, corners, count, poles)
    return source, entry, space_out(surface, corners, count, spacing_m, poles, stations), wave_m
