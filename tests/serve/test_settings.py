import tomllib

import pytest

import detailnet
from detailnet.scenario.declarations import settings_of, value_of
from detailnet.serve import form
from detailnet.serve.project import Project
from detailnet.serve.toml_edits import with_values

WRITTEN = """\
# For the board, March
demand.tier = 2  # from the survey

[inputs]
buildings = "a # b.csv"   # Okello's file
layers = { roads = "R" }

[plan]
years = [
  2030,  # phase one
  2035,
]

[costs.minigrid_pv]
# life_years = 20
price_per_kw = 3000
"""


@pytest.mark.parametrize(
    ("name", "value", "old", "new"),
    [
        ("demand.tier", 3, "tier = 2 ", "tier = 3 "),
        ("demand.tier", None, "demand.tier", "# demand.tier"),
        ("demand.household_size", 4, "survey\n", "survey\ndemand.household_size = 4\n"),
        ("inputs.buildings", 'c"d.csv', '"a # b.csv"', '"c\\"d.csv"'),
        ("inputs.layers.water", "W", '"R" }', '"R", water = "W" }'),
        ("plan.seed", 1, "2035,\n]\n", "2035,\n]\nseed = 1\n"),
        ("costs.minigrid_pv.life_years", 25, "= 20\n", "= 20\nlife_years = 25\n"),
        ("costs.currency", "KES", "3000\n", '3000\n\n[costs]\ncurrency = "KES"\n'),
        ("routing.cell_m", None, "", ""),
    ],
)
def test_an_edit_changes_its_own_line_alone(name, value, old, new):
    assert with_values(WRITTEN, {name: value}) == WRITTEN.replace(old, new)


def test_comments_within_a_value_are_kept_too():
    edited = with_values(WRITTEN, {"plan.years": [2040]})
    assert tomllib.loads(edited)["plan"] == {"years": [2040]}
    assert "# phase one" in edited


def test_a_value_replaces_its_own_tables():
    text = "[[plan.plant_positions]]\nlon = 1\nlat = 2  # surveyed\n"
    edited = with_values(text, {"plan.plant_positions": [{"lon": 3, "lat": 4}]})
    assert tomllib.loads(edited) == {"plan": {"plant_positions": [{"lon": 3, "lat": 4}]}}
    assert "# surveyed" in edited


def test_the_users_file_keeps_its_comments_and_line_ends(empty):
    file = empty.folder / "scenario.toml"
    file.write_bytes(WRITTEN.replace("\n", "\r\n").encode())
    empty.set("demand.tier", "4").raise_for_status()
    assert file.read_bytes().decode() == WRITTEN.replace("= 2 ", "= 4 ").replace("\n", "\r\n")


def test_a_file_that_is_not_toml_is_told_and_left_alone(empty):
    (file := empty.folder / "scenario.toml").write_text("rate = 8%", encoding="utf-8")
    assert "write shares as fractions" in empty.set("demand.tier", "4").text
    assert file.read_text(encoding="utf-8") == "rate = 8%"


def test_typed_values_reach_the_scenario(empty):
    typed = {"costs.discount_rate": "7.3%", "plan.years": "2030, 2035", "costs.currency": "123"}
    for name, text in (typed | {"demand.share_services": "false"}).items():
        empty.set(name, text).raise_for_status()
    scenario = detailnet.load_scenario(empty.folder / "scenario.toml")
    assert [value_of(scenario, name) for name in typed] == [0.073, (2030, 2035), "123"]
    assert not scenario.demand.share_services
    rows = {row["name"]: row for row in empty.set("plan.years", "").json()["settings"]}
    assert (rows["plan.years"]["value"], rows["plan.years"]["stated"]) == ("2035", False)
    assert (rows["costs.discount_rate"]["value"], rows["costs.discount_rate"]["default"]) == (
        "7.3",
        "8",
    )
    assert "OnePower" in rows["minigrid.battery_price_per_kwh"]["source"]


def test_a_wrong_value_is_refused_and_a_doubtful_one_told(empty):
    assert "no thousands mark" in empty.set("costs.lv_price_per_km", "8,400").text
    assert "cannot be 120%" in empty.set("costs.discount_rate", "120").text
    assert not (empty.folder / "scenario.toml").exists()
    doubts = empty.set("minigrid.pv_price_per_kw", "1.2").json()["doubts"]
    assert any("if it is per W, write 1200" in doubt for doubt in doubts)


def test_every_value_that_is_shown_can_be_typed_back(tmp_path):
    project = Project(tmp_path)
    rows = [row for row in form.form_of(project)["settings"] if row["value"]]
    settings = settings_of(detailnet.Scenario)
    typed = {row["name"]: form._parsed(settings[row["name"]], row["value"]) for row in rows}
    scenario = project.scenario()
    assert len(typed) > 200
    assert scenario.with_settings(typed) == scenario


def test_two_tabs_do_not_overwrite_each_others_settings(empty):
    seen = {"revision": empty.ask("settings")["revision"], "name": "demand.tier"}
    answers = [empty.post("api/settings", json={**seen, "text": tier}) for tier in "24"]
    assert [answer.status_code for answer in answers] == [200, 409]
    assert detailnet.load_scenario(empty.folder / "scenario.toml").demand.tier == 2
