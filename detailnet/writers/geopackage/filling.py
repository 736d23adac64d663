"""Putting their rows into empty layers that GDAL has defined."""

import sqlite3
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from detailnet.core.arrays import Geometries, Ints
from detailnet.writers.geopackage.btree import fill_table
from detailnet.writers.geopackage.columns import Column, column_of, geometry_column
from detailnet.writers.geopackage.rtree import packed_rtree

ID, GEOMETRY = "fid", "geom"

_Table = tuple[Ints, list[Column]]


class Rows(NamedTuple):
    """A layer as pandas' arrays of numbers or text, with its flat shapes if it has any."""

    length: int
    columns: dict[str, Any]
    shapes: Geometries | None = None
    geometry_type: str | None = None


def fill(path: Path, layers: Mapping[str, Rows]) -> None:
    """Add the rows of these layers, with their spatial indexes, extents and counts."""
    for name, rows in layers.items():
        try:
            with closing(sqlite3.connect(path, isolation_level=None)) as sql:
                sql.execute("PRAGMA synchronous = OFF")  # the finished file is flushed
                if sql.execute("PRAGMA auto_vacuum").fetchone()[0]:  # a user's setting of GDAL
                    sql.executescript("PRAGMA auto_vacuum = NONE; VACUUM")
                tables = _described(sql, name, rows)
                roots = dict(sql.execute("SELECT name, rootpage FROM sqlite_master"))
        except sqlite3.DatabaseError as error:
            raise OSError(str(error)) from error
        with path.open("r+b") as file:
            for table, (ids, columns) in tables.items():
                fill_table(file, roots[table], ids, columns)


def _described(sql: sqlite3.Connection, name: str, rows: Rows) -> dict[str, _Table]:
    """Enter a layer's count and extent, and return its table and those of its index."""
    ids, tables = np.arange(1, rows.length + 1), {}
    columns = {heading: column_of(values) for heading, values in rows.columns.items()}
    sql.execute("INSERT INTO sqlite_sequence VALUES (?, ?)", (name, rows.length))
    counting = "UPDATE gpkg_ogr_contents SET feature_count = ? WHERE table_name = ?"
    sql.execute(counting, (rows.length, name))
    if rows.shapes is not None:
        asked = "SELECT srs_id FROM gpkg_geometry_columns WHERE table_name = ?"
        (srs_id,), bounds = sql.execute(asked, (name,)).fetchone(), shapely.bounds(rows.shapes)
        points = bounds[:, :2] if rows.geometry_type == "Point" else None
        columns[GEOMETRY] = geometry_column(rows.shapes, points, srs_id)
        bounds, index = np.ascontiguousarray(bounds.T), f"rtree_{name}_{GEOMETRY}"
        sql.execute(
            "UPDATE gpkg_contents SET min_x = ?, min_y = ?, max_x = ?, max_y = ? "
            "WHERE table_name = ?",
            (*bounds[:2].min(axis=1).tolist(), *bounds[2:].max(axis=1).tolist(), name),
        )
        nodes = f"{index}_node".replace('"', '""')
        (node_bytes,) = sql.execute(f'SELECT length(data) FROM "{nodes}"').fetchone()
        for part, (keys, column) in packed_rtree(ids, bounds, node_bytes).items():
            tables[f"{index}_{part}"] = keys, [column]
    headings = sql.execute("SELECT name FROM pragma_table_info(?) WHERE cid > 0", (name,))
    return {name: (ids, [columns[heading] for (heading,) in headings]), **tables}
