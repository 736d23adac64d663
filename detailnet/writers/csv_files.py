"""CSV for spreadsheets, in which users' text stays text."""

import codecs
from collections.abc import Callable
from functools import partial
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

_FORMULA = r"^(\s*[=+\-@]|[\t\r])"


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write all but the geometry as UTF-8. Text that would run as a formula gets an apostrophe."""
    csv_writer(table, path)()


def csv_writer(table: pd.DataFrame, path: Path) -> Callable[[], None]:
    """`write_csv` as a job for another thread, which touches neither pandas nor the GIL."""
    names = [name for name in table if name != "geometry"]
    arrow = pa.table({name: pa.array(table[name], from_pandas=True) for name in names})
    return partial(_write, arrow, path)


def _write(table: pa.Table, path: Path) -> None:
    is_ascii = True
    for place, column in enumerate(table.columns):
        if pa.types.is_string(column.type) or pa.types.is_large_string(column.type):
            words = pc.unique(column)
            is_ascii &= pc.all(pc.string_is_ascii(words)).as_py() is not False
            if pc.any(pc.match_substring_regex(words, _FORMULA)).as_py():
                quoted = pc.replace_substring_regex(column, _FORMULA, r"'\1")
                table = table.set_column(place, table.field(place), quoted)
    with pa.OSFile(str(path), "wb") as file:
        if not is_ascii:  # without the mark, Excel reads the file in the local code page
            file.write(codecs.BOM_UTF8)
        pyarrow.csv.write_csv(table, file)
