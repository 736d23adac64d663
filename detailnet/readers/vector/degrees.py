"""Any file's coordinates as longitude and latitude, or a refusal if they make no sense."""

import re

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from detailnet.core.arrays import Floats, Geometries
from detailnet.core.encodings import FilePath
from detailnet.errors import InputError, first_few, warn_data
from detailnet.readers.tabular.columns import find_column, name_rows

# Hardly anyone lives beyond these, so a file that lies wholly there has its axes swapped.
_SETTLED_LATITUDES = (-56, 72)
# A zone's CRS is often stretched over a country, but not this far from its central meridian.
_WIDEST_UTM_M = 2_500_000
# No projected coordinate in km is larger, and in metres these lie at sea or outside a UTM zone.
_HALF_EQUATOR_KM = 20_038
_WORLD_MERCATOR = 3395
_ONSSET_COLUMNS = ("GridDistCurrent", "GridDistPlan", "CurrentMVLineDist", "TravelHours", "WindVel")
_SET_CRS = 'set inputs.crs, such as "EPSG:32736" for UTM zone 36S'


def to_degrees(
    table: pd.DataFrame, shapes: Geometries, path: FilePath, stated: object, crs: object
) -> Geometries:
    """Shapes in EPSG:4326, from the CRS that the file `stated`, or else the user's `crs`.

    Coordinates that all fit longitude and latitude are taken as such, even if `crs` is projected.
    """
    if not len(shapes):
        return shapes
    bounds = shapely.bounds(shapes)
    x, y = (np.maximum(-bounds[:, axis], bounds[:, axis + 2]) for axis in (0, 1))
    like_degrees = np.median(np.maximum(x, y)) <= 360
    source = _parse_crs(stated, f"{path} states a CRS that") if stated else None
    fallback = _parse_crs(crs, "the setting inputs.crs") if crs else None
    if source and source.is_geographic != like_degrees:
        if like_degrees or source.to_epsg() not in (4326, 4979, None):
            raise InputError(
                f"{path} states the CRS {source.name!r}, which does not fit its coordinates "
                f"({bounds[0, 0]:.10g}, {bounds[0, 1]:.10g}); assign the right CRS in a GIS"
            )
        source = None  # GeoJSON and KML claim degrees whatever they hold
    if source is None and fallback and fallback.is_geographic == like_degrees:
        source = fallback
    if not like_degrees and max(x.max(), y.max()) <= _HALF_EQUATOR_KM:
        in_km = _crs_in_km(table, source)
        if in_km is not None:
            warn_data(
                f"{path}: coordinates such as {bounds[0, 0]:.10g}, {bounds[0, 1]:.10g} were read "
                f"as km of {in_km.name}, as older OnSSET tables have them; check the report's "
                "map, and set inputs.crs if they are in another projection"
            )
            return _transform(table, shapely.transform(shapes, lambda km: km * 1000), path, in_km)
    if source is None and not like_degrees:
        raise InputError(
            f"{path} has coordinates that are not degrees ({bounds[0, 0]:.10g}, "
            f"{bounds[0, 1]:.10g}) and states no CRS for them; {_SET_CRS}, or restore their "
            "decimal marks if a spreadsheet dropped them"
        )
    if like_degrees:
        _check_degrees(table, path, bounds, polar=bool(fallback and fallback.is_geographic))
        _check_swapped_rows(table, path, bounds[:, 0], bounds[:, 1])
    elif source:
        _check_metres(table, path, x, y, source)
    if source is None or source.equals(CRS(4326), ignore_axis_order=True):
        return shapes
    return _transform(table, shapes, path, source)


def _crs_in_km(table: pd.DataFrame, source: CRS | None) -> CRS | None:
    """The CRS of which small coordinates must be the kilometres, if there is one."""
    if source is None:
        return CRS(_WORLD_MERCATOR) if find_column(table, *_ONSSET_COLUMNS) else None
    in_metres = source.axis_info[0].unit_name == "metre"
    is_world_wide = source.to_epsg() in (_WORLD_MERCATOR, 3857)
    return source if in_metres and (source.utm_zone or is_world_wide) else None


def _parse_crs(crs: object, subject: str) -> CRS | None:
    if re.match(r"(ENGCRS|LOCAL_CS)|.{0,12}Undefined", str(crs)):  # GeoPackage's "none"
        return None
    try:
        return CRS.from_user_input(crs)
    except ProjError as error:
        raise InputError(
            f'{subject} is not known ({str(crs)[:80]!r}); use a code such as "EPSG:32736"'
        ) from error


def _transform(table: pd.DataFrame, shapes: Geometries, path: FilePath, source: CRS) -> Geometries:
    try:
        transformer = Transformer.from_crs(source, 4326, always_xy=True)
    except ProjError as error:
        raise InputError(
            f"{path}: the CRS {source.name!r} cannot be tied to the Earth; assign another in a GIS"
        ) from error
    moved = shapely.transform(shapes, transformer.transform, interleaved=False)
    lost = ~np.isfinite(shapely.bounds(moved)).all(axis=1)
    if lost.any():
        raise InputError(
            f"{path}: the coordinates of {name_rows(table, lost)} lie outside the CRS "
            f"{source.name!r}; correct them, or the CRS"
        )
    return moved


def _check_degrees(table: pd.DataFrame, path: FilePath, bounds: Floats, *, polar: bool) -> None:
    lon, lat = bounds[:, 0::2], bounds[:, 1::2]
    south, north = _SETTLED_LATITUDES
    outside = (lon[:, 0] < -180) | (lon[:, 1] > 180) | (lat[:, 0] < -90) | (lat[:, 1] > 90)
    unsettled = all(((side < south) | (side > north)).all() for side in lat.T)
    fits_swapped = south <= lon[:, 0].min() and lon[:, 1].max() <= north
    fits_swapped &= lat[:, 0].min() >= -180 and lat[:, 1].max() <= 180
    if fits_swapped and (outside.mean() > 0.5 or (unsettled and not polar)):
        escape = "" if outside.any() else ', or set inputs.crs = "EPSG:4326" if it is right'
        raise InputError(
            f"{path}: latitude and longitude look swapped (latitude {lat[0, 0]:g}, longitude "
            f"{lon[0, 0]:g}); swap the two columns' names or the shapes' axes{escape}"
        )
    if outside.any():
        shown = first_few((f"({x:.10g}, {y:.10g})" for x, y in bounds[outside, :2]), 2)
        raise InputError(
            f"{path}: the position of {name_rows(table, outside)} is not within longitude -180 to "
            f"180 and latitude -90 to 90: {shown}; correct it, or if it is in metres, {_SET_CRS}"
        )


def _check_swapped_rows(table: pd.DataFrame, path: FilePath, lon: Floats, lat: Floats) -> None:
    """Refuse rows far from the rest that would be among them with their coordinates swapped."""
    middle_lon, middle_lat = np.median(lon), np.median(lat)
    away = np.hypot(lon - middle_lon, lat - middle_lat)
    usual = np.median(away)
    swapped = (away > 10 * usual + 2) & (
        np.hypot(lat - middle_lon, lon - middle_lat) < 3 * usual + 0.5
    )
    if swapped.any():
        raise InputError(
            f"{path}: latitude and longitude look swapped in {name_rows(table, swapped)}, which "
            "would otherwise lie among the rest; swap them there"
        )


def _check_metres(table: pd.DataFrame, path: FilePath, x: Floats, y: Floats, source: CRS) -> None:
    in_degrees = np.maximum(x, y) <= 180
    if in_degrees.any() and np.median(np.maximum(x, y)) > 100_000:
        raise InputError(
            f"{path}: the position of {name_rows(table, in_degrees)} is in degrees and that of the "
            f"rest in {source.name!r}; use one CRS for all"
        )
    if source.utm_zone and np.median(x) > 500_000 + _WIDEST_UTM_M:
        raise InputError(
            f"{path}: an easting of {np.median(x):,.0f} m is far outside {source.name!r}; check "
            "the CRS, and that easting (x) and northing (y) are not swapped"
        )
