"""Dropping the lines that later ones have made needless.

A short link between two nodes of a feeder closes a loop. If a stretch of new line on that loop
costs more than the link, with the change in conductors and losses all round the loop, the link
takes its place. This is key-path exchange (Duin and Voss, 1997). It also ends a line that runs
beside a settlement's own MV, which then carries the trunk.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from detailnet.core.arrays import Bools, Floats, Ints, sum_by
from detailnet.core.jit.decorators import inlined, kernel, lean_subroutine
from detailnet.routing.search.cost_surface import CostSurface, weigh
from detailnet.routing.tree.feeders import respanned, sized
from detailnet.routing.tree.forest import NONE, int64
from detailnet.routing.tree.growth import Poles
from detailnet.routing.tree.limits import Limits, cheapest_conductor, cost_per_m
from detailnet.routing.tree.rooted import sum_before

ROUNDS = 6
LINK_SPANS = 4  # the longest link
SHORTEST_LINK_M = 10.0
LOOP_SPANS = 150  # the most on either side of a loop
WINDING = 1.2  # a link is tried where the way round is so many times as long


class _Tree(NamedTuple):
    """Feeders as the kernels see them: by node, and the span to it."""

    points: Floats
    parent: Ints
    depth: Ints
    conductor: Ints  # of a standing span; else NONE
    length_m: Floats
    flow_kw: Floats
    terrain_m: Floats
    is_new: Bools
    is_passed: Bools  # a new pole that only holds up a line


def without_needless(
    feeders: pd.DataFrame, surface: CostSurface, limits: Limits, poles: Poles
) -> pd.DataFrame:
    """Feeders with the shortcuts that lower their cost and break no limit."""
    feeders, excess = sized(feeders, limits)
    pairs = _near_pairs(feeders, LINK_SPANS * poles.span_m)
    for _ in range(ROUNDS):
        tree = _tree_of(feeders, surface)
        gain_m, stretches = np.zeros(len(pairs)), np.zeros((len(pairs), 2), np.int64)
        _price_links(tree, surface, limits, poles.span_m, poles.price_m, pairs, gain_m, stretches)
        # A link's ends need stays, for which the price of a pole allows.
        order = np.flatnonzero(gain_m > max(poles.price_m, SHORTEST_LINK_M))
        if not len(order):
            break
        order = order[np.argsort(-gain_m[order], kind="stable")]
        pairs, stretches = pairs[order], stretches[order]
        taken, dropped = _take_apart(tree, pairs, stretches)
        waiting, tap = feeders.index.to_numpy()[pairs[~taken]], feeders["tap"].to_numpy()
        for _ in range(2):  # again without the feeders that it made worse
            builder = feeders["builder"].to_numpy()[stretches[taken, 0]]
            links = _links(feeders, pairs[taken], builder, surface, poles.span_m)
            changed, over = sized(respanned(feeders, np.flatnonzero(dropped), *links), limits)
            worse = (over > excess) | _is_worse(changed, feeders, limits, poles)
            if not worse.any():
                feeders, excess = changed, over
                break
            taken, dropped = taken & ~worse[tap[pairs[:, 0]]], dropped & ~worse[tap]
        pairs = feeders.index.get_indexer(waiting.ravel()).reshape(-1, 2)
        pairs = pairs[(pairs != NONE).all(axis=1)]
    return feeders


def _near_pairs(feeders: pd.DataFrame, reach_m: float) -> Ints:
    """Pairs of rows on one feeder that a link could join."""
    tree = cKDTree(feeders[["x", "y"]].to_numpy(), balanced_tree=False, compact_nodes=False)
    pairs, tap = tree.query_pairs(reach_m, output_type="ndarray"), feeders["tap"].to_numpy()
    return np.ascontiguousarray(pairs[tap[pairs[:, 0]] == tap[pairs[:, 1]]], np.int64)


def _tree_of(feeders: pd.DataFrame, surface: CostSurface) -> _Tree:
    parent, length_m = (feeders[name].to_numpy(copy=True) for name in ("parent", "length_m"))
    children = np.bincount(parent[parent != NONE], minlength=len(parent))
    return _Tree(
        np.ascontiguousarray(surface.from_map(feeders[["x", "y"]].to_numpy())),
        parent,
        sum_before(parent, np.ones(len(parent))).astype(np.int64),
        np.where(feeders["standing"], feeders["conductor"], NONE),
        length_m,
        feeders["flow_kw"].to_numpy(copy=True),
        feeders["weighted_m"].to_numpy() - length_m,
        feeders["builder"].to_numpy() != NONE,
        (feeders["node"].to_numpy() == NONE) & (children == 1) & (parent != NONE),
    )


def _is_worse(after: pd.DataFrame, before: pd.DataFrame, limits: Limits, poles: Poles) -> Bools:
    """By tap: whether a feeder costs more, or goes further beyond a capacity or the distance."""
    taps = int((before["parent"] == NONE).sum())

    def totals(feeders: pd.DataFrame) -> Floats:
        tap, length_m = feeders["tap"].to_numpy(), feeders["length_m"].to_numpy()
        is_new, loss_kw = feeders["builder"].to_numpy() != NONE, feeders["loss_kw"].to_numpy()
        cost_m = limits.price[feeders["conductor"]] * length_m + limits.loss_price_m * loss_kw
        cost_m += np.where(is_new, feeders["weighted_m"] - length_m + poles.price_m, 0)
        beyond_m = sum_before(feeders["parent"].to_numpy(), length_m) - limits.max_extension_m
        is_capped = limits.spare_kw[feeders["feature"].to_numpy()[tap]] < np.inf
        figures = cost_m, np.where(is_capped, loss_kw, 0), np.where(is_new, beyond_m.clip(0), 0)
        return np.array([sum_by(tap, figure, taps) for figure in figures])

    return np.asarray((totals(after) > totals(before) + 1e-6).any(axis=0))


def _links(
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


@inlined
def _span_cost_m(tree: _Tree, limits: Limits, node: int, flow_kw: float) -> float:
    """The conductor and the losses of the span to a node, at some flow."""
    conductor = tree.conductor[node]
    if conductor == NONE:
        conductor = cheapest_conductor(limits, int64(0), flow_kw)
    if conductor == NONE or flow_kw > limits.max_kw[conductor]:
        return np.inf
    return cost_per_m(limits, conductor, flow_kw) * tree.length_m[node]


@lean_subroutine
def _top_of_loop(tree: _Tree, one: int, other: int) -> tuple[int, float]:
    """Where the ways from two nodes to the tap meet, NONE if far; and the length round. [m]"""
    round_m = 0.0
    for _ in range(2 * LOOP_SPANS):
        if one == other:
            return one, round_m
        if tree.depth[one] < tree.depth[other]:
            one, other = other, one
        round_m += tree.length_m[one]
        one = tree.parent[one]
    return int64(NONE), round_m


@lean_subroutine
def _saved_m(
    tree: _Tree, limits: Limits, node: int, stop: int, added_kw: float, sign: float
) -> float:
    """What is saved from a node up to `stop` if each flow becomes ``added_kw + sign * flow``."""
    saved_m = 0.0
    while node != stop:
        flow_kw = tree.flow_kw[node]
        saved_m += _span_cost_m(tree, limits, node, flow_kw)
        saved_m -= _span_cost_m(tree, limits, node, added_kw + sign * flow_kw)
        node = tree.parent[node]
    return saved_m


@kernel
def _price_links(
    tree: _Tree,
    surface: CostSurface,
    limits: Limits,
    span_m: float,
    pole_m: float,
    pairs: Ints,
    gain_m: Floats,
    stretches: Ints,
) -> None:
    """For each link, the most that it gains, and the lower and upper end of what it replaces."""
    for pair in range(len(pairs)):
        one, other = pairs[pair, 0], pairs[pair, 1]
        start, end = tree.points[one], tree.points[other]
        link_m = math.hypot(end[0] - start[0], end[1] - start[1])
        top, round_m = _top_of_loop(tree, one, other)
        if top == NONE or link_m < SHORTEST_LINK_M or round_m < WINDING * link_m:
            continue
        extra_m = weigh(surface, start, end, start) - link_m + math.ceil(link_m / span_m) * pole_m
        for moved, feeding in ((one, other), (other, one)):
            lower = moved
            while lower != top:
                upper, flow_kw, saved_m = lower, tree.flow_kw[lower], -extra_m
                while upper == lower or (upper != top and tree.is_passed[upper]):
                    saved_m += _span_cost_m(tree, limits, upper, flow_kw) + tree.terrain_m[upper]
                    upper, saved_m = tree.parent[upper], saved_m + pole_m
                conductor = cheapest_conductor(limits, int64(0), flow_kw)
                if tree.is_new[lower] and conductor != NONE and saved_m > 0:
                    saved_m -= cost_per_m(limits, conductor, flow_kw) * link_m
                    saved_m += _saved_m(tree, limits, moved, lower, flow_kw, -1.0)
                    saved_m += _saved_m(tree, limits, upper, top, -flow_kw, 1.0)
                    saved_m += _saved_m(tree, limits, feeding, top, flow_kw, 1.0)
                    if saved_m > gain_m[pair]:
                        gain_m[pair], stretches[pair, 0], stretches[pair, 1] = saved_m, lower, upper
                lower = upper


@kernel
def _take_apart(tree: _Tree, pairs: Ints, stretches: Ints) -> tuple[Bools, Bools]:
    """Take links in turn whose loops share no node, so that their gains add up.

    Returns which are taken, and the nodes whose spans they replace.
    """
    taken = np.zeros(len(pairs), np.bool_)
    used, dropped = np.zeros(len(tree.parent), np.bool_), np.zeros(len(tree.parent), np.bool_)
    for pair in range(len(pairs)):
        top = _top_of_loop(tree, pairs[pair, 0], pairs[pair, 1])[0]
        taken[pair] = not used[top]
        for node in pairs[pair]:
            while node != top and taken[pair]:
                taken[pair], node = not used[node], tree.parent[node]
        if not taken[pair]:
            continue
        used[top] = True
        for node in pairs[pair]:
            while node != top:
                used[node], node = True, tree.parent[node]
        node, upper = stretches[pair, 0], stretches[pair, 1]
        while node != upper:
            dropped[node], node = True, tree.parent[node]
    return taken, dropped
