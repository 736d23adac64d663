"""What a layout costs, its voltages, and the limits that it breaks."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import shapely

from detailnet.core.network import stack
from detailnet.distribution.electrical.limits import TOLERANCE, meter_check
from detailnet.planning.plan import Plan
from detailnet.site.editing.describing import (
    describe_customers,
    describe_lines,
    describe_nodes,
    sketch_ids,
)
from detailnet.site.editing.draft import as_records
from detailnet.site.editing.sketch import Sketch

_BROKEN_TYPES = {
    **dict.fromkeys(("limit", "place", "node", "start"), "object"),
    "customer": "Int64",
    **dict.fromkeys(("lon", "lat", "value", "allowed"), "float"),
    "problem": "object",
}
_NONE_BROKEN = pd.DataFrame(columns=list(_BROKEN_TYPES)).astype(_BROKEN_TYPES)
_ON_LINES = ("lv_span_m", "mv_span_m", "lv_loading", "mv_loading", "fuse_a", "load_a")
# The surveyor's findings that break a rule, with the remedy. The others are only to be looked at.
_REMEDIES = {
    "line_in_no_go": "it passes over land to keep out of; lead it round, or seek a wayleave",
    "pole_not_clear": "it {}; move it",
    "mv_near_roof": "MV {}; move the line, or use covered conductor",
    "plot_not_clear": "{}; move the plant",
}


@dataclass(frozen=True, repr=False, eq=False)
class Evaluation:
    """Hold what `Village.evaluate` and `Village.optimise` find.

    Attributes
    ----------
    sketch
        The layout with all that it lacked.
    changes
        Each `figure` with its `unit`, the `plan`'s value, the `revised` one and the `change`.
    broken
        A row for each place at which a `limit` is broken: the `place` in words; its `node`, for a
        line also its `start`, and for a drop its `customer`; `lon` and `lat`; the `value` and the
        most `allowed`; and the `problem` with its remedy.
    notes
        What was added or repaired.
    plan
        A plan of this settlement alone, whose nodes have the sketch's ids as their `name`.
    plan_cost
        The whole bill of the plan's own design.

    Examples
    --------
    See `Village`.
    """

    sketch: Sketch
    changes: pd.DataFrame
    broken: pd.DataFrame
    notes: list[str]
    plan: Plan
    plan_cost: float

    @property
    def cost(self) -> float:
        """The whole bill, with the plant, the connections and the markups."""
        return float(self.plan.bill["total"].sum())

    @property
    def nodes(self) -> pd.DataFrame:
        """The sketch's, with `voltage_pu`, `sized_kva`, `loading`, `pole_class` and `drops`."""
        return describe_nodes(self.sketch, self.plan.nodes, self.plan.buildings)

    @property
    def lines(self) -> pd.DataFrame:
        """The sketch's that are built, with `sized_conductor`, `length_m`, `loading`, `fuse_a`."""
        lines = describe_lines(self.sketch, self.plan.nodes, self.plan.lines)
        return lines[lines["level"] != "none"]

    @property
    def customers(self) -> pd.DataFrame:
        """The sketch's, with `voltage_pu`, `phase`, `drop_m` and, for a hut, `served_by`."""
        return describe_customers(self.sketch, self.plan.buildings)

    def to_dict(self) -> dict[str, Any]:
        """Give all that a map of the layout shows, in values that JSON can hold."""
        plan, rules = self.plan, self.plan.scenario.distribution
        feeder = plan.lines.geometry[plan.lines["level"] == "extension"]
        plots = [shapely.get_coordinates(plot).tolist() for plot in plan.plots.geometry]
        tables = {name: getattr(self, name) for name in ("nodes", "lines", "customers", "broken")}
        return {
            "currency": plan.scenario.costs.currency,
            "cost": self.cost,
            "plan_cost": self.plan_cost,
            "figures": as_records(self.changes),
            **{name: as_records(table) for name, table in tables.items()},
            "keep_out": [area.model_dump(mode="json") for area in self.sketch.keep_out],
            "plot": plots[0] if plots else None,
            "feeder": [shapely.get_coordinates(line).tolist() for line in feeder],
            "limits": {
                "lowest_meter_pu": 1 - rules.max_meter_drop,
                "lowest_pole_pu": 1 - rules.max_voltage_drop,
                "max_span_m": rules.max_span_m,
                "max_drop_m": rules.max_drop_m,
            },
            "notes": self.notes,
        }

    def __repr__(self) -> str:
        currency = self.plan.scenario.costs.currency
        return f"<Evaluation: {self.cost:,.0f} {currency}, {len(self.broken):,} broken limits>"


def place_broken(found: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    """All broken limits: those `found` in sizing, and those that the finished plan shows.

    `found` has each one's node by `name`, and its `customer` or -1.
    """
    found = found[found["limit"] != "meter_drop"]  # the grid's real voltage is known only now
    parts = [
        part
        for part in (_low_meters(plan), _at_rows(found, plan), _ground_faults(plan))
        if len(part)
    ]
    if not parts:
        return _NONE_BROKEN.copy()
    table = stack(part.reindex(columns=list(_BROKEN_TYPES)) for part in parts)
    node, start, customer = (
        table[name].fillna(-1).to_numpy(np.int64) for name in ("node", "start", "customer")
    )
    at_nodes, at_homes = (
        shapely.get_coordinates(layer.geometry.to_numpy()) for layer in (plan.nodes, plan.buildings)
    )
    place = (at_nodes[node] + at_nodes[np.where(start < 0, node, start)]) / 2
    home = pd.Index(plan.buildings["building_id"]).get_indexer(customer)
    place = np.where(home[:, None] < 0, place, at_homes[home])
    place = np.where(table[["lon", "lat"]].isna(), place, table[["lon", "lat"]].to_numpy(float))
    names = np.append(sketch_ids(plan.nodes), np.array(None))
    words = [_in_words(*each) for each in zip(names[node], names[start], customer, strict=True)]
    table = table.assign(
        place=words,
        node=names[node],
        start=names[start],
        customer=pd.arrays.IntegerArray(customer, customer < 0),
        lon=place[:, 0],
        lat=place[:, 1],
    )
    return table.astype(_BROKEN_TYPES)


def _at_rows(found: pd.DataFrame, plan: Plan) -> pd.DataFrame:
    """With each one's `node`, and a line's `start`, as rows of the plan's nodes."""
    if found.empty:
        return found
    row = {name: place for place, name in enumerate(plan.nodes["name"].tolist())}
    node = np.array([row[name] for name in found["name"].tolist()])
    inside, feeding = plan.lines[plan.lines["level"] != "extension"], np.full(len(plan.nodes), -1)
    feeding[inside["to_node"].to_numpy(np.int64)] = inside["from_node"]
    return found.assign(
        node=node, start=np.where(found["limit"].isin(_ON_LINES), feeding[node], -1)
    )


def _in_words(node: str, start: str | None, customer: int) -> str:
    if customer >= 0:
        return f"customer {customer} on {node}"
    return f"span {start} to {node}" if start else node


def _low_meters(plan: Plan) -> pd.DataFrame:
    buildings, most = plan.buildings, plan.scenario.distribution.max_meter_drop
    node = buildings["node_id"].to_numpy(np.int64, na_value=-1)
    meter_pu, ids = buildings["voltage_pu"].to_numpy(float), buildings["building_id"].to_numpy()
    check = meter_check(node, meter_pu, ids, most)
    low = check.value > check.allowed * (1 + TOLERANCE)
    if not low.any():
        return _NONE_BROKEN
    figures = {"node": node[low], "customer": ids[low], "value": check.value[low]}
    return pd.DataFrame(
        {"limit": check.limit, **figures, "allowed": check.allowed, "problem": check.words}
    )


def _ground_faults(plan: Plan) -> pd.DataFrame:
    survey, is_own = plan.survey, plan.nodes["name"].notna().to_numpy()
    ruled = _REMEDIES.keys() - (() if plan.scenario.distribution.clear_mv else ("mv_near_roof",))
    start = survey["from_node"].to_numpy(np.int64)
    is_fault = survey["finding"].isin(ruled) & (survey["level"] != "extension") & is_own[start]
    if not is_fault.any():
        return _NONE_BROKEN
    survey, start = survey[is_fault], start[is_fault]
    end, words = survey["to_node"].fillna(-1).to_numpy(np.int64), survey[["finding", "note"]]
    lon, lat = shapely.get_coordinates(survey.geometry.to_numpy()).T
    return pd.DataFrame(
        {
            "limit": survey["finding"].to_numpy(object),
            "node": np.where(end < 0, start, end),
            "start": np.where(end < 0, -1, start),
            "lon": lon,
            "lat": lat,
            "problem": [_REMEDIES[finding].format(note) for finding, note in words.to_numpy()],
        }
    )
