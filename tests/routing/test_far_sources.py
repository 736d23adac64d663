from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import shapely

from detailnet.routing import extend_engineered, extend_routed
from detailnet.routing.search import source_search
from detailnet.routing.tree import feeders, group_proposals, shortcuts
from detailnet.scenario.catalogue import Catalogue
from detailnet.scenario.routing import RoutingSettings

WEAK = Catalogue(mv_kv=3.3)


def far_line_m(kit, monkeypatch, weights, scouted_from_tiles):
    """The price of a line from the far corner, as the grid beside the village is full."""
    monkeypatch.setattr(source_search, "SCOUTED_FROM_TILES", scouted_from_tiles)
    grid, cost = shapely.points([(5500, 5600), (300, 200)]), kit.raster(weights, cell_m=20)
    result = extend_engineered(
        *kit.villages([(5600, 5300)], 1e5),
        *(grid, cost, Catalogue(), RoutingSettings()),
        grid_features=pd.DataFrame({"capacity_kw": [0, np.nan]}),
    )
    assert result.settlements["connected"].all()
    kit.check_drawing(result, grid, cost)
    return result.settlements["charged_m"][0]


@pytest.mark.parametrize("seed", range(4))
def test_a_line_in_the_scouts_corridor_costs_about_what_the_cheapest_does(kit, monkeypatch, seed):
    rng, along = np.random.default_rng(seed), np.arange(300)
    weights = np.kron(rng.integers(3, 5, (15, 15)), np.ones((20, 20)))
    road = (150 + 110 * np.sin(along / 90 + seed)).astype(int)
    for lane in range(3):
        weights[road + lane, along] = 1
    scouted_m, cheapest_m = (far_line_m(kit, monkeypatch, weights, tiles) for tiles in (0, np.inf))
    assert scouted_m == pytest.approx(cheapest_m, rel=0.03)


def test_a_wall_that_the_scout_cannot_see_is_gone_round(kit, monkeypatch):
    weights = np.ones((300, 300))
    weights[150, 10:] = np.inf
    scouted_m, cheapest_m = (far_line_m(kit, monkeypatch, weights, tiles) for tiles in (0, np.inf))
    assert scouted_m == cheapest_m > 8000


def test_a_route_may_have_more_points_than_there_was_room_for(kit):
    cost, grid = kit.raster(np.ones((3, 2000)), cell_m=5), shapely.points([(2.5, 7.5)])
    result = extend_routed(*kit.villages([(9002.5, 7.5)], np.inf), grid, cost, max_extension_m=1e4)
    assert result.settlements["charged_m"][0] == pytest.approx(9000)


def test_threads_and_batches_change_nothing(kit, monkeypatch):
    given = *kit.rough_district(1), WEAK, RoutingSettings()
    alone = extend_engineered(*given, loss_price_per_kw=2000)
    monkeypatch.setattr(feeders, "ROWS_AT_ONCE", 20)
    monkeypatch.setattr(shortcuts, "LINKS_AT_ONCE", 50)
    monkeypatch.setattr(group_proposals, "TILES_AT_ONCE", 7)
    with ThreadPoolExecutor(3) as threads:
        shared = extend_engineered(
            *given, loss_price_per_kw=2000, map_batches=lambda *work: list(threads.map(*work))
        )
    assert alone.settlements["connected"].sum() > 5
    pd.testing.assert_frame_equal(shared.network.lines, alone.network.lines)
    pd.testing.assert_frame_equal(shared.bill, alone.bill)
