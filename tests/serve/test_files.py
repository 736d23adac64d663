import io
import json
import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import detailnet
from detailnet.serve import inputs
from detailnet.serve.roles import guess_role

LINE = [(0, 0), (900, 100)]
SQUARE = [(0, 0), (3000, 0), (3000, 3000), (0, 3000)]


def weather():
    hours = pd.date_range("2025-01-01", periods=8760, freq="h")
    table = pd.DataFrame({"time": hours, "ghi": 800 * ((hours.hour >= 9) & (hours.hour < 15))})
    return table.to_csv(index=False)


def shapefile(folder, name):
    line = shapely.LineString([(32.29, 2.7), (32.31, 2.701)])
    gpd.GeoDataFrame({"highway": ["primary"]}, geometry=[line], crs=4326).to_file(folder / name)
    return {file.name: file.read_bytes() for file in folder.glob(name.replace(".shp", ".*"))}


def test_a_file_is_known_by_its_name_or_its_content(land):
    village, roof = land.village(0, 0, 30), [(0, 0), (6, 0), (6, 5), (0, 5)]
    (land.folder / "export.csv").write_text(weather(), encoding="utf-8")
    expected = {
        land.points("points_clipped", village): "buildings",
        land.points("table", village, Pop=90): "settlements",
        land.points("health_centres", village): "facilities",
        land.points("substations", village[:1]): "grid",
        land.points("Poles", village): None,
        land.points("Power Sources", village[:1]): None,
        land.points("three", village[:3]): None,
        land.shapes("Uturo", "Polygon", roof): "buildings",
        land.shapes("selected_area", "Polygon", SQUARE): "boundary",
        land.shapes("protected_areas", "Polygon", SQUARE): "no_go",
        land.shapes("osm", "LineString", LINE, highway=["track"]): "roads",
        land.shapes("planned_grid", "LineString", LINE): "planned_grid",
        land.shapes("lines", "LineString", LINE): None,
        land.raster("LandCover", np.ones((2, 2))): "land_cover",
        land.raster("srtm_30m", np.ones((2, 2))): "elevation",
        land.folder / "export.csv": "solar",
    }
    assert {path: guess_role(path) for path in expected} == expected


def test_dropped_files_become_a_scenario_that_the_library_reads(empty, homes, tmp_path):
    files = {"homes.csv": homes, "sun.csv": weather(), **shapefile(tmp_path, "ways.shp")}
    assert empty.drop(files) == ([], [])
    scenario = detailnet.load_scenario(empty.folder / "scenario.toml")
    own = scenario.inputs
    assert [own.buildings, own.solar, own.roads] == [
        empty.folder / "inputs" / name for name in ("homes.csv", "sun.csv", "ways.shp")
    ]
    assert scenario.plan.defaults == "field"
    empty.post("api/check")
    assert empty.finished("draw")["state"] == empty.finished("check")["state"] == "done"
    read = empty.ask("jobs/draw")["read"]
    assert (read["buildings"], read["roads"]) == ("40 buildings", "1 line")
    assert ["ways.shp", "highway"] in [row[:2] for row in empty.ask("jobs/check")["columns"]]


def test_a_zip_is_unpacked_and_several_weather_files_are_one_input(empty, homes, tmp_path):
    files = {"homes.csv": homes, "README.txt": "Hello", **shapefile(tmp_path, "roads.shp")}
    files |= {f"lat2.{tenths}_lon32.3.csv": weather() for tenths in (6, 8)}
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            archive.writestr(f"survey/{name}", content)
    assert empty.drop({"all.zip": packed.getvalue()}) == ([], [])
    assert empty.roles() == {"homes.csv": "buildings", "roads.shp": "roads", "solar-1": "solar"}


def test_a_shapefiles_forgotten_part_joins_it(empty, tmp_path):
    parts = shapefile(tmp_path, "roads.shp")
    late = {"roads.prj": parts.pop("roads.prj")}
    assert "one part of a shapefile" in empty.drop(late)[1][0]
    empty.drop(parts)
    assert empty.drop(late) == ([], [])
    assert (empty.folder / "inputs/roads.prj").exists()


def test_each_layer_of_a_file_is_offered(empty, tmp_path):
    line = gpd.GeoDataFrame(geometry=[shapely.LineString([(32, 2), (32.1, 2)])], crs=4326)
    for layer in ("roads", "rivers"):
        line.to_file(tmp_path / "map.gpkg", layer=layer)
    empty.drop({"map.gpkg": (tmp_path / "map.gpkg").read_bytes()})
    own = detailnet.load_scenario(empty.folder / "scenario.toml").inputs
    assert (own.layers, own.roads) == ({"roads": "roads", "water": "rivers"}, own.water)


def test_a_file_of_the_same_name_takes_over_but_replaces_nothing(empty, homes):
    empty.drop({"homes.csv": homes})
    assert empty.drop({"homes.csv": homes}) == ([], [])
    assert "taken the place" in empty.drop({"homes.csv": homes + "32.3,2.71\n"})[0][0]
    rows = [(row["file"], row["role"]) for row in empty.ask("files")["files"]]
    assert rows == [("inputs/2/homes.csv", "buildings"), ("inputs/homes.csv", None)]
    assert (empty.folder / "inputs/homes.csv").read_text(encoding="utf-8") == homes


def test_tiles_are_read_together_but_other_points_are_not_taken_for_homes(empty, homes):
    empty.drop(dict.fromkeys(("boreholes.csv", "17b_buildings.csv", "17d_buildings.csv"), homes))
    assert empty.roles() == {
        "17b_buildings.csv": "buildings",
        "17d_buildings.csv": "buildings",
        "boreholes.csv": None,
    }


def test_a_guess_can_be_corrected_and_a_file_removed(empty, homes):
    empty.drop({"homes.csv": homes})
    assert "is in use" in empty.drop({"more.csv": homes})[0][0]
    assert empty.post("api/files/remove", params={"file": "inputs/homes.csv"}).status_code == 422
    empty.change("files/use", file="inputs/more.csv", role="buildings")
    assert empty.roles() == {"homes.csv": "buildings", "more.csv": "buildings"}
    empty.change("files/use", file="inputs/more.csv", old_role="buildings", role="grid")
    empty.change("files/use", file="inputs/homes.csv", old_role="buildings")
    empty.post("api/files/remove", params={"file": "inputs/homes.csv"})
    assert empty.roles() == {"more.csv": "grid"}
    assert [file.name for file in empty.folder.glob("set-aside/*/*")] == ["homes.csv"]


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.csv", "", "a.csv"),
        ("a.zip", b"PK\x03\x04 cut short", "cannot be unpacked"),
        ("a.tif", b"II*\x00 cut short", "cannot be read as a raster"),
        ("a.geojson", json.dumps({"type": "FeatureCollection", "features": []}), "a.geojson"),
        ("a.kml", "<html>Sign in</html>", "is a web page"),
        ("a.docx", "Minutes", "was left out"),
    ],
)
def test_a_bad_file_is_named_and_the_others_are_taken(empty, homes, name, content, words):
    (fault,) = empty.drop({name: content, "homes.csv": homes})[1]
    assert words in fault
    assert str(empty.folder) not in fault
    assert empty.roles()["homes.csv"] == "buildings"


def test_the_example_gives_way_to_the_users_files(empty, homes, monkeypatch):
    whole = inputs.write_example
    monkeypatch.setattr(inputs, "write_example", lambda folder: whole(folder, scale=0.07))
    empty.post("api/example").raise_for_status()
    ours, its = (
        detailnet.load_scenario(empty.folder / each / "scenario.toml") for each in ("", "example")
    )
    assert ours == its
    empty.drop({"homes.csv": homes})
    assert empty.roles() == {"homes.csv": "buildings"}
    assert detailnet.load_scenario(empty.folder / "scenario.toml").demand.tier == "metered"
