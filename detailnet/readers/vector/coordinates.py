"""Where a table's rows are: from its coordinates, or from a column of shapes."""

import json
import re
from functools import partial

import numpy as np
import pandas as pd
import shapely

from detailnet.core.arrays import Floats, Geometries
from detailnet.core.encodings import FilePath
from detailnet.errors import InputError, first_few, warn_data
from detailnet.readers.column_use import recorded
from detailnet.readers.tabular.columns import (
    Faults,
    cell_fault,
    find_column,
    is_text,
    missing_fault,
    name_key,
    numbers,
)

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

_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([NSEW-]?)\s*{_PART}\s*(?:[°ºd: ]\s*(?:{_PART}\s*(?:['\u2032\u2019m: ]\s*"
    rf"(?:{_PART}\s*(?:[\"\u2033\u201d]|'')?)?)?)?)?\s*([NSEWO]?)"
)
_PAIR = r"^[(\[]?\s*([-+]?\d+\.\d+)[\s,;]+([-+]?\d+\.\d+)(?:[\s,;]+[-\d.]+){0,2}\s*[)\]]?$"
# A survey app's point: latitude, longitude, height and accuracy.
_GEOPOINT = r"-?\d+\.\d+ -?\d+\.\d+ -?[\d.]+ [\d.]+"
# Where the phone was when the form was opened, which need not be the place that it describes.
_OF_THE_PHONE = re.compile("startgeopoint|backgroundgeopoint|startlocation")
_AXIS_IN_A_NAME = r"longitude|latitude|(?<![a-z])(?:lon|long|lng|lat)(?![a-z])"
_OPEN_BUILDINGS = ("latitude", "longitude", "area_in_meters", "confidence", "geometry")
_PLUS_CODE = r"[2-9C-X]{8}\+[2-9C-X]{2,}"


def with_known_header(table: pd.DataFrame) -> pd.DataFrame:
    """Name the columns of an Open Buildings tile, of polygons or points, that has no header."""
    width = len(table.columns)
    if list(table.columns) != [f"column_{place + 1}" for place in range(width)] or table.empty:
        return table
    if width not in (5, 6) or not re.fullmatch(_PLUS_CODE, str(table.iloc[0, -1])):
        return table
    return table.set_axis([*_OPEN_BUILDINGS[: width - 1], "full_plus_code"], axis=1)


def table_shapes(table: pd.DataFrame, path: FilePath) -> tuple[Geometries, str | None, list[str]]:
    """Each row's shape, the CRS that the table states, and the columns that they came from.

    A column of shapes wins over coordinates, which stand in where it is empty.
    """
    column, stated = _shape_column(table, path)
    if column is None or _is_assigned(table, *LON_NAMES, *X_NAMES, *PAIR_NAMES):
        shapes, used = _points(table, path)
        if not used:
            names = "longitude and latitude (or x and y), or geometry if it holds WKT"
            raise InputError(missing_fault(table, path, "each row's position", names))
        return shapes, stated, used
    shapes, srid = _parse_shapes(table[column], path)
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
    for other in filter(None, (find_column(table, *names) for names in (LON_NAMES, LAT_NAMES))):
        recorded(other).note = f"the shapes in {column!r} give the position"
    return shapes, stated or srid, [column]


def _is_assigned(table: pd.DataFrame, *names: str) -> bool:
    return not {*map(name_key, names)}.isdisjoint(map(name_key, table.attrs.get("assigned", ())))


def _shape_column(table: pd.DataFrame, path: FilePath) -> tuple[str | None, str | None]:
    if "geo" in table.attrs:  # GeoParquet, where no CRS means degrees and a null one unknown
        geo = json.loads(table.attrs["geo"])
        column = geo["primary_column"]
        crs = geo["columns"][column].get("crs", "EPSG:4326")
        return column.lower(), json.dumps(crs) if isinstance(crs, dict) else crs
    for alias in SHAPE_NAMES:
        column = find_column(table, alias)
        if column is None:
            continue
        first = table[column][table[column].notna().argmax() :][:20] if len(table) else None
        if first is None or not shapely.is_missing(_parse_shapes(first, path)[0]).all():
            return column, table.attrs.get("crs")
    return None, table.attrs.get("crs")


def _parse_shapes(cells: pd.Series, path: FilePath) -> tuple[Geometries, str | None]:
    """Shapes from WKT, WKB or GeoJSON, None where broken, and the CRS that PostGIS puts first."""
    given = cells.notna().to_numpy()
    shapes, srid = np.full(len(cells), None), None
    written = cells.to_numpy()[given]
    if not len(written) or not isinstance(written[0], str | bytes):
        return shapes, None
    if isinstance(written[0], bytes) or re.fullmatch(r"0[01][\da-fA-F]+", written[0]):
        parse = partial(shapely.from_wkb, on_invalid="fix")
    elif written[0].startswith("{"):
        parse = partial(shapely.from_geojson, on_invalid="ignore")
    else:
        parse = partial(shapely.from_wkt, on_invalid="fix")
        if stated := re.match(r"SRID=(\d+);", written[0]):
            srid, written = int(stated[1]), cells[given].str.removeprefix(stated[0]).to_numpy()
    try:
        with np.errstate(invalid="ignore"):
            shapes[given] = parse(written)
    except NotImplementedError as error:
        raise InputError(f"{path} has curved shapes; export them as straight segments") from error
    srid = srid or shapely.get_srid(shapes[given.argmax()])
    return shapes, f"EPSG:{srid}" if srid > 0 else None


def _points(table: pd.DataFrame, path: FilePath) -> tuple[Geometries, list[str]]:
    """Points from coordinates, None where one is empty, and the columns used."""
    faults, axes = Faults(), []
    used = [] if _is_assigned(table, *PAIR_NAMES) else _coordinate_columns(table, path)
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


def _coordinate_columns(table: pd.DataFrame, path: FilePath) -> list[str]:
    degrees, plane = (
        [find_column(table, *names, any_unit=True) or "" for names in axes]
        for axes in ((LON_NAMES, LAT_NAMES), (X_NAMES, Y_NAMES))
    )

    def is_filled(pair: list[str]) -> bool:
        return all(pair) and bool(table[pair].notna().any(axis=None))

    if _is_assigned(table, *X_NAMES) and all(plane):
        return plane
    if is_filled(degrees):
        return degrees
    pairs = [pair for pair in _named_pairs(table) if is_filled(pair)]
    if len(pairs) != 1 and is_filled(plane):
        return plane
    if pairs:
        return _only_position(pairs, path)
    return next((pair for pair in (degrees, plane) if all(pair)), [])


def _named_pairs(table: pd.DataFrame) -> list[list[str]]:
    """Columns whose names differ only in the axis, such as KoboToolbox's _gps_latitude."""
    axes: dict[str, dict[bool, str]] = {}
    for name in table.columns:
        if found := re.findall(_AXIS_IN_A_NAME, name):
            rest = name_key(re.sub(_AXIS_IN_A_NAME, "", name))
            axes.setdefault(rest, {})[found[-1].startswith("lat")] = name
    return [[pair[False], pair[True]] for pair in axes.values() if len(pair) == 2]


def _geopoint_columns(table: pd.DataFrame, path: FilePath) -> list[str]:
    found = [
        [name]
        for name, cells in table.items()
        if is_text(cells)
        and (first := cells.dropna().iloc[:1].tolist())
        and re.fullmatch(_GEOPOINT, str(first[0]))
    ]
    return _only_position(found, path) if found else []


def _only_position(candidates: list[list[str]], path: FilePath) -> list[str]:
    """The one set of columns that says where a row is."""
    surveyed = [each for each in candidates if not _OF_THE_PHONE.search(name_key(each[0]))]
    if len(surveyed or candidates) > 1:
        listed = first_few(" with ".join(map(repr, each)) for each in candidates)
        ours = "longitude and latitude" if len(candidates[0]) == 2 else "geopoint"
        raise InputError(
            f"{path}: several columns could be the position ({listed}); assign {ours} in "
            "inputs.columns, or remove the others"
        )
    chosen = (surveyed or candidates)[0]
    if len(candidates) > 1:
        warn_data(
            f"{path}: positions were taken from {' and '.join(map(repr, chosen))}, not from where "
            "the form was opened; inputs.columns can choose others"
        )
    return chosen


def _coordinates(table: pd.DataFrame, column: str, path: FilePath, letters: str) -> Floats:
    """A column of numbers, or of angles such as 2°46'30"N whose hemisphere is one of `letters`."""
    if not is_text(table[column]):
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
    named = (find_column(table, alias) for alias in PAIR_NAMES)
    first = find_column(table, *PAIR_NAMES)
    for column in filter(None, (first, *named)) if first else _geopoint_columns(table, path):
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
