"""The few assumptions that matter most, and a low and a high value for each.

The ranges are ours. They are about as wide as the sources of the `field` defaults disagree.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from detailnet.errors import InputError
from detailnet.scenario.declarations import Setting, settings_of, value_of
from detailnet.scenario.dependents import CATALOGUE_PRICES, follower
from detailnet.scenario.model import Scenario
from detailnet.technologies import MINIGRIDS, TECHNOLOGIES

_GROWTH_POINTS = 0.015


@dataclass(frozen=True)
class Alternative:
    """Some settings at other values, and those in a few words."""

    settings: Mapping[str, Any]
    words: str


@dataclass(frozen=True)
class Assumption:
    """Something that is not known well."""

    name: str
    low: Alternative
    high: Alternative


@dataclass(frozen=True)
class _Factors:
    """Settings that move together. It matters only if one of `technologies` is offered."""

    name: str
    low: float
    high: float
    settings: tuple[str, ...]
    technologies: tuple[str, ...] = tuple(TECHNOLOGIES)


_SOLAR_PLANT = (
    "minigrid.pv_price_per_kw",
    "minigrid.battery_price_per_kwh",
    "minigrid.inverter_price_per_kw",
    "costs.minigrid_pv.price_per_kw",
)
_SITE = (
    "costs.minigrid_development_price",
    "costs.minigrid_running_cost_per_site",
    "costs.minigrid_running_cost_per_connection",
)
_HOME_SYSTEMS = ("costs.standalone_pv.price_per_kw", "costs.standalone_pv.smaller_systems")
_BURNING = ("minigrid_hybrid", "minigrid_diesel", "standalone_diesel")
_FACTORS = (
    _Factors("Use per customer", 0.5, 2, ("demand.use_factor",)),
    _Factors("Buildings per household", 0.8, 2, ("demand.buildings_per_household",)),
    _Factors("Discount rate", 0.5, 1.5, ("costs.discount_rate",)),
    _Factors("Line and transformer prices", 0.7, 1.4, (*CATALOGUE_PRICES,), ("grid", *MINIGRIDS)),
    _Factors("Solar mini-grid prices", 0.7, 1.4, _SOLAR_PLANT, ("minigrid_pv", "minigrid_hybrid")),
    _Factors("Mini-grid site costs", 0.5, 1.5, _SITE, MINIGRIDS),
    _Factors("Home system prices", 0.7, 1.4, _HOME_SYSTEMS, ("standalone_pv",)),
    _Factors("Grid energy price", 0.6, 1.6, ("costs.grid_energy_price_per_kwh",), ("grid",)),
    _Factors("Diesel price", 0.7, 1.4, ("costs.diesel_price_per_l",), _BURNING),
)


def uncertain_assumptions(resolved: Scenario, own: Mapping[str, Sequence[Any]]) -> list[Assumption]:
    """Those that bear on this plan. The user's `own` replace any that move the same setting."""
    if wrong := [name for name, values in own.items() if len(values) != 2]:
        raise InputError(
            f"with uncertainty, the sweep of {', '.join(wrong)} needs a low and a high value"
        )
    usual = (*_by_factors(resolved), *_growth(resolved))
    stated = (
        Assumption(name, *(Alternative({name: value}, str(value)) for value in values))
        for name, values in own.items()
    )
    return [*(each for each in usual if not own.keys() & each.low.settings.keys()), *stated]


def _by_factors(scenario: Scenario) -> Iterator[Assumption]:
    for factors in _FACTORS:
        if set(factors.technologies) & set(scenario.plan.technologies or ()):
            settings = [each for name in factors.settings for each in _in_effect(scenario, name)]
            if settings := [each for each in settings if value_of(scenario, each.name)]:
                cases = (_times(scenario, settings, each) for each in (factors.low, factors.high))
                yield Assumption(factors.name, *cases)


def _times(scenario: Scenario, settings: Sequence[Setting], factor: float) -> Alternative:
    def scaled(setting: Setting) -> Any:
        value = value_of(scenario, setting.name)
        if setting.has_money(value):
            return setting.with_money_times(value, factor)
        return value * factor

    return Alternative({setting.name: scaled(setting) for setting in settings}, f"x {factor:g}")


def _growth(scenario: Scenario) -> Iterator[Assumption]:
    if not scenario.demand.projected_population:
        for setting in _in_effect(scenario, "demand.population_growth"):
            rate = value_of(scenario, setting.name)
            rates = rate - _GROWTH_POINTS, rate + _GROWTH_POINTS
            cases = (Alternative({setting.name: each}, f"{each:.1%} a year") for each in rates)
            yield Assumption("Population growth", *cases)


def _in_effect(scenario: Scenario, name: str) -> list[Setting]:
    """The settings through which this plan takes a general one: none, itself, or others."""
    plan, inputs, settings = scenario.plan, scenario.inputs, settings_of(type(scenario))
    model = scenario.demand.model or plan.method
    is_counted = inputs.census or scenario.demand.population_total
    if name == "demand.buildings_per_household" and (is_counted or not inputs.buildings):
        return []
    method = model if name.partition(".")[0] == "demand" else plan.method
    if own := follower(type(scenario), name, method):
        return [own]
    names = [name]
    parts = CATALOGUE_PRICES.get(name, ()) if plan.detail == "engineered" else ()
    if any(scenario.origin(part) in ("stated", "file") for part in parts):
        names = list(parts)  # a catalogue of the user's own follows no price
    found = (settings[each] for each in names)
    return [each for each in found if each.is_read(plan.method, model, plan.detail or "")]
