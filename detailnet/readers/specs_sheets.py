"""The sheets of OnSSET's Specs workbook, each of which remembers what its cells were read as."""

from pathlib import Path

import numpy as np
import pandas as pd

from detailnet.core.arrays import Floats
from detailnet.errors import InputError, first_few
from detailnet.readers.column_use import ColumnUse, InputColumn
from detailnet.readers.tabular.columns import find_column, labels, numbers

_CELLS_SHOWN = 6


class SpecsSheet:
    """The rows of a sheet that belong to the chosen scenario or country."""

    def __init__(self, table: pd.DataFrame, path: Path, title: str | None) -> None:
        self.table, self.path = table, path
        file = f"{path.name} (sheet {title})" if title else path.name
        self.use = ColumnUse("specs", file, rows=len(table))
        for name, cells in table.items():
            if len(filled := labels(cells).dropna()):
                shown = first_few(map(_rounded, filled), _CELLS_SHOWN)
                self.use.columns[name] = InputColumn(len(filled), says_something=True, value=shown)

    def find(self, *aliases: str) -> str | None:
        """The first of these columns that has a filled cell."""
        found = (find_column(self.table, alias) for alias in aliases)
        return next((name for name in found if name in self.use.columns), None)

    def numbers(self, column: str, meaning: str) -> Floats:
        """A column's cells, NaN where they are empty."""
        self.use.columns[column].used_as = meaning
        return numbers(self.table, column, self.path)

    def number(self, meaning: str, *aliases: str) -> float | None:
        """The first filled cell under the first of these names that has one."""
        if (column := self.find(*aliases)) is None:
            return None
        values = self.numbers(column, meaning)
        return float(values[~np.isnan(values)][0]) if not np.isnan(values).all() else None

    def set_aside(self, why: str, *aliases: str) -> None:
        """Say why these columns, where they were not read, need no warning."""
        for name in filter(None, map(self.find, aliases)):
            if not self.use.columns[name].used_as:
                self.use.columns[name].note = self.use.columns[name].note or why

    def reject(self, column: str, why: str) -> None:
        """Take back the reading of a column."""
        self.use.columns[column].used_as, self.use.columns[column].note = None, why


class Levers:
    """ScenarioParameters, in which each selector of a row of ScenarioInfo picks a row from 0."""

    def __init__(self, choice: SpecsSheet, levels: SpecsSheet) -> None:
        self.choice, self.levels = choice, levels

    def number(self, meaning: str, aliases: tuple[str, ...], *selectors: str) -> float | None:
        """The cell that the first selector picks, or one named as the column; else the first."""
        if (column := self.levels.find(*aliases)) is None:
            return None
        selector = self.choice.find(*selectors, column)
        row = self.choice.number("a row of ScenarioParameters", selector) if selector else 0.0
        values = self.levels.numbers(column, meaning)
        exists = row is not None and row.is_integer() and 0 <= row < len(values)
        value = float(values[int(row or 0)]) if exists else np.nan
        if np.isnan(value) and selector:
            raise InputError(
                f"{self.choice.path}: {selector} is {row:g} in ScenarioInfo, but "
                f"ScenarioParameters has no {column} in that row (its rows count from 0)"
            )
        if np.isnan(value):
            self.levels.use.columns[column].used_as = None
            return None
        self.levels.use.columns[column].value = _rounded(str(value))
        return value


def _rounded(cell: str) -> str:
    try:
        return f"{float(cell):.9g}"
    except ValueError:
        return cell[:40]
