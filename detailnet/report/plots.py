"""Figures for notebooks, as the reports draw them."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from detailnet.core.arrays import Geometries
from detailnet.planning.compare.comparison import Comparison
from detailnet.planning.plan import Plan
from detailnet.report.charts import chart, plain_text
from detailnet.report.comparison import answer as comparison_answer
from detailnet.report.comparison.uncertainty import tornado_chart
from detailnet.report.map.shapes import single_parts
from detailnet.report.plan import answer as plan_answer
from detailnet.report.style import CONTEXT, DROP, INK, LINE, MUTED, TECHNOLOGY, Mark
from detailnet.site.pack import Site

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_LEGEND_PX = 40
_MAX_SVG_POINTS = 5_000
_MAX_LOCAL_LINES = 50_000


def plot_split(plan: Plan) -> "Figure":
    """Chart each technology's share of the people, the settlements and the investment.

    Parameters
    ----------
    plan
        From `detailnet.run` or `detailnet.load_plan`.

    Returns
    -------
    plotly.graph_objects.Figure
        Three stacked bars, with a trace for each technology. Shares are fractions.

    Examples
    --------
    >>> import detailnet, pandas as pd
    >>> towns = pd.DataFrame({"lon": [32.3, 32.6], "lat": [2.8, 2.9], "population": [4000, 60]})
    >>> scenario = {"inputs": {"settlements": towns, "ghi": 2000}}
    >>> figure = plot_split(detailnet.run(scenario))
    >>> round(sum(trace.x[0] for trace in figure.data), 6)  # everyone has some supply
    1.0
    """
    return _figure(plan_answer.split_chart(plan))


def plot_comparison(comparison: Comparison) -> "Figure":
    """Chart each run's people by technology, or with uncertainty the tornado of investment.

    Parameters
    ----------
    comparison
        From `detailnet.compare`.

    Returns
    -------
    plotly.graph_objects.Figure
        A stacked bar for each run. Shares are fractions.

    Examples
    --------
    >>> import detailnet, pandas as pd
    >>> towns = pd.DataFrame({"lon": [32.3, 32.6], "lat": [2.8, 2.9], "population": [4000, 60]})
    >>> scenario = {"inputs": {"settlements": towns, "ghi": 2000}}
    >>> comparison = detailnet.compare(scenario, details=["light"], tiers=True)
    >>> len(plot_comparison(comparison).data[0].x)
    5
    """
    if len(comparison.uncertainty):
        return _figure(tornado_chart(comparison))
    return _figure(comparison_answer.split_chart(comparison))


def plot_map(plan: Plan) -> "Figure":
    """Map settlements by technology, with the roads, the existing grid and the new lines.

    The axes are degrees, scaled so that shapes are true, and no base map is fetched. Lines inside
    settlements are left out if there are more than 50,000.

    Parameters
    ----------
    plan
        From `detailnet.run` or `detailnet.load_plan`.

    Returns
    -------
    plotly.graph_objects.Figure
        Lines, and a trace of circles for each technology, which grow with population.

    Examples
    --------
    >>> import detailnet, pandas as pd
    >>> towns = pd.DataFrame({"lon": [32.3, 32.6], "lat": [2.8, 2.9], "population": [4000, 60]})
    >>> scenario = {"inputs": {"settlements": towns, "ghi": 2000}}
    >>> sum(len(trace.x) for trace in plot_map(detailnet.run(scenario)).data)
    2
    """
    traces = [*_line_traces(plan), *_settlement_traces(plan)]
    if sum(len(trace["x"]) for trace in traces if trace["mode"] == "markers") > _MAX_SVG_POINTS:
        traces = [trace | {"type": "scattergl"} for trace in traces]
    axis = {"fixedrange": False, "ticksuffix": "\u00b0", "zeroline": False}
    stretch = 1 / np.cos(np.radians(plan.settlements["lat"].mean()))
    upright = axis | {"scaleanchor": "x", "scaleratio": stretch}
    legend = {"itemsizing": "constant"}
    return _figure(chart(traces, height=640, xaxis=axis, yaxis=upright, legend=legend))


def plot_site(site: Site) -> "Figure":
    """One settlement's buildings, poles, lines and plot, on axes like those of `plot_map`."""
    layout, row = site.layout, site.settlement
    label, colour = TECHNOLOGY[row["technology"]]
    shapes = [
        (shapely.boundary(layout.plots.geometry.to_numpy()), Mark("Plant's plot", colour, 2)),
        (layout.drop_lines().geometry.to_numpy(), DROP),
        *((layout.spans.geometry[layout.spans["level"] == n].to_numpy(), LINE[n]) for n in LINE),
    ]
    traces = [trace for lines, mark in shapes if len(lines) for trace in _traces_of(lines, mark)]
    is_pole = layout.poles["kind"].isin(("pole", "junction"))
    sources = layout.poles[~is_pole] if len(layout.poles) else row.to_frame().T
    for points, mark in (
        (layout.buildings, Mark("Buildings", MUTED, 4)),
        (layout.poles[is_pole], Mark("Poles", INK, 4)),
        (sources, Mark(label, colour, 12)),
    ):
        marker = {"color": mark.colour, "size": mark.size}
        where = {"x": points["lon"].tolist(), "y": points["lat"].tolist()}
        names = [plain_text(name) for name in points.get("name", ())]
        traces.append(
            where | {"mode": "markers", "name": mark.label, "marker": marker, "text": names}
        )
    axis = {"fixedrange": False, "ticksuffix": "\u00b0", "zeroline": False}
    upright = axis | {"scaleanchor": "x", "scaleratio": 1 / np.cos(np.radians(row["lat"]))}
    return _figure(chart(traces, height=640, xaxis=axis, yaxis=upright))


def _line_traces(plan: Plan) -> Iterator[dict[str, Any]]:
    for name in ("roads", "existing_grid"):
        if name in plan.context:
            yield from _traces_of(plan.context[name].geometry.to_numpy(), CONTEXT[name])
    shapes, level = plan.lines.geometry.to_numpy(), plan.lines["level"].to_numpy()
    for name, mark in LINE.items():
        if name == "extension" or (level != "extension").sum() <= _MAX_LOCAL_LINES:
            yield from _traces_of(shapes[level == name], mark)


def _traces_of(shapes: Geometries, mark: Mark) -> Iterator[dict[str, Any]]:
    """One trace for all lines, with gaps between them, and one for any points."""
    parts = single_parts(shapes)[0]
    is_point = shapely.get_dimensions(parts) == 0
    common = {"type": "scatter", "name": mark.label, "hoverinfo": "skip"}
    if not is_point.all():
        ends = np.cumsum(shapely.get_num_coordinates(parts[~is_point]))
        x, y = np.insert(shapely.get_coordinates(parts[~is_point]), ends, np.nan, axis=0).T
        line = {"color": mark.colour, "width": mark.size}
        yield common | {"mode": "lines", "x": x, "y": y, "line": line}
    if is_point.any():
        x, y = shapely.get_coordinates(parts[is_point]).T
        marker = {"color": mark.colour, "symbol": "square", "size": 9}
        yield common | {"mode": "markers", "x": x, "y": y, "marker": marker}


def _settlement_traces(plan: Plan) -> Iterator[dict[str, Any]]:
    table, currency = plan.settlements, plain_text(plan.summary["currency"])
    names = "Settlement " + table["settlement_id"].astype(str)
    names = table["name"].fillna(names) if "name" in table else names
    for technology, look in TECHNOLOGY.items():
        rows = table[table["technology"] == technology]
        if len(rows):
            diameter = np.minimum(3 + 0.7 * rows["population"].to_numpy() ** 0.36, 34)
            price = "" if technology == "none" else f"<br>%{{customdata[1]:.3f}} {currency}/kWh"
            yield {
                "type": "scatter",
                "mode": "markers",
                "name": look.label,
                "x": rows["lon"].to_numpy(),
                "y": rows["lat"].to_numpy(),
                "text": [plain_text(name) for name in names[rows.index]],
                "customdata": rows[["population", "lcoe"]].to_numpy(),
                "hovertemplate": "%{text}<br>%{customdata[0]:,.0f} people" + price,
                "marker": {"color": look.colour, "size": diameter, "opacity": 1},
            }


def _figure(figure: dict[str, Any]) -> "Figure":
    from plotly.graph_objects import Figure

    height = figure["layout"]["height"] + _LEGEND_PX
    return Figure(figure).update_layout(template="none", height=height)
