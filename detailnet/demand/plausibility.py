"""Checks on figures that follow from several inputs, where a slip of unit shows."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from detailnet.core.arrays import Floats
from detailnet.errors import InputError, first_few, warn_data

# A few odd hamlets are normal in a national table; a slip of unit touches many people.
NOTICED_SHARE = 0.05
REFUSED_SHARE = 0.5


class DemandRange(NamedTuple):
    """A derived figure's usual and possible ranges, and what to check where it is low or high."""

    unit: str
    usual: tuple[float, float]
    possible: tuple[float, float]
    if_low: str
    if_high: str


DENSITY = DemandRange(
    "people per km2",
    (1, 100_000),
    (0.01, 5_000_000),
    "area_km2 may be in m2 or hectares, or the population in thousands",
    "check that area_km2 is in km2, and that the population is not a density or a wider area's",
)
HOUSEHOLD_SIZE = DemandRange(
    "people a household",
    (1, 20),
    (0.1, 1000),
    "check the columns households and population, which may be swapped",
    "check the columns households and population",
)
USE = DemandRange(
    "kWh a person and year",
    (0.5, 5000),
    (0, 100_000),
    "check that demand is in kWh a year, not in MWh or for a day or a month",
    "check that demand is in kWh, not Wh, and that a settlement's total is not read as a person's",
)
_PROJECTION = (
    "check plan.start_year, demand.projection_year and demand.projected_population, and any "
    "column final_population or population_growth"
)
GROWTH = DemandRange("% of growth a year", (-5, 10), (-50, 100), _PROJECTION, _PROJECTION)


def check_derived(values: Floats, limits: DemandRange, people: Floats, ids: pd.Series) -> None:
    """Warn where many people have an unusual figure, and refuse where most have an impossible one.

    `values`, `people` and `ids` are by settlement. NaN is not checked.
    """
    checked = people[~np.isnan(values)].sum()
    for (low, high), share in ((limits.possible, REFUSED_SHARE), (limits.usual, NOTICED_SHARE)):
        for outside, remedy in ((values < low, limits.if_low), (values > high, limits.if_high)):
            outside &= people > 0
            if not people[outside].sum() > share * checked:
                continue
            typical = float(f"{np.median(values[outside]):.3g}")
            message = (
                f"{outside.sum():,} settlements ({first_few(ids[outside])}) come to about "
                f"{typical:,g} {limits.unit}, where {limits.usual[0]:,} to {limits.usual[1]:,} "
                f"is usual; {remedy}"
            )
            if share == REFUSED_SHARE:
                raise InputError(message)
            warn_data(message)
