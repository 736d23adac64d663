"""Measured load profiles, at any time step and of any length."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from detailnet.core.arrays import Floats
from detailnet.core.weather import DAYS_PER_YEAR
from detailnet.errors import InputError, first_few, warn_data
from detailnet.readers.tables import numbers
from detailnet.readers.timeseries.dates import DAY_S, HOUR_S, Times
from detailnet.readers.timeseries.series import (
    fill_gaps,
    hourly_means,
    numeric_columns,
    read_series_table,
    stated_unit,
    year_and_day,
)
from detailnet.readers.timeseries.timestamps import read_times, time_columns
from detailnet.scenario.load import LoadSettings

# Without a unit, a peak above this is more likely a village in W than a town in kW.
LARGEST_PEAK_KW = 2000
COARSEST_STEP_H = 6
_HEADINGS = (
    "total.*(load|demand|power|w)",
    "load|demand|consum|charge|carga|last",
    "power|energy|total",
)
_TO_KW = {"W": 1e-3, "kW": 1.0, "MW": 1e3}


def read_load(
    path: Path | str,
    settings: LoadSettings | None = None,
    *,
    utc_offset_h: float | None = None,
    sheet: str | None = None,
) -> Floats:
    """A measured load in each of 8,760 local hours from 1 January. [kW]

    Readings are averaged by hour. Of a longer record the fullest 365 days are kept, the latest of
    equals; a shorter one is repeated in whole weeks. Gaps are filled from the same hour of the
    days around them. Whatever is assumed is told in one warning.

    Parameters
    ----------
    settings
        Gives `profile_unit` and `profile_column` where the file leaves them in doubt.
    utc_offset_h
        Local time minus UTC. It matters only for times that are marked as UTC.
    """
    path, settings = Path(path), settings or LoadSettings()
    table = read_series_table(path, sheet)
    clocks = table[time_columns(table)]
    others = numeric_columns(table.drop(columns=clocks.columns))
    column = _load_column(others, settings.profile_column, path.name)
    values = numbers(table, column, path.name)
    notes: list[str] = []
    values = _without_gap_codes(values, column, path.name, notes)
    times = _in_local_time(read_times(clocks, values, path.name), utc_offset_h, notes)
    if times.step_s > COARSEST_STEP_H * HOUR_S:
        raise InputError(
            f"{path.name}: rows are {times.step_s / HOUR_S:g} hours apart, which shows no daily "
            "shape; give hourly or finer readings, or describe the site with load.customers"
        )
    known = np.flatnonzero(np.isfinite(times.seconds) & np.isfinite(values))
    known = known[np.argsort(times.seconds[known], kind="stable")]
    seconds, readings = times.seconds[known], values[known]
    unit = settings.profile_unit or stated_unit(column)
    seconds, load_kw = _as_kw(seconds, readings, times.step_s, unit, notes)
    year_kw = _one_year(*_by_day(seconds, load_kw, times.step_s), times.dated, path.name, notes)
    if not year_kw.any():
        raise InputError(f"{path.name}: {column} is zero in every hour; see load.profile_column")
    if notes := [*times.notes, *notes]:
        warn_data(f"{path.name}: {'; '.join(notes)}")
    return year_kw


def _load_column(columns: list[str], wanted: str | None, name: str) -> str:
    if wanted is not None:
        matches = [one for one in columns if one.strip().lower() == wanted.strip().lower()]
    else:
        named = ([one for one in columns if re.search(key, one.lower())] for key in _HEADINGS)
        matches = next(filter(None, named), [one for one in columns if stated_unit(one)] or columns)
        if len(matches) > 1:  # a meter's kW beside its kvar or kWh
            matches = [one for one in matches if stated_unit(one) in _TO_KW] or matches
    if len(matches) == 1:
        return matches[0]
    if not columns:
        raise InputError(f"{name}: has no column of load values beside its times; add one, in kW")
    fault = f"has no column {wanted!r}" if wanted else "several columns could be the load"
    raise InputError(f"{name}: {fault}; set load.profile_column to one of {first_few(columns, 12)}")


def _without_gap_codes(values: Floats, column: str, name: str, notes: list[str]) -> Floats:
    usable = np.isfinite(values) & (values >= 0)
    if usable.sum() < max((values < 0).sum(), 2):
        raise InputError(
            f"{name}: {column} is mostly negative or empty; give the load as positive numbers"
        )
    # 9999 is a reading only in a series that comes near it.
    coded = np.isin(values, (999, 9999, 99999, 999999))
    usable &= ~(coded & (values > 3 * values[usable & ~coded].max(initial=0)))
    if not usable.all():
        notes.append(f"{(~usable).sum():,} readings are empty, negative or gap codes")
    return np.where(usable, values, np.nan)


def _in_local_time(times: Times, utc_offset_h: float | None, notes: list[str]) -> Times:
    if times.utc_offset_h != 0:
        return times
    if utc_offset_h is None:
        notes.append(
            "its times are in UTC and were taken as local; set solar.utc_offset_h to move them"
        )
        return times
    return replace(times, seconds=times.seconds + utc_offset_h * HOUR_S)


def _as_kw(
    seconds: Floats, readings: Floats, step_s: float, unit: str | None, notes: list[str]
) -> tuple[Floats, Floats]:
    """Mean power from power, from energy per step, or from a meter's running total."""
    rises = np.diff(readings)
    only_rises = len(rises) >= 24 and (rises >= 0).mean() > 0.99 and (rises > 0).mean() > 0.5
    running = only_rises and unit not in _TO_KW
    if running:
        notes.append("the readings only rise, so they were read as a meter's running total")
        hours = np.diff(seconds) / HOUR_S
        kept = (rises >= 0) & (hours > 0) & (hours <= 2 * step_s / HOUR_S)
        seconds, readings = seconds[:-1][kept], rises[kept] / hours[kept]
    elif unit is not None and unit.endswith("h"):
        readings = readings * HOUR_S / step_s
    if unit is None:
        unit = "W" if np.percentile(readings, 99) > LARGEST_PEAK_KW else "kW"
        assumed = f"{unit}h" if running else unit
        notes.append(f"states no unit and was read as {assumed} (see load.profile_unit)")
    return seconds, readings * _TO_KW[unit.removesuffix("h")]


def _by_day(seconds: Floats, load_kw: Floats, step_s: float) -> tuple[int, Floats]:
    """The first day from 1970, and hourly means from then on in shape (days, 24)."""
    if step_s > HOUR_S:  # a reading holds until the next
        minutes = np.arange(0, step_s, 60)
        seconds, load_kw = (seconds[:, None] + minutes).ravel(), np.repeat(load_kw, len(minutes))
    first_day = int(seconds.min() // DAY_S)
    hour = (seconds // HOUR_S).astype(np.int64) - first_day * 24
    return first_day, hourly_means(hour, load_kw, (hour.max() // 24 + 1) * 24).reshape(-1, 24)


def _one_year(first_day: int, record: Floats, dated: bool, name: str, notes: list[str]) -> Floats:
    days = first_day + np.arange(len(record))
    day_of_year = year_and_day(days)[1]
    if len(record) > DAYS_PER_YEAR:
        common = day_of_year >= 0
        days, record, day_of_year = days[common], record[common], day_of_year[common]
    if len(record) > DAYS_PER_YEAR:
        held = np.convolve(np.isfinite(record).sum(axis=1), np.ones(DAYS_PER_YEAR, int), "valid")
        start = len(held) - 1 - int(held[::-1].argmax())
        kept = slice(start, start + DAYS_PER_YEAR)
        dates = days[kept][[0, -1]].astype("datetime64[D]")
        which = f"from {dates[0]} to {dates[1]}" if dated else f"from day {start + 1}"
        notes.append(f"of its {len(record):,} days, the 365 {which} were used")
        record, day_of_year = record[kept], day_of_year[kept]

    filled = fill_gaps(record)
    if np.isnan(filled).any():
        hours = first_few(np.flatnonzero(np.isnan(filled[0])))
        raise InputError(
            f"{name}: no day has a reading at hour {hours}; "
            "give at least one whole day, with 0 where there is no load"
        )
    measured = np.flatnonzero(np.isfinite(record))
    if gaps := int(np.ptp(measured)) + 1 - len(measured):
        notes.append(f"{gaps:,} missing hours were filled from the same hours of nearby days")
    if dark := int((filled.max(axis=1) == 0).sum()):
        notes.append(f"{dark:,} days have no load; if they are outages, leave their cells empty")
    cycle = len(filled) if len(filled) < 7 else len(filled) // 7 * 7
    if len(filled) < DAYS_PER_YEAR:
        notes.append(f"its {len(measured) + gaps:,} hours were repeated to fill the year")
    day = np.arange(DAYS_PER_YEAR)
    year = filled[np.where(day < len(filled), day, day % cycle)]
    return np.roll(year, day_of_year[0] if day_of_year[0] >= 0 else 59, axis=0).ravel()
