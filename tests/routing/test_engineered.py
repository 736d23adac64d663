import numpy as np
import pandas as pd
import pytest
import shapely
from power_grid_model import PowerGridModel, initialize_array

from detailnet.core.network import Network, bill_totals, make_lines, make_nodes
from detailnet.errors import InputError
from detailnet.routing import extend_engineered
from detailnet.scenario.catalogue import Catalogue
from detailnet.scenario.routing import RoutingSettings

WEST_LINE = np.array([shapely.LineString([(100, -500), (100, 9000)])])
POINT = np.array([shapely.Point(125, 3025)])
ORDINARY, WEAK = Catalogue(), Catalogue(mv_kv=3.3)
ALONE = RoutingSettings(share_lines=False)


@pytest.fixture
def extend(kit):
    def run(network, targets, grid=POINT, weights=None, catalogue=ORDINARY, rules=None, **limits):
        cost = kit.raster(np.ones((120, 120)) if weights is None else weights)
        rules = rules or RoutingSettings()
        result = extend_engineered(network, targets, grid, cost, catalogue, rules, **limits)
        charged_m = result.settlements["charged_m"]
        totals = bill_totals(result.bill, 100)[targets.index]
        np.testing.assert_allclose(totals, charged_m * catalogue.ordinary_mv_price_per_m, atol=1e-6)
        if not limits.get("loss_price_per_kw"):  # else a budget also allows for losses
            assert (charged_m <= targets["budget_m"].clip(0) + 1e-9).all()
        return result

    return run


def solved(network, catalogue):
    """The nodes on the grid, and their load flow by power-grid-model."""
    network = network.keeping(network.on_grid())
    nodes, lines = network.nodes, network.lines
    taps, by_name = (
        np.flatnonzero(nodes["kind"] == "tap"),
        {c.name: c for c in catalogue.mv_conductors},
    )
    conductors, km = lines["conductor"].map(by_name), lines["length_m"].clip(1e-3) / 1000
    start, end = network.line_ends()
    watts, tan = nodes["load_kw"] * 1000, np.tan(np.arccos(catalogue.power_factor))
    line = {
        "from_node": start,
        "to_node": end,
        "from_status": 1,
        "to_status": 1,
        "c1": 0,
        "tan1": 0,
    }
    line["r1"] = km * conductors.map(catalogue.hot_ohm_per_km)
    line["x1"] = km * [conductor.reactance_ohm_per_km for conductor in conductors]
    line["i_n"] = [conductor.ampacity_a for conductor in conductors]
    load = {"node": range(len(nodes)), "p_specified": watts, "q_specified": watts * tan}
    parts = {
        "node": (len(nodes), {"u_rated": catalogue.mv_kv * 1000}),
        "line": (len(lines), line),
        "sym_load": (len(nodes), {**load, "status": 1, "type": 0}),
        "source": (
            len(taps),
            {
                "node": taps,
                "status": 1,
                "u_ref": nodes["voltage_pu"].fillna(1).iloc[taps],
                "sk": 1e20,
            },
        ),
    }
    data, used = {}, 0
    for name, (count, columns) in parts.items():
        data[name] = initialize_array("input", name, count)
        for column, values in {"id": used + np.arange(count), **columns}.items():
            data[name][column] = values
        used += count
    return nodes, PowerGridModel(data).calculate_power_flow()


def load_flow(network, catalogue):
    """The lowest voltage and the highest loading."""
    flow = solved(network, catalogue)[1]
    return flow["node"]["u_pu"].min(), flow["line"]["loading"].max()


def test_the_bill_of_one_line(kit, extend):
    result = extend(*kit.villages([(1125, 3025)], np.inf), weights=np.full((120, 120), 3))
    bill = result.bill.set_index("item")
    expected = {"MV conductor ACSR 34/6": 1000, "MV pole": 9, "Terrain surcharge": 2000}
    assert bill["quantity"].to_dict() == pytest.approx(expected)
    assert bill["unit_price"].tolist() == [4.5, 250, 7]
    assert (bill["part"] == "extension").all()
    assert result.settlements["charged_m"][0] == pytest.approx((4500 + 2250 + 14000) / 7)
    np.testing.assert_allclose(result.network.lines["length_m"], np.full(10, 100))


def test_stays_are_billed_where_a_line_forks(kit, extend):
    villages = kit.villages([(1125, 3025), (625, 4525)], np.inf)
    bill = extend(*villages, count_stays=True).bill.groupby("item")
    assert bill["quantity"].sum()["MV stay"] == 1
    prices = bill["unit_price"].first()
    usual_stays = ORDINARY.mv_stays_included * prices["MV stay"]
    assert prices["MV pole"] + usual_stays == pytest.approx(250)


@pytest.mark.parametrize(
    ("xy", "budget_m"),
    [
        ([(4125, 3025), (4125, 3425), (4525, 3025)], [1700, 1700, 1700]),  # a far cluster
        ([(2125, 3025), (3125, 3025), (4125, 3025)], [1500, 900, 1700]),  # a chain
        ([(2625, 3025), (5125, 3025)], [600, 4500]),  # a rich village beyond a poor one
    ],
)
def test_groups_that_pay_only_together(kit, extend, xy, budget_m):
    village = kit.villages(xy, budget_m)
    assert not extend(*village, rules=ALONE).settlements["connected"].any()
    table = extend(*village).settlements
    assert table["connected"].all()
    np.testing.assert_allclose(
        table["charged_m"] / table["charged_m"].sum(), np.divide(budget_m, sum(budget_m))
    )
    assert not extend(*kit.villages(xy, np.multiply(budget_m, 0.9))).settlements["connected"].any()


def test_a_group_leaves_out_who_costs_more_than_they_bring(kit, extend):
    village = kit.villages([(4125, 3025), (4325, 3025), (4325, 4025)], [3000, 3000, 900])
    assert extend(*village).settlements["connected"].tolist() == [True, True, False]
    assert not extend(*village, max_connections=10).settlements["connected"].any()


def test_a_group_reaches_a_source_on_a_barrier(kit, extend):
    weights = np.ones((120, 120))
    weights[59, 2] = np.inf
    village = kit.villages([(4125, 3025), (4325, 3025)], 3000)
    assert extend(*village, weights=weights).settlements["connected"].all()


def test_poles_stand_clear_of_a_river_that_a_span_can_cross(kit, extend):
    weights = np.ones((120, 120))
    weights[:, 10] = 20  # x from 500 to 550, where even spacing would put a pole
    network = extend(*kit.villages([(1125, 3025)], np.inf), weights=weights).network
    assert not network.nodes["x"].between(500, 550, "left").any()
    assert network.lines["length_m"].max() <= 100 + 1e-6


@pytest.mark.parametrize(("peak_kw", "thickened"), [(150, False), (200, True), (350, True)])
def test_conductors_are_no_thicker_than_the_voltage_needs(kit, extend, peak_kw, thickened):
    # 5 km of ACSR 34/6 at 3.3 kV drops 10% at about 164 kW
    result = extend(*kit.villages([(5125, 3025)], np.inf, peak_kw=peak_kw), catalogue=WEAK)
    lowest, _ = load_flow(result.network, WEAK)
    assert (result.network.lines["conductor"] != "ACSR 34/6").any() == thickened
    assert 0.9 <= lowest < (0.904 if thickened else 0.92)


def test_a_load_that_no_conductor_can_feed_is_refused(kit, extend):
    result = extend(*kit.villages([(5125, 3025)], np.inf, peak_kw=1000), catalogue=WEAK)
    assert result.network.lines.empty
    assert result.bill.empty


@pytest.mark.parametrize(
    ("peak_kw", "expected"), [(1000, {"ACSR 70/11"}), (2000, {"Twin ACSR 94/15"}), (4000, set())]
)
def test_ampacity_decides_on_a_short_line(kit, extend, peak_kw, expected):
    # 1,000 kW is 216 A at 0.9 pu, over the 210 A of ACSR 48/8
    result = extend(*kit.villages([(325, 3025)], np.inf, peak_kw=peak_kw), catalogue=WEAK)
    assert set(result.network.lines["conductor"]) == expected


def town(conductor, load_kw):
    kw = [0, load_kw]
    nodes = make_nodes([0, 1], x=[1125, 5125], y=3025, settlement=0, kind="transformer", load_kw=kw)
    columns = {"settlement": 0, "level": "mv", "length_m": 4000, "conductor": conductor}
    return Network(nodes, make_lines(from_node=[0], to_node=[1], **columns))


def test_voltage_counts_at_the_far_end_of_a_town_whose_mv_may_not_change(kit, extend):
    targets = kit.villages([(0, 0)], 1500)[1]
    fixed = {"catalogue": WEAK, "rules": RoutingSettings(resize=False)}
    result = extend(town("ACSR 34/6", 175), targets, **fixed)
    assert 0.9 <= load_flow(result.network, WEAK)[0] < 0.904
    assert not extend(town("ACSR 34/6", 220), targets, **fixed).settlements["connected"][0]


def strung_town(xy, load_kw, settlement=0, first=0, **columns):
    """Transformers in a row, joined by the thinnest conductor."""
    (x, y), ids = np.transpose(xy).astype(float), first + np.arange(len(xy))
    nodes = make_nodes(
        ids, x=x, y=y, settlement=settlement, kind="transformer", load_kw=load_kw, **columns
    )
    spans = {
        "from_node": ids[:-1],
        "to_node": ids[1:],
        "length_m": np.hypot(np.diff(x), np.diff(y)),
    }
    return Network(
        nodes, make_lines(settlement=settlement, level="mv", conductor="ACSR 34/6", **spans)
    )


def test_a_long_town_that_is_too_much_from_its_nearest_end_is_fed_at_its_middle(kit, extend):
    # At 3.3 kV the twin conductor drops 0.1 pu with 3.6 MW km. Fed at an end, 1.71 MW spread over
    # 5.6 km makes 4.8; fed at the middle, 1.2, and 0.5 on the way there. That load is also more
    # than the thinnest conductor carries, which must not bar a new tap on the existing line.
    street = [(300, 200), *((400, y) for y in range(300, 5801, 100))]
    targets = kit.villages([(0, 0)], np.inf, peak_kw=30 * len(street))[1]
    result = extend(strung_town(street, 30), targets, grid=WEST_LINE, catalogue=WEAK)
    nodes = result.network.nodes
    assert result.settlements["connected"][0]
    assert nodes["y"][nodes["kind"] == "tap"].tolist() == [pytest.approx(3000, abs=100)]
    assert load_flow(result.network, WEAK)[0] >= 0.9


ROW = [(x, 3025) for x in range(1125, 4126, 100)]


# At 33 kV a kW squared loses 1.002 / (33 * 0.9)^2 mW a metre on ACSR 34/6, and 0.714 on 48/8. At
# 2,000 for a kW, the difference pays for the further 0.70 a metre from 1,035 kW.
@pytest.mark.parametrize(("peak_kw", "expected"), [(1030, "ACSR 34/6"), (1040, "ACSR 48/8")])
def test_a_thicker_conductor_is_chosen_once_its_losses_pay(kit, extend, peak_kw, expected):
    village = kit.villages([(1125, 3025)], np.inf, peak_kw=peak_kw)
    assert set(extend(*village, loss_price_per_kw=2000).network.lines["conductor"]) == {expected}


def test_a_trunk_through_a_town_is_thickened_at_the_cost_of_the_load_beyond(kit, extend):
    village = kit.villages([(4625, 3025)], 0, first=99, peak_kw=300)[0]
    targets = kit.villages([(0, 0)] * 2, [1100, 2500], peak_kw=[0, 300])[1].set_axis([0, 99])
    network = strung_town(ROW, 0).joined(village)
    result = extend(network, targets, catalogue=WEAK)
    lines, charged_m = result.network.lines, result.settlements["charged_m"]
    assert lines["length_m"].sum() == pytest.approx(4500)
    assert 0.9 <= load_flow(result.network, WEAK)[0] < 0.905
    assert charged_m[0] == pytest.approx((4500 + 9 * 250) / 7)
    amended = result.bill.query("part == 'network'").set_index("item")["quantity"]
    inside = lines.query("level == 'mv'").groupby("conductor")["length_m"].sum()
    assert amended.add(pd.Series({"ACSR 34/6": 3000}), fill_value=0)[inside.index].tolist() == (
        pytest.approx(inside.tolist())
    )
    assert amended.sum() == pytest.approx(0)


def test_the_mv_of_a_former_minigrid_keeps_its_conductor(kit, extend):
    town, targets = strung_town(ROW, 50), kit.villages([(0, 0)], np.inf)[1]
    retired = Network(
        make_nodes([99], x=1125, y=3026, settlement=0, kind="retired_plant", level="lv"),
        make_lines(),
    )
    for network, changes in ((town, True), (town.joined(retired), False)):
        lines = extend(network, targets, loss_price_per_kw=2000).network.lines
        assert (lines.query("level == 'mv'")["conductor"] != "ACSR 34/6").any() == changes


def test_a_line_beside_a_towns_own_mv_is_dropped(kit, extend):
    # The town can pay only for a link from the line that passes it, on the road to a village.
    weights = np.full((120, 120), 3.0)
    weights[59] = 1
    town = strung_town([(x, y + 12) for x, y in ROW], 1)
    targets = kit.villages([(0, 0)] * 2, [150, np.inf])[1].set_axis([0, 99])
    network = town.joined(kit.villages([(5125, 3025)], 0, first=99)[0])
    alone = {"weights": weights, "rules": RoutingSettings(share_lines=False, resize=False)}
    assert extend(network, targets, **alone).network.lines["length_m"].sum() > 8000
    result = extend(network, targets, weights=weights, rules=ALONE)
    assert result.settlements["connected"].all()
    assert result.network.lines["length_m"].sum() < 5100
    kit.check_drawing(result, POINT, kit.raster(weights))


def test_load_moves_from_a_long_trunk_to_an_idle_substation(kit, extend):
    grid = shapely.points([(125, 3025), (5925, 3025)])
    villages = kit.villages([(x, 3025) for x in range(625, 5200, 500)], np.inf, peak_kw=500)
    for price, expected_mw in ((0, [5]), (2000, [2.5, 2.5])):
        flow = solved(extend(*villages, grid, loss_price_per_kw=price).network, ORDINARY)[1]
        assert flow["source"]["p"] / 1e6 == pytest.approx(expected_mw, rel=0.02)  # with losses


def test_each_transformer_gets_the_voltage_that_it_needs(kit, extend):
    needs = np.where(np.arange(len(ROW)) == 10, 0.97, np.nan)
    town, targets = strung_town(ROW, 5, min_voltage_pu=needs), kit.villages([(0, 0)], np.inf)[1]
    flow = solved(extend(town, targets, catalogue=WEAK).network, WEAK)[1]
    assert 0.97 <= flow["node"]["u_pu"][10] < 0.975
    assert flow["node"]["u_pu"].min() < 0.965


@pytest.mark.parametrize(("voltage_pu", "connected"), [(0.95, True), (0.905, False)])
def test_a_low_grid_leaves_less_to_drop(kit, extend, voltage_pu, connected):
    village, stated = (
        kit.villages([(5125, 3025)], np.inf, peak_kw=150),
        {"voltage_pu": [voltage_pu]},
    )
    result = extend(*village, catalogue=WEAK, grid_features=pd.DataFrame(stated))
    assert result.settlements[["connected", "limited"]].iloc[0].tolist() == [
        connected,
        not connected,
    ]
    if connected:
        assert 0.9 <= load_flow(result.network, WEAK)[0] < 0.904


def test_the_parts_of_a_feature_share_its_capacity_over_the_steps(kit, extend):
    grid = shapely.points([(125, 1025), (125, 5025), (5925, 3025)])
    stated = pd.DataFrame({"feature": [7, 7, 3], "capacity_kw": [101, 101, np.nan]})
    network, targets = kit.villages([(525, 1025), (625, 5025), (825, 5025)], np.inf, peak_kw=50)
    first = extend(network, targets[:2], grid, grid_features=stated).network
    assert first.nodes["grid_feature"].dropna().tolist() == [7, 7]
    second = extend(first, targets[2:], grid, grid_features=stated, year=1)
    assert second.network.nodes["grid_feature"].dropna().tolist() == [7, 7, 3]
    assert second.settlements["length_m"][2] > 5000


@pytest.mark.parametrize(
    "stated", [{"voltage_pu": [95]}, {"capacity_kw": [-1]}, {"feature": [0, 1]}]
)
def test_wrong_grid_features_are_refused(kit, extend, stated):
    with pytest.raises(InputError, match="grid_features"):
        extend(*kit.villages([(500, 500)], 1e4), grid_features=pd.DataFrame(stated))


@pytest.mark.parametrize("seed", range(4))
def test_rough_districts_keep_to_a_weak_grid(kit, extend, seed):
    network, targets, grid, cost = kit.rough_district(seed)
    grid, catalogue = np.append(grid, shapely.Point(7000, 7000)), Catalogue(mv_kv=6.6)
    stated = pd.DataFrame({"capacity_kw": [1500, 700], "voltage_pu": [1.03, 0.94]})
    known = {"grid_features": stated, "loss_price_per_kw": 300 * seed}
    result = extend(
        network,
        targets.assign(budget_m=3 * targets["budget_m"]),
        grid,
        cost.values,
        catalogue,
        **known,
    )
    kit.check_drawing(result, grid, cost)
    nodes, flow = solved(result.network, catalogue)
    drawn_kw = np.bincount(nodes["grid_feature"].dropna().astype(int), flow["source"]["p"] / 1000)
    assert (drawn_kw <= stated["capacity_kw"]).all()
    assert drawn_kw[0] > 1350
    assert flow["node"]["u_pu"].min() >= 0.9


def test_an_unknown_conductor_is_named(kit, extend):
    with pytest.raises(InputError, match="Rabbit"):
        extend(town("Rabbit", 10), kit.villages([(0, 0)], 1500)[1])


def test_a_full_feeder_of_an_earlier_step_stays_and_is_passed_over(kit, extend):
    first = extend(*kit.villages([(5100, 3000)], np.inf, peak_kw=162), WEST_LINE, catalogue=WEAK)
    village, targets = kit.villages([(4100, 3500)], 5000, first=1, peak_kw=100)
    network = extend(first.network.joined(village), targets, WEST_LINE, catalogue=WEAK).network
    assert network.on_grid().all()
    assert network.lines[:50].equals(first.network.lines)
    assert load_flow(network, WEAK)[0] >= 0.9


def test_no_targets_and_no_grid(kit, extend):
    assert extend(*kit.villages([], 0)).bill.empty
    assert extend(*kit.villages([(9, 9), (99, 99)], 1e4), np.array([])).network.lines.empty


@pytest.mark.parametrize("seed", range(10))
def test_rough_districts_keep_every_rule_over_two_steps(kit, extend, seed):
    network, targets, grid, cost = kit.rough_district(seed)
    catalogue = Catalogue(mv_kv=[6.6, 11][seed % 2], power_factor=[0.9, 1, 0.7][seed % 3])
    prices = {conductor.name: conductor.price_per_m for conductor in catalogue.mv_conductors}
    for year, cap in ((1, 1200), (2, np.inf)):
        given = network, targets, grid, cost.values, catalogue
        result, alone = (extend(*given, rules, max_kw=cap, year=year) for rules in (None, ALONE))
        kit.check_drawing(result, grid, cost, year)
        table, lone = (one.settlements.query("connected") for one in (result, alone))
        totals = [(one["charged_m"] - targets["budget_m"]).sum() for one in (table, lone)]
        assert totals[0] <= totals[1] + 1e-6
        assert targets["peak_kw"][table.index].sum() <= cap
        new = result.network.lines.query("year == @year")
        poles = (result.network.nodes.drop(network.nodes.index)["kind"] == "pole").sum()
        built = (new["length_m"] * (new["conductor"].map(prices) - 7) + 7 * new["weighted_m"]).sum()
        assert table["charged_m"].sum() * 7 == pytest.approx(built + 250 * poles)
        assert (new["length_m"] <= 100 + 1e-6).all()
        network, targets = result.network, targets.drop(table.index)
        targets["budget_m"] *= 2
    lowest, loading = load_flow(network, catalogue)
    assert lowest >= 0.9
    assert loading <= 1
