import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from detailnet.core.discounting import Horizon
from detailnet.core.jit.simd import LANES
from detailnet.errors import InputError
from detailnet.minigrid import Design, plant_costs, simulate
from detailnet.minigrid.dispatch import exact_totals, physics_of, run_year
from detailnet.scenario.minigrid import MinigridSettings

SETTINGS = MinigridSettings()
STRATEGIES = SETTINGS.strategies
LOSSLESS = MinigridSettings(battery_efficiency=1, inverter_efficiency=1, battery_usable_share=1)


def plain_year(design, sun, load, s):
    """The dispatch rules step by step in real kWh. Rows of unmet, diesel, battery out, charge."""
    eta, inv = s.battery_efficiency, s.inverter_efficiency
    usable, rate = (
        design.battery_kwh * s.battery_usable_share,
        design.battery_kwh * s.battery_kw_per_kwh,
    )
    charge, hours = usable / 2, []
    for hour, (pv, demand) in enumerate(zip(sun * design.pv_kw, load, strict=True)):
        from_pv = min(pv * inv, demand, design.inverter_kw)
        net = demand - from_pv
        can_give = min(charge * eta * inv, rate * inv, design.inverter_kw - from_pv, net)
        can_take = min((usable - charge) / eta, rate)
        taken = min(pv - from_pv / inv, can_take)
        timed, clock = design.strategy == "time-of-day", hour % 24
        charging = design.strategy == "cycle-charging" or (timed and not 5 <= clock <= 17)
        diesel = 0
        if net - (0 if timed and clock >= 18 else can_give) > 1e-9 * demand:
            room = min((can_take - taken) / inv, design.inverter_kw)
            diesel = net + room if charging else net - can_give
            diesel = min(max(diesel, s.diesel_min_load_share * design.diesel_kw), design.diesel_kw)
        given = min(max(net - diesel, 0), can_give)
        taken = min(taken + min(max(diesel - net, 0), design.inverter_kw) * inv, can_take)
        charge += taken * eta - given / inv / eta
        hours.append((max(net - diesel - given, 0), diesel, given / inv, charge))
    return np.array(hours)


def random_plant(seed):
    rng = np.random.default_rng(seed)
    sizes = rng.uniform(0, [9, 20, 3, 3]) * (rng.random(4) > 0.12)
    rate = rng.choice([0.05, 1])
    return Design(*sizes, STRATEGIES[seed % 3]), MinigridSettings(battery_kw_per_kwh=rate)


@pytest.mark.parametrize("seed", range(24))
def test_hours_equal_plain_python_and_energy_balances(seed, suns, shapes):
    design, settings = random_plant(seed)
    sun, load = suns[seed % 12].astype(float), shapes[1] * 8760
    hours = simulate(design, sun, load, settings)
    found = hours.assign(charge_kwh=hours.charge_kwh - 0.2 * design.battery_kwh)
    found = found[["unmet_kw", "diesel_kw", "battery_out_kw", "charge_kwh"]]
    assert_allclose(found, plain_year(design, sun, load, settings), atol=1e-8)
    supplied = hours.pv_used_kw + hours.diesel_kw + hours.battery_out_kw + hours.unmet_kw
    taken = hours.load_kw + hours.battery_in_kw + hours.dumped_kw + hours.losses_kw
    assert_allclose(supplied, taken, atol=1e-10)
    assert_allclose(hours.pv_used_kw + hours.pv_spilled_kw, design.pv_kw * sun, atol=1e-10)
    gained = hours.battery_in_kw - hours.battery_out_kw - hours.battery_losses_kw
    assert_allclose(np.diff(hours.charge_kwh, prepend=0.6 * design.battery_kwh), gained, atol=1e-10)
    assert (hours >= 0).all(axis=None)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_every_lane_equals_its_design_alone(strategy, suns, shapes):
    designs = np.random.default_rng(1).uniform(0, [9, 20, 3, 3], (LANES, 4)).T.astype("f4", "C")
    physics, load = physics_of(SETTINGS, strategy), shapes[1] * 8760
    expected = []
    for sizes in designs.T:
        hours = simulate(Design(*sizes.tolist(), strategy), suns[0], load, SETTINGS)
        running = (hours.diesel_kw > 0).sum() * float(sizes[2])
        year = hours.sum()
        expected.append([year.unmet_kw, year.diesel_kw, running, year.battery_out_kw * 0.93])
    exact = exact_totals(designs[:, :11].astype(float), physics, suns[0].astype(float), load)
    assert_allclose(exact.T, expected[:11], rtol=1e-10, atol=1e-9)
    rough = np.empty((4, LANES), np.float32)
    run_year(designs, physics, suns[0], load.astype(np.float32), rough)
    assert_allclose(rough.T, expected, rtol=1e-3, atol=1e-2)


@pytest.mark.parametrize(
    ("strategy", "diesel"),
    [
        # The battery starts with 3 of its 6 kWh, the load is 2 kW, and the least output 1.6 kW.
        ("load-following", [0, 1.6, 1.6, 1.8, 2, 2]),
        ("cycle-charging", [0, 4, 0, 4, 0, 4]),
        ("time-of-day", [0, 4, 0, 4, 0, 1.6]),
    ],
)
def test_a_dark_morning_by_hand(strategy, diesel):
    hours = simulate(Design(0, 6, 4, 5, strategy), np.zeros(8760), np.full(8760, 2), LOSSLESS)
    assert_allclose(hours.diesel_kw[:6], diesel)
    assert hours.fuel_l[1] == pytest.approx(0.08145 * 4 + 0.246 * diesel[1])


def test_the_generator_leads_every_evening_and_dumps_its_minimum_load():
    sun = np.tile([0] * 6 + [1] * 12 + [0] * 6, 365)
    hours = simulate(Design(10, 20, 5, 5), sun, np.ones(8760), LOSSLESS)
    assert_allclose(hours.diesel_kw, np.tile([0] * 18 + [2] * 6, 365))
    assert hours.dumped_kw.sum() == pytest.approx(6 * 365)


def test_costs_by_hand():
    # 400 cycles a year wear the battery out in 10 years.
    hours = pd.DataFrame({"battery_out_kw": 400 * 16 * 0.92, "fuel_l": 500}, range(8760)) / 8760
    costs = plant_costs(Design(10, 20, 0, 5), hours, SETTINGS, Horizon(0, 15), 1.2)
    table = costs.components.set_index("item")
    assert table["capital"].to_dict() == pytest.approx(
        {"PV array": 5960, "Battery": 5940, "Inverter": 1515}
    )
    assert_allclose(table["life_years"], [25, 10, 10])
    # Battery and inverter are bought again and half used; 11 of the array's 25 years are left.
    replacement = (5940 + 1515) / 2 - 5960 * 11 / 25
    assert_allclose(costs.split, [13415, 15 * 89.4, 15 * 600, replacement])


def test_prices_fall_with_size_only_when_asked():
    settings = MinigridSettings(price_fall_per_doubling=0.1, price_reference_size=10)
    design = Design(40, 10, 5, 20)
    hours = simulate(design, np.zeros(8760), np.ones(8760), settings)
    arguments = design, hours, settings, Horizon(0.08, 11), 1.0
    scaled = plant_costs(*arguments, scale_prices=True).components["unit_price"]
    assert_allclose(scaled, [596 * 0.81, 297, 261 / 0.9, 303 * 0.9])
    assert_allclose(plant_costs(*arguments).components["unit_price"], [596, 297, 261, 303])


def test_bad_input_is_refused(suns):
    with pytest.raises(InputError, match=r"(?s)battery_kwh is nan.*strategy is 'peak'"):
        Design(1, np.nan, 0, 1, "peak")
    design = Design(1, 1, 0, 1)
    with pytest.raises(InputError, match=r"(?s)divide watts.*29 February"):
        simulate(design, suns[0] * 1000, np.ones(8784), SETTINGS)
    with pytest.raises(InputError, match="load_kw has negative or missing"):
        simulate(design, suns[0], np.full(8760, np.nan), SETTINGS)
    with pytest.raises(InputError, match=r"(?s)whole years.*diesel_price_per_l"):
        plant_costs(design, pd.DataFrame(index=range(24)), SETTINGS, Horizon(0.08, 11), -1)
