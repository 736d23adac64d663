"""A site's `report.html`."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from detailnet.planning.prepare.settlements import clipped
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
from detailnet.report.page import PageTable, write_page
from detailnet.report.provenance import is_synthetic
from detailnet.report.reality import reality_table
from detailnet.report.site import charts as site_charts
from detailnet.report.site import tables as site_tables
from detailnet.report.site.broken import broken_tables
from detailnet.report.site.figures import (
    COST_NAMES,
    changes_as_text,
    facts,
    rate_text,
    returns_as_text,
    warnings_to_send,
)
from detailnet.report.style import DROP, TECHNOLOGY, Mark
from detailnet.site.changes import PART_NAMES
from detailnet.site.pack import Site

CONTEXT_MARGIN_DEG = 0.03
_OTHERS = Mark("Other settlements", "#9aa3ab", 3)
_PLOT, _TO_SURVEY = Mark("Plant's plot", "#eebb33", 1), Mark("To survey", "#cc3311", 4)
_BROKEN, _KEEP_OUT = Mark("Broken limit", "#ee3377", 6), Mark("Kept out of", "#882255", 1)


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
        topic: PageTable([topic, ""], [[fact.label, fact.text] for fact in own])
        for topic, own in facts(site).items()
    }
    tables |= {"bill": _bill_table(site), "assumptions": _assumption_table(site)}
    tables["reality"] = reality_table(site.checks)
    if finance is not None:
        split = finance.cost_split.rename(COST_NAMES)
        charts["split"] = site_charts.bar_chart(split.to_dict(), currency)
        charts["cash"] = site_charts.cash_chart(finance, currency)
        if len(site.sensitivity):
            charts["tornado"] = site_charts.tornado_chart(site.sensitivity, finance.npv, currency)
        tables["Returns"] = PageTable(
            ["Returns", "As planned", "At metered use"], returns_as_text(site)
        )
        tables |= site_tables.finance_tables(site)
    if len(site.adjustments):
        tables["reconciled"] = site_tables.reconciliation_table(site)
        tables["purchases"] = site_tables.purchases_table(site)
    if plant := site.staged_plant:
        tables["stages"] = site_tables.years_table(plant.years)
    if len(site.layout.survey):
        tables["survey"] = site_tables.survey_table(site.layout.survey)
    if site.changes is not None:
        tables["changes"] = PageTable(
            ["Figure", "Plan", "Revised", "Change"], changes_as_text(site)
        )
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
        broken=broken_tables(site.broken),
        unblown_fuses=int(site.layout.spans.get("inverter_trips", pd.Series()).eq(True).sum()),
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
    if site.broken is not None and len(site.broken):
        lead += f" As given, its layout breaks a limit in {counted(len(site.broken), 'place')}."
    if finance is None or not np.isfinite(finance.tariff_for_target):
        return lead
    settings = site.scenario.finance
    grant = f" and a grant of {money(settings.grant_per_connection, currency)} a connection"
    asked = ""
    if finance.grant_needed > 0:
        asked = (
            f" At {currency} {number(settings.tariff_per_kwh, 3)} it needs a grant of "
            f"{money(finance.grant_needed, currency)}, or "
            f"{number(finance.grant_needed_per_connection)} a connection."
        )
    if finance.least_debt_cover < settings.min_debt_cover - 0.005:
        asked += (
            f" The loan's cover falls to {number(finance.least_debt_cover, 2)}; only "
            f"{money(finance.largest_debt, currency)} keeps {number(settings.min_debt_cover, 2)}."
        )
    if not np.isclose(
        metered := site.cases["metered"].tariff_for_target, finance.tariff_for_target
    ):
        asked += f" At metered use the tariff would have to be {number(metered, 3)}."
    return (
        f"{lead} Equity earns {rate_text(settings.target_return)} at a tariff of {currency} "
        f"{number(finance.tariff_for_target, 3)} per kWh"
        f"{grant if settings.grant_per_connection else ', without a grant'}.{asked}"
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
        tariff += " with the grant" if site.scenario.finance.grant_per_connection else ""
        irr, metered = (site_tables.rate(site.cases[n].project_irr) for n in ("middle", "metered"))
        figures.append(("Project IRR", irr, f"{tariff}; {metered} at metered use"))
    return figures


def _bill_table(site: Site) -> PageTable:
    bill, currency = site.bill[site.bill["part"] != "running"], site.scenario.costs.currency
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
    return PageTable(
        headings, rows, ["Total", "", "", "", number(bill["total"].sum())], text_columns=2
    )


def _assumption_table(site: Site) -> PageTable:
    """The plan's main assumptions, as this settlement was planned, and those of the cash flow."""
    table, terms = assumptions.main_assumptions(site.scenario), site.scenario.finance
    rows = [row for row in table.rows if row[0] not in ("Options compared", "Access targets")]
    if site.finance is not None:
        ramp_up = ", ".join(map(rate_text, (*terms.ramp_up, 1)))
        loan = f"over {terms.debt_years} years at {rate_text(terms.debt_rate)}"
        loan += f", with {counted(terms.grace_years, 'year')} of grace" if terms.grace_years else ""
        indexed = f"of which tariffs follow {rate_text(terms.tariff_indexation)}"
        written_off = f"with purchases written off over {counted(terms.depreciation_years, 'year')}"
        rows += [
            [
                "Cash flow",
                f"{terms.project_years} years, discounted at {rate_text(terms.discount_rate)}",
            ],
            ["Customers connected by year", ramp_up],
            ["Bills paid", rate_text(terms.collected_share)],
            [
                "Inflation",
                f"{rate_text(terms.inflation)}, {indexed}" if terms.inflation else "None",
            ],
            [
                "Income tax",
                f"{rate_text(terms.tax_rate)}, {written_off}" if terms.tax_rate else "None",
            ],
            ["Debt", f"{rate_text(terms.debt_share)} {loan}" if terms.debt_share else "None"],
        ]
    return PageTable(table.headings, rows, text_columns=2)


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
    broken = (
        []
        if site.broken is None
        else [point_layer(_BROKEN, site.broken["lon"], site.broken["lat"])]
    )
    areas = [area.shape for area in site.sketch.keep_out] if site.sketch else []
    return map_of(
        [
            *context_layers(context),
            point_layer(_OTHERS, others["lon"], others["lat"]),
            place,
            path_layer("areas", _PLOT, layout.plots.geometry.to_numpy(), opacity=0.5, fit=True),
            path_layer("areas", _KEEP_OUT, np.array(areas, dtype=object), opacity=0.3),
            path_layer("lines", DROP, drops, from_m_per_px=3),
            building_layer(layout.buildings, **always),
            *network,
            point_layer(_TO_SURVEY, layout.survey["lon"], layout.survey["lat"], from_m_per_px=3),
            *broken,
        ]
    )
