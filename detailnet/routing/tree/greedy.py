"""The many-to-many Dijkstra: settlements that can each pay for their own line, cheapest first."""

import numpy as np

from detailnet.core.arrays import Bools
from detailnet.routing.search.dijkstra import SPENT, STAIRCASE, SWEPT, Wave
from detailnet.routing.search.search_bounds import remaining_m
from detailnet.routing.search.source_search import SourceSearch
from detailnet.routing.tree.growth import Branch, Growth

SECOND_CHANCES = 3
TILES_PER_SWEEP = 4  # bounds cost far less a tile than a sweep, so are renewed this often


class OneAtATime:
    """One wave spreads from the whole network, and each new line joins its sources at once.

    A refused settlement stops the wave again whenever it is reached more cheaply.
    """

    def __init__(self, growth: Growth) -> None:
        self.growth, self.wave, self.search = growth, Wave(growth.surface), SourceSearch(growth)
        self.over_limit: dict[int, float] = {}  # could pay for a route that broke a limit
        self.untried_since = np.zeros(len(growth.connected), np.int64)
        self.bounded_at = 0
        vertices, entries, surface = growth.vertices, growth.entries, growth.surface
        self.entry_target = vertices["target"][entries]
        most_m = growth.budget_m[self.entry_target]
        weight = surface.weights[vertices["row"][entries], vertices["column"][entries]]
        weight = weight / surface.ordinary_weight
        # The drawn line may cost less than the wave: it is straight, ends off the cells'
        # centres, and may need a pole fewer than its length suggests.
        slack_m = (2 * weight + 3) * surface.cell_m + (growth.poles.price_m if growth.poles else 0)
        wanted_m = np.where(most_m >= 0, most_m * STAIRCASE + slack_m, 0)
        vertices["wanted_m"][entries] = np.where(wanted_m < 1e30, wanted_m, np.inf)
        self.wave.seed(vertices, growth.sources())
        self._bound()

    def run(self) -> None:
        """Connect all who can pay, then look for other sources for those that a limit refused."""
        self._flood()
        for _ in range(SECOND_CHANCES):
            built = len(self.growth.branches)
            for target in sorted(self.over_limit, key=self._rank):
                if self.growth.is_waiting(target) and (branch := self._seek(target)):
                    self.announce(branch)
                    self._flood()
            if len(self.growth.branches) == built:
                return

    def limited(self) -> Bools:
        """Which targets could pay for a line, but for none within the limits."""
        connected = self.growth.connected
        return np.isin(np.arange(len(connected)), list(self.over_limit)) & ~connected

    def announce(self, branch: Branch) -> None:
        """Make a branch, and the settlement's own MV, a source."""
        growth = self.growth
        growth.vertices["wanted_m"][growth.entries_of(branch.target)] = 0
        self.wave.seed(growth.vertices, branch.sources)

    def _rank(self, target: int) -> tuple[float, int]:
        return self.over_limit[target], target

    def _seek(self, target: int) -> Branch | None:
        since = int(self.untried_since[target])
        self.untried_since[target] = len(self.growth.branches) + 1
        budget_m, guess_m = self.growth.budget_m[target], 2 * self.over_limit[target]
        return self.search.within_limits(target, budget_m, guess_m, since)

    def _flood(self) -> None:
        growth, wave = self.growth, self.wave
        between_bounds = (wave.labels.tiles.size + len(growth.entries)) // TILES_PER_SWEEP
        while True:
            reached = wave.advance(growth.vertices, growth.blocks, growth.vertices["wanted_m"])
            if reached == SPENT:
                return
            if reached >= 0:
                self._offer(reached)
            if wave.counters[SWEPT] > self.bounded_at + between_bounds:
                self._bound()

    def _offer(self, reached: int) -> None:
        """Draw the line by which the wave reached a settlement, and build it or refuse it."""
        growth, wanted_m = self.growth, self.growth.vertices["wanted_m"]
        target = int(growth.vertices["target"][reached])
        entries = growth.entries_of(target)
        if not growth.is_waiting(target) or growth.vertices["state"][reached]:
            wanted_m[entries] = 0
            return
        route, funds_m = growth.draw(self.wave, reached, target), growth.budget_m[target]
        if branch := growth.build(target, route, funds_m):
            self.announce(branch)
            return
        wanted_m[entries] = np.minimum(wanted_m[entries], route.wave_m)
        if growth.price_m(route) <= funds_m:
            if target not in self.over_limit:
                self.untried_since[target] = 0
            self.over_limit[target] = route.wave_m

    def _bound(self) -> None:
        """Keep the wave to cells from which some waiting settlement could still be afforded."""
        growth, labels = self.growth, self.wave.labels
        entries = growth.entries[growth.waiting()[self.entry_target]]
        entries = entries[growth.vertices["wanted_m"][entries] > 0]
        wanted_m = growth.vertices["wanted_m"][entries]
        price = growth.surface.least_price
        bound_m = price * remaining_m(growth.surface, growth.vertices, entries, wanted_m / price)
        labels.bound_m[:] = np.where(growth.within_limit, bound_m, -1)
        self.bounded_at = self.wave.counters[SWEPT]
