"""Which waiting settlements might pay for a line together: a first guess from one wave.

The wave starts from the network and from all of them at once. Where two of its regions meet
lies a path between their seeds, and these paths hold the spanning tree of least-cost paths
(Mehlhorn, 1988).
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import breadth_first_order, minimum_spanning_tree

from detailnet.core.arrays import Floats, Ints, group_rows
from detailnet.core.batches import Mapper
from detailnet.core.jit.decorators import lean_kernel
from detailnet.routing.search.cost_surface import WATER_WEIGHT
from detailnet.routing.search.dijkstra import (
    COLUMN,
    PAUSED,
    ROW,
    TILES_USED,
    Wave,
    place_of,
    row_and_column,
)
from detailnet.routing.search.tiles import COLUMN_STEPS, ROW_STEPS, TILE
from detailnet.routing.tree.forest import NONE
from detailnet.routing.tree.growth import Growth

HOPE = 0.8  # a drawn tree is cheaper than its paths: it is straight, and branches in mid-line
TILES_AT_ONCE = 4096
ONE, OTHER, COST = range(3)  # of a path between two regions


class Group(NamedTuple):
    """Targets in a tree that hangs from the network, each after its parent."""

    targets: Ints
    parent: Ints  # a place in `targets`; NONE for the first
    line_m: Floats  # from the parent


@lean_kernel
def _label_regions(
    tiles: Ints, tile_at: Ints, step: Ints, cost_m: Floats, region: Ints, first: int, stop: int
) -> None:
    """Give each reached cell of some tiles the region of the seed from which the wave came.

    Threads may label one cell at once, as they write the same.
    """
    for place in range(first * TILE * TILE, stop * TILE * TILE):
        owner = region[place]
        while region[place] == NONE and cost_m[place] < np.inf:
            # Once to find the owner, and again to note it along the way.
            (row, column), here = row_and_column(tile_at, place), place
            while region[here] == NONE:
                if owner != NONE:
                    region[here] = owner
                row, column = row - ROW_STEPS[step[here]], column - COLUMN_STEPS[step[here]]
                here = place_of(tiles, row, column)
            owner = region[here]


def _list_meetings(wave: Wave, region: Ints, root: int, run: tuple[int, int]) -> Floats:
    """The cheapest paths by a step south or east from some tiles: both regions, and the cost."""
    labels, surface, by_tile = wave.labels, wave.surface, region.reshape(-1, TILE, TILE)
    own, tile_at, paths = by_tile[slice(*run)], labels.tile_at[slice(*run)], []
    for down, right in ((1, 0), (0, 1)):
        beyond = tile_at + np.array([down, right])
        is_inside = (beyond < labels.tiles.shape).all(axis=1)
        next_tile = np.where(is_inside, labels.tiles[tuple(beyond.T * is_inside)], NONE)
        edge = by_tile[next_tile, :1] if down else by_tile[next_tile, :, :1]
        edge[next_tile == NONE] = NONE
        other = np.concatenate([own[:, down:, right:], edge], axis=1 if down else 2)
        meets = np.flatnonzero(own != other)
        meets = meets[(own.ravel()[meets] != NONE) & (other.ravel()[meets] != NONE)]
        tile, row, column = np.unravel_index(meets, own.shape)
        row, column = tile_at[tile, ROW] * TILE + row, tile_at[tile, COLUMN] * TILE + column
        weight = surface.weights[row, column] + surface.weights[row + down, column + right]
        weight = np.where(weight < np.inf, weight / (2 * surface.ordinary_weight), WATER_WEIGHT)
        here, there = wave.places(row, column), wave.places(row + down, column + right)
        cost_m = labels.cost_m[here] + surface.cell_m * weight.astype(float) + labels.cost_m[there]
        paths.append(np.column_stack([region[here], region[there], cost_m]))
    return _cheapest(np.vstack(paths), root)


def _paths_between(growth: Growth, wave: Wave, targets: Ints, map_batches: Mapper) -> Floats:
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
    labels, used = wave.labels, int(wave.counters[TILES_USED])
    region = np.full(used * TILE**2, NONE, np.int32)
    seeded = wave.places(vertices["row"][seeds], vertices["column"][seeds])
    region[seeded] = owners
    label = partial(
        _label_regions, labels.tiles, labels.tile_at, labels.step, labels.cost_m, region
    )
    runs = [(first, min(first + TILES_AT_ONCE, used)) for first in range(0, used, TILES_AT_ONCE)]
    map_batches(lambda run: label(*run), runs)
    paths = map_batches(partial(_list_meetings, wave, region, len(targets)), runs)
    holder = region[seeded[: len(entries)]]  # seeds that share a cell have one region among them
    sharing = np.column_stack([owners[: len(entries)], holder, np.ones(len(entries))])
    return np.concatenate([*paths, sharing[sharing[:, ONE] != holder]])


def prune(parent: Ints, worth_m: Floats) -> tuple[Ints, Floats]:
    """Keep the subtrees that are worth their line (strong pruning; Johnson et al., 2000).

    Each node comes after its parent, and `worth_m` is its budget less the line from that parent.
    Returns for each node the top of its tree, or NONE if it is cut, and its subtree's worth.
    """
    total_m, top = worth_m.copy(), np.full(len(parent), NONE)
    _prune(np.array(parent, np.int64), total_m, top)
    return top, total_m


@lean_kernel
def _prune(parent: Ints, total_m: Floats, top: Ints) -> None:
    for node in range(len(parent) - 1, -1, -1):
        if parent[node] != NONE and total_m[node] > 0:
            total_m[parent[node]] += total_m[node]
    for node in range(len(parent)):
        if total_m[node] >= 0:
            top[node] = node if parent[node] == NONE else top[parent[node]]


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

    def __init__(self, growth: Growth, wave: Wave, map_batches: Mapper) -> None:
        self.growth, budget_m = growth, growth.budget_m
        self.targets = np.flatnonzero(growth.waiting() & (budget_m > 0) & (budget_m < np.inf))
        self.paths: Floats = np.empty((0, 3))
        if len(self.targets) > 1:
            paths = _paths_between(growth, wave, self.targets, map_batches)
            self.paths = _cheapest(paths, len(self.targets))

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
