"""Leading lines round the land that they may not cross, however long the way."""

import numpy as np
import shapely

from detailnet.core.arrays import Bools, Floats, Geometries, Ints
from detailnet.core.kdtree import box_tree, distances, neighbours
from detailnet.distribution.search.wiring import BEND, Wiring

BERTH_M = 3.0  # from the boundary to a bend
ROUGHNESS_M = 1.0  # finer detail of a boundary is not followed


def closed_areas(no_go: Geometries) -> Geometries:
    """Valid polygons that neither touch nor overlap."""
    parts = shapely.get_parts(shapely.get_parts(shapely.make_valid(no_go)))
    return np.asarray(shapely.get_parts(shapely.union_all(parts[shapely.area(parts) > 0])))


def _crossings(areas: Geometries, start: Floats, end: Floats) -> Ints:
    """A row of areas and a row of the lines that meet them."""
    if not len(areas):
        return np.empty((2, 0), dtype=np.int64)
    reach_m = distances(start, end).max(initial=0) + BERTH_M
    near = np.flatnonzero(neighbours(box_tree(shapely.bounds(areas)), start, 1, reach_m) >= 0)
    lines = shapely.linestrings(np.stack([start[near], end[near]], axis=1))
    area, line = shapely.STRtree(lines).query(areas, predicate="intersects")
    return np.stack([area, near[line]])


def trespassing(areas: Geometries, start: Floats, end: Floats) -> Bools:
    """Which straight lines meet any of the areas."""
    return np.bincount(_crossings(areas, start, end)[1], minlength=len(start)) > 0


def lead_round(wiring: Wiring, areas: Geometries) -> Wiring:
    """Add bends on the shortest way round to each line that has one and crosses an area."""
    start, end = wiring.ends
    area, edge = _crossings(areas, start, end)
    ways = {}
    for line in np.unique(edge[~_holds_either(areas[area], start[edge], end[edge])]):
        ways[line] = _way_round(areas, start[line], end[line])
    if not ways:
        return wiring
    edge = np.repeat(list(ways), [len(way) for way in ways.values()])
    return wiring.through(edge, np.vstack(list(ways.values())), BEND)


def _holds_either(areas: Geometries, start: Floats, end: Floats) -> Bools:
    return np.asarray(shapely.intersects_xy(areas, *start.T) | shapely.intersects_xy(areas, *end.T))


def _way_round(areas: Geometries, start: Floats, end: Floats) -> Floats:
    """The bends of the shortest way, taking in each further area that it turns out to meet."""
    areas = areas[~_holds_either(areas, start, end)]
    bends: Floats = np.empty((0, 2))
    heeded = np.zeros(len(areas), dtype=bool)
    while True:
        met = shapely.intersects(areas, shapely.linestrings(np.vstack([start, bends, end])))
        if not (met & ~heeded).any():
            return bends
        heeded |= met
        bends = _shortest_way(shapely.multipolygons(areas[heeded]), start, end)


def _shortest_way(barrier: shapely.Geometry, start: Floats, end: Floats) -> Floats:
    """A* over the corners that see one another. There are no bends if an end is walled in."""
    shapely.prepare(barrier)
    corners = np.vstack([start, end, _outer_corners(barrier)])
    left_m = np.hypot(*(corners - end).T)
    gone_m, before = np.full(len(corners), np.inf), np.zeros(len(corners), dtype=int)
    gone_m[0], waiting = 0, np.ones(len(corners), dtype=bool)
    while (here := np.where(waiting, gone_m + left_m, np.inf).argmin()) != 1 and waiting[here]:
        waiting[here] = False
        via_m = gone_m[here] + np.hypot(*(corners - corners[here]).T) + BERTH_M
        better = np.flatnonzero(waiting & (via_m < gone_m))
        legs = np.stack(np.broadcast_arrays(corners[here], corners[better]), axis=1)
        seen = better[~shapely.intersects(barrier, shapely.linestrings(legs))]
        gone_m[seen], before[seen] = via_m[seen], here
    way = [1]
    while before[way[-1]]:
        way.append(before[way[-1]])
    return corners[way[:0:-1]]


def _outer_corners(barrier: shapely.Geometry) -> Floats:
    """The convex corners of a fence around the barrier: a shortest way bends nowhere else."""
    fence = shapely.buffer(barrier, BERTH_M, join_style="mitre", mitre_limit=2)
    corners = []
    for ring in shapely.get_rings(
        shapely.get_parts(shapely.normalize(fence.simplify(ROUGHNESS_M)))
    ):
        xy = shapely.get_coordinates(ring)[:-1]
        into, onward = xy - np.roll(xy, 1, axis=0), np.roll(xy, -1, axis=0) - xy
        corners.append(xy[into[:, 0] * onward[:, 1] < into[:, 1] * onward[:, 0]])  # turns right
    return np.vstack(corners)
