"""The loads, ground, equipment and limits that a batch of settlements is designed for."""

from dataclasses import dataclass

from detailnet.distribution.electrical.duty import Duty
from detailnet.distribution.obstacles.shapes import Obstacles
from detailnet.distribution.search.wiring import PoleRules
from detailnet.scenario.catalogue import Catalogue
from detailnet.scenario.distribution import DistributionSettings
from detailnet.scenario.pole_kits import lv_kit, mv_kit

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


def lv_pole_rules(
    settings: DistributionSettings, catalogue: Catalogue, buildings: int
) -> PoleRules:
    """Lines are laid out at the price of the ordinary cable, and poles with their usual stays."""
    return PoleRules(
        float(catalogue.lv_pole_price),
        lv_kit(catalogue, settings.max_span_m).line_price_per_m,
        float(settings.max_span_m),
        float(catalogue.drop_price_per_m),
        float(settings.max_drop_m),
        min(settings.max_drops_per_pole, max(buildings, 1)),
    )


def mv_pole_rules(catalogue: Catalogue) -> PoleRules:
    """The same for MV, which has no service drops."""
    cable_price = mv_kit(catalogue).line_price_per_m
    return PoleRules(float(catalogue.mv_pole_price), cable_price, float(catalogue.mv_span_m))
