import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from detailnet.errors import DataWarning, InputError
from detailnet.readers.loads import read_load
from detailnet.scenario.load import LoadSettings

pytestmark = pytest.mark.filterwarnings("ignore::detailnet.errors.DataWarning")
DAY = np.array([2.0] * 6 + [4.0] * 12 + [9.0, 12.0, 10.0, 6.0, 3.0, 2.0])
YEAR = np.tile(DAY, 365)


def stamps(start, count, step="h"):
    return pd.date_range(start, periods=count, freq=step)


@pytest.fixture
def read(tmp_path):
    def read(columns, header=True, utc_offset_h=None, **settings):
        pd.DataFrame(columns).to_csv(tmp_path / "load.csv", index=False, header=header)
        return read_load(tmp_path / "load.csv", LoadSettings(**settings), utc_offset_h=utc_offset_h)

    return read


@pytest.mark.parametrize(
    "columns",
    [
        {"load": DAY},
        {"load": np.repeat(DAY, 4)},
        {"load": np.repeat(YEAR, 2)},
        {"load": np.tile(YEAR, 2)},
        {"load": np.tile(DAY, 366)},
        {"hour": np.arange(1, 25), "kW": DAY},
        {"hour": np.roll(np.arange(24), -6), "kW": np.roll(DAY, -6)},
        {"hour": np.arange(48) / 2, "kW": np.repeat(DAY, 2)},
        {"day": np.repeat([1, 2], 24), "hour": np.tile(np.arange(24), 2), "kW": YEAR[:48]},
        {"time": [f"{h}:00-{h + 1}:00" for h in range(24)], "Power [W]": DAY * 1000},
        {"time": stamps("2020-02-29 12:00", 24), "LoadKW": np.roll(DAY, -12)},
        {"time": stamps("2021-06-01", 96, "15min"), "energy_kWh": np.repeat(DAY, 4) / 4},
        {"time": stamps("2021-06-01 00:30", 48, "30min"), "Wh": np.repeat(DAY, 2) * 500},
        {"time": stamps("2021-06-01", 49), "meter (kWh)": 5000 + np.r_[0, YEAR[:48].cumsum()]},
        {"time": stamps("2021-06-01", 24)[::-1], "demand": DAY[::-1], "voltage": 230},
        {"time": stamps("2021-06-01", 24), "homes load": 1, "total load": DAY},
        {"time": stamps("2021-06-01", 24), "load": DAY * 1000},
    ],
)
def test_one_load_written_in_many_ways(read, columns):
    assert_allclose(read(columns), YEAR)


def test_bare_values_keep_their_first_row(read):
    assert_allclose(read({"x": DAY}, header=False), YEAR)
    assert_allclose(read({"t": stamps("2021-06-01", 24), "x": DAY}, header=False), YEAR)


@pytest.mark.parametrize("text", ["time,load\n-,W\n", "time,load\nhh:mm,Watts\n"])
def test_a_row_of_units_under_the_headings(tmp_path, text):
    rows = "".join(f"{hour}:00,{kw * 100}\n" for hour, kw in enumerate(DAY))
    (tmp_path / "load.csv").write_text(text + rows, encoding="utf-8")
    assert_allclose(read_load(tmp_path / "load.csv"), YEAR / 10)


def test_an_assumed_unit_is_told_and_can_be_set(read):
    with pytest.warns(DataWarning, match=r"read as kW \(see load\.profile_unit\).*repeated"):
        read({"load": DAY})
    assert_allclose(read({"load": DAY}, profile_unit="W"), YEAR / 1000)


def test_coarse_readings_hold_until_the_next(read):
    load = read({"time": stamps("2021-01-01", 8, "3h"), "kW": [1, 2, 3, 9, 5, 6, 7, 2]})
    assert load[:12].tolist() == [1, 1, 1, 2, 2, 2, 3, 3, 3, 9, 9, 9]


def test_ten_days_keep_their_dates_and_repeat_in_whole_weeks(read):
    levels = np.array([5, 1, 2, 3, 4, 6, 7, 8, 9, 10])
    load = read({"time": stamps("2021-02-01", 240), "kW": np.outer(levels, DAY).ravel()})
    assert (load.reshape(365, 24)[31:46, 0] / 2).tolist() == [*levels, 3, 4, 6, 7, 5]


def test_nineteen_months_give_their_last_365_days_by_the_calendar(read):
    times = pd.date_range("2016-01-01", "2017-07-31 23:00", freq="h")
    level = times.month + 100 * (times.year - 2016)
    with pytest.warns(DataWarning, match="from 2016-08-01 to 2017-07-31"):
        load = read({"time": times.strftime("%m/%d/%Y %H:%M"), "kW": level + times.hour % 2})
    assert load[[0, 211 * 24, 212 * 24, 364 * 24]].tolist() == [101, 107, 8, 12]


def test_a_stray_date_does_not_displace_the_record(read):
    times = stamps("2021-01-01", 8760).append(stamps("2051-05-05", 1))
    assert_allclose(read({"time": times, "kW": np.r_[YEAR, 50]}), YEAR)


def test_gaps_and_codes_are_filled_and_counted(read):
    values = YEAR[:168].copy()
    values[[30, 43, 50]] = -999, 9999, np.nan
    kept = np.arange(168) // 24 != 4
    with pytest.warns(DataWarning, match="3 readings are empty.*27 missing hours"):
        assert_allclose(read({"time": stamps("2021-01-01", 168)[kept], "kW": values[kept]}), YEAR)


def test_utc_is_moved_to_local_time_or_told(read):
    columns = {"time": stamps("2021-01-01", 24).tz_localize("UTC"), "kW": np.roll(DAY, -3)}
    assert_allclose(read(columns, utc_offset_h=3), YEAR)
    with pytest.warns(DataWarning, match="in UTC"):
        read(columns)


def test_one_of_several_columns_must_be_chosen(read):
    columns = {"hour": range(24), "Homes": DAY, "Mill": DAY * 2}
    with pytest.raises(InputError, match=r"load\.profile_column to one of homes, mill"):
        read(columns)
    assert_allclose(read(columns, profile_column="Mill"), YEAR * 2)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"load": -DAY}, "mostly negative"),
        ({"load": DAY * 0}, "zero in every hour"),
        ({"load": DAY[:23]}, "23 rows"),
        ({"datetime": range(8760)}, "no column of load values"),
        ({"time": stamps("2021-01-01", 12), "load": DAY[:12]}, "no day has a reading at hour 12"),
        ({"time": stamps("2021-01-01 08:00", 24, "D"), "load": DAY}, "24 hours apart"),
        ({"date": stamps("2021-01-01", 24, "D"), "load": DAY}, "no time of day"),
    ],
)
def test_refusals_name_the_cause(read, columns, cause):
    with pytest.raises(InputError, match=rf"load\.csv.*{cause}"):
        read(columns)


def test_agoro(shared):
    assert read_load(shared / "data/loads/agoro_fixed_loads.csv").sum() == pytest.approx(
        38_196, abs=1
    )


def test_el_espino_agrees_with_pandas(shared):
    file = shared / "data/loads/Data_Espino_Thesis.csv"
    table = pd.read_csv(file, index_col=0, parse_dates=True, date_format="%m/%d/%Y %H:%M")
    hourly = table["Demand"].resample("h").mean()
    assert_allclose(read_load(file), np.r_[hourly["2017"], hourly["2016-08":"2016-12"]])


def test_one_day_for_each_month_keeps_its_season(read):
    month = np.repeat(np.arange(1, 13), 24)
    columns = {"month": month, "hour": np.tile(np.arange(24), 12), "kW": month * YEAR[:288]}
    with pytest.warns(DataWarning, match="one day for each month"):
        days = read(columns).reshape(365, 24)
    assert_allclose(days[[14, 195]], [DAY, DAY * 7])  # 15 January and 15 July


@pytest.mark.parametrize("first", ["30-Sep", "31 Aug", "30 septembre", "Feb 28", "31 de agosto"])
def test_dates_with_a_months_name_and_no_year(read, first):
    second = {"30-Sep": "1-Oct", "31 Aug": "1 Sept", "30 septembre": "1 octobre"}.get(first)
    second = second or ("Feb 29" if first == "Feb 28" else "1 de septiembre")
    times = [f"{day} {hour:02}:00" for day in (first, second) for hour in range(24)]
    assert_allclose(read({"time": times, "kW": YEAR[:48]}), YEAR)


@pytest.mark.parametrize("heading", ["End Time", "Time"])
def test_a_year_of_end_times_that_runs_into_new_year(read, heading):
    ends = stamps("2021-01-01 01:00", 8760)
    columns = {"Date": ends.strftime("%b %d"), heading: ends.strftime("%H:%M"), "kW": YEAR}
    assert_allclose(read(columns), YEAR)


def test_a_heading_says_whether_times_start_or_end_their_interval(read):
    starts = stamps("2021-03-01 06:00", 48)
    ends, load = starts + pd.Timedelta("1h"), np.roll(YEAR[:48], -6)
    assert_allclose(read({"period_end": ends, "kW": load}), YEAR)
    assert_allclose(read({"End": ends, "Start": starts, "kW": load}), YEAR)


@pytest.mark.parametrize("column", [None, "AC Primary Load", "AC Primary Load (kW)"])
def test_homers_column_with_or_without_its_unit(tmp_path, column):
    rows = "".join(f"1/1/2007 {hour}:00,{kw},0\n" for hour, kw in enumerate(DAY))
    (tmp_path / "load.csv").write_text(
        f"Time,AC Primary Load,Unmet Electrical Load\n,kW,kW\n{rows}", encoding="utf-8"
    )
    assert_allclose(read_load(tmp_path / "load.csv", LoadSettings(profile_column=column)), YEAR)


@pytest.mark.parametrize("is_running", [False, True])
def test_the_meters_of_a_long_table_are_added_up(read, is_running):
    kwh = np.repeat(YEAR[:49], 4)[:193] / 4
    kwh = np.r_[0, kwh[:-1].cumsum()] if is_running else kwh
    meters = [
        pd.DataFrame(
            {"time": stamps("2024-03-04", 193, "15min"), "Meter ID": 7000 + n, "kWh": n * kwh}
        )
        for n in (1, 2, 3)
    ]
    assert_allclose(read(pd.concat(meters)), 6 * YEAR)


def test_sites_and_totals_are_not_added_up(read):
    columns = {"time": np.tile(stamps("2024-03-04", 24), 2), "kW": YEAR[:48]}
    with pytest.raises(InputError, match=r"load\.meter_column"):
        read(columns | {"site": np.repeat(["A", "B"], 24)})
    assert_allclose(
        read(columns | {"box": np.repeat(["A", "B"], 24)}, meter_column="box"), 2 * YEAR
    )
    with pytest.raises(InputError, match="'Total' in column 'meter' may be the sum"):
        read(columns | {"meter": np.repeat(["A", "Total"], 24)})


@pytest.mark.parametrize(("hours", "spike"), [(168, 65535), (168, 400), (48, 32767)])
def test_a_spike_is_named_and_left_out(read, hours, spike):
    load = YEAR[:hours].copy()
    load[28] = spike
    with pytest.warns(DataWarning, match=r"1 row \(30\) is up to [\d,]+ times.*left out"):
        assert_allclose(read({"time": stamps("2021-01-01", hours), "kW": load}), YEAR)


def test_a_high_reading_is_named_and_kept_and_a_change_of_unit_refused(read):
    load = YEAR[:168].copy()
    load[28] = 96
    with pytest.warns(DataWarning, match=r"\(30\) is up to 8 times.*kept"):
        assert read({"time": stamps("2021-01-01", 168), "kW": load}).max() == 96
    load[120:] *= 1000
    with pytest.raises(InputError, match=r"48 rows \(122, .*one unit"):
        read({"time": stamps("2021-01-01", 168), "kW": load})


def test_ramps_watts_are_known_by_their_headings_and_other_such_loads_need_a_unit(read):
    minutes = np.repeat(DAY * 50, 60)
    assert_allclose(read({"": range(1440), "0": minutes}), YEAR / 20)
    with pytest.raises(InputError, match=r"peak of 600 could be.*load\.profile_unit"):
        read({"load": minutes})
    assert_allclose(read({"x": YEAR * 50}, header=False), YEAR * 50)  # as HOMER imports it


def test_an_unusual_peak_and_an_overruled_unit_are_told(read):
    with pytest.warns(DataWarning, match="12,000, outside the usual.*if it is in W"):
        read({"load_kw": DAY * 1000})
    with pytest.warns(DataWarning, match="profile_unit = W wins over the kW"):
        assert_allclose(read({"load_kw": DAY * 1000}, profile_unit="W"), YEAR)


def test_an_empty_time_and_serial_numbers_for_start_and_end(read):
    starts = stamps("2024-03-04", 48)
    assert_allclose(read({"time": [None, *starts.astype(str)[1:]], "kW": YEAR[:48]}), YEAR)
    serial = 45355 + np.arange(48) / 24
    columns = {"heartbeatEnd": serial + 1 / 24, "heartbeatStart": serial, "kWh": YEAR[:48]}
    assert_allclose(read(columns), YEAR)
