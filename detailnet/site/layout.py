"""One settlement's poles, spans and service drops, named and ordered for a construction crew."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.sparse import coo_matrix, csr_matrix
from scipy.sparse.csgraph import depth_first_order, dijkstra

from detailnet.core.arrays import Bools, Floats, Ints
from detailnet.core.projection import Projection
from detailnet.planning.plan import Plan

_PREFIXES = {
    "pole": "P",
    "transformer": "T",
    "plant": "Plant ",
    "retired_plant": "Old plant ",
    "tap": "Tap ",
    "junction": "J",
    "settlement": "Centre ",
}
_FEEDS_LV = ("transformer", "plant", "retired_plant")


@dataclass(frozen=True, eq=False)
class SiteLayout:
    """What is drawn for one settlement, in EPSG:4326.

    Attributes
    ----------
    poles
        Its nodes, and the ends of its lines, in walking order from the source: the plan's columns
        with `name`, `lon`, `lat`, `drops`, `fed_from` (the name of the node before it), and
        `source_m` along the line: on LV from the transformer or plant, on MV from the plant or the
        tap. Where voltages were solved, `drop_share`, its `limit_share` and `within_limit`.
    spans
        Its lines in the same order, with `from_name` and `to_name`.
    buildings
        The plan's columns with `lon`, `lat`, `pole` (a name) and `drop_m`; empty without a pole.
    plots
        The land for its plant.
    survey
        What a surveyor must check, with `lon`, `lat`, `from_name` and `to_name`.
    """

    poles: gpd.GeoDataFrame
    spans: gpd.GeoDataFrame
    buildings: gpd.GeoDataFrame
    plots: gpd.GeoDataFrame
    survey: gpd.GeoDataFrame

    def drop_lines(self) -> gpd.GeoDataFrame:
        """The buildings that have a pole, each as a line from it."""
        wired, position = self.buildings[self.buildings["pole"].notna()], ["lon", "lat"]
        feet = self.poles.set_index("name").loc[wired["pole"], position]
        ends = np.stack([feet.to_numpy(float), wired[position].to_numpy(float)], axis=1)
        return wired.set_geometry(shapely.linestrings(ends), crs=wired.crs)


def layout_of(plan: Plan, settlement_id: int | str) -> SiteLayout:
    """Cut one settlement out of a plan's layers."""
    spans, buildings, plots, survey = (
        layer[layer["settlement_id"] == settlement_id]
        for layer in (plan.lines, plan.buildings, plan.plots, plan.survey)
    )
    # A building at its edge may hang on a neighbour's pole.
    ends = np.r_[spans["from_node"], spans["to_node"], buildings["node_id"].dropna().astype(int)]
    is_own = (plan.nodes["settlement_id"] == settlement_id) | plan.nodes["node_id"].isin(ends)
    poles = plan.nodes[is_own].assign(source_m=_source_m(plan)[is_own]).set_index("node_id")
    order, before = _walk(poles, spans)
    poles = poles.assign(before=np.where(before < 0, -1, poles.index[before])).iloc[order]
    names = _names(poles, settlement_id)
    poles = poles.assign(
        name=names,
        lon=poles.geometry.x,
        lat=poles.geometry.y,
        fed_from=poles.pop("before").map(names),
        drops=buildings["node_id"].value_counts().reindex(poles.index, fill_value=0).astype(int),
    )
    poles = _with_limits(poles, plan)
    buildings = _with_drops(buildings, poles, projection_of(plan))
    lon, lat = shapely.get_coordinates(shapely.centroid(survey.geometry.to_numpy())).T
    named = {f"{end}_name": survey[f"{end}_node"].map(names) for end in ("from", "to")}
    survey = survey.assign(lon=lon, lat=lat, **named).reset_index(drop=True)
    return SiteLayout(poles.reset_index(), _in_order(spans, names), buildings, plots, survey)


def projection_of(plan: Plan) -> Projection:
    """The metres in which a plan was made."""
    if plan.cost_raster is not None:
        return Projection(plan.cost_raster.crs)
    if len(plan.buildings):
        return Projection.around(*shapely.get_coordinates(plan.buildings.geometry.to_numpy()).T)
    return Projection.around(plan.settlements["lon"], plan.settlements["lat"])


def _graph(node_ids: pd.Index, lines: pd.DataFrame, size: int) -> csr_matrix:
    ends = [node_ids.get_indexer(lines[end]) for end in ("from_node", "to_node")]
    length_m = np.maximum(lines["length_m"].to_numpy(float), 1e-9)  # a zero would be no edge
    return coo_matrix((length_m, ends), shape=(size, size)).tocsr()


def _source_m(plan: Plan) -> Floats:
    """Over the whole plan, since a feeder may pass through other settlements."""
    nodes, is_lv = plan.nodes, plan.lines["level"] == "lv"

    def from_nearest(lines: pd.DataFrame, sources: Bools) -> Floats:
        if not sources.any():
            return np.full(len(nodes), np.nan)
        graph = _graph(pd.Index(nodes["node_id"]), lines, len(nodes))
        found = dijkstra(graph, directed=False, indices=np.flatnonzero(sources), min_only=True)
        return np.where(np.isfinite(found), found, np.nan)

    return np.where(
        nodes["level"] == "lv",
        from_nearest(plan.lines[is_lv], nodes["kind"].isin(_FEEDS_LV).to_numpy()),
        from_nearest(plan.lines[~is_lv], nodes["kind"].isin(("plant", "tap")).to_numpy()),
    )


def _walk(poles: pd.DataFrame, spans: pd.DataFrame) -> tuple[Ints, Ints]:
    """Rows depth first, each tree from its node nearest the source, and the row before each."""
    count = len(poles)
    graph = _graph(poles.index, spans, count)
    left, before, order = np.ones(count, dtype=bool), np.full(count, -1), [np.zeros(0, dtype=int)]
    roots = np.lexsort((poles["source_m"], poles["level"] == "lv"))
    while left.any():
        tree, previous = depth_first_order(graph, roots[left[roots]][0], directed=False)
        left[tree], before[tree[1:]] = False, previous[tree[1:]]
        order.append(tree)
    return np.concatenate(order), before


def _names(poles: pd.DataFrame, settlement_id: int | str) -> pd.Series:
    """P1, P2, ... for LV poles, M1 for MV poles and T1 for transformers; or the user's own."""
    prefix = poles["kind"].map(_PREFIXES).astype(object)
    prefix[(poles["kind"] == "pole") & (poles["level"] == "mv")] = "M"
    prefix[(poles["settlement_id"] != settlement_id) & (poles["kind"] != "tap")] = "Feeder "
    if "name" in poles:  # so the rest belong to the plan's line, and must not take the same names
        prefix = ("Line " + prefix)[poles["name"].isna()]
    groups = prefix.groupby(prefix)
    alone = prefix.str.endswith(" ") & (groups.transform("size") == 1)
    names = (prefix + (groups.cumcount() + 1).astype(str)).mask(alone, prefix.str.strip())
    return (
        poles["name"].astype(object).combine_first(names)[poles.index] if "name" in poles else names
    )


def _with_limits(poles: gpd.GeoDataFrame, plan: Plan) -> gpd.GeoDataFrame:
    limits = plan.scenario.distribution.max_voltage_drop, plan.scenario.routing.max_voltage_drop
    drop, limit = 1 - poles["voltage_pu"].astype(float), np.where(poles["level"] == "lv", *limits)
    within = (drop <= limit * (1 + 1e-4)).astype("boolean").mask(drop.isna())
    return poles.assign(drop_share=drop, limit_share=limit, within_limit=within)


def _in_order(spans: gpd.GeoDataFrame, names: pd.Series) -> gpd.GeoDataFrame:
    ends = np.array([names.index.get_indexer(spans[end]) for end in ("from_node", "to_node")])
    near, far = np.sort(ends, axis=0)
    named = spans.assign(from_name=names.to_numpy()[near], to_name=names.to_numpy()[far])
    return named.iloc[np.argsort(far, kind="stable")].reset_index(drop=True)


def _with_drops(
    buildings: gpd.GeoDataFrame, poles: pd.DataFrame, projection: Projection
) -> gpd.GeoDataFrame:
    pole = poles[["name", "lon", "lat"]].reindex(buildings["node_id"].fillna(-1).to_numpy(int))
    lon, lat = buildings.geometry.x.to_numpy(), buildings.geometry.y.to_numpy()
    drop_m = np.hypot(
        *np.subtract(projection.to_metres(lon, lat), projection.to_metres(pole["lon"], pole["lat"]))
    )
    drop_m[pole["name"].isna()] = np.nan
    with_drops = buildings.assign(lon=lon, lat=lat, pole=pole["name"].to_numpy(), drop_m=drop_m)
    return with_drops.reset_index(drop=True)
