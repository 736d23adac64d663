"""The `[inputs]` section."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from detailnet.core.frame_files import as_file
from detailnet.scenario.section import Read, Section, Usual


class Inputs(Section):
    """Files, relative to the scenario. Give `buildings`, `settlements` or `population`."""

    read = Read(stages="reading")

    buildings: Path | tuple[Path, ...] | None = None
    """Footprints or points: a file, a folder, a pattern such as `tiles/*.csv.gz`, or a list."""
    settlements: Path | None = None
    """A table or layer of settlements with their population, such as OnSSET's CSV."""
    population: Path | None = None
    """A raster of people per cell, clustered into settlements."""
    census: Path | None = None
    """A raster of people, or polygons with their population, to which households are calibrated."""
    specs: Path | None = None
    """OnSSET's Specs workbook. Settings in the scenario win over it."""
    specs_scenario: int | str | None = None
    """The scenario in Specs to use, by its number or name. The first if unset."""
    boundary: Path | None = None
    """Polygons. Buildings and settlements outside them are left out."""
    districts: Path | None = None
    """Named polygons, each of which gets a summary."""
    roads: Path | None = None
    """Lines with an OpenStreetMap class."""
    water: Path | None = None
    """Rivers as lines, lakes as polygons."""
    no_go: Annotated[Path | None, Read(methods="onsset")] = None
    """Polygons that routed lines may not cross. The plan counts any other lines that do."""
    land_cover: Path | None = None
    """A raster of land-cover codes."""
    land_cover_legend: (
        Literal["impact-observatory", "esa-worldcover", "esa-cci-africa", "dynamic-world", "modis"]
        | Path
    ) = Field(default="impact-observatory", union_mode="left_to_right")
    """What the codes mean: a known legend, or a table of `code` with `class` or `weight`."""
    elevation: Path | None = None
    """A raster of heights in metres."""
    grid: Path | None = None
    """The existing MV grid, as lines or connection points. Any of it may be tapped."""
    planned_grid: Path | None = None
    """MV lines that will be built whatever the plan says."""
    hv_lines: Path | None = None
    """Existing HV lines."""
    planned_hv_lines: Path | None = None
    """HV lines that will be built whatever the plan says."""
    substations: Path | None = None
    """Points, for the terrain penalty and Benin's method."""
    transformers: Path | None = None
    """Existing distribution transformers, to find who has power today."""
    minigrids: Path | None = None
    """Existing mini-grids, as points. See `routing.minigrids_seed_grid`."""
    solar: Annotated[Literal["pvgis"] | Path | None, Read(methods="onsset")] = Field(
        default=None, union_mode="left_to_right"
    )
    """A weather file, a folder of them, or "pvgis" to fetch them."""
    wealth: Path | None = None
    """A wealth index, as a raster or points. Its quintiles give each settlement a tier."""
    ghi: Annotated[float | Path | None, Usual(600, 3000, "it is the total of a year")] = Field(
        default=None, union_mode="left_to_right"
    )
    """Global horizontal irradiation in kWh/m2 a year, as a raster or one number."""
    wind: Annotated[Path | None, Read(methods="onsset")] = None
    """A raster of mean wind speed at 80 m, in m/s."""
    travel_time: Path | None = None
    """A raster of travel time to the nearest town. See `travel_time_unit`."""
    travel_time_unit: Literal["minutes", "hours"] = "minutes"
    """The unit of `travel_time`."""
    night_lights: Path | None = None
    """A raster in which lit cells are above zero."""
    hydro: Annotated[Path | None, Read(methods="onsset")] = None
    """Hydropower sites, as points with `power_kw`."""
    facilities: Path | None = None
    """Schools, clinics and businesses, as points with a `type` or `demand_kwh`."""
    load_profile: Path | None = None
    """A measured load, whose shape replaces the tiers' profiles."""
    crs: str | None = None
    """The CRS of files that state none, such as "EPSG:32736"."""
    layers: dict[str, str | tuple[str, ...]] = Field(default_factory=dict)
    """The layers or sheet to read where a file has several, by input: `{ buildings = "Homes" }`."""
    columns: dict[str, dict[str, str]] = Field(default_factory=dict)
    """By input, the column for each of our names: `{ settlements = { population = "Hab" } }`.

    `"its name" = ""` sets a column aside.
    """

    @model_validator(mode="before")
    @classmethod
    def _tables_become_files(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        return {name: as_file(name, value) for name, value in given.items()}
