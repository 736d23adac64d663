"""Plotly figures as plain dicts, in the reports' style. plotly itself is not imported."""

import html
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from detailnet.report.style import FONT, INK, MUTED, RULE, Look

Figure = dict[str, Any]
_BAR_ROW_PX = 30


def plain_text(text: object) -> str:
    """Text that plotly shows as it is, rather than as markup."""
    return html.escape(str(text), quote=False)


def chart(traces: Iterable[Mapping[str, Any]], height: int = 300, **layout: Any) -> Figure:
    """A figure with the house layout. Each dict in `layout` is merged into the house's own."""
    axis = {
        "automargin": True,
        "fixedrange": True,
        "gridcolor": RULE,
        "zerolinecolor": MUTED,
        "tickfont": {"color": MUTED},
        "separatethousands": True,
        "title": {"font": {"size": 12, "color": MUTED}, "standoff": 8},
    }
    house: dict[str, Any] = {
        "height": height,
        "font": {"family": FONT, "size": 13, "color": INK},
        "margin": {"l": 4, "r": 12, "t": 8, "b": 8},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "legend": {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"},
        "hoverlabel": {"bgcolor": "white", "font": {"color": INK}, "namelength": -1},
        "xaxis": axis,
        "yaxis": axis,
    }
    return {"data": list(traces), "layout": _merged(house, layout)}


def _merged(house: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: _merged(house.get(name, {}), value if name in own else {})
        if isinstance(value, dict)
        else value
        for name, value in {**house, **own}.items()
    }


def stacked_rows(
    rows: Sequence[str],
    series: Mapping[Look, Sequence[float]],
    *,
    value_format: str,
    title: str = "",
    labelled: bool = False,
) -> Figure:
    """A horizontal bar for each row, in parts. `value_format` is a d3 format such as ``.0%``."""
    traces = [
        {
            "type": "bar",
            "orientation": "h",
            "name": plain_text(look.label),
            "y": list(range(len(rows))),
            "x": list(values),
            "marker": {"color": look.colour, "line": {"color": "white", "width": 1}},
            "hovertemplate": f"%{{x:{value_format}}}",
            "texttemplate": f"%{{x:{value_format}}}" if labelled else "",
            "textposition": "inside" if labelled else "none",
            "insidetextanchor": "middle",
            "textangle": 0,
        }
        for look, values in series.items()
    ]
    lines = max((row.count("\n") + 1 for row in rows), default=1)
    return chart(
        traces,
        height=70 + max(_BAR_ROW_PX, 17 * lines + 6) * len(rows),
        barmode="relative",
        bargap=0.25,
        showlegend=True,
        meta={"keys": [look._asdict() for look in series]},  # a page draws these as its own legend
        uniformtext={"mode": "hide", "minsize": 11},
        xaxis={"tickformat": value_format, "title": {"text": plain_text(title)}},
        yaxis={
            "range": [len(rows) - 0.5, -0.5],
            "tickvals": list(range(len(rows))),
            "ticktext": [plain_text(row).replace("\n", "<br>") for row in rows],
            "tickfont": {"color": INK},
            "ticklabelstandoff": 8,
            "showgrid": False,
            "zeroline": False,
        },
    )
