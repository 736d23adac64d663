"""Settings whose values follow from more general ones."""

from collections.abc import Iterator, Mapping
from typing import Any

from detailnet.scenario.catalogue import Catalogue
from detailnet.scenario.costs import Costs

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
    "lv_price_per_km": ("lv_conductors", "lv_pole_price"),
    "mv_price_per_km": ("mv_conductors", "mv_pole_price"),
    "transformer_price": ("transformers",),
}
_METHOD_SECTIONS = ("benin", "network_planner", "infrastructure_planning")
_IN_METHODS = {name: name.partition(".")[2] for name in SHARED_SETTINGS}
_IN_METHODS |= {"plan.years": "horizon_years", "demand.tier": "tier"}


def catalogue_at(price: str, value: float) -> dict[str, Any]:
    """The parts of the default catalogue that follow a price, when it has this value."""
    factor = max(value / getattr(Costs(), price), 1e-6)  # a conductor must cost something

    def scaled(part: Any) -> Any:
        if isinstance(part, float):
            return part * factor
        return [
            {key: cell * factor if key.startswith("price") else cell for key, cell in row.items()}
            for row in part
        ]

    usual = Catalogue().model_dump(mode="json")
    return {key: scaled(usual[key]) for key in CATALOGUE_PRICES[price]}


def follows(catalogue: Mapping[str, Any], price: str, value: float) -> bool:
    """Whether a catalogue's parts are the default ones at this price."""
    stated = {key: catalogue.get(key) for key in CATALOGUE_PRICES[price]}
    stated = {key: list(part) if isinstance(part, tuple) else part for key, part in stated.items()}
    return stated == catalogue_at(price, value)


def outdated_by(changes: Mapping[str, Any], settings: Mapping[str, Any]) -> Iterator[str]:
    """The stated settings that must be derived again, as in a `resolved.toml` that is changed."""

    def section(name: str) -> Mapping[str, Any]:
        return settings[name] if isinstance(settings.get(name), Mapping) else {}

    for name in changes.keys() & _IN_METHODS.keys():
        yield from (f"{method}.{_IN_METHODS[name]}" for method in _METHOD_SECTIONS)
    for price, keys in CATALOGUE_PRICES.items():
        before = section("costs").get(price)
        is_changed = f"costs.{price}" in changes and isinstance(before, int | float)
        if is_changed and follows(section("catalogue"), price, before or 0):
            yield from (f"catalogue.{key}" for key in keys)
    method = section("plan").get("method")
    if changes.get("plan.method", method) != method and section("demand").get("model") == method:
        yield "demand.model"
