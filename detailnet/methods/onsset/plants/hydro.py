"""A hydropower mini-grid, fed by a line from a site that settlements share."""

from typing import Annotated

import numpy as np
import pandas as pd

from detailnet.core.arrays import Bools, Floats
from detailnet.methods.onsset.plants import Conditions, FirmPlant, Operation
from detailnet.scenario.section import Life, NonNegative, PositiveShare, Upkeep, Usual


class HydroMinigrid(FirmPlant):
    """A hydropower mini-grid."""

    item = "Hydropower plant"

    price_per_kw: NonNegative = 3000
    life_years: Life = 30
    upkeep_share: Upkeep = 0.03
    capacity_factor: PositiveShare = 0.5
    max_distance_km: Annotated[NonNegative, Usual(0.1, 50)] = 5
    """The furthest that a settlement may be from its site."""

    def operate(self, conditions: Conditions) -> Operation:
        distance_km = conditions.variables.read("hydro_km")
        return Operation(
            self.capacity_factor,
            available=distance_km <= self.max_distance_km,
            source_m=1000 * np.nan_to_num(distance_km),
        )


def within_site_capacity(
    site: Floats, site_kw: Floats, needed_kw: Floats, wanted: Bools, rank: Floats
) -> Bools:
    """Share out each hydropower site among the settlements that want it, lowest `rank` first."""
    fits_alone = needed_kw <= site_kw
    order = np.argsort(rank, kind="stable")
    claims = pd.Series(np.where(wanted & fits_alone, needed_kw, 0)[order], index=order)
    taken_kw = claims.groupby(site[order], dropna=False).cumsum().sort_index().to_numpy()
    return fits_alone & (~wanted | (taken_kw <= site_kw))
