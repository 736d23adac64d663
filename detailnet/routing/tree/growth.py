"""A network being extended: who waits, what may be built, and taking a line back."""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass

import numpy as np
import pandas as pd

from detailnet.core.arrays import Bools, Floats, Ints, group_rows
from detailnet.routing.search.cost_surface import CostSurface
from detailnet.routing.search.dijkstra import Wave, tile_shape
from detailnet.routing.search.drawing import Drawer, Route
from detailnet.routing.search.search_bounds import blank_summary, remaining_m, summarise
from detailnet.routing.search.tiles import TILE_BITS
from detailnet.routing.tree.existing_network import ExistingNetwork
from detailnet.routing.tree.forest import (
    BLANK,
    BLOCK_BITS,
    GRID,
    LIVE,
    NONE,
    WAITING,
    attach,
    detach,
    energise,
    file_vertices,
)
from detailnet.routing.tree.limits import Limits
from detailnet.routing.tree.voltage import (
    CHANGE_FIELDS,
    COUNT,
    NO_CHANGES,
    drawn_kw,
    reinforce,
    undo_changes,
)


@dataclass(frozen=True)
class Poles:
    """How lines are carried, where poles are counted."""

    span_m: float
    price_m: float
    """One pole, in metres of ordinary line."""


@dataclass(slots=True)
class Branch:
    """The line built for one target. Its new vertices are ``first:stop``, a tap first if any."""

    target: int
    start: int
    entry: int
    first: int
    stop: int
    sources: Ints
    length_m: float
    charged_m: float
    changes: Ints
    """The conductors that it had to thicken, as `reinforce` lists them."""
    drawn_kw: float
    """What it takes of the spare capacity of its grid feature, if that is stated."""


class Growth:
    """The forest, the targets, and the branches built so far. Targets are rows, from 0."""

    def __init__(
        self,
        given: ExistingNetwork,
        targets: pd.DataFrame,
        surface: CostSurface,
        limits: Limits,
        caps: tuple[float, float],
        poles: Poles | None = None,
    ) -> None:
        self.given, self.surface, self.poles = given, surface, poles
        self.limits = limits._replace(features=copy(limits.features))  # with what they have left
        self.vertices, self.count = given.vertices.copy(), len(given.vertices)
        self._drawer = Drawer(poles.span_m if poles else surface.cell_m, poles is not None)
        self._make_lists()
        shape = [size << (TILE_BITS - BLOCK_BITS) for size in tile_shape(surface)]
        self.blocks = np.full(shape, NONE, np.int32)
        file_vertices(self.vertices, self.blocks, surface, 0, self.count)
        self.budget_m = targets["budget_m"].fillna(-np.inf).to_numpy(float)
        self.demand = targets[["connections", "peak_kw"]].to_numpy(float)
        self.headroom = np.array(caps, dtype=float) * (1 + 1e-12)
        self.branches: list[Branch] = []
        self.connected = np.zeros(len(targets), bool)
        self._find_entries(targets.index)
        self._only_entry: dict[int, Ints] = {}
        self.summary = blank_summary(tile_shape(surface))
        summarise(self.summary, self.vertices, self.sources())

    def _find_entries(self, settlements: pd.Index) -> None:
        """Energise what earlier steps built, and list the nodes that a line could reach."""
        nodes, vertices = self.given.nodes, self.vertices
        kind = nodes["kind"].to_numpy()
        for tap in np.flatnonzero(kind == "tap").tolist():
            energise(vertices, self.given.wiring, tap, self.limits.conductors, self.listed)
            if self.limits.spare_kw[feature := vertices["feature"][tap]] < np.inf:
                self.limits.spare_kw[feature] -= drawn_kw(vertices, tap, self.limits)
        target = settlements.get_indexer(nodes["settlement"])
        own = np.flatnonzero((target != NONE) & (kind != "tap") & (kind != "junction"))
        self.connected[target[own[vertices["state"][own] == LIVE]]] = True
        own = own[~self.connected[target[own]] & (vertices["row"][own] != NONE)]
        sources = self.sources()
        left_m = self.limits.max_extension_m - vertices["from_grid_m"][sources]
        self.within_limit = remaining_m(self.surface, vertices, sources, left_m) >= 0
        row, column = vertices["row"][own], vertices["column"][own]
        passable = np.isfinite(self.surface.weights[row, column])
        own = own[passable & self.within_limit[row >> TILE_BITS, column >> TILE_BITS]]
        vertices["target"][own] = target[own]
        order, self.entry_offsets = group_rows(target[own], len(settlements))
        self.entries = own[order]

    def sources(self) -> Ints:
        """The vertices on the raster from which a line may start."""
        vertices = self.vertices[: self.count]
        return np.flatnonzero((vertices["state"] != WAITING) & (vertices["row"] != NONE))

    def entries_of(self, target: int) -> Ints:
        """The vertices at which a target's line may end."""
        if target in self._only_entry:
            return self._only_entry[target]
        return self.entries[self.entry_offsets[target] : self.entry_offsets[target + 1]]

    @contextmanager
    def entered_centrally(self, target: int) -> Iterator[None]:
        """Let a target's line end only at its vertex nearest to the middle of its load."""
        entries = self.entries_of(target)
        own = self.vertices[entries]
        xy = np.column_stack([own["x"], own["y"]])
        middle = np.average(xy, axis=0, weights=own["own_kw"] if own["own_kw"].any() else None)
        self._only_entry[target] = entries[[np.hypot(*(xy - middle).T).argmin()]]
        try:
            yield
        finally:
            del self._only_entry[target]

    def waiting(self) -> Bools:
        """Which targets are unconnected, could be reached, and fit under the caps."""
        fits = (self.demand <= self.headroom).all(axis=1)
        return fits & ~self.connected & (np.diff(self.entry_offsets) > 0)

    def is_waiting(self, target: int) -> bool:
        """Whether a target is unconnected and fits under the caps."""
        demand, headroom = self.demand[target], self.headroom
        return not self.connected[target] and demand[0] <= headroom[0] and demand[1] <= headroom[1]

    def draw(self, wave: Wave, reached: int, target: int) -> Route:
        """The route that a wave found for a target."""
        return self._drawer.draw(wave, self.vertices, self.blocks, reached, self.entries_of(target))

    def price_m(self, route: Route) -> float:
        """A route in the cheapest conductor, in metres of ordinary line."""
        if self.poles is None:
            return route.weighted_m
        poles_m = (len(route.stations) - 2) * self.poles.price_m
        return route.weighted_m + poles_m - route.length_m * (1 - self.limits.price[0])

    def build(self, target: int, route: Route, funds_m: float) -> Branch | None:
        """Connect a target by a route, if that keeps within the limits and `funds_m`."""
        length_m, price_m = route.length_m, self.price_m(route)
        source = self.vertices[route.source]
        from_grid_m = length_m + (0 if source["state"] == GRID else source["from_grid_m"])
        if price_m > funds_m or price_m == np.inf or from_grid_m > self.limits.max_extension_m:
            return None
        feature, spare_kw = source["feature"], self.limits.spare_kw
        if spare_kw[feature] <= 0:
            return None
        is_capped, before_kw, added_kw = spare_kw[feature] < np.inf, 0.0, 0.0
        if is_capped and source["state"] != GRID:
            before_kw = drawn_kw(self.vertices, route.source, self.limits)
        self._make_room(len(route.stations))
        where = self.vertices, self.count, self.given.wiring
        serial = len(self.branches) + 1
        line, ratings = (route.source, route.entry, route.stations), self.limits.conductors
        start, stop, listed = attach(*where, *line, serial, ratings, self.listed)
        first_source = self.count + 1 if start == self.count else self.count
        file_vertices(self.vertices, self.blocks, self.surface, first_source, stop)
        sources, added_m, changes = self.listed[:listed].copy(), 0.0, NO_CHANGES
        if self.poles:
            spare_m, log = funds_m - price_m, self._log
            added_m = reinforce(self.vertices, route.entry, sources, self.limits, spare_m, log)
            changes = log[1 : 1 + log[COUNT]].copy()
        if is_capped:
            added_kw = drawn_kw(self.vertices, start, self.limits) - before_kw
            spare_kw[feature] -= added_kw
        span = route.entry, self.count, stop
        branch = Branch(
            target, start, *span, sources, length_m, price_m + added_m, changes, added_kw
        )
        self.branches.append(branch)
        self.count, self.connected[target] = stop, True
        self.headroom -= self.demand[target]
        if added_m == np.inf or branch.charged_m > funds_m or spare_kw[feature] < 0:
            self.take_back()
            return None
        summarise(self.summary, self.vertices, sources)
        return branch

    def take_back(self) -> None:
        """Remove the latest branch."""
        branch = self.branches.pop()
        self.limits.spare_kw[self.vertices["feature"][branch.entry]] += branch.drawn_kw
        undo_changes(self.vertices, branch.changes, self.limits.conductors)
        ends = branch.start, branch.entry
        detach(self.vertices, self.blocks, *ends, branch.sources, self.limits.conductors)
        self.vertices[branch.first : branch.stop] = BLANK
        self.count, self.connected[branch.target] = branch.first, False
        self.headroom += self.demand[branch.target]

    def paid_m(self) -> Floats:
        """For each target, the real and the charged metres of its own branch."""
        paid_m = np.zeros((len(self.connected), 2))
        for branch in self.branches:
            paid_m[branch.target] = branch.length_m, branch.charged_m
        return paid_m

    def _make_room(self, added: int) -> None:
        if self.count + added > len(self.vertices):
            larger = np.repeat(BLANK, (self.count + added) * 3 // 2)
            larger[: self.count] = self.vertices[: self.count]
            self.vertices = larger
            self._make_lists()

    def _make_lists(self) -> None:
        """Room for the most that a kernel could list. Only what is written takes memory."""
        most_changes = len(self.vertices) * (len(self.limits.price) - 1)
        self.listed = np.empty(len(self.vertices), np.int64)
        self._log = np.empty((1 + most_changes, CHANGE_FIELDS), np.int64)
