"""From rows at any times to whole years of 8,760 hours."""

import numpy as np

from detailnet.arrays import Floats
from detailnet.discounting import HOURS_PER_YEAR
from detailnet.errors import InputError, first_few
from detailnet.readers.series import fill_gaps, hourly_means, year_and_day
from detailnet.readers.timestamps import HOUR_S, Times

MAX_GAP_SHARE = 0.1


def whole_years(
    times: Times, columns: dict[str, Floats], main: str, name: str
) -> tuple[tuple[str, ...], dict[str, Floats], list[str]]:
    """Labels, series of shape (years, 8760), and notes.

    The years in which the `main` column is nearly whole are kept. Where there is none, as in a
    typical year or one from July to June, each hour is taken from the first year that has it.
    """
    timed = np.flatnonzero(np.isfinite(times.seconds))
    days, hour = np.divmod(times.seconds[timed].astype(np.int64) // HOUR_S, 24)
    year, day = year_and_day(days)
    rows, years = timed[day >= 0], np.arange(year.min(), year.max() + 1)
    slot = ((year - years[0]) * HOURS_PER_YEAR + day * 24 + hour)[day >= 0]
    series = {
        quantity: hourly_means(slot, values[rows], len(years) * HOURS_PER_YEAR).reshape(
            len(years), -1
        )
        for quantity, values in columns.items()
    }
    notes = []
    hours_held = np.isfinite(series[main]).sum(axis=1)
    whole = hours_held >= HOURS_PER_YEAR * (1 - MAX_GAP_SHARE)
    if whole.any():
        labels = tuple(
            str(one) if times.dated else f"year {one - years[0] + 1}" for one in years[whole]
        )
        # A file on another clock spills a few hours into the next year.
        partial = ~whole & (
            (hours_held > 24) | (np.bincount(year - years[0]) * times.step_s > 24 * HOUR_S)
        )
        if partial.any():
            notes.append(f"left out years with too many gaps ({first_few(years[partial])})")
        spill = {
            quantity: _first_known(values[~whole & ~partial]) for quantity, values in series.items()
        }
        series = {
            quantity: np.where(np.isnan(values[whole]), spill[quantity], values[whole])
            for quantity, values in series.items()
        }
    else:
        held = years[hours_held > 0]
        labels = (f"{held[0]}/{held[1]}" if len(held) == 2 else "typical year",)
        series = {quantity: _first_known(values)[None] for quantity, values in series.items()}
        _require_a_year(series[main], times, name)
    return labels, _filled(series, main, notes, name), notes


def _first_known(years: Floats) -> Floats:
    if not len(years):
        return np.full(HOURS_PER_YEAR, np.nan)
    return years[np.isfinite(years).argmax(axis=0), np.arange(HOURS_PER_YEAR)]


def _require_a_year(year: Floats, times: Times, name: str) -> None:
    held = int(np.isfinite(year).sum())
    if held >= HOURS_PER_YEAR * (1 - MAX_GAP_SHARE):
        return
    coarse = f", in steps of {times.step_s / HOUR_S:g} hours" if times.step_s > HOUR_S else ""
    raise InputError(
        f"{name}: is not a whole year: it has values for {held:,} of 8,760 hours{coarse}; "
        "give at least a year at steps of an hour or less, nights included"
    )


def _filled(series: dict[str, Floats], main: str, notes: list[str], name: str) -> dict[str, Floats]:
    """Fill short gaps, and do without a side column that is mostly gaps."""
    if gaps := int(np.isnan(series[main]).sum()):
        notes.append(f"filled {gaps:,} missing hours from the same hours of the days around them")
    filled = {}
    for quantity, values in series.items():
        complete = fill_gaps(values)
        if np.isnan(values).mean() <= 2 * MAX_GAP_SHARE and not np.isnan(complete).any():
            filled[quantity] = complete
        elif quantity == main:
            hours = np.flatnonzero(np.isnan(complete).reshape(-1, 24).any(axis=0))
            raise InputError(
                f"{name}: no day has a value at hour {first_few(hours)}; add those rows"
            )
        else:
            notes.append(f"its {quantity} column has too many gaps and was not used")
    return filled
