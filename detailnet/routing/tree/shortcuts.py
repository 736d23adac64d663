"""Dropping the lines that later ones have made needless.

A link between two nodes closes a loop, through the existing grid if they are on different feeders.
If a stretch of new line on that loop costs more than the link, with the change in conductors and
losses all round the loop, the link takes its place (key-path exchange; Duin and Voss, 1997).

Long links move load off a long, heavy trunk. Short ones save line, and end a line that runs beside
a settlement's own MV, which then carries the trunk.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from detailnet.core.arrays import Bools, Floats, Ints, ratio, sum_by
from detailnet.core.batches import Mapper
from detailnet.routing.search.cost_surface import CostSurface
from detailnet.routing.tree.feeders import respanned, sized, with_taps
from detailnet.routing.tree.forest import NONE
from detailnet.routing.tree.growth import Poles
from detailnet.routing.tree.limits import Limits
from detailnet.routing.tree.loops import LOWER, price_links, take_apart, tree_of
from detailnet.routing.tree.rooted import sum_before

LONG_LINK_M, LONG_ROUNDS = 2000.0, 8
TAP_LINK_M, TAP_SPACING_M = 6000.0, 200.0  # for a new tap on the existing grid
LINKS_A_FEEDER = 100  # the long links that are priced in a round
SHORT_LINK_SPANS, SHORT_ROUNDS = 3, 4
SHORT_LOOP_SPANS = 300
LEAST_GAIN = 0.001  # a round of long links that saves a smaller share is the last
LINKS_AT_ONCE = 4096
ROUNDING = 1e-6


@dataclass
class Shortcuts:
    """Feeders, and the exchanges that lower their cost and break no limit."""

    feeders: pd.DataFrame
    surface: CostSurface
    limits: Limits
    poles: Poles
    map_batches: Mapper
    _excess: Floats = field(init=False)  # by tap, the drop beyond the limit

    def __post_init__(self) -> None:
        self.feeders, self._excess = self._sized(self.feeders)

    def take_long(self, grid: pd.DataFrame) -> None:
        """Try links between loads, and from the `grid`'s points, where they promise to save losses.

        The points have `x`, `y` and `feature`. Taps that are not used stay among the feeders.
        """
        if not self.limits.loss_price_m:
            return
        is_loaded = self.feeders["own_kw"] > 0
        links = _near(self.feeders[is_loaded | (self.feeders["parent"] == NONE)], LONG_LINK_M)
        taps, from_grid = _nearest_taps(self.feeders[is_loaded], grid, self.feeders.index.max() + 1)
        self.feeders, self._excess = self._sized(
            with_taps(self.feeders, taps), np.zeros(0, np.int64)
        )
        links = np.vstack([links, from_grid])
        for _ in range(LONG_ROUNDS if len(links) else 0):
            tried, cost_m = self._promising(links), self._costs_m(self.feeders).sum()
            gaining = self._exchange(links[tried], len(self.feeders))
            links = np.delete(links, tried[~gaining], axis=0)
            if self._costs_m(self.feeders).sum() > cost_m * (1 - LEAST_GAIN):
                break

    def take_short(self) -> None:
        """Try links between any two nodes that are a few spans apart."""
        links = _near(self.feeders, SHORT_LINK_SPANS * self.poles.span_m)
        for _ in range(SHORT_ROUNDS):
            links = links[self._exchange(links, SHORT_LOOP_SPANS)]

    def _sized(
        self, feeders: pd.DataFrame, changed: Ints | None = None
    ) -> tuple[pd.DataFrame, Floats]:
        return sized(feeders, self.limits, self.map_batches, changed)

    def _rows(self, links: Ints) -> Ints:
        """The rows of each link's two nodes; NONE for a pole that has gone."""
        return self.feeders.index.get_indexer(links.ravel()).reshape(-1, 2)

    def _promising(self, links: Ints) -> Ints:
        """For each feeder, the links across which the price of losing a further kW falls most."""
        feeders, ends = self.feeders, self._rows(links)
        flow_kw, tap = feeders["flow_kw"].to_numpy(), feeders["tap"].to_numpy()
        further_loss = 2 * ratio(feeders["loss_kw"].to_numpy(), flow_kw)
        price_m = self.limits.loss_price_m * sum_before(feeders["parent"].to_numpy(), further_loss)
        one, other = ends.T
        relieved = tap[np.where(price_m[one] > price_m[other], one, other)]
        x, y = feeders["x"].to_numpy(), feeders["y"].to_numpy()
        # The saving at that price on a quarter of the feeder's load, less the link.
        hope_m = np.abs(price_m[one] - price_m[other]) * flow_kw[relieved] / 4
        hope_m -= np.hypot(x[one] - x[other], y[one] - y[other])
        best = np.flatnonzero(hope_m > 0)
        best = best[np.lexsort((-hope_m[best], relieved[best]))]
        place = np.arange(len(best)) - np.searchsorted(relieved[best], relieved[best])
        return np.asarray(best[place < LINKS_A_FEEDER])

    def _exchange(self, links: Ints, loop_spans: int) -> Bools:
        """Take the best links whose loops are apart. Returns which had to wait for another."""
        waiting, feeders, poles = np.zeros(len(links), bool), self.feeders, self.poles
        if not len(links):
            return waiting
        tree, pairs = tree_of(feeders, self.surface), self._rows(links)
        gain_m, stretches = np.zeros(len(pairs)), np.zeros((len(pairs), 2), np.int64)
        terms = self.surface, self.limits, poles.span_m, poles.price_m, loop_spans
        self.map_batches(
            lambda run: price_links(tree, *terms, pairs[run], gain_m[run], stretches[run]),
            [slice(first, first + LINKS_AT_ONCE) for first in range(0, len(pairs), LINKS_AT_ONCE)],
        )
        order = np.flatnonzero(gain_m > self.surface.bend_m)  # a link's ends need stays
        order = order[np.argsort(-gain_m[order], kind="stable")]
        pairs, stretches, tap = pairs[order], stretches[order], feeders["tap"].to_numpy()
        taken, (used, dropped) = np.zeros(len(pairs), bool), np.zeros((2, len(tree)), bool)
        take_apart(tree, pairs, stretches, used, taken, dropped)
        waiting[order[~taken]] = True
        while taken.any():
            builder = feeders["builder"].to_numpy()[stretches[taken, LOWER]]
            added = _strung(feeders, pairs[taken], builder, self.surface, poles.span_m)
            linked = tap[pairs[taken]]
            changed = respanned(feeders, np.flatnonzero(dropped), *added)
            changed, excess = self._sized(changed, linked)
            worse = self._is_worse(changed, excess, linked)
            if not worse.any():
                self.feeders, self._excess = changed, excess
                break
            taken, dropped = taken & ~worse[tap[pairs[:, 0]]], dropped & ~worse[tap]
        return waiting

    def _costs_m(self, feeders: pd.DataFrame) -> Floats:
        """By tap: conductors, losses, and the poles and terrain of new lines."""
        limits, length_m = self.limits, feeders["length_m"].to_numpy()
        cost_m = (
            limits.price[feeders["conductor"]] * length_m + limits.loss_price_m * feeders["loss_kw"]
        )
        new_m = feeders["weighted_m"] - length_m + self.poles.price_m
        cost_m += np.where(feeders["builder"] != NONE, new_m, 0)
        return sum_by(feeders["tap"], cost_m, len(self._excess))

    def _beyond_limits(self, feeders: pd.DataFrame) -> list[Floats]:
        """By tap: how far its new lines exceed the distance limit, and its feature its capacity."""
        limits, tap, taps = self.limits, feeders["tap"].to_numpy(), len(self._excess)
        far_m = sum_before(feeders["parent"].to_numpy(), feeders["length_m"].to_numpy())
        too_far_m = np.where(feeders["builder"] != NONE, far_m - limits.max_extension_m, 0).clip(0)
        lost_kw = sum_by(tap, feeders["loss_kw"], taps) / (1 - limits.max_drop) ** 2
        feature, flow_kw = (feeders[name].to_numpy()[:taps] for name in ("feature", "flow_kw"))
        over_kw = sum_by(feature, flow_kw + lost_kw, len(limits.spare_kw)) - limits.spare_kw
        return [sum_by(tap, too_far_m, taps), over_kw.clip(0)[feature]]

    def _is_worse(self, changed: pd.DataFrame, excess: Floats, linked: Ints) -> Bools:
        """By tap: whether the feeders that links join cost more, or go further beyond a limit."""
        taps = len(excess)
        graph = coo_matrix((np.ones(len(linked)), linked.T), shape=(taps, taps))
        group = connected_components(graph, directed=False)[1]
        after = np.array([excess, *self._beyond_limits(changed)])
        before = np.array([self._excess, *self._beyond_limits(self.feeders)])
        breaks = (after > before + ROUNDING).any(axis=0)
        dearer_m = sum_by(group, self._costs_m(changed) - self._costs_m(self.feeders), taps)
        worse = (dearer_m > ROUNDING) | (sum_by(group, breaks, taps) > 0)
        return np.asarray(worse[group] & np.isin(np.arange(taps), linked))


def _near(nodes: pd.DataFrame, reach_m: float) -> Ints:
    """The labels of each two nodes that a link could join."""
    tree = cKDTree(nodes[["x", "y"]].to_numpy(), balanced_tree=False, compact_nodes=False)
    return np.asarray(nodes.index.to_numpy()[tree.query_pairs(reach_m, output_type="ndarray")])


def _nearest_taps(loads: pd.DataFrame, grid: pd.DataFrame, first: int) -> tuple[pd.DataFrame, Ints]:
    """The points of the grid that are nearest to loads, labelled from `first`, and the links."""
    grid = grid[~(grid[["x", "y"]] // TAP_SPACING_M).assign(feature=grid["feature"]).duplicated()]
    tree = cKDTree(grid[["x", "y"]].to_numpy(), balanced_tree=False, compact_nodes=False)
    gap_m, nearest = tree.query(loads[["x", "y"]].to_numpy(), distance_upper_bound=TAP_LINK_M)
    used, tap = np.unique(nearest[gap_m < np.inf], return_inverse=True)
    taps = grid.take(used).set_axis(first + np.arange(len(used)))
    return taps, np.column_stack([first + tap, loads.index[gap_m < np.inf]])


def _strung(
    feeders: pd.DataFrame, pairs: Ints, builder: Ints, surface: CostSurface, span_m: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The poles and the even spans of straight links."""
    first, last = feeders[["x", "y"]].to_numpy()[pairs.T]
    length_m = np.hypot(*(last - first).T)
    counts = np.ceil(length_m / span_m).astype(np.int64)
    link = np.repeat(np.arange(len(pairs)), counts)
    place, step = np.arange(len(link)) - (counts.cumsum() - counts)[link], (last - first)[link]
    start, end = (first[link] + step * ((place + on) / counts[link])[:, None] for on in (0, 1))
    labels, ends = feeders.index.max() + 1 + np.arange(len(link)), feeders.index.to_numpy()[pairs]
    is_first, is_last = place == 0, place == counts[link] - 1
    spans = {
        "start": np.where(is_first, ends[link, 0], labels - 1),
        "end": np.where(is_last, ends[link, 1], labels),
        "length_m": (length_m / counts)[link],
        "weighted_m": surface.weighted_m(start, end),
        "builder": builder[link],
    }
    return pd.DataFrame(end[~is_last], labels[~is_last], ["x", "y"]), pd.DataFrame(spans)
