"""CSV for spreadsheets, in which users' text stays text."""

import codecs
from collections.abc import Callable
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write all but the geometry as UTF-8. Text that would run as a formula gets an apostrophe."""
    csv_writer(table, path)()


def csv_writer(table: pd.DataFrame, path: Path) -> Callable[[], None]:
    """`write_csv` as a job for another thread, which touches neither pandas nor the GIL."""
    names = [name for name in table if name != "geometry"]
    arrow = pa.table({name: pa.array(table[name], from_pandas=True) for name in names})
    is_ascii = True
    for place, column in enumerate(arrow.columns):
        if pa.types.is_string(column.type) or pa.types.is_large_string(column.type):
            is_ascii &= pc.all(pc.string_is_ascii(column)).as_py() is not False
            quoted = pc.replace_substring_regex(column, r"^(\s*[=+\-@]|[\t\r])", r"'\1")
            arrow = arrow.set_column(place, arrow.field(place), quoted)

    def write() -> None:
        with pa.OSFile(str(path), "wb") as file:
            if not is_ascii:  # without the mark, Excel reads the file in the local code page
                file.write(codecs.BOM_UTF8)
            pyarrow.csv.write_csv(arrow, file)

    return write
