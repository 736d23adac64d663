"""OnSSET's Specs workbook, as settings: 1.1a6's, older ones, the Platform's and that of 2026."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from detailnet.errors import InputError, first_few, warn_data
from detailnet.readers.column_use import ColumnUse
from detailnet.readers.files import file_format
from detailnet.readers.specs_settings import (
    COLUMNS,
    END,
    LAST_STEP_YEARS,
    LIMITS,
    TARGETS,
    YEARS,
    Settings,
    Workbook,
    find_year_column,
)
from detailnet.readers.specs_sheets import Levers, SpecsSheet
from detailnet.readers.tables import read_table, sheet_names
from detailnet.readers.tabular.columns import find_column, labels, name_key

_STARTING_GUESSES = (
    *("MinNightLights", "MaxGridDist", "MaxRoadDist", "DistToTrans"),
    *("PopCutOffRoundOne", "PopCutOffRoundTwo", "UrbanCutOff"),
)
_LABELS = ("Country", "CountryCode", "Scenario", "Code", "Name", "column_1", "Unnamed: 0")
_CALIBRATED = (
    *("UrbanRatioModelled", "ElecModelled"),
    *("urban_elec_ratio_modelled", "rural_elec_ratio_modelled"),
)


def read_specs(path: Path, scenario: int | str | None = None) -> Settings:
    """The settings that a Specs workbook states, by dotted name.

    It has either the sheets SpecsData (or SpecsDataCalib), ScenarioInfo and ScenarioParameters, or
    one sheet with a row for each country. `scenario` picks a row of ScenarioInfo, or a country;
    else the first. `in_steps` fits the targets and limits to a plan's years.
    """
    return read_specs_and_cells(path, scenario)[0]


def read_specs_and_cells(
    path: Path, scenario: int | str | None = None
) -> tuple[Settings, list[ColumnUse]]:
    """`read_specs`, and what became of the filled cells of each sheet."""
    is_workbook = file_format(path, path) == "workbook"
    titles = {name_key(name): name for name in sheet_names(path)} if is_workbook else {}
    expected = [alias for aliases, *_ in COLUMNS.values() for alias in aliases]

    def sheet(
        key: str, picked_by: str | None = None, wanted: int | str | None = None
    ) -> SpecsSheet:
        table = read_table(path, sheet=titles.get(key), expect=[*expected, "Scenario", "Year"])
        if table.empty:
            raise InputError(f"{path} has a sheet with column names but no values")
        if picked_by:
            table = table[_rows_of(table, picked_by, wanted, path)]
        return SpecsSheet(table, path, titles.get(key))

    levers = None
    if "scenarioinfo" in titles and "scenarioparameters" in titles:
        levers = Levers(sheet("scenarioinfo", "Scenario", scenario), sheet("scenarioparameters"))
    keys: list[str] = [key for key in ("specsdata", "specsdatacalib") if key in titles]
    if levers and not keys:
        raise InputError(f"{path} has no sheet SpecsData or SpecsDataCalib; add the country's data")
    data = [sheet(key, "Country", None if levers else scenario) for key in keys or [""]]

    settings = Workbook(data, levers).settings()
    if not settings:
        raise InputError(
            f"{path} has none of the columns of OnSSET's Specs, such as PopStartYear or GridLosses"
        )
    sheets = [*data, *([levers.choice, levers.levels] if levers else [])]
    _warn_of_unused(sheets, path)
    read = ("specsdata", "specsdatacalib", "scenarioinfo", "scenarioparameters")
    others = [title for key, title in titles.items() if key not in read] if keys else []
    unread = [ColumnUse("specs", f"{path.name} (sheet {title})") for title in others]
    return settings, [*(each.use for each in sheets), *unread]


def in_steps(specs: Settings, start_year: int, years: Sequence[int] | None) -> Settings:
    """Specs' settings with its steps, or with its targets and limits fitted to stated `years`."""
    specs = dict(specs)
    if YEARS in specs and years is not None:
        own, first = specs.pop(YEARS), specs.get("demand.access_rate", 0)
        targets = [*specs.get(TARGETS, ()), *[1] * len(own)][: len(own)]
        specs[TARGETS] = np.interp(years, [start_year, *own], [first, *targets]).tolist()
        steps = np.searchsorted(own, years)
        for name in specs.keys() & LIMITS.keys():
            specs[name] = [specs[name][step] for step in steps if step < len(specs[name])]
    elif YEARS not in specs:
        if years is None and END in specs:
            middle = specs[END] - LAST_STEP_YEARS
            is_stepped = middle > start_year and TARGETS in specs
            years = specs[YEARS] = (middle, specs[END]) if is_stepped else (specs[END],)
        if years is None or len(years) == 1:  # the last step's target is everyone
            specs.pop(TARGETS, None)
    return specs


def _rows_of(table: pd.DataFrame, key: str, wanted: int | str | None, path: Path) -> np.ndarray:
    """The row of a scenario or country, or all of a country's where there is one for each year."""
    column = find_column(table, key) or (
        None if find_year_column(table) else find_column(table, "column_1")
    )
    names = labels(table[column]).ffill().fillna("") if column else pd.Series(range(len(table)))
    names = names.astype(str)
    if not column and find_year_column(table):
        return np.ones(len(table), dtype=bool)
    found = (
        names.str.casefold() == str(names.iloc[0] if wanted is None else wanted).casefold()
    ).to_numpy()
    if not found.any():
        raise InputError(
            f"inputs.specs_scenario is {wanted!r}, but {path} has only {first_few(names, 20)}"
        )
    if key == "Country" and wanted is None and not found.all():
        warn_data(
            f"{path.name} has several countries ({first_few(names.unique())}); the first holds "
            "unless inputs.specs_scenario names another"
        )
    return found if find_year_column(table) else found & (np.cumsum(found) == 1)


def _warn_of_unused(sheets: list[SpecsSheet], path: Path) -> None:
    """Every cell of Specs is meant to count, so any other that is left over draws a warning."""
    guesses = {name: None for sheet in sheets for name in _STARTING_GUESSES if sheet.find(name)}
    if guesses:
        warn_data(f"{path.name}: {', '.join(guesses)} are not used, as calibration finds its own")
    unused = {}
    for sheet in sheets:
        sheet.set_aside("calibration finds its own", *_STARTING_GUESSES)
        sheet.set_aside("a label", *_LABELS)
        sheet.set_aside("a result of OnSSET's calibration", *_CALIBRATED)
        for name, column in sheet.use.columns.items():
            if not (column.used_as or column.note):
                unused[name] = f"{name} = {column.value}"
    if unused:
        warn_data(
            f"{path.name}: these cells have no counterpart here and were not used: "
            f"{'; '.join(unused.values())}. State them as settings, or empty them"
        )
