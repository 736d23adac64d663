"""Repairing shapes, sorting them by kind, and measuring them in degrees."""

import gc
from collections.abc import Collection, Iterator
from contextlib import contextmanager

import numpy as np
import shapely
from shapely import GeometryType

from detailnet.core.arrays import Bools, Floats, Geometries, Ints

# By dimension.
KINDS = ("points", "lines", "polygons")

# WGS 84.
_EQUATOR_RADIUS_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 6.694379990e-3


@contextmanager
def collector_paused() -> Iterator[None]:
    """Hold off Python's garbage collector, which doubles the time to make a million shapes."""
    running = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if running:
            gc.enable()


def has_position(shapes: Geometries) -> Bools:
    """False for missing and empty shapes, and at 0, 0, which is what a GPS without a fix gives."""
    bounds = shapely.bounds(shapes)
    return (np.abs(bounds) < 1e30).all(axis=1) & bounds.any(axis=1)


def flattened(shapes: Geometries) -> Geometries:
    """Shapes without heights or measures."""
    raised = shapely.get_coordinate_dimension(shapes) > 2
    shapes = shapes.copy()
    shapes[raised] = shapely.force_2d(shapes[raised])
    return shapes


def repaired(shapes: Geometries) -> tuple[Geometries, Bools]:
    """Valid shapes, and which needed mending. One without area becomes a line or a point."""
    invalid = ~shapely.is_valid(shapes)
    shapes = shapes.copy()
    with np.errstate(invalid="ignore"):  # a corner that is NaN
        shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure")
    return shapes, invalid


def split(shapes: Geometries, chosen: Bools) -> tuple[Geometries, Ints]:
    """Replace the `chosen` shapes by their parts. Also returns the position each came from."""
    if not chosen.any():
        return shapes, np.arange(len(shapes))
    parts, owners = shapely.get_parts(shapes[chosen], return_index=True)
    real = ~shapely.is_empty(parts)
    origin = np.r_[np.flatnonzero(~chosen), np.flatnonzero(chosen)[owners[real]]]
    order = np.argsort(origin, kind="stable")
    return np.concatenate([shapes[~chosen], parts[real]])[order], origin[order]


def split_mixtures(shapes: Geometries) -> tuple[Geometries, Ints]:
    """Split collections and multi-points, so that each shape is of one kind and a point is one."""
    origin = np.arange(len(shapes))
    mixtures = (GeometryType.GEOMETRYCOLLECTION, GeometryType.MULTIPOINT)
    while (mixed := np.isin(shapely.get_type_id(shapes), mixtures)).any():
        shapes, owners = split(shapes, mixed)
        origin = origin[owners]
    return shapes, origin


def as_kinds(shapes: Geometries, kinds: Collection[str]) -> tuple[Geometries, Bools]:
    """Shapes in a wanted kind where they can stand for one, and which of them were changed.

    A closed line stands for its polygon, and a polygon for a point inside it.
    """
    shapes, changed = shapes.copy(), np.zeros(len(shapes), dtype=bool)
    if "polygons" in kinds and "lines" not in kinds:
        lines = np.flatnonzero(shapely.get_dimensions(shapes) == 1)
        areas = shapely.build_area(shapes[lines])
        closed = ~shapely.is_empty(areas)
        shapes[lines[closed]], changed[lines[closed]] = areas[closed], True
    if set(kinds) == {"points"}:
        changed = shapely.get_dimensions(shapes) == 2
        shapes[changed] = shapely.point_on_surface(shapes[changed])
    return shapes, changed


def centres(shapes: Geometries) -> tuple[Floats, Floats]:
    """The longitude and latitude of each shape's centroid."""
    points = shapes.copy()
    extended = shapely.get_type_id(shapes) != GeometryType.POINT
    points[extended] = shapely.centroid(shapes[extended])
    return shapely.get_x(points), shapely.get_y(points)


def areas_m2(shapes: Geometries, lat: Floats) -> Floats:
    """Areas on the ellipsoid, for shapes up to a few degrees across. NaN for points. [m2]

    A square radian at latitude p covers a^2 (1 - e^2) cos p / (1 - e^2 sin^2 p)^2.
    """
    angle = np.radians(lat)
    flattening = (1 - _ECCENTRICITY_SQUARED) / (1 - _ECCENTRICITY_SQUARED * np.sin(angle) ** 2) ** 2
    areas = shapely.area(shapes) * np.radians(_EQUATOR_RADIUS_M) ** 2 * np.cos(angle) * flattening
    return np.where(areas > 0, areas, np.nan)


def polygons_only(shapes: Geometries) -> Geometries:
    """The shapes, with None for those that are not polygons."""
    return np.where(shapely.get_dimensions(shapes) == 2, shapes, np.array(None))
