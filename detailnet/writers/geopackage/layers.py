"""Layers and plain tables into one GeoPackage.

GDAL defines every layer and writes the small ones. It takes 4 microseconds a row and holds the GIL,
so the rows of the large ones are filled in afterwards.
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

from detailnet.writers.geopackage.filling import GEOMETRY, ID, Rows, fill

MOST_ROWS_FOR_GDAL = 50_000  # about what it writes while a kernel is being loaded
_GEOMETRY_TYPES = {"buildings": "Point", "nodes": "Point", "lines": "LineString"}


def write_layers(layers: Mapping[str, pd.DataFrame], path: Path) -> None:
    """Write layers and plain tables into one GeoPackage."""
    geopackage_writer(layers, path)()


def geopackage_writer(layers: Mapping[str, pd.DataFrame], path: Path) -> Callable[[], None]:
    """Begin `write_layers` in a new file, and return the rest as a job that touches no table."""
    large: dict[str, Rows] = {}
    for name, layer in layers.items():
        if len(layer) > MOST_ROWS_FOR_GDAL and (rows := _plain_rows(layer)):
            large[name] = rows
            _write_with_gdal(layer.iloc[:0], path, name, rows.geometry_type)
        elif len(layer.columns):
            _write_with_gdal(layer, path, name, _GEOMETRY_TYPES.get(name))
    return partial(fill, path, large)


def _plain_rows(layer: pd.DataFrame) -> Rows | None:
    """None for what no plan has and only GDAL can store, such as dates, heights or empty shapes."""
    columns, shapes, geometry_type = dict(layer.items()), None, None
    if isinstance(layer, gpd.GeoDataFrame):
        shapes = np.asarray(columns.pop(layer.active_geometry_name).array)
        kinds = pd.unique(shapely.get_type_id(shapes))
        is_flat = (shapely.get_coordinate_dimension(shapes) == 2).all()
        if not is_flat or shapely.is_empty(shapes).any():
            return None
        geometry_type = shapes[0].geom_type if len(kinds) == 1 else "Unknown"
    for name, column in columns.items():
        is_plain = column.dtype in (object, "string") or column.dtype.kind in "bif"
        if not is_plain or not isinstance(name, str) or name.lower() in (ID, GEOMETRY):
            return None
    arrays = {name: column.array for name, column in columns.items()}
    return Rows(len(layer), arrays, shapes, geometry_type)


def _write_with_gdal(layer: pd.DataFrame, path: Path, name: str, geometry_type: str | None) -> None:
    text = {column: "string[pyarrow]" for column in layer if layer[column].dtype == object}
    try:
        pyogrio.write_dataframe(
            layer.astype(text, copy=False),
            path,
            layer=name,
            geometry_type=geometry_type,
            promote_to_multi=False,
            use_arrow=True,
            dataset_options={"VERSION": "1.3"},  # older QGIS warns of 1.4
        )
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise OSError(str(error)) from error
