"""A site's `report.html`."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from detailnet.planning.prepare.settlements import clipped
from detailnet.planning.reality import check_reality
from detailnet.report import assumptions
from detailnet.report.formats import counted, figure, money, number, per
from detailnet.report.map.layers import (
    building_layer,
    context_layers,
    map_of,
    network_layers,
    path_layer,
    point_layer,
)
from detailnet.report.page import Table, write_page
from detailnet.report.provenance import is_synthetic
from detailnet.report.reality import reality_table
from detailnet.report.site import charts as site_charts
from detailnet.report.site.figures import (
    CASH_NAMES,
    COST_NAMES,
    changes_as_text,
    facts,
    rate_text,
    warnings_to_send,
)
from detailnet.report.style import DROP, TECHNOLOGY, Mark
from detailnet.site.changes import PART_NAMES
from detailnet.site.pack import Site

CONTEXT_MARGIN_DEG = 0.03
_OTHERS = Mark("Other settlements", "#9aa3ab", 3)


def write_site_report(site: Site, path: Path) -> None:
    """Write one HTML file that opens offline and prints on A4."""
    row, finance, currency = site.settlement, site.finance, site.scenario.costs.currency
    charts, week = site_charts.hour_charts(site.hours, row["battery_kwh"])
    poles = site.layout.poles
    for level, own in poles[poles["voltage_pu"].notna()].groupby("level"):
        if len(own) > 1:
            charts[f"{level}_voltage"] = site_charts.voltage_chart(poles, str(level))
    parts = site.bill.groupby("part", sort=False)["total"].sum().rename(PART_NAMES)
    charts["parts"] = site_charts.bar_chart(parts.to_dict(), currency)
    tables = {
        topic: Table([topic, ""], [[fact.label, fact.text] for fact in own])
        for topic, own in facts(site).items()
    }
    tables |= {"bill": _bill_table(site), "assumptions": _assumption_table(site)}
    checks = check_reality(row.to_frame().T.infer_objects(), site.bill, site.scenario)
    tables["reality"] = reality_table(checks)
    if finance is not None:
        split = finance.cost_split.rename(COST_NAMES)
        charts["split"] = site_charts.bar_chart(split.to_dict(), currency)
        charts["cash"] = site_charts.cash_chart(finance, currency)
        tables["cash"] = _cash_table(finance.cash_flow, site.scenario.finance.debt_share > 0)
    if site.changes is not None:
        tables["changes"] = Table(["Figure", "Plan", "Revised", "Change"], changes_as_text(site))
    write_page(
        path,
        "site.html",
        {"charts": charts, "maps": {"site": _map(site)}},
        title=site.title,
        lead=_lead(site),
        figures=_headline(site),
        charts=charts,
        tables=tables,
        week=week,
        site=site,
        supply=TECHNOLOGY[row["technology"]].label,
        currency=currency,
        discount=rate_text(site.scenario.finance.discount_rate),
        warnings=warnings_to_send(site),
        synthetic=is_synthetic(site.plan.scenario, site.plan.summary),
    )


def _lead(site: Site) -> str:
    row, finance, currency = site.settlement, site.finance, site.scenario.costs.currency
    people, year = counted(row["population"], "person", "people"), site.scenario.plan.years[-1]
    lead = (
        f"{TECHNOLOGY[row['technology']].label} for {people} by {year}, with equipment costing "
        f"{money(site.bill['total'].sum(), currency)}."
    )
    if finance is None or not np.isfinite(finance.tariff_for_target):
        return lead
    settings = site.scenario.finance
    grant = f" and a grant of {money(settings.grant_per_connection, currency)} a connection"
    return (
        f"{lead} Equity earns {rate_text(settings.target_return)} at a tariff of {currency} "
        f"{number(finance.tariff_for_target, 3)} per kWh"
        f"{grant if settings.grant_per_connection else ', without a grant'}."
    )


def _headline(site: Site) -> list[tuple[str, str, str]]:
    row, currency, total = site.settlement, site.scenario.costs.currency, site.bill["total"].sum()
    each = money(per(total, site.new_connections), currency)
    figures = [
        ("Connections", number(row["connections"]), f"{number(row['demand_kwh'])} kWh a year"),
        ("Bill of quantities", money(total, currency), f"{each} a new connection"),
        ("Investment", money(row["investment"], currency), "with replacements, discounted"),
        ("LCOE", number(row["lcoe"], 3), f"{currency} per kWh, as in the plan"),
    ]
    if site.finance is not None:
        tariff = f"at {currency} {figure(site.scenario.finance.tariff_per_kwh, 2)} per kWh"
        irr = site.finance.project_irr
        figures.append(("Project IRR", f"{irr:.1%}" if np.isfinite(irr) else "None", tariff))
    return figures


def _bill_table(site: Site) -> Table:
    bill, currency = site.bill, site.scenario.costs.currency
    stepped = bill["year"].nunique() > 1
    rows = [
        [
            PART_NAMES[item.part] if first else "",
            item.item + (f" (to {item.year})" if stepped else ""),
            f"{(figure if item.quantity % 1 else number)(item.quantity)} {item.unit}",
            number(item.unit_price, 2),
            number(item.total),
        ]
        for item, first in zip(bill.itertuples(), ~bill["part"].duplicated(), strict=True)
    ]
    headings = ["Part", "Item", "Quantity", f"Unit price\n{currency}", f"Total\n{currency}"]
    return Table(headings, rows, ["Total", "", "", "", number(bill["total"].sum())], text_columns=2)


def _cash_table(flows: pd.DataFrame, has_debt: bool) -> Table:
    lines = {
        "Energy sold\nkWh": flows["sold_kwh"],
        "Sales and fees": flows["revenue"] + flows["connection_fees"],
        **{CASH_NAMES[name]: flows[name] for name in ("grant", "salvage")},
        "Capital and replacements": flows["capital"] + flows["replacement"],
        "Running costs": flows[["upkeep", "fuel", "energy_purchases"]].sum(axis=1),
        CASH_NAMES["project_cash_flow"]: flows["project_cash_flow"],
        CASH_NAMES["equity_cash_flow"]: flows["equity_cash_flow"] * has_debt,
    }
    table = pd.DataFrame({name: line for name, line in lines.items() if line.any()})
    rows = [[str(year), *map(number, values)] for year, *values in table.itertuples()]
    return Table(["Year", *table], rows, ["Total", *map(number, table.sum())])


def _assumption_table(site: Site) -> Table:
    """The plan's main assumptions, as this settlement was planned, and those of the cash flow."""
    table, terms = assumptions.main_assumptions(site.scenario), site.scenario.finance
    rows = [row for row in table.rows if row[0] not in ("Options compared", "Access targets")]
    if site.finance is not None:
        ramp_up = ", ".join(map(rate_text, (*terms.ramp_up, 1)))
        loan = f"over {terms.debt_years} years at {rate_text(terms.debt_rate)}"
        rows += [
            [
                "Cash flow",
                f"{terms.project_years} years, discounted at {rate_text(terms.discount_rate)}",
            ],
            ["Customers connected by year", ramp_up],
            ["Bills paid", rate_text(terms.collected_share)],
            ["Debt", f"{rate_text(terms.debt_share)} {loan}" if terms.debt_share else "None"],
        ]
    return Table(table.headings, rows, text_columns=2)


def _map(site: Site) -> dict[str, Any]:
    layout, row = site.layout, site.settlement
    label, colour = TECHNOLOGY[row["technology"]]
    shape, always = np.array([row["geometry"]]), {"from_m_per_px": None}
    is_drawn = len(layout.buildings) > 0
    if shapely.get_dimensions(shape)[0] == 2:
        mark = Mark("Settlement", colour, 1)
        place = path_layer("areas", mark, shape, opacity=0.08, fit=True)
    else:
        place = point_layer(Mark(label, colour, 7), [row["lon"]], [row["lat"]], fit=True)
    window = shapely.GeometryCollection([row["geometry"], *layout.spans.geometry]).envelope
    window = window.buffer(CONTEXT_MARGIN_DEG + window.length / 2).envelope
    others = site.plan.settlements
    near = shapely.contains_xy(window, others["lon"], others["lat"])
    others = others[near & (others["settlement_id"] != row["settlement_id"])]
    context = {
        name: layer.set_geometry(clipped(layer.geometry.to_numpy(), window), crs=layer.crs)
        for name, layer in site.plan.context.items()
        if name != "district_outlines"
    }
    context = {name: layer[~layer.is_empty] for name, layer in context.items()}
    drops = layout.drop_lines().geometry.to_numpy()
    network = network_layers(layout.poles, layout.spans, fit=not is_drawn)
    for layer in network:
        layer["from_m_per_px"] = 6 if layer["label"] == "Pole" else None
    return map_of(
        [
            *context_layers(context),
            point_layer(_OTHERS, others["lon"], others["lat"]),
            place,
            path_layer("lines", DROP, drops, from_m_per_px=3),
            building_layer(layout.buildings, **always),
            *network,
        ]
    )
