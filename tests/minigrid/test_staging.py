from dataclasses import replace
from itertools import combinations_with_replacement, product

import numpy as np
import pandas as pd
import pytest

from detailnet.costing import project_finance
from detailnet.minigrid import Design, simulate
from detailnet.minigrid.lifetime import Lifetime, Prices
from detailnet.minigrid.modules import generator_for
from detailnet.minigrid.staging import stage_plant
from detailnet.scenario import FinanceSettings, MinigridSettings

PRICES = Prices(
    np.array([600, 300, 260, 300.0]),
    np.array([0.015, 0, 0.1, 0]),
    np.array([25, 12, 10, 10.0]),
    1.2,
    0.1,
)
REFERENCE = Design(10, 20, 0.3, 2.2, "load-following"), 8760


def lifetime(suns, shapes, load_kwh, **settings):
    load_kwh = np.array(load_kwh, dtype=float)
    carried_kw = 2 * load_kwh * shapes[0].max()
    limits = MinigridSettings(**settings)
    return Lifetime(suns[:1], shapes[0], load_kwh, carried_kw, PRICES, limits, "load-following")


def every_schedule(life, pv_kw, battery_kwh, generators_kw):
    """All rising sizes in each year, with the 3 kW inverters that each stage needs."""
    years = len(life.load_kwh)
    rising = (combinations_with_replacement(sizes, years) for sizes in (pv_kw, battery_kwh))
    for pv, battery, diesel in product(*rising, generators_kw):
        needed = np.maximum(life.carried_kw - diesel, life.load_kwh * life.shape.max())
        stage = list(zip(pv, battery, strict=True))
        inverter = [3 * np.ceil(needed[[s == own for s in stage]].max() / 3) for own in stage]
        yield np.transpose([pv, battery, [diesel] * years, inverter])


@pytest.mark.parametrize(
    ("load_kwh", "settings"),
    [
        ([6000, 11_000, 17_000], {"expansion_price": 100}),
        ([9000, 10_000, 19_000], {"expansion_price": 0, "battery_fade_per_year": 0.08}),
        ([5000, 15_000, 16_000], {"expansion_price": 400, "diesel_life_hours": 1000}),
    ],
)
def test_the_schedule_is_the_cheapest_of_all(suns, shapes, load_kwh, settings):
    modules = {"pv_module_kw": 5, "battery_module_kwh": 12, "diesel_sizes_kw": (2,)}
    life = lifetime(suns, shapes, load_kwh, **settings, **modules)
    plant = stage_plant(life, *REFERENCE)
    life = plant.lifetime
    every = np.array(list(every_schedule(life, 5 * np.arange(1, 7), 12 * np.arange(1, 6), (0, 2))))
    totals = life.totals(life.faded(every))
    costs = np.where(life.breach(totals).any(axis=1), np.inf, life.present_cost(every, totals))
    at_once = (every[:, 0] == every[:, -1]).all(axis=1)
    assert plant.present_cost == pytest.approx(costs.min(), rel=1e-5)
    assert plant.at_once_cost == pytest.approx(costs[at_once].min(), rel=1e-5)
    assert plant.saving > 0


@pytest.fixture(scope="module")
def growing(suns, shapes):
    load_kwh = 60_000 * np.minimum(0.35 * 1.12 ** np.arange(15), 1)
    return stage_plant(lifetime(suns, shapes, load_kwh, diesel_life_hours=1500), *REFERENCE)


def test_every_year_keeps_the_limits_with_whole_faded_modules(growing):
    life, years = growing.lifetime, growing.years
    assert len(growing.additions) > 1
    np.testing.assert_allclose(np.sin(np.pi * growing.schedule / [0.55, 2.4, 1, 3]), 0, atol=1e-9)
    assert (years["inverter_kw"] + years["diesel_kw"] >= life.carried_kw).all()
    assert years["pv_health"][2] == pytest.approx(0.995**1.5, rel=2e-3)
    assert years["battery_health"][1] == pytest.approx(0.985**0.5)
    assert years["unmet_share"].between(1e-6, 0.02).all()
    for year in (1, 9, 15):
        load_kw = life.shape * life.load_kwh[year - 1]
        hours = simulate(growing.design_in(year), life.suns[0], load_kw, life.settings)
        assert hours["unmet_kw"].sum() / load_kw.sum() == pytest.approx(years["unmet_share"][year])
        assert hours["fuel_l"].sum() == pytest.approx(years["fuel_l"][year])
        assert (hours["diesel_kw"] > 0).sum() == pytest.approx(years["generator_hours"][year])


def test_the_present_cost_is_the_cash_flows(growing):
    added, lives = growing.additions, growing.life_years
    assert lives[2] == pytest.approx(1500 / growing.years["generator_hours"].mean())
    capital = added.to_numpy() * PRICES.per_unit
    assets = pd.DataFrame(
        {
            "project_year": np.repeat(added.index, 4),
            "capital": capital.ravel(),
            "life_years": np.tile(lives, len(added)),
            "upkeep_per_year": (capital * PRICES.upkeep_share).ravel(),
        }
    )
    terms = FinanceSettings(project_years=15, discount_rate=0.1)
    owning = project_finance(assets, terms, sold_kwh=1, connections=1).present_cost
    visits = 1500 * (1.1 ** -added.index[1:].to_numpy(float)).sum()
    fuel = 1.2 * (growing.years["fuel_l"] / 1.1**growing.years.index).sum()
    assert growing.present_cost == pytest.approx(owning + visits + fuel)


@pytest.mark.parametrize("settings", [{"expansion_price": 1e6}, {"staged": False}])
def test_staging_is_never_dearer_than_building_at_once(growing, settings):
    life = growing.lifetime
    plant = stage_plant(
        replace(life, settings=life.settings.model_copy(update=settings)), *REFERENCE
    )
    assert len(plant.additions) == 1
    assert plant.saving == 0
    assert plant.present_cost == pytest.approx(growing.at_once_cost)
    assert growing.saving > 0.03 * growing.at_once_cost


def test_generators_come_in_the_sizes_on_offer():
    settings = MinigridSettings(diesel_sizes_kw=(10, 5))
    assert generator_for(np.array([0, 0.1, 5, 7, 24]), settings).tolist() == [0, 5, 5, 10, 30]
