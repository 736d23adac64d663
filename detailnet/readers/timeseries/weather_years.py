"""From rows at any times to whole years of 8,760 hours."""

from functools import lru_cache

import numpy as np

from detailnet.core.arrays import Floats, Ints
from detailnet.core.discounting import HOURS_PER_YEAR
from detailnet.errors import InputError, first_few
from detailnet.readers.timeseries.dates import DAY_S, HOUR_S, Times
from detailnet.readers.timeseries.series import fill_gaps, hourly_means, year_and_day

MAX_GAP_SHARE = 0.1


def whole_years(
    times: Times, columns: dict[str, Floats], main: str, name: str
) -> tuple[tuple[str, ...], dict[str, Floats], list[str]]:
    """Labels, series of shape (years, 8760), and notes.

    The years in which the `main` column is nearly whole are kept. Where there is none, as in a
    typical year or one from July to June, each hour is taken from the first year that has it.
    """
    rows, slot, years = _slots(times)
    series = {
        quantity: hourly_means(slot, values[rows], len(years) * HOURS_PER_YEAR).reshape(
            len(years), -1
        )
        for quantity, values in columns.items()
    }
    notes = []
    hours_held = np.isfinite(series[main]).sum(axis=1)
    whole = hours_held >= HOURS_PER_YEAR * (1 - MAX_GAP_SHARE)
    names = (
        years.astype(str)
        if times.dated
        else np.char.add("year ", (years - years[0] + 1).astype(str))
    )
    if not whole.any():
        held = names[hours_held > 0]
        labels: tuple[str, ...] = ("/".join(held) if len(held) == 2 else "typical year",)
        series = {quantity: _first_known(values)[None] for quantity, values in series.items()}
        _require_a_year(series[main], times, name)
    else:
        labels = tuple(names[whole].tolist())
    if whole.any() and not whole.all():
        # A year that was moved to another clock spills some hours over New Year.
        spill = np.bincount(slot // HOURS_PER_YEAR, minlength=len(years)) * times.step_s <= DAY_S
        if (left_out := names[~whole & ~spill]).size:
            notes.append(f"left out years with too many gaps ({first_few(left_out)})")
        series = {
            quantity: np.where(np.isnan(values[whole]), _first_known(values[spill]), values[whole])
            for quantity, values in series.items()
        }
    return labels, _filled(series, main, notes, name), notes


@lru_cache(maxsize=16)  # the files of one folder share their times
def _slots(times: Times) -> tuple[Ints, Ints, Ints]:
    """The rows to use, the hour of each from the start of the first year, and the years."""
    timed = np.flatnonzero(np.isfinite(times.seconds))
    days, hour = np.divmod(times.seconds[timed].astype(np.int64) // HOUR_S, 24)
    year, day = year_and_day(days)
    slot = (year - year.min()) * HOURS_PER_YEAR + day * 24 + hour
    return timed[day >= 0], slot[day >= 0], np.arange(year.min(), year.max() + 1)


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
    if not any(np.isnan(values).any() for values in series.values()):
        return series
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
