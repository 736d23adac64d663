"""A plan's answer in words, tables and charts: who is served, by what, and at what cost."""

from typing import Any

import pandas as pd

from detailnet.planning.plan import Plan
from detailnet.planning.results.totals import by_technology
from detailnet.report import formats
from detailnet.report.charts import Figure, stacked_rows
from detailnet.report.formats import counted, figure, money, number, per, percent
from detailnet.report.page import PageTable
from detailnet.report.style import TECHNOLOGY
from detailnet.technologies import UNSERVED

_SUPPLIER = {
    "grid": "the grid",
    "standalone_pv": "solar home systems",
    "standalone_diesel": "stand-alone diesel",
}


def totals_of(plan: Plan) -> pd.DataFrame:
    """The summary's totals, a row for each technology."""
    return pd.DataFrame.from_dict(plan.summary["by_technology"], orient="index")


def new_connections(settlements: pd.DataFrame, *keys: str) -> pd.Series:
    """Connections at the end less those at the start, by any `keys` and by technology."""
    table = pd.DataFrame(settlements.filter(regex="^(technology|district|trimmed_.*)$"))
    gained = (settlements["connections"] - settlements["connections_start"]).clip(lower=0)
    table["connections"] = gained * (table["technology"] != UNSERVED)
    return by_technology(table, *keys).set_index([*keys, "technology"])["connections"]


def headline(plan: Plan) -> dict[str, Any]:
    """The page's `title`, `lead` and headline `figures`."""
    summary, settings, totals = plan.summary, plan.scenario.plan, totals_of(plan)
    currency, year, new = summary["currency"], settings.years[-1], summary["new_connections"]
    served = totals.drop(index=UNSERVED, errors="ignore")
    people = served["population"].sum()
    where = f" in {settings.district}" if isinstance(settings.district, str) else ""
    whom = "1 person" if round(people) == 1 else f"{formats.compact(people)} people"
    lv_m, mv_m = served["lv_m"].sum(), served[["mv_m", "extension_m"]].to_numpy().sum()
    lines = [f"{formats.length(m)} {name}" for name, m in (("MV", mv_m), ("LV", lv_m)) if m > 0]
    access = percent(per(people, summary["population"]))
    each = money(per(summary["investment"], people), currency)
    figures = [
        ("People served", formats.compact(people), f"{access} of the population in {year}"),
        ("New connections", formats.compact(new), f"{settings.start_year} to {year}"),
        ("Investment", money(summary["investment"], currency), f"{each} per person served"),
        (
            "Cost per connection",
            money(per(summary["investment"], new), currency),
            "for each new one",
        ),
        ("New lines", formats.length(lv_m + mv_m), ", ".join(lines) or "none to build"),
    ]
    return {"title": f"Power for {whom}{where} by {year}", "lead": _lead(plan), "figures": figures}


def technology_table(plan: Plan) -> PageTable:
    """The last year's state, with the investment of all steps."""
    totals = totals_of(plan).assign(new=new_connections(plan.settlements))
    everyone, currency = plan.summary["population"], plan.summary["currency"]

    def cells(label: str, row: pd.Series) -> list[str]:
        return [
            label,
            number(row["population"]),
            percent(per(row["population"], everyone), 1),
            number(row["new"]),
            number(row["investment"]),
            number(per(row["investment"], row["new"])),
            number(row["settlements"]),
            figure(row["capacity_kw"], 2),
        ]

    headings = ["Technology", "People", "Share", "New connections", f"Investment\n{currency}"]
    return PageTable(
        [*headings, f"Per new connection\n{currency}", "Settlements", "Capacity\nkW"],
        [cells(TECHNOLOGY[name].label, row) for name, row in totals.iterrows()],
        cells("All", totals.sum()),
        [TECHNOLOGY[name].colour for name in totals.index],
    )


def year_table(plan: Plan) -> PageTable:
    """Each step in all, and then each of its technologies, whose new connections are net."""
    table, currency = plan.settlements, plan.summary["currency"]
    first = table.get(f"technology_{plan.scenario.plan.years[0]}", table["technology"])
    before = table["connections_start"].groupby(first).sum()

    def cells(label: str, row: pd.Series) -> list[str]:
        figures = row[["population", "connections", "new", "investment"]]
        return [label, *map(number, figures), number(per(row["investment"], row["new"]))]

    rows, colours = [], []
    for year, step in plan.summary["by_year"].items():
        served = pd.DataFrame.from_dict(step["by_technology"], orient="index")
        served = served.drop(index=UNSERVED, errors="ignore")
        served["new"] = served["connections"] - before.reindex(served.index, fill_value=0)
        in_all, before = served.sum(), served["connections"]
        in_all["new"] = step["new_connections"]
        rows.append(cells(f"{year}: {percent(step['access_rate'])} have power", in_all))
        rows += [cells(TECHNOLOGY[name].label, row) for name, row in served.iterrows()]
        colours += ["", *(TECHNOLOGY[name].colour for name in served.index)]
    headings = ["Step", "People served", "Connections", "New connections"]
    headings += [f"Investment in the step\n{currency}", f"Per new connection\n{currency}"]
    return PageTable(headings, rows, colours=colours)


def split_chart(plan: Plan) -> Figure:
    """Each technology's share of the people, the settlements and the investment."""
    columns = {"People": "population", "Settlements": "settlements", "Investment": "investment"}
    totals = totals_of(plan)[list(columns.values())]
    shares = (totals / totals.sum()).fillna(0)
    series = {TECHNOLOGY[name]: row.tolist() for name, row in shares.iterrows()}
    return stacked_rows(list(columns), series, value_format=".0%", labelled=True)


def year_chart(plan: Plan) -> Figure:
    """People by technology at the end of each step."""
    years = plan.summary["by_year"]
    series = {
        look: [step["by_technology"].get(name, {}).get("population", 0) for step in years.values()]
        for name, look in TECHNOLOGY.items()
        if any(name in step["by_technology"] for step in years.values())
    }
    return stacked_rows(list(years), series, value_format=",.0f")


def _lead(plan: Plan) -> str:
    summary, people = plan.summary, totals_of(plan)["population"]
    shares = (people / max(people.sum(), 1e-9)).sort_values(ascending=False)
    served = shares.drop(UNSERVED, errors="ignore")
    settlements = summary["settlements"] - totals_of(plan)["settlements"].get(UNSERVED, 0)
    if served.empty:
        return "No settlement is served under these assumptions."
    parts = [
        f"{percent(share)} by {_SUPPLIER.get(name, TECHNOLOGY[name].label.lower() + 's')}"
        for name, share in served.items()
    ]
    parts[0] = parts[0].replace(" by ", " of people are supplied by ", 1)
    listed = " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
    left_out = f"; {percent(shares[UNSERVED])} are not yet served" if shares.get(UNSERVED) else ""
    return (
        f"An investment of {money(summary['investment'], summary['currency'])} makes "
        f"{counted(summary['new_connections'], 'new connection')} and serves "
        f"{counted(settlements, 'settlement')}. In {plan.scenario.plan.years[-1]}, "
        f"{listed}{left_out}."
    )
