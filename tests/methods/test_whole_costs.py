"""One village, worked by hand: 100 households of 803 kWh within 200 m, for one year at 10%."""

import numpy as np
import pytest

import detailnet

KWH = 80_300
YEARLY = 1 + 1 / 1.1
NETWORK = 4.25 * (4000 + 400 / 3) + 4250
PLANT = KWH / 0.95 / 0.85 / 2000 * 2950
GRID_WIRES = NETWORK + 100 * 125 + 10_000 + 2 * 7000
WHOLE = {
    "labour_share": 0.15,
    "transport_share": 0.05,
    "contingency_share": 0.1,
    "duty_share": 0.1,
    "vat_share": 0.2,  # with duty, 32%
    "minigrid_development_price": 20_000,
    "grid_development_price": 3000,
    "minigrid_running_cost_per_site": 2000,
    "minigrid_running_cost_per_connection": 12,
    "grid_running_cost_per_connection": 8,
    "standalone_running_cost_per_connection": 5,
}


def owning(life_years, upkeep=0):
    return 1 - (1 - 1 / life_years) / 1.1 + upkeep * YEARLY


@pytest.fixture
def plan(land):
    def of(count=1, settings=None, costs=WHOLE, **columns):
        columns = {"population": 520, "area_km2": np.pi * 0.04, **columns}
        table = land.points("settlements", [(90_000 * n, 0) for n in range(count)], **columns)
        scenario = land.scenario(
            inputs={"settlements": table},
            plan={"years": [2026]},
            demand={"population_growth": 0},
            costs={"discount_rate": 0.1, **costs},
        )
        return detailnet.run(scenario.with_settings(settings or {}))

    return of


def test_a_minigrid_pays_every_overhead(plan):
    result = plan(settings={"plan.technologies": ["minigrid_pv"]})
    village, wires = result.settlements.iloc[0], NETWORK + 100 * 100
    overheads = 0.62 * (PLANT + wires) + 20_000
    assert village.investment == pytest.approx(PLANT + wires + overheads)
    equipment = PLANT * owning(20, 0.015) + wires * owning(20, 0.02)
    present = equipment + overheads * owning(20) + 3200 * YEARLY
    assert village.lcoe == pytest.approx(present / KWH / YEARLY)

    totals = result.bill.groupby("item")["total"].sum()
    assert totals["Labour"] == pytest.approx(0.15 * (PLANT + wires))
    assert totals.filter(like="VAT").sum() == pytest.approx(0.32 * (PLANT + wires))
    assert totals.sum() == pytest.approx(village.investment)
    assert list(result.bill.query("part == 'running'")["yearly_cost"]) == [1200, 2000]
    assert result.scenario.costs.first_purchase_factor == pytest.approx(1.62)


def test_the_grid_pays_them_on_its_line_too(plan):
    village = plan(mv_km=2).settlements.iloc[0]
    overheads = 0.62 * GRID_WIRES + 3000
    assert village.investment == pytest.approx(GRID_WIRES + overheads)
    present = GRID_WIRES * owning(30, 0.02) + overheads * owning(30) + 800 * YEARLY
    assert village.lcoe == pytest.approx(0.1 + present / KWH / YEARLY)


def test_home_systems_pay_taxes_on_every_purchase_and_no_labour(plan):
    settings = {"plan.technologies": ["standalone_pv"], "costs.standalone_pv.life_years": 1}
    village, price = plan(settings=settings).settlements.iloc[0], KWH / 0.9 / 2000 * 4470
    assert village.investment == pytest.approx(1.32 * price * YEARLY)
    assert village.present_cost == pytest.approx((1.34 * price + 500) * YEARLY)


@pytest.mark.parametrize(
    "reliability",
    [
        {},
        {"grid_availability": 0.9},
        {"grid_availability": 0.9, "unserved_energy_price_per_kwh": 1},
    ],
)
def test_at_the_end_of_its_budget_the_grid_only_just_wins(plan, reliability):
    costs = WHOLE | reliability
    budget_km = plan(costs=costs).settlements["mv_budget_m"][0] / 1000
    table = plan(2, costs=costs, mv_km=[budget_km - 1e-6, budget_km + 1e-6]).settlements
    assert list(table["technology"] == "grid") == [True, False]
    assert table["lcoe"][0] == pytest.approx(table["lcoe"][1])


def test_a_later_step_pays_markups_on_what_it_adds_and_develops_no_site(plan):
    settings = {"plan.years": [2030, 2035], "demand.population_growth": 0.05}
    result = plan(settings=settings | {"plan.technologies": ["minigrid_pv"]})
    later = result.bill[result.bill["year"] == 2035].groupby("component")["total"].sum()
    assert "development" not in later
    assert later["markup"] == pytest.approx(0.62 * later.drop("markup").sum())
    connections = result.settlements["connections"][0]
    assert result.bill["yearly_cost"].sum() == pytest.approx(2000 + 12 * connections)
    assert result.bill["investment"].sum() == pytest.approx(result.summary["investment"])


def test_a_minigrid_generates_its_own_use_and_does_not_sell_it(plan):
    costs = {"minigrid_own_use_kwh_per_connection": 13}
    village = plan(settings={"plan.technologies": ["minigrid_pv"]}, costs=costs).settlements.iloc[0]
    assert village.pv_kw == pytest.approx((KWH + 1300) / 0.95 / 0.85 / 2000)
    assert village.served_kwh == pytest.approx(KWH)
    assert village.loss_share == pytest.approx(1 - KWH * 0.95 / (KWH + 1300))


def test_the_paper_has_no_overheads(plan):
    assert not set(plan(costs={}).bill["component"]) & {"markup", "development", "running"}


def test_a_minigrid_needs_enough_connections_in_the_last_year(plan):
    # 91 and 90 households grow by a tenth, to 100.1 and 99.
    settings = {"minigrid.min_connections": 100, "demand.population_growth": 0.1}
    table = plan(2, settings, costs={}, population=[91 * 5.2, 90 * 5.2]).settlements
    assert list(table["technology"]) == ["minigrid_pv", "standalone_pv"]
    assert list(table["lcoe_minigrid_pv"].isna()) == [False, True]


def test_a_warning_names_the_least_size_that_leaves_people_unserved(plan):
    settings = {"minigrid.min_connections": 101, "plan.technologies": ["minigrid_pv"]}
    assert "minigrid.min_connections" in " ".join(plan(settings=settings).summary["warnings"])


def test_a_poor_grid_loses_to_a_minigrid(plan):
    costs = {"unserved_energy_price_per_kwh": 2}
    table = plan(3, costs=costs, mv_km=2, grid_availability=[None, 0.99, 0.6]).settlements
    assert list(table["technology"]) == ["grid", "grid", "minigrid_pv"]
    wires = GRID_WIRES * owning(30, 0.02) / KWH / YEARLY
    assert list(table["lcoe"][:2]) == pytest.approx([wires + 0.1, wires + 0.099 + 0.01 * 2])
    assert (table["unmet_share"][1], table["served_kwh"][1]) == pytest.approx((0.01, 0.99 * KWH))


def test_outages_without_a_price_spread_the_wires_over_less_energy(plan):
    village = plan(costs={"grid_availability": 0.8}, mv_km=2).settlements.iloc[0]
    assert village.lcoe == pytest.approx(0.1 + GRID_WIRES * owning(30, 0.02) / 0.8 / KWH / YEARLY)


@pytest.mark.parametrize(("kwh", "is_used"), [(803, False), (3000, True)])
def test_a_price_for_larger_home_systems_than_any_is_said_to_be_unused(plan, kwh, is_used):
    settings = {"costs.standalone_pv.price_per_kw": 900, "demand.household_kwh": kwh}
    warnings = " ".join(plan(settings=settings, costs={}).summary["warnings"])
    assert ("costs.standalone_pv.smaller_systems" not in warnings) == is_used
