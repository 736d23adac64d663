"""The workbook's bill of quantities, and the lines that reconcile it with the purchases."""

import pandas as pd
from xlsxwriter import Workbook

from detailnet.report.site.figures import REASON_NAMES
from detailnet.report.workbook.cells import (
    CENTS,
    MILLS,
    PERCENT,
    PLAIN,
    TENTHS,
    WHOLE,
    Formula,
    Sheet,
    SheetColumn,
)
from detailnet.site.changes import PART_NAMES
from detailnet.site.pack import Site

_QUANTITY, _PRICE, _TOTAL, _FACTOR, _INVESTMENT = 2, 4, 5, 8, 9
_SUMMED = (_TOTAL, _INVESTMENT)


def bill_sheet(book: Workbook, site: Site) -> tuple[Sheet, dict[str, str]]:
    """Each part apart, with its subtotal. Returns the sheet and the addresses of its totals."""
    currency, bill = site.scenario.costs.currency, site.bill[site.bill["part"] != "running"]
    columns = [
        SheetColumn("Item", width=44),
        SheetColumn("Step to year", PLAIN, 8),
        SheetColumn("Quantity", CENTS),
        SheetColumn("Unit", width=8),
        SheetColumn(f"Unit price ({currency})", CENTS),
        SheetColumn(f"Total ({currency})", WHOLE, 15),
        SheetColumn("Life (years)", TENTHS, 8),
        SheetColumn("Yearly upkeep", PERCENT, 9),
        SheetColumn("Purchase factor", MILLS, 10),
        SheetColumn(f"Investment ({currency})", WHOLE, 15),
    ]
    sheet = Sheet(book, "Bill of quantities", columns)
    sheet.title(
        f"Bill of quantities: {site.title}",
        "As planned. Total is quantity times price. The purchase factor buys an item again when it "
        "wears out within the plan, and discounts to its start; that gives the plan's investment. "
        "The cash flow takes its prices from Purchases, not from here.",
    )
    sheet.headings()
    addresses, subtotals = {}, []
    for part, rows in bill.groupby("part", sort=False):
        name = PART_NAMES[part]
        sheet.section(name)
        first = sheet.row
        for item in rows.itertuples():
            _add_item(sheet, item)
        subtotals.append(sheet.row)
        _add_total(sheet, f"Subtotal: {name}", rows, *(sheet.range(at, first) for at in _SUMMED))
        addresses[str(part)] = sheet.from_elsewhere(_TOTAL)
        sheet.row += 1
    cells = (",".join(sheet.cell(at, row) for row in subtotals) or "0" for at in _SUMMED)
    _add_total(sheet, "Total", bill, *cells)
    addresses["bill"] = sheet.from_elsewhere(_TOTAL)
    addresses["bill_each"] = f"{addresses['bill']}/{site.new_connections!r}"
    return sheet, addresses | {"investment": sheet.from_elsewhere(_INVESTMENT)}


def reconcile(sheet: Sheet, site: Site, purchases: str) -> None:
    """Go on from the bill's total to that of the Purchases sheet, whose address is given."""

    def total(label: str, text: str, value: float | str, look: str = "total") -> str:
        sheet.add([label, *[None] * (_TOTAL - 1), Formula(text, value)], look)
        return sheet.cell(_TOTAL, sheet.row - 1)

    parts = [sheet.cell(_TOTAL, sheet.row - 1)]
    for reason, rows in site.adjustments.groupby("reason", sort=False):
        sheet.row += 1
        sheet.section(name := REASON_NAMES[reason])
        first = sheet.row
        for item in rows.itertuples():
            amount = Formula(f"{sheet.cell(_QUANTITY)}*{sheet.cell(_PRICE)}", item.total)
            sheet.add([item.item, None, item.quantity, item.unit, item.unit_price, amount])
        parts.append(total(f"Subtotal: {name}", *sheet.sum(_TOTAL, first, rows["total"].sum())))
    sheet.row += 1
    changed = f"ROUND({purchases}-SUM({','.join(parts)}),2)"
    parts.append(total("Prices changed under Purchases", changed, 0, "plain"))
    total("All purchases", f"SUM({','.join(parts)})", site.purchases["cost"].sum())


def _add_item(sheet: Sheet, item: pd.Series) -> None:
    total = Formula(f"{sheet.cell(_QUANTITY)}*{sheet.cell(_PRICE)}", item.total)
    investment = Formula(f"{sheet.cell(_TOTAL)}*{sheet.cell(_FACTOR)}", item.investment)
    factor = item.investment / item.total if item.total else 1
    described = [item.item, item.year, item.quantity, item.unit, item.unit_price]
    sheet.add([*described, total, item.life_years, item.upkeep_share, factor, investment])


def _add_total(sheet: Sheet, label: str, rows: pd.DataFrame, totals: str, investments: str) -> None:
    cells: list[object] = [label, *[None] * (len(sheet.columns) - 1)]
    cells[_TOTAL] = Formula(f"SUM({totals})", rows["total"].sum())
    cells[_INVESTMENT] = Formula(f"SUM({investments})", rows["investment"].sum())
    sheet.add(cells, "total")
