"""Growing LV trees from given sources over the lines that could be built, and pricing them."""

from typing import NamedTuple

import numpy as np

from detailnet.core.arrays import Bools, Floats, Ints
from detailnet.core.jit.decorators import inlined, lean_kernel, lean_subroutine, subroutine
from detailnet.distribution.electrical.conductors import Ladder, choose_conductors, coincident_kw
from detailnet.distribution.search.wiring import sum_beyond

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
    arc: Ints  # by which a waiting node would join, and the place of the node that it would hang on
    above: Ints
    room: Ints  # two rows for lists of nodes, each as long as the nodes and arcs together
    heap_keys: Floats


class Forest(NamedTuple):
    """Trees on trial, with their sources first and parents before children."""

    node: Ints
    up: Ints
    tree: Ints
    arc: Ints


@subroutine
def region_of(graph: Graph, areas: Areas, sources: Ints) -> tuple[Ints, Ints]:
    """The nodes in these sources' areas, and the sources of the areas that touch them."""
    nodes, around = _list_region(graph, areas, sources)
    return areas.room[0, :nodes].copy(), areas.room[1, :around].copy()


@lean_subroutine
def _list_region(graph: Graph, areas: Areas, sources: Ints) -> tuple[int, int]:
    room, nodes, around, done = areas.room, len(sources), 0, 0
    for place, source in enumerate(sources):
        room[0, place], areas.key[source] = source, np.inf
    while done < nodes:
        node, done = room[0, done], done + 1
        for end in graph.other[graph.offsets[node] : graph.offsets[node + 1]]:
            owner = areas.source[end]
            if areas.key[end] < 0 and (owner < 0 or areas.key[owner] > 0):
                areas.key[end], room[0, nodes], nodes = np.inf, end, nodes + 1
            elif areas.key[end] < 0 and owner not in room[1, :around]:
                room[1, around], around = owner, around + 1
    for place in range(nodes):
        areas.key[room[0, place]] = -np.inf
    return nodes, around


@subroutine
def grow(graph: Graph, areas: Areas, region: Ints, sources: Ints, directness: float) -> Forest:
    """Prim-Dijkstra trees: an edge's key is its cost plus a share of the path that leads to it."""
    columns = np.empty((4, len(region)), np.int64)
    forest = Forest(columns[0], columns[1], columns[2], columns[3])
    _grow(graph, areas, region, sources, directness, forest, np.zeros(len(region)))
    return forest


@lean_subroutine
def _grow(
    graph: Graph,
    areas: Areas,
    region: Ints,
    sources: Ints,
    directness: float,
    forest: Forest,
    path: Floats,
) -> None:
    (node, up, tree, arc), keys, heap = forest, areas.heap_keys, areas.room[0]
    for waiting in region:
        areas.key[waiting] = np.inf
    for place, source in enumerate(sources):
        keys[place], heap[place] = place - 1e9, source
        areas.key[source], areas.above[source] = keys[place], -1
    place, size = 0, len(sources)
    while size:
        joined, size = heap[0], size - 1
        _sink_last(keys, heap, size)
        if areas.key[joined] == -np.inf:
            continue
        areas.key[joined], above = -np.inf, areas.above[joined]
        node[place], up[place], tree[place], arc[place] = joined, above, place, areas.arc[joined]
        if above >= 0:
            tree[place], path[place] = tree[above], path[above] + graph.cost[arc[place]]
        for onward in range(graph.offsets[joined], graph.offsets[joined + 1]):
            end, key = graph.other[onward], graph.cost[onward] + directness * path[place]
            if key < areas.key[end]:
                areas.key[end], areas.arc[end], areas.above[end] = key, onward, place
                _rise(keys, heap, size, key, end)
                size += 1
        place += 1


# A binary heap in two arrays. `heapq` on a list of tuples took most of the search's time.
@inlined
def _rise(keys: Floats, heap: Ints, hole: int, key: float, node: int) -> None:
    while hole and key < keys[(hole - 1) >> 1]:
        above = (hole - 1) >> 1
        keys[hole], heap[hole], hole = keys[above], heap[above], above
    keys[hole], heap[hole] = key, node


@inlined
def _sink_last(keys: Floats, heap: Ints, last: int) -> None:
    """Put the last entry in the place of the first."""
    hole, below = 0, 1
    while below < last:
        below += keys[below + 1] < keys[below]
        if keys[below] >= keys[last]:
            break
        keys[hole], heap[hole], hole, below = keys[below], heap[below], below, 2 * below + 1
    keys[hole], heap[hole] = keys[last], heap[last]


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


@lean_kernel
def transformer_price(rules: Rules, peak_kw: float) -> float:
    """The price of the cheapest that carries the load; inf if none does."""
    price = np.inf
    for size in range(len(rules.transformer_kw)):
        if rules.transformer_kw[size] >= peak_kw:
            price = min(price, rules.transformer_price[size])
    return price


@lean_subroutine
def adopt(areas: Areas, forest: Forest, costs: Floats, peak_kw: Floats) -> None:
    for place, node in enumerate(forest.node):
        areas.source[node] = forest.node[forest.tree[place]]
        areas.parent[node] = forest.node[forest.up[place]] if forest.up[place] >= 0 else -1
        areas.cost[node], areas.peak_kw[node] = (
            costs[forest.tree[place]],
            peak_kw[forest.tree[place]],
        )
