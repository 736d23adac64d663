"""Where the cells of one raster lie in another, whatever their CRS and resolution."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from affine import Affine
from pyproj import CRS, Transformer

from detailnet.arrays import Floats
from detailnet.raster import Raster

DEGREES = CRS.from_epsg(4326)
# Positions are exact this many cells apart and interpolated between: millimetres off at 50 m.
KNOT_SPACING = 16
FAR_OUTSIDE = -1e9


@dataclass(frozen=True)
class Grid:
    """A raster's cells without their values: rows and columns, and where they lie."""

    shape: tuple[int, int]
    transform: Affine
    crs: CRS

    @classmethod
    def of(cls, raster: Raster) -> "Grid":
        return cls((raster.values.shape[0], raster.values.shape[1]), raster.transform, raster.crs)

    def part(self, row: int, column: int, rows: int, columns: int) -> "Grid":
        """A block of cells, which may reach past the edges."""
        return Grid((rows, columns), self.transform * Affine.translation(column, row), self.crs)

    def coordinates(self, column: Floats, row: Floats, crs: CRS) -> tuple[Floats, Floats]:
        """The x and y in `crs` of positions in the grid. A cell's centre is at 0.5, 0.5."""
        return _transformer(self.crs.srs, crs.srs).transform(*(self.transform * (column, row)))

    def positions(self, x: Floats, y: Floats, crs: CRS) -> tuple[Floats, Floats]:
        """The fractional column and row of points, negative for any that the CRS cannot hold."""
        x, y = _transformer(crs.srs, self.crs.srs).transform(x, y)
        with np.errstate(invalid="ignore"):
            if self.crs.is_geographic:  # the grid may run from 0 to 360, or over the date line
                middle = (self.transform * (self.shape[1] / 2, self.shape[0] / 2))[0]
                x = x - 360 * np.round((x - middle) / 360)
            column, row = ~self.transform * (x, y)
            lost = ~np.isfinite(column + row)
        return np.where(lost, FAR_OUTSIDE, column), np.where(lost, FAR_OUTSIDE, row)

    def positions_of(self, other: "Grid", column: Floats, row: Floats) -> tuple[Floats, Floats]:
        """The positions in this grid of positions in another."""
        return self.positions(*(other.transform * (column, row)), other.crs)

    def holds(self, column: Floats, row: Floats) -> np.ndarray:
        return (column >= 0) & (column < self.shape[1]) & (row >= 0) & (row < self.shape[0])


@lru_cache(maxsize=32)
def _transformer(source: str, target: str) -> Transformer:
    return Transformer.from_crs(source, target, always_xy=True)


def resample(source: Raster, grid: Grid) -> Floats:
    """The source's value at the centre of each cell of `grid`, or NaN beyond its edges."""
    column, row = _centres_in(Grid.of(source), grid)
    padded = np.pad(source.values.astype(np.float32, copy=False), 1, constant_values=np.nan)
    rows, columns = padded.shape
    column = np.clip(column + 1, 0, columns - 1).astype(np.intp)
    return padded.ravel()[np.clip(row + 1, 0, rows - 1).astype(np.intp) * columns + column]


def _centres_in(source: Grid, grid: Grid) -> tuple[Floats, Floats]:
    rows, columns = grid.shape
    knots = (np.arange(0.5, size + KNOT_SPACING, KNOT_SPACING) for size in (columns, rows))
    column, row = source.positions_of(grid, *np.meshgrid(*knots))
    bend = max(np.abs(np.diff(column, 2, axis)).max(initial=0) for axis in (0, 1))
    if bend > 1 or min(column.shape) < 3:  # the source's seam may run through the grid
        return source.positions_of(
            grid, *np.meshgrid(*(np.arange(0.5, n) for n in (columns, rows)))
        )
    return _refine(_refine(column.T, columns).T, rows), _refine(_refine(row.T, columns).T, rows)


def _refine(knots: Floats, size: int) -> Floats:
    """Interpolate `size` rows between rows of knots."""
    share = np.arange(KNOT_SPACING)[:, None] / KNOT_SPACING
    between = knots[:-1, None] + np.diff(knots, axis=0)[:, None] * share
    return between.reshape(-1, knots.shape[1])[:size]
