"""Planning one settlement again after a survey, with the plan's own settings and weather."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from detailnet.batches import map_serially
from detailnet.errors import InputError, warn_data
from detailnet.planning.assemble import assemble
from detailnet.planning.case import Case, pvgis_cache
from detailnet.planning.extraction import BELONGS_WITHIN_M, extract
from detailnet.planning.needs import Needs, estimate_needs
from detailnet.planning.places import Places, find_places, layer_in_metres
from detailnet.planning.plan import Plan
from detailnet.planning.resolve import resolve
from detailnet.planning.site_changes import with_shared_lines
from detailnet.planning.site_inputs import FURTHEST_SURVEYED_M, Origin, with_customers
from detailnet.planning.site_settings import check_settings, settings_alone
from detailnet.planning.solve import solve
from detailnet.planning.sources import Sources
from detailnet.planning.study import Log, Result, Study, keeping_warnings
from detailnet.planning.sun import SolarSites, solar_sites
from detailnet.planning.workers import Workers
from detailnet.readers.loads import read_load
from detailnet.scenario.inputs import Inputs
from detailnet.scenario.model import Scenario
from detailnet.scenario.plan import Position
from detailnet.technologies import LAID_OUT, MINIGRIDS, ROUTED, UNSERVED

_GRID_DISTANCES = ["mv_km", "planned_mv_km", "hv_km", "planned_hv_km"]
_SAME_DEMAND = 1e-3


@dataclass(frozen=True)
class Revision:
    """What differs from the plan."""

    settings: Mapping[str, Any] = field(default_factory=dict)
    plant: Position | None = None
    buildings: Path | None = None

    def changes(self, *prefixes: str) -> bool:
        return any(name.startswith(prefixes) for name in self.settings)


class _SameDesigns(Study):
    """Keeps the first plants and layouts, so that the choice alone can be made again."""

    def stage(
        self,
        name: str,
        log: Log,
        compute: Callable[[], Result],
        key: str | None = None,
        variant: str = "",
    ) -> Result:
        return super().stage(name, log, compute, key and "kept", variant)


def plan_again(origin: Origin, revision: Revision) -> tuple[Plan, ...]:
    """Two plans of the one settlement: with nothing changed, and as revised."""
    row = origin.row
    check_settings(row, revision.settings)
    with keeping_warnings() as told:
        case = _case(origin, revision)
    if faults := list(_plant_faults(case, row, revision)):
        raise InputError(*faults)
    unchanged = _unchanged(origin)
    case.log.warnings += told
    revised = _solved(case, None if revision.changes("plan.technologies") else row["technology"])
    given = case.places.buildings.reindex(columns=["building_id", "customer_class", "own_kwh"])
    given = given.rename(columns={"own_kwh": "demand_kwh"})
    revised = replace(revised, buildings=with_customers(revised.buildings, given))
    return tuple(with_shared_lines(each, unchanged, origin) for each in (unchanged, revised))


def _unchanged(origin: Origin) -> Plan:
    """Where inputs are lost, this also proves that the plan alone holds all that is needed."""
    needs_inputs = f"planning settlement {origin.row['settlement_id']} again needs {origin.needed}"
    try:
        with keeping_warnings():
            case = _case(origin, Revision())
    except InputError as error:
        raise (InputError(needs_inputs) if origin.lost else error) from None
    demand_kwh = case.needs.table["demand_kwh"].iloc[0]
    own_values = "settlements" in origin.lost and origin.plan.glossary["overridden"].any()
    differs = not np.isclose(demand_kwh, origin.row["demand_kwh"], _SAME_DEMAND)
    if own_values or (origin.lost and differs):
        raise InputError(f"{needs_inputs}, whose own values the plan does not keep; put it back")
    return _solved(case, origin.row["technology"])


def _solved(case: Case, technology: str | None) -> Plan:
    """Rivals take part at first, since they decide which buildings are worth wiring."""
    study, scenario = _SameDesigns(Workers()), case.scenario
    solution = solve(case, study)
    cheapest = solution.steps[-1].supply.technology[0]
    if technology is not None:
        alone = resolve(scenario.with_settings({"plan.technologies": [technology]}))
        (technology,) = alone.plan.technologies or ()
        if cheapest != technology:
            solution = solve(replace(case, scenario=alone), study)
        if cheapest not in (technology, UNSERVED):
            solution.log.warnings.append(
                f"on its own this settlement is cheaper with {cheapest}, but {technology} was "
                "kept; set plan.technologies to choose afresh"
            )
    if solution.steps[-1].supply.technology[0] == UNSERVED:
        wanted = technology or " or ".join(scenario.plan.technologies or ())
        raise InputError(
            f"with these changes {wanted} cannot serve the settlement on its own; ease them, or "
            "run the whole plan again",
            *solution.log.warnings,
        )
    return assemble(solution, {})


def _case(origin: Origin, revision: Revision) -> Case:
    changes = settings_alone(origin, revision.settings)
    if revision.plant:
        changes["plan.plant_positions"] = [revision.plant.model_dump()]
    if revision.buildings:
        changes |= {"inputs.settlements": None, "inputs.population": None}
        changes["inputs.buildings"] = revision.buildings
    scenario = resolve(origin.plan.scenario.with_settings(changes))
    places = _places(origin, revision, scenario)
    is_routed = "grid" in places.layers and scenario.plan.detail in ROUTED
    if is_routed and origin.plan.cost_raster is None:
        raise InputError(
            f"plan.detail {scenario.plan.detail} routes the grid's line over a cost raster, which "
            "this plan lacks; run the whole plan at that level"
        )
    return Case(
        scenario,
        places,
        _needs(origin, revision, places, scenario),
        pd.DataFrame(columns=["x", "y", "used_m"], dtype=float),
        0,
        Log(),
        _sun(origin, revision, scenario),
        origin.plan.cost_raster if is_routed else None,
    )


def _places(origin: Origin, revision: Revision, scenario: Scenario) -> Places:
    """One settlement in the plan's metres, whatever gaps the edits have left in it."""
    plan, row = origin.plan, origin.row
    rows, facilities = origin.buildings, origin.facilities
    if revision.buildings:
        rows = origin.surveyed(revision.buildings, scenario.inputs)
        facilities = origin.facilities_beside(rows)
    places = _as_one(rows if len(rows) else origin.table, len(rows) > 0, scenario)
    table, buildings = places.table.assign(**origin.measured), places.buildings
    if len(origin.buildings):  # the plan may have scaled its people to a stated total
        people = _as_one(origin.buildings, True, plan.scenario).table["population"].iloc[0]
        scale = row["population_start"] / people if people else 1.0
        table["population"] *= scale
        buildings = buildings.assign(households=buildings["households"] * scale)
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
    places = Places(origin.projection, table, origin.xy(table), places.outlines, buildings, layers)
    with_loads = extract(replace(places, table=table.filter(["lon", "lat", "area_km2"])), Inputs())
    loads = with_loads.table.filter(regex="^(known_|facilit|schools|clinics)")
    places = replace(with_loads, table=table.assign(**loads))
    return _with_grid(places, origin, scenario)


def _as_one(rows: pd.DataFrame, are_buildings: bool, scenario: Scenario) -> Places:
    clustering = scenario.clustering
    together = {
        "demand.population_total": None,
        "clustering": {
            "radius_m": 4 * FURTHEST_SURVEYED_M,
            "alpha_radius_m": clustering.alpha_radius_m or clustering.radius_m,
        },
    }
    sources = Sources(rows, are_buildings, {}, None)
    return find_places(sources, scenario.with_settings(together), map_serially)


def _with_grid(places: Places, origin: Origin, scenario: Scenario) -> Places:
    """The grid is the point at which the settlement's line starts, or that line's length."""
    row, table, layers = origin.row, places.table, dict(places.layers)
    if scenario.plan.method == "onsset":
        table = table.drop(columns=_GRID_DISTANCES, errors="ignore")
        table["has_minigrid"] = row["electrified_at_start"] and row["technology"] in MINIGRIDS
    if origin.grid_point is not None:
        layers["grid"] = layer_in_metres(origin.grid_point, table, places.projection)
        warn_data(
            "the line was routed again from where it starts in the plan, as if the grid stood "
            "there at full voltage and it fed nobody else; run the whole plan to check the feeder"
        )
    elif scenario.plan.method == "onsset" and row["technology"] == "grid":
        table["mv_km"] = row["extension_m"] / 1000
    return replace(places, table=table, layers=layers)


def _needs(origin: Origin, revision: Revision, places: Places, scenario: Scenario) -> Needs:
    row, profile, load_kw = origin.row, scenario.inputs.load_profile, None
    if profile and revision.changes("inputs.load_profile", "load."):
        load_kw = read_load(profile, scenario.load, utc_offset_h=scenario.solar.utc_offset_h)
    elif profile:
        load_kw = origin.plan.hours["load_shapes"][int(row["load_shape"])]
    needs = estimate_needs(places, load_kw, scenario)
    access = row["served_start"] / row["population_start"] if row["population_start"] else 0.0
    table = needs.table.assign(
        electrified_at_start=bool(row["electrified_at_start"]),
        served_start=needs.table["population_start"] * access,
    )
    return replace(needs, table=table)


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


def _plant_faults(case: Case, row: pd.Series, revision: Revision) -> Iterator[str]:
    if revision.plant is None:
        return
    plan, plant, own = case.scenario.plan, revision.plant, row["settlement_id"]
    if not set(plan.technologies or ()) & set(MINIGRIDS):
        yield (
            f"settlement {own} is served by {row['technology']}, so it has no plant to place; "
            "for a mini-grid there, set plan.technologies=minigrid_hybrid"
        )
    elif row["electrified_at_start"]:
        yield f"settlement {own} has power at the start, so no network is drawn from its plant"
    elif plan.detail not in LAID_OUT:
        yield (
            f"at detail {plan.detail} no network is drawn, so a plant's position changes nothing; "
            "set plan.detail=engineered, and give the buildings if the plan has none"
        )
    else:
        x, y = case.places.projection.to_metres(plant.lon, plant.lat)
        off_m = np.hypot(case.places.buildings["x"] - x, case.places.buildings["y"] - y).min()
        if not off_m <= BELONGS_WITHIN_M:
            yield (
                f"the plant at {plant.lat}, {plant.lon} is over {BELONGS_WITHIN_M:,} m from every "
                f"building of settlement {own}, whose middle is at {row['lat']:.5f}, "
                f"{row['lon']:.5f}; give the latitude first"
            )
