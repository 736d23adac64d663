"""How results show themselves in a notebook."""

from html import escape
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure


def html_summary(result: object, table: "pd.DataFrame") -> str:
    """A result's repr as a heading over a small table. Users' text stays text."""
    heading = escape(repr(result).removeprefix("<").removesuffix(">"))
    rows = table.to_html(index=False, na_rep="", float_format=_rounded, border=0)
    return f"<div><p><strong>{heading}</strong></p>{rows}</div>"


def plotted(name: str, *arguments: Any) -> "Figure":
    """A figure of `detailnet.report.plots`, found when asked for: reports lie above results."""
    return getattr(import_module("detailnet.report.plots"), name)(*arguments)


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
