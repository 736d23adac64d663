"""From GIS layers to columns of the settlement table. A layer wins over a column of its name."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import cKDTree

from detailnet.core.arrays import Floats, Ints, sum_by
from detailnet.core.batches import Mapper, map_serially
from detailnet.core.distances import nearest_on
from detailnet.core.frames import with_columns
from detailnet.core.variables import Variables
from detailnet.cost_rasters.legends import modis_classes
from detailnet.demand.profiles import CLASS_KWH
from detailnet.errors import warn_data
from detailnet.planning.prepare.inputs import bounds_of
from detailnet.planning.prepare.settlements import Settlements
from detailnet.planning.runtime.stage_runner import keeping_warnings
from detailnet.readers.rasters import (
    read_legend,
    read_raster,
    sample_ghi,
    sample_raster,
    sample_terrain,
)
from detailnet.readers.tabular.columns import labels
from detailnet.scenario.inputs import Inputs

# How far beyond a settlement's edge a school or a plant may stand and still be its own.
BELONGS_WITHIN_M = 1000
NO_DISTRICT = "(no district)"
WEALTH_WITHIN_M = 10_000
LIGHT_SURROUNDINGS_DEG = 0.1
# In VIIRS's nW/cm2/sr. Unlit ground glows with a few tenths.
FAINT_LIGHT, LEAST_BACKGROUND_LIGHT = 1.0, 0.5
_DISTANCES = {
    "mv_km": ("grid",),
    "planned_mv_km": ("planned_grid", "grid"),
    "hv_km": ("hv_lines",),
    "planned_hv_km": ("planned_hv_lines", "hv_lines"),
    "substation_km": ("substations",),
    "transformer_km": ("transformers",),
    "water_km": ("water",),
}
KNOWN_LOADS = ["known_households", "known_kwh", "facility_kwh", "facilities", "known_shops"]

Columns = Iterator[tuple[str, Any]]


def extract(
    settlements: Settlements, inputs: Inputs, map_locally: Mapper = map_serially
) -> Settlements:
    """Measure every given layer at each settlement."""
    settlements, loads = _with_facilities(settlements)
    # These two share no table and only one warns, so they can be worked out side by side.
    to_layers, sampled = map_locally(dict, [distances(settlements), _rasters(settlements, inputs)])
    measured = {
        **to_layers,
        **sampled,
        **dict(_night_lights(settlements, inputs)),
        **dict(_minigrids(settlements)),
        **dict(_district(settlements)),
        **loads,
    }
    if replaced := [name for name in measured if name in settlements.table]:
        warn_data(f"the table's {', '.join(replaced)} gave way to values measured from layers")
    table = settlements.table.assign(**measured)
    if "has_minigrid" in table:
        table["has_minigrid"] = Variables(table).read("has_minigrid") > 0
    if "district" in table:
        table["district"] = labels(table["district"]).fillna(NO_DISTRICT)
    return replace(settlements, table=table)


def nearest_settlement(settlements: Settlements, xy: Floats) -> tuple[Ints, Ints]:
    """For each point the settlement to which it belongs or -1, and its nearest building or -1."""
    if len(settlements.buildings):
        off_m, building = _nearest_building(settlements, xy)
        settlement = settlements.buildings["settlement"].to_numpy()[building]
    else:
        near = min(8, len(settlements.xy))
        centre_m, candidates = cKDTree(settlements.xy).query(xy, k=list(range(1, near + 1)))
        edge_m = centre_m - radius_m(settlements.table)[candidates]
        best = np.arange(len(xy)), edge_m.argmin(axis=1)
        off_m, settlement, building = edge_m[best], candidates[best], np.full(len(xy), -1)
    return np.where(off_m <= BELONGS_WITHIN_M, settlement, -1), building


def _nearest_building(settlements: Settlements, xy: Floats) -> tuple[Floats, Ints]:
    """The distance and the row. The points are few, so the tree is built roughly."""
    homes = settlements.buildings[["x", "y"]].to_numpy()
    return cKDTree(homes, leafsize=256, balanced_tree=False, compact_nodes=False).query(xy)


def radius_m(table: pd.DataFrame) -> Floats:
    """The radius of a circle of each settlement's area, or 0 where that is unknown."""
    area_km2 = table["area_km2"].to_numpy(float) if "area_km2" in table else np.zeros(len(table))
    return 1000 * np.sqrt(np.nan_to_num(area_km2) / np.pi)


def points_of(settlements: Settlements, layer: str) -> Floats:
    return shapely.get_coordinates(shapely.centroid(settlements.shapes(layer)))


def distances(settlements: Settlements) -> Columns:
    """How far each settlement's middle is from each layer."""
    if len(xy := points_of(settlements, "hydro")):
        off_m, site = cKDTree(xy).query(settlements.xy)
        yield "hydro_km", off_m / 1000
        yield "hydro_kw", settlements.layers["hydro"]["power_kw"].to_numpy(float)[site]
        yield "hydro_site", site
    for column, layers in _DISTANCES.items():
        if layers[0] in settlements.layers:
            yield (
                column,
                _finite(nearest_on(settlements.shapes(*layers), settlements.xy).distance_m / 1000),
            )
    if (roads := settlements.layers.get("roads")) is not None:
        drivable = roads.geometry[roads["road_class"] != "track"].to_numpy()
        yield "road_km", _finite(nearest_on(drivable, settlements.xy).distance_m / 1000)


def _finite(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, np.nan)


def _rasters(settlements: Settlements, inputs: Inputs) -> Columns:
    lon, lat = settlements.table["lon"].to_numpy(), settlements.table["lat"].to_numpy()

    def sample(path: Path) -> Floats:
        return sample_raster(path, lon, lat, crs=inputs.crs)

    if isinstance(inputs.ghi, Path):
        yield "ghi_kwh_m2", sample_ghi(inputs.ghi, lon, lat, crs=inputs.crs)
    elif inputs.ghi is not None:
        yield "ghi_kwh_m2", np.full(len(lon), inputs.ghi)
    if inputs.wind:
        yield "wind_speed_m_s", sample(inputs.wind)
    if inputs.travel_time:
        per_hour = 60 if inputs.travel_time_unit == "minutes" else 1
        yield "travel_hours", np.maximum(sample(inputs.travel_time), 0) / per_hour
    if inputs.elevation:
        terrain = sample_terrain(inputs.elevation, lon, lat, crs=inputs.crs)
        yield from zip(("elevation_m", "slope_deg"), terrain, strict=True)
    if inputs.land_cover:
        legend = read_legend(inputs.land_cover_legend)
        yield "land_cover_modis", modis_classes(sample(inputs.land_cover), legend)
    if "wealth" in settlements.layers:
        off_m, point = cKDTree(points_of(settlements, "wealth")).query(settlements.xy)
        wealth = np.r_[settlements.layers["wealth"]["wealth"], np.nan][point]
        yield "wealth", np.where(off_m <= WEALTH_WITHIN_M, wealth, np.nan)
    elif inputs.wealth:
        yield "wealth", sample(inputs.wealth)


def _night_lights(settlements: Settlements, inputs: Inputs) -> Columns:
    """Read at every building, so that a settlement may be lit in part."""
    if not inputs.night_lights:
        return
    table, buildings = settlements.table, settlements.buildings
    at = buildings if len(buildings) else table.assign(settlement=table.index, households=1.0)
    light = np.nan_to_num(
        sample_raster(inputs.night_lights, at["lon"], at["lat"], crs=inputs.crs, reach_cells=0)
    )
    light = np.where(light > _background_light(at, inputs.night_lights, inputs.crs), light, 0)
    settlement = at["settlement"].to_numpy()
    lit, everyone = (
        sum_by(settlement, at["households"] * counted, len(table)) for counted in (light > 0, 1)
    )
    yield "night_lights", pd.Series(light).groupby(settlement).max().to_numpy()
    yield "lit_population", table["population"] * lit / np.maximum(everyone, 1e-9)


def _background_light(places: pd.DataFrame, path: Path, crs: str | None) -> float:
    """The glow below which a cell is dark: 0, unless the raster has a faint one everywhere."""
    around = np.add(bounds_of(places), np.array([-1, -1, 1, 1]) * LIGHT_SURROUNDINGS_DEG)
    with keeping_warnings():  # sampling has told them
        light = read_raster(path, tuple(around), crs=crs).values
    lit = light[light > 0]
    if len(lit) <= light.size / 2 or (usual := float(np.median(lit))) >= FAINT_LIGHT:
        return 0
    background = max(2 * usual, LEAST_BACKGROUND_LIGHT)
    warn_data(
        f"{path}: {len(lit) / light.size:.0%} of the cells around the area are above zero, most "
        "of them faintly, as in night lights whose background is not masked; cells of up to "
        f"{background:.2g} were taken as dark. Use the masked product, such as VIIRS VNL's "
        "average_masked"
    )
    return background


def _minigrids(settlements: Settlements) -> Columns:
    if len(xy := points_of(settlements, "minigrids")):
        yield (
            "has_minigrid",
            np.isin(settlements.table.index, nearest_settlement(settlements, xy)[0]),
        )


def _district(settlements: Settlements) -> Columns:
    if (districts := settlements.layers.get("districts")) is None:
        return
    points = shapely.STRtree(shapely.points(settlements.xy))
    district, settlement = points.query(districts.geometry.to_numpy(), predicate="intersects")
    names = np.full(len(settlements.xy), NO_DISTRICT, dtype=object)
    # In reverse, so that the first of overlapping districts is written last.
    names[settlement[::-1]] = districts["district"].astype(str).to_numpy()[district[::-1]]
    if outside := len(names) - np.count_nonzero(np.bincount(settlement)):
        warn_data(f"{outside:,} settlements lie in none of inputs.districts")
    yield "district", names


def _with_facilities(settlements: Settlements) -> tuple[Settlements, dict[str, Any]]:
    """Add each facility to its nearest building, and total the loads known one by one."""
    count, buildings = len(settlements.table), settlements.buildings
    settlement, kinds = [buildings["settlement"].to_numpy()], [buildings.get("customer_class", [])]
    loads: dict[str, Any] = {}
    if (facilities := settlements.layers.get("facilities")) is not None and len(facilities):
        home, building = nearest_settlement(settlements, points_of(settlements, "facilities"))
        if (home < 0).any():
            warn_data(
                f"{(home < 0).sum():,} of {len(home):,} facilities are over "
                f"{BELONGS_WITHIN_M:,} m from any settlement and were left out"
            )
        facilities, building, home = facilities[home >= 0], building[home >= 0], home[home >= 0]
        usual_kwh = facilities["kind"].map(CLASS_KWH).fillna(CLASS_KWH["shop"])
        kwh = facilities["demand_kwh"].fillna(usual_kwh).to_numpy(float)
        added = {"known_kwh": kwh, "facility_kwh": kwh, "facilities": np.ones(len(kwh))}
        added["known_shops"] = (usual_kwh == CLASS_KWH["shop"]) & facilities["demand_kwh"].isna()
        settlement.append(home)
        kinds.append(facilities["kind"])
        if len(buildings):
            sums = {
                name: buildings[name] + sum_by(building, values, len(buildings))
                for name, values in added.items()
            }
            buildings = with_columns(buildings, **sums)
        else:
            loads = {name: sum_by(home, values, count) for name, values in added.items()}
    if len(buildings) and any(buildings[name].any() for name in KNOWN_LOADS):
        loads = {name: sum_by(settlement[0], buildings[name], count) for name in KNOWN_LOADS}
    if loads:
        kind, home = np.concatenate(kinds), np.concatenate(settlement)
        loads |= {f"{name}s": sum_by(home, kind == name, count) for name in ("school", "clinic")}
    return replace(settlements, buildings=buildings), loads
