"""Where a table's rows are, and how any file's coordinates become longitude and latitude."""

import json
import re

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from detailnet.arrays import Floats, Geometries
from detailnet.errors import InputError, first_few, warn_data
from detailnet.readers.columns import (
    Faults,
    cell_fault,
    find_column,
    missing_fault,
    name_key,
    name_rows,
    numbers,
    without_unit,
)
from detailnet.text import FilePath

SHAPE_NAMES = ("geometry", "wkt", "geom", "the_geom", "wkt_geom", "wkb_geometry", "shape", ".geo")
LON_NAMES = (
    *("longitude", "lon", "long", "lng", "x_deg", "lon_deg", "lon_dd", "long_dd", "longitud"),
    *("gps_lon", "gps_long", "centroid_lon", "geo_lon", "decimal_longitude"),
)
LAT_NAMES = (
    *("latitude", "lat", "y_deg", "lat_deg", "lat_dd", "latitud", "lattitude"),
    *("gps_lat", "centroid_lat", "geo_lat", "decimal_latitude"),
)
X_NAMES = ("x", "easting", "eastings", "east", "x_coord", "coord_x", "point_x", "utm_x", "utm_e")
Y_NAMES = ("y", "northing", "northings", "north", "y_coord", "coord_y", "point_y", "utm_y", "utm_n")
# Both in one cell, latitude first, as phones and survey apps write them.
PAIR_NAMES = ("gps", "geopoint", "lat_lon", "lat_long", "lat_lng", "coordinates", "location")
PLACE_NAMES = (*SHAPE_NAMES, *LON_NAMES, *LAT_NAMES, *X_NAMES, *Y_NAMES, *PAIR_NAMES)

# Hardly anyone lives beyond these, so a file that lies wholly there has its axes swapped.
_SETTLED_LATITUDES = (-56, 72)
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW-]?)\s*{_PART}\s*(?:[°ºd: ]\s*(?:{_PART}\s*(?:['\u2032\u2019m: ]\s*"
    rf"(?:{_PART}\s*(?:[\"\u2033\u201d]|'')?)?)?)?)?\s*([NSEWO]?)"
)
_PAIR = r"^[(\[]?\s*([-+]?\d+\.\d+)[\s,;]+([-+]?\d+\.\d+)(?:[\s,;]+[-\d.]+){0,2}\s*[)\]]?$"
_SET_CRS = 'set inputs.crs, such as "EPSG:32736" for UTM zone 36S'


def table_shapes(table: pd.DataFrame, path: FilePath) -> tuple[Geometries, str | None, list[str]]:
    """Each row's shape, the CRS that the table states, and the columns that they came from.

    A column of shapes wins over coordinates, which stand in where it is empty.
    """
    column, stated = _shape_column(table)
    if column is None:
        shapes, used = _points(table, path)
        if not used:
            names = "longitude and latitude (or x and y), or geometry if it holds WKT"
            raise InputError(missing_fault(table, path, "each row's position", names))
        return shapes, stated, used
    shapes, srid = _parse_shapes(table[column])
    absent = shapely.is_missing(shapes)
    if absent.any():
        shapes[absent] = _points(table[absent], path)[0]
        broken = absent & table[column].notna().to_numpy()
        if shapely.is_missing(shapes[broken]).any():
            remedy = "correct or remove them (Excel cuts a cell off at 32,767 characters)"
            raise InputError(cell_fault(table, column, path, broken, "is not a shape", remedy))
        if broken.any():
            remedy = "their coordinates were used instead"
            warn_data(cell_fault(table, column, path, broken, "is not a shape", remedy))
    return shapes, stated or srid, [column]


def to_degrees(
    table: pd.DataFrame, shapes: Geometries, path: FilePath, stated: object, crs: object
) -> Geometries:
    """Shapes in EPSG:4326, from the CRS that the file `stated`, or else the user's `crs`.

    Coordinates that all fit longitude and latitude are taken as such, even if `crs` is projected.
    """
    if not len(shapes):
        return shapes
    bounds = shapely.bounds(shapes)
    x, y = np.abs(bounds[:, 0::2]).max(axis=1), np.abs(bounds[:, 1::2]).max(axis=1)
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
    if source is None and not like_degrees:
        raise InputError(
            f"{path} has coordinates that are not degrees ({bounds[0, 0]:.10g}, "
            f"{bounds[0, 1]:.10g}) and states no CRS for them; {_SET_CRS}"
        )
    if like_degrees:
        _check_degrees(table, path, bounds, polar=bool(fallback and fallback.is_geographic))
    if source is None or source.equals(CRS(4326), ignore_axis_order=True):
        return shapes
    return _transform(table, shapes, path, source)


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
    outside = (np.abs(lon) > 180).any(axis=1) | (np.abs(lat) > 90).any(axis=1)
    unsettled = ((lat < south) | (lat > north)).all()
    fits_swapped = ((lon >= south) & (lon <= north) & (np.abs(lat) <= 180)).all()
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


def _shape_column(table: pd.DataFrame) -> tuple[str | None, str | None]:
    if "geo" in table.attrs:  # GeoParquet, where no CRS means degrees and a null one unknown
        geo = json.loads(table.attrs["geo"])
        column = geo["primary_column"]
        crs = geo["columns"][column].get("crs", "EPSG:4326")
        return column.lower(), json.dumps(crs) if isinstance(crs, dict) else crs
    for alias in SHAPE_NAMES:
        column = find_column(table, alias)
        if column and table[column].dtype == object:
            first = table[column].dropna()[:20]
            if not shapely.is_missing(_parse_shapes(first)[0]).all():
                return column, table.attrs.get("crs")
    return None, table.attrs.get("crs")


def _parse_shapes(cells: pd.Series) -> tuple[Geometries, str | None]:
    """Shapes from WKT, WKB or GeoJSON, None where broken, and the CRS that PostGIS puts first."""
    given = cells.notna().to_numpy()
    shapes, srid = np.full(len(cells), None), None
    first = cells[given].iloc[0] if given.any() else None
    if not isinstance(first, str | bytes):
        return shapes, srid
    if isinstance(first, bytes) or re.fullmatch(r"0[01][\da-fA-F]+", first):
        shapes[given] = shapely.from_wkb(cells[given].to_numpy(), on_invalid="fix")
        srid = max(shapely.get_srid(shapes[given][:1])[0], 0)
    elif first.startswith("{"):
        shapes[given] = shapely.from_geojson(cells[given].to_numpy(), on_invalid="ignore")
    else:
        if stated := re.match(r"SRID=(\d+);", first):
            srid, cells = stated[1], cells.str.replace(r"^SRID=\d+;", "", regex=True)
        shapes[given] = shapely.from_wkt(cells[given].to_numpy(), on_invalid="fix")
    return shapes, f"EPSG:{srid}" if srid else None


def _points(table: pd.DataFrame, path: FilePath) -> tuple[Geometries, list[str]]:
    """Points from coordinates, None where one is empty, and the columns used."""
    faults, axes = Faults(), []
    used = _coordinate_columns(table)
    for column, letters in zip(used, ("EWO", "NS"), strict=False):
        with faults.gathered():
            axes.append(_coordinates(table, column, path, letters))
    faults.raise_any()
    if not used:
        axes, used = _paired_coordinates(table, path)
    if not used:
        return np.full(len(table), None), []
    x, y = axes
    return np.where(np.isnan(x + y), np.array(None), shapely.points(x, y)), used


def _coordinate_columns(table: pd.DataFrame) -> list[str]:
    def ending_in(word: str) -> str | None:  # such as KoboToolbox's _gps_latitude
        found = [name for name in table.columns if name_key(without_unit(name)).endswith(word)]
        return found[0] if len(found) == 1 else None

    pairs = [
        (find_column(table, *xs, any_unit=True), find_column(table, *ys, any_unit=True))
        for xs, ys in ((LON_NAMES, LAT_NAMES), (X_NAMES, Y_NAMES))
    ]
    pairs.insert(1, (ending_in("longitude"), ending_in("latitude")))
    found = [[x, y] for x, y in pairs if x and y]
    filled = [pair for pair in found if table[pair].notna().any(axis=None)]
    return next(iter(filled + found), [])


def _coordinates(table: pd.DataFrame, column: str, path: FilePath, letters: str) -> Floats:
    """A column of numbers, or of angles such as 2°46'30"N whose hemisphere is one of `letters`."""
    if table[column].dtype != object:
        return numbers(table, column, path)
    angles = np.array([_angle(str(cell), letters) for cell in table[column]], dtype=float)
    values = angles.copy()
    values[np.isnan(angles)] = numbers(table[np.isnan(angles)], column, path)
    return values


def _angle(text: str, letters: str) -> float:
    match = _ANGLE.fullmatch(text.upper().replace("D", "d").replace("M", "m"))
    if not match or not re.search("[°º:NSEWO]", text.upper()):
        return np.nan
    before, *parts, after = match.groups()
    degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in parts)
    side = before + after
    if side not in ("", "-", *letters) or max(minutes, seconds) > 60:
        return np.nan
    return (degrees + minutes / 60 + seconds / 3600) * (-1 if side and side in "-SWO" else 1)


def _paired_coordinates(table: pd.DataFrame, path: FilePath) -> tuple[list[Floats], list[str]]:
    for alias in PAIR_NAMES:
        column = find_column(table, alias)
        if column is None:
            continue
        pairs = table[column].astype(str).str.extract(_PAIR).to_numpy(dtype=float)
        broken = np.isnan(pairs[:, 0]) & table[column].notna().to_numpy()
        if np.isnan(pairs).all():
            continue
        if broken.any():
            cause, remedy = "is not a position", "write latitude and longitude as in 2.775, 32.299"
            raise InputError(cell_fault(table, column, path, broken, cause, remedy))
        warn_data(f"{path}: column {column!r} was read as latitude first, then longitude")
        return [pairs[:, 1], pairs[:, 0]], [column]
    return [], []
