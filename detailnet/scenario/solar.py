"""The `[solar]` section."""

from detailnet.scenario.section import Section


class SolarSettings(Section):
    """PV arrays and weather."""
