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
from detailnet.technologies import LAID_OUT, METHODS, Method

ANY_MODEL = Read(methods=METHODS)
COUNTS_PEOPLE = Read(methods=METHODS, stages="settlements")
ACCESS = Read(stages=("demand", "choice"))
LAYOUTS = Read(levels=LAID_OUT, stages="distribution")


Tier = Literal[1, 2, 3, 4, 5, "metered", "wealth", "custom"]


class DemandSettings(Section):
    """People, and the electricity that they will use."""

    read = Read(methods="onsset", stages="demand")

    model: Annotated[Method | None, ANY_MODEL] = None
    """The demand model. That of `plan.method` if unset."""
    tier: Tier | None = None
    """1 to 5, "metered" (as on real mini-grids), "wealth" (by quintile) or "custom" (the table's
    column). If unset, "wealth" or 3."""
    urban_tier: Tier | None = None
    """The same for urban settlements. `tier` if unset."""
    small_rural_tier: Tier | None = None
    """The same for rural settlements of under `small_rural_households`. `tier` if unset."""
    small_rural_households: Annotated[Positive, Usual(2, 5000)] = 100
    """The households, in the start year, from which a rural settlement is not small."""
    custom_per: Literal["person", "household"] = "person"
    """Whose yearly kWh the column of the custom tier holds."""
    household_kwh: Annotated[Positive | None, HOUSEHOLD_KWH] = None
    """A household's yearly use, in place of its tier's."""
    use_factor: Annotated[Positive, Usual(0.1, 10), ANY_MODEL] = 1
    """Multiplies every customer's use, whatever gives it. Metered use stays as it is."""
    business_share: Share | None = None
    """The share of customers of unknown class that are businesses. If unset, 0.277 at the metered
    tier without a `household_kwh`, and else 0."""
    business_kwh: Annotated[Positive, Usual(20, 20_000, "it is one business's use in a year")] = 237
    """The yearly use of each of those businesses."""
    productive: bool = True
    """Add the table's health, education, farm and commercial demand."""
    productive_per: Literal["person", "settlement"] | None = None
    """Whose yearly kWh those four columns hold: a person's in OnSSET 1.1a6, a settlement's in its
    2026 version. If unset a person's, unless that cannot be true."""
    household_size: Annotated[HouseholdSize, COUNTS_PEOPLE] = 5.2
    """People in a household."""
    urban_household_size: Annotated[HouseholdSize | None, ANY_MODEL] = None
    """The same in urban settlements. `household_size` if unset."""
    buildings_per_household: Annotated[Positive, Usual(0.2, 10), COUNTS_PEOPLE] = 1
    """Above 1 where a home is several huts, or many footprints are not homes."""
    census_per: Annotated[Literal["cell", "km2"] | None, COUNTS_PEOPLE] = None
    """What a raster in `inputs.census` gives the people of. If unset a cell, unless the file's name
    says that it holds a density."""
    share_services: Annotated[bool, LAYOUTS] = False
    """Where a household has several buildings, neighbouring ones share one service and meter."""
    max_shared_service_m: Annotated[Positive, Usual(5, 150), LAYOUTS] = 40
    """The furthest that a hut may be from the building that has its meter."""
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
