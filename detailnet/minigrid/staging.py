"""What to build first and when to add modules, for the least present cost within the limits.

For each generator worth trying, a dynamic programme picks the stages on a lattice of PV and
battery counts, taking all modules to be as faded as the first. A local search then corrects the
best schedule with each module's own age, down to single modules.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from detailnet.core.arrays import Floats, Ints
from detailnet.core.discounting import HOURS_PER_YEAR
from detailnet.errors import InfeasibleDesign
from detailnet.minigrid.dispatch import BATTERY, DIESEL, INVERTER, PAPER_RULE, PV, SIZES
from detailnet.minigrid.lifetime import Lifetime
from detailnet.minigrid.modules import generator_for, inverter_for, module_sizes, rounded_up
from detailnet.minigrid.plant import Design
from detailnet.minigrid.prices import SIZE_COLUMNS, battery_life

LATTICE = 14  # counts of PV modules, and of batteries
LOWEST, HIGHEST = 0.45, 2.0  # of the reference design, scaled to the least and the largest load
WIDENINGS = (1, 3, 10)
GENERATOR_FACTORS = (0.6, 1.0, 1.7)
LEAST_GENERATOR_SHARE = 0.3  # of the mean load, where the reference design has none
STEP_SHARES = (0.06, 0.02, 0.006)
# Steps of PV and of battery in one stage. The uneven ones follow the limit on unmet load.
_DOWN = ((-1, 0), (0, -1), (-1, -1), (-1, 1), (1, -1), (-2, 1), (1, -2), (-1, 2), (2, -1))
MOVES = np.array([*_DOWN, (1, 0), (0, 1), (1, 1)])
_BREACH_COST = 1e15  # above any real cost
_MODULAR = [PV, BATTERY]


@dataclass(frozen=True, eq=False)
class StagedPlant:
    """A schedule and the cheapest one that builds everything at once, as in `lifetime`."""

    lifetime: Lifetime
    schedule: Floats
    present_cost: float
    at_once: Floats
    at_once_cost: float
    years: pd.DataFrame
    """From `Lifetime.operate`."""

    @property
    def saving(self) -> float:
        return self.at_once_cost - self.present_cost

    @property
    def additions(self) -> pd.DataFrame:
        """The `SIZE_COLUMNS` bought in each `project_year` in which any are."""
        added = pd.DataFrame(np.diff(self.schedule, axis=0, prepend=0), columns=SIZE_COLUMNS)
        return added[added.any(axis=1)].round(9).rename_axis("project_year")

    @property
    def life_years(self) -> Floats:
        """Of each of `SIZE_COLUMNS`, as worn by these years."""
        lives = self.lifetime.prices.life_years.copy()
        lives[DIESEL] = self.lifetime.generator_life(self.years["generator_hours"].mean())
        return lives

    def design_in(self, year: int) -> Design:
        """The plant as it works in a year of operation, from 1, with its fade."""
        pv, battery, diesel, inverter = self.lifetime.faded(self.schedule)[year - 1].tolist()
        return Design(pv, battery, diesel, inverter, self.lifetime.strategy)


def stage_plant(lifetime: Lifetime, reference: Design, reference_kwh: float) -> StagedPlant:
    """Search around a `reference` design that suits a yearly load of `reference_kwh`.

    PV and batteries last whole years. If the schedule cycles its batteries so hard that they would
    not last the years assumed, it is sought again with the shorter life.
    """
    settings, lives = lifetime.settings, lifetime.prices.life_years.copy()
    sizes = np.array([getattr(reference, name) for name in SIZE_COLUMNS]) / reference_kwh
    thrifty = [rule for rule in settings.strategies if rule != PAPER_RULE]
    if not reference.diesel_kw or reference.strategy == PAPER_RULE:
        lifetime = replace(lifetime, strategy=thrifty[-1] if thrifty else PAPER_RULE)
    while True:
        lives[_MODULAR] = np.maximum(np.floor(lives[_MODULAR]), 1)
        prices = lifetime.prices._replace(life_years=lives.copy())
        plant = _cheapest(replace(lifetime, prices=prices), sizes)
        lasts = max(
            float(battery_life(plant.years["battery_cycles"].fillna(0).mean(), settings)), 1
        )
        if lasts >= lives[BATTERY]:
            return plant
        lives[BATTERY] = lasts


def _cheapest(lifetime: Lifetime, per_kwh: Floats) -> StagedPlant:
    for widening in WIDENINGS:
        lattice = [_counts(lifetime, per_kwh, row, widening) for row in _MODULAR]
        found = [
            _on_lattice(lifetime, lattice, kw) for kw in _generators(lifetime, per_kwh, widening)
        ]
        starts = [min(kind, key=lambda start: start[0]) for kind in zip(*found, strict=True)]
        if starts[0][0] < np.inf:
            break
    else:
        raise InfeasibleDesign(
            "No plant of whole modules keeps the limits in every year. Relax "
            "minigrid.max_unmet_share, minigrid.min_renewable_share or minigrid.diesel_sizes_kw."
        )
    schedules = [_improved(lifetime, counts, diesel_kw) for _, counts, diesel_kw in starts]
    at_once, staged = schedules[0], schedules[-1]
    both = np.array([at_once, staged])
    totals = lifetime.totals(lifetime.faded(both), exact=True)
    costs = lifetime.present_cost(both, totals)
    best = int(_scores(lifetime, both).argmin())
    best = best if costs[best] <= costs[0] else 0
    years = lifetime.operate(both[best])
    return StagedPlant(lifetime, both[best], float(costs[best]), at_once, float(costs[0]), years)


def _counts(lifetime: Lifetime, per_kwh: Floats, row: int, widening: float) -> Floats:
    """Evenly spaced in their logarithm, or all of them if they are few."""
    modules = per_kwh[row] * lifetime.load_kwh / module_sizes(lifetime.settings)[row]
    low = np.floor(LOWEST * max(modules.min(), 0.2 * modules.max()))
    high = np.ceil(widening * (HIGHEST * modules.max() + 1))
    if high - low < LATTICE:
        return np.arange(low, high + 1)
    return np.unique(
        np.rint(np.geomspace(low + LATTICE / 2, high + LATTICE / 2, LATTICE) - LATTICE / 2)
    )


def _generators(lifetime: Lifetime, per_kwh: Floats, widening: float) -> Floats:
    settings = lifetime.settings
    if not settings.allow_diesel or settings.min_renewable_share == 1:
        return np.zeros(1)
    usual_kw = (
        max(per_kwh[DIESEL], LEAST_GENERATOR_SHARE / HOURS_PER_YEAR) * lifetime.load_kwh.max()
    )
    return np.unique(generator_for(usual_kw * widening * np.r_[0, GENERATOR_FACTORS], settings))


def _inverters_kw(lifetime: Lifetime, diesel_kw: float) -> Floats:
    """The whole inverters that a stage needs in order to last until each year."""
    peak_kw, settings = lifetime.load_kwh * lifetime.shape.max(), lifetime.settings
    needed_kw = inverter_for(lifetime.carried_kw, peak_kw, np.array(diesel_kw), settings)
    return rounded_up(np.maximum.accumulate(needed_kw), module_sizes(settings)[INVERTER])


def _on_lattice(
    lifetime: Lifetime, lattice: list[Floats], diesel_kw: float
) -> list[tuple[float, Floats, float]]:
    """The cost, counts by year and generator of the best single stage, and of the best stages."""
    by_year = _costs_by_year(lifetime, lattice, diesel_kw)
    years, inverters_kw = len(by_year), _inverters_kw(lifetime, diesel_kw)
    inverter_owning = np.r_[lifetime.owning[:, INVERTER], 0]
    # The least cost of the years before each, by the counts that stood last, and since when.
    least = np.full((years + 1, *by_year.shape[1:]), np.inf)
    since, before = np.zeros(least.shape, dtype=int), np.zeros(by_year.shape[1:])
    results = []
    for first in range(years if lifetime.settings.staged else 1):
        if first:
            before = np.minimum.accumulate(np.minimum.accumulate(least[first], axis=0), axis=1)
            before += lifetime.settings.expansion_price * lifetime.discounts[first]
        inverters = inverters_kw[first:] * (inverter_owning[first] - inverter_owning[first + 1 :])
        cost = before + np.cumsum(by_year[first:], axis=0) + inverters[:, None, None]
        since[first + 1 :][cost < least[first + 1 :]] = first
        least[first + 1 :] = np.minimum(cost, least[first + 1 :])
        if first in (0, years - 1):
            results.append((least[-1].min(), _traced(least, since, lattice), diesel_kw))
    return results


def _costs_by_year(lifetime: Lifetime, lattice: list[Floats], diesel_kw: float) -> Floats:
    """Of (years, PV, batteries), without inverters. Infinite where a limit is broken.

    Standing for one year costs what it would save to buy a year later.
    """
    years, steps = len(lifetime.load_kwh), module_sizes(lifetime.settings)
    sizes = np.zeros((*map(len, lattice), years, SIZES))
    sizes[..., PV] = lattice[0][:, None, None] * steps[PV]
    sizes[..., BATTERY] = lattice[1][:, None] * steps[BATTERY]
    cost = (sizes * -np.diff(lifetime.owning, axis=0, append=0)).sum(axis=-1)
    sizes[..., DIESEL], sizes[..., INVERTER] = diesel_kw, _inverters_kw(lifetime, diesel_kw)
    totals, discounts = lifetime.totals(lifetime.faded(sizes)), lifetime.discounts[1:]
    cost += lifetime.fuel_l(totals) * lifetime.prices.diesel_per_l * discounts
    owning = lifetime.generator_owning(lifetime.generator_hours(totals, diesel_kw))
    cost += diesel_kw * owning * discounts / discounts.sum()
    return np.moveaxis(np.where(lifetime.breach(totals) > 0, np.inf, cost), -1, 0)


def _traced(least: Floats, since: Ints, lattice: list[Floats]) -> Floats:
    """The counts of (years, PV and batteries) behind the least cost, from the last stage back."""
    end, (pv, battery) = len(least) - 1, least.shape[1:]
    counts = np.zeros((end, 2))
    while end:
        no_larger = least[end, : pv + 1, : battery + 1]
        pv, battery = map(int, np.unravel_index(no_larger.argmin(), no_larger.shape))
        first = since[end, pv, battery]
        counts[first:end], end = (lattice[0][pv], lattice[1][battery]), first
    return counts


def _improved(lifetime: Lifetime, counts: Floats, diesel_kw: float) -> Floats:
    """The schedule at which no neighbour is cheaper, with ever smaller steps."""
    score = _scores(lifetime, _schedules(lifetime, counts[None], diesel_kw))[0]
    strides = np.maximum(np.rint(np.outer(STEP_SHARES, counts[-1])), 1)
    for stride in np.unique(strides, axis=0)[::-1]:
        while True:
            near = np.array(list(_neighbours(counts, stride, lifetime.load_kwh)))
            near = np.unique(np.maximum.accumulate(np.maximum(near, 0), axis=1), axis=0)
            scores = _scores(lifetime, _schedules(lifetime, near, diesel_kw))
            if not scores.min() < score:
                break
            counts, score = near[scores.argmin()], scores.min()
    return np.asarray(_schedules(lifetime, counts[None], diesel_kw)[0])


def _neighbours(counts: Floats, stride: Floats, load_kwh: Floats) -> Iterator[Floats]:
    """Each stage resized; and ending a year sooner or later, or left out."""
    edges = [0, *np.flatnonzero(np.diff(counts, axis=0).any(axis=1)) + 1, len(counts)]
    for first, end in pairwise(edges):
        stages = [(end, counts[first] + move) for move in MOVES * stride]
        if end < len(counts):
            stages.append((end, counts[end]))
            for moved in (end - 1, end + 1):
                scaled = counts[first] * load_kwh[moved - 1] / max(load_kwh[end - 1], 1e-9)
                stages += [(moved, whole(scaled)) for whole in (np.floor, np.ceil)]
                stages.append((moved, counts[first]))
        for until, sizes in stages:
            other = counts.copy()
            other[first:end] = counts[min(end, len(counts) - 1)]
            other[first:until] = sizes
            yield other


def _schedules(lifetime: Lifetime, counts: Floats, diesel_kw: float) -> Floats:
    """From counts of (schedules, years, PV and batteries). Each stage brings its own inverters."""
    schedules, years = np.empty((*counts.shape[:2], SIZES)), np.arange(counts.shape[1])
    schedules[..., _MODULAR] = counts * module_sizes(lifetime.settings)[_MODULAR]
    ends_stage = np.diff(counts, axis=1, append=-1).any(axis=-1)
    last_year = np.minimum.accumulate(np.where(ends_stage, years, years[-1])[:, ::-1], axis=1)
    schedules[..., DIESEL] = diesel_kw
    schedules[..., INVERTER] = _inverters_kw(lifetime, diesel_kw)[last_year[:, ::-1]]
    return schedules


def _scores(lifetime: Lifetime, schedules: Floats) -> Floats:
    """The present cost, or far more by how much the limits are broken."""
    totals = lifetime.totals(lifetime.faded(schedules))
    breach = lifetime.breach(totals).sum(axis=-1)
    return np.where(
        breach > 0, _BREACH_COST * (1 + breach), lifetime.present_cost(schedules, totals)
    )
