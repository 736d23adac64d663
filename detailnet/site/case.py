"""One settlement of a plan, as revised, made ready to be solved on its own."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from detailnet.core.arrays import Floats, ratio, sum_by
from detailnet.core.batches import map_serially
from detailnet.core.network import stack
from detailnet.errors import InputError, warn_data
from detailnet.planning.prepare.case import Case, pvgis_cache
from detailnet.planning.prepare.demand import Demand, estimate_demand, urban_people_factor
from detailnet.planning.prepare.extraction import extract
from detailnet.planning.prepare.inputs import InputData
from detailnet.planning.prepare.resolve import holding, resolve
from detailnet.planning.prepare.settlements import (
    Settlements,
    find_settlements,
    layer_in_metres,
    with_known_classes,
)
from detailnet.planning.prepare.solar import SolarSites, solar_sites
from detailnet.planning.runtime.stage_runner import Log, keeping_warnings
from detailnet.readers.loads import read_load
from detailnet.scenario.inputs import Inputs
from detailnet.scenario.model import Scenario
from detailnet.scenario.plan import Position
from detailnet.site.inputs import FURTHEST_SURVEYED_M, Origin
from detailnet.site.members import KIND, as_clustered, demand_as_one, estimate_each
from detailnet.site.settings import same_demand, settings_alone
from detailnet.technologies import MINIGRIDS, ROUTED

_GRID_DISTANCES = ["mv_km", "planned_mv_km", "hv_km", "planned_hv_km"]
_NO_LIVE_POINTS = pd.DataFrame(columns=["x", "y", "used_m"], dtype=float)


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
    _scenarios: dict[tuple[Any, ...], Scenario] = field(default_factory=dict)

    @cached_property
    def scenario(self) -> Scenario:
        return self._scenario_like(self.origin.row)

    def scenario_of(self, member: pd.Series) -> Scenario:
        """With the tier and the growth of one of the settlements that were joined."""
        kind = tuple(member[KIND])
        if kind not in self._scenarios:
            with keeping_warnings():  # `scenario` tells them
                self._scenarios[kind] = self._scenario_like(member)
        return self._scenarios[kind]

    def _scenario_like(self, row: pd.Series) -> Scenario:
        planned, revision = self.origin.plan.scenario, self.revision
        kept = settings_alone(self.origin, revision.settings) | same_demand(row, planned)
        changes = dict(revision.settings)
        if revision.plant:
            changes["plan.plant_positions"] = [revision.plant.model_dump()]
        if revision.buildings:
            changes |= {"inputs.settlements": None, "inputs.population": None}
            changes["inputs.buildings"] = revision.buildings
        return resolve(holding(planned, kept).with_settings(changes))

    @cached_property
    def clustered_as_one(self) -> Scenario:
        return _together(self.scenario)

    @cached_property
    def people_scale(self) -> Floats:
        """By which the plan scaled each of the `relatives`' people, to a census or a total."""
        origin, planned = self.origin, self.origin.plan.scenario
        if origin.buildings.empty:
            return np.ones(1)
        # Counted people stay as they are, whatever the revision says of a household.
        before = self.scenario if self.scenario.inputs.census else planned
        rows, buildings = origin.relatives, stack([origin.buildings, origin.other_parts[0]])
        homes = _as_one(buildings, True, _together(before)).buildings
        people = sum_by(origin.nearest_relative(homes), homes["households"], len(rows))
        uncalibrated = planned.with_settings({"demand.population_total": None})
        people *= np.where(rows["urban"], urban_people_factor(uncalibrated), 1)
        people *= before.demand.household_size
        return np.where(people > 0, ratio(rows["population_start"].to_numpy(), people), 1)

    @cached_property
    def sun(self) -> SolarSites | None:
        return _sun(self.origin, self.revision, self.scenario)

    def case(self, survey: pd.DataFrame | None = None) -> Case:
        """A `survey`, as from `read_buildings`, takes the place of the settlement's buildings."""
        origin, revision, scenario = self.origin, self.revision, self.scenario
        if revision.buildings:
            survey = origin.surveyed(revision.buildings, scenario.inputs)
        rows, facilities = origin.buildings, origin.facilities
        if survey is not None:
            rows, facilities = survey, origin.facilities_beside(survey)
        settlements = _with_known_loads(_placed(self, rows, facilities))
        settlements = _with_grid(settlements, origin, scenario)
        is_routed = "grid" in settlements.layers and scenario.plan.detail in ROUTED
        if is_routed and origin.plan.cost_raster is None:
            raise InputError(
                f"plan.detail {scenario.plan.detail} routes the grid's line over a cost raster, "
                "which this plan lacks; run the whole plan at that level"
            )
        if len(origin.relatives) > 1:
            demand = _members_demand(self, rows, facilities)
        else:
            demand = _demand(self, settlements, scenario)
        raster = origin.plan.cost_raster if is_routed else None
        return Case(scenario, settlements, demand, _NO_LIVE_POINTS, 0, Log(), self.sun, raster)


def _placed(alone: Alone, rows: pd.DataFrame, facilities: gpd.GeoDataFrame) -> Settlements:
    """These buildings as one settlement in the plan's metres, whatever gaps lie between them."""
    origin, plan = alone.origin, alone.origin.plan
    settlements = _as_one(
        rows if len(rows) else origin.table, len(rows) > 0, alone.clustered_as_one
    )
    table, buildings = settlements.table.assign(**origin.measured), settlements.buildings
    if len(rows):
        x, y = origin.xy(buildings).T
        households = buildings["households"] * alone.people_scale[origin.nearest_relative(rows)]
        buildings = buildings.assign(x=x, y=y, own_kwh=rows["demand_kwh"], households=households)
        table["population"] = households.sum() * alone.scenario.demand.household_size

    layers = {name: plan.context.get(name) for name in ("roads", "water", "no_go")}
    layers["facilities"] = facilities
    layers = {
        name: layer_in_metres(layer, table, origin.projection)
        for name, layer in layers.items()
        if layer is not None and len(layer)
    }
    return Settlements(
        origin.projection, table, origin.xy(table), settlements.outlines, buildings, layers
    )


def _with_known_loads(settlements: Settlements) -> Settlements:
    table = settlements.table
    with_loads = extract(
        replace(settlements, table=table.filter(["lon", "lat", "area_km2"])), Inputs()
    )
    loads = with_loads.table.filter(regex="^(known_|facilit|schools|clinics|water_km)")
    return replace(with_loads, table=table.assign(**loads))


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


def _demand(alone: Alone, settlements: Settlements, scenario: Scenario) -> Demand:
    origin, profile, load_kw = alone.origin, scenario.inputs.load_profile, None
    row = origin.row
    if profile and alone.revision.changes("inputs.load_profile", "load."):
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


def _members_demand(alone: Alone, rows: pd.DataFrame, facilities: gpd.GeoDataFrame) -> Demand:
    """As in the plan: estimated for whole settlements, and then summed over these buildings."""
    other_rows, other_facilities = alone.origin.other_parts
    if len(other_facilities):
        facilities = pd.concat([facilities, other_facilities], ignore_index=True)
    together = _placed(alone, stack([with_known_classes(rows), other_rows]), facilities)
    settlements, members = as_clustered(together, alone.origin, alone.scenario)
    settlements = _with_known_loads(settlements)
    demand = estimate_each(
        settlements, members, lambda alike, row: _demand(alone, alike, alone.scenario_of(row))
    )
    apart = Case(alone.scenario, settlements, demand, _NO_LIVE_POINTS, 0, Log())
    return demand_as_one(apart, len(rows))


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
