"""Layers and plain tables into one GeoPackage."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd
import pyogrio
import pyogrio.errors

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


def write_layers(layers: Mapping[str, pd.DataFrame], path: Path) -> None:
    """Write layers and plain tables into one GeoPackage."""
    for name, layer in layers.items():
        if not len(layer.columns):
            continue
        text = {column: "string[pyarrow]" for column in layer if layer[column].dtype == object}
        try:
            pyogrio.write_dataframe(
                layer.astype(text),
                path,
                layer=name,
                geometry_type=_GEOMETRY_TYPES.get(name),
                promote_to_multi=False,
                use_arrow=True,
                dataset_options={"VERSION": "1.3"},  # older QGIS warns of 1.4
            )
        except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
            raise OSError(str(error)) from error
