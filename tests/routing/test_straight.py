import numpy as np
import pandas as pd
import pytest
import shapely

from detailnet.core.network import Network, make_lines, make_nodes
from detailnet.routing.straight import extend_straight

GRID = np.array([shapely.LineString([(0, -9000), (0, 9000)])])
NOTHING = np.array([], dtype=object)


def extend(x, budget_m, grid=GRID, hv=NOTHING, network=None, columns=None, **limits):
    rows = np.arange(len(x))
    points = make_nodes(rows, x=x, y=0, settlement=rows, kind="settlement")
    usual = {"hv_budget_m": -1.0, "penalty": 1.0, "connections": 10, "peak_kw": 1.0}
    targets = pd.DataFrame({"budget_m": budget_m, **usual, **(columns or {})})
    network = network or Network(points, make_lines())
    return extend_straight(network, targets, grid, hv, **{"max_extension_m": 50_000, **limits})


def test_each_link_in_a_chain_costs_ten_per_cent_more():
    result = extend([1000, 2000, 3000, 4000], [1000, 1201, 1301, 1399]).settlements
    assert list(result["connected"]) == [True, True, True, False]
    assert list(result["charged_m"]) == pytest.approx([1000, 1200, 1300, 0])


def test_the_limit_counts_penalised_length_from_the_original_grid():
    def connected(limit_m):
        result = extend(
            [1000, 2000], [1500, 1500], columns={"penalty": 1.1}, max_extension_m=limit_m
        )
        return result.settlements["connected"].sum()

    assert (connected(2201), connected(2199), connected(1099)) == (2, 1, 0)


def test_caps_count_only_those_connected_and_pass_over_one_too_large():
    columns = {"connections": [500, 500, 10, 10, 10]}
    result = extend([1, 2, 3, 4, 5], [0.5, 9, 9, 9, 9], columns=columns, max_connections=25)
    assert list(result.settlements["connected"]) == [False, False, True, True, False]


def test_hv_is_tapped_beyond_the_distance_limit():
    result = extend([60_000], [1e6], grid=NOTHING, hv=GRID, columns={"hv_budget_m": 70_000})
    assert result.settlements.loc[0, ["from_hv", "length_m"]].tolist() == [True, 60_000]


def test_a_known_distance_is_charged_and_not_drawn():
    result = extend([0], [900], grid=NOTHING, columns={"mv_m": 800})
    assert (result.settlements["length_m"][0], len(result.network.lines)) == (800, 0)


def test_a_settlements_own_mv_is_a_source_and_counts_toward_the_limit():
    nodes = make_nodes(
        [0, 1, 2], x=[1000, 5000, 6000], y=0, settlement=[0, 0, 1], kind="transformer"
    )
    network = Network(nodes, make_lines(from_node=[0], to_node=1, level="mv", length_m=4000))
    reached = extend([0, 0], [1000, 1300], network=network, max_extension_m=6001)
    assert reached.network.lines[["from_node", "to_node"]].to_numpy().tolist() == [
        [0, 1],
        [-1, 0],
        [1, 2],
    ]
    short = extend([0, 0], [1000, 1300], network=network, max_extension_m=5999)
    assert list(short.settlements["connected"]) == [True, False]
