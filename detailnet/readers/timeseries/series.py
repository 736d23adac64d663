"""What weather and load files share: units in headings, hourly means and gaps."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from detailnet.core.arrays import Floats, Ints
from detailnet.errors import InputError
from detailnet.readers.column_use import assigned_names, offered
from detailnet.readers.tables import read_table
from detailnet.readers.tabular.cell_grid import is_datum

_USUAL_HEADINGS = (
    "time", "timestamp", "datetime", "date", "month", "day", "hour", "load", "demand", "ghi", "p",
)  # fmt: skip


def read_series_table(path: Path, sheet: str | None = None) -> pd.DataFrame:
    """A table whose headings carry the units of a row beneath them."""
    table = read_table(path, sheet=sheet, expect=(*_USUAL_HEADINGS, *assigned_names()))
    if len(table) < 2:
        raise InputError(f"{path.name}: has {len(table)} rows of data; give a whole time series")
    units = table.attrs.get("units", {})
    first, second = (table.iloc[row].dropna().map(str) for row in (0, 1))
    if len(first) and not first.map(is_datum).any() and second.map(is_datum).any():
        units, table = first.to_dict() | units, table.iloc[1:]  # a second row of headings
    headings = {name: f"{name} ({unit.strip('()[]').lower()})" for name, unit in units.items()}
    return offered(table.rename(columns=headings))


def numeric_columns(table: pd.DataFrame) -> list[str]:
    """The columns that hold mostly numbers."""
    step = max(len(table) // 37, 1)
    return [
        name
        for name, cells in table.items()
        if cells.notna().any()
        and cells.dropna().iloc[::step].astype(str).map(is_datum).mean() > 0.5
    ]


def stated_unit(heading: str) -> str | None:
    """The unit of power or energy in a heading: W, kW, MW, Wh, kWh or MWh."""
    found = re.search(
        r"(k|kilo|mega|(?<![a-z])m?)w(?:atts?)?[ -]?(h(?:ours?)?)?(?![a-z])", heading.lower()
    )
    if not found:
        return None
    return {"k": "k", "m": "M", "": ""}[found[1][:1]] + "W" + ("h" if found[2] else "")


def year_and_day(days: Ints) -> tuple[Ints, Ints]:
    """The year, and the day from 0 to 364, of days from 1970. 29 February is day -1."""
    first = days.min()
    dates = np.arange(first, days.max() + 1).astype("datetime64[D]")
    year = dates.astype("datetime64[Y]").astype(int) + 1970
    day = (dates - dates.astype("datetime64[Y]")).astype(int)
    leap = (year % 4 == 0) & ((year % 100 != 0) | (year % 400 == 0))
    day = np.where(leap & (day == 59), -1, day - (leap & (day > 59)))
    return year[days - first], day[days - first]


def hourly_means(hour: Ints, values: Floats, hours: int) -> Floats:
    """The mean of the values in each of the hours 0 to ``hours - 1``, NaN where there are none."""
    known = np.isfinite(values)
    if len(hour) == hours and known.all() and (hour[1:] > hour[:-1]).all():
        return values.astype(float)
    counts = np.bincount(hour[known], minlength=hours)
    sums = np.bincount(hour[known], values[known], hours)
    return sums / np.where(counts > 0, counts, np.nan)


def fill_gaps(hourly: Floats) -> Floats:
    """Fill each NaN from the same hour of the nearest days before and after it."""
    if not np.isnan(hourly).any():
        return hourly
    by_day = pd.DataFrame(hourly.reshape(-1, 24)).interpolate(limit_direction="both")
    return by_day.to_numpy().reshape(hourly.shape)
