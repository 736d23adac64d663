"""The `field` defaults for people, and the electricity that they use."""

from detailnet.scenario.field.evidence import Sourced

VALUES: dict[str, Sourced] = {}
