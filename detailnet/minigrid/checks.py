"""Checks on the hourly series that the sizing functions are given."""

import numpy as np
from numpy.typing import ArrayLike

from detailnet.core.arrays import Floats
from detailnet.core.discounting import HOURS_PER_YEAR
from detailnet.errors import InputError, first_few

# Cold panels under a bright sky pass their rating, but not by this much.
MAX_KW_PER_KWP = 2.0


def refuse(*fault_lists: list[str]) -> None:
    """Raise all the faults together, if there are any."""
    if faults := [fault for faults in fault_lists for fault in faults]:
        raise InputError(*faults)


def hourly_faults(name: str, hours: Floats, dimensions: int) -> list[str]:
    """Faults in a year of hours, or in one such year per row."""
    if hours.ndim != dimensions or hours.shape[-1] != HOURS_PER_YEAR:
        wanted = "8,760 hours" if dimensions == 1 else "rows of 8,760 hours"
        return [f"{name} has shape {hours.shape}: give {wanted}, without 29 February"]
    rows = np.atleast_2d(hours)
    bad = np.flatnonzero(~((rows.min(axis=1) >= 0) & (rows.max(axis=1) < np.inf)))
    if not len(bad):
        return []
    where = f" in rows {first_few(bad)}" if len(rows) > 1 else ""
    return [f"{name} has negative or missing hours{where}: fill the gaps first"]


def sun_faults(pv_kw_per_kwp: Floats, dimensions: int) -> list[str]:
    """Faults in hourly PV output."""
    faults = hourly_faults("pv_kw_per_kwp", pv_kw_per_kwp, dimensions)
    if not faults and (peak := pv_kw_per_kwp.max(initial=0)) > MAX_KW_PER_KWP:
        return [f"pv_kw_per_kwp reaches {peak:.4g}: give kW for 1 kWp (divide watts by 1,000)"]
    return faults


def price_faults(diesel_price_per_l: ArrayLike) -> list[str]:
    """Faults in one diesel price or many."""
    prices = np.atleast_1d(np.asarray(diesel_price_per_l, dtype=float))
    bad = prices[~(np.isfinite(prices) & (prices >= 0))]
    return (
        [f"diesel_price_per_l is {first_few(bad)}: give a price of 0 or more"] if len(bad) else []
    )
