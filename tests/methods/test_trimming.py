"""One building of 1,000 kWh and 2 connections, worked by hand for one year at 10%."""

import numpy as np
import pandas as pd
import pytest

from detailnet.core.discounting import Horizon
from detailnet.methods.onsset.equipment import SupplyEquipment
from detailnet.methods.onsset.trimming import worth_of_wiring
from detailnet.scenario.files import scenario_from

YEARLY = 1 + 1 / 1.1


def owning(life_years, upkeep):
    return 1 - (1 - 1 / life_years) / 1.1 + upkeep * YEARLY


# 1,000 / 0.9 / 2,000 kW, at 4,470 a kW for systems of 278 W.
HOME_SYSTEMS = 1000 / 0.9 / 2000 * 4470 * owning(15, 0.02)


def worth(technologies=("grid", "minigrid_pv", "standalone_pv"), **costs):
    scenario = scenario_from({"plan": {"technologies": technologies}, "costs": costs})
    load = pd.DataFrame({"demand_kwh": [1000.0], "peak_kw": 0.3, "connections": 2.0})
    equipment = SupplyEquipment.of(
        scenario, pd.DataFrame(index=[0]), np.ones(1), np.full(1, 2000.0)
    )
    return worth_of_wiring(equipment, load, load, np.zeros(1, int), Horizon(0.1, 2)).iloc[0]


def test_lines_may_cost_what_is_saved_less_the_connections():
    energy = 1000 / 0.95 * 0.10 * YEARLY
    plant = 1000 / 0.95 / 0.85 / 2000 * 2950 * owning(20, 0.015)
    assert worth().worth_grid == pytest.approx((HOME_SYSTEMS - energy) / owning(30, 0.02) - 250)
    assert worth().worth_minigrid == pytest.approx((HOME_SYSTEMS - plant) / owning(20, 0.02) - 200)


def test_nothing_is_trimmed_without_home_systems():
    assert list(worth(("grid", "minigrid_pv"))) == [np.inf, np.inf]


def test_overheads_count_on_both_sides():
    running = {"standalone_running_cost_per_connection": 5, "grid_running_cost_per_connection": 8}
    taxes = 0.2 * 1000 / 0.9 / 2000 * 4470 * owning(15, 0)
    saving = HOME_SYSTEMS + taxes - (1000 / 0.95 * 0.10 + 2 * 3) * YEARLY
    lines = saving / (owning(30, 0.02) + 0.3 * owning(30, 0)) - 250
    assert worth(labour_share=0.1, vat_share=0.2, **running).worth_grid == pytest.approx(lines)


def test_outages_lower_the_worth_of_the_grid():
    saving = HOME_SYSTEMS - (900 / 0.95 * 0.10 + 100 * 2) * YEARLY
    poor = worth(grid_availability=0.9, unserved_energy_price_per_kwh=2)
    assert poor.worth_grid == pytest.approx(saving / owning(30, 0.02) - 250)
