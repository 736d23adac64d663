"""The `field` defaults for the rules and equipment of network design."""

from detailnet.scenario.field.evidence import Sourced

VALUES: dict[str, Sourced] = {}
