"""A made-up year of hourly PV output for each solar site, laid out as PVGIS serves it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.random import Generator

from detailnet.core.arrays import Floats

YEAR, DAYS, MINUTE = 2019, 365, 10
CLEAR_NOON_W = 860
WETTEST_DAY = 15
# How much of one day's cloud lasts into the next.
PERSISTENCE = 0.55


def site_spots(count: int, width_m: float) -> Floats:
    """The first `count` points of an even lattice over the map. [m]"""
    side = int(np.ceil(np.sqrt(count)))
    return (np.column_stack(np.divmod(np.arange(count), side)) + 0.5) * width_m / side


def weather_files(lon: Floats, lat: Floats, cloudiness: Floats, rng: Generator) -> Iterator[str]:
    """The text of each site's file, in UTC and W per kWp. `cloudiness` has unit variance."""
    hours = pd.date_range(f"{YEAR}-01-01 00:{MINUTE}", periods=DAYS * 24, freq="h")
    stamps = hours.strftime("%Y%m%d:%H%M,").to_numpy(dtype=object)
    watts = np.array([f"{watt}.0\n" for watt in range(CLEAR_NOON_W + 1)], dtype=object)
    regional = _spells(rng)
    for site_lon, site_lat, cloudy in zip(lon, lat, cloudiness, strict=True):
        wettest = WETTEST_DAY + rng.normal(0, 12)
        season = np.cos(2 * np.pi * (np.arange(DAYS) - wettest) / DAYS)
        daily = (
            -1.2 + 0.3 * cloudy + rng.uniform(0.9, 1.4) * season + 0.7 * (regional + _spells(rng))
        )
        cloud = 1 / (1 + np.exp(-daily[:, None] - rng.normal(0, 0.6, (DAYS, 24))))
        power_w = CLEAR_NOON_W * _sun_height(site_lon, site_lat) ** 1.15 * (1 - 0.9 * cloud)
        yield (
            f"Latitude (decimal degrees):\t{site_lat:.3f}\n"
            f"Longitude (decimal degrees):\t{site_lon:.3f}\n"
            "Radiation database:\tsynthetic\n"
            "Nominal power of the PV system (c-Si) (kWp):\t1.0\n"
            "time,P\n" + "".join(stamps + watts[power_w.round().astype(int).ravel()])
        )


def _spells(rng: Generator) -> Floats:
    """Daily noise of unit variance, in which dull and bright days come in runs."""
    memory = np.sqrt(1 - PERSISTENCE**2) * PERSISTENCE ** np.arange(20)
    return np.convolve(rng.standard_normal(DAYS + len(memory) - 1), memory, "valid")


def _sun_height(lon: float, lat: float) -> Floats:
    """The sine of the sun's elevation by day and hour, or 0 at night."""
    declination = np.radians(23.45) * np.sin(2 * np.pi * (285 + np.arange(DAYS)[:, None]) / DAYS)
    hour_angle = np.radians(15 * (np.arange(24) + MINUTE / 60 - 12) + lon)
    seasonal = np.sin(np.radians(lat)) * np.sin(declination)
    daily = np.cos(np.radians(lat)) * np.cos(declination) * np.cos(hour_angle)
    return np.maximum(seasonal + daily, 0)
