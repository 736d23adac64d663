"""How many transformers a settlement gets, where they stand, and which poles each one feeds."""

from typing import NamedTuple

import numpy as np

from detailnet.core.arrays import Ints
from detailnet.core.heap import Entry
from detailnet.core.jit.decorators import inlined, lean_kernel, lean_subroutine
from detailnet.core.records import Record, Table
from detailnet.distribution.electrical.rungs import SizedLine
from detailnet.distribution.search.dice import pick
from detailnet.distribution.search.nodes import norm
from detailnet.distribution.transformers.lv_trees import (
    IMPASSABLE,
    Equipment,
    Forest,
    Graph,
    Place,
    Pole,
    Settlement,
    Size,
    adopt,
    centre_sources,
    grow,
    peak_at,
    price_trees,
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


class _Centre(Record):
    """A mean of k-means, and the sums for its next place."""

    x: float
    y: float
    kw: float
    kw_x: float
    kw_y: float


class _Lists(NamedTuple):
    """Room for the search. Those of `Ints` hold nodes."""

    sources: Ints  # of the settlement
    region: Ints  # of the areas that are drawn again
    around: Ints  # the sources of the areas that touch those
    new: Ints  # their sources on trial
    heap: Table[Entry]
    centres: Table[_Centre]


def divide(
    graph: Graph,
    equipment: Equipment,
    settlements: Table[Settlement],
    members: Ints,
    trials: int,
) -> None:
    """Give each pole its `parent` in its LV tree, or leave it -1 for a source.

    A settlement's run of `members` starts with the `sources` from which it grows. Areas that break
    a limit are halved until none does. Then, `trials` times for each area, a few neighbouring areas
    are drawn again from one source fewer, as many or one more, and the change is kept if cheaper.
    """
    nodes = int((settlements["stop"] - settlements["first"]).max(initial=0)) + 2
    heap, centres = Entry.table(nodes + len(graph.arcs)), _Centre.table(MOST_AREAS_AT_ONCE + 1)
    sources, region, around, new = np.empty((4, nodes), np.int64)
    lists = _Lists(sources, region, around, new, heap, centres)
    forest = Forest(Place.table(nodes), SizedLine.table(nodes))
    _divide(graph, equipment, settlements, members, lists, forest, trials)


@lean_kernel
def _divide(
    graph: Graph,
    equipment: Equipment,
    settlements: Table[Settlement],
    members: Ints,
    lists: _Lists,
    forest: Forest,
    trials: int,
) -> None:
    poles, heap = graph.poles, lists.heap
    for settlement in range(len(settlements)):
        own = settlements[settlement]
        if not own.sources:
            continue
        nodes, sources = members[own.first : own.stop], lists.sources[: own.sources]
        for tree in range(own.sources):
            sources[tree] = nodes[tree]
        grow(graph, own, forest, heap, nodes, sources, 0.0)
        if centre_sources(poles, own, forest, sources):
            grow(graph, own, forest, heap, nodes, sources, 0.0)
        price_trees(equipment, own, forest, lists.region, own.sources == 1, np.inf)
        adopt(poles, own, forest)
        _halve_until_sound(graph, equipment, own, lists, forest)
        if trials and (len(nodes) > FEWEST_NODES or own.sources > 1):
            for slot in range(own.sources):
                poles[lists.sources[slot]].slot = slot
            done = 0
            while done < trials * own.sources and done * SMALL_AREA_NODES < trials * len(nodes):
                _try_redrawing(graph, equipment, own, lists, forest)
                done += 1


@inlined
def _gap_m(a: Pole, b: Pole) -> float:
    return norm(a.x - b.x, a.y - b.y)


@lean_subroutine
def _place_in(nodes: Ints, count: int, node: int) -> int:
    """Where a node is among the first `count`; `count` if it is not."""
    place = 0
    while place < count and nodes[place] != node:
        place += 1
    return place


@lean_subroutine
def _add_area(graph: Graph, region: Ints, count: int, source: int) -> int:
    """List a source's tree after the first `count` nodes of the region, and count them all."""
    region[count], done, count = source, count, count + 1
    while done < count:
        pole = graph.poles[region[done]]
        for arc in range(pole.first_arc, pole.stop_arc):
            end = graph.arcs[arc].end
            if graph.poles[end].parent == region[done]:
                region[count], count = end, count + 1
        done += 1
    return count


@lean_subroutine
def _spread_out(
    poles: Table[Pole], centres: Table[_Centre], region: Ints, sources: Ints, rounds: int
) -> bool:
    """Move the free sources by k-means to distinct loaded nodes, if there are enough of them."""
    count = len(sources)
    for tree in range(count):
        centres[tree].x, centres[tree].y = poles[sources[tree]].x, poles[sources[tree]].y
    for _ in range(rounds):
        for tree in range(count):
            centres[tree].kw = centres[tree].kw_x = centres[tree].kw_y = 0.0
        for row in range(len(region)):
            pole, nearest, least = poles[region[row]], 0, np.inf
            for tree in range(count):
                dx, dy = pole.x - centres[tree].x, pole.y - centres[tree].y
                if dx * dx + dy * dy < least:
                    nearest, least = tree, dx * dx + dy * dy
            centre = centres[nearest]
            centre.kw += pole.shared_kw
            centre.kw_x += pole.shared_kw * pole.x
            centre.kw_y += pole.shared_kw * pole.y
        for tree in range(count):
            centre = centres[tree]
            if centre.kw > 0 and not poles[sources[tree]].pinned:
                centre.x, centre.y = centre.kw_x / centre.kw, centre.kw_y / centre.kw
    for tree in range(count):
        if poles[sources[tree]].pinned:
            continue
        centre, least = centres[tree], np.inf
        for row in range(len(region)):
            pole = poles[region[row]]
            dx, dy = pole.x - centre.x, pole.y - centre.y
            is_better = dx * dx + dy * dy < least and pole.shared_kw > 0
            if is_better and _place_in(sources, tree, region[row]) == tree:
                sources[tree], least = region[row], dx * dx + dy * dy
        if least == np.inf:
            return False
    return True


@lean_subroutine
def _halve_until_sound(
    graph: Graph, equipment: Equipment, own: Settlement, lists: _Lists, forest: Forest
) -> None:
    """Split each area that breaks a limit: at an impassable edge, or else by 2-means."""
    poles, sources, pair, slot = graph.poles, lists.sources, lists.new[:2], 0
    while slot < own.sources:
        source = poles[sources[slot]]
        if source.cost < np.inf:
            slot += 1
            continue
        pair[0] = pair[1] = sources[slot]
        region = lists.region[: _add_area(graph, lists.region, 0, sources[slot])]
        farthest, cut_off = -1.0, False
        for row in range(len(region)):
            pole = poles[region[row]]
            if _gap_m(source, pole) > farthest and pole.shared_kw > 0 and not cut_off:
                pair[1], farthest = region[row], _gap_m(source, pole)
            for arc in range(pole.first_arc, pole.stop_arc):
                if graph.arcs[arc].cost >= IMPASSABLE and graph.arcs[arc].end == pole.parent:
                    pair[1], cut_off = region[row], True
        if not cut_off and not _spread_out(poles, lists.centres, region, pair, HALVING_ROUNDS):
            slot += 1  # one pole is too much for the catalogue
            continue
        grow(graph, own, forest, lists.heap, region, pair, HALVING_DIRECTNESS)
        price_trees(equipment, own, forest, lists.region, False, np.inf)
        adopt(poles, own, forest)
        sources[slot], sources[own.sources] = pair[0], pair[1]
        own.sources += 1


@lean_subroutine
def _draw_areas(graph: Graph, own: Settlement, lists: _Lists) -> tuple[int, int, int]:
    """Draw a few neighbouring areas, and move their sources to the end of the settlement's.

    Returns how many sources come before those, the nodes of the region, and the sources around it.
    """
    poles, sources, around = graph.poles, lists.sources, lists.around
    kept, nodes, neighbours = own.sources, 0, 0
    source = sources[pick(own, own.sources)]
    for left in range(1 + pick(own, MOST_AREAS_AT_ONCE - 1), -1, -1):
        kept, slot = kept - 1, poles[source].slot
        sources[slot], sources[kept] = sources[kept], source
        poles[sources[slot]].slot, poles[source].slot = slot, kept
        first, nodes = nodes, _add_area(graph, lists.region, nodes, source)
        for row in range(first, nodes):
            pole = poles[lists.region[row]]
            for arc in range(pole.first_arc, pole.stop_arc):
                owner = poles[graph.arcs[arc].end].source
                if poles[owner].slot < kept and _place_in(around, neighbours, owner) == neighbours:
                    around[neighbours], neighbours = owner, neighbours + 1
        if not (left and neighbours):
            break
        drawn, neighbours = pick(own, neighbours), neighbours - 1
        source, around[drawn] = around[drawn], around[neighbours]
    return kept, nodes, neighbours


@lean_subroutine
def _try_redrawing(
    graph: Graph, equipment: Equipment, own: Settlement, lists: _Lists, forest: Forest
) -> None:
    """Make one random move on a few neighbouring areas, and keep it if it saves money."""
    kept, nodes, neighbours = _draw_areas(graph, own, lists)
    poles, region, around = graph.poles, lists.region[:nodes], lists.around[:neighbours]
    old, new, count = lists.sources[kept : own.sources], lists.new, own.sources - kept
    for tree in range(count):
        new[tree] = old[tree]
    move, leaver, new[count] = (
        MOVES[pick(own, len(MOVES))],
        pick(own, count),
        region[pick(own, nodes)],
    )
    is_free = not poles[old[leaver]].pinned
    if move == DROP and count > 1 and is_free:
        new[leaver], count = new[count - 1], count - 1
    elif move == ADD and not poles[new[count]].pinned:
        count += 1
    new, is_shift = new[:count], move == SHIFT and is_free
    share = pick(own, DIRECTNESS_STEPS + 1) / DIRECTNESS_STEPS
    directness = MOST_DIRECTNESS * share * share * share
    if is_shift:
        new[leaver] = _wander(graph, own, old[leaver])
    elif not _spread_out(poles, lists.centres, region, new, pick(own, MOST_CENTRING_ROUNDS + 1)):
        return
    grow(graph, own, forest, lists.heap, region, new, directness)
    if not is_shift and centre_sources(poles, own, forest, new):
        grow(graph, own, forest, lists.heap, region, new, directness)

    saved_m = _mv_m(poles, lists.heap, old, around) - _mv_m(poles, lists.heap, new, around)
    most = own.mv_price_per_m * saved_m  # that the new trees may cost
    for tree in range(len(old)):
        most += poles[old[tree]].cost
    if own.has_plant and own.sources <= FEW_SOURCES:
        sizes = equipment.transformers
        most += _plant_cost(poles, sizes, own, forest, lists.sources, own.sources, 0)
        most -= _plant_cost(poles, sizes, own, forest, lists.sources, kept, count)
    most = min(most, IMPASSABLE)  # an area past its limits gives way only to sound ones
    if price_trees(equipment, own, forest, lists.region, count + neighbours == 1, most):
        adopt(poles, own, forest)
        for tree in range(count):
            lists.sources[kept + tree], poles[new[tree]].slot = new[tree], kept + tree
        own.sources = kept + count


@lean_subroutine
def _plant_cost(
    poles: Table[Pole],
    sizes: Table[Size],
    own: Settlement,
    forest: Forest,
    sources: Ints,
    kept: int,
    trees: int,
) -> float:
    """The step-up for the other areas, less the transformer that the plant's own does without.

    The areas are those of the first `kept` sources, and the first `trees` of the forest.
    """
    total_kw, plant_kw, is_surveyed = 0.0, 0.0, False
    for area in range(kept + trees):
        pole = poles[sources[area] if area < kept else forest.places[area - kept].node]
        peak_kw = pole.peak_kw if area < kept else peak_at(forest, area - kept)
        if pole.pinned or (peak_kw > plant_kw and not is_surveyed):
            plant_kw = peak_kw
        total_kw, is_surveyed = total_kw + peak_kw, is_surveyed or pole.pinned
    if kept + trees == 1:
        return 0.0
    units = max(1.0, np.ceil((total_kw - plant_kw) / own.largest_kw))
    step_up = units * transformer_cost(sizes, own, (total_kw - plant_kw) / units)
    return step_up - transformer_cost(sizes, own, min(plant_kw, own.largest_kw))


@lean_subroutine
def _wander(graph: Graph, own: Settlement, source: int) -> int:
    """A node of the same area a few random steps away."""
    node = source
    for _ in range(pick(own, MOST_STEPS)):
        pole = graph.poles[node]
        end = graph.arcs[pole.first_arc + pick(own, pole.stop_arc - pole.first_arc)].end
        if graph.poles[end].source == source:
            node = end
    return node


@lean_subroutine
def _mv_m(poles: Table[Pole], waiting: Table[Entry], sources: Ints, around: Ints) -> float:
    """The length of the minimum spanning tree of a few sources and those around them."""
    count, total_m, nearest = len(sources) + len(around), 0.0, 0
    for row in range(count):
        waiting[row].row = sources[row] if row < len(sources) else around[row - len(sources)]
        waiting[row].key = np.inf
    for left in range(count - 1, 0, -1):
        joined, least = poles[waiting[nearest].row], np.inf
        waiting[nearest].key, waiting[nearest].row = waiting[left].key, waiting[left].row
        for row in range(left):
            entry = waiting[row]
            entry.key = min(entry.key, _gap_m(joined, poles[entry.row]))
            if entry.key < least:
                nearest, least = row, entry.key
        total_m += least
    return total_m
