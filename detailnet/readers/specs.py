"""OnSSET's Specs workbook, as settings."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from detailnet.errors import InputError, first_few, warn_data
from detailnet.readers.files import file_format
from detailnet.readers.tables import read_table, sheet_names
from detailnet.readers.tabular.columns import find_column, name_key, numbers

_DIRECT = {
    "plan.start_year": ("StartYear",),
    "demand.projection_year": ("EndYear",),
    "demand.population_total": ("PopStartYear",),
    "demand.urban_share": ("UrbanRatioStartYear",),
    "demand.projected_population": ("PopEndYear", "PopEndYearLow", "PopEndYearHigh"),
    "demand.projected_urban_share": ("UrbanRatioEndYear",),
    "demand.household_size": ("NumPeoplePerHHRural",),
    "demand.urban_household_size": ("NumPeoplePerHHUrban",),
    "demand.access_rate": ("ElecActual",),
    "demand.urban_access_rate": ("Urban_elec_ratio",),
    "demand.rural_access_rate": ("Rural_elec_ratio",),
    "costs.diesel_price_per_l": ("DieselPrice", "DieselPriceLow", "DieselPriceHigh"),
    "costs.grid_energy_price_per_kwh": ("GridPrice",),
    "costs.grid_capacity_price_per_kw": ("GridCapacityInvestmentCost",),
    "costs.grid_loss": ("GridLosses",),
    "costs.grid_average_to_peak": ("BaseToPeak",),
    "costs.chain_surcharge": ("ExistingGridCostRatio",),
    "costs.discount_rate": ("DiscountRate",),
    "routing.max_extension_km": ("MaxGridExtensionDist",),
}
_STARTING_GUESSES = (
    "MinNightLights",
    "MaxGridDist",
    "MaxRoadDist",
    "PopCutOffRoundOne",
    "PopCutOffRoundTwo",
    "UrbanCutOff",
)
_ALGORITHMS = {5: "investment", 2: "intensification", 4: "intensification-only"}
_CUSTOM_TIER = 6


def read_specs(path: Path, scenario: int | str | None = None) -> dict[str, Any]:
    """The settings that a Specs workbook states, by dotted name.

    It has either the sheets SpecsData, ScenarioInfo and ScenarioParameters, or one sheet with a
    row for each country. `scenario` picks a row of ScenarioInfo, or a country; else the first.
    """
    is_workbook = file_format(path, path) == "xlsx"
    sheets = {name_key(name): name for name in sheet_names(path)} if is_workbook else {}
    expected = [alias for aliases in _DIRECT.values() for alias in aliases]
    data = read_table(path, sheet=sheets.get("specsdata"), expect=expected)
    has_scenarios = "scenarioinfo" in sheets and "scenarioparameters" in sheets
    country = _Row(_pick(data, "Country", None if has_scenarios else scenario, path), path)

    settings: dict[str, Any] = {name: country.number(*aliases) for name, aliases in _DIRECT.items()}
    settings |= _dated_columns(country)
    if (megawatts := country.number("NewGridGenerationCapacityAnnualLimitMW")) is not None:
        settings["plan.max_grid_kw_per_year"] = [1000 * megawatts]
    if has_scenarios:
        info = read_table(path, sheet=sheets["scenarioinfo"], expect=["Scenario"])
        levels = read_table(path, sheet=sheets["scenarioparameters"], expect=["PopEndYear"])
        choice = _Row(_pick(info, "Scenario", scenario, path), path)
        settings |= _scenario_settings(choice, levels, country)
    elif country.number("DieselPriceLow") and country.number("DieselPriceHigh"):
        warn_data(f"{path.name} has two diesel prices; the low one holds unless you set another")
    if unused := [name for name in _STARTING_GUESSES if country.number(name) is not None]:
        warn_data(f"{path.name}: {', '.join(unused)} are not used, as calibration finds its own")

    stated = {name: value for name, value in settings.items() if value is not None}
    if not stated:
        raise InputError(
            f"{path} has none of the columns of OnSSET's Specs, such as PopStartYear or GridLosses"
        )
    return stated


class _Row:
    def __init__(self, table: pd.DataFrame, path: Path) -> None:
        self.table, self.path = table, path

    def number(self, *aliases: str) -> float | None:
        """The value under the first of these names that has one."""
        for alias in aliases:
            if column := find_column(self.table, alias):
                value = float(numbers(self.table, column, self.path)[0])
                if not pd.isna(value):
                    return value
        return None


def _pick(table: pd.DataFrame, key: str, wanted: int | str | None, path: Path) -> pd.DataFrame:
    if table.empty:
        raise InputError(f"{path} has a sheet with column names but no values")
    if wanted is None:
        return table.iloc[:1]
    column = find_column(table, key, "column_1")
    names = [str(name) for name in (table[column] if column else range(len(table)))]
    found = [row for row, name in enumerate(names) if name.casefold() == str(wanted).casefold()]
    if not found:
        raise InputError(
            f"inputs.specs_scenario is {wanted!r}, but {path} has only {first_few(names, 20)}"
        )
    return table.iloc[found[:1]]


def _dated_columns(country: _Row) -> dict[str, Any]:
    """Older workbooks put the years in the names: Pop2015, UrbanRatio2030."""
    matches = (re.fullmatch(r"pop(\d{4})", name_key(name)) for name in country.table.columns)
    years = sorted(int(match[1]) for match in matches if match)
    if len(years) < 2:
        return {}
    start, end = years[0], years[-1]
    return {
        "plan.start_year": start,
        "demand.projection_year": end,
        "demand.population_total": country.number(f"Pop{start}"),
        "demand.urban_share": country.number(f"UrbanRatio{start}"),
        "demand.projected_population": country.number(f"Pop{end}"),
        "demand.projected_urban_share": country.number(f"UrbanRatio{end}"),
    }


def _scenario_settings(choice: _Row, levels: pd.DataFrame, country: _Row) -> dict[str, Any]:
    """Each value of ScenarioInfo is a row, from 0, of ScenarioParameters."""

    def level(selector: str, column: str) -> float | None:
        row = choice.number(selector)
        if row is None or not find_column(levels, column):
            return None
        exists = row.is_integer() and 0 <= row < len(levels)
        value = _Row(levels.iloc[[int(row)]], choice.path).number(column) if exists else None
        if value is None:
            raise InputError(
                f"{choice.path}: {selector} is {row:g} in ScenarioInfo, but ScenarioParameters has "
                f"no {column} in that row (its rows count from 0)"
            )
        return value

    def tier(column: str) -> float | str | None:
        number = level("Target_electricity_consumption_level", column)
        return "custom" if number == _CUSTOM_TIER else number and round(number)

    growth = level("Population_Growth", "PopEndYear")
    target = level("Electrification_target_5_years", "5YearTarget")
    thousands = level("Electrification_target_5_years", "GridConnectionsLimitThousands")
    productive = level("Productive_uses_demand", "ProductiveDemand")
    algorithm = level("Prioritization_algorithm", "PrioritizationAlgorithm")
    if algorithm is not None and algorithm not in _ALGORITHMS:
        warn_data(f"prioritisation algorithm {algorithm:g} is not offered; 5 is used in its place")
    settings = {
        "demand.projected_population": None
        if growth is None
        else country.number("PopEndYearHigh" if growth else "PopEndYearLow"),
        "demand.tier": tier("RuralTargetTier"),
        "demand.urban_tier": tier("UrbanTargetTier"),
        "demand.productive": None if productive is None else bool(productive),
        "plan.access_targets": None if target is None else [target],
        "plan.max_grid_connections_per_year": None if thousands is None else [1000 * thousands],
        "plan.prioritise": _ALGORITHMS.get(int(algorithm or 0)),
        "plan.intensification_km": level("Prioritization_algorithm", "AutoIntensificationKM"),
        "costs.grid_energy_price_per_kwh": level(
            "Grid_electricity_generation_cost", "GridGenerationCost"
        ),
        "costs.pv_price_factor": level("PV_cost_adjust", "PV_Cost_adjust"),
        "costs.diesel_price_per_l": level("Diesel_price", "DieselPrice"),
    }
    return {name: value for name, value in settings.items() if value is not None}
