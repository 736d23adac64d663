"""Who is urban, and how many people there will be."""

import numpy as np

from detailnet.core.arrays import Bools, Floats
from detailnet.scenario.demand import DemandSettings

URBAN_PEOPLE = 50_000
URBAN_PEOPLE_PER_KM2 = 1_500
SHARE_TOLERANCE = 0.01


def classify_urban(population: Floats, area_km2: Floats, urban_share: float | None) -> Bools:
    """Mark the settlements above f x 50,000 people and f x 1,500 people per km2.

    Without a stated share f is 1. With one, f moves in steps of 10%, as in OnSSET, until the
    share is within 0.01; where no step lands that near, the f that comes nearest is taken.
    """
    density = population / np.maximum(area_km2, 1e-9)
    highest_f = np.minimum(population / URBAN_PEOPLE, density / URBAN_PEOPLE_PER_KM2)
    if urban_share is None:
        return highest_f > 1
    order = np.argsort(-highest_f)
    falling = highest_f[order]
    shares = np.r_[0, np.cumsum(population[order])] / population.sum()

    def share_at(f: Floats | float) -> Floats:
        return shares[np.searchsorted(-falling, -np.asarray(f), side="left")]

    f = 1.0
    for _ in range(200):
        excess = share_at(f) - urban_share
        if abs(excess) <= SHARE_TOLERANCE:
            return highest_f > f
        f *= 1.1 if excess > 0 else 0.9
    choices = np.r_[falling, 0]
    return highest_f > choices[np.argmin(np.abs(share_at(choices) - urban_share))]


def yearly_growth(
    population: Floats, urban: Bools, settings: DemandSettings, years_to_projection: int
) -> Floats:
    """Each settlement's constant growth rate. [1/year]

    Given a projection, urban and other settlements each grow at the rate that meets it.
    """
    if settings.projected_population is None and settings.projected_urban_share is None:
        return np.full(len(population), settings.population_growth)
    total, in_towns = population.sum(), population[urban].sum()
    projected = settings.projected_population or (
        total * (1 + settings.population_growth) ** years_to_projection
    )
    factor = np.full(len(population), projected / total)
    if settings.projected_urban_share is not None and urban.any() and in_towns < total:
        share = settings.projected_urban_share
        factor = projected * np.where(urban, share / in_towns, (1 - share) / (total - in_towns))
    return np.asarray(factor ** (1 / years_to_projection) - 1)
