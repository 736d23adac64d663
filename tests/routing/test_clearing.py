import numpy as np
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


def extend(kit, network, targets, ground, year=0):
    rules = Catalogue(mv_kv=3.3), RoutingSettings()
    result = extend_engineered(
        network, targets, GRID, kit.raster(ROAD), *rules, ground=ground, year=year
    )
    assert result.settlements["connected"].all()
    kit.check_drawing(result, GRID, kit.raster(ROAD), year)
    return result.network


def doubled_m(network):
    """The length of the spans whose middle is within 3 m of one that they do not touch."""
    spans = network.line_geometries()
    one, other = shapely.STRtree(spans).query(shapely.centroid(spans), "dwithin", 3)
    ends = np.column_stack(network.line_ends())
    apart = ~(ends[one][:, :, None] == ends[other][:, None, :]).any(axis=(1, 2))
    return shapely.length(spans[np.unique(one[apart])]).sum()


@pytest.mark.parametrize("count", [2, 3])
def test_feeders_too_heavy_to_be_one_share_a_road_side_by_side(kit, count):
    villages = kit.villages([(4125 + 90 * i, 3025) for i in range(count)], np.inf, peak_kw=500)
    stacked, apart = (extend(kit, *villages, ground) for ground in (None, ground_of()))
    assert doubled_m(stacked) > 6000
    assert doubled_m(apart) == 0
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
