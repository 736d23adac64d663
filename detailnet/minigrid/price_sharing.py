"""Few searches for many cases: shared between diesel prices, and started from other sites' optima.

Dispatch does not depend on the diesel price, so a design's LCOE is a line in that price and the
least LCOE is concave. Between two prices that have been searched it lies above their chord and
below both designs' lines. Only where that gap is wide is another price searched.
"""

import numpy as np

from detailnet.core.arrays import Floats, Ints
from detailnet.core.jit.decorators import kernel, lean_subroutine, subroutine
from detailnet.core.jit.simd import LANES
from detailnet.minigrid.dispatch import BATTERY, DIESEL, INVERTER, PV, SIZES, TIME_OF_DAY
from detailnet.minigrid.objective import BREACH, EQUIPMENT, FUEL, evaluate
from detailnet.minigrid.swarm import PENALTY, Box, Found, Problem, fly, search, spread
from detailnet.minigrid.warm_start import (
    GENERATORS,
    SPARED_PER_KW,
    follow_limit,
    follow_limit_with_generator,
)

PARTICLES, TOLERANCE = 2 * LANES, 0.003
ROUGH_TOLERANCE = 0.1
WARM_TOLERANCE = 0.0015  # tighter, as a narrow swarm starts nearly settled
# Half the width of a warm swarm: this share of each size, and at least this much in kW or kWh.
WARM_SHARE, WARM_LEAST = 0.25, 0.35
# A result this many half-widths from the centre is searched around again.
STRAY = 1.3
MAX_GAP = 0.003
# With less unmet load allowed, the year's worst days decide, and optima lie in separate valleys.
RUGGED_UNMET_SHARE = 0.009
# There, a search starts from each of these shares of the box's largest generator.
GENERATOR_REACHES = (1.0, 0.3, 0.0)


@subroutine
def _warm_start(problem: Problem, price: float, recent: Floats) -> Floats:
    """The recent optimum that does best here, allowing for what it lacks in reliability."""
    figures = evaluate(problem.objective, problem.suns, problem.load, recent)
    best, least = 0, np.inf
    for lane in range(LANES):
        lcoe = figures[EQUIPMENT, lane] + price * figures[FUEL, lane]
        score = lcoe * (1 + PENALTY * figures[BREACH, lane])
        if score < least and lcoe > 0:  # lanes not yet filled cost nothing
            best, least = lane, score
    centre = np.empty(SIZES)
    for row in range(SIZES):
        centre[row] = recent[row, best]
    return centre


@subroutine
def _warm_search(
    problem: Problem, price: float, box: Box, recent: Floats, rng: np.random.Generator
) -> Found:
    """A narrow swarm around a recent optimum, and another around its result if that is far off.

    Following the limit from that optimum comes first, and most often spares them.
    The LCOE is infinite if they find nothing or do not come to rest.
    """
    centre = _warm_start(problem, price, recent)
    is_smooth = problem.objective.max_unmet_share >= RUGGED_UNMET_SHARE
    may_burn = box.upper[DIESEL] > 0
    starts_when_needed = may_burn and problem.objective.physics.rules != TIME_OF_DAY
    if is_smooth and (centre[DIESEL] == 0 or starts_when_needed):
        if starts_when_needed:
            # In float32 it may be a hair below the peak, which would start the generator daily.
            centre[INVERTER] = box.lower[INVERTER]
            found = follow_limit_with_generator(problem, price, centre)
        else:
            found = follow_limit(problem, price, centre, may_burn)
        if found.lcoe < np.inf:
            return found
        centre = found.design
    open_box = Box(box.lower, box.upper.copy(), box.steps)
    lower, upper, reach = box.lower.copy(), box.upper.copy(), np.zeros(SIZES)
    for _ in range(2):
        for row in (PV, BATTERY, DIESEL):
            if box.upper[row] > 0:
                reach[row] = max(WARM_SHARE * centre[row], WARM_LEAST)
                lower[row] = max(centre[row] - reach[row], -reach[row] / 3)
                upper[row], open_box.upper[row] = centre[row] + reach[row], np.inf
        positions = spread(lower, upper, PARTICLES, rng)
        found = fly(problem, price, open_box, positions, WARM_TOLERANCE, rng)
        strayed = False
        for row in (PV, BATTERY, DIESEL):
            strayed |= abs(found.design[row] - centre[row]) > STRAY * reach[row]
        if not strayed or found.lcoe == np.inf:
            return found
        centre = found.design
    return Found(centre, np.inf, 0.0)


@subroutine
def _from_rough_swarm(problem: Problem, price: float, box: Box, rng: np.random.Generator) -> Found:
    """Follow the limit from where a swarm first gathers, unless that has a large generator."""
    rough = search(problem, price, box, PARTICLES, ROUGH_TOLERANCE, rng)
    if rough.lcoe < np.inf and rough.design[DIESEL] < GENERATORS[-1]:
        like = rough.design.copy()
        spared = 1 - SPARED_PER_KW * like[DIESEL]
        like[PV], like[BATTERY], like[DIESEL] = like[PV] / spared, like[BATTERY] / spared, 0.0
        found = follow_limit(problem, price, like, box.upper[DIESEL] > 0)
        if found.lcoe <= rough.lcoe:
            return found
    return Found(rough.design, np.inf, 0.0)


@subroutine
def _search_price(
    problem: Problem, price: float, box: Box, recent: Floats, rng: np.random.Generator
) -> Found:
    """Search from recent optima, and from nothing where that fails or cannot be trusted."""
    best = Found(np.zeros(SIZES), np.inf, 0.0)
    rugged = problem.objective.max_unmet_share < RUGGED_UNMET_SHARE
    if recent[PV, 0] + recent[DIESEL, 0] > 0:
        best = _warm_search(problem, price, box, recent, rng)
    elif not rugged and (problem.objective.physics.rules == TIME_OF_DAY or box.upper[DIESEL] == 0):
        best = _from_rough_swarm(problem, price, box, rng)
    searches = len(GENERATOR_REACHES) if rugged else int(best.lcoe == np.inf)
    for attempt in range(searches if box.upper[DIESEL] > 0 else min(searches, 1)):
        part = Box(box.lower, box.upper.copy(), box.steps)
        part.upper[DIESEL] *= GENERATOR_REACHES[attempt]
        found = search(problem, price, part, PARTICLES, TOLERANCE, rng)
        if found.lcoe < best.lcoe:
            best = found
    return best


@lean_subroutine
def _widest_gap(prices: Floats, lcoes: Floats, searched: Ints) -> int:
    """The price at which a search could gain most, or -1 if none could gain `MAX_GAP`."""
    widest, gap, left = -1, MAX_GAP, 0
    for right in range(1, len(prices)):
        if searched[right]:
            slope = (lcoes[right] - lcoes[left]) / (prices[right] - prices[left])
            for between in range(left + 1, right):
                chord = lcoes[left] + slope * (prices[between] - prices[left])
                if lcoes[between] / chord - 1 > gap:
                    widest, gap = between, lcoes[between] / chord - 1
            left = right
    return widest


@kernel
def size_for_prices(
    problem: Problem, prices: Floats, box: Box, recent: Floats, rng: np.random.Generator
) -> tuple[Floats, Ints]:
    """Designs (in columns), and which of them is for each of the distinct, rising `prices`.

    `recent` holds the last `LANES` optima for this load, newest first, and is kept up to date.
    It is all zero at first. There are no designs if none keeps the limits.
    """
    designs = np.empty((SIZES, len(prices)))
    lcoes = np.full(len(prices), np.inf)
    choice, searched = np.zeros(len(prices), np.int64), np.zeros(len(prices), np.int64)
    count, at = 0, 0
    while at >= 0:
        found = _search_price(problem, prices[at], box, recent, rng)
        if found.lcoe < np.inf:
            for row in range(SIZES):
                for lane in range(LANES - 1, 0, -1):
                    recent[row, lane] = recent[row, lane - 1]
                recent[row, 0] = designs[row, count] = found.design[row]
            for case in range(len(prices)):
                lcoe = found.lcoe + (prices[case] - prices[at]) * found.fuel_l_per_kwh
                if lcoe < lcoes[case]:
                    lcoes[case], choice[case] = lcoe, count
            count += 1
        elif count == 0:
            break
        searched[at] = 1
        # Dearer fuel never lowers the LCOE, so a design that burns little suits every price.
        if not searched[-1]:
            at = len(prices) - 1 if lcoes[-1] > lcoes[0] * (1 + MAX_GAP / 3) else -1
        else:
            at = _widest_gap(prices, lcoes, searched)
    return designs[:, :count].copy(), choice
