"""Rasters in any CRS and resolution: values at points, windows, and GeoTIFFs out."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import rasterio
from numpy.typing import ArrayLike
from rasterio.windows import Window

from detailnet.core.arrays import Floats, Ints, group_rows
from detailnet.core.projection import DEGREES
from detailnet.core.raster import Raster
from detailnet.cost_rasters.raster_grid import FAR_OUTSIDE
from detailnet.cost_rasters.slope import land_heights, slope_degrees
from detailnet.errors import warn_data
from detailnet.readers.ranges import DAYS_IN_MEAN_YEAR, GHI
from detailnet.readers.raster.files import RasterFile
from detailnet.readers.raster.legends import read_legend

__all__ = ["read_legend", "read_raster", "sample_raster", "sample_terrain", "write_raster"]

Bounds = tuple[float, float, float, float]

BLOCK_CELLS = 1024
REACH_CELLS = 3
# Where all other ground is higher than this, a height of 0 is a gap and not the sea.
LOWLAND_M = 50
WRITTEN_NO_DATA = -9999


def sample_raster(
    path: Path | str,
    lon: ArrayLike,
    lat: ArrayLike,
    *,
    crs: str | None = None,
    reach_cells: int = REACH_CELLS,
) -> Floats:
    """Read a raster's value at each point, opening only the blocks that hold points.

    Parameters
    ----------
    path
        A GeoTIFF or another raster file.
    lon, lat
        The points. [degrees]
    crs
        The CRS of a file that states none.
    reach_cells
        A point without data, as on a coast, takes the nearest value within this many cells. Use 0
        where a gap has a meaning of its own, such as darkness in night lights.

    Returns
    -------
    ndarray
        In the raster's unit, NaN where there are no data.

    Examples
    --------
    >>> from affine import Affine
    >>> cells = Raster(np.full((3, 3), 950.0), Affine(0.1, 0, 32, 0, -0.1, 3), DEGREES)
    >>> write_raster(cells, "heights.tif")
    >>> sample_raster("heights.tif", [32.15], [2.85]).tolist()
    [950.0]
    """
    file = RasterFile.inspect(path, crs)
    return _sample(file, lon, lat, lambda block: [block.values], 1, reach_cells)[0]


def sample_ghi(path: Path, lon: ArrayLike, lat: ArrayLike, *, crs: str | None = None) -> Floats:
    """Yearly GHI at each point, also from a raster of daily totals. [kWh/m2]"""
    ghi = sample_raster(path, lon, lat, crs=crs)
    known = ghi[ghi > 0]
    if len(known) and are_daily_totals(float(np.median(known))):
        warn_data(f"{path} was read as kWh/m2 a day, and multiplied by {DAYS_IN_MEAN_YEAR}")
        return ghi * DAYS_IN_MEAN_YEAR
    return ghi


def are_daily_totals(ghi: float) -> bool:
    """Whether a GHI can only be one day's, in kWh/m2, as Global Solar Atlas also offers it."""
    return GHI.usual.low <= ghi * DAYS_IN_MEAN_YEAR <= GHI.usual.high


def sample_terrain(
    path: Path | str, lon: ArrayLike, lat: ArrayLike, *, crs: str | None = None
) -> tuple[Floats, Floats]:
    """Read the elevation and the slope at each point.

    A height of exactly 0 never makes a slope. It is sea level if any other point lies below 50 m,
    and otherwise a gap that the file did not declare.

    Parameters
    ----------
    path
        A GeoTIFF or another raster file.
    lon, lat
        The points. [degrees]
    crs
        The CRS of a file that states none.

    Returns
    -------
    elevation_m, slope_deg : ndarray
        NaN where there are no data.

    Examples
    --------
    >>> from affine import Affine
    >>> cells = Raster(np.full((3, 3), 950.0), Affine(0.1, 0, 32, 0, -0.1, 3), DEGREES)
    >>> write_raster(cells, "heights.tif")
    >>> [each.tolist() for each in sample_terrain("heights.tif", [32.15], [2.85])]
    [[950.0], [0.0]]
    """

    def derive(block: Raster) -> list[Floats]:
        return [land_heights(block.values), slope_degrees(block).values, block.values]

    file = RasterFile.inspect(path, crs)
    elevation_m, slope_deg, stated_m = _sample(file, lon, lat, derive, 3, REACH_CELLS)
    zero, land_m = stated_m == 0, elevation_m[~np.isnan(elevation_m)]
    if not len(land_m) or land_m.min() < LOWLAND_M:
        elevation_m[zero], slope_deg[zero] = 0, np.nan_to_num(slope_deg[zero])
    elif zero.any():
        warn_data(
            f"{path}: {zero.sum():,} places lie at exactly 0 m where all other ground is above "
            f"{land_m.min():.0f} m; those heights count as no data"
        )
    return elevation_m, slope_deg


def read_raster(
    path: Path | str, bounds: Bounds | None = None, *, crs: str | None = None
) -> Raster:
    """Read a raster on its own grid.

    Parameters
    ----------
    path
        A GeoTIFF or another raster file.
    bounds
        West, south, east and north; only the cells that they reach are read. [degrees]
    crs
        The CRS of a file that states none.

    Returns
    -------
    Raster
        Its values are float32, with NaN where there are no data.

    Examples
    --------
    >>> from affine import Affine
    >>> cells = Raster(np.full((3, 3), 950.0), Affine(0.1, 0, 32, 0, -0.1, 3), DEGREES)
    >>> write_raster(cells, "heights.tif")
    >>> read_raster("heights.tif", (32.01, 2.81, 32.09, 2.99)).values.shape
    (2, 1)
    """
    file = RasterFile.inspect(path, crs)
    raster, undeclared = file.read(window_within(file, bounds))
    file.report_undeclared(undeclared)
    return raster


def window_within(file: RasterFile, bounds: Bounds | None, margin: int = 0) -> Window:
    """The cells that bounds in degrees reach, or all. Raises `InputError` if they reach none."""
    if bounds is None:
        return Window(0, 0, *file.grid.shape[::-1])
    west, south, east, north = bounds
    east += 360 * (east < west)
    lon, lat = np.meshgrid(np.linspace(west, east, 33), np.linspace(south, north, 33))
    column, row = file.grid.positions(lon, lat, DEGREES)
    placed = column != FAR_OUTSIDE
    window = file.window(column[placed], row[placed], margin) if placed.any() else None
    if window is None:
        raise file.no_overlap(lon, lat)
    return window


def write_raster(raster: Raster, path: Path | str) -> None:
    """Write a tiled, compressed float32 GeoTIFF. Infinity and NaN become no data.

    Parameters
    ----------
    raster
        The values, with their grid and CRS.
    path
        The file to write.

    Examples
    --------
    >>> from affine import Affine
    >>> cells = Raster(np.full((3, 3), 950.0), Affine(0.1, 0, 32, 0, -0.1, 3), DEGREES)
    >>> write_raster(cells, "heights.tif")
    >>> Path("heights.tif").exists()
    True
    """
    with rasterio.MemoryFile() as memory:  # libtiff would print its own lines on a full disk
        _write_geotiff(raster, memory)
        Path(path).write_bytes(memory.getbuffer())


def _write_geotiff(raster: Raster, memory: rasterio.MemoryFile) -> None:
    rows, columns = raster.values.shape
    with memory.open(
        driver="GTiff",
        height=rows,
        width=columns,
        count=1,
        dtype="float32",
        crs=raster.crs.to_wkt(),
        transform=raster.transform,
        nodata=WRITTEN_NO_DATA,
        tiled=True,
        compress="deflate",
        zlevel=1,
        bigtiff="if_safer",
        sparse_ok=True,  # tiles without data are left out
    ) as dataset:
        for first in range(0, rows, BLOCK_CELLS):
            strip = raster.values[first : first + BLOCK_CELLS].astype(np.float32)
            strip[~np.isfinite(strip)] = WRITTEN_NO_DATA
            dataset.write(strip[None], window=Window(0, first, columns, len(strip)))


def _sample(
    file: RasterFile,
    lon: ArrayLike,
    lat: ArrayLike,
    derive: Callable[[Raster], list[Floats]],
    layers: int,
    reach_cells: int,
) -> Floats:
    """A row of values at the points for each of the `layers` that `derive` makes of a block."""
    lon, lat = (np.asarray(along, dtype=float).ravel() for along in (lon, lat))
    samples = np.full((layers, len(lon)), np.nan)
    column, row = file.grid.positions(lon, lat, DEGREES)
    near = file.grid.holds(column, row)
    if len(lon) and not near.any():
        raise file.no_overlap(lon, lat)
    blocks, block = np.unique(
        row // BLOCK_CELLS + 1j * (column // BLOCK_CELLS), return_inverse=True
    )
    order, offsets = group_rows(block, len(blocks))
    undeclared = borrowed = 0
    for points in np.split(order, offsets[1:-1]) if len(lon) else ():
        # One more cell, so that the slope of the furthest has both of its neighbours.
        if (window := file.window(column[points], row[points], reach_cells + 1)) is None:
            continue
        raster, filled = file.read(window)
        undeclared += filled
        at = column[points] - window.col_off, row[points] - window.row_off
        for layer, values in enumerate(derive(raster)):
            samples[layer, points], moved = _nearest_values(values, *at, reach_cells)
            borrowed += len(moved) * (layer == 0)
    file.report_undeclared(undeclared)
    if borrowed:
        warn_data(f"{file.path}: {borrowed:,} places have no data and take a nearby cell's value")
    return samples


def _nearest_values(values: Floats, column: Floats, row: Floats, reach: int) -> tuple[Floats, Ints]:
    """Each point's value or the nearest valid one, and which points took another cell's."""
    padded = np.pad(values, 1, constant_values=np.nan)

    def value_at(column: Floats, row: Floats) -> Floats:
        rows = np.clip(row + 1, 0, padded.shape[0] - 1).astype(int)
        return padded[rows, np.clip(column + 1, 0, padded.shape[1] - 1).astype(int)]

    found = value_at(column, row)
    missing = np.flatnonzero(np.isnan(found))
    across, down = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1)
    column, row = column[missing, None], row[missing, None]
    around = value_at(column + across, row + down)
    distance = np.hypot(across + 0.5 - column % 1, down + 0.5 - row % 1)
    nearest = np.where(np.isnan(around), np.inf, distance).argmin(axis=1)
    found[missing] = around[np.arange(len(missing)), nearest]
    return found, missing[~np.isnan(found[missing])]
