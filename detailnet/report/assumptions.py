"""A scenario as its report tells it: the main assumptions, the inputs, and every setting."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from detailnet.planning.resolve import section_of
from detailnet.report.formats import number, percent
from detailnet.report.page import Table
from detailnet.report.provenance import file_name
from detailnet.report.style import TECHNOLOGY
from detailnet.scenario.files import paths_in
from detailnet.scenario.model import Scenario
from detailnet.technologies import HOURLY, METHODS

METHOD_NAMES = {
    "onsset": "OnSSET",
    "benin": "Benin",
    "network-planner": "Network Planner",
    "infrastructure-planning": "Infrastructure Planning",
}
DETAIL_MEANINGS = {
    "light": "networks by formula, plants from yearly figures, straight grid lines",
    "distribution": "networks pole by pole, plants from yearly figures, straight grid lines",
    "routing": "networks by formula, plants from yearly figures, grid lines routed over terrain",
    "minigrid": "networks by formula, plants sized hour by hour, straight grid lines",
    "full": "networks pole by pole, plants sized hour by hour, grid lines routed over terrain",
    "engineered": "networks optimised and checked for voltage, plants sized hour by hour, "
    "grid lines routed and shared",
}
_CALIBRATED = {
    "population_total": "Population",
    "urban_share": "Urban share",
    "access_rate": "Access to power",
    "urban_access_rate": "Urban access",
    "rural_access_rate": "Rural access",
}


def main_assumptions(scenario: Scenario) -> Table:
    """The few settings on which the answer turns most. The scenario is a resolved one."""
    plan, rows = scenario.plan, dict(_planned(scenario))
    if scenario.demand.model == "onsset":
        rows |= _demand(scenario)
    if plan.method == "onsset":
        rows |= _prices(scenario)
    else:
        own = getattr(scenario, section_of(plan.method))
        rows["Discount rate"] = _rate(own.discount_rate)
    return Table(["Assumption", "Value"], list(rows.items()), text_columns=2)


def input_table(scenario: Scenario) -> Table:
    """Each input by its file's name."""
    files = {name for name, _ in paths_in(scenario)}
    rows = [
        [
            name.replace("_", " ").capitalize().replace("Ghi", "GHI").replace("Hv", "HV"),
            _text(value),
        ]
        for name, value in scenario.inputs
        if f"inputs.{name}" in files or (name in ("solar", "ghi") and value is not None)
    ]
    return Table(["Input", "Given as"], rows, text_columns=2)


def calibration_table(calibration: Mapping[str, Mapping[str, float]]) -> Table:
    """What the start year was to match, and what it does."""
    rows = [
        [
            _CALIBRATED.get(name, name),
            *(
                number(own[key]) if name == "population_total" else percent(own[key], 1)
                for key in ("stated", "reached")
            ),
        ]
        for name, own in calibration.items()
    ]
    return Table(["Calibration of the start year", "Stated", "Reached"], rows)


def all_settings(scenario: Scenario) -> Table:
    """Every setting that has a value, but for those of methods that were not used."""
    used = (scenario.plan.method, scenario.demand.model)
    unused = tuple(f"{section_of(method)}." for method in METHODS[1:] if method not in used)
    return _setting_table(row for row in _settings(scenario) if not row[0].startswith(unused))


def stated_settings(scenario: Scenario) -> Table:
    """The settings that the scenario states, other than its inputs."""
    stated = _settings(scenario, only_stated=True)
    return _setting_table(row for row in stated if not row[0].startswith("inputs."))


def _setting_table(rows: Iterable[list[str]]) -> Table:
    return Table(["Setting", "Value", "Meaning"], list(rows), text_columns=3)


def _planned(scenario: Scenario) -> Iterator[tuple[str, str]]:
    plan = scenario.plan
    yield "Method", METHOD_NAMES[plan.method]
    if plan.method == "onsset" and plan.detail:
        yield "Level of detail", f"{plan.detail.capitalize()}: {DETAIL_MEANINGS[plan.detail]}"
    yield "Period", f"{plan.start_year} to " + ", then to ".join(map(str, plan.years))
    options = ", ".join(TECHNOLOGY[name].label.lower() for name in plan.technologies or ())
    yield "Options compared", options.capitalize()
    if plan.access_targets:
        yield "Access targets", ", ".join(map(_rate, plan.access_targets))


def _demand(scenario: Scenario) -> dict[str, str]:
    demand = scenario.demand
    words: dict[Any, str] = {"wealth": "Tier by wealth", "custom": "From the settlement table"}
    use = words.get(demand.tier, f"Tier {demand.tier}")
    if demand.urban_tier not in (None, demand.tier):
        use += f"; urban: {words.get(demand.urban_tier, f'tier {demand.urban_tier}').lower()}"
    size, growth = _text(demand.household_size), f"{_rate(demand.population_growth)} a year"
    if demand.urban_household_size not in (None, demand.household_size):
        size += f"; urban: {_text(demand.urban_household_size)}"
    if demand.household_kwh:
        use = f"{number(demand.household_kwh)} kWh a year"
    if demand.projected_population:
        year = demand.projection_year or scenario.plan.years[-1]
        growth = f"To {number(demand.projected_population)} people in {year}"
    return {"Household demand": use, "People in a household": size, "Population growth": growth}


def _prices(scenario: Scenario) -> dict[str, str]:
    costs, plant = scenario.costs, scenario.minigrid

    def price(value: float, unit: str) -> str:
        shown = number(value, 2) if value < 100 and round(value, 2) == value else _text(value)
        return f"{costs.currency} {shown} per {unit}"

    rows = {
        "Discount rate": _rate(costs.discount_rate),
        "Grid generation": price(costs.grid_energy_price_per_kwh, "kWh"),
        "Diesel in town": price(costs.diesel_price_per_l, "litre"),
    }
    if scenario.plan.detail in HOURLY:
        rows["Mini-grid PV"] = price(plant.pv_price_per_kw, "kW")
        rows["Mini-grid battery"] = price(plant.battery_price_per_kwh, "kWh")
        rows["Mini-grid service"] = (
            f"At least {_rate(plant.min_renewable_share)} renewable, "
            f"at most {_rate(plant.max_unmet_share)} of demand unmet"
        )
    else:
        rows["Solar mini-grid"] = price(
            costs.minigrid_pv.price_per_kw * costs.pv_price_factor, "kW"
        )
    if scenario.plan.detail == "engineered":
        lv, mv = scenario.distribution.max_voltage_drop, scenario.routing.max_voltage_drop
        rows["Voltage drop"] = f"At most {_rate(lv)} on LV and {_rate(mv)} on MV"
    else:
        rows["MV line"] = price(costs.mv_price_per_km, "km")
        rows["LV line"] = price(costs.lv_price_per_km, "km")
    return rows


def _settings(
    section: BaseModel, prefix: str = "", only_stated: bool = False
) -> Iterator[list[str]]:
    for name, value in section:
        if only_stated and name not in section.model_fields_set:
            continue
        if isinstance(value, BaseModel):
            yield from _settings(value, f"{prefix}{name}.", only_stated)
        elif value not in (None, (), {}):
            meaning = type(section).model_fields[name].description or ""
            yield [prefix + name, _text(value), meaning.replace("`", "")]


def _rate(share: float) -> str:
    return f"{100 * share:.4g}%"


def _text(value: Any) -> str:
    if isinstance(value, Path):
        return file_name(value)
    if isinstance(value, BaseModel | Mapping):
        return ", ".join(f"{name} = {_text(each)}" for name, each in dict(value).items())
    if isinstance(value, tuple | list):
        nested = any(isinstance(each, tuple | list | BaseModel) for each in value)
        return ("; " if nested else ", ").join(map(_text, value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:,.10g}" if isinstance(value, float) else str(value)
