"""The Benin model's optional input columns, and what it assumes without them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from detailnet.core.arrays import Floats
from detailnet.core.variables import Variables
from detailnet.errors import warn_data

UNKNOWN_KM = 999.0


class _Input(NamedTuple):
    layers: tuple[str, ...]  # columns from GIS layers that stand in for it; the least counts
    absent: float
    empty: float
    effect: str  # of an empty cell


_INPUTS = {
    "num_buildings": _Input(("buildings",), np.nan, np.nan, "no businesses"),
    "mean_rwi": _Input(("wealth",), 0, np.nan, "tier 3"),
    "has_nightlight": _Input(("night_lights",), 0, 0, "unlit"),
    "num_health_facilities": _Input(("clinics",), 0, 0, "none"),
    "num_education_facilities": _Input(("schools",), 0, 0, "none"),
    "dist_nearest_hub_km": _Input((), 30, 30, "30 km"),
    "dist_lake_river_km": _Input(("water_km",), 99, np.nan, "no irrigation"),
    "dist_main_road_km": _Input(("road_km",), 0, UNKNOWN_KM, "far from any road"),
    # MV line can be tapped as a substation can, without building one.
    "dist_to_substations": _Input(("substation_km", "mv_km"), UNKNOWN_KM, UNKNOWN_KM, "999 km"),
    "distance_to_existing_transmission_lines": _Input(("hv_km",), UNKNOWN_KM, UNKNOWN_KM, "999 km"),
}


def read_input(table: pd.DataFrame, variables: Variables, name: str) -> Floats:
    """One input by the model's own name, else from the GIS layers, else as the model assumes."""
    layers, absent, empty, effect = _INPUTS[name]
    if name not in table:
        values = np.full(len(table), np.nan)
        for layer in (layer for layer in layers if layer in table):
            values = np.fmin(values, table[layer].to_numpy(dtype=float, na_value=np.nan))
        return np.where(np.isnan(values), absent, values)
    values = variables.read(name, bounds={"minimum": 0} if name.startswith("num_") else None)
    if missing := int(np.isnan(values).sum()):
        warn_data(
            f"{name} is empty for {missing} settlements, which Benin's model takes as {effect}"
        )
    if name.startswith("dist") and (negative := int((values < 0).sum())):
        warn_data(f"{name} is negative for {negative} settlements, and was taken as 0")
        values = np.maximum(values, 0)
    return np.where(np.isnan(values), empty, values)
