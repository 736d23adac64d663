"""Least-cost electrification design, from building footprints to poles and mini-grids."""

from importlib import import_module
from pkgutil import iter_modules
from typing import TYPE_CHECKING, Any

from detailnet._version import VERSION as __version__
from detailnet.errors import DataWarning, DesignWarning, InfeasibleDesign, InputError, OutputError

if TYPE_CHECKING:
    from detailnet.planning.check import check
    from detailnet.planning.compare.comparison import Comparison, compare
    from detailnet.planning.loading import load_plan
    from detailnet.planning.pipeline import run
    from detailnet.planning.plan import Plan
    from detailnet.scenario.files import load_scenario
    from detailnet.scenario.model import Scenario
    from detailnet.site.pack import Site, design_site
    from detailnet.site.portfolio import rank_sites
    from detailnet.writers.plan import save_comparison, save_plan
    from detailnet.writers.site import save_site
    from detailnet.writers.sketch import save_sketch

__all__ = [
    "Comparison",
    "DataWarning",
    "DesignWarning",
    "InfeasibleDesign",
    "InputError",
    "OutputError",
    "Plan",
    "Scenario",
    "Site",
    "__version__",
    "check",
    "compare",
    "design_site",
    "load_plan",
    "load_scenario",
    "rank_sites",
    "run",
    "save_comparison",
    "save_plan",
    "save_site",
    "save_sketch",
]

# Imported on first use, so that the command line starts at once.
_MODULES = {
    "Comparison": "planning.compare.comparison",
    "Plan": "planning.plan",
    "Scenario": "scenario.model",
    "Site": "site.pack",
    "check": "planning.check",
    "compare": "planning.compare.comparison",
    "design_site": "site.pack",
    "load_plan": "planning.loading",
    "load_scenario": "scenario.files",
    "rank_sites": "site.portfolio",
    "run": "planning.pipeline",
    "save_comparison": "writers.plan",
    "save_plan": "writers.plan",
    "save_site": "writers.site",
    "save_sketch": "writers.sketch",
}


def _subpackages() -> list[str]:
    return [module.name for module in iter_modules(__path__) if module.ispkg]


def __getattr__(name: str) -> Any:
    if name in _subpackages():
        return import_module(f"detailnet.{name}")
    if name not in _MODULES:
        raise AttributeError(f"module 'detailnet' has no attribute {name!r}")
    return getattr(import_module(f"detailnet.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, *_subpackages()]
