"""Growing LV trees from given sources over the lines that could be built, and pricing them."""

from typing import NamedTuple

import numpy as np

from detailnet.core.arrays import Ints
from detailnet.core.heap import Entry, pop, push
from detailnet.core.jit.decorators import inlined, lean_subroutine
from detailnet.core.records import Record, Table
from detailnet.distribution.electrical.conductors import COINCIDENCE
from detailnet.distribution.electrical.rungs import Rung, SizedLine, economic_rung, fit_lines

IMPASSABLE = 1e12  # the cost of an edge that no LV line can take, in any currency


class Pole(Record):
    """A node with its load, and its part in the division so far."""

    x: float
    y: float
    shared_kw: float
    spread_kw2: float
    pinned: bool  # a source that stays
    first_arc: int
    stop_arc: int
    source: int
    parent: int
    key: float  # Prim's; -inf but while it waits to join
    arc: int  # by which it would join, and the place of the node that it would hang on
    above: int
    # At a source:
    cost: float  # of its area; inf where that breaks a limit
    peak_kw: float
    slot: int  # in the list of its settlement's sources


class Arc(Record):
    """A line that could be built, seen from one of its ends."""

    end: int
    length_m: float
    cost: float


class Graph(NamedTuple):
    poles: Table[Pole]
    arcs: Table[Arc]


class Size(Record):
    """One size of transformer."""

    capacity_kw: float
    price: float
    copper_per_kw2: float
    iron_kw: float


class Equipment(NamedTuple):
    rungs: Table[Rung]
    transformers: Table[Size]


class Settlement(Record):
    """Its limits and prices, and how far its search has come."""

    room: float  # for the ladder's drop from a transformer
    room_alone: float  # from a settlement's only source
    reach_m: float
    largest_kw: float  # that one transformer carries
    mv_price_per_m: float
    has_plant: bool  # which needs no transformer while it is the only source
    peak_loss_price: float  # these two are its `LossPrices`
    steady_loss_price: float
    first: int  # its run in the list of all nodes
    stop: int
    sources: int
    places: int  # of the forest on trial
    trees: int
    dice: int  # the state of its random numbers


class Place(Record):
    """A node in a forest."""

    node: int
    tree: int
    line_cost: float  # of the line into it, on the ordinary cable
    path_cost: float  # of all the lines from its source
    path_m: float
    spread_kw2: float  # from here onward
    tree_cost: float  # at a source


class Forest(NamedTuple):
    """Trees on trial, with their sources first and parents before children."""

    places: Table[Place]
    lines: Table[SizedLine]


@lean_subroutine
def grow(
    graph: Graph,
    own: Settlement,
    forest: Forest,
    heap: Table[Entry],
    region: Ints,
    sources: Ints,
    directness: float,
) -> None:
    """Prim-Dijkstra trees: an edge's key is its cost plus a share of the path that leads to it."""
    poles, arcs, places, lines = graph.poles, graph.arcs, forest.places, forest.lines
    for row in range(len(region)):
        poles[region[row]].key = np.inf
    count = size = 0
    for tree in range(len(sources)):
        pole = poles[sources[tree]]
        pole.key, pole.above = tree - IMPASSABLE, -1
        size = push(heap, size, pole.key, sources[tree])
    while size:
        node, size = heap[0].row, pop(heap, size)
        pole, place, line = poles[node], places[count], lines[count]
        if pole.key == -np.inf:
            continue
        pole.key, place.node, line.up = -np.inf, node, pole.above
        line.shared_kw, place.spread_kw2 = pole.shared_kw, pole.spread_kw2
        if pole.above < 0:
            place.tree, place.path_cost, place.path_m, line.drop_before = count, 0.0, 0.0, 0.0
        else:
            above, arc = places[pole.above], arcs[pole.arc]
            place.tree, place.line_cost, line.length_m = above.tree, arc.cost, arc.length_m
            place.path_cost, place.path_m = above.path_cost + arc.cost, above.path_m + arc.length_m
        for onward in range(pole.first_arc, pole.stop_arc):
            end, key = poles[arcs[onward].end], arcs[onward].cost + directness * place.path_cost
            if key < end.key:
                end.key, end.arc, end.above = key, onward, count
                size = push(heap, size, key, arcs[onward].end)
        count += 1
    own.places, own.trees = count, len(sources)
    for row in range(count - 1, own.trees - 1, -1):
        line = lines[row]
        lines[line.up].shared_kw += line.shared_kw
        places[line.up].spread_kw2 += places[row].spread_kw2


@lean_subroutine
def centre_sources(poles: Table[Pole], own: Settlement, forest: Forest, sources: Ints) -> bool:
    """Move each free source to its tree's median of load, and say whether any has moved."""
    places, lines, has_moved = forest.places, forest.lines, False
    for row in range(own.trees, own.places):
        tree = places[row].tree
        if lines[row].shared_kw > lines[tree].shared_kw / 2 and not poles[places[tree].node].pinned:
            sources[tree], has_moved = places[row].node, True
    return has_moved


@inlined
def peak_at(forest: Forest, row: int) -> float:
    """`coincident_kw` of all that lies beyond a place."""
    shared_kw = forest.lines[row].shared_kw
    return shared_kw + COINCIDENCE * min(np.sqrt(forest.places[row].spread_kw2), shared_kw)


@lean_subroutine
def price_trees(
    equipment: Equipment, own: Settlement, forest: Forest, listed: Ints, alone: bool, most: float
) -> bool:
    """Set what each tree costs with equipment and losses (inf past a limit).

    It gives up, and returns False, once they are sure to cost more than `most` together.
    """
    lines, rungs = forest.lines[: own.places], equipment.rungs
    for row in range(len(lines)):
        line = lines[row]
        line.flow_kw, line.room = peak_at(forest, row), own.room_alone if alone else own.room
        loss_value = own.peak_loss_price * line.flow_kw * line.shared_kw
        line.rung = line.least = economic_rung(rungs, line.flow_kw, loss_value)
    for is_fitted in range(2):  # no cables are cheaper than the economic ones
        if is_fitted:
            fit_lines(lines, rungs, listed)
        for tree in range(own.trees):
            cost = transformer_cost(equipment.transformers, own, lines[tree].flow_kw)
            cost = 0.0 if alone and own.has_plant else cost
            forest.places[tree].tree_cost = np.inf if is_fitted and lines[tree].excess > 0 else cost
        if not _add_lines(rungs, own, forest) <= most:
            return False
    return True


@lean_subroutine
def _add_lines(rungs: Table[Rung], own: Settlement, forest: Forest) -> float:
    """Add the lines to the cost of each tree, and return the cost of all."""
    places, total = forest.places, 0.0
    for row in range(own.trees, own.places):
        place, line = places[row], forest.lines[row]
        if line.flow_kw > 0:  # else the line is never built
            lost_kw = rungs[line.rung].loss_per_kw2_m * line.flow_kw * line.shared_kw
            per_m = rungs[line.rung].price_per_m + own.peak_loss_price * lost_kw
            can_be_built = place.line_cost < IMPASSABLE and place.path_m <= own.reach_m
            cost = place.line_cost + per_m * line.length_m
            places[place.tree].tree_cost += cost if can_be_built else np.inf
    for tree in range(own.trees):
        total += places[tree].tree_cost
    return total


@lean_subroutine
def transformer_cost(sizes: Table[Size], own: Settlement, peak_kw: float) -> float:
    """The least price and value of losses of one that carries the load; inf if none does."""
    least = np.inf
    for row in range(len(sizes)):
        size = sizes[row]
        if size.capacity_kw >= peak_kw:
            losses = own.peak_loss_price * size.copper_per_kw2 * (peak_kw * peak_kw)
            least = min(least, size.price + (losses + own.steady_loss_price * size.iron_kw))
    return least


@lean_subroutine
def adopt(poles: Table[Pole], own: Settlement, forest: Forest) -> None:
    """Make the priced trees on trial part of the division."""
    places, lines = forest.places, forest.lines
    for row in range(own.places):
        pole, tree = poles[places[row].node], places[row].tree
        pole.source = places[tree].node
        pole.parent = places[lines[row].up].node if row >= own.trees else -1
        pole.cost, pole.peak_kw = places[tree].tree_cost, lines[tree].flow_kw
