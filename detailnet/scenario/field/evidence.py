"""A default together with the evidence for it."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Sourced:
    """A value, with money in US dollars. `source` names who published it, and the year."""

    value: Any
    source: str


def assumed(value: Any, reason: str) -> Sourced:
    """Mark a value for which we know of no published figure."""
    return Sourced(value, f"Our assumption: {reason}")
