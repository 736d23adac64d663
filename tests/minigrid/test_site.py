from itertools import product

import numpy as np
import pytest

from detailnet.core.discounting import Horizon
from detailnet.errors import DesignWarning, InfeasibleDesign, InputError
from detailnet.minigrid import size_site
from detailnet.minigrid.dispatch import exact_totals, physics_of
from detailnet.minigrid.prices import appraise, keeps_limits
from detailnet.scenario.minigrid import MinigridSettings

HORIZON = Horizon(0.08, 11)


@pytest.fixture(scope="module")
def load(shapes):
    return shapes[1] * 40_000


@pytest.fixture(scope="module")
def sizing(suns, load):
    return size_site(suns[:2], load, MinigridSettings(), HORIZON, 1.2)


def quick(sun, load, **changes):
    return size_site(sun, load, MinigridSettings(**changes), HORIZON, 1.2, tradeoffs=False)


def test_the_cheapest_rule_wins_with_an_inverter_below_the_peak(sizing, load):
    assert sizing.lcoe == sizing.strategies.lcoe.min() < sizing.strategies.lcoe["time-of-day"]
    assert sizing.design.strategy == sizing.strategies.lcoe.idxmin()
    assert load.mean() < sizing.design.inverter_kw < 0.8 * load.max()
    assert sizing.unrounded == sizing.design


def test_limits_hold_in_each_year_and_costs_are_their_mean(sizing):
    years = sizing.years
    assert years.unmet_share.max() == pytest.approx(sizing.unmet_share)
    assert years.unmet_share.min() < sizing.unmet_share <= 0.02
    assert years.renewable_share.min() == pytest.approx(sizing.renewable_share)
    assert sizing.costs.fuel_l == pytest.approx(years.fuel_l.mean())
    served = years.served_kwh.mean() * HORIZON.yearly_factor
    assert sizing.costs.present_cost / served == pytest.approx(sizing.lcoe)
    assert years.lcoe.min() < sizing.lcoe < years.lcoe.max()
    assert sizing.dispatch.groupby("year").size().tolist() == [8760, 8760]


def test_stricter_limits_cost_more(sizing):
    reliability, renewable = sizing.reliability, sizing.renewable
    assert (reliability.unmet_share <= reliability.index).all()
    assert (renewable.renewable_share >= renewable.index).all()
    assert (np.diff(reliability.lcoe) > 0).all() and reliability.index[[0, -1]].tolist() == [0.1, 0]
    assert renewable.lcoe.is_monotonic_increasing and renewable.lcoe[1.0] > renewable.lcoe[0.0]
    assert reliability.lcoe[0.02] == renewable.lcoe[0.5] == sizing.lcoe


def test_real_sizes_equal_the_best_of_all_combinations(suns, load):
    on_offer = {
        "pv_module_kw": 3.3,
        "battery_module_kwh": 9.6,
        "inverter_module_kw": 5,
        "diesel_sizes_kw": (1.5, 8),
    }
    found, settings = quick(suns[0], load, **on_offer), MinigridSettings(**on_offer)
    sizes = product(3.3 * np.arange(6, 20), 9.6 * np.arange(4, 15), (0, 1.5, 8), (5, 10, 15, 20))
    designs, least = np.array(list(sizes)).T.copy(), []
    for strategy in settings.strategies:
        totals = exact_totals(designs, physics_of(settings, strategy), suns[0].astype(float), load)
        cost = appraise(designs, totals, load.sum(), settings, HORIZON, 1.2)["present_cost"]
        lcoe = cost / (load.sum() - totals[0]) / HORIZON.yearly_factor
        least.append(lcoe[keeps_limits(totals, load.sum(), settings)].min())
    assert found.strategies.lcoe.tolist() == pytest.approx(least)
    assert found.design.diesel_kw in (1.5, 8)
    assert found.unrounded_lcoe < found.lcoe
    assert found.dispatch.unmet_kw.sum() <= 0.02 * load.sum()


def test_modules_too_large_for_the_site_are_pointed_out(suns, load):
    with pytest.warns(DesignWarning, match="sizes on offer add"):
        found = quick(
            suns[0], load / 100, pv_module_kw=10, inverter_module_kw=5, allow_diesel=False
        )
    assert (found.design.pv_kw, found.design.inverter_kw, found.design.diesel_kw) == (10, 5, 0)


def test_a_larger_plant_is_cheaper_only_if_prices_fall(suns, load):
    def ratio(fall):
        small, large = (
            quick(suns[0], load * scale, price_fall_per_doubling=fall, allow_diesel=False)
            for scale in (1, 4)
        )
        served = large.years.served_kwh[0] * HORIZON.yearly_factor
        assert large.costs.present_cost / served == pytest.approx(large.lcoe)
        return large.lcoe / small.lcoe

    assert ratio(0) == pytest.approx(1, abs=0.002)
    assert ratio(0.1) == pytest.approx(0.81, abs=0.002)


def test_a_dark_site_is_refused_unless_diesel_may_do_it_all(load):
    with pytest.raises(InfeasibleDesign, match="0 kWh per kWp"):
        quick(np.zeros(8760), load)
    settings = MinigridSettings(min_renewable_share=0, strategies=("load-following",))
    found = size_site(np.zeros(8760), load, settings, HORIZON, 1.2)
    assert found.renewable.lcoe.notna().tolist() == [True] + [False] * 6


def test_faults_are_reported_together(suns):
    with pytest.raises(InputError, match=r"(?s)no weather year.*0 all year.*diesel_price"):
        size_site(suns[:0], np.zeros(8760), MinigridSettings(), HORIZON, np.nan)
