import gzip
import json
import shutil
import zipfile

import geopandas as gpd
import numpy as np
import pytest
import shapely

from detailnet.errors import DataWarning, InputError
from detailnet.readers.layers import read_layer
from detailnet.readers.vector.overlap import check_overlap

pytestmark = pytest.mark.filterwarnings("error")
# On zone 36's central meridian, 33 E, a degree north of the equator is 110,530.16 m.
UTM = "x,y\n500000,110530.16\n"
POINT = {"type": "Point", "coordinates": [33, 1]}


@pytest.fixture
def read(tmp_path):
    def save_and_read(text, name="layer.csv", **keywords):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return read_layer(tmp_path / name, **keywords)

    return save_and_read


def frame(*wkt, crs=4326, **columns):
    return gpd.GeoDataFrame(columns, geometry=shapely.from_wkt(list(wkt)), crs=crs)


def assert_at(layer, lon=33, lat=1):
    assert layer.crs == "EPSG:4326"
    np.testing.assert_allclose(shapely.get_coordinates(layer.geometry), [[lon, lat]], atol=1e-6)


@pytest.mark.parametrize(
    "text",
    [
        "Latitude,Longitude\n1,33\n",
        "X_deg,Y_deg\n33,1\n",
        "Lat (°N);Long (°E)\n1,0;33,0\n",
        "_gps_latitude,_gps_longitude\n1,33\n",
        "x,y,lon,lat\n500000,110530,33,1\n",
        "lat,lon\n0°60'0\"N,33°E\n",
        "WKT\nPOINT Z (33 1 900)\n",
        "geom\nSRID=32636;POINT(500000 110530.16)\n",
        f"geom\n{shapely.Point(33, 1).wkb_hex}\n",
        '.geo\n"{""type"":""Point"",""coordinates"":[33,1]}"\n',
        "PROJ.4 +proj=utm +zone=36 +datum=WGS84\n" + UTM,
    ],
)
def test_positions_in_tables(read, text):
    assert_at(read(text))


def test_southern_and_western_angles(read):
    assert_at(read("lat;lon\nS 9° 37,5';16°25'30\"W\n"), -16.425, -9.625)


def test_both_coordinates_in_one_cell(read):
    with pytest.warns(DataWarning, match="latitude first"):
        assert_at(read("name,gps\na,1.0 33.0 1100 4.5\n"))


def test_the_crs_setting_is_only_for_files_that_need_it(read, tmp_path):
    assert_at(read(UTM, crs="EPSG:32636"))
    assert_at(read("x,y\n33,1\n", crs="EPSG:32636"))
    metres = json.dumps({"type": "Point", "coordinates": [500000, 110530.16]})
    assert_at(read(metres, "layer.geojson", crs="EPSG:32636"))
    frame("POINT (500000 110530.16)", crs=32636).to_file(tmp_path / "stated.gpkg")
    assert_at(read_layer(tmp_path / "stated.gpkg", crs="EPSG:32737"))


@pytest.mark.parametrize(
    ("text", "crs", "cause"),
    [
        (UTM, None, "states no CRS.*inputs.crs"),
        (UTM, "EPSG:4326", "not degrees"),
        (UTM, "UTM 36 or so", "inputs.crs is not known"),
        ("PROJ.4 +proj=utm +zone=36\nx,y\n33,1\n", None, "does not fit its coordinates"),
        ("lat,lon\n121.5,14.2\n", None, "look swapped"),
        ("lat,lon\n1,33\n33.1,1.1\n1.2,33.2\n", None, r"look swapped in 1 row \(3\)"),
        ("x,y\n8122984,216870\n", "EPSG:32737", "easting of 8,122,984 m"),
        (UTM + "33,1\n500010,110530\n", "EPSG:32636", r"1 row \(3\) is in degrees"),
        ('wkt\n"CIRCULARSTRING (1 1, 2 2, 3 1)"\n', None, "curved shapes"),
        ("lat,lon\n80.5,7.2\n", None, "look swapped"),
        ("lat,lon\n1,33\n1,33\n1,3300\n", None, r"1 row \(4\) is not within"),
        ("lat,lon\n1,33\n1,33°N\n", None, "'lon' is not a number.*row 3"),
        ("name,lat\na,1\n", None, "no column for each row's position"),
        ('wkt\nPOINT (33 1)\n"LINESTRING (33 1, 3"\n', None, "is not a shape.*row 3"),
    ],
)
def test_doubtful_positions_are_refused(read, text, crs, cause):
    with pytest.raises(InputError, match=cause):
        read(text, crs=crs)


def test_rows_without_a_position_are_counted(read):
    with pytest.warns(DataWarning, match=r"2 rows \(2, 4\) left out"):
        assert_at(read("n,lat,lon\n1,,33\n2,1,33\n3,0,0\n"))


@pytest.mark.parametrize(
    "suffix", ["shp", "gpkg", "geojson", "geojsonl", "fgb", "kml", "gml", "gdb", "tab"]
)
def test_vector_formats(tmp_path, suffix):
    folder = tmp_path / "données [1]; #2! copy"
    folder.mkdir()
    frame("POINT Z (33 1 5)", Name=["Thies"]).to_file(
        tmp_path / f"layer.{suffix}", {"kml": "KML", "gdb": "OpenFileGDB"}.get(suffix)
    )
    for file in tmp_path.glob("layer.*"):
        shutil.move(file, folder)
    before = sorted(folder.iterdir())
    layer = read_layer(folder / f"layer.{suffix}")
    assert_at(layer)
    assert layer["name"].tolist() == ["Thies"]
    assert not layer.has_z.any()
    assert sorted(folder.iterdir()) == before


@pytest.mark.parametrize("encoding", ["WKB", "geoarrow"])
def test_geoparquet(tmp_path, encoding):
    stored = frame("POINT (500000 110530.16)", crs=32636)
    stored.to_parquet(tmp_path / "layer.parquet", geometry_encoding=encoding)
    assert_at(read_layer(tmp_path / "layer.parquet"))


def test_a_gzipped_geopackage(tmp_path):
    frame("POINT (33 1)").to_file(tmp_path / "a.gpkg")
    (tmp_path / "b.gpkg.gz").write_bytes(gzip.compress((tmp_path / "a.gpkg").read_bytes()))
    assert_at(read_layer(tmp_path / "b.gpkg.gz"))


def test_shapefiles_zipped_or_without_side_files(tmp_path):
    frame("POINT (33 1)", name=["Thiès"]).to_file(tmp_path / "layer.shp")
    (tmp_path / "layer.cpg").unlink()
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for file in tmp_path.glob("layer.*"):
            archive.write(file, f"folder/{file.name}")
        archive.writestr("fields.csv", "field,meaning\nname,its name\n")
    assert read_layer(tmp_path / "all.zip")["name"].tolist() == ["Thiès"]
    with pytest.raises(InputError, match=r"give the \.shp"):
        read_layer(tmp_path / "layer.dbf")
    for suffix in ("dbf", "prj", "shx"):
        (tmp_path / f"layer.{suffix}").unlink()
    with pytest.warns(DataWarning, match=r"no \.shx"):
        assert_at(read_layer(tmp_path / "layer.shp"))
    assert not (tmp_path / "layer.shx").exists()
    (tmp_path / "layer.shp").write_bytes((tmp_path / "layer.shp").read_bytes()[:-4])
    with pytest.raises(InputError, match="cut short"):
        read_layer(tmp_path / "layer.shp")


def test_choosing_layers(tmp_path):
    path = tmp_path / "site.gpkg"
    frame("POINT (33 1)").to_file(path, layer="Homes")
    frame("POINT (34 1)").to_file(path, layer="Poles")
    frame("LINESTRING (33 1, 34 1)").to_file(path, layer="Wires")
    with pytest.raises(InputError, match=r"several layers \('Homes', 'Poles'\).*inputs.layers"):
        read_layer(path, geometry="points")
    with pytest.raises(InputError, match="no layer 'Huts'; it has 'Homes', 'Poles', 'Wires'"):
        read_layer(path, layer="Huts")
    with pytest.raises(InputError, match="holds lines, where polygons are needed"):
        read_layer(path, layer="Wires", geometry="polygons")
    assert read_layer(path, geometry="lines").geom_type.tolist() == ["LineString"]
    assert read_layer(path, layer=["poles", "Homes"]).geometry.x.tolist() == [34, 33]


def test_shapes_are_repaired_and_sorted_by_kind(read):
    text = (
        'wkt\n"POLYGON ((1 1, 3 3, 3 1, 1 3, 1 1))"\n"LINESTRING (5 5, 6 5, 6 6, 5 5)"\n'
        '"GEOMETRYCOLLECTION (MULTIPOINT (7 7, 8 8), POLYGON ((1 1, 4 1, 4 3, 1 1)))"\n'
    )
    with pytest.warns(DataWarning) as told:
        polygons = read(text, geometry="polygons")
    assert shapely.area(polygons.geometry.to_numpy()).tolist() == [2, 0.5, 3]
    for warning, words in zip(told, ["(2) repaired", "(3) read as", "(4) left out"], strict=True):
        assert words in str(warning.message)


@pytest.mark.parametrize(
    "text",
    [
        json.dumps([{"type": "Feature", "properties": {}, "geometry": POINT}] * 2),
        f"{json.dumps(POINT)}\n\n{json.dumps(POINT)}\n",
        f"\x1e{json.dumps({'geometry': POINT, 'properties': {}, 'type': 'Feature'})}\n" * 2,
    ],
)
def test_geojson_that_is_not_one_collection(read, text):
    assert read(text, "tile.csv").geometry.x.tolist() == [33, 33]


def collection(*types, **members):
    features = [{"type": kind, "properties": {}, "geometry": POINT} for kind in types]
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (collection("Feature", "Feature")[:-30], "cannot be read"),
        (f"{json.dumps(POINT)}\n{json.dumps(POINT)[:-5]}\n{json.dumps(POINT)}", "cannot be read"),
        (collection("Feature", "FEATURE"), "1 of its 2 features"),
        (collection("Feature", crs={"type": "link", "properties": {"href": "a.prj"}}), "a link"),
        ("<OGRVRTDataSource><OGRVRTLayer name='a'/></OGRVRTDataSource>", "only refers"),
        ('{"type": "gdal_streamed_alg"}', "only refers"),
        ("<kml><NetworkLink><Link><href>a.kml</href></Link></NetworkLink></kml>", "only links"),
        ('[{"lon": 33, "lat": 1}]', "not GeoJSON"),
        ("<svg/>", "not KML"),
        ('{"version": 0.6, "elements": []}', "Overpass"),
        ("// roads\n" + collection("Feature"), "does not start as"),
    ],
)
def test_broken_files_and_references_are_refused(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text, "layer.geojson")


def test_an_empty_layer_is_told(read):
    with pytest.warns(DataWarning, match="has no lines"):
        assert read(collection(), "layer.geojson", geometry="lines").empty


def test_overlap():
    plan = (32.0, 0.0, 32.5, 0.0)
    check_overlap("roads", "r.shp", (np.nan,) * 4, plan)
    check_overlap("roads", "r.shp", (33.5, -1, 34, 1), plan, reach_km=112)
    check_overlap("roads", "r.shp", (-180, 0, -179, 1), (179, 0, 179.9, 1), reach_km=12)
    with pytest.raises(InputError, match=r"r.shp \(roads\).* 111.2 km away.*its CRS"):
        check_overlap("roads", "r.shp", (33.5, -1, 34, 1), plan, reach_km=111)
    with pytest.raises(InputError, match="latitude and longitude swapped"):
        check_overlap("roads", "r.shp", (-0.1, 32.1, 0.1, 32.2), plan)


def test_every_shared_layer_loads(shared):
    files = [
        f for end in ("shp", "geojson", "gpkg", "zip") for f in shared.glob(f"data/**/*.{end}")
    ]
    assert len(files) > 10
    for file in files:
        layer = read_layer(file)
        assert len(layer)
        assert layer.is_valid.all()
