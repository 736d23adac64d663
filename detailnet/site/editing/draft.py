"""A sketch in metres, as tables on which lines and drops can be worked out."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel

from detailnet.core.arrays import Bools, Floats, Ints
from detailnet.core.kdtree import distances
from detailnet.core.network import Network, make_lines, make_nodes, stack
from detailnet.core.projection import Projection
from detailnet.distribution.search.wiring import FIXED, POLE, Wiring
from detailnet.site.editing.sketch import Customer, Line, Node, Sketch, free_names

SAME_PLACE_M = 0.5
MV_SUFFIX = " MV"  # a pole that carries both levels is two nodes of a network
_NEW_NODE = {"id": None, "kind": "pole", "lon": np.nan, "lat": np.nan, "level": "lv"}
_NEW_NODE |= {"locked": False, "rating_kva": np.nan, "is_tapped": False}
_NEW_LINE = {"level": "lv", "locked": False, "conductor": None}


def as_table(parts: Sequence[BaseModel], kind: type[BaseModel]) -> pd.DataFrame:
    """A sketch's nodes, lines or customers, with NaN for an open number and None for open text."""
    types: dict[str, type] = {"lon": float, "lat": float, "rating_kva": float, "demand_kwh": float}
    types |= {"locked": bool, "connected": bool, "id": np.int64 if kind is Customer else object}
    index, columns = pd.RangeIndex(len(parts)), {}
    for name in kind.model_fields:
        values = [getattr(part, name) for part in parts]
        cells: np.ndarray = np.array(values, dtype=types.get(name, object))
        columns[name] = pd.Series(cells, index, object) if cells.dtype == object else cells
    return pd.DataFrame(columns, index, copy=False)


def as_records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Rows as Python's own values, with None for what is missing."""
    cells, names = table.to_numpy(object), list(table.columns)
    rows = np.where(pd.isna(cells), np.array(None), cells).tolist()
    return [dict(zip(names, row, strict=True)) for row in rows]


@dataclass(frozen=True)
class WorkingLayout:
    """Nodes and lines are known by their rows, and meters by the rows of `homes`.

    `nodes` has a `Node`'s fields, `x`, `y`, and `is_tapped` where the plan's line meets it. A new
    node has no id, longitude or latitude. `lines` has a `Line`'s, with rows for `start` and `end`.
    """

    nodes: pd.DataFrame
    lines: pd.DataFrame
    homes: Floats
    pole_of: Ints  # -1 for none
    is_wanted: Bools  # the meters that are to be on the network
    is_pinned: Bools  # those that are to stay on their pole

    @classmethod
    def of(cls, sketch: Sketch, meters: pd.DataFrame, projection: Projection) -> "WorkingLayout":
        """A tap becomes a mark on the node at its place, or on a new MV pole."""
        nodes = as_table(sketch.nodes, Node)
        xy = np.column_stack(projection.to_metres(nodes["lon"], nodes["lat"]))
        is_tap, row = nodes["kind"].to_numpy() == "tap", np.arange(len(nodes))
        for tap in np.flatnonzero(is_tap):
            gap_m = np.where(is_tap, np.inf, np.hypot(*(xy - xy[tap]).T))
            row[tap] = gap_m.argmin() if gap_m.min() <= SAME_PLACE_M else tap
        kept = row == np.arange(len(row))
        place = dict(zip(nodes["id"], (np.cumsum(kept) - 1)[row].tolist(), strict=True))
        is_tapped = np.isin(range(len(row)), row[is_tap])
        nodes = nodes.assign(x=xy[:, 0], y=xy[:, 1], is_tapped=is_tapped)
        if is_tap.any():
            nodes.loc[is_tap, ["id", "kind", "level", "locked"]] = [None, "pole", "mv", False]
        lines = as_table(sketch.lines, Line)
        for end in ("start", "end"):
            lines[end] = np.array([place[name] for name in lines[end]], dtype=np.int64)
        by_id = {each.id: each for each in sketch.customers}
        customers = [by_id[own] for own in meters["building_id"].tolist()]
        is_wanted = np.array([each.connected for each in customers])
        poles = {node.id: place[node.id] for node in sketch.nodes if node.kind == "pole"}
        pole_of = np.where(is_wanted, [poles.get(each.pole or "", -1) for each in customers], -1)
        is_pinned = np.array([each.locked for each in customers]) & (pole_of >= 0)
        homes = np.column_stack([meters[axis].to_numpy(float) for axis in "xy"])
        return cls(nodes[kept].reset_index(drop=True), lines, homes, pole_of, is_wanted, is_pinned)

    def named(self, taken: Collection[str], projection: Projection) -> "WorkingLayout":
        """With an id, a longitude and a latitude for each new node."""
        is_new = self.nodes["id"].isna().to_numpy()
        if not is_new.any():
            return self
        names, level = self.nodes["id"].to_numpy(object, copy=True), self.levels
        kinds = list(zip(self.nodes["kind"], level, strict=True))
        fresh = {each: free_names(*each, taken) for each in set(kinds)}
        names[is_new] = [next(fresh[kinds[row]]) for row in np.flatnonzero(is_new)]
        lon, lat = self.nodes[["lon", "lat"]].to_numpy(float).T
        lon, lat = np.where(np.isnan(lon), projection.to_degrees(*self.xy.T), (lon, lat))
        return replace(self, nodes=self.nodes.assign(id=names, lon=lon, lat=lat))

    def to_sketch(self, before: Sketch, meters: pd.DataFrame) -> Sketch:
        """Once `named`: with the taps, customers and areas of `before`."""
        nodes, names = self.nodes.assign(level=self.levels), self.nodes["id"].to_numpy(object)
        lines = self.lines.assign(start=names[self.edges[:, 0]], end=names[self.edges[:, 1]])
        poles = np.append(names, np.array(None))[self.pole_of]
        pole = dict(zip(meters["building_id"].tolist(), poles, strict=True))
        taps = [node for node in before.nodes if node.kind == "tap"]
        return Sketch.model_validate(
            {
                "nodes": [*as_records(nodes[list(Node.model_fields)]), *taps],
                "lines": as_records(lines),
                "customers": [vars(c) | {"pole": pole.get(c.id)} for c in before.customers],
                "keep_out": before.keep_out,
            }
        )

    @property
    def levels(self) -> np.ndarray:
        return np.where(self.carries_lv, "lv", "mv").astype(object)

    @cached_property
    def xy(self) -> Floats:
        return np.column_stack([self.nodes[axis].to_numpy(float) for axis in "xy"])

    @cached_property
    def edges(self) -> Ints:
        return np.column_stack([self.lines[end].to_numpy(np.int64) for end in ("start", "end")])

    @cached_property
    def length_m(self) -> Floats:
        return distances(*self.xy[self.edges.T])

    @cached_property
    def is_source(self) -> Bools:
        return self.nodes["kind"].to_numpy(object) != "pole"

    @cached_property
    def has_drops(self) -> Bools:
        return self.marks(self.pole_of[self.pole_of >= 0])

    @cached_property
    def carries_lv(self) -> Bools:
        """Sources, poles with LV lines or drops, and poles for LV that have no MV."""
        is_meant = (self.nodes["level"].to_numpy(object) == "lv") & ~self.has_lines("mv")
        return self.is_source | self.has_lines("lv") | self.has_drops | is_meant

    @cached_property
    def is_held(self) -> Bools:
        """The nodes that are locked, or that something locked depends on."""
        held = self.marks(self.edges[self.lines["locked"].to_numpy(bool)])
        held |= self.marks(self.pole_of[self.is_pinned])
        return np.asarray(held | self.nodes["locked"] | self.nodes["is_tapped"], dtype=bool)

    def marks(self, rows: Ints) -> Bools:
        return np.bincount(rows.ravel(), minlength=len(self.nodes)) > 0

    def at_level(self, level: str) -> Bools:
        return self.lines["level"].to_numpy(object) == level

    def has_lines(self, level: str) -> Bools:
        return self.marks(self.edges[self.at_level(level)])

    def adding_nodes(self, xy: Floats, **columns: Any) -> "WorkingLayout":
        new = _filled({"x": xy[:, 0], "y": xy[:, 1]}, _NEW_NODE | columns)
        return replace(self, nodes=stack([self.nodes, new])) if len(xy) else self

    def adding_lines(self, edges: Ints, **columns: Any) -> "WorkingLayout":
        new = _filled({"start": edges[:, 0], "end": edges[:, 1]}, _NEW_LINE | columns)
        return replace(self, lines=stack([self.lines, new])) if len(edges) else self

    def keeping_lines(self, kept: Bools) -> "WorkingLayout":
        return self if kept.all() else replace(self, lines=self.lines[kept].reset_index(drop=True))

    def keeping_nodes(self, kept: Bools) -> "WorkingLayout":
        """The marked nodes, with the lines between them and the drops on them."""
        if kept.all():
            return self
        row = np.r_[np.where(kept, np.cumsum(kept) - 1, -1), -1]
        lines = self.lines.assign(start=row[self.edges[:, 0]], end=row[self.edges[:, 1]])
        lines = lines[kept[self.edges].all(axis=1)].reset_index(drop=True)
        nodes = self.nodes[kept].reset_index(drop=True)
        return replace(self, nodes=nodes, lines=lines, pole_of=row[self.pole_of])

    def wiring(self, edges: Ints, is_free: Bools) -> Wiring:
        """For a search that may change these edges, and the poles marked with their drops."""
        pole_of = np.where(np.r_[is_free, False][self.pole_of], self.pole_of, -1)
        settlement, role = np.zeros(len(self.xy), np.int64), np.where(is_free, POLE, FIXED)
        return Wiring(self.xy.copy(), settlement, role, edges, self.homes, pole_of)

    def with_wiring(self, wiring: Wiring, is_free: Bools) -> "WorkingLayout":
        """With what a search has made of `wiring`. Its fixed nodes may be in any order."""
        draft, is_new = self.keeping_nodes(~is_free), wiring.role != FIXED
        row = np.full(len(is_new) + 1, -1)
        row[np.flatnonzero(~is_new)[np.lexsort(wiring.xy[~is_new].T)]] = np.lexsort(draft.xy.T)
        row[:-1][is_new] = len(draft.nodes) + np.arange(is_new.sum())
        draft = draft.adding_nodes(wiring.xy[is_new])
        pole_of = np.where(wiring.pole_of >= 0, row[wiring.pole_of], draft.pole_of)
        return replace(draft, pole_of=pole_of).adding_lines(row[wiring.edges])

    def network(self) -> Network:
        """Its nodes in their order, then a second node for each pole that carries both levels."""
        shared = np.flatnonzero(self.has_lines("mv") & self.carries_lv & ~self.is_source)
        count, is_mv = len(self.nodes), self.at_level("mv")
        mv_node = np.arange(count)
        mv_node[shared] = count + np.arange(len(shared))
        edges = np.where(is_mv[:, None], mv_node[self.edges], self.edges)
        rows, is_built = np.r_[np.arange(count), shared], ~self.at_level("none")
        names = self.nodes["id"].to_numpy(object)[rows]
        names[count:] = [f"{name}{MV_SUFFIX}" for name in names[count:]]
        own = {name: self.nodes[name].to_numpy()[rows] for name in ("x", "y", "kind", "rating_kva")}
        lines = {name: self.lines[name].to_numpy()[is_built] for name in ("level", "conductor")}
        return Network(
            make_nodes(np.arange(len(rows)), **own, name=names),
            make_lines(from_node=edges[is_built, 0], to_node=edges[is_built, 1], **lines),
        )


def _filled(columns: dict[str, np.ndarray], others: dict[str, Any]) -> pd.DataFrame:
    rows = len(next(iter(columns.values())))
    for name, value in others.items():
        dtype = object if value is None or isinstance(value, str) else np.asarray(value).dtype
        columns[name] = pd.Series(np.full(rows, value, dtype=dtype), dtype=dtype)
    return pd.DataFrame(columns)
