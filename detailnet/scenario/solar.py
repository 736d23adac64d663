"""The `[solar]` section."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, field_validator

from detailnet.scenario.section import Loss, Positive, Read, Section, Usual
from detailnet.technologies import METHODS

Year = Annotated[int, Field(ge=2005, le=2100), Usual(2005, 2050)]
WeatherQuantity = Literal["time", "pv", "ghi", "poa", "dni", "dhi", "temperature", "wind"]


class SolarSettings(Section):
    """PV arrays and weather. A file of PV output already holds its own array and losses.

    Each parameter is a setting of `[solar]`. docs/settings.md gives units and defaults.

    Examples
    --------
    >>> SolarSettings(tilt_deg=15).orientation_deg(lat=-3)
    (15.0, 0)
    """

    read = Read(methods="onsset", stages="sun")

    utc_offset_h: Annotated[
        float | None, Usual(-12, 14), Read(methods=METHODS, stages="reading")
    ] = Field(default=None, ge=-12, le=14)
    """Local time minus UTC. If unset, the weather file's own zone, or longitude / 15."""
    tilt_deg: Annotated[float | None, Usual(0, 60)] = Field(default=None, ge=0, le=90)
    """The array's slope. If unset, the latitude, kept between 10 and 40."""
    azimuth_deg: Annotated[float | None, Usual(0, 360)] = Field(default=None, ge=0, le=360)
    """Where the array faces, clockwise from north. Toward the equator if unset."""
    loss: Loss = 0.14
    """The share lost to dirt, wiring, mismatch and conversion."""
    temperature_loss_per_k: Annotated[float, Usual(0.001, 0.006)] = Field(
        default=0.004, ge=0, le=0.01
    )
    """The share of power lost for each kelvin that the cells are above 25 C."""
    rated_kwp: Annotated[Positive | None, Usual(0.05, 100_000)] = None
    """The size of the array behind a file of PV output, where the file does not state it."""
    columns: dict[WeatherQuantity, str] = Field(default_factory=dict)
    """The columns of a weather table whose headings are not known: `{ ghi = "Rad" }`."""
    pvgis_url: str = Field(default="https://re.jrc.ec.europa.eu/api/v5_3/", pattern=r"^https?://.")
    """The PVGIS service, with its version."""
    pvgis_years: tuple[Year, Year] = (2023, 2023)
    """The first and last year to fetch from PVGIS."""
    cache: Path | None = None
    """The folder that keeps what was fetched from PVGIS."""

    @field_validator("pvgis_years")
    @classmethod
    def _earlier_year_first(cls, years: tuple[int, int]) -> tuple[int, int]:
        if years[0] > years[1]:
            raise ValueError("give the earlier year first")
        return years

    def orientation_deg(self, lat: float) -> tuple[float, float]:
        """Tilt and azimuth. The default slopes enough for rain to wash the array."""
        tilt = min(max(abs(lat), 10), 40) if self.tilt_deg is None else self.tilt_deg
        toward_equator = 180 if lat >= 0 else 0
        return tilt, toward_equator if self.azimuth_deg is None else self.azimuth_deg
