"""Charts of a site's hours, voltages and money."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from detailnet.core.discounting import HOURS_PER_YEAR
from detailnet.costing.cash_flow import RUNNING, SALES
from detailnet.costing.finance import ProjectFinance
from detailnet.report.charts import Figure, chart, plain_text
from detailnet.report.style import INK, LINE, MUTED, SERIES, TECHNOLOGY, Look
from detailnet.site.hours import CALENDAR, monthly_energy

MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
WEEK_H = 168
_BATTERY = "#44aa99"
_SOURCES = {
    "pv": Look("Solar, direct", "#eebb33"),
    "battery": Look("Battery", _BATTERY),
    "diesel": Look("Generator", TECHNOLOGY["minigrid_diesel"].colour),
    "unmet": Look("Unmet", "#cc3311"),
}
_SPILLED = Look("Solar spilled", "#f6ebc8")
_CHARGING = Look("To the battery and losses", "#b9dfd8")


def hour_charts(hours: pd.DataFrame, battery_kwh: float) -> tuple[dict[str, Figure], str]:
    """`week`, `months` and with a battery `charge`, for one year; and which week is shown."""
    first, which = _hardest_week(hours)
    charts = {"week": _week(hours, first), "months": _months(hours)}
    if "charge_kwh" in hours and battery_kwh > 0:
        charts["charge"] = _charge(hours["charge_kwh"].to_numpy() / battery_kwh)
    return charts, which


def sources_of_load(hours: pd.DataFrame) -> pd.DataFrame:
    """How each hour's load is met: `pv`, `battery`, `diesel` and `unmet`, which add up to it."""
    served = hours["load_kw"] - hours["unmet_kw"]
    diesel = np.minimum(hours["diesel_kw"] - hours["dumped_kw"], served)
    through_inverter = hours["pv_used_kw"] - hours["battery_in_kw"]
    direct = through_inverter.clip(lower=0)
    pv = (served - diesel) * (direct / (direct + hours["battery_out_kw"])).fillna(1)
    parts = {"pv": pv, "battery": served - diesel - pv, "diesel": diesel}
    return pd.DataFrame(parts | {"unmet": hours["unmet_kw"]}).clip(lower=0)


def voltage_chart(poles: pd.DataFrame, level: str) -> Figure:
    """Each span from the voltage at its start to that at its end, against distance."""
    own = poles[(poles["level"] == level) & poles["voltage_pu"].notna()]
    before = own.set_index("name").reindex(own["fed_from"])
    from_source = before["level"].isna().to_numpy() & own["fed_from"].notna().to_numpy()
    start = np.array(before[["source_m", "voltage_pu"]], dtype=float)
    start[from_source] = 0, 1
    ends = np.stack([start, own[["source_m", "voltage_pu"]], start * np.nan], axis=1).reshape(-1, 2)
    colour, least = LINE[level].colour, 1 - own["limit_share"].iloc[0]
    spans = {"x": ends[:, 0].round(1), "y": ends[:, 1].round(4), "mode": "lines"}
    points = {
        "x": own["source_m"].round(1),
        "y": own["voltage_pu"].round(4),
        "text": own["name"],
        "mode": "markers",
        "marker": {"color": colour, "size": 4 if len(own) < 500 else 2},
        "hovertemplate": "%{text}: %{y:.3f} at %{x:,.0f} m<extra></extra>",
    }
    limit = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": least, "y1": least}
    label = {"text": "Limit", "textposition": "start", "yanchor": "bottom"}
    return chart(
        [
            spans | {"line": {"color": colour, "width": 1}, "hoverinfo": "skip", "opacity": 0.5},
            points,
        ],
        showlegend=False,
        hovermode="closest",
        shapes=[limit | {"line": {"color": "#cc3311", "dash": "dash", "width": 1}, "label": label}],
        xaxis={"title": _title("Metres of line from the source"), "rangemode": "tozero"},
        yaxis={
            "title": _title("Per unit"),
            "range": [min(least, own["voltage_pu"].min()) - 0.008, 1.004],
        },
    )


def bar_chart(amounts: Mapping[str, float], currency: str) -> Figure:
    """A labelled bar for each amount that is not 0."""
    shown = {plain_text(name): value for name, value in amounts.items() if round(value)}
    bars = {
        "type": "bar",
        "orientation": "h",
        "y": list(shown),
        "x": list(shown.values()),
        "marker": {"color": SERIES[0]},
        "texttemplate": "%{x:,.0f}",
        "textposition": "auto",
        "textangle": 0,
        "cliponaxis": False,
        "hoverinfo": "skip",
    }
    return chart(
        [bars],
        height=70 + 34 * len(shown),
        bargap=0.3,
        xaxis={"title": _title(currency), "tickformat": "~s"},
        yaxis={
            "type": "category",
            "autorange": "reversed",
            "ticklabelstandoff": 8,
            "tickfont": {"color": INK},
        },
    )


def cash_chart(finance: ProjectFinance, currency: str) -> Figure:
    """Income and spending by year, and the project's running total."""
    flows = finance.cash_flow
    bars = {
        Look("Sales and fees", _BATTERY): flows[list(SALES)].sum(axis=1),
        Look("Grant", SERIES[3]): flows["grant"],
        Look("Salvage", SERIES[1]): flows["salvage"],
        Look("Capital and replacements", SERIES[0]): -flows["capital"] - flows["replacement"],
        Look("Running costs", SERIES[6]): -flows[list(RUNNING)].sum(axis=1),
        Look("Tax", MUTED): -flows["project_tax"],
    }
    total = {"x": flows.index, "y": flows["project_cash_flow"].cumsum().round(), "mode": "lines"}
    return chart(
        [*_bars(flows.index, bars), total | {"name": "Running total", "line": {"color": INK}}],
        height=340,
        barmode="relative",
        hovermode="x unified",
        xaxis={"title": _title("Year"), "showgrid": False, "zeroline": False},
        yaxis={"title": _title(currency), "tickformat": "~s", "hoverformat": ",.0f"},
    )


def tornado_chart(sensitivity: pd.DataFrame, npv: float, currency: str) -> Figure:
    """Bars from the NPV to that at each assumption's worse and better value."""
    bars = [
        {
            "type": "bar",
            "orientation": "h",
            "name": end.capitalize(),
            "y": list(sensitivity.index),
            "x": (sensitivity[f"{end}_npv"] - npv).round(),
            "base": round(npv),
            "text": list(sensitivity[end].mask(np.isclose(sensitivity[f"{end}_npv"], npv), "")),
            "customdata": sensitivity[f"{end}_npv"].round(),
            "textposition": "auto",
            "textangle": 0,
            "cliponaxis": False,
            "marker": {"color": colour},
            "hovertemplate": "%{text}: %{customdata:,.0f}<extra></extra>",
        }
        for end, colour in (("worse", _SOURCES["unmet"].colour), ("better", _BATTERY))
    ]
    ends = sensitivity[["worse_npv", "better_npv"]].to_numpy()
    margin = 0.15 * np.ptp(ends)  # for the labels
    return chart(
        bars,
        height=100 + 30 * len(sensitivity),
        barmode="overlay",
        bargap=0.3,
        xaxis={
            "title": _title(f"NPV, {currency}"),
            "tickformat": "~s",
            "range": [ends.min() - margin, ends.max() + margin],
        },
        yaxis={"type": "category", "autorange": "reversed", "tickfont": {"color": INK}},
    )


def tradeoff_chart(shares: pd.Series, lcoe: pd.Series, share_name: str, currency: str) -> Figure:
    """The least LCOE at each share."""
    line = {"x": shares, "y": lcoe, "mode": "lines+markers", "line": {"color": SERIES[0]}}
    return chart(
        [line | {"hovertemplate": "%{x:.1%}: %{y:.3f}<extra></extra>"}],
        height=260,
        xaxis={"title": _title(share_name), "tickformat": ".0%", "zeroline": False},
        yaxis={"title": _title(f"LCOE, {currency} per kWh"), "rangemode": "tozero"},
    )


def _title(text: str) -> dict[str, Any]:
    return {"text": plain_text(text), "standoff": 8}


def _bars(x: Any, series: Mapping[Look, pd.Series]) -> list[dict[str, Any]]:
    return [
        {"type": "bar", "name": label, "x": x, "y": values.round(1), "marker": {"color": colour}}
        for (label, colour), values in series.items()
        if values.round(1).any()
    ]


def _hardest_week(hours: pd.DataFrame) -> tuple[int, str]:
    if "unmet_kw" in hours and (short := hours["unmet_kw"] + hours["diesel_kw"]).any():
        strain, which = short, "the week that the sun covers least"
    else:
        strain, which = hours["load_kw"], "the week of highest load"
    by_day = strain.to_numpy().reshape(-1, 24).sum(axis=1)
    first = 24 * int(np.convolve(by_day, np.ones(7), "valid").round(6).argmax())
    day = CALENDAR[first]
    return first, f"From {day.day} {MONTHS[day.month - 1]}, {which}. Local time."


def _week(hours: pd.DataFrame, first: int) -> Figure:
    week = hours.iloc[first : first + WEEK_H]
    times = CALENDAR[first : first + WEEK_H].strftime("%Y-%m-%d %H:%M").tolist()
    areas: dict[Look, pd.Series] = {}
    if "unmet_kw" in hours:
        sources = sources_of_load(week)
        areas = {look: sources[name] for name, look in _SOURCES.items()}
        made = week["pv_used_kw"] + week["diesel_kw"] - week["dumped_kw"]
        areas[_CHARGING] = (made - sources["pv"] - sources["diesel"]).clip(lower=0)
        areas[_SPILLED] = week["pv_spilled_kw"]
    step = {"x": times, "mode": "lines"}
    traces = [
        step
        | {"name": label, "y": values.round(3), "stackgroup": "kw", "fillcolor": colour}
        | {"line": {"width": 0, "color": colour, "shape": "hv"}}
        for (label, colour), values in areas.items()
        if values.round(3).any()
    ]
    load = {"name": "Load", "y": week["load_kw"].round(3)}
    return chart(
        [*traces, step | load | {"line": {"color": INK, "width": 1.3, "shape": "hv"}}],
        height=330,
        hovermode="x unified",
        xaxis={"tickformat": "%-d %b", "hoverformat": "%-d %b %H:%M", "ticklabelmode": "period"},
        yaxis={"title": _title("kW"), "rangemode": "tozero", "hoverformat": ",.2f"},
    )


def _months(hours: pd.DataFrame) -> Figure:
    series = {Look("Load", MUTED): monthly_energy(hours)["load_kwh"]}
    if "unmet_kw" in hours:
        sums = sources_of_load(hours).groupby(hours["month"]).sum()
        series = {look: sums[name] for name, look in _SOURCES.items()}
    return chart(
        _bars(MONTHS, series),
        barmode="stack",
        hovermode="x unified",
        yaxis={"title": _title("kWh"), "hoverformat": ",.0f"},
    )


def _charge(share: np.ndarray) -> Figure:
    days = {
        "type": "heatmap",
        "x": CALENDAR[:HOURS_PER_YEAR:24].strftime("%Y-%m-%d").tolist(),
        "y": np.arange(24) + 0.5,
        "z": np.rint(100 * share).astype(int).reshape(-1, 24).T,
        "zmin": 0,
        "zmax": 100,
        "colorscale": "Viridis",
        "colorbar": {"thickness": 10, "ticksuffix": "%", "outlinewidth": 0},
        "hovertemplate": "%{x|%-d %b}, hour %{y:.1f}: %{z}%<extra></extra>",
    }
    return chart(
        [days],
        xaxis={"tickformat": "%b", "dtick": "M2"},
        yaxis={"title": _title("Hour of the day"), "tickvals": [0, 6, 12, 18, 24]},
    )
