"""Phases, taps and the voltage at the meter, on networks that are placed by hand."""

import numpy as np
import pandapower
import pandas as pd
import pytest

from detailnet.core.network import Network, bill_totals, make_lines, make_nodes
from detailnet.distribution.electrical.conductors import ladder_of
from detailnet.distribution.electrical.fixed_network import size_network
from detailnet.distribution.electrical.joints import CableRules, limit_sizes
from detailnet.distribution.electrical.phases import assign_phases
from detailnet.errors import InputError
from detailnet.scenario.catalogue import Catalogue
from detailnet.scenario.distribution import DistributionSettings

CATALOGUE = Catalogue()
CABLES = {one.name: one for one in CATALOGUE.lv_conductors}
VOLTS = 400 / 3**0.5


def site(parents, xy, source="transformer", **lines):
    """Node 0 is the source, and node n + 1 hangs on `parents[n]`."""
    x, y = np.array(xy, dtype=float).T
    nodes = make_nodes(np.arange(len(x)), x=x, y=y, kind=[source] + ["pole"] * len(parents))
    ends = {"from_node": parents, "to_node": np.arange(1, len(x))}
    return Network(nodes, make_lines(**ends, **{"level": "lv", **lines}))


def street(poles, source="transformer", **lines):
    return site(range(poles), [(50 * n, 0) for n in range(poles + 1)], source, **lines)


def houses(network, poles, peak_kw, customers=1.0, drop_m=20, **columns):
    at = network.nodes.loc[list(poles)]
    place = {"x": at.x.to_numpy(), "y": at.y.to_numpy() + drop_m, "node_id": at.index}
    loads = {"peak_kw": peak_kw, "customers": customers, "loss_factor": 0.6}
    return pd.DataFrame(place | loads | columns)


def village(seed, poles=40, buildings=150, source="transformer"):
    rng = np.random.default_rng(seed)
    parents, xy = [max(n - rng.integers(1, 4), 0) for n in range(1, poles + 1)], [(0, 0)]
    for parent in parents:
        angle = rng.uniform(0, 2 * np.pi)
        xy.append(
            np.add(xy[parent], rng.uniform(20, 49) * np.array([np.cos(angle), np.sin(angle)]))
        )
    network = site(parents, xy, source)
    peak_kw = np.r_[6.0, rng.uniform(0.1, 0.5, buildings - 1)]
    at, customers = 1 + np.arange(buildings) % poles, np.r_[1, rng.uniform(0.5, 3, buildings - 1)]
    return network, houses(network, at, peak_kw, customers)


def sized(network, buildings, catalogue=CATALOGUE, grid_pu=None, **settings):
    rules = DistributionSettings(**settings), catalogue
    return size_network(network, buildings, *rules, grid_pu=grid_pu)


def ohms(line):
    cable = CABLES[line.conductor]
    return (
        complex(1.2015 * cable.resistance_ohm_per_km, cable.reactance_ohm_per_km)
        * line.length_m
        / 1e3
    )


def transformer_percent(kva):
    return np.interp(np.log(kva), np.log([25, 100, 630]), [2.2, 1.75, 1.0])


def test_one_house_at_a_plant_worked_by_hand():
    network = street(10, "plant")
    layout, broken = sized(network, houses(network, [10], 0.35))
    # 1 km of wire at 1.442 x 0.9 + 0.127 x 0.436 ohm, and 40 m at 1.91 x 0.9: 1.422 ohm in phase.
    # 0.35 kW is 1.702 A at the 228.5 V that are left, and its own peak is 1 / 0.35 of that.
    assert layout.services.voltage_pu[0] == pytest.approx(
        1 - 1.422 * 1.702 / 0.35 / VOLTS, abs=1e-4
    )
    assert layout.network.nodes.tap_boost[0] == 0
    assert broken.empty


def test_pandapower_finds_each_meters_voltage_phase_by_phase():
    network, buildings = village(0)
    buildings["customers"] = 1e14  # so many that no allowance for their own peaks is left
    buildings.loc[0, "peak_kw"] = 12.0
    layout = sized(network, buildings, grid_pu=0.93).layout
    nodes, lines, services = layout.network.nodes, layout.network.lines, layout.services
    assert set(services.phase) == {"A", "B", "C", "ABC"}
    assert {CABLES[name].phases for name in lines.conductor} == {1, 3}
    assert nodes.tap_boost[0] > 0

    net = pandapower.create_empty_network()
    pandapower.create_buses(net, len(nodes), 0.4, index=nodes.index)
    meters = pandapower.create_buses(net, len(buildings), 0.4)
    mv, kva = pandapower.create_bus(net, 33), nodes.rating_kva[0]
    stiff = {"s_sc_max_mva": 1e6, "rx_max": 0.1, "r0x0_max": 0.1, "x0x_max": 1.0}
    pandapower.create_ext_grid(net, mv, 0.93 * (1 + nodes.tap_boost[0]), **stiff)
    windings = {"vk_percent": 4, "vkr_percent": transformer_percent(kva), "vk0_percent": 4}
    windings |= {"vkr0_percent": transformer_percent(kva), "vector_group": "Dyn"}
    core = {"pfe_kw": 0, "i0_percent": 0, "mag0_percent": 1e6, "mag0_rx": 0, "si0_hv_partial": 0.9}
    pandapower.create_transformer_from_parameters(
        net, mv, 0, kva / 1e3, 33, 0.4, **windings, **core
    )
    # A neutral like a phase makes the zero sequence four times the positive.
    mains, drops = (
        [ohms(line) for line in lines.itertuples()],
        [2 * 1.91e-3 * 20 + 1e-9j] * len(meters),
    )
    positive, zero = np.r_[mains, drops], np.r_[4 * np.array(mains), drops]
    ends = np.r_[lines.from_node, buildings.node_id], np.r_[lines.to_node, meters]
    pandapower.create_lines_from_parameters(net, *ends, 1, positive.real, positive.imag, 0, 1)
    net.line = net.line.assign(r0_ohm_per_km=zero.real, x0_ohm_per_km=zero.imag, c0_nf_per_km=0.0)
    for meter, phases, kw in zip(meters, services.phase, buildings.peak_kw, strict=True):
        powers = {f"p_{phase}_mw": kw / 1e3 / len(phases) for phase in phases.lower()}
        reactive = {f"q_{name[2]}_mvar": 0.484322 * mw for name, mw in powers.items()}
        pandapower.create_asymmetric_load(net, meter, **powers, **reactive)
    pandapower.runpp_3ph(net, numba=False)

    theirs = [
        min(net.res_bus_3ph.loc[meter, f"vm_{phase}_pu"] for phase in phases.lower())
        for meter, phases in zip(meters, services.phase, strict=True)
    ]
    assert np.allclose(services.voltage_pu, theirs, rtol=0, atol=5e-5)
    assert min(theirs) < 0.92


@pytest.mark.parametrize("seed", range(3))
def test_the_allowance_is_the_root_of_what_each_household_adds_squared(seed):
    network, buildings = village(seed, source="plant")
    layout = sized(network, buildings).layout
    path = np.zeros((len(network.nodes),) * 2)
    z = np.zeros(len(path), complex)
    for line in layout.network.lines.itertuples():
        path[line.to_node] = path[line.from_node]
        path[line.to_node, line.to_node], z[line.to_node] = 1, ohms(line)
    phases = layout.services.phase
    meter = np.repeat(buildings.index, phases.str.len())
    phase, at = np.array(["ABC".index(one) for one in "".join(phases)]), buildings.node_id[meter]
    shared = ((path * z) @ path.T)[np.ix_(at, at)] * np.where(phase[:, None] == phase, 2, 1)
    shared += np.eye(len(at)) * 2 * 1.91e-3 * 20
    va = (buildings.peak_kw / phases.str.len())[meter].to_numpy() * complex(1000, 484.322)
    volts = source = (
        (1 + layout.network.nodes.tap_boost[0]) * VOLTS * np.exp(-2j * np.pi / 3 * phase)
    )
    for _ in range(20):
        volts = source - shared @ np.conj(va / volts)
    each = (shared * np.conj(va / volts) * (abs(volts) / volts)[:, None]).real
    households = buildings.customers[meter].clip(lower=1).to_numpy()
    lowest = abs(volts) - 0.65 / 0.35 * np.sqrt((each**2 / households).sum(axis=1))
    expected = pd.Series(lowest / VOLTS).groupby(meter).min()
    assert np.allclose(layout.services.voltage_pu, expected, rtol=0, atol=2e-5)


@pytest.mark.parametrize("seed", range(5))
def test_no_line_is_more_unbalanced_than_by_its_largest_building_or_spur(seed):
    rng = np.random.default_rng(seed)
    up = np.r_[-1, [max(n - rng.integers(1, 5), 0) for n in range(1, 80)]]
    on_spur = np.zeros(80, dtype=bool)
    for place in range(1, 80):
        on_spur[place] = on_spur[up[place]] or (place > 40 and rng.random() < 0.2)
    at, peak_kw = rng.integers(1, 80, 300), rng.uniform(0.1, 1, 300)
    phase = assign_phases(up, on_spur, at, peak_kw, np.zeros(300, dtype=bool))
    load_kw, largest_kw = np.zeros((80, 3)), np.ones(80)
    np.add.at(load_kw, (at, phase), peak_kw)
    for place in range(79, 0, -1):
        load_kw[up[place]] += load_kw[place]
        unit_kw = load_kw[place].sum() if on_spur[place] else largest_kw[place]
        largest_kw[up[place]] = max(largest_kw[up[place]], unit_kw)
    assert (np.count_nonzero(load_kw[on_spur], axis=1) <= 1).all()
    assert (np.ptp(load_kw, axis=1) <= largest_kw + 1e-9)[~on_spur].all()


@pytest.mark.parametrize(("grid_pu", "boost"), [(1.0, 0), (0.97, 0.025), (0.945, 0.05)])
def test_a_tap_is_the_lowest_that_keeps_the_limit(grid_pu, boost):
    network = street(8, conductor="ABC 4x25")
    layout, broken = sized(network, houses(network, range(1, 9), 0.8), grid_pu=grid_pu)
    assert layout.network.nodes.tap_boost[0] == boost
    lowest = layout.services.voltage_pu.min()
    assert lowest >= 0.9 and broken.empty
    assert not boost or lowest - 0.025 < 0.9


def test_a_plant_and_its_transformers_together_keep_the_limit_at_no_load():
    nodes = make_nodes(range(3), x=[0, 9000, 9040], y=0, kind=["plant", "transformer", "pole"])
    lines = make_lines(
        from_node=[0, 1], to_node=[1, 2], level=["mv", "lv"], conductor=["ACSR 34/6", None]
    )
    network, weak = Network(nodes, lines), Catalogue(mv_kv=3.3, mv_span_m=9000)
    layout, broken = sized(network, houses(network, [2], 120, 500, drop_m=3), weak)
    assert layout.network.nodes.tap_boost[:2].tolist() == [0.05, 0.025]  # 5% twice is 10.25%
    assert layout.services.voltage_pu[0] < 0.9
    assert set(broken.limit) == {"meter_drop", "mv_drop"}
    assert broken.value[0] == pytest.approx(1 - layout.services.voltage_pu[0])


def test_the_stated_least_mv_voltage_just_keeps_the_meters_within_the_limit():
    network, buildings = village(1)
    designed = sized(network, buildings).layout.network
    nodes = designed.nodes.assign(kind=network.nodes.kind)
    least_pu = nodes.min_voltage_pu[0]
    assert 0.85 < least_pu < 0.95
    layout = sized(Network(nodes, designed.lines), buildings, grid_pu=least_pu).layout
    assert 0.9 <= layout.services.voltage_pu.min() < 0.902


def test_a_transformer_keeps_its_margin():
    network = street(1)
    load = houses(network, [1], 38, 1e9, drop_m=5)  # 42.2 kVA: 84% of 50
    assert sized(network, load).layout.network.nodes.rating_kva[0] == 100
    assert sized(network, load, max_transformer_loading=1).layout.network.nodes.rating_kva[0] == 50


@pytest.mark.parametrize(("price", "cable"), [(0, "4x25"), (2900, "4x25"), (3300, "4x50")])
def test_a_cable_is_thickened_where_its_losses_pay_for_that(price, cable):
    # 14 kW is 22.45 A, which lose 1.016 W a metre less in 50 mm2. That costs 0.95 more, and is
    # worth it from 935 a kW at the peak, or 3,117 a kW all year, as the mean square is 0.3.
    network = street(2)
    load = houses(network, [2], 14, 1e9, loss_price_grid=price, load_factor=0.5)
    assert sized(network, load).layout.network.lines.conductor[0] == f"ABC {cable}"
    assert sized(network, load, count_losses=False).layout.network.lines.conductor[0] == "ABC 4x25"


@pytest.mark.parametrize(("price", "kva"), [(30_000, 50), (50_000, 100)])
def test_a_transformer_is_larger_where_its_losses_pay_for_that(price, kva):
    # At 38.9 kVA, 100 kVA loses 333 W less in its copper, 42% of the time, and 95 W more in its
    # iron. Those 45 W repay its 1,700 from 38,000 a kW.
    network = street(1)
    load = houses(network, [1], 35, 1e9, 5, loss_price_grid=price, load_factor=0.7)
    assert sized(network, load).layout.network.nodes.rating_kva[0] == kva


def test_a_transformer_loses_in_its_iron_and_its_copper():
    network = street(1, conductor="Twin ABC 4x120")
    layout = sized(network, houses(network, [1], 35, 1e9, 5, load_factor=0.5)).layout
    # 50 kVA: 165 W all year, and 597 W at the peak; the cable 60 W. The mean load is 17.5 kW.
    lost = (0.165 + 0.3 * (0.599 + 0.072)) / 17.5
    assert layout.settlements.loss_share[0] == pytest.approx(lost / (1 + lost), rel=0.01)


def test_a_site_keeps_to_few_sizes_and_joints():
    network = street(24, "plant")
    load = houses(network, range(1, 25), 1.5, 5, loss_price_minigrid=30_000)
    free = sized(network, load, max_cable_sizes=0, min_cable_run_m=0).layout.network.lines
    lines = sized(network, load, min_cable_run_m=200).layout.network.lines
    runs = lines.groupby("conductor").length_m.sum().filter(like="4x")
    assert free.conductor.nunique() >= 5
    assert len(runs) <= 3 and runs.min() >= 200


def test_no_size_is_bought_for_a_few_metres():
    network = site([0, 1, 1], [(0, 0), (6, 0), (6, 45), (6, -45)])
    load = houses(network, [2, 3], 8, 1e9, loss_price_grid=3300, load_factor=0.5)
    for run_m, cables in ((0, {"ABC 4x25", "ABC 4x50"}), (100, {"ABC 4x25"})):
        assert (
            set(sized(network, load, min_cable_run_m=run_m).layout.network.lines.conductor)
            == cables
        )


def test_the_sizes_that_stay_are_the_cheapest_set():
    ladder, rung = ladder_of(CATALOGUE.lv_conductors, 400, 0.07, CATALOGUE), np.arange(7)
    metres, none = np.array([10.0, 900, 20, 800, 30, 10, 0]), np.zeros(7)
    kept = limit_sizes(
        rung[:6], np.zeros(6, int), (metres[:6], none[:6]), ladder, CableRules(1, 3, 0)
    )
    assert kept.tolist() == [0, 1, 3, 3, 5, 5]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("source", ["transformer", "plant"])
def test_every_span_has_a_graded_fuse_that_carries_its_load_and_blows_on_a_fault(seed, source):
    network, buildings = village(seed, poles=90, source=source)
    layout, broken = sized(network, buildings, min_fault_multiple=4)
    kva = layout.network.nodes.rating_kva[0]
    resistance = transformer_percent(kva) / 100
    source_ohm = (
        0
        if source == "plant"
        else complex(resistance, (0.04**2 - resistance**2) ** 0.5) * 160 / kva
    )
    loop, guard = {0: source_ohm}, {0: np.inf}
    for line in layout.network.lines.itertuples():
        above, ampacity_a = guard[line.from_node], CABLES[line.conductor].ampacity_a
        loop[line.to_node] = loop[line.from_node] + 2 * ohms(line)
        guard[line.to_node] = fuse_a = above if np.isnan(line.fuse_a) else line.fuse_a
        assert line.loading * ampacity_a <= fuse_a <= ampacity_a
        assert 0.95 * VOLTS / abs(loop[line.to_node]) >= 4 * fuse_a
        assert not line.fuse_a > above / 1.55
    assert broken.empty
    assert 1 < layout.network.lines.fuse_a.count() < 15


def test_a_long_light_line_is_thickened_until_a_fault_blows_the_smallest_fuse():
    # 10 A need 30 A of fault, and so 7.31 ohm at most: 2.53 km of 25 mm2, out and back.
    for poles, is_thickened in ((50, False), (52, True)):
        network = street(poles, "plant")
        layout, broken = sized(network, houses(network, [poles], 0.01))
        assert (set(layout.network.lines.conductor) != {"ABC 2x25"}) == is_thickened
        assert layout.network.lines.fuse_a.dropna().tolist() == [10] and broken.empty
    network = street(52, "plant", conductor="ABC 2x25")
    broken = sized(network, houses(network, [52], 0.01)).broken
    assert broken[["limit", "node_id"]].to_numpy().tolist() == [["fuse_a", 51], ["fuse_a", 52]]


def test_protection_is_taken_out_of_a_transformers_price_unless_it_is_extra():
    network = street(1)
    load = houses(network, [1], 0.3)
    bill = sized(network, load).layout.bill.set_index("item")
    parts = ["MV drop-out fuse", "MV surge arrester", "Earth", "LV fuse box", "LV fuse 10 A"]
    assert bill.quantity[parts].tolist() == [3, 3, 2, 1, 1]
    assert bill.unit_price["Transformer 15 kVA"] == 2400 - 600
    extra = Catalogue(transformer_prices_include_protection=False)
    layouts = [
        sized(network, load, min_fault_multiple=0),
        sized(network, load),
        sized(network, load, extra),
    ]
    bare, included, added = (bill_totals(one.layout.bill, 1)[0] for one in layouts)
    assert (included - bare, added - bare) == pytest.approx((10, 610))


def test_a_large_load_gets_three_phases_and_enough_service_cable():
    network = street(1)
    layout, broken = sized(network, houses(network, [1, 1], [30, 0.3], drop_m=10))
    # Its own 86 kW are 150 A on each phase at the lowest voltage, and a cable carries 80.
    assert layout.services.phase[0] == "ABC"
    assert layout.services.drop_cables.tolist() == [2, 1]
    assert layout.bill.set_index("item").quantity["Service drop cable"] == 2 * 2 * 10 + 10
    assert broken.empty


def test_what_the_user_fixed_is_kept_and_each_broken_limit_has_its_place():
    network = site(
        [0, 1, 2], [(0, 0), (40, 0), (700, 0), (740, 0)], conductor=[None, "ABC 2x25", None]
    )
    nodes = network.nodes.assign(rating_kva=[25, np.nan, np.nan, np.nan]).set_axis([7, 5, 9, 3])
    network = Network(nodes, network.lines.assign(from_node=[5, 5, 3], to_node=[7, 9, 9]))
    buildings = houses(network, [5, 3, 3, 3], [0.3, 1, 1, 1], drop_m=np.array([60, 9, 9, 9]))
    buildings = (
        buildings.astype({"node_id": "Int64"})
        .reindex(range(5))
        .fillna({"x": 0, "y": 0, "peak_kw": 1, "customers": 1, "loss_factor": 1})
    )
    layout, broken = sized(network, buildings, max_lv_reach_m=720, max_drops_per_pole=2)
    assert layout.network.nodes.rating_kva[7] == 25
    assert layout.network.lines.set_index("to_node").conductor[9] == "ABC 2x25"
    assert layout.building_node.tolist() == [5, 3, 3, 3, -1]
    assert layout.services.phase[1:4].nunique() == 1
    places = broken.groupby("limit").node_id.agg(list).to_dict()
    assert places == {
        "meter_drop": [3, 3, 3],
        "fuse_a": [9, 3],
        "lv_drop": [9, 3],
        "lv_reach_m": [3],
        "lv_span_m": [9],
        "drop_m": [5],
        "drops_per_pole": [3],
    }
    assert broken.building[broken.limit.isin(["meter_drop", "drop_m"])].tolist() == [1, 2, 3, 0]
    assert broken.set_index("limit").x["lv_reach_m"] == 740


def test_a_network_that_is_no_tree_is_refused_with_every_fault():
    network = site([0, 1, 2], [(0, 0), (40, 0), (80, 0), (120, 0)])
    lines = network.lines.assign(from_node=[0, 1, 2], to_node=[1, 2, 0])
    with pytest.raises(InputError, match=r"(?s)nodes 0, 1, 2 .*loop.*nodes 3 have no transformer"):
        sized(Network(network.nodes, lines), houses(network, [1], 0.3))
    with pytest.raises(InputError, match="lv_conductors lacks: Rabbit"):
        sized(street(1, conductor="Rabbit"), houses(network, [1], 0.3))
