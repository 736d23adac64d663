"""The `report.html` of one sized plant."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from detailnet.report import assumptions
from detailnet.report.formats import figure, money, number, percent
from detailnet.report.page import PageTable, write_page
from detailnet.report.provenance import without_folders
from detailnet.report.site import charts as site_charts
from detailnet.report.site.figures import COST_NAMES, rate_text
from detailnet.report.site.tables import years_table
from detailnet.site.sizing import Sizing

_SETTINGS = ("minigrid.", "solar.", "load.", "costs.diesel_price_per_l")
_COLUMNS: dict[str, tuple[str, Callable[[float], str]]] = {
    "pv_kwh_per_kwp": ("Yield\nkWh per kWp", number),
    "served_kwh": ("Served\nkWh", number),
    "pv_kw": ("PV\nkWp", figure),
    "battery_kwh": ("Battery\nkWh", figure),
    "diesel_kw": ("Generator\nkW", figure),
    "capital": ("Capital\n{}", number),
    "fuel_l": ("Fuel\nlitres a year", number),
    "renewable_share": ("Renewable", lambda share: percent(share, 1)),
    "unmet_share": ("Unmet", lambda share: percent(share, 1)),
    "lcoe": ("LCOE\n{} per kWh", lambda lcoe: number(lcoe, 3)),
}


def write_sizing_report(sizing: Sizing, path: Path) -> None:
    """Write one HTML file that opens offline. Its hours are those of the dullest weather year."""
    summary, result, currency = sizing.summary, sizing.result, sizing.summary["currency"]
    dullest = int(sizing.years["pv_kwh_per_kwp"].argmin())
    hours = sizing.hours[result.dispatch["year"].to_numpy() == dullest]
    charts, week = site_charts.hour_charts(hours, summary["battery_kwh"])
    served = result.reliability.rename(lambda unmet: 1 - unmet)
    charts["split"] = site_charts.bar_chart(result.costs.split.rename(COST_NAMES), currency)
    for name, table, label in (
        ("reliability", served, "Least share of the load served"),
        ("renewable", result.renewable, "Least renewable share"),
    ):
        charts[name] = site_charts.tradeoff_chart(table.index, table["lcoe"], label, currency)
    settings = assumptions.all_settings(sizing.scenario)
    tables = {
        "plant": _plant_table(summary),
        "reliability": _table("Load served", served.rename(rate_text), currency),
        "renewable": _table("Least renewable", result.renewable.rename(rate_text), currency),
        "strategies": _table("Dispatch rule", result.strategies, currency),
        "years": _table("Weather year", sizing.years.set_index("weather_year"), currency),
        "inputs": assumptions.input_table(sizing.scenario),
        "settings": PageTable(
            settings.headings,
            [row for row in settings.rows if row[0].startswith(_SETTINGS)],
            text_columns=settings.text_columns,
        ),
    }
    if sizing.staged_plant:
        tables["stages"] = years_table(sizing.staged_plant.years)
    write_page(
        path,
        "sizing.html",
        {"charts": charts, "maps": {}},
        title=f"A plant for {number(summary['load_kwh'])} kWh a year",
        lead=_lead(summary),
        figures=_headline(summary),
        charts=charts,
        tables=tables,
        week=week,
        shown_year=summary["weather_years"][dullest] if len(sizing.years) > 1 else "",
        summary=summary,
        discount=rate_text(summary["discount_rate"]),
        warnings=without_folders(summary["warnings"], sizing.scenario),
    )


def _lead(summary: dict[str, Any]) -> str:
    return (
        f"The cheapest plant that keeps the limits runs on {summary['strategy']} dispatch. It "
        f"serves {percent(1 - summary['unmet_share'], 1)} of a load that peaks at "
        f"{figure(summary['peak_kw'])} kW. Its costs leave out the network and the connections."
    )


def _headline(summary: dict[str, Any]) -> list[tuple[str, str, str]]:
    currency, fuel = summary["currency"], f"{number(summary['fuel_l'])} litres of diesel a year"
    return [
        (
            "PV",
            f"{figure(summary['pv_kw'])} kWp",
            f"{number(summary['pv_kwh_per_kwp'])} kWh per kWp",
        ),
        ("Battery", f"{figure(summary['battery_kwh'])} kWh", "nameplate"),
        ("Renewable share", percent(summary["renewable_share"]), fuel),
        ("Capital", money(summary["capital"], currency), "first purchase"),
        ("LCOE", number(summary["lcoe"], 3), f"{currency} per kWh served"),
    ]


def _plant_table(summary: dict[str, Any]) -> PageTable:
    rows = [
        [
            part["item"],
            f"{figure(part['size'])} {part['unit']}",
            number(part["life_years"], 1),
            *(number(part[name]) for name in ("unit_price", "capital")),
        ]
        for part in summary["components"]
    ]
    priced = (f"{name}\n{summary['currency']}" for name in ("Unit price", "Capital"))
    total = ["Total", "", "", "", number(summary["capital"])]
    return PageTable(["Item", "Size", "Life\nyears", *priced], rows, total)


def _table(heading: str, rows: pd.DataFrame, currency: str) -> PageTable:
    shown = {name: column for name, column in _COLUMNS.items() if name in rows}
    cells = [
        [str(label), *(write(float(row[name])) for name, (_, write) in shown.items())]
        for label, row in rows.iterrows()
    ]
    return PageTable([heading, *(title.format(currency) for title, _ in shown.values())], cells)
