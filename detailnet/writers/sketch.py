"""`layout.gpkg`: a village's layout, to be edited in a GIS and read back."""

import os
import tempfile
from os import PathLike
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from detailnet.core.locks import refuse_if_open
from detailnet.errors import OutputError
from detailnet.site.editing.describing import describe_customers, describe_lines, describe_nodes
from detailnet.site.editing.draft import as_table
from detailnet.site.editing.sketch import Customer, Line, Node, Sketch
from detailnet.writers.geopackage import write_layers


def save_sketch(sketch: Sketch, path: str | PathLike[str]) -> None:
    """Write a layout as a GeoPackage, whole or not at all, in place of any file of that name.

    Parameters
    ----------
    sketch
        As edited, or as `Village.evaluate` has completed it.
    path
        `Village.read` gives the same sketch back from it.

    Examples
    --------
    >>> save_sketch(Sketch(nodes=[{"id": "P1", "lon": 32.3, "lat": 2.7}]), "layout.gpkg")
    >>> gpd.read_file("layout.gpkg", layer="poles")["id"].tolist()
    ['P1']
    """
    path = Path(path)
    refuse_if_open(path)
    try:
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=path.parent) as folder:
            write_sketch(sketch, written := Path(folder) / "layout.gpkg")
            with written.open("rb+") as file:
                os.fsync(file.fileno())
            written.replace(path)
    except OSError as error:
        raise OutputError(f"could not write {path}: {error.strerror or error}") from error


def write_sketch(
    sketch: Sketch,
    path: Path,
    built: tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame] | None = None,
    broken: pd.DataFrame | None = None,
) -> None:
    """`built` holds the nodes, lines and buildings of its plan, whose figures are to look at."""
    nodes, lines = as_table(sketch.nodes, Node), as_table(sketch.lines, Line)
    customers = as_table(sketch.customers, Customer)
    if built is not None:
        nodes, lines = (
            describe_nodes(sketch, built[0], built[2]),
            describe_lines(sketch, *built[:2]),
        )
        customers = describe_customers(sketch, built[2]).assign(connected=customers["connected"])
    layers = {} if broken is None else {"broken": _as_points(broken)}
    place = nodes.set_index("id")[["lon", "lat"]]
    ends = np.stack([place.loc[lines[end]].to_numpy() for end in ("start", "end")], axis=1)
    areas = pd.DataFrame({"id": pd.Series([area.id for area in sketch.keep_out], dtype=object)})
    layers = {
        "poles": _as_points(nodes),
        "lines": _as_layer(lines, shapely.linestrings(ends)),
        "customers": _as_points(customers.rename(columns={"id": "building_id"})),
        "keep_out": _as_layer(areas, [area.shape for area in sketch.keep_out]),
        **layers,
    }
    write_layers(layers, path)


def _as_points(table: pd.DataFrame) -> gpd.GeoDataFrame:
    points = shapely.points(table[["lon", "lat"]].to_numpy(float))
    return _as_layer(table.drop(columns=["lon", "lat"]), points)


def _as_layer(table: pd.DataFrame, shapes: object) -> gpd.GeoDataFrame:
    return gpd.GeoDataFrame(table, geometry=gpd.GeoSeries(shapes, table.index), crs="EPSG:4326")
