"""Sizing as it is usually done: pyswarms, calling a compiled simulator for one design at a time."""

from contextlib import chdir
from unittest.mock import patch

import numba
import numpy as np

from benchmarks.environments import peer_module
from benchmarks.sites import Site, lcoe
from benchmarks.workload import WORK
from detailnet.core.arrays import Floats
from detailnet.core.discounting import HOURS_PER_YEAR
from detailnet.minigrid.dispatch import (
    BATTERY,
    INVERTER,
    STARTING_CHARGE,
    Physics,
    _one_hour,
    physics_of,
)
from detailnet.minigrid.prices import appraise, keeps_limits
from detailnet.minigrid.swarm import first_box

PARTICLES, ITERATIONS = 30, 100
# The constriction coefficients of Clerc and Kennedy (2002).
COEFFICIENTS = {"w": 0.7298, "c1": 1.49618, "c2": 1.49618}
# Above any LCOE that keeps the limits; the breach is added, so that the swarm can find its way in.
BROKEN_LIMIT_LCOE = 100


def size_with_pyswarms(site: Site) -> float:
    """The least LCOE that it finds, with our own dispatch, costs and first search box."""
    physics, settings = physics_of(site.settings, "time-of-day"), site.settings
    sun, load = site.sun.astype(float), site.load_shape
    box = first_box(float(sun.sum()), load.max() * HOURS_PER_YEAR, settings)

    def objective(particles: Floats) -> Floats:
        sizes = np.column_stack([particles / HOURS_PER_YEAR, np.full(len(particles), load.max())])
        totals = np.array([_simulate_one(each, physics, sun, load) for each in sizes]).T
        found = appraise(sizes.T, totals, 1.0, settings, site.horizon, site.diesel_price_per_l)
        breach = np.maximum(found["unmet_share"] - settings.max_unmet_share, 0)
        breach += np.maximum(settings.min_renewable_share - found["renewable_share"], 0)
        sound = keeps_limits(totals, 1.0, settings)
        return np.where(sound, lcoe(found, site.horizon), BROKEN_LIMIT_LCOE + breach)

    np.random.seed(0)  # noqa: NPY002, as pyswarms draws from the global generator
    bounds = box.lower[:INVERTER], box.upper[:INVERTER]
    # pyswarms writes report.log where it stands, and would take over logging.
    with chdir(WORK), patch("logging.config.dictConfig"), patch("logging.basicConfig"):
        optimiser = peer_module("pyswarms.single").GlobalBestPSO
        # Its default wraps round at the bounds, which hides optima without a generator.
        swarm = optimiser(PARTICLES, INVERTER, COEFFICIENTS, bounds, bh_strategy="nearest")
        return float(swarm.optimize(objective, ITERATIONS, verbose=False)[0])


@numba.njit(error_model="numpy")
def _simulate_one(
    design: Floats, physics: Physics, sun: Floats, load: Floats
) -> tuple[float, float, float, float]:
    """The totals of `run_year`, for one design in plain scalars."""
    sizes = (design[0], design[1], design[2], design[3])
    stored = design[BATTERY] * physics.storage_per_kwh * STARTING_CHARGE
    unmet = generated = running = discharged = 0.0
    for hour in range(len(load)):
        stored, short, made, rated, drawn, _, _ = _one_hour(
            sizes, physics, hour % 24, sun[hour], load[hour], stored
        )
        unmet, generated = unmet + short, generated + made
        running, discharged = running + rated, discharged + drawn
    return unmet, generated, running, discharged
