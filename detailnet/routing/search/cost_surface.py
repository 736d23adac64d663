"""Straight lines over the cost raster: what they weigh.

Points are metres east and south of the raster's north-west corner. In kernels, they are the
real and the imaginary part of one number.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from detailnet.core.arrays import Floats
from detailnet.core.jit.decorators import inlined, lean_kernel, lean_subroutine
from detailnet.core.raster import Raster
from detailnet.errors import InputError

WATER_WEIGHT = 20.0  # also charged for leaving an impassable cell on which a source stands
BEND_CELLS = 0.4  # at the paper's levels, a bend must save this many cells of ordinary line
BEND_M = 20.0  # the least that it must save where the size of a cell may not matter
SLIVER = 1e-9

Points = NDArray[np.complex128]


class CostSurface(NamedTuple):
    """The cost raster as the kernels see it."""

    weights: Floats
    cell_m: float
    west: float
    north: float
    ordinary_weight: float  # that of ground on which a metre weighs one metre
    least_price: float  # no metre weighs less
    bend_m: float  # what a bend must save

    @classmethod
    def of(
        cls, cost: Raster, ordinary_weight: float = 1.0, bend_m: float | None = None
    ) -> "CostSurface":
        weights = np.ascontiguousarray(cost.values, dtype=np.float32).view()
        east, skew, _, shear, north, _ = cost.transform[:6]
        faults = []
        if skew or shear or east <= 0 or not math.isclose(east, -north):
            faults.append("the cost raster is not north-up with square cells; resample it")
        if not (lightest := float(weights.min(initial=np.inf))) >= 1:
            faults.append(
                f"{np.count_nonzero(~(weights >= 1)):,} cells of the cost raster are missing or "
                f"below 1; give each a weight of at least 1, or infinity where no line may go"
            )
        if not 1 <= ordinary_weight < np.inf:
            faults.append(f"ordinary_weight is {ordinary_weight}; give a weight of at least 1")
        if faults:
            raise InputError(*faults)
        weights.flags.writeable = False  # one compiled version, whatever the caller holds
        if bend_m is None:
            bend_m = BEND_CELLS * east if ordinary_weight == 1 else BEND_M
        least_price = min(lightest / ordinary_weight, 1)
        place = east, cost.transform.c, cost.transform.f
        return cls(weights, *map(float, (*place, ordinary_weight, least_price, bend_m)))

    def from_map(self, xy: Floats) -> Floats:
        return (xy - [self.west, self.north]) * [1, -1]

    def points_of(self, xy: Floats) -> Points:
        """Places on the map, as the kernels take them."""
        return np.ascontiguousarray(self.from_map(xy), dtype=float).view(complex).ravel()

    def to_map(self, points: Floats) -> Floats:
        return points * [1, -1] + [self.west, self.north]

    def weighted_m(self, start_xy: Floats, end_xy: Floats, unknown: Floats | float = 1.0) -> Floats:
        """Weigh straight spans on the map. [m]

        One that leaves the raster or meets an impassable cell weighs `unknown` times its length.
        """
        weighted_m = np.empty(len(start_xy))
        _weigh_each(self, self.points_of(start_xy), self.points_of(end_xy), weighted_m)
        return np.where(weighted_m < np.inf, weighted_m, unknown * np.hypot(*(end_xy - start_xy).T))


@lean_subroutine
def weight_at(surface: CostSurface, row: int, column: int) -> float:
    """A cell's weight; infinite outside the raster."""
    rows, columns = surface.weights.shape
    if 0 <= row < rows and 0 <= column < columns:
        return float(surface.weights[row, column])
    return np.inf


@inlined
def apart_m(one: complex, other: complex) -> float:
    return math.hypot(other.real - one.real, other.imag - one.imag)


@inlined
def stepped(start: complex, step: complex, share: float) -> complex:
    """``start + share * step``, for which numba would take a second to compile."""
    return complex(start.real + share * step.real, start.imag + share * step.imag)


@inlined
def weight_under(surface: CostSurface, point: complex) -> float:
    size = surface.cell_m
    return weight_at(surface, math.floor(point.imag / size), math.floor(point.real / size))


@lean_subroutine
def weigh(surface: CostSurface, start: complex, end: complex, source: complex) -> float:
    """A segment's length in each cell times that cell's weight over the ordinary, summed. [m]

    Infinite if it crosses an impassable cell, or its corner, other than that of `source`.
    """
    size = surface.cell_m
    x, y = start.real / size, start.imag / size
    east, south = end.real / size - x, end.imag / size - y
    row, column = math.floor(y), math.floor(x)
    own_row, own_column = math.floor(source.imag / size), math.floor(source.real / size)
    down, right = (1 if south > 0 else -1), (1 if east > 0 else -1)
    done = total = 0.0
    while done < 1:
        to_row = (row + max(down, 0) - y) / south if south else np.inf
        to_column = (column + max(right, 0) - x) / east if east else np.inf
        reached = min(min(to_row, to_column), 1.0)
        if reached - done > SLIVER:
            weight = weight_at(surface, row, column) / surface.ordinary_weight
            if not weight < np.inf:
                if row != own_row or column != own_column:
                    return np.inf
                weight = WATER_WEIGHT
            total += weight * (reached - done)
        if abs(to_row - to_column) < SLIVER and SLIVER < reached < 1 - SLIVER:
            beside = weight_at(surface, row + down, column) + weight_at(
                surface, row, column + right
            )
            if not beside < np.inf:
                return np.inf
        if to_row < to_column:
            row += down
        else:
            column += right
        done = reached
    return total * math.hypot(east, south) * size


@lean_kernel
def _weigh_each(surface: CostSurface, starts: Points, ends: Points, weighted_m: Floats) -> None:
    for span in range(len(starts)):
        start = starts[span]
        on_barrier = weight_under(surface, start) == np.inf
        weighted_m[span] = np.inf if on_barrier else weigh(surface, start, ends[span], start)
