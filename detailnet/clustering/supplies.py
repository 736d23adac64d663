"""The cheapest supply for every building of a tree, where costs add up building by building."""

from typing import NamedTuple

import numpy as np

from detailnet.core.arrays import Floats, Ints
from detailnet.core.jit.decorators import kernel, lean_kernel, lean_subroutine
from detailnet.core.kdtree import distances, spanning_edges

AT_HOME, ON_PLANT, ON_GRID = range(3)
NO_FEEDER = -1
_FED_FROM_ABOVE = 3  # on the grid, like ON_GRID, but by way of its parent


class Tree(NamedTuple):
    """A forest of buildings. Each edge comes after the one that leads to its parent."""

    parent: Ints
    child: Ints
    gap_m: Floats

    @classmethod
    def spanning(cls, xy: Floats, group: Ints) -> "Tree":
        """The shortest tree over each group. Cut at any length, it gives the clusters of DBSCAN."""
        parent, child = np.ascontiguousarray(spanning_edges(xy, group).T)
        return cls(parent, child, distances(xy[parent], xy[child]))

    def lesser_sides(self, amounts: Floats) -> Floats:
        """For each edge, the sum of the buildings' amounts on the side of it that has less."""
        below, whole = np.array([amounts, amounts], dtype=float)
        _sum_sides(self, below, whole)
        return np.asarray(np.minimum(below, whole - below)[self.child])


class TreeCosts(NamedTuple):
    """Present costs, all finite but for `tap` and those by edge."""

    at_home: Floats  # by building, with a system of its own
    on_plant: Floats  # of its energy and its meter; no more than `at_home` if a line may pass it
    on_grid: Floats
    plant: Floats  # of a plant of no size at the building
    tap: Floats  # of a line to it from the existing grid
    plant_line: Floats  # by edge, in a mini-grid
    grid_line: Floats


def choose_supplies(tree: Tree, costs: TreeCosts) -> tuple[Ints, Ints]:
    """Find the supplies of least cost, exactly, by one pass up the tree and one down.

    Returns each building's supply, and the neighbour that feeds it: `NO_FEEDER` at a plant or a
    tap, and at home.
    """
    least = np.column_stack([costs.at_home, costs.on_plant, costs.tap, costs.on_grid])
    state, feeder = np.full((2, len(least)), NO_FEEDER)
    _choose(tree, costs, least, state, feeder)
    return np.minimum(state, ON_GRID), feeder


@lean_kernel
def _sum_sides(tree: Tree, below: Floats, whole: Floats) -> None:
    for edge in range(len(tree.child) - 1, -1, -1):
        below[tree.parent[edge]] += below[tree.child[edge]]
        whole[tree.parent[edge]] = below[tree.parent[edge]]
    for edge in range(len(tree.child)):
        whole[tree.child[edge]] = whole[tree.parent[edge]]


@kernel
def _choose(tree: Tree, costs: TreeCosts, least: Floats, state: Ints, feeder: Ints) -> None:
    """`least` becomes the cost of all below a building in each state, without its plant.

    For ON_GRID it is what a source below it adds to the cost of being fed from above.
    """
    apart, state_apart = np.empty(len(least)), np.empty(len(least), np.int64)
    source_below, is_child = np.full(len(least), NO_FEEDER), np.zeros(len(least), np.bool_)
    for edge in range(len(tree.child) - 1, -1, -1):
        parent, child = tree.parent[edge], tree.child[edge]
        is_child[child] = True
        apart[child], state_apart[child] = _best_apart(least, costs.plant, child)
        by_line = least[child, _FED_FROM_ABOVE] + costs.grid_line[edge]
        beside_grid = min(apart[child], by_line)
        least[parent, AT_HOME] += apart[child]
        least[parent, ON_PLANT] += min(
            apart[child], least[child, ON_PLANT] + costs.plant_line[edge]
        )
        least[parent, _FED_FROM_ABOVE] += beside_grid
        feeding = by_line + least[child, ON_GRID] - beside_grid
        if feeding < least[parent, ON_GRID]:
            least[parent, ON_GRID], source_below[parent] = feeding, child
    for root in range(len(least)):
        if not is_child[root]:
            state[root] = _best_apart(least, costs.plant, root)[1]
    for edge in range(len(tree.child)):
        parent, child = tree.parent[edge], tree.child[edge]
        state[child] = state_apart[child]
        if state[parent] == ON_GRID and source_below[parent] == child:
            state[child], feeder[parent] = ON_GRID, child
        elif state[parent] == ON_PLANT:
            if least[child, ON_PLANT] + costs.plant_line[edge] < apart[child]:
                state[child], feeder[child] = ON_PLANT, parent
        elif (
            state[parent] != AT_HOME
            and least[child, _FED_FROM_ABOVE] + costs.grid_line[edge] < apart[child]
        ):
            state[child], feeder[child] = _FED_FROM_ABOVE, parent


@lean_subroutine
def _best_apart(least: Floats, plant: Floats, building: int) -> tuple[float, int]:
    """The least cost of all below a building that has no line to its parent, and its state."""
    cost, state = least[building, AT_HOME], AT_HOME
    if least[building, ON_PLANT] + plant[building] < cost:
        cost, state = least[building, ON_PLANT] + plant[building], ON_PLANT
    if least[building, _FED_FROM_ABOVE] + least[building, ON_GRID] < cost:
        cost, state = least[building, _FED_FROM_ABOVE] + least[building, ON_GRID], ON_GRID
    return cost, state
