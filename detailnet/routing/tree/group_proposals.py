"""Which waiting settlements might pay for a line together: a first guess from one wave.

The wave starts from the network and from all of them at once. Where two of its regions meet
lies a path between their seeds, and these paths hold the spanning tree of least-cost paths
(Mehlhorn, 1988).
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from detailnet.core.arrays import Floats, Ints, group_rows
from detailnet.core.jit.decorators import kernel, lean_kernel
from detailnet.routing.search.cost_surface import WATER_WEIGHT, CostSurface
from detailnet.routing.search.dijkstra import (
    COLUMN,
    PAUSED,
    ROW,
    TILES_USED,
    Labels,
    Wave,
    place_of,
)
from detailnet.routing.search.tiles import COLUMN_STEPS, ROW_STEPS, TILE
from detailnet.routing.tree.forest import NONE, Vertices
from detailnet.routing.tree.growth import Growth

HOPE = 0.8  # a drawn tree is cheaper than its paths: it is straight, and branches in mid-line
MEETINGS_AT_ONCE = 1 << 15
ONE, OTHER, COST = range(3)  # of a path between two regions


class Group(NamedTuple):
    """Targets in a tree that hangs from the network, each after its parent."""

    targets: Ints
    parent: Ints  # a place in `targets`; NONE for the first
    line_m: Floats  # from the parent


@lean_kernel
def _label_regions(
    labels: Labels, vertices: Vertices, seeds: Ints, owners: Ints, region: Ints
) -> None:
    """Give each cell that the wave reached the owner of the seed from which it came."""
    for at in range(len(seeds)):
        vertex = vertices[seeds[at]]
        region[place_of(labels.tiles, vertex["row"], vertex["column"])] = owners[at]
    for place in range(len(region)):
        if region[place] != NONE or labels.cost_m[place] == np.inf:
            continue
        owner = NONE
        for _ in range(2):  # to find the owner, and then to note it along the way
            (row, column), here = _cell_at(labels, place), place
            while region[here] == NONE:
                region[here] = owner
                direction = labels.step[here]
                row, column = row - ROW_STEPS[direction], column - COLUMN_STEPS[direction]
                here = place_of(labels.tiles, row, column)
            owner = region[here]


@lean_kernel
def _cell_at(labels: Labels, place: int) -> tuple[int, int]:
    tile = place // (TILE * TILE)
    row, column = place // TILE % TILE, place % TILE
    return labels.tile_at[tile, ROW] * TILE + row, labels.tile_at[tile, COLUMN] * TILE + column


@lean_kernel
def _list_meetings(
    labels: Labels, surface: CostSurface, region: Ints, found: Floats, tile: int
) -> tuple[int, int]:
    """List steps between two regions from a tile on: both, and the cost of the path.

    Returns their count, and the tile at which `found` ran short of room.
    """
    count, (rows, columns) = 0, surface.weights.shape
    while tile < len(region) // TILE**2 and count + 2 * TILE**2 <= len(found):
        for place in range(tile * TILE**2, (tile + 1) * TILE**2):
            own = region[place]
            is_inner = place % TILE < TILE - 1 and place % TILE**2 < TILE**2 - TILE
            if own == NONE or (is_inner and own == region[place + 1] == region[place + TILE]):
                continue
            row, column = _cell_at(labels, place)
            for to_row, to_column in ((row + 1, column), (row, column + 1)):
                inside = to_row < rows and to_column < columns
                other = place_of(labels.tiles, to_row, to_column) if inside else NONE
                if other < 0 or region[other] == NONE or region[other] == own:
                    continue
                weight = surface.weights[row, column] + surface.weights[to_row, to_column]
                weight /= 2 * surface.ordinary_weight
                step_m = surface.cell_m * (weight if weight < math.inf else WATER_WEIGHT)
                found[count, ONE], found[count, OTHER] = own, region[other]
                found[count, COST] = labels.cost_m[place] + step_m + labels.cost_m[other]
                count += 1
        tile += 1
    return count, tile


def _paths_between(growth: Growth, wave: Wave, targets: Ints) -> Floats:
    """Rows of two places in `targets`, the network being the last, and a path's cost."""
    place = np.full(len(growth.connected), NONE)
    place[targets] = np.arange(len(targets))
    vertices, sources = growth.vertices, growth.sources()
    entries = growth.entries[place[vertices["target"][growth.entries]] != NONE]
    seeds = np.concatenate([entries, sources])
    owners = np.append(place[vertices["target"][entries]], np.full(len(sources), len(targets)))
    most_m = growth.budget_m[targets].sum() / HOPE + 2 * WATER_WEIGHT * wave.surface.cell_m
    wave.clear()
    # The wave from each end covers half of a path that all the budgets together could pay for.
    wave.labels.bound_m[:] = np.where(growth.within_limit, min(most_m / 2, 1e30), -1)
    wave.seed(vertices, seeds)
    while wave.advance(vertices, growth.blocks, vertices["sought_m"]) == PAUSED:
        pass
    wave.labels.bound_m[:] = -1
    region = np.full(wave.labels.counters[TILES_USED] * TILE**2, NONE, np.int32)
    _label_regions(wave.labels, vertices, seeds, owners, region)
    paths, found, done = [], np.empty((MEETINGS_AT_ONCE, 3)), 0
    while done < wave.labels.counters[TILES_USED]:
        count, done = _list_meetings(wave.labels, wave.surface, region, found, done)
        paths.append(_cheapest(found[:count], len(targets)))
    # Seeds that share a cell have one region among them.
    tile = wave.labels.tiles[vertices["row"][entries] // TILE, vertices["column"][entries] // TILE]
    within = vertices["row"][entries] % TILE * TILE + vertices["column"][entries] % TILE
    holder = region[tile.astype(np.int64) * TILE**2 + within]
    sharing = np.column_stack([owners[: len(entries)], holder, np.ones(len(entries))])
    return np.concatenate([*paths, sharing[sharing[:, ONE] != holder]])


@kernel
def prune(parent: Ints, worth_m: Floats) -> tuple[Ints, Floats]:
    """Keep the subtrees that are worth their line (strong pruning; Johnson et al., 2000).

    Each node comes after its parent, and `worth_m` is its budget less the line from that parent.
    Returns for each node the top of its tree, or NONE if it is cut, and its subtree's worth.
    """
    total_m, top = worth_m.copy(), np.full(len(parent), NONE)
    for node in range(len(parent) - 1, -1, -1):
        if parent[node] != NONE and total_m[node] > 0:
            total_m[parent[node]] += total_m[node]
    for node in range(len(parent)):
        if total_m[node] >= 0:
            top[node] = node if parent[node] == NONE else top[parent[node]]
    return top, total_m


def _cheapest(paths: Floats, root: int) -> Floats:
    """The cheapest of the paths between each two different nodes."""
    paths = paths[paths[:, ONE] != paths[:, OTHER]]
    one, other = paths[:, :COST].astype(np.int64).T
    low, high = np.minimum(one, other), np.maximum(one, other)
    pairs, pair = np.unique(low * (root + 1) + high, return_inverse=True)
    least_m = np.full(len(pairs), np.inf)
    np.minimum.at(least_m, pair, paths[:, COST])
    return np.column_stack([*np.divmod(pairs, root + 1), least_m])


def _spanning_tree(paths: Floats, root: int) -> tuple[Ints, Ints, Floats]:
    """The nodes joined to the root, each after its parent; that parent's place; the line to it."""
    graph = coo_matrix(
        (paths[:, COST], paths[:, :COST].astype(np.int32).T), shape=(root + 1, root + 1)
    )
    tree = minimum_spanning_tree(graph).tocoo()
    order, above = breadth_first_order(tree, root, directed=False)
    line_m = np.zeros(root + 1)
    for child, other in ((tree.row, tree.col), (tree.col, tree.row)):
        hangs = above[child] == other
        line_m[child[hangs]] = tree.data[hangs]
    nodes, place = order[1:], np.full(root + 1, NONE)
    place[nodes] = np.arange(len(nodes))
    return nodes, place[above[nodes]], line_m[nodes]


class Proposer:
    """The paths between the settlements that wait now. `wave` is used, and left barred."""

    def __init__(self, growth: Growth, wave: Wave) -> None:
        self.growth, budget_m = growth, growth.budget_m
        self.targets = np.flatnonzero(growth.waiting() & (budget_m > 0) & (budget_m < np.inf))
        self.paths: Floats = np.empty((0, 3))
        if len(self.targets) > 1:
            self.paths = _cheapest(_paths_between(growth, wave, self.targets), len(self.targets))

    def groups(self) -> list[Group]:
        """Groups worth trying, the most promising first."""
        root = len(self.targets)
        stands_for = np.append(
            np.where(self.growth.connected[self.targets], root, range(root)), root
        )
        paths = np.column_stack(
            [stands_for[self.paths[:, :COST].astype(np.int64)], self.paths[:, COST]]
        )
        nodes, parent, line_m = _spanning_tree(_cheapest(paths, root), root)
        budget_m = np.where(self.growth.waiting(), self.growth.budget_m, 0)
        return _paying(self.targets[nodes], parent, line_m, budget_m)


def _paying(targets: Ints, parent: Ints, line_m: Floats, budget_m: Floats) -> list[Group]:
    top, worth_m = prune(parent, budget_m[targets] - HOPE * line_m)
    order, offsets = group_rows(top + 1, len(top) + 1)
    heads = np.flatnonzero(np.diff(offsets)[1:] > 1)
    groups = []
    for head in heads[np.argsort(-worth_m[heads], kind="stable")]:
        members = order[offsets[head + 1] : offsets[head + 2]]
        above = np.append(NONE, np.searchsorted(members, parent[members[1:]]))
        groups.append(Group(targets[members], above, line_m[members]))
    return groups
