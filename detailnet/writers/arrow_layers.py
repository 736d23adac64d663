"""Tables and layers as batches of Arrow rows, which is how GDAL takes them fastest."""

import json
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import shapely

from detailnet.core.arrays import Geometries
from detailnet.writers.gdal_process import OPTIONS_KEY

ROWS_PER_BATCH = 65_536
# What GDAL spends on a row, and on a shape with its place in the index, in the time of one number.
ROW_WORK, SHAPE_WORK = 10, 50
_GEOMETRY_TYPES = {
    "buildings": "Point",
    "nodes": "Point",
    "lines": "LineString",
    "plots": "Polygon",
    "survey": "Point",
    "poles": "Point",
    "customers": "Point",
    "broken": "Point",
    "keep_out": "Polygon",
}
_WKB_POINT = np.dtype([("is_little_endian", "u1"), ("type", "<u4"), ("xy", "<f8", 2)])


@dataclass(frozen=True)
class ArrowLayer:
    """A layer that any thread may read. Its shapes are encoded only as a batch is asked for."""

    columns: pa.Table
    shapes: Geometries | None
    options: dict[str, str]

    @classmethod
    def of(cls, name: str, layer: pd.DataFrame) -> "ArrowLayer":
        shapes, options = None, {"layer": name}
        if isinstance(layer, gpd.GeoDataFrame):
            shapes = layer.geometry.to_numpy()
            options |= {
                "geometry_name": layer.geometry.name,
                "geometry_type": _GEOMETRY_TYPES.get(name) or _common_type(shapes),
                "crs": layer.crs and layer.crs.to_string(),
            }
        columns = {
            column: _as_arrow(values)
            for column, values in layer.items()
            if column != options.get("geometry_name")
        }
        return cls(pa.table(columns), shapes, options)

    @property
    def rows(self) -> int:
        return len(self.columns if self.shapes is None else self.shapes)

    @property
    def work(self) -> int:
        """About how long it takes to write, in the time of one number."""
        for_shape = 0 if self.shapes is None else SHAPE_WORK
        return self.rows * (ROW_WORK + len(self.columns.schema) + for_shape)

    def batches(self) -> pa.RecordBatchReader:
        schema = self._rows_from(self.rows).schema.with_metadata(
            {OPTIONS_KEY: json.dumps(self.options)}
        )
        parts = map(self._rows_from, range(0, self.rows, ROWS_PER_BATCH))
        return pa.RecordBatchReader.from_batches(
            schema, (batch for part in parts for batch in part.combine_chunks().to_batches())
        )

    def _rows_from(self, first: int) -> pa.Table:
        part = self.columns.slice(first, ROWS_PER_BATCH)
        columns = dict(zip(part.column_names, part.columns, strict=True))
        if self.shapes is not None:
            wkb = _as_wkb(self.shapes[first : first + ROWS_PER_BATCH])
            columns[self.options["geometry_name"]] = wkb
        return pa.table(columns)


def _as_arrow(values: pd.Series) -> pa.Array:
    """Objects of any kind become text."""
    if values.dtype != object:
        return pa.array(values, from_pandas=True)
    try:
        return pa.array(values, pa.large_string(), from_pandas=True)
    except (pa.ArrowInvalid, pa.ArrowTypeError):
        return pa.array(values.astype("string[pyarrow]"), from_pandas=True)


def _common_type(shapes: Geometries) -> str:
    kinds, first = np.unique(shapely.get_type_id(shapes), return_index=True)
    first = first[kinds != shapely.GeometryType.MISSING]
    return shapes[first[0]].geom_type if len(first) == 1 else "Unknown"


def _as_wkb(shapes: Geometries) -> pa.Array:
    """Points are records of one size, which NumPy makes ten times as fast as GEOS."""
    are_points = (shapely.get_type_id(shapes) == shapely.GeometryType.POINT).all()
    if not are_points or len(xy := shapely.get_coordinates(shapes)) < len(shapes):
        return pa.array(shapely.to_wkb(shapes), pa.binary())
    points = np.ones(len(xy), _WKB_POINT)
    points["xy"] = xy
    records = [None, pa.py_buffer(points.tobytes())]
    return pa.Array.from_buffers(pa.binary(points.itemsize), len(xy), records).cast(pa.binary())
