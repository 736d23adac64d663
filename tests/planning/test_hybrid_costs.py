"""A hybrid of known design, worked by hand: 100 households of 803 kWh, for one year at 10%."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import detailnet
from detailnet.planning.prepare.demand import Demand

KWH = 80_300
YEARLY = 1 + 1 / 1.1
WIRES = 4.25 * (4000 + 400 / 3) + 4250 + 100 * 100
# For 1 kWh a year.
DESIGN = {
    "pv_kw": 0.0005,
    "battery_kwh": 0.001,
    "inverter_kw": 0.0002,
    "diesel_kw": 0.0001,
    "fuel_l": 0.1,
    "battery_life_years": 8.0,
    "renewable_share": 0.7,
    "unmet_share": 0.02,
}


def owning(life_years, upkeep):
    return 1 - (1 - 1 / life_years) / 1.1 + upkeep * YEARLY


@pytest.fixture
def village(land, monkeypatch):
    monkeypatch.setattr(
        "detailnet.planning.solve.plants.size_hybrids", lambda *_, **__: pd.DataFrame([DESIGN])
    )
    table = land.points("settlements", [(0, 0)], population=520, area_km2=np.pi * 0.04)
    scenario = land.scenario(
        inputs={"settlements": table},
        plan={"years": [2026], "technologies": ["minigrid_hybrid"], "detail": "minigrid"},
        demand={"population_growth": 0},
        costs={"discount_rate": 0.1, "minigrid_loss": 0.2, "diesel_price_per_l": 1.5},
    )
    return detailnet.run(scenario).settlements.iloc[0]


def test_the_plant_also_feeds_the_networks_losses(village):
    # 80,300 / 0.8 = 100,375 kWh leave the plant.
    assert (village.pv_kw, village.battery_kwh) == pytest.approx((50.1875, 100.375))
    assert village.fuel_l == pytest.approx(10_037.5)


def test_fuel_is_paid_for_in_every_year(village):
    plant = (
        50.1875 * 596 * owning(25, 0.015)
        + 100.375 * 297 * owning(8, 0)
        + 20.075 * 303 * owning(10, 0)
        + 10.0375 * 261 * owning(10, 0.1)
    )
    assert village.energy_cost == pytest.approx(15_056.25)
    assert village.present_cost == pytest.approx(
        plant + WIRES * owning(20, 0.02) + 15_056.25 * YEARLY
    )


def test_unmet_energy_is_not_served(village):
    assert village.served_kwh == pytest.approx(78_694)
    assert village.lcoe == pytest.approx(village.present_cost / 78_694 / YEARLY)


def test_the_loss_factor_follows_the_square_of_the_load():
    # At 1 kW for half of the year and 3 kW for the rest, losses average (1 + 9) / 2 against 9 at
    # the peak, and the load 2 against 3.
    shapes = np.array([np.tile([1, 3], 4380) / 17_520, np.full(8760, 1 / 8760)])
    demand = SimpleNamespace(table=pd.DataFrame({"load_shape": [1, 0]}), shapes=shapes)
    assert Demand.loss_factor.fget(demand) == pytest.approx([1, (5 / 9) / (2 / 3)])
