"""A simulated year against microgrids, sizing against pyswarms, and the error of sharing."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.environments import peer_module
from benchmarks.machine import named
from benchmarks.results import Row, duration, race, speed_up, timed
from benchmarks.sites import Site, lcoe, region_sites
from benchmarks.swarm_peer import ITERATIONS, PARTICLES, size_with_pyswarms
from benchmarks.timing import time_call
from benchmarks.workload import Workload
from detailnet.core.arrays import Floats
from detailnet.core.discounting import HOURS_PER_YEAR
from detailnet.core.jit.simd import LANES
from detailnet.minigrid import Design, simulate
from detailnet.minigrid.dispatch import GENERATED, STARTING_CHARGE, TOTALS, UNMET, run_year
from detailnet.minigrid.objective import evaluate, objective_of
from detailnet.minigrid.prices import SIZE_COLUMNS
from detailnet.scenario.minigrid import MinigridSettings

SIZED_SITES, SHARED_SITES = 30, 500
SWARM_CALLS = 2000
# The plant that both simulators can model. Ours does the same arithmetic for any settings.
COMMON_PLANT = MinigridSettings(
    battery_efficiency=1, inverter_efficiency=1, battery_usable_share=1, diesel_min_load_share=0
)


def simulated_year(_: Workload) -> Iterator[Row]:
    """One swarm's worth of random designs for a mean load of 1 kW, under load following."""
    microgrids = peer_module("microgrids")
    (site,) = region_sites(0.1).sample(1).values()
    sun, load = site.sun.astype(np.float32), (site.load_shape * HOURS_PER_YEAR).astype(np.float32)
    designs = np.random.default_rng(0).uniform([1, 1, 0.1, 99], [9, 20, 2, 99], (LANES, 4))
    columns = designs.T.astype(np.float32, order="C")
    objective = objective_of(COMMON_PLANT, site.horizon, "load-following")
    swarm = partial(evaluate, objective, sun[None], load, columns)
    ours_s = time_call(lambda: [swarm() for _ in range(SWARM_CALLS)])[0] / (SWARM_CALLS * LANES)
    totals = np.empty((TOTALS, LANES), np.float32)
    run_year(columns, objective.physics, sun, load, totals)

    plants = [_as_microgrid(microgrids, each, sun, load) for each in designs]
    all_s, years = time_call(lambda: [microgrids.sim_operation(plant) for plant in plants])
    peer_s, theirs = all_s / LANES, np.array([(y.shed_energy, y.gen_energy) for y in years]).T
    gap = np.abs(totals[[UNMET, GENERATED]] - theirs).max() / HOURS_PER_YEAR
    yield race(
        f"One simulated year, of {LANES} designs",
        peer=f"{named('microgrids')}: {duration(peer_s)} a design",
        ours=f"{duration(ours_s)} a design",
        ratio=speed_up(peer_s, ours_s),
        answers=f"unmet and diesel energy differ by at most {gap:.4%} of the load",
    )


def sizing(workload: Workload) -> Iterator[Row]:
    sites = list(region_sites(0.1).sample(workload.count(SIZED_SITES)).values())
    size_with_pyswarms(sites[0])  # compiles its simulator
    in_turn = [
        (time_call(site.size), time_call(partial(size_with_pyswarms, site), 1)) for site in sites
    ]
    ours, theirs = zip(*in_turn, strict=True)
    ours_s, peer_s = (float(np.mean([seconds for seconds, _ in runs])) for runs in (ours, theirs))
    found = lcoe(pd.concat([design for _, design in ours]), sites[0].horizon)
    excess = found / np.array([least for _, least in theirs]) - 1
    yield race(
        f"Sizing one site from nothing, mean of {len(sites)} of the region's",
        peer=f"{named('pyswarms')}, {PARTICLES} particles for {ITERATIONS} iterations on "
        f"our own simulator, one design at a time: {duration(peer_s)}",
        ours=duration(ours_s),
        ratio=speed_up(peer_s, ours_s),
        answers=f"our LCOE against theirs: {_spread(excess)}",
    )


def sharing(workload: Workload) -> Iterator[Row]:
    """A sample of the designs found together is sized alone, and simulated hour by hour."""
    sites = region_sites(workload.scale)
    sample = sites.sample(workload.count(SHARED_SITES))
    alone = pd.concat([site.size() for site in sample.values()]).set_axis(list(sample))
    seconds, designs = time_call(sites.size, 1)
    together = designs.loc[alone.index]
    excess = lcoe(together, sites.horizon) / lcoe(alone, sites.horizon) - 1
    sound = sum(_keeps_limits(together.loc[label], site) for label, site in sample.items())
    yield timed(
        f"Shared sizing of {len(designs):,} settlements under {len(sites.suns):,} suns",
        ours=f"{duration(seconds)} on one core",
        answers=f"LCOE of {len(sample)} against sizing each alone: {_spread(excess)}; "
        f"{sound} keep the limits when simulated again",
    )


def _as_microgrid(microgrids: Any, design: Floats, sun: Floats, load: Floats) -> Any:
    """Prices and lives are left at 1, as they play no part in dispatch."""
    pv_kw, battery_kwh, diesel_kw, _ = design.tolist()
    array = microgrids.Photovoltaic(pv_kw, sun.astype(float), 1, 1, 1, derating_factor=1)
    battery = microgrids.Battery(battery_kwh, 1, 1, 1, 1, loss_factor=0, SoC_ini=STARTING_CHARGE)
    generator = microgrids.DispatchableGenerator(diesel_kw, 1, 1, 1, 1, 1, 1)
    project = microgrids.Project()
    return microgrids.Microgrid(project, load.astype(float), generator, battery, {"pv": array})


def _keeps_limits(row: pd.Series, site: Site) -> bool:
    design, limits = Design(*row[list(SIZE_COLUMNS)]), site.settings
    year = simulate(design, site.sun, site.load_shape, limits).sum()
    renewable_share = 1 - year["diesel_kw"] / (1 - year["unmet_kw"])
    return bool(
        year["unmet_kw"] <= limits.max_unmet_share and renewable_share >= limits.min_renewable_share
    )


def _spread(excess: Floats) -> str:
    return f"{excess.mean():+.2%} on average, from {excess.min():+.2%} to {excess.max():+.2%}"
