import json
import subprocess
import sys

import pandas as pd
import pytest
import rasterio

from detailnet.cli import main
from detailnet.scenario.files import to_toml


@pytest.fixture
def command(capsys):
    def call(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, "".join(capsys.readouterr())

    return call


@pytest.fixture
def scenario(land):
    path = land.folder / "scenario.toml"
    path.write_text(to_toml(land.district(plan={"detail": "light"})), encoding="utf-8")
    return path


def test_help_imports_nothing_heavy():
    script = "import sys, detailnet.cli; print({'numpy', 'pandas', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_run_writes_the_contract_beside_its_inputs(command, scenario):
    folder, before = scenario.parent, scenario.read_bytes()
    code, said = command(
        "run", scenario, "--out", folder, "--detail", "routing", "--set", "demand.tier=4"
    )
    assert (code, scenario.read_bytes()) == (0, before)
    assert "investment (USD)" in said
    for name in (
        "resolved.toml",
        "settlements.csv",
        "plan.gpkg",
        "cost_raster.tif",
        "glossary.csv",
    ):
        assert (folder / name).is_file()
    assert set(pd.read_csv(folder / "settlements.csv")["tier"]) == {4}
    assert command("run", scenario, "--out", folder)[0] == 0
    assert not (folder / "cost_raster.tif").exists()


def test_an_input_named_like_a_result_is_refused_before_planning(command, land):
    table = land.points("settlements", [(0, 0)], population=99)
    scenario = land.folder / "scenario.toml"
    scenario.write_text("[inputs]\nsettlements = 'settlements.csv'\nghi = 2000", encoding="utf-8")
    before = table.read_bytes()
    code, said = command("run", scenario, "--out", land.folder)
    assert (code, table.read_bytes()) == (2, before)
    assert said.startswith(f"error: {table} is an input")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--detail", "ful"], "plan.detail is 'ful'"),
        (["--set", "tier"], "section.key=VALUE"),
        (["--set", "inputs.roads=[bold]\\a.shp"], "[bold]"),
        (["--workers", "0"], "at least 1"),
    ],
)
def test_a_fault_exits_with_two_and_a_plain_message(command, scenario, arguments, message):
    code, said = command("run", scenario, "--out", scenario.parent / "out", *arguments)
    assert code == 2
    assert message in said
    assert not (scenario.parent / "out").exists()


def test_init_then_check(command, tmp_path):
    assert command("init", tmp_path)[0] == 0
    assert command("init", tmp_path)[0] == 2
    code, said = command("check", tmp_path / "scenario.toml")
    assert (code, "inputs.buildings" in said) == (2, True)


def test_compare_sweeps_a_setting(command, scenario):
    out = scenario.parent / "out"
    sweep = ["--detail", "light", "--sweep", "costs.discount_rate=0.05,0.1"]
    assert command("compare", scenario, "--out", out, *sweep)[0] == 0
    assert set(pd.read_csv(out / "comparison.csv")["costs.discount_rate"]) == {0.05, 0.1}


@pytest.mark.parametrize("values", ["[2030],[2030,2040]", "[[2030],[2030,2040]]"])
def test_compare_sweeps_lists(command, scenario, values):
    out = scenario.parent / "out"
    sweep = ["--detail", "light", "--sweep", f"plan.years={values}"]
    assert command("compare", scenario, "--out", out, *sweep)[0] == 0
    assert set(pd.read_csv(out / "comparison.csv")["plan.years"]) == {"[2030]", "[2030, 2040]"}


def test_cluster_takes_a_file_of_buildings(command, scenario):
    out = scenario.parent / "out"
    assert command("cluster", scenario.parent / "buildings.csv", "--out", out)[0] == 0
    assert list(pd.read_csv(out / "settlements.csv")["buildings"]) == [150, 80, 45, 1, 1, 1]


def test_cost_raster_needs_no_buildings(command, land):
    land.shapes("roads", "LineString", [(0, 0), (2000, 2000)], highway=["primary"])
    (land.folder / "terrain.toml").write_text("[inputs]\nroads = 'roads.geojson'", encoding="utf-8")
    assert (
        command("cost-raster", land.folder / "terrain.toml", "--out", land.folder / "out")[0] == 0
    )
    with rasterio.open(land.folder / "out" / "cost_raster.tif") as raster:
        assert (raster.res, set(raster.read(1).ravel())) == ((50, 50), {1, 3})


def test_the_demo_is_synthetic_and_mixes_technologies(command, tmp_path):
    code, said = command("demo", "--out", tmp_path)
    assert (code, "synthetic" in said) == (0, True)
    summary = json.loads((tmp_path / "summary.json").read_text(encoding="utf-8"))
    for name in ("grid", "minigrid_hybrid", "standalone_pv"):
        assert summary["by_technology"][name]["population"] > 0.05 * summary["population"]
