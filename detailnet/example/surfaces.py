"""The example's rasters, as north-up arrays over the whole map."""

from collections.abc import Iterator

import numpy as np
import shapely
from numpy.random import Generator
from scipy import ndimage
from scipy.interpolate import BSpline, RectBivariateSpline
from scipy.spatial import KDTree

from detailnet.core.arrays import Floats, Ints
from detailnet.example.buildings import Country
from detailnet.example.land import points_along, smooth_noise

COVER_CELL_M, ELEVATION_CELL_M, COARSE_CELL_M = 50, 100, 500
STRIP_ROWS = 256
# Impact Observatory's codes.
WATER, TREES, FLOODED, CROPS, BUILT, RANGELAND = 1, 2, 4, 5, 7, 11
ROAD_KM_PER_H, WALKING_KM_PER_H, ROAD_DETOUR = 35, 5, 1.3


def make_surfaces(country: Country, rng: Generator) -> Iterator[tuple[str, np.ndarray, float]]:
    """Each raster's input name, its values, and its cell size. [m]"""
    land = country.land
    axis = _centres(land.width_m, COARSE_CELL_M)
    shores = np.concatenate([land.rivers, shapely.boundary(land.lakes)])
    to_water_m = _distances_m(points_along(shores, 250), axis)
    to_water = RectBivariateSpline(axis, axis, to_water_m)
    yield "elevation", _elevation_m(country, to_water, rng), ELEVATION_CELL_M
    yield "land_cover", _land_cover(country, to_water, rng), COVER_CELL_M

    driven_km = ROAD_DETOUR * _distances_m(country.places[: country.towns], axis) / 1000
    walked_km = _distances_m(points_along(country.roads, 250), axis) / 1000
    minutes = 60 * (driven_km / ROAD_KM_PER_H + walked_km / WALKING_KM_PER_H)
    yield "travel_time", _north_up(minutes).round().astype(np.int16), COARSE_CELL_M
    luck = smooth_noise(land.width_m, 15_000, 2_000, rng)(axis, axis)
    wealth = 1.2 - 0.35 * np.log1p(minutes) + 0.2 * luck
    yield "wealth", _north_up(wealth).astype(np.float32), COARSE_CELL_M


def _centres(width_m: float, cell_m: float) -> Floats:
    return (np.arange(np.ceil(width_m / cell_m)) + 0.5) * cell_m


def _north_up(by_x_and_y: np.ndarray) -> np.ndarray:
    return by_x_and_y.T[::-1]


def _distances_m(points: Floats, axis: Floats) -> Floats:
    cells = np.stack(np.meshgrid(axis, axis, indexing="ij"), axis=-1)
    return KDTree(points, compact_nodes=False).query(cells, eps=0.02, workers=-1)[0]


def _on_lattice(surface: RectBivariateSpline, x: Floats, y: Floats) -> Floats:
    """`surface(x, y)`, as two products of matrices, which is several times as fast."""
    across, up = (
        BSpline.design_matrix(np.clip(axis, knots[0], knots[-1]), knots, degree)
        for axis, knots, degree in zip((x, y), surface.get_knots(), surface.degrees, strict=True)
    )
    coefficients = surface.get_coeffs().reshape(across.shape[1], up.shape[1])
    return (up @ (across @ coefficients).T).T


def _in_lakes(country: Country, axis: Floats) -> Iterator[tuple[Ints, Ints]]:
    for lake in country.land.lakes:
        west, south, east, north = np.searchsorted(axis, lake.bounds)
        across, up = np.mgrid[west:east, south:north]
        wet = shapely.contains_xy(lake, axis[across], axis[up])
        if wet.any():  # a pond may lie between the cells
            yield across[wet], up[wet]


def _strips(axis: Floats) -> Iterator[slice]:
    return (slice(first, first + STRIP_ROWS) for first in range(0, len(axis), STRIP_ROWS))


def _elevation_m(country: Country, to_water: RectBivariateSpline, rng: Generator) -> Ints:
    """A plain that falls to the south, with hills away from the water and from fertile land."""
    land = country.land
    relief = smooth_noise(land.width_m, 6_000, 400, rng)
    axis = _centres(land.width_m, ELEVATION_CELL_M)
    plain_m = 700 + axis / 2000
    heights = np.empty((len(axis), len(axis)), dtype=np.int16)
    for strip in _strips(axis):
        x = axis[strip]
        hilliness = 1 / (1 + np.exp(2.5 * _on_lattice(land.fertility, x, axis) + 3))
        upland = 1 - np.exp(-((_on_lattice(to_water, x, axis) / 3000) ** 2))
        rise = 3 + _on_lattice(relief, x, axis)
        heights[strip] = plain_m + upland * (12 + 170 * hilliness) * rise
    for across, up in _in_lakes(country, axis):
        heights[across, up] = plain_m[up].mean()
    return _north_up(heights)


def _land_cover(country: Country, to_water: RectBivariateSpline, rng: Generator) -> Ints:
    land = country.land
    patches = smooth_noise(land.width_m, 5_000, 400, rng)
    coarse = _centres(land.width_m, COARSE_CELL_M)
    homes = np.zeros((len(coarse), len(coarse)))
    np.add.at(homes, tuple((country.buildings // COARSE_CELL_M).astype(int).T), 1)
    farmed = RectBivariateSpline(coarse, coarse, np.log1p(ndimage.gaussian_filter(homes, 1.2)))

    axis = _centres(land.width_m, COVER_CELL_M)
    cover = np.empty((len(axis), len(axis)), dtype=np.uint8)
    for strip in _strips(axis):
        x = axis[strip]
        patch = _on_lattice(patches, x, axis)
        cover[strip] = np.select(
            [
                _on_lattice(to_water, x, axis) < 150 - 220 * patch,
                _on_lattice(farmed, x, axis) > 0.6 + 0.25 * np.maximum(patch, -1),
                0.7 * patch - _on_lattice(land.fertility, x, axis) > 0.6,
            ],
            [FLOODED, CROPS, TREES],
            RANGELAND,
        )
    cells, buildings = np.unique(
        (country.buildings // COVER_CELL_M).astype(int) @ [len(axis), 1], return_counts=True
    )
    cover.flat[cells[buildings >= 3]] = BUILT
    for across, up in _in_lakes(country, axis):
        cover[across, up] = WATER
    return _north_up(cover)
