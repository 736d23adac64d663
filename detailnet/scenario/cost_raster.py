"""The `[cost_raster]` section."""

from detailnet.scenario.section import Section


class CostRasterSettings(Section):
    """What it costs to cross each kind of ground, relative to a major road."""
