"""The `[plan]` section."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from detailnet.scenario.section import NonNegative, OneOrMore, Section, Share
from detailnet.technologies import Detail, Method, Technology

Year = Annotated[int, Field(ge=1950, le=2200)]


class Position(Section):
    """A place, in degrees (WGS 84)."""

    lon: Annotated[float, Field(ge=-180, le=180)]
    lat: Annotated[float, Field(ge=-90, le=90)]


class PlanSettings(Section):
    """What to plan, how, and by when."""

    method: Method = "onsset"
    """The costing method, with its own demand model and extension algorithm."""
    detail: Detail | None = None
    """The level of detail. If unset, `engineered` from buildings and else `light`."""
    technologies: Annotated[tuple[Technology, ...], OneOrMore, Field(min_length=1)] | None = None
    """The options to compare. If unset, all that the method has; for `onsset`, all but diesel."""
    start_year: Year = 2025
    """The year that the inputs describe, and to which money is discounted."""
    years: Annotated[tuple[Year, ...], OneOrMore, Field(min_length=1)] = (2035,)
    """The last year of each time step."""
    access_targets: Annotated[tuple[Share, ...], OneOrMore] = ()
    """The share of people with power at the end of each step; 1 for the steps not listed."""
    prioritise: Literal["investment", "intensification", "intensification-only"] = "investment"
    """Who comes first: lowest investment per person; those near MV, then that; or only those."""
    intensification_km: NonNegative = 0
    """Settlements this near to MV get the grid whatever it costs. It implies intensification."""
    max_grid_connections_per_year: NonNegative | tuple[NonNegative, ...] = ()
    """A cap for every step, or a list of one for each; steps not listed have none."""
    max_grid_kw_per_year: NonNegative | tuple[NonNegative, ...] = ()
    """The same for new peak load on the grid."""
    district: str | int | None = None
    """Plan this district alone. The grid and roads outside it are still seen."""
    plant_positions: tuple[Position, ...] = ()
    """Surveyed sites, `[{ lon = 32.4, lat = 2.9 }]`, each for the nearest settlement's plant."""
    seed: Annotated[int, Field(ge=0, lt=2**31)] = 0
    """The same seed gives the same plan on any number of workers."""

    @model_validator(mode="after")
    def _years_rise(self) -> Self:
        if any(later <= earlier for earlier, later in pairwise(self.years)):
            raise ValueError(f"years must rise, but are {list(self.years)}")
        return self
