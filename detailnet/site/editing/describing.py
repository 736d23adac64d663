"""A sketch's parts with the figures of its plan, whose nodes have a `name`."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from detailnet.core.arrays import Ints
from detailnet.site.editing.draft import as_table
from detailnet.site.editing.sketch import Customer, Line, Node, Sketch
from detailnet.technologies import STANDALONES

# By their names in a plan.
_OF_NODES = {"voltage_pu": "voltage_pu", "rating_kva": "sized_kva"}
_OF_NODES |= {"loading": "loading", "pole_class": "pole_class"}
_OF_LINES = {"conductor": "sized_conductor", "length_m": "length_m"}
_OF_LINES |= {"loading": "loading", "fuse_a": "fuse_a"}
_OF_CUSTOMERS = {name: name for name in ("voltage_pu", "phase", "drop_m", "served_by")}


def sketch_ids(nodes: gpd.GeoDataFrame) -> np.ndarray:
    """Each node's name, or None. An MV pole that carries LV goes by its LV name."""
    places = (shapely.get_coordinates(nodes["geometry"].to_numpy()) @ [1, 1j]).tolist()
    names = nodes["name"].to_numpy(object, copy=True, na_value=None)
    is_pole, is_lv = nodes["kind"].to_numpy() == "pole", nodes["level"].to_numpy() == "lv"
    hosts = {places[row]: names[row] for row in np.flatnonzero(is_pole & is_lv)}
    for row in np.flatnonzero(is_pole & ~is_lv):
        names[row] = hosts.get(places[row], names[row])
    return names


def describe_nodes(
    sketch: Sketch, nodes: gpd.GeoDataFrame, buildings: pd.DataFrame
) -> pd.DataFrame:
    row = {name: place for place, name in enumerate(nodes["name"].tolist())}
    rows = np.array([row.get(node.id, -1) for node in sketch.nodes], dtype=np.int64)
    pole = pd.Index(nodes["node_id"]).get_indexer(buildings["node_id"].dropna())
    drops = np.bincount(pole[pole >= 0], minlength=len(nodes) + 1)[rows]
    return _with_figures(as_table(sketch.nodes, Node), nodes, rows, _OF_NODES).assign(drops=drops)


def describe_lines(sketch: Sketch, nodes: gpd.GeoDataFrame, lines: pd.DataFrame) -> pd.DataFrame:
    name = dict(zip(nodes["node_id"].tolist(), sketch_ids(nodes), strict=True))
    built = zip(*(lines[own].tolist() for own in ("from_node", "to_node", "level")), strict=True)
    row = {
        (frozenset((name[a], name[b])), level): place for place, (a, b, level) in enumerate(built)
    }
    rows = np.array([row.get((one.ends, one.level), -1) for one in sketch.lines], dtype=np.int64)
    return _with_figures(as_table(sketch.lines, Line), lines, rows, _OF_LINES)


def describe_customers(sketch: Sketch, buildings: pd.DataFrame) -> pd.DataFrame:
    """A hut is `connected` if its meter is."""
    table = as_table(sketch.customers, Customer)
    rows = pd.Index(buildings["building_id"]).get_indexer(table["id"])
    is_alone = buildings["technology"].isin(STANDALONES).to_numpy()
    table["connected"] = np.where(rows < 0, table["connected"], ~is_alone[rows])
    return _with_figures(table, buildings, rows, _OF_CUSTOMERS)


def _with_figures(
    table: pd.DataFrame, built: pd.DataFrame, rows: Ints, names: dict[str, str]
) -> pd.DataFrame:
    """With the columns that `built` has, from these rows of it; empty for -1."""
    figures = {
        shown: built[own].array.take(rows, allow_fill=True)
        for own, shown in names.items()
        if own in built
    }
    return pd.concat([table, pd.DataFrame(figures, table.index)], axis=1)
