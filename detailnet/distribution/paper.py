"""The detailed layout of Sahlberg et al. (2026), section 2.2.2."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from detailnet.core.arrays import Floats, Ints, sum_by
from detailnet.core.batches import Mapper, map_serially
from detailnet.core.heap import Entry
from detailnet.core.jit.decorators import lean_kernel
from detailnet.core.kdtree import (
    SAME_GROUP_M,
    KdTree,
    apart,
    distances,
    find,
    neighbours,
    point_tree,
    remove,
    spanning_edges,
)
from detailnet.core.network import Layout, Network, make_bill, make_lines, make_nodes
from detailnet.core.records import Table
from detailnet.distribution.batching import (
    Part,
    PlantPositions,
    centres,
    join_layouts,
    least_in_group,
    split_district,
    summarise,
)
from detailnet.errors import InputError
from detailnet.scenario.distribution import DistributionSettings

BUILDINGS_PER_PART = 50_000
KMEANS_ROUNDS = 25
BESIDE_M = 2.0  # from a transformer to its plant, or to a pole that stands at the very centre


def lay_out_paper(
    buildings: pd.DataFrame,
    transformers: ArrayLike,
    settings: DistributionSettings,
    *,
    seed: int = 0,
    plant_xy: PlantPositions | None = None,
    map_batches: Mapper = map_serially,
) -> tuple[Layout, Layout]:
    """Place poles and transformers, and join them by minimum spanning trees.

    Parameters
    ----------
    buildings
        `x` and `y` [m], and `settlement`, which runs from 0 without gaps.
    transformers
        How many each settlement needs. It gets at least one, and at most one for each pole.
    settings
        Gives `max_drop_m` [m], `max_drops_per_pole` and `transformer_kva` [kVA].
    seed
        Sets the random order in which buildings are served.
    plant_xy
        Surveyed plant positions [m] by settlement. Others stand by the most central transformer.
    map_batches
        Applies a function to each batch of settlements, for instance on several threads.

    Returns
    -------
    grid, minigrid
        The same network, the second with a plant for each settlement. The bills are empty.

    References
    ----------
    Sahlberg et al. (2026), section 2.2.2.

    Examples
    --------
    >>> houses = pd.DataFrame({"x": [0, 10, 200, 210], "y": 0, "settlement": 0})
    >>> grid, minigrid = lay_out_paper(houses, [1], DistributionSettings())
    >>> grid.settlements[["poles", "transformers", "lv_m"]].values.tolist()
    [[2.0, 1.0, 200.0]]
    """
    parts = split_district(buildings, plant_xy, BUILDINGS_PER_PART)
    wanted = np.asarray(transformers, dtype=np.int64)
    if wanted.shape != (count := sum(part.settlements for part in parts),):
        raise InputError(f"transformers has {wanted.size} values; give one for each of {count}")
    batches = [(part, wanted[part.first : part.first + part.settlements]) for part in parts]
    grid = join_layouts(parts, map_batches(partial(_lay_out_part, settings, seed), batches))
    return grid, _add_plants(grid, np.vstack([part.plant_xy for part in parts]))


def _lay_out_part(settings: DistributionSettings, seed: int, batch: tuple[Part, Ints]) -> Layout:
    part, wanted = batch
    homes = np.ascontiguousarray(part.buildings[["x", "y"]], dtype=float)
    settlement = part.buildings["settlement"].to_numpy()
    pole_xy, pole_of = place_poles(homes, settlement, settings, [seed, part.first])
    poles = len(pole_xy)
    pole_settlement = np.empty(poles, dtype=np.int64)
    pole_settlement[pole_of] = settlement

    counts = np.clip(wanted, 1, np.bincount(pole_settlement, minlength=part.settlements))
    area = service_areas(pole_xy, pole_settlement, counts)
    area_settlement = np.repeat(np.arange(part.settlements), counts)
    areas = len(area_settlement)
    sites = centres(pole_xy, area, areas)
    sites[area[distances(pole_xy, sites[area]) < BESIDE_M / 2], 0] += BESIDE_M

    xy, owner = np.vstack([pole_xy, sites]), np.r_[pole_settlement, area_settlement]
    lv = spanning_edges(xy, np.r_[area, np.arange(areas)])
    mv = spanning_edges(sites, area_settlement) + poles
    start, end = np.vstack([lv, mv]).T
    nodes = make_nodes(
        np.arange(len(xy)),
        x=xy[:, 0],
        y=xy[:, 1],
        settlement=owner,
        kind=np.repeat(np.array(["pole", "transformer"], dtype=object), [poles, areas]),
        level=np.repeat(np.array(["lv", "mv"], dtype=object), [poles, areas]),
        rating_kva=np.repeat([np.nan, settings.transformer_kva], [poles, areas]),
    )
    lines = make_lines(
        from_node=start,
        to_node=end,
        settlement=owner[start],
        level=np.repeat(np.array(["lv", "mv"], dtype=object), [len(lv), len(mv)]),
        length_m=distances(xy[start], xy[end]),
    )
    network = Network(nodes, lines)
    drop_m = sum_by(settlement, distances(homes, pole_xy[pole_of]), part.settlements)
    return Layout(network, pole_of, make_bill(), summarise(network, drop_m))


def place_poles(
    homes: Floats, settlement: Ints, settings: DistributionSettings, seed: list[int]
) -> tuple[Floats, Ints]:
    """The poles' positions, and each building's pole.

    A pole goes to the centre of a random unserved building and its nearest unserved neighbours,
    and serves those within reach. Where that is no one, the farthest are left out until it
    reaches all the rest, so every turn serves a building.
    """
    spread = apart(homes, settlement)
    pole_xy, pole_of = np.empty_like(homes), np.full(len(homes), -1, dtype=np.int64)
    order = np.random.default_rng(seed).permutation(len(homes))
    order = order[np.argsort(settlement[order], kind="stable")]  # near in memory, and so quicker
    group = Entry.table(min(settings.max_drops_per_pole, len(homes)))
    reach_m = float(settings.max_drop_m)
    poles = _serve(point_tree(spread), spread, homes, order, reach_m, group, pole_xy, pole_of)
    return pole_xy[:poles], pole_of


@lean_kernel
def _serve(
    unserved: KdTree,
    spread: Floats,
    homes: Floats,
    order: Ints,
    reach_m: float,
    group: Table[Entry],
    pole_xy: Floats,
    pole_of: Ints,
) -> int:
    poles = 0
    for chosen in order:
        while pole_of[chosen] < 0:
            whole = find(unserved, spread[chosen, 0], spread[chosen, 1], SAME_GROUP_M, group)
            x = y = 0.0
            for size in range(whole, 0, -1):
                x = y = 0.0
                for rank in range(size):
                    home = group[rank].row
                    x, y = x + homes[home, 0], y + homes[home, 1]
                x, y, reached = x / size, y / size, 0
                for rank in range(size):
                    home = group[rank].row
                    if (homes[home, 0] - x) ** 2 + (homes[home, 1] - y) ** 2 <= reach_m**2:
                        reached += 1
                if reached == size or (reached > 0 and size == whole):
                    break
            for rank in range(whole):
                home = group[rank].row
                if (homes[home, 0] - x) ** 2 + (homes[home, 1] - y) ** 2 <= reach_m**2:
                    pole_of[home] = poles
                    remove(unserved, home)
            pole_xy[poles, 0], pole_xy[poles, 1] = x, y
            poles += 1
    return poles


def service_areas(xy: Floats, settlement: Ints, counts: Ints) -> Ints:
    """Divide each settlement's poles into its count of areas by k-means. None is left empty."""
    area = _halve_into_areas(xy, settlement, counts)
    area_settlement = np.repeat(np.arange(len(counts)), counts)
    moving = np.flatnonzero(counts[settlement] > 1)
    for _ in range(KMEANS_ROUNDS):
        if not len(moving):
            break
        owner = settlement[moving]
        used, label = np.unique(area[moving], return_inverse=True)
        sites = apart(centres(xy[moving], label, len(used)), area_settlement[used])
        nearest = neighbours(point_tree(sites), apart(xy[moving], owner), 1)[:, 0]
        emptied = area_settlement[used[np.bincount(nearest, minlength=len(used)) == 0]]
        goes_on = np.isin(owner, owner[nearest != label]) & ~np.isin(owner, emptied)
        moving = moving[goes_on]
        area[moving] = used[nearest[goes_on]]
    return area


def _halve_into_areas(xy: Floats, settlement: Ints, counts: Ints) -> Ints:
    """Areas of equal numbers of poles, from cutting each group across its longer side."""
    area, share = (np.cumsum(counts) - counts)[settlement], counts[settlement]
    while len(rows := np.flatnonzero(share > 1)):
        _, group, size = np.unique(area[rows], return_inverse=True, return_counts=True)
        offset = xy[rows] - centres(xy[rows], group, len(size))[group]
        axis = centres(offset**2, group, len(size)).argmax(axis=1)[group]
        order = np.lexsort((offset[np.arange(len(rows)), axis], group))
        rows, group = rows[order], group[order]
        rank = np.arange(len(rows)) - (np.cumsum(size) - size)[group]
        half = share[rows] // 2
        beyond = rank >= size[group] * half // share[rows]
        area[rows] += np.where(beyond, half, 0)
        share[rows] = np.where(beyond, share[rows] - half, half)
    return np.asarray(area)


def _add_plants(grid: Layout, fixed_xy: Floats) -> Layout:
    """Add each settlement's plant, and an MV line from it to the nearest transformer."""
    nodes, count = grid.network.nodes, len(fixed_xy)
    sites = nodes[nodes["kind"] == "transformer"]
    xy, owner = sites[["x", "y"]].to_numpy(), sites["settlement"].to_numpy()
    free = np.isnan(fixed_xy)
    target = np.where(free, centres(xy, owner, count), fixed_xy)
    nearest = least_in_group(distances(xy, target[owner]), owner)
    plant_xy = np.where(free, xy[nearest] + [0, BESIDE_M], fixed_xy)
    settlement, length_m = np.arange(count), distances(plant_xy, xy[nearest])
    ids = len(nodes) + settlement
    plants = Network(
        make_nodes(ids, x=plant_xy[:, 0], y=plant_xy[:, 1], settlement=settlement, kind="plant"),
        make_lines(
            from_node=ids,
            to_node=sites.index[nearest],
            settlement=settlement,
            level="mv",
            length_m=length_m,
        ),
    )
    table = grid.settlements.assign(mv_m=grid.settlements["mv_m"] + length_m)
    return replace(grid, network=grid.network.joined(plants), settlements=table)
