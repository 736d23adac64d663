"""Everything that a scenario's tables and vector files hold, in degrees."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from detailnet.clustering import label_cells
from detailnet.core.arrays import Floats
from detailnet.errors import InputError, first_few, warn_data
from detailnet.planning.column_report import InputColumns
from detailnet.planning.prepare.raster_checks import RASTER_SUFFIXES, check_rasters, doubt_legend
from detailnet.readers.buildings import read_buildings
from detailnet.readers.column_use import ColumnUse, note_use, recording
from detailnet.readers.layers import read_layer
from detailnet.readers.loads import read_load_shape
from detailnet.readers.rasters import Bounds, read_legend, read_raster
from detailnet.readers.settlements import read_settlements
from detailnet.readers.specs import read_specs_and_cells
from detailnet.readers.tabular.columns import Faults
from detailnet.readers.themes import (
    read_districts,
    read_facilities,
    read_hydro_sites,
    read_roads,
    read_theme,
    read_wealth_points,
)
from detailnet.readers.unused_columns import warn_of_unused
from detailnet.readers.vector.overlap import check_overlap
from detailnet.scenario.files import paths_in
from detailnet.scenario.inputs import Inputs
from detailnet.scenario.model import Scenario, is_set

MIN_HV_KV = 60
_NETWORK, _SITES = ("lines", "points"), ("points", "polygons")


def _shapes(theme: str, *kinds: str) -> Callable[..., gpd.GeoDataFrame]:
    return partial(read_theme, theme=theme, kinds=kinds)


# Each layer's reader, and how far in km from every settlement it may lie and still be believed.
_LAYERS: dict[str, tuple[Callable[..., gpd.GeoDataFrame], float]] = {
    "boundary": (_shapes("boundary", "polygons"), 0),
    "districts": (read_districts, 0),
    "roads": (read_roads, 50),
    "water": (_shapes("water", "lines", "polygons"), 100),
    "no_go": (_shapes("no_go", "polygons"), 100),
    "grid": (_shapes("grid", *_NETWORK), 300),
    "planned_grid": (_shapes("planned_grid", *_NETWORK), 300),
    "hv_lines": (_shapes("hv_lines", *_NETWORK), 700),
    "planned_hv_lines": (_shapes("planned_hv_lines", *_NETWORK), 700),
    "substations": (_shapes("substations", *_SITES), 700),
    "transformers": (_shapes("transformers", *_SITES), 300),
    "minigrids": (_shapes("minigrids", *_SITES), 300),
    "hydro": (read_hydro_sites, 300),
    "facilities": (read_facilities, 20),
    "wealth": (read_wealth_points, 20),
}


@dataclass(frozen=True)
class InputData:
    """`settlements` has a row for each building if `are_buildings`, else for each settlement."""

    settlements: pd.DataFrame
    are_buildings: bool
    layers: dict[str, gpd.GeoDataFrame]
    load_kw: Floats | None
    columns: InputColumns = field(default_factory=InputColumns)


def read_inputs(scenario: Scenario) -> InputData:
    """Read every input but the weather, and raise all their faults together."""
    inputs, faults = scenario.inputs, Faults()
    missing = _missing_files(scenario)
    faults.found += missing.values()
    faults.found += _stray_choices(inputs)
    inputs = inputs.model_copy(update=dict.fromkeys(missing))
    uses: list[ColumnUse] = []

    @contextmanager
    def reading(name: str) -> Iterator[None]:
        paths = [path.name for setting, path in paths_in(scenario) if setting == f"inputs.{name}"]
        assigned = inputs.columns.get(name, {})
        use = ColumnUse(name, first_few(paths, 2), assigned, f"inputs.columns.{name}")
        with faults.gathered(), recording(use):
            yield
            uses.append(use)
            if name != "settlements":  # of whose columns only pricing knows which it reads
                warn_of_unused(use)

    layers: dict[str, gpd.GeoDataFrame] = {}
    for name in _LAYERS:
        path = getattr(inputs, name)
        if path and not (name == "wealth" and path.suffix.lower() in RASTER_SUFFIXES):
            with reading(name):
                layers[name] = read_input_layer(inputs, name)
                if name == "grid":
                    _doubt_grid(layers[name], path)
    settlements, load_kw = None, None
    with reading("buildings" if inputs.buildings else "settlements"):
        settlements = _read_settlements(scenario, inputs, layers.get("boundary"))
    if inputs.load_profile:
        with reading("load_profile"):
            load_kw = read_load_shape(
                inputs.load_profile, scenario.load, scenario.solar.utc_offset_h
            )

    if inputs.census and inputs.census.suffix.lower() not in RASTER_SUFFIXES:
        with reading("census"):
            read_settlements(inputs.census, crs=inputs.crs, layer=inputs.layers.get("census"))
    if inputs.land_cover and isinstance(inputs.land_cover_legend, Path):
        with reading("land_cover_legend"):
            read_legend(inputs.land_cover_legend)

    bounds = None if settlements is None else bounds_of(settlements)
    for name, layer in layers.items():
        if bounds is not None and len(layer):
            with faults.gathered():
                path, reach_km = getattr(inputs, name), _LAYERS[name][1]
                check_overlap(name, path, tuple(layer.total_bounds), bounds, reach_km=reach_km)
    if bounds is not None:
        is_stated = is_set(scenario, "inputs.land_cover_legend")
        faults.found += check_rasters(inputs, bounds, legend_is_stated=is_stated)
    faults.found = list(dict.fromkeys(faults.found))
    faults.raise_any()
    if settlements is None:
        settlements = pd.DataFrame()
    else:
        doubt_legend(inputs, settlements["lon"].to_numpy(), settlements["lat"].to_numpy())
    uses.sort(key=lambda use: use.input not in ("buildings", "settlements"))
    specs, sheets = (
        read_specs_and_cells(inputs.specs, inputs.specs_scenario) if inputs.specs else ({}, [])
    )
    columns = InputColumns((*uses, *sheets), specs)
    return InputData(settlements, bool(inputs.buildings), layers, load_kw, columns)


def read_input_layer(inputs: Inputs, name: str) -> gpd.GeoDataFrame:
    """The shapes of one input, such as "roads", as its own reader takes them."""
    reader = _LAYERS[name][0] if name in _LAYERS else read_layer
    return reader(getattr(inputs, name), crs=inputs.crs, layer=inputs.layers.get(name))


def bounds_of(settlements: pd.DataFrame) -> Bounds:
    """West, south, east and north of a table with `lon` and `lat`."""
    lon, lat = settlements["lon"].to_numpy(), settlements["lat"].to_numpy()
    return float(np.min(lon)), float(np.min(lat)), float(np.max(lon)), float(np.max(lat))


def _read_settlements(
    scenario: Scenario, inputs: Inputs, boundary: gpd.GeoDataFrame | None
) -> pd.DataFrame | None:
    if inputs.buildings:
        return read_buildings(
            inputs.buildings, crs=inputs.crs, layer=inputs.layers.get("buildings")
        )
    if inputs.settlements:
        layer = inputs.layers.get("settlements")
        return read_settlements(inputs.settlements, crs=inputs.crs, layer=layer)
    if inputs.population:
        bounds = None if boundary is None else tuple(boundary.total_bounds)
        raster = read_raster(inputs.population, bounds, crs=inputs.crs)
        table = label_cells(raster, scenario.clustering)
        if table.empty:
            raise InputError(f"{inputs.population} has no populated cell in the area to plan")
        return table.assign(settlement_id=np.arange(len(table)))
    return None


def _doubt_grid(grid: pd.DataFrame, path: Path | None) -> None:
    """Utilities' layers often mix in HV and what is only planned."""
    doubtful = pd.Series(False, grid.index)
    for column in grid.columns.drop("geometry"):
        words = grid[column].astype("string").fillna("").astype(str).str.strip().str.lower()
        if re.search("exist|status|situation|type|level|etat", column):
            note_use(column, "a check for HV and unbuilt lines")
            doubtful |= words.str.match(r"(no|hv|planned|proposed|under constr\w*|projet\w*)$")
        if re.search("volt|kv", column) and not re.search("kva|_pu", column):
            note_use(column, "a check for HV")
            kv = pd.to_numeric(words.str.removesuffix("kv"), errors="coerce")
            # In kV or in volts.
            doubtful |= (kv >= 1000 * MIN_HV_KV) | kv.between(MIN_HV_KV, 999)
    if doubtful.any():
        warn_data(
            f"{path}: {doubtful.sum():,} of {len(grid):,} features look like HV or not yet built, "
            "but all are tapped as live MV; move them to inputs.hv_lines or planned_grid"
        )


def _missing_files(scenario: Scenario) -> dict[str, str]:
    def is_pattern(name: str, path: Path) -> bool:
        return name == "inputs.buildings" and any(mark in str(path) for mark in "*?[")

    return {
        name.removeprefix("inputs."): f"{name} names {path}, which does not exist"
        + ("" if "legend" not in name else " and is no known legend")
        for name, path in paths_in(scenario)
        if name.startswith("inputs.") and not path.exists() and not is_pattern(name, path)
    }


def _stray_choices(inputs: Inputs) -> list[str]:
    tables = ("buildings", "settlements", "census", *_LAYERS)
    usable = [name for name in tables if getattr(inputs, name)]
    return [
        f"inputs.{setting} names {name}, which is not among this scenario's {', '.join(usable)}"
        + ("; see solar.columns and [load]" if name in ("solar", "load_profile") else "")
        for setting in ("layers", "columns")
        for name in getattr(inputs, setting)
        if name not in usable
    ]
