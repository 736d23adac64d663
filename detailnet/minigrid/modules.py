"""The sizes in which a plant's parts are bought, and the inverter that its peak calls for."""

import numpy as np
from numpy.typing import ArrayLike

from detailnet.core.arrays import Floats
from detailnet.scenario.minigrid import MinigridSettings

USUAL_PV_KW, USUAL_BATTERY_KWH, USUAL_INVERTER_KW = 0.55, 2.4, 3.0
USUAL_GENERATORS_KW = (
    *(3, 5, 8, 10, 12, 16, 20, 25, 32, 40, 50, 64, 80, 100, 120, 160, 200, 250, 320, 400),
    *(500, 640, 800, 1000),
)
_NEARLY_WHOLE = 1e-6


def module_sizes(settings: MinigridSettings) -> Floats:
    """One for each of `SIZE_COLUMNS`. The generator has none, and gets 1."""
    return np.array(
        [
            settings.pv_module_kw or USUAL_PV_KW,
            settings.battery_module_kwh or USUAL_BATTERY_KWH,
            1.0,
            settings.inverter_module_kw or USUAL_INVERTER_KW,
        ]
    )


def generators_kw(settings: MinigridSettings) -> Floats:
    """The generators on offer, from the smallest."""
    return np.unique(np.array(settings.diesel_sizes_kw or USUAL_GENERATORS_KW, dtype=float))


def rounded_up(quantity: ArrayLike, step: ArrayLike = 1.0) -> Floats:
    """The next whole number of steps."""
    return np.asarray(np.ceil(np.divide(quantity, step) - _NEARLY_WHOLE) * step + 0.0)


def generator_for(diesel_kw: Floats, settings: MinigridSettings) -> Floats:
    """The next size on offer, or several of the largest. 0 stays 0."""
    sizes = np.r_[0, generators_kw(settings)]
    place = np.minimum(np.searchsorted(sizes, diesel_kw - _NEARLY_WHOLE), len(sizes) - 1)
    return np.where(diesel_kw > sizes[-1], rounded_up(diesel_kw, sizes[-1]), sizes[place])


def rating_for_peak_kw(peak_kw: Floats, power_factor: float, settings: MinigridSettings) -> Floats:
    """What a plant must be rated at: inverters are limited by kVA, and loads start in jumps."""
    return peak_kw / power_factor * (1 + settings.peak_margin_share)


def inverter_for(
    rating_kw: Floats, hourly_peak_kw: Floats, diesel_kw: Floats, settings: MinigridSettings
) -> Floats:
    """The inverter carries every hour's mean alone, and the rating with a parallel generator."""
    return np.maximum(hourly_peak_kw, rating_kw - (diesel_kw if settings.parallel_generator else 0))
