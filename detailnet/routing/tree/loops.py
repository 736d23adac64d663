"""The loop that a link would close, and the stretch of it that is best dropped."""

import math

import numpy as np
import pandas as pd

from detailnet.core.arrays import Bools, Floats, Ints
from detailnet.core.jit.decorators import inlined, lean_kernel, lean_subroutine
from detailnet.core.records import Record, Table
from detailnet.routing.search.cost_surface import CostSurface, apart_m, weigh
from detailnet.routing.tree.forest import NONE
from detailnet.routing.tree.limits import Limits, cheapest_conductor, cost_per_m
from detailnet.routing.tree.rooted import sum_before

SHORTEST_LINK_M = 10.0
WINDING = 1.2  # a link is tried where the way round is so many times as long
FLOW_STEP = 1.1  # a stretch is priced if its flow is so many times the last one's, or it saves more
LOWER, UPPER = range(2)  # the ends of a stretch


class LoopNode(Record):
    """A node of the feeders as the kernels see it, and the span to it."""

    point: complex
    parent: int
    depth: int
    conductor: int  # of a standing span; else NONE
    length_m: float
    flow_kw: float
    terrain_m: float
    is_new: bool
    is_passed: bool  # a new pole that only holds up a line


FeederTree = Table[LoopNode]


def tree_of(feeders: pd.DataFrame, surface: CostSurface) -> FeederTree:
    parent, length_m = (feeders[name].to_numpy() for name in ("parent", "length_m"))
    children = np.bincount(parent[parent != NONE], minlength=len(parent))
    return LoopNode.table(
        len(parent),
        point=surface.points_of(feeders[["x", "y"]].to_numpy()),
        parent=parent,
        depth=sum_before(parent, np.ones(len(parent))),
        conductor=np.where(feeders["standing"], feeders["conductor"], NONE),
        length_m=length_m,
        flow_kw=feeders["flow_kw"],
        terrain_m=feeders["weighted_m"].to_numpy() - length_m,
        is_new=feeders["builder"].to_numpy() != NONE,
        is_passed=(feeders["node"].to_numpy() == NONE) & (children == 1) & (parent != NONE),
    )


@inlined
def _cost_per_m(limits: Limits, conductor: int, flow_kw: float) -> float:
    """Of a conductor and its losses; of the best one if it is NONE. Infinite if overloaded."""
    if conductor == NONE:
        conductor = cheapest_conductor(limits, 0, flow_kw)
    if conductor == NONE or flow_kw > limits.conductors[conductor].max_kw:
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
        if one == NONE or (other != NONE and tree[one].depth < tree[other].depth):
            one, other = other, one
        round_m += tree[one].length_m
        one = tree[one].parent
    return NONE, 0.0


@lean_subroutine
def _saved_m(
    tree: FeederTree, limits: Limits, node: int, stop: int, added_kw: float, sign: float
) -> float:
    """What is saved from a node up to `stop` if each flow becomes ``added_kw + sign * flow``."""
    saved_m, per_m, flow_kw, conductor = 0.0, 0.0, np.nan, NONE
    while node != stop and tree[node].parent != NONE:
        if tree[node].flow_kw != flow_kw or tree[node].conductor != conductor:
            flow_kw, conductor = tree[node].flow_kw, tree[node].conductor
            per_m = _cost_per_m(limits, conductor, flow_kw)
            per_m -= _cost_per_m(limits, conductor, added_kw + sign * flow_kw)
        saved_m += per_m * tree[node].length_m
        node = tree[node].parent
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
        start, end = tree[one].point, tree[other].point
        link_m = apart_m(start, end)
        top, round_m = _top_of_loop(tree, one, other, loop_spans)
        if link_m < SHORTEST_LINK_M or round_m < WINDING * link_m:
            continue
        extra_m = weigh(surface, start, end, start) - link_m + math.ceil(link_m / span_m) * pole_m
        for moved, feeding in ((one, other), (other, one)):
            lower, priced_kw, priced_m = moved, 0.0, 0.0
            while lower != top and tree[lower].parent != NONE:
                upper, flow_kw, stretch_m, saved_m = lower, tree[lower].flow_kw, 0.0, -extra_m
                while upper == lower or (upper != top and tree[upper].is_passed):
                    stretch_m += tree[upper].length_m
                    saved_m += tree[upper].terrain_m + pole_m
                    upper = tree[upper].parent
                saved_m += _cost_per_m(limits, NONE, flow_kw) * (stretch_m - link_m)
                if tree[lower].is_new and (flow_kw > FLOW_STEP * priced_kw or saved_m > priced_m):
                    priced_kw, priced_m = flow_kw, saved_m
                    saved_m += _saved_m(tree, limits, moved, lower, flow_kw, -1.0)
                    saved_m += _saved_m(tree, limits, upper, top, -flow_kw, 1.0)
                    saved_m += _saved_m(tree, limits, feeding, top, flow_kw, 1.0)
                    if gain_m[pair] < saved_m < np.inf:
                        gain_m[pair] = saved_m
                        stretches[pair, LOWER], stretches[pair, UPPER] = lower, upper
                lower = upper


@lean_kernel
def take_apart(
    tree: FeederTree, pairs: Ints, stretches: Ints, used: Bools, taken: Bools, dropped: Bools
) -> None:
    """Take links in turn whose loops share no node, so that their gains add up.

    Marks the nodes of their loops, the links, and the nodes whose spans they replace.
    """
    for pair in range(len(pairs)):
        top = _top_of_loop(tree, pairs[pair, 0], pairs[pair, 1], len(tree))[0]
        taken[pair] = top == NONE or not used[top]
        for side in range(2):
            node = pairs[pair, side]
            while node != top and taken[pair]:
                taken[pair], node = not used[node], tree[node].parent
        if not taken[pair]:
            continue
        if top != NONE:
            used[top] = True
        for side in range(2):
            node = pairs[pair, side]
            while node != top:
                used[node], node = True, tree[node].parent
        node = stretches[pair, LOWER]
        while node != stretches[pair, UPPER]:
            dropped[node], node = True, tree[node].parent
