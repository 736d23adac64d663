"""The one way in for tables: CSV and its kin, workbooks and Parquet."""

import json
import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from detailnet.core.encodings import FilePath, local_file, read_bytes, to_utf8
from detailnet.errors import InputError
from detailnet.readers.files import TABLE_FORMATS, choose, data_files, file_format, unpacked
from detailnet.readers.limits import check_rows
from detailnet.readers.tabular.cell_grid import CellGrid
from detailnet.readers.tabular.columns import ambiguity_fault, find_column, numbers, tidy_names
from detailnet.readers.tabular.delimited import read_delimited
from detailnet.readers.tabular.numbers import (
    as_numpy,
    convert_columns,
    could_be_thousands,
    whole_if_possible,
)
from detailnet.readers.tabular.workbooks import read_workbook, sheet_names

__all__ = ["find_column", "numbers", "read_table", "sheet_names"]


def read_table(
    path: FilePath, *, sheet: str | int | None = None, expect: Collection[str] = ()
) -> pd.DataFrame:
    """Read a table as people and spreadsheets save it.

    Parameters
    ----------
    path
        Delimited text in any encoding, a workbook (xlsx, xls, xlsb, ods) or Parquet;
        gzipped or zipped too.
    sheet
        The sheet of a workbook, or the file in a zip, where there are several.
    expect
        Names that the header may hold, which tell it from titles and other rows above the data.

    Returns
    -------
    DataFrame
        Names are trimmed and in lower case; a column without one is ``column_1`` and so on. A
        column is numeric if all its cells are numbers or empty, but codes such as 007 and dates
        stay text. The index is each row's number in the file, as a spreadsheet shows it.
        ``attrs`` has `preamble` (the text above the header), `units` (by column, from a row of
        them under the header) and, after a ``PROJ.4`` line, `crs`.

    Examples
    --------
    >>> _ = Path("towns.csv").write_text("Name;Area\\nAwach;1,5\\nPaicho;0,25\\n")
    >>> read_table("towns.csv")["area"].to_dict()
    {2: 1.5, 3: 0.25}
    """
    kind = file_format(path, path)
    if kind != "zip":
        return read_table_file(Path(path), path, kind, sheet, expect)
    with unpacked(path, path) as folder:
        files = data_files(folder)
        names = [file.relative_to(folder).as_posix() for file in files]
        place = choose(path, "file", names, str(sheet) if sheet and len(files) > 1 else None)
        name = f"{path} ({names[place]})"
        kind = file_format(files[place], name)
        return read_table_file(files[place], name, kind, None if files[1:] else sheet, expect)


def read_table_file(
    file: Path, name: FilePath, kind: str, sheet: str | int | None, expect: Collection[str]
) -> pd.DataFrame:
    """`read_table` for a file whose format is known. `name` is what messages call it."""
    if kind not in TABLE_FORMATS:
        raise InputError(f"{name} is not a table; give a CSV, workbook or Parquet file")
    if kind == "parquet":
        return _read_parquet(file, name)
    if kind == "workbook":
        grid = read_workbook(read_bytes(file), name, sheet, expect)
    else:
        grid = read_delimited(to_utf8(read_bytes(file), name), name, expect)
    if not any(grid.header) and not len(grid.rows):
        raise InputError(f"{name} is empty; check that it was saved or downloaded in full")
    return _to_table(grid, name)


def label_table(table: pd.DataFrame, path: FilePath, word: str) -> pd.DataFrame:
    """Give a table from a typed format tidy names, and rows that count from 1 as `word`s."""
    table.columns, repeated = tidy_names(table.columns)
    table.index = pd.RangeIndex(1, len(table) + 1, name=word)
    table.attrs = {"path": str(path), "repeated": repeated, "preamble": "", "units": {}}
    return table


def _to_table(grid: CellGrid, path: FilePath) -> pd.DataFrame:
    names, repeated = tidy_names(grid.header)
    texts = {
        name: cells
        for name, written, cells in zip(names, grid.header, grid.columns, strict=True)
        if written or cells.null_count < len(cells)
    }
    typed = {names[place]: values for place, values in grid.typed.items() if names[place] in texts}
    # What a workbook stores as a number is beyond doubt, and says nothing of how text is written.
    untyped = {name: pc.if_else(np.isnan(v), texts[name], None) for name, v in typed.items()}
    columns, ambiguous, marks = convert_columns(texts | untyped, grid.separator)
    for name, values in typed.items():
        if columns[name].dtype == object:
            columns[name] = as_numpy(texts[name])
        else:
            columns[name] = whole_if_possible(np.where(np.isnan(values), columns[name], values))
    index = pd.Index(grid.rows, name="row")
    if ambiguous:
        written = pd.DataFrame({name: as_numpy(texts[name]) for name in ambiguous}, index)
        raise InputError(*(ambiguity_fault(written, n, path, bad) for n, bad in ambiguous.items()))
    # Text stays as Python's strings, with None for an empty cell, in every version of pandas.
    series = {name: pd.Series(v, index, v.dtype, copy=False) for name, v in columns.items()}
    table = pd.DataFrame(series, index, copy=False)
    table.attrs = {
        "path": str(path),
        "repeated": repeated,
        "preamble": "\n".join(grid.preamble),
        "units": {name: unit for name, unit in zip(names, grid.units, strict=False) if unit},
        "decimal_marks": "".join(sorted(marks)),
        "separator": grid.separator,
        "like_thousands": [
            name
            for name, cells in texts.items()
            if columns[name].dtype.kind == "f" and could_be_thousands(cells)
        ],
    }
    if stated := re.search(r"(?im)^\W*PROJ\.?4\W*?(\+.*?)[\s\",;|]*$", table.attrs["preamble"]):
        table.attrs["crs"] = stated[1]
    return table


def _read_parquet(file: Path, path: FilePath) -> pd.DataFrame:
    import pyarrow.parquet

    try:
        with local_file(file).open("rb") as stream:
            parquet = pyarrow.parquet.ParquetFile(stream)
            check_rows(path, parquet.metadata.num_rows)
            stored = _flat_columns(parquet)
        table = stored.to_pandas(ignore_metadata=True, deduplicate_objects=False)
        table = label_table(table, path, "row")
        if geo := (parquet.schema_arrow.metadata or {}).get(b"geo"):
            table.attrs["geo"] = geo.decode()
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError) as error:
        raise InputError(f"{path} is a damaged Parquet file ({error}); fetch it again") from error
    return table


def _flat_columns(parquet: Any) -> pa.Table:
    """The columns that a plan can use, with shapes as WKB. Nested ones are slow to convert."""
    schema = parquet.schema_arrow
    geo = json.loads((schema.metadata or {}).get(b"geo", "{}"))
    shapes = geo.get("primary_column")
    names = [
        field.name
        for field in schema
        if field.name in (shapes, "tags")
        or not (pa.types.is_nested(field.type) or field.name.startswith("__index_level_"))
    ]
    stored = parquet.read(names)
    if shapes and (encoding := geo["columns"][shapes]["encoding"]) != "WKB":
        import geopandas

        marked = schema.field(shapes).with_metadata(
            {"ARROW:extension:name": f"geoarrow.{encoding}"}
        )
        native = pa.table([stored[shapes]], pa.schema([marked]))
        wkb = geopandas.GeoDataFrame.from_arrow(native).geometry.to_wkb()
        stored = stored.set_column(names.index(shapes), shapes, pa.array(wkb, pa.large_binary()))
    return stored
