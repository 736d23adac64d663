"""Growing LV trees from given sources over the lines that could be built, and pricing them."""

from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from detailnet.arrays import Bools, Floats, Ints, kernel
from detailnet.distribution.compiling import subroutine
from detailnet.distribution.conductors import Ladder, choose_conductors, coincident_kw
from detailnet.distribution.wiring import sum_beyond

IMPASSABLE = 1e7  # the cost of an edge that no LV line can take


class Graph(NamedTuple):
    """Poles, their loads, and the lines that could join them."""

    xy: Floats
    shared_kw: Floats
    spread_kw2: Floats
    pinned: Bools  # a source that stays
    offsets: Ints
    other: Ints
    length_m: Floats  # this and `cost` by arc
    cost: Floats


class Rules(NamedTuple):
    ladder: Ladder
    transformer_kw: Floats
    transformer_price: Floats
    mv_price_per_m: float
    has_plant: bool  # which needs no transformer while it is a settlement's only source


class Areas(NamedTuple):
    """The division so far, by node."""

    source: Ints
    parent: Ints
    cost: Floats  # of a source's area; inf where it breaks a limit
    peak_kw: Floats  # of a source's area
    key: Floats  # Prim's; -inf but for the nodes waiting to join
    arc: Ints


class Forest(NamedTuple):
    """Trees on trial, with their sources first and parents before children."""

    node: Ints
    up: Ints
    tree: Ints
    arc: Ints


@subroutine
def region_of(graph: Graph, areas: Areas, sources: Ints) -> tuple[Ints, Ints]:
    """The nodes in these sources' areas, and the sources of the areas that touch them."""
    nodes, around = [source for source in sources], [source for source in sources[:0]]  # noqa: C416
    for node in nodes:
        areas.key[node] = np.inf
    done = 0
    while done < len(nodes):
        node, done = nodes[done], done + 1
        for end in graph.other[graph.offsets[node] : graph.offsets[node + 1]]:
            owner = areas.source[end]
            if areas.key[end] < 0 and (owner < 0 or areas.key[owner] > 0):
                areas.key[end] = np.inf
                nodes.append(end)
            elif areas.key[end] < 0 and owner not in around:
                around.append(owner)
    for node in nodes:
        areas.key[node] = -np.inf
    return np.array(nodes), np.array(around)


@subroutine
def grow(graph: Graph, areas: Areas, region: Ints, sources: Ints, directness: float) -> Forest:
    """Prim-Dijkstra trees: an edge's key is its cost plus a share of the path that leads to it."""
    node, up = np.empty_like(region), np.empty_like(region)
    tree, arc, path = np.empty_like(region), np.empty_like(region), np.zeros(len(region))
    for waiting in region:
        areas.key[waiting] = np.inf
    heap = [(place - 1e9, sources[place], place - place - 1) for place in range(len(sources))]
    place = 0
    while heap:
        _, joined, above = heappop(heap)
        if areas.key[joined] == -np.inf:
            continue
        areas.key[joined] = -np.inf
        node[place], up[place], tree[place], arc[place] = joined, above, place, areas.arc[joined]
        if above >= 0:
            tree[place], path[place] = tree[above], path[above] + graph.cost[arc[place]]
        for onward in range(graph.offsets[joined], graph.offsets[joined + 1]):
            end, key = graph.other[onward], graph.cost[onward] + directness * path[place]
            if key < areas.key[end]:
                areas.key[end], areas.arc[end] = key, onward
                heappush(heap, (key, end, place))
        place += 1
    return Forest(node, up, tree, arc)


@subroutine
def _beyond(forest: Forest, values: Floats) -> Floats:
    own = np.empty(len(forest.node))
    for place, node in enumerate(forest.node):
        own[place] = values[node]
    return sum_beyond(forest.up, own)


@subroutine
def grow_centred(
    graph: Graph, areas: Areas, region: Ints, sources: Ints, directness: float
) -> Forest:
    """Grow trees, move each free source to its tree's median of load, and grow them again."""
    forest = grow(graph, areas, region, sources, directness)
    load_kw, centres, moved = _beyond(forest, graph.shared_kw), sources.copy(), False
    for place in range(len(sources), len(region)):
        tree = forest.tree[place]
        if load_kw[place] > load_kw[tree] / 2 and not graph.pinned[sources[tree]]:
            centres[tree], moved = forest.node[place], True
    return grow(graph, areas, region, centres, directness) if moved else forest


@subroutine
def price_trees(graph: Graph, rules: Rules, forest: Forest, alone: bool) -> tuple[Floats, Floats]:
    """What each tree costs with conductors and transformer (inf past a limit), and its peak."""
    flow_kw = coincident_kw(_beyond(forest, graph.shared_kw), _beyond(forest, graph.spread_kw2))
    length_m, trees = np.zeros(len(flow_kw)), 0
    for place in range(len(flow_kw)):
        if forest.up[place] < 0:
            trees += 1
        else:
            length_m[place] = graph.length_m[forest.arc[place]]
    rung, sound = choose_conductors(forest.up, length_m, flow_kw, rules.ladder)
    costs = np.full(trees, np.inf)
    for tree in range(trees):
        if sound[tree]:
            costs[tree] = (
                0.0 if alone and rules.has_plant else transformer_price(rules, flow_kw[tree])
            )
    for place in range(trees, len(flow_kw)):
        if flow_kw[place] > 0:  # else the line is never built
            cost = graph.cost[forest.arc[place]]
            cable = rules.ladder.price_per_m[rung[place]] * length_m[place]
            costs[forest.tree[place]] += cost + cable if cost < IMPASSABLE else np.inf
    return costs, flow_kw[:trees]


@kernel
def transformer_price(rules: Rules, peak_kw: float) -> float:
    """The price of the cheapest that carries the load; inf if none does."""
    price = np.inf
    for size in range(len(rules.transformer_kw)):
        if rules.transformer_kw[size] >= peak_kw:
            price = min(price, rules.transformer_price[size])
    return price


@subroutine
def adopt(areas: Areas, forest: Forest, costs: Floats, peak_kw: Floats) -> None:
    for place, node in enumerate(forest.node):
        areas.source[node] = forest.node[forest.tree[place]]
        areas.parent[node] = forest.node[forest.up[place]] if forest.up[place] >= 0 else -1
        areas.cost[node], areas.peak_kw[node] = (
            costs[forest.tree[place]],
            peak_kw[forest.tree[place]],
        )
