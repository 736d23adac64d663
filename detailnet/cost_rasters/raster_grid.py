"""Where the cells of one raster lie in another, whatever their CRS and resolution."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from affine import Affine
from pyproj import CRS, Transformer

from detailnet.core.arrays import Bools, Floats
from detailnet.core.jit.decorators import kernel
from detailnet.core.raster import Raster

# Positions are exact this many cells apart and interpolated between: millimetres off at 50 m.
KNOT_SPACING = 16
FAR_OUTSIDE = -1e9


@dataclass(frozen=True)
class RasterGrid:
    """A raster's cells without their values: rows and columns, and where they lie."""

    shape: tuple[int, int]
    transform: Affine
    crs: CRS

    @classmethod
    def of(cls, raster: Raster) -> "RasterGrid":
        return cls((raster.values.shape[0], raster.values.shape[1]), raster.transform, raster.crs)

    def part(self, row: int, column: int, rows: int, columns: int, step: int = 1) -> "RasterGrid":
        """A block of cells, each `step` of these wide, which may reach past the edges."""
        a, b, _, d, e, _ = (step * term for term in self.transform[:6])
        x, y = apply(self.transform, column, row)
        return RasterGrid((rows, columns), Affine(a, b, x, d, e, y), self.crs)

    def coordinates(self, column: Floats, row: Floats, crs: CRS) -> tuple[Floats, Floats]:
        """The x and y in `crs` of positions in the grid. A cell's centre is at 0.5, 0.5."""
        return _transformer(self.crs.srs, crs.srs).transform(*apply(self.transform, column, row))

    def positions(self, x: Floats, y: Floats, crs: CRS) -> tuple[Floats, Floats]:
        """The fractional column and row of points, negative for any that the CRS cannot hold."""
        if crs.srs != self.crs.srs:
            x, y = _transformer(crs.srs, self.crs.srs).transform(x, y)
        with np.errstate(invalid="ignore"):
            if self.crs.is_geographic:  # the grid may run from 0 to 360, or over the date line
                middle = apply(self.transform, self.shape[1] / 2, self.shape[0] / 2)[0]
                x = x - 360 * np.round((x - middle) / 360)
            column, row = apply(~self.transform, x, y)
            lost = ~np.isfinite(column + row)
        return np.where(lost, FAR_OUTSIDE, column), np.where(lost, FAR_OUTSIDE, row)

    def positions_of(
        self, other: "RasterGrid", column: Floats, row: Floats
    ) -> tuple[Floats, Floats]:
        """The positions in this grid of positions in another."""
        return self.positions(*apply(other.transform, column, row), other.crs)

    def holds(self, column: Floats, row: Floats) -> Bools:
        return (column >= 0) & (column < self.shape[1]) & (row >= 0) & (row < self.shape[0])


@lru_cache(maxsize=32)
def _transformer(source: str, target: str) -> Transformer:
    return Transformer.from_crs(source, target, always_xy=True)


def apply(transform: Affine, first: Any, second: Any) -> tuple[Any, Any]:
    """An affine transform of numbers or arrays."""
    a, b, c, d, e, f = transform[:6]
    return a * first + b * second + c, d * first + e * second + f


def resample(source: Raster, grid: RasterGrid) -> Floats:
    """The source's value at the centre of each cell of `grid`, or NaN beyond its edges."""
    for spacing in (KNOT_SPACING, 1):
        knots = (np.arange(size // spacing + 3) * spacing + 0.5 for size in grid.shape[::-1])
        column, row = RasterGrid.of(source).positions_of(grid, *np.meshgrid(*knots))
        # Where the source's seam runs through the grid, nothing can be interpolated.
        if all(np.abs(np.diff(column, 2, axis)).max() < 1 for axis in (0, 1)):
            break
    result = np.empty(grid.shape, dtype=np.float32)
    _gather(np.ascontiguousarray(source.values, np.float32), column, row, spacing, result)
    return result


@kernel
def _gather(values: Floats, columns: Floats, rows: Floats, spacing: int, result: Floats) -> None:
    """Fill `result` from `values`, at positions interpolated between the knots."""
    for down in range(result.shape[0]):
        above, share = down // spacing, down % spacing / spacing
        for knot in range((result.shape[1] - 1) // spacing + 1):
            column, row = _between(columns, above, knot, share), _between(rows, above, knot, share)
            column_step = (_between(columns, above, knot + 1, share) - column) / spacing
            row_step = (_between(rows, above, knot + 1, share) - row) / spacing
            for across in range(knot * spacing, min((knot + 1) * spacing, result.shape[1])):
                inside = 0 <= row < values.shape[0] and 0 <= column < values.shape[1]
                result[down, across] = values[int(row), int(column)] if inside else np.nan
                column += column_step
                row += row_step


@kernel
def _between(knots: Floats, above: int, knot: int, share: float) -> float:
    return knots[above, knot] + share * (knots[above + 1, knot] - knots[above, knot])
