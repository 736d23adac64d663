import gzip
import json
import warnings
import zipfile

import geopandas as gpd
import numpy as np
import pyproj
import pytest
import shapely

from detailnet.errors import DataWarning, InputError
from detailnet.readers import limits, read_buildings

pytestmark = pytest.mark.filterwarnings("error")


def hut(lon, lat=1.0):
    return shapely.box(lon, lat, lon + 1e-4, lat + 1e-4)


def feature(shape, **properties):
    return {"type": "Feature", "properties": properties, "geometry": shape.__geo_interface__}


def saved(path, text):
    path.write_bytes(gzip.compress(text.encode()) if path.suffix == ".gz" else text.encode())
    return path


def geojson(path, *features):
    return saved(path, json.dumps({"type": "FeatureCollection", "features": features}))


@pytest.mark.parametrize("lat", [0, -34.6, 60])
def test_area_and_centre_match_the_geodesic(tmp_path, lat):
    (row,) = read_buildings(geojson(tmp_path / "b.json", feature(hut(33, lat)))).itertuples()
    area, _ = pyproj.Geod(ellps="WGS84").geometry_area_perimeter(hut(33, lat))
    assert row.area_m2 == pytest.approx(area, rel=1e-5)
    assert (row.lon, row.lat) == pytest.approx((33.00005, lat + 0.00005), abs=1e-9)
    assert row.customer_class is None


def test_tiles_of_google_and_microsoft_run_on_and_lose_their_overlap(tmp_path):
    folder = tmp_path / "tiles [new]"
    folder.mkdir()
    rows = "".join(f'1,{lon},0.8,"{hut(lon)}"\n' for lon in (33, 34))
    saved(folder / "a.csv.gz", "latitude,longitude,confidence,geometry\n" + rows)
    lines = [feature(shape, confidence=-1) for shape in (hut(34).reverse(), hut(35))]
    saved(folder / "b.csv.gz", "\n".join(map(json.dumps, lines)))
    saved(folder / "README.txt", "Two tiles")
    for paths in (folder, folder / "*.csv.gz", sorted(folder.glob("*.gz"))):
        with pytest.warns(DataWarning, match=r"1 of the footprints .*building_id 2"):
            buildings = read_buildings(paths)
        assert buildings["building_id"].tolist() == [0, 1, 3]
        np.testing.assert_array_equal(buildings["confidence"], [0.8, 0.8, np.nan])


def test_a_survey(tmp_path):
    text = (
        "lon,lat,Type,Tier,Demand kWh,Area (m2)\n33,1,Household,2,,20\n,,shop,,,\n"
        "33,1,Posho mill,,900,\n34,1,boma,,,\n35,1,,,,\n"
    )
    with pytest.warns(DataWarning) as told:
        buildings = read_buildings(saved(tmp_path / "survey.csv", text))
    assert buildings["building_id"].tolist() == [0, 2, 3, 4]
    assert buildings["customer_class"].tolist() == ["tier2", "mill", "household", None]
    assert buildings["footprint"].tolist() == [None] * 4
    np.testing.assert_array_equal(buildings["demand_kwh"], [np.nan, 900, np.nan, np.nan])
    np.testing.assert_array_equal(buildings["area_m2"], [20, np.nan, np.nan, np.nan])
    for warning, words in zip(told, ["(3) left out", "('boma')", "were kept"], strict=True):
        assert words in str(warning.message)


def test_demand_without_a_period_is_not_guessed(tmp_path):
    with pytest.warns(DataWarning, match="'demand' was not used"):
        buildings = read_buildings(saved(tmp_path / "b.csv", "lon,lat,demand\n33,1,5\n"))
    assert buildings["demand_kwh"].isna().all()


def test_doubtful_rows_are_kept_and_told(tmp_path):
    rows = "".join(f"33.00{n},1,1\n" for n in range(10)) + "33,0,1\n33.02,1,4\n"
    with pytest.warns(DataWarning) as told:
        assert len(read_buildings(saved(tmp_path / "b.csv", "lon,lat,households\n" + rows))) == 12
    for warning, words in zip(told, ["(12) more than", "(13) counted as one"], strict=True):
        assert words in str(warning.message)


def test_parts_of_a_feature_get_ids_past_the_last_row(tmp_path):
    path = geojson(
        tmp_path / "b.geojson",
        feature(shapely.MultiPoint([(30, 1), (31, 1)]), demand_kwh=100),
        feature(shapely.MultiPolygon([hut(32), hut(32.0002)])),
        feature(shapely.MultiPolygon([hut(33), hut(34)])),
        feature(shapely.GeometryCollection([shapely.Point(35, 1), hut(35)])),
    )
    with pytest.warns(DataWarning, match=r"1 feature \(3\) split"):
        buildings = read_buildings(path)
    assert buildings["building_id"].tolist() == list(range(6))
    assert buildings["lon"].round().tolist() == [30, 32, 33, 35, 31, 34]
    assert buildings["demand_kwh"].dropna().tolist() == [50, 50]


def test_an_overpass_export_keeps_only_buildings(tmp_path):
    path = geojson(
        tmp_path / "osm.geojson",
        feature(hut(30), tags={"building": "yes"}),
        feature(hut(31), tags={"building": "yes", "amenity": "hospital"}),
        feature(hut(32), tags={"building": "yes"}),
        feature(hut(32).centroid, tags={"shop": "tailor"}),
        feature(hut(33), tags={"landuse": "farmland"}),
        feature(shapely.LineString(hut(34).exterior), tags={"highway": "primary"}),
    )
    with pytest.warns(DataWarning, match=r"3 features \(4, 5, 6\) left out"):
        assert read_buildings(path)["customer_class"].tolist() == ["household", "clinic", "shop"]


@pytest.mark.parametrize("order", [1, -1])
def test_osm_xml_in_either_order(tmp_path, order):
    corners = [(1, 33, 1), (2, 33.0001, 1), (3, 33.0001, 1.0001)][::order]
    nodes = "".join(f'<node id="{n}" lon="{lon}" lat="{lat}"/>' for n, lon, lat in corners)
    nodes += '<node id="4" lon="34" lat="1"><tag k="building" v="hut"/></node>'
    ring = "".join(f'<nd ref="{n}"/>' for n in (1, 2, 3, 1))
    ways = f'<way id="1">{ring}<tag k="building" v="school"/></way>'
    ways += f'<way id="2">{ring}<tag k="landuse" v="grass"/></way>'
    body = "".join([nodes, ways][::order])
    with pytest.warns(DataWarning, match="not tagged"):
        found = read_buildings(saved(tmp_path / "map.osm", f'<osm version="0.6">{body}</osm>'))
    assert found["customer_class"].tolist() == ["school", "household"]


def test_kmz(tmp_path):
    point = "<Point><coordinates>33,1,900</coordinates></Point>"
    pin = f"<Placemark><name>A & B</name>{point}</Placemark>"
    with zipfile.ZipFile(tmp_path / "site.kmz", "w") as archive:
        archive.writestr("doc.kml", f"<kml><Document>{pin}</Document></kml>")
    assert read_buildings(tmp_path / "site.kmz")[["lon", "lat"]].to_numpy().tolist() == [[33, 1]]


def test_a_large_geopackage_in_utm(tmp_path):
    x = 500_000 + 10.0 * np.arange(10_001)
    huts = gpd.GeoDataFrame(geometry=shapely.box(x, -2, x + 5, 2), crs=32636)
    huts.to_file(tmp_path / "b.gpkg")
    areas = read_buildings(tmp_path / "b.gpkg")["area_m2"]
    assert areas.to_numpy() == pytest.approx(np.full(10_001, 20), rel=1e-3)


def test_faults_of_all_tiles_come_together(tmp_path):
    saved(tmp_path / "a.csv", "lon,lat,demand_kwh,confidence\n33,1,-5,0.5\n34,1,5,7\n")
    saved(tmp_path / "b.csv", "x,y\n500000,110000\n")
    with pytest.raises(InputError) as refusal:
        read_buildings(tmp_path)
    for fault, cause in zip(refusal.value.faults, ["above 1", "negative", "no CRS"], strict=True):
        assert cause in fault


def test_no_buildings_and_too_many(tmp_path, monkeypatch):
    with pytest.raises(InputError, match="no files"):
        read_buildings(tmp_path / "*.csv")
    with pytest.raises(InputError, match="no buildings"):
        read_buildings(saved(tmp_path / "a.csv", "lon,lat\n"))
    monkeypatch.setattr(limits, "MAX_BUILDINGS", 1)
    with pytest.raises(InputError, match="limit of 1;"):
        read_buildings(saved(tmp_path / "a.csv", "lon,lat\n33,1\n34,1\n"))


@pytest.mark.parametrize(
    ("name", "layer", "count"),
    [
        ("awach/points_clipped.shp", None, 39645),
        ("villages/Nakiu.geojson", None, 1181),
        ("villages/Uturo.gpkg", None, 2234),
        ("villages/500877_geoms.zip", None, 8527),
        ("villages/renewvia_ground_truth.kml", "Terminals", 315),
    ],
)
def test_real_files(shared, name, layer, count):
    warnings.simplefilter("ignore", DataWarning)
    assert len(read_buildings(shared / "data" / name, layer=layer)) == count


def test_areas_agree_with_open_buildings_own(shared):
    path = shared / "data/villages/BuenosAiresCityCenter.csv"
    stated = np.loadtxt(path, delimiter=",", usecols=2, skiprows=1)
    np.testing.assert_allclose(read_buildings(path)["area_m2"], stated, rtol=0.006)
