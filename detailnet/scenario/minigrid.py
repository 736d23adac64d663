"""The `[minigrid]` section."""

from detailnet.scenario.section import Section, Share


class MinigridSettings(Section):
    """Hybrid mini-grids, sized hour by hour."""

    min_renewable_share: Share = 0.5
    """The least share of the energy served that does not come from diesel."""
    max_unmet_share: Share = 0.02
    """The largest share of the year's demand that may go unserved."""
