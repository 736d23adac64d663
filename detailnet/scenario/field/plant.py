"""The `field` defaults for mini-grid plants and their finance."""

from detailnet.scenario.field.evidence import Sourced

VALUES: dict[str, Sourced] = {}
