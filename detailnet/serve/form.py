"""The settings as a form: each with its meaning, value, default and source, as text."""

import re
from collections.abc import Iterator
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin

from pydantic_core import to_jsonable_python

from detailnet.errors import InputError
from detailnet.planning.prepare.resolve import resolve
from detailnet.planning.runtime.stage_runner import keeping_warnings
from detailnet.scenario.declarations import Setting, by_name, settings_of, value_of
from detailnet.scenario.faults import unknown_setting
from detailnet.scenario.field import FIELD
from detailnet.scenario.files import parse_value
from detailnet.scenario.model import Scenario, from_layers, layers_of
from detailnet.scenario.section import Money, choices
from detailnet.scenario.unusual import warn_of_unusual
from detailnet.serve.project import Project
from detailnet.serve.toml_edits import inline
from detailnet.technologies import METHODS, TECHNOLOGIES


class Plain(NamedTuple):
    """A setting in a developer's words. A `unit` that starts with % is typed in per cent."""

    group: str
    label: str
    unit: str = ""
    meaning: str = ""


_CUSTOMERS, _PRICES, _PROJECT = "Customers", "Prices", "The project"
MAIN = {
    "demand.tier": Plain(
        _CUSTOMERS, "How much a household uses", "", "Tiers are the World Bank's levels of service."
    ),
    "demand.buildings_per_household": Plain(_CUSTOMERS, "Buildings for each household"),
    "demand.population_growth": Plain(
        _CUSTOMERS, "Growth of the population", "% a year", "Networks are sized for it."
    ),
    "minigrid.min_connections": Plain(
        _CUSTOMERS,
        "Smallest mini-grid",
        "connections",
        "A smaller village gets the grid or solar home systems.",
    ),
    "minigrid.pv_price_per_kw": Plain(_PRICES, "Solar panels", "{currency} per kW"),
    "minigrid.battery_price_per_kwh": Plain(_PRICES, "Batteries", "{currency} per kWh"),
    "costs.diesel_price_per_l": Plain(_PRICES, "Diesel", "{currency} per litre"),
    "costs.lv_price_per_km": Plain(
        _PRICES, "Low-voltage line", "{currency} per km", "With poles, before labour and taxes."
    ),
    "finance.tariff_per_kwh": Plain(_PROJECT, "Tariff", "{currency} per kWh"),
    "costs.discount_rate": Plain(
        _PROJECT, "Discount rate", "% a year", "The cost of capital, above inflation."
    ),
    "plan.years": Plain(
        _PROJECT, "Plan for the year", "", "List several to build in steps: 2030, 2035."
    ),
    "distribution.max_voltage_drop": Plain(
        _PROJECT, "Largest voltage drop", "%", "From the plant or transformer to any pole."
    ),
    "plan.technologies": Plain(
        "Supply and currency",
        "Kinds of supply to compare",
        "",
        "Each village gets the cheapest of those that are ticked.",
    ),
    "costs.currency": Plain(
        "Supply and currency", "Currency", "", "With any but USD, give the exchange rate too."
    ),
    "costs.exchange_rate": Plain(
        "Supply and currency",
        "Exchange rate",
        "{currency} per USD",
        "It converts the default prices, never those that you type.",
    ),
}
_CHOICE_LABELS: dict[Any, str] = {
    **{name: each.label for name, each in TECHNOLOGIES.items()},
    "metered": "As metered on real mini-grids",
    "wealth": "By the wealth index",
    "custom": "From the settlement table",
}
_TIERS = (
    "a light and a phone",
    "lights, fan, television",
    "small appliances",
    "a fridge",
    "cooking",
)
_SOURCES = {
    "paper": "the built-in default",
    "field": "typical of real projects",
    "file": "your file of defaults",
    "specs": "your Specs workbook",
    "derived": "follows from your files and other settings",
}
_SPELLINGS = {
    word.lower(): word
    for word in ("LV", "MV", "HV", "PV", "GHI", "CRS", "VAT", "kW", "kWh", "kWp", "kV", "kVA")
}
_PVGIS_CACHE = "./pvgis-replies"


def form_of(project: Project) -> dict[str, Any]:
    """A row for each setting that the page may change, the main ones first, and any `doubts`."""
    scenario, stated = project.scenario(), by_name(Scenario, project.tables())
    layers = layers_of(scenario)
    defaults = from_layers(
        Scenario, {name: layers.get(name, {}) for name in ("paper", "field", "file")}
    )
    settings, (resolved, doubts) = settings_of(Scenario), _resolved(scenario)
    names = [*MAIN, *(name for name in settings if name not in MAIN)]
    rows = [
        _row(settings[name], scenario, defaults, stated=True)
        if name in stated
        else _row(settings[name], resolved, resolved, stated=False)
        for name in names
        if Path not in _kinds(settings[name]) or _takes_more_than_paths(settings[name])
    ]
    return {"settings": rows, "doubts": project.shortened(doubts)}


def set_from_text(project: Project, name: str, text: str) -> None:
    """State a setting as it was typed. Without text, go back to its default."""
    if name not in settings_of(Scenario):
        raise InputError(unknown_setting(name, Scenario))
    setting, text = settings_of(Scenario)[name], text.strip()
    value = _parsed(setting, text) if text else None
    is_no_path = value is None or value in choices(setting.annotation)
    is_no_path |= float in _kinds(setting) and type(value) in (int, float)
    if Path in _kinds(setting) and not is_no_path:
        raise InputError(f"{name} cannot be {text}; to use a file, drop it on the first screen")
    if name == "inputs.crs" and text and not re.fullmatch(r"[A-Za-z]+:\d+", text):
        raise InputError(f"{text} is not the code of a projection; write it as EPSG:32736")
    changes = {name: value}
    if value == "pvgis" and project.scenario().solar.cache is None:
        changes["solar.cache"] = _PVGIS_CACHE
    try:
        project.change(changes)
    except InputError as error:
        if _is_percent(name):  # the library's words are about fractions
            raise InputError(f"{MAIN[name].label} cannot be {text}%") from error
        raise


def label_of(name: str, currency: str) -> str:
    """A setting's plain name with its unit, or else its own name."""
    if name not in MAIN:
        return name
    label, unit = MAIN[name].label, MAIN[name].unit.format(currency=currency)
    return f"{label} ({unit})" if unit else label


def text_of(name: str, value: Any) -> str:
    """A value as it would be typed in the form."""
    if isinstance(value, Path):
        return value.name
    if value is None or value in ((), {}):
        return ""
    if isinstance(value, float):
        return f"{value * 100 if _is_percent(name) else value:.10g}"
    if isinstance(value, tuple) and all(
        isinstance(each, str | float | int | Path) for each in value
    ):
        listed = ", ".join(text_of(name, each) for each in value)
        return f"[{listed}]" if float in _kinds(settings_of(Scenario)[name]) else listed
    return value if isinstance(value, str) else inline(to_jsonable_python(value, exclude_none=True))


def _row(
    setting: Setting, scenario: Scenario, defaults: Scenario, *, stated: bool
) -> dict[str, Any]:
    name, costs, kinds = setting.name, scenario.costs, _kinds(setting)
    plain = MAIN.get(name, Plain("", _in_words(name)))
    origin, options = defaults.origin(name), list(dict.fromkeys(choices(setting.annotation)))
    method = next((each for each in METHODS.values() if name.startswith(f"{each.section}.")), None)
    source = method.label if method and origin == "paper" else _SOURCES[origin]
    usual, factor = setting.ranges[0] if kinds <= {float, int} and setting.ranges else None, 1.0
    if _is_percent(name):
        factor = 100
    elif isinstance(usual, Money):
        factor = costs.exchange_rate or 1
    if kinds == {bool}:
        options = [True, False]
    return {
        "name": name,
        "group": plain.group,
        "label": plain.label,
        "unit": plain.unit.format(currency=costs.currency),
        "meaning": plain.meaning or " ".join(setting.meaning.replace("`", "").split()),
        "value": text_of(name, value_of(scenario, name)),
        "default": text_of(name, value_of(defaults, name)),
        "stated": stated,
        "source": FIELD[name].source if origin == "field" and name in FIELD else source,
        "usual": usual and [usual.low * factor, usual.high * factor],
        "control": _control(kinds, options),
        "options": [[text_of(name, each), _option_label(name, each)] for each in options],
    }


def _in_words(name: str) -> str:
    words = name.partition(".")[2].replace(".", ": ").replace("_", " ")
    words = re.sub(r"\w+", lambda word: _SPELLINGS.get(word[0], word[0]), words)
    words = re.sub(r"(?<! per) (m|km|kWh?|kVA?|h)$", r" (\1)", words)
    return words[0].upper() + words[1:]


def _control(kinds: set[Any], options: list[Any]) -> str:
    if options and kinds <= {Literal, bool, Path}:
        return "one"
    if options and kinds == {tuple}:
        return "several"
    return "text"


def _option_label(name: str, option: Any) -> str:
    if isinstance(option, bool):
        return "Yes" if option else "No"
    if name.endswith("tier") and isinstance(option, int):
        return f"Tier {option}: {_TIERS[option - 1]}"
    return _CHOICE_LABELS.get(option, str(option)) if name in MAIN else str(option)


def _parsed(setting: Setting, text: str) -> Any:
    kinds = _kinds(setting)
    if kinds == {str}:
        return text
    if kinds == {tuple} and not text.startswith("["):
        text = f"[{text}]"
    value = parse_value(text.removesuffix("%").strip() if _is_percent(setting.name) else text)
    if isinstance(value, str) and kinds <= {float, int}:
        raise InputError(
            f"{text} is not a number; use a decimal point and no thousands mark, as 1250.5"
        )
    if _is_percent(setting.name) and type(value) in (int, float):
        return float(f"{value / 100:.12g}")
    return value


def _resolved(scenario: Scenario) -> tuple[Scenario, list[str]]:
    """The values that a run would use, where they can be told, and what it would say of them."""
    with keeping_warnings() as doubts:
        try:
            scenario = resolve(scenario)
        except InputError as error:
            warn_of_unusual(scenario)
            doubts += error.faults
    return scenario, list(dict.fromkeys(doubts))


def _is_percent(name: str) -> bool:
    return name in MAIN and MAIN[name].unit.startswith("%")


def _takes_more_than_paths(setting: Setting) -> bool:
    return bool(_kinds(setting) & {Literal, float})


def _kinds(setting: Setting) -> set[Any]:
    """The plain types that a setting takes, such as float, tuple or Literal."""

    def within(annotation: Any) -> Iterator[Any]:
        origin, arguments = get_origin(annotation), get_args(annotation)
        if origin in (Annotated, Union, UnionType):
            for argument in arguments[:1] if origin is Annotated else arguments:
                yield from within(argument)
        else:
            yield origin or annotation

    return set(within(setting.annotation)) - {NoneType}
