"""Network Planner's curves of a multiplier or a count against population."""

import numpy as np
from scipy.special import expit

from detailnet.core.arrays import Floats
from detailnet.scenario.network_planner import CurveType, Points

_MARGIN = 0.01  # keeps the extreme points inside the logistic's asymptotes
_PADDING = 100.0 * np.arange(1, 11)


def fitted_curve(points: Points, kind: CurveType, population: Floats) -> Floats:
    """Fit a curve to (population, value) points and read it at each population.

    ZeroLogistic is ``L + (U - L) / (1 + exp(a + b x))``, with U and L just beyond the extreme
    values, and a and b from least squares on ``ln((U - y) / (y - L))``. From the last point on,
    ZeroLogisticLinear follows the line through the two largest populations and values.
    ZeroLinear is the least-squares line. All are 0 where nobody lives, and none need pass
    through its points.
    """
    x, y = np.array(sorted(points), dtype=float).T
    if kind == "ZeroLinear":
        return np.where(population > 0, _line(x, y, population), 0.0)
    if len(x) < 3:  # too few to fix a logistic, so level ground is added on both sides
        x = np.r_[x[0] - _PADDING[::-1], x, x[-1] + _PADDING]
        y = np.pad(y, len(_PADDING), mode="edge")
    upper, lower = y.max() + _MARGIN, y.min() - _MARGIN
    exponent = _line(x, np.log((upper - y) / (y - lower)), population)
    values = lower + (upper - lower) * expit(-exponent)
    if kind == "ZeroLogisticLinear":
        values = np.where(population < x[-1], values, _line(x[-2:], np.sort(y)[-2:], population))
    return np.where(population > 0, values, 0.0)


def _line(x: Floats, y: Floats, at: Floats) -> Floats:
    return np.polyval(np.polyfit(x, y, min(1, len(x) - 1)), at)
