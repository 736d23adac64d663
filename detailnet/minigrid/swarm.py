"""The particle swarm that searches for the cheapest design.

A particle moves from its own best position toward the leader's, and along the line between two
others' (differential moves, which follow the narrow valley along the reliability limit better
than inertia does). Sizes are for a load whose mean is 1 kW.
"""

from typing import NamedTuple

import numpy as np

from detailnet.core.arrays import Floats
from detailnet.core.discounting import HOURS_PER_YEAR
from detailnet.core.jit.decorators import kernel, lean_subroutine, subroutine
from detailnet.core.jit.simd import LANES
from detailnet.minigrid.dispatch import BATTERY, DIESEL, INVERTER, PV, SIZES
from detailnet.minigrid.objective import BREACH, EQUIPMENT, FUEL, Objective, evaluate
from detailnet.scenario.minigrid import MinigridSettings

ATTRACTION = 0.7
STRIDE = 0.8
# Particles may stray past a limit at this price, which rises while most of them do.
PENALTY = 0.2
MAX_ROUNDS, HOPELESS_ROUNDS = 100, 25
WIDENINGS = 4
# A generator below this share of the mean load is noise of the search, and nobody would buy it.
LEAST_GENERATOR = 0.05
HALTON_BASES = (2, 3, 5, 7)


class Problem(NamedTuple):
    """One site's weather years and load in float32, and what its designs are judged by."""

    objective: Objective
    suns: Floats
    load: Floats


class Box(NamedTuple):
    """The range of each size, and the step to which it is rounded (0 for none)."""

    lower: Floats
    upper: Floats
    steps: Floats


class Found(NamedTuple):
    """The cheapest design that keeps the limits. Its LCOE is infinite if there is none."""

    design: Floats
    lcoe: float
    fuel_l_per_kwh: float


def first_box(kwh_per_kwp: float, peak_kw: float, settings: MinigridSettings) -> Box:
    """PV for three times the load, 36 hours of battery, a generator and inverter at the peak."""
    lower, upper, steps = np.zeros((3, SIZES))
    upper[PV] = 3 * HOURS_PER_YEAR / max(kwh_per_kwp, 100)
    upper[BATTERY] = 36
    upper[DIESEL] = peak_kw if settings.allow_diesel and settings.min_renewable_share < 1 else 0
    lower[INVERTER] = upper[INVERTER] = peak_kw
    return Box(lower, upper, steps)


@subroutine
def spread(lower: Floats, upper: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Evenly spread particles, one in each column: a Halton sequence, shifted at random."""
    positions = np.empty((SIZES, count))
    for row in range(SIZES):
        base, shift = HALTON_BASES[row], rng.random()
        for particle in range(count):
            share, digits, weight = shift, particle, 1.0
            while digits:
                weight /= base
                share += weight * (digits % base)
                digits //= base
            positions[row, particle] = lower[row] + (upper[row] - lower[row]) * (share % 1)
    return positions


@lean_subroutine
def _move(
    bests: Floats, particle: int, leader: int, box: Box, rng: np.random.Generator, to: Floats
) -> None:
    count = bests.shape[1]
    one = int(rng.random() * count)
    other = (one + 1 + int(rng.random() * (count - 1))) % count
    stride = STRIDE * (0.5 + rng.random())
    for row in range(SIZES):
        own = bests[row, particle]
        size = own + ATTRACTION * (bests[row, leader] - own)
        size += stride * (bests[row, one] - bests[row, other])
        inside = min(max(size, box.lower[row]), box.upper[row])
        # The optimum is often on a wall, but a swarm that is all on one can never leave it.
        to[row, particle] = inside if inside == size or rng.random() < 0.5 else (inside + own) / 2


@lean_subroutine
def _rounded(size: float, box: Box, row: int) -> float:
    size = min(max(size, box.lower[row]), box.upper[row])
    if row == DIESEL and box.lower[row] == 0 and size < LEAST_GENERATOR:
        return 0.0
    return np.rint(size / box.steps[row]) * box.steps[row] if box.steps[row] > 0 else size


@lean_subroutine
def _score(lcoe: float, breach: float, penalty: float) -> float:
    return np.log(lcoe + 1e-9) + penalty * breach * (1 + breach)


@subroutine
def fly(
    problem: Problem,
    diesel_price: float,
    box: Box,
    positions: Floats,
    tolerance: float,
    rng: np.random.Generator,
) -> Found:
    """Move the particles until three quarters of them are within `tolerance` of the best LCOE."""
    count = positions.shape[1]
    bests, lcoes, breaches = positions.copy(), np.full(count, np.inf), np.zeros(count)
    designs = np.empty((SIZES, LANES), dtype=np.float32)
    design, best_lcoe, best_fuel = np.zeros(SIZES), np.inf, 0.0
    penalty, leader = PENALTY, 0
    for turn in range(MAX_ROUNDS * count // LANES):
        first = turn * LANES % count
        for lane in range(LANES):
            if turn * LANES >= count:
                _move(bests, first + lane, leader, box, rng, positions)
            for row in range(SIZES):
                designs[row, lane] = _rounded(positions[row, first + lane], box, row)
        figures = evaluate(problem.objective, problem.suns, problem.load, designs)
        for lane in range(LANES):
            particle, breach = first + lane, figures[BREACH, lane]
            lcoe = figures[EQUIPMENT, lane] + diesel_price * figures[FUEL, lane]
            if _score(lcoe, breach, penalty) <= _score(
                lcoes[particle], breaches[particle], penalty
            ):
                lcoes[particle], breaches[particle] = lcoe, breach
                for row in range(SIZES):
                    bests[row, particle] = positions[row, particle]
            if breach <= 0 and lcoe < best_lcoe:
                best_lcoe, best_fuel = lcoe, figures[FUEL, lane]
                for row in range(SIZES):
                    design[row] = _rounded(positions[row, particle], box, row)
        leader, settled, straying = _survey(lcoes, breaches, penalty, best_lcoe, tolerance)
        hopeless = best_lcoe == np.inf and turn * LANES > HOPELESS_ROUNDS * count
        if settled >= 0.75 or hopeless:
            break
        if straying > 0.75:
            penalty *= 1.25 ** (LANES / count)
    return Found(design, best_lcoe, best_fuel)


@lean_subroutine
def _survey(
    lcoes: Floats, breaches: Floats, penalty: float, best_lcoe: float, tolerance: float
) -> tuple[int, float, float]:
    """The leader, and the shares of the swarm that have settled and that break a limit."""
    leader, least, settled, straying = 0, np.inf, 0, 0
    target = _score(best_lcoe, 0.0, penalty)
    for particle in range(len(lcoes)):
        score = _score(lcoes[particle], breaches[particle], penalty)
        if score < least:
            leader, least = particle, score
        settled += abs(score - target) < tolerance
        straying += breaches[particle] > 0
    if least < target - tolerance:  # a design just past a limit shows that there is more to gain
        settled = 0
    return leader, settled / len(lcoes), straying / len(lcoes)


@kernel
def search(
    problem: Problem,
    diesel_price: float,
    box: Box,
    particles: int,
    tolerance: float,
    rng: np.random.Generator,
) -> Found:
    """Search from nothing, and again in a wider box while the optimum is on an edge or missing."""
    box = Box(box.lower, box.upper.copy(), box.steps)
    best = Found(np.zeros(SIZES), np.inf, 0.0)
    for _ in range(WIDENINGS + 1):
        positions = spread(box.lower, box.upper, particles, rng)
        found = fly(problem, diesel_price, box, positions, tolerance, rng)
        if found.lcoe < best.lcoe:
            best = found
        widened = False
        for row in (PV, BATTERY, DIESEL):
            on_edge = best.design[row] > 0.95 * box.upper[row] - box.steps[row]
            missing = best.lcoe == np.inf and row != DIESEL
            if box.upper[row] > box.lower[row] and (on_edge or missing):
                box.upper[row] *= 3
                widened = True
        if not widened:
            break
    return best
