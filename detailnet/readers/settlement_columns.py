"""The columns of a settlement table that are facts about a place, and what other tools call them.

Columns that replace a variable are declared where it is computed, by `Variables.take`.
"""

from dataclasses import dataclass, field
from typing import Literal

POPULATION_NAMES = (
    *("population", "pop", "total_population", "pop_total", "people", "inhabitants"),
    *("habitants", "populacao", "poblacion", "demographics > population count", "PopStartYear"),
)
ID_NAMES = ("settlement_id", "id", "identifier")
NAME_NAMES = ("name", "settlement_name", "village_name", "settlement", "village", "nom", "nome")
# Cut to a shapefile's ten letters, these would stand for several columns.
_CUT_TOO_SHORT = ("Hydropower", "Residentia")


@dataclass(frozen=True)
class KnownColumn:
    """A column that we know.

    Attributes
    ----------
    aliases, other_units
        Other names in the same unit, and names in another with the factor that gives ours.
    read_by
        OnSSET's `costs`, OnSSET's `demand` model, or `all` methods.
    layer
        The input from which the same is measured, which wins over the column.
    in_benin
        Whether Benin's model reads it too.
    """

    name: str
    aliases: tuple[str, ...] = ()
    layer: str | None = None
    read_by: Literal["costs", "demand", "all"] = "costs"
    in_benin: bool = False
    other_units: dict[str, float] = field(default_factory=dict)

    @property
    def factors(self) -> dict[str, float]:
        """Every spelling, also cut to a shapefile's ten letters where that leaves no doubt."""
        cut = (name[:10] for name in self.aliases if name[:10] not in _CUT_TOO_SHORT)
        return dict.fromkeys((self.name, *self.aliases, *cut), 1.0) | self.other_units


def _distance(name: str, layer: str, *aliases: str, everywhere: bool = False) -> KnownColumn:
    in_metres = {f"{name.removesuffix('_km')}_distance_m": 1e-3}
    in_benin = name in ("substation_km", "road_km")
    return KnownColumn(name, aliases, layer, "all" if everywhere else "costs", in_benin, in_metres)


FACTS = {
    fact.name: fact
    for fact in (
        KnownColumn(
            "area_km2",
            ("GridCellArea", "area_sqkm"),
            read_by="all",
            other_units={"area_ha": 1e-2, "hectares": 1e-2, "area_m2": 1e-6, "area_sqm": 1e-6},
        ),
        KnownColumn("urban", ("IsUrban",), read_by="all"),
        KnownColumn("lit_population", ("ElecPop",), "night_lights"),
        KnownColumn("wind_speed_m_s", ("WindVel",), "wind"),
        KnownColumn("ghi_kwh_m2", ("GHI",), "ghi"),
        KnownColumn(
            "travel_hours", ("TravelHours",), "travel_time", other_units={"travel_minutes": 1 / 60}
        ),
        KnownColumn("elevation_m", ("Elevation",), "elevation"),
        KnownColumn("slope_deg", ("Slope",), "elevation"),
        KnownColumn("night_lights", ("NightLights", "NightLight"), "night_lights", in_benin=True),
        KnownColumn("land_cover_modis", ("LandCover",), "land_cover"),
        _distance("substation_km", "substations", "SubstationDist"),
        _distance("transformer_km", "transformers", "TransformerDist"),
        _distance("hv_km", "hv_lines", "CurrentHVLineDist", "Existing_HVDist", everywhere=True),
        _distance(
            "planned_hv_km",
            "planned_hv_lines",
            "PlannedHVLineDist",
            "Planned_HVDist",
            everywhere=True,
        ),
        _distance(
            "mv_km",
            "grid",
            "CurrentMVLineDist",
            "Existing_MVDist",
            "GridDistCurrent",
            everywhere=True,
        ),
        _distance(
            "planned_mv_km",
            "planned_grid",
            "PlannedMVLineDist",
            "Planned_MVDist",
            "GridDistPlan",
            everywhere=True,
        ),
        _distance("road_km", "roads", "RoadDist"),
        _distance("hydro_km", "hydro", "HydropowerDist"),
        KnownColumn("hydro_kw", ("Hydropower",), "hydro", other_units={"hydro_mw": 1e3}),
        KnownColumn(
            "custom_kwh_per_person", ("ResidentialDemandTierCustom", "CustomDemand"), None, "demand"
        ),
        KnownColumn("health_kwh_per_person", ("HealthDemand",), read_by="demand"),
        KnownColumn("education_kwh_per_person", ("EducationDemand",), read_by="demand"),
        KnownColumn("farm_kwh_per_person", ("AgriDemand",), read_by="demand"),
        KnownColumn("commercial_kwh_per_person", ("CommercialDemand",), read_by="demand"),
        KnownColumn("wealth", ("rwi", "wealth_index"), "wealth", "demand", in_benin=True),
    )
}
# Read by a later stage as they are, under these names.
PLAIN_FACTS = {
    fact.name: fact
    for fact in (
        KnownColumn("hydro_site", ("HydropowerFID",), "hydro"),
        KnownColumn("district", (), "districts", "all"),
        KnownColumn("has_minigrid", (), "minigrids"),
        KnownColumn("connections", read_by="all"),
        *(
            KnownColumn(name, (), "facilities", "demand")
            for name in ("known_households", "known_kwh", "facility_kwh", "facilities")
        ),
    )
}
BENIN_FACTS = (
    *("num_buildings", "mean_rwi", "has_nightlight", "num_health_facilities"),
    *("num_education_facilities", "dist_nearest_hub_km", "dist_lake_river_km", "dist_main_road_km"),
    *("dist_to_substations", "distance_to_existing_transmission_lines"),
    *("buildings", "clinics", "schools", "water_km"),
)
