import numpy as np
import pandas as pd
import pytest

import detailnet
from detailnet import InputError, design_site

AGAIN = {"plan.seed": 0}


@pytest.fixture(scope="module")
def plan(module_land):
    return detailnet.run(module_land.district())


@pytest.fixture(scope="module")
def village(plan):
    table = plan.settlements
    return table[table["technology"] == "minigrid_hybrid"].nlargest(1, "population").iloc[0]


def moved(site, figure):
    return site.changes.set_index("figure").loc[figure]


def homes_of(plan, row):
    return design_site(plan, row["settlement_id"]).layout.buildings[["lon", "lat"]]


def one_village(land, columns=(), inputs=(), **sections):
    homes = land.points("homes", land.village(0, 0, 40), **dict(columns))
    return detailnet.run(land.scenario(inputs={"buildings": homes, **dict(inputs)}, **sections))


def test_planning_again_with_nothing_changed_gives_the_plan(land):
    site = design_site(one_village(land), 0, AGAIN)
    assert not site.changes["change"].any()
    assert "no bearing" in site.revision_notes[-1]


def test_the_plant_goes_where_it_is_put(plan, village, module_land):
    lon, lat = module_land.degrees([(19_250, 9000)])[0]
    site = design_site(plan, village["settlement_id"], plant=(lat, lon))
    plant = site.layout.poles.iloc[0]
    assert plant[["lon", "lat"]].tolist() == pytest.approx([lon, lat], abs=1e-7)
    assert site.settlement["settlement_id"] == village["settlement_id"]
    assert moved(site, "Investment")["plan"] == village["investment"]
    assert moved(site, "Investment")["revised"] == pytest.approx(site.bill["investment"].sum())
    assert moved(site, "LV line")["change"] > 150
    assert moved(site, "Demand")["change"] == 0


def test_edited_buildings_stay_one_settlement_with_their_own_demand(plan, village, land):
    lon, lat = land.degrees([(19_600, 9000)])[0]
    mill = pd.DataFrame({"lon": [lon], "lat": [lat], "customer_class": "mill", "demand_kwh": 9000})
    pd.concat([homes_of(plan, village)[5:], mill]).to_csv(land.folder / "survey.csv", index=False)
    site = design_site(plan, village["settlement_id"], buildings=land.folder / "survey.csv")
    assert site.settlement[["buildings", "technology"]].tolist() == [41, "minigrid_hybrid"]
    assert site.settlement["demand_kwh"] == pytest.approx(village["demand_kwh"] * 40 / 45 + 9000)
    assert site.layout.buildings.iloc[-1][["customer_class", "demand_kwh"]].tolist() == [
        "mill",
        9000,
    ]
    assert site.hours["demand_kw"].sum() == pytest.approx(site.settlement["demand_kwh"])


def test_a_dearer_technology_is_kept_and_told(plan, village):
    site = design_site(plan, village["settlement_id"], {"costs.minigrid_site_price": 1e6})
    assert site.settlement["technology"] == "minigrid_hybrid"
    assert moved(site, "Plant")["change"] == pytest.approx(1e6 - 4250, rel=0.002)
    assert any("cheaper with standalone_pv" in warning for warning in site.warnings)
    chosen = design_site(plan, village["settlement_id"], {"plan.technologies": "standalone_pv"})
    assert chosen.layout.poles.empty


def test_a_grid_settlement_keeps_its_part_of_shared_lines(plan):
    for row in plan.settlements[plan.settlements["technology"] == "grid"].itertuples():
        site = design_site(plan, row.settlement_id, {"costs.grid_connection_price": 225})
        wired = row.connections - row.trimmed_connections
        assert site.settlement["technology"] == "grid"
        assert moved(site, "Grid extension")["change"] == pytest.approx(0, abs=100)
        assert moved(site, "Investment")["change"] == pytest.approx(100 * wired, rel=0.1)
        assert site.bill["investment"].sum() == pytest.approx(site.settlement["investment"])


def test_what_came_from_comparing_settlements_is_kept(land):
    xy = np.vstack([land.village(3000 * n, 0, 12 + n, seed=n) for n in range(5)])
    wealth = land.points("wealth", [(3000 * n, 0) for n in range(5)], wealth=[1, 2, 3, 4, 5])
    demand = {"population_total": 900, "projected_population": 1500}
    inputs = {"buildings": land.points("homes", xy), "wealth": wealth}
    plan = detailnet.run(land.scenario(inputs=inputs, demand=demand, plan={"detail": "light"}))
    for row in plan.settlements.itertuples():
        again = design_site(plan, row.settlement_id, AGAIN).settlement
        assert again["tier"] == row.tier
        assert again["investment"] == pytest.approx(row.investment)
    assert set(plan.settlements["tier"]) == {1, 2, 3, 4, 5}
    assert design_site(plan, 0, {"demand.tier": 2}).settlement["tier"] == 2


def test_a_hybrid_keeps_its_proportions_until_its_prices_change(plan, village):
    def battery_hours(settings):
        row = design_site(plan, village["settlement_id"], settings).settlement
        return row["battery_kwh"] / row["pv_kw"]

    planned = battery_hours({})
    assert battery_hours({"demand.population_growth": 0.05}) == pytest.approx(planned, rel=1e-9)
    assert battery_hours({"minigrid.battery_price_per_kwh": 900}) < 0.9 * planned


def test_time_steps_are_kept(land):
    columns = {"population": [3000, 900], "area_km2": [0.5, 0.5], "mv_km": [1, 90]}
    inputs = {"settlements": land.points("places", [(1000, 0), (90_000, 0)], **columns)}
    steps = {"years": [2030, 2035], "max_grid_connections_per_year": [0], "access_targets": [0.5]}
    plan = detailnet.run(land.scenario(inputs=inputs, plan=steps))
    assert plan.settlements["technology_2030"].tolist() == ["minigrid_pv", "none"]
    assert plan.settlements["technology"].tolist() == ["grid", "minigrid_pv"]
    for own in (0, 1):
        assert not design_site(plan, own, AGAIN).changes["change"].any()


def test_a_saved_plan_is_enough_once_its_inputs_are_gone(land):
    schools = land.points("schools", [(20, 20)], type=["school"])
    plan = one_village(land, inputs={"facilities": schools})
    detailnet.save_plan(plan, land.folder / "plan")
    assert not design_site(plan, 0, AGAIN).changes["change"].any()
    for file in land.folder.glob("*.csv"):
        file.unlink()
    site = design_site(land.folder / "plan", 0, AGAIN)
    assert moved(site, "Demand")["change"] == moved(site, "Customers")["change"] == 0
    assert moved(site, "Investment")["change"] == pytest.approx(0, abs=500)
    assert any("inputs.facilities" in warning for warning in site.warnings)


def test_a_school_in_the_survey_is_not_counted_twice(land):
    xy = land.village(0, 0, 40)
    plan = one_village(land, inputs={"facilities": land.points("schools", xy[0], type=["school"])})
    survey = land.points("survey", xy, customer_class=["school", *[""] * 39])
    assert design_site(plan, 0, buildings=survey).settlement["productive_kwh"] == 1500


def test_an_input_that_cannot_be_done_without_is_named(land):
    plan = one_village(land, {"demand_kwh": np.linspace(900, 3000, 40)})
    assert design_site(plan, 0).layout.buildings["demand_kwh"].iloc[-1] == 3000
    assert not design_site(plan, 0, AGAIN).changes["change"].any()
    land.points("homes", land.village(0, 0, 39))
    assert design_site(plan, 0).finance.capital > 0
    with pytest.raises(InputError, match=r"needs inputs\.buildings .*homes\.csv"):
        design_site(plan, 0, AGAIN)


@pytest.mark.parametrize("own", [{}, {"household_kwh": [950]}])
def test_a_lost_table_is_needed_only_for_its_own_values(land, own):
    places = land.points("places", [(0, 0)], population=[400], area_km2=[0.02], **own)
    plan = detailnet.run(land.scenario(inputs={"settlements": places}))
    places.unlink()
    if own:
        with pytest.raises(InputError, match=r"needs inputs\.settlements"):
            design_site(plan, 0, AGAIN)
    else:
        assert not design_site(plan, 0, AGAIN).changes["change"].any()


def test_a_general_setting_reaches_another_method(land):
    inputs = {"settlements": land.points("places", [(0, 0)], population=[400])}
    plan = detailnet.run(land.scenario(inputs=inputs, plan={"method": "benin"}))
    dearer = design_site(plan, 0, {"costs.discount_rate": 0.2})
    assert dearer.scenario.benin.discount_rate == 0.2
    assert moved(dearer, "LCOE")["change"] > 0


def test_a_settlement_from_a_table_gets_a_layout_from_a_survey(land):
    places = land.points("places", [(0, 0)], id=["Ayago"], population=[400], area_km2=[0.02])
    plan = detailnet.run(land.scenario(inputs={"settlements": places}))
    lon, lat = land.degrees([(0, 0)])[0]
    with pytest.raises(InputError, match="at detail light no network is drawn"):
        design_site(plan, "Ayago", plant=(lat, lon))
    survey = land.points("survey", land.village(0, 0, 30))
    site = design_site(plan, "Ayago", {"plan.detail": "engineered"}, buildings=survey)
    assert site.settlement["technology"] == "minigrid_hybrid"
    assert site.layout.buildings["pole"].count() == 30


def test_what_cannot_be_planned_alone_is_refused(plan, village, land):
    own, on_grid = village["settlement_id"], plan.settlements.query("technology == 'grid'").iloc[0]
    with pytest.raises(InputError, match="give the latitude first"):
        design_site(plan, own, plant=(village["lon"], village["lat"]))
    with pytest.raises(InputError, match="no latitude and longitude"):
        design_site(plan, own, plant=(300_000, 500_000))
    with pytest.raises(InputError, match="served by grid, so it has no plant"):
        design_site(plan, on_grid["settlement_id"], plant=(on_grid["lat"], on_grid["lon"]))
    with pytest.raises(InputError, match="2 of 2 buildings are over 5 km"):
        design_site(plan, own, buildings=land.points("elsewhere", [(0, 0), (10, 0)]))
    with pytest.raises(InputError, match=r"clustering\.radius_m bears on the whole plan"):
        design_site(plan, own, {"clustering.radius_m": 50})
    with pytest.raises(InputError, match="grid cannot serve"):
        design_site(plan, own, {"plan.technologies": "grid"})
