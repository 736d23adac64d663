"""Grid extension with pooled budgets: the modKruskal of Network Planner and networker."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from detailnet.core.arrays import Bools, Floats, Geometries, Ints, sum_by
from detailnet.core.network import Extension, Network, make_lines, make_nodes, stack
from detailnet.core.projection import Projection
from detailnet.errors import InputError
from detailnet.routing.pooled.kruskal import EARTH_RADIUS_M, Built, PooledSites, build_lines

Rules = Literal["network-planner", "networker"]
_DEGREE_M = np.radians(EARTH_RADIUS_M)


def extend_pooled(
    network: Network,
    targets: pd.DataFrame,
    grid: ArrayLike,
    projection: Projection,
    *,
    min_group_size: int,
    rules: Rules,
    year: int = 0,
    spherical: bool = True,
) -> Extension:
    """Join settlements to one another and to the grid, shortest line first, pooling budgets.

    A line is built if the group at each end could pay for all of it, and it crosses no group
    twice. The joined group keeps both budgets, less the line. A group that the line crosses once
    is joined to it at a junction.

    Parameters
    ----------
    network
        Holds a node of kind "settlement" for each target.
    targets
        Indexed by settlement, with `budget_m`.
    grid
        Existing lines or connection points in metres. May be empty.
    min_group_size
        Smaller groups are not built.
    rules
        Under "network-planner" a settlement may tap the grid only at its nearest point, and what
        is left of its budget replaces that of everything on the grid. Under "networker" it may
        use any settlement's nearest point, budgets add up, and tapped groups are always kept.
        The published Leona run is networker's.
    spherical
        Decide as those tools do for input in degrees: by great circles, with nearest points
        found in plain degrees. False decides in the plan's metres, as they do for a metric CRS.
        Lines are drawn and charged in the plan's metres either way.

    Returns
    -------
    Each settlement pays for all of its tap, and for half of a line to another settlement.
    """
    if rules not in ("network-planner", "networker"):
        raise InputError(f'there are no rules {rules!r}; use "network-planner" or "networker"')
    nodes = network.nodes[network.nodes["kind"] == "settlement"].reset_index()
    nodes = nodes.set_index("settlement", drop=False).loc[targets.index]
    budget_m = targets["budget_m"].to_numpy(dtype=float)
    able = budget_m >= 0
    outcome = pd.DataFrame(
        {"connected": False, "island": False, "length_m": 0.0, "charged_m": 0.0}, targets.index
    )
    if not able.any():
        return Extension(network, outcome)

    xy = nodes[["x", "y"]].to_numpy(dtype=float)
    chart = _Chart(projection if spherical else None, xy[0])
    networker = rules == "networker"
    pieces = chart.flatten(_pieces(grid).reshape(-1, 2)).reshape(-1, 4)
    sites, place, first = _sites(chart.flatten(xy), budget_m, pieces, chart, networker)
    built = build_lines(sites, networker)
    added = _draw(network, nodes.iloc[first], sites, built, chart)
    drawn = Network(stack([network.nodes, added.nodes], renumber=False), added.lines)

    trees, on_grid = drawn.trees(), drawn.on_grid()
    rows = drawn.nodes.index.get_indexer(nodes["node_id"].iloc[first])
    members = np.bincount(place[able]) if networker else np.ones(len(first))
    size = sum_by(trees[rows], members, len(trees))[trees]
    size[on_grid] = np.inf if networker else _grid_group_size(sites, built, pieces, on_grid[rows])
    kept = (size >= min_group_size) & (on_grid | (size > 1))
    outcome["connected"] = able & kept[rows][place]
    outcome["island"] = outcome["connected"] & ~on_grid[rows][place]
    lines = drawn.keeping(kept).lines
    outcome["length_m"] = outcome["charged_m"] = _shares(lines, first, len(targets))

    twins = outcome["connected"].to_numpy() & (first[place] != np.arange(len(place)))
    links = make_lines(
        from_node=nodes["node_id"].iloc[first[place[twins]]],
        to_node=nodes["node_id"][twins],
        settlement=nodes["settlement"][twins],
        length_m=0.0,
    )
    lines = stack([lines.drop(columns=["payer", "sharer"]), links])
    lines = lines.assign(weighted_m=lines["length_m"], year=year)
    new_nodes = added.nodes[kept[len(network.nodes) :]]
    return Extension(network.joined(Network(new_nodes, lines)), outcome)


@dataclass(frozen=True)
class _Chart:
    """The flat map in which lines are decided: the plan's own, or scaled plain degrees."""

    projection: Projection | None
    origin_xy: Floats

    def flatten(self, xy: Floats) -> Floats:
        if self.projection is None:
            return xy
        lon, lat = self.projection.to_degrees(*xy.T)
        middle = self.projection.to_degrees(*self.origin_xy)[0]
        lon = lon + 360 * np.round((middle - lon) / 360)  # continuous across the date line
        return np.c_[lon, lat] * _DEGREE_M

    def to_metres(self, plane: Floats) -> Floats:
        if self.projection is None:
            return plane
        return np.column_stack(self.projection.to_metres(*(plane / _DEGREE_M).T))

    def to_space(self, plane: Floats) -> Floats:
        if self.projection is None:
            return np.c_[plane, np.zeros(len(plane))]
        lon, lat = (plane / EARTH_RADIUS_M).T
        unit = np.c_[np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
        return EARTH_RADIUS_M * unit


def _pieces(grid: ArrayLike) -> Floats:
    """The grid as pairs of points: its straight segments, and each lone point twice."""
    parts: Geometries = shapely.get_parts(shapely.get_parts(np.asarray(grid, dtype=object)))
    xy, part = shapely.get_coordinates(parts, return_index=True)
    starts = np.flatnonzero(part[:-1] == part[1:])
    lone = np.flatnonzero(np.bincount(part)[part] == 1)
    return np.stack([xy[np.r_[starts, lone]], xy[np.r_[starts + 1, lone]]], axis=1)


def _distinct(points: Floats) -> tuple[Ints, Ints]:
    """The first row of each distinct point, and each row's number among those."""
    numbers = pd.factorize(points[:, 0] + 1j * points[:, 1])[0]
    return np.unique(numbers, return_index=True)[1], numbers


def _feet(plane: Floats, pieces: Floats) -> Floats:
    """The nearest point of the grid to each point."""
    shapes = shapely.linestrings(pieces.reshape(-1, 2, 2))
    lone = (pieces[:, :2] == pieces[:, 2:]).all(axis=1)
    shapes[lone] = shapely.points(pieces[lone, :2])
    nearest = shapely.STRtree(shapes).query_nearest(shapely.points(plane), all_matches=False)[1]
    start, end = pieces[nearest, :2], pieces[nearest, 2:]
    squared = np.where(lone[nearest], 1, ((end - start) ** 2).sum(axis=1))
    along = (((plane - start) * (end - start)).sum(axis=1) / squared)[:, None]
    return np.where(along >= 1, end, start + along.clip(0) * (end - start))


def _sites(
    plane: Floats, budget_m: Floats, pieces: Floats, chart: _Chart, networker: bool
) -> tuple[PooledSites, Ints, Ints]:
    """The problem to solve, each target's place in it, and the first target at each place.

    A negative budget can never pay, so such a target has no place; it is given place 0.
    """
    able = np.flatnonzero(budget_m >= 0)
    first, numbers = _distinct(plane[able])
    first, place = able[first], np.zeros(len(plane), dtype=np.int64)
    place[able] = numbers
    pooled_m = sum_by(numbers, budget_m[able], len(first)) if networker else budget_m[first]
    points = plane[first]
    own_foot: Ints = np.zeros(0, dtype=np.int64)
    if len(pieces):
        feet = _feet(plane, pieces)
        distinct, foot = _distinct(feet)
        points, own_foot = np.vstack([points, feet[distinct]]), len(first) + foot[first]
    segments = pieces[(pieces[:, :2] != pieces[:, 2:]).any(axis=1)]
    on_sphere = chart.projection is not None
    sites = PooledSites(points, chart.to_space(points), on_sphere, pooled_m, own_foot, segments)
    return sites, place, first


def _draw(
    network: Network, places: pd.DataFrame, sites: PooledSites, built: Built, chart: _Chart
) -> Network:
    """The new nodes, and the lines cut at their joints, with the two places that pay for each."""
    lines, joints = len(built.ends), len(built.joints)
    start, end = sites.plane[built.ends[:, 0]], sites.plane[built.ends[:, 1]]
    later, earlier = built.joints.T
    heading = (end - start)[later]
    share = built.joint_along_m / np.hypot(*heading.T)
    plane = np.vstack([sites.plane, start[later] + share[:, None] * heading])
    joint = len(sites.plane) + np.arange(joints)

    # Every stop on every line, in order along it. Neighbouring stops make the pieces.
    on_new = earlier >= 0
    line = np.r_[np.arange(lines), later, earlier[on_new], np.arange(lines)]
    stop = np.r_[built.ends[:, 0], joint, joint[on_new], built.ends[:, 1]]
    order = np.lexsort((np.hypot(*(plane[stop] - start[line]).T), line))
    line, stop = line[order], stop[order]
    piece = np.flatnonzero(line[:-1] == line[1:])

    payer, sharer = built.ends[line[piece]].T
    sharer = np.where(sharer < len(places), sharer, payer)
    settlement = places["settlement"].to_numpy()[payer]
    new = np.unique(stop[stop >= len(places)])
    node_id = np.r_[places["node_id"], np.zeros(len(plane) - len(places), dtype=np.int64)]
    node_id[new] = network.new_ids(len(new))
    xy = np.vstack([places[["x", "y"]], chart.to_metres(plane[len(places) :])])
    owner = np.zeros(len(plane), dtype=np.int64)
    owner[stop[piece + 1]] = settlement
    kind = np.where(np.isin(new, joint[on_new]), "junction", "tap")
    return Network(
        make_nodes(node_id[new], x=xy[new, 0], y=xy[new, 1], settlement=owner[new], kind=kind),
        make_lines(
            from_node=node_id[stop[piece + 1]],
            to_node=node_id[stop[piece]],
            settlement=settlement,
            length_m=np.hypot(*(xy[stop[piece + 1]] - xy[stop[piece]]).T),
            payer=payer,
            sharer=sharer,
        ),
    )


def _grid_group_size(sites: PooledSites, built: Built, pieces: Floats, on_grid: Bools) -> int:
    """Network Planner counts the feet in use and the grid's own vertices as members."""
    feet = sites.plane[built.ends[built.ends >= len(on_grid)]]
    return int(on_grid.sum()) + len(_distinct(np.vstack([feet, pieces.reshape(-1, 2)]))[0])


def _shares(lines: pd.DataFrame, first: Ints, targets: int) -> Floats:
    """Half of each line to each of its two payers, who for a tap are the same."""
    halves = lines["length_m"] / 2
    return sum_by(first[np.r_[lines["payer"], lines["sharer"]]], np.r_[halves, halves], targets)
