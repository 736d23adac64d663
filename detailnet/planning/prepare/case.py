"""All that a plan needs from files, ready to be solved here or on another machine."""

import os
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from detailnet.core.arrays import Bools, Floats, Geometries
from detailnet.core.discounting import Horizon
from detailnet.core.distances import nearest_on
from detailnet.core.raster import Raster
from detailnet.errors import InputError, first_few
from detailnet.planning.column_report import InputColumns
from detailnet.planning.prepare.cost_raster import build_cost_raster
from detailnet.planning.prepare.demand import Demand, estimate_demand
from detailnet.planning.prepare.extraction import extract, points_of
from detailnet.planning.prepare.inputs import InputData, read_inputs
from detailnet.planning.prepare.reading_ahead import WeatherReader
from detailnet.planning.prepare.resolve import resolve
from detailnet.planning.prepare.settlements import Settlements, find_settlements
from detailnet.planning.prepare.solar import SolarSites, solar_sites
from detailnet.planning.runtime.memory import warn_if_short_of_memory
from detailnet.planning.runtime.stage_runner import Log, StageRunner
from detailnet.scenario.model import Scenario, stage_key
from detailnet.technologies import ROUTED, TECHNOLOGIES

DEFAULT_EXTENSION_M = 50_000
# Where voltage alone limits a line, no raster is built for settlements further off than this.
FURTHEST_ENGINEERED_M = 200_000
MIN_DETOUR_M = 5_000


@dataclass(frozen=True)
class Case:
    """A resolved scenario with its inputs read.

    Attributes
    ----------
    live_points
        Settlements that are on the grid at the start, in or out of the district: `x`, `y` and
        `used_m` of the distance limit. Lines may start from them.
    next_settlement_id
        The first id that clustering has given to no settlement, in or out of the district.
    """

    scenario: Scenario
    settlements: Settlements
    demand: Demand
    live_points: pd.DataFrame
    next_settlement_id: int
    log: Log
    sun: SolarSites | None = None
    cost_raster: Raster | None = None
    columns: InputColumns = field(default_factory=InputColumns)

    def horizon(self, build_year: int | None = None) -> Horizon:
        """The plan's years, for what is built in `build_year`; by default at the start."""
        plan = self.scenario.plan
        years = plan.years[-1] - plan.start_year + 1
        delay = (build_year or plan.start_year) - plan.start_year
        return Horizon(self.scenario.costs.discount_rate, years, delay)

    @property
    def max_extension_m(self) -> float:
        limit_km = self.scenario.routing.max_extension_km
        if limit_km != "auto":
            return 1000 * limit_km
        return np.inf if self.scenario.plan.detail == "engineered" else DEFAULT_EXTENSION_M

    @property
    def grid(self) -> Geometries:
        """Where new MV may start: the grid's own shapes, and the mini-grids that seed one."""
        settlements, seeds = self.settlements, _seeds_grid(self.scenario)
        points = shapely.points(points_of(settlements, "minigrids")) if seeds else []
        return np.concatenate([settlements.shapes("grid", "planned_grid"), points])

    @property
    def grid_and_live_points(self) -> Geometries:
        return np.concatenate([self.grid, shapely.points(self.live_points[["x", "y"]].to_numpy())])

    @property
    def starts_on_minigrid(self) -> Bools:
        return _on_minigrid(self.settlements, self.demand, self.scenario)


def prepare(scenario: Scenario, runner: StageRunner) -> Case:
    """Run the stages that read files."""
    log = Log()
    scenario = runner.stage("reading", log, lambda: resolve(scenario), variant="settings")
    with WeatherReader() as weather:
        case, raster_log = _settled(scenario, runner, log, weather), Log()
        steps = [
            partial(_with_sun, runner=runner, weather=weather),
            partial(_with_cost_raster, runner=runner, log=raster_log),
        ]
        # The weather's faults are told first, unless its reader can use the time.
        for step in reversed(steps) if weather.is_at_work else steps:
            case = step(case)
    log.add(raster_log)
    return case


def _settled(scenario: Scenario, runner: StageRunner, log: Log, weather: WeatherReader) -> Case:
    """The settlements and their demand."""
    key = partial(stage_key, scenario)

    def read() -> InputData:
        # Only here, since a runner that remembers the inputs mostly remembers their sun too.
        if runner.workers.threads and "minigrid_hybrid" in (scenario.plan.technologies or ()):
            weather.start(scenario.inputs.solar, scenario.solar)
        return read_inputs(scenario)

    data = runner.stage("reading", log, read, key("reading"))

    def find() -> Settlements:
        found = find_settlements(data, scenario, runner.map_anywhere)
        return extract(found, scenario.inputs, runner.map_locally)

    settlements = runner.stage("settlements", log, find, key("settlements"))
    demand = runner.stage(
        "demand", log, lambda: estimate_demand(settlements, data.load_kw, scenario), key("demand")
    )
    live_points = _live_points(settlements, demand, scenario)
    case = _in_district(
        Case(scenario, settlements, demand, live_points, len(settlements.table), log)
    )
    # Outside any stage, so that it is heard at once and is no part of the plan.
    warn_if_short_of_memory(len(case.settlements.buildings), scenario.plan.detail or "light")
    return replace(case, columns=data.columns)


def _with_sun(case: Case, runner: StageRunner, weather: WeatherReader) -> Case:
    scenario = case.scenario
    technologies = scenario.plan.technologies or ()
    is_solar = any(TECHNOLOGIES[name].needs_sun for name in technologies)
    if scenario.plan.method == "onsset" and (is_solar or case.starts_on_minigrid.any()):
        hourly = "minigrid_hybrid" in technologies
        hourly |= scenario.plan.detail == "engineered" and scenario.minigrid.engineered_plants
        hourly |= scenario.inputs.solar is not None and "ghi_kwh_m2" not in case.settlements.table
        find, key = partial(_sun, case, hourly, runner, weather), stage_key(scenario, "sun")
        return replace(case, sun=runner.stage("sun", case.log, find, key, variant=str(hourly)))
    return case


def _with_cost_raster(case: Case, runner: StageRunner, log: Log) -> Case:
    plan = case.scenario.plan
    is_routed = plan.detail in ROUTED and "grid" in (plan.technologies or ())
    if not is_routed or (area := _reach(case)) is None:
        return case
    key = stage_key(case.scenario, "cost_raster") + case.settlements.projection.crs.srs
    build = partial(_cost_raster, case, area, runner)
    return replace(case, cost_raster=runner.stage("cost_raster", log, build, key + area.wkb_hex))


def pvgis_cache(scenario: Scenario) -> Path:
    """Where replies from PVGIS are kept: the setting, else the user's folder for caches."""
    base = os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME")
    return scenario.solar.cache or Path(base or Path.home() / ".cache") / "detailnet" / "pvgis"


def _seeds_grid(scenario: Scenario) -> bool:
    return scenario.routing.minigrids_seed_grid and "grid" in (scenario.plan.technologies or ())


def _on_minigrid(settlements: Settlements, demand: Demand, scenario: Scenario) -> Bools:
    if "has_minigrid" not in settlements.table or _seeds_grid(scenario):
        return np.zeros(len(settlements.table), dtype=bool)
    return settlements.table["has_minigrid"].to_numpy(bool) & demand.electrified


def _live_points(settlements: Settlements, demand: Demand, scenario: Scenario) -> pd.DataFrame:
    live = demand.electrified & ~_on_minigrid(settlements, demand, scenario)
    # By OnSSET's rule such a settlement has used up its distance from HV; a seed has used none.
    used_km = settlements.table.get("hv_km", pd.Series(0.0, settlements.table.index)).fillna(0)
    used_km = used_km.where(~settlements.table.get("has_minigrid", used_km < 0), 0)
    x, y = settlements.xy[live].T
    return pd.DataFrame({"x": x, "y": y, "used_m": 1000 * used_km.to_numpy()[live]})


def _in_district(case: Case) -> Case:
    wanted, table = case.scenario.plan.district, case.settlements.table
    if wanted is None:
        return case
    if "district" not in table:
        raise InputError("plan.district needs inputs.districts, or a district column in the table")
    names = table["district"].astype(str)
    kept = (names.str.casefold() == str(wanted).strip().casefold()).to_numpy()
    if not kept.any():
        known = first_few(sorted(names.unique()), 30)
        raise InputError(f"no settlement is in plan.district {wanted!r}; the districts are {known}")
    return replace(
        case, settlements=case.settlements.keeping(kept), demand=case.demand.keeping(kept)
    )


def _sun(case: Case, hourly: bool, runner: StageRunner, weather: WeatherReader) -> SolarSites:
    scenario, table = case.scenario, case.settlements.table
    ghi: Floats = table.get("ghi_kwh_m2", pd.Series(np.nan, table.index)).to_numpy(float)
    return solar_sites(
        scenario.inputs.solar,
        table["lon"].to_numpy(),
        table["lat"].to_numpy(),
        ghi,
        scenario.solar,
        cache_dir=pvgis_cache(scenario),
        hourly=hourly,
        seed=scenario.plan.seed,
        map_batches=runner.map_locally,
        ahead=weather.stop(),
    )


def _reach(case: Case) -> shapely.Geometry | None:
    """Where a new line could run: around the settlements in reach, and on to the grid."""
    settlements, grid = case.settlements, case.grid_and_live_points
    limit_m = min(case.max_extension_m, FURTHEST_ENGINEERED_M)
    gap_m, feet = nearest_on(grid, settlements.xy)
    radius_m = np.sqrt(case.demand.table["area_km2"].to_numpy()) * 1000
    near = gap_m - 2 * radius_m <= limit_m
    if not near.any():
        return None
    buildings = settlements.buildings[["x", "y"]].to_numpy()
    ends = np.vstack(
        [settlements.xy[near], feet[near], buildings[near[settlements.buildings["settlement"]]]]
    )
    box = shapely.box(*ends.min(axis=0), *ends.max(axis=0))
    # A line may have to go round a barrier that sticks out of the box.
    barriers = settlements.shapes("no_go")
    barriers = shapely.envelope(barriers[shapely.intersects(barriers, box.buffer(MIN_DETOUR_M))])
    around = shapely.GeometryCollection([box.buffer(1), *barriers]).envelope
    area = around.intersection(box.buffer(limit_m / 2 + 1)).envelope
    area = area.buffer(MIN_DETOUR_M, join_style="mitre")
    in_reach = shapely.buffer(shapely.simplify(grid, 1000), 1.1 * limit_m + 2000, quad_segs=4)
    return area.intersection(shapely.union_all(in_reach[shapely.intersects(in_reach, area)]))


def _cost_raster(case: Case, area: shapely.Geometry, runner: StageRunner) -> Raster:
    scenario, settlements = case.scenario, case.settlements
    return build_cost_raster(
        scenario.inputs,
        scenario.cost_raster,
        settlements.projection,
        area,
        scenario.routing.cell_m,
        roads=settlements.layers.get("roads"),
        water=settlements.shapes("water"),
        no_go=settlements.shapes("no_go"),
        map_batches=runner.map_locally,
    )
