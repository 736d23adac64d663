"""A scenario as its report tells it: the main assumptions, the inputs, and every setting."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from detailnet.report.formats import number, percent
from detailnet.report.page import Table
from detailnet.report.provenance import file_name
from detailnet.report.style import TECHNOLOGY
from detailnet.scenario.files import paths_in
from detailnet.scenario.model import Scenario
from detailnet.technologies import HOURLY, METHODS

METHOD_NAMES = {name: method.label for name, method in METHODS.items()}
DETAIL_MEANINGS = {
    "light": "networks by formula, plants from yearly figures, straight grid lines",
    "distribution": "networks pole by pole, plants from yearly figures, straight grid lines",
    "routing": "networks by formula, plants from yearly figures, grid lines routed over terrain",
    "minigrid": "networks by formula, plants sized hour by hour, straight grid lines",
    "full": "networks pole by pole, plants sized hour by hour, grid lines routed over terrain",
    "engineered": "networks optimised and checked for voltage, plants sized hour by hour, "
    "grid lines routed and shared",
}
_PRICES = {
    "grid_energy_price_per_kwh": ("Grid energy", "kWh"),
    "diesel_price_per_l": ("Diesel", "litre"),
    "mv_price_per_km": ("MV line", "km"),
    "lv_price_per_km": ("LV line", "km"),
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
    model = scenario.demand.model or plan.method
    if model == "onsset":
        rows |= _demand(scenario)
    else:
        rows |= {
            "Demand model": METHOD_NAMES[model],
            **_people(getattr(scenario, str(METHODS[model].section))),
        }
    if plan.method == "onsset":
        rows |= _prices(scenario)
    else:
        own = getattr(scenario, str(METHODS[plan.method].section))
        rows |= _common_prices(own, scenario.costs.currency)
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
    unused = tuple(
        f"{each.section}." for name, each in METHODS.items() if each.section and name not in used
    )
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
    words = {"wealth": "Tier by wealth", "custom": "From the settlement table"}
    use = _with_urban(demand, "tier", lambda tier: words.get(tier, f"Tier {tier}"))
    rows = {"Household demand": use, **_people(demand)}
    if demand.household_kwh:
        rows["Household demand"] = f"{number(demand.household_kwh)} kWh a year"
    if demand.projected_population:
        year = demand.projection_year or scenario.plan.years[-1]
        rows["Population growth"] = f"To {number(demand.projected_population)} people in {year}"
    return rows


def _people(section: BaseModel) -> dict[str, str]:
    """Those that the demand model has."""
    rows = {}
    if hasattr(section, "household_size"):
        rows["People in a household"] = _with_urban(section, "household_size", _text)
    if hasattr(section, "population_growth"):
        rows["Population growth"] = _with_urban(section, "population_growth", _rate) + " a year"
    return rows


def _with_urban(section: BaseModel, name: str, worded: Callable[[Any], str]) -> str:
    value, urban = getattr(section, name), getattr(section, f"urban_{name}", None)
    return worded(value) + ("" if urban in (None, value) else f" (urban: {worded(urban).lower()})")


def _common_prices(section: Any, currency: str) -> dict[str, str]:
    """Those that each method keeps under the same names, where it has them."""
    rows = {}
    if hasattr(section, "discount_rate"):
        rows["Discount rate"] = _rate(section.discount_rate)
    for name, (label, unit) in _PRICES.items():
        if (value := getattr(section, name, None)) is not None:
            rows[label] = _price(value, currency, unit)
    return rows


def _prices(scenario: Scenario) -> dict[str, str]:
    costs, plant, currency = scenario.costs, scenario.minigrid, scenario.costs.currency
    rows = _common_prices(costs, currency)
    if scenario.plan.detail in HOURLY:
        rows["Mini-grid PV"] = _price(plant.pv_price_per_kw, currency, "kW")
        rows["Mini-grid battery"] = _price(plant.battery_price_per_kwh, currency, "kWh")
        rows["Mini-grid service"] = (
            f"At least {_rate(plant.min_renewable_share)} renewable, "
            f"at most {_rate(plant.max_unmet_share)} of demand unmet"
        )
    else:
        per_kw = costs.plant("minigrid_pv").price_per_kw * costs.pv_price_factor
        rows["Solar mini-grid"] = _price(per_kw, currency, "kW")
    rows |= _whole_costs(scenario)
    if scenario.plan.detail == "engineered":
        del rows["MV line"], rows["LV line"]  # the catalogue prices them, item by item
        lv, mv = scenario.distribution.max_voltage_drop, scenario.routing.max_voltage_drop
        rows["Voltage drop"] = f"At most {_rate(lv)} on LV and {_rate(mv)} on MV"
    return rows


def _whole_costs(scenario: Scenario) -> dict[str, str]:
    """Those that are not zero, or for the grid's availability not 1."""
    costs, currency, rows = scenario.costs, scenario.costs.currency, {}
    if markup := costs.first_purchase_factor - 1:
        rows["Labour, transport, contingency and taxes"] = f"{percent(markup)} on equipment"
    if price := costs.minigrid_development_price:
        rows["Mini-grid development"] = _price(price, currency, "site")
    running = {
        "site": costs.minigrid_running_cost_per_site,
        "connection": costs.minigrid_running_cost_per_connection,
    }
    if prices := [_price(price, currency, unit) for unit, price in running.items() if price]:
        rows["Running a mini-grid"] = " and ".join(prices) + " a year, besides upkeep"
    if least := scenario.minigrid.min_connections:
        rows["Least mini-grid"] = f"{number(least)} connections"
    if costs.grid_availability < 1:
        rows["Grid availability"] = _rate(costs.grid_availability)
    if price := costs.unserved_energy_price_per_kwh:
        rows["Unserved energy"] = _price(price, currency, "kWh")
    return rows


def _price(value: float, currency: str, unit: str) -> str:
    shown = number(value, 2) if value < 100 and round(value, 2) == value else _text(value)
    return f"{currency} {shown} per {unit}"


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
