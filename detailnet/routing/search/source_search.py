"""Searching from one settlement back to a source that can feed it."""

from copy import copy
from functools import cached_property
from typing import cast

import numpy as np

from detailnet.core.arrays import Bools, Ints
from detailnet.core.records import Table
from detailnet.routing.search.cost_surface import WATER_WEIGHT
from detailnet.routing.search.dijkstra import PAUSED, SPENT, STAIRCASE, Wave
from detailnet.routing.search.drawing import Route
from detailnet.routing.search.scouting import SQUARE_TILES, Scout
from detailnet.routing.search.search_bounds import (
    PATCHES,
    Need,
    Query,
    Rectangle,
    Window,
    able_sources,
    bound_search,
    empty_boxes,
    window,
)
from detailnet.routing.search.tiles import TILE
from detailnet.routing.tree.growth import Branch, Growth

HASTE = 10.0  # added to every weight, it makes a path nearly the shortest and not the cheapest
WINDING_MARGIN, NEARLY_STRAIGHT = 1.1, 1.03  # of a line's length over the straight distance
WIDENING = 3  # of a search that found nothing
SCOUTED_FROM_TILES = 40  # the radius beyond which an engineered line is sought in a corridor
WIDE_DROP_SHARE = 0.1  # of the allowed drop, which a town's load would lose in crossing it
MISLED = 2  # an empty corridor is not trusted if the funds are so many times its cost


class SourceSearch:
    """Finds one settlement's line, passing over the sources that could not carry it."""

    def __init__(self, growth: Growth) -> None:
        self.growth, self.wave, self.trial = growth, Wave(growth.surface), 0
        diagonal_m = float(np.hypot(*growth.surface.weights.shape)) * growth.surface.cell_m
        self.furthest_m = min(diagonal_m, growth.limits.max_extension_m)
        self._tile_m, self._no_patches = TILE * growth.surface.cell_m, empty_boxes(PATCHES**2)
        self._every_tile = np.ones(self.wave.labels.tiles.shape, bool)
        self._in_corridor = np.zeros_like(self._every_tile)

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

        A wide town that cannot hold its voltage from its nearest edge is fed at its middle.
        """
        branch = self._within_limits(target, funds_m, guess_m, since)
        if branch or not self._is_wide(target):
            return branch
        with self.growth.entered_centrally(target):
            return self._within_limits(target, funds_m, guess_m, since)

    def _is_wide(self, target: int) -> bool:
        box, limits = self._box_of(target), self.growth.limits
        width_m = np.hypot(box.east - box.west, box.south - box.north)
        drop = self.growth.demand[target, 1] * width_m * limits.least_drop_per_kw_m
        return bool(drop > WIDE_DROP_SHARE * limits.max_drop)

    def _within_limits(
        self, target: int, funds_m: float, guess_m: float, since: int
    ) -> Branch | None:
        """Connect a target by the first of three searches that keeps within the limits.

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
        direct_m = max(abs(route.stations[-1].point - route.stations[0].point), 1.0)
        bends, guess_m = float(route.length_m / direct_m), growth.price_m(route) * 1.5
        for detour, haste in ((bends * WINDING_MARGIN, 0.0), (NEARLY_STRAIGHT, HASTE)):
            route = self._find(target, funds_m, guess_m, need._replace(detour=detour), haste)
            if route and (branch := growth.build(target, route, funds_m)):
                return branch
        return None

    def _find(
        self, target: int, funds_m: float, guess_m: float, need: Need, haste: float = 0.0
    ) -> Route | None:
        """Search ever further, as listing all the sources that `funds_m` could reach is slow."""
        growth, most_m = self.growth, max(guess_m, self._tile_m)
        may_scout, home = growth.poles is not None, self._box_of(target)
        while True:
            most_m = funds_m if most_m >= min(funds_m / 2, self.furthest_m) else most_m
            query = self._query(home, most_m, need)
            if may_scout and query.radius_m > SCOUTED_FROM_TILES * self._tile_m:
                route, is_sure = self._search_corridor(target, home, funds_m, need, haste)
                if is_sure:
                    return route
                may_scout = False
                continue
            route = self._search(target, query, most_m, haste)
            if route or most_m == funds_m:
                return route
            most_m *= WIDENING

    def _box_of(self, target: int) -> Rectangle:
        vertices, entries = self.growth.vertices, self.growth.entries_of(target)
        x, y = vertices["x"][entries], vertices["y"][entries]
        return Rectangle.table(1, west=x.min(), north=y.min(), east=x.max(), south=y.max())[0]

    def _query(self, home: Rectangle, most_m: float, need: Need) -> Query:
        self.trial += 1
        radius_m = min(most_m / self.growth.surface.least_price, self.furthest_m)
        return Query(home, float(radius_m), need, self._tile_m, self.trial)

    def _search(self, target: int, query: Query, most_m: float, haste: float) -> Route | None:
        """The cheapest route to any able source."""
        bounds, surface = self.wave.labels.bound_m, self.growth.surface
        near = window(query.home, query.radius_m, self._tile_m, bounds.shape)
        sources, patches = self._able(query, near, self._every_tile)
        if not len(sources):
            return None
        longest_m, least_price = patches["allowance_m"].max(), surface.least_price + haste
        bound_m = self._bound_m(most_m, min(query.radius_m, longest_m), haste)
        reach_m = min(bound_m / least_price, longest_m + self._tile_m)
        tiles = window(query.home, reach_m, self._tile_m, bounds.shape)
        bound_search(bounds, query, tiles, patches, bound_m, least_price)
        return self._spread(target, sources, tiles, haste)

    def _search_corridor(
        self, target: int, home: Rectangle, funds_m: float, need: Need, haste: float
    ) -> tuple[Route | None, bool]:
        """The cheapest route along the scout's way, and whether that settles the search."""
        query, entries = self._query(home, funds_m, need), self.growth.entries_of(target)
        if need.since:  # the few sources that are new are quickly listed
            near = window(home, query.radius_m, self._tile_m, self._every_tile.shape)
            if not len(self._able(query, near, self._every_tile)[0]):
                return None, True
        bound_m = self._bound_m(funds_m, query.radius_m, haste)
        # The way joins the centres of squares, which are further apart than its ends may be.
        most_m = bound_m + 2 * SQUARE_TILES * self._tile_m * (1 + haste)
        found = self._scout.find_corridor(query, entries, most_m, haste, self.growth.listed)
        if found is None:
            return None, True
        tiles, is_near, cost_m = found
        self._in_corridor[_slices(tiles)] = is_near
        self.wave.labels.bound_m[_slices(tiles)] = np.where(is_near, bound_m, -1)
        sources = self._able(query, tiles, self._in_corridor)[0]
        route = self._spread(target, sources, tiles, haste)
        return route, route is not None or MISLED * cost_m > bound_m

    @cached_property
    def _scout(self) -> Scout:
        return Scout(self.growth)

    def _bound_m(self, most_m: float, longest_m: float, haste: float) -> float:
        """A wave runs between the cells' centres, which may be dearer than the line itself."""
        ends_m = 1.5 * (WATER_WEIGHT + haste) * self.growth.surface.cell_m
        return float((most_m + haste * longest_m) * STAIRCASE + ends_m)

    def _able(self, query: Query, tiles: Window, is_open: Bools) -> tuple[Ints, Table[Rectangle]]:
        """The sources that meet a need, and boxes round patches of them."""
        growth, patches = self.growth, copy(self._no_patches)
        network = growth.vertices, growth.blocks, growth.summary, growth.limits
        count = able_sources(*network, query, tiles, is_open, patches, growth.listed)
        in_use = np.asarray(patches)[patches["allowance_m"] >= 0]
        return growth.listed[:count], cast("Table[Rectangle]", in_use)

    def _spread(self, target: int, sources: Ints, tiles: Window, haste: float) -> Route | None:
        """Run a wave from a target to the first of some sources, and bar its tiles again."""
        growth, wave, vertices = self.growth, self.wave, self.growth.vertices
        wave.clear()
        wave.seed(vertices, growth.entries_of(target))
        sought_m = vertices["sought_m"]
        sought_m[sources] = np.inf
        while (reached := wave.advance(vertices, growth.blocks, sought_m, haste)) == PAUSED:
            pass
        route = None if reached == SPENT else growth.draw(wave, reached, target)
        sought_m[sources] = 0
        wave.labels.bound_m[_slices(tiles)] = -1
        return route


def _slices(tiles: Window) -> tuple[slice, slice]:
    return slice(tiles.top, tiles.bottom), slice(tiles.left, tiles.right)
