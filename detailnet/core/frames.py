"""What pandas does slowly on a million rows."""

from collections.abc import Mapping
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from detailnet.core.arrays import Floats

Table = TypeVar("Table", bound=pd.DataFrame)


def with_columns(table: Table, /, **columns: Any) -> Table:
    """`DataFrame.assign`, but the other columns stay shared: write into neither table in place."""
    table = table.copy(deep=False)
    for name, values in columns.items():
        table[name] = values
    return table


def looked_up(words: pd.Series, values: Mapping[str, float]) -> Floats:
    """`Series.map` for a column of few different words. NaN where a word has no value."""
    codes, distinct = pd.factorize(words)
    return np.append([values.get(word, np.nan) for word in distinct], np.nan)[codes]
