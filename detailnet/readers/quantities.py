"""A quantity from whichever of its columns a table has, in our unit and checked."""

from collections.abc import Mapping

import pandas as pd

from detailnet.core.arrays import Floats
from detailnet.core.encodings import FilePath
from detailnet.readers.column_use import note_use
from detailnet.readers.ranges import Range, check_column
from detailnet.readers.tabular.columns import find_column, name_key, numbers


def quantity(
    table: pd.DataFrame, path: FilePath, factors: Mapping[str, float], limits: Range
) -> Floats | None:
    """The first column named in `factors`, times its factor. The first name there is ours."""
    column = find_column(table, *factors)
    if column is None:
        return None
    factor = next(by for name, by in factors.items() if name_key(name) == name_key(column))
    values = numbers(table, column, path) * factor
    note_use(column, next(iter(factors)))
    check_column(table, column, path, values, limits)
    return values
