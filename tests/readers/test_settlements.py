import geopandas as gpd
import numpy as np
import pytest
import shapely

from detailnet.errors import DataWarning, InputError
from detailnet.readers import read_settlements

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def read(tmp_path):
    def save_and_read(header, *rows):
        lines = [f"lon,lat,{header}", *(f"33.5,1.5,{row}" for row in rows)]
        (tmp_path / "s.csv").write_text("\n".join(lines), encoding="utf-8")
        return read_settlements(tmp_path / "s.csv")

    return save_and_read


def test_known_columns_are_renamed_and_others_kept(read):
    table = read(
        "Pop,Name,GridCellArea,IsUrban,MV budget m,mean_rwi",
        "9,12,0.5,Rural,,-1",
        "8,B,1,urban,70,2",
    )
    assert table.fillna(-9).to_dict("list") == {
        "settlement_id": [0, 1],
        "lon": [33.5, 33.5],
        "lat": [1.5, 1.5],
        "name": ["12", "B"],
        "population": [9, 8],
        "area_km2": [0.5, 1],
        "urban": [0, 2],
        "mv_budget_m": [-9, 70],
        "mean_rwi": [-1, 2],
    }


@pytest.mark.parametrize(
    ("written", "ids"),
    [(["7", "3.0"], [7, 3]), (["007", "7"], ["007", "7"]), (["a", "1"], ["a", "1"])],
)
def test_ids_are_the_inputs_own(read, written, ids):
    found = read("Identifier,pop", *(f"{name},5" for name in written))["settlement_id"].tolist()
    assert repr(found) == repr(ids)


def test_a_population_named_by_its_year(read):
    with pytest.warns(DataWarning, match="start year"):
        assert read("Population (2020)", "5")["population"].tolist() == [5]
    with pytest.raises(InputError, match="several years"):
        read("Pop2020,Pop2030", "5,6")


def test_geojsons_own_ids_and_order(tmp_path):
    places = gpd.GeoDataFrame({"pop": [5, 6]}, [9, 7], geometry=[shapely.Point(33, 1)] * 2)
    text = places.to_json().replace('"9"', "9").replace('"7"', "7")
    (tmp_path / "s.geojson").write_text(text, encoding="utf-8")
    table = read_settlements(tmp_path / "s.geojson")
    assert table[["settlement_id", "population"]].to_numpy().tolist() == [[9, 5], [7, 6]]


def test_all_faults_come_together(read):
    with pytest.raises(InputError) as refusal:
        read("id,pop,GHI,Slope,RoadDist", "1,-5,5.8,95,far", "1,,6.1,3,2")
    causes = [
        "repeats an id",
        "negative",
        "is empty",
        "multiply by 365",
        "above 90",
        "row 2: 'far'",
    ]
    for fault, cause in zip(refusal.value.faults, causes, strict=True):
        assert cause in fault


def test_missing_columns_are_listed_together(tmp_path):
    (tmp_path / "s.csv").write_text("name,size\na,5\n", encoding="utf-8")
    with pytest.raises(InputError, match=r"position.*\n.*the population.*'name', 'size'"):
        read_settlements(tmp_path / "s.csv")


def test_thousands_points_beside_decimal_points_are_refused(read):
    with pytest.raises(InputError, match="decimals or for thousands"):
        read("pop", "1.250", "817", "12.817")
    assert read("pop", "5.3", "10.6", "53")["population"].tolist() == [5.3, 10.6, 53]
    assert read("pop", "45.531", "817")["population"].tolist() == [45.531, 817]


def test_onssets_marks_for_no_layer_are_not_distances(read):
    header = "pop,TransformerDist,CurrentHVLineDist,RoadDist,mv_km"
    with pytest.warns(DataWarning) as told:
        table = read(header, "5,0,99999,0,0", "5,0,99999,9999,0", "5,0,99999,2,0")
    assert len(told) == 3
    assert [name for name in table if name.endswith("_km")] == ["mv_km", "road_km"]
    np.testing.assert_array_equal(table["road_km"], [0, np.nan, 2])


def test_polygons_with_a_key_and_numbers_stored_as_text(tmp_path):
    outline = shapely.box(33, 1, 34, 2)
    columns = {"id": [41], "population": ["1 250"], "connections": ["12"]}
    gpd.GeoDataFrame(columns, geometry=[outline], crs=4326).to_file(tmp_path / "s.gpkg", FID="id")
    (row,) = read_settlements(tmp_path / "s.gpkg").itertuples()
    assert (row.settlement_id, row.lon, row.lat) == (41, 33.5, 1.5)
    assert (row.population, row.connections, row.outline) == (1250, 12, outline)


def test_a_shapefiles_shortened_names(tmp_path):
    columns = {"Pop": [5], "GridCellAr": [0.5], "TravelHour": [2], "CurrentMVL": [3]}
    gpd.GeoDataFrame(columns, geometry=[shapely.Point(33, 1)], crs=4326).to_file(tmp_path / "s.shp")
    table = read_settlements(tmp_path / "s.shp")
    assert table.loc[0, ["area_km2", "travel_hours", "mv_km"]].tolist() == [0.5, 2, 3]


def test_djibouti(shared):
    with pytest.warns(DataWarning, match="transformerdist"):
        table = read_settlements(shared / "data/djibouti/dj-test.csv")
    assert table["settlement_id"].tolist() == list(range(1, 1474))
    first = table.loc[0, ["lon", "population", "ghi_kwh_m2", "mv_km", "custom_kwh_per_person"]]
    assert first.tolist() == [43.14482, 137.72182, 2216, 9.094, 61.9375]
