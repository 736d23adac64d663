"""Workbooks: choosing the sheet, and turning it into a grid."""

import datetime
import io
import warnings
import zipfile
from collections.abc import Callable, Collection, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice, zip_longest
from typing import Any

import numpy as np
import pyarrow as pa

from detailnet.core.encodings import FilePath, file_faults, read_bytes
from detailnet.errors import InputError
from detailnet.readers.files import choose
from detailnet.readers.tabular.cell_grid import (
    SAMPLE_ROWS,
    CellGrid,
    count_expected,
    drop_other_rows,
    find_header,
)
from detailnet.readers.tabular.numbers import trimmed


@dataclass(frozen=True)
class _Sheet:
    title: str
    is_visible: bool
    rows: Callable[[], Iterator[tuple[Any, ...]]]


def sheet_names(path: FilePath) -> list[str]:
    """List the sheets of a workbook.

    Parameters
    ----------
    path
        An xlsx, xls, xlsb or ods file.

    Returns
    -------
    list of str
        The names, in order.

    Examples
    --------
    >>> import pandas as pd
    >>> pd.DataFrame({"Pop": [900]}).to_excel("towns.xlsx", sheet_name="North")
    >>> sheet_names("towns.xlsx")
    ['North']
    """
    with _workbook(read_bytes(path), path) as sheets:
        return [sheet.title for sheet in sheets]


def read_workbook(
    data: bytes, path: FilePath, sheet: str | int | None, expect: Collection[str]
) -> CellGrid:
    """The grid of the named sheet, or of the only one that has the expected columns."""
    with _workbook(data, path) as sheets:
        chosen = _choose_sheet(sheets, path, sheet, expect)
        cells = list(chosen.rows())
        if _is_xlsx(data):
            _check_formulas(data, path, chosen.title, cells)
    filled = [place for place, row in enumerate(cells) if any(map(_text, row))]
    sample = [[_text(cell) for cell in cells[place]] for place in filled[:SAMPLE_ROWS]]
    header, below = find_header(sample, expect)
    start = filled[below] if below < len(filled) else len(cells)
    names = [] if header is None else sample[header]
    columns = [column[1:] for column in zip_longest(names or [""], *cells[start:])]
    grid = CellGrid(
        header=[*names, *[""] * (len(columns) - len(names))],
        columns=[trimmed(pa.array(map(_text, column), pa.large_string())) for column in columns],
        rows=np.arange(start, len(cells)) + 1,
        preamble=["\t".join(row).strip() for row in sample[: below - bool(names)]],
        typed={
            place: np.array([cell if type(cell) in (int, float) else np.nan for cell in column])
            for place, column in enumerate(columns)
        },
    )
    drop_other_rows(grid, path)
    return grid


@contextmanager
def _workbook(data: bytes, path: FilePath, *, values: bool = True) -> Iterator[list[_Sheet]]:
    """The sheets. Those of xlsx are read by openpyxl, which shows errors and formulas as such."""
    try:
        with file_faults(path), warnings.catch_warnings():
            if _is_xlsx(data):
                import openpyxl

                warnings.filterwarnings("ignore", module="openpyxl")  # of styles that it skips
                book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values)
                with closing(book):
                    yield [
                        _Sheet(sheet.title, sheet.sheet_state == "visible", partial(_rows, sheet))
                        for sheet in book.worksheets
                    ]
            else:
                yield _calamine_sheets(data, path)
    except InputError:
        raise
    except (zipfile.BadZipFile, KeyError, ValueError, TypeError, SyntaxError, OSError) as error:
        raise InputError(
            f"{path} is a damaged workbook ({error}); open it and save it again"
        ) from error


def _is_xlsx(data: bytes) -> bool:
    if not data.startswith(b"PK"):
        return False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        return "xl/workbook.xml" in archive.namelist()


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # some programs state a size that cuts the data short
    return sheet.iter_rows(values_only=True)


def _calamine_sheets(data: bytes, path: FilePath) -> list[_Sheet]:
    """The sheets of an xls, xlsb or ods file."""
    import python_calamine as calamine

    def plain(cell: object) -> object:
        is_whole = isinstance(cell, float) and cell.is_integer()
        if isinstance(cell, datetime.timedelta):  # a time of day, as ods stores it
            return "{}:{:02}".format(*divmod(round(cell.total_seconds() / 60), 60))
        return int(cell) if is_whole else cell  # type: ignore[call-overload]

    def sheet_of(about: Any) -> _Sheet:
        rows = book.get_sheet_by_name(about.name).to_python(skip_empty_area=False)
        is_visible = about.visible == calamine.SheetVisibleEnum.Visible
        return _Sheet(about.name, is_visible, lambda: (tuple(map(plain, row)) for row in rows))

    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        tables = (s for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet)
        return [sheet_of(about) for about in tables]
    except calamine.CalamineError as error:
        raise InputError(
            f"{path} is damaged, protected by a password or no workbook ({error}); open it and "
            "save it as .xlsx or CSV"
        ) from error


def _choose_sheet(
    sheets: list[_Sheet], path: FilePath, wanted: str | int | None, expect: Collection[str]
) -> _Sheet:
    if isinstance(wanted, int) and 0 <= wanted < len(sheets):
        return sheets[wanted]
    if wanted is None and len(sheets) > 1:
        merits = [_merit(sheet, expect) for sheet in sheets]
        sheets = [s for s, merit in zip(sheets, merits, strict=True) if merit == max(merits)]
    names = [sheet.title for sheet in sheets]
    return sheets[choose(path, "sheet", names, None if wanted is None else str(wanted))]


def _merit(sheet: _Sheet, expect: Collection[str]) -> tuple[int, bool, bool]:
    """Sheets that are empty, hidden or only notes rank below a table."""
    rows = [[_text(cell) for cell in row] for row in islice(sheet.rows(), SAMPLE_ROWS)]
    header, below = find_header(rows, expect)
    expected = 0 if header is None else min(count_expected(rows[header], expect), 2)
    has_data = sum(any(map(str.isdigit, "".join(row))) for row in rows[below:]) * 2 > len(
        [row for row in rows[below:] if any(row)]
    )
    return expected, has_data, sheet.is_visible and any(map(any, rows))


def _check_formulas(data: bytes, path: FilePath, title: str, cells: list[tuple[Any, ...]]) -> None:
    """Refuse formulas saved without their results, which would read as empty cells."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = (name for name in archive.namelist() if name.startswith("xl/worksheets/sheet"))
        unsolved = (b"</f><v></v>", b"</f><v/>", b"</f><v />", b"</f></c>")
        if not any(mark in xml for xml in map(archive.read, parts) for mark in unsolved):
            return
    with _workbook(data, path, values=False) as sheets:
        formulas = list(next(sheet for sheet in sheets if sheet.title == title).rows())
    for column in range(max(map(len, cells), default=0)):
        results = [
            row[column]
            for row, written in zip(cells, formulas, strict=True)
            if column < len(row) and str(written[column]).startswith("=")
        ]
        if results and all(result is None for result in results):
            raise InputError(
                f"{path}: column {column + 1} of sheet {title!r} has formulas that were never "
                "worked out; open the workbook in a spreadsheet program and save it again"
            )


def _text(cell: object) -> str:
    if isinstance(cell, datetime.datetime):  # stored as a fraction of a day, so a hair off
        return str((cell + datetime.timedelta(milliseconds=500)).replace(microsecond=0))
    return "" if cell is None else str(cell).strip()
