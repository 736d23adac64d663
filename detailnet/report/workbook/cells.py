"""Sheets of tables, in which text stays text and every formula carries its value."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.utility import xl_col_to_name, xl_range_abs, xl_rowcol_to_cell

from detailnet.report.style import INK, MUTED, RULE

WHOLE, TENTHS, CENTS, MILLS = "#,##0", "#,##0.0", "#,##0.00", "#,##0.000"
PERCENT, DEGREES, PLAIN = "0.0%", "0.000000", "General"
_LOOKS: dict[str, dict[str, Any]] = {
    "plain": {},
    "title": {"bold": True, "font_size": 15},
    "note": {"font_color": MUTED, "text_wrap": True, "valign": "top"},
    "wrapped": {"text_wrap": True, "valign": "top"},
    "heading": {"bold": True, "font_color": "white", "bg_color": INK, "text_wrap": True},
    "section": {"bold": True, "bg_color": RULE},
    "total": {"bold": True, "top": 1},
    "input": {"font_color": "#0000ff", "bg_color": "#fdf5dd"},
    "simulated": {"font_color": "#116644", "bg_color": "#eef6f1"},
}
_LINE_PT = 15
_WIDEST_NOTE = 170  # characters, which a screen still shows


class Formula(NamedTuple):
    """A formula without its "=", and the value that readers which do not calculate will see."""

    text: str
    value: float | str


class Input(NamedTuple):
    """A value that the reader may change, and that formulas follow. None leaves it blank."""

    value: float | str | None


class SheetColumn(NamedTuple):
    """A table's column. It holds text if it has no `numbers` format."""

    heading: str
    numbers: str = ""
    width: float = 13


@dataclass
class Sheet:
    """A worksheet that is filled from the top. Rows count from 0, as in XlsxWriter."""

    book: Workbook
    name: str
    columns: Sequence[SheetColumn]
    row: int = 0

    def __post_init__(self) -> None:
        self._formats: dict[tuple[str, str, str], Any] = {}
        self.page = page = self.book.add_worksheet(self.name)
        for place, column in enumerate(self.columns):
            page.set_column(place, place, column.width)
        page.hide_gridlines(2)
        page.set_paper(9)  # A4
        page.fit_to_pages(1, 0)
        page.set_footer("&L&A&R&P / &N")
        if self._width > 120:
            page.set_landscape()

    def title(self, text: str, *notes: str) -> None:
        self._put(0, text, "title")
        self.row += 1
        for note in notes:
            self.note(note)
        self.row += 1

    def note(self, text: str) -> None:
        """A paragraph across the sheet. Merged cells do not grow, so its height is estimated."""
        widths = np.cumsum([column.width for column in self.columns])
        last = max(int(np.searchsorted(widths, _WIDEST_NOTE)) - 1, 1)
        self.page.merge_range(self.row, 0, self.row, last, "", self._format("note", "", ""))
        self.page.set_row(self.row, _LINE_PT * math.ceil(len(text) / widths[last]))
        self._put(0, text, "note")
        self.row += 1

    def headings(self, kept_columns: int = 0) -> None:
        """The columns' headings, which stay in view and are printed on each page."""
        self.page.set_row(self.row, 2 * _LINE_PT)
        self.page.repeat_rows(self.row)
        self.add([column.heading for column in self.columns], "heading")
        self.page.freeze_panes(self.row, kept_columns)

    def section(self, text: str) -> None:
        self.add([text, *[None] * (len(self.columns) - 1)], "section")

    def add(self, cells: Iterable[Any], look: str = "plain", numbers: str = "") -> None:
        """One row. `numbers` replaces the columns' number formats."""
        for place, value in enumerate(cells):
            self._put(place, value, look, numbers)
        self.row += 1

    def table(self, rows: pd.DataFrame, summed: Sequence[str] = ()) -> None:
        """Headings and rows that can be filtered, with totals below the `summed` headings."""
        self.headings()
        first, rows = self.row, rows.set_axis([column.heading for column in self.columns], axis=1)
        for cells in rows.itertuples(index=False, name=None):
            self.add(cells)
        self.page.autofilter(first - 1, 0, self.row - 1, len(self.columns) - 1)
        if summed:
            totals = [
                self.sum(place, first, rows[name].sum()) if name in summed else None
                for place, name in enumerate(rows)
            ]
            self.row += 1  # so that sorting leaves the total where it is
            self.add(["Total", *totals[1:]], "total")

    def cell(self, place: int, row: int | None = None) -> str:
        """An address in the row being written, or in another."""
        return xl_rowcol_to_cell(self.row if row is None else row, place)

    def range(self, place: int, first_row: int) -> str:
        """A column from `first_row` to the last row written."""
        letter = xl_col_to_name(place)
        return f"{letter}{first_row + 1}:{letter}{self.row}"

    def sum(self, place: int, first_row: int, value: float) -> Formula:
        return Formula(f"SUM({self.range(place, first_row)})", value)

    def from_elsewhere(self, place: int) -> str:
        """The address by which other sheets reach a cell of the last row written."""
        return f"'{self.name}'!{xl_rowcol_to_cell(self.row - 1, place, True, True)}"

    def column_from(self, place: int, first_row: int) -> str:
        """`range`, as other sheets reach it."""
        return f"'{self.name}'!{xl_range_abs(first_row, place, self.row - 1, place)}"

    @property
    def _width(self) -> float:
        return sum(column.width for column in self.columns)

    def _put(self, place: int, value: Any, look: str, numbers: str = "") -> None:
        own, page = self.columns[place].numbers, self.page
        if isinstance(value, Input):
            value, look = value.value, "input"
        elif look == "simulated" and (value is None or isinstance(value, str)):
            look = "plain"
        side = "" if look in ("title", "note") else "right" if own else "left"
        style = self._format(look, numbers or own, "indented" if place and not own else side)
        if isinstance(value, Formula):
            shown = value.value
            shown = shown if isinstance(shown, str) else float(shown) if np.isfinite(shown) else ""
            page.write_formula(self.row, place, f"={value.text}", style, shown)
        elif isinstance(value, str):
            page.write_string(self.row, place, value, style)
        elif pd.isna(value) or not np.isfinite(value):
            page.write_blank(self.row, place, None, style)
        else:
            page.write_number(self.row, place, float(value), style)

    def _format(self, look: str, numbers: str, side: str) -> Any:
        if (key := (look, numbers, side)) not in self._formats:
            placed = {"align": "left", "indent": 1} if side == "indented" else {"align": side}
            options = _LOOKS[look] | placed | {"num_format": numbers or PLAIN}
            self._formats[key] = self.book.add_format(options)
        return self._formats[key]
