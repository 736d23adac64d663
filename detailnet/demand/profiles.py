"""Hourly load shapes of households and other customers, and a site's load from their counts."""

import numpy as np

from detailnet.core.arrays import Floats
from detailnet.errors import InputError
from detailnet.scenario.load import LoadSettings

TIER_KWH = (38.7, 219.0, 803.0, 2117.0, 2993.0)
"""A household's yearly use in tiers 1 to 5, as in OnSSET."""
CLASS_KWH = {"school": 1500.0, "clinic": 4000.0, "mill": 4500.0, "pump": 3500.0, "shop": 600.0}
"""One customer's yearly use."""

_DAYS = 365
_FROM_HOUR = (0, 4, 5, 6, 16, 17, 18, 19, 20, 21, 22, 23)
# OnSSET's per cent of the day's energy in each hour, from each of the hours above to the next.
_TIER_DAYS = {
    1: (0.00, 1.26, 3.14, 3.77, 4.40, 6.29, 10.06, 12.58, 11.01, 7.86, 4.40, 1.26),
    2: (1.02, 1.94, 3.48, 4.09, 4.60, 5.62, 8.18, 10.22, 8.95, 6.39, 3.83, 1.79),
    3: (1.33, 1.91, 3.46, 4.43, 4.88, 5.32, 7.09, 8.87, 7.76, 5.54, 3.55, 1.99),
    4: (1.72, 2.58, 3.86, 4.29, 4.72, 5.15, 6.87, 8.58, 7.51, 5.36, 3.43, 2.15),
    5: (2.10, 2.73, 3.78, 4.20, 4.62, 5.04, 6.72, 8.40, 7.35, 5.25, 3.36, 2.31),
}
# The mean day at the El Espino mini-grid, Bolivia, from January 2016 to July 2017: each hour's
# power over the mean, for all its customers (the repository Slbalderrama/Phd_Thesis_Repository).
_METERED_DAY = (
    *(1.08, 1.00, 0.96, 0.92, 0.89, 0.85, 0.76, 0.70, 0.71, 0.72, 0.74, 0.76),
    *(0.79, 0.82, 0.84, 0.84, 0.83, 0.89, 1.25, 1.63, 1.70, 1.64, 1.45, 1.23),
)
# Assumed working days: power relative to the peak, from each hour to the next one listed.
_CLASS_DAYS = {
    "shop": {0: 0.15, 7: 0.5, 10: 0.65, 18: 1.0, 21: 0.5, 22: 0.15},
    "mill": {0: 0.0, 7: 0.4, 9: 1.0, 13: 0.6, 14: 0.9, 17: 0.5, 19: 0.0},
    "pump": {0: 0.0, 7: 0.5, 9: 1.0, 15: 0.5, 18: 0.0},
    "school": {0: 0.1, 7: 0.5, 8: 1.0, 16: 0.5, 18: 0.35, 21: 0.1},
    "clinic": {0: 0.45, 7: 0.7, 8: 1.0, 17: 0.8, 22: 0.45},
}
_PRODUCTIVE_MIX = {"shop": 0.3, "mill": 0.3, "pump": 0.2, "school": 0.1, "clinic": 0.1}


def tier_shape(tier: int) -> Floats:
    """The share of a household's yearly energy in each of 8,760 local hours. [-]

    Every day is OnSSET's load curve for the tier, 1 to 5.
    """
    if tier not in _TIER_DAYS:
        raise InputError(f"there is no tier {tier}; tiers are 1 to 5")
    return _year_of(dict(zip(_FROM_HOUR, _TIER_DAYS[tier], strict=True)))


def metered_shape() -> Floats:
    """The share of a real village's yearly energy in each of 8,760 local hours. [-]"""
    return _year_of(dict(enumerate(_METERED_DAY)))


def class_shape(name: str) -> Floats:
    """The share of a customer's yearly energy in each of 8,760 local hours. [-]

    `name` is shop, mill, pump, school, clinic, or "productive" for a daytime mix of them.
    """
    if name == "productive":
        return np.sum([share * class_shape(part) for part, share in _PRODUCTIVE_MIX.items()], 0)
    if name not in _CLASS_DAYS:
        raise InputError(f"there is no class {name!r}; use {', '.join(_CLASS_DAYS)} or productive")
    return _year_of(_CLASS_DAYS[name])


def class_load(settings: LoadSettings, seed: int = 0) -> Floats:
    """A site's load in each of 8,760 local hours, from its customers. [kW]

    The year's energy is ``sum(count * yearly kWh) * (1 + growth_rate) ** growth_years``.
    Daily and seasonal variation move energy between days and leave that total as it is.
    """
    if not any(settings.customers.values()):
        raise InputError("load.customers is empty; give counts such as { tier2 = 180, shop = 12 }")
    load_kw = np.zeros(_DAYS * 24)
    for name, count in sorted(settings.customers.items()):
        shape, usual_kwh = _shape_and_kwh(name)
        load_kw += count * settings.yearly_kwh.get(name, usual_kwh) * shape
    growth = (1 + settings.growth_rate) ** settings.growth_years
    return load_kw * growth * np.repeat(_day_factors(settings, seed), 24)


def _shape_and_kwh(name: str) -> tuple[Floats, float]:
    if name in CLASS_KWH:
        return class_shape(name), CLASS_KWH[name]
    tier = int(name.removeprefix("tier"))
    return tier_shape(tier), TIER_KWH[tier - 1]


def _day_factors(settings: LoadSettings, seed: int) -> Floats:
    """Each day's energy over the mean day's: a yearly cosine times lognormal noise."""
    from_peak = (np.arange(_DAYS) + 0.5) / _DAYS - (settings.peak_month - 0.5) / 12
    season = 1 + settings.seasonal_variation * np.cos(2 * np.pi * from_peak)
    sigma = np.sqrt(np.log1p(settings.daily_variation**2))
    factors = season * np.random.default_rng(seed).lognormal(0, sigma, _DAYS)
    return factors / factors.mean()


def _year_of(level_from_hour: dict[int, float]) -> Floats:
    day = np.repeat(list(level_from_hour.values()), np.diff([*level_from_hour, 24]))
    return np.tile(day / day.sum() / _DAYS, _DAYS)
