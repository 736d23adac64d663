"""Solar home systems, sized on the hours and the reliability that hybrids are sized on."""

from functools import partial

import numpy as np

from detailnet.core.arrays import Floats, Ints
from detailnet.core.batches import Mapper, map_serially
from detailnet.core.discounting import HOURS_PER_YEAR
from detailnet.core.jit.simd import LANES
from detailnet.minigrid.dispatch import (
    BATTERY,
    INVERTER,
    PAPER_RULE,
    PV,
    SIZES,
    TOTALS,
    UNMET,
    physics_of,
    run_year,
)
from detailnet.minigrid.hybrids import SITES_PER_BATCH
from detailnet.scenario.minigrid import MinigridSettings

# Each simulation tries panels that rise by this factor from lane to lane.
PANEL_STEP = 1.07
MAX_SIMULATIONS = 4  # which reach 58 times the panel whose yield equals the load
NONE_UNMET = 1e-6  # of the load, in float32


def size_home_systems(
    pv_kw_per_kwp: Floats,
    load_shapes: Floats,
    site: Ints,
    shape: Ints,
    settings: MinigridSettings,
    map_batches: Mapper = map_serially,
) -> Floats:
    """The panel that leaves `max_unmet_share` unmet, for each kWh of yearly load. [kWp]

    The battery grows with the panel, by `home_battery_wh_per_wp`, and there is no inverter.
    `site` and `shape` are rows of the two arrays. The result is NaN where no panel will do.
    """
    kinds, kind = np.unique(shape * len(pv_kw_per_kwp) + site, return_inverse=True)
    shapes, sites = np.divmod(kinds, len(pv_kw_per_kwp))
    loads = list((load_shapes * HOURS_PER_YEAR).astype(np.float32))
    years = [(pv_kw_per_kwp[one], loads[other]) for one, other in zip(sites, shapes, strict=True)]
    batches = [years[at : at + SITES_PER_BATCH] for at in range(0, len(years), SITES_PER_BATCH)]
    panels_kw = np.concatenate([[], *map_batches(partial(_size_batch, settings), batches)])
    return np.asarray(panels_kw[kind] / HOURS_PER_YEAR)


def _size_batch(settings: MinigridSettings, years: list[tuple[Floats, Floats]]) -> list[float]:
    direct = settings.model_copy(update={"inverter_efficiency": 1.0})
    return [_panel_kw(np.asarray(sun, np.float32), load, direct) for sun, load in years]


def _panel_kw(sun: Floats, load: Floats, settings: MinigridSettings) -> float:
    """For a mean load of 1 kW. Unmet load is convex in size, so a chord errs on the safe side."""
    physics, limit = physics_of(settings, PAPER_RULE), max(settings.max_unmet_share, NONE_UNMET)
    designs, totals = np.zeros((SIZES, LANES), np.float32), np.empty((TOTALS, LANES), np.float32)
    designs[INVERTER] = load.max()
    smallest = (1 - limit) * HOURS_PER_YEAR / max(float(sun.sum()), 1)
    for _ in range(MAX_SIMULATIONS):
        designs[PV] = panels_kw = smallest * PANEL_STEP ** np.arange(LANES)
        designs[BATTERY] = panels_kw * settings.home_battery_wh_per_wp
        run_year(designs, physics, sun, load, totals)
        unmet = totals[UNMET] / HOURS_PER_YEAR
        if unmet[-1] <= limit:
            enough = int(np.argmax(unmet <= limit))
            pair = [enough, max(enough - 1, 0)]
            return float(np.interp(limit, unmet[pair], panels_kw[pair]))
        smallest = panels_kw[-1]
    return np.nan
