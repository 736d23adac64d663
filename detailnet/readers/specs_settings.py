"""Which cell of OnSSET's Specs gives which of our settings, in each of its versions."""

import re
from typing import Any

import numpy as np
import pandas as pd

from detailnet.errors import InputError, warn_data
from detailnet.readers.specs_sheets import Levers, SpecsSheet
from detailnet.readers.tabular.columns import find_column, name_key

Settings = dict[str, Any]
_Where = tuple[tuple[str, ...], *tuple[str, ...]]

YEARS, TARGETS, _PROJECTED = "plan.years", "plan.access_targets", "demand.projected_population"
_CONNECTIONS, _POWER = "plan.max_grid_connections_per_year", "plan.max_grid_kw_per_year"
_DIESEL, END = "costs.diesel_price_per_l", "demand.projection_year"
_TIER_LEVER, _GRID_LEVER = (
    "Target_electricity_consumption_level",
    "Grid_electricity_generation_cost",
)
_TARGET_LEVER = "Electrification_target_5_years"
# Each setting's columns, then the selectors that pick its row where it is in ScenarioParameters.
COLUMNS: dict[str, _Where] = {
    "plan.start_year": (("StartYear",),),
    END: (("EndYear",),),
    "demand.population_total": (("PopStartYear",),),
    "demand.urban_share": (("UrbanRatioStartYear",),),
    "demand.projected_urban_share": (("UrbanRatioEndYear",),),
    "demand.household_size": (("NumPeoplePerHHRural",),),
    "demand.urban_household_size": (("NumPeoplePerHHUrban",),),
    "demand.access_rate": (("ElecActual",),),
    "demand.urban_access_rate": (("Urban_elec_ratio",),),
    "demand.rural_access_rate": (("Rural_elec_ratio",),),
    "demand.tier": (("RuralTargetTierLarge", "RuralTargetTier"), _TIER_LEVER),
    "demand.small_rural_tier": (("RuralTargetTierSmall",), _TIER_LEVER),
    "demand.small_rural_households": (("RuralCutoffSize",), _TIER_LEVER),
    "demand.urban_tier": (("UrbanTargetTier",), _TIER_LEVER),
    "demand.productive": (("ProductiveDemand",), "Productive_uses_demand"),
    "plan.prioritise": (("PrioritizationAlgorithm",), "Prioritization_algorithm"),
    "plan.intensification_km": (("AutoIntensificationKM",), "Prioritization_algorithm"),
    _DIESEL: (("DieselPrice", "DieselPriceLow", "DieselPriceHigh"), "Diesel_price"),
    "costs.pv_price_factor": (("PV_Cost_adjust",), "PV_cost_adjust"),
    "costs.grid_energy_price_per_kwh": (
        ("GridGenerationCost", "GridPrice", "GridCostLow", "GridCostHigh"),
        _GRID_LEVER,
    ),
    "costs.grid_capacity_price_per_kw": (("GridCapacityInvestmentCost",),),
    "costs.grid_loss": (("GridLosses",),),
    "costs.grid_average_to_peak": (("BaseToPeak",),),
    "costs.chain_surcharge": (("ExistingGridCostRatio",),),
    "costs.discount_rate": (("DiscountRate",),),
    "costs.lv_price_per_km": (("LVCost",), "Distribution_costs"),
    "costs.mv_price_per_km": (("MVCost",), "Distribution_costs"),
    "routing.max_extension_km": (("MaxGridExtensionDist",),),
}
# The yearly limits, in thousands of connections and in MW.
LIMITS: dict[str, _Where] = {
    _CONNECTIONS: (
        ("GridConnectionsLimitThousands",),
        *("Grid_connection_cap", _TARGET_LEVER, _GRID_LEVER),
    ),
    _POWER: (("NewGridGenerationCapacityAnnualLimitMW",), _GRID_LEVER),
}
_NO_LIMIT = 9999
_TIERS = ("demand.tier", "demand.small_rural_tier", "demand.urban_tier")
_CUSTOM_TIER = 6
_ALGORITHMS = {5: "investment", 2: "intensification", 4: "intensification-only"}
LAST_STEP_YEARS = 5
# The Platform's SpecsData repeats the figures from which its ScenarioParameters were filled in.
_DRAFTS = {_DIESEL: ("Diesel_Cost",), "demand.urban_tier": ("UrbanTierLow", "UrbanTierHigh")}


def find_year_column(table: pd.DataFrame) -> str | None:
    column = find_column(table, "Year", "column_1", "Unnamed: 0")
    years = pd.to_numeric(table[column], errors="coerce") if column else pd.Series([np.nan])
    return column if years.between(1950, 2200).all() else None


class Workbook:
    """Finds each figure in ScenarioParameters, else in SpecsData, else in SpecsDataCalib."""

    def __init__(self, data: list[SpecsSheet], levers: Levers | None) -> None:
        self.data, self.levers, self.name = data, levers, data[0].path.name
        self.year_column = find_year_column(data[0].table)

    def settings(self) -> Settings:
        found: Settings = {name: self._number(name, *where) for name, where in COLUMNS.items()}
        found[_PROJECTED] = self._projected_population()
        found = {name: value for name, value in found.items() if value is not None}
        found |= self._dated_columns()
        found |= self._yearly_rows(found) if self.year_column else self._first_step(found)
        self._read_codes(found)
        for name, drafts in _DRAFTS.items():
            for sheet in self.data if name in found else ():
                sheet.set_aside("ScenarioParameters wins", *drafts)
        choice = self.levers and self.levers.choice
        is_2026 = self.year_column or "demand.small_rural_tier" in found
        if is_2026 or (choice and choice.find("Grid_connection_cap")):
            found["demand.productive_per"] = "settlement"
        if is_2026 and "custom" in map(found.get, _TIERS):
            found["demand.custom_per"] = "household"
        return found

    def _number(self, setting: str, aliases: tuple[str, ...], *selectors: str) -> float | None:
        value = self.levers.number(setting, aliases, *selectors) if self.levers else None
        if value is None:
            return self._from_data(setting, aliases)
        for sheet in self.data:
            sheet.set_aside("ScenarioParameters wins", *aliases)
        return value

    def _from_data(self, setting: str, aliases: tuple[str, ...]) -> float | None:
        sheets = [sheet for sheet in self.data if sheet.find(*aliases)]
        if not sheets:
            return None
        column = str(sheets[0].find(*aliases))
        value, cells = sheets[0].number(setting, column), sheets[0].numbers(column, setting)
        if len(set(cells[~np.isnan(cells)])) > 1:
            warn_data(f"{self.name}: {column} differs by year; the first, {value:g}, holds for all")
        others = [name for name in map(sheets[0].find, aliases) if name not in (None, column)]
        if others and setting != _PROJECTED:
            warn_data(
                f"{self.name} has {column} and {others[0]}; the first holds unless {setting} is set"
            )
        sheets[0].set_aside(f"{column} holds", *aliases)
        for copy in sheets[1:]:
            if (other := copy.number(setting, *aliases)) != value:
                warn_data(
                    f"{self.name}: {column} is {value:g} in SpecsData, which holds, but {other:g} "
                    "in SpecsDataCalib"
                )
            copy.reject(str(copy.find(*aliases)), "SpecsData holds")
            copy.set_aside("SpecsData holds", *aliases)
        return value

    def _projected_population(self) -> float | None:
        """In ScenarioParameters, PopEndYear is the population, or 0 for the low and 1 the high."""
        names: tuple[str, ...] = ("PopEndYear", "PopEndYearLow", "PopEndYearHigh")
        lever = self.levers and self.levers.number(_PROJECTED, names[:1], "Population_Growth")
        if lever and lever > 1:
            for sheet in self.data:
                sheet.set_aside("ScenarioParameters wins", *names)
            return lever
        if lever is not None:
            names = (names[2 if lever else 1], *names)
        if self.year_column and (column := self.data[0].find(*names)):
            cells = self.data[0].numbers(column, _PROJECTED)
            for sheet in self.data:
                sheet.set_aside(f"{column} holds", *names)
            return float(pd.Series(cells).ffill().iloc[-1])
        return self._from_data(_PROJECTED, names)

    def _dated_columns(self) -> Settings:
        """Older workbooks put the years in the names: Pop2015, UrbanRatio2030."""
        country = self.data[0]
        matches = (re.fullmatch(r"pop(\d{4})", name_key(name)) for name in country.use.columns)
        years = sorted(int(match[1]) for match in matches if match)
        if len(years) < 2:
            return {}
        start, end = years[0], years[-1]
        columns = {
            "demand.population_total": f"Pop{start}",
            "demand.urban_share": f"UrbanRatio{start}",
            _PROJECTED: f"Pop{end}",
            "demand.projected_urban_share": f"UrbanRatio{end}",
        }
        found = {name: country.number(name, column) for name, column in columns.items()}
        stated = {name: value for name, value in found.items() if value is not None}
        return {"plan.start_year": start, END: end, **stated}

    def _first_step(self, found: Settings) -> Settings:
        """The target and limits of a workbook of two steps, of which the second has no limit."""
        steps: Settings = {}
        for name, where in LIMITS.items():
            if (limit := self._number(name, *where)) is not None and limit < _NO_LIMIT:
                steps[name] = [1000 * limit]
        first = self._number(TARGETS, ("5YearTarget", "MidYearTarget"), _TARGET_LEVER)
        last = self._number(
            TARGETS, ("10YearTarget", "EndYearTarget"), "Electrification_target_10_years"
        )
        middle = self._number(YEARS, ("Intermediate_year", "MidYear"))
        start, end = found.get("plan.start_year"), found.get(END)
        if last not in (None, 1) and end:
            steps[YEARS], steps[TARGETS] = (end,), [last]
            middle = middle or (None if first is None else end - LAST_STEP_YEARS)
        if middle and start and end and start < middle < end:
            if first is None:
                rates = [found.get("demand.access_rate", 0), last or 1]
                first = float(np.interp(middle, [start, end], rates))
                warn_data(
                    f"{self.name} has no target for {middle:g}, so {first:.1%} was taken, on a "
                    "straight line to the last year; plan.access_targets sets another"
                )
            return steps | {YEARS: (middle, end), TARGETS: [first, *steps.get(TARGETS, ())]}
        return steps if first is None or TARGETS in steps else steps | {TARGETS: [first]}

    def _yearly_rows(self, found: Settings) -> Settings:
        """The steps of a SpecsData with a row for each, with the limits holding in all."""
        sheet = self.data[0]
        years = sheet.numbers(str(self.year_column), YEARS)
        start = found.get("plan.start_year", years[0] if len(years) > 1 else 0)
        rows = [row for row in np.argsort(years) if years[row] > start]
        if not rows:
            raise InputError(f"{sheet.path}: no Year of SpecsData is after StartYear {start:g}")
        steps: Settings = {YEARS: tuple(years[rows].tolist()), END: found.get(END, years.max())}
        steps |= {"plan.start_year": start} if start else {}
        if column := sheet.find("ElecTarget", "ElectrificationTarget", "AccessTarget"):
            steps[TARGETS] = sheet.numbers(column, TARGETS)[rows].tolist()
            if np.isnan(steps[TARGETS]).any():
                raise InputError(f"{sheet.path}: {column} is empty for a year; give each a target")
        for name, (aliases, *selectors) in LIMITS.items():
            lever = self.levers and self.levers.number(name, aliases, *selectors)
            limits = np.full(len(years), np.nan if lever is None else lever)
            if lever is None and (column := sheet.find(*aliases)):
                limits = pd.Series(sheet.numbers(column, name)).ffill().bfill().to_numpy()
            sheet.set_aside("ScenarioParameters wins", *aliases)
            if (limits[rows] < _NO_LIMIT).any():
                steps[name] = (1000 * limits[rows]).tolist()
        for copy in self.data[1:]:
            copy.set_aside("SpecsData holds", *sheet.use.columns)
        return steps

    def _read_codes(self, found: Settings) -> None:
        """Turn OnSSET's numbers for tiers, switches and algorithms into our values."""
        for name in found.keys() & set(_TIERS):
            if found[name] in range(1, _CUSTOM_TIER + 1):
                found[name] = "custom" if found[name] == _CUSTOM_TIER else round(found[name])
        for name in _TIERS:
            if isinstance(found.get(name), float):
                self._reject(found, name, "is no tier from 1 to 6")
        if found.get(_DIESEL) == 0:
            self._reject(found, _DIESEL, "is no price")
        if "demand.productive" in found:
            found["demand.productive"] = bool(found["demand.productive"])
        algorithm = found.pop("plan.prioritise", None)
        if algorithm is not None and algorithm not in _ALGORITHMS:
            warn_data(
                f"prioritisation algorithm {algorithm:g} is not offered; 5 is used in its place"
            )
        if algorithm in _ALGORITHMS:
            found["plan.prioritise"] = _ALGORITHMS[algorithm]
        if found.get("plan.intensification_km") and algorithm not in (2, 4):
            found["plan.prioritise"] = "intensification"  # as the Platform does under 5

    def _reject(self, found: Settings, setting: str, why: str) -> None:
        value = found.pop(setting)
        for sheet in [*self.data, *([self.levers.levels] if self.levers else [])]:
            for name, column in sheet.use.columns.items():
                if column.used_as == setting:
                    sheet.reject(name, f"{value:g} {why}")
                    warn_data(
                        f"{self.name}: {name} was not used, as {value:g} {why}; set {setting}"
                    )
