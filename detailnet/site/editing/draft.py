"""A sketch in metres, as tables on which lines and drops can be worked out."""

from collections.abc import Sequence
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
    types = {"lon": float, "lat": float, "rating_kva": float, "demand_kwh": float}
    types |= {"locked": bool, "connected": bool, "id": np.int64 if kind is Customer else object}
    columns = {
        name: pd.Series([getattr(part, name) for part in parts], dtype=types.get(name, object))
        for name in kind.model_fields
    }
    return pd.DataFrame(columns)


def as_records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Rows as Python's own values, with None for what is missing."""
    columns = [np.where(cells.isna(), None, cells.to_numpy(object)) for _, cells in table.items()]
    return [dict(zip(table.columns, row, strict=True)) for row in zip(*columns, strict=True)]


@dataclass(frozen=True)
class Draft:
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
    def of(cls, sketch: Sketch, meters: pd.DataFrame, projection: Projection) -> "Draft":
        """A tap becomes a mark on the node at its place, or on a new MV pole."""
        nodes = as_table(sketch.nodes, Node)
        xy = np.column_stack(projection.to_metres(nodes["lon"], nodes["lat"]))
        is_tap, row = (nodes["kind"] == "tap").to_numpy(), np.arange(len(nodes))
        for tap in np.flatnonzero(is_tap):
            gap_m = np.where(is_tap, np.inf, np.hypot(*(xy - xy[tap]).T))
            row[tap] = gap_m.argmin() if gap_m.min() <= SAME_PLACE_M else tap
        kept = row == np.arange(len(row))
        place = pd.Series((np.cumsum(kept) - 1)[row], nodes["id"])
        nodes = nodes.assign(
            x=xy[:, 0], y=xy[:, 1], is_tapped=np.isin(range(len(row)), row[is_tap])
        )
        nodes.loc[is_tap, ["id", "kind", "level", "locked"]] = [None, "pole", "mv", False]
        lines = as_table(sketch.lines, Line)
        lines = lines.assign(**{end: place[lines[end]].to_numpy() for end in ("start", "end")})
        customers = as_table(sketch.customers, Customer).set_index("id").loc[meters["building_id"]]
        is_wanted, poles = (
            customers["connected"].to_numpy(),
            place[(nodes["kind"] == "pole").values],
        )
        pole_of = np.where(is_wanted, customers["pole"].map(poles).fillna(-1), -1).astype(np.int64)
        homes = np.ascontiguousarray(meters[["x", "y"]], dtype=float)
        is_pinned = customers["locked"].to_numpy() & (pole_of >= 0)
        return cls(nodes[kept].reset_index(drop=True), lines, homes, pole_of, is_wanted, is_pinned)

    def to_sketch(self, before: Sketch, meters: pd.DataFrame, projection: Projection) -> Sketch:
        """With names for its new nodes, and the taps, customers and areas of `before`."""
        nodes = self.nodes.assign(level=np.where(self.carries_lv, "lv", "mv").astype(object))
        names, taken = nodes["id"].to_numpy(object, copy=True), {node.id for node in before.nodes}
        for (kind, level), own in nodes[nodes["id"].isna()].groupby(["kind", "level"]):
            fresh = free_names(kind, level, taken)
            names[own.index] = [next(fresh) for _ in own.index]
        lon, lat = projection.to_degrees(*self.xy.T)
        is_new = nodes["lon"].isna()
        nodes = nodes.assign(
            id=names, lon=nodes["lon"].mask(is_new, lon), lat=nodes["lat"].mask(is_new, lat)
        )
        lines = self.lines.assign(start=names[self.edges[:, 0]], end=names[self.edges[:, 1]])
        pole = dict(zip(meters["building_id"], np.append(names, None)[self.pole_of], strict=True))
        return Sketch.model_validate(
            {
                "nodes": as_records(nodes[list(Node.model_fields)])
                + [node for node in before.nodes if node.kind == "tap"],
                "lines": as_records(lines),
                "customers": [
                    each.model_copy(update={"pole": pole.get(each.id)}) for each in before.customers
                ],
                "keep_out": before.keep_out,
            }
        )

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

    def adding_nodes(self, xy: Floats, **columns: Any) -> "Draft":
        new = _filled({"x": xy[:, 0], "y": xy[:, 1]}, _NEW_NODE | columns)
        return replace(self, nodes=stack([self.nodes, new])) if len(xy) else self

    def adding_lines(self, edges: Ints, **columns: Any) -> "Draft":
        new = _filled({"start": edges[:, 0], "end": edges[:, 1]}, _NEW_LINE | columns)
        return replace(self, lines=stack([self.lines, new])) if len(edges) else self

    def keeping_lines(self, kept: Bools) -> "Draft":
        return self if kept.all() else replace(self, lines=self.lines[kept].reset_index(drop=True))

    def keeping_nodes(self, kept: Bools) -> "Draft":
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

    def with_wiring(self, wiring: Wiring, is_free: Bools) -> "Draft":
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
        own = self.nodes.take(np.r_[np.arange(count), shared])
        nodes = make_nodes(np.arange(len(own)), **own[["x", "y", "kind", "rating_kva"]])
        lines = make_lines(
            from_node=edges[:, 0], to_node=edges[:, 1], **self.lines[["level", "conductor"]]
        )
        names = [*own["id"][:count], *(f"{name}{MV_SUFFIX}" for name in own["id"][count:])]
        built = lines[~self.at_level("none")].reset_index(drop=True)
        return Network(nodes.assign(name=np.array(names, dtype=object)), built)


def _filled(columns: dict[str, np.ndarray], others: dict[str, Any]) -> pd.DataFrame:
    rows = len(next(iter(columns.values())))
    for name, value in others.items():
        dtype = object if value is None or isinstance(value, str) else np.asarray(value).dtype
        columns[name] = pd.Series(np.full(rows, value, dtype=dtype), dtype=dtype)
    return pd.DataFrame(columns)
