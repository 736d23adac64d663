"""The workbook's bill of quantities and cash flow. Each returns the addresses of its results."""

import pandas as pd
from xlsxwriter import Workbook

from detailnet.report.site.figures import CASH_NAMES, COST_NAMES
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

INCOME = ("revenue", "connection_fees", "grant", "salvage")
SPENDING = ("capital", "replacement", "upkeep", "fuel", "energy_purchases")
_QUANTITY, _PRICE, _TOTAL, _FACTOR, _INVESTMENT = 2, 4, 5, 8, 9
_SUMMED = (_TOTAL, _INVESTMENT)
_CASH_LINES = (
    *("connections", "sold_kwh", *INCOME, *SPENDING, "project_cash_flow"),
    *("loan", "interest", "principal", "equity_cash_flow", "co2_t"),
)
_BESIDE_LABEL = 3


def bill_sheet(book: Workbook, site: Site) -> dict[str, str]:
    """Each part apart, with its subtotal."""
    currency, bill = site.scenario.costs.currency, site.bill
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
        "Total is quantity times price. The purchase factor buys an item again when it wears out "
        "within the plan, and discounts to its start; that gives the plan's investment.",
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
        addresses[name] = sheet.from_elsewhere(_TOTAL)
        sheet.row += 1
    cells = (",".join(sheet.cell(at, row) for row in subtotals) or "0" for at in _SUMMED)
    _add_total(sheet, "Total", bill, *cells)
    addresses["Bill of quantities"] = sheet.from_elsewhere(_TOTAL)
    return addresses | {"Investment": sheet.from_elsewhere(_INVESTMENT)}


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


def cash_sheet(book: Workbook, site: Site) -> dict[str, str]:
    """A row a year, in which income follows the tariff, the fee and the grant above it."""
    assert site.finance is not None
    settings, currency, flows = site.scenario.finance, site.scenario.costs.currency, site.finance
    units = {"connections": "", "sold_kwh": " (kWh)", "co2_t": " (t)"}
    columns = [
        SheetColumn(CASH_NAMES[name] + units.get(name, ""), WHOLE, 13) for name in _CASH_LINES
    ]
    sheet = Sheet(book, "Cash flow", [SheetColumn("Year", width=7), *columns])
    sheet.title(
        f"Cash flow: {site.title}",
        f"In constant {currency}, before tax. Change a blue cell, and the cash flows, NPV and IRR "
        "follow. Costs, and the Summary's other returns, change only in a new pack.",
    )
    inputs = [
        ("Tariff per kWh", settings.tariff_per_kwh, MILLS),
        ("Share of bills paid", settings.collected_share, PERCENT),
        ("Connection fee", settings.connection_fee, CENTS),
        ("Grant per connection", settings.grant_per_connection, CENTS),
        ("Discount rate", settings.discount_rate, PERCENT),
    ]
    tariff, paid, fee, grant, rate = (sheet.input(*each, _BESIDE_LABEL) for each in inputs)
    sheet.row += 1
    sheet.headings()
    first, table = sheet.row, flows.cash_flow[list(_CASH_LINES)]
    for year, values in table.iterrows():
        formulas = _year_formulas(sheet, year == 0, f"{tariff}*{paid}", fee, grant)
        cells = (Formula(formulas[n], v) if n in formulas else v for n, v in values.items())
        sheet.add([year, *cells])
    ranges = {name: sheet.range(_place(name), first) for name in _CASH_LINES}
    later = {name: sheet.range(_place(name), first + 1) for name in _CASH_LINES}
    totals = (Formula(f"SUM({ranges[name]})", table[name].sum()) for name in _CASH_LINES[1:])
    sheet.add(["Total", None, *totals], "total")

    def present(name: str) -> str:
        return f"({sheet.cell(_place(name), first)}+NPV({rate},{later[name]}))"

    here = f"'{sheet.name}'!"
    addresses = {"Tariff": here + tariff, "Grant per connection": here + grant}
    results = [("NPV", present("project_cash_flow"), flows.npv, WHOLE)]
    for label, name in (("Project IRR", "project"), ("Equity IRR", "equity")):
        if pd.notna(irr := getattr(flows, f"{name}_irr")):
            results.append((label, f"IRR({ranges[f'{name}_cash_flow']},{irr:.2f})", irr, PERCENT))
    sheet.row += 1
    for label, text, value, numbers in results:
        sheet.add([label, None, None, Formula(text, value)], numbers=numbers)
        addresses[label] = sheet.from_elsewhere(_BESIDE_LABEL)

    sheet.row += 1
    sheet.add(["Present cost", None, None, None], "section")
    split_from = sheet.row
    for part, value in flows.cost_split.items():
        text = present(part) + (f"-{present('salvage')}" if part == "replacement" else "")
        sheet.add([COST_NAMES[part], None, None, Formula(text, value)])
    whole = sheet.sum(_BESIDE_LABEL, split_from, flows.present_cost)
    sheet.add(["Total", None, None, whole], "total")
    return addresses


def _place(name: str) -> int:
    return 1 + _CASH_LINES.index(name)


def _year_formulas(
    sheet: Sheet, is_first: bool, price: str, fee: str, grant: str
) -> dict[str, str]:
    at = {name: sheet.cell(_place(name)) for name in _CASH_LINES}
    before = "0" if is_first else sheet.cell(_place("connections"), sheet.row - 1)
    joining = f"({at['connections']}-{before})"
    income, spending = (f"SUM({at[names[0]]}:{at[names[-1]]})" for names in (INCOME, SPENDING))
    return {
        "revenue": f"{at['sold_kwh']}*{price}",
        "connection_fees": f"{joining}*{fee}",
        "grant": f"{joining}*{grant}",
        "project_cash_flow": f"{income}-{spending}",
        "equity_cash_flow": "{project_cash_flow}+{loan}-{interest}-{principal}".format(**at),
    }
