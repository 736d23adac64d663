"""The `field` defaults for the prices of lines, connections, home systems and whole projects."""

from detailnet.scenario.field.evidence import Sourced

VALUES: dict[str, Sourced] = {}
