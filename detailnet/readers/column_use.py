"""What became of each column of an input, and the columns that the user assigns by a setting.

Inside `recording`, a reader passes each table through `offered` and calls `note_use` for every
column that it takes. Outside it both do nothing, so the readers work alone.
"""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

import pandas as pd

from detailnet.errors import InputError, first_few
from detailnet.readers.tabular.columns import is_text, name_key, without_unit

_NOTHING = ("", "0", "0.0", "false", "no", "none", "default")
_SAMPLE_CELLS = 200


@dataclass
class InputColumn:
    """One column of an input, over all its files.

    Attributes
    ----------
    filled
        The cells that are not empty.
    says_something
        Whether any holds more than 0, "no" or the like.
    least
        The smallest of its numbers.
    used_as
        Our name for what it was read as, or None.
    note
        Why it was not used, where that is known and needs no further warning.
    kept_as
        Its name in the settlement table, where it may replace a variable.
    value
        The one cell that matters, in a table of settings.
    """

    filled: int = 0
    says_something: bool = False
    is_numeric: bool = True
    least: float = math.inf
    used_as: str | None = None
    note: str = ""
    kept_as: str | None = None
    value: str | None = None


@dataclass
class ColumnUse:
    """The columns of one input, under the file's own names in lower case.

    `assigned` maps our names to the file's, as the `setting` of that name has them.
    """

    input: str
    file: str
    assigned: Mapping[str, str] = field(default_factory=dict)
    setting: str = ""
    rows: int = 0
    columns: dict[str, InputColumn] = field(default_factory=dict)
    renamed: dict[str, str] = field(default_factory=dict)


_current: ContextVar[ColumnUse | None] = ContextVar("column_use", default=None)


@contextmanager
def recording(use: ColumnUse) -> Iterator[ColumnUse]:
    """Fill in `use` from what this thread reads in the block."""
    token = _current.set(use)
    try:
        yield use
    finally:
        _current.reset(token)


def offered(table: pd.DataFrame) -> pd.DataFrame:
    """Count a table's cells, and give the columns that the user assigned our names."""
    if (use := _current.get()) is None:
        return table
    use.rows += len(table)
    for name, cells in table.items():
        column, filled = use.columns.setdefault(name, InputColumn()), cells.dropna()
        column.filled += len(filled)
        column.says_something |= _says_something(filled)
        if cells.dtype.kind in "iuf" and len(filled):
            column.least = min(column.least, float(filled.min()))
        column.is_numeric &= not is_text(cells) or not len(filled)
    return _with_assigned(table, use) if use.assigned else table


def recorded(name: str | None) -> InputColumn:
    """The record of a column of an `offered` table, or a blank one that is kept nowhere."""
    use = _current.get()
    if use is None or name is None:
        return InputColumn()
    return use.columns.get(use.renamed.get(name, name), InputColumn())


def note_use(name: str | None, meaning: str) -> None:
    """Record what a column was read as. The first meaning stands."""
    column = recorded(name)
    column.used_as = column.used_as or meaning


def heading_in_file(name: str) -> str:
    """The file's own heading of a column that may have been assigned, which may state a unit."""
    use = _current.get()
    return use.renamed.get(name, name) if use else name


def assigned_names() -> list[str]:
    """The file's names that the user assigned, which help to find its header."""
    use = _current.get()
    return [theirs or ours for ours, theirs in use.assigned.items()] if use else []


def _says_something(filled: pd.Series) -> bool:
    if pd.api.types.is_numeric_dtype(filled):
        return bool(filled.any())
    sample = filled.iloc[:: max(len(filled) // _SAMPLE_CELLS, 1)]
    return any(str(cell)[:20].strip().lower() not in _NOTHING for cell in sample)


def _with_assigned(table: pd.DataFrame, use: ColumnUse) -> pd.DataFrame:
    taken, displaced, faults = {}, set(), []
    for ours, theirs in use.assigned.items():
        found = _called(table, theirs or ours)
        if not found:
            faults.append(
                f"{use.setting}.{ours} names the column {theirs or ours!r}, which "
                f"{table.attrs.get('path', use.file)} lacks; its columns are "
                f"{first_few(map(repr, table.columns), 30)}"
            )
            continue
        for name in _called(table, ours):
            if name != found[0] or not theirs:
                use.columns[name].note = f"set aside by {use.setting}.{ours}"
            displaced.add(name)
        if theirs:
            taken[ours.lower()] = table[found[0]]
            use.renamed[ours.lower()] = found[0]
            displaced.add(found[0])
    if faults:
        raise InputError(*faults)
    table = table.drop(columns=list(displaced)).assign(**taken)
    table.attrs["assigned"] = tuple(taken)
    return table


def _called(table: pd.DataFrame, wanted: str) -> list[str]:
    """The columns of this name, the one that is spelt the same first."""
    found = [name for name in table.columns if name_key(name) == name_key(wanted)]
    found = found or [name for name in table if name_key(without_unit(name)) == name_key(wanted)]
    return sorted(found, key=lambda name: name != wanted.strip().lower())
