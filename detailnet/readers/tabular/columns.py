"""Finding a table's columns, taking numbers from them, and naming their rows in messages."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import ArrayLike

from detailnet.core.arrays import Bools, Floats
from detailnet.core.encodings import FilePath
from detailnet.errors import InputError, first_few
from detailnet.readers.tabular.numbers import Reading, trimmed


class Faults:
    """Gathers faults so that the user sees them all at once."""

    def __init__(self) -> None:
        self.found: list[str] = []

    @contextmanager
    def gathered(self) -> Iterator[None]:
        """Keep the faults that the block raises, and carry on after it."""
        try:
            yield
        except InputError as error:
            self.found += error.faults

    def raise_any(self) -> None:
        if self.found:
            raise InputError(*self.found)


@lru_cache(maxsize=4096)
def name_key(name: str) -> str:
    """A name without case, accents, spaces or punctuation: ``Area (m²)`` is ``aream2``."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", name).casefold())


def without_unit(name: str) -> str:
    """A column's name without a closing remark in brackets: ``Latitude (deg)``."""
    return re.sub(r"(?<=\w)[\s_]*[(\[][^()\[\]]*[)\]]$", "", name)


def find_column(table: pd.DataFrame, *aliases: str, any_unit: bool = False) -> str | None:
    """Find the column that goes by the first alias to match, ignoring case and punctuation.

    Parameters
    ----------
    table
        As `read_table` gives it. A column that the user assigned comes first.
    *aliases
        The names, the best first.
    any_unit
        Also ignore a remark in brackets after the name.

    Returns
    -------
    str or None
        The column's own name. Two different columns of that name raise `InputError`.

    Examples
    --------
    >>> find_column(pd.DataFrame(columns=["grid cell area"]), "area_km2", "GridCellArea")
    'grid cell area'
    """
    for column in table.attrs.get("assigned", ()):
        if column in table and name_key(column) in map(name_key, aliases):
            return str(column)
    for spell in (str, without_unit) if any_unit else (str,):
        keys = {column: name_key(spell(str(column))) for column in table.columns}
        for alias in aliases:
            found = [column for column, key in keys.items() if key == name_key(alias)]
            if not found:
                continue
            column = alias if alias in found else found[0]
            if column in table.attrs.get("repeated", ()) or (len(found) > 1 and column != alias):
                raise InputError(
                    f"{table.attrs.get('path', 'the table')} has more than one column called "
                    f"{column!r}; rename or remove all but the one to use"
                )
            return column
    return None


def is_text(cells: pd.Series) -> bool:
    """Whether a column holds strings or other objects, whichever way pandas stores them."""
    return bool(cells.dtype.kind == "O")


def numbers(table: pd.DataFrame, column: str, path: FilePath) -> Floats:
    """Read a column as floats.

    Parameters
    ----------
    table, column
        A table as `read_table` gives it, and one of its columns.
    path
        What messages call the table.

    Returns
    -------
    ndarray
        NaN where a cell is empty. Cells that are no number, or could be either of two, raise
        `InputError` with their rows.

    Examples
    --------
    >>> numbers(pd.DataFrame({"rate": ["8%", "n/a"]}), "rate", "rates.csv").tolist()
    [0.08, nan]
    """
    cells = table[column]
    if pd.api.types.is_numeric_dtype(cells):
        values = cells.to_numpy(dtype=float, na_value=np.nan, copy=True)
        unreadable, ambiguous = np.isinf(values), np.zeros(len(values), dtype=bool)
    else:
        reading = Reading.of(trimmed(pa.array(cells.astype("string"), pa.string())))
        marks = set(table.attrs.get("decimal_marks", ""))
        values, ambiguous = reading.values(marks, table.attrs.get("separator", ""))
        unreadable = reading.unreadable | np.isinf(values)
    if unreadable.any():
        remedy = "write plain numbers there, without units or remarks"
        raise InputError(cell_fault(table, column, path, unreadable, "is not a number", remedy))
    if ambiguous.any():
        raise InputError(ambiguity_fault(table, column, path, ambiguous))
    return values


def labels(cells: pd.Series) -> pd.Series:
    """Cells as trimmed text, None where empty. A whole number has no decimals."""
    try:
        codes, values = pd.factorize(cells)
    except TypeError:  # GeoJSON allows lists and objects
        codes, values = pd.factorize(cells.map(str, na_action="ignore"))
    whole = (int(v) if isinstance(v, float) and v.is_integer() else v for v in values)
    texts = [" ".join(unicodedata.normalize("NFC", str(value)).split()) for value in whole]
    distinct = np.array([text or None for text in (*texts, "")], dtype=object)
    return pd.Series(distinct[codes], cells.index, object)


def tidy_names(names: Iterable[object]) -> tuple[list[str], tuple[str, ...]]:
    """Trimmed lower-case names, made unique, and those that the file repeats."""
    tidy: dict[str, None] = {}
    repeated = []
    for place, written in enumerate(names, start=1):
        name = " ".join(str(written).replace("\ufeff", "").split()).lower() or f"column_{place}"
        while name in tidy:
            repeated.append(name)
            name = f"{name} (column {place})"
        tidy[name] = None
    return list(tidy), tuple(repeated)


def name_rows(table: pd.DataFrame, chosen: ArrayLike) -> str:
    """Count and list rows by the file's own numbers: ``2 rows (17, 52)``."""
    rows = table.index[np.asarray(chosen)].unique()
    word = table.index.name or "row"
    return f"{len(rows):,} {word}{'s' * (len(rows) != 1)} ({first_few(rows)})"


def cell_fault(
    table: pd.DataFrame, column: str, path: FilePath, bad: Bools, cause: str, remedy: str
) -> str:
    """Word a fault in some cells of a column, showing the first few."""
    word = table.index.name or "row"
    shown = (
        f"{word} {row}" if pd.isna(cell) is True else f"{word} {row}: {str(cell)[:40]!r}"
        for row, cell in table[column][bad].items()
    )
    return (
        f"{path}: column {column!r} {cause} in {bad.sum():,} of {len(bad):,} {word}s "
        f"({first_few(shown)}); {remedy}"
    )


def ambiguity_fault(table: pd.DataFrame, column: str, path: FilePath, bad: Bools) -> str:
    """Word the fault of numbers such as 1,234 in a file that does not show its decimal mark."""
    cause = "has a mark that could stand for decimals or for thousands"
    remedy = "save the numbers without thousands marks, or with other than three decimals"
    return cell_fault(table, column, path, bad, cause, remedy)


def missing_fault(table: pd.DataFrame, path: FilePath, what: str, names: str) -> str:
    """Word the fault of a missing column."""
    present = first_few((repr(column) for column in table if column != "geometry"), 15)
    return (
        f"{path} has no column for {what}; name it {names}, or assign one in inputs.columns. "
        f"Its columns are: {present or 'none'}"
    )
