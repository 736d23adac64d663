"""From a like site's optimum to this site's, along the limit on unmet load.

An optimum with a small generator or none lies on that limit. Each lane takes one battery and
generator, and finds by the secant method the PV that just keeps it. That takes a sixth of a
swarm's simulations.
"""

import numpy as np

from detailnet.core.arrays import Floats
from detailnet.core.jit.decorators import kernel, subroutine
from detailnet.core.jit.simd import LANES
from detailnet.minigrid.dispatch import BATTERY, DIESEL, INVERTER, PV, SIZES
from detailnet.minigrid.objective import BREACH, EQUIPMENT, EXCESS, FUEL, evaluate
from detailnet.minigrid.swarm import Found, Problem

# The lanes without a generator come first: their batteries, as multiples of the like site's.
BATTERY_FACTORS = (0.85, 0.9, 0.94, 0.97, 1.0, 1.03, 1.06, 1.11, 1.18)
# Then generators in kW, each with the share of that battery and PV which it is likely to leave.
GENERATORS = (0.1, 0.2, 0.2, 0.3, 0.3, 0.45, 0.45)
LEFT_BY_GENERATORS = (0.95, 0.92, 0.86, 0.87, 0.79, 0.8, 0.7)
ROUNDS = 4
AIM = -0.004  # of the excess: so far within the limit that the last step seldom ends outside it
USUAL_SLOPE = -3.0  # of the excess against the logarithm of PV
LONGEST_STEP = 0.3  # in that logarithm
# Shares of the LCOE: by which a battery may promise to be cheaper than the cheapest found, and
# within which a generator, whose own battery is only a guess, is left to the swarm.
UNSETTLED, RIVALLING = 0.001, 0.003
SPARED_PER_KW = 0.55  # about the share of PV that a small generator replaces
# Around a like site's generator, each of these batteries is tried with each of these generators.
NEAR_BATTERIES, NEAR_GENERATORS = (0.9, 0.96, 1.0, 1.04, 1.11), (0.65, 1.0, 1.45)
SMALLEST_NEAR_KW = 0.15
RECENTRINGS = 3
SETTLED = 0.004  # a gain in LCOE over the middle lane that is too small to look further


@subroutine
def _to_limit(
    problem: Problem, price: float, designs: Floats, contenders: int, like: Floats
) -> tuple[Found, int, Floats, Floats]:
    """Move each lane's PV to the limit.

    Returns the cheapest design within it among the first `contenders` lanes, its lane, and for each
    lane the LCOE to expect on the limit and how that rises with the logarithm of PV.
    """
    best, best_lcoe, best_fuel, best_lane = like.copy(), np.inf, 0.0, 0
    excess, lcoes, steps = np.zeros(LANES), np.zeros(LANES), np.zeros(LANES)
    slopes, gains = np.full(LANES, USUAL_SLOPE), np.zeros(LANES)
    for _ in range(ROUNDS):
        figures = evaluate(problem.objective, problem.suns, problem.load, designs)
        for lane in range(LANES):
            lcoe = figures[EQUIPMENT, lane] + price * figures[FUEL, lane]
            if lane < contenders and figures[BREACH, lane] <= 0 and lcoe < best_lcoe:
                for row in (PV, BATTERY, DIESEL):
                    best[row] = designs[row, lane]
                best_lcoe, best_fuel, best_lane = lcoe, figures[FUEL, lane], lane
            if abs(steps[lane]) > 1e-3:  # a shorter step would measure rounding
                slopes[lane] = min((figures[EXCESS, lane] - excess[lane]) / steps[lane], -0.1)
                gains[lane] = (lcoe - lcoes[lane]) / steps[lane]
            excess[lane], lcoes[lane] = figures[EXCESS, lane], lcoe
            steps[lane] = min(max((AIM - excess[lane]) / slopes[lane], -LONGEST_STEP), LONGEST_STEP)
            designs[PV, lane] *= np.exp(steps[lane])
    for lane in range(LANES):
        lcoes[lane] += gains[lane] * steps[lane]
    return Found(best, best_lcoe, best_fuel), best_lane, lcoes, gains


@subroutine
def follow_limit_with_generator(problem: Problem, price: float, like: Floats) -> Found:
    """The optimum near `like`, under a rule that starts the generator only when it is needed.

    The LCOE is infinite where the limit does not bind, or the optimum lies further off.
    """
    designs = np.empty((SIZES, LANES), dtype=np.float32)
    batteries, last = len(NEAR_BATTERIES), LANES - 1
    for _ in range(RECENTRINGS):
        middle_kw = max(like[DIESEL], SMALLEST_NEAR_KW)
        for lane in range(LANES):
            stored = NEAR_BATTERIES[lane % batteries] if lane < last else 1.0
            diesel_kw = middle_kw * NEAR_GENERATORS[lane // batteries] if lane < last else 0.0
            spared = np.exp(SPARED_PER_KW * (diesel_kw - like[DIESEL]))
            designs[PV, lane] = like[PV] / (spared * np.sqrt(stored))
            designs[BATTERY, lane], designs[DIESEL, lane] = like[BATTERY] * stored, diesel_kw
            designs[INVERTER, lane] = like[INVERTER]
        best, lane, on_limit, gains = _to_limit(problem, price, designs, LANES, like)
        like = best.design
        if best.lcoe == np.inf or gains[lane] < 0:
            break
        is_first_guess = lane == last and middle_kw == SMALLEST_NEAR_KW
        if is_first_guess or best.lcoe > on_limit[last // 2] * (1 - SETTLED):
            return best
    return Found(like, np.inf, 0.0)


@kernel
def follow_limit(problem: Problem, price: float, like: Floats, may_burn: bool) -> Found:
    """The optimum near the design `like`, which has no generator. Some lanes try one.

    Where a swarm has to decide, the LCOE is infinite and the design is where it should start.
    """
    plain = len(BATTERY_FACTORS)
    designs = np.empty((SIZES, LANES), dtype=np.float32)
    for lane in range(LANES):
        for row in range(SIZES):
            designs[row, lane] = like[row]
        if lane < plain:
            designs[BATTERY, lane] *= BATTERY_FACTORS[lane]
            designs[PV, lane] /= BATTERY_FACTORS[lane]
        elif may_burn:
            designs[DIESEL, lane] = GENERATORS[lane - plain]
            designs[BATTERY, lane] *= LEFT_BY_GENERATORS[lane - plain]
            designs[PV, lane] *= LEFT_BY_GENERATORS[lane - plain]

    best, best_lane, on_limit, gains = _to_limit(problem, price, designs, plain, like)

    # The cheapest must lie among the batteries tried, where more PV costs more, and be unrivalled.
    is_sure = 0 < best_lane < plain - 1 and gains[best_lane] >= 0
    hopeful, least = best_lane, best.lcoe
    for lane in range(LANES if may_burn else plain):
        is_sure &= on_limit[lane] > best.lcoe * (1 - UNSETTLED if lane < plain else 1 + RIVALLING)
        if on_limit[lane] < least:
            hopeful, least = lane, on_limit[lane]
    if is_sure:
        return best
    for row in (PV, BATTERY, DIESEL):
        best.design[row] = designs[row, hopeful]
    return Found(best.design, np.inf, 0.0)
