import numpy as np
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
        assert (charged_m <= targets["budget_m"].clip(0) + 1e-9).all()
        return result

    return run


def load_flow(network, catalogue):
    """The lowest voltage and the highest loading, by power-grid-model."""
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
        "source": (len(taps), {"node": taps, "status": 1, "u_ref": 1, "sk": 1e20}),
    }
    data, used = {}, 0
    for name, (count, columns) in parts.items():
        data[name] = initialize_array("input", name, count)
        for column, values in {"id": used + np.arange(count), **columns}.items():
            data[name][column] = values
        used += count
    solved = PowerGridModel(data).calculate_power_flow()
    return solved["node"]["u_pu"].min(), solved["line"]["loading"].max()


def test_the_bill_of_one_line(kit, extend):
    result = extend(*kit.villages([(1125, 3025)], np.inf), weights=np.full((120, 120), 3))
    bill = result.bill.set_index("item")
    expected = {"MV conductor ACSR 34/6": 1000, "MV pole": 9, "Terrain surcharge": 2000}
    assert bill["quantity"].to_dict() == pytest.approx(expected)
    assert bill["unit_price"].tolist() == [4.5, 250, 7]
    assert (bill["part"] == "extension").all()
    assert result.settlements["charged_m"][0] == pytest.approx((4500 + 2250 + 14000) / 7)
    np.testing.assert_allclose(result.network.lines["length_m"], np.full(10, 100))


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
