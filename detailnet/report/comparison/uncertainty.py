"""How sure a plan is: its assumptions by effect, and the settlements that keep their supply."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd

from detailnet.planning.compare.comparison import Comparison
from detailnet.planning.compare.uncertainty import AS_PLANNED, SIDES
from detailnet.report.charts import Figure, plain_text, stacked_rows
from detailnet.report.formats import MISSING, counted, money, number, per, percent
from detailnet.report.map.layers import map_of, point_layer, technology_looks
from detailnet.report.page import PageTable
from detailnet.report.plan.settlements import MAX_SETTLEMENTS, most_populous
from detailnet.report.style import INK, MUTED, SERIES, Look, Mark

_LABEL_CHARACTERS = 22
_LOOKS = {"low": Look("Low value", SERIES[1]), "high": Look("High value", SERIES[0])}
_CHANGES = Look("Changes in some run", INK)


def headline(comparison: Comparison) -> dict[str, Any]:
    """The page's `title`, `lead` and headline `figures`."""
    ranked, currency = comparison.uncertainty, comparison.summary["currency"]
    first, table = ranked.iloc[0], comparison.settlements
    keeps = table["keeps_technology"]
    people = percent(per(table["population"][keeps].sum(), table["population"].sum()))

    def ends(figure: str, rows: pd.DataFrame) -> tuple[float, float]:
        values = rows[[figure, f"{figure}_low", f"{figure}_high"]]
        return values.min(axis=None), values.max(axis=None)

    def investments(rows: pd.DataFrame) -> str:
        return " to ".join(money(each, currency) for each in ends("investment", rows))

    lcoes = " to ".join(number(each, 2) for each in ends("lcoe", ranked))
    return {
        "title": "How sure is the plan?",
        "lead": f"Of {counted(len(ranked), 'assumption')}, \u201c{first['assumption']}\u201d "
        f"matters most: it moves the investment from {investments(ranked.head(1))}. "
        f"{people} of the people keep their technology in every run.",
        "figures": [
            ("Investment", money(first["investment"], currency), investments(ranked)),
            ("Mean LCOE", number(first["lcoe"], 2), f"{lcoes} {currency} per kWh"),
            ("Keep their technology", people, "of people"),
            ("Settlements that may change", number((~keeps).sum()), f"of {number(len(keeps))}"),
        ],
    }


def tornado_chart(comparison: Comparison, figure: str = "investment") -> Figure:
    """The change in `investment` or `lcoe` at each assumption's two values, the widest first."""
    ranked = comparison.uncertainty.sort_values(f"{figure}_swing", ascending=False, kind="stable")
    planned = ranked[figure].where(ranked[figure] > 0)
    changes = {side: (ranked[f"{figure}_{side}"] / planned - 1).round(4) for side in SIDES}
    labels = [textwrap.fill(name, _LABEL_CHARACTERS) for name in ranked["assumption"]]
    series = {_LOOKS[side]: each.fillna(0).tolist() for side, each in changes.items()}
    chart = stacked_rows(labels, series, value_format="+.0%", title="against the plan")
    # Both values may push the same way, and then neither bar may hide or lengthen the other.
    is_inner = changes["high"].abs() < changes["low"].abs()
    same_way = changes["high"] * changes["low"] > 0
    chart["layout"]["barmode"] = "overlay"
    for trace, side, inner in zip(chart["data"], SIDES, (~is_inner, is_inner), strict=True):
        trace["width"] = np.where(same_way, 0.36, 0.72).tolist()
        trace["offset"] = np.where(same_way & inner, 0, -0.36).tolist()
        trace["customdata"] = list(map(plain_text, ranked[side]))
        trace["hovertemplate"] = "%{customdata}: %{x:+.1%}"
    return chart


def ranking_table(comparison: Comparison) -> PageTable:
    """Each assumption's values and effects, low then high."""

    def both(row: pd.Series, figure: str, worded: Any) -> str:
        values = (row[f"{figure}_{side}"] for side in SIDES)
        return " / ".join(MISSING if np.isnan(each) else worded(each) for each in values)

    ranked, currency = comparison.uncertainty, comparison.summary["currency"]
    columns = {
        "investment": (f"Investment\n{currency}", number),
        "lcoe": (f"Mean LCOE\n{currency} per kWh", lambda value: number(value, 3)),
        "switched_share": ("Change technology\nof people", lambda share: percent(share, 1)),
    }
    if ranked.filter(like="unserved_share").any(axis=None):
        columns["unserved_share"] = ("Not served\nof people", lambda share: percent(share, 1))
    rows = [
        [
            row["assumption"],
            f"{row['low']} / {row['high']}",
            *(both(row, figure, worded) for figure, (_, worded) in columns.items()),
        ]
        for _, row in ranked.iterrows()
    ]
    headings = ["Assumption", "Low / high", *(heading for heading, _ in columns.values())]
    return PageTable(headings, rows, text_columns=2)


def stability_map(comparison: Comparison) -> dict[str, Any]:
    """Settlements in their technology's colour if they keep it throughout."""
    table = most_populous(comparison.settlements, MAX_SETTLEMENTS)
    keeps = table["keeps_technology"].to_numpy()
    looks, kept = technology_looks(table[AS_PLANNED][keeps])
    looks = [look._replace(label=f"{look.label} throughout") for look in looks]
    look = np.full(len(table), len(looks))
    look[keeps] = kept
    columns = {"look": look, "people": table["population"]}
    looks += [] if keeps.all() else [_CHANGES]
    mark = Mark("Settlements", MUTED, 4)
    return map_of([point_layer(mark, table["lon"], table["lat"], columns, looks=looks)])
