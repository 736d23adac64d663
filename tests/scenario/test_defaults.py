import pickle
import re

import pytest

import detailnet
from detailnet import InputError, Scenario, load_scenario
from detailnet.planning.prepare.resolve import resolve
from detailnet.scenario import defaults
from detailnet.scenario.field import FIELD
from detailnet.scenario.field.evidence import Sourced
from detailnet.technologies import METHODS

MV, LV = "costs.mv_price_per_km", "costs.lv_price_per_km"
SHILLINGS = {"costs.currency": "KES", "costs.exchange_rate": 130}


@pytest.fixture
def field(monkeypatch):
    """A small set in place of the real one, whose figures will change with the evidence."""
    values = {MV: 21_000, "costs.grid_loss": 0.2, "catalogue.lv_pole_price": 60, LV: 8500}
    monkeypatch.setattr(defaults, "FIELD", {name: Sourced(v, "") for name, v in values.items()})


def write(folder, **files):
    for name, text in files.items():
        (folder / f"{name}.toml").write_text(text, encoding="utf-8")
    return folder / "scenario.toml"


def engineered(settings):
    return resolve(Scenario(inputs={"buildings": "a.csv"}).with_settings(settings))


def test_each_field_value_is_valid_and_has_its_evidence():
    scenario = Scenario(plan={"defaults": "field"})
    for name, sourced in FIELD.items():
        assert scenario.origin(name) == "field"
        assert re.search(r"\b(19|20)\d\d\b|Our assumption", sourced.source), name


def test_the_scenario_wins_over_the_field_and_that_over_the_paper(field):
    scenario = Scenario(plan={"defaults": "field"}, costs={"grid_loss": 0.1})
    costs = scenario.costs
    assert (costs.grid_loss, costs.mv_price_per_km, costs.discount_rate) == (0.1, 21_000, 0.08)
    origins = map(scenario.origin, ("costs.grid_loss", MV, "costs.discount_rate"))
    assert list(origins) == ["stated", "field", "paper"]
    assert pickle.loads(pickle.dumps(scenario)).origin(MV) == "field"


def test_the_set_can_be_changed_either_way(field):
    changed = Scenario(costs={"grid_loss": 0.1}).with_settings({"plan.defaults": "field"})
    assert (changed.costs.mv_price_per_km, changed.costs.grid_loss) == (21_000, 0.1)
    back = changed.with_settings({"plan.defaults": "paper"})
    assert back == Scenario(costs={"grid_loss": 0.1}) == changed.with_settings({"plan": {}})


def test_a_copy_by_pydantic_keeps_its_update_when_changed():
    scenario = Scenario(demand={"tier": 2})
    copy = scenario.model_copy(update={"demand": scenario.demand.model_copy(update={"tier": 5})})
    assert copy.with_settings({"plan.seed": 1}).demand.tier == 5


def test_files_start_from_files_and_keep_their_own_paths(field, tmp_path):
    (tmp_path / "firm").mkdir()
    write(
        tmp_path / "firm",
        base="plan.defaults = 'field'\ncosts.grid_loss = 0.3\ncosts.discount_rate = 0.1",
        kenya="plan.defaults = 'base.toml'\ncosts.discount_rate = 0.15\ninputs.roads = 'r.gpkg'",
    )
    path = write(tmp_path, scenario="plan.defaults = 'firm/kenya.toml'\ncosts.grid_loss = 0.05")
    scenario = load_scenario(path)
    costs = scenario.costs
    assert (costs.grid_loss, costs.discount_rate, costs.mv_price_per_km) == (0.05, 0.15, 21_000)
    assert scenario.inputs.roads == (tmp_path / "firm" / "r.gpkg").resolve()
    assert scenario.origin("inputs.roads") == scenario.origin("costs.discount_rate") == "file"
    assert load_scenario(path, {"plan.defaults": "paper"}).costs.discount_rate == 0.08


@pytest.mark.parametrize(
    ("named", "other", "message"),
    [
        ("other.toml", "plan.defaults = 'scenario.toml'", "circle"),
        ("scenario.toml", "", "circle"),
        ("Feild", "", 'did you mean "field"?'),
        ("other.toml", "costs.grid_los = 0.1", "other.toml: unknown setting costs.grid_los"),
        ("other.toml", "costs.grid_loss = 0,1", "other.toml is not valid TOML"),
    ],
)
def test_a_fault_in_the_defaults_names_its_file(tmp_path, named, other, message):
    path = write(tmp_path, scenario=f"plan.defaults = '{named}'", other=other)
    with pytest.raises(InputError, match=re.escape(message)):
        load_scenario(path)


def test_specs_win_over_the_defaults_and_lose_to_the_scenario(tmp_path):
    (tmp_path / "specs.csv").write_text("StartYear,EndYear,NumPeoplePerHHRural\n2020,2030,7\n")
    text = "plan.defaults = 'own.toml'\ninputs = { specs = 'specs.csv', buildings = 'a.csv' }"
    path = write(tmp_path, scenario=text, own="demand.household_size = 3\nplan.start_year = 2021")
    scenario = resolve(load_scenario(path, {"plan.start_year": 2022}))
    assert (scenario.demand.household_size, scenario.plan.start_year) == (7, 2022)
    assert scenario.origin("demand.household_size") == "specs"


def test_a_rate_converts_the_defaults_money_and_nothing_else(field):
    scenario = Scenario().with_settings(SHILLINGS | {"plan.defaults": "field", LV: 900_000})
    costs = scenario.costs
    assert (costs.lv_price_per_km, costs.mv_price_per_km) == (900_000, 21_000 * 130)
    assert (costs.diesel_price_per_l, costs.grid_loss) == (156, 0.2)
    assert costs.standalone_pv.smaller_systems[0] == (0.02, 9620 * 130)
    assert scenario.benin.standalone_prices == (10_400, 32_500, 78_000)
    panel = scenario.infrastructure_planning.minigrid_pv.panels[0]
    assert (panel.capacity, panel.price) == (0.05, 40 * 130)
    assert scenario.with_settings({"costs.exchange_rate": 100}).costs.diesel_price_per_l == 120
    assert scenario.with_settings({"plan.seed": 1}).costs == costs


@pytest.mark.filterwarnings("ignore::detailnet.errors.DataWarning")
def test_a_price_scales_each_part_of_the_catalogue_from_its_own_set(field):
    catalogue = engineered(SHILLINGS | {"plan.defaults": "field", LV: 17_000 * 130}).catalogue
    assert catalogue.mv_pole_price == pytest.approx(250 * 130 * 21_000 / 7000)
    assert catalogue.lv_pole_price == pytest.approx(60 * 130 * 17_000 / 8500)
    assert catalogue.lv_conductors[0].price_per_m == pytest.approx(1.8 * 130 * 17_000 / 4250)


@pytest.mark.parametrize(
    "plan",
    [
        {"defaults": "field", "detail": "engineered"},
        {"defaults": "paper", "detail": "full"},
        *({"method": name} for name, method in METHODS.items() if method.section),
    ],
    ids=lambda plan: plan.get("method") or plan["detail"],
)
def test_a_plan_in_another_currency_is_the_same_plan(land, plan):
    """A rate that is a power of two rounds nothing, so any difference is money left in dollars."""
    dollars = land.district(plan=plan, minigrid={"min_connections": 0})
    shillings = dollars.with_settings({"costs.currency": "UGX", "costs.exchange_rate": 4096})
    before, after = (detailnet.run(each).settlements for each in (dollars, shillings))
    assert list(after["technology"]) == list(before["technology"])
    for column in before.filter(regex="^(lcoe|investment)"):
        assert list(after[column] / 4096) == pytest.approx(list(before[column]), 1e-6, nan_ok=True)
