"""Fill in the settings that depend on other settings, and refuse those that cannot go together."""

from collections.abc import Iterator, Mapping
from typing import Any

from detailnet.errors import InputError, warn_data
from detailnet.planning.prepare.unused_settings import warn_of_unused, why_unused
from detailnet.readers.specs import in_steps, read_specs
from detailnet.scenario.declarations import nested, value_of
from detailnet.scenario.dependents import (
    CATALOGUE_PRICES,
    SHARED_SETTINGS,
    catalogue_at,
    follower,
    follows,
)
from detailnet.scenario.faults import validated
from detailnet.scenario.model import Scenario, is_set, layers_of, with_values, without_origin
from detailnet.scenario.unusual import warn_of_hidden_defaults, warn_of_mixed_money, warn_of_unusual
from detailnet.technologies import LAID_OUT, METHODS, ROUTED, Detail, at_detail

# What stays as a plan derived it when a part of the plan is worked out again.
_SETTLED_SECTIONS = ("plan.", "demand.", "cost_raster.")
# Stating the first in the scenario also sets aside what Specs says of the others.
_OUTRANKS = {
    "demand.tier": (
        "demand.urban_tier",
        "demand.small_rural_tier",
        "demand.small_rural_households",
    ),
    "demand.household_size": ("demand.urban_household_size",),
    "demand.population_growth": ("demand.projected_population", "demand.projected_urban_share"),
}


def resolve(scenario: Scenario) -> Scenario:
    """The scenario with nothing left open. Resolving it again changes nothing."""
    scenario = without_origin(scenario, "derived")
    own_reach = scenario.plan.intensification_km and _is_own(scenario, "plan.intensification_km")
    if own_reach and not _is_own(scenario, "plan.prioritise"):
        scenario = with_values(scenario, {"plan.prioritise": "intensification"}, "derived")
    scenario = with_specs(scenario)
    warn_of_unusual(scenario)
    scenario = _with_method_settings(scenario)
    inputs, plan = scenario.inputs, scenario.plan
    if plan.method != "onsset" and plan.detail not in (None, "light"):
        warn_data(
            f"method {plan.method} has no detailed design, so it gives the demand alone, and "
            f"the {plan.detail} design is priced from [costs]"
        )
        scenario = _derived(scenario, {"plan.method": "onsset"})
    method = scenario.plan.method
    defaults: dict[str, Any] = {
        "plan.detail": "engineered" if inputs.buildings and method == "onsset" else "light",
        "routing.min_group_size": METHODS[method].min_group_size,
    }
    if scenario.demand.model == "onsset":
        defaults["demand.tier"] = "wealth" if inputs.wealth else scenario.demand.tier or 3
        if inputs.wealth and is_set(scenario, "demand.tier") and scenario.demand.tier != "wealth":
            warn_data(f"demand.tier is {scenario.demand.tier}, so inputs.wealth does not set tiers")
    elif scenario.demand.model == "benin" and isinstance(scenario.demand.tier, int):
        defaults["benin.tier"] = scenario.demand.tier
    scenario = _derived_if_unset(scenario, defaults)
    scenario = _derived(scenario, {"plan.technologies": _technologies(scenario)})
    if faults := list(_conflicts(scenario)):
        raise InputError(*faults)
    if scenario.plan.detail in ROUTED:
        ground = scenario.cost_raster.at_level(scenario.plan.detail).priced_ground
        scenario = _derived(scenario, {"cost_raster.priced_ground": ground})
    if scenario.plan.detail == "engineered":
        scenario = _with_catalogue_at_own_prices(scenario)
    warn_of_unused(scenario)
    warn_of_hidden_defaults(scenario)
    warn_of_mixed_money(scenario, lambda setting: not why_unused(scenario, setting))
    return scenario


def holding(resolved: Scenario, values: Mapping[str, Any]) -> Scenario:
    """A plan's scenario with these values, and with its method, level and years held."""
    derived = layers_of(resolved).get("derived", {})
    settled = {name: derived[name] for name in derived if name.startswith(_SETTLED_SECTIONS)}
    return with_values(resolved, {**settled, **values}, "held")


def with_specs(scenario: Scenario) -> Scenario:
    """The scenario with its Specs workbook's values for the settings that it does not state."""
    path = scenario.inputs.specs
    if path is None:
        return scenario
    scenario = without_origin(scenario, "specs")

    def is_stated(name: str) -> bool:
        return scenario.origin(name) in ("stated", "held") and is_set(scenario, name)

    specs = read_specs(path, scenario.inputs.specs_scenario)
    for stated, outranked in _OUTRANKS.items():
        if is_stated(stated):
            specs = {name: value for name, value in specs.items() if name not in outranked}
    own_total = is_stated("demand.population_total") and scenario.demand.population_total
    if own_total and {"demand.population_total", "demand.projected_population"} <= specs.keys():
        specs["demand.projected_population"] *= own_total / specs["demand.population_total"]
    start = scenario.plan.start_year
    start = start if is_stated("plan.start_year") else specs.get("plan.start_year", start)
    specs = in_steps(specs, start, scenario.plan.years if is_stated("plan.years") else None)
    try:
        return with_values(scenario, specs, "specs")
    except InputError as error:
        raise InputError(*(f"{path}: {fault}" for fault in error.faults)) from None


def _is_own(scenario: Scenario, name: str) -> bool:
    return is_set(scenario, name) and scenario.origin(name) != "specs"


def missing_input(scenario: Scenario, detail: Detail) -> str | None:
    """Why these inputs do not allow a level of detail, if they do not."""
    inputs = scenario.inputs
    if detail in LAID_OUT and not inputs.buildings:
        return f"detail {detail} draws each network, which needs inputs.buildings"
    if detail in ROUTED and inputs.settlements and not (inputs.grid or inputs.planned_grid):
        return f"detail {detail} routes lines, which needs the grid's geometry in inputs.grid"
    return None


def _with_method_settings(scenario: Scenario) -> Scenario:
    """Hand the general settings to the other methods in use, and take the horizon from them."""
    plan = scenario.plan
    scenario = _derived_if_unset(scenario, {"demand.model": plan.method})
    for method in dict.fromkeys((plan.method, scenario.demand.model or plan.method)):
        if (section := METHODS[method].section) is None:
            continue
        defaults = {
            own.name: value_of(scenario, name)
            for name in SHARED_SETTINGS
            if is_set(scenario, name) and (own := follower(type(scenario), name, method))
        }
        if is_set(scenario, "plan.years") or method != plan.method:
            span = scenario.plan.years[-1] - plan.start_year
            defaults[f"{section}.horizon_years"] = max(span, 1)
        scenario = _derived_if_unset(scenario, defaults)
        if method == plan.method:
            last_year = plan.start_year + getattr(scenario, section).horizon_years
            if plan.detail in (None, "light") or not is_set(scenario, "plan.years"):
                scenario = _in_one_step(scenario, last_year)
    return scenario


def _with_catalogue_at_own_prices(scenario: Scenario) -> Scenario:
    """Prices in `[costs]` scale the parts of the catalogue that still have their default prices."""
    layers, changes = layers_of(scenario), {}
    paper = validated(type(scenario), nested(layers.get("paper", {})))
    named = validated(type(scenario), nested(layers.get("paper", {}) | layers.get("field", {})))
    for price, parts in CATALOGUE_PRICES.items():
        own = value_of(scenario, price)
        if all(value_of(scenario, part) == value_of(named, part) for part in parts):
            # Each part goes with the price of the set of defaults that it comes from.
            for part in parts:
                defaults = named if part in layers.get("field", {}) else paper
                changes[part] = catalogue_at(defaults, price, own)[part]
        elif own != value_of(named, price) and not follows(scenario, price):
            warn_data(f"{price}: not used, as {' and '.join(parts)} are your own")
    return _derived(scenario, changes)


def _derived(scenario: Scenario, values: Mapping[str, Any]) -> Scenario:
    """The scenario with these values, which overrule even stated ones."""
    changed = {name: value for name, value in values.items() if value != value_of(scenario, name)}
    return with_values(scenario, changed, "derived")


def _derived_if_unset(scenario: Scenario, values: Mapping[str, Any]) -> Scenario:
    unset = {name: value for name, value in values.items() if not is_set(scenario, name)}
    return _derived(scenario, unset)


def _in_one_step(scenario: Scenario, year: int) -> Scenario:
    if len(scenario.plan.years) > 1 or scenario.plan.access_targets:
        warn_data(f"method {scenario.plan.method} has no time steps; it serves everyone by {year}")
    return _derived(scenario, {"plan.years": (year,), "plan.access_targets": ()})


def _technologies(scenario: Scenario) -> tuple[str, ...]:
    """The two solar mini-grids stand for each other: hourly sizing gives the hybrid."""
    plan = scenario.plan
    wanted = plan.technologies or METHODS[plan.method].default_technologies
    return tuple(dict.fromkeys(at_detail(name, plan.detail) for name in wanted))


def _conflicts(scenario: Scenario) -> Iterator[str]:
    inputs, plan, demand = scenario.inputs, scenario.plan, scenario.demand
    stated = [name for name in ("buildings", "settlements", "population") if getattr(inputs, name)]
    if len(stated) != 1:
        given = " and ".join(stated) or "none"
        yield f"give one of inputs.buildings, settlements or population; the scenario has {given}"
    elif fault := missing_input(scenario, plan.detail or "light"):
        yield fault
    if plan.years[0] <= plan.start_year:
        yield f"plan.years starts at {plan.years[0]}, not after plan.start_year {plan.start_year}"
    if demand.projection_year is not None and demand.projection_year <= plan.start_year:
        yield f"demand.projection_year is not after plan.start_year {plan.start_year}"
    for name in ("access_targets", "max_grid_connections_per_year", "max_grid_kw_per_year"):
        values = getattr(plan, name)
        if isinstance(values, tuple) and len(values) > len(plan.years):
            yield f"plan.{name} has {len(values)} values for {len(plan.years)} plan.years"
    offered = METHODS[plan.method].technologies
    if others := ", ".join(name for name in plan.technologies or () if name not in offered):
        yield f"method {plan.method} does not offer {others}; it has {', '.join(offered)}"
