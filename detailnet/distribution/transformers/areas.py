"""How many transformers a settlement gets, where they stand, and which poles each one feeds."""

import numpy as np

from detailnet.core.arrays import Ints
from detailnet.core.jit.decorators import inlined, kernel, lean_subroutine, subroutine
from detailnet.distribution.electrical.transformers import LossPrices
from detailnet.distribution.transformers.lv_trees import (
    IMPASSABLE,
    Areas,
    Equipment,
    Graph,
    Rules,
    adopt,
    grow,
    grow_centred,
    price_trees,
    region_of,
    transformer_cost,
)

SMALL_AREA_NODES = 50  # smaller areas get fewer trials
FEW_SOURCES = 6  # up to this many, the most loaded is the plant; beyond, the most central
MOST_AREAS_AT_ONCE = 4
MOST_DIRECTNESS = 0.8
HALVING_DIRECTNESS = 0.15
DROP, ADD, CENTRE, SHIFT = range(4)  # what a move does with sources
MOVES = (DROP, DROP, ADD, CENTRE, SHIFT, SHIFT, SHIFT)
DIRECTNESS_STEPS = 40
MOST_CENTRING_ROUNDS = 3
FEWEST_NODES = 8  # a settlement with no more, and one source, is not searched
MOST_STEPS = 24
HALVING_ROUNDS = 5

Tally = tuple[int, float, float, bool]  # sources, their kW, the plant's, whether it is surveyed


def divide(
    graph: Graph,
    equipment: Equipment,
    prices: LossPrices,
    starts: Ints,
    offsets: Ints,
    seed: int,
    trials: int,
) -> Ints:
    """Each node's parent in its LV tree, or -1 for a source.

    Settlement s grows from ``starts[offsets[s]:offsets[s + 1]]``. Areas that break a limit are
    halved until none does. Then, `trials` times for each area, a few neighbouring areas are drawn
    again from one source fewer, as many or one more, and the change is kept if it is cheaper.
    """
    nodes = len(graph.xy)
    source, parent, arc, above = np.full((4, nodes), -1)
    cost, peak_kw, key = np.zeros(nodes), np.zeros(nodes), np.full(nodes, -np.inf)
    room = np.empty((2, nodes + len(graph.other)), np.int64)
    areas = Areas(source, parent, cost, peak_kw, key, arc, above, room, np.empty(room.shape[1]))
    _divide(graph, equipment, prices, areas, starts, offsets, seed % 2**32, trials)
    return parent


@kernel
def _divide(
    graph: Graph,
    equipment: Equipment,
    prices: LossPrices,
    areas: Areas,
    starts: Ints,
    offsets: Ints,
    seed: int,
    trials: int,
) -> None:
    for settlement in range(len(offsets) - 1):
        first = starts[offsets[settlement] : offsets[settlement + 1]].copy()
        if not len(first):
            continue
        rules = Rules(equipment, prices.peak[settlement], prices.steady[settlement])
        region = region_of(graph, areas, first)[0]
        forest = grow_centred(graph, areas, region, first, 0.0)
        adopt(areas, forest, *price_trees(graph, rules, forest, len(first) == 1))
        sources = [forest.node[tree] for tree in range(len(first))]
        _halve_until_sound(graph, rules, areas, sources)
        if trials and (len(region) > FEWEST_NODES or len(sources) > 1):
            np.random.seed(seed)  # noqa: NPY002 (numba's own generator, one for each thread)
            done = 0
            while done < trials * min(len(sources), len(region) / SMALL_AREA_NODES):
                _try_redrawing(graph, rules, areas, sources)
                done += 1


@subroutine
def _draw(choices: int) -> int:
    return int(np.random.random() * choices)  # noqa: NPY002


@subroutine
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


@subroutine
def _halve_until_sound(graph: Graph, rules: Rules, areas: Areas, sources: list[int]) -> None:
    """Split each area that breaks a limit: at an impassable edge, or else by 2-means."""
    # Passed as literals, `rounds` and `alone` would compile their functions twice.
    place, rounds, alone = 0, max(HALVING_ROUNDS, 0), not len(sources)
    while place < len(sources):
        source = sources[place]
        if areas.cost[source] < np.inf:
            place += 1
            continue
        pair = np.full(2, source)
        region, farthest, cut_off = region_of(graph, areas, pair[:1])[0], -1.0, False
        for node in region:
            gap = _gap_m(graph, source, node)
            if gap > farthest and graph.shared_kw[node] > 0 and not cut_off:
                pair[1], farthest = node, gap
            for arc in range(graph.offsets[node], graph.offsets[node + 1]):
                if graph.cost[arc] >= IMPASSABLE and graph.other[arc] == areas.parent[node]:
                    pair[1], cut_off = node, True
        if not cut_off and not _spread_out(graph, region, pair, rounds):
            place += 1  # one pole is too much for the catalogue
            continue
        forest = grow(graph, areas, region, pair, HALVING_DIRECTNESS)
        adopt(areas, forest, *price_trees(graph, rules, forest, alone))
        sources[place] = pair[0]
        sources.append(pair[1])


@subroutine
def _try_redrawing(graph: Graph, rules: Rules, areas: Areas, sources: list[int]) -> None:
    """Make one random move on a few neighbouring areas, and keep it if it saves money."""
    old = np.full(MOST_AREAS_AT_ONCE, sources[_draw(len(sources))])
    count, wanted = 1, 2 + _draw(MOST_AREAS_AT_ONCE - 1)
    region, around = region_of(graph, areas, old[:count])
    while count < wanted and len(around):
        old[count], count = around[_draw(len(around))], count + 1
        region, around = region_of(graph, areas, old[:count])
    old = old[:count]

    move, leaver = MOVES[_draw(len(MOVES))], _draw(count)
    new = np.full(count + 1, region[_draw(len(region))])
    for tree, source in enumerate(old):
        new[tree] = source
    is_free = not graph.pinned[old[leaver]]
    if move == DROP and count > 1 and is_free:
        new[leaver], new = new[count - 1], new[: count - 1]
    elif move != ADD or graph.pinned[new[count]]:
        new = new[:count]
    directness = MOST_DIRECTNESS * (_draw(DIRECTNESS_STEPS + 1) / DIRECTNESS_STEPS) ** 3
    if move == SHIFT and is_free:
        new[leaver] = _wander(graph, areas, old[leaver])
        forest = grow(graph, areas, region, new, directness)
    elif _spread_out(graph, region, new, _draw(MOST_CENTRING_ROUNDS + 1)):
        forest = grow_centred(graph, areas, region, new, directness)
    else:
        return
    costs, peak_kw = price_trees(graph, rules, forest, len(new) + len(around) == 1)
    new = forest.node[: len(new)]

    saving = rules.equipment.mv_price_per_m * (
        _mv_m(graph, old, around) - _mv_m(graph, new, around)
    )
    for source in old:
        saving += areas.cost[source]
    for cost in costs:
        saving -= cost
    if rules.equipment.has_plant and len(sources) <= FEW_SOURCES:
        before = after = (count - count, 0.0, 0.0, count < 0)  # literals would compile it twice
        for source in sources:
            before = _add_to_tally(before, areas.peak_kw[source], graph.pinned[source])
            if source not in old:
                after = _add_to_tally(after, areas.peak_kw[source], graph.pinned[source])
        for tree, source in enumerate(new):
            after = _add_to_tally(after, peak_kw[tree], graph.pinned[source])
        saving += _plant_cost(rules, before) - _plant_cost(rules, after)
    if saving > 0:
        adopt(areas, forest, costs, peak_kw)
        for source in old:
            sources.remove(source)
        for source in new:
            sources.append(int(source))


@subroutine
def _add_to_tally(tally: Tally, peak_kw: float, is_surveyed: bool) -> Tally:
    count, total_kw, plant_kw, is_settled = tally
    if is_surveyed or (peak_kw > plant_kw and not is_settled):
        plant_kw = peak_kw
    return count + 1, total_kw + peak_kw, plant_kw, is_settled or is_surveyed


@subroutine
def _plant_cost(rules: Rules, tally: Tally) -> float:
    """The step-up for the other areas, less the transformer that the plant's own does without."""
    count, total_kw, plant_kw, _ = tally
    if count == 1:
        return 0.0
    largest_kw = rules.equipment.transformer_kw.max()
    units = max(1.0, np.ceil((total_kw - plant_kw) / largest_kw))
    step_up = units * transformer_cost(rules, (total_kw - plant_kw) / units)
    return step_up - transformer_cost(rules, min(plant_kw, largest_kw))


@lean_subroutine
def _wander(graph: Graph, areas: Areas, source: int) -> int:
    """A node of the same area a few random steps away."""
    node = source
    for _ in range(_draw(MOST_STEPS)):
        arcs = graph.offsets[node + 1] - graph.offsets[node]
        end = graph.other[graph.offsets[node] + _draw(arcs)]
        if areas.source[end] == source:
            node = end
    return node


@inlined
def _gap_m(graph: Graph, a: int, b: int) -> float:
    return np.sqrt((graph.xy[a, 0] - graph.xy[b, 0]) ** 2 + (graph.xy[a, 1] - graph.xy[b, 1]) ** 2)


@subroutine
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
