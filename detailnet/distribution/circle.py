"""The light model's network: customers spread evenly over a circle (Korkovelos et al. 2019)."""

from typing import NamedTuple

import numpy as np

from detailnet.core.arrays import Floats
from detailnet.scenario.distribution import DistributionSettings

POWER_FACTOR = 0.9
# Load times length that an LV line carries between transformers before MV is needed.
MAX_LV_KW_M = 9643


class CircleNetwork(NamedTuple):
    """Quantities for each settlement."""

    transformers: Floats
    lv_m: Floats
    mv_m: Floats


def count_transformers(
    connections: Floats, area_km2: Floats, peak_kw: Floats, settings: DistributionSettings
) -> Floats:
    """The fewest transformers that keep the limits on load, connections and area served. [-]"""
    by_load = peak_kw / POWER_FACTOR / settings.transformer_kva
    by_connections = connections / settings.max_connections_per_transformer
    by_area = area_km2 / (np.pi * (settings.max_lv_radius_m / 1000) ** 2)
    needed = np.ceil(np.maximum(np.maximum(by_load, by_connections), by_area))
    return np.where(connections > 0, needed, 0.0)


def circle_network(
    connections: Floats, area_km2: Floats, peak_kw: Floats, settings: DistributionSettings
) -> CircleNetwork:
    """Transformers and line lengths from a settlement's size alone.

    With n connections, area A, radius R and T transformers, LV is ``2 sqrt(A n / pi)``. The
    transformers are joined by ``2/3 R T`` more of LV where the load allows, else by
    ``2 sqrt(A T / pi)`` of MV.
    """
    transformers = count_transformers(connections, area_km2, peak_kw, settings)
    radius_m = 1000 * np.sqrt(area_km2 / np.pi)
    spoke_m = 2 / 3 * radius_m
    lv_suffices = spoke_m * peak_kw < MAX_LV_KW_M * transformers
    lv_m = 2 * radius_m * np.sqrt(connections) + np.where(lv_suffices, spoke_m * transformers, 0)
    mv_m = np.where(lv_suffices, 0, 2 * radius_m * np.sqrt(transformers))
    return CircleNetwork(transformers, lv_m, mv_m)
