"""Hybrid mini-grids for a whole region, sized per kWh of yearly load."""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from detailnet.core.arrays import Floats, Ints
from detailnet.core.batches import Mapper, map_serially
from detailnet.core.discounting import HOURS_PER_YEAR, Horizon
from detailnet.core.jit.simd import LANES
from detailnet.errors import first_few, warn_design
from detailnet.minigrid.checks import hourly_faults, price_faults, refuse, sun_faults
from detailnet.minigrid.confirm import confirm
from detailnet.minigrid.dispatch import HOURLY_RULES, PAPER_RULE, PV, SIZES, TOTALS, UNMET
from detailnet.minigrid.objective import objective_of
from detailnet.minigrid.price_sharing import size_for_prices
from detailnet.minigrid.prices import appraise
from detailnet.minigrid.swarm import Problem, first_box
from detailnet.scenario.minigrid import MinigridSettings

SITES_PER_BATCH = 128
# Every rule is tried on this many sites of a batch, and the rest take the one that did best.
TRIAL_SITES = 2
_RULE = SIZES + TOTALS  # the row of a batch's results that holds a place among its rules
_CASE_COLUMNS = ("site", "shape", "diesel_price_per_l")


class _Batch(NamedTuple):
    """Sites with one load shape. Site s has the rising prices ``offsets[s]:offsets[s + 1]``."""

    suns: list[Floats]
    load_shape: Floats
    prices: Floats
    offsets: Ints
    settings: MinigridSettings
    horizon: Horizon
    seed: int
    rules: tuple[str, ...]


def size_hybrids(
    pv_kw_per_kwp: Floats,
    load_shapes: Floats,
    cases: pd.DataFrame,
    settings: MinigridSettings,
    horizon: Horizon,
    *,
    seed: int = 0,
    map_batches: Mapper = map_serially,
    strategies: Sequence[str] | None = None,
) -> pd.DataFrame:
    """Size the PV, battery and generator of least cost per kWh served, for many cases at once.

    Costs are linear in size, so one result serves a load of any size. Every design is simulated
    again in float64 and keeps the limits on unmet load and renewable share. The method is that
    of Sahlberg et al. (2026), section 2.4.

    Parameters
    ----------
    pv_kw_per_kwp : array of (sites, 8760)
        PV output after its losses, in local time from 1 January 00:00.
    load_shapes : array of (shapes, 8760)
        Load at the plant's terminals. Each row sums to 1.
    cases : DataFrame
        `site` and `shape` (rows of those arrays) and `diesel_price_per_l`.
    settings : MinigridSettings
        Prices, efficiencies and limits.
    horizon : Horizon
        The years and the discount rate of the present cost.
    seed : int
        Of the search.
    map_batches : callable
        Applies a function to each of a list of batches, perhaps in parallel.
    strategies : sequence of str, optional
        The dispatch rules to pick from. Without them the rule is the paper's, "time-of-day".

    Returns
    -------
    DataFrame
        On the index of `cases`. Per kWh of yearly load: `pv_kw`, `battery_kwh`, `diesel_kw`,
        `inverter_kw`, `fuel_l` (a year), `capital` (the first purchase), `investment` (present
        value of all purchases) and `present_cost`. Unscaled: `battery_life_years`,
        `renewable_share` and `unmet_share`. A row is NaN where no design keeps the limits.
        With `strategies`, the rule picked is in `strategy`.

    Examples
    --------
    >>> sun = np.tile(np.repeat([0, 0.6, 0], 8), 365)
    >>> cases = pd.DataFrame({"site": [0], "shape": [0], "diesel_price_per_l": [1.2]})
    >>> flat = np.full((1, 8760), 1 / 8760)
    >>> plants = size_hybrids(sun[None], flat, cases, MinigridSettings(), Horizon(0.08, 20))
    >>> bool(plants["unmet_share"][0] <= 0.02)
    True
    """
    rules = _rules(strategies, settings)
    suns, shapes = np.asarray(pv_kw_per_kwp, np.float32, order="C"), np.asarray(load_shapes, float)
    site, shape, price = _checked(suns, shapes, cases)
    order = np.lexsort((price, site, shape))
    new_site = (np.diff(shape[order], prepend=-1) != 0) | (np.diff(site[order], prepend=-1) != 0)
    new_case = new_site | (np.diff(price[order], prepend=-1) != 0)
    distinct = order[new_case]
    offsets = np.append(np.flatnonzero(new_site[new_case]), len(distinct))
    leading = distinct[offsets[:-1]]
    batches = [
        _Batch(
            [suns[row] for row in site[leading[first:stop]]],
            shapes[shape[leading[first]]],
            price[distinct[offsets[first] : offsets[stop]]],
            offsets[first : stop + 1] - offsets[first],
            settings,
            horizon,
            seed,
            rules,
        )
        for first, stop in _runs(shape[leading])
    ]
    results = np.hstack([np.empty((_RULE + 1, 0)), *map_batches(_size_batch, batches)])
    of_case = np.empty(len(cases), dtype=np.int64)
    of_case[order] = np.cumsum(new_case) - 1
    designs, totals, rule = np.split(results[:, of_case], [SIZES, _RULE])
    columns = appraise(designs, totals, 1.0, settings, horizon, price)
    table = np.column_stack(list(columns.values()))
    if (failed := np.isnan(designs[0])).any():
        table[failed] = np.nan
        warn_design(
            f"No hybrid mini-grid keeps the limits in {failed.sum():,} of {len(cases):,} cases "
            f"(solar sites {first_few(np.unique(site[failed]))}). Check their sun, or relax "
            "minigrid.min_renewable_share or minigrid.max_unmet_share."
        )
    plants = pd.DataFrame(table, cases.index, _headings(*columns).copy(deep=True))
    if strategies is not None:
        plants["strategy"] = np.where(failed, None, np.array(rules, object)[rule[0].astype(int)])
    return plants


def _rules(strategies: Sequence[str] | None, settings: MinigridSettings) -> tuple[str, ...]:
    """The rules worth trying. Without a generator they are all one."""
    rules = (PAPER_RULE,) if strategies is None else tuple(dict.fromkeys(strategies))
    if not rules or set(rules) - set(HOURLY_RULES):
        refuse([f"strategies is {strategies!r}: list some of {', '.join(HOURLY_RULES)}"])
    return rules if settings.allow_diesel and settings.min_renewable_share < 1 else rules[:1]


@cache
def _headings(*names: str) -> pd.Index:
    """Making an index of text takes a tenth of the time of sizing one site."""
    return pd.Index(names)


def _runs(shapes: Ints) -> list[tuple[int, int]]:
    """Cut sorted shapes into short runs of one shape each."""
    edges = [*np.flatnonzero(np.diff(shapes, prepend=-1)), len(shapes)]
    return [
        (first, min(first + SITES_PER_BATCH, stop))
        for start, stop in pairwise(edges)
        for first in range(start, stop, SITES_PER_BATCH)
    ]


def _size_batch(batch: _Batch) -> Floats:
    """A column for each price: the design's sizes, its yearly totals, and its rule."""
    sites, searches = len(batch.suns), [_Search(batch, rule) for rule in range(len(batch.rules))]
    if len(searches) == 1:
        return searches[0].size(range(sites))
    trials = np.array([search.size(range(min(TRIAL_SITES, sites))) for search in searches])
    lcoes = np.array([_lcoe(trial, batch) for trial in trials])
    tried = trials[lcoes.argmin(axis=0), :, np.arange(lcoes.shape[1])].T
    winner = searches[lcoes.sum(axis=1).argmin()]
    return np.hstack([tried, winner.size(range(TRIAL_SITES, sites))])


def _lcoe(results: Floats, batch: _Batch) -> Floats:
    """Of a batch's first cases, up to a factor. Infinite where nothing keeps the limits."""
    designs, totals, _ = np.split(results, [SIZES, _RULE])
    prices = batch.prices[: results.shape[1]]
    cost = appraise(designs, totals, 1.0, batch.settings, batch.horizon, prices)["present_cost"]
    return np.nan_to_num(cost / (1 - totals[UNMET]), nan=np.inf)


class _Search:
    """Sizes a batch's sites under one rule, each from the optima of those before it."""

    def __init__(self, batch: _Batch, rule: int) -> None:
        self._batch, self._rule = batch, rule
        self._objective = objective_of(batch.settings, batch.horizon, batch.rules[rule])
        self._rng = np.random.default_rng(batch.seed)
        self._recent = np.zeros((SIZES, LANES), dtype=np.float32)
        self._last_pv_limit = 1.0

    def size(self, sites: range) -> Floats:
        batch, load = self._batch, self._batch.load_shape * HOURS_PER_YEAR
        rough_load, peak = load.astype(np.float32), load.max()
        found: list[Floats] = [np.empty((_RULE, 0))]
        for site in sites:
            sun, prices = batch.suns[site], batch.prices[slice(*batch.offsets[site : site + 2])]
            found.append(
                self._size_one(Problem(self._objective, sun[None], rough_load), prices, peak)
            )
        results = np.hstack(found)
        return np.vstack([results, np.full(results.shape[1], self._rule)])

    def _size_one(self, problem: Problem, prices: Floats, peak: float) -> Floats:
        batch = self._batch
        box = first_box(float(problem.suns[0].sum()), peak, batch.settings)
        self._recent[PV] *= box.upper[PV] / self._last_pv_limit  # less sun needs more PV
        self._last_pv_limit = box.upper[PV]
        designs, choice = size_for_prices(problem, prices, box, self._recent, self._rng)
        if not designs.size:
            return np.full((_RULE, len(prices)), np.nan)
        designs, totals = confirm(
            designs / HOURS_PER_YEAR,
            self._objective.physics,
            problem.suns,
            batch.load_shape,
            batch.settings,
        )
        return np.asarray(np.vstack([designs, totals[:, 0]])[:, choice])


def _checked(suns: Floats, shapes: Floats, cases: pd.DataFrame) -> tuple[Ints, Ints, Floats]:
    """The cases' sites, shapes and prices, unless anything is at fault."""
    faults = sun_faults(suns, 2) + (shape_faults := hourly_faults("load_shapes", shapes, 2))
    if not shape_faults and len(bad := np.flatnonzero(np.abs(shapes.sum(axis=1) - 1) > 1e-4)):
        faults.append(f"load_shapes {first_few(bad)} do not sum to 1: divide each by its sum")
    if missing := [name for name in _CASE_COLUMNS if name not in cases]:
        refuse(faults, [f"cases has no column {name}: add it" for name in missing])
    site, shape, price = (cases[name].to_numpy() for name in _CASE_COLUMNS)
    for name, given, rows in (("site", site, len(suns)), ("shape", shape, len(shapes))):
        is_whole = given.dtype.kind in "iu"
        known = (given >= 0) & (given < rows) if is_whole else np.isin(given, np.arange(rows))
        if not known.all():
            unknown = first_few(cases.index[~known])
            faults.append(f"cases {unknown} have an unknown {name}: give a row, 0 to {rows - 1}")
    refuse(faults, price_faults(price))
    return site.astype(np.int64), shape.astype(np.int64), price.astype(float)
