"""Putting all of their rows into layers that GDAL has defined."""

from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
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

GEOMETRY = "geom"


class Rows(NamedTuple):
    """A layer as pandas' arrays of numbers or text, and its shapes if it has any."""

    columns: dict[str, Any]
    shapes: Geometries | None


class _Content(NamedTuple):
    tables: dict[str, Any]  # in Arrow: the layer's own, and those of its index
    extent: list[float] | None


def fill(path: Path, layers: Mapping[str, Rows]) -> None:
    """Replace the rows of these layers, with their spatial indexes, extents and counts."""
    if not layers:
        return
    try:
        with dbapi.connect(str(path.absolute()), autocommit=True) as file, file.cursor() as sql:
            # A failed file is thrown away whole, and a finished one is flushed by its folder.
            for statement in ("PRAGMA journal_mode = OFF", "PRAGMA synchronous = OFF", "BEGIN"):
                sql.execute(statement).fetchall()
            with ThreadPoolExecutor(1) as ahead:  # SQLite takes one writer, so spare it the rest
                contents = [
                    ahead.submit(_content, name, rows, _storage(sql, name))
                    for name, rows in layers.items()
                ]
                for name in layers:
                    with _without_triggers(sql, name):
                        _put(sql, name, contents.pop(0).result())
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


def _storage(sql: dbapi.Cursor, name: str) -> tuple[int, int] | None:
    """A layer's code for its CRS and the bytes in a node of its index. None for a plain table."""
    asked = "SELECT srs_id FROM gpkg_geometry_columns WHERE table_name = ?"
    if not (found := sql.execute(asked, (name,)).fetchall()):
        return None
    asked = f"SELECT length(data) FROM {_quoted(_index_table(name, 'node'))}"
    return found[0][0], sql.execute(asked).fetchall()[0][0]


def _content(name: str, rows: Rows, storage: tuple[int, int] | None) -> _Content:
    columns = {heading: _as_arrow(values) for heading, values in rows.columns.items()}
    tables, extent = {name: columns}, None
    if rows.shapes is not None and storage:
        (srs_id, node_bytes), bounds = storage, shapely.bounds(rows.shapes)
        columns[GEOMETRY] = geometry_blobs(rows.shapes, bounds, srs_id)
        if len(placed := np.flatnonzero(~np.isnan(bounds[:, 0]))):
            bounds = bounds.T.take(placed, axis=1)
            extent = [*bounds[:2].min(axis=1).tolist(), *bounds[2:].max(axis=1).tolist()]
            for part, index in packed_rtree(placed + 1, bounds, node_bytes).items():
                tables[_index_table(name, part)] = index
    return _Content({table: pa.table(own) for table, own in tables.items()}, extent)


def _put(sql: dbapi.Cursor, name: str, content: _Content) -> None:
    sql.execute("DELETE FROM sqlite_sequence WHERE name = ?", (name,))  # so rows count from 1
    for table, rows in content.tables.items():
        sql.execute(f"DELETE FROM {_quoted(table)}")
        sql.adbc_ingest(table, rows, mode="append")
    counting = "UPDATE gpkg_ogr_contents SET feature_count = ? WHERE table_name = ?"
    sql.execute(counting, (len(content.tables[name]), name))
    if content.extent:
        corners = "min_x = ?, min_y = ?, max_x = ?, max_y = ?"
        sql.execute(
            f"UPDATE gpkg_contents SET {corners} WHERE table_name = ?", (*content.extent, name)
        )


def _index_table(layer: str, part: str) -> str:
    return f"rtree_{layer}_{GEOMETRY}_{part}"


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
