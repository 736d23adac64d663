"""Scenarios and plans as each release saved them. The files in `saved/` never change."""

import shutil
import tomllib
from pathlib import Path

import pytest

import detailnet
from detailnet._version import FORMAT_VERSION

SAVED = Path(__file__).parent / "saved"


def test_the_present_format_has_a_saved_plan():
    assert (SAVED / f"format-{FORMAT_VERSION}" / "plan.gpkg").is_file()


def test_a_plan_of_format_1_opens_whole(tmp_path):
    plan = detailnet.load_plan(SAVED / "format-1")
    sizes = [len(table) for table in (plan.buildings, plan.nodes, plan.lines, plan.bill)]
    assert (sizes, plan.cost_raster.values.shape) == ([71, 18, 16, 17], (181, 169))
    assert list(plan.settlements["technology"]) == ["grid", "minigrid_hybrid", "standalone_pv"]
    assert plan.settlements["investment"].sum() == pytest.approx(53_995.34)

    detailnet.save_plan(plan, tmp_path / "again")
    assert detailnet.load_plan(tmp_path / "again").scenario == plan.scenario
    assert not plan.scenario.distribution.join_settlements
    site = detailnet.design_site(plan, 1)
    assert site.bill["investment"].sum() == pytest.approx(36_237.19)
    assert len(site.hours) == 8760


def test_a_plan_of_format_2_opens_whole():
    plan = detailnet.load_plan(SAVED / "format-2")
    tables = plan.buildings, plan.nodes, plan.lines, plan.bill, plan.plots
    assert list(map(len, tables)) == [71, 18, 16, 69, 1]
    assert plan.settlements["investment"].sum() == pytest.approx(110_936.27)
    assert plan.scenario.origin("costs.mv_price_per_km") == "field"
    assert detailnet.design_site(plan, 1).finance.capital == pytest.approx(72_037.58)


@pytest.mark.parametrize("name", ["scenario.toml", "resolved.toml"])
@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_saved_scenario_keeps_every_setting_and_runs(version, name):
    path = SAVED / f"format-{version}" / name
    scenario = detailnet.load_scenario(path)
    kept = scenario.model_dump(mode="json", exclude_none=True)
    for section, settings in tomllib.loads(path.read_text(encoding="utf-8")).items():
        if section not in ("inputs", "origins"):
            assert {key: kept[section][key] for key in settings} == settings
    technologies = detailnet.run(scenario).settlements["technology"]
    assert list(technologies) == ["grid", "minigrid_hybrid", "standalone_pv"]


def test_a_project_that_is_sent_to_a_colleague_plans_again(tmp_path):
    project = tmp_path / "project"
    project.mkdir()
    for name in ("scenario.toml", "buildings.csv", "grid.geojson"):
        shutil.copy(SAVED / "format-1" / name, project)
    detailnet.save_plan(detailnet.run(project / "scenario.toml"), project / "plan")
    sent = project.rename(tmp_path / "sent")
    first = detailnet.design_site(sent / "plan", 1)
    revised = detailnet.design_site(sent / "plan", 1, {"demand.tier": 4})
    assert revised.settlement["demand_kwh"] > first.settlement["demand_kwh"]
    assert not any("as the plan read it" in note for note in revised.warnings)
    again = detailnet.run(sent / "plan" / "resolved.toml").summary["investment"]
    assert again == detailnet.load_plan(sent / "plan").summary["investment"]
