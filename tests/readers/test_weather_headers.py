"""Positions and clocks in the headers of station files."""

from pathlib import Path

import numpy as np
import pandas as pd
import pvlib
import pytest

from detailnet.readers.weather import read_weather, weather_files
from detailnet.scenario.solar import SolarSettings

HOURS = pd.date_range("2019-01-01", periods=8760, freq="h")
GHI = np.maximum(900 * np.cos((HOURS.hour - 9.5) * np.pi / 12), 0).round()


def test_tmy3_agrees_with_pvlib():
    path = Path(pvlib.__file__).with_name("data") / "723170TYA.CSV"
    theirs, place = pvlib.iotools.read_tmy3(path)
    weather = read_weather(path)
    assert (weather.lon, weather.lat) == (place["longitude"], place["latitude"])
    assert weather.clock_offset_h == place["TZ"]
    assert weather.series["ghi"][0].tolist() == theirs["ghi"].tolist()
    assert weather.series["air"][0].tolist() == theirs["temp_air"].tolist()


@pytest.mark.parametrize(
    ("header", "clocks"),
    [
        (
            "Source,Location ID,Latitude,Longitude,Time Zone,Elevation,Local Time Zone\n"
            "NSRDB,1234567,-2.93,32.42,0,1080,3\n",
            (0, 3),
        ),
        ("latitude,longitude,elevation,utc_offset_seconds\n-2.93,32.42,1080,0\n\n", (0, None)),
    ],
)
def test_a_line_of_values_under_a_line_of_names(tmp_path, header, clocks):
    parts = {"Year": 2019, "Month": HOURS.month, "Day": HOURS.day, "Hour": HOURS.hour, "Minute": 30}
    rows = pd.DataFrame(parts | {"GHI": GHI, "Temperature": 24.5}).to_csv(index=False)
    (tmp_path / "site.csv").write_text(header + rows, encoding="utf-8")
    weather = read_weather(tmp_path / "site.csv")
    assert (weather.lon, weather.lat) == (32.42, -2.93)
    assert (weather.clock_offset_h, weather.zone_offset_h) == clocks
    assert weather_files(tmp_path)[2].tolist() == [-2.93]


def test_a_column_can_be_assigned(tmp_path):
    table = pd.DataFrame({"time": HOURS, "Rad": GHI, "Sensor 2": GHI / 2, "output": 0})
    table.to_csv(tmp_path / "site.csv", index=False)
    weather = read_weather(tmp_path / "site.csv", SolarSettings(columns={"ghi": "Rad"}))
    assert weather.series["ghi"][0].tolist() == GHI.tolist()
