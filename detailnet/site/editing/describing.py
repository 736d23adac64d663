"""A sketch's parts with the figures of its plan, whose nodes have a `name`."""

import geopandas as gpd
import pandas as pd
import shapely

from detailnet.site.editing.draft import as_table
from detailnet.site.editing.sketch import Customer, Line, Node, Sketch
from detailnet.technologies import STANDALONES


def sketch_ids(nodes: gpd.GeoDataFrame) -> pd.Series:
    """By `node_id`, each node's name. An MV pole that carries LV goes by its LV name."""
    places = shapely.get_coordinates(nodes["geometry"].to_numpy()) @ [1, 1j]
    table = pd.DataFrame(nodes[["node_id", "name", "kind", "level"]]).assign(place=places)
    hosts = table[(table["kind"] == "pole") & (table["level"] == "lv")].drop_duplicates("place")
    is_mv_pole = (table["kind"] == "pole") & (table["level"] == "mv")
    host = table["place"].map(hosts.set_index("place")["name"]).where(is_mv_pole).astype(object)
    return host.where(host.notna(), table["name"].astype(object)).set_axis(table["node_id"])


def describe_nodes(
    sketch: Sketch, nodes: gpd.GeoDataFrame, buildings: pd.DataFrame
) -> pd.DataFrame:
    drops = nodes["node_id"].map(buildings["node_id"].value_counts())
    built = nodes.assign(sized_kva=nodes["rating_kva"], drops=drops).dropna(subset="name")
    shown = built.set_index("name").filter(
        ["voltage_pu", "sized_kva", "loading", "pole_class", "drops"]
    )
    table = as_table(sketch.nodes, Node).join(shown[~shown.index.duplicated()], on="id")
    return table.assign(drops=table["drops"].fillna(0).astype(int))


def describe_lines(sketch: Sketch, nodes: gpd.GeoDataFrame, lines: pd.DataFrame) -> pd.DataFrame:
    name = sketch_ids(nodes)
    ends = [lines[end].map(name).astype(object) for end in ("from_node", "to_node")]
    built = lines.assign(sized_conductor=lines["conductor"], level=lines["level"].astype(object))
    shown = built.filter(["level", "sized_conductor", "length_m", "loading", "fuse_a"])
    both_ways = pd.concat([shown.assign(start=a, end=b) for a, b in (ends, ends[::-1])])
    return as_table(sketch.lines, Line).merge(both_ways, "left", ["start", "end", "level"])


def describe_customers(sketch: Sketch, buildings: pd.DataFrame) -> pd.DataFrame:
    """A hut is `connected` if its meter is."""
    built, table = buildings.set_index("building_id"), as_table(sketch.customers, Customer)
    table = table.join(built.filter(["voltage_pu", "phase", "drop_m", "served_by"]), on="id")
    return table.assign(connected=~table["id"].map(built["technology"]).isin(STANDALONES))
