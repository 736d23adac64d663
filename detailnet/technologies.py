"""The register of supply technologies, costing methods and levels of detail.

A record holds plain facts, and names its code as ``module:Class`` to be loaded when it is needed.
So every layer may import this module, the settings included.
"""

import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal, TypeVar, get_args

Kind = Literal["grid", "minigrid", "standalone"]
UNSERVED = "none"


@dataclass(frozen=True)
class TechnologyRecord:
    """One way to supply a settlement.

    Attributes
    ----------
    label, colour
        For reports and maps. Hues are from the colour-blind-safe palettes of Okabe and Ito and of
        Paul Tol.
    plant
        Its `YearlyPlant` in `methods/onsset/plants`, which is also its section of `[costs]`.
    component
        What its plant is in the bill's column of that name.
    hourly_form_of
        The technology whose place it takes where plants are sized hour by hour.
    by_default
        Whether the `onsset` method offers it where `plan.technologies` is unset.
    """

    name: str
    kind: Kind
    label: str
    colour: str
    plant: str = ""
    component: str = ""
    hourly_form_of: str = ""
    needs_sun: bool = False
    by_default: bool = True

    @property
    def yearly_form(self) -> str:
        """Its name where plants are sized from yearly figures."""
        return self.hourly_form_of or self.name

    @property
    def settings(self) -> Any:
        return pkgutil.resolve_name(f"detailnet.methods.onsset.plants.{self.plant}")


@dataclass(frozen=True)
class MethodRecord:
    """A costing method with its demand model, in the folder of `methods` that has its name.

    All but `onsset` plan in one step: the folder's `demand.estimate_demand` and
    `costs.price_options` are called once.

    Attributes
    ----------
    technologies
        Those that it can price.
    extension
        How lines are found: by the level of detail, by each settlement's `line_m` alone, or by
        settlements that pool their budgets.
    settings_class
        Its section of the scenario, relative to the package.
    min_group_size
        The default of `routing.min_group_size`.
    """

    name: str
    label: str
    technologies: tuple[str, ...]
    extension: Literal["by-detail", "own-line", "pooled"]
    settings_class: str = ""
    min_group_size: int | None = None

    @property
    def section(self) -> str | None:
        """The name of its own section, if it has one."""
        return self._folder if self.settings_class else None

    @property
    def settings(self) -> Any:
        return pkgutil.resolve_name(f"detailnet.{self.settings_class}")

    @property
    def default_technologies(self) -> tuple[str, ...]:
        if self.section:
            return self.technologies
        return tuple(name for name in self.technologies if TECHNOLOGIES[name].by_default)

    @property
    def estimate_demand(self) -> Callable[..., Any]:
        return import_module(f"detailnet.methods.{self._folder}.demand").estimate_demand

    @property
    def price_options(self) -> Callable[..., Any]:
        return import_module(f"detailnet.methods.{self._folder}.costs").price_options

    @property
    def _folder(self) -> str:
        return self.name.replace("-", "_")


Record = TypeVar("Record", TechnologyRecord, MethodRecord)


def _by_name(*records: Record) -> Mapping[str, Record]:
    return {record.name: record for record in records}


# fmt: off
# In the order in which they win ties. The two solar mini-grids never meet, and share a colour.
TECHNOLOGIES = _by_name(
    TechnologyRecord("grid", "grid", "Grid", "#0072b2"),
    TechnologyRecord("minigrid_pv", "minigrid", "Solar mini-grid", "#d55e00",
                     "solar:SolarMinigrid", "pv", needs_sun=True),
    TechnologyRecord("minigrid_hybrid", "minigrid", "Solar hybrid mini-grid", "#d55e00",
                     hourly_form_of="minigrid_pv", needs_sun=True),
    TechnologyRecord("minigrid_wind", "minigrid", "Wind mini-grid", "#56b4e9",
                     "wind:WindMinigrid", "wind"),
    TechnologyRecord("minigrid_hydro", "minigrid", "Hydro mini-grid", "#009e73",
                     "hydro:HydroMinigrid", "hydro"),
    TechnologyRecord("minigrid_diesel", "minigrid", "Diesel mini-grid", "#882255",
                     "diesel:DieselMinigrid", "diesel", by_default=False),
    TechnologyRecord("standalone_pv", "standalone", "Solar home systems", "#eebb33",
                     "solar:SolarHomeSystem", "pv", needs_sun=True),
    TechnologyRecord("standalone_diesel", "standalone", "Stand-alone diesel", "#cc79a7",
                     "diesel:HouseholdGenerator", "diesel", by_default=False),
)
METHODS = _by_name(
    MethodRecord("onsset", "OnSSET", tuple(TECHNOLOGIES), "by-detail"),
    MethodRecord("benin", "Benin", ("grid", "minigrid_pv", "standalone_pv"), "own-line",
                 "scenario.benin:BeninSettings"),
    MethodRecord("network-planner", "Network Planner",
                 ("grid", "minigrid_diesel", "standalone_pv"), "pooled",
                 "scenario.network_planner:NetworkPlannerSettings", min_group_size=2),
    MethodRecord("infrastructure-planning", "Infrastructure Planning",
                 ("grid", "minigrid_diesel", "standalone_pv", "minigrid_pv"), "pooled",
                 "scenario.infrastructure_planning:InfrastructurePlanningSettings",
                 min_group_size=20),
)
# fmt: on

MINIGRIDS = tuple(name for name, each in TECHNOLOGIES.items() if each.kind == "minigrid")
STANDALONES = tuple(name for name, each in TECHNOLOGIES.items() if each.kind == "standalone")

if TYPE_CHECKING:
    Technology = str
    Method = str
else:
    Technology = Literal[tuple(TECHNOLOGIES)]
    Method = Literal[tuple(METHODS)]

Detail = Literal["light", "distribution", "routing", "minigrid", "full", "engineered"]
DETAILS: tuple[Detail, ...] = get_args(Detail)
LAID_OUT = frozenset({"distribution", "full", "engineered"})
ROUTED = frozenset({"routing", "full", "engineered"})
HOURLY = frozenset({"minigrid", "full", "engineered"})


def at_detail(technology: str, detail: str | None) -> str:
    """The form that a technology takes at a level of detail: its hourly one, or its yearly one."""
    yearly = TECHNOLOGIES[technology].yearly_form
    hourly = (name for name, each in TECHNOLOGIES.items() if each.hourly_form_of == yearly)
    return next(hourly, yearly) if detail in HOURLY else yearly
