"""The loads that a batch of networks must carry, and the equipment and limits to do it with."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from detailnet.core.arrays import Bools, Floats, Ints, sum_by
from detailnet.distribution.electrical.budget import VoltageBudget
from detailnet.distribution.electrical.conductors import (
    SINGLE_PHASE_CURRENT,
    Ladder,
    Spans,
    choose_conductors,
    coincident_kw,
    economic_rungs,
    ladder_of,
)
from detailnet.distribution.electrical.design_case import line_ohms
from detailnet.distribution.electrical.fuses import fault_currents, ratings_of
from detailnet.distribution.electrical.sums import before, places_of, root_places
from detailnet.distribution.electrical.transformers import LossPrices
from detailnet.distribution.search.wiring import Trees, Wiring
from detailnet.errors import InputError, first_few
from detailnet.scenario.catalogue import Catalogue
from detailnet.scenario.distribution import DistributionSettings

# The searches estimate the design case from the balanced one. Households on one phase each stray
# further from their mean than balanced ones, and so a line drops more.
SPREAD_ON_ONE_PHASE = 3.0
DESIGN_OVER_BALANCED_DROP = 1.3
BALANCED_OVER_PHASE_CURRENT = 0.87
LOSS_PRICE_COLUMNS = ("loss_price_grid", "loss_price_minigrid")


class Loads(NamedTuple):
    """By building; see `lay_out_engineered`."""

    settlement: Ints
    peak_kw: Floats
    customers: Floats
    loss_factor: Floats
    load_factor: Floats
    loss_price_grid: Floats
    loss_price_minigrid: Floats

    @classmethod
    def of(cls, buildings: pd.DataFrame) -> "Loads":
        def column(name: str, default: Any = 0.0) -> Floats:
            return np.full(len(buildings), buildings.get(name, default), dtype=float)

        loss_factor = column("loss_factor")
        return cls(
            buildings["settlement"].to_numpy(np.int64),
            column("peak_kw").clip(min=1e-9),  # a line without load would count as not built
            column("customers").clip(min=1e-3),
            loss_factor,
            column("load_factor", (loss_factor - 0.3) / 0.7).clip(0.05, 1),  # Buller and Woodrow
            *map(column, LOSS_PRICE_COLUMNS),
        )


def check_loads(buildings: pd.DataFrame) -> None:
    """Raise an `InputError` that names every fault in the buildings' loads and prices."""
    faults = []
    optional = buildings.columns.intersection(["load_factor", *LOSS_PRICE_COLUMNS])
    for name in ("peak_kw", "customers", "loss_factor", *optional):
        if name not in buildings:
            faults.append(f"buildings has no column {name}; add it")
        elif len(rows := np.flatnonzero(~buildings[name].between(0, np.inf, inclusive="left"))):
            faults.append(f"{name} must be finite and not negative in rows {first_few(rows)}")
    for name in buildings.columns.intersection(["worth_grid", "worth_minigrid"]):
        if len(rows := np.flatnonzero(buildings[name].isna())):
            faults.append(f"{name} is missing in rows {first_few(rows)}; use inf to keep them")
    if faults:
        raise InputError(*faults)


@dataclass(frozen=True, kw_only=True)
class Duty:
    """What is asked of the networks for one kind of supply: the grid, or a plant."""

    settings: DistributionSettings
    catalogue: Catalogue
    max_mv_drop: float
    settlements: int
    loads: Loads
    has_plant: bool = False
    grid_ready: bool = False  # a plant's network must also keep the limits once the grid has come
    grid_pu: float | None = None  # the grid's MV voltage, where it is known

    @cached_property
    def budget(self) -> VoltageBudget:
        return VoltageBudget(self.settings, self.catalogue, self.max_mv_drop)

    @property
    def is_protected(self) -> bool:
        return self.settings.min_fault_multiple > 0

    @property
    def reach_m(self) -> float:
        return float(self.settings.max_lv_reach_m or np.inf)

    @cached_property
    def search_reach_m(self) -> float:
        """No further than a fault on the best cable would blow the smallest fuse."""
        if not self.is_protected:
            return self.reach_m
        book, rows = self.catalogue, self.lv_ladder.row
        ohm_per_m = 2 * np.abs(line_ohms(book.lv_conductors, rows, np.ones(1), book))
        blowing_a = self.settings.min_fault_multiple * min(book.fuse_ratings_a)
        return min(self.reach_m, float(fault_currents(ohm_per_m, book).max()) / blowing_a)

    @property
    def grid_mv_pu(self) -> float:
        """The MV voltage that the grid is taken to bring."""
        return 1 - self.budget.mv_drop if self.grid_pu is None else self.grid_pu

    @property
    def transformer_pu(self) -> float:
        """The voltage at no load for which the LV behind a transformer is designed."""
        on_grid, on_plant = self.grid_mv_pu * self.budget.plant_pu, self.budget.beyond_step_up_pu
        if not self.has_plant:
            return on_grid
        return min(on_grid, on_plant) if self.grid_ready else on_plant

    @cached_property
    def lv_ladder(self) -> Ladder:
        """Its `budget` is that of the balanced limit on LV."""
        book = self.catalogue
        ladder = ladder_of(book.lv_conductors, book.lv_volts, self.settings.max_voltage_drop, book)
        if not self.settings.limits_meters:
            return ladder
        spread = np.where(self.is_single_phase[ladder.row], 0, SPREAD_ON_ONE_PHASE - 1)
        return ladder._replace(drop_per_spread_kw_m=spread * ladder.drop_per_kw_m)

    @cached_property
    def mv_ladder(self) -> Ladder:
        book = self.catalogue
        return ladder_of(book.mv_conductors, 1000 * book.mv_kv, self.max_mv_drop, book)

    @cached_property
    def is_single_phase(self) -> Bools:
        """For each LV cable of the catalogue."""
        return np.array([one.phases == 1 for one in self.catalogue.lv_conductors])

    def search_ladder(self, margin: float) -> Ladder:
        """With only the share `margin` of each capacity, and of that only what a fuse guards."""
        ladder, book = self.lv_ladder, self.catalogue
        capacity_kw = ladder.capacity_kw
        if self.is_protected:
            ratings, single = np.r_[0, ratings_of(book)], self.is_single_phase[ladder.row]
            ampacity_a = np.array([book.lv_conductors[row].ampacity_a for row in ladder.row])
            fuse_a = ratings[(np.searchsorted(ratings, ampacity_a, "right") - 1).clip(min=1)]
            share = np.where(single, 1 / SINGLE_PHASE_CURRENT, BALANCED_OVER_PHASE_CURRENT)
            kw_per_a = share * self.kw_per_a * 3
            capacity_kw = np.minimum(capacity_kw, fuse_a * kw_per_a)
        return ladder._replace(capacity_kw=margin * capacity_kw)

    @property
    def kw_per_a(self) -> float:
        """On one phase of LV, at the lowest voltage that its limit allows."""
        book, ladder = self.catalogue, self.lv_ladder
        return float(book.lv_volts / np.sqrt(3) * book.power_factor * ladder.derating / 1000)

    def lv_room(self, *, at_plant: bool) -> float:
        """An estimate of what LV may drop by `lv_ladder`, from a plant or from a transformer."""
        balanced = self.lv_ladder.budget
        if not self.settings.limits_meters:
            return balanced
        direct = at_plant and not self.grid_ready
        source_pu = self.budget.plant_pu if direct else self.transformer_pu
        room = self.budget.for_lines(source_pu, has_transformer=not direct)
        return min(room, DESIGN_OVER_BALANCED_DROP * balanced)

    def mean(self, values: Floats) -> Floats:
        """Each settlement's mean of its buildings' values, weighted by their peaks."""
        home, peak_kw = self.loads.settlement, self.loads.peak_kw
        total_kw = sum_by(home, peak_kw, self.settlements).clip(min=1e-12)
        return sum_by(home, peak_kw * values, self.settlements) / total_kw

    @cached_property
    def loss_prices(self) -> LossPrices:
        """By settlement."""
        loads = self.loads
        price = loads.loss_price_minigrid if self.has_plant else loads.loss_price_grid
        if not self.settings.count_losses:
            price = np.zeros(len(price))
        return LossPrices(
            self.mean(price * loads.loss_factor * loads.load_factor), self.mean(price)
        )

    def pole_loads(self, wiring: Wiring) -> tuple[Floats, Floats]:
        """The two sums on each node from which `coincident_kw` finds a peak."""
        peak_kw, slot, slots = self.loads.peak_kw, wiring.pole_of + 1, len(wiring.xy) + 1
        spread_kw2 = peak_kw**2 / self.loads.customers
        return sum_by(slot, peak_kw, slots)[1:], sum_by(slot, spread_kw2, slots)[1:]

    def spans(self, wiring: Wiring, trees: Trees) -> Spans:
        shared_kw, spread_kw2 = (trees.beyond(sums) for sums in self.pole_loads(wiring))
        return Spans(trees.up, trees.length_m, shared_kw, coincident_kw(shared_kw, spread_kw2))

    def price_cables(
        self, wiring: Wiring, trees: Trees, margin: float
    ) -> tuple[Floats, Floats, Bools]:
        """For a metre of the cable into each place, its price and the value of its losses.

        Also whether each root's tree is sound. Only the share `margin` of each limit is used.
        """
        spans, ladder = self.spans(wiring, trees), self.search_ladder(margin)
        tree = root_places(trees.up)
        # A search may have numbered the wiring's settlements afresh, so ask the buildings.
        home, wired = np.zeros(trees.roots, np.int64), wiring.pole_of >= 0
        home[tree[places_of(trees.node)[wiring.pole_of[wired]]]] = self.loads.settlement[wired]
        alone = self.has_plant & (np.bincount(home)[home] == 1)
        room = np.where(alone, self.lv_room(at_plant=True), self.lv_room(at_plant=False))
        loss_price = self.loss_prices.peak[home][tree]
        least = economic_rungs(spans, loss_price, ladder)
        rung, sound = choose_conductors(spans, least, margin * room[tree], ladder)
        sound[tree[before(trees.up, trees.length_m) > margin * self.search_reach_m]] = False
        lost_kw = ladder.loss_per_kw2_m[rung] * spans.flow_kw * spans.shared_kw
        return ladder.price_per_m[rung], loss_price * lost_kw, sound[: trees.roots]
