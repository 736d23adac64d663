"""Geometries as the flat arrays that the page's map draws."""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import ArrayLike

from detailnet.core.arrays import Floats, Geometries, Ints

WORLD = 2**27  # Web Mercator units round the equator, each about 0.3 m; also in map_view.js
_MAX_LATITUDE = 85.05


@dataclass(frozen=True)
class Paths:
    """Runs of points: `counts` has each run's length, and `source` the geometry it came from."""

    x: Floats
    y: Floats
    counts: Ints
    source: Ints


def mercator(lon: ArrayLike, lat: ArrayLike) -> tuple[Floats, Floats]:
    """Map units east of the date line and south of the map's top, as web tiles have them."""
    radians = np.radians(np.clip(np.asarray(lat, dtype=float), -_MAX_LATITUDE, _MAX_LATITUDE))
    x = np.asarray(lon, dtype=float) / 360 + 0.5
    return WORLD * x, WORLD * (0.5 - np.arcsinh(np.tan(radians)) / (2 * np.pi))


def single_parts(shapes: Geometries) -> tuple[Geometries, Ints]:
    """Points, lines and polygons, each with the row of `shapes` that held it."""
    source = np.flatnonzero(~shapely.is_missing(shapes) & ~shapely.is_empty(shapes))
    shapes = shapes[source]
    while (several := shapely.get_type_id(shapes) > shapely.GeometryType.POLYGON).any():
        parts, row = shapely.get_parts(shapes[several], return_index=True)
        shapes, source = (
            np.r_[shapes[~several], parts],
            np.r_[source[~several], source[several][row]],
        )
    return shapes, source


def paths_of(shapes: Geometries, max_points: float = np.inf) -> Paths:
    """Lines, or polygons' rings, thinned if need be. A polygon's rings follow one another."""
    parts, source = single_parts(shapes)
    holed = shapely.get_num_interior_rings(parts) > 0
    if holed.any():
        rings, row = shapely.get_rings(parts[holed], return_index=True)
        parts, source = np.r_[parts[~holed], rings], np.r_[source[~holed], source[holed][row]]
    order = np.argsort(source, kind="stable")
    parts, source = parts[order], source[order]
    x, y = mercator(*shapely.get_coordinates(parts).T)
    return _thinned(Paths(x, y, shapely.get_num_coordinates(parts), source), max_points)


def _thinned(paths: Paths, max_points: float) -> Paths:
    """Keep each run's ends and one point in each cell that it enters, in ever larger cells."""
    cell = 16
    while len(paths.x) > max(max_points, 2 * len(paths.counts)) and cell < WORLD:
        column, row = paths.x // cell, paths.y // cell
        kept = np.r_[True, (column[1:] != column[:-1]) | (row[1:] != row[:-1])]
        ends = np.cumsum(paths.counts)
        kept[ends - 1] = kept[ends - paths.counts] = True
        counts = np.diff(np.cumsum(kept)[ends - 1], prepend=0)
        paths, cell = Paths(paths.x[kept], paths.y[kept], counts, paths.source), cell * 4
    return paths
