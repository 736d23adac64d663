"""The MV network while it grows: rooted trees of vertices, in one array of records.

A vertex is a node, or a point on a line from which a branch may start. Its length, weight,
conductor and flow are those of the piece of line from its parent.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from detailnet.core.arrays import Floats, Ints
from detailnet.core.jit.decorators import inlined, lean_kernel, lean_subroutine
from detailnet.core.records import Table
from detailnet.routing.search.cost_surface import CostSurface
from detailnet.routing.search.stations import Station
from detailnet.routing.tree.limits import Rating

WAITING, LIVE, GRID = 0, 1, 2
NONE = -1
BLOCK_BITS = 2  # vertices are found by blocks of 4 x 4 cells

# Indices are widened from the records' 32 bits, so that each kernel is compiled only once.
int64: Callable[[Any], int] = np.int64  # type: ignore[assignment]

Vertices = NDArray[Any]
VERTEX = np.dtype(
    [
        *((name, "f8") for name in ("x", "y", "length_m", "weighted_m", "from_grid_m")),
        ("own_kw", "f8"),
        ("flow_kw", "f8"),
        ("reserve", "f8"),  # by how much its voltage must stay above the lowest allowed
        ("drop_below", "f8"),  # the largest drop from here to a descendant, with its reserve
        ("trial_drop", "f8"),  # from the tap to here with a further load, as of `trial`
        ("wanted_m", "f4"),  # the wave from the network stops here if it costs less
        ("sought_m", "f4"),  # the same for a wave from one settlement
        *((name, "i4") for name in ("row", "column", "next_in_block", "trial")),
        *((name, "i4") for name in ("parent", "child", "sibling")),
        ("target", "i4"),  # whose own node this is, while it waits
        ("builder", "i4"),  # for whom the piece from its parent was built in this step
        ("serial", "i4"),  # of the branch that made it a source, counting from 1
        ("feature", "i4"),  # of the existing grid, from which it is fed
        ("conductor", "i2"),
        ("state", "i1"),
        ("bend", "?"),
        ("standing", "?"),  # its given lines are built, so their conductors stay
    ],
    align=True,
)
BLANK = np.zeros(1, VERTEX)
for _name in ("row", "column", "next_in_block", "parent", "child", "sibling", "target", "builder"):
    BLANK[_name] = NONE


class ExistingLines(NamedTuple):
    """The given MV lines. Vertex v has the pieces ``offsets[v]:offsets[v + 1]``."""

    offsets: Ints
    neighbour: Ints
    length_m: Floats
    conductor: Ints


@lean_kernel
def file_vertices(
    vertices: Vertices, blocks: Ints, surface: CostSurface, first: int, stop: int
) -> None:
    """Note the cell of each vertex that lies on the raster, and list it in its block."""
    rows, columns = surface.weights.shape
    for index in range(first, stop):
        vertex = vertices[index]
        row, column = vertex["y"] / surface.cell_m, vertex["x"] / surface.cell_m
        if 0 <= row < rows and 0 <= column < columns:
            vertex["row"], vertex["column"] = int64(row), int64(column)
            block = vertex["row"] >> BLOCK_BITS, vertex["column"] >> BLOCK_BITS
            vertex["next_in_block"], blocks[block] = blocks[block], index


@lean_subroutine
def adopt(vertices: Vertices, parent: int, index: int, length_m: float, conductor: int) -> None:
    """Hang a vertex from a parent."""
    vertex, above = vertices[index], vertices[parent]
    vertex["parent"], vertex["sibling"], above["child"] = parent, above["child"], index
    vertex["length_m"], vertex["from_grid_m"] = length_m, above["from_grid_m"] + length_m
    vertex["conductor"], vertex["state"], vertex["feature"] = conductor, LIVE, above["feature"]


@lean_kernel
def energise(
    vertices: Vertices, wiring: ExistingLines, root: int, ratings: Table[Rating], order: Ints
) -> int:
    """Hang the given lines that meet `root` from it. Lists their vertices, and returns how many."""
    vertices[root]["state"], order[0], count, at = LIVE, root, 1, 0
    while at < count:
        index = order[at]
        vertex = vertices[index]
        vertex["flow_kw"], vertex["drop_below"] = vertex["own_kw"], vertex["reserve"]
        for piece in range(wiring.offsets[index], wiring.offsets[index + 1]):
            other = wiring.neighbour[piece]
            if vertices[other]["state"] == WAITING:
                adopt(vertices, index, other, wiring.length_m[piece], wiring.conductor[piece])
                order[count], count = other, count + 1
        at += 1
    for at in range(count - 1, 0, -1):
        vertex = vertices[order[at]]
        above = vertices[vertex["parent"]]
        above["flow_kw"] += vertex["flow_kw"]
        above["drop_below"] = max(above["drop_below"], drop_through(vertex, ratings))
    return count


@inlined
def drop_through(vertex: Any, ratings: Table[Rating]) -> float:
    """The largest voltage drop from a vertex's parent to it or a descendant. [pu]"""
    own = ratings[vertex["conductor"]].drop_per_kw_m * vertex["flow_kw"] * vertex["length_m"]
    return own + vertex["drop_below"]


@inlined
def update_drop(vertices: Vertices, index: int, ratings: Table[Rating]) -> None:
    """Work out a vertex's `drop_below` from its children's."""
    worst, child = vertices[index]["reserve"], vertices[index]["child"]
    while child != NONE:
        worst = max(worst, drop_through(vertices[child], ratings))
        child = vertices[child]["sibling"]
    vertices[index]["drop_below"] = worst


@lean_subroutine
def pass_up(vertices: Vertices, index: int, added_kw: float, ratings: Table[Rating]) -> None:
    """Add a load at a vertex, and bring flows and drops up to date from there to the tap."""
    while index != NONE:
        update_drop(vertices, index, ratings)
        vertices[index]["flow_kw"] += added_kw
        index = int64(vertices[index]["parent"])


@lean_kernel
def attach(
    vertices: Vertices,
    count: int,
    wiring: ExistingLines,
    source: int,
    entry: int,
    stations: Table[Station],
    serial: int,
    ratings: Table[Rating],
    sources: Ints,
) -> tuple[int, int, int]:
    """Build a route in the cheapest conductor, with new vertices from `count` on.

    Returns the vertex from which it starts (a new tap if its source is the existing grid), the
    new count, and how many vertices it has listed as new `sources`: the settlement's come first.
    The caller files the new ones, but for a tap.
    """
    end, last = vertices[entry], len(stations) - 1
    start, first = source, count
    if vertices[source]["state"] == GRID:
        start, first = count, count + 1
        tap = vertices[start]
        tap["x"], tap["y"] = stations[0].point.real, stations[0].point.imag
        tap["state"], tap["feature"] = LIVE, vertices[source]["feature"]
    parent, stop = start, first + last - 1
    for at in range(1, last + 1):
        index, station = entry if at == last else first + at - 1, stations[at]
        adopt(vertices, parent, index, station.length_m, 0)
        vertex = vertices[index]
        vertex["x"], vertex["y"] = station.point.real, station.point.imag
        vertex["weighted_m"], vertex["builder"] = station.weighted_m, end["target"]
        vertex["bend"], parent = station.is_bend, index
    own = energise(vertices, wiring, entry, ratings, sources)
    if end["flow_kw"] or end["drop_below"]:
        pass_up(vertices, int64(end["parent"]), end["flow_kw"], ratings)
    for at in range(own + stop - first):
        if at >= own:
            sources[at] = first + at - own
        vertices[sources[at]]["serial"] = serial
    return start, stop, own + stop - first


@lean_kernel
def detach(
    vertices: Vertices, blocks: Ints, start: int, entry: int, sources: Ints, ratings: Table[Rating]
) -> None:
    """Undo the latest `attach`. The caller blanks the vertices that it added."""
    vertices[start]["child"] = vertices[vertices[start]["child"]]["sibling"]
    pass_up(vertices, start, -vertices[entry]["flow_kw"], ratings)
    for at in range(len(sources) - 1, -1, -1):
        index = sources[at]
        vertex = vertices[index]
        if vertex["builder"] != NONE and index != entry and vertex["row"] != NONE:
            block = vertex["row"] >> BLOCK_BITS, vertex["column"] >> BLOCK_BITS
            blocks[block] = vertex["next_in_block"]
        vertex["parent"] = vertex["child"] = vertex["sibling"] = vertex["builder"] = NONE
        vertex["state"] = WAITING
