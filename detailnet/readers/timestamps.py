"""When each row of a time series was taken, however the table writes it."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np
import pandas as pd
from dateutil import parser

from detailnet.arrays import Floats, Ints
from detailnet.errors import InputError, first_few

HOUR_S = 3600
DAY_S = 86400
_UNDATED_YEAR = 2001  # stands in where a table names none; not a leap year
_UNDATED_LEAP_YEAR = 2004
_SPREADSHEET_DAYS_TO_1970 = 25569

_PARTS = {
    "year": r"year|yr|yyyy|annee|ano",
    "month": r"month|mo|mon|mm|mois|mes",
    "day": r"day|dy|dd|jour|dia",
    "hour": r"hours?|hr|hh|h|heure|hora|hour(of(the)?)?(day|year)|hour(ending|beginning)",
    "minute": r"minutes?|mins?|mn",
}
_TIME_HEADING = re.compile(
    r"(utc|gmt|local)?(date|time|datum|zeit|fecha|data|horodat|period|stamp|temps)(?!.*zone).*"
    r"|column\d+|index|step|utc|t|"
)
_STAMP = re.compile(
    r"^(?P<date>.*?)[T\s,_]*"
    r"(?:(?<!\d)(?P<clock>\d{1,2}(?:[:h]\d\d(?::\d\d(?:[.,]\d+)?)?|(?=\s*[ap]\.?\s?m))"
    r"\s*(?:[ap]\.?\s?m\.?)?)"
    r"\s*(?:(?P<zone>Z|UTC|GMT|(?:UTC|GMT)?[+-]\d\d?(?::?\d\d)?)|(?-i:[A-Z]{3,4}))?)?$",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Times:
    """Each row's time in seconds from 1970 on the table's clock, NaN where it has none.

    `utc_offset_h` is that clock minus UTC, where the stamps tell it. A table that is not
    `dated` is taken to start on 1 January.
    """

    seconds: Floats
    utc_offset_h: float | None = None
    dated: bool = True
    notes: tuple[str, ...] = ()

    @property
    def step_s(self) -> float:
        """The usual time between rows."""
        steps = np.abs(np.diff(self.seconds))
        steps = steps[steps > 0]
        return float(np.median(steps)) if steps.size else HOUR_S


def plain_heading(heading: object) -> str:
    """A heading's letters and digits in lower case, without its bracketed unit."""
    text = re.sub(r"\(.*?\)|\[.*?\]", "", str(heading)).lower()
    return re.sub(r"[^a-z0-9]", "", text.translate(str.maketrans("éèíñ", "eein")))


def time_columns(table: pd.DataFrame) -> list[str]:
    """The columns that tell the time, by their headings or by what they hold."""
    parts = re.compile("|".join(_PARTS.values()))
    return [
        column
        for column in table.columns
        if parts.fullmatch(plain_heading(column))
        or _holds_stamps(table[column])
        or (
            len(table.columns) > 1
            and _TIME_HEADING.fullmatch(plain_heading(column))
            and _counts_up(table[column])
            and not (column == table.columns[-1] and column.startswith("column_"))
        )
    ]


def read_times(table: pd.DataFrame, values: Floats, name: str) -> Times:
    """The time at which each row's interval starts.

    `values` is the series itself, whose daily rhythm gives the step of a table without times.
    """
    columns = time_columns(table)
    stamps = [column for column in columns if _holds_stamps(table[column])]
    parts = {
        part: _as_numbers(table[column])
        for part, pattern in _PARTS.items()
        for column in columns
        if column not in stamps and re.fullmatch(pattern, plain_heading(column))
    }
    counters = [_as_numbers(table[column]) for column in columns if column not in stamps]
    if stamps or {"month", "day"} <= parts.keys():
        times = _from_calendar([table[column] for column in stamps], parts, name)
    else:
        times = _from_counter(parts.get("hour", counters[0] if counters else None), values, name)
    return _from_interval_starts(_without_unreadable(times, table, values, name))


def compact_seconds(digits: Ints) -> Floats:
    """Seconds from 1970 of numbers written as yyyymmddhhmm."""
    date, clock = np.divmod(digits, 10_000)
    start = _midnight_s(date // 10_000, date // 100 % 100, date % 100)
    return start + clock // 100 * HOUR_S + clock % 100 * 60


def _sample(column: pd.Series) -> pd.Series:
    return column.iloc[:: max(len(column) // 37, 1)].dropna()


def _holds_stamps(column: pd.Series) -> bool:
    if pd.api.types.is_numeric_dtype(column):
        return False
    text = _sample(column).astype(str)
    pattern = r"\d[:h]\d\d|\d[-/.]\d+[-/.]\d|\d/\d|\d\s*[ap]m|\d[ -][a-z]{3}|[a-z]{3}\.? \d+,"
    return bool(len(text)) and text.str.contains(pattern, case=False).mean() > 0.5


def _as_numbers(column: pd.Series) -> Floats:
    if not pd.api.types.is_numeric_dtype(column):
        column = pd.to_numeric(column.astype(str).str.replace(",", "."), errors="coerce")
    return column.to_numpy(float, na_value=np.nan)


def _counts_up(column: pd.Series) -> bool:
    steps = np.diff(_as_numbers(column.iloc[:500]))
    return bool(steps.size) and max((steps > 0).mean(), (steps < 0).mean()) > 0.9


def _midnight_s(year: Floats | Ints, month: Floats | Ints, day: Floats | Ints) -> Floats:
    """Seconds from 1970 to each date, NaN where there is no such date."""
    valid = (year > 1800) & (year < 2200) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(int)
    first = months.min(initial=0)
    starts = np.arange(first, months.max(initial=0) + 2).astype("datetime64[M]")
    start_days = starts.astype("datetime64[D]").astype(int)
    days = start_days[months - first] + day - 1
    return np.where(valid & (days < start_days[months - first + 1]), days * DAY_S, np.nan)


def _from_calendar(stamps: list[pd.Series], parts: dict[str, Floats], name: str) -> Times:
    """Join a date and a time of day, each from the first column that has one."""
    dates = clock_s = offset_h = None
    for column in stamps:
        text = column.astype(str).str.strip()
        text = text.str.replace(
            r"^(\d{8})[:T ]?(\d\d)(\d\d)(?:\d\d)?(Z?)$", r"\1 \2:\3\4", regex=True
        )
        # An interval such as 06:00-07:00 stands for its start.
        text = text.str.replace(r"^(\d\d?:\d\d)\s*[-\u2013]\s*\d\d?:\d\d$", r"\1", regex=True)
        found = text.str.extract(_STAMP)
        if dates is None and found["date"].str.contains(r"\d", na=False).mean() > 0.5:
            dates = found["date"].fillna("")
        if (clock_s is None or not clock_s.any()) and found["clock"].notna().any():
            # Spreadsheets write midnight as the bare date.
            bare = found["clock"].isna() & found["date"].str.contains(r"\d", na=False)
            clock_s = _each_distinct(found["clock"].mask(bare, "0:00"), _clock_seconds)
            offset_h = _each_distinct(found["zone"], _zone_hours)
    if (clock_s is None or not np.nanmax(clock_s)) and "hour" in parts:
        # Hours numbered 1 to 24 name the end of their interval.
        hour = parts["hour"] - (np.nanmin(parts["hour"]) == 1 and np.nanmax(parts["hour"]) == 24)
        clock_s = hour * HOUR_S + parts.get("minute", 0) % 60 * 60
    if clock_s is None:
        raise InputError(f"{name}: the rows have dates but no time of day; give hourly values")

    if dates is not None:
        times = _from_date_text(dates, clock_s)
    elif {"month", "day"} <= parts.keys():
        times = _from_date_parts(parts.get("year"), parts["month"], parts["day"], clock_s)
    else:
        times = _from_clock_alone(clock_s)
    if offset_h is None or np.isnan(offset_h).all():
        return times
    standard_h = float(np.nanmin(offset_h))  # daylight saving time is undone
    saving_s = np.nan_to_num(offset_h - standard_h) * HOUR_S
    return replace(times, seconds=times.seconds - saving_s, utc_offset_h=standard_h)


def _each_distinct(texts: pd.Series, parse: Callable[[str], float]) -> Floats:
    codes, distinct = pd.factorize(texts)
    return np.array([*map(parse, distinct), np.nan])[codes]


def _clock_seconds(text: str) -> float:
    hour, minute, second, *fraction = [*map(int, re.findall(r"\d+", text)), 0, 0]
    if half := re.search("[ap]", text.lower()):
        hour = hour % 12 + 12 * (half[0] == "p")
    # Spreadsheets round 02:00 to 01:59:59.999.
    seconds = hour * HOUR_S + minute * 60 + second + (second == 59 and any(fraction))
    return seconds if seconds <= DAY_S and minute < 60 else np.nan


def _zone_hours(text: str) -> float:
    offset = re.search(r"([+-])(\d\d?):?(\d\d)?$", text)
    return float(f"{offset[1]}1") * (int(offset[2]) + int(offset[3] or 0) / 60) if offset else 0


def _from_date_parts(year: Floats | None, month: Floats, day: Floats, clock_s: Floats) -> Times:
    if year is not None:
        full_year = np.where(year < 100, year + np.where(year < 70, 2000, 1900), year)
        return Times(_midnight_s(full_year, month, day) + clock_s)
    stand_in = _UNDATED_LEAP_YEAR if ((month == 2) & (day == 29)).any() else _UNDATED_YEAR
    return Times(_midnight_s(np.full(len(day), stand_in), month, day) + clock_s, dated=False)


def _from_date_text(dates: pd.Series, clock_s: Floats) -> Times:
    """Of the ways to read the dates, take the one in which most days follow one another."""
    codes, distinct = pd.factorize(dates)
    text = pd.Series(distinct).str.replace(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", regex=True)
    fields = text.str.extract(r"^\D*?(\d+)[-/. ]+(\d+)(?:[-/. ]+(\d+))?\.?$").astype(float)
    if fields[0].isna().mean() > 0.5 or text.str.contains("^[A-Za-z]+ \\d+ \\d+$").any():
        return Times(_each_distinct(dates, _named_month_seconds) + clock_s)
    first, second, third = fields.to_numpy()[codes].T
    if np.nanmedian(first) > 31:
        return _from_date_parts(first, second, third, clock_s)
    year = None if np.isnan(third).all() else third
    readings = {
        "day first": _from_date_parts(year, second, first, clock_s),
        "month first": _from_date_parts(year, first, second, clock_s),
    }
    if year is not None and np.nanmax(year) < 100:
        readings["year first"] = _from_date_parts(first, second, third, clock_s)
    readable = {order: np.isfinite(times.seconds).sum() for order, times in readings.items()}
    possible = [order for order in readings if readable[order] == max(readable.values())]
    order = min(possible, key=lambda order: _breaks(readings[order].seconds))
    if len(possible) == 1 or len(distinct) == 1:
        return readings[order]
    return replace(readings[order], notes=(f"dates such as {distinct[1]} were read {order}",))


def _breaks(seconds: Floats) -> int:
    days = np.unique(seconds[np.isfinite(seconds)] // DAY_S)
    return int((np.diff(days) > 1).sum())


def _named_month_seconds(text: str) -> float:
    try:
        date = parser.parse(text, default=datetime(_UNDATED_YEAR, 1, 1), ignoretz=True)
    except (ValueError, OverflowError):
        return np.nan
    return (date - datetime(1970, 1, 1)).total_seconds()


def _from_clock_alone(clock_s: Floats) -> Times:
    """A new day starts wherever the clock goes back."""
    known = pd.Series(clock_s).ffill().to_numpy()
    day = np.r_[0, np.cumsum(np.diff(known) < 0)]
    return _undated(day * DAY_S + clock_s)


def _undated(seconds: Floats, notes: tuple[str, ...] = ()) -> Times:
    """Lay seconds from the start of 1 January on years of 365 days, or on one leap year."""
    days = round((np.nanmax(seconds) - np.nanmin(seconds)) / DAY_S)
    years, within = np.divmod(seconds, (366 if days == 366 else 365) * DAY_S)
    ones = np.ones(len(seconds))
    # Only the first two months keep their distance from New Year in a leap year.
    year = years + (_UNDATED_LEAP_YEAR if days == 366 else _UNDATED_YEAR)
    late = (within >= 59 * DAY_S) & (days != 366)
    start = _midnight_s(year, np.where(late, 3, 1), ones)
    return Times(start + within - late * 59 * DAY_S, dated=False, notes=notes)


def _from_counter(counter: Floats | None, values: Floats, name: str) -> Times:
    """Numbers that are dates in disguise, or that only count the rows."""
    if counter is not None and np.isfinite(counter).sum() > 1:
        low, step = np.nanmin(counter), np.nanmedian(np.abs(np.diff(counter)))
        if 1.9e11 < low < 2.2e11:
            return Times(compact_seconds(np.nan_to_num(counter).astype(np.int64)))
        if 1.98e9 < low < 2.1e9:  # yyyymmddhh
            return Times(compact_seconds(np.nan_to_num(counter * 100).astype(np.int64)))
        if low > 3e8:
            return Times(counter / (1000 if low > 3e11 else 1), utc_offset_h=0)
        if 20_000 < low < 80_000 and step < 1:
            return Times(np.round((counter - _SPREADSHEET_DAYS_TO_1970) * 1440) * 60)
        if np.nanmax(counter) <= 24 and (np.diff(counter) < 0).any() and step == 1:
            return _from_clock_alone((counter - (low == 1)) * HOUR_S)
        if step == 1 and low in (0, 1):
            rows = int(np.nanmax(counter) - low) + 1
            if rows % 24 == 0 and rows > len(values):  # some rows are missing
                return _undated((counter - low) * HOUR_S)
    return _from_row_count(values, name)


def _from_row_count(values: Floats, name: str) -> Times:
    """The shortest day, in rows, over which the series repeats about as well as over any."""
    lengths = [rows for rows in (24, 48, 96, 144, 288, 1440) if len(values) % rows == 0]
    if not lengths or not len(values):
        raise InputError(
            f"{name}: there is no column of times, and {len(values):,} rows are not a whole "
            "number of days (a year has 8,760 hours); add a column headed time"
        )
    filled = np.nan_to_num(values)
    explained = np.array([filled.reshape(-1, rows).mean(axis=0).var() for rows in lengths])
    rows = lengths[int(np.argmax(explained >= 0.8 * explained.max()))]
    notes = ()
    if len(values) not in (24, 8760, 8784):
        notes = (f"has no times; rows were read as {1440 // rows} minutes apart, from midnight",)
    return _undated(np.arange(len(values)) * DAY_S / rows, notes)


def _without_unreadable(times: Times, table: pd.DataFrame, values: Floats, name: str) -> Times:
    unreadable = np.flatnonzero(np.isnan(times.seconds) & np.isfinite(values))
    rows = f"{len(unreadable):,} rows ({first_few(table.index[unreadable])})"
    if len(unreadable) > max(0.05 * len(values), 1) or np.isnan(times.seconds).all():
        raise InputError(f"{name}: {rows} have no readable time; write times as 2024-01-31 13:00")
    if not len(unreadable):
        return times
    return replace(times, notes=(*times.notes, f"{rows} have no readable time and were left out"))


def _from_interval_starts(times: Times) -> Times:
    """A series from one step after midnight to a later midnight stamps its intervals' ends."""
    first, last, step_s = np.nanmin(times.seconds), np.nanmax(times.seconds), times.step_s
    if first % DAY_S == step_s and last % DAY_S == 0:
        return replace(times, seconds=times.seconds - step_s)
    return times
