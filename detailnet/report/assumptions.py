"""A scenario as its report tells it: the main assumptions, the inputs, and every setting."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from detailnet.report.formats import number, percent
from detailnet.report.page import PageTable
from detailnet.report.provenance import file_name
from detailnet.report.style import TECHNOLOGY
from detailnet.scenario.declarations import settings_of, value_of
from detailnet.scenario.field import FIELD
from detailnet.scenario.files import paths_in
from detailnet.scenario.model import Scenario, layers_of
from detailnet.scenario.origins import Origin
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
_ORIGINS: dict[Origin, str] = {
    "paper": "paper default",
    "field": "field default",
    "file": "your defaults",
    "specs": "Specs",
    "stated": "stated",
    "held": "as in the plan",
    "derived": "from other settings",
}
# The settings behind the main assumptions. A section in braces is the method's own.
_BEHIND = {
    "Household demand": ("demand.household_kwh", "demand.tier"),
    "People in a household": ("{demand}.household_size",),
    "Population growth": ("{demand}.projected_population", "{demand}.population_growth"),
    "Discount rate": ("{costs}.discount_rate",),
    **{label: ("{costs}." + name,) for name, (label, _) in _PRICES.items()},
    "Mini-grid PV": ("minigrid.pv_price_per_kw",),
    "Mini-grid battery": ("minigrid.battery_price_per_kwh",),
    "Solar mini-grid": ("costs.minigrid_pv.price_per_kw",),
    "Mini-grid development": ("costs.minigrid_development_price",),
    "Least mini-grid": ("minigrid.min_connections",),
    "Grid availability": ("costs.grid_availability",),
    "Unserved energy": ("costs.unserved_energy_price_per_kwh",),
}
_CALIBRATED = {
    "census": "People in the census",
    "population_total": "Population",
    "urban_share": "Urban share",
    "access_rate": "Access to power",
    "urban_access_rate": "Urban access",
    "rural_access_rate": "Rural access",
}


def main_assumptions(scenario: Scenario) -> PageTable:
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
    told = [(label, value + _origin_note(scenario, label)) for label, value in rows.items()]
    return PageTable(["Assumption", "Value"], told, text_columns=2)


def input_table(scenario: Scenario) -> PageTable:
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
    return PageTable(["Input", "Given as"], rows, text_columns=2)


def calibration_table(calibration: Mapping[str, Mapping[str, float]]) -> PageTable:
    """What the start year was to match, and what it does."""
    rows = [
        [
            _CALIBRATED.get(name, name),
            *(
                number(own[key]) if name in ("population_total", "census") else percent(own[key], 1)
                for key in ("stated", "reached")
            ),
        ]
        for name, own in calibration.items()
    ]
    return PageTable(["Calibration of the start year", "Stated", "Reached"], rows)


def all_settings(scenario: Scenario) -> PageTable:
    """Every setting that has a value, but for those of methods that were not used."""
    used = (scenario.plan.method, scenario.demand.model)
    unused = tuple(
        f"{each.section}." for name, each in METHODS.items() if each.section and name not in used
    )
    return _setting_table(scenario, lambda name: not name.startswith(unused))


def stated_settings(scenario: Scenario) -> PageTable:
    """The settings that the scenario states, other than its inputs."""

    def is_stated(name: str) -> bool:
        return scenario.origin(name) in ("stated", "file") and not name.startswith("inputs.")

    return _setting_table(scenario, is_stated)


def _setting_table(scenario: Scenario, is_shown: Callable[[str], bool]) -> PageTable:
    rows = [
        [name, _text(value), setting.meaning.replace("`", ""), _origin_and_source(scenario, name)]
        for name, setting in settings_of(type(scenario)).items()
        if is_shown(name) and (value := value_of(scenario, name)) not in (None, (), {})
    ]
    return PageTable(["Setting", "Value", "Meaning", "From"], rows, text_columns=4)


def _origin_and_source(scenario: Scenario, name: str) -> str:
    origin, words = scenario.origin(name), _origin_words(scenario, name)
    return f"{words}: {FIELD[name].source}" if origin == "field" and name in FIELD else words


def _origin_words(scenario: Scenario, name: str) -> str:
    origin = scenario.origin(name)
    is_methods_own = any(name.startswith(f"{each.section}.") for each in METHODS.values())
    return "the method's default" if origin == "paper" and is_methods_own else _ORIGINS[origin]


def _origin_note(scenario: Scenario, label: str) -> str:
    """The origin of a main assumption: that of the first setting behind it that has a value."""
    plan = scenario.plan
    sections = {
        "costs": METHODS[plan.method].section or "costs",
        "demand": METHODS[scenario.demand.model or plan.method].section or "demand",
    }
    for name in (each.format(**sections) for each in _BEHIND.get(label, ())):
        if name in settings_of(type(scenario)) and value_of(scenario, name) is not None:
            return f" ({_origin_words(scenario, name)})"
    return ""


def _defaults(scenario: Scenario) -> str:
    named, costs = scenario.plan.defaults, scenario.costs
    words = "from the field" if layers_of(scenario).get("field") else "from the paper"
    words = (
        f"{file_name(named)}, and the rest {words}"
        if isinstance(named, Path)
        else words.capitalize()
    )
    rate = costs.exchange_rate
    return f"{words}, at {_text(rate)} {costs.currency} to the US dollar" if rate else words


def _planned(scenario: Scenario) -> Iterator[tuple[str, str]]:
    plan = scenario.plan
    yield "Method", METHOD_NAMES[plan.method]
    if plan.method == "onsset" and plan.detail:
        yield "Level of detail", f"{plan.detail.capitalize()}: {DETAIL_MEANINGS[plan.detail]}"
    yield "Period", f"{plan.start_year} to " + ", then to ".join(map(str, plan.years))
    options = ", ".join(TECHNOLOGY[name].label.lower() for name in plan.technologies or ())
    yield "Options compared", options.capitalize()
    yield "Defaults", _defaults(scenario)
    if plan.access_targets:
        yield "Access targets", ", ".join(map(_rate, plan.access_targets))


def _demand(scenario: Scenario) -> dict[str, str]:
    demand = scenario.demand
    words = {
        "metered": "As metered on real mini-grids",
        "wealth": "Tier by wealth",
        "custom": "From the settlement table",
    }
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
