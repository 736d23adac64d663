"""One settlement of a plan, as revised, made ready to be solved on its own."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from detailnet.core.batches import map_serially
from detailnet.errors import InputError, warn_data
from detailnet.planning.prepare.case import Case, pvgis_cache
from detailnet.planning.prepare.demand import Demand, estimate_demand, urban_people_factor
from detailnet.planning.prepare.extraction import extract
from detailnet.planning.prepare.inputs import InputData
from detailnet.planning.prepare.resolve import holding, resolve
from detailnet.planning.prepare.settlements import Settlements, find_settlements, layer_in_metres
from detailnet.planning.prepare.solar import SolarSites, solar_sites
from detailnet.planning.runtime.stage_runner import Log
from detailnet.readers.loads import read_load
from detailnet.scenario.inputs import Inputs
from detailnet.scenario.model import Scenario
from detailnet.scenario.plan import Position
from detailnet.site.inputs import FURTHEST_SURVEYED_M, Origin
from detailnet.site.settings import settings_alone
from detailnet.technologies import MINIGRIDS, ROUTED

_GRID_DISTANCES = ["mv_km", "planned_mv_km", "hv_km", "planned_hv_km"]


@dataclass(frozen=True)
class Revision:
    """What differs from the plan."""

    settings: Mapping[str, Any] = field(default_factory=dict)
    plant: Position | None = None
    buildings: Path | None = None

    def changes(self, *prefixes: str) -> bool:
        return any(name.startswith(prefixes) for name in self.settings)


def case_alone(origin: Origin, revision: Revision) -> Case:
    """What `prepare` gives for a scenario's files, from the plan's own contents."""
    return Alone(origin, revision).case()


@dataclass(frozen=True, eq=False)
class Alone:
    """A settlement with its revised settings, which are worked out once for any buildings."""

    origin: Origin
    revision: Revision

    @cached_property
    def scenario(self) -> Scenario:
        origin, revision = self.origin, self.revision
        kept, changes = settings_alone(origin, revision.settings), dict(revision.settings)
        if revision.plant:
            changes["plan.plant_positions"] = [revision.plant.model_dump()]
        if revision.buildings:
            changes |= {"inputs.settlements": None, "inputs.population": None}
            changes["inputs.buildings"] = revision.buildings
        return resolve(holding(origin.plan.scenario, kept).with_settings(changes))

    @cached_property
    def clustered_as_one(self) -> Scenario:
        return _together(self.scenario)

    @cached_property
    def people_scale(self) -> float:
        """By which the plan has scaled its buildings' people, to a census or a total."""
        plan, row, buildings = self.origin.plan, self.origin.row, self.origin.buildings
        if buildings.empty:
            return 1.0
        # Counted people stay as they are, whatever the revision says of a household.
        before = self.scenario if self.scenario.inputs.census else plan.scenario
        people = _as_one(buildings, True, _together(before)).table["population"].iloc[0]
        uncalibrated = plan.scenario.with_settings({"demand.population_total": None})
        people *= urban_people_factor(uncalibrated) if row["urban"] else 1
        return float(row["population_start"] / people) if people else 1.0

    @cached_property
    def sun(self) -> SolarSites | None:
        return _sun(self.origin, self.revision, self.scenario)

    def case(self, survey: pd.DataFrame | None = None) -> Case:
        """A `survey`, as from `read_buildings`, takes the place of the settlement's buildings."""
        origin, revision, scenario = self.origin, self.revision, self.scenario
        if revision.buildings:
            survey = origin.surveyed(revision.buildings, scenario.inputs)
        settlements = _settlements(self, survey)
        is_routed = "grid" in settlements.layers and scenario.plan.detail in ROUTED
        if is_routed and origin.plan.cost_raster is None:
            raise InputError(
                f"plan.detail {scenario.plan.detail} routes the grid's line over a cost raster, "
                "which this plan lacks; run the whole plan at that level"
            )
        return Case(
            scenario,
            settlements,
            _demand(origin, revision, settlements, scenario),
            pd.DataFrame(columns=["x", "y", "used_m"], dtype=float),
            0,
            Log(),
            self.sun,
            origin.plan.cost_raster if is_routed else None,
        )


def _settlements(alone: Alone, survey: pd.DataFrame | None) -> Settlements:
    """One settlement in the plan's metres, whatever gaps the edits have left in it."""
    origin, plan = alone.origin, alone.origin.plan
    rows, facilities = origin.buildings, origin.facilities
    if survey is not None:
        rows, facilities = survey, origin.facilities_beside(survey)
    settlements = _as_one(
        rows if len(rows) else origin.table, len(rows) > 0, alone.clustered_as_one
    )
    table, buildings = settlements.table.assign(**origin.measured), settlements.buildings
    table["population"] *= alone.people_scale
    buildings = buildings.assign(households=buildings["households"] * alone.people_scale)
    if len(rows):
        x, y = origin.xy(buildings).T
        buildings = buildings.assign(x=x, y=y, own_kwh=rows["demand_kwh"])

    layers = {name: plan.context.get(name) for name in ("roads", "water", "no_go")}
    layers["facilities"] = facilities
    layers = {
        name: layer_in_metres(layer, table, origin.projection)
        for name, layer in layers.items()
        if layer is not None and len(layer)
    }
    settlements = Settlements(
        origin.projection, table, origin.xy(table), settlements.outlines, buildings, layers
    )
    with_loads = extract(
        replace(settlements, table=table.filter(["lon", "lat", "area_km2"])), Inputs()
    )
    loads = with_loads.table.filter(regex="^(known_|facilit|schools|clinics|water_km)")
    settlements = replace(with_loads, table=table.assign(**loads))
    return _with_grid(settlements, origin, alone.scenario)


def _as_one(rows: pd.DataFrame, are_buildings: bool, together: Scenario) -> Settlements:
    return find_settlements(InputData(rows, are_buildings, {}, None), together, map_serially)


def _together(scenario: Scenario) -> Scenario:
    clustering = scenario.clustering
    together = {
        "demand.population_total": None,
        "inputs.census": None,
        "clustering": {
            "radius_m": 4 * FURTHEST_SURVEYED_M,
            "alpha_radius_m": clustering.alpha_radius_m or clustering.radius_m,
        },
    }
    return scenario.with_settings(together)


def _with_grid(settlements: Settlements, origin: Origin, scenario: Scenario) -> Settlements:
    """The grid is the point at which the settlement's line starts, or that line's length."""
    row, table, layers = origin.row, settlements.table, dict(settlements.layers)
    if scenario.plan.method == "onsset":
        table = table.drop(columns=_GRID_DISTANCES, errors="ignore")
        table["has_minigrid"] = row["electrified_at_start"] and row["technology"] in MINIGRIDS
    if origin.grid_point is not None:
        layers["grid"] = layer_in_metres(origin.grid_point, table, settlements.projection)
        warn_data(
            "the line was routed again from where it starts in the plan, as if the grid stood "
            "there at full voltage and it fed nobody else; run the whole plan to check the feeder"
        )
    elif scenario.plan.method == "onsset" and row["technology"] == "grid":
        table["mv_km"] = row["extension_m"] / 1000
    return replace(settlements, table=table, layers=layers)


def _demand(
    origin: Origin, revision: Revision, settlements: Settlements, scenario: Scenario
) -> Demand:
    row, profile, load_kw = origin.row, scenario.inputs.load_profile, None
    if profile and revision.changes("inputs.load_profile", "load."):
        load_kw = read_load(profile, scenario.load, utc_offset_h=scenario.solar.utc_offset_h)
    elif profile:
        load_kw = origin.plan.hours["load_shapes"][int(row["load_shape"])]
    demand = estimate_demand(settlements, load_kw, scenario)
    access = row["served_start"] / row["population_start"] if row["population_start"] else 0.0
    table = demand.table.assign(
        electrified_at_start=bool(row["electrified_at_start"]),
        served_start=demand.table["population_start"] * access,
    )
    return replace(demand, table=table)


def _sun(origin: Origin, revision: Revision, scenario: Scenario) -> SolarSites | None:
    row, inputs = origin.row, scenario.inputs
    hourly = "minigrid_hybrid" in (scenario.plan.technologies or ())
    ghi = np.array([row.get("ghi_kwh_m2", np.nan)], dtype=float)
    if scenario.plan.method != "onsset":
        return None
    if revision.changes("inputs.solar"):
        ghi[:] = np.nan
    elif not revision.changes("solar.") and not (hourly and pd.isna(row["solar_site"])):
        kept = origin.plan.hours["pv_kw_per_kwp"][[row["solar_site"]]] if hourly else np.empty(0)
        return SolarSites(kept, np.zeros(1, dtype=int), ghi)
    if isinstance(inputs.solar, Path) and not inputs.solar.exists():
        raise InputError(
            f"these changes need the weather itself, but inputs.solar ({inputs.solar}) does not "
            "exist; put it back, or set inputs.solar"
        )
    lon, lat, cache = np.array([row["lon"]]), np.array([row["lat"]]), pvgis_cache(scenario)
    return solar_sites(
        inputs.solar, lon, lat, ghi, scenario.solar, cache_dir=cache, seed=scenario.plan.seed
    )
