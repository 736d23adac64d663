"""Layers and plain tables into one GeoPackage.

GDAL defines every layer and writes the small ones. It takes 4 microseconds a row and holds the GIL,
so the rows of the large ones are filled in through SQLite.
"""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pyogrio.errors
import shapely

from detailnet.geopackage.filling import GEOMETRY, Rows, fill

MOST_CELLS_FOR_GDAL = 100_000
_GEOMETRY_TYPES = {"buildings": "Point", "nodes": "Point", "lines": "LineString"}


def write_layers(layers: Mapping[str, pd.DataFrame], path: Path) -> None:
    """Write layers and plain tables into one GeoPackage."""
    geopackage_writer(layers, path)()


def geopackage_writer(layers: Mapping[str, pd.DataFrame], path: Path) -> Callable[[], None]:
    """Begin `write_layers`, and return the rest as a job that does not touch the tables."""
    large: dict[str, Rows] = {}
    for name, layer in layers.items():
        if layer.size > MOST_CELLS_FOR_GDAL and (rows := _plain_rows(layer)):
            large[name], layer = rows, layer.iloc[_one_of_each_type(rows)]
        if len(layer.columns):
            _write_with_gdal(layer, path, name)
    return partial(fill, path, large)


def _plain_rows(layer: pd.DataFrame) -> Rows | None:
    """None if a column is of a kind that GDAL stores in a way of its own, such as dates."""
    columns = dict(layer.items())
    shapes = None
    if isinstance(layer, gpd.GeoDataFrame):
        shapes = np.asarray(columns.pop(layer.active_geometry_name).array)
    for name, column in columns.items():
        is_plain = column.dtype in (object, "string") or column.dtype.kind in "bif"
        if not is_plain or not isinstance(name, str) or name.lower() in ("fid", GEOMETRY):
            return None
    return Rows({name: column.array for name, column in columns.items()}, shapes)


def _one_of_each_type(rows: Rows) -> list[int]:
    """Rows from which GDAL infers the same geometry type as from all."""
    if rows.shapes is None:
        return [0]
    kinds = 2 * shapely.get_type_id(rows.shapes) + shapely.has_z(rows.shapes)
    return [int((kinds == kind).argmax()) for kind in pd.unique(kinds)]


def _write_with_gdal(layer: pd.DataFrame, path: Path, name: str) -> None:
    text = {column: "string[pyarrow]" for column in layer if layer[column].dtype == object}
    try:
        pyogrio.write_dataframe(
            layer.astype(text, copy=False),
            path,
            layer=name,
            geometry_type=_GEOMETRY_TYPES.get(name),
            promote_to_multi=False,
            use_arrow=True,
            dataset_options={"VERSION": "1.3"},  # older QGIS warns of 1.4
        )
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise OSError(str(error)) from error
