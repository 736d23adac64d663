"""Who has power at the start (Korkovelos et al. 2019)."""

import numpy as np
import pandas as pd

from detailnet.core.arrays import Bools, Floats
from detailnet.scenario.demand import DemandSettings

MIN_PEOPLE = 50
# The first of these distances that is known says how near a lit settlement must be.
NEAR_KM = {"transformer_km": 2.0, "mv_km": 2.0, "hv_km": 5.0}
BAND_KM = 0.1
FURTHEST_KM = 5.0
RATE_TOLERANCE = 0.01


def served_at_start(
    table: pd.DataFrame, urban: Bools, settings: DemandSettings
) -> tuple[Bools, Floats]:
    """Which settlements are on the grid, and how many people in each have power.

    Settlements of over 50 people that are lit at night and near the grid have power, for their
    lit population. Where access rates are stated, that is scaled to them, and unlit settlements
    are added outward from the grid, as far as 5 km, while the total falls short.

    `table` has `population` and, where known, `night_lights`, `lit_population` and the distances
    of `NEAR_KM`.
    """
    population = table["population"].to_numpy(float)
    measure = next((name for name in NEAR_KM if name in table), None)
    targets = _people_to_serve(population, urban, settings)
    if measure is None or targets == (0, 0):
        return np.zeros(len(table), dtype=bool), np.zeros(len(table))
    distance_km = table[measure].to_numpy(float)
    is_lit = np.asarray(table.get("night_lights", 0) > 0)
    sizeable = population > MIN_PEOPLE
    on_grid = is_lit & sizeable & (distance_km < NEAR_KM[measure])
    lit = table.get("lit_population", table["population"]).fillna(table["population"])
    served = np.where(on_grid, lit, 0.0)

    if targets is None:
        return on_grid, np.minimum(served, population)
    for members, target in zip((urban, ~urban), targets, strict=True):
        if (found := served[members].sum()) > 0:
            served[members] *= target / found
    served = np.minimum(served, population)

    target = sum(targets)
    if target - served.sum() > RATE_TOLERANCE * population.sum():
        unserved = np.where(sizeable & (distance_km < FURTHEST_KM), population - served, 0)
        served += _nearest_bands(unserved, distance_km, target - served.sum())
    return on_grid | (served > 0), served


def stated_access_rate(population: Floats, urban: Bools, settings: DemandSettings) -> float | None:
    """The share of all people that the settings say have power, if they say."""
    targets = _people_to_serve(population, urban, settings)
    return None if targets is None else sum(targets) / float(population.sum())


def _people_to_serve(
    population: Floats, urban: Bools, settings: DemandSettings
) -> tuple[float, float] | None:
    """Urban and other people with power. The overall rate wins where the three disagree."""
    overall = settings.access_rate
    rates = np.array([settings.urban_access_rate, settings.rural_access_rate], dtype=float)
    unknown = np.isnan(rates)
    if overall is None and unknown.all():
        return None
    people = np.array([population[urban].sum(), population[~urban].sum()])
    served = np.nan_to_num(rates) * people
    if overall is not None:
        wanted = overall * people.sum()
        if (rest := people[unknown].sum()) > 0:
            served[unknown] = people[unknown] * max(wanted - served.sum(), 0) / rest
        if served.sum() > 0:
            served *= wanted / served.sum()
    return float(served[0]), float(served[1])


def _nearest_bands(unserved: Floats, distance_km: Floats, wanted: float) -> Floats:
    """Take people band by band from the grid, and of the last band only the part wanted."""
    band = np.where(unserved > 0, distance_km / BAND_KM, 0).astype(int)
    in_band = np.bincount(band, unserved)
    left = wanted - (np.cumsum(in_band) - in_band)
    return unserved * np.clip(left / np.maximum(in_band, 1e-12), 0, 1)[band]
