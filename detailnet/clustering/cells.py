"""Settlements from a raster of people per cell."""

import numpy as np
import pandas as pd
import shapely
from pyproj import Geod, Transformer
from scipy import ndimage

from detailnet.clustering.outlines import outline_squares
from detailnet.clustering.points import number_groups
from detailnet.core.arrays import Bools, Floats, Ints, sum_by
from detailnet.core.raster import Raster
from detailnet.errors import warn_data
from detailnet.scenario.clustering import ClusteringSettings

SCATTERED_BLOCK_M = 500
WGS84 = Geod(ellps="WGS84")


def label_cells(population: Raster, settings: ClusteringSettings | None = None) -> pd.DataFrame:
    """Cluster the populated cells of a raster, losing nobody.

    Cells of at least ``settings.min_people_per_km2`` that touch, at a side or a corner, make one
    settlement. Thinner cells would chain a whole district together, so they are pooled in blocks
    of about 500 m instead.

    Parameters
    ----------
    population
        People per cell, in any CRS, with NaN where there are no data, as `detailnet.readers`'
        `read_raster` gives it.
    settings
        The `[clustering]` section, of which `min_people_per_km2` is read. By default 300.

    Returns
    -------
    DataFrame
        A row per settlement: `lon` and `lat` of its centre of population, `population`,
        `area_km2` of its populated cells, and `outline`, a polygon in degrees.

    Examples
    --------
    >>> from affine import Affine
    >>> from pyproj import CRS
    >>> people = np.array([[40.0, 60, 0, 0, 25]])
    >>> cells_of_100_m = Affine(100, 0, 500_000, 0, -100, 300_000)
    >>> label_cells(Raster(people, cells_of_100_m, CRS(32636)))["population"].tolist()
    [100.0, 25.0]
    """
    settings = settings or ClusteringSettings()
    if negative := np.count_nonzero(population.values < 0):
        warn_data(f"{negative:,} cells of the population raster are negative and count as empty")
    row, column = np.nonzero(population.values > 0)
    if not len(row):
        empty = pd.DataFrame(columns=["lon", "lat", "population", "area_km2"], dtype=float)
        return empty.assign(outline=np.empty(0, dtype=object))
    people = population.values[row, column].astype(float)
    to_degrees = Transformer.from_crs(population.crs, 4326, always_xy=True)

    def locate(column: Floats, row: Floats) -> tuple[Floats, Floats]:
        a, b, c, d, e, f = population.transform[:6]
        return to_degrees.transform(a * column + b * row + c, d * column + e * row + f)

    # Cell area is taken to vary by row only, as it does in degrees and in Web Mercator.
    _, first, of_row = np.unique(row, return_index=True, return_inverse=True)
    corners = locate(column[first] + np.array([[0.0], [1], [0]]), row[first] + [[0.0], [0], [1]])
    area_km2 = _parallelogram_km2(*corners)[of_row]
    dense = people / area_km2 >= settings.min_people_per_km2
    labels = _join(row, column, dense, cell_m=1000 * float(np.sqrt(area_km2.mean())))

    count = int(labels.max()) + 1
    total = sum_by(labels, people, count)
    lon, lat = locate(*(sum_by(labels, people * (at + 0.5), count) / total for at in (column, row)))
    outlines = outline_squares(column + 0.5, row + 0.5, labels, side=1, alpha_radius=1)
    return pd.DataFrame(
        {
            "lon": lon,
            "lat": lat,
            "population": total,
            "area_km2": sum_by(labels, area_km2, count),
            "outline": shapely.transform(outlines, locate, interleaved=False),
        }
    )


def _parallelogram_km2(lon: Floats, lat: Floats) -> Floats:
    """Areas on the ground, from rows of a corner and of its two neighbouring corners."""
    bearing, _, width_m = WGS84.inv(lon[0], lat[0], lon[1], lat[1])
    other_bearing, _, height_m = WGS84.inv(lon[0], lat[0], lon[2], lat[2])
    return width_m * height_m * np.abs(np.sin(np.radians(bearing - other_bearing))) / 1e6


def _join(row: Ints, column: Ints, dense: Bools, cell_m: float) -> Ints:
    mask = np.zeros((row.max() + 1, column.max() + 1), dtype=bool)
    mask[row, column] = dense
    patch = ndimage.label(mask, np.ones((3, 3)))[0][row, column]
    cells_across = max(1, round(SCATTERED_BLOCK_M / cell_m))
    block = row // cells_across * mask.shape[1] + column // cells_across
    return number_groups(np.where(dense, -patch, block))
