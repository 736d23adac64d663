"""A year of hourly irradiance from nothing but its yearly sum."""

import numpy as np
import pandas as pd

from detailnet.core.arrays import Floats
from detailnet.core.weather import DAYS_PER_YEAR, Weather
from detailnet.minigrid.pv import DEFAULT_AIR_C, sun_position

# The correlation of one day's cloud with the next day's, which makes dull spells.
PERSISTENCE = 0.5
# The sum of the beta distribution's two parameters: the higher, the more alike the days.
CONCENTRATION = 8.0


def synthetic_weather(ghi_kwh_m2: float, lat: float, seed: int = 0) -> Weather:
    """One year of GHI in solar time that sums to `ghi_kwh_m2`.

    Each day is Haurwitz's clear sky times a clearness drawn from a beta distribution whose mean
    is the yearly sum over the clear sky's. A seed puts the dull days on the same dates
    everywhere, so that places differ only by their GHI and latitude. There is no rainy season.
    """
    from pvlib import clearsky
    from scipy.special import betaincinv

    zenith, _ = sun_position(lat, noon_h=12)
    clear_w_m2 = clearsky.haurwitz(pd.Series(zenith))["ghi"].to_numpy()
    mean = min(ghi_kwh_m2 * 1000 / clear_w_m2.sum(), 0.95)
    clearness = betaincinv(mean * CONCENTRATION, (1 - mean) * CONCENTRATION, _day_ranks(seed))
    ghi = clear_w_m2 * np.repeat(clearness, 24)
    ghi *= ghi_kwh_m2 * 1000 / ghi.sum()
    return Weather(
        name=f"hours synthesised from a GHI of {ghi_kwh_m2:,.0f} kWh/m2",
        labels=("synthetic year",),
        series={"ghi": ghi[None], "air": np.full((1, ghi.size), DEFAULT_AIR_C)},
        is_local=True,
    )


def _day_ranks(seed: int) -> Floats:
    """Evenly spread quantiles, in the order of a first-order autoregressive series."""
    shocks = np.random.default_rng(seed).normal(size=DAYS_PER_YEAR)
    cloud = np.convolve(shocks, PERSISTENCE ** np.arange(30))[:DAYS_PER_YEAR]
    return (cloud.argsort().argsort() + 0.5) / DAYS_PER_YEAR
