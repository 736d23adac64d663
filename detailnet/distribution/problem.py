"""The loads, ground, equipment and limits that a batch of settlements is designed for."""

from dataclasses import dataclass

from detailnet.distribution.electrical.duty import Duty
from detailnet.distribution.obstacles.shapes import Obstacles
from detailnet.distribution.search.wiring import PoleRules
from detailnet.scenario.distribution import DistributionSettings

# The effort up to so many buildings. The steps are coarse, so that a few more change no design.
AUTO_EFFORTS = {15_000: 1.0, 60_000: 0.25, 240_000: 0.05}


@dataclass(frozen=True, kw_only=True)
class LayoutProblem(Duty):
    """A duty, with the ground that its poles stand on and the search that places them."""

    terms: PoleRules
    ground: Obstacles
    seed: int
    effort: float  # of the random searches, from 0 to 1
    margin: float = 1.0  # the share of each electrical limit that the search may use


def choose_effort(settings: DistributionSettings, buildings: int) -> float:
    """The effort of the random searches, from 0 to 1, in a district of so many buildings."""
    if settings.search_effort != "auto":
        return settings.search_effort
    return next((effort for most, effort in AUTO_EFFORTS.items() if buildings <= most), 0.0)
