"""Which sources could feed a settlement, and the part of the raster that lies on the way."""

import math
from typing import NamedTuple

import numpy as np

from detailnet.core.arrays import Bools, Floats, Ints
from detailnet.core.jit.decorators import inlined, lean_kernel
from detailnet.core.records import Record, Table
from detailnet.routing.search.cost_surface import CostSurface
from detailnet.routing.search.dijkstra import STAIRCASE, tile_shape
from detailnet.routing.search.tiles import TILE, TILE_BITS
from detailnet.routing.tree.forest import BLOCK_BITS, NONE, WAITING, Vertices, int64
from detailnet.routing.tree.limits import Limits
from detailnet.routing.tree.voltage import allowance_m

PATCHES = 16  # sources are gathered in this many patches each way
LEAST_FROM_GRID, LATEST = range(2)


class Need(NamedTuple):
    """What a settlement asks of a source."""

    load_kw: float = 0.0
    reserve: float = 0.0  # of voltage, above the lowest allowed
    detour: float = 1.0  # its line's length over the straight distance
    since: int = 0  # sources of a lower `serial` have been tried


class Rectangle(Record):
    """Round some sources, with the longest line that any allows, or round a target's entries."""

    west: float
    north: float
    east: float
    south: float
    allowance_m: float


class Window(NamedTuple):
    """The first and the stop row and column of some tiles."""

    top: int
    bottom: int
    left: int
    right: int


class Query(NamedTuple):
    """One search for the sources within `radius_m` of a settlement's box that meet its need."""

    home: Rectangle
    radius_m: float
    need: Need
    tile_m: float
    trial: int  # new for each search


def empty_boxes(count: int) -> Table[Rectangle]:
    return Rectangle.table(
        count, west=np.inf, north=np.inf, east=-np.inf, south=-np.inf, allowance_m=-1
    )


@inlined
def _gap_m(box: Rectangle, x: float, y: float, side_m: float) -> float:
    """From a box to the square with its north-west corner at a point."""
    east = max(max(box.west - x - side_m, x - box.east), 0.0)
    south = max(max(box.north - y - side_m, y - box.south), 0.0)
    return math.sqrt(east * east + south * south)


def window(box: Rectangle, reach_m: float, tile_m: float, shape: tuple[int, ...]) -> Window:
    """The tiles that may lie within reach of a box."""
    west, north, east, south, _ = np.void.item(box)  # type: ignore[call-overload]
    top, left = int(max((north - reach_m) / tile_m, 0)), int(max((west - reach_m) / tile_m, 0))
    bottom = int(min((south + reach_m) / tile_m + 1, shape[0]))
    return Window(top, bottom, left, int(min((east + reach_m) / tile_m + 1, shape[1])))


def blank_summary(shape: tuple[int, ...]) -> Floats:
    """By tile, the least distance from the grid and the latest serial of any source: none yet."""
    return np.stack([np.full(shape, np.inf), np.full(shape, -1.0)])


@lean_kernel
def summarise(summary: Floats, vertices: Vertices, sources: Ints) -> None:
    """Add sources to the summary by which `able_sources` passes over whole tiles."""
    for index in sources:
        vertex = vertices[index]
        if vertex["row"] != NONE:
            row, column = vertex["row"] >> TILE_BITS, vertex["column"] >> TILE_BITS
            if vertex["from_grid_m"] < summary[LEAST_FROM_GRID, row, column]:
                summary[LEAST_FROM_GRID, row, column] = vertex["from_grid_m"]
            if vertex["serial"] > summary[LATEST, row, column]:
                summary[LATEST, row, column] = vertex["serial"]


@inlined
def list_able(
    vertices: Vertices,
    blocks: Ints,
    summary: Floats,
    limits: Limits,
    query: Query,
    row: int,
    column: int,
    patch: Rectangle,
    found: Ints,
    count: int,
) -> int:
    """Add one tile's able sources to the `count` found and to a patch, and return the new count."""
    home, radius_m, need, tile_m, trial = query
    if summary[LATEST, row, column] < need.since:
        return count
    gap_m, side = _gap_m(home, column * tile_m, row * tile_m, tile_m), TILE >> BLOCK_BITS
    least_m = summary[LEAST_FROM_GRID, row, column] + gap_m * need.detour
    if gap_m > radius_m or least_m > limits.max_extension_m:
        return count
    for block_row in range(row * side, (row + 1) * side):
        for block_column in range(column * side, (column + 1) * side):
            index = int64(blocks[block_row, block_column])
            while index != NONE:
                vertex = vertices[index]
                x, y = vertex["x"], vertex["y"]
                apart_m = _gap_m(home, x, y, 0.0)
                is_untried = vertex["state"] != WAITING and vertex["serial"] >= need.since
                if is_untried and apart_m <= radius_m:
                    most_m = allowance_m(vertices, index, need.load_kw, need.reserve, limits, trial)
                    if apart_m * need.detour <= most_m:
                        found[count], count = index, count + 1
                        patch.west, patch.north = min(patch.west, x), min(patch.north, y)
                        patch.east, patch.south = max(patch.east, x), max(patch.south, y)
                        patch.allowance_m = max(patch.allowance_m, most_m)
                index = int64(vertex["next_in_block"])
    return count


@lean_kernel
def able_sources(
    vertices: Vertices,
    blocks: Ints,
    summary: Floats,
    limits: Limits,
    query: Query,
    tiles: Window,
    is_open: Bools,
    patches: Table[Rectangle],
    found: Ints,
) -> int:
    """List the able sources in the tiles of a window that are open, and return how many.

    Each widens one of the `patches`, which lie in rows over the window.
    """
    count, (top, bottom, left, right) = 0, tiles
    for row in range(top, bottom):
        first = (row - top) * PATCHES // (bottom - top) * PATCHES
        for column in range(left, right):
            if is_open[row, column]:
                patch = patches[first + (column - left) * PATCHES // (right - left)]
                count = list_able(
                    vertices, blocks, summary, limits, query, row, column, patch, found, count
                )
    return count


@lean_kernel
def bound_search(
    bound_m: Floats,
    query: Query,
    tiles: Window,
    patches: Table[Rectangle],
    most_m: float,
    least_weight: float,
) -> None:
    """Bound a wave from home by what is left of `most_m` after going straight on to a patch.

    Tiles are left out if no line through them is short enough for any patch. Only a window is
    written; bar the rest beforehand.
    """
    tile_m = query.tile_m
    for row in range(tiles.top, tiles.bottom):
        for column in range(tiles.left, tiles.right):
            x, y = column * tile_m, row * tile_m
            come_m, onward_m = _gap_m(query.home, x, y, tile_m), np.inf
            for patch in range(len(patches)):
                gap_m = _gap_m(patches[patch], x, y, tile_m)
                if come_m + gap_m <= patches[patch].allowance_m:
                    onward_m = min(onward_m, gap_m)
            bound_m[row, column] = most_m - least_weight * onward_m if onward_m < np.inf else -1.0


@lean_kernel
def _spread(values: Floats, side_m: float) -> None:
    """Raise each value inside a border to those above and before it, less the step from there."""
    corner_m = side_m * math.sqrt(2.0)
    for row in range(1, values.shape[0] - 1):
        for column in range(1, values.shape[1] - 1):
            straight = max(values[row, column - 1], values[row - 1, column]) - side_m
            diagonal = max(values[row - 1, column - 1], values[row - 1, column + 1]) - corner_m
            values[row, column] = max(values[row, column], max(straight, diagonal))


def remaining_m(surface: CostSurface, vertices: Vertices, indices: Ints, start_m: Floats) -> Floats:
    """By tile, the most of any vertex's `start_m` that a straight line to there could leave."""
    values, tile_m = (
        np.full(np.add(tile_shape(surface), 2), -np.inf),
        TILE * surface.cell_m,
    )
    row, column = (vertices[axis][indices] >> TILE_BITS for axis in ("row", "column"))
    np.maximum.at(values, (row + 1, column + 1), start_m.astype(float))
    for _ in range(2):  # from the north-west, and turned round
        _spread(values, tile_m / STAIRCASE)
        values = values[::-1, ::-1].copy()
    return values[1:-1, 1:-1] + tile_m * math.sqrt(2)  # from the centres to any cells
