"""A settlement's part of a plan: its own network as a sketch, and the line that feeds it."""

from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from detailnet.core.arrays import Floats
from detailnet.core.network import Network, make_bill, make_lines, make_nodes
from detailnet.core.projection import Projection
from detailnet.planning.plan import Plan
from detailnet.planning.solve.extension import Caps, Extender
from detailnet.planning.solve.supply import Lines, Supply
from detailnet.site.editing.describing import sketch_ids
from detailnet.site.editing.draft import SAME_PLACE_M, as_records
from detailnet.site.editing.sketch import Sketch, free_names
from detailnet.site.inputs import Origin, with_customers
from detailnet.site.layout import SiteLayout
from detailnet.technologies import STANDALONES

_EXTENSION = " (extension)"


def planned_sketch(plan: Plan, layout: SiteLayout, origin: Origin | None = None) -> Sketch:
    """A settlement's `layout` in a plan. `origin` gives the classes that its buildings lack."""
    if origin is not None and "customer_class" not in layout.buildings:
        layout = replace(layout, buildings=with_customers(layout.buildings, origin.buildings))
    return _sketch_of(layout, _taps_of(layout, plan.lines))


def _sketch_of(layout: SiteLayout, taps: Floats) -> Sketch:
    """The network inside a settlement, in the plan's order. `taps` are in degrees.

    On the grid, MV keeps its conductors, since they were chosen for the whole feeder.
    """
    spans = layout.spans[layout.spans["level"] != "extension"]
    poles = pd.DataFrame(layout.poles).sort_values("node_id")
    is_inside = poles["name"].isin([*spans["from_name"], *spans["to_name"]]) | (poles["drops"] > 0)
    poles = _before_the_grid(poles[is_inside & (spans["level"] == "lv").any()], spans)
    name = pd.Series(sketch_ids(poles), poles["name"], object)
    poles = poles[poles["name"] == name.to_numpy()]
    nodes = poles.assign(id=poles["name"], level=poles["level"].mask(poles["kind"] != "pole", "lv"))
    lines = spans.assign(start=spans["from_name"].map(name), end=spans["to_name"].map(name))
    is_kept = (lines["level"] == "mv") & (len(taps) > 0)
    lines = lines.assign(conductor=lines["conductor"].where(is_kept)).dropna(
        subset=["start", "end"]
    )
    buildings = layout.buildings
    customers = buildings.assign(
        id=buildings["building_id"],
        connected=~buildings["technology"].isin(STANDALONES),
        pole=buildings["pole"].map(name),
    )
    names = free_names("tap", "mv", set(name))
    return Sketch.model_validate(
        {
            "nodes": as_records(nodes[["id", "kind", "lon", "lat", "level"]])
            + [
                {"id": next(names), "kind": "tap", "lon": lon, "lat": lat, "level": "mv"}
                for lon, lat in taps.tolist()
            ],
            "lines": as_records(lines[["start", "end", "level", "conductor"]]),
            "customers": as_records(
                customers[["id", "lon", "lat", "customer_class", "demand_kwh", "connected", "pole"]]
            ),
        }
    )


def _taps_of(layout: SiteLayout, plan_lines: pd.DataFrame) -> Floats:
    """Where the plan's lines between settlements meet this one's own network. [degrees]"""
    ends = ["from_node", "to_node"]
    inside = layout.spans.loc[layout.spans["level"] != "extension", ends].to_numpy()
    between = plan_lines.loc[plan_lines["level"] == "extension", ends].to_numpy()
    is_tap = layout.poles["node_id"].isin(np.intersect1d(inside, between))
    return np.unique(layout.poles.loc[is_tap, ["lon", "lat"]].to_numpy(float), axis=0)


def _before_the_grid(poles: pd.DataFrame, spans: pd.DataFrame) -> pd.DataFrame:
    """A mini-grid that the grid takes over is edited as it is first built: with its plant."""
    is_retired = poles["kind"] == "retired_plant"
    is_plant = is_retired & (poles["level"] == "mv")
    if len(beside := poles["name"][is_retired & ~is_plant]):
        ends = spans[["from_name", "to_name"]]
        is_plant = poles["name"].isin(ends[ends.isin(list(beside)).any(axis=1)].stack())
        is_plant &= ~is_retired
    kind = poles["kind"].where(poles["kind"].isin(["transformer", "plant"]), "pole")
    return poles.assign(kind=kind.mask(is_plant, "plant"))[is_plant | ~is_retired]


@dataclass(frozen=True)
class PlannedFeeder:
    """A grid village's part of the lines between settlements, which an edit leaves as planned."""

    row: pd.Series
    bill: pd.DataFrame
    nodes: pd.DataFrame  # the plan's on MV, with `x` and `y`
    lines: gpd.GeoDataFrame

    @classmethod
    def of(
        cls, row: pd.Series, bill: pd.DataFrame, layout: SiteLayout, projection: Projection
    ) -> "PlannedFeeder":
        bill = bill[(bill["part"] == "extension") & (bill["component"] != "markup")]
        columns = {name: bill[name] for name in ("part", "unit", "quantity", "unit_price")}
        items = make_bill(settlement=0, item=bill["item"].str.removesuffix(_EXTENSION), **columns)
        nodes = pd.DataFrame(layout.poles[layout.poles["level"] == "mv"]).set_index("node_id")
        x, y = projection.to_metres(nodes["lon"], nodes["lat"])
        lines = layout.spans[layout.spans["level"] == "extension"]
        return cls(row, items, nodes.assign(x=x, y=y), lines)

    def joined_to(self, own: Network, projection: Projection) -> Network:
        """The village's network with these lines, and with the plan's voltages on its MV."""
        is_mv = (own.nodes["level"] == "mv").to_numpy()
        mv_xy, xy = own.nodes[["x", "y"]].to_numpy()[is_mv], self.nodes[["x", "y"]].to_numpy()
        voltage_pu = own.nodes["voltage_pu"].to_numpy(copy=True)
        if (is_known := self.nodes["voltage_pu"].notna().to_numpy()).any():
            nearest = KDTree(xy[is_known]).query(mv_xy)[1]
            voltage_pu[is_mv] = self.nodes["voltage_pu"].to_numpy(float)[is_known][nearest]
        own = Network(own.nodes.assign(voltage_pu=voltage_pu), own.lines)
        if self.lines.empty:
            return own

        ends = self.nodes.loc[np.unique(self.lines[["from_node", "to_node"]])]
        gap_m, nearest = KDTree(mv_xy).query(ends[["x", "y"]])
        is_outside = gap_m > SAME_PLACE_M
        ids = np.where(is_outside, own.new_ids(len(ends)), own.nodes.index[is_mv][nearest])
        kind = ends["kind"].where(ends["kind"].isin(["pole", "tap"]), "junction")
        kept = ends.assign(kind=kind).filter(["x", "y", "kind", "voltage_pu", "stays"])[is_outside]
        ids_of = pd.Series(ids, ends.index)
        lines = make_lines(
            **{end: ids_of[self.lines[end]].to_numpy() for end in ("from_node", "to_node")},
            **self.lines[["length_m", "weighted_m", "conductor", "loading", "loss_kw", "year"]],
            settlement=0,
            geometry=projection.shapes_to_metres(self.lines.geometry.to_numpy()),
        )
        return own.joined(Network(make_nodes(ids[is_outside], settlement=0, **kept), lines))


@dataclass(frozen=True)
class PlannedExtender(Extender):
    """Brings the grid by the plan's own line, in the first step that allows; with none, never."""

    feeder: PlannedFeeder | None = None

    def extend(
        self, supply: Supply, targets: pd.DataFrame, caps: Caps, year: int
    ) -> tuple[Network, Lines]:
        lines, feeder = Lines.none(1), self.feeder
        if feeder is None:
            return supply.grid, lines
        row = feeder.row
        table = lines.table.assign(loss_share=np.nan_to_num(row["extension_loss_share"]))
        if targets.empty or caps.connections <= 0:
            return supply.grid, replace(lines, table=table)
        table = table.assign(
            connected=True, length_m=row["extension_m"], charged_m=row["extension_charged_m"]
        )
        own = self._own_networks(supply.wired_if_on_grid)
        return feeder.joined_to(own, self.case.settlements.projection), Lines(table, feeder.bill)
