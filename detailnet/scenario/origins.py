"""Where a setting's value comes from.

A scenario keeps one layer of values for each origin. The highest that has a setting gives it.
"""

from collections.abc import Collection, Iterable
from typing import Any, Literal, get_args

# From the lowest to the highest. The layer `paper` has only the prices that a rate converted.
Origin = Literal["paper", "field", "file", "specs", "stated", "held", "derived"]
ORIGINS: tuple[Origin, ...] = get_args(Origin)
Layers = dict[Origin, dict[str, Any]]


def in_force(layers: Layers) -> dict[str, Any]:
    """The values that no higher origin overrules, by dotted name."""
    return {name: value for origin in ORIGINS for name, value in layers.get(origin, {}).items()}


def origin_in(layers: Layers, name: str) -> Origin:
    """The origin whose value of a setting is in force."""
    return next((each for each in reversed(ORIGINS) if name in layers.get(each, ())), "paper")


def without_names(layers: Layers, names: Iterable[str], origins: Collection[Origin]) -> Layers:
    """A copy in which some origins no longer give these settings, or those of these sections."""
    starts = tuple(f"{name}." for name in names)
    return {
        origin: {
            name: value
            for name, value in layer.items()
            if origin not in origins or not f"{name}.".startswith(starts)
        }
        for origin, layer in layers.items()
    }
