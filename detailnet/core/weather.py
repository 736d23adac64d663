"""Hourly weather at one place, as the readers hand it to the PV model."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from detailnet.core.arrays import Floats

DAYS_PER_YEAR = 365
SUNLIGHT = ("pv", "poa", "ghi")
"""The series from which PV output can be had, the most direct first."""


@dataclass(frozen=True)
class Weather:
    """Whole years without gaps or 29 February, on the clock of the file they came from.

    Attributes
    ----------
    name
        The file, for messages.
    labels
        One for each year, such as "2019" or "typical year".
    series
        Arrays of shape (years, 8760): `pv` [kW/kWp]; `ghi`, `dni`, `dhi` and `poa` (on the
        array's plane) [W/m2]; `air` [C]; `wind` [m/s]. At least one of `SUNLIGHT` is there.
    clock_offset_h
        The rows' clock minus UTC, where the file tells it.
    zone_offset_h
        Local time minus UTC, where the file tells it.
    is_local
        The rows are in local time, whatever its offset.
    lon, lat
        The file's own location.
    notes
        What was dropped, repaired or assumed on reading.
    """

    name: str
    labels: tuple[str, ...]
    series: Mapping[str, Floats]
    clock_offset_h: float | None = None
    zone_offset_h: float | None = None
    is_local: bool = False
    lon: float | None = None
    lat: float | None = None
    notes: tuple[str, ...] = ()

    @property
    def sunlight(self) -> Floats:
        """The series from which PV output is taken."""
        return next(self.series[name] for name in SUNLIGHT if name in self.series)

    @property
    def ghi_kwh_m2(self) -> float | None:
        """Global horizontal irradiation in the mean year, if the weather has it."""
        if "ghi" not in self.series:
            return None
        return float(self.series["ghi"].sum(axis=1).mean() / 1000)

    @cached_property
    def noon_h(self) -> float:
        """The middle of daylight, 0 to 24, with the day's first row centred on 0.5.

        Values are capped at a fifth of the peak, so that dawn and dusk decide it
        and afternoon cloud does not.
        """
        lit = np.minimum(self.sunlight, self.sunlight.max() / 5).reshape(-1, 24).sum(axis=0)
        turn = np.exp(2j * np.pi * (np.arange(24) + 0.5) / 24)
        return float(np.angle(lit @ turn) / (2 * np.pi) * 24 % 24)


def hours_apart(first_h: Floats | float, second_h: float) -> Floats:
    """The distance between times of day, 0 to 12. [h]"""
    return np.abs((np.asarray(first_h) - second_h + 12) % 24 - 12)
