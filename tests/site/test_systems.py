"""Settlements that were joined or divided, planned again and edited."""

import numpy as np
import pandas as pd
import pytest

import detailnet
from detailnet import design_site
from detailnet.site import opening
from detailnet.site.editing import Village, apply_edit

AGAIN = {"plan.seed": 0}
QUICK = {"search_effort": 0.05}
OFF_GRID_M = 90_000
TOWN_AND_COUNTRY = {"tier": 2, "urban_tier": 4, "urban_share": 0.6}


def plan_of(land, name, xy, columns=(), **sections):
    scenario = land.district(distribution=QUICK, **sections)
    buildings = land.points(name, np.vstack(xy), **dict(columns))
    return detailnet.run(scenario.with_settings({"inputs.buildings": buildings}))


def moved(changes, figure):
    return changes.set_index("figure").loc[figure]


@pytest.fixture(scope="module")
def mixed(module_land):
    """A town at tier 4 and a village at tier 2 with a clinic, which grow at different rates."""
    land = module_land
    xy = land.village(OFF_GRID_M, 0, 60, 50), land.village(OFF_GRID_M + 330, 0, 50, 70, seed=1)
    demand = TOWN_AND_COUNTRY | {"urban_household_size": 4, "projected_urban_share": 0.7}
    clinic = {"facilities": land.points("clinic", xy[1][:1], type=["clinic"])}
    plan = plan_of(
        land, "mixed", xy, inputs=clinic, demand=demand, costs={"minigrid_site_price": 3e4}
    )
    assert plan.settlements[["tier", "system_id"]].to_numpy().tolist() == [[4, 0], [2, 0]]
    return plan


def test_a_system_of_mixed_tiers_is_planned_again_as_it_was(mixed):
    plan, site = design_site(mixed, 1), design_site(mixed, 1, AGAIN)
    for name in ("demand_kwh", "peak_kw", "connections", "present_cost", "pv_kw"):
        assert site.settlement[name] == pytest.approx(mixed.settlements[name].sum(), rel=1e-6)
    pd.testing.assert_frame_equal(site.hours, plan.hours)
    assert site.warnings == []


def test_in_the_editor_each_customer_has_the_tier_of_its_own_settlement(mixed, module_land):
    village = Village(mixed, 0)
    own = village.evaluate(village.sketch)
    assert own.cost == pytest.approx(mixed.bill["total"].sum(), rel=1e-6)
    table = mixed.settlements
    per_building = (table["demand_kwh"] - table["productive_kwh"]) / table["buildings"]
    assert per_building[0] > 10 * per_building[1]
    for member, x in enumerate((OFF_GRID_M, OFF_GRID_M + 330)):
        points = module_land.degrees([(x, 5)]).tolist()
        edit = {"edit": "add_customers", "points": points}
        result = village.evaluate(apply_edit(village.sketch, edit))
        assert moved(result.changes, "Demand")["change"] == pytest.approx(per_building[member])


def test_a_stated_tier_is_for_the_whole_system(mixed):
    site = design_site(mixed, 0, {"demand.tier": 2})
    assert site.settlement["tier"] == 2
    assert site.settlement["demand_kwh"] < 0.3 * mixed.settlements["demand_kwh"].sum()


def test_a_part_keeps_the_tier_and_the_hours_of_its_whole_settlement(land):
    xy = land.village(OFF_GRID_M, 0, 60), land.village(OFF_GRID_M + 1900, 0, 70, seed=1)
    mill = {"facilities": land.points("mill", xy[1][:1], type=["mill"], demand_kwh=[4e4])}
    demand = {"tier": 3, "small_rural_tier": 1, "small_rural_households": 100}
    plan = plan_of(land, "own", xy, inputs=mill, demand=demand, clustering={"radius_m": 2000})
    part = plan.settlements.nsmallest(1, "buildings").iloc[0]
    assert part[["parent_id", "buildings", "tier"]].tolist() == [0, 60, 3]
    again = design_site(plan, part["settlement_id"], AGAIN).settlement
    for name in ("demand_kwh", "peak_kw", "present_cost"):
        assert again[name] == pytest.approx(part[name], rel=1e-6)


@pytest.fixture(scope="module")
def on_grid(module_land):
    land = module_land
    xy = land.village(1500, 0, 120), land.village(1885, 0, 12, seed=1)
    plan = plan_of(land, "on_grid", xy)
    assert plan.settlements["transformers"].tolist() == [1, 0]
    return plan


def test_a_hamlet_is_planned_again_with_the_transformer_that_it_shares(on_grid):
    site, table = design_site(on_grid, 1, AGAIN), on_grid.settlements
    assert site.settlement[["buildings", "transformers"]].tolist() == [132, 1]
    for name in ("investment", "present_cost"):
        assert site.settlement[name] == pytest.approx(table[name].sum(), rel=1e-3)
    assert site.revision_notes[0].startswith("Settlements 0, 1 share their poles")
    alone = design_site(on_grid, 1, {"plan.technologies": "minigrid_hybrid"})
    assert alone.settlement["buildings"] == 12
    assert any("shares nothing" in note for note in alone.revision_notes)


def test_of_a_large_network_only_those_on_one_lv_are_planned_again(land, monkeypatch):
    xy = [land.village(x, 0, 110, seed=x) for x in (1500, 2050)] + [land.village(2420, 0, 9)]
    plan = plan_of(land, "own", xy, demand={"tier": 4})
    table = plan.settlements
    assert table[["shared_with", "buildings"]].to_numpy().tolist() == [[2, 110], [2, 110], [2, 9]]
    monkeypatch.setattr(opening, "MOST_PLANNED_TOGETHER", 200)
    site = design_site(plan, 2, AGAIN)
    assert site.settlement["buildings"] == 119
    assert moved(site.changes, "Network")["change"] == 0
    assert any("part of a larger network" in note for note in site.revision_notes)
    assert site.sketch is None


@pytest.mark.parametrize(("rows", "is_told"), [(slice(122, 132), True), (slice(2, 132), False)])
def test_neighbours_that_a_survey_leaves_out_stay_as_planned(on_grid, tmp_path, rows, is_told):
    places = on_grid.buildings.geometry.get_coordinates().set_axis(["lon", "lat"], axis=1)
    (places[rows] + 2e-5).to_csv(tmp_path / "survey.csv", index=False)
    site = design_site(on_grid, 1, buildings=tmp_path / "survey.csv")
    assert site.settlement["buildings"] == 130
    assert any("120 buildings stay as planned" in each for each in site.warnings) == is_told


def test_a_trunk_that_others_pay_to_thicken_stays_in_the_bill(land):
    street = np.column_stack([np.arange(1000, 5000, 50), np.zeros(80)])
    town = land.village(9000, 0, 60, seed=1)
    kwh = np.r_[np.full(80, 8000), np.full(60, 2e5)]
    plan = plan_of(land, "own", [street, town], {"demand_kwh": kwh})
    row = plan.settlements.query("buildings == 80").iloc[0]
    bill = design_site(plan, row["settlement_id"]).bill
    assert bill["total"][bill["item"].str.startswith("Thicker MV paid by other")].sum() < -1000

    site = design_site(plan, row["settlement_id"], AGAIN)
    for name in ("investment", "present_cost"):
        assert site.settlement[name] == pytest.approx(row[name], rel=0.03)  # a new layout
    assert any("makes the MV here thicker" in note for note in site.revision_notes)

    village = Village(plan, row["settlement_id"])
    assert village.evaluate(village.sketch).notes == []
    lines = tuple(line.model_copy(update={"conductor": None}) for line in village.sketch.lines)
    thin = village.evaluate(village.sketch.model_copy(update={"lines": lines}))
    assert any("thinner than in the plan" in note for note in thin.notes)
