import gzip
import json

import numpy as np
import pandas as pd
import pvlib
import pytest
from numpy.testing import assert_allclose

from detailnet.errors import DataWarning, InputError
from detailnet.minigrid.pv import pv_output
from detailnet.readers.timeseries.weather_header import location
from detailnet.readers.weather import read_weather
from detailnet.scenario.solar import SolarSettings

pytestmark = pytest.mark.filterwarnings("ignore::detailnet.errors.DataWarning")
HOURS = pd.date_range("2019-01-01", periods=8760, freq="h")
DAY = np.maximum(np.cos((np.arange(24) - 11.5) * np.pi / 12), 0)
# kW per kWp in local time. The days differ, so that a slip of one day shows.
SUN = np.outer(0.8 - np.arange(365) % 7 * 0.06, DAY).ravel().round(3)
SUN_UTC = np.roll(SUN, -2)
GHI = (SUN * 1250).round(2)
CALENDAR = {"month": HOURS.month, "day": HOURS.day, "hour": HOURS.hour}
PVGIS_HEADER = (
    "Latitude (decimal degrees):\t-8.700\nLongitude (decimal degrees):\t30.000\n\n"
    "Slope: 15 deg.\nAzimuth: 180 deg.\nNominal power of the PV system (c-Si) (kWp):\t5.0\n"
)
PVGIS_FOOTER = "\nP: power (W)\nWS10m: wind (0 = N, 90 = E)\n\nPVGIS (c), 2001-2023\n"


@pytest.fixture
def write(tmp_path):
    def write(columns, above="", below="", name="sun.csv", encoding="utf-8", **options):
        text = pd.DataFrame(columns).to_csv(index=False, lineterminator="\n", **options)
        (tmp_path / name).write_bytes((above + text + below).encode(encoding))
        return tmp_path / name

    return write


def local_output(path, lon=30, **options):
    settings = SolarSettings(**options)
    return pv_output(read_weather(path, settings), lon, -8.7, settings)


@pytest.mark.parametrize("minute", ["00", "10", "30", "55"])
def test_pvgis_hourly_at_any_minute_and_rated_power(write, minute):
    columns = {"time": HOURS.strftime(f"%Y%m%d:%H{minute}"), "P": SUN_UTC * 5000, "T2m": 20}
    path = write(columns, PVGIS_HEADER, PVGIS_FOOTER)
    weather = read_weather(path)
    assert (weather.lon, weather.lat, weather.labels, weather.notes) == (30, -8.7, ("2019",), ())
    assert_allclose(local_output(path, lon=-100), [SUN])


@pytest.mark.parametrize(
    "options", [{"encoding": "utf-16"}, {"sep": ";", "decimal": ","}, {"quoting": 1}]
)
def test_pvgis_saved_again_reads_the_same(write, options):
    columns = {"time": HOURS.strftime("%Y%m%d:%H10"), "P": (SUN_UTC * 5000).round(1)}
    assert_allclose(local_output(write(columns, PVGIS_HEADER, **options), lon=-100), [SUN])


def test_gzip_and_workbook(write, tmp_path):
    columns = {"Time": HOURS, "PV (kW/kWp)": SUN}
    (tmp_path / "sun.csv.gz").write_bytes(gzip.compress(write(columns).read_bytes()))
    pd.DataFrame(columns).to_excel(tmp_path / "sun.xlsx", index=False)
    for name in ("sun.csv.gz", "sun.xlsx"):
        assert_allclose(local_output(tmp_path / name), [SUN])


def test_pvgis_json(tmp_path):
    rows = pd.DataFrame({"time": HOURS.strftime("%Y%m%d:%H10"), "P": SUN_UTC * 10_000})
    inputs = {"location": {"latitude": -8.7, "longitude": 30}, "pv_module": {"peak_power": 10.0}}
    text = json.dumps({"inputs": inputs, "outputs": {"hourly": rows.to_dict("records")}}, indent=1)
    (path := tmp_path / "reply.json").write_text(text, encoding="utf-8")
    assert_allclose(local_output(path, lon=None), [SUN])
    path.write_text(text[:5000], encoding="utf-8")
    with pytest.raises(InputError, match="cut off"):
        read_weather(path)


def test_pvgis_components_on_a_flat_plane_are_ghi(write):
    parts = {"Gb(i)": GHI * 0.7, "Gd(i)": GHI * 0.3, "Gr(i)": 0.0}
    weather = read_weather(
        write({"time": HOURS.strftime("%Y%m%d:%H10"), **parts}, "Slope: 0 deg.\n")
    )
    assert weather.series.keys() == {"ghi"}
    assert_allclose(weather.series["ghi"], [GHI])


def test_an_array_that_faces_the_pole_is_told(write):
    header = PVGIS_HEADER.replace("Azimuth: 180", "Azimuth: 0")
    with pytest.warns(DataWarning, match="away from the equator"):
        read_weather(write({"time": HOURS.strftime("%Y%m%d:%H10"), "P": SUN_UTC * 5000}, header))


@pytest.mark.parametrize(("source", "clock_h"), [("SWERA", 2), ("ECMWF/ERA", 0)])
def test_epw_hours_end_at_their_number(write, source, clock_h):
    fields = dict.fromkeys(range(35), 0) | {0: 1999, 1: HOURS.month, 2: HOURS.day, 6: 24.0}
    fields |= {3: HOURS.hour + 1, 4: 60, 13: np.where(np.arange(8760) == 0, 9999, GHI), 21: 999}
    above = f"LOCATION,Mbeya,-,TZA,{source},1,-8.70,30.00,2.0,900\nDESIGN CONDITIONS,0\n"
    weather = read_weather(write(fields, above + "COMMENTS\n" * 6, name="a.epw", header=False))
    assert (weather.lon, weather.lat, weather.zone_offset_h) == (30, -8.7, 2)
    assert weather.clock_offset_h == clock_h
    assert_allclose(weather.series["ghi"], [GHI])
    assert "wind" not in weather.series


@pytest.mark.parametrize(("clock", "offset_h"), [("UTC", 0), ("LST", 2)])
def test_nasa_power_in_megajoules(write, clock, offset_h):
    above = (
        f"-BEGIN HEADER-\nDates (month/day/year): 01/01/2019 through 12/31/2019 in {clock}\n"
        "Location: Latitude  -8.7   Longitude 30.1 \n-END HEADER-\n"
    )
    columns = dict(zip(("MO", "DY", "HR"), CALENDAR.values(), strict=True))
    weather = read_weather(
        write({"YEAR": 2019, **columns, "ALLSKY_SFC_SW_DWN": GHI * 0.0036}, above)
    )
    assert (weather.lon, weather.lat, weather.clock_offset_h) == (30.1, -8.7, offset_h)
    assert_allclose(weather.series["ghi"], [GHI])


def test_renewables_ninja_gives_its_zone_and_capacity(write):
    above = (
        "# Renewables.ninja Solar PV (Point API) - -8.700, 30.000 - Version: 1.3\n"
        '# {"params": {"lat": "-8.7", "lon": "30", "capacity": "20", "tilt": "10"}}\n'
    )
    columns = {"time": HOURS, "local_time": HOURS + pd.Timedelta("3h"), "electricity": SUN_UTC * 20}
    assert_allclose(local_output(write(columns, above), lon=None), [np.roll(SUN, 1)])


@pytest.mark.parametrize(
    "place",
    [
        'Location:,"Lat, Lon: -8.7, -63.0"\nLat (deg S):,8.7\nLong (deg W):,63\n',
        "Lat (deg S):,8.7\nLong (deg W):,63\n",
        '"Latitude (DD)","-8.7"\n"Longitude (DD)","-63"\n',
    ],
)
def test_pvwatts(write, place):
    above = f"PVWatts Hourly PV Performance Data\n{place}DC System Size (kW):,4\n\n"
    columns = {**CALENDAR, "DC Array Output (W)": SUN * 4200, "AC System Output (W)": SUN * 4000}
    path = write(columns, above, "Totals, , ,7000000,6700000\n")
    assert (read_weather(path).lon, read_weather(path).lat) == (-63, -8.7)
    assert_allclose(local_output(path), [SUN])


@pytest.mark.parametrize(
    ("heading", "scale", "rated_kwp"),
    [("pv", 1, None), ("P", 1000, None), ("Output (kW)", 30, 30), ("pv_kw_per_kwp", 1, 30)],
)
def test_units_of_pv_output(write, heading, scale, rated_kwp):
    assert_allclose(local_output(write({heading: SUN * scale}), rated_kwp=rated_kwp), [SUN])


def test_energy_per_quarter_hour_becomes_mean_power(write):
    times = pd.date_range("2019-01-01", periods=35040, freq="15min")
    assert_allclose(local_output(write({"time": times, "PV (Wh)": np.repeat(SUN, 4) * 250})), [SUN])


def test_an_unstated_rated_power_is_asked_for(write):
    with pytest.raises(InputError, match=r"impossible for 1 kWp.*solar\.rated_kwp"):
        read_weather(write({"time": HOURS, "pv": SUN * 30}))


@pytest.mark.parametrize(("values", "quantity"), [(SUN, "pv"), (GHI, "ghi"), (GHI / 1000, "ghi")])
def test_8760_bare_values(write, values, quantity):
    with pytest.warns(DataWarning, match="no known heading"):
        weather = read_weather(write({"x": values}, header=False))
    assert_allclose(weather.series[quantity], [SUN if quantity == "pv" else GHI])


def test_pressure_is_not_pv_output_and_kelvin_is_converted(write):
    weather = read_weather(write({"time": HOURS, "GHI": GHI, "P": 1010, "temp": 300.15}))
    assert weather.series.keys() == {"ghi", "air"}
    assert_allclose(weather.series["air"], 27)


def test_several_years_lose_the_leap_day_and_the_unfinished_year(write):
    times = pd.date_range("2019-01-01", "2021-03-31 23:00", freq="h")
    leap_year = np.insert(SUN * 0.9, 59 * 24, np.full(24, 0.123))
    path = write({"time": times, "pv": np.r_[SUN, leap_year, SUN[: 90 * 24]]})
    with pytest.warns(DataWarning, match=r"left out years.*2021"):
        weather = read_weather(path)
    assert weather.labels == ("2019", "2020")
    assert_allclose(weather.series["pv"], [SUN, SUN * 0.9])


def test_a_year_from_july_to_june_starts_on_1_january(write):
    times = pd.date_range("2018-07-01", periods=8760, freq="h")
    weather = read_weather(write({"time": times, "pv": np.roll(SUN, -181 * 24)}))
    assert weather.labels == ("2018/2019",)
    assert_allclose(weather.series["pv"], [SUN])


def test_stamps_with_an_offset_give_the_zone(write):
    times = HOURS.tz_localize("UTC").tz_convert("Africa/Cairo")
    assert_allclose(local_output(write({"time": times, "pv": SUN_UTC}), lon=None), [SUN])


@pytest.mark.parametrize("code", [-999, -9999, 9999, np.nan])
def test_gaps_are_filled_from_the_days_around_them(write, code):
    values = GHI.copy()
    values[48:72] = code
    with pytest.warns(DataWarning, match="filled 24 missing hours"):
        weather = read_weather(write({"time": HOURS, "ghi": values}))
    assert_allclose(weather.series["ghi"][0, 48:72], (GHI[24:48] + GHI[72:96]) / 2)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"time": HOURS[:5000], "ghi": GHI[:5000]}, "values for 5,000 of 8,760 hours"),
        ({"time": HOURS[::3], "ghi": GHI[::3]}, "steps of 3 hours"),
        ({"time": HOURS, "ghi": -999}, "values for 0 of"),
        ({"time": HOURS, "ghi": GHI * 20}, "impossible for sunlight"),
        ({"time": HOURS, "T2M": 25, "WS2M": 2}, "no column of irradiance or PV output"),
        ({"ghi": GHI[:8759]}, "8,759 rows"),
        ({"date": HOURS[::24].strftime("%Y-%m-%d"), "ghi": 5.5}, "no time of day"),
        ({"time": HOURS.strftime("%Y-%m-%d %I:%M"), "ghi": GHI}, "24-hour clock"),
    ],
)
def test_refusals_name_the_cause(write, columns, cause):
    with pytest.raises(InputError, match=rf"sun\.csv.*{cause}"):
        read_weather(write(columns))


@pytest.mark.parametrize(
    "name",
    [
        "lat-8.7_lon34.5.csv",
        "site_lon34.5_lat-8.7.csv",
        "8.7S_34.5E.csv",
        "-8.7_34.5.csv",
        "Timeseries_-8.700_34.500_SA3_1kWp.csv",
    ],
)
def test_locations_in_file_names(name):
    assert location("", name) == (34.5, -8.7)


def test_other_numbers_in_a_name_are_no_location():
    assert location("", "design_1.5_2.0.csv") == (None, None)


@pytest.mark.parametrize(
    ("pattern", "labels", "yields"),
    [
        ("lamwo*", ("2019",), [1558]),
        ("Timeseries*", ("2018", "2019", "2020"), [1257, 1358, 1351]),
        ("ninja*", ("2014",), [1920]),
        ("nasa*", ("2025",), [1675]),
        ("*.epw", ("typical year",), [1542]),
        ("tmy*.csv", ("typical year",), [1357]),
        ("tmy*.json", ("typical year",), [1357]),
    ],
)
def test_real_files(shared, pattern, labels, yields):
    (file,) = (shared / "data/solar").glob(pattern)
    weather = read_weather(file)
    output = pv_output(weather, None, None, SolarSettings())
    assert weather.labels == labels
    assert output.sum(axis=1) == pytest.approx(yields, rel=0.002)
    assert output.reshape(-1, 24).sum(axis=0).argmax() in (11, 12)


@pytest.mark.parametrize(
    ("pattern", "cause"),
    [
        ("POWER*", "ALLSKY_SFC_SW_DWN"),
        ("pvgis*.csv", "14 of 8,760"),
        ("pvgis*.json", "10 of 8,760"),
    ],
)
def test_real_files_that_are_refused(shared, pattern, cause):
    (file,) = (shared / "data/solar").glob(pattern)
    with pytest.raises(InputError, match=cause):
        read_weather(file)


def test_a_typical_year_reads_as_in_pvlib(shared):
    file = shared / "data/solar/tmy_45.000_8.000_2005_2023.csv"
    theirs, _ = pvlib.iotools.read_pvgis_tmy(file)
    ours = read_weather(file).series
    for key, column in {"ghi": "ghi", "dni": "dni", "dhi": "dhi", "air": "temp_air"}.items():
        assert_allclose(ours[key][0], theirs[column])
