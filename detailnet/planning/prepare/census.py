"""Matching `inputs.census`, a raster or polygons, to the places of a plan."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from detailnet.core.arrays import Floats, Ints, ratio, sum_by
from detailnet.core.far_groups import find_far_groups
from detailnet.core.projection import DEGREES, Projection
from detailnet.cost_rasters.raster_grid import RasterGrid
from detailnet.demand.census import NO_AREA, find_blocks, scale_to_areas
from detailnet.errors import InputError, warn_data
from detailnet.planning.prepare.inputs import bounds_of
from detailnet.planning.prepare.raster_checks import RASTER_SUFFIXES
from detailnet.readers.column_use import ColumnUse, recording
from detailnet.readers.raster.files import RasterFile
from detailnet.readers.rasters import window_within
from detailnet.readers.settlements import read_settlements
from detailnet.scenario.model import Scenario

# A raster's people belong to the nearest building up to this far, inside the area planned...
REACH_IN_BOUNDARY_M, REACH_AMONG_BUILDINGS_M = 2000.0, 1000.0
# ...and without a boundary, this far beyond the outermost buildings.
FRINGE_M = 200.0
# A building with nobody within this distance lies in a gap of the raster.
GAP_M = 750.0
SPLIT_CELL_M = 100.0  # a boundary cuts coarser cells in pieces of about this size
MARGIN_DEG = 0.05
WHOLE_SHARE = 0.95  # of its area, from which a polygon counts as inside the boundary
NOTICED_SHARE, ODD_SHARE = 0.01, 0.05
USUAL_PEOPLE_PER_BUILDING, POSSIBLE_PEOPLE_PER_BUILDING = (0.4, 10), (0.02, 100)
FITTING_PEOPLE_PER_BUILDING = (0.4, 25)
_DENSITY_NAME = re.compile(r"(?<![a-z])pd(?![a-z])|densit|per.?km2?")


class _Areas(NamedTuple):
    """Each place's area or `NO_AREA`, each area's people, and those who are near no place."""

    area: Ints
    people: Floats
    unplaced: float


class Calibration(NamedTuple):
    """The factor for each place's people, and the census's people in the area planned."""

    factor: Floats
    people: float


def calibrate_to_census(
    places: pd.DataFrame,
    beyond: pd.DataFrame,
    boundary: shapely.Geometry | None,
    projection: Projection,
    scenario: Scenario,
) -> Calibration:
    """Scale the people of buildings or settlements to the census, and tell what does not match.

    Parameters
    ----------
    places
        `lon`, `lat`, `x`, `y`, `people`, the `fixed` ones among them, and the `buildings` that a
        row stands for.
    beyond
        `lon`, `lat` and `buildings` of the input's rows outside the `boundary`, all in degrees.
    """
    path = scenario.inputs.census
    assert path is not None
    if path.suffix.lower() not in RASTER_SUFFIXES:
        areas = _polygon_areas(path, places, beyond, boundary, scenario)
    elif scenario.inputs.buildings:
        areas = _raster_areas(path, places, boundary, projection, scenario)
    else:
        raise InputError(
            f"{path}: a raster in inputs.census calibrates buildings; for settlements give "
            "polygons with their population, or set demand.population_total"
        )
    people, fixed, buildings = (
        places[name].to_numpy() for name in ("people", "fixed", "buildings")
    )
    factor, outside = scale_to_areas(people, fixed, areas.area, areas.people), areas.area == NO_AREA
    counted = float(areas.people.sum())
    if outside.all():
        raise InputError(
            f"{path} counts the people of none of the places to plan: it lies elsewhere, or its "
            "areas are much wider than the input covers; give a census of this area, such as a "
            "population raster, or set demand.population_total"
        )
    in_area = sum_by(areas.area[~outside], buildings[~outside], len(areas.people))
    _check_people_per_building(path, areas.people, in_area)
    if outside.mean() > NOTICED_SHARE:
        warn_data(
            f"{path} has no count that fits {outside.sum():,} of {len(outside):,} "
            f"{'buildings' if scenario.inputs.buildings else 'settlements'}; they were scaled like "
            f"the others, to {(people * factor)[outside].sum():,.0f} people"
        )
    if areas.unplaced > NOTICED_SHARE * counted:
        warn_data(
            f"{path}: {areas.unplaced:,.0f} people live where the input has nothing to serve, and "
            "are not in the plan; check the input for gaps"
        )
    if scenario.demand.buildings_per_household != 1:
        warn_data("inputs.census wins over demand.buildings_per_household, which has no effect")
    return Calibration(factor, counted + areas.unplaced)


def _check_people_per_building(path: Path, people: Floats, buildings: Floats) -> None:
    """Refuse an impossible mean, and tell of areas whose figure is unusual. Both are by area."""
    remedy = (
        "check that the input has every building of those areas, that the census counts people, "
        'and for a raster whether demand.census_per is "cell" or "km2"'
    )
    mean, (low, high) = people.sum() / max(buildings.sum(), 1e-9), USUAL_PEOPLE_PER_BUILDING
    usual = f"people for each building, where {low} to {high} is usual; {remedy}"
    if not POSSIBLE_PEOPLE_PER_BUILDING[0] <= mean <= POSSIBLE_PEOPLE_PER_BUILDING[1]:
        raise InputError(f"{path} gives {mean:,.2f} {usual}")
    each = ratio(people, buildings)
    for odd, weight in ((each > high, people), ((each < low) & (buildings > 0), buildings)):
        if weight[odd].sum() > ODD_SHARE * weight.sum():
            figure = people[odd].sum() / buildings[odd].sum()
            areas = f"{odd.sum():,} of the {np.count_nonzero(buildings):,} areas in use"
            warn_data(f"{path}: {areas} have {figure:,.2f} {usual}")


def _polygon_areas(
    path: Path,
    places: pd.DataFrame,
    beyond: pd.DataFrame,
    boundary: shapely.Geometry | None,
    scenario: Scenario,
) -> _Areas:
    inputs = scenario.inputs
    with recording(ColumnUse("census", path.name, inputs.columns.get("census", {}))):
        census = read_settlements(path, crs=inputs.crs, layer=inputs.layers.get("census"))
    if "outline" not in census or census["outline"].isna().any():
        raise InputError(f"{path} holds points; inputs.census needs polygons or a raster")
    polygons, people = census["outline"].to_numpy(), census["population"].to_numpy(float)
    area, beyond_area = _polygon_of(places, polygons), _polygon_of(beyond, polygons)
    inside, outside = (
        sum_by(of[of != NO_AREA], rows["buildings"][of != NO_AREA], len(polygons))
        for of, rows in ((area, places), (beyond_area, beyond))
    )
    planned = _hull(places[["lon", "lat"]].to_numpy()) if boundary is None else boundary
    land = ratio(shapely.area(shapely.intersection(polygons, planned)), shapely.area(polygons))
    is_partial = land < WHOLE_SHARE
    by_buildings = ratio(inside, inside + outside)
    if boundary is None:
        share = np.where(inside > 0, 1, land >= WHOLE_SHARE)
    else:
        # Where the input stops at the boundary, only the land says what part of a polygon is in.
        reaches_beyond = (outside > 0) & (1 - by_buildings > (1 - land) / 10)
        share = np.where(reaches_beyond, by_buildings, np.where(is_partial, land, 1))
    people = people * share

    # An absurd count for a polygon that the input covers in part is not a count of these places.
    low, high = FITTING_PEOPLE_PER_BUILDING
    each = ratio(people, inside)
    misfit = is_partial & (inside > 0) & ((each > high) | ((each < low) & (share < 1)))
    area = np.where(np.append(misfit, True)[area], NO_AREA, area)
    is_covered = _holds_another(polygons, inside > 0)
    unplaced = people[(inside == 0) & ~is_covered].sum()
    return _Areas(area, np.where(misfit | (inside == 0), 0, people), float(unplaced))


def _polygon_of(places: pd.DataFrame, polygons: np.ndarray) -> Ints:
    """The smallest polygon that holds each place, as a file may mix wards with their district."""
    points = shapely.STRtree(shapely.points(places[["lon", "lat"]].to_numpy(float)))
    by_size = np.argsort(-shapely.area(polygons), kind="stable")
    polygon, place = points.query(polygons[by_size], predicate="intersects")
    rank = np.full(len(places), NO_AREA)
    np.maximum.at(rank, place, polygon)
    return np.append(by_size, NO_AREA)[rank]


def _holds_another(polygons: np.ndarray, in_use: np.ndarray) -> np.ndarray:
    inner = shapely.STRtree(shapely.point_on_surface(polygons[in_use]))
    return np.isin(np.arange(len(polygons)), inner.query(polygons, predicate="contains")[0])


def _raster_areas(
    path: Path,
    places: pd.DataFrame,
    boundary: shapely.Geometry | None,
    projection: Projection,
    scenario: Scenario,
) -> _Areas:
    file, per = RasterFile.inspect(path, scenario.inputs.crs), scenario.demand.census_per
    if per is None and _DENSITY_NAME.search(path.stem.lower()):
        per = "km2"
        warn_data(f"{path} was read as people per km2, by its name; set demand.census_per")
    area, unplaced = np.full(len(places), NO_AREA), 0.0
    counted: list[Floats] = [np.zeros(0)]
    for _, group in places.groupby(find_far_groups(places["lon"], places["lat"])):
        cells, people, cell_m = _populated_cells(file, group, boundary, projection, per == "km2")
        if not len(cells):
            continue
        xy = group[["x", "y"]].to_numpy()
        in_gap = KDTree(cells).query(xy)[0] > max(GAP_M, cell_m)
        gap_m = KDTree(xy).query(cells)[0]
        if boundary is None:
            among = shapely.intersects_xy(_hull(xy), *cells.T)
            reach_m = np.where(among, REACH_AMONG_BUILDINGS_M, FRINGE_M)
            placed = gap_m <= np.maximum(reach_m, cell_m / 2**0.5)
            unplaced += people[among & ~placed].sum()
        else:
            placed = gap_m <= REACH_IN_BOUNDARY_M
            unplaced += people[~placed].sum()
        if in_gap.all():
            unplaced += people[placed].sum()
            continue
        nearest = KDTree(xy[~in_gap]).query(cells[placed])[1]
        block = find_blocks(xy[~in_gap], cell_m)
        area[group.index[~in_gap]] = block + sum(map(len, counted))
        counted.append(sum_by(block[nearest], people[placed], block.max() + 1))
    return _Areas(area, np.concatenate(counted), float(unplaced))


def _populated_cells(
    file: RasterFile,
    places: pd.DataFrame,
    boundary: shapely.Geometry | None,
    projection: Projection,
    is_density: bool,
) -> tuple[Floats, Floats, float]:
    """The centres and people of the cells around the places and in the boundary, and their side."""
    bounds = np.add(bounds_of(places), np.array([-1, -1, 1, 1]) * MARGIN_DEG)
    try:
        window = window_within(file, tuple(bounds))
    except InputError:  # other groups of places may yet be on the raster
        return np.zeros((0, 2)), np.zeros(0), 0
    raster, undeclared = file.read(window)
    file.report_undeclared(undeclared)
    grid, (row, column) = RasterGrid.of(raster), np.nonzero(raster.values > 0)
    if not len(row):
        return np.zeros((0, 2)), np.zeros(0), 0
    people = raster.values[row, column].astype(float)

    def metres(column: Floats, row: Floats) -> Floats:
        return np.column_stack(grid.coordinates(column, row, projection.crs))

    # A cell's area varies by row only, as it does in degrees and in Mercator.
    rows = np.arange(grid.shape[0], dtype=float)
    middle = np.full(len(rows), grid.shape[1] / 2)
    across, down = (metres(middle + a, rows + b) - metres(middle, rows) for a, b in np.eye(2))
    cell_m2 = np.abs(across[:, 0] * down[:, 1] - across[:, 1] * down[:, 0])
    cell_m = float(np.sqrt(cell_m2.mean()))
    if is_density:
        people *= cell_m2[row] / 1e6
    if boundary is None:
        return metres(column + 0.5, row + 0.5), people, cell_m
    pieces = int(np.clip(round(cell_m / SPLIT_CELL_M), 1, 10))
    right, below = (np.mgrid[:pieces, :pieces].reshape(2, -1) + 0.5) / pieces
    column, row = np.add.outer(column, right).ravel(), np.add.outer(row, below).ravel()
    inside = shapely.intersects_xy(boundary, *grid.coordinates(column, row, DEGREES))
    people = np.repeat(people / pieces**2, pieces**2)
    return metres(column[inside], row[inside]), people[inside], cell_m


def _hull(points: Floats) -> shapely.Geometry:
    hull = shapely.convex_hull(shapely.linestrings(np.vstack([points, points[:1]])))
    shapely.prepare(hull)
    return hull
