"""Putting all of their rows into layers that GDAL has defined."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import shapely
from adbc_driver_sqlite import dbapi

from detailnet.arrays import Geometries
from detailnet.geopackage.blobs import geometry_blobs
from detailnet.geopackage.rtree import packed_rtree

ID, GEOMETRY = "fid", "geom"


class Rows(NamedTuple):
    """A layer as pandas' arrays of numbers or text, and its shapes if it has any."""

    length: int
    columns: dict[str, Any]
    shapes: Geometries | None


def fill(path: Path, layers: Mapping[str, Rows]) -> None:
    """Replace the rows of these layers, with their spatial indexes, extents and counts."""
    if not layers:
        return
    try:
        with dbapi.connect(str(path.absolute()), autocommit=True) as file, file.cursor() as sql:
            # A failed file is thrown away whole, and a finished one is flushed by its folder.
            for statement in ("PRAGMA journal_mode = OFF", "PRAGMA synchronous = OFF", "BEGIN"):
                sql.execute(statement).fetchall()
            for name, rows in layers.items():
                with _without_triggers(sql, name):
                    _fill_layer(sql, name, rows)
            sql.execute("COMMIT")
    except dbapi.Error as error:
        raise OSError(str(error)) from error


@contextmanager
def _without_triggers(sql: dbapi.Cursor, table: str) -> Iterator[None]:
    """They keep the index and the count row by row, with functions that only a GIS has."""
    listing = "SELECT name, sql FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ?"
    triggers = sql.execute(listing, (table,)).fetchall()
    for name, _ in triggers:
        sql.execute(f"DROP TRIGGER {_quoted(name)}")
    yield
    for _, definition in triggers:
        sql.execute(definition)


def _fill_layer(sql: dbapi.Cursor, name: str, rows: Rows) -> None:
    columns = {ID: np.arange(1, rows.length + 1)}
    columns |= {heading: _as_arrow(values) for heading, values in rows.columns.items()}
    if rows.shapes is not None:
        bounds = shapely.bounds(rows.shapes)
        asked = "SELECT srs_id FROM gpkg_geometry_columns WHERE table_name = ?"
        ((srs_id,),) = sql.execute(asked, (name,)).fetchall()
        columns[GEOMETRY] = geometry_blobs(rows.shapes, bounds, srs_id)
        _index(sql, name, bounds)
    _replace_rows(sql, name, columns)
    counting = "UPDATE gpkg_ogr_contents SET feature_count = ? WHERE table_name = ?"
    sql.execute(counting, (rows.length, name))


def _index(sql: dbapi.Cursor, name: str, bounds: np.ndarray) -> None:
    placed = np.flatnonzero(~np.isnan(bounds[:, 0]))
    if not len(placed):
        return
    bounds, prefix = bounds.T.take(placed, axis=1), f"rtree_{name}_{GEOMETRY}"
    sql.execute(
        "UPDATE gpkg_contents SET min_x = ?, min_y = ?, max_x = ?, max_y = ? WHERE table_name = ?",
        (*bounds[:2].min(axis=1).tolist(), *bounds[2:].max(axis=1).tolist(), name),
    )
    asked = f"SELECT length(data) FROM {_quoted(f'{prefix}_node')} WHERE nodeno = 1"
    ((node_bytes,),) = sql.execute(asked).fetchall()
    for suffix, columns in packed_rtree(placed + 1, bounds, node_bytes).items():
        _replace_rows(sql, f"{prefix}_{suffix}", columns)


def _replace_rows(sql: dbapi.Cursor, name: str, columns: Mapping[str, Any]) -> None:
    sql.execute(f"DELETE FROM {_quoted(name)}")
    headings, marks = ", ".join(map(_quoted, columns)), ", ".join("?" * len(columns))
    table = pa.table(dict(columns))
    sql.executemany(f"INSERT INTO {_quoted(name)} ({headings}) VALUES ({marks})", table)


def _as_arrow(values: Any) -> Any:
    if not isinstance(values, pd.arrays.NumpyExtensionArray):
        return pa.array(values)
    values = np.asarray(values)
    try:
        return pa.array(values, pa.string() if values.dtype == object else None, from_pandas=True)
    except pa.ArrowTypeError:  # numbers among the text
        return pa.array(pd.array(values, dtype="string[pyarrow]"))


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
