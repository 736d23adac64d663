"""From a like site's optimum without a generator to this site's, along the limit on unmet load.

Such an optimum lies on that limit. Each lane takes one battery and finds by the secant method the
PV that just keeps it, which takes a sixth of a swarm's simulations. Some lanes try a generator.
"""

import numpy as np

from detailnet.core.arrays import Floats
from detailnet.core.jit.decorators import kernel
from detailnet.core.jit.simd import LANES
from detailnet.minigrid.dispatch import BATTERY, DIESEL, PV, SIZES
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


@kernel
def follow_limit(problem: Problem, price: float, like: Floats, may_burn: bool) -> Found:
    """The optimum near the design `like`.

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

    best, best_lcoe, best_lane = like.copy(), np.inf, 0
    excess, lcoes, steps = np.zeros(LANES), np.zeros(LANES), np.zeros(LANES)
    slopes, gains = np.full(LANES, USUAL_SLOPE), np.zeros(LANES)
    for _ in range(ROUNDS):
        figures = evaluate(problem.objective, problem.suns, problem.load, designs)
        for lane in range(LANES):
            lcoe = figures[EQUIPMENT, lane] + price * figures[FUEL, lane]
            if lane < plain and figures[BREACH, lane] <= 0 and lcoe < best_lcoe:
                best[PV], best[BATTERY] = designs[PV, lane], designs[BATTERY, lane]
                best_lcoe, best_lane = lcoe, lane
            if abs(steps[lane]) > 1e-3:  # a shorter step would measure rounding
                slopes[lane] = min((figures[EXCESS, lane] - excess[lane]) / steps[lane], -0.1)
                gains[lane] = (lcoe - lcoes[lane]) / steps[lane]
            excess[lane], lcoes[lane] = figures[EXCESS, lane], lcoe
            steps[lane] = min(max((AIM - excess[lane]) / slopes[lane], -LONGEST_STEP), LONGEST_STEP)
            designs[PV, lane] *= np.exp(steps[lane])

    # The cheapest must lie among the batteries tried, where more PV costs more, and be unrivalled.
    is_sure = 0 < best_lane < plain - 1 and gains[best_lane] >= 0
    hopeful, least = best_lane, best_lcoe
    for lane in range(LANES if may_burn else plain):
        on_limit = lcoes[lane] + gains[lane] * steps[lane]
        is_sure &= on_limit > best_lcoe * (1 - UNSETTLED if lane < plain else 1 + RIVALLING)
        if on_limit < least:
            hopeful, least = lane, on_limit
    if is_sure:
        return Found(best, best_lcoe, 0.0)
    for row in (PV, BATTERY, DIESEL):
        best[row] = designs[row, hopeful]
    return Found(best, np.inf, 0.0)
