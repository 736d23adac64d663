"""Slope from elevation, with no false cliffs at gaps in the data."""

import numpy as np
from pyproj import Geod

from detailnet.core.arrays import Floats
from detailnet.core.jit.decorators import kernel
from detailnet.core.projection import DEGREES
from detailnet.core.raster import Raster
from detailnet.cost_rasters.raster_grid import RasterGrid

# The Dead Sea's shore and Everest lie within these; anything else marks a gap or the sea bed.
LOWEST_LAND_M, HIGHEST_LAND_M = -450, 9000


def land_heights(elevation_m: Floats) -> Floats:
    """Heights, with NaN for impossible ones and for exactly 0, which fills gaps and seas. [m]"""
    real = (elevation_m != 0) & (elevation_m > LOWEST_LAND_M) & (elevation_m < HIGHEST_LAND_M)
    return np.where(real, elevation_m, np.nan).astype(np.float32, copy=False)


def slope_degrees(elevation: Raster) -> Raster:
    """Compute the slope on the elevation's own grid: ``atan(hypot(dz/dx, dz/dy))``.

    Differences are central, or one-sided beside a gap, over metres on the ground in any CRS.

    Parameters
    ----------
    elevation
        Heights. [m]

    Returns
    -------
    Raster
        Slopes; NaN where the height is NaN, impossible or exactly 0. [degrees]

    Examples
    --------
    >>> from affine import Affine
    >>> from pyproj import CRS
    >>> heights = np.array([[100.0, 130.0, 160.0]])
    >>> ramp = Raster(heights, Affine(30, 0, 500_000, 0, -30, 0), CRS(32636))
    >>> slope_degrees(ramp).values.round().tolist()
    [[45.0, 45.0, 45.0]]
    """
    grid = RasterGrid.of(elevation)
    row = np.arange(0.5, grid.shape[0])
    column = np.full(len(row), grid.shape[1] / 2)
    width_m, height_m = (
        Geod(ellps="WGS84").inv(
            *grid.coordinates(column - across, row - down, DEGREES),
            *grid.coordinates(column + across, row + down, DEGREES),
        )[2]
        for across, down in ((0.5, 0.0), (0.0, 0.5))
    )
    heights = np.pad(land_heights(elevation.values), 1, constant_values=np.nan)
    slope = np.degrees(np.arctan(_gradient(heights, width_m, height_m)))
    return Raster(slope, elevation.transform, elevation.crs)


@kernel
def _gradient(padded: Floats, width_m: Floats, height_m: Floats) -> Floats:
    gradient = np.empty((padded.shape[0] - 2, padded.shape[1] - 2), np.float32)
    for row in range(gradient.shape[0]):
        for column in range(gradient.shape[1]):
            here = padded[row + 1, column + 1]
            east = _rise(padded[row + 1, column], here, padded[row + 1, column + 2]) / width_m[row]
            south = (
                _rise(padded[row, column + 1], here, padded[row + 2, column + 1]) / height_m[row]
            )
            gradient[row, column] = np.nan if np.isnan(here) else np.sqrt(east**2 + south**2)
    return gradient


@kernel
def _rise(before: float, here: float, after: float) -> float:
    if np.isnan(before):
        return 0.0 if np.isnan(after) else after - here
    return here - before if np.isnan(after) else (after - before) / 2
