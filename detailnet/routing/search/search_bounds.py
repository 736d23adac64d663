"""Which sources could feed a settlement, and the part of the raster that lies on the way."""

import math
from typing import NamedTuple

import numpy as np

from detailnet.core.arrays import Floats, Ints
from detailnet.core.jit.decorators import kernel, lean_kernel, lean_subroutine
from detailnet.routing.search.dijkstra import STAIRCASE, Wave
from detailnet.routing.search.tiles import TILE, TILE_BITS
from detailnet.routing.tree.forest import BLOCK_BITS, NONE, WAITING, Vertices, int64
from detailnet.routing.tree.limits import Limits
from detailnet.routing.tree.voltage import allowance_m

PATCHES = 16  # sources are gathered in this many patches each way
BOX_FIELDS = 5
WEST, NORTH, EAST, SOUTH, ALLOWANCE = range(BOX_FIELDS)
LEAST_FROM_GRID, LATEST = range(2)


class Need(NamedTuple):
    """What a settlement asks of a source."""

    load_kw: float = 0.0
    reserve: float = 0.0  # of voltage, above the lowest allowed
    detour: float = 1.0  # its line's length over the straight distance
    since: int = 0  # sources of a lower `serial` have been tried


@lean_subroutine
def _widen(box: Floats, x: float, y: float) -> None:
    box[WEST], box[NORTH] = min(box[WEST], x), min(box[NORTH], y)
    box[EAST], box[SOUTH] = max(box[EAST], x), max(box[SOUTH], y)


@lean_subroutine
def _gap_m(box: Floats, x: float, y: float, side_m: float) -> float:
    """From a box to the square with its north-west corner at a point."""
    east = max(box[WEST] - x - side_m, x - box[EAST], 0.0)
    south = max(box[NORTH] - y - side_m, y - box[SOUTH], 0.0)
    return math.sqrt(east**2 + south**2)


@lean_subroutine
def _window(
    box: Floats, reach_m: float, side_m: float, shape: tuple[int, int]
) -> tuple[range, range]:
    """The rows and columns of the squares that may lie within reach of a box."""
    top, left = (box[NORTH] - reach_m) / side_m, (box[WEST] - reach_m) / side_m
    bottom, right = (box[SOUTH] + reach_m) / side_m + 1, (box[EAST] + reach_m) / side_m + 1
    rows = range(int(max(top, 0.0)), int(min(bottom, shape[0])))
    return rows, range(int(max(left, 0.0)), int(min(right, shape[1])))


def blank_summary(shape: tuple[int, ...]) -> Floats:
    """By tile, the least distance from the grid and the latest serial of any source: none yet."""
    return np.stack([np.full(shape, np.inf), np.full(shape, -1.0)])


@lean_kernel
def summarise(summary: Floats, vertices: Vertices, sources: Ints) -> None:
    """Add sources to the summary by which `able_sources` passes over whole tiles."""
    for index in sources:
        vertex = vertices[index]
        if vertex["row"] != NONE:
            tile = summary[:, vertex["row"] >> TILE_BITS, vertex["column"] >> TILE_BITS]
            tile[LEAST_FROM_GRID] = min(tile[LEAST_FROM_GRID], vertex["from_grid_m"])
            tile[LATEST] = max(tile[LATEST], vertex["serial"])


@kernel
def able_sources(
    vertices: Vertices,
    blocks: Ints,
    summary: Floats,
    cell_m: float,
    entries: Ints,
    radius_m: float,
    need: Need,
    limits: Limits,
    trial: int,
) -> tuple[Ints, Floats]:
    """The sources within `radius_m` of a settlement's entries that could feed it.

    Also returns boxes: one round each patch of these, with the longest line that any of them
    allows, and last that round the entries.
    """
    boxes = np.full((PATCHES**2 + 1, BOX_FIELDS), -np.inf)
    for box in boxes:
        box[WEST] = box[NORTH] = np.inf
    home, found = boxes[-1], [trial][:0]
    for entry in entries:
        _widen(home, vertices[entry]["x"], vertices[entry]["y"])
    tile_m, side = TILE * cell_m, TILE >> BLOCK_BITS
    rows, columns = _window(home, radius_m, tile_m, summary.shape[1:])
    for row in rows:
        for column in columns:
            gap_m = _gap_m(home, column * tile_m, row * tile_m, tile_m)
            least_m = summary[LEAST_FROM_GRID, row, column] + gap_m * need.detour
            is_new = summary[LATEST, row, column] >= need.since
            if not is_new or gap_m > radius_m or least_m > limits.max_extension_m:
                continue
            down = (row - rows.start) * PATCHES // len(rows)
            patch = boxes[down * PATCHES + (column - columns.start) * PATCHES // len(columns)]
            for block in range(side * side):
                index = int64(blocks[row * side + block // side, column * side + block % side])
                while index != NONE:
                    vertex = vertices[index]
                    apart_m = _gap_m(home, vertex["x"], vertex["y"], 0.0)
                    untried = vertex["state"] != WAITING and vertex["serial"] >= need.since
                    if untried and apart_m <= radius_m:
                        most_m = allowance_m(
                            vertices, index, need.load_kw, need.reserve, limits, trial
                        )
                        if apart_m * need.detour <= most_m:
                            found.append(index)
                            _widen(patch, vertex["x"], vertex["y"])
                            patch[ALLOWANCE] = max(patch[ALLOWANCE], most_m)
                    index = int64(vertex["next_in_block"])
    return np.array(found), boxes


@lean_kernel
def bound_search(
    bound_m: Floats,
    tile_m: float,
    home: Floats,
    patches: Floats,
    most_m: float,
    least_weight: float,
) -> tuple[int, int, int, int]:
    """Bound a wave from `home` by what is left of `most_m` after going straight on to a patch.

    Tiles are left out if no line through them is short enough for any patch. Only a window is
    written, of which the first and the stop row and column are returned; bar the rest beforehand.
    """
    longest_m = 0.0
    for patch in patches:
        longest_m = max(longest_m, patch[ALLOWANCE])
    reach_m = min(most_m / least_weight, longest_m + tile_m)
    rows, columns = _window(home, reach_m, tile_m, bound_m.shape)
    for row in rows:
        for column in columns:
            x, y = column * tile_m, row * tile_m
            come_m, onward_m = _gap_m(home, x, y, tile_m), np.inf
            for patch in patches:
                gap_m = _gap_m(patch, x, y, tile_m)
                if come_m + gap_m <= patch[ALLOWANCE]:
                    onward_m = min(onward_m, gap_m)
            bound_m[row, column] = most_m - least_weight * onward_m if onward_m < np.inf else -1
    return rows.start, rows.stop, columns.start, columns.stop


@lean_kernel
def _spread(values: Floats, cell_m: float) -> None:
    """Raise each tile's value to any other's less the least distance between their cells. [m]"""
    rows, columns = values.shape
    side_m = TILE * cell_m / STAIRCASE
    for sign in (1, -1):
        for row in range(rows) if sign == 1 else range(rows - 1, -1, -1):
            for column in range(columns) if sign == 1 else range(columns - 1, -1, -1):
                for down, right in ((0, 1), (1, -1), (1, 0), (1, 1)):
                    from_row, from_column = row - sign * down, column - sign * right
                    if 0 <= from_row < rows and 0 <= from_column < columns:
                        step_m = side_m * (math.sqrt(2) if down and right else 1.0)
                        offered = values[from_row, from_column] - step_m
                        values[row, column] = max(values[row, column], offered)
    for row in range(rows):
        for column in range(columns):
            values[row, column] += TILE * cell_m * math.sqrt(2)  # from the centres to any cells


def remaining_m(wave: Wave, vertices: Vertices, indices: Ints, start_m: Floats) -> Floats:
    """By tile, the most of any vertex's `start_m` that a straight line to there could leave."""
    values = np.full(wave.labels.tiles.shape, -np.inf, np.float32)
    tiles = vertices["row"][indices] >> TILE_BITS, vertices["column"][indices] >> TILE_BITS
    np.maximum.at(values, tiles, start_m.astype(np.float32))
    _spread(values, wave.surface.cell_m)
    return values
