import numpy as np
import pytest

import detailnet
from detailnet.technologies import DETAILS

YEARS = [2030, 2035]


def table_plan(land, xy, plan, demand=None, **columns):
    inputs = {"settlements": land.points("settlements", xy, **columns)}
    demand = {"population_growth": 0, **(demand or {})}
    return detailnet.run(land.scenario(inputs=inputs, plan={"years": YEARS, **plan}, demand=demand))


APART = [(0, 0), (90_000, 0), (0, 90_000)]


def test_a_target_is_filled_by_lowest_investment_per_person(land):
    plan = table_plan(land, APART, {"access_targets": 0.3}, population=1000, mv_km=[3, 1, 2])
    assert list(plan.settlements["year_served"]) == [2035, 2030, 2035]
    rates = [year["access_rate"] for year in plan.summary["by_year"].values()]
    assert rates == pytest.approx([1 / 3, 1])
    assert plan.settlements["lcoe_standalone_pv_2030"].notna().all()


def test_a_later_step_is_discounted(land):
    table = table_plan(land, APART, {"access_targets": 0.3}, population=1000, mv_km=1).settlements
    assert sorted(table["investment"] / table["investment"].max()) == pytest.approx(
        [1.08**-5, 1.08**-5, 1]
    )


@pytest.mark.parametrize(
    ("rule", "first"),
    [
        ("intensification", ["grid", "grid", "none"]),
        ("intensification-only", ["grid", "none", "none"]),
    ],
)
def test_intensification_connects_the_near_whatever_it_costs(land, rule, first):
    settings = {"access_targets": 0.4, "prioritise": rule, "intensification_km": 1}
    plan = table_plan(land, APART, settings, population=[5, 1000, 1000], mv_km=[0.9, 2, 3])
    assert list(plan.settlements["technology_2030"]) == first
    assert plan.settlements["mv_budget_m_2030"][0] < 0


@pytest.mark.parametrize(("cap", "connected"), [(29, 1), (31, 2)])
def test_growth_on_the_grid_uses_the_cap_first(land, cap, connected):
    # In five years 50 households join the first village, and the second has 100.
    settings = {"max_grid_connections_per_year": [cap]}
    columns = {"population": 520, "mv_km": 0.1, "access_at_start": [0.5, 0]}
    table = table_plan(land, APART[:2], settings, **columns).settlements
    assert (table["technology_2030"] == "grid").sum() == connected
    assert list(table["technology"]) == ["grid", "grid"]
    assert list(table["electrified_at_start"]) == [True, False]


def test_households_added_by_growth_pay_for_their_connections(land):
    scenario = land.district(plan={"detail": "distribution", "years": YEARS})
    bill = detailnet.run(scenario).bill.query("settlement_id == 0").set_index(["year", "item"])
    assert list(bill.loc[2035].index) == ["Connection"]
    assert bill["quantity"][2035, "Connection"] == pytest.approx(150 * (1.035**10 - 1.035**5))


@pytest.mark.parametrize("detail", DETAILS)
def test_one_steps_line_is_the_next_steps_source(land, detail):
    xy = np.vstack([land.village(8000, 0, 200), land.village(9500, 0, 40)])
    scenario = land.district(plan={"detail": detail, "years": YEARS, "access_targets": 0.5})
    plan = detailnet.run(scenario.with_settings({"inputs.buildings": land.points("two", xy)}))
    assert list(plan.settlements["technology_2030"]) == ["grid", "none"]
    assert list(plan.settlements["technology"]) == ["grid", "grid"]
    lines = plan.lines[plan.lines["level"] == "extension"]
    assert lines.groupby("year")["length_m"].sum().tolist() == pytest.approx([8000, 1500], abs=300)


@pytest.mark.parametrize("detail", ["full", "engineered"])
def test_the_grid_takes_over_a_minigrids_network(land, detail):
    steps = {"detail": detail, "years": YEARS, "max_grid_connections_per_year": [0]}
    plan = detailnet.run(land.district(plan=steps))
    village = plan.settlements.iloc[0]
    assert (village.technology_2030, village.technology) == ("minigrid_hybrid", "grid")
    kinds = plan.nodes[plan.nodes["settlement_id"] == 0]["kind"].value_counts()
    assert (kinds["retired_plant"], kinds["transformer"], kinds.get("plant", 0)) == (1, 1, 0)
    later = plan.bill.query(
        "settlement_id == 0 and year == 2035 and unit == 'm' and part == 'network'"
    )
    assert later["quantity"].sum() <= 2


def test_a_retired_plant_is_not_bought_again(land):
    steps = {"years": [2030, 2050], "max_grid_connections_per_year": [0]}
    plan = table_plan(land, APART[:2], steps, population=1000, mv_km=[1, 900])
    assert list(plan.settlements["technology"]) == ["grid", "minigrid_pv"]
    plants = plan.bill[plan.bill["part"] == "plant"]
    assert list(plants["investment"] / plants["total"]) == pytest.approx([1, 1 + 1.08**-20])
    assert plan.bill["investment"].sum() == pytest.approx(plan.summary["investment"])


@pytest.mark.parametrize("detail", ["full", "engineered"])
def test_no_network_is_bought_twice(land, detail):
    # One village gets the grid at once, and the other after it has had a mini-grid.
    steps = {"detail": detail, "years": [2028, 2031, 2035], "max_grid_connections_per_year": [60]}
    plan = detailnet.run(land.district(plan=steps))
    assert list(plan.settlements["technology_2028"][:2]) == ["grid", "minigrid_hybrid"]
    assert list(plan.settlements["technology_2031"][:2]) == ["grid", "grid"]
    billed_m = plan.bill.query("part == 'network' and unit == 'm'")["quantity"].sum()
    assert billed_m == pytest.approx(plan.lines.query("level != 'extension'")["length_m"].sum())


@pytest.mark.parametrize("detail", ["light", "distribution", "full", "engineered"])
def test_stepped_plans_pass_the_audit(land, audit, detail):
    steps = {"years": [2028, 2031, 2035], "access_targets": [0.6], "detail": detail}
    steps["max_grid_connections_per_year"] = [0, 70]
    detailnet.save_plan(detailnet.run(land.district(plan=steps)), land.folder / "out")
    assert audit(land.folder / "out") == ""
