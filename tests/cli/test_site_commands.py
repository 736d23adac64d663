import json

import numpy as np
import pandas as pd
import pytest

import detailnet
from detailnet.cli import main

CUSTOMERS = ["--set", "load.customers.tier2=100", "--set", "load.customers.mill=1"]
ONE_RULE = ["--set", "minigrid.strategies=[load-following]"]
CUSTOMERS += ONE_RULE


@pytest.fixture
def command(capsys, monkeypatch, tmp_path):
    """Run a command in an empty folder, and return its exit code and all that it said."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(each) for each in arguments])
        return stop.value.code, "".join(capsys.readouterr())

    return run


@pytest.fixture(scope="module")
def plan(module_land):
    homes = module_land.points("homes", module_land.village(0, 0, 40))
    folder = module_land.folder / "plan"
    detailnet.save_plan(detailnet.run(module_land.scenario(inputs={"buildings": homes})), folder)
    return folder


@pytest.fixture(scope="module")
def weather(module_land):
    """Two years of PV output, the second duller."""
    times = pd.date_range("2021-01-01", "2022-12-31 23:00", freq="h")
    clear = np.maximum(np.sin((times.hour - 5.5) / 12 * np.pi), 0)
    output = clear * np.random.default_rng(0).uniform(0.3, 0.8, 730).repeat(24)
    table = pd.DataFrame({"time": times, "pv_kw": output * np.where(times.year == 2022, 0.9, 1)})
    table.to_csv(module_land.folder / "weather.csv", index=False)
    return module_land.folder / "weather.csv"


def summary(folder):
    return json.loads((folder / "summary.json").read_bytes())


def test_the_survey_loop_can_stay_in_one_folder(command, plan, tmp_path):
    assert command("site", plan, 0, "--out", "pack")[0] == 0
    pack, listed = tmp_path / "pack", tmp_path / "pack" / "buildings.csv"
    assert command("site", plan, 0, "--out", "same", "--buildings", listed)[0] == 0
    assert summary(tmp_path / "same")["investment"] == pytest.approx(summary(pack)["investment"])

    pd.read_csv(listed)[:30].to_csv(listed, index=False)
    edited, middle = listed.read_bytes(), "{lat}, {lon}".format(**summary(pack))
    code, said = command("site", plan, 0, "--out", pack, "--buildings", listed, "--plant", middle)
    assert code == 0
    assert ["Buildings", "40", "30", "-10"] in [line.split() for line in said.splitlines()]
    assert listed.read_bytes() == edited
    code, said = command("site", plan, 0, "--out", pack)
    (aside,) = pack.glob("set-aside/*/buildings.csv")
    assert (code, aside.read_bytes(), len(pd.read_csv(listed))) == (0, edited, 40)
    assert aside.parent.name in said


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["7", "--out", "pack"], "no settlement '7'"),
        (["0", "--out", "pack", "--plant", "2,7 33,0"], "is not LAT,LON"),
        (["0", "--out", "pack", "--buildings", "absent.csv"], "absent.csv"),
        (["0", "--out", "pack", "--set", "finance.debt_share=60"], "write 0.6"),
    ],
)
def test_site_names_a_fault_and_writes_nothing(command, plan, tmp_path, arguments, cause):
    code, said = command("site", plan, *arguments)
    assert (code, cause in said) == (2, True)
    assert not list(tmp_path.iterdir())


def test_a_pack_does_not_replace_its_plan(command, plan):
    code, said = command("site", plan, 0, "--out", plan)
    assert (code, "holds a plan" in said) == (2, True)


def test_size_writes_what_it_prints(command, weather, tmp_path):
    code, said = command("size", weather, *CUSTOMERS, "--set", "minigrid.pv_module_kw=0.5")
    assert (code, list(tmp_path.iterdir())) == (0, [])
    command(
        "size", "--weather", weather, *CUSTOMERS, "--set", "minigrid.pv_module_kw=0.5", "--out", "."
    )
    figures, hours = summary(tmp_path), pd.read_csv(tmp_path / "dispatch.csv")
    assert f"LCOE {figures['lcoe']:.3f}" in said
    assert figures["load_kwh"] == pytest.approx(100 * 219 + 4500)
    assert figures["pv_kw"] % 0.5 == 0
    assert sum(figures["cost_split"].values()) == pytest.approx(figures["present_cost"])
    years = hours.groupby("weather_year").sum()
    listed = pd.read_csv(tmp_path / "weather_years.csv", index_col="weather_year")
    assert listed.index.tolist() == [2021, 2022]
    np.testing.assert_allclose(years["unmet_kw"] / years["load_kw"], listed["unmet_share"])
    assert pd.read_csv(tmp_path / "reliability.csv")["lcoe"].is_monotonic_increasing


def test_size_reads_a_scenario_and_a_measured_load(command, weather, tmp_path):
    load = pd.DataFrame({"load_kw": np.full(8760, 2.0), "volts": 230})
    load.to_csv(tmp_path / "load.csv", index=False)
    text = "[load]\ngrowth_rate = 0.1\ngrowth_years = 2\n[costs]\ndiscount_rate = 0.12\n"
    (tmp_path / "site.toml").write_text(text, encoding="utf-8")
    assert command("size", "site.toml", weather, "load.csv", *ONE_RULE, "--out", "plant")[0] == 0
    figures = summary(tmp_path / "plant")
    assert figures["peak_kw"] == pytest.approx(2.42)
    (listed,) = figures["columns"]
    assert {each["name"]: each["used_as"] for each in listed["columns"]} == {
        "load_kw": "load",
        "volts": None,
    }
    assert (figures["discount_rate"], figures["years"]) == (0.12, 20)


def test_size_takes_yearly_ghi_at_a_position(command):
    code, said = command("size", "--set", "inputs.ghi=2000", *CUSTOMERS, "--lat=-7", "--lon=27")
    assert (code, "synthesised" in said) == (0, True)


@pytest.mark.parametrize(
    ("arguments", "causes"),
    [
        ([], ["no weather is given", "no load is given"]),
        (["sun.csv", "use.csv"], ["sun.csv, which does not", "use.csv, which does not"]),
        (["a.csv", "b.csv", "c.csv"], ["are too many"]),
        (["--lat", "3"], ["both --lat and --lon"]),
        ([".", *CUSTOMERS], ["needs the site's --lat and --lon"]),
    ],
)
def test_size_names_every_fault(command, arguments, causes):
    code, said = command("size", *arguments)
    assert code == 2
    assert all(cause in said for cause in causes)


def test_every_real_file_is_sized_or_refused_with_its_cause(command, shared, tmp_path):
    solar, loads = shared / "data" / "solar", shared / "data" / "loads"
    refused = {"POWER_": "no column of irradiance", "pvgis_hourly": "not a whole year"}
    pairs = [(file, loads / "agoro_fixed_loads.csv") for file in sorted(solar.iterdir())]
    for weather, load in [
        *pairs,
        (solar / "lamwo_solar_2019.csv", loads / "Data_Espino_Thesis.csv"),
    ]:
        code, said = command("size", weather, load, *ONE_RULE, "--out", ".")
        if causes := [cause for start, cause in refused.items() if weather.name.startswith(start)]:
            assert (code, causes[0] in said) == (2, True)
        else:
            figures = summary(tmp_path)
            assert code == 0
            assert 0.12 < figures["lcoe"] < 0.3
            assert 1 < figures["pv_kw"] * figures["pv_kwh_per_kwp"] / figures["load_kwh"] < 2
