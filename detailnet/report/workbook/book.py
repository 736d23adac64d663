"""A site's `site.xlsx`."""

from pathlib import Path

import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from detailnet.report import assumptions
from detailnet.report.site.broken import broken_as_text
from detailnet.report.site.charts import MONTHS
from detailnet.report.site.figures import (
    ENERGY_NAMES,
    NO_FIGURE,
    SHARE,
    Fact,
    change_decimals,
    facts,
    returns,
    warnings_to_send,
)
from detailnet.report.workbook.bill import bill_sheet, reconcile
from detailnet.report.workbook.cells import (
    PLAIN,
    TENTHS,
    WHOLE,
    Formula,
    Sheet,
    SheetColumn,
)
from detailnet.report.workbook.inputs import inputs_sheet, simulation_sheet
from detailnet.report.workbook.model import model_sheet
from detailnet.report.workbook.purchases import Listed, purchases_sheet, replacements_sheet
from detailnet.report.workbook.returns import returns_formulas, solver_sheet
from detailnet.report.workbook.schedules import layout_sheets
from detailnet.site.changes import MONEY, PART_NAMES
from detailnet.site.hours import monthly_energy
from detailnet.site.pack import Site
from detailnet.site.risks import CASE_NAMES

_SHEET_ORDER = (
    *("Summary", "Changes", "Broken limits", "Inputs", "Cash flow", "At metered use", "Purchases"),
    *("Bill of quantities", "Poles", "Spans", "Voltages", "Drops", "Survey", "Energy"),
    *("Simulation", "Replacements", "Solvers", "Settings"),
)
_SHOWN_CASES = ("middle", "metered")


def write_workbook(site: Site, path: Path) -> None:
    """Write the sheets that apply. Every formula is stored with its value."""
    book = Workbook(path, {"in_memory": True})
    book.set_properties({"title": site.title})
    columns = [SheetColumn("Figure", width=42), SheetColumn("Value", PLAIN, 26)]
    columns += [SheetColumn("Unit", width=16), SheetColumn("At metered use", PLAIN, 26)]
    summary = Sheet(book, "Summary", columns)
    summary.title(site.title)
    if site.changes is not None:
        _changes_sheet(book, site, site.changes)
    if site.broken is not None and len(site.broken):
        _broken_sheet(book, site, site.broken)
    (bill, totals), listed = bill_sheet(book, site), purchases_sheet(book, site)
    reconcile(bill, site, listed.total)
    layout_sheets(book, site)
    _energy_sheet(book, site)
    if site.finance is not None:
        _add_returns(summary, site, _model_sheets(book, site, listed))
    _settings_sheet(book, site)
    _add_facts(summary, site, totals)
    book.worksheets_objs.sort(key=lambda page: _SHEET_ORDER.index(page.name))
    for place, page in enumerate(book.worksheets_objs):
        page.index = place
    try:
        book.close()
    except FileCreateError as error:
        raise OSError(str(error)) from error


def _model_sheets(book: Workbook, site: Site, listed: Listed) -> list[dict[str, str]]:
    """Returns the formulas of the returns in each of `_SHOWN_CASES`."""
    inputs_sheet(book, site)
    simulated, bought = simulation_sheet(book, site), replacements_sheet(book, site, listed)
    solvers, terms = solver_sheet(book, site), site.scenario.finance
    models = (model_sheet(book, site, case, simulated, bought) for case in _SHOWN_CASES)
    return [returns_formulas(solvers, model, terms) for model in models]


def _add_returns(sheet: Sheet, site: Site, formulas: list[dict[str, str]]) -> None:
    chosen = Formula("demand_case", CASE_NAMES["middle"])
    sheet.add(["Returns, which follow the Inputs", chosen, None, "At metered use"], "section")
    for pair in zip(*(returns(site, case) for case in _SHOWN_CASES), strict=True):
        own, metered = (
            Formula(
                texts.get(fact.key, fact.key),
                fact.value if fact.is_known and not isinstance(fact.value, str) else NO_FIGURE,
            )
            for texts, fact in zip(formulas, pair, strict=True)
        )
        label = pair[0].label.partition(" at ")[0]  # the discount rate can be changed
        sheet.add([label, own, pair[0].unit.strip(SHARE), metered], numbers=_format_of(pair[0]))
    sheet.row += 1


def _add_facts(sheet: Sheet, site: Site, totals: dict[str, str]) -> None:
    sheet.note("The figures below are the plan's and the simulator's. They follow no input.")
    topics, currency = facts(site), site.scenario.costs.currency
    if site.checks:
        sheet.add(["Reality check", "Here", None, "Real projects"], "section")
        for check in site.checks:
            usual = f"{check['low']:,.4g} to {check['high']:,.4g}"
            verdict = f"OUTSIDE {usual}" if "cause" in check else usual
            sheet.add([check["name"], check["value"], check["unit"], verdict], numbers=TENTHS)
        sheet.row += 1
    parts = site.bill.query("part != 'running'").groupby("part", sort=False)["total"].sum()
    topics["Cost"][:0] = [
        Fact(PART_NAMES[key], total, currency, 0, key) for key, total in parts.items()
    ]
    for topic, own in topics.items():
        sheet.section(topic)
        for fact in own:
            if isinstance(fact.value, str):
                sheet.add([fact.label, fact.value], "wrapped")
                continue
            value = Formula(totals[fact.key], fact.value) if fact.key else fact.value
            sheet.add([fact.label, value, fact.unit.strip(SHARE)], numbers=_format_of(fact))
        sheet.row += 1
    told = {"Notes": [*site.revision_notes, *site.notes], "Warnings": warnings_to_send(site)}
    for topic, lines in told.items():
        if lines:
            sheet.section(topic)
        for line in lines:
            sheet.note(line)
        sheet.row += 1


def _format_of(fact: Fact) -> str:
    return _numbers(fact.decimals) + (SHARE if fact.unit == SHARE else "")


def _numbers(decimals: int) -> str:
    return f"{WHOLE}.{'0' * decimals}".rstrip(".")


def _changes_sheet(book: Workbook, site: Site, changes: pd.DataFrame) -> None:
    figures = (SheetColumn(heading, WHOLE, 15) for heading in ("Plan", "Revised", "Change"))
    sheet = Sheet(book, "Changes", [SheetColumn("Figure", width=32), SheetColumn("Unit"), *figures])
    sheet.title(f"Changes from the plan: {site.title}", *site.revision_notes)
    sheet.headings()
    for label, unit, before, after, change in changes.itertuples(index=False):
        moved = Formula(f"{sheet.cell(3)}-{sheet.cell(2)}", change)
        cells = [label, unit.replace(MONEY, site.scenario.costs.currency), before, after, moved]
        sheet.add(cells, numbers=_numbers(change_decimals(label, after)))


def _broken_sheet(book: Workbook, site: Site, broken: pd.DataFrame) -> None:
    widths = {"Place": 32, "Value": 12, "Allowed": 12, "Latitude, longitude": 24, "Problem": 90}
    sheet = Sheet(book, "Broken limits", [SheetColumn(name, width=w) for name, w in widths.items()])
    sheet.title(f"Broken limits: {site.title}", "The layout is priced as it was given.")
    texts = broken_as_text(broken).items()
    sheet.table(pd.DataFrame([[*row, problem] for problem, rows in texts for row in rows]))


def _energy_sheet(book: Workbook, site: Site) -> None:
    months = monthly_energy(site.hours).filter(list(ENERGY_NAMES))
    columns = [
        SheetColumn(f"{ENERGY_NAMES[name]} ({'l' if name == 'fuel_l' else 'kWh'})", WHOLE, 15)
        for name in months
    ]
    sheet = Sheet(book, "Energy", [SheetColumn("Month", width=9), *columns])
    sheet.title(f"Energy: {site.title}", "In the design year. dispatch.csv has every hour.")
    months.insert(0, "month", MONTHS)
    sheet.table(months, [column.heading for column in columns])


def _settings_sheet(book: Workbook, site: Site) -> None:
    columns = [
        SheetColumn("Setting", width=46),
        SheetColumn("Value", width=40),
        SheetColumn("Meaning", width=90),
        SheetColumn("From", width=60),
    ]
    sheet = Sheet(book, "Settings", columns)
    sheet.title(f"Settings: {site.title}")
    sheet.headings()
    for row in assumptions.all_settings(site.scenario).rows:
        sheet.add(row, "wrapped")
