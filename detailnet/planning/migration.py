"""Plans of earlier formats, as this release holds them."""

from typing import Any

from detailnet.planning.results.schema import PLOTS, SURVEY, empty_layer
from detailnet.scenario.model import Scenario

# The values that switch off what format 1 did not know, so that its packs keep their figures.
FORMAT_1_SETTINGS: dict[str, Any] = {}


def from_format_1(scenario: Scenario, layers: dict[str, Any]) -> tuple[Scenario, dict[str, Any]]:
    """The settings under which the plan was made, and its layers with those that it lacks."""
    added = {"plots": empty_layer(PLOTS), "survey": empty_layer(SURVEY)}
    return scenario.with_settings(FORMAT_1_SETTINGS), added | layers
