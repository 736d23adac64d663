import pandas as pd
import pytest

from detailnet import DataWarning, InputError, Scenario
from detailnet.planning.check import check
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


@pytest.fixture
def book(tmp_path):
    def book(settings=(), **sheets):
        with pd.ExcelWriter(tmp_path / "book.xlsx") as writer:
            for name, table in sheets.items():
                pd.DataFrame(table).to_excel(writer, sheet_name=name, index=False)
        stated = {"inputs.specs": tmp_path / "book.xlsx", **dict(settings)}
        return with_specs(Scenario().with_settings(stated))

    return book


COUNTRY = {"Country": ["A"], "StartYear": 2020, "EndYear": 2030, "PopStartYear": 10_000}


def test_the_platforms_levers(book):
    info = {"Scenario": [0], "Grid_connection_cap": 1, "Prioritization_algorithm": 1}
    levels = {"5YearTarget": 0.6, "GridConnectionsLimitThousands": [9999, 0.02], "DieselPrice": 0.7}
    levels |= {"PrioritizationAlgorithm": 5, "AutoIntensificationKM": [0, 2]}
    scenario = book(ScenarioInfo=info, ScenarioParameters=levels, SpecsData=COUNTRY)
    plan = scenario.plan
    assert (plan.years, plan.access_targets) == ((2025, 2030), (0.6,))
    assert (plan.max_grid_connections_per_year, plan.intensification_km) == ((20,), 2)
    assert (plan.prioritise, scenario.costs.diesel_price_per_l) == ("intensification", 0.7)
    assert scenario.demand.productive_per == "settlement"


@pytest.mark.parametrize(("lever", "people"), [(0, 13_000), (1, 14_000), (15_000, 15_000)])
def test_the_calibrated_sheet_alone_and_a_switch_for_the_population(book, lever, people):
    scenario = book(
        ScenarioInfo={"Scenario": [0], "Population_Growth": 0},
        ScenarioParameters={"PopEndYear": [lever], "RuralTargetTier": 2},
        SpecsDataCalib=COUNTRY | {"PopEndYearLow": 13_000, "PopEndYearHigh": 14_000},
    )
    assert scenario.demand.projected_population == people


@pytest.mark.parametrize(
    ("stated", "years", "targets", "caps"),
    [
        ({}, (2030, 2035, 2040), (0.5, 0.7, 0.9), (1000, 2000, 3000)),
        ({"plan.years": [2032, 2040]}, (2032, 2040), (0.58, 0.9), (2000, 3000)),
    ],
)
def test_a_row_for_each_year(book, stated, years, targets, caps):
    data = {"Year": [2030, 2035, 2040], "ElecTarget": [0.5, 0.7, 0.9]}
    data |= {"StartYear": [2025, None, None], "GridConnectionsLimitThousands": [1, 2, 3]}
    levels = {"RuralTargetTierLarge": [6], "RuralTargetTierSmall": 1, "RuralCutoffSize": 80}
    levels |= {"NewGridGenerationCapacityAnnualLimitMW": 2, "MaxIntensificationCost": 1500}
    with pytest.warns(DataWarning, match="were not used: maxintensificationcost = 1500"):
        scenario = book(
            stated, ScenarioInfo={"Scenario": [0]}, ScenarioParameters=levels, SpecsData=data
        )
    plan, demand = scenario.plan, scenario.demand
    assert (plan.years, plan.max_grid_connections_per_year) == (years, caps)
    assert plan.access_targets == pytest.approx(targets)
    assert plan.max_grid_kw_per_year == (2000,) * len(years)
    assert (demand.tier, demand.small_rural_tier, demand.small_rural_households) == (
        "custom",
        1,
        80,
    )
    assert (demand.custom_per, demand.productive_per) == ("household", "settlement")


def test_a_cell_that_loses_to_the_scenario_is_named(workbook):
    towns = pd.DataFrame({"lon": [32.3], "lat": 2.8, "Pop": 900, "area_km2": 0.3})
    inputs = {"settlements": towns, "specs": workbook, "ghi": 2000}
    findings = check({"inputs": inputs, "costs.grid_loss": 0.2, "demand.tier": 2})
    assert "gridlosses = 0.1 (costs.grid_loss = 0.2 wins)" in findings.warnings[-1]
    assert "urbantargettier = 4 (" in findings.warnings[-1]
    assert "ruraltargettier" not in findings.warnings[-1]


@pytest.mark.parametrize(
    ("name", "told", "expected"),
    [
        (
            "sl-2-specs_calibrated",
            0,
            {"costs.diesel_price_per_l": 1.08, "plan.access_targets": [0.615]}
            | {"plan.intensification_km": 2, "plan.prioritise": "intensification"},
        ),
        ("cd-2-specs", 1, {"plan.years": (2025, 2030), "demand.tier": "custom"}),
        (
            "Benin-specs",
            3,  # its tiers are factors such as 1.04, and its diesel price is 0
            {"costs.mv_price_per_km": 14539.46192, "costs.grid_loss": 0.146395887}
            | {"demand.tier": None, "costs.diesel_price_per_l": None},
        ),
    ],
)
def test_real_workbooks(shared, recwarn, name, told, expected):
    specs = read_specs(shared / f"data/onsset-specs/{name}.xlsx")
    assert {setting: specs.get(setting) for setting in expected} == expected
    assert sum(each.category is DataWarning for each in recwarn) == told
