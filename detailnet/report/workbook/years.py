"""Sheets with a column for each year, whose formulas name rows rather than cells."""

from dataclasses import dataclass

from xlsxwriter import Workbook
from xlsxwriter.utility import xl_rowcol_to_cell

from detailnet.report.workbook.cells import WHOLE, Sheet, SheetColumn
from detailnet.site.pack import Site

# After the label and a total comes an empty column, which is the year before year 0.
FIRST_YEAR = 3


def year_sheet(book: Workbook, name: str, site: Site, second_heading: str) -> Sheet:
    start, years = site.scenario.plan.start_year, range(site.scenario.finance.project_years + 1)
    columns = [SheetColumn("", width=44), SheetColumn(second_heading, WHOLE, 16)]
    columns += [SheetColumn("", WHOLE, 1)]
    columns += [SheetColumn(f"Year {year}\n{start + year}", WHOLE, 11) for year in years]
    return Sheet(book, name, columns)


@dataclass(frozen=True)
class RowAt:
    """A row as one year's formula sees it. In a template, ``{tax}`` is that year's cell.

    ``{tax:before}`` is the last year's and ``{tax:first}`` that of year 0. The ranges are
    ``earlier``, ``so_far``, ``onward``, ``all``, ``later`` (from year 1) and ``all_before``
    (``all``, a year back).
    """

    row: int
    year: int
    last_year: int
    sheet: str = ""

    def __format__(self, which: str) -> str:
        year, last = (self.year, False), (self.last_year, True)
        ends = {
            "": [year],
            "before": [(self.year - 1, False)],
            "first": [(0, True)],
            "earlier": [(-1, True), (self.year - 1, False)],
            "so_far": [(0, True), year],
            "onward": [year, last],
            "all": [(0, True), last],
            "later": [(1, True), last],
            "all_before": [(-1, True), (self.last_year - 1, True)],
        }[which]
        cells = (xl_rowcol_to_cell(self.row, FIRST_YEAR + at, col_abs=fixed) for at, fixed in ends)
        return (f"'{self.sheet}'!" if self.sheet else "") + ":".join(cells)
