"""The searches behind one site's sizing: one for each dispatch rule and generator on offer."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from detailnet.core.arrays import Floats
from detailnet.core.discounting import Horizon
from detailnet.core.jit.simd import LANES
from detailnet.minigrid.confirm import confirm
from detailnet.minigrid.dispatch import DIESEL, INVERTER, UNMET
from detailnet.minigrid.objective import objective_of
from detailnet.minigrid.prices import SIZE_COLUMNS, appraise, shares
from detailnet.minigrid.swarm import Box, Problem, first_box, search
from detailnet.scenario.minigrid import MinigridSettings

PARTICLES, TOLERANCE = 3 * LANES, 0.001
# Small and large generators lie in separate valleys, so each gets a search of its own.
GENERATOR_REACHES = (1, 0.3, 0.1)
COLUMNS = (
    "strategy",
    *SIZE_COLUMNS,
    "lcoe",
    "capital",
    "present_cost",
    "fuel_l",
    "battery_life_years",
    "renewable_share",
    "unmet_share",
)


class SizingProblem(NamedTuple):
    """What stays the same in all of a site's searches."""

    suns: Floats
    load: Floats
    horizon: Horizon
    diesel_price: float
    seed: int


def candidates(site: SizingProblem, variants: list[MinigridSettings]) -> pd.DataFrame:
    """The best designs found under each variant of the settings, with shares of the worst year."""
    rows = []
    for settings in variants:
        # Without a generator all rules are one, and each may fall back on that plant.
        solar_only = _candidate(site, settings, settings.strategies[0], 0.0)
        for strategy in settings.strategies:
            rows.append(solar_only and solar_only | {"strategy": strategy})
            if settings.allow_diesel and settings.min_renewable_share < 1:
                generators = settings.diesel_sizes_kw or (None,)
                rows += [_candidate(site, settings, strategy, kw) for kw in generators]
    return pd.DataFrame([row for row in rows if row], columns=COLUMNS)


def _candidate(
    site: SizingProblem, settings: MinigridSettings, strategy: str, diesel_kw: float | None
) -> dict[str, object]:
    """The cheapest design with this generator (None for any). Empty if none keeps the limits."""
    mean_kw, load_kwh = float(site.load.mean()), site.load.sum()
    objective = objective_of(settings, site.horizon, strategy, mean_kw)
    problem = Problem(
        objective, site.suns.astype(np.float32), (site.load / mean_kw).astype(np.float32)
    )
    modules = (settings.pv_module_kw, settings.battery_module_kwh, 0, settings.inverter_module_kw)
    steps = np.array([size or 0.0 for size in modules])
    box = _box(site, settings, diesel_kw, steps / mean_kw)
    rng = np.random.default_rng(site.seed)
    reaches = GENERATOR_REACHES if diesel_kw is None else (1,)
    boxes = [box._replace(upper=box.upper * [1, 1, reach, 1]) for reach in reaches]
    finds = [search(problem, site.diesel_price, one, PARTICLES, TOLERANCE, rng) for one in boxes]
    found = min(finds, key=lambda find: find.lcoe)
    if found.lcoe == np.inf:
        return {}
    design = found.design * mean_kw
    design[steps > 0] = np.rint(design[steps > 0] / steps[steps > 0]) * steps[steps > 0]
    if diesel_kw is not None:
        design[DIESEL], steps[DIESEL] = diesel_kw, np.nan
    designs, totals = confirm(
        design[:, None], objective.physics, site.suns, site.load, settings, steps
    )
    if np.isnan(designs).any():
        return {}
    mean = totals.mean(axis=1)
    costs = appraise(
        designs, mean, load_kwh, settings, site.horizon, site.diesel_price, scale_prices=True
    )
    yearly = shares(totals, load_kwh)
    served_kwh = load_kwh - mean[UNMET, 0]
    return {name: float(value[0]) for name, value in costs.items()} | {
        "strategy": strategy,
        "lcoe": float(costs["present_cost"][0] / site.horizon.yearly_factor / served_kwh),
        "renewable_share": float(yearly["renewable_share"].min()),
        "unmet_share": float(yearly["unmet_share"].max()),
    }


def _box(
    site: SizingProblem, settings: MinigridSettings, diesel_kw: float | None, steps: Floats
) -> Box:
    """The first box, with the inverter free and room for a few modules of any size."""
    mean_kw = site.load.mean()
    lower, upper, _ = first_box(site.suns.sum(axis=1).min(), site.load.max() / mean_kw, settings)
    lower[INVERTER] = 0
    upper = np.maximum(upper + steps, 3 * steps)
    if diesel_kw is not None:
        lower[DIESEL] = upper[DIESEL] = diesel_kw / mean_kw
    return Box(lower, upper, steps)
