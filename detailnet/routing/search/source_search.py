"""Searching from one settlement back to a source that can feed it."""

import numpy as np

from detailnet.routing.search.cost_surface import WATER_WEIGHT
from detailnet.routing.search.dijkstra import PAUSED, SPENT, STAIRCASE, Wave
from detailnet.routing.search.search_bounds import ALLOWANCE, Need, able_sources, bound_search
from detailnet.routing.search.tiles import TILE
from detailnet.routing.tree.forest import Route
from detailnet.routing.tree.growth import Branch, Growth

HASTE = 10.0  # added to every weight, it makes a path nearly the shortest and not the cheapest
WINDING_MARGIN, NEARLY_STRAIGHT = 1.1, 1.03  # of a line's length over the straight distance
WIDENING = 3  # of a search that found nothing


class SourceSearch:
    """Finds one settlement's line, passing over the sources that could not carry it."""

    def __init__(self, growth: Growth) -> None:
        self.growth, self.wave, self.trial = growth, Wave(growth.surface), 0
        diagonal_m = float(np.hypot(*growth.surface.weights.shape)) * growth.surface.cell_m
        self.furthest_m = min(diagonal_m, growth.limits.max_extension_m)

    def nearest(self, target: int, funds_m: float, guess_m: float) -> Branch | None:
        """Connect a target by its cheapest route, or failing that by any within the limits."""
        route = self._find(target, funds_m, guess_m, Need())
        if route is None:
            return None
        branch = self.growth.build(target, route, funds_m)
        return branch or self.within_limits(target, funds_m, guess_m)

    def within_limits(
        self, target: int, funds_m: float, guess_m: float, since: int = 0
    ) -> Branch | None:
        """Connect a target from a source with room for it; `guess_m` is where searching starts.

        A route's own length is known only once it is found. If it proves too long, the search
        is repeated among sources that allow for its bends, and then for a shorter, dearer path.
        """
        growth = self.growth
        need = Need(since=since)
        if growth.poles:
            _, peak_kw = growth.demand[target]
            reserve = growth.vertices["reserve"][growth.entries_of(target)].max()
            need = Need(float(peak_kw), float(reserve), since=since)
        route = self._find(target, funds_m, guess_m, need)
        if route is None or growth.price_m(route) > funds_m:
            return None
        if branch := growth.build(target, route, funds_m):
            return branch
        direct_m = max(float(np.hypot(*(route.points[-1] - route.points[0]))), 1.0)
        bends, guess_m = float(route.length_m.sum()) / direct_m, growth.price_m(route) * 1.5
        for detour, haste in ((bends * WINDING_MARGIN, 0.0), (NEARLY_STRAIGHT, HASTE)):
            route = self._find(target, funds_m, guess_m, need._replace(detour=detour), haste)
            if route and (branch := growth.build(target, route, funds_m)):
                return branch
        return None

    def _find(
        self, target: int, funds_m: float, guess_m: float, need: Need, haste: float = 0.0
    ) -> Route | None:
        """Search ever further, as listing all the sources that `funds_m` could reach is slow."""
        surface = self.growth.surface
        most_m = max(guess_m, TILE * surface.cell_m)
        while True:
            most_m = funds_m if most_m >= min(funds_m / 2, self.furthest_m) else most_m
            radius_m = min(most_m / surface.least_price, self.furthest_m)
            route = self._search(target, radius_m, most_m, need, haste)
            if route or most_m == funds_m:
                return route
            most_m *= WIDENING

    def _search(
        self, target: int, radius_m: float, most_m: float, need: Need, haste: float
    ) -> Route | None:
        growth, wave, cell_m = self.growth, self.wave, self.growth.surface.cell_m
        vertices, blocks, entries = growth.vertices, growth.blocks, growth.entries_of(target)
        self.trial += 1
        asked = entries, float(radius_m), need, growth.limits, self.trial
        sources, boxes = able_sources(vertices, blocks, growth.summary, cell_m, *asked)
        if not len(sources):
            return None
        patches = boxes[boxes[:, ALLOWANCE] >= 0]
        longest_m = min(radius_m, patches[:, ALLOWANCE].max())
        # A wave runs between the cells' centres, which may be dearer than the line itself.
        bound_m = (most_m + haste * longest_m) * STAIRCASE + 1.5 * (WATER_WEIGHT + haste) * cell_m
        least_price = growth.surface.least_price + haste
        wave.clear()
        top, bottom, left, right = bound_search(
            wave.labels.bound_m, TILE * cell_m, boxes[-1], patches, bound_m, least_price
        )
        wave.seed(vertices, entries)
        sought_m = vertices["sought_m"]
        sought_m[sources] = np.inf
        while (reached := wave.advance(vertices, blocks, sought_m, haste)) == PAUSED:
            pass
        route = None if reached == SPENT else growth.draw(wave, reached, target)[0]
        sought_m[sources] = 0
        wave.labels.bound_m[top:bottom, left:right] = -1
        return route
