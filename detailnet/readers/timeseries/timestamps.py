"""When each row of a time series was taken, however the table tells it."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from detailnet.core.arrays import Floats, Ints
from detailnet.errors import InputError, first_few
from detailnet.readers.tabular.columns import name_key, name_rows, without_unit
from detailnet.readers.timeseries.dates import (
    COMMON_YEAR,
    DAY_S,
    HOUR_S,
    LEAP_YEAR,
    Times,
    from_date_parts,
    from_date_text,
    midnight_s,
    split_stamps,
    zone_hours,
)

_PARTS = {
    "year": r"year|yr|yyyy|annee|ano",
    "month": r"month|mo|mon|mm|mois|mes",
    "day": r"day|dy|dd|jour|dia",
    "hour": r"hours?|hr|hh|h|heure|hora|hour(of(the)?)?(day|year)|hour(ending|beginning)",
    "minute": r"minutes?|mins?|mn",
}
_TIME_HEADING = (
    r"(utc|gmt|local|start|end)?(date|time|datum|zeit|fecha|data|horodat|period|temps).*|utc|t|"
    r".*(start|end|timestamp)"
)
_COUNTER_HEADING = r"column\d+|unnamed\d*|index|id|no?|row|step|interval|doy|dayofyear"
_LOOKS_LIKE_A_STAMP = r"\d[:h]\d\d|\d[-/.]\d+[-/.]\d|\d/\d|\d\s*[ap]m\b|\d-[a-z]{3}|[a-z]{3}\.? \d"
_END_HEADING = (
    r"(?<![a-z])(end|ending|ends|fin|to|until)(?![a-z])|^end(time|date)|[a-z]end(ing|time|date)?$"
)
_SPREADSHEET_DAYS_TO_1970 = 25569
_ROWS_IN_A_DAY = (24, 48, 96, 144, 288, 1440)


def time_columns(table: pd.DataFrame) -> list[str]:
    """The columns that tell the time, by their headings or by what they hold."""
    return [column for column in table.columns if _tells_time(table, column)]


def read_times(clocks: pd.DataFrame, values: Floats, name: str, meter: Ints | None = None) -> Times:
    """The time at which each row's interval starts, from the table's `time_columns`.

    `values` is the series itself, whose daily rhythm gives the step of a table without times.
    `meter` numbers the series to which each row belongs, where the table has several.
    """
    clocks, marks_ends = _without_ends(clocks)
    stamps, parts, counters = [], {}, []
    for heading, column in clocks.items():
        part = _part(str(heading))
        if _holds_stamps(column):
            stamps.append(column)
        elif part is not None:
            parts[part] = _as_numbers(column)
        elif (written := _numbers_as_stamps(_as_numbers(column))) is not None:
            stamps.append(written)
        else:
            counters.append(_as_numbers(column))
    if stamps or {"month", "day"} <= parts.keys():
        times = _from_calendar(stamps, parts, counters, name)
    elif {"month", "hour"} <= parts.keys() and len(values) <= 12 * 96:
        middle = np.full(len(values), 15.0)
        times = from_date_parts(parts.get("year"), parts["month"], middle, _clock_from_parts(parts))
        times = replace(times, notes=("gives one day for each month, which was taken as the 15th",))
    elif "hour" in parts:
        times = _from_elapsed(_clock_from_parts(parts))
    else:
        times = _from_row_numbers(counters[0] if counters else None, values, name)
    zone = re.search(r"(utc|gmt) ?([+-] ?\d\d?(:?\d\d)?)?", " ".join(clocks.columns))
    if zone and times.utc_offset_h is None:
        times = replace(times, utc_offset_h=zone_hours(zone[0]))
    times = _checked(times, clocks, values, name, meter)
    # Hours numbered from 1 have been counted back already.
    is_counted_back = "hour" in parts and _counts_from_one(parts["hour"])
    return _at_interval_starts(times, marks_ends and not is_counted_back)


def _without_ends(clocks: pd.DataFrame) -> tuple[pd.DataFrame, bool]:
    """The columns that give each interval's start, or if only its end is given, all and True."""
    ends = [name for name in clocks if re.search(_END_HEADING, without_unit(name))]
    others = clocks.drop(columns=ends)
    has_start = bool(ends) and any(
        _part(name) == "hour" or _has_clock(cells) for name, cells in others.items()
    )
    return (others, False) if has_start else (clocks, bool(ends))


def _has_clock(cells: pd.Series) -> bool:
    first = cells.iloc[:100]
    stamps = first if _holds_stamps(first) else _numbers_as_stamps(_as_numbers(first))
    clock_s = None if stamps is None else split_stamps(stamps)[1]
    return clock_s is not None and bool((clock_s > 0).any())


def _part(heading: str) -> str | None:
    key = name_key(without_unit(heading))
    return next((part for part, pattern in _PARTS.items() if re.fullmatch(pattern, key)), None)


def _tells_time(table: pd.DataFrame, column: str) -> bool:
    if _part(column) or _holds_stamps(table[column]):
        return True
    key = name_key(without_unit(column))
    # A last column without a name that only rises is a meter's running total.
    is_counter = re.fullmatch(_COUNTER_HEADING, key) and column != table.columns[-1]
    if not (is_counter or re.fullmatch(_TIME_HEADING, key)):
        return False
    steps = np.diff(_as_numbers(table[column]))
    rises, falls = (steps > 0).sum(), (steps < 0).sum()
    return (
        key in ("date", "time", "datetime", "timestamp")
        or min(rises, falls) < max(rises, falls) / 10
    )


def _holds_stamps(column: pd.Series) -> bool:
    if pd.api.types.is_numeric_dtype(column):
        return False
    text = column.iloc[:: max(len(column) // 37, 1)].dropna().astype(str)
    return bool(len(text)) and text.str.contains(_LOOKS_LIKE_A_STAMP, case=False).mean() > 0.5


def _as_numbers(column: pd.Series) -> Floats:
    if not pd.api.types.is_numeric_dtype(column):
        column = pd.to_numeric(column.astype(str).str.replace(",", "."), errors="coerce")
    values = column.to_numpy(float, na_value=np.nan)
    return np.where(np.isfinite(values), values, np.nan)


def _numbers_as_stamps(values: Floats) -> pd.Series | None:
    """Text for numbers that are dates in disguise: yyyymmddhh, Unix time, a spreadsheet's days."""
    known = values[np.isfinite(values)]
    if not known.size or known.min() < 10_000:
        return None
    digits = pd.Series(values).map("{:.0f}".format)
    compact = r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d([0-2]\d([0-5]\d){0,2})?"
    if digits.str.fullmatch(compact).mean() > 0.95:
        return digits
    low = known.min()
    if low < 80_000:
        seconds, zone = np.round((values - _SPREADSHEET_DAYS_TO_1970) * 1440) * 60, ""
    elif 3e8 < low < 4e9 or 3e11 < low < 4e12:
        seconds, zone = values / (1000 if low > 4e9 else 1), "Z"
    else:
        return None
    return pd.Series(np.datetime_as_string(seconds.astype("datetime64[s]"))) + zone


def _clock_from_parts(parts: dict[str, Floats]) -> Floats:
    hour = parts["hour"]
    first = 1 if _counts_from_one(hour) else 0
    return (hour - first) * HOUR_S + parts.get("minute", 0) % 60 * 60


def _counts_from_one(hour: Floats) -> bool:
    """Hours numbered from 1 name the end of their interval."""
    return bool(np.nanmin(hour, initial=2) == 1 and np.nanmax(hour) % 24 == 0)


def _from_calendar(
    stamps: list[pd.Series], parts: dict[str, Floats], counters: list[Floats], name: str
) -> Times:
    """Join a date and a time of day, each from the first column that has one."""
    split = [split_stamps(column) for column in stamps]
    dates = next((dates for dates, _, _ in split if dates is not None), None)
    clocks = [(clock, zone) for _, clock, zone in split if clock is not None and (clock > 0).any()]
    if clocks:
        clock_s, offset_h = clocks[0]
    else:
        clock_s, offset_h = _clock_from_numbers(parts, counters, name), np.array([np.nan])

    if dates is not None:
        times = from_date_text(dates, clock_s)
    elif {"month", "day"} <= parts.keys():
        times = from_date_parts(parts.get("year"), parts["month"], parts["day"], clock_s)
    else:
        times = _from_elapsed(clock_s)
    if np.isnan(offset_h).all():
        return times
    standard_h = float(np.nanmin(offset_h))  # daylight saving time is undone
    saving_s = np.nan_to_num(offset_h - standard_h) * HOUR_S
    return replace(times, seconds=times.seconds - saving_s, utc_offset_h=standard_h)


def _clock_from_numbers(parts: dict[str, Floats], counters: list[Floats], name: str) -> Floats:
    """The time of day from a column of hours, or of fractions of a day."""
    if "hour" in parts:
        return _clock_from_parts(parts)
    for counter in counters:
        top = np.nanmax(counter, initial=0)
        if 0.5 < top <= 1:
            return np.round(counter * 1440) * 60
        if 23 <= top <= 24:
            return _clock_from_parts({"hour": counter})
    raise InputError(
        f"{name}: the rows have dates but no time of day, so they show no daily shape; "
        "give hourly or finer values"
    )


def _from_elapsed(seconds: Floats, notes: tuple[str, ...] = ()) -> Times:
    """Times from the start of 1 January, or times of day that start again at midnight."""
    if np.nanmax(seconds, initial=0) <= DAY_S:
        steps = np.diff(pd.Series(seconds).ffill())
        if (steps < 0).sum() < (steps > 0).sum():
            seconds = seconds + np.r_[0, np.cumsum(steps < -DAY_S / 2)] * DAY_S
    ones = np.ones(len(seconds))
    if 365 * DAY_S < np.nanmax(seconds, initial=0) <= 366 * DAY_S:
        return Times(midnight_s(ones * LEAP_YEAR, ones, ones) + seconds, dated=False, notes=notes)
    years, within = np.divmod(seconds, 365 * DAY_S)
    # Counting from 1 March steps over the 29 February of a leap year.
    late = within >= 59 * DAY_S
    start = midnight_s(years + COMMON_YEAR, np.where(late, 3, 1), ones)
    return Times(start + within - late * 59 * DAY_S, dated=False, notes=notes)


def _from_row_numbers(counter: Floats | None, values: Floats, name: str) -> Times:
    """Take as a day the fewest rows over which the series repeats about as well as over any."""
    place = np.arange(len(values), dtype=float)
    if counter is not None and np.nanmin(counter, initial=2) in (0, 1):
        numbered = counter - np.nanmin(counter)
        if np.nanmax(numbered) <= 24 and len(values) > 25:
            return _from_elapsed(_clock_from_parts({"hour": counter}))
        if np.nanmax(numbered) < 2 * len(values) and np.nanmedian(np.abs(np.diff(counter))) >= 1:
            place = numbered
    series = np.zeros(int(np.nanmax(place)) + 1)
    known = np.isfinite(place) & np.isfinite(values)
    series[place[known].astype(int)] = values[known]
    lengths = [rows for rows in _ROWS_IN_A_DAY if len(series) % rows == 0]
    if not lengths:
        raise InputError(
            f"{name}: there is no column of times, and {len(series):,} rows are not a whole "
            "number of days (a year has 8,760 hours); add a column headed time"
        )
    explained = np.array([series.reshape(-1, rows).mean(axis=0).var() for rows in lengths])
    rows = lengths[int(np.argmax(explained >= 0.8 * explained.max()))]
    note = f"has no times; its rows were read as {1440 // rows} minutes apart, from midnight"
    return _from_elapsed(place * DAY_S / rows, () if len(series) in (24, 8760, 8784) else (note,))


def _checked(
    times: Times, clocks: pd.DataFrame, values: Floats, name: str, meter: Ints | None
) -> Times:
    """Refuse many rows without a time. Tell of a few, and of times that occur twice."""
    notes = []
    unreadable = np.isnan(times.seconds) & np.isfinite(values)
    fault = f"the time cannot be read in {name_rows(clocks, unreadable)}"
    if unreadable.sum() > max(0.05 * len(values), 1) or np.isnan(times.seconds).all():
        example = first_few(clocks[np.isnan(times.seconds)].iloc[0])
        raise InputError(f"{name}: {fault}, such as {example!r}; write it as 2024-01-31 13:00")
    if unreadable.any():
        notes.append(f"{fault}, which were left out")
    readings = pd.DataFrame({"time": times.seconds, "meter": 0 if meter is None else meter})
    repeated = readings.duplicated().to_numpy() & np.isfinite(times.seconds)
    if repeated.mean() > 0.4:
        raise InputError(
            f"{name}: an earlier time recurs in {name_rows(clocks, repeated)}; give one site to "
            "a file, load.meter_column if it has several meters, and a 24-hour clock or AM and PM"
        )
    if repeated.any():
        notes.append(f"an earlier time recurs in {name_rows(clocks, repeated)}; they were averaged")
    return replace(times, notes=(*times.notes, *notes))


def _at_interval_starts(times: Times, marks_ends: bool) -> Times:
    """A series from one step after midnight to a later midnight stamps its intervals' ends too."""
    if times.step_s > 120:  # a logger's clock wavers by seconds around the minute
        times = replace(times, seconds=np.round(times.seconds / 60) * 60)
    seconds, step_s = times.seconds.copy(), times.step_s
    known = np.flatnonzero(np.isfinite(seconds))
    if not times.dated and len(known) > 2:
        # Without a year, the midnight that ends 31 December reads as the one that starts the year.
        last, before = known[-1], known[-2]
        if seconds[before] - seconds[last] + step_s in (365 * DAY_S, 366 * DAY_S):
            seconds[last] = seconds[before] + step_s
    if marks_ends or (np.nanmin(seconds) % DAY_S == step_s and np.nanmax(seconds) % DAY_S == 0):
        return replace(times, seconds=seconds - step_s)
    return times
