"""One village, worked by hand: 100 households of 803 kWh within 200 m, for one year at 10%."""

import numpy as np
import pytest

import detailnet

KWH = 80_300
YEARLY = 1 + 1 / 1.1
NETWORK = 4.25 * (4000 + 400 / 3) + 4250


def owning(life_years, upkeep):
    return 1 - (1 - 1 / life_years) / 1.1 + upkeep * YEARLY


@pytest.fixture
def plan(land):
    def of(count=1, technologies=None, costs=None, **columns):
        columns = {"population": 520, "area_km2": np.pi * 0.04, **columns}
        table = land.points("settlements", [(90_000 * n, 0) for n in range(count)], **columns)
        scenario = land.scenario(
            inputs={"settlements": table},
            plan={"years": [2026], "technologies": technologies},
            demand={"population_growth": 0},
            costs={"discount_rate": 0.1, **(costs or {})},
        )
        return detailnet.run(scenario).settlements

    return of


def test_solar_home_systems(plan):
    kw = KWH / 0.9 / 2000  # 446 W a household, at 4,470 a kW
    village = plan(technologies=["standalone_pv"]).iloc[0]
    assert (village.pv_kw, village.investment) == pytest.approx((kw, kw * 4470))
    assert village.lcoe == pytest.approx(kw * 4470 * owning(15, 0.02) / KWH / YEARLY)


def test_a_pv_minigrid(plan):
    plant, wires = KWH / 0.95 / 0.85 / 2000 * 2950, NETWORK + 100 * 100
    village = plan(technologies=["minigrid_pv"]).iloc[0]
    assert (village.investment, village.network_investment) == pytest.approx((plant + wires, wires))
    present = plant * owning(20, 0.015) + wires * owning(20, 0.02)
    assert village.lcoe == pytest.approx(present / KWH / YEARLY)


def test_diesel_burns_fuel_that_was_carried_there(plan):
    village = plan(technologies=["standalone_diesel"], travel_hours=3).iloc[0]
    plant = KWH / 8760 / 0.9 / 0.5 * 938
    fuel_per_kwh = 1.2 * 1.28 / 9.9445485 / 0.28
    assert village.lcoe == pytest.approx(plant * owning(10, 0.1) / KWH / YEARLY + fuel_per_kwh)


def test_the_grid_with_its_line_and_generation(plan):
    village = plan(mv_km=2, costs={"grid_capacity_price_per_kw": 1000}).iloc[0]
    wires = NETWORK + 100 * 125 + 10_000 + 2 * 7000
    assert village.technology == "grid"
    assert village.lcoe == pytest.approx(0.1 + wires * owning(30, 0.02) / KWH / YEARLY)
    assert village.investment == pytest.approx(wires + 1000 * KWH / 0.88 / 8760 / 0.8)


def test_at_the_end_of_its_budget_the_grid_only_just_wins(plan):
    budget_km = plan()["mv_budget_m"][0] / 1000
    near, far = plan(2, mv_km=[budget_km - 1e-6, budget_km + 1e-6]).itertuples()
    assert (near.technology, far.technology) == ("grid", "minigrid_pv")
    assert near.lcoe == pytest.approx(far.lcoe)
    assert np.isnan(far.lcoe_grid)


def test_hydro_needs_a_near_site_with_capacity_left(plan):
    # Each village needs 22.7 kW.
    table = plan(4, hydro_km=[0.5, 0.2, 1, 5.1], hydro_kw=50, hydro_site=[1, 1, 1, 2])
    assert list(table["technology"] == "minigrid_hydro") == [True, True, False, False]
    kw = KWH / 0.95 / 8760 / 0.85 / 0.5
    assert table["investment"][0] == pytest.approx(kw * 3000 + NETWORK + 10_000 + 3500 + 10_000)


def test_wind_needs_a_capacity_factor_of_a_tenth(plan):
    table = plan(2, wind_speed_m_s=[5, 9])
    assert list(table["lcoe_minigrid_wind"].notna()) == [False, True]


def test_a_column_replaces_a_variable_only_where_it_is_filled(plan):
    table = plan(
        4,
        technologies=["grid", "standalone_pv"],
        mv_km=2,
        mv_budget_m=[1000, None, None, None],
        demand_kwh=[None, 2 * KWH, None, None],
        mv_price_per_km=[None, None, 8000, None],
    )
    assert list(table["technology"]) == ["standalone_pv", "grid", "grid", "grid"]
    assert table["peak_kw"][1] == pytest.approx(2 * table["peak_kw"][3])
    assert table["investment"][2] - table["investment"][3] == pytest.approx(2000)


def test_nobody_to_serve_and_nothing_on_offer_stay_unserved(plan):
    assert list(plan(2, population=[0, 520])["technology"]) == ["none", "minigrid_pv"]
    assert plan(technologies=["grid"])["technology"][0] == "none"
