"""Layers for the page's map. Geometries come in EPSG:4326.

A layer's options, beside those that are worked out here:

`switch`
    The legend's check box that hides it; layers may share one. By default its own label.
`from_m_per_px`
    It is drawn only once a pixel is this many metres or fewer.
`fit`
    The map opens on these layers.
`looks`, with the column `look`
    A colour for each feature, as a place in a list of `Look`. A negative place hides the feature.

Its columns hold a number for each feature: `look`; `voltage` in per unit; `people`, which sizes a
point; and `owner`, which is handed to the map's `onPick` when the feature is clicked.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from detailnet.core.arrays import Geometries, Ints
from detailnet.report.embedding import packed
from detailnet.report.map.shapes import mercator, paths_of, single_parts
from detailnet.report.style import (
    CONTEXT,
    FINDINGS,
    INK,
    LINE,
    NODE,
    TECHNOLOGY,
    TO_SURVEY,
    VOLTAGE,
    Mark,
)

Layer = dict[str, Any]
Columns = Mapping[str, ArrayLike]

MAX_LAYER_POINTS = 400_000
NEAR_M_PER_PX = 14.0
_POLES_M_PER_PX = 3.0
_PLANNED = ("planned_grid", "planned_hv_lines")


def map_of(layers: Iterable[Layer]) -> dict[str, Any]:
    """A map of the layers that are not empty, from the bottom up."""
    voltage = [{"least": least, **look._asdict()} for least, look in VOLTAGE]
    return {"layers": [layer for layer in layers if layer["count"]], "voltage": voltage}


def point_layer(
    mark: Mark, lon: ArrayLike, lat: ArrayLike, columns: Columns | None = None, **options: Any
) -> Layer:
    """A symbol at each position."""
    x, y = mercator(lon, lat)
    return _layer("points", mark, x, y, np.arange(len(x)), columns or {}) | options


def path_layer(
    kind: str,
    mark: Mark,
    shapes: Geometries,
    columns: Columns | None = None,
    *,
    max_points: float = MAX_LAYER_POINTS,
    **options: Any,
) -> Layer:
    """Shapes drawn as "lines" or filled as "areas", thinned to about `max_points`."""
    paths = paths_of(shapes, max_points)
    layer = _layer(kind, mark, paths.x, paths.y, paths.source, columns or {})
    layer["counts"] = packed(paths.counts)
    if kind == "areas":
        layer["source"] = packed(paths.source, smooth=True)
    return layer | options


def technology_looks(technology: pd.Series) -> tuple[list[Any], Ints]:
    """The `looks` of the technologies that occur, and each row's `look`."""
    codes, found = pd.factorize(technology)
    names = [name for name in TECHNOLOGY if name in found]
    places = np.array([names.index(name) for name in found], dtype=int)
    return [TECHNOLOGY[name] for name in names], places[codes]


def context_shapes(context: Mapping[str, gpd.GeoDataFrame]) -> dict[str, Geometries]:
    """By layer, with `planned_grid` and `minigrids` set apart from `existing_grid`."""
    shapes = {name: layer.geometry.to_numpy() for name, layer in context.items()}
    if "existing_grid" in context:
        grid, given_as = shapes["existing_grid"], context["existing_grid"]["input"]
        planned, is_plant = given_as.isin(_PLANNED), given_as == "minigrids"
        shapes["existing_grid"] = grid[~planned & ~is_plant]
        shapes |= {"planned_grid": grid[planned], "minigrids": grid[is_plant]}
    return shapes


def context_layers(context: Mapping[str, gpd.GeoDataFrame]) -> list[Layer]:
    """A plan's `context`: districts, no-go areas, water, roads and the grid that is there."""
    shapes, layers = context_shapes(context), []
    plants = shapely.get_coordinates(shapely.centroid(shapes.get("minigrids", [])))
    for name, mark in CONTEXT.items():
        if name not in shapes:
            continue
        parts = single_parts(shapes[name])[0]
        dimension = shapely.get_dimensions(parts)
        filled = (dimension == 2) & (name != "district_outlines")
        spots = shapely.get_coordinates(parts[dimension == 0])
        layers += [
            path_layer("areas", mark, parts[filled]),
            path_layer("lines", mark, parts[(dimension > 0) & ~filled]),
            point_layer(mark._replace(size=5, shape="square"), *spots.T, on_top=True),
        ]
    return [*layers, point_layer(Mark("Existing mini-grids", INK, 5, "diamond"), *plants.T)]


def building_layer(buildings: gpd.GeoDataFrame, **options: Any) -> Layer:
    """Rows of a plan's `buildings`, coloured by technology or by the voltage at their meters."""
    looks, look = technology_looks(buildings["technology"])
    lon, lat = shapely.get_coordinates(buildings.geometry.to_numpy()).T
    mark = Mark("Buildings", "#9aa3ab", 2, "square")
    options = {"looks": looks, "from_m_per_px": NEAR_M_PER_PX, "grows": True} | options
    solved = _solved(buildings["voltage_pu"].to_numpy(float)) if "voltage_pu" in buildings else {}
    return point_layer(mark, lon, lat, {"look": look, **solved}, named=bool(solved), **options)


def survey_layers(survey: gpd.GeoDataFrame) -> list[Layer]:
    """Rows of a plan's `survey` under one switch. Pointing at a place names its finding."""
    layers = []
    for finding, own in survey.groupby("finding"):
        label = f"{TO_SURVEY.label}: {FINDINGS.get(str(finding), finding)}"
        lon, lat = shapely.get_coordinates(shapely.centroid(own.geometry.to_numpy())).T
        options = {"switch": TO_SURVEY.label, "named": True, "from_m_per_px": _POLES_M_PER_PX}
        layers.append(point_layer(TO_SURVEY._replace(label=label), lon, lat, None, **options))
    return layers


def network_layers(nodes: gpd.GeoDataFrame, lines: gpd.GeoDataFrame, **options: Any) -> list[Layer]:
    """Rows of a plan's `lines` and then of its `nodes`, with their voltages where solved.

    `options` go to every layer: ``from_m_per_px=None`` shows them at any zoom.
    """
    layers = []
    line_voltage = _line_voltages(nodes, lines)
    shapes, level = lines.geometry.to_numpy(), lines["level"].to_numpy()
    for name, mark in LINE.items():
        rows = level == name
        zoom = NEAR_M_PER_PX if name == "lv" else None
        own: dict[str, Any] = {"from_m_per_px": zoom, "fit": name == "extension"} | options
        layers.append(path_layer("lines", mark, shapes[rows], _solved(line_voltage[rows]), **own))
    lon, lat = shapely.get_coordinates(nodes.geometry.to_numpy()).T
    kind, voltage = nodes["kind"].to_numpy(), nodes["voltage_pu"].to_numpy(float)
    for name, mark in NODE.items():
        rows = kind == name
        zoom = _POLES_M_PER_PX if name == "pole" else NEAR_M_PER_PX
        own = {"from_m_per_px": zoom, "named": True, "keeps_colour": name != "pole"}
        own |= {"grows": name == "pole"} | options
        layers.append(point_layer(mark, lon[rows], lat[rows], _solved(voltage[rows]), **own))
    return layers


def _line_voltages(nodes: pd.DataFrame, lines: pd.DataFrame) -> Any:
    """The lower end's. An LV line ignores its transformer, whose figure is for the MV side."""
    voltage = np.r_[nodes["voltage_pu"].to_numpy(float), np.nan]
    if np.isnan(voltage).all():
        return np.full(len(lines), np.nan)
    is_transformer = np.r_[nodes["kind"].to_numpy() == "transformer", False]
    is_lv, ids = lines["level"].to_numpy() == "lv", pd.Index(nodes["node_id"])
    ends = (ids.get_indexer(lines[end]) for end in ("from_node", "to_node"))
    return np.fmin(*(np.where(is_lv & is_transformer[end], np.nan, voltage[end]) for end in ends))


def _solved(voltage: Any) -> Columns:
    return {"voltage": voltage} if np.isfinite(voltage).any() else {}


def _layer(kind: str, mark: Mark, x: Any, y: Any, source: Ints, columns: Columns) -> Layer:
    return {
        "kind": kind,
        "count": len(source),
        "switch": mark.label,
        **mark._asdict(),
        "x": packed(x, smooth=True),
        "y": packed(y, smooth=True),
        **{
            name: packed(
                np.asarray(values)[source], 3 * (name == "voltage"), smooth=name == "owner"
            )
            for name, values in columns.items()
        },
    }
