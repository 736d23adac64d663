"""The loop that a link would close, and the stretch of it that is best dropped."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from detailnet.core.arrays import Bools, Floats, Ints
from detailnet.core.jit.decorators import inlined, kernel, lean_kernel, lean_subroutine
from detailnet.routing.search.cost_surface import CostSurface, weigh
from detailnet.routing.tree.forest import NONE, int64
from detailnet.routing.tree.limits import Limits, cheapest_conductor, cost_per_m
from detailnet.routing.tree.rooted import sum_before

SHORTEST_LINK_M = 10.0
WINDING = 1.2  # a link is tried where the way round is so many times as long
FLOW_STEP = 1.1  # a stretch is priced if its flow is so many times the last one's, or it saves more
LOWER, UPPER = range(2)  # the ends of a stretch


class FeederTree(NamedTuple):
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

    @classmethod
    def of(cls, feeders: pd.DataFrame, surface: CostSurface) -> "FeederTree":
        parent, length_m = (feeders[name].to_numpy(copy=True) for name in ("parent", "length_m"))
        children = np.bincount(parent[parent != NONE], minlength=len(parent))
        return cls(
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


@inlined
def _cost_per_m(limits: Limits, conductor: int, flow_kw: float) -> float:
    """Of a conductor and its losses; of the best one if it is NONE. Infinite if overloaded."""
    if conductor == NONE:
        conductor = cheapest_conductor(limits, int64(0), flow_kw)
    if conductor == NONE or flow_kw > limits.max_kw[conductor]:
        return np.inf
    return cost_per_m(limits, conductor, flow_kw)


@lean_subroutine
def _top_of_loop(tree: FeederTree, one: int, other: int, most_spans: int) -> tuple[int, float]:
    """Where the ways up from two nodes meet, NONE in the existing grid, and the length round. [m]

    The length is 0 for a loop of over `most_spans`.
    """
    round_m = 0.0
    for _ in range(most_spans + 1):
        if one == other:
            return one, round_m
        if one == NONE or (other != NONE and tree.depth[one] < tree.depth[other]):
            one, other = other, one
        round_m += tree.length_m[one]
        one = tree.parent[one]
    return int64(NONE), 0.0


@lean_subroutine
def _saved_m(
    tree: FeederTree, limits: Limits, node: int, stop: int, added_kw: float, sign: float
) -> float:
    """What is saved from a node up to `stop` if each flow becomes ``added_kw + sign * flow``."""
    saved_m, per_m, flow_kw, conductor = 0.0, 0.0, np.nan, int64(NONE)
    while node != stop and tree.parent[node] != NONE:
        if tree.flow_kw[node] != flow_kw or tree.conductor[node] != conductor:
            flow_kw, conductor = tree.flow_kw[node], tree.conductor[node]
            per_m = _cost_per_m(limits, conductor, flow_kw)
            per_m -= _cost_per_m(limits, conductor, added_kw + sign * flow_kw)
        saved_m += per_m * tree.length_m[node]
        node = tree.parent[node]
    return saved_m


@lean_kernel
def price_links(
    tree: FeederTree,
    surface: CostSurface,
    limits: Limits,
    span_m: float,
    pole_m: float,
    loop_spans: int,
    pairs: Ints,
    gain_m: Floats,
    stretches: Ints,
) -> None:
    """For each link, find the most that it gains, and the stretch that it then replaces."""
    for pair in range(len(pairs)):
        one, other = pairs[pair, 0], pairs[pair, 1]
        if one == NONE or other == NONE:
            continue
        start, end = tree.points[one], tree.points[other]
        link_m = math.hypot(end[0] - start[0], end[1] - start[1])
        top, round_m = _top_of_loop(tree, one, other, loop_spans)
        if link_m < SHORTEST_LINK_M or round_m < WINDING * link_m:
            continue
        extra_m = weigh(surface, start, end, start) - link_m + math.ceil(link_m / span_m) * pole_m
        for moved, feeding in ((one, other), (other, one)):
            lower, priced_kw, priced_m = moved, 0.0, 0.0
            while lower != top and tree.parent[lower] != NONE:
                upper, flow_kw, stretch_m, saved_m = lower, tree.flow_kw[lower], 0.0, -extra_m
                while upper == lower or (upper != top and tree.is_passed[upper]):
                    stretch_m += tree.length_m[upper]
                    saved_m += tree.terrain_m[upper] + pole_m
                    upper = tree.parent[upper]
                saved_m += _cost_per_m(limits, int64(NONE), flow_kw) * (stretch_m - link_m)
                if tree.is_new[lower] and (flow_kw > FLOW_STEP * priced_kw or saved_m > priced_m):
                    priced_kw, priced_m = flow_kw, saved_m
                    saved_m += _saved_m(tree, limits, moved, lower, flow_kw, -1.0)
                    saved_m += _saved_m(tree, limits, upper, top, -flow_kw, 1.0)
                    saved_m += _saved_m(tree, limits, feeding, top, flow_kw, 1.0)
                    if gain_m[pair] < saved_m < np.inf:
                        gain_m[pair] = saved_m
                        stretches[pair, LOWER], stretches[pair, UPPER] = lower, upper
                lower = upper


@kernel
def take_apart(tree: FeederTree, pairs: Ints, stretches: Ints) -> tuple[Bools, Bools]:
    """Take links in turn whose loops share no node, so that their gains add up.

    Returns which are taken, and the nodes whose spans they replace.
    """
    taken, nodes = np.zeros(len(pairs), np.bool_), len(tree.parent)
    used, dropped = np.zeros(nodes, np.bool_), np.zeros(nodes, np.bool_)
    for pair in range(len(pairs)):
        top = _top_of_loop(tree, pairs[pair, 0], pairs[pair, 1], nodes)[0]
        taken[pair] = top == NONE or not used[top]
        for node in pairs[pair]:
            while node != top and taken[pair]:
                taken[pair], node = not used[node], tree.parent[node]
        if not taken[pair]:
            continue
        if top != NONE:
            used[top] = True
        for node in pairs[pair]:
            while node != top:
                used[node], node = True, tree.parent[node]
        node = stretches[pair, LOWER]
        while node != stretches[pair, UPPER]:
            dropped[node], node = True, tree.parent[node]
    return taken, dropped
