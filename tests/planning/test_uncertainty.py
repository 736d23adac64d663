import pandas as pd
import pytest

import detailnet
from detailnet.planning.compare.assumptions import uncertain_assumptions
from detailnet.planning.prepare.resolve import resolve


@pytest.fixture(scope="module")
def towns(module_land):
    """One beside the grid, one near the end of its budget, and one far beyond it."""
    columns = {"population": 520, "area_km2": 0.12, "mv_km": [0.1, 35, 400]}
    table = module_land.points("towns", [(90_000 * n, 0) for n in range(3)], **columns)
    return module_land.scenario(inputs={"settlements": table}, demand={"household_kwh": 2000})


@pytest.fixture(scope="module")
def comparison(towns):
    return detailnet.compare(towns, uncertainty=True)


def test_each_figure_is_that_of_a_plan_made_by_hand(comparison, towns):
    ranked = comparison.uncertainty.set_index("assumption")
    by_hand = {
        ("Use per customer", "low"): {"demand.household_kwh": 1000},
        ("Discount rate", "high"): {"costs.discount_rate": 0.12},
        ("Population growth", "low"): {"demand.population_growth": 0.02},
        ("Solar mini-grid prices", "high"): {"costs.minigrid_pv.price_per_kw": 4130},
    }
    for (name, side), settings in by_hand.items():
        table = detailnet.run(towns.with_settings(settings)).settlements
        assert ranked.loc[name, f"investment_{side}"] == pytest.approx(table["investment"].sum())
        assert ranked.loc[name, f"lcoe_{side}"] == pytest.approx(table["lcoe"].mean())
    assert ranked["investment"].iloc[0] == pytest.approx(detailnet.run(towns).summary["investment"])
    assert list(ranked["investment_swing"]) == sorted(ranked["investment_swing"], reverse=True)


def test_only_the_town_near_the_end_of_its_budget_changes(comparison):
    table = comparison.settlements
    assert list(table["keeps_technology"]) == [True, False, True]
    runs = table["changes_in"][1].split("; ")
    assert set(runs) == set(comparison.switches["run"])
    ranked = comparison.uncertainty.set_index("assumption")
    name, side = runs[0].split(", ")
    assert ranked.loc[name, f"switched_share_{side}"] == pytest.approx(1 / 3)


def settings_moved(scenario, **settings):
    assumptions = uncertain_assumptions(resolve(scenario.with_settings(settings)), {})
    return {name for each in assumptions for name in each.low.settings}


def test_only_what_the_plan_reads_is_moved(towns, land):
    moved = settings_moved(towns)
    assert not moved & {"costs.diesel_price_per_l", "minigrid.pv_price_per_kw"}
    assert not moved & {"demand.buildings_per_household", "costs.minigrid_development_price"}
    assert "benin.mv_price_per_km" in settings_moved(towns, **{"plan.method": "benin"})
    own = {"plan.defaults": "field", "catalogue.lv_pole_price": 60}
    moved = settings_moved(land.district(), **own)
    assert moved >= {"catalogue.lv_pole_price", "costs.mv_price_per_km", "costs.diesel_price_per_l"}
    assert moved >= {"demand.buildings_per_household", "costs.minigrid_development_price"}


def test_a_sweep_gives_an_assumption_the_users_own_values(towns, tmp_path):
    sweep = {"costs.discount_rate": [0.03, 0.2]}
    towns = towns.with_settings({"plan.technologies": ["standalone_pv"]})
    detailnet.save_comparison(
        detailnet.compare(towns, uncertainty=True, sweep=sweep), tmp_path / "out"
    )
    ranked = pd.read_csv(tmp_path / "out/uncertainty.csv", index_col="assumption")
    assert "Discount rate" not in ranked.index
    assert list(ranked.loc["costs.discount_rate", ["low", "high"]]) == ["0.03", "0.2"]


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        ({"tiers": True}, "cannot go with tiers"),
        ({"details": ["light", "minigrid"]}, "one level"),
        ({"sweep": {"demand.tier": [1, 2, 3]}}, "a low and a high"),
    ],
)
def test_what_cannot_go_with_uncertainty_is_refused(towns, options, fault):
    with pytest.raises(detailnet.InputError, match=fault):
        detailnet.compare(towns, uncertainty=True, **options)
