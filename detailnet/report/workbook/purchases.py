"""What the project buys, as input cells, and when it buys those things again."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.utility import xl_rowcol_to_cell

from detailnet.core.replacement import YEAR_END, repurchases, share_left
from detailnet.report.workbook.cells import (
    CENTS,
    MILLS,
    PERCENT,
    PLAIN,
    TENTHS,
    WHOLE,
    Formula,
    Input,
    Sheet,
    SheetColumn,
)
from detailnet.site.pack import Site

_YEAR, _COUNT, _SIZE, _PRICE, _TOTAL, _FIRST, _COST, _AGAIN, _LIFE, _UPKEEP = 1, 2, 3, *range(5, 12)
_INPUTS = {
    _PRICE: "unit_price",
    _FIRST: "first_factor",
    _AGAIN: "again_factor",
    _LIFE: "life_years",
    _UPKEEP: "upkeep_share",
}
# The columns of the Replacements sheet after the item.
_BOUGHT_IN, _PRICE_AGAIN, _LASTS, _TIMES, _YEARLY_UPKEEP, _RESERVE, _LEFT, _YEAR_1 = range(1, 9)


class Listed(NamedTuple):
    """The Purchases sheet: the first row of the project's own, their costs, and the cost of all."""

    first_row: int
    costs: str
    total: str


class Bought(NamedTuple):
    """For the model: columns by their names in its templates, and each year's replacements."""

    columns: dict[str, str]
    replaced: list[str]


def purchases_sheet(book: Workbook, site: Site) -> Listed:
    """An item's later purchases take their price, life and upkeep from its first."""
    currency, bought = site.scenario.costs.currency, site.purchases
    columns = [
        SheetColumn("Item", width=44),
        SheetColumn("Bought in year", PLAIN, 9),
        SheetColumn("Number", WHOLE if (bought["count"] % 1 == 0).all() else CENTS, 11),
        SheetColumn("Size of each", "0.0##", 9),
        SheetColumn("Unit", width=8),
        SheetColumn(f"Price a unit ({currency})", CENTS, 12),
        SheetColumn(f"Equipment ({currency})", WHOLE),
        SheetColumn("Factor for markups", MILLS, 11),
        SheetColumn(f"Cost ({currency})", WHOLE),
        SheetColumn("Factor when replaced", MILLS, 12),
        SheetColumn("Life (years)", TENTHS, 8),
        SheetColumn("Yearly upkeep", PERCENT, 9),
    ]
    sheet = Sheet(book, "Purchases", columns)
    sheet.title(
        f"Purchases: {site.title}",
        "In the prices of year 0, in which the project is built. Put your quotes in the blue "
        "cells, and the model follows. Numbers and years come from the design and the simulator. "
        "The factors add labour, transport, contingency, duties and VAT where those have no row.",
    )
    sheet.headings()
    first = sheet.row
    first_of: dict[tuple[object, ...], int] = {}
    for item in bought[bought["in_project"]].itertuples():
        like = first_of.setdefault(
            (item.part, item.item, item.unit_price, item.life_years), sheet.row
        )
        _add_purchase(sheet, item, like)
    costs = sheet.column_from(_COST, first)
    if len(others := bought[~bought["in_project"]]):
        sheet.section("Outside the project's cash flow")
        for item in others.itertuples():
            _add_purchase(sheet, item, sheet.row)
    sums = {
        at: sheet.sum(at, first, bought[name].sum())
        for at, name in ((_TOTAL, "total"), (_COST, "cost"))
    }
    sheet.add(
        ["Total", *(sums.get(at) if len(bought) else None for at in range(1, len(columns)))],
        "total",
    )
    return Listed(first, costs, sheet.from_elsewhere(_COST))


def _add_purchase(sheet: Sheet, item: pd.Series, like: int) -> None:
    cell = sheet.cell
    cells: dict[int, object] = {0: item.item, _YEAR: item.project_year, _SIZE + 1: item.unit}
    cells[_COUNT], cells[_SIZE] = item.count, None if item.size == 1 else item.size
    for place, name in _INPUTS.items():
        value = getattr(item, name)
        cells[place] = Input(value) if like == sheet.row else Formula(cell(place, like), value)
    cells[_TOTAL] = Formula(f"PRODUCT({cell(_COUNT)}:{cell(_SIZE)})*{cell(_PRICE)}", item.total)
    cells[_COST] = Formula(f"{cell(_TOTAL)}*{cell(_FIRST)}", item.cost)
    sheet.add(cells[place] for place in range(len(sheet.columns)))


def replacements_sheet(book: Workbook, site: Site, listed: Listed) -> Bought:
    """The rules of `core.replacement`, for each of the project's purchases."""
    last, own = site.scenario.finance.project_years, site.purchases.query("in_project")
    headings = ["Bought in year", "Price again", "Life (years)", "Times replaced", "Upkeep a year"]
    headings += ["Set aside a year", "Value left at the end"]
    columns = [SheetColumn("Item", width=44)]
    columns += [SheetColumn(name, TENTHS if "Life" in name else WHOLE, 11) for name in headings]
    columns += [SheetColumn(f"Year {year}", "#,##0;;", 9) for year in range(1, last + 1)]
    sheet = Sheet(book, "Replacements", columns)
    sheet.title(
        f"Replacements: {site.title}",
        "In the prices of year 0. A thing is bought again in the year in which its life ends, "
        "unless it ends with the project.",
    )
    sheet.headings(1)
    year, life = own["project_year"].to_numpy(), own["life_years"].to_numpy()
    price, times = (own["total"] * own["again_factor"]).to_numpy(), repurchases(year, life, last)
    values = np.column_stack(
        [
            *(year, price, life, times.sum(axis=1), own["total"] * own["upkeep_share"]),
            np.where(year + life < last, price / life, 0),
            price * share_left(year, life, last),
            price[:, None] * times[:, 1:],
        ]
    )
    first = sheet.row
    for row, (item, figures) in enumerate(zip(own["item"], values, strict=True), listed.first_row):
        sheet.add([item, *map(Formula, _replacement_formulas(sheet, row, last), figures)])
    sources = {"years": _BOUGHT_IN, "upkeep": _YEARLY_UPKEEP, "reserves": _RESERVE}
    ranges = {f"purchase_{name}": sheet.column_from(at, first) for name, at in sources.items()}
    summed = range(_YEARLY_UPKEEP, len(columns))
    sums = [sheet.sum(at, first, values[:, at - 1].sum()) for at in summed]
    sheet.add(["Total", *[None] * _TIMES, *sums], "total")
    ranges |= {"purchase_costs": listed.costs, "value_left": sheet.from_elsewhere(_LEFT)}
    return Bought(ranges, ["0", *map(sheet.from_elsewhere, range(_YEAR_1, len(columns)))])


def _replacement_formulas(sheet: Sheet, listed_row: int, last: int) -> list[str]:
    def listed(place: int) -> str:
        return f"Purchases!{xl_rowcol_to_cell(listed_row, place)}"

    year, price, life, times = (
        f"${sheet.cell(at)}" for at in (_BOUGHT_IN, _PRICE_AGAIN, _LASTS, _TIMES)
    )

    def so_far(until: int) -> str:
        return f"MIN(INT((MAX({until}-{year},0)+{YEAR_END:.9f})/{life}),{times})"

    return [
        listed(_YEAR),
        f"{listed(_TOTAL)}*{listed(_AGAIN)}",
        listed(_LIFE),
        f"MAX(INT(({last}-{year}-{YEAR_END:.9f})/{life}),0)",
        f"{listed(_TOTAL)}*{listed(_UPKEEP)}",
        f"IF({year}+{life}<{last},{price}/{life},0)",
        f"{price}*MAX({times}+1-({last}-{year})/{life},0)",
        *(f"{price}*({so_far(at)}-{so_far(at - 1)})" for at in range(1, last + 1)),
    ]
