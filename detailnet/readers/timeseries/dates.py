"""Dates and times of day, from text or from their parts, as seconds from 1970."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property, partial

import numpy as np
import pandas as pd
from dateutil import parser

from detailnet.core.arrays import Floats, Ints

HOUR_S = 3600
DAY_S = 86400
# These stand in where a table names no year.
COMMON_YEAR = 2001
LEAP_YEAR = 2004

_RESPELLINGS = {
    r"^(\d{4})(\d\d)(\d\d)[:T ]?(\d\d)(\d\d)(?:\d\d)?(Z?)$": r"\1-\2-\3 \4:\5\6",
    r"^(\d{4})-?(\d\d)-?(\d\d)(?:T|(?<=\d{8})| )(\d\d)(Z?)$": r"\1-\2-\3 \4:00\5",
    r"^(\d{4})(\d\d)(\d\d)\b": r"\1-\2-\3",
    r"(\d \d\d?)\.(\d\d)(?:\.\d\d)?$": r"\1:\2",
    r"^(\d\d?:\d\d)\s*[-\u2013]\s*\d\d?:\d\d$": r"\1",  # an interval stands for its start
}
_STAMP = re.compile(
    r"^(?P<date>.*?)(?:(?<=\d)T|[\s,_])*"
    r"(?:(?<!\d)(?P<clock>\d{1,2}(?:[:h]\d\d(?::\d\d(?:[.,]\d+)?)?|(?=\s*[ap]\.?\s?m\b))"
    r"\s*(?:[ap]\.?\s?m\.?)?)"
    r"\s*(?:(?P<zone>Z|UTC|GMT|(?:UTC|GMT)?[+-]\d\d?(?::?\d\d)?)|(?-i:[A-Z]{3,4}))?)?$",
    re.IGNORECASE,
)
# English, French, Portuguese and Spanish, without accents.
_MONTH_NAMES = (
    "jan january janv janvier janeiro ene enero",
    "feb february fev fevr fevrier fevereiro febrero",
    "mar march mars marco marzo",
    "apr april avr avril abr abril",
    "may mai maio mayo",
    "jun june juin junho junio",
    "jul july juil juillet julho julio",
    "aug august aout ago agosto",
    "sep sept september septembre set setembro septiembre",
    "oct october octobre out outubro octubre",
    "nov november novembre novembro noviembre",
    "dec december decembre dez dezembro dic diciembre",
)


class _Words(parser.parserinfo):
    MONTHS = [tuple(names.split()) for names in _MONTH_NAMES]  # noqa: RUF012
    JUMP = [*parser.parserinfo.JUMP, "de"]  # noqa: RUF012


@dataclass(frozen=True, eq=False)
class Times:
    """Each row's time in seconds from 1970 on the table's clock, NaN where it has none.

    `utc_offset_h` is that clock minus UTC, where the table tells it. Times that are not `dated`
    lie in a year that stands in for the unknown one.
    """

    seconds: Floats
    utc_offset_h: float | None = None
    dated: bool = True
    notes: tuple[str, ...] = ()

    @cached_property
    def step_s(self) -> float:
        """The usual time between readings."""
        steps = np.diff(np.unique(self.seconds[np.isfinite(self.seconds)]))
        return float(np.median(steps)) if steps.size else HOUR_S


def split_stamps(cells: pd.Series) -> tuple[pd.Series | None, Floats | None, Floats]:
    """Stamps as the date's text, seconds from midnight and hours ahead of UTC.

    The first two are None if the column does not give them.
    """
    text = cells.astype(str).fillna("").str.strip()
    sample = text.iloc[:: max(len(text) // 37, 1)]
    for pattern, spelling in _RESPELLINGS.items():
        if any(re.search(pattern, cell) for cell in sample):
            text = text.str.replace(pattern, spelling, regex=True)
            sample = sample.str.replace(pattern, spelling, regex=True)
    found = text.str.extract(_STAMP)
    has_date = _each_distinct(found["date"], lambda date: any(map(str.isdigit, date))) == 1
    clock_s = None
    if found["clock"].notna().any():
        # Spreadsheets write midnight as the bare date.
        clock = found["clock"].mask(found["clock"].isna() & has_date, "0:00")
        clock_s = _each_distinct(clock, _clock_seconds)
    dates = found["date"].fillna("") if has_date.mean() > 0.5 else None
    return dates, clock_s, _each_distinct(found["zone"], zone_hours)


def zone_hours(text: str) -> float:
    """Hours ahead of UTC of a zone written as Z, UTC, +03:00 or GMT-4."""
    offset = re.search(r"([+-]) ?(\d\d?):?(\d\d)?$", text)
    return float(f"{offset[1]}1") * (int(offset[2]) + int(offset[3] or 0) / 60) if offset else 0


def midnight_s(year: Floats | Ints, month: Floats | Ints, day: Floats | Ints) -> Floats:
    """Seconds from 1970 to each date, NaN where there is no such date."""
    valid = (year > 1800) & (year < 2200) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(int)
    first, following = (
        (months + later).astype("datetime64[M]").astype("datetime64[D]").astype(int)
        for later in (0, 1)
    )
    return np.where(valid & (first + day <= following), (first + day - 1) * DAY_S, np.nan)


def from_date_parts(year: Floats | None, month: Floats, day: Floats, clock_s: Floats) -> Times:
    """Times from a year of two or four digits, or none, with month, day and time of day."""
    if year is not None:
        full_year = np.where(year < 100, year + np.where(year < 70, 2000, 1900), year)
        return Times(midnight_s(full_year, month, day) + clock_s)
    stand_in = LEAP_YEAR if ((month == 2) & (day == 29)).any() else COMMON_YEAR
    return Times(midnight_s(np.full(len(day), stand_in), month, day) + clock_s, dated=False)


def from_date_text(dates: pd.Series, clock_s: Floats) -> Times:
    """Of the ways to read the dates, take the one that brings them closest together."""
    codes, distinct = pd.factorize(dates)
    numeric = r"^(?:[^\W\d]+[.,]? )?(\d+)[-/.] ?(\d+)(?:[-/.] ?(\d+))?\.?$"  # after any weekday
    fields = pd.Series(distinct).str.extract(numeric).astype(float)
    if fields[0].isna().mean() > 0.5:
        return _from_named_months(dates, clock_s)
    first, second, third = fields.to_numpy()[codes].T
    if np.nanmedian(first) > 31:
        return from_date_parts(first, second, third, clock_s)
    year = None if np.isnan(third).all() else third
    readings = {
        "day first": from_date_parts(year, second, first, clock_s),
        "month first": from_date_parts(year, first, second, clock_s),
    }
    if year is not None and np.nanmax(year) < 100:
        readings["year first"] = from_date_parts(first, second, third, clock_s)
    readable = {order: np.isfinite(times.seconds).sum() for order, times in readings.items()}
    possible = [order for order in readings if readable[order] == max(readable.values())]
    order = min(possible, key=lambda order: _days_spanned(readings[order].seconds))
    if len(possible) == 1 or len(distinct) == 1:
        return readings[order]
    return replace(readings[order], notes=(f"dates such as {distinct[1]} were read {order}",))


def _days_spanned(seconds: Floats) -> float:
    known = seconds[np.isfinite(seconds)]
    return float(np.ptp(known) // DAY_S) if known.size else np.inf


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


def _from_named_months(dates: pd.Series, clock_s: Floats) -> Times:
    """Dates such as 1-Oct name no year if they follow the one that stands in for it."""
    common, leap = (
        _each_distinct(dates, partial(_named_month_seconds, year=year))
        for year in (COMMON_YEAR, LEAP_YEAR)
    )
    has_leap_day = np.isfinite(leap).sum() > np.isfinite(common).sum()
    dated = bool((common == leap).any())
    return Times((leap if has_leap_day else common) + clock_s, dated=dated)


def _named_month_seconds(text: str, year: int) -> float:
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    try:
        date = parser.parse(plain, _Words(), default=datetime(year, 1, 1), ignoretz=True)
    except (ValueError, OverflowError):
        return np.nan
    return (date - datetime(1970, 1, 1)).total_seconds() if 1800 < date.year < 2200 else np.nan
