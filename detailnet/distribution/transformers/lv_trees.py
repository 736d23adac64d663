"""Growing LV trees from given sources over the lines that could be built, and pricing them."""

from typing import NamedTuple

import numpy as np

from detailnet.core.arrays import Bools, Floats, Ints
from detailnet.core.jit.decorators import inlined, lean_subroutine, subroutine
from detailnet.distribution.electrical.conductors import (
    Ladder,
    Spans,
    choose_conductors,
    coincident_kw,
    economic_rungs,
)
from detailnet.distribution.search.wiring import sum_beyond

IMPASSABLE = 1e12  # the cost of an edge that no LV line can take, in any currency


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


class Equipment(NamedTuple):
    """What areas are built from, and their limits."""

    ladder: Ladder
    room: float  # for the ladder's drop from a transformer
    room_alone: float  # from a settlement's only source
    reach_m: float
    transformer_kw: Floats  # these four by size
    transformer_price: Floats
    copper_per_kw2: Floats
    iron_kw: Floats
    mv_price_per_m: float
    has_plant: bool  # which needs no transformer while it is a settlement's only source


class Rules(NamedTuple):
    """The equipment, and one settlement's `LossPrices`."""

    equipment: Equipment
    peak_loss_price: float
    steady_loss_price: float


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
        keys[place], heap[place] = place - IMPASSABLE, source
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
        below = below + 1 if keys[below + 1] < keys[below] else below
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
    """What each tree costs with equipment and losses (inf past a limit), and its peak."""
    equipment, shared_kw = rules.equipment, _beyond(forest, graph.shared_kw)
    flow_kw, ladder = coincident_kw(shared_kw, _beyond(forest, graph.spread_kw2)), equipment.ladder
    places, trees = len(flow_kw), 0
    length_m, reach_m = np.zeros(places), np.zeros(places)
    for place in range(places):
        if forest.up[place] < 0:
            trees += 1
        else:
            length_m[place] = graph.length_m[forest.arc[place]]
            reach_m[place] = reach_m[forest.up[place]] + length_m[place]
    spans = Spans(forest.up, length_m, shared_kw, flow_kw)
    least = economic_rungs(spans, np.full(places, rules.peak_loss_price), ladder)
    room = np.full(places, equipment.room_alone if alone else equipment.room)
    rung, sound = choose_conductors(spans, least, room, ladder)
    costs = np.full(trees, np.inf)
    for tree in range(trees):
        if sound[tree]:
            is_plant = alone and equipment.has_plant
            costs[tree] = 0.0 if is_plant else transformer_cost(rules, flow_kw[tree])
    for place in range(trees, places):
        if flow_kw[place] > 0:  # else the line is never built
            line = graph.cost[forest.arc[place]]
            lost_kw = ladder.loss_per_kw2_m[rung[place]] * flow_kw[place] * shared_kw[place]
            per_m = ladder.price_per_m[rung[place]] + rules.peak_loss_price * lost_kw
            can_be_built = line < IMPASSABLE and reach_m[place] <= equipment.reach_m
            costs[forest.tree[place]] += line + per_m * length_m[place] if can_be_built else np.inf
    return costs, flow_kw[:trees]


@lean_subroutine
def transformer_cost(rules: Rules, peak_kw: float) -> float:
    """The least price and value of losses of one that carries the load; inf if none does."""
    equipment, least = rules.equipment, np.inf
    for size in range(len(equipment.transformer_kw)):
        if equipment.transformer_kw[size] >= peak_kw:
            losses = rules.peak_loss_price * equipment.copper_per_kw2[size] * peak_kw**2
            losses += rules.steady_loss_price * equipment.iron_kw[size]
            least = min(least, equipment.transformer_price[size] + losses)
    return least


@lean_subroutine
def adopt(areas: Areas, forest: Forest, costs: Floats, peak_kw: Floats) -> None:
    for place, node in enumerate(forest.node):
        areas.source[node] = forest.node[forest.tree[place]]
        areas.parent[node] = forest.node[forest.up[place]] if forest.up[place] >= 0 else -1
        areas.cost[node], areas.peak_kw[node] = (
            costs[forest.tree[place]],
            peak_kw[forest.tree[place]],
        )
