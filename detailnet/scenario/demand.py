"""The `[demand]` section."""

from typing import Annotated, Literal

from detailnet.scenario.plan import Year
from detailnet.scenario.section import (
    HOUSEHOLD_KWH,
    Growth,
    HouseholdSize,
    Positive,
    Read,
    Section,
    Share,
    Usual,
)
from detailnet.technologies import METHODS, Method

ANY_MODEL = Read(methods=METHODS)
COUNTS_PEOPLE = Read(methods=METHODS, stages="settlements")
ACCESS = Read(stages=("demand", "choice"))


Tier = Literal[1, 2, 3, 4, 5, "wealth", "custom"]


class DemandSettings(Section):
    """People, and the electricity that they will use."""

    read = Read(methods="onsset", stages="demand")

    model: Annotated[Method | None, ANY_MODEL] = None
    """The demand model. That of `plan.method` if unset."""
    tier: Tier | None = None
    """1 to 5, "wealth" (by quintile) or "custom" (the table's column). If unset, "wealth" or 3."""
    urban_tier: Tier | None = None
    """The same for urban settlements. `tier` if unset."""
    household_kwh: Annotated[Positive | None, HOUSEHOLD_KWH] = None
    """A household's yearly use, in place of its tier's."""
    productive: bool = True
    """Add the table's health, education, farm and commercial demand."""
    household_size: Annotated[HouseholdSize, COUNTS_PEOPLE] = 5.2
    """People in a household."""
    urban_household_size: Annotated[HouseholdSize | None, ANY_MODEL] = None
    """The same in urban settlements. `household_size` if unset."""
    buildings_per_household: Annotated[Positive, Usual(0.2, 10), COUNTS_PEOPLE] = 1
    """Above 1 where a home is several huts, or many footprints are not homes."""
    people_per_km2: Annotated[Positive, Usual(50, 50_000), ANY_MODEL] = 5000
    """Gives an area to the settlements of a table that has none."""
    population_growth: Growth = 0.035
    """Yearly growth, unless `projected_population` is given."""
    population_total: Annotated[Positive | None, Usual(20, 2e9), COUNTS_PEOPLE] = None
    """Scale the start year's population to this."""
    urban_share: Annotated[Share | None, ANY_MODEL] = None
    """Calibrate which settlements are urban to this share of people."""
    projected_population: Annotated[Positive | None, Usual(20, 2e9)] = None
    """The population in `projection_year`."""
    projected_urban_share: Share | None = None
    """The urban share in `projection_year`. Unchanged if unset."""
    projection_year: Year | None = None
    """The year of the two projections. The plan's last year if unset."""
    access_rate: Annotated[Share | None, ACCESS] = None
    """Calibrate who has power at the start to this share of people."""
    urban_access_rate: Annotated[Share | None, ACCESS] = None
    """The same among urban people."""
    rural_access_rate: Annotated[Share | None, ACCESS] = None
    """The same among the others."""
