"""The `[network_planner]` section."""

from detailnet.scenario.section import Section


class NetworkPlannerSettings(Section):
    """The Network Planner method."""
