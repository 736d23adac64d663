"""A whole scenario: its sections, and variations of it."""

import difflib
import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from detailnet.errors import InputError
from detailnet.scenario.benin import BeninSettings
from detailnet.scenario.catalogue import Catalogue
from detailnet.scenario.clustering import ClusteringSettings
from detailnet.scenario.cost_raster import CostRasterSettings
from detailnet.scenario.costs import Costs
from detailnet.scenario.demand import DemandSettings
from detailnet.scenario.dependents import outdated_by
from detailnet.scenario.distribution import DistributionSettings
from detailnet.scenario.finance import FinanceSettings
from detailnet.scenario.infrastructure_planning import InfrastructurePlanningSettings
from detailnet.scenario.inputs import Inputs
from detailnet.scenario.load import LoadSettings
from detailnet.scenario.minigrid import MinigridSettings
from detailnet.scenario.network_planner import NetworkPlannerSettings
from detailnet.scenario.plan import PlanSettings
from detailnet.scenario.routing import RoutingSettings
from detailnet.scenario.section import Section
from detailnet.scenario.solar import SolarSettings


class Scenario(Section):
    """Every input and setting of a plan. Each attribute is one section of the TOML file."""

    inputs: Inputs = Inputs()
    plan: PlanSettings = PlanSettings()
    demand: DemandSettings = DemandSettings()
    clustering: ClusteringSettings = ClusteringSettings()
    distribution: DistributionSettings = DistributionSettings()
    routing: RoutingSettings = RoutingSettings()
    minigrid: MinigridSettings = MinigridSettings()
    costs: Costs = Costs()
    catalogue: Catalogue = Catalogue()
    cost_raster: CostRasterSettings = CostRasterSettings()
    solar: SolarSettings = SolarSettings()
    load: LoadSettings = LoadSettings()
    finance: FinanceSettings = FinanceSettings()
    benin: BeninSettings = BeninSettings()
    network_planner: NetworkPlannerSettings = NetworkPlannerSettings()
    infrastructure_planning: InfrastructurePlanningSettings = InfrastructurePlanningSettings()

    def with_settings(self, changes: Mapping[str, Any]) -> "Scenario":
        """A checked copy with other values, named as in ``{"demand.tier": 4}``.

        A general setting, such as `costs.discount_rate`, also replaces what followed from it.
        """
        return checked(revised(self.model_dump(exclude_unset=True), changes))


def is_set(scenario: Scenario, name: str) -> bool:
    """Whether the scenario states the setting ``section.key``, rather than leaving the default."""
    section, key = name.split(".")
    settings = getattr(scenario, section)
    return key in settings.model_fields_set and getattr(settings, key) is not None


def with_defaults(scenario: Scenario, defaults: Mapping[str, Any]) -> Scenario:
    """A copy that takes these values for the settings that it does not state."""
    unset = {name: value for name, value in defaults.items() if not is_set(scenario, name)}
    return with_exactly(scenario, unset)


def with_exactly(scenario: Scenario, changes: Mapping[str, Any]) -> Scenario:
    """A copy with these values, and no other setting touched."""
    return checked(_changed(scenario.model_dump(exclude_unset=True), changes))


def without(scenario: Scenario, *names: str) -> Scenario:
    """A copy in which these ``section.key`` settings are back at their defaults."""
    return checked(_without(scenario.model_dump(exclude_unset=True), names))


def fingerprint(scenario: Scenario, *names: str) -> str:
    """The values of some sections or ``section.key`` settings, as text that compares equal."""
    values = []
    for name in names:
        section, _, key = name.partition(".")
        values.append(getattr(scenario, section).model_dump(include={key} if key else None))
    return json.dumps(values, default=str)


def revised(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Nested settings with some dotted names set, and without what that makes outdated."""
    return _changed(_without(settings, outdated_by(changes, settings)), changes)


def _without(settings: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    result = dict(settings)
    for section, key in (name.split(".") for name in names):
        if isinstance(inner := result.get(section), Mapping):
            result[section] = {own: value for own, value in inner.items() if own != key}
    return result


def _changed(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Nested settings with some dotted names set. The original is left alone."""
    result = dict(settings)
    for name, value in changes.items():
        section, dot, rest = name.partition(".")
        inner = result.get(section)
        inner = inner if isinstance(inner, Mapping) else {}
        result[section] = _changed(inner, {rest: value}) if dot else value
    return result


def checked(settings: Mapping[str, Any], source: str = "") -> Scenario:
    """A scenario from nested settings, or an InputError that lists all that is wrong in them."""
    try:
        return Scenario.model_validate(settings)
    except ValidationError as error:
        prefix = f"{source}: " if source else ""
        raise InputError(*(prefix + fault for fault in _faults(error, settings))) from None


def setting_names(model: type[BaseModel] = Scenario, prefix: str = "") -> Iterator[str]:
    """The dotted name of every section and setting."""
    for name, field in model.model_fields.items():
        yield prefix + name
        for inner in _models_in(field.annotation):
            yield from setting_names(inner, f"{prefix}{name}.")


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    for argument in get_args(annotation):
        yield from _models_in(argument)
    if (
        not get_args(annotation)
        and isinstance(annotation, type)
        and issubclass(annotation, Section)
    ):
        yield annotation


def _faults(error: ValidationError, settings: Mapping[str, Any]) -> Iterator[str]:
    by_setting: dict[str, list[Any]] = {}
    for detail in error.errors():
        by_setting.setdefault(_setting_at(detail["loc"], settings), []).append(detail)
    for name, details in by_setting.items():
        if details[0]["type"] == "extra_forbidden":
            yield _unknown(name)
        elif missing := [str(each["loc"][-1]) for each in details if each["type"] == "missing"]:
            yield f"{name} lacks {', '.join(missing)}"
        else:
            yield _invalid(name, details)


def _setting_at(location: tuple[int | str, ...], settings: Any) -> str:
    """The part of an error's location that the user wrote, without pydantic's union branches."""
    parts = []
    for part in location:
        if isinstance(settings, Mapping) and part in settings:
            parts.append(str(part))
            settings = settings[part]
        elif isinstance(settings, list | tuple) and isinstance(part, int) and part < len(settings):
            settings = settings[part]
    return ".".join(parts)


def _unknown(name: str) -> str:
    known = list(setting_names())
    section, _, key = name.lower().rpartition(".")
    siblings = {
        each.rpartition(".")[2]: each for each in known if each.rpartition(".")[0] == section
    }
    elsewhere = [each for each in known if each.rpartition(".")[2] == key]
    near = [siblings[match] for match in difflib.get_close_matches(key, siblings, 1, 0.8)]
    nearest = near or elsewhere or difflib.get_close_matches(name.lower(), known, 1, 0)
    return f"unknown setting {name}; did you mean {nearest[0]}?"


def _invalid(name: str, details: list[Any]) -> str:
    # Of a union's complaints, one about the value's range says more than those about its type.
    telling = [each for each in details if not each["type"].endswith("_type")] or details
    first = telling[0]
    if first["type"] == "value_error":
        return f"{name}: {first['ctx']['error']}"
    wishes = dict.fromkeys(each["msg"].removeprefix("Input should ") for each in telling)
    fault = f"{name} is {first['input']!r}, but should {' or '.join(wishes)}"
    if not first["msg"].startswith("Input should "):
        fault = f"{name} is {first['input']!r}: {first['msg']}"
    limit = first.get("ctx", {}).get("le", first.get("ctx", {}).get("lt", 2))
    if limit <= 1 and isinstance(first["input"], int | float) and 1 < first["input"] <= 100:
        percent = first["input"]
        fault += f"; shares and rates are fractions, so write {percent / 100:g} for {percent:g}%"
    return fault
