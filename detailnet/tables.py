"""Changing large tables without copying them."""

from typing import Any, TypeVar

import pandas as pd

Table = TypeVar("Table", bound=pd.DataFrame)


def with_columns(table: Table, /, **columns: Any) -> Table:
    """`DataFrame.assign`, but the other columns stay shared: write into neither table in place."""
    table = table.copy(deep=False)
    for name, values in columns.items():
        table[name] = values
    return table
