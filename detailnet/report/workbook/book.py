"""A site's `site.xlsx`."""

from pathlib import Path

import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from detailnet.report import assumptions
from detailnet.report.site.charts import MONTHS
from detailnet.report.site.figures import (
    ENERGY_NAMES,
    SHARE,
    Fact,
    change_decimals,
    facts,
    warnings_to_send,
)
from detailnet.report.style import TECHNOLOGY
from detailnet.report.workbook.cells import (
    CENTS,
    DEGREES,
    MILLS,
    PERCENT,
    PLAIN,
    TENTHS,
    WHOLE,
    Formula,
    Sheet,
    SheetColumn,
)
from detailnet.report.workbook.money import bill_sheet, cash_sheet
from detailnet.site.changes import MONEY, PART_NAMES
from detailnet.site.hours import monthly_energy
from detailnet.site.pack import Site

_POSITION = {"lat": SheetColumn("Latitude", DEGREES), "lon": SheetColumn("Longitude", DEGREES)}
_POLES = {
    "name": SheetColumn("Name"),
    "kind": SheetColumn("Kind"),
    "level": SheetColumn("Level", width=9),
    **_POSITION,
    "fed_from": SheetColumn("Fed from"),
    "drops": SheetColumn("Service drops", WHOLE, 11),
    "own_peak_kw": SheetColumn("Their peak (kW)", CENTS, 11),
    "rating_kva": SheetColumn("Rating (kVA)", WHOLE, 11),
    "loading": SheetColumn("Loading", PERCENT, 11),
    "node_id": SheetColumn("node_id", PLAIN, 11),
}
_SPANS = {
    "from_name": SheetColumn("From"),
    "to_name": SheetColumn("To"),
    "level": SheetColumn("Level"),
    "conductor": SheetColumn("Conductor", width=22),
    "length_m": SheetColumn("Length (m)", TENTHS),
    "loading": SheetColumn("Loading", PERCENT),
    "loss_kw": SheetColumn("Peak loss (kW)", MILLS, 11),
    "year": SheetColumn("Step to year", PLAIN, 10),
}
_VOLTAGES = {
    "name": SheetColumn("Name"),
    "level": SheetColumn("Level", width=9),
    "source_m": SheetColumn("From the source (m)", WHOLE),
    "voltage_pu": SheetColumn("Voltage (per unit)", "0.0000"),
    "drop_share": SheetColumn("Drop", "0.00%"),
    "limit_share": SheetColumn("Limit", PERCENT),
    "within_limit": SheetColumn("Check", width=10),
}
_DROPS = {
    "building_id": SheetColumn("Building", width=11),
    **_POSITION,
    "technology": SheetColumn("Supply", width=25),
    "customer_class": SheetColumn("Class"),
    "pole": SheetColumn("Pole"),
    "drop_m": SheetColumn("Drop (m)", TENTHS),
}


def write_workbook(site: Site, path: Path) -> None:
    """Write the sheets that apply. Totals are formulas, stored with their values."""
    book = Workbook(path, {"in_memory": True})
    book.set_properties({"title": site.title})
    columns = [
        SheetColumn("Figure", width=42),
        SheetColumn("Value", PLAIN, 26),
        SheetColumn("Unit", width=22),
    ]
    summary = Sheet(book, "Summary", columns)
    if site.changes is not None:
        _changes_sheet(book, site, site.changes)
    addresses = bill_sheet(book, site)
    _layout_sheets(book, site)
    _energy_sheet(book, site)
    if site.finance is not None:
        addresses |= cash_sheet(book, site)
    _settings_sheet(book, site)
    _fill_summary(summary, site, addresses)
    try:
        book.close()
    except FileCreateError as error:
        raise OSError(str(error)) from error


def _fill_summary(sheet: Sheet, site: Site, addresses: dict[str, str]) -> None:
    sheet.title(site.title)
    topics, currency = facts(site), site.scenario.costs.currency
    parts = site.bill.groupby("part", sort=False)["total"].sum()
    topics["Cost"][:0] = [Fact(PART_NAMES[part], total, currency) for part, total in parts.items()]
    for topic, own in topics.items():
        sheet.section(topic)
        for label, value, unit, decimals in own:
            if isinstance(value, str):
                sheet.add([label, value], "wrapped")
                continue
            label = label.partition(" at ")[0]  # the workbook's discount rate can be changed
            address = addresses.get(label) if topic in ("Cost", "Returns") else None
            cells = [label, Formula(address, value) if address else value, unit.strip(SHARE)]
            sheet.add(cells, numbers=_numbers(decimals) + SHARE * (unit == SHARE))
        sheet.row += 1
    told = {"Notes": [*site.revision_notes, *site.notes], "Warnings": warnings_to_send(site)}
    for topic, lines in told.items():
        if lines:
            sheet.section(topic)
        for line in lines:
            sheet.note(line)
        sheet.row += 1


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


def _layout_sheets(book: Workbook, site: Site) -> None:
    layout = site.layout
    poles, spans = (
        table.assign(level=table["level"].replace({"lv": "LV", "mv": "MV"}))
        for table in (layout.poles, layout.spans)
    )
    solved = poles[poles["voltage_pu"].notna()]
    solved = solved.assign(within_limit=solved["within_limit"].map({True: "pass", False: "FAIL"}))
    labels = {name: look.label for name, look in TECHNOLOGY.items()}
    drops = layout.buildings.assign(technology=layout.buildings["technology"].map(labels))
    positions = "Positions are in WGS 84."
    voltage = (
        "At the design peak. An LV pole's voltage and distance are from its transformer or plant; "
        "a transformer's voltage is that of its MV side."
    )
    for name, rows, columns, note, summed in (
        ("Poles", poles, _POLES, f"In walking order from the source. {positions}", "drops"),
        ("Spans", spans, _SPANS, "Lengths are on the map, without sag or offcuts.", "length_m"),
        ("Voltages", solved, _VOLTAGES, voltage, ""),
        ("Drops", drops, _DROPS, f"Each building, and its pole. {positions}", "drop_m"),
    ):
        shown = {key: columns[key] for key in rows.filter(columns).dropna(axis=1, how="all")}
        if len(rows):
            sheet = Sheet(book, name, list(shown.values()))
            sheet.title(f"{name}: {site.title}", note)
            sheet.table(rows[list(shown)], [shown[summed].heading] if summed in shown else [])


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
