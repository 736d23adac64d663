"""Settings that are allowed but hard to believe: unusual figures, and money of two currencies."""

from collections.abc import Callable, Iterable, Iterator

from detailnet.errors import warn_data
from detailnet.scenario.declarations import Setting, settings_of, value_of
from detailnet.scenario.model import Scenario, layers_of
from detailnet.scenario.section import Money, Usual

_DOLLARS = ("USD", "US$", "$", "US DOLLARS", "DOLLARS")
_USERS_OWN = {"stated": "", "file": " (from your file of defaults)", "specs": " (from Specs)"}
# OnSSET's users rule diesel out with a price of 99 or more.
_DIESEL_PRICE, _NO_DIESEL_PRICE_PER_L = "costs.diesel_price_per_l", 99
# So many settings stated at the paper's values, where the field's differ, are a copied list.
_MANY_RESTATED = 8


def warn_of_unusual(scenario: Scenario, names: Iterable[str] | None = None) -> None:
    """Warn of the user's figures that lie outside their usual ranges: of all, or of those named."""
    settings = settings_of(type(scenario))
    for name in settings if names is None else (name for name in names if name in settings):
        origin, value = scenario.origin(name), value_of(scenario, name)
        if origin not in _USERS_OWN or value == settings[name].default:
            continue
        if (name, origin) == (_DIESEL_PRICE, "specs") and value >= _NO_DIESEL_PRICE_PER_L:
            continue
        if doubt := next(_doubts(settings[name], value, _per_dollar(scenario)), None):
            warn_data(doubt + _USERS_OWN[origin])


def warn_of_mixed_money(scenario: Scenario, is_used: Callable[[Setting], bool]) -> None:
    """Name the prices in use that may not be in the scenario's currency."""
    currency = scenario.costs.currency
    if _is_in_dollars(scenario):
        if scenario.costs.exchange_rate not in (None, 1):
            warn_data(
                f"costs.exchange_rate converts the default prices, but costs.currency is still "
                f"{currency}; name your currency"
            )
        return
    prices: dict[str, list[str]] = {}
    for name, setting in settings_of(type(scenario)).items():
        if is_used(setting) and setting.has_money(value_of(scenario, name)):
            prices.setdefault(scenario.origin(name), []).append(name)
    defaults = prices.get("paper", []) + prices.get("field", [])
    if defaults and scenario.costs.exchange_rate is None:
        warn_data(
            f"costs.currency is {currency}, but these prices are still in US dollars: "
            f"{', '.join(defaults)}; set costs.exchange_rate ({currency} to the dollar) to convert "
            "them, or state each"
        )
    if layers_of(scenario).get("file", {}).get("costs.currency") == currency:
        prices.pop("file", None)
    if elsewhere := prices.get("file", []) + prices.get("specs", []):
        warn_data(
            f"{', '.join(elsewhere)}: taken to be in {currency}, as the prices in Specs or in your "
            f"file of defaults are not converted; if they are not, state them in {currency}"
        )


def warn_of_hidden_defaults(scenario: Scenario) -> None:
    """Tell where `field` is set on a full list of the paper's values, which overrules it."""
    settings = settings_of(type(scenario))
    restated = [
        name
        for name in layers_of(scenario).get("field", {})
        if scenario.origin(name) == "stated" and value_of(scenario, name) == settings[name].default
    ]
    if len(restated) >= _MANY_RESTATED:
        warn_data(
            f"the field defaults do not apply to {', '.join(restated)}, which the scenario states "
            "at the paper's values; remove those lines"
        )


def _is_in_dollars(scenario: Scenario) -> bool:
    return scenario.costs.currency.strip().upper() in _DOLLARS


def _per_dollar(scenario: Scenario) -> float | None:
    """Units of the scenario's money to one dollar, if that is known."""
    return scenario.costs.exchange_rate or (1 if _is_in_dollars(scenario) else None)


def _doubts(setting: Setting, value: object, per_dollar: float | None) -> Iterator[str]:
    for number, usual, column in setting.numbers(value):
        name = f"{setting.name}.{column}" if column else setting.name
        if isinstance(usual, Money):
            if per_dollar is None:
                continue
            in_dollars, usual = usual, Usual(usual.low * per_dollar, usual.high * per_dollar)
            if in_dollars.holds(number) and not usual.holds(number):
                converted = f"{number * per_dollar:.10g}"
                yield usual.doubt(name, number, f"if it is in US dollars, write {converted}")
        if usual and not usual.holds(number):
            yield usual.doubt(name, number)
