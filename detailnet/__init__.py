"""Least-cost electrification design, from building footprints to poles and mini-grids."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from detailnet._version import VERSION as __version__
from detailnet.errors import DataWarning, DesignWarning, InfeasibleDesign, InputError

if TYPE_CHECKING:
    from detailnet.planning.check import check
    from detailnet.planning.compare import Comparison, compare
    from detailnet.planning.pipeline import run
    from detailnet.planning.plan import Plan
    from detailnet.planning.storage import load_plan
    from detailnet.saving import save_comparison, save_plan
    from detailnet.scenario.files import load_scenario
    from detailnet.scenario.model import Scenario

__all__ = [
    "Comparison",
    "DataWarning",
    "DesignWarning",
    "InfeasibleDesign",
    "InputError",
    "Plan",
    "Scenario",
    "__version__",
    "check",
    "compare",
    "load_plan",
    "load_scenario",
    "run",
    "save_comparison",
    "save_plan",
]

# Imported on first use, so that the command line starts at once.
_MODULES = {
    "Comparison": "planning.compare",
    "Plan": "planning.plan",
    "Scenario": "scenario.model",
    "check": "planning.check",
    "compare": "planning.compare",
    "load_plan": "planning.storage",
    "load_scenario": "scenario.files",
    "run": "planning.pipeline",
    "save_comparison": "saving",
    "save_plan": "saving",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'detailnet' has no attribute {name!r}")
    return getattr(import_module(f"detailnet.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
