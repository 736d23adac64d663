"""Files as other tools and survey apps export them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from detailnet.errors import DataWarning, InputError
from detailnet.readers import read_buildings, read_load, read_settlements, read_table
from detailnet.readers.column_use import ColumnUse, recording
from detailnet.readers.themes import read_facilities, read_theme

pytestmark = pytest.mark.filterwarnings("ignore::detailnet.errors.DataWarning")
DATA = Path(__file__).with_name("data")
SPOT = {"latitude": [9.5, 9.501, 9.502], "longitude": [7.5, 7.501, 7.502]}


@pytest.fixture
def write(tmp_path):
    def write(content, name="table.csv"):
        text = content if isinstance(content, str) else pd.DataFrame(content).to_csv(index=False)
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


def classes(path, **options):
    return read_buildings(path, **options)["customer_class"].tolist()


@pytest.mark.parametrize("name", ["towns.xls", "towns.ods"])
def test_old_and_open_workbooks(name):
    towns = read_settlements(DATA / name)
    assert towns["name"].tolist() == ["Kédougou", "Awach"]
    assert towns[["settlement_id", "population"]].to_numpy().tolist() == [[1, 1250], [2, 800]]
    assert read_table(DATA / name, sheet="Towns").index.tolist() == [4, 5]
    assert read_load(DATA / name, sheet="Load")[17:21].tolist() == [1.5, 1.5, 3, 1.5]


def test_offgridplanners_consumers(write):
    rows = [
        ("household", "default", "consumer"),
        ("enterprise", "Food_Groceries", "consumer"),
        ("enterprise", "Trades_Metalworks", "consumer"),
        ("enterprise", "Agricultural_Mill or Thresher or Grater", "consumer"),
        ("public_service", "Education_School", "consumer"),
        ("public_service", "Health_Clinic", "consumer"),
        ("n.a.", "n.a.", "power-house"),
    ]
    table = pd.DataFrame(rows, columns=["consumer_type", "consumer_detail", "node_type"])
    path = write(table.assign(latitude=9.5 + table.index / 1000, longitude=7.5))
    assert classes(path) == ["household", "shop", "shop", "mill", "school", "clinic"]


@pytest.mark.parametrize(
    ("column", "words", "expected"),
    [
        ("Name", ["Point 1", "clinic 4", "Mill2"], [None, "clinic", "mill"]),
        ("description", [None, None, "St Mary's school"], [None, None, "school"]),
        ("What is it?", ["House", "Shop", "House"], ["household", "shop", "household"]),
    ],
)
def test_classes_in_names_and_answers_are_used_and_told(write, column, words, expected):
    with pytest.warns(DataWarning, match="given a class from the words in column"):
        assert classes(write(SPOT | {column: words})) == expected


def test_the_names_of_places_and_owners_are_no_classes(write):
    table = SPOT | {"village_name": "Market Town", "owner_name": ["A. Mills", "B. Bank", "C"]}
    assert classes(write(table, "market.csv")) == [None] * 3


def test_the_folders_of_a_kml_tell_classes(write):
    point = "<Placemark><Point><coordinates>7.5,9.{}</coordinates></Point></Placemark>"
    folders = (
        f"<Folder><name>{name}</name>{point.format(place)}</Folder>"
        for place, name in enumerate(["Homes", "Shops"], 5)
    )
    kml = (
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{"".join(folders)}</Document></kml>'
    )
    assert classes(write(kml, "site.kml"), layer=["Homes", "Shops"]) == [None, "shop"]


def test_a_gpx_gives_waypoints_as_buildings_and_its_track_as_a_line(write):
    path = write(
        '<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">'
        '<wpt lat="9.5" lon="7.5"><type>mill</type></wpt><trk><trkseg><trkpt lat="9.5" lon="7.5"/>'
        '<trkpt lat="9.6" lon="7.5"/></trkseg></trk></gpx>',
        "walk.gpx",
    )
    assert classes(path) == ["mill"]
    grid = read_theme(path, theme="grid", kinds=("lines", "points"))
    assert grid.geom_type.tolist() == ["MultiLineString"]


@pytest.mark.parametrize(
    ("columns", "name", "kind"),
    [
        (
            {"school_id_giga": list("abc"), "school_name": ["Hill School", "?", "?"]},
            "a.csv",
            "school",
        ),
        ({"type": ["Primary", "Secondary", "Primary"]}, "gulu_schools.csv", "school"),
        ({"code": list("abc")}, "health-facilities.csv", "clinic"),
    ],
)
def test_a_list_of_one_kind_of_facility(write, columns, name, kind):
    assert read_facilities(write(SPOT | columns, name))["kind"].tolist() == [kind] * 3


@pytest.mark.parametrize(
    "columns",
    [
        {"_start-geopoint_latitude": 9.6, "_start-geopoint_longitude": 7.6}
        | {"_House_latitude": SPOT["latitude"], "_House_longitude": SPOT["longitude"]},
        {"start-geopoint": "9.6 7.6 400 20"}
        | {"House": [f"{y} {x} 400 4" for y, x in zip(*SPOT.values(), strict=True)]},
        {"hh_lat": SPOT["latitude"], "hh_long": SPOT["longitude"]},
    ],
)
def test_the_surveyed_position_is_taken_and_not_the_phones(write, columns):
    assert read_buildings(write(columns))["lat"].tolist() == SPOT["latitude"]


def test_two_positions_must_be_told_apart(write):
    path = write({"pole_lat": [9.6], "pole_lon": 7.6, "home_lat": 9.5, "home_lon": 7.5})
    with pytest.raises(
        InputError, match=r"'pole_lon' with 'pole_lat', 'home_lon'.*inputs\.columns"
    ):
        read_buildings(path)
    with recording(ColumnUse("buildings", "", {"lon": "home_lon", "lat": "Home lat"})):
        assert read_buildings(path)["lat"].tolist() == [9.5]


@pytest.mark.parametrize("shape", ["", '"POLYGON((7.5 9.5, 7.5001 9.5, 7.5 9.5001, 7.5 9.5))",'])
def test_open_buildings_without_a_header(write, shape):
    other = shape.replace("9.5", "9.6")
    path = write(
        f"9.5,7.5,60.7,0.77,{shape}6FX9GG22+222G\n9.6,7.5,60.7,0.69,{other}6FX9JG22+222G\n"
    )
    buildings = read_buildings(path)
    assert buildings["confidence"].tolist() == [0.77, 0.69]
    assert buildings["lat"].round(2).tolist() == [9.5, 9.6]
    assert buildings["area_m2"].round().tolist() == [61, 61]


@pytest.mark.parametrize(
    ("xy", "crs", "expected"),
    [
        ((7347.086, 3872.034), None, (66, 33)),
        ((7347.086, 3872.034), "EPSG:3395", (66, 33)),
        ((500, 1105.412), "EPSG:32636", (33, 10)),
    ],
)
def test_coordinates_in_km(write, xy, crs, expected):
    path = write({"X": [xy[0]], "Y": xy[1], "Pop": 600, "GridDistCurrent": 9.8})
    with pytest.warns(DataWarning, match="read as km"):
        town = read_settlements(path, crs=crs)
    assert town[["lon", "lat"]].to_numpy()[0] == pytest.approx(expected, abs=1e-4)


def test_a_column_of_false_is_left_out_and_other_units_are_converted(write):
    table = SPOT | {"Pop": 90, "ResidentialDemandTierCustom": "FALSE", "Area (ha)": 20}
    towns = read_settlements(write(table | {"Tier": ["Tier 1", "T2", "3"]}))
    assert "custom_kwh_per_person" not in towns
    assert (towns["area_km2"][0], towns["tier"].tolist()) == (0.2, ["1", "2", "3"])


@pytest.mark.parametrize(
    ("theme", "kinds", "tags"),
    [
        ("water", ("lines", "polygons"), 'k="waterway" v="river"'),
        ("grid", ("lines", "points"), 'k="power" v="minor_line"'),
    ],
)
def test_of_a_whole_map_only_the_inputs_own_features_are_kept(write, theme, kinds, tags):
    corners = [(9.5, 7.5), (9.6, 7.5), (9.6, 7.6), (9.7, 7.7)]
    nodes = (f'<node id="{n}" lat="{y}" lon="{x}"/>' for n, (y, x) in enumerate(corners, 1))
    ways = (
        f'<way id="{way}">' + "".join(f'<nd ref="{n}"/>' for n in refs) + f"<tag {tag}/></way>"
        for way, refs, tag in [
            (1, "12", 'k="highway" v="primary"'),
            (2, "34", tags),
            (3, "1231", 'k="landuse" v="residential"'),
        ]
    )
    path = write(f'<osm version="0.6">{"".join(nodes)}{"".join(ways)}</osm>', "area.osm")
    assert read_theme(path, theme=theme, kinds=kinds)["osm_id"].tolist() == ["2"]


def test_an_extract_that_is_all_water_is_kept_whole(write):
    path = write({"osm_id": [7], "fclass": "stream", "wkt": "LINESTRING (7.5 9.5, 7.6 9.6)"})
    assert len(read_theme(path, theme="water", kinds=("lines",))) == 1


def test_a_grids_spare_capacity_and_voltage(write):
    def grid(**properties):
        shape = {"type": "MultiPoint", "coordinates": [[7.5, 9.5], [7.6, 9.5]]}
        feature = {"type": "Feature", "properties": properties, "geometry": shape}
        path = write(json.dumps({"type": "FeatureCollection", "features": [feature]}), "g.geojson")
        return read_theme(path, theme="grid", kinds=("lines", "points"))

    taps = grid(capacity_mw=0.4)
    assert taps[["capacity_kw", "feature"]].to_numpy().tolist() == [[400, 0], [400, 0]]
    assert np.isnan(taps["voltage_pu"]).all()
    with pytest.raises(InputError, match=r"voltage_pu.*above 1\.1.*percent"):
        grid(voltage_pu=95)


def test_a_row_of_totals_that_even_sums_the_coordinates(write):
    path = write("name,lon,lat,pop\nA,7.5,9.5,100\nB,7.6,9.4,200\nTotal,15.1,18.9,300\n")
    with pytest.warns(DataWarning, match=r"\(4\) left out, as the sum"):
        assert read_settlements(path)["population"].tolist() == [100, 200]
