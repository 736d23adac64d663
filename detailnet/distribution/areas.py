"""How many transformers a settlement gets, where they stand, and which poles each one feeds."""

from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from detailnet.arrays import Bools, Floats, Ints, kernel
from detailnet.distribution.conductors import Ladder, choose_conductors, coincident_kw
from detailnet.distribution.wiring import sum_beyond

IMPASSABLE = 1e7  # the cost of an edge that no LV line can take
TRIALS_PER_AREA = 25
MOST_AREAS_AT_ONCE = 4
MOST_DIRECTNESS = 0.3
MOVES = 7  # two drop a source, one adds one, one centres them again and three shift one
MOST_STEPS = 24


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
    key: Floats  # Prim's; -inf but for the nodes waiting to join
    arc: Ints


class Forest(NamedTuple):
    """Trees on trial, with their sources first and parents before children."""

    node: Ints
    up: Ints
    tree: Ints
    arc: Ints


def divide(
    graph: Graph, rules: Rules, starts: Ints, offsets: Ints, seed: int, *, search: bool
) -> Ints:
    """Each node's parent in its LV tree, or -1 for a source.

    Settlement s grows from ``starts[offsets[s]:offsets[s + 1]]``. Areas that break a limit are
    halved until none does. Then, with `search`, a few neighbouring areas at a time are drawn
    again from one source fewer, as many or one more, and the change is kept if it is cheaper.
    """
    nodes = len(graph.xy)
    source, parent, arc = np.full((3, nodes), -1)
    areas = Areas(source, parent, np.zeros(nodes), np.full(nodes, -np.inf), arc)
    _divide(graph, rules, areas, starts, offsets, seed % 2**32, search)
    return parent


@kernel
def _divide(
    graph: Graph, rules: Rules, areas: Areas, starts: Ints, offsets: Ints, seed: int, search: bool
) -> None:
    for settlement in range(len(offsets) - 1):
        first = starts[offsets[settlement] : offsets[settlement + 1]].copy()
        region = _region(graph, areas, first)[0]
        forest = _grow_centred(graph, areas, region, first, 0.0)
        _adopt(areas, forest, _price(graph, rules, forest, len(first) == 1))
        sources = [forest.node[tree] for tree in range(len(first))]
        _halve_until_sound(graph, rules, areas, sources)
        if search and (len(region) > 8 or len(sources) > 1):
            np.random.seed(seed)  # noqa: NPY002 (numba's own generator, one for each thread)
            trials = 0
            while trials < min(TRIALS_PER_AREA * len(sources), len(region) // 2 + len(sources)):
                _try_redrawing(graph, rules, areas, sources)
                trials += 1


@kernel
def _draw(choices: int) -> int:
    return int(np.random.random() * choices)  # noqa: NPY002


@kernel
def _region(graph: Graph, areas: Areas, sources: Ints) -> tuple[Ints, Ints]:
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


@kernel
def _grow(graph: Graph, areas: Areas, region: Ints, sources: Ints, directness: float) -> Forest:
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


@kernel
def _beyond(forest: Forest, values: Floats) -> Floats:
    own = np.empty(len(forest.node))
    for place, node in enumerate(forest.node):
        own[place] = values[node]
    return sum_beyond(forest.up, own)


@kernel
def _grow_centred(
    graph: Graph, areas: Areas, region: Ints, sources: Ints, directness: float
) -> Forest:
    """Grow trees, move each free source to its tree's median of load, and grow them again."""
    forest = _grow(graph, areas, region, sources, directness)
    load_kw, centres, moved = _beyond(forest, graph.shared_kw), sources.copy(), False
    for place in range(len(sources), len(region)):
        tree = forest.tree[place]
        if load_kw[place] > load_kw[tree] / 2 and not graph.pinned[sources[tree]]:
            centres[tree], moved = forest.node[place], True
    return _grow(graph, areas, region, centres, directness) if moved else forest


@kernel
def _price(graph: Graph, rules: Rules, forest: Forest, alone: bool) -> Floats:
    """What each tree costs with its conductors and transformer; inf where it breaks a limit."""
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
        if not sound[tree]:
            continue
        if alone and rules.has_plant:
            costs[tree] = 0.0
        for size in range(len(rules.transformer_kw)):
            if rules.transformer_kw[size] >= flow_kw[tree]:
                costs[tree] = min(costs[tree], rules.transformer_price[size])
    for place in range(trees, len(flow_kw)):
        if flow_kw[place] > 0:  # else the line is never built
            cost = graph.cost[forest.arc[place]]
            cable = rules.ladder.price_per_m[rung[place]] * length_m[place]
            costs[forest.tree[place]] += cost + cable if cost < IMPASSABLE else np.inf
    return costs


@kernel
def _adopt(areas: Areas, forest: Forest, costs: Floats) -> None:
    for place, node in enumerate(forest.node):
        areas.source[node] = forest.node[forest.tree[place]]
        areas.parent[node] = forest.node[forest.up[place]] if forest.up[place] >= 0 else -1
        areas.cost[node] = costs[forest.tree[place]]


@kernel
def _spread_out(graph: Graph, region: Ints, sources: Ints, rounds: int) -> bool:
    """Move the free sources by k-means to distinct loaded nodes, if there are enough of them."""
    count, xy = len(sources), graph.xy
    centres = np.empty((count, 2))
    for tree, source in enumerate(sources):
        centres[tree, 0], centres[tree, 1] = xy[source, 0], xy[source, 1]
    for _ in range(rounds):
        sums = np.zeros((count, 3))
        for node in region:
            nearest, least = 0, np.inf
            for tree in range(count):
                gap = (xy[node, 0] - centres[tree, 0]) ** 2 + (xy[node, 1] - centres[tree, 1]) ** 2
                if gap < least:
                    nearest, least = tree, gap
            sums[nearest, 0] += graph.shared_kw[node] * xy[node, 0]
            sums[nearest, 1] += graph.shared_kw[node] * xy[node, 1]
            sums[nearest, 2] += graph.shared_kw[node]
        for tree in range(count):
            if sums[tree, 2] > 0 and not graph.pinned[sources[tree]]:
                centres[tree, 0] = sums[tree, 0] / sums[tree, 2]
                centres[tree, 1] = sums[tree, 1] / sums[tree, 2]
    for tree in range(count):
        if graph.pinned[sources[tree]]:
            continue
        least = np.inf
        for node in region:
            gap = (xy[node, 0] - centres[tree, 0]) ** 2 + (xy[node, 1] - centres[tree, 1]) ** 2
            if gap < least and graph.shared_kw[node] > 0 and node not in sources[:tree]:
                sources[tree], least = node, gap
        if least == np.inf:
            return False
    return True


@kernel
def _halve_until_sound(graph: Graph, rules: Rules, areas: Areas, sources: list[int]) -> None:
    place = 0
    while place < len(sources):
        source = sources[place]
        if areas.cost[source] < np.inf:
            place += 1
            continue
        pair = np.full(2, source)
        region, farthest, cut_off = _region(graph, areas, pair[:1])[0], -1.0, False
        for node in region:
            gap = _gap_m(graph, source, node)
            if gap > farthest and graph.shared_kw[node] > 0 and not cut_off:
                pair[1], farthest = node, gap
            for arc in range(graph.offsets[node], graph.offsets[node + 1]):
                if graph.cost[arc] >= IMPASSABLE and graph.other[arc] == areas.parent[node]:
                    pair[1], cut_off = node, True
        if not cut_off and not _spread_out(graph, region, pair, np.int64(5)):
            place += 1  # one pole is too much for the catalogue
            continue
        forest = _grow(graph, areas, region, pair, MOST_DIRECTNESS / 2)
        _adopt(areas, forest, _price(graph, rules, forest, len(sources) == 0))
        sources[place] = pair[0]
        sources.append(pair[1])


@kernel
def _try_redrawing(graph: Graph, rules: Rules, areas: Areas, sources: list[int]) -> None:
    old = np.full(MOST_AREAS_AT_ONCE, sources[_draw(len(sources))])
    count, wanted = 1, 2 + _draw(np.int64(MOST_AREAS_AT_ONCE - 1))
    region, around = _region(graph, areas, old[:count])
    while count < wanted and len(around):
        old[count], count = around[_draw(len(around))], count + 1
        region, around = _region(graph, areas, old[:count])
    old = old[:count]

    move, leaver = _draw(np.int64(MOVES)), _draw(count)
    new = np.full(count + 1, region[_draw(len(region))])
    for tree, source in enumerate(old):
        new[tree] = source
    is_free = not graph.pinned[old[leaver]]
    if move < 2 and count > 1 and is_free:
        new[leaver], new = new[count - 1], new[: count - 1]
    elif move != 2 or graph.pinned[new[count]]:
        new = new[:count]
    directness = MOST_DIRECTNESS * (_draw(np.int64(11)) / 10) ** 2
    if move > 3 and is_free:
        new[leaver] = _wander(graph, areas, old[leaver])
        forest = _grow(graph, areas, region, new, directness)
    elif _spread_out(graph, region, new, _draw(np.int64(4))):
        forest = _grow_centred(graph, areas, region, new, directness)
    else:
        return
    costs, new = _price(graph, rules, forest, len(new) + len(around) == 1), forest.node[: len(new)]

    saving = rules.mv_price_per_m * (_mv_m(graph, old, around) - _mv_m(graph, new, around))
    for source in old:
        saving += areas.cost[source]
    for cost in costs:
        saving -= cost
    if saving > 0:
        _adopt(areas, forest, costs)
        for source in old:
            sources.remove(source)
        for source in new:
            sources.append(source)


@kernel
def _wander(graph: Graph, areas: Areas, source: int) -> int:
    """A node of the same area a few random steps away."""
    node = source
    for _ in range(_draw(np.int64(MOST_STEPS))):
        arcs = graph.offsets[node + 1] - graph.offsets[node]
        end = graph.other[graph.offsets[node] + _draw(arcs)]
        if areas.source[end] == source:
            node = end
    return node


@kernel
def _gap_m(graph: Graph, a: int, b: int) -> float:
    return np.sqrt((graph.xy[a, 0] - graph.xy[b, 0]) ** 2 + (graph.xy[a, 1] - graph.xy[b, 1]) ** 2)


@kernel
def _mv_m(graph: Graph, sources: Ints, around: Ints) -> float:
    """The length of the minimum spanning tree of a few sources and those around them."""
    count = len(sources) + len(around)
    gap_m, total_m, nearest = np.full(count, np.inf), 0.0, 0
    for _ in range(count - 1):
        joined = sources[nearest] if nearest < len(sources) else around[nearest - len(sources)]
        gap_m[nearest], least = -1.0, np.inf
        for place in range(count):
            if gap_m[place] >= 0:
                node = sources[place] if place < len(sources) else around[place - len(sources)]
                gap_m[place] = min(gap_m[place], _gap_m(graph, joined, node))
                if gap_m[place] < least:
                    nearest, least = place, gap_m[place]
        total_m += least
    return total_m
