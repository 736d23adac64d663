import numpy as np
import pytest

from detailnet.errors import DataWarning, InputError
from detailnet.readers.themes import (
    read_districts,
    read_facilities,
    read_hydro_sites,
    read_roads,
    read_wealth_points,
)

pytestmark = pytest.mark.filterwarnings("error")
LINE = '"LINESTRING (33 1, 34 1)"'
AREA = '"POLYGON ((33 1, 34 1, 34 2, 33 1))"'


@pytest.fixture
def table(tmp_path):
    def save(header, *rows, shape="POINT (33 1)"):
        lines = [f"{header},wkt", *(f"{row},{shape}" for row in rows)]
        (tmp_path / "t.csv").write_text("\n".join(lines), encoding="utf-8")
        return tmp_path / "t.csv"

    return save


def test_road_classes_come_from_the_column_that_has_them(table):
    rows = ["1,Trunk_link", "2,residential", "3,track_grade2", "4,rail", "5,proposed", "6,murram"]
    with pytest.warns(DataWarning) as told:
        roads = read_roads(table("fclass,ntlclass", *rows, shape=LINE))
    assert roads["road_class"].tolist() == ["major", "minor", "track", "minor"]
    assert "'murram'" in str(told[0].message)
    assert "2 rows (5, 6) left out" in str(told[1].message)


def test_osm_lines_without_a_highway_tag_are_no_roads(table):
    with pytest.warns(DataWarning, match="no road"):
        roads = read_roads(table("osm_id,highway,waterway", "1,path,", "2,,river", shape=LINE))
    assert roads["road_class"].tolist() == ["track"]


def test_roads_without_classes_are_minor(table):
    with pytest.warns(DataWarning, match="none is given"):
        assert read_roads(table("id", "1", shape=LINE))["road_class"].tolist() == ["minor"]


@pytest.mark.parametrize(
    ("column", "value"), [("power_kw", 250), ("Capacity (MW)", 0.25), ("Power W", 250000)]
)
def test_hydro_power_is_in_kw(table, column, value):
    assert read_hydro_sites(table(column, value))["power_kw"].tolist() == [250]


def test_hydro_units_in_a_row_of_their_own(tmp_path):
    (tmp_path / "t.csv").write_text("lon,lat,power\ndeg,deg,MW\n33,1,2\n", encoding="utf-8")
    with pytest.warns(DataWarning, match="units"):
        assert read_hydro_sites(tmp_path / "t.csv")["power_kw"].tolist() == [2000]


@pytest.mark.parametrize(
    ("column", "cause"), [("power", "does not say its unit"), ("kw", "is negative")]
)
def test_doubtful_hydro_power_is_refused(table, column, cause):
    with pytest.raises(InputError, match=cause):
        read_hydro_sites(table(column, -5))


def test_facilities(table):
    rows = ["a,Primary School,", "b,Health Centre III,10", "c,École,", "d,posho mill,", "e,mast,2"]
    with pytest.warns(DataWarning, match="from the words in column 'name'"):
        found = read_facilities(table("name,type,kwh_per_day", *rows, "Awach borehole,,"))
    assert found["kind"].tolist() == ["school", "clinic", "school", "mill", "other", "pump"]
    np.testing.assert_array_equal(found["demand_kwh"], [np.nan, 3650, np.nan, np.nan, 730, np.nan])


def test_facilities_must_say_what_they_are(table):
    with pytest.raises(InputError, match="add a column type"):
        read_facilities(table("id", 1))


def test_districts_take_the_finest_name(table):
    with pytest.warns(DataWarning, match="named by number"):
        found = read_districts(table("NAME_0,NAME_2", "Uganda,Gulu", "Uganda,", shape=AREA))
    assert found["district"].tolist() == ["Gulu", "District 2"]


def test_wealth(table):
    with pytest.warns(DataWarning, match=r"\(3\) left out"):
        assert read_wealth_points(table("rwi,error", "-0.461,1", ",1"))["wealth"].tolist() == [
            -0.461
        ]
    with pytest.raises(InputError, match="no column for the wealth index"):
        read_wealth_points(table("error", 1))


def test_awach_roads(shared):
    classes = read_roads(shared / "data/awach/roads.shp")["road_class"]
    assert classes.value_counts().to_dict() == {"track": 279, "minor": 106, "major": 6}
