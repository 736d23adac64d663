"""The `[infrastructure_planning]` section."""

from detailnet.scenario.section import Section


class InfrastructurePlanningSettings(Section):
    """The infrastructure-planning method."""
