from detailnet import Scenario
from detailnet.planning.prepare.resolve import resolve
from detailnet.report.assumptions import all_settings, main_assumptions, stated_settings
from detailnet.scenario.field import FIELD


def test_each_assumption_says_where_it_comes_from(tmp_path):
    (own := tmp_path / "firm.toml").write_text("plan.defaults = 'field'\ndemand.household_size = 4")
    scenario = Scenario(
        inputs={"buildings": "a.csv"}, plan={"defaults": own}, costs={"discount_rate": 0.1}
    )
    main = dict(main_assumptions(resolve(scenario)).rows)
    assert main["Defaults"] == "firm.toml, and the rest from the field"
    assert main["Discount rate"] == "10% (stated)"
    assert main["People in a household"] == "4 (your defaults)"
    assert main["Population growth"].endswith("(field default)")

    origins = {row[0]: row[-1] for row in all_settings(resolve(scenario)).rows}
    assert origins["demand.population_growth"].endswith(FIELD["demand.population_growth"].source)
    assert origins["plan.detail"] == "from other settings"
    assert origins["clustering.radius_m"] == "paper default"
    stated = [row[0] for row in stated_settings(scenario).rows]
    assert stated == ["plan.defaults", "demand.household_size", "costs.discount_rate"]


def test_another_methods_assumptions_are_its_own():
    scenario = Scenario(inputs={"buildings": "a.csv"}, plan={"method": "benin"})
    main = dict(main_assumptions(resolve(scenario)).rows)
    assert main["MV line"] == "USD 14,000 per km (the method's default)"
