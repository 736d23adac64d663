"""The map of a whole plan."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from detailnet.core.arrays import Bools
from detailnet.planning.plan import Plan
from detailnet.report.map.layers import (
    NEAR_M_PER_PX,
    Layer,
    building_layer,
    context_layers,
    map_of,
    network_layers,
    path_layer,
    point_layer,
    survey_layers,
    technology_looks,
)
from detailnet.report.style import DROP, MUTED, PLOT, Mark

# About 4 bytes of the file each.
MAX_DETAIL_POINTS = 2_000_000
MAX_DROPS = 150_000
SETTLEMENT = Mark("Settlements", MUTED, 4)
_OUTLINES_M_PER_PX = 150
_DROPS_M_PER_PX = 1.5
_M_PER_DEGREE = 111_000


def in_detail(plan: Plan, table: pd.DataFrame) -> Bools:
    """The settlements whose outlines, buildings and own networks fit, the most populous first."""
    ids = pd.Index(table["settlement_id"])

    def count(owners: pd.Series) -> Any:
        return np.bincount(ids.get_indexer(owners) + 1, minlength=len(ids) + 1)[1:]

    nodes, lines = plan.nodes, plan.lines
    points = (
        count(plan.buildings["settlement_id"])
        + count(nodes["settlement_id"][nodes["kind"] != "settlement"])
        + 2 * count(lines["settlement_id"][lines["level"] != "extension"])
        + shapely.get_num_coordinates(table.geometry.to_numpy())
    )
    fits = points <= MAX_DETAIL_POINTS
    order = np.argsort(-table["population"].to_numpy(), kind="stable")
    fits[order] &= np.cumsum((points * fits)[order]) <= MAX_DETAIL_POINTS
    return np.asarray(fits)


def plan_map(plan: Plan, table: pd.DataFrame, detailed: Bools) -> dict[str, Any]:
    """The settlements of `table`, every extension, and all of the `detailed` settlements."""
    looks, look = technology_looks(table["technology"])
    shapes, owner = table.geometry.to_numpy(), np.arange(len(table))
    outlined = detailed & (shapely.get_dimensions(shapes) == 2)
    outlines = path_layer(
        "areas",
        SETTLEMENT,
        shapes[outlined],
        {"look": look[outlined], "owner": owner[outlined]},
        max_points=np.inf,
        looks=looks,
        opacity=0.13,
        from_m_per_px=_OUTLINES_M_PER_PX,
        fit=True,
    )
    outline_m = np.zeros(len(table))
    outline_m[outlined] = shapely.length(shapes[outlined]) * _M_PER_DEGREE / np.pi  # roughly across
    centres = point_layer(
        SETTLEMENT,
        table["lon"],
        table["lat"],
        {"look": look, "owner": owner, "people": table["population"], "outline_m": outline_m},
        looks=looks,
        outlined_m_per_px=NEAR_M_PER_PX,
        fit=True,
    )
    buildings, nodes, lines = plan.buildings, plan.nodes, plan.lines
    plots, survey = plan.plots, plan.survey
    if not detailed.all() or len(table) < len(plan.settlements):
        ids = table["settlement_id"][detailed]
        buildings, plots, survey = (
            layer[layer["settlement_id"].isin(ids)] for layer in (buildings, plots, survey)
        )
        lines = lines[lines["settlement_id"].isin(ids) | (lines["level"] == "extension")]
        # Every node lends its voltage to the lines, but only some are drawn.
        nodes = nodes.assign(kind=nodes["kind"].where(nodes["settlement_id"].isin(ids), ""))
    if not buildings["node_id"].count():  # without a layout, a plant only repeats its settlement
        nodes = nodes[nodes["kind"] != "plant"]
    network = network_layers(nodes, lines)
    wires, symbols = ([each for each in network if each["kind"] == k] for k in ("lines", "points"))
    below = [
        *context_layers(plan.context),
        outlines,
        path_layer(
            "areas", PLOT, plots.geometry.to_numpy(), opacity=0.5, from_m_per_px=NEAR_M_PER_PX
        ),
        _drops(plan),
        building_layer(buildings),
        *wires,
    ]
    return map_of([*below, centres, *survey_layers(survey), *symbols])


def _drops(plan: Plan) -> Layer:
    """From each building to its pole, unless there are too many."""
    pole = plan.buildings["node_id"]
    wired = pole.notna().to_numpy()
    shapes = np.empty(0, dtype=object)
    if 0 < wired.sum() <= MAX_DROPS:
        poles = plan.nodes.geometry.to_numpy()[
            pd.Index(plan.nodes["node_id"]).get_indexer(pole[wired])
        ]
        shapes = shapely.shortest_line(plan.buildings.geometry.to_numpy()[wired], poles)
    return path_layer("lines", DROP, shapes, from_m_per_px=_DROPS_M_PER_PX)
