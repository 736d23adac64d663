import tomllib

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from detailnet.clustering import label_settlements
from detailnet.errors import InputError
from detailnet.example import example_buildings, write_example
from detailnet.planning.prepare.raster_checks import check_rasters
from detailnet.readers.rasters import sample_raster
from detailnet.scenario.inputs import Inputs

SMALL = 0.07


@pytest.fixture(scope="module")
def district(tmp_path_factory):
    return write_example(tmp_path_factory.mktemp("district")).parent


def layer(folder, name):
    return gpd.read_file(folder / f"{name}.gpkg").to_crs(32735)


def test_the_scenario_names_sound_files_and_says_that_they_are_synthetic(district, monkeypatch):
    text = (district / "scenario.toml").read_text(encoding="utf-8")
    inputs = Inputs(**tomllib.loads(text)["inputs"])
    monkeypatch.chdir(district)
    assert "synthetic" in text
    assert all(path.exists() for _, path in inputs if hasattr(path, "exists"))
    assert check_rasters(inputs, tuple(gpd.read_file(inputs.buildings).total_bounds)) == []


def test_buildings_stand_apart_on_dry_open_land(district):
    buildings = layer(district, "buildings")
    assert 8000 < len(buildings) < 12_000
    assert buildings.area.between(12, 60).all()
    assert len(buildings.sindex.query(buildings.geometry, "intersects").T) == len(buildings)
    for name in ("water", "no_go"):
        assert not buildings.sindex.query(layer(district, name).geometry, "intersects").size


def test_roads_are_one_network_with_a_bridge(district):
    roads, water = layer(district, "roads"), layer(district, "water")
    assert {"primary", "tertiary", "residential", "track"} <= set(roads.highway)
    network = roads.buffer(1).union_all()
    assert network.geom_type == "Polygon"
    assert set(water.geom_type[water.intersects(network)]) == {"LineString"}


def test_every_building_has_a_district_and_the_remote_are_poorer(district):
    points = layer(district, "buildings").centroid
    assert points.within(layer(district, "districts").union_all()).all()
    lon, lat = shapely.get_coordinates(points.to_crs(4326)).T
    wealth, minutes = (
        sample_raster(district / name, lon, lat) for name in ("wealth.tif", "travel_time.tif")
    )
    assert np.corrcoef(wealth, minutes)[0, 1] < -0.5


def test_the_sun_is_in_utc_seasonal_and_differs_by_site(district):
    sites = [pd.read_csv(path, skiprows=4) for path in sorted(district.glob("solar/*.csv"))]
    assert sites[0].time[0] == "20190101:0010"
    watts = np.array([site.P for site in sites]).reshape(4, 365, 24)
    yearly_kwh = watts.sum(axis=(1, 2)) / 1000
    assert 1300 < yearly_kwh.min() < yearly_kwh.max() - 20 < 1900
    assert watts.mean(axis=(0, 1)).argmax() == 10  # noon at 27 E
    assert watts[:, 150:240].mean() > 1.05 * watts[:, :60].mean()


@pytest.mark.parametrize("seed", range(3))
def test_a_tenth_of_the_region_has_a_tenth_of_its_counts(seed):
    x, y = example_buildings("paper", scale=0.1, seed=seed)
    sizes = np.bincount(label_settlements(x, y))
    assert len(x) == pytest.approx(105_000, rel=0.01)
    assert len(sizes) == pytest.approx(9_100, rel=0.03)
    assert sizes.max() > 10_000
    assert (sizes == 1).mean() > 0.4


def test_a_hundredth_of_the_country_has_a_hundredth_of_ten_million_buildings():
    x, _ = example_buildings("country", scale=0.01)
    assert len(x) == pytest.approx(100_000, rel=0.01)


def test_the_region_is_written_with_the_buildings_of_its_seed(tmp_path):
    write_example(tmp_path, "paper", scale=0.004, seed=5)
    points = gpd.read_parquet(tmp_path / "buildings.parquet").to_crs(32735).geometry
    x, _ = example_buildings("paper", scale=0.004, seed=5)
    assert np.ptp(points.x - x) < 1e-3
    assert len(list(tmp_path.glob("solar/*.csv"))) == 10
    assert example_buildings("paper", scale=0.004, seed=6)[0][0] != x[0]


def test_only_its_own_unchanged_files_are_replaced(tmp_path):
    (tmp_path / "notes.txt").write_text("mine", encoding="utf-8")
    write_example(tmp_path, "paper", scale=0.003)
    scenario = write_example(tmp_path, scale=SMALL)
    assert not (tmp_path / "buildings.parquet").exists()
    assert len(list(tmp_path.glob("solar/*"))) == 1
    assert (tmp_path / "notes.txt").read_text(encoding="utf-8") == "mine"

    scenario.write_text("edited", encoding="utf-8")
    with pytest.raises(InputError, match=r"already holds scenario\.toml, which"):
        write_example(tmp_path, scale=SMALL)
    assert scenario.read_text(encoding="utf-8") == "edited"


def test_bad_requests_are_refused(tmp_path):
    (tmp_path / "roads.gpkg").write_bytes(b"mine")
    for folder, options, message in (
        (tmp_path, {}, r"roads\.gpkg"),
        (tmp_path / "roads.gpkg", {}, "another folder"),
        (tmp_path, {"size": "huge"}, "district, paper, country"),
        (tmp_path, {"scale": 0}, "scale"),
    ):
        with pytest.raises(InputError, match=message):
            write_example(folder, **options)
    assert [path.name for path in tmp_path.iterdir()] == ["roads.gpkg"]
