"""From files and settings to settlements, their demand and their surroundings."""

import numpy as np
import pytest

import detailnet

LIGHT = {"detail": "light"}
GROWTH = 1.035**10
WEST = [(-1000, -9000), (3000, -9000), (3000, 15_000), (-1000, 15_000)]
EAST = [(3000, -9000), (25_000, -9000), (25_000, 15_000), (3000, 15_000)]


def test_a_boundary_clips_and_says_so(land):
    inputs = {"boundary": land.shapes("boundary", "Polygon", WEST)}
    plan = detailnet.run(land.district(inputs=inputs, plan=LIGHT))
    assert plan.summary["buildings"] == 150
    assert "128 of 278 buildings are outside inputs.boundary" in plan.summary["warnings"][0]


def test_filters_keep_the_inputs_row_numbers(land):
    columns = {"area_in_meters": [30, 5, 30, 30], "confidence": [0.9, 0.9, 0.6, 0.8]}
    inputs = {"buildings": land.points("buildings", land.village(0, 0, 4), **columns)}
    clustering = {"min_footprint_m2": 10, "min_confidence": 0.7}
    plan = detailnet.run(land.scenario(inputs=inputs, plan=LIGHT, clustering=clustering))
    assert list(plan.buildings["building_id"]) == [0, 3]


@pytest.mark.parametrize(
    ("demand", "people"),
    [({"buildings_per_household": 2}, 139 * 5.2), ({"population_total": 9000}, 9000)],
)
def test_people_from_buildings(land, demand, people):
    summary = detailnet.run(land.district(plan=LIGHT, demand=demand)).summary
    assert summary["population"] == pytest.approx(people * GROWTH)


def test_buildings_and_facilities_bring_their_own_demand(land):
    columns = {"class": ["clinic", None, None, None], "demand_kwh": [None, 5000, None, None]}
    inputs = {
        "buildings": land.points("buildings", land.village(0, 0, 4), **columns),
        "facilities": land.points("facilities", [(50, 0), (9000, 0)], type="school"),
    }
    plan = detailnet.run(land.scenario(inputs=inputs, plan=LIGHT))
    village = plan.settlements.iloc[0]
    assert village.demand_kwh == pytest.approx(4000 + 5000 + 1500 + (3 * GROWTH - 1) * 803)
    assert village.connections == pytest.approx(3 * GROWTH + 2)
    assert "1 of 2 facilities" in plan.summary["warnings"][0]


def test_layers_are_measured_at_each_settlement(land):
    eastward = np.tile(np.arange(40.0), (40, 1))
    inputs = {
        "settlements": land.points(
            "settlements", [(500 + 2000 * n, 500) for n in range(5)], population=99
        ),
        "ghi": land.raster("ghi", 1800 + eastward),
        "wind": land.raster("wind", np.full((40, 40), 6)),
        "travel_time": land.raster("travel", np.full((40, 40), 90)),
        "elevation": land.raster("elevation", 1000 + 100 * eastward),
        "land_cover": land.raster("cover", np.full((40, 40), 2)),
        "wealth": land.raster("wealth", -eastward),
        "grid": land.shapes("mv", "LineString", [(-3000, -9000), (-3000, 9000)]),
        "planned_grid": land.shapes("planned", "LineString", [(0, -9000), (0, 9000)]),
        "hv_lines": land.shapes("hv", "LineString", [(-9000, 8500), (9000, 8500)]),
        "roads": land.shapes("roads", "LineString", [(-9000, 0), (9000, 0)], highway=["primary"]),
        "substations": land.points("substations", [(3500, 4500)]),
        "hydro": land.points("hydro", [(500, 2500)], power_kw=80),
    }
    table = detailnet.run(land.scenario(inputs=inputs)).settlements
    expected = {"ghi_kwh_m2": 1820, "wind_speed_m_s": 6, "travel_hours": 1.5, "elevation_m": 3000}
    expected |= {"slope_deg": 5.71, "mv_km": 3.5, "planned_mv_km": 0.5, "hv_km": 8, "road_km": 0.5}
    expected |= {"substation_km": 5, "hydro_km": 2, "hydro_kw": 80}
    assert table.iloc[0][list(expected)].to_dict() == pytest.approx(expected, rel=2e-3)
    assert list(table["tier"]) == [5, 4, 3, 2, 1]


def test_settlements_from_a_population_raster(land):
    people = np.zeros((9, 9))
    people[1, 1:3], people[7, 7] = 40, 25
    inputs = {"population": land.raster("people", people, cell_m=100)}
    table = detailnet.run(land.scenario(inputs=inputs)).settlements
    assert list(table["population_start"]) == [80, 25]


@pytest.mark.parametrize("detail", ["light", "full", "engineered"])
def test_a_lit_village_by_the_grid_has_power_and_is_a_source(land, detail):
    lights = np.zeros((40, 40))
    lights[19:21, 21] = 9
    inputs = {"night_lights": land.raster("lights", lights)}
    limit = {"max_extension_km": 3}  # the grid itself is 3.5 km from the second village
    plan = detailnet.run(land.district(inputs=inputs, plan={"detail": detail}, routing=limit))
    table = plan.settlements
    assert list(table["electrified_at_start"]) == [True, *[False] * 5]
    assert 0 not in set(plan.nodes["settlement_id"])
    assert table["extension_m"][1] == pytest.approx(2060, abs=150)
    new = plan.bill.query("settlement_id == 0 and item == 'Connection'")["quantity"].sum()
    assert new == pytest.approx(150 * (GROWTH - 1))


@pytest.mark.parametrize(
    ("seeds", "technologies"), [(True, ["grid"] * 2), (False, ["minigrid_pv"] * 2)]
)
def test_an_existing_minigrid_may_seed_a_grid(land, seeds, technologies):
    inputs = {"grid": None, "minigrids": land.points("minigrids", [(1500, 0)])}
    scenario = land.district(inputs=inputs, plan=LIGHT, routing={"minigrids_seed_grid": seeds})
    table = detailnet.run(scenario).settlements
    assert list(table["technology"][:2]) == technologies
    assert list(table["electrified_at_start"][:2]) == [True, False]


@pytest.mark.parametrize("detail", ["light", "full"])
def test_a_deep_dive_sees_the_grid_outside_its_district(land, detail):
    districts = land.shapes("districts", "Polygon", WEST, EAST, name=["West", "East"])
    scenario = land.district(inputs={"districts": districts}, plan={"detail": detail})
    whole = detailnet.run(scenario)
    assert whole.districts.groupby("district")["buildings"].sum().to_dict() == {
        "East": 128,
        "West": 150,
    }
    east = detailnet.run(scenario.with_settings({"plan.district": "east"})).settlements
    assert list(east["settlement_id"]) == [1, 2, 3, 4, 5]
    assert east["extension_m"][0] == pytest.approx(3500, abs=100)
    with pytest.raises(detailnet.InputError, match="the districts are East, West"):
        detailnet.run(scenario.with_settings({"plan.district": "North"}))


def test_a_tables_districts_add_up_though_some_are_blank(land):
    table = land.points("s", [(0, 0), (900, 0), (0, 900)], population=99, district=[7, None, 7])
    scenario = land.scenario(inputs={"settlements": table})
    totals = detailnet.run(scenario).districts.groupby("district")["settlements"].sum()
    assert totals.to_dict() == {"(no district)": 1, "7": 2}
    assert len(detailnet.run(scenario.with_settings({"plan.district": 7})).settlements) == 2


def test_a_measured_profile_sets_the_peak(land):
    (land.folder / "load.csv").write_text("load_kw\n" + "5\n" * 8760, encoding="utf-8")
    scenario = land.district(inputs={"load_profile": land.folder / "load.csv"}, plan=LIGHT)
    table = detailnet.run(scenario).settlements
    assert list(table["peak_kw"]) == pytest.approx(list(table["demand_kwh"] / 8760))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"plan.detail": "full"}, "needs inputs.buildings"),
        ({"plan.detail": "routing"}, "inputs.grid"),
        ({"inputs.ghi": None}, "inputs.solar"),
        ({"inputs.settlements": None}, "give one of inputs.buildings"),
        ({"plan.years": [2020]}, "not after plan.start_year"),
        ({"plan.access_targets": [0.5, 1]}, "2 values for 1"),
        ({"demand.access_rate": 0.3}, "who has power cannot be found"),
        ({"plan.method": "benin", "plan.technologies": ["minigrid_wind"]}, "does not offer"),
    ],
)
def test_what_is_missing_is_named(land, settings, message):
    scenario = land.scenario(inputs={"settlements": land.points("s", [(0, 0)], population=99)})
    with pytest.raises(detailnet.InputError, match=message):
        detailnet.run(scenario.with_settings(settings))


def test_check_lists_the_faults_of_all_files_together(land):
    (land.folder / "sun.csv").write_text("time,P\n20190101:0010,0\n", encoding="utf-8")
    inputs = {
        "roads": land.folder / "absent.shp",
        "water": land.shapes("far", "LineString", [(0, 3e6), (9, 3e6)]),
        "land_cover": land.raster("cover", np.full((40, 40), 77)),
        "solar": land.folder / "sun.csv",
    }
    faults = detailnet.check(land.district(inputs=inputs)).faults
    for name, fault in zip(("absent.shp", "far.geojson", "77", "sun.csv"), faults, strict=True):
        assert name in fault
    assert detailnet.check(land.district()).faults == []


def test_check_reads_the_columns_that_replace_prices(land):
    table = land.points("s", [(0, 0)], population=99, mv_km=1, grid_connection_price="abc")
    (fault,) = detailnet.check(land.scenario(inputs={"settlements": table})).faults
    assert "grid_connection_price" in fault


@pytest.mark.parametrize("detail", ["light", "distribution", "engineered"])
def test_an_existing_minigrid_can_join_the_grid(land, detail):
    inputs = {"minigrids": land.points("minigrids", [(1500, 0)])}
    plan = detailnet.run(land.district(inputs=inputs, plan={"detail": detail}))
    village = plan.settlements.iloc[0]
    assert (village.technology, village.electrified_at_start) == ("grid", True)
    assert village.extension_m == pytest.approx(1500, abs=50)


def test_a_table_may_say_who_has_a_minigrid(land):
    table = land.points("s", [(0, 0), (9e4, 0)], population=99, has_minigrid=["yes", None])
    plan = detailnet.run(land.scenario(inputs={"settlements": table}))
    assert list(plan.settlements["electrified_at_start"]) == [True, False]


def test_a_smaller_urban_household_means_fewer_people_not_more_homes(land):
    demand = {"urban_share": 0.54, "urban_household_size": 4, "population_growth": 0}
    table = detailnet.run(land.district(plan=LIGHT, demand=demand)).settlements
    assert list(table["connections"]) == pytest.approx(list(table["buildings"]))
    assert list(table["population"][:2]) == pytest.approx([150 * 4, 80 * 5.2])


def test_a_nations_totals_are_not_put_inside_a_boundary(land):
    (land.folder / "specs.csv").write_text(
        "StartYear,EndYear,PopStartYear,PopEndYear\n2020,2030,1500,3000\n", encoding="utf-8"
    )
    inputs = {"specs": land.folder / "specs.csv", "boundary": land.shapes("b", "Polygon", WEST)}
    with pytest.raises(detailnet.InputError, match="keeps 54% of it"):
        detailnet.run(land.district(inputs=inputs, plan=LIGHT))
    own_total = land.district(inputs=inputs, plan=LIGHT, demand={"population_total": 800})
    assert detailnet.run(own_total).summary["population"] == pytest.approx(1600)


@pytest.mark.parametrize(
    ("settings", "name"),
    [
        (
            {"plan.detail": "light", "minigrid.pv_price_per_kw": 400},
            "minigrid.pv_price_per_kw: not",
        ),
        ({"plan.detail": "light", "load.growth_rate": 0.05}, "load.growth_rate: used only"),
        ({"plan.method": "benin", "plan.max_grid_kw_per_year": 5}, "plan.max_grid_kw_per_year"),
        ({"plan.detail": "light", "routing.max_extension_km": 1}, "2 settlements could pay"),
    ],
)
def test_what_has_no_effect_or_holds_a_line_back_is_told(land, settings, name):
    warnings = detailnet.run(land.district().with_settings(settings)).summary["warnings"]
    assert [warning for warning in warnings if warning.startswith(name)]
