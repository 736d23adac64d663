import numpy as np
import pytest
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import pdist, squareform
from sklearn.cluster import KMeans

from detailnet.core.network import Network
from detailnet.distribution import lay_out_paper
from detailnet.distribution.paper import service_areas
from detailnet.errors import InputError
from detailnet.scenario.distribution import DistributionSettings

SETTINGS = DistributionSettings()
TRANSFORMERS = [6, 2, 1, 1, 1, 3]


def tree_m(nodes):
    return minimum_spanning_tree(squareform(pdist(nodes[["x", "y"]]))).sum()


def test_two_squares_of_houses_by_hand(buildings_at):
    square = np.array([(-6, -8), (-6, 8), (6, -8), (6, 8)])
    houses = buildings_at(np.vstack([square, square + np.array([200, 0])]))
    grid, _ = lay_out_paper(houses, [1], DistributionSettings(max_drops_per_pole=4))
    assert sorted(grid.network.nodes.x) == [0, 100, 200]
    figures = ["poles", "transformers", "lv_m", "mv_m", "drop_m"]
    assert grid.settlements.loc[0, figures].tolist() == [2, 1, 200, 0, 80]


def test_ends_where_the_papers_rule_connects_no_one(buildings_at):
    angle = np.arange(10) * np.pi / 5
    ring = buildings_at(200 * np.column_stack([np.cos(angle), np.sin(angle)]))
    grid, _ = lay_out_paper(ring, [1], SETTINGS)
    assert grid.settlements.loc[0, ["poles", "drop_m"]].tolist() == [10, 0]


def test_limits_hold_and_trees_are_minimal(district):
    grid, _ = lay_out_paper(district, TRANSFORMERS, SETTINGS)
    nodes, lines = grid.network.nodes, grid.network.lines
    poles = nodes.loc[grid.building_node]
    assert np.hypot(poles.x.values - district.x, poles.y.values - district.y).max() <= 35
    assert np.bincount(grid.building_node).max() <= 10
    assert np.array_equal(poles.settlement, district.settlement)
    assert grid.settlements.transformers.tolist() == [6, 2, 1, 1, 1, 1]

    areas = nodes.groupby(Network(nodes, lines[lines.level == "lv"]).trees())
    assert all((area.kind == "transformer").sum() == 1 for _, area in areas)
    assert grid.settlements.lv_m.sum() == pytest.approx(sum(tree_m(area) for _, area in areas))
    town = nodes[(nodes.settlement == 0) & (nodes.kind == "transformer")]
    assert grid.settlements.mv_m[0] == pytest.approx(tree_m(town))


def test_service_areas_are_as_tight_as_scikit_learns():
    xy = np.random.default_rng(1).normal(0, 300, (1500, 2))
    area = service_areas(xy, np.zeros(1500, dtype=int), np.array([7]))
    inertia = sum(((xy[area == a] - xy[area == a].mean(axis=0)) ** 2).sum() for a in range(7))
    assert inertia < 1.08 * KMeans(7, n_init=3, random_state=0).fit(xy).inertia_


def test_a_minigrid_is_the_same_network_with_a_plant(district):
    fixed = (509_000.0, 9_001_000.0)
    grid, minigrid = lay_out_paper(district, TRANSFORMERS, SETTINGS, plant_xy={1: fixed})
    nodes = minigrid.network.nodes
    assert nodes[nodes.kind != "plant"].equals(grid.network.nodes)
    plants = nodes[nodes.kind == "plant"]
    assert plants.settlement.tolist() == list(range(6))
    assert tuple(plants.iloc[1][["x", "y"]]) == fixed
    assert minigrid.network.trees().max() == 5
    assert minigrid.settlements.mv_m[1] > grid.settlements.mv_m[1] + 700


def test_no_buildings_and_a_pile_of_duplicates(buildings_at):
    assert lay_out_paper(buildings_at([]), [], SETTINGS)[1].network.nodes.empty
    grid, _ = lay_out_paper(buildings_at([(5, 5)] * 25), [3], SETTINGS)
    assert sorted(np.bincount(grid.building_node)) == [5, 10, 10]
    assert grid.settlements.transformers[0] == 3


def test_all_faults_are_named_together(buildings_at):
    houses = buildings_at([(0, 0), (np.nan, 1)], [0, 2])
    with pytest.raises(
        InputError, match=r"(?s)rows 1 have no finite.*without gaps.*plant_xy for 7"
    ):
        lay_out_paper(houses, [1, 1, 1], SETTINGS, plant_xy={7: (0, 0)})
    with pytest.raises(InputError, match="transformers has 2 values"):
        lay_out_paper(houses[:1], [1, 1], SETTINGS)
