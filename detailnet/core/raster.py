"""A georeferenced grid of values."""

from dataclasses import dataclass
from typing import Any

from affine import Affine
from numpy.typing import NDArray
from pyproj import CRS


@dataclass(frozen=True)
class Raster:
    """Hold values by row and column, and where they lie.

    A cost raster is float32 and north-up, with square cells in the plan's CRS. Its cells hold
    weights of at least 1, or infinity where no line may go.

    Parameters
    ----------
    values
        Rows of cells.
    transform
        From (column, row) to x and y, in the units of `crs`.
    crs
        The coordinate system.

    Examples
    --------
    >>> import numpy as np
    >>> cost = Raster(np.ones((2, 3)), Affine(50, 0, 0, 0, -50, 100), CRS(32636))
    >>> cost.transform.a, cost.values.shape
    (50.0, (2, 3))
    """

    values: NDArray[Any]
    transform: Affine
    crs: CRS
