"""A plant over a project's life: what each year's hours give, and what it all costs.

A schedule is an array of (years, `SIZES`): the nameplate sizes that stand in each year of
operation. What first stands in row t is bought in the project's year t, as in the cash flow.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from detailnet.core.arrays import Floats
from detailnet.core.discounting import HOURS_PER_YEAR
from detailnet.core.jit.simd import LANES
from detailnet.core.replacement import repurchases, share_left
from detailnet.minigrid.confirm import yearly_totals
from detailnet.minigrid.dispatch import (
    BATTERY,
    DIESEL,
    DISCHARGED,
    GENERATED,
    PV,
    RUNNING,
    SIZES,
    TOTALS,
    physics_of,
    run_year,
)
from detailnet.minigrid.objective import MARGIN
from detailnet.minigrid.prices import SIZE_COLUMNS, fuel_litres, shares
from detailnet.scenario.minigrid import MinigridSettings

LEAST_LOAD_KW = 1e-6  # a year without customers is still simulated


class Prices(NamedTuple):
    """Real prices. The arrays hold one for each of `SIZE_COLUMNS`."""

    per_unit: Floats
    upkeep_share: Floats
    life_years: Floats
    diesel_per_l: float
    discount_rate: float
    # What labour, transport and taxes make of a price, at first and when it is paid again.
    first_factor: float = 1.0
    again_factor: float = 1.0


@dataclass(frozen=True, eq=False)
class Lifetime:
    """One site's years of operation.

    Attributes
    ----------
    suns
        PV output, a row for each weather year. The limits hold in each. [kW/kWp]
    shape
        The share of a year's load in each hour.
    load_kwh, carried_kw
        By year: the load at the plant's terminals, and the rating that its peak calls for.
    """

    suns: Floats
    shape: Floats
    load_kwh: Floats
    carried_kw: Floats
    prices: Prices
    settings: MinigridSettings
    strategy: str

    @cached_property
    def discounts(self) -> Floats:
        """From the project's year 0 to its last."""
        return (1 + self.prices.discount_rate) ** -np.arange(len(self.load_kwh) + 1.0)

    @cached_property
    def owning(self) -> Floats:
        """Of (years, `SIZES`): the present cost of a unit that stands from that year to the end."""
        bought_in = np.arange(len(self.load_kwh), dtype=float)[:, None]
        return self._owning(bought_in, self.prices.life_years, slice(None))

    @cached_property
    def health(self) -> dict[int, Floats]:
        """For PV and battery, the share left in mid-year (columns) of what a year (rows) adds."""
        years, settings = np.arange(len(self.load_kwh)), self.settings
        age = years - years[:, None]
        fades = {PV: settings.pv_fade_per_year, BATTERY: settings.battery_fade_per_year}
        return {
            row: np.where(age >= 0, (1 - fade) ** (age % self.prices.life_years[row] + 0.5), 0)
            for row, fade in fades.items()
        }

    def faded(self, schedules: Floats) -> Floats:
        """The sizes that are left to work with."""
        left, added = schedules.copy(), np.diff(schedules, axis=-2, prepend=0)
        for row, health in self.health.items():
            left[..., row] = added[..., row] @ health
        return left

    def totals(self, faded: Floats, *, exact: bool = False) -> Floats:
        """Dispatch totals of (`TOTALS`, weather years, ..., years), for a load of 1 kWh a year."""
        mean_kw = np.maximum(self.load_kwh / HOURS_PER_YEAR, LEAST_LOAD_KW)
        designs = (faded / mean_kw[:, None]).reshape(-1, SIZES)
        physics, load = physics_of(self.settings, self.strategy), self.shape * HOURS_PER_YEAR
        if exact:
            totals = yearly_totals(designs.T, physics, self.suns, load)
        else:
            totals = np.empty((TOTALS, len(self.suns), len(designs)))
            padded = np.resize(designs, (-(-len(designs) // LANES), LANES, SIZES))
            blocks = padded.transpose(0, 2, 1).astype(np.float32, order="C")
            found, rough_load = np.empty_like(blocks), load.astype(np.float32)
            for year, sun in enumerate(self.suns.astype(np.float32)):
                for block, block_totals in zip(blocks, found, strict=True):
                    run_year(block, physics, sun, rough_load, block_totals)
                totals[:, year] = np.hstack(list(found))[:, : len(designs)]
        return totals.reshape(TOTALS, len(self.suns), *faded.shape[:-1]) / HOURS_PER_YEAR

    def breach(self, totals: Floats) -> Floats:
        """By how much each year passes the limits in its worst weather. 0 within them."""
        found, settings = shares(totals, 1.0), self.settings
        unmet = found["unmet_share"] - settings.max_unmet_share * (1 - MARGIN)
        burnt = 1 - found["renewable_share"] - (1 - settings.min_renewable_share) * (1 - MARGIN)
        return np.maximum(np.maximum(unmet, burnt if settings.min_renewable_share else 0), 0).max(0)

    def fuel_l(self, totals: Floats) -> Floats:
        """In each year, as the mean of its weathers."""
        litres = fuel_litres(totals[GENERATED], totals[RUNNING], self.settings)
        return np.asarray(litres.mean(axis=0) * self.load_kwh)

    def generator_hours(self, totals: Floats, diesel_kw: Floats | float) -> Floats:
        rated_kwh = totals[RUNNING].mean(axis=0) * self.load_kwh
        return np.asarray(rated_kwh / np.where(diesel_kw, diesel_kw, np.inf))

    def generator_life(self, hours_per_year: Floats) -> Floats:
        """Years until running hours or age end it."""
        by_wear = self.settings.diesel_life_hours / np.maximum(hours_per_year, 1)
        return np.minimum(by_wear, self.prices.life_years[DIESEL])

    def generator_owning(self, hours_per_year: Floats) -> Floats:
        """The present cost of 1 kW that stands from the start."""
        return self._owning(np.zeros(()), self.generator_life(hours_per_year), DIESEL)

    def present_cost(self, schedules: Floats, totals: Floats) -> Floats:
        """Purchases, expansions, upkeep and fuel, less salvage."""
        added, diesel_kw = np.diff(schedules, axis=-2, prepend=0), schedules[..., DIESEL]
        modules = np.delete(added * self.owning, DIESEL, axis=-1).sum(axis=(-2, -1))
        hours = self.generator_hours(totals, diesel_kw).mean(axis=-1)
        visits = added[..., 1:, :].any(axis=-1) @ self.discounts[1:-1]
        return np.asarray(
            modules
            + diesel_kw[..., 0] * self.generator_owning(hours)
            + self.settings.expansion_price * visits
            + self.prices.diesel_per_l * self.fuel_l(totals) @ self.discounts[1:]
        )

    def operate(self, schedule: Floats) -> pd.DataFrame:
        """Each `year` from 1, simulated in float64. Its shares are those of the worst weather."""
        faded = self.faded(schedule)
        totals = self.totals(faded, exact=True)
        found, standing = shares(totals, 1.0), np.where(schedule > 0, schedule, np.nan)
        storage = physics_of(self.settings, self.strategy).storage_per_kwh * standing[:, BATTERY]
        columns = {
            "load_kwh": self.load_kwh,
            **dict(zip(SIZE_COLUMNS, schedule.T, strict=True)),
            "pv_health": faded[:, PV] / standing[:, PV],
            "battery_health": faded[:, BATTERY] / standing[:, BATTERY],
            "battery_cycles": totals[DISCHARGED].mean(axis=0) * self.load_kwh / storage,
            "generator_hours": self.generator_hours(totals, schedule[:, DIESEL]),
            "fuel_l": self.fuel_l(totals),
            "renewable_share": found["renewable_share"].min(axis=0),
            "unmet_share": found["unmet_share"].max(axis=0),
        }
        return pd.DataFrame(columns, pd.RangeIndex(1, len(schedule) + 1, name="year"))

    def _owning(self, bought_in: Floats, life_years: Floats, rows: int | slice) -> Floats:
        prices, last, discounts = self.prices, len(self.load_kwh), self.discounts
        again = repurchases(bought_in, life_years, last) @ discounts
        salvage = share_left(bought_in, life_years, last) * discounts[-1]
        years_kept = (discounts.sum() - np.cumsum(discounts))[bought_in.astype(int)]
        return np.asarray(
            prices.per_unit[rows]
            * (
                prices.first_factor * discounts[bought_in.astype(int)]
                + prices.again_factor * (again - salvage)
                + prices.upkeep_share[rows] * years_kept
            )
        )
