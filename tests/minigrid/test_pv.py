from dataclasses import replace

import numpy as np
import pandas as pd
import pvlib
import pytest

from detailnet.core.weather import Weather
from detailnet.errors import DataWarning, InputError
from detailnet.minigrid.pv import pv_output, sun_position
from detailnet.minigrid.synthetic_sun import synthetic_weather
from detailnet.readers.weather import read_weather
from detailnet.scenario.solar import SolarSettings

pytestmark = pytest.mark.filterwarnings("error")
DEFAULTS = SolarSettings()
# Highest in the hour from noon.
DAY = np.maximum(0.7 * np.cos((np.arange(24) - 12) * np.pi / 11), 0)


def output_file(peak_hour=12, **facts):
    pv = np.tile(np.roll(DAY, peak_hour - 12), (1, 365))
    return Weather("sun.csv", ("2019",), {"pv": pv}, **facts)


def peak_hour(weather, lon=None, lat=0.0, **settings):
    return pv_output(weather, lon, lat, SolarSettings(**settings))[0, :24].argmax()


def test_output_on_the_arrays_plane_matches_a_hand_calculation():
    poa = np.tile(np.where((np.arange(24) >= 9) & (np.arange(24) < 15), 800.0, 0), (1, 365))
    series = {"poa": poa, "air": np.full_like(poa, 30), "wind": np.full_like(poa, 1)}
    output = pv_output(Weather("w", ("y",), series, is_local=True), None, None, DEFAULTS)
    # Cells at 30 + 800 / (25 + 6.84) = 55.13 C; 0.8 * 0.97 * (1 - 0.004 * 30.13) * 0.86
    assert output[0, 12] == pytest.approx(0.5869, abs=1e-4)


def test_local_time_is_the_setting_then_the_files_zone_then_the_longitude():
    utc = output_file(peak_hour=9, clock_offset_h=0)
    assert peak_hour(utc, lon=34) == 11
    assert peak_hour(replace(utc, zone_offset_h=3), lon=34) == 12
    assert peak_hour(replace(utc, zone_offset_h=3), lon=34, utc_offset_h=4) == 13


def test_a_files_own_location_wins_over_the_place():
    assert peak_hour(output_file(16, clock_offset_h=0, lon=-63, lat=-19), lon=34) == 12


def test_half_hour_zones_and_the_date_line():
    assert peak_hour(output_file(6, clock_offset_h=0), lon=80, utc_offset_h=5.5) == 11
    assert peak_hour(output_file(23, clock_offset_h=0), lon=-172, utc_offset_h=13) == 12


def test_without_any_location_the_offset_is_inferred_from_noon():
    with pytest.warns(DataWarning, match=r"inferred from solar noon as \+\d h"):
        assert peak_hour(output_file(9, clock_offset_h=0)) in (11, 12)


def test_a_file_from_another_longitude_is_moved_with_a_warning():
    with pytest.warns(DataWarning, match="does not fit longitude -16"):
        assert peak_hour(output_file(9, clock_offset_h=0), lon=-16) in (11, 12)


@pytest.mark.parametrize(("hour", "read_as"), [(12, "local time"), (9, "UTC")])
def test_daylight_tells_utc_from_local_time(hour, read_as):
    with pytest.warns(DataWarning, match=f"read as {read_as}"):
        assert peak_hour(output_file(hour), lon=45) == 12


@pytest.mark.parametrize("lon", [None, 32])
def test_sun_at_midnight_is_refused(lon):
    with pytest.raises(InputError, match=r"sun\.csv: the sun shines at midnight.*UTC"):
        peak_hour(output_file(22, clock_offset_h=0), lon=lon)


def test_local_times_under_a_utc_header_are_refused():
    with pytest.raises(InputError, match="not in the zone that they claim"):
        peak_hour(output_file(12, clock_offset_h=0, lon=45, lat=5))


def test_output_all_night_is_refused():
    weather = output_file(is_local=True)
    with pytest.raises(InputError, match="probably not sunlight"):
        peak_hour(replace(weather, series={"pv": weather.series["pv"] + 0.05}))


@pytest.mark.parametrize("factor", [0.1, 2])
def test_impossible_yields_are_refused(factor):
    weather = output_file(is_local=True)
    with pytest.raises(InputError, match=r"is impossible.*rated_kwp"):
        peak_hour(replace(weather, series={"pv": weather.series["pv"] * factor}))


@pytest.mark.parametrize(("lat", "toward_pole"), [(28, 0), (-28, 180)])
def test_the_array_faces_the_equator_in_both_hemispheres(lat, toward_pole):
    weather = synthetic_weather(2000, lat)
    best, flat, worst = (
        pv_output(weather, None, lat, SolarSettings(**settings)).sum()
        for settings in ({}, {"tilt_deg": 0}, {"azimuth_deg": toward_pole})
    )
    assert best > 1.04 * flat > 1.2 * worst


def test_without_a_latitude_the_array_lies_flat():
    with pytest.warns(DataWarning, match="lie flat"):
        output = pv_output(synthetic_weather(2000, 10), None, None, DEFAULTS)
    assert 0.75 < output.sum() / 2000 < 0.82


@pytest.mark.parametrize("lat", [-25, 3, 45])
def test_sun_position_agrees_with_the_nrel_algorithm(lat):
    times = pd.date_range("2019-01-01 00:30", periods=8760, freq="h", tz="UTC")
    exact = pvlib.solarposition.get_solarposition(times, lat, 30)
    zenith, azimuth = sun_position(lat, noon_h=10)
    low_sun = exact.zenith.between(30, 90).to_numpy()
    assert np.abs(zenith - exact.zenith).max() < 0.7
    assert np.abs((azimuth - exact.azimuth + 180) % 360 - 180)[low_sun].max() < 1.5


def test_the_model_is_within_four_per_cent_of_pvgis_at_lyon(shared, tmp_path):
    (file,) = (shared / "data/solar").glob("Timeseries_45.752*.csv")
    without_output = tmp_path / "irradiance.csv"
    without_output.write_bytes(file.read_bytes().replace(b"time,P,", b"time,unused,"))
    ours = pv_output(read_weather(without_output), None, None, DEFAULTS).sum(axis=1)
    assert ours == pytest.approx([1257, 1358, 1351], rel=0.04)


def test_days_of_zeros_are_told():
    weather = output_file(is_local=True)
    weather.series["pv"][0, 240:720] = 0
    with pytest.warns(DataWarning, match="20 days have no sun"):
        peak_hour(weather)
