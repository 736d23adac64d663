import pandas as pd
import pytest

from detailnet import DataWarning, InputError, Scenario
from detailnet.planning.prepare.resolve import with_specs
from detailnet.readers.specs import read_specs


@pytest.fixture
def workbook(tmp_path):
    info = {
        "Scenario": [0, 1, 2],
        "Population_Growth": [0, 1, 0],
        "Target_electricity_consumption_level": [0, 1, 5],
        "Electrification_target_5_years": 0,
        "Prioritization_algorithm": [0, 1, 0],
    }
    levels = {
        "PopEndYear": [0, 1],
        "UrbanTargetTier": [4, 6],
        "RuralTargetTier": [2, 6],
        "5YearTarget": [0.7, None],
        "GridConnectionsLimitThousands": [2.5, None],
        "PrioritizationAlgorithm": [5, 2],
        "AutoIntensificationKM": [0, 2],
    }
    data = {"Country": ["A"], "StartYear": 2020, "EndYEar": 2030, "PopStartYear": 900}
    data |= {"PopEndYearLow": 1000, "PopEndYearHigh": 1200, "GridLosses": 0.1}
    with pd.ExcelWriter(tmp_path / "specs.xlsx") as book:
        for name, table in {
            "ScenarioInfo": info,
            "ScenarioParameters": levels,
            "SpecsData": data,
        }.items():
            pd.DataFrame(table).to_excel(book, sheet_name=name, index=False)
    return tmp_path / "specs.xlsx"


def test_the_first_scenario_is_the_default(workbook):
    specs = read_specs(workbook)
    assert (specs["demand.tier"], specs["demand.urban_tier"]) == (2, 4)
    assert specs["demand.projected_population"] == 1000
    assert specs["plan.max_grid_connections_per_year"] == [2500]


def test_another_scenario_can_be_picked(workbook):
    specs = read_specs(workbook, 1)
    assert (specs["demand.tier"], specs["demand.projected_population"]) == ("custom", 1200)
    assert (specs["plan.prioritise"], specs["plan.intensification_km"]) == ("intensification", 2)


@pytest.mark.parametrize(("scenario", "message"), [(7, "only 0, 1, 2"), (2, "count from 0")])
def test_a_scenario_or_level_that_is_not_there(workbook, scenario, message):
    with pytest.raises(InputError, match=message):
        read_specs(workbook, scenario)


def test_the_scenario_file_wins(workbook):
    stated = {"inputs.specs": workbook, "demand.tier": 5, "demand.population_growth": 0.01}
    scenario = with_specs(Scenario().with_settings(stated))
    demand, plan = scenario.demand, scenario.plan
    assert (demand.tier, demand.urban_tier, demand.projected_population) == (5, None, None)
    assert (plan.years, plan.access_targets, scenario.costs.grid_loss) == (
        (2025, 2030),
        (0.7,),
        0.1,
    )


def test_one_sheet_with_years_in_its_names(tmp_path):
    table = {"Country": ["A", "B"], "Pop2015": [10, 20], "UrbanRatio2015": 0.2, "Pop2030": [15, 30]}
    table |= {"UrbanRatio2030": 0.3, "GridPrice": 0.06, "DieselPriceLow": 0.9, "MaxRoadDist": 1}
    pd.DataFrame(table).to_excel(tmp_path / "specs.xlsx", index=False)
    with pytest.warns(DataWarning, match="MaxRoadDist"):
        specs = read_specs(tmp_path / "specs.xlsx", "b")
    assert specs == {
        "plan.start_year": 2015,
        "demand.projection_year": 2030,
        "demand.population_total": 20,
        "demand.urban_share": 0.2,
        "demand.projected_population": 30,
        "demand.projected_urban_share": 0.3,
        "costs.diesel_price_per_l": 0.9,
        "costs.grid_energy_price_per_kwh": 0.06,
    }
