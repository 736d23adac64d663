"""The `[plan]` section."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from detailnet.scenario.section import NonNegative, OneOrMore, Read, Section, Share, Usual
from detailnet.technologies import LAID_OUT, METHODS, Detail, Method, Technology

Year = Annotated[int, Field(ge=1950, le=2200), Usual(1990, 2100)]


class Position(Section):
    """A place, in degrees (WGS 84)."""

    lon: Annotated[float, Field(ge=-180, le=180), Usual(-180, 180)]
    lat: Annotated[float, Field(ge=-90, le=90), Usual(-90, 90)]


class PlanSettings(Section):
    """What to plan, how, and by when."""

    read = Read(methods="onsset", stages="choice")

    defaults: Annotated[Literal["paper", "field"] | Path, Read(methods=METHODS)] = Field(
        default="paper", union_mode="left_to_right"
    )
    """What gives the settings that you leave out: the "paper", the "field", or your own file."""
    method: Annotated[Method, Read(methods=METHODS, stages="demand")] = "onsset"
    """The costing method, with its own demand model and extension algorithm."""
    detail: Annotated[Detail | None, Read(methods=METHODS)] = None
    """The level of detail. If unset, `engineered` from buildings and else `light`."""
    technologies: Annotated[
        Annotated[tuple[Technology, ...], OneOrMore, Field(min_length=1)] | None,
        Read(methods=METHODS, stages="design"),
    ] = None
    """The options to compare. If unset, all that the method has; for `onsset`, all but diesel."""
    start_year: Annotated[Year, Read(methods=METHODS, stages="demand")] = 2025
    """The year that the inputs describe, and to which money is discounted."""
    years: Annotated[
        tuple[Year, ...], OneOrMore, Field(min_length=1), Read(methods=METHODS, stages="demand")
    ] = (2035,)
    """The last year of each time step."""
    access_targets: Annotated[tuple[Share, ...], OneOrMore] = ()
    """The share of people with power at the end of each step; 1 for the steps not listed."""
    prioritise: Literal["investment", "intensification", "intensification-only"] = "investment"
    """Who comes first: lowest investment per person; those near MV, then that; or only those."""
    intensification_km: Annotated[NonNegative, Usual(0.1, 50)] = 0
    """Settlements this near to MV get the grid whatever it costs. It implies intensification."""
    max_grid_connections_per_year: Annotated[
        NonNegative | tuple[NonNegative, ...], Usual(1, 10_000_000)
    ] = ()
    """A cap for every step, or a list of one for each; steps not listed have none."""
    max_grid_kw_per_year: Annotated[
        NonNegative | tuple[NonNegative, ...], Usual(1, 10_000_000)
    ] = ()
    """The same for new peak load on the grid."""
    district: Annotated[str | int | None, Read(methods=METHODS, stages="sun")] = None
    """Plan this district alone. The grid and roads outside it are still seen."""
    plant_positions: Annotated[
        tuple[Position, ...], Read(levels=LAID_OUT, stages="distribution")
    ] = ()
    """Surveyed sites, `[{ lon = 32.4, lat = 2.9 }]`, each for the nearest settlement's plant."""
    seed: Annotated[
        int, Field(ge=0, lt=2**31), Usual(0, 2**31), Read(methods=METHODS, stages="sun")
    ] = 0
    """The same seed gives the same plan on any number of workers."""

    @model_validator(mode="after")
    def _years_rise(self) -> Self:
        if any(later <= earlier for earlier, later in pairwise(self.years)):
            raise ValueError(f"years must rise, but are {list(self.years)}")
        return self
