import numpy as np
import pandas as pd
import pytest

from detailnet.errors import InputError
from detailnet.readers.timeseries.timestamps import read_times, time_columns

# Ten days in which both the day and the month could be either.
HOURS = pd.date_range("2021-03-01", periods=240, freq="h")
SECONDS = (HOURS - pd.Timestamp(0)).total_seconds().to_numpy()
SERIALS = SECONDS / 86400 + 25569


def times_of(columns):
    table = pd.DataFrame(columns)
    table["load"] = 2 + np.sin(np.arange(len(table)) * np.pi / 12)
    return read_times(table[time_columns(table)], table["load"].to_numpy(), "a.csv")


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S.000", "%Y/%m/%d %H:%M", "%Y%m%d:%H%M", "%Y%m%d%H",
        "%Y-%m-%dT%H", "%d/%m/%Y %H:%M", "%m/%d/%Y %H:%M", "%d.%m.%y %H.%M", "%y-%m-%d %H:%M",
        "%m/%d/%Y %I:%M:%S %p", "%d-%b-%Y %H:%M", "%B %d, %Y %I %p", "%a %d/%m/%Y %Hh%M",
        "%d %b %Y %H:%M EAT",
    ],
)  # fmt: skip
def test_spellings_of_one_column(spelling):
    assert times_of({"time": HOURS.strftime(spelling)}).seconds.tolist() == SECONDS.tolist()


@pytest.mark.parametrize(
    "columns",
    [
        {"date": HOURS.strftime("%d/%m/%Y"), "time": HOURS.strftime("%H:%M")},
        {"date": HOURS.strftime("%Y-%m-%d 00:00:00"), "time": HOURS.strftime("%H:%M:%S")},
        {"date": HOURS.strftime("%Y-%m-%d"), "hour": HOURS.hour + 1},
        {"date": HOURS.strftime("%Y%m%d").astype(int), "time": HOURS.hour},
        {"date": SERIALS // 1, "time": HOURS.strftime("%H:%M")},
        {"date": SERIALS // 1, "time": SERIALS % 1},
        {"year": 2021, "month": 3, "day": HOURS.day, "hour": HOURS.hour},
        {"time": SERIALS.round(5)},
        {"timestamp": SECONDS},
        {"timestamp": SECONDS * 1000},
        {"time": HOURS + pd.Timedelta("1h")},
        {"time": HOURS + pd.to_timedelta(np.arange(240) % 5 - 2, "s")},
        {"time": HOURS.strftime("%d/%m/%Y %H:%M").str.removesuffix(" 00:00")},
    ],
)
def test_layouts_of_the_same_hours(columns):
    assert times_of(columns).seconds.tolist() == SECONDS.tolist()


def test_an_ambiguous_order_is_told():
    (note,) = times_of({"time": HOURS.strftime("%m/%d/%Y %H:%M")}).notes
    assert note == "dates such as 03/02/2021 were read month first"


@pytest.mark.parametrize(
    ("columns", "offset_h"),
    [
        ({"time": HOURS.strftime("%Y-%m-%dT%H:%MZ")}, 0),
        ({"time": HOURS.strftime("%Y-%m-%d %H:%M+05:30")}, 5.5),
        ({"time (utc-4)": HOURS}, -4),
        ({"time": HOURS}, None),
    ],
)
def test_zones(columns, offset_h):
    assert times_of(columns).utc_offset_h == offset_h


def test_daylight_saving_is_undone():
    stamps = pd.date_range("2021-03-27", periods=72, freq="h", tz="Europe/Paris").astype(str)
    times = times_of({"time": stamps})
    assert times.utc_offset_h == 1
    assert set(np.diff(times.seconds)) == {3600}


@pytest.mark.parametrize("heading", ["hour", "datetime", "column_1"])
def test_row_numbers_give_the_order(heading):
    times = times_of({heading: np.arange(240, 0, -1)})
    assert not times.dated
    assert (times.seconds - times.seconds.min()).tolist() == list(range(239 * 3600, -1, -3600))


def test_unreadable_times_are_left_out_when_few_and_refused_when_many():
    stamps = HOURS.strftime("%Y-%m-%d %H:%M").to_numpy()
    stamps[7] = "2021-02-30 07:00"
    times = times_of({"time": stamps})
    assert np.flatnonzero(np.isnan(times.seconds)).tolist() == [7]
    assert "1 row (7)" in times.notes[0]
    stamps[:50] = "soon"
    with pytest.raises(InputError, match=r"50 rows.*'soon'"):
        times_of({"time": stamps})
