"""A wind mini-grid, by OnSSET's rules (Mentis et al. 2017)."""

import numpy as np

from detailnet.core.arrays import Floats
from detailnet.methods.onsset.plants import Conditions, Operation, YearlyPlant
from detailnet.scenario.section import Life, NonNegative, Upkeep

MIN_CAPACITY_FACTOR = 0.1
# A 600 kW turbine on a 55 m tower, at 1 to 25 m/s.
_TURBINE_KW = np.array(
    [0] * 4 + [30, 77, 135, 208, 287, 371, 450, 514, 558, 582, 594, 598] + [600] * 9
)
_AVAILABILITY, _EFFICIENCY = 0.97, 0.85


class WindMinigrid(YearlyPlant):
    """A wind mini-grid."""

    item = "Wind plant"

    price_per_kw: NonNegative = 3750
    life_years: Life = 20
    upkeep_share: Upkeep = 0.02

    def operate(self, conditions: Conditions) -> Operation:
        variables = conditions.variables
        factor = variables.take(
            "wind_capacity_factor",
            wind_capacity_factor(variables.read("wind_speed_m_s")),
            "",
            "Mean over rated output.",
            bounds={"maximum": 1},
        )
        return Operation(np.where(factor > MIN_CAPACITY_FACTOR, factor, np.nan))


def wind_capacity_factor(speed_at_80_m: Floats) -> Floats:
    """Mean output over rated output, for Rayleigh-distributed wind of this mean speed. [-]"""
    factor, windy = np.zeros(len(speed_at_80_m)), speed_at_80_m > 0
    mean = speed_at_80_m[windy, None]
    shear = (0.37 - 0.088 * np.log(mean)) / (1 - 0.088 * np.log(8))
    at_hub = mean * (55 / 80) ** shear
    speed = np.arange(1, 26)
    density = np.pi / 2 * speed / at_hub**2 * np.exp(-np.pi / 4 * (speed / at_hub) ** 2)
    factor[windy] = density @ _TURBINE_KW / _TURBINE_KW[-1] * _AVAILABILITY * _EFFICIENCY
    return factor
