"""When a plan's hybrids buy their modules: simulated for a pack, estimated for a long portfolio."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from detailnet.core.arrays import Floats
from detailnet.errors import InputError
from detailnet.minigrid.dispatch import BATTERY, DIESEL, INVERTER, PV
from detailnet.minigrid.lifetime import Lifetime, Prices
from detailnet.minigrid.modules import (
    generator_for,
    inverter_for,
    module_sizes,
    rating_for_peak_kw,
    rounded_up,
)
from detailnet.minigrid.prices import SIZE_COLUMNS
from detailnet.minigrid.staging import StagedPlant, stage_plant
from detailnet.planning.plan import Plan
from detailnet.planning.prepare.case import pvgis_cache
from detailnet.planning.prepare.solar import site_years
from detailnet.planning.runtime.stage_runner import keeping_warnings
from detailnet.scenario.model import Scenario
from detailnet.site.hours import design_of
from detailnet.site.purchases import plant_figures

LIVES = [f"{name}_life" for name in SIZE_COLUMNS]
# Later modules are younger than the first, so a plant is as faded as at this share of its age.
FADED_AGE_SHARE = 0.7


@dataclass(frozen=True, eq=False)
class Hybrids:
    """The settlements of `table` whose plants are staged.

    `load_share` is each year's load over the one that the plan sized for, from year 1. Stages are
    chosen at the plan's discount rate, so that the terms of finance leave the design alone.
    """

    plan: Plan
    scenario: Scenario
    table: pd.DataFrame
    orders: pd.DataFrame
    load_share: Floats
    diesel_price_per_l: Floats

    def simulated(self, place: int) -> StagedPlant:
        """The cheapest stages of the settlement in that row of `table`."""
        row, hours = self.table.iloc[place], self.plan.hours
        per_unit, upkeep, life, first, again = (
            self._figures(name)[place]
            for name in ("unit_price", "upkeep_share", "life_years", "first_factor", "again_factor")
        )
        rate, fuel_price = self.scenario.costs.discount_rate, self.diesel_price_per_l[place]
        design, load_kwh = design_of(row), self._load_kwh[place]
        lifetime = Lifetime(
            hours["pv_kw_per_kwp"][[int(row["solar_site"])]],
            hours["load_shapes"][int(row["load_shape"])],
            load_kwh * self.load_share[place],
            self._rating_kw[place] * self.load_share[place],
            Prices(per_unit, upkeep, life, fuel_price, rate, first[PV], again[PV]),
            self.scenario.minigrid,
            design.strategy,
        )
        return stage_plant(lifetime, design, load_kwh)

    def estimated(self) -> pd.DataFrame:
        """`additions` for all at once, with no hours: the plan's plant, scaled to each stage."""
        settings, lives = self.scenario.minigrid, self._figures("life_years")
        lives[:, [PV, BATTERY]] = np.floor(lives[:, [PV, BATTERY]]).clip(min=1)
        share = np.maximum.accumulate(self.load_share, axis=1)
        needed = self.table[list(SIZE_COLUMNS)].to_numpy(float)[:, None] * share[..., None]
        years = np.arange(1, share.shape[1] + 1)
        for row, fade in (
            (PV, settings.pv_fade_per_year),
            (BATTERY, settings.battery_fade_per_year),
        ):
            needed[..., row] /= (1 - fade) ** (np.minimum(years, lives[:, [row]]) * FADED_AGE_SHARE)
        needed[..., DIESEL] = generator_for(needed[:, -1:, DIESEL], settings)
        peaks = self.plan.hours["load_shapes"].max(axis=1)[self.table["load_shape"].to_numpy(int)]
        rating, peak = (kw[:, None] * share for kw in (self._rating_kw, self._load_kwh * peaks))
        needed[..., INVERTER] = inverter_for(rating, peak, needed[..., DIESEL], settings)
        for row in (PV, BATTERY, INVERTER):
            needed[..., row] = rounded_up(needed[..., row], module_sizes(settings)[row])
        standing = np.take_along_axis(needed, self._stage_ends(needed, lives)[..., None], axis=1)
        added = np.diff(standing, axis=1, prepend=0)
        place, year = np.nonzero(added.any(axis=-1))
        table = pd.DataFrame(
            np.c_[added[place, year], lives[place]], columns=[*SIZE_COLUMNS, *LIVES]
        )
        return table.assign(settlement_id=self.table.index[place], project_year=year)

    def _stage_ends(self, needed: Floats, lives: Floats) -> np.ndarray:
        """For each year, the last one of its stage, if a plant costs a yearly rent on its size."""
        rate, (sites, years) = self.scenario.costs.discount_rate, needed.shape[:2]
        discounts = (1 + rate) ** -np.arange(years + 1.0)
        rent = rate / 2 + 1 / lives + self._figures("upkeep_share")
        prices = self._figures("unit_price") * self._figures("first_factor")
        yearly, until = (needed * (rent * prices)[:, None]).sum(axis=-1), np.cumsum(discounts)
        least, ends = np.zeros((sites, years + 1)), np.zeros((sites, years), dtype=int)
        visit = self.scenario.minigrid.expansion_price if self.scenario.minigrid.staged else np.inf
        for first in reversed(range(years)):
            costs = yearly[:, first:] * (until[first + 1 :] - until[first]) + least[:, first + 1 :]
            ends[:, first] = first + costs.argmin(axis=1)
            least[:, first] = costs.min(axis=1) + visit * discounts[first]
        for year in range(1, years):
            ends[:, year] = np.where(ends[:, year - 1] >= year, ends[:, year - 1], ends[:, year])
        return ends

    def _figures(self, column: str) -> Floats:
        return plant_figures(self.orders, self.table.index, column)

    @property
    def _load_kwh(self) -> Floats:
        """At the plant's terminals, in the plan's last year."""
        known = self.table.reindex(columns=["trimmed_demand_kwh", "loss_share"]).fillna(0)
        wired_kwh = self.table["demand_kwh"] - known["trimmed_demand_kwh"]
        return np.asarray(wired_kwh / (1 - known["loss_share"]), dtype=float)

    @property
    def _rating_kw(self) -> Floats:
        """For the network's design peak. 0 in a plan that has none."""
        peak_kw = self.table.reindex(columns=["design_peak_kw"]).astype(float).fillna(0)
        factor = self.scenario.catalogue.power_factor
        return rating_for_peak_kw(peak_kw.to_numpy()[:, 0], factor, self.scenario.minigrid)


def additions_of(plant: StagedPlant, settlement_id: int | str) -> pd.DataFrame:
    """A simulated plant's rows, like those of `Hybrids.estimated`."""
    lives = dict(zip(LIVES, plant.life_years, strict=True))
    return plant.additions.reset_index().assign(settlement_id=settlement_id, **lives)


def poorest_sun(scenario: Scenario, row: pd.Series, planned: Floats) -> Floats | None:
    """The weather year of least yield, if the plan's weather is at hand and has a poorer one."""
    source, cache = scenario.inputs.solar, pvgis_cache(scenario)
    is_cached = source == "pvgis" and any(cache.glob("pvgis-*"))
    if not (is_cached or (isinstance(source, Path) and source.exists())):
        return None
    try:
        with keeping_warnings():  # the plan has them
            _, suns = site_years(
                source, row["lon"], row["lat"], None, scenario.solar, cache_dir=cache
            )
    except InputError:
        return None
    yields = suns.sum(axis=1) / planned.sum()
    is_the_plans = np.isclose(yields, 1, atol=0.005).any()
    return (
        suns[yields.argmin()] if is_the_plans and yields.min() < 0.9999 and len(suns) > 1 else None
    )
