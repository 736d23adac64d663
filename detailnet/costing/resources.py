"""What wind, distance and terrain do to costs, by OnSSET's rules (Mentis et al. 2017)."""

import numpy as np
import pandas as pd

from detailnet.core.arrays import Floats
from detailnet.scenario.costs import DieselMinigridCosts

DIESEL_KWH_PER_L = 9.9445485

# A 600 kW turbine on a 55 m tower, at 1 to 25 m/s.
_TURBINE_KW = np.array(
    [0] * 4 + [30, 77, 135, 208, 287, 371, 450, 514, 558, 582, 594, 598] + [600] * 9
)
_AVAILABILITY, _WIND_EFFICIENCY = 0.97, 0.85

# Each factor's weight, and the upper bounds of its classes 5 to 2.
_TERRAIN_CLASSES = {
    "road_km": (0.15, (5, 10, 25, 50)),
    "substation_km": (0.2, (0.5, 1, 5, 10)),
    "elevation_m": (0.15, (500, 1000, 2000, 3000)),
    "slope_deg": (0.3, (10, 20, 30, 40)),
}
_LAND_COVER_WEIGHT = 0.2
_MODIS_CLASSES = dict(enumerate((1, 3, 4, 3, 4, 3, 2, 5, 2, 5, 5, 1, 3, 3, 5, 3, 5)))


def wind_capacity_factor(speed_at_80_m: Floats) -> Floats:
    """Mean output over rated output, for Rayleigh-distributed wind of this mean speed. [-]"""
    mean = np.where(speed_at_80_m > 0, speed_at_80_m, np.nan)[:, None]
    shear = (0.37 - 0.088 * np.log(mean)) / (1 - 0.088 * np.log(8))
    at_hub = mean * (55 / 80) ** shear
    speed = np.arange(1, 26)
    density = np.pi / 2 * speed / at_hub**2 * np.exp(-np.pi / 4 * (speed / at_hub) ** 2)
    return np.nan_to_num(density @ _TURBINE_KW / _TURBINE_KW[-1] * _AVAILABILITY * _WIND_EFFICIENCY)


def delivered_price_per_l(
    town_price_per_l: Floats, travel_hours: Floats, costs: DieselMinigridCosts
) -> Floats:
    """Diesel's price with what the truck burns there and back. [currency/l]"""
    burnt_l = 2 * costs.truck_l_per_hour * np.nan_to_num(travel_hours)
    return town_price_per_l * (1 + burnt_l / costs.truck_load_l)


def terrain_penalty(table: pd.DataFrame) -> Floats:
    """The factor on a straight line's length: ``1 + (exp(0.85 (c - 1)) - 1) / 100``. [-]

    c is the weighted mean, over the factors that are known, of classes from 5 (easy) to 1. So the
    penalty grows as the terrain gets easier: this is OnSSET's rule, kept so that answers agree.
    With no factor known there is no penalty.
    """
    classes = [
        (weight, 5 - np.searchsorted(bounds, table[name]) + 0 * table[name].to_numpy(float))
        for name, (weight, bounds) in _TERRAIN_CLASSES.items()
        if name in table
    ]
    if "land_cover_modis" in table:
        cover = table["land_cover_modis"].round().map(_MODIS_CLASSES)
        classes.append((_LAND_COVER_WEIGHT, cover.to_numpy(float)))
    total, weights = np.zeros((2, len(table)))
    for weight, values in classes:
        total += weight * np.nan_to_num(values)
        weights += weight * ~np.isnan(values)
    mean_class = np.divide(total, weights, out=np.ones(len(table)), where=weights > 0)
    return 1 + np.expm1(0.85 * (mean_class - 1)) / 100
