"""The loads, ground, equipment and limits that a batch of settlements is designed for."""

from dataclasses import dataclass, field

from detailnet.core.arrays import Bools, Floats, sum_by
from detailnet.distribution.electrical.conductors import (
    Ladder,
    choose_conductors,
    coincident_kw,
    ladder_of,
)
from detailnet.distribution.obstacles.shapes import Obstacles
from detailnet.distribution.search.wiring import PoleRules, Trees, Wiring
from detailnet.scenario.catalogue import Catalogue
from detailnet.scenario.distribution import DistributionSettings


@dataclass(frozen=True)
class LayoutProblem:
    catalogue: Catalogue
    terms: PoleRules
    ground: Obstacles
    max_lv_drop: float
    max_mv_drop: float
    seed: int
    effort: float  # of the random searches, from 0 to 1
    settlements: int
    peak_kw: Floats  # these three by building
    customers: Floats
    loss_factor: Floats
    settings: DistributionSettings = field(default_factory=DistributionSettings)

    @property
    def lv_ladder(self) -> Ladder:
        book = self.catalogue
        return ladder_of(book.lv_conductors, book.lv_volts, self.max_lv_drop, book)

    @property
    def mv_ladder(self) -> Ladder:
        book = self.catalogue
        return ladder_of(book.mv_conductors, 1000 * book.mv_kv, self.max_mv_drop, book)

    def pole_loads(self, wiring: Wiring) -> tuple[Floats, Floats]:
        """The two sums on each node from which `coincident_kw` finds a peak."""
        peak_kw = self.peak_kw.clip(min=1e-9)  # a line without load would count as not built
        slot, slots = wiring.pole_of + 1, len(wiring.xy) + 1
        spread_kw2 = peak_kw**2 / self.customers
        return sum_by(slot, peak_kw, slots)[1:], sum_by(slot, spread_kw2, slots)[1:]

    def price_cables(self, wiring: Wiring, trees: Trees, margin: float) -> tuple[Floats, Bools]:
        """What a metre of the cable into each place costs, and whether each root's tree is sound.

        Only the share `margin` of each limit is used.
        """
        flow_kw = coincident_kw(*(trees.beyond(sums) for sums in self.pole_loads(wiring)))
        ladder = self.lv_ladder.within(margin)
        rung, sound = choose_conductors(trees.up, trees.length_m, flow_kw, ladder)
        return ladder.price_per_m[rung], sound[: trees.roots]
