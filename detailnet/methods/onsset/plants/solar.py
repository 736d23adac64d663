"""PV with storage: a mini-grid's plant, and solar home systems."""

from typing import Annotated

import numpy as np

from detailnet.core.arrays import Floats
from detailnet.core.discounting import HOURS_PER_YEAR
from detailnet.methods.onsset.plants import Conditions, Operation, YearlyPlant
from detailnet.scenario.section import (
    Life,
    Money,
    NonNegative,
    Positive,
    PositiveShare,
    Read,
    Upkeep,
    Usual,
)
from detailnet.technologies import DETAILS, HOURLY

MIN_GHI_KWH_M2 = 1000
_YEARLY_LEVELS = set(DETAILS) - HOURLY
_SizeAndPrice = tuple[
    Annotated[Positive, Usual(0.001, 20)], Annotated[NonNegative, Money(500, 50_000)]
]


class _SolarPlant(YearlyPlant):
    def operate(self, conditions: Conditions) -> Operation:
        ghi = conditions.ghi_kwh_m2
        return Operation(np.where(ghi > MIN_GHI_KWH_M2, ghi / HOURS_PER_YEAR, np.nan))


class SolarMinigrid(_SolarPlant):
    """A PV mini-grid with storage. Its life is also that of a hybrid's network."""

    item = "PV plant with storage"

    price_per_kw: Annotated[
        NonNegative, Read(levels=_YEARLY_LEVELS, instead="minigrid.pv_price_per_kw")
    ] = 2950
    life_years: Life = 20
    upkeep_share: Annotated[
        Upkeep, Read(levels=_YEARLY_LEVELS, instead="minigrid.pv_upkeep_share")
    ] = 0.015

    def prices_per_kw(self, conditions: Conditions, kw_per_connection: Floats) -> Floats:
        return self.price_per_kw * conditions.pv_price_factor


class SolarHomeSystem(_SolarPlant):
    """A solar home system for each household."""

    item = "Solar home systems"

    price_per_kw: NonNegative = 6950
    """For systems larger than all of `smaller_systems`."""
    life_years: Life = 15
    upkeep_share: Upkeep = 0.02
    average_to_peak: PositiveShare = 0.9
    smaller_systems: tuple[_SizeAndPrice, ...] = (
        (0.02, 9620),
        (0.05, 8780),
        (0.1, 6380),
        (1, 4470),
    )
    """Pairs of a size in kW and the price per kW of systems below it."""

    def prices_per_kw(self, conditions: Conditions, kw_per_connection: Floats) -> Floats:
        prices = np.full(len(kw_per_connection), self.price_per_kw)
        for below_kw, price_per_kw in sorted(self.smaller_systems, reverse=True):
            prices[kw_per_connection < below_kw] = price_per_kw
        return prices * conditions.pv_price_factor
