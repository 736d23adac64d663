"""A whole scenario: its sections, where each value comes from, and variations of it."""

import json
from collections.abc import Iterator, Mapping
from typing import Any, Self, TypeVar

from pydantic import PrivateAttr, ValidationInfo, model_validator

from detailnet.core.sections import with_sections
from detailnet.errors import InputError
from detailnet.scenario.catalogue import Catalogue
from detailnet.scenario.clustering import ClusteringSettings
from detailnet.scenario.cost_raster import CostRasterSettings
from detailnet.scenario.costs import Costs
from detailnet.scenario.declarations import by_name, nested, read_up_to, settings_of, value_of
from detailnet.scenario.defaults import with_named_defaults
from detailnet.scenario.demand import DemandSettings
from detailnet.scenario.dependents import outdated_by
from detailnet.scenario.distribution import DistributionSettings
from detailnet.scenario.drawings import DrawingSettings
from detailnet.scenario.faults import AS_GIVEN, names_in, unknown_setting, validated
from detailnet.scenario.finance import FinanceSettings
from detailnet.scenario.inputs import Inputs
from detailnet.scenario.load import LoadSettings
from detailnet.scenario.minigrid import MinigridSettings
from detailnet.scenario.origins import ORIGINS, Layers, Origin, in_force, origin_in, without_names
from detailnet.scenario.plan import PlanSettings
from detailnet.scenario.routing import RoutingSettings
from detailnet.scenario.section import Section, Stage
from detailnet.scenario.solar import SolarSettings
from detailnet.technologies import METHODS


@with_sections({each.section: each.settings for each in METHODS.values() if each.section})
class Scenario(Section):
    """Hold every input and setting of a plan. Each attribute is one section of the TOML file.

    Give each section as a dict or as its class; docs/settings.md lists the settings, with their
    units. What is not given comes from `plan.defaults`.

    Examples
    --------
    >>> scenario = Scenario(inputs={"buildings": "homes.gpkg"}, demand={"tier": 2})
    >>> scenario.demand.tier, scenario.clustering.radius_m
    (2, 200.0)
    """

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
    drawings: DrawingSettings = DrawingSettings()

    _layers: Layers = PrivateAttr(default_factory=dict)

    def with_settings(self, changes: Mapping[str, Any]) -> Self:
        """Make a checked copy in which these settings are stated.

        Parameters
        ----------
        changes
            Values by dotted name. A general setting, such as `costs.discount_rate`, also replaces
            what followed from it.

        Returns
        -------
        Scenario

        Examples
        --------
        >>> Scenario().with_settings({"demand.tier": 4}).demand.tier
        4
        """
        return from_layers(type(self), self._layers, changes)

    def origin(self, name: str) -> Origin:
        """Tell where a setting's value comes from.

        Parameters
        ----------
        name
            The setting's dotted name.

        Returns
        -------
        str
            "stated" in the scenario; "specs"; the user's "file" of defaults; the "field" or "paper"
            defaults; "derived" from other settings by a run; or "held" by `site` or `compare`.

        Examples
        --------
        >>> scenario = Scenario(demand={"tier": 2})
        >>> scenario.origin("demand.tier"), scenario.origin("clustering.radius_m")
        ('stated', 'paper')
        """
        if name not in settings_of(type(self)):
            raise InputError(unknown_setting(name, type(self)))
        return origin_in(self._layers, name)

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Copy as pydantic does. The sections in `update` count as stated."""
        copy, stated = super().model_copy(update=update, deep=deep), update or {}
        copy._layers = without_names(self._layers, stated, ORIGINS)
        copy._layers["stated"] = copy._layers.get("stated", {}) | by_name(type(self), stated)
        return copy

    def __eq__(self, other: object) -> bool:
        """Compare the values, wherever they come from."""
        return isinstance(other, Scenario) and vars(self) == vars(other)

    @model_validator(mode="before")
    @classmethod
    def _take_resolved_as_stated(cls, given: Any) -> Any:
        if isinstance(given, dict):
            return {key: value for key, value in given.items() if key != "origins"}
        return given

    @model_validator(mode="after")
    def _fill_in_named_defaults(self, info: ValidationInfo) -> Self:
        if info.context != AS_GIVEN and not self._layers:
            whole = from_layers(type(self), {}, by_name(type(self), self))
            vars(self).update(vars(whole))
            self.model_fields_set.update(whole.model_fields_set)
            self._layers = whole._layers
        return self


AnyScenario = TypeVar("AnyScenario", bound=Scenario)


def from_layers(
    model: type[AnyScenario], layers: Layers, changes: Mapping[str, Any] = {}, source: str = ""
) -> AnyScenario:
    """A scenario from the values of each origin, with `changes` stated over them."""
    values = in_force(layers)
    stated = by_name(model, nested(changes, nested(_tables_changed(values, changes))))
    replaced = [*changes, *stated, *outdated_by(model, stated, values)]
    layers = without_names(layers, replaced, ("specs", "stated", "held", "derived"))
    layers["stated"] = layers.get("stated", {}) | stated
    dropped = values.keys() - in_force(layers).keys()
    layers = with_named_defaults(model, layers, stated.keys() | dropped)
    scenario = validated(model, nested(in_force(layers)), source)
    scenario._layers = layers
    return scenario


def layers_of(scenario: Scenario) -> Layers:
    """The values that each origin gives, by dotted name, overruled ones included."""
    return scenario._layers


def is_set(scenario: Scenario, name: str) -> bool:
    """Whether a setting has a value that is neither the paper's default nor the field's."""
    return scenario.origin(name) not in ("paper", "field") and value_of(scenario, name) is not None


def with_values(scenario: AnyScenario, values: Mapping[str, Any], origin: Origin) -> AnyScenario:
    """A copy in which one origin gives these values too. Higher origins still overrule them."""
    layers = scenario._layers
    return from_layers(type(scenario), {**layers, origin: {**layers.get(origin, {}), **values}})


def without(scenario: AnyScenario, *names: str) -> AnyScenario:
    """A copy in which these settings are back at the paper's or the field's defaults."""
    layers = without_names(scenario._layers, names, set(ORIGINS) - {"paper", "field"})
    return from_layers(type(scenario), layers)


def without_origin(scenario: AnyScenario, origin: Origin) -> AnyScenario:
    """A copy without the values that one origin gave."""
    return from_layers(type(scenario), {**scenario._layers, origin: {}})


def setting_names() -> Iterator[str]:
    """The dotted name of every section and setting."""
    return names_in(Scenario)


def stage_key(scenario: Scenario, stage: Stage) -> str:
    """Text that is the same for two scenarios if a stage gives both the same result."""
    return fingerprint(scenario, *read_up_to(type(scenario), stage))


def fingerprint(scenario: Scenario, *names: str) -> str:
    """The values of some sections or settings, as text that compares equal."""
    return json.dumps(scenario.model_dump(include=nested(dict.fromkeys(names, True))), default=str)


def _tables_changed(values: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """The settings of which a change names one entry, as `load.customers.shop` does."""
    parents = {name.rpartition(".")[0] for name in changes}
    return {name: value for name, value in values.items() if name in parents}
