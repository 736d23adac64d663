"""Searching from one settlement back to a source that can feed it."""

import numpy as np

from detailnet.arrays import Floats, Ints, kernel
from detailnet.routing.feeders import able_sources
from detailnet.routing.forest import Route, Vertices
from detailnet.routing.growth import Branch, Growth
from detailnet.routing.wave import PAUSED, SPENT, STAIRCASE, TILE, Wave

HASTE = 10.0  # added to every weight, it makes a path nearly the shortest and not the cheapest
SLACK_CELLS = 30  # a wave runs between cell centres, which in water may be this much dearer


@kernel
def _box(vertices: Vertices, indices: Ints) -> Floats:
    """The west, north, east and south bounds of some vertices."""
    box = np.full(4, np.inf)
    box[2] = box[3] = -np.inf
    for index in indices:
        x, y = vertices[index]["x"], vertices[index]["y"]
        box[0], box[1] = min(box[0], x), min(box[1], y)
        box[2], box[3] = max(box[2], x), max(box[3], y)
    return box


@kernel
def _aim(bound_m: Floats, tile_m: float, goal: Floats, most_m: float, least_weight: float) -> None:
    """Bound a wave by what is left of `most_m` after going straight on from a tile to `goal`."""
    rows, columns = bound_m.shape
    reach_m = most_m / least_weight
    top, bottom = (
        max((goal[1] - reach_m) / tile_m - 2, 0),
        min((goal[3] + reach_m) / tile_m + 3, rows),
    )
    left = max((goal[0] - reach_m) / tile_m - 2, 0)
    right = min((goal[2] + reach_m) / tile_m + 3, columns)
    for row in range(int(top), int(bottom)):
        south = max(goal[1] - (row + 1) * tile_m, row * tile_m - goal[3], 0)
        for column in range(int(left), int(right)):
            east = max(goal[0] - (column + 1) * tile_m, column * tile_m - goal[2], 0)
            bound_m[row, column] = most_m - least_weight * np.sqrt(east**2 + south**2)


class Seeker:
    """Finds one settlement's line, passing over the sources that could not carry it."""

    def __init__(self, growth: Growth) -> None:
        self.growth, self.wave, self.trial = growth, Wave(growth.ground), 0

    def nearest(self, target: int, funds_m: float, guess_m: float) -> Branch | None:
        """Connect a target by its cheapest route, or failing that by any within the limits."""
        route = self._find(target, funds_m, guess_m, 0.0, 1.0)
        if route is None:
            return None
        branch = self.growth.build(target, route, funds_m)
        return branch or self.within_limits(target, funds_m, guess_m)

    def within_limits(self, target: int, funds_m: float, guess_m: float) -> Branch | None:
        """Connect a target from a source with room for it; `guess_m` is where searching starts.

        A route's own length is known only once it is found. If it proves too long, the search
        is repeated among sources that allow for its bends, and then for a shorter, dearer path.
        """
        growth = self.growth
        load_kw = float(growth.demand[target, 1]) if growth.poles else 0.0
        route = self._find(target, funds_m, guess_m, load_kw, 1.0)
        if route is None or growth.price_m(route) > funds_m:
            return None
        if branch := growth.build(target, route, funds_m):
            return branch
        direct_m = max(float(np.hypot(*(route.points[-1] - route.points[0]))), 1.0)
        detour, guess_m = float(route.length_m.sum()) / direct_m, growth.price_m(route) * 1.5
        for allowed, haste in ((detour * 1.1, 0.0), (1.03, HASTE)):
            route = self._find(target, funds_m, guess_m, load_kw, allowed, haste)
            if route and (branch := growth.build(target, route, funds_m)):
                return branch
        return None

    def shortest(self, target: int, most_m: float) -> Branch | None:
        """Connect a target at any price by a line of at most `most_m` real metres."""
        funds_m = most_m * SLACK_CELLS
        for haste in (HASTE / 10, HASTE * 10):
            route = self._search(target, most_m, funds_m, 0.0, 1.0, haste)
            if route and route.length_m.sum() <= most_m:
                return self.growth.build(target, route, np.inf)
        return None

    def _find(
        self,
        target: int,
        funds_m: float,
        guess_m: float,
        load_kw: float,
        detour: float,
        haste: float = 0.0,
    ) -> Route | None:
        """Search ever further, as listing all the sources that `funds_m` could reach is slow."""
        ground = self.growth.ground
        across_m = min(
            sum(ground.weights.shape) * ground.cell_m, self.growth.limits.max_extension_m
        )
        most_m = max(guess_m, TILE * ground.cell_m)
        while True:
            most_m = funds_m if most_m >= min(funds_m, across_m) else most_m
            route = self._search(target, min(most_m, across_m), most_m, load_kw, detour, haste)
            if route or most_m == funds_m:
                return route
            most_m *= 3

    def _search(
        self,
        target: int,
        radius_m: float,
        most_m: float,
        load_kw: float,
        detour: float,
        haste: float,
    ) -> Route | None:
        growth, wave, ground = self.growth, self.wave, self.growth.ground
        vertices, blocks, entries = growth.vertices, growth.blocks, growth.entries_of(target)
        self.trial += 1
        need = _box(vertices, entries), float(radius_m), detour, load_kw, growth.limits
        sources = able_sources(vertices, blocks, ground, *need, self.trial)
        if not len(sources):
            return None
        bound_m = (most_m + haste * radius_m) * STAIRCASE + (
            SLACK_CELLS + 2 * haste
        ) * ground.cell_m
        wave.clear()
        wave.labels.bound_m.fill(-1)
        _aim(wave.labels.bound_m, TILE * ground.cell_m, _box(vertices, sources), bound_m, 1 + haste)
        wave.seed(vertices, entries)
        sought_m = vertices["sought_m"]
        sought_m[sources] = np.inf
        while (reached := wave.advance(vertices, blocks, sought_m, haste)) == PAUSED:
            pass
        route = None if reached == SPENT else growth.draw(wave, reached, target)[0]
        sought_m[sources] = 0
        return route
