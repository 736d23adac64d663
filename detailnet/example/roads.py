"""The example's roads and power lines."""

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.random import Generator
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree
from scipy.spatial import Delaunay

from detailnet.core.arrays import Floats, Geometries, Ints
from detailnet.example.land import Land, curves
from detailnet.example.sizes import Extent

# Where main roads leave the map.
EXITS = np.array([(0.1, 0.0), (0.09, 1.0), (1.0, 0.55)])
BRIDGE_DETOUR = 3
STREET_SPACING_M = 160


@dataclass(frozen=True)
class ExampleRoads:
    """Lines with their OpenStreetMap class, and the towns and villages at their two ends."""

    lines: Geometries
    highway: np.ndarray
    ends: Ints


def join_places(places: Floats, towns: int, land: Land, rng: Generator) -> ExampleRoads:
    """Main roads between the first `towns` places, and lesser ones that reach all the others."""
    hubs = np.vstack([places, EXITS * land.width_m])
    triangles = Delaunay(hubs).simplices
    ends = np.unique(np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0)
    lines = curves(hubs[ends[:, 0]], hubs[ends[:, 1]], rng, 0.06)
    # Long links are dearer than their length, so that main roads pass through villages.
    cost = shapely.length(lines) ** 1.5
    cost[shapely.STRtree(lines).query(land.rivers, "intersects")[1]] *= BRIDGE_DETOUR
    allowed = ~shapely.intersects(land.closed(100), lines)
    ends, lines, cost = ends[allowed].astype(np.int32), lines[allowed], cost[allowed]

    graph = coo_array((cost, ends.T), shape=(len(hubs),) * 2).tocsr()
    keys = ends[:, 0].astype(np.int64) * len(hubs) + ends[:, 1]

    def among(pairs: Ints) -> np.ndarray:
        low, high = np.sort(pairs.astype(np.int64), axis=0)
        return np.isin(keys, low * len(hubs) + high)

    main = among(_main_links(graph, np.r_[:towns, len(places) : len(hubs)]))
    cheap = coo_array((np.where(main, 1e-6, cost), ends.T), shape=graph.shape)
    built = main | among(np.array(minimum_spanning_tree(cheap).nonzero()))
    dead_end = (np.bincount(ends[built].ravel(), minlength=len(hubs))[ends] == 1).any(axis=1)
    lesser = np.where(dead_end, rng.choice(["unclassified", "track"], len(ends)), "tertiary")
    return ExampleRoads(lines[built], np.where(main, "primary", lesser)[built], ends[built])


def _main_links(graph: coo_array, towns: Ints) -> Ints:
    """Two rows of link ends: the cheapest ways from each town to two nearby larger ones."""
    links = []
    for rank in range(1, len(towns)):
        distance, previous = dijkstra(graph, False, towns[rank], return_predecessors=True)
        for hub in towns[np.argsort(distance[towns[:rank]])[:2]]:
            while previous[hub] >= 0:
                links.append((hub, previous[hub]))
                hub = previous[hub]
    return np.array(links, dtype=np.int64).reshape(-1, 2).T


def town_streets(centres: Floats, radii_m: Floats, land: Land) -> Geometries:
    """A grid of streets over each town."""
    streets = []
    for centre, radius_m in zip(centres, radii_m, strict=True):
        blocks = int(0.9 * radius_m / STREET_SPACING_M)
        offset = np.arange(-blocks, blocks + 1) * STREET_SPACING_M
        half = np.sqrt(radius_m**2 - offset**2)
        ends = np.stack([np.column_stack([offset, -half]), np.column_stack([offset, half])], axis=1)
        streets.append(shapely.linestrings(centre + np.vstack([ends, ends[:, :, ::-1]])))
    lines = np.concatenate(streets)
    return lines[~shapely.intersects(land.closed(0), lines)]


def power_lines(size: Extent, rng: Generator) -> Geometries:
    """One line for each existing grid."""
    grids = []
    for spots in size.grids:
        points = np.array(spots) * size.width_m
        legs = curves(points[:-1], points[1:], rng, 0.015)
        grids.append(shapely.LineString(shapely.get_coordinates(legs)).simplify(60))
    return np.array(grids)
