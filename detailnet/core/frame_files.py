"""Inputs given as tables in memory. Each becomes a file, and is then read like any other."""

import atexit
import shutil
import sys
import tempfile
import warnings
from functools import cache
from pathlib import Path
from typing import Any

_PREFIX = "detailnet-tables-"
_HOURLY_INPUTS = ("solar", "load_profile")


def as_file(name: str, given: Any) -> Any:
    """A file that holds a table until Python ends, or one for each of a list; else `given`."""
    if isinstance(given, list | tuple):
        return [as_file(f"{name}-{place}", each) for place, each in enumerate(given, 1)]
    pandas = sys.modules.get("pandas")  # no table can exist before it is imported
    if pandas is None or not isinstance(given, pandas.DataFrame | pandas.Series):
        return given
    stem = Path(tempfile.mkdtemp(dir=_scratch())) / f"input-{name}"
    return _write(_with_plain_columns(given), stem, hourly=name in _HOURLY_INPUTS)


def is_from_memory(path: Path) -> bool:
    """Whether `as_file` wrote this file, so that a plan must keep a copy."""
    return path.parent.parent.name.startswith(_PREFIX)


@cache
def _scratch() -> str:
    folder = tempfile.mkdtemp(prefix=_PREFIX)
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return str(Path(folder).resolve())


def _with_plain_columns(given: Any) -> Any:
    """A table whose index, where it says something, is a column, and whose objects are text."""
    import pandas as pd

    table = given.to_frame() if given.ndim == 1 else given
    if isinstance(table.index, pd.DatetimeIndex) and table.index.name is None:
        table = table.rename_axis("time")
    is_named = any(name is not None and name not in table for name in table.index.names)
    table = table.reset_index(drop=not is_named).rename(columns=str)
    if table.columns.has_duplicates:
        raise ValueError(
            f"the table repeats the column {table.columns[table.columns.duplicated()][0]}"
        )
    active = getattr(table, "active_geometry_name", None)
    loose = [name for name, kind in table.dtypes.items() if kind.kind == "O" and name != active]
    return table.assign(**{name: table[name].astype(object).astype("string") for name in loose})


def _write(table: Any, stem: Path, hourly: bool) -> Path:
    if getattr(table, "active_geometry_name", None):
        path = stem.with_suffix(".gpkg")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "'crs' was not provided")  # the reader asks for it
            # A column called fid stays an ordinary one.
            table.to_file(path, promote_to_multi=False, layer_options={"FID": "detailnet_row"})
    elif hourly:
        table.to_csv(path := stem.with_suffix(".csv"), index=False)
    else:
        table.to_parquet(path := stem.with_suffix(".parquet"), index=False)
    return path
