"""The supplies of least cost on a tree, against trying every one."""

from itertools import product

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from detailnet.clustering.supplies import (
    AT_HOME,
    NO_FEEDER,
    ON_GRID,
    ON_PLANT,
    Tree,
    TreeCosts,
    choose_supplies,
)

BUILDINGS = 7


def least_by_trial(tree, costs):
    """Build any set of the edges, and give each connected part its cheapest supply."""
    least = np.inf
    for built in map(np.array, product([False, True], repeat=BUILDINGS - 1)):
        ends = tree.parent[built], tree.child[built]
        part = connected_components(coo_array((built[built], ends), (BUILDINGS,) * 2), False)[1]
        total = 0
        for own in (part == each for each in set(part)):
            lines = built & own[tree.child]
            total += min(
                costs.at_home[own].sum() if own.sum() == 1 else np.inf,
                costs.on_plant[own].sum() + costs.plant_line[lines].sum() + costs.plant[own].min(),
                costs.on_grid[own].sum() + costs.grid_line[lines].sum() + costs.tap[own].min(),
            )
        least = min(least, total)
    return least


@pytest.mark.parametrize("seed", range(25))
def test_the_choice_costs_what_the_best_of_all_does(seed):
    rng = np.random.default_rng(seed)
    tree = Tree.spanning(rng.uniform(0, 10, (BUILDINGS, 2)), np.zeros(BUILDINGS, int))
    by_building = rng.uniform(0, [[14], [6], [4], [40]], (4, BUILDINGS))
    costs = TreeCosts(*by_building[:3], np.full(BUILDINGS, 6.0), by_building[3], *[tree.gap_m] * 2)
    supply, feeder = choose_supplies(tree, costs)

    is_source = feeder == NO_FEEDER
    assert (supply[feeder] == supply)[~is_source].all()
    is_built = (feeder[tree.child] == tree.parent) | (feeder[tree.parent] == tree.child)
    paid = {
        AT_HOME: costs.at_home,
        ON_PLANT: costs.on_plant + costs.plant * is_source,
        ON_GRID: costs.on_grid + costs.tap * is_source,
    }
    total = sum(cost[supply == kind].sum() for kind, cost in paid.items())
    assert total + tree.gap_m[is_built].sum() == pytest.approx(least_by_trial(tree, costs))


def test_each_edge_knows_its_lesser_side():
    xy = np.array([[0.0, 0], [1, 0], [3, 0], [6, 0], [0, 50], [4, 50]])
    tree = Tree.spanning(xy, np.array([0, 0, 0, 0, 1, 1]))
    sides = tree.lesser_sides(np.array([1.0, 2, 10, 4, 7, 5]))
    assert dict(zip(tree.gap_m, sides, strict=True)) == {1: 1, 2: 3, 3: 4, 4: 5}
