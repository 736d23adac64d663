import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import detailnet
from detailnet.errors import DataWarning, InputError
from detailnet.planning.prepare import reading_ahead
from detailnet.planning.prepare.solar import site_years, solar_sites
from detailnet.scenario.solar import SolarSettings

# In UTC at 30 E: 5 kWh a day, or 1,825 a year.
DAY_W = np.array([0] * 5 + [100, 400, 600, 700, 700, 700, 700, 600, 400, 100] + [0] * 9)
NAN = np.nan


def write_site(path, place=None, scales=(1.0,)):
    times = pd.date_range("2021", periods=8760 * len(scales), freq="h")
    watts = DAY_W[times.hour] * np.repeat(scales, 8760)
    header = "Nominal power of the PV system (c-Si) (kWp):\t1.0\n"
    if place:
        header += "Longitude (decimal degrees):\t{}\nLatitude (decimal degrees):\t{}\n".format(
            *place
        )
    rows = pd.DataFrame({"time": times.strftime("%Y%m%d:%H10"), "P": watts}).to_csv(index=False)
    path.write_text(header + rows, encoding="utf-8", newline="")
    return path


def sites_of(source, lon, lat, ghi=None, **options):
    ghi = np.full(len(lon), NAN) if ghi is None else ghi
    return solar_sites(source, lon, lat, ghi, SolarSettings(), cache_dir=None, **options)


def test_a_second_process_reads_ahead_what_this_one_would(tmp_path, monkeypatch):
    for number in range(4):
        write_site(tmp_path / f"{number}.csv", (30, number), [1 - number / 10])
    (tmp_path / "lat4_lon30.csv").write_text("broken", encoding="utf-8")
    monkeypatch.setattr(reading_ahead, "LEAST_FILES", 5)
    with reading_ahead.WeatherReader() as reader:
        reader.start(tmp_path, SolarSettings())
        process, results = reader._running
        assert process.wait() == 0
        results.write(pickle.dumps({"a batch that": "was cut off"})[:-5])
        ahead = reader.stop()
    assert [file.stem for file in ahead.sites] == ["0", "1", "2", "3"]

    del ahead.sites[tmp_path / "2.csv"]
    places = [30] * 4, [3, 2, 1, 0]
    alone = sites_of(tmp_path, *places)
    (tmp_path / "3.csv").unlink()  # and so cannot be read again
    helped = sites_of(tmp_path, *places, ahead=ahead)
    assert helped.ghi_kwh_m2 == pytest.approx(np.array([0.7, 0.8, 0.9, 1]) * 1825 / 0.8)
    assert np.array_equal(helped.pv_kw_per_kwp, alone.pv_kw_per_kwp)
    assert len(helped.columns) == 1
    with pytest.raises(InputError, match="lat4_lon30"):
        sites_of(tmp_path, [30, 30], [0, 4], ahead=ahead)


def test_a_plan_is_the_same_while_a_second_process_reads_its_weather(land, monkeypatch):
    (folder := land.folder / "weather").mkdir()
    for number in range(2):
        write_site(folder / f"{number}.csv", (33 + number / 10, 2.7))
    scenario = land.district().with_settings({"plan.detail": "full", "inputs.solar": folder})
    monkeypatch.setattr(reading_ahead, "LEAST_FILES", 2)
    monkeypatch.setattr(reading_ahead.WeatherReader, "is_at_work", True)
    helped = detailnet.run(scenario, workers=2)
    monkeypatch.undo()
    alone = detailnet.run(scenario, workers=1)
    pd.testing.assert_frame_equal(helped.settlements, alone.settlements, check_exact=True)
    assert helped.summary["warnings"] == alone.summary["warnings"]
    assert list(helped.summary["seconds"]) == list(alone.summary["seconds"])


@pytest.mark.filterwarnings("error")
def test_a_folder_gives_each_settlement_its_nearest_site(tmp_path):
    write_site(tmp_path / "a.csv", (30, 2), [0.8])
    write_site(tmp_path / "lat3.0_lon31.0.csv")
    (tmp_path / "lat-20_lon20.csv").write_text("unused, so never read", encoding="utf-8")
    (tmp_path / "README.txt").touch()

    def through_pickles(function, batches):
        return pickle.loads(
            pickle.dumps([function(pickle.loads(pickle.dumps(b))) for b in batches])
        )

    lon, lat, ghi = [30.9, 30.1, 30.2], [3, 2, 2], [NAN, NAN, 2222]
    sites = sites_of(tmp_path, lon, lat, ghi, map_batches=through_pickles)
    assert sites.pv_kw_per_kwp.dtype == np.float32
    assert sites.pv_kw_per_kwp.sum(axis=1) == pytest.approx([1460, 1825])
    assert sites.site.tolist() == [1, 0, 0]
    assert sites.ghi_kwh_m2 == pytest.approx([1825 / 0.8, 1825, 2222])
    assert not sites.synthetic


def test_a_folders_faults_and_notes_come_together(tmp_path):
    for name in ("lat2_lon30.csv", "lat3_lon30.csv"):
        path = write_site(tmp_path / name)
        path.write_bytes(path.read_bytes().partition(b"\n")[2])
    with pytest.warns(DataWarning, match=r"no rated power.*likewise 1 more") as told:
        sites_of(tmp_path, [30, 30], [2, 3])
    assert len(told) == 1
    for name in ("lat2_lon30.csv", "lat3_lon30.csv"):
        write_site(tmp_path / name, scales=[30])
    with pytest.raises(InputError) as raised:
        sites_of(tmp_path, [30, 30], [2, 3])
    assert len(raised.value.faults) == 2


def test_folders_without_files_or_locations_are_refused(tmp_path):
    with pytest.raises(InputError, match="no weather files"):
        sites_of(tmp_path, [30], [2])
    write_site(tmp_path / "a.csv", (30, 2))
    write_site(tmp_path / "b.csv")
    with pytest.raises(InputError, match=r"no location \(b\.csv\)"):
        sites_of(tmp_path, [30], [2])


def test_a_plan_takes_the_median_year_and_a_site_takes_all(tmp_path):
    path = write_site(tmp_path / "a.csv", (30, 2), [0.9, 1.0, 0.8])
    assert sites_of(path, [30], [2]).pv_kw_per_kwp.sum() == pytest.approx(1825 * 0.9)
    labels, years = site_years(path, None, None, None, SolarSettings(), cache_dir=None)
    assert labels == ["2021", "2022", "2023"]
    assert years.sum(axis=1) == pytest.approx([1642.5, 1825, 1460])


def test_far_weather_is_told(tmp_path):
    # Nine degrees of latitude are 1,001 km.
    with pytest.warns(DataWarning, match=r"1 of 2 settlements.*up to 1,001 km \(a\.csv\)"):
        sites_of(write_site(tmp_path / "a.csv", (30, 2)), [30, 30], [2, 11])


def test_the_weathers_own_ghi_is_used(tmp_path):
    pd.DataFrame({"ghi": np.tile(DAY_W * 1.2, 365)}).to_csv(tmp_path / "a.csv", index=False)
    with pytest.warns(DataWarning):
        assert sites_of(tmp_path / "a.csv", [30], [2]).ghi_kwh_m2 == pytest.approx([2190])


def test_hours_are_synthesised_for_groups_of_like_settlements():
    with pytest.warns(DataWarning) as told:
        sites = sites_of(None, [31.9, 31.92, 32, 32.01], [2, 2.05, 2, 2], [1990, 2010, 1600, NAN])
    assert "synthesised" in str(told[-1].message)
    assert sites.synthetic
    assert sites.site.tolist() == [1, 1, 0, 0]
    assert sites.ghi_kwh_m2.tolist() == [1990, 2010, 1600, 1600]
    assert sites.pv_kw_per_kwp.sum(axis=1) / [1600, 2000] == pytest.approx(0.78, abs=0.03)


@pytest.mark.filterwarnings("error")
def test_no_sites_are_made_when_no_hours_or_no_settlements_need_them():
    sites = sites_of(None, [30], [2], [2000], hourly=False)
    assert (sites.pv_kw_per_kwp.shape, sites.ghi_kwh_m2.tolist()) == ((0, 8760), [2000])
    assert sites_of(None, [], []).pv_kw_per_kwp.shape == (0, 8760)


def test_missing_or_daily_ghi_is_refused():
    with pytest.raises(InputError, match=r"inputs\.solar.*inputs\.ghi"):
        sites_of(None, [30], [2])
    for hourly in (True, False):
        with pytest.raises(InputError, match="365 times a daily figure"):
            sites_of(None, [30], [2], [5.5], hourly=hourly)


def test_one_site_from_ghi_needs_its_position():
    with pytest.raises(InputError, match="longitude and latitude"):
        site_years(None, None, None, 2000, SolarSettings(), cache_dir=None)
    with pytest.warns(DataWarning, match="synthesised"):
        labels, years = site_years(None, 30, 2, 2000, SolarSettings(), cache_dir=None)
    assert (labels, years.shape) == (["synthetic year"], (1, 8760))


def test_pv_output_is_read_without_importing_pvlib(tmp_path):
    script = (
        "import sys; from detailnet.planning.prepare.solar import site_years, SolarSettings;"
        "site_years(sys.argv[1], 30, 2, None, SolarSettings(), cache_dir=None);"
        "print('pvlib' in sys.modules)"
    )
    command = [sys.executable, "-c", script, write_site(tmp_path / "a.csv", (30, 2))]
    assert subprocess.check_output(command, text=True).strip() == "False"


def test_lamwos_sun_serves_uturo(shared):
    with pytest.warns(DataWarning, match="W from 1 kWp"):
        sites = sites_of(shared / "data/solar/lamwo_solar_2019.csv", [34.0], [-8.7])
    assert sites.pv_kw_per_kwp.sum() == pytest.approx(1558, abs=0.5)
    assert sites.pv_kw_per_kwp[0, 7] == pytest.approx(0.1411)  # 05:06 UTC
