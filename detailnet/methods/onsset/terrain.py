"""What terrain does to a straight line's price, by OnSSET's rules (Mentis et al. 2017)."""

import numpy as np
import pandas as pd

from detailnet.core.arrays import Floats

# Each factor's weight, and the upper bounds of its classes 5 to 2.
_TERRAIN_CLASSES = {
    "road_km": (0.15, (5, 10, 25, 50)),
    "substation_km": (0.2, (0.5, 1, 5, 10)),
    "elevation_m": (0.15, (500, 1000, 2000, 3000)),
    "slope_deg": (0.3, (10, 20, 30, 40)),
}
_LAND_COVER_WEIGHT = 0.2
_MODIS_CLASSES = dict(enumerate((1, 3, 4, 3, 4, 3, 2, 5, 2, 5, 5, 1, 3, 3, 5, 3, 5)))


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
