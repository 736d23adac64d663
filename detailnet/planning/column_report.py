"""Which columns and cells of its inputs a plan used, and where one beat a setting or lost to it."""

from collections.abc import Iterable, Iterator, Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from detailnet.core.arrays import Bools, Floats
from detailnet.core.variables import Aliases, Variables
from detailnet.errors import first_few, warn_data
from detailnet.methods.aliases import INFRASTRUCTURE_PLANNING, NETWORK_PLANNER
from detailnet.readers import ranges
from detailnet.readers.column_use import ColumnUse, InputColumn
from detailnet.readers.settlement_columns import BENIN_FACTS, FACTS, PLAIN_FACTS, KnownColumn
from detailnet.readers.unused_columns import warn_of_unused
from detailnet.scenario.declarations import Setting, settings_of, value_of
from detailnet.scenario.model import Scenario
from detailnet.scenario.section import Money, Usual
from detailnet.technologies import METHODS

if TYPE_CHECKING:
    from detailnet.planning.prepare.case import Case

_ALIASES = {"network-planner": NETWORK_PLANNER, "infrastructure-planning": INFRASTRUCTURE_PLANNING}
# A column on the left leaves nothing for the settings on the right to do in its rows.
_ALSO_REPLACES = {
    "tier": ("demand.household_kwh",),
    "household_kwh": ("demand.tier",),
    "demand_kwh": ("demand.tier", "demand.household_kwh"),
    "people_per_household": ("demand.household_size",),
    "final_population": ("demand.population_growth", "demand.projected_population"),
    "population_growth": ("demand.projected_population",),
    "access_at_start": ("demand.access_rate",),
}
_TIER_OF_FACT = {"custom_kwh_per_person": "custom", "wealth": "wealth"}
_OF_A_CENSUS = ("position", "population", "name")
_SAME_SIZE = 0.05
_USERS_OWN = ("stated", "file", "specs")


@dataclass(frozen=True)
class InputColumns:
    """What the readers recorded of each table, and the settings that Specs states."""

    uses: tuple[ColumnUse, ...] = ()
    specs: Mapping[str, Any] = field(default_factory=dict)


def report_columns(case: "Case", glossary: pd.DataFrame | None = None) -> list[dict[str, Any]]:
    """List each input's columns as `summary.json` has them, and warn of what deserves it.

    `glossary` has the variables that pricing took, which a settlement table's columns may replace.
    """
    columns, scenario, table = case.columns, case.scenario, case.settlements.table
    # The readers' records serve every plan of a comparison.
    uses = deepcopy((*columns.uses, *(case.sun.columns if case.sun else ())))
    variables = [] if glossary is None or glossary.empty else list(glossary["variable"])
    for use in uses:
        if use.input == "settlements":
            _settle_settlements(use, scenario, table, variables)
        elif use.input == "census":
            for column in use.columns.values():
                column.used_as = column.used_as if column.used_as in _OF_A_CENSUS else None
        elif use.input == "buildings":
            _settle_buildings(use, scenario, case.settlements.buildings)
    _settle_specs([use for use in uses if use.input == "specs"], columns.specs, scenario)
    return list_columns(uses)


def list_columns(uses: Iterable[ColumnUse]) -> list[dict[str, Any]]:
    """What the readers recorded, as `summary.json` has it."""
    return [
        {
            "input": use.input,
            "file": use.file,
            "rows": use.rows,
            "columns": [_as_listed(name, column) for name, column in use.columns.items()],
        }
        for use in uses
        if use.columns or use.input == "specs"
    ]


def _as_listed(name: str, column: InputColumn) -> dict[str, Any]:
    used_as = column.used_as if column.filled else None
    note = "" if used_as else column.note or ("" if column.filled else "empty")
    listed = {"name": name, "filled": column.filled, "used_as": used_as, "note": note}
    return listed if column.value is None else listed | {"value": column.value}


def _settle_settlements(
    use: ColumnUse, scenario: Scenario, table: pd.DataFrame, variables: list[str]
) -> None:
    methods = (scenario.plan.method, scenario.demand.model or scenario.plan.method)
    aliases: dict[str, Aliases] = {}
    for method in methods:
        aliases |= _ALIASES.get(method, {})
    replaces = {alias: name for name in variables for alias in aliases.get(name, ())}
    replaces |= {name: name for name in variables}
    if "access_at_start" in variables:
        replaces["electrified_at_start"] = "access_at_start"
    is_result = not table.filter(regex="^(finalelec|minimumoverall)").columns.empty
    unread = []
    for name, column in use.columns.items():
        ours = column.kept_as or column.used_as or ""
        if not column.filled or column.note:
            continue
        if ours == "tier" and is_result:
            column.note = "it echoes the settings of an earlier run of OnSSET"
        elif column.kept_as in replaces and ours in table:
            column.used_as = variable = replaces[ours]
            values = Variables(table[[ours]]).also_named(aliases).read(variable, aliases=[ours])
            _check_variable(f"{use.file}: column {name!r}", variable, values, scenario, methods)
            if variable == "households" and methods[1] == "onsset":
                sizes = table["population"].to_numpy()[values > 0] / values[values > 0]
                differs = ~np.isclose(sizes, scenario.demand.household_size, rtol=_SAME_SIZE)
                _warn_of_winner(
                    f"{use.file}: column {name!r}", "demand.household_size", differs, scenario
                )
        elif ours in BENIN_FACTS and "benin" in methods:
            column.used_as = ours
        elif fact := FACTS.get(ours) or PLAIN_FACTS.get(ours):
            column.note, is_told = _why_unread(fact, scenario, methods)
            column.used_as = None if column.note else ours
            if column.note and column.says_something and not is_told:
                unread.append(f"{name!r} ({column.note})")
    if unread:
        warn_data(f"{use.file}: not used in this run: {first_few(unread, 8)}")
    warn_of_unused(use, variables)


def _settle_buildings(use: ColumnUse, scenario: Scenario, buildings: pd.DataFrame) -> None:
    """Warn where homes have a tier or a demand of their own, which beats the user's setting."""
    if scenario.demand.model != "onsset":  # the others read sections of their own
        return
    setting = "demand.household_kwh" if scenario.demand.household_kwh else "demand.tier"
    names = [
        name
        for name, each in use.columns.items()
        if each.used_as in ("customer_class", "demand_kwh")
    ]
    if names and "known_households" in buildings:
        differs = buildings["known_households"].to_numpy() > 0
        differs &= buildings["customer_class"].to_numpy() != f"tier{value_of(scenario, setting)}"
        _warn_of_winner(
            f"{use.file}: column {' or '.join(map(repr, names))}", setting, differs, scenario
        )


def _why_unread(
    fact: KnownColumn, scenario: Scenario, methods: tuple[str, str]
) -> tuple[str, bool]:
    """Why a run does not read a column that we know, if it does not, and whether that is plain."""
    demand = scenario.demand
    if fact.layer and getattr(scenario.inputs, fact.layer) is not None:
        return f"inputs.{fact.layer} wins", True
    if fact.name == "urban" and demand.urban_share is not None:
        return "demand.urban_share wins", False
    if fact.read_by == "all" or (fact.in_benin and "benin" in methods):
        return "", True
    if (method := methods[fact.read_by == "demand"]) != "onsset":
        return f"method {method} does not read it", False
    tier = _TIER_OF_FACT.get(fact.name)
    if tier and tier not in (demand.tier, demand.urban_tier, demand.small_rural_tier):
        return f'it needs demand.tier = "{tier}"', scenario.origin("demand.tier") in _USERS_OWN
    if not tier and fact.name.endswith("_per_person") and not demand.productive:
        return "demand.productive is false", False
    return "", True


def _check_variable(
    subject: str, variable: str, values: Floats, scenario: Scenario, methods: tuple[str, str]
) -> None:
    """Warn of a column's unusual values, and of the user's settings that it overrules."""
    values = values[~np.isnan(values)]
    own = list(_settings_behind(variable, scenario, methods))
    if limits := ranges.VARIABLES.get(variable):
        if (unusual := limits.is_unusual(values)).any():
            ranges.check_figure(
                f"{subject} has, in {unusual.sum():,} rows, values such as",
                float(np.median(values[unusual])),
                limits,
            )
    elif own and (usual := _usual_range(own[0], scenario)):
        unusual = ((values < usual.low) | (values > usual.high)) & (values != 0)
        if unusual.any():
            doubt = usual.doubt(variable, float(values[unusual][0]))
            warn_data(f"{subject}, in {unusual.sum():,} of its rows: {doubt}")
    beaten = {setting.name: values != value_of(scenario, setting.name) for setting in own}
    beaten |= {name: np.ones(len(values), dtype=bool) for name in _ALSO_REPLACES.get(variable, ())}
    for name, differs in beaten.items():
        _warn_of_winner(subject, name, differs, scenario)


def _warn_of_winner(subject: str, setting: str, differs: Bools, scenario: Scenario) -> None:
    if scenario.origin(setting) in _USERS_OWN and differs.any():
        warn_data(
            f"{subject} wins over {setting} = {value_of(scenario, setting)} in {differs.sum():,} "
            "of its rows; to use the setting, set the column aside in inputs.columns"
        )


def _settings_behind(
    variable: str, scenario: Scenario, methods: tuple[str, str]
) -> Iterator[Setting]:
    """The settings of a variable's name, such as costs.minigrid_pv.price_per_kw."""
    sections = [
        *(METHODS[name].section for name in methods),
        "demand",
        "costs",
        "minigrid",
        "routing",
    ]
    settings = settings_of(type(scenario))
    for section in dict.fromkeys(sections):
        for name, setting in settings.items():
            if (
                name.startswith(f"{section}.")
                and name.partition(".")[2].replace(".", "_") == variable
            ):
                yield setting


def _usual_range(setting: Setting, scenario: Scenario) -> Usual | None:
    usual = next(filter(None, setting.ranges), None)
    if not isinstance(usual, Money):
        return usual
    rate = scenario.costs.exchange_rate or (1 if scenario.costs.currency == "USD" else None)
    return Usual(usual.low * rate, usual.high * rate, usual.slip) if rate else None


def _settle_specs(uses: list[ColumnUse], specs: Mapping[str, Any], scenario: Scenario) -> None:
    """Mark the cells whose settings the scenario states itself, and name those that differ."""
    lost = {}
    for use in uses:
        for name, column in use.columns.items():
            setting = column.used_as
            if setting is None or setting not in specs:
                continue
            origin, value = scenario.origin(setting), value_of(scenario, setting)
            if origin == "specs" or np.array_equal(np.ravel(value), np.ravel(specs[setting])):
                continue
            if origin in ("stated", "held", "derived"):
                column.note = (
                    f"{setting} = {list(value) if isinstance(value, tuple) else value} wins"
                )
            else:
                column.note = f"the scenario's own settings leave no place for {setting}"
            column.used_as = None
            lost[name] = f"{name} = {column.value} ({column.note})"
    if lost and scenario.inputs.specs:
        warn_data(f"{scenario.inputs.specs.name}: not used: {'; '.join(lost.values())}")
