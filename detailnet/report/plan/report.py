"""A plan's `report.html`."""

from collections.abc import Iterator
from pathlib import Path

from detailnet.planning.plan import Plan
from detailnet.report import assumptions
from detailnet.report.columns import column_table
from detailnet.report.formats import number
from detailnet.report.page import write_page
from detailnet.report.plan import answer as plan_answer
from detailnet.report.plan import breakdown as plan_breakdown
from detailnet.report.plan.construction import MAX_TAP_ROWS, build_order_chart, tap_table
from detailnet.report.plan.map import MAX_DROPS, in_detail, plan_map
from detailnet.report.plan.settlements import (
    MAX_SETTLEMENTS,
    most_populous,
    rules_of,
    settlement_data,
)
from detailnet.report.provenance import is_synthetic, without_folders
from detailnet.report.reality import reality_table


def write_plan_report(plan: Plan, path: Path) -> None:
    """Write one HTML file that opens offline."""
    scenario, summary = plan.scenario, plan.summary
    table = most_populous(plan.settlements, MAX_SETTLEMENTS)
    detailed, items = in_detail(plan, table), plan_breakdown.bill_by_item(plan)
    by_district, currency = plan_breakdown.district_totals(plan), summary["currency"]
    districts, stepped = len(by_district), len(summary["by_year"]) > 1

    charts = {
        "split": plan_answer.split_chart(plan),
        "spending": plan_breakdown.spending_chart(items),
        "years": plan_answer.year_chart(plan) if stepped else None,
        "districts": plan_breakdown.district_chart(by_district) if districts > 1 else None,
        "build_order": build_order_chart(plan),
    }
    tables = {
        "taps": tap_table(plan),
        "reality": reality_table(summary.get("checks", [])),
        "technologies": plan_answer.technology_table(plan),
        "years": plan_answer.year_table(plan) if stepped else None,
        "districts": plan_breakdown.district_table(by_district, currency) if districts else None,
        "bill": plan_breakdown.bill_table(items, currency),
        "running": plan_breakdown.running_table(plan),
        "assumptions": assumptions.main_assumptions(scenario),
        "inputs": assumptions.input_table(scenario),
        "columns": column_table(summary),
        "calibration": assumptions.calibration_table(summary["calibration"]),
        "settings": assumptions.all_settings(scenario),
    }
    data = {
        "charts": charts,
        "maps": {"plan": plan_map(plan, table, detailed)},
        "settlements": settlement_data(plan, table),
        "rules": rules_of(plan),
    }
    write_page(
        path,
        "plan.html",
        data,
        **plan_answer.headline(plan),
        tables=tables,
        people_note=summary.get("people_note"),
        settings=scenario.plan,
        method=assumptions.METHOD_NAMES[scenario.plan.method],
        districts=districts,
        is_ranked=charts["build_order"] is not None,
        tap_rows=MAX_TAP_ROWS,
        district_bars=plan_breakdown.MAX_DISTRICT_BARS,
        has_layouts=bool(plan.buildings["node_id"].count()),
        undrawn=plan.settlements["extension_m"].sum() > 0 and plan.lines.empty,
        trimmed=int(plan.settlements.filter(["trimmed_buildings"]).to_numpy().sum()),
        overridden=[] if plan.glossary.empty else _overridden(plan),
        left_out=list(_left_out(plan, len(table), int(detailed.sum()), districts)),
        warnings=without_folders(summary["warnings"], scenario),
        synthetic=is_synthetic(scenario, summary),
    )


def _overridden(plan: Plan) -> list[str]:
    return list(plan.glossary["variable"][plan.glossary["overridden"] > 0])


def _left_out(plan: Plan, listed: int, detailed: int, districts: int) -> Iterator[str]:
    everyone = number(len(plan.settlements))
    if listed < len(plan.settlements):
        yield (
            f"The map and the list hold the {number(listed)} most populous of {everyone} "
            "settlements. All are in settlements.csv and plan.gpkg."
        )
    if detailed < listed:
        yield (
            f"Outlines, buildings and local networks are drawn for {number(detailed)} of "
            f"{everyone} settlements, the most populous first. All are in plan.gpkg."
        )
    if plan.buildings["node_id"].count() > MAX_DROPS:
        yield "Service drops are not drawn; each building's pole is its node_id in plan.gpkg."
    if districts > plan_breakdown.MAX_DISTRICT_ROWS:
        yield (
            f"The {plan_breakdown.MAX_DISTRICT_ROWS} most populous of {number(districts)} "
            "districts are listed. All are in districts.csv."
        )
