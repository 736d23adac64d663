import numpy as np
import pytest
import rasterio

from detailnet import load_scenario
from detailnet.demand.census import NO_AREA, find_blocks, scale_to_areas
from detailnet.errors import InputError
from detailnet.planning.prepare.case import prepare
from detailnet.planning.runtime.stage_runner import StageRunner
from detailnet.planning.runtime.workers import Workers


def box(west, south, east, north):
    return [(west, south), (east, south), (east, north), (west, north)]


WEST, EAST = box(0, 0, 5000, 5000), box(5000, 0, 10_000, 5000)


def counted(land, census, xy=None, demand=None, **inputs):
    """Each settlement's people at the start, and the warnings. By default two of 120 buildings."""
    if xy is None:
        xy = np.vstack([land.village(2500, 2500, 120), land.village(7500, 2500, 120, seed=1)])
    inputs |= {"buildings": land.points("homes", xy), "census": census}
    scenario = land.scenario(inputs=inputs, plan={"detail": "light"}, demand=demand or {})
    case = prepare(scenario, StageRunner(Workers()))
    return list(case.demand.table["population_start"]), " ".join(case.log.warnings)


def wards(land, *rings, population):
    return land.shapes("census", "Polygon", *rings, population=population)


def test_each_polygon_calibrates_its_own_buildings(land):
    people, told = counted(land, wards(land, WEST, EAST, population=[200, 900]))
    assert people == pytest.approx([200, 900])
    assert not told


def test_wards_win_over_the_district_that_holds_them(land):
    rings = box(0, 0, 10_000, 5000), WEST, EAST
    people, told = counted(land, wards(land, *rings, population=[1100, 200, 900]))
    assert (people, told) == (pytest.approx([200, 900]), "")


def test_buildings_outside_the_census_are_scaled_like_the_others(land):
    people, told = counted(land, wards(land, WEST, population=[200]))
    assert people == pytest.approx([200, 200])
    assert "120 of 240 buildings" in told


def test_people_without_buildings_are_told_of(land):
    rings = WEST, EAST, box(0, 5000, 10_000, 9000)
    boundary = land.shapes("boundary", "Polygon", box(0, 0, 10_000, 9000))
    people, told = counted(land, wards(land, *rings, population=[200, 900, 70]), boundary=boundary)
    assert people == pytest.approx([200, 900])
    assert "70 people live where" in told


def test_a_polygon_that_the_boundary_cuts_is_shared_by_buildings_or_else_by_land(land):
    census = wards(land, box(0, 0, 10_000, 5000), population=[1000])
    boundary = land.shapes("boundary", "Polygon", box(0, 0, 4000, 5000))
    assert counted(land, census, boundary=boundary)[0] == pytest.approx([500])
    clipped = land.village(2500, 2500, 120)
    assert counted(land, census, clipped, boundary=boundary)[0] == pytest.approx([400], rel=1e-3)


def test_one_village_does_not_get_a_whole_districts_people(land):
    with pytest.raises(InputError, match="much wider than the input"):
        counted(land, wards(land, box(0, 0, 50_000, 50_000), population=[90_000]))


def test_an_area_with_too_many_people_for_its_buildings_is_told_of(land):
    people, told = counted(land, wards(land, WEST, EAST, population=[200, 1800]))
    assert people == pytest.approx([200, 1800])
    assert "1 of the 2 areas in use have 15.00 people for each building" in told


def test_a_census_calibrates_a_table_too(land):
    towns = land.points("towns", [(1000, 1000), (3000, 3000)], population=[100, 300], area_km2=1)
    inputs = {"settlements": towns, "census": wards(land, WEST, population=[600])}
    case = prepare(land.scenario(inputs=inputs), StageRunner(Workers()))
    assert list(case.demand.table["population_start"]) == pytest.approx([150, 450])


def cells(land, name="census", west=200.0, east=900.0, unit=1):
    """Cells of 100 m, with each village's people in the four around its middle."""
    values = np.full((50, 100), np.nan)
    values[24:26, 24:26], values[24:26, 74:76] = west / 4, east / 4
    values[0, 0] = 500  # a village that is not in the input
    return land.raster(name, values * unit, west=0, north=5000, cell_m=100)


def test_a_raster_calibrates_block_by_block_and_leaves_out_the_neighbours(land):
    assert counted(land, cells(land)) == (pytest.approx([200, 900]), "")


def test_a_gap_in_a_raster_is_not_an_empty_village(land):
    people, told = counted(land, cells(land, east=np.nan))
    assert people == pytest.approx([200, 200])
    assert "no count that fits 120" in told


def test_people_per_km2_are_not_taken_for_people_per_cell(land):
    with pytest.raises(InputError, match="census_per"):
        counted(land, cells(land, unit=100))
    stated = counted(land, cells(land, unit=100), demand={"census_per": "km2"})
    assert stated == (pytest.approx([200, 900]), "")
    people, told = counted(land, cells(land, "uga_pd_2020", unit=100))
    assert people == pytest.approx([200, 900])
    assert "per km2, by its name" in told


def test_a_boundary_cuts_coarse_cells(land):
    census = land.raster("census", np.full((40, 40), 100))
    boundary = land.shapes("boundary", "Polygon", box(1500, 1500, 3300, 3500))
    assert counted(land, census, boundary=boundary)[0] == pytest.approx([1.8 * 2 * 100])


def test_a_raster_in_another_crs(land):
    lon, lat = land.degrees([(2500, 2500)])[0]
    path, transform = land.folder / "degrees.tif", rasterio.Affine(0.001, 0, lon, 0, -0.001, lat)
    with rasterio.open(path, "w", "GTiff", 1, 1, 1, "EPSG:4326", transform, "int16") as file:
        file.write(np.array([[[300]]], "int16"))
    assert counted(land, path, land.village(2500, 2500, 120))[0] == pytest.approx([300])


def test_blocks_are_small_only_where_buildings_are_many(land):
    xy = np.vstack(
        [
            land.village(1000, 1000, 100),
            land.village(3000, 1000, 100),
            land.village(5000, 1000, 40),
            land.village(7000, 7000, 40),
            [(9000, 7000), (90_000, 0)],
        ]
    )
    assert list(np.bincount(find_blocks(xy, 100))) == [100, 100, 81, 1]


def test_surveyed_households_stay_and_the_others_make_up_the_count():
    people, fixed, area = np.full(4, 5.0), np.array([5.0, 0, 0, 0]), np.array([0, 0, 0, NO_AREA])
    assert scale_to_areas(people, fixed, area, np.array([9.0])) == pytest.approx([1, 0.4, 0.4, 0.4])


def test_awach_starts_with_the_people_of_its_raster(shared):
    settings = {"inputs.census": str(shared / "data/awach/Population.tif"), "plan.detail": "light"}
    case = prepare(load_scenario(shared / "scenarios/awach.toml", settings), StageRunner(Workers()))
    assert case.demand.table["population_start"].sum() == pytest.approx(53_488, rel=0.002)
    assert not [warning for warning in case.log.warnings if "Population.tif" in warning]
