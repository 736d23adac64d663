"""Measured load profiles, at any time step and of any length."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from detailnet.core.arrays import Floats, Ints, group_rows
from detailnet.core.discounting import HOURS_PER_YEAR
from detailnet.core.weather import DAYS_PER_YEAR
from detailnet.errors import InputError, first_few, warn_data
from detailnet.readers import ranges
from detailnet.readers.column_use import note_use
from detailnet.readers.tables import numbers
from detailnet.readers.tabular.columns import find_column, name_key, without_unit
from detailnet.readers.timeseries.dates import DAY_S, HOUR_S, Times
from detailnet.readers.timeseries.meters import meters_of, spikes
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

COARSEST_STEP_H = 6
_HEADINGS = (
    "total.*(load|demand|power|w)",
    "^(?!.*(unmet|excess|dump|shed|limit)).*(load|demand|consum|charge|carga|last)",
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
    """Read a measured load, at any step and of any length, as one year of hours.

    Readings are averaged by hour, and those of several meters added up. Of a longer record the
    fullest 365 days are kept, the latest of equals; a shorter one is repeated in whole weeks. Gaps
    are filled from the same hour of the days around them. What is assumed is told in one warning.

    Parameters
    ----------
    path
        A table with a column of load, and usually times.
    settings
        Gives the unit and the columns where the file leaves them in doubt.
    utc_offset_h
        Local time minus UTC. It matters only for times that are marked as UTC. [h]
    sheet
        The sheet of a workbook that has several.

    Returns
    -------
    ndarray
        The load in each of 8,760 local hours from 1 January. [kW]

    Examples
    --------
    >>> import pandas as pd
    >>> hours = pd.date_range("2025-01-01", periods=8760, freq="h")
    >>> pd.DataFrame({"time": hours, "Load (W)": 1500}).to_csv("load.csv", index=False)
    >>> float(read_load("load.csv").sum())
    13140.0
    """
    return _read(Path(path), settings or LoadSettings(), utc_offset_h, sheet, needs_unit=True)


def read_load_shape(path: Path, settings: LoadSettings, utc_offset_h: float | None) -> Floats:
    """`read_load` for a plan, which uses only the shape and so need not know the unit."""
    return _read(path, settings, utc_offset_h, None, needs_unit=False)


def _read(
    path: Path,
    settings: LoadSettings,
    utc_offset_h: float | None,
    sheet: str | None,
    needs_unit: bool,
) -> Floats:
    table, name = read_series_table(path, sheet), path.name
    meter_column, meter = meters_of(table, _assigned(table, settings, "meter_column", name), name)
    note_use(meter_column, "meter")
    table = table.drop(columns=[meter_column] if meter_column else [])
    time_column = _assigned(table, settings, "time_column", name)
    clocks = table[[time_column] if time_column else time_columns(table)]
    others = numeric_columns(table.drop(columns=clocks.columns))
    column = _load_column(others, settings.profile_column, name)
    for each in (*clocks.columns, column):
        note_use(each, "load" if each == column else "time")
    notes: list[str] = []
    values = _without_gap_codes(numbers(table, column, name), column, name, notes)
    times = _in_local_time(read_times(clocks, values, name, meter), utc_offset_h, notes)
    unit = settings.profile_unit or stated_unit(column)
    if stated_unit(column) not in (None, unit):
        notes.append(
            f"load.profile_unit = {unit} wins over the {stated_unit(column)} in its heading"
        )
    first_day, record, is_running = _hourly_sum(times, values, meter, unit, table[[]], name, notes)
    if unit is None:
        unit = _likely_unit(record, list(table.columns), name, needs_unit)
        assumed = f"{unit}h" if is_running else unit
        notes.append(f"states no unit and was read as {assumed} (see load.profile_unit)")
    year_kw = _one_year(
        first_day, record * _TO_KW[unit.removesuffix("h")], times.dated, name, notes
    )
    if not year_kw.any():
        raise InputError(f"{name}: {column} is zero in every hour; see load.profile_column")
    if needs_unit:
        subject = f"{name}: {column} peaks, in kW, at"
        ranges.check_figure(subject, year_kw.max(), ranges.LOAD_PEAK, "load.profile_unit sets it")
    if notes := [*times.notes, *dict.fromkeys(notes)]:
        warn_data(f"{name}: {'; '.join(notes)}")
    return year_kw


def _assigned(table: pd.DataFrame, settings: LoadSettings, key: str, name: str) -> str | None:
    if (wanted := getattr(settings, key)) is None:
        return None
    if column := find_column(table, wanted, any_unit=True):
        return column
    listed = first_few(table.columns, 12)
    raise InputError(f"{name}: has no column {wanted!r}; set load.{key} to one of {listed}")


def _load_column(columns: list[str], wanted: str | None, name: str) -> str:
    if wanted is not None:
        spellings = (str, name_key, lambda heading: name_key(without_unit(heading)))
        wanted_name = wanted.strip().lower()
        named = (
            [one for one in columns if spell(one) == spell(wanted_name)] for spell in spellings
        )
        matches = next(filter(None, named), [])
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


def _hourly_sum(
    times: Times,
    values: Floats,
    meter: Ints,
    unit: str | None,
    rows: pd.DataFrame,
    name: str,
    notes: list[str],
) -> tuple[int, Floats, bool]:
    """The first day from 1970, the meters' summed power by (day, hour), and if they run totals."""
    known = np.flatnonzero(np.isfinite(times.seconds) & np.isfinite(values))
    known = known[np.argsort(times.seconds[known], kind="stable")]
    order, offsets = group_rows(meter[known], meter.max() + 1)
    series, any_running = [], False
    for own in np.split(known[order], offsets[1:-1]):
        step_s = Times(times.seconds[own]).step_s if meter.any() else times.step_s
        if len(own) < 2:
            continue
        if step_s > COARSEST_STEP_H * HOUR_S:
            raise InputError(
                f"{name}: rows are {step_s / HOUR_S:g} hours apart, which shows no daily shape; "
                "give hourly or finer readings, or describe the site with load.customers"
            )
        kept, power, is_running = _as_power(
            times.seconds[own], values[own], step_s, unit, bool(meter.any())
        )
        own, any_running = own[kept], any_running or is_running
        series.append((own, power, step_s))
    if not series:
        raise InputError(f"{name}: has no two readings with a time; give a whole time series")
    # All meters are judged together, since one customer's days may differ a hundredfold.
    places, powers = (np.concatenate([each[part] for each in series]) for part in (0, 1))
    is_sound = np.ones(len(values), dtype=bool)
    is_sound[places] = ~spikes(times.seconds[places], powers, rows.iloc[places], name, notes)
    records = [
        _by_day(times.seconds[own[is_sound[own]]], power[is_sound[own]], step_s)
        for own, power, step_s in series
        if is_sound[own].any()
    ]
    if any_running:
        notes.append("the readings only rise, so they were read as a meter's running total")
    return (*_added_up(records, notes), any_running)


def _added_up(records: list[tuple[int, Floats]], notes: list[str]) -> tuple[int, Floats]:
    """The sum of the meters' days. A meter that is silent while others report counts as 0."""
    first_day = min(first for first, _ in records)
    days = max(first + len(record) for first, record in records) - first_day
    total, reporting = np.zeros((2, days, 24))
    for first, record in records:
        own = slice(first - first_day, first - first_day + len(record))
        total[own] += np.nan_to_num(record)
        reporting[own] += np.isfinite(record)
    if len(records) > 1:
        notes.append(f"the readings of its {len(records):,} meters were added up")
        if silent := int((len(records) - reporting[reporting > 0]).sum()):
            notes.append(f"{silent:,} hours in which a meter has no reading count as 0 for it")
    return first_day, np.where(reporting > 0, total, np.nan)


def _likely_unit(record: Floats, headings: list[str], name: str, must_know: bool) -> str:
    """W or kW, by the form of the file or else by the size of the load."""
    peak = np.nanpercentile(record, 99)
    is_from_ramp = headings == ["column_1", "0"]  # pandas' headings for a bare series
    if peak > ranges.PEAK_IN_W_OR_KW.high or is_from_ramp:
        return "W"
    is_for_homer = headings == ["column_1"] and record.size == HOURS_PER_YEAR
    if must_know and peak > ranges.PEAK_IN_W_OR_KW.low and not is_for_homer:
        raise InputError(
            f"{name}: states no unit, and a peak of {np.nanmax(record):,.0f} could be a hamlet's "
            'in W or a town\'s in kW; set load.profile_unit to "W" or "kW"'
        )
    return "kW"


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


def _as_power(
    seconds: Floats, readings: Floats, step_s: float, unit: str | None, is_customer: bool
) -> tuple[Ints, Floats, bool]:
    """The readings kept, their mean power, and whether they were a meter's running total."""
    rises = np.diff(readings)
    least_rising = 0.02 if is_customer else 0.5  # one customer may use nothing for most of a day
    only_rises = (
        len(rises) >= 24 and (rises >= 0).mean() > 0.99 and (rises > 0).mean() > least_rising
    )
    if only_rises and unit not in _TO_KW:
        hours = np.diff(seconds) / HOUR_S
        kept = np.flatnonzero((rises >= 0) & (hours > 0) & (hours <= 2 * step_s / HOUR_S))
        return kept, rises[kept] / hours[kept], True
    per_step = unit is not None and unit.endswith("h")
    return np.arange(len(readings)), readings * (HOUR_S / step_s if per_step else 1), False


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
