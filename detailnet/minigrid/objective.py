"""What the swarm minimises: the LCOE of designs for a load whose mean is 1 kW."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from detailnet.core.arrays import Floats
from detailnet.core.discounting import HOURS_PER_YEAR, Horizon
from detailnet.core.jit.decorators import kernel, lean_subroutine
from detailnet.core.jit.simd import LANES
from detailnet.minigrid.dispatch import (
    BATTERY,
    DISCHARGED,
    GENERATED,
    RUNNING,
    SIZES,
    TOTALS,
    UNMET,
    Physics,
    physics_of,
    run_year,
)
from detailnet.minigrid.prices import battery_life, capital_cost, components, size_exponent
from detailnet.scenario.minigrid import MinigridSettings

# The rows of an array of figures: LCOE = EQUIPMENT + FUEL x price, if BREACH is not above zero.
# EXCESS is the part of the breach that is for unmet load, and is negative within the limit.
EQUIPMENT, FUEL, BREACH, EXCESS = range(4)
# The search keeps this share inside each limit, which covers a year's float32 rounding.
MARGIN = 3e-4
# Cost grows about as the logarithm of the unmet share, down to this share.
UNMET_FLOOR = 2e-4
CYCLE_STEPS_PER_YEAR = 4


class Objective(NamedTuple):
    """The dispatch rule, yearly costs and limits, in a form that kernels can read."""

    physics: Physics
    unit_costs: Floats
    """Of a size of 1 of each component; for the battery, the capital cost."""
    size_exponent: float
    battery_factors: Floats
    """Yearly cost over capital cost, by steps of cycles a year."""
    l_per_kwh: float
    idle_l_per_kwh: float
    max_unmet_share: float
    max_diesel_share: float


@lru_cache(maxsize=64)
def objective_of(
    settings: MinigridSettings, horizon: Horizon, strategy: str, mean_kw: float | None = None
) -> Objective:
    """Prepare the objective. Prices fall with size only if the site's `mean_kw` is given."""
    parts, scale = components(settings), mean_kw or 1.0
    unit_costs = capital_cost([p.price for p in parts], scale, settings, bool(mean_kw)) / scale
    for row, part in enumerate(parts):
        if row != BATTERY:
            owning = horizon.owning_factor(part.life_years, part.upkeep_share)
            unit_costs[row] *= owning / horizon.yearly_factor
    cycles = np.arange(1, 1000 * CYCLE_STEPS_PER_YEAR) / CYCLE_STEPS_PER_YEAR
    owning = horizon.owning_factor(battery_life(cycles, settings), settings.battery_upkeep_share)
    green = settings.min_renewable_share
    return Objective(
        physics=physics_of(settings, strategy),
        unit_costs=unit_costs,
        size_exponent=size_exponent(settings, bool(mean_kw)),
        battery_factors=owning / horizon.yearly_factor,
        l_per_kwh=float(settings.diesel_l_per_kwh),
        idle_l_per_kwh=float(settings.diesel_idle_l_per_kw_hour),
        max_unmet_share=settings.max_unmet_share * (1 - MARGIN),
        max_diesel_share=(1 - green) * (1 - MARGIN) if green > 0 else np.inf,
    )


@lean_subroutine
def _equipment_cost(objective: Objective, designs: Floats, lane: int, discharged: float) -> float:
    storage = designs[BATTERY, lane] * objective.physics.storage_per_kwh
    steps = CYCLE_STEPS_PER_YEAR * discharged / storage if storage > 0 else 0.0
    last = len(objective.battery_factors) - 1
    # Beyond the table the battery is bought so often that its cost follows its throughput.
    wear = objective.battery_factors[int(min(steps, last))] * max(steps / last, 1.0)
    total = 0.0
    for row in range(SIZES):
        size = float(designs[row, lane])
        if objective.size_exponent != 1:
            size = size**objective.size_exponent
        total += objective.unit_costs[row] * size * (wear if row == BATTERY else 1.0)
    return total


@kernel
def evaluate(objective: Objective, suns: Floats, load: Floats, designs: Floats) -> Floats:
    """The figures of `LANES` designs: costs over all the years in `suns`, limits in the worst.

    Costs are per kWh served, so load left unserved earns nothing.
    """
    figures, sums = np.zeros((4, LANES)), np.zeros((TOTALS, LANES))
    totals = np.empty((TOTALS, LANES), dtype=np.float32)
    for year in range(len(suns)):
        run_year(designs, objective.physics, suns[year], load, totals)
        for lane in range(LANES):
            unmet = totals[UNMET, lane] / HOURS_PER_YEAR
            diesel = totals[GENERATED, lane] / (HOURS_PER_YEAR * max(1 - unmet, 1e-9))
            excess = np.log((unmet + UNMET_FLOOR) / (objective.max_unmet_share + UNMET_FLOOR))
            figures[EXCESS, lane] = max(figures[EXCESS, lane], excess) if year else excess
            breach = max(excess, 0.0) + 4 * max(diesel - objective.max_diesel_share, 0.0)
            figures[BREACH, lane] = max(figures[BREACH, lane], breach)
            for row in range(TOTALS):
                sums[row, lane] += totals[row, lane] / len(suns)
    for lane in range(LANES):
        served = max(HOURS_PER_YEAR - sums[UNMET, lane], 1e-9)
        litres = objective.l_per_kwh * sums[GENERATED, lane]
        figures[FUEL, lane] = (litres + objective.idle_l_per_kwh * sums[RUNNING, lane]) / served
        cost = _equipment_cost(objective, designs, lane, sums[DISCHARGED, lane])
        figures[EQUIPMENT, lane] = cost / served
    return figures
