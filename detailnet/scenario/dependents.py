"""Settings whose values follow from more general ones."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

from detailnet.errors import InputError
from detailnet.scenario.declarations import Setting, nested, settings_of, value_of
from detailnet.scenario.faults import validated
from detailnet.scenario.section import Section
from detailnet.technologies import METHODS

# Settings that every method has under the same name. One that the user states holds for all.
SHARED_SETTINGS = (
    "costs.discount_rate",
    "costs.grid_energy_price_per_kwh",
    "costs.grid_loss",
    "costs.mv_price_per_km",
    "costs.lv_price_per_km",
    "costs.diesel_price_per_l",
    "demand.population_growth",
    "demand.household_size",
    "demand.urban_household_size",
    "demand.household_kwh",
)
# Each price in `[costs]`, and the parts of the default catalogue that it scales.
CATALOGUE_PRICES = {
    "costs.lv_price_per_km": ("catalogue.lv_conductors", "catalogue.lv_pole_price"),
    "costs.mv_price_per_km": ("catalogue.mv_conductors", "catalogue.mv_pole_price"),
    "costs.transformer_price": ("catalogue.transformers",),
}
_IN_METHODS = {name: name.partition(".")[2] for name in SHARED_SETTINGS}
_IN_METHODS |= {"plan.years": "horizon_years", "demand.tier": "tier"}
_LEAST_FACTOR = 1e-6  # a conductor must cost something


def follower(model: type[Section], name: str, method: str) -> Setting | None:
    """The setting of a method's own that takes its value from a general one, if there is one."""
    return settings_of(model).get(f"{METHODS[method].section}.{_IN_METHODS.get(name)}")


def catalogue_at(defaults: Section, price: str, value: float) -> dict[str, Any]:
    """The parts of the defaults' catalogue that follow a price, when it has this value."""
    factor = max(value / value_of(defaults, price), _LEAST_FACTOR)
    settings = settings_of(type(defaults))
    return {
        part: settings[part].with_money_times(value_of(defaults, part), factor)
        for part in CATALOGUE_PRICES[price]
    }


def follows(scenario: Section, price: str) -> bool:
    """Whether a catalogue's parts are the paper's, scaled to the scenario's own price."""
    paper = validated(type(scenario), {})
    scaled = catalogue_at(paper, price, value_of(scenario, price))
    return all(value_of(scenario, part) == value for part, value in scaled.items())


def outdated_by(
    model: type[Section], changes: Mapping[str, Any], values: Mapping[str, Any]
) -> Iterator[str]:
    """The settings to derive again, even where a `resolved.toml` without origins states them."""
    for name in changes:
        followers = (follower(model, name, method) for method in METHODS)
        yield from (setting.name for setting in followers if setting)
    for price in changes.keys() & values.keys() & CATALOGUE_PRICES.keys():
        before = {
            name: values[name] for name in (price, *CATALOGUE_PRICES[price]) if name in values
        }
        with suppress(InputError):  # refused with the scenario's other faults
            if follows(validated(model, nested(before)), price):
                yield from CATALOGUE_PRICES[price]
    method = values.get("plan.method")
    if changes.get("plan.method", method) != method and values.get("demand.model") == method:
        yield "demand.model"
