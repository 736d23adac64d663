"""Each input on the map as its own reader sees it, also while others have faults."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from detailnet.core.arrays import Geometries
from detailnet.core.projection import DEGREES
from detailnet.errors import InputError
from detailnet.planning.prepare.inputs import read_input_layer
from detailnet.planning.prepare.raster_checks import RASTER_SUFFIXES
from detailnet.readers.buildings import read_buildings
from detailnet.readers.column_use import ColumnUse, recording
from detailnet.readers.raster.files import RasterFile
from detailnet.readers.vector.shapes import KINDS
from detailnet.readers.weather import read_weather, weather_files
from detailnet.report.formats import counted, number
from detailnet.report.map.layers import Layer, map_of, path_layer, point_layer
from detailnet.report.map.shapes import single_parts
from detailnet.report.style import CONTEXT, MUTED, SERIES, Mark
from detailnet.scenario.files import paths_in
from detailnet.scenario.model import Scenario
from detailnet.serve.roles import ROLES

_MARKS = CONTEXT | {"grid": CONTEXT["existing_grid"], "districts": CONTEXT["district_outlines"]}
_OUTLINED = ("boundary", "districts", "census")
_BUILDINGS = Mark("Buildings", "#d55e00", 2, "square")
_MAX_FOOTPRINTS, _FOOTPRINTS_M_PER_PX = 50_000, 1.5


def preview(scenario: Scenario) -> dict[str, Any]:
    """The `map`, and by input what was `read` of it in a few words. Faults are left to `check`."""
    paths = {name.removeprefix("inputs."): path for name, path in paths_in(scenario)}
    layers, read = [], {}
    for role in reversed(ROLES):
        if role in paths:
            try:
                read[role], own = _seen(role, paths[role], scenario)
                layers += own
            except InputError:
                read[role] = "could not be read"
    return {"map": map_of(layers), "read": read}


def _seen(role: str, path: Path, scenario: Scenario) -> tuple[str, list[Layer]]:
    inputs = scenario.inputs
    if role in ("load_profile", "specs"):
        return "", []
    if role == "solar":
        return _sunshine(path, scenario), []
    if ROLES[role].forms == "raster" or path.suffix.lower() in RASTER_SUFFIXES:
        return _raster(role, RasterFile.inspect(path, inputs.crs))
    with recording(ColumnUse(role, path.name, inputs.columns.get(role, {}), "")):
        if role == "buildings" and inputs.buildings:
            return _buildings(inputs.buildings, scenario)
        shapes = read_input_layer(inputs, role).geometry.to_numpy()
    counts = np.bincount(shapely.get_dimensions(shapes), minlength=len(KINDS))
    nouns = ("point", "line", "area")
    words = ", ".join(counted(n, noun) for n, noun in zip(counts, nouns, strict=True) if n)
    return words or "nothing to use", list(_shape_layers(role, shapes))


def _buildings(paths: Path | tuple[Path, ...], scenario: Scenario) -> tuple[str, list[Layer]]:
    inputs = scenario.inputs
    table = read_buildings(paths, crs=inputs.crs, layer=inputs.layers.get("buildings"))
    layers = [point_layer(_BUILDINGS, table["lon"], table["lat"], grows=True, fit=True)]
    if len(table) <= _MAX_FOOTPRINTS:
        roofs = table["footprint"].to_numpy()
        layers.insert(0, path_layer("areas", _BUILDINGS, roofs, from_m_per_px=_FOOTPRINTS_M_PER_PX))
    return counted(len(table), "building"), layers


def _sunshine(path: Path, scenario: Scenario) -> str:
    if path.is_dir():
        return counted(len(weather_files(path)[0]), "weather file")
    weather = read_weather(path, scenario.solar)
    yearly = f", {number(weather.ghi_kwh_m2)} kWh/m\u00b2 a year" if weather.ghi_kwh_m2 else ""
    return f"{counted(len(weather.labels), 'year')} of hours{yearly}"


def _raster(role: str, file: RasterFile) -> tuple[str, list[Layer]]:
    rows, columns = file.grid.shape
    across, down = np.array([[0.0, columns, columns, 0, 0], [0, 0, rows, rows, 0]])
    edge = np.column_stack(file.grid.coordinates(across, down, DEGREES))
    outlines = shapely.linestrings([edge]) if np.isfinite(edge).all() else np.empty(0, dtype=object)
    mark = Mark(f"{ROLES[role].label} (its edge)", MUTED, 0.8, "dashed")
    layer = path_layer("lines", mark, outlines, fit=role == "population")
    return f"{number(columns)} by {number(rows)} cells", [layer]


def _shape_layers(role: str, shapes: Geometries) -> Iterator[Layer]:
    colour = SERIES[list(ROLES).index(role) % len(SERIES)]
    mark = _MARKS.get(role, Mark("", colour, 1.4))._replace(label=ROLES[role].label)
    parts = single_parts(shapes)[0]
    dimension = shapely.get_dimensions(parts)
    filled, fit = (dimension == 2) & (role not in _OUTLINED), role == "settlements"
    spots = shapely.get_coordinates(parts[dimension == 0]).T
    yield path_layer("areas", mark, parts[filled], fit=fit)
    yield path_layer("lines", mark, parts[(dimension > 0) & ~filled])
    yield point_layer(mark._replace(size=3.5, shape="circle"), *spots, on_top=True, fit=fit)
