"""The `[benin]` section."""

from detailnet.scenario.section import Section


class BeninSettings(Section):
    """The Benin least-cost method."""
