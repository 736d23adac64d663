"""`resolved.toml`: what it records, and what becomes of it when it is edited or moved."""

import shutil
import tomllib

import pytest

from detailnet import InputError, Scenario, load_scenario
from detailnet.planning.prepare.resolve import resolve
from detailnet.planning.runtime.stage_runner import keeping_warnings
from detailnet.scenario.declarations import settings_of
from detailnet.scenario.files import from_toml, scenario_from, to_toml

SHILLINGS = {"costs.currency": "KES", "costs.exchange_rate": 130}


def resolved(scenario):
    with keeping_warnings() as warnings:
        return resolve(scenario), warnings


@pytest.fixture
def save(tmp_path):
    """Write `project/out/resolved.toml` for buildings in `project`."""
    out = tmp_path / "project" / "out"
    out.mkdir(parents=True)
    (out.parent / "a.csv").touch()

    def saved(settings, *edit):
        scenario, warnings = resolved(
            scenario_from({"inputs.buildings": out.parent / "a.csv", **settings})
        )
        text = to_toml(scenario, out)
        assert not edit or edit[0] in text
        (out / "resolved.toml").write_text(text.replace(*edit, 1) if edit else text, "utf-8")
        return out / "resolved.toml", scenario, warnings

    return saved


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"plan.defaults": "field", "costs.mv_price_per_km": 2e6, **SHILLINGS},
        {"plan.method": "benin", "plan.years": [2030, 2040], "costs.transformer_price": 9000},
        {"plan.method": "network-planner", "plan.detail": "full", "costs.discount_rate": 0.2},
        {"plan.technologies": ["minigrid_pv"], "clustering.radius_m": 0.2, "demand.tier": None},
    ],
)
def test_running_it_again_gives_the_same_settings_origins_and_warnings(save, settings):
    path, scenario, warnings = save(settings)
    assert from_toml(path.read_text("utf-8"), path) == scenario
    again, told_again = resolved(load_scenario(path))
    assert (again, told_again) == (scenario, warnings)
    assert all(again.origin(name) == scenario.origin(name) for name in settings_of(Scenario))
    assert tomllib.loads(to_toml(again, path.parent)) == tomllib.loads(path.read_text("utf-8"))


def test_every_setting_is_in_its_usual_section(save):
    tables = tomllib.loads(save({"demand.tier": 2})[0].read_text("utf-8"))
    assert (tables["demand"]["tier"], tables["distribution"]["max_drop_m"]) == (2, 35)
    assert tables["inputs"]["buildings"] == "../a.csv"
    assert set(tables["origins"]["stated"]) == {"inputs.buildings", "demand.tier"}
    assert Scenario.model_validate(tables).plan.detail == "engineered"


def test_an_edited_value_counts_as_stated_and_what_follows_from_it_follows(save):
    path, *_ = save({"costs.mv_price_per_km": 14_000}, "km = 14000.0", "km = 21000")
    assert resolve(load_scenario(path)).catalogue.mv_pole_price == 750
    path, *_ = save({}, 'detail = "engineered"', 'detail = "light"')
    assert resolve(load_scenario(path)).plan.detail == "light"
    path, *_ = save({}, "max_drop_m = 35.0", "max_drop_m = 20")
    assert load_scenario(path).origin("distribution.max_drop_m") == "stated"


def test_an_edited_rate_converts_from_dollars_once(save):
    path, *_ = save(SHILLINGS, "exchange_rate = 130.0", "exchange_rate = 100")
    assert load_scenario(path).costs.diesel_price_per_l == 120
    path, *_ = save(SHILLINGS, "exchange_rate = 130.0", "")
    assert load_scenario(path).costs.diesel_price_per_l == 1.2


def test_it_needs_the_file_of_defaults_no_more(save, tmp_path):
    (own := tmp_path / "own.toml").write_text("costs.grid_loss = 0.3\nplan.years = [2040]")
    path, scenario, _ = save({"plan.defaults": own, "plan.method": "benin"})
    own.unlink()
    assert resolved(load_scenario(path))[0] == scenario
    assert (scenario.benin.grid_loss, scenario.plan.years) == (0.3, (2040,))


def test_a_copied_project_reads_its_own_inputs_and_a_moved_plan_the_old_ones(save, tmp_path):
    project = save({})[0].parent.parent.resolve()
    copy = shutil.copytree(project, tmp_path.resolve() / "copy")
    assert load_scenario(copy / "out" / "resolved.toml").inputs.buildings == copy / "a.csv"
    alone = shutil.move(project / "out", tmp_path / "alone")
    assert load_scenario(f"{alone}/resolved.toml").inputs.buildings == project / "a.csv"


def test_damaged_origins_are_refused_with_a_remedy(tmp_path):
    (tmp_path / "resolved.toml").write_text("origins = 3")
    with pytest.raises(InputError, match="remove it"):
        load_scenario(tmp_path / "resolved.toml")
