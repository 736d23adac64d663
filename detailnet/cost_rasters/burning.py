"""The cells that shapes touch, in chains that an 8-connected search cannot slip through.

GDAL's rasteriser is not used: rasterio hands it each vertex through Python, and changes the
process's warning filters on every call, which is unsafe beside other threads.
"""

from collections.abc import Sequence

import numpy as np
import shapely

from detailnet.core.arrays import Bools, Floats, Geometries
from detailnet.core.jit.decorators import kernel
from detailnet.cost_rasters.raster_grid import RasterGrid, apply

Shapes = Geometries | Sequence[shapely.Geometry]

# Decides on which side a line through a cell's very corner passes, alike in every tile.
NUDGE_CELLS = 1e-6


def touched_cells(shapes: Shapes, grid: RasterGrid) -> Bools:
    """Mark every cell that a point, line or polygon touches, however thin it is.

    A line's cells follow one another side by side, never corner to corner only.
    """
    touched = np.zeros(grid.shape, dtype=bool)
    parts = np.asarray(shapes, dtype=object)
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts = shapely.get_parts(parts)
    is_area = shapely.get_dimensions(parts) == 2
    _trace(_segments(parts[~is_area], grid), touched)
    if is_area.any():
        edges = _segments(shapely.get_rings(shapely.orient_polygons(parts[is_area])), grid)
        _trace(edges, touched)
        _fill(edges, touched)
    return touched


def seal_corners(mask: Bools) -> Bools:
    """Where two marked cells meet only at a corner, mark the other two cells there."""
    sealed, corner = mask.copy(), open_corners(mask)
    for rows in (slice(None, -1), slice(1, None)):
        for columns in (slice(None, -1), slice(1, None)):
            sealed[rows, columns] |= corner
    return sealed


def open_corners(mask: Bools) -> Bools:
    """For each block of 2 by 2 cells, whether just one of its diagonals is marked."""
    first, second = mask[:-1, :-1], mask[:-1, 1:]
    return (first != second) & (first == mask[1:, 1:]) & (second == mask[1:, :-1])


def _segments(lines: Geometries, grid: RasterGrid) -> Floats:
    """Rows of (column, row, column, row). A last vertex, or a point, is a segment to itself."""
    points, line = shapely.get_coordinates(lines, return_index=True)
    points = np.column_stack(apply(~grid.transform, *points.T)) + NUDGE_CELLS
    following = np.arange(len(line)) + np.where(np.diff(line, append=-1) == 0, 1, 0)
    return np.hstack([points, points[following]])


@kernel
def _trace(segments: Floats, touched: Bools) -> None:
    rows, columns = touched.shape
    for segment in range(len(segments)):
        x0, y0, x1, y1 = segments[segment]
        if x0 > x1:
            x0, y0, x1, y1 = x1, y1, x0, y0
        for column in range(max(int(np.floor(x0)), 0), min(int(np.floor(x1)) + 1, columns)):
            enter = y0 if column <= x0 else y0 + (y1 - y0) * (column - x0) / (x1 - x0)
            leave = y1 if column + 1 >= x1 else y0 + (y1 - y0) * (column + 1 - x0) / (x1 - x0)
            first, last = int(np.floor(min(enter, leave))), int(np.floor(max(enter, leave)))
            for row in range(max(first, 0), min(last + 1, rows)):
                touched[row, column] = True


@kernel
def _fill(edges: Floats, touched: Bools) -> None:
    """Mark the cells whose centres the oriented rings wind round, so overlaps stay filled."""
    rows, columns = touched.shape
    crossings = np.zeros((rows, columns + 1), np.int32)
    for edge in range(len(edges)):
        x0, y0, x1, y1 = edges[edge]
        first, stop = int(np.ceil(min(y0, y1) - 0.5)), int(np.ceil(max(y0, y1) - 0.5))
        for row in range(max(first, 0), min(stop, rows)):
            x = x0 + (x1 - x0) * (row + 0.5 - y0) / (y1 - y0)
            crossings[row, min(max(int(np.ceil(x - 0.5)), 0), columns)] += 1 if y1 > y0 else -1
    for row in range(rows):
        winding = 0
        for column in range(columns):
            winding += crossings[row, column]
            touched[row, column] |= winding != 0
