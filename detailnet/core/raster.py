"""A georeferenced grid of values."""

from dataclasses import dataclass
from typing import Any

from affine import Affine
from numpy.typing import NDArray
from pyproj import CRS


@dataclass(frozen=True)
class Raster:
    """Values by row and column, with the transform from (column, row) to the CRS's (x, y).

    A cost raster is float32 and north-up, with square cells in the plan's CRS. Its cells hold
    weights of at least 1, or infinity where no line may go.
    """

    values: NDArray[Any]
    transform: Affine
    crs: CRS
