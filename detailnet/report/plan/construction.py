"""The order of construction as a chart, and the load added at each tap as a table."""

import numpy as np
import shapely

from detailnet.planning.plan import Plan
from detailnet.report.charts import Figure, chart, plain_text
from detailnet.report.formats import counted, number, percent
from detailnet.report.page import PageTable
from detailnet.report.style import TECHNOLOGY

MAX_TAP_ROWS = 50


def build_order_chart(plan: Plan) -> Figure | None:
    """Connections against spending, if networks are built in the order of their `build_rank`."""
    curve = plan.summary.get("build_order")
    if not curve:
        return None
    currency = plain_text(plan.summary["currency"])
    trace = {
        "type": "scatter",
        "mode": "lines",
        "x": curve["spending"],
        "y": curve["connections"],
        "line": {"color": TECHNOLOGY["grid"].colour, "width": 2},
        "hovertemplate": "%{y:,.0f} connections for %{x:,.0f}<extra></extra>",
    }
    return chart(
        [trace],
        showlegend=False,
        xaxis={"title": {"text": f"Spent, {currency}"}, "rangemode": "tozero"},
        yaxis={"title": {"text": "Connections"}, "rangemode": "tozero"},
    )


def tap_table(plan: Plan) -> PageTable | None:
    """The taps that add most load, and the sum of all."""
    if "added_kw" not in plan.nodes or not plan.nodes["added_kw"].count():
        return None
    taps = plan.nodes[plan.nodes["added_kw"].notna()].sort_values("added_kw", ascending=False)
    stated = taps.reindex(columns=["grid_feature", "capacity_kw"]).astype(float)
    used = taps["added_kw"].groupby(stated["grid_feature"]).transform("sum") / stated["capacity_kw"]
    lon, lat = shapely.get_coordinates(taps.geometry.to_numpy()).T
    shown = zip(
        taps[:MAX_TAP_ROWS].itertuples(), lat, lon, stated["capacity_kw"], used, strict=False
    )
    rows = [
        [
            str(tap.node_id),
            f"{north:.5f}, {east:.5f}",
            number(tap.added_kw),
            f"{tap.voltage_pu:.3f}",
            *(("not stated", "") if np.isnan(spare_kw) else (number(spare_kw), percent(share))),
        ]
        for tap, north, east, spare_kw, share in shown
    ]
    headings = ["Tap", "Latitude, longitude", "Load added\nkW", "Voltage\npu"]
    headings += ["Spare capacity\nkW", "Used by all taps\non that feature"]
    total = ["All", counted(len(taps), "tap"), number(taps["added_kw"].sum()), "", "", ""]
    return PageTable(headings, rows, total, text_columns=2)
