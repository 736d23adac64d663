"""The example's towns, villages, hamlets and farms, building by building."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely
from numpy.random import Generator
from scipy.spatial import KDTree

from detailnet.core.arrays import Bools, Floats, Geometries, Ints, group_rows
from detailnet.example.land import Land, make_land, points_along
from detailnet.example.roads import ExampleRoads, join_places, town_streets
from detailnet.example.sizes import Extent, Kind, choose_size

# Each building has a square plot of its own, so that footprints never overlap.
PLOT_M = 16
PLOT_JITTER_M = 2.5
# Ground per building, which gives a settlement its radius.
TOWN_M2, VILLAGE_M2, HAMLET_M2 = 900, 1300, 1500
TOWN_RANKS = 20
VILLAGE_SPACING_M, HAMLET_SPACING_M = 2500, 560
ROADSIDE_SHARE = 0.55
DRAWS_PER_BUILDING = 2


@dataclass(frozen=True)
class Country:
    """The land and all that is built on it. `places` are the towns, then the villages."""

    land: Land
    places: Floats
    place_buildings: Ints
    towns: int
    roads: Geometries
    highway: np.ndarray
    buildings: Floats


def example_buildings(
    size: str = "district", *, scale: float = 1.0, seed: int = 0
) -> tuple[Floats, Floats]:
    """Place the buildings that `write_example` writes, without writing anything.

    Parameters
    ----------
    size, scale, seed
        As in `write_example`.

    Returns
    -------
    x, y
        East and north of the map's south-west corner. [m]

    Examples
    --------
    >>> x, y = example_buildings(scale=0.1)
    >>> round(len(x), -2)
    1000
    """
    country = settle(choose_size(size, scale), np.random.default_rng(seed))
    return country.buildings[:, 0].copy(), country.buildings[:, 1].copy()


def settle(size: Extent, rng: Generator) -> Country:
    """Make the land, then towns and villages, then roads, then the hamlets and farms near them."""
    land = make_land(size, rng)
    ranks = np.resize(np.arange(TOWN_RANKS), size.towns.settlements)
    town_counts = _share_out(size.towns, np.sort(1 / (ranks + 3))[::-1])
    town_radii_m = _radius_m(town_counts, TOWN_M2)
    towns = _choose_sites(size.towns, land, 6 * VILLAGE_SPACING_M, rng)
    spots = np.array(size.town_spots[: size.towns.settlements]) * size.width_m
    towns = np.vstack([spots, towns[_clear_of(towns, spots, np.full(len(spots), 8000))]])
    towns = towns[: size.towns.settlements]
    town_counts, town_radii_m = town_counts[: len(towns)], town_radii_m[: len(towns)]

    villages = _choose_sites(size.villages, land, VILLAGE_SPACING_M, rng)
    villages = villages[_clear_of(villages, towns, 1.5 * town_radii_m + 1000)]
    villages = villages[: size.villages.settlements]
    village_counts = _share_out(size.villages, rng.lognormal(0, 0.7, len(villages)))
    places, place_counts = np.vstack([towns, villages]), np.r_[town_counts, village_counts]
    place_radii_m = np.r_[town_radii_m, _radius_m(village_counts, VILLAGE_M2)]
    roads = join_places(places, len(towns), land, rng)
    streets = town_streets(towns, town_radii_m, land)

    small = Kind(size.hamlets.settlements + size.farms.settlements, 0)
    homes = _choose_sites(small, land, HAMLET_SPACING_M, rng, roads.lines)
    homes = homes[_clear_of(homes, places, 1.6 * place_radii_m + 250)][: small.settlements]
    home_counts = np.ones(len(homes), dtype=np.int64)
    hamlets = min(size.hamlets.settlements, len(homes))
    home_counts[:hamlets] = _share_out(size.hamlets, rng.lognormal(0, 0.8, hamlets))

    counts = np.r_[place_counts, home_counts]
    radii_m = np.r_[place_radii_m, _radius_m(home_counts, HAMLET_M2)]
    owner = np.repeat(np.arange(len(counts)), DRAWS_PER_BUILDING * counts + 2)
    points = np.vstack([places, homes])[owner] + _scatter(radii_m[owner], rng)
    _line_roads(points, owner, radii_m, len(places), roads, rng)
    lines = np.concatenate([roads.lines, streets])
    return Country(
        land,
        places,
        place_counts,
        len(towns),
        lines,
        np.r_[roads.highway, ["residential"] * len(streets)],
        _take_plots(points, owner, counts, land, lines, rng),
    )


def _share_out(kind: Kind, weights: Floats) -> Ints:
    """Whole numbers of at least 1, in proportion to `weights`, that add up to the buildings."""
    spare = np.cumsum(weights) / weights.sum() * (kind.buildings - len(weights))
    return np.diff(np.rint(spare).astype(np.int64), prepend=0) + 1


def _radius_m(buildings: Ints, ground_m2: float) -> Floats:
    return np.sqrt(buildings * ground_m2 / np.pi)


def _choose_sites(
    kind: Kind, land: Land, spacing_m: float, rng: Generator, roads: Geometries | None = None
) -> Floats:
    """More sites than are needed, apart from one another, the fertile and accessible first."""
    axis = np.arange(spacing_m / 2, land.width_m, spacing_m)
    sites = np.stack(np.meshgrid(axis, axis, indexing="ij"), axis=-1).reshape(-1, 2)
    sites += rng.uniform(-0.2, 0.2, sites.shape) * spacing_m
    appeal = 0.9 * land.fertility(axis, axis).ravel() + rng.gumbel(size=len(sites))
    if roads is not None:
        tree = KDTree(points_along(roads, 200), balanced_tree=False)
        to_road_m = tree.query(sites, distance_upper_bound=5000, workers=-1)[0]
        appeal -= np.minimum(to_road_m, 5000) / 1500
    sites = sites[np.argsort(-appeal)[: 2 * kind.settlements + 20]]
    banks = KDTree(points_along(land.rivers, 100))
    dry = np.isinf(banks.query(sites, distance_upper_bound=min(spacing_m / 2, 900))[0])
    return sites[dry & land.is_open(sites, min(spacing_m / 2, 3000))]


def _clear_of(sites: Floats, centres: Floats, radii_m: Floats) -> Bools:
    clear = np.ones(len(sites), dtype=bool)
    clear[np.concatenate(KDTree(sites).query_ball_point(centres, radii_m)).astype(int)] = False
    return clear


def _scatter(radii_m: Floats, rng: Generator) -> Floats:
    """Offsets that thin out toward a little beyond the radius."""
    distance_m = 1.25 * radii_m * np.sqrt(1 - np.sqrt(rng.random(len(radii_m))))
    angle = rng.uniform(0, 2 * np.pi, len(radii_m))
    return np.column_stack([distance_m * np.cos(angle), distance_m * np.sin(angle)])


def _line_roads(
    points: Floats, owner: Ints, radii_m: Floats, places: int, roads: ExampleRoads, rng: Generator
) -> None:
    """Move a share of each town's and village's points to the sides of the roads that leave it."""
    order, offsets = group_rows(roads.ends.ravel(), max(len(radii_m), roads.ends.max() + 1))
    degree = np.diff(offsets)
    on_a_road = (owner < places) & (degree[owner] > 0)
    moved = np.flatnonzero(on_a_road & (rng.random(len(owner)) < ROADSIDE_SHARE))
    place = owner[moved]
    road, at_end = np.divmod(order[offsets[place] + rng.integers(degree[place])], 2)
    along_m = rng.triangular(0.01, 0.01, 2.2, len(moved)) * radii_m[place]
    spot = shapely.line_interpolate_point(roads.lines[road], np.where(at_end, -along_m, along_m))
    aside_m = np.maximum(28, 0.16 * radii_m[place, None])
    points[moved] = shapely.get_coordinates(spot) + rng.normal(0, aside_m, (len(moved), 2))


def _take_plots(
    points: Floats, owner: Ints, counts: Ints, land: Land, roads: Geometries, rng: Generator
) -> Floats:
    """Each settlement's first `counts` free plots, off the roads and out of the water."""
    stride = int(land.width_m // PLOT_M) + 1

    def plot_of(points: Floats) -> Ints:
        return (points // PLOT_M).astype(np.int64) @ np.array([stride, 1])

    plots = pd.Index(plot_of(points))
    free = ~plots.duplicated() & land.is_open(points, 2 * PLOT_M)
    lines = np.concatenate([roads, land.rivers])
    pieces = np.array_split(lines, len(lines) // 1000 + 1)
    free &= ~plots.isin(np.concatenate([plot_of(points_along(some, 6)) for some in pieces]))
    points, owner = points[free], owner[free]
    rank = np.arange(len(owner)) - np.searchsorted(owner, np.arange(len(counts)))[owner]
    centres = (points[rank < counts[owner]] // PLOT_M + 0.5) * PLOT_M
    return centres + rng.uniform(-PLOT_JITTER_M, PLOT_JITTER_M, centres.shape)


def footprints(centres: Floats, rng: Generator) -> Geometries:
    """Small rectangles, turned any way."""
    half = rng.uniform([2, 1.7], [4.4, 3], (len(centres), 2))
    corners = (half[:, None] * [(-1, -1), (1, -1), (1, 1), (-1, 1)]) @ np.array([1, 1j])
    corners *= np.exp(1j * rng.uniform(0, np.pi, (len(centres), 1)))
    return shapely.polygons(centres[:, None] + np.stack([corners.real, corners.imag], axis=-1))
