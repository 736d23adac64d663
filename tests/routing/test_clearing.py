import numpy as np
import pandas as pd
import pytest
import shapely

from detailnet.core.clearance import MvGround
from detailnet.core.shapes import index_shapes, outlines_of
from detailnet.routing import extend_engineered
from detailnet.scenario.catalogue import Catalogue
from detailnet.scenario.routing import RoutingSettings

GRID, NOTHING = shapely.points([(125, 3025)]), np.empty(0, dtype=object)
ROAD = np.full((120, 120), 3.0)
ROAD[59] = 1  # along y = 3025


def ground_of(roofs=NOTHING):
    return MvGround(*(index_shapes((*outlines_of(s), 2.0)) for s in (roofs, NOTHING, NOTHING)))


def extend(kit, network, targets, ground, year=0, grid=GRID, weights=ROAD):
    rules = Catalogue(mv_kv=3.3), RoutingSettings()
    result = extend_engineered(
        network, targets, grid, kit.raster(weights), *rules, ground=ground, year=year
    )
    assert result.settlements["connected"].all()
    kit.check_drawing(result, grid, kit.raster(weights), year)
    return result.network


def doubled_m(network):
    """The length of the spans whose middle is within 3 m of one that they do not touch."""
    spans = network.line_geometries()
    one, other = shapely.STRtree(spans).query(shapely.centroid(spans), "dwithin", 3)
    ends = np.column_stack(network.line_ends())
    apart = ~(ends[one][:, :, None] == ends[other][:, None, :]).any(axis=(1, 2))
    return shapely.length(spans[np.unique(one[apart])]).sum()


@pytest.mark.parametrize("count", [2, 3, 5])
def test_feeders_too_heavy_to_be_one_share_a_road_side_by_side(kit, count):
    villages = kit.villages([(4125 + 90 * i, 3025) for i in range(count)], np.inf, peak_kw=500)
    stacked, apart = (extend(kit, *villages, ground) for ground in (None, ground_of()))
    assert doubled_m(stacked) > 6000
    assert doubled_m(apart) < (100 if count == 5 else 1e-9)  # five crowd at their one tap
    assert apart.lines["length_m"].max() <= 100.001
    assert apart.lines["length_m"].sum() == pytest.approx(stacked.lines["length_m"].sum(), rel=0.01)


def test_a_line_gives_way_to_one_of_an_earlier_step_and_keeps_clear_of_roofs(kit):
    x = np.tile(np.arange(500, 4000, 450), 2)
    y = np.repeat([3011, 3034], len(x) // 2)
    roofs = shapely.box(x, y, x + 8, y + 5)
    first = extend(kit, *kit.villages([(4125, 3025)], np.inf, peak_kw=180), ground_of(roofs))
    village, targets = kit.villages([(4325, 3025)], np.inf, first=1, peak_kw=180)
    assert doubled_m(extend(kit, first.joined(village), targets, None, year=1)) > 6000
    both = extend(kit, first.joined(village), targets, ground_of(roofs), year=1)
    assert doubled_m(both) == 0
    assert both.nodes.loc[first.nodes.index, ["x", "y"]].equals(first.nodes[["x", "y"]])
    assert shapely.distance(both.line_geometries()[:, None], roofs).min() >= 2


@pytest.mark.parametrize("east_m", [0, 700, 1400])
def test_lines_cross_near_a_pole_and_not_at_mid_span(kit, east_m):
    even = np.ones((120, 120))
    first = extend(kit, *kit.villages([(4125, 3025)], np.inf, peak_kw=180), None, weights=even)
    # The first feeder is full. The second passes the middle of its span from x = 2025 to 2125,
    # in the first two cases with a pole right there.
    village, targets = kit.villages([(2075 + east_m, 3975)], np.inf, first=1, peak_kw=400)
    given = first.joined(village), targets
    where = {
        "year": 1,
        "grid": np.r_[GRID, shapely.points([(2075 - east_m / 2, 2550)])],
        "weights": even,
    }
    crossed, mended = (extend(kit, *given, ground, **where) for ground in (None, ground_of()))
    assert doubled_m(crossed) > 90
    assert doubled_m(mended) == 0
    assert len(mended.nodes) <= len(crossed.nodes) + 2
    assert mended.lines["length_m"].max() <= 100.001
    assert mended.nodes.loc[first.nodes.index, ["x", "y"]].equals(first.nodes[["x", "y"]])


def test_a_line_that_going_round_a_roof_makes_too_dear_is_not_built(kit):
    # Each line is 1,000 m with 9 poles, which is 6,750, or 964.3 m of ordinary line at 7.
    villages = kit.villages([(1125, 3025), (125, 4025)], 965)
    given = *villages, GRID, kit.raster(np.ones((120, 120))), Catalogue(), RoutingSettings()
    assert extend_engineered(*given, ground=ground_of()).settlements["connected"].all()
    result = extend_engineered(*given, ground=ground_of(shapely.box([560], 3005, 590, 3045)))
    assert result.settlements["connected"].tolist() == [False, True]
    assert result.settlements["charged_m"].tolist() == pytest.approx([0, 6750 / 7])
    assert set(result.bill["settlement"]) == set(result.network.lines["settlement"]) == {1}
    kit.check_drawing(result, GRID, given[3])


@pytest.mark.parametrize(("own_price", "connected"), [(7000, True), (70, False)])
def test_the_losses_that_a_target_is_spared_count_at_its_own_price(kit, own_price, connected):
    # Its budget allowed for losing 0.5 kW, which is worth 500 m or 5 m. A further pole is 36 m.
    village = kit.villages([(1125, 3025)], 965, loss_price_per_kw=own_price)
    given = *village, GRID, kit.raster(np.ones((120, 120))), Catalogue(), RoutingSettings()
    ground = ground_of(shapely.box([560], 3005, 590, 3045))
    result = extend_engineered(*given, ground=ground, loss_price_per_kw=7000)
    assert result.settlements["connected"][0] == connected


@pytest.mark.parametrize(("owner", "least_m", "most_m"), [(7, 6, 30), (0, 0, 0)])
def test_a_line_keeps_apart_from_the_mv_of_a_minigrid_that_stays_one(kit, owner, least_m, most_m):
    x = np.arange(1025.0, 2025, 100)
    spans = pd.DataFrame({"x0": x, "y0": 3025, "x1": x + 100, "y1": 3025, "settlement": owner})
    given = *kit.villages([(4125, 3025)], np.inf), GRID, kit.raster(ROAD)
    rules = Catalogue(), RoutingSettings()
    result = extend_engineered(*given, *rules, ground=ground_of(), off_grid_mv=spans)
    kit.check_drawing(result, GRID, kit.raster(ROAD))
    line = shapely.multilinestrings(result.network.line_geometries())
    gap_m = shapely.distance(shapely.points(x + 50, 3025), line).round(6)
    assert least_m <= gap_m.min() <= gap_m.max() <= most_m
