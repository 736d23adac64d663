import re
import tomllib

import pytest

from detailnet import InputError, Scenario, load_scenario
from detailnet.scenario.files import from_toml, parse_setting, to_toml
from detailnet.scenario.template import scenario_template


@pytest.fixture
def load(tmp_path):
    def from_text(text, settings=None, encoding="utf-8"):
        (tmp_path / "scenario.toml").write_text(text, encoding=encoding)
        return load_scenario(tmp_path / "scenario.toml", settings)

    return from_text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[clustering]\nradius = 100", "did you mean clustering.radius_m?"),
        ("[plan]\ntier = 3", "unknown setting plan.tier; did you mean demand.tier?"),
        ("[input]\nbuildings = 'a'", "did you mean inputs?"),
        ("[costs]\ndiscount_rate = 8", "write 0.08 for 8%"),
        ("[costs]\ndiscount_rate = 0,08", "decimal point"),
        ("[costs]\ndiscount_rate = nan", "finite"),
        ("[demand]\ntier = 6", "demand.tier is 6"),
        ("[demand]\ntier = true", "no switch"),
        ("[plan]\ndetail = full", "between"),
        ("[plan]\nyears = [2035, 2030]", "years must rise"),
        ("[plan]\ntechnologies = ['grid', 'solar']", "'solar', but should be 'grid'"),
        ("[plan]\nplant_positions = [{ lon = 32 }]", "lacks lat"),
        ("[routing]\nmax_extension_km = -1", "greater than 0"),
        ('[inputs]\nroads = "C:\\Users\\a.shp"', "single quotes"),
        ('[inputs]\nroads = "data\\new.shp"', "single quotes"),
        ("[inputs]\nroads = ''", "inputs.roads is empty"),
    ],
)
def test_a_fault_names_its_cause(load, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(text)


def test_all_faults_are_listed_together(load):
    with pytest.raises(InputError) as caught:
        load("[demand]\ntier = 9\nhousehold_size = -1\n[routing]\ncell = 5")
    assert len(caught.value.faults) == 3


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_as_windows_saves_them(load, tmp_path, encoding):
    scenario = load("[inputs]\nbuildings = 'données\\a.csv'\nsolar = 'pvgis'", encoding=encoding)
    assert scenario.inputs.buildings == (tmp_path / "données" / "a.csv").resolve()
    assert scenario.inputs.solar == "pvgis"


def test_text_pasted_from_a_web_page(load):
    assert load("[demand]\ntier\xa0=\xa04").demand.tier == 4


def test_a_typed_path_may_be_relative_to_the_working_folder(load, tmp_path, monkeypatch):
    (tmp_path / "here").mkdir()
    (tmp_path / "here" / "roads.csv").touch()
    monkeypatch.chdir(tmp_path / "here")
    scenario = load("", {"inputs.roads": "roads.csv"})
    assert scenario.inputs.roads == (tmp_path / "here" / "roads.csv").resolve()


@pytest.mark.parametrize(
    ("typed", "value"),
    [
        ("3", 3),
        ("False", False),
        ("full", "full"),
        ("[2030, 2035]", [2030, 2035]),
        ("[grid,standalone_pv]", ["grid", "standalone_pv"]),
        ("a=b.csv", "a=b.csv"),
    ],
)
def test_values_typed_in_a_shell(typed, value):
    assert parse_setting(f"plan.key={typed}") == ("plan.key", value)


def test_one_price_of_a_technology_keeps_its_other_defaults():
    costs = Scenario().with_settings({"costs.minigrid_wind.price_per_kw": 3000}).costs
    assert (costs.minigrid_wind.price_per_kw, costs.minigrid_wind.life_years) == (3000, 20)


def test_settings_survive_toml(load, tmp_path):
    scenario = load("[inputs]\nbuildings = ['a.csv', 'b.csv']\nghi = 1900\n[plan]\nyears = 2030")
    again = from_toml(to_toml(scenario), tmp_path)
    assert again.model_dump() == scenario.model_dump()


def test_the_template_is_valid_with_every_line_in_use(load):
    text = re.sub(r"^# (\w+ = )", r"\1", scenario_template(), flags=re.MULTILINE)
    assert len(tomllib.loads(text)["inputs"]) > 10
    assert load(text).clustering.radius_m == 200


def test_the_template_starts_from_the_field(load):
    assert load(scenario_template()) == Scenario(plan={"defaults": "field"})
