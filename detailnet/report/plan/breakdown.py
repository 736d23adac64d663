"""A plan's districts and its bill of quantities, as tables and charts."""

import pandas as pd

from detailnet.planning.plan import Plan
from detailnet.planning.results.totals import by_technology, item_totals
from detailnet.report.charts import Figure, stacked_rows
from detailnet.report.formats import figure, number, per, percent
from detailnet.report.page import PageTable
from detailnet.report.plan.answer import new_connections
from detailnet.report.style import MUTED, TECHNOLOGY, Look

MAX_DISTRICT_ROWS = 200
MAX_DISTRICT_BARS = 15
_MAX_LABEL = 24
_SUMMED = (
    "^(technology|population|households|connections(_start)?|served_start|investment|trimmed_.*)$"
)
_PARTS = {
    "plant": "Plants and systems",
    "generation": "Grid generation",
    "extension": "Grid extension",
    "network": "Local networks",
    "connections": "Connections",
}


def district_totals(plan: Plan) -> pd.DataFrame:
    """A row for each district, the most populous first, with a column of people by technology."""
    if "district" not in plan.settlements:
        return pd.DataFrame()
    table = pd.DataFrame(plan.settlements.filter(regex=_SUMMED))
    table["district"] = plan.settlements["district"]
    rows = by_technology(table, "district")
    totals = rows.groupby("district")[["settlements", "population", "investment"]].sum()
    totals["new"] = new_connections(table, "district").groupby("district").sum()
    people = rows.pivot(index="district", columns="technology", values="population").fillna(0)
    return totals.join(people).sort_values("population", ascending=False, kind="stable")


def district_table(totals: pd.DataFrame, currency: str) -> PageTable:
    """The districts with the most people, and the sum of all."""
    people = totals.filter(list(TECHNOLOGY))

    def cells(name: str, row: pd.Series) -> list[str]:
        return [
            name,
            number(row["population"]),
            *(percent(per(row[each], row["population"])) for each in people),
            *(number(row[key]) for key in ("settlements", "new", "investment")),
            number(per(row["investment"], row["new"])),
        ]

    headings = ["District", "People", *(f"{TECHNOLOGY[name].label}\nof people" for name in people)]
    headings += ["Settlements", "New connections", f"Investment\n{currency}"]
    return PageTable(
        [*headings, f"Per new connection\n{currency}"],
        [cells(name, row) for name, row in totals.head(MAX_DISTRICT_ROWS).iterrows()],
        cells("All", totals.sum()),
    )


def district_chart(totals: pd.DataFrame) -> Figure:
    """People by technology in the largest districts."""
    people = totals.filter(list(TECHNOLOGY)).head(MAX_DISTRICT_BARS)
    names = [
        name if len(name) <= _MAX_LABEL else name[:_MAX_LABEL] + "\u2026" for name in people.index
    ]
    series = {TECHNOLOGY[name]: column.tolist() for name, column in people.items()}
    return stacked_rows(names, series, value_format=",.0f")


def bill_by_item(plan: Plan) -> pd.DataFrame:
    """What is bought, summed by item, part by part, the dearest item first."""
    totals = item_totals(plan.bill[plan.bill["part"] != "running"])
    rank = totals["part"].map({part: place for place, part in enumerate(_PARTS)})
    return totals.assign(rank=rank).sort_values(["rank", "investment"], ascending=[True, False])


def bill_table(items: pd.DataFrame, currency: str) -> PageTable:
    """Each part's sum, and then its items. Lengths are in km."""
    rows, sums = [], ["total", "investment"]
    for part, own in items.groupby("part", sort=False):
        rows.append([_PARTS.get(part, part), "", "", "", *map(number, own[sums].sum())])
        for row in own.itertuples():
            unit, size = ("km", 1000) if row.unit == "m" else (row.unit, 1)
            quantity = number(row.quantity) if unit == "each" else figure(row.quantity / size)
            prices = figure(row.unit_price * size), number(row.total), number(row.investment)
            rows.append([row.item, unit, quantity, *prices])
    money = [f"{name}\n{currency}" for name in ("Mean unit price", "Total", "Investment")]
    total = ["All", "", "", "", *map(number, items[sums].sum())]
    return PageTable(["Item", "Unit", "Quantity", *money], rows, total, text_columns=2)


def running_table(plan: Plan) -> PageTable | None:
    """What the last year costs to run. The other methods do not set these costs apart."""
    if plan.scenario.plan.method != "onsset":
        return None
    table, bill = plan.settlements, plan.bill
    chosen = bill["settlement_id"].map(table.set_index("settlement_id")["year_chosen"])
    # A plant retires when its settlement changes technology, but the network stays.
    is_retired = bill["part"].isin(("plant", "running")) & (bill["year"] < chosen.astype(float))
    bill, on_grid = bill[~is_retired], table["technology"] == "grid"
    upkeep = (bill["total"] * bill["upkeep_share"]).groupby(bill["part"]).sum()
    costs = {
        "Energy from the grid": table["energy_cost"][on_grid].sum(),
        "Fuel": table["energy_cost"][~on_grid].sum(),
        **bill.groupby("item")["yearly_cost"].sum(),
        **{f"Upkeep: {name.lower()}": upkeep.get(part, 0) for part, name in _PARTS.items()},
    }
    rows = [[name, number(cost)] for name, cost in costs.items() if cost]
    headings = ["Running cost", f"A year\n{plan.summary['currency']}"]
    return PageTable(headings, rows, ["All", number(sum(costs.values()))]) if rows else None


def spending_chart(items: pd.DataFrame) -> Figure:
    """Each part's share of the investment."""
    parts = items.groupby("part", sort=False)["investment"].sum().sort_values(ascending=False)
    names = [_PARTS.get(part, part) for part in parts.index]
    shares = (parts / parts.sum()).fillna(0).tolist()
    chart = stacked_rows(names, {Look("Investment", MUTED): shares}, value_format=".0%")
    chart["data"][0] |= {"text": list(map(percent, shares)), "textposition": "outside"}
    chart["layout"] |= {"showlegend": False, "meta": {}, "height": 186}
    chart["layout"]["xaxis"] |= {"range": [0, 1.15 * max([*shares, 0.01])], "visible": False}
    return chart
