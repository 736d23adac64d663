"""Leading MV clear of roofs, with its poles off roads and out of water.

A stretch is a run of spans between two nodes that stay. It is strung afresh by A* over sites on a
lattice along it, where each step is one span, so that the way and its poles are found together.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from detailnet.core.arrays import Bools, Floats, Ints, group_rows
from detailnet.core.jit.decorators import lean_kernel, lean_subroutine
from detailnet.core.kdtree import distances
from detailnet.core.poles import PoleKit, stays_at_turn
from detailnet.core.records import Record, Table
from detailnet.core.shapes import ALL, Shapes, are_inside, count_met, counts_met, spiral

MIN_SPAN_M = 5.0
MOST_SPANS = 6  # in a stretch
FOUL_SPANS = 30  # the line that is worth building to keep clear of one roof
WATER_SHARE = 0.1  # of that, to keep a span from passing over water
SPAN_SLACK = 1 + 1e-9


class Lattice(NamedTuple):
    half_width_m: float
    lanes: int
    stations: int  # along each span


# Each is tried on what the one before has left.
LATTICES = (Lattice(12, 9, 8), Lattice(45, 19, 14), Lattice(150, 41, 16))


class MvGround(NamedTuple):
    roofs: Shapes  # with no_go: lines and poles keep out of these and their clearance
    solids: Shapes  # lines may pass over these, but no pole stands in them
    water: Shapes  # lines go round these where the way is short

    def is_taken(self, xy: Floats) -> Bools:
        """Where no MV pole may stand."""
        taken = are_inside(self.solids, xy)
        taken[~taken] = are_inside(self.roofs, xy.compress(~taken, axis=0))
        return taken


class Led(NamedTuple):
    """A strung forest, whose edges lead from parent to child, and what it was made from."""

    xy: Floats
    edges: Ints
    old_node: Ints  # the given node, which may have moved; -1 for a new pole
    old_edge: Ints  # the given span that each one stands in for


class Sites(NamedTuple):
    """Places for a pole."""

    xy: Floats
    span: Ints  # beside which each one lies
    price: Floats


Surcharge = Callable[[Floats], Floats]
"""What a pole at each place adds to its price in the search, such as for leaving the roadside."""


def lead_clear(
    xy: Floats,
    edges: Ints,
    fixed: Bools,
    ground: MvGround,
    kit: PoleKit,
    surcharge: Surcharge | None = None,
) -> Led:
    """String again the stretches that pass too near a roof, or have a pole where none may stand.

    Edges are single spans from parent to child. `fixed` nodes keep their place, and a span between
    two of them is led round like any other. Forks and ends stay, but may step aside. Where no way
    is clear, the line takes the one that passes near the fewest roofs.
    """
    led = Led(xy, edges, np.arange(len(xy)), np.arange(len(edges)))
    for lattice in LATTICES:
        is_fixed = np.r_[fixed, False][led.old_node]
        misplaced = ~is_fixed & ground.is_taken(led.xy)
        fouled = misplaced[led.edges].any(axis=1) | _is_fouled(led, is_fixed, ground.roofs)
        if not fouled.any():
            break
        # A span more at each end leaves the poles room to move.
        loose = _is_passed(led.edges, is_fixed) & np.isin(np.arange(len(led.xy)), led.edges[fouled])
        spans, stretch = _list_stretches(led.edges, fouled | loose[led.edges].any(axis=1), is_fixed)
        ends = _ends_of(led.edges, spans, stretch)
        led = led._replace(xy=_step_aside(led.xy, np.unique(ends[misplaced[ends]]), ground, kit))
        sites = _lay_lattice(led, spans, stretch, lattice, ground, kit, surcharge)
        led = _string_again(led, spans, stretch, sites, ground, kit)
    return led


def string_cheaply(
    led: Led,
    fixed: Bools,
    offered: Sites,
    lattice: Lattice,
    ground: MvGround,
    kit: PoleKit,
    surcharge: Surcharge,
) -> Led:
    """String a whole forest again at least cost, on a lattice or through the sites offered."""
    spans, stretch = _list_stretches(led.edges, np.ones(len(led.edges), dtype=bool), fixed)
    own = _lay_lattice(led, spans, stretch, lattice, ground, kit, surcharge)
    sites = Sites(*(np.r_[ours, theirs] for ours, theirs in zip(own, offered, strict=True)))
    return _string_again(led, spans, stretch, sites, ground, kit)


def _is_fouled(led: Led, fixed: Bools, roofs: Shapes) -> Bools:
    """Which spans pass near a roof, other than those that their fixed ends stand by."""
    counts = counts_met(roofs, *led.xy[led.edges.T])
    near = np.flatnonzero(counts)
    for end in led.edges[near].T:
        counts[near] -= np.where(fixed[end], counts_met(roofs, led.xy[end], led.xy[end]), 0)
    return counts > 0


def _is_passed(edges: Ints, fixed: Bools) -> Bools:
    """The poles that only hold up a line."""
    onward, into = (np.bincount(side, minlength=len(fixed)) for side in edges.T)
    return np.asarray((onward == 1) & (into == 1) & ~fixed)


def _list_stretches(edges: Ints, taken: Bools, fixed: Bools) -> tuple[Ints, Ints]:
    """List the taken spans stretch by stretch and in order along each, and the stretch of each."""
    onward, passed = np.full(len(fixed), -1), _is_passed(edges, fixed)
    onward[edges[taken, 0]] = np.flatnonzero(taken)
    following = np.where(taken & passed[edges[:, 1]], onward[edges[:, 1]], -1)
    first, place = np.arange(len(edges)), np.zeros(len(edges), dtype=np.int64)
    front = np.setdiff1d(np.flatnonzero(taken), following)
    while len(front := front[following[front] >= 0]):
        ahead = following[front]
        place[ahead] = (place[front] + 1) % MOST_SPANS
        first[ahead] = np.where(place[ahead] > 0, first[front], ahead)
        front = ahead
    spans = np.flatnonzero(taken)
    spans = spans[np.lexsort((place[spans], first[spans]))]
    return spans, np.cumsum(place[spans] == 0) - 1


def _first_and_last(stretch: Ints) -> tuple[Bools, Bools]:
    return np.diff(stretch, prepend=-1) != 0, np.diff(stretch, append=-1) != 0


def _ends_of(edges: Ints, spans: Ints, stretch: Ints) -> Ints:
    first, last = _first_and_last(stretch)
    return np.column_stack([edges[spans[first], 0], edges[spans[last], 1]])


def _step_aside(xy: Floats, nodes: Ints, ground: MvGround, kit: PoleKit) -> Floats:
    """Move the nodes to the nearest free ground, if there is any within half a span."""
    xy = xy.copy()
    for step in spiral(kit.span_m / 2):
        if not len(nodes):
            break
        is_taken = ground.is_taken(xy[nodes] + step)
        xy[nodes[~is_taken]] += step
        nodes = nodes[is_taken]
    return xy


def _lay_lattice(
    led: Led,
    spans: Ints,
    stretch: Ints,
    lattice: Lattice,
    ground: MvGround,
    kit: PoleKit,
    surcharge: Surcharge | None,
) -> Sites:
    """The free sites beside the spans, and the present poles, so that there always is a way."""
    start, end = (led.xy[side] @ [1, 1j] for side in led.edges[spans].T)
    heading = (end - start) / np.abs(end - start).clip(min=1e-9)
    first, last = _first_and_last(stretch)
    overrun = heading * lattice.half_width_m / 3  # a line may have to leave backwards
    start, end = np.where(first, start - overrun, start), np.where(last, end + overrun, end)
    along = (np.arange(lattice.stations) + 0.5) / lattice.stations
    aside = 1j * np.linspace(-lattice.half_width_m, lattice.half_width_m, lattice.lanes)
    stations = start[:, None] + (end - start)[:, None] * along
    places = (stations[:, :, None] + heading[:, None, None] * aside).ravel()
    xy = np.vstack([led.xy[led.edges[spans[~last], 1]], places.view(float).reshape(-1, 2)])
    span = np.r_[spans[~last], np.repeat(spans, lattice.stations * lattice.lanes)]
    is_taken = ground.is_taken(xy)
    kept = ~is_taken | (np.arange(len(xy)) < np.count_nonzero(~last))
    price = kit.pole_price + np.where(is_taken[kept], _foul_price(kit), 0)
    xy = xy.compress(kept, axis=0)
    return Sites(xy, span[kept], price + (surcharge(xy) if surcharge else 0))


def _foul_price(kit: PoleKit) -> float:
    return FOUL_SPANS * (kit.pole_price + kit.line_price_per_m * kit.span_m)


class _Site(Record):
    x: float
    y: float
    price: float
    cost: float  # of the cheapest way to it
    least_left: float  # from it to the end
    before: int


class _Stretch(Record):
    start: int  # its first and last site
    end: int
    longest_m: float  # a span over a river may be longer than the rest
    from_x: float  # the pole before it, or NaN
    from_y: float
    onto_x: float  # and the one after
    onto_y: float


def _string_again(
    led: Led, spans: Ints, stretch: Ints, sites: Sites, ground: MvGround, kit: PoleKit
) -> Led:
    """Replace each stretch by the cheapest way through its sites."""
    ends, (first, last) = _ends_of(led.edges, spans, stretch), _first_and_last(stretch)
    stretch_of = np.full(len(led.edges), -1)
    stretch_of[spans] = stretch
    span, free = np.r_[spans[first], sites.span, spans[last]], np.zeros(len(ends))
    order, bounds = group_rows(stretch_of[span], len(ends))
    xy = np.vstack([led.xy[ends[:, 0]], sites.xy, led.xy[ends[:, 1]]]).take(order, axis=0)
    longest_m = np.maximum.reduceat(distances(*led.xy[led.edges[spans].T]), np.flatnonzero(first))
    price, (before, after) = np.r_[free, sites.price, free][order], _poles_beyond(led, ends)
    table = _Site.table(len(xy), x=xy[:, 0], y=xy[:, 1], price=price, cost=np.inf, before=-1)
    stretches = _Stretch.table(
        len(ends),
        start=bounds[:-1],
        end=bounds[1:] - 1,
        longest_m=SPAN_SLACK * longest_m.clip(min=kit.span_m),
        from_x=before[:, 0],
        from_y=before[:, 1],
        onto_x=after[:, 0],
        onto_y=after[:, 1],
    )
    on_way, room = np.zeros(len(xy), dtype=bool), np.empty(len(xy), np.int64)
    _search_each(stretches, table, ground.roofs, ground.water, kit, _foul_price(kit), room, on_way)

    node = np.full(len(xy), -1)
    node[bounds[:-1]], node[bounds[1:] - 1] = ends.T
    new = np.flatnonzero(on_way & (node < 0))
    node[new] = len(led.xy) + np.arange(len(new))
    child = np.flatnonzero(on_way)
    is_replaced = np.r_[on_way[bounds[1:] - 1], False][stretch_of]
    edges = np.vstack([led.edges[~is_replaced], np.c_[node[table["before"][child]], node[child]]])
    kept = np.ones(len(led.xy) + len(new), dtype=bool)
    kept[led.edges[is_replaced]] = False
    kept[edges] = True
    return Led(
        np.vstack([led.xy, xy[new]])[kept],
        (np.cumsum(kept) - 1)[edges],
        np.r_[led.old_node, np.full(len(new), -1)][kept],
        np.r_[led.old_edge[~is_replaced], led.old_edge[span[order][child]]],
    )


def _poles_beyond(led: Led, ends: Ints) -> Floats:
    """Where the line comes from before each stretch and goes on after it, if it only passes."""
    parent, child = np.full((2, len(led.xy)), -1)
    parent[led.edges[:, 1]], child[led.edges[:, 0]] = led.edges.T
    passed = _is_passed(led.edges, np.zeros(len(led.xy), dtype=bool))[ends]
    beyond = np.column_stack([parent[ends[:, 0]], child[ends[:, 1]]])
    return np.where(passed[:, :, None], led.xy[beyond], np.nan).swapaxes(0, 1)


@lean_kernel
def _search_each(
    stretches: Table[_Stretch],
    sites: Table[_Site],
    roofs: Shapes,
    water: Shapes,
    kit: PoleKit,
    foul_price: float,
    waiting: Ints,
    on_way: Bools,
) -> None:
    """A* for each stretch. A pole's stays are priced for the cheapest way into it."""
    for row in range(len(stretches)):
        stretch = stretches[row]
        end, count = sites[stretch.end], _list_waiting(stretch, sites, kit, waiting)
        by_the_end = count_met(roofs, end.x, end.y, end.x, end.y, 0.0, ALL)  # no way avoids these
        current, sites[stretch.start].cost = stretch.start, 0.0
        while current != stretch.end:
            here, best, least = sites[current], 0, np.inf
            into_x = here.x - (sites[here.before].x if here.before >= 0 else stretch.from_x)
            into_y = here.y - (sites[here.before].y if here.before >= 0 else stretch.from_y)
            for place in range(count):
                site, is_end = sites[waiting[place]], place == 0
                dx, dy = site.x - here.x, site.y - here.y
                length_m = np.sqrt(dx * dx + dy * dy)
                total = here.cost + kit.line_price_per_m * length_m + site.price
                fits = (length_m >= MIN_SPAN_M) & (length_m <= stretch.longest_m)
                if fits & (total < site.cost) & (total + site.least_left < end.cost):
                    if not np.isnan(into_x):
                        total += kit.stay_price * stays_at_turn(kit, into_x, into_y, dx, dy)
                    if is_end and not np.isnan(stretch.onto_x):
                        on_x, on_y = stretch.onto_x - end.x, stretch.onto_y - end.y
                        total += kit.stay_price * stays_at_turn(kit, dx, dy, on_x, on_y)
                    if length_m > SPAN_SLACK * kit.span_m:
                        total += 2 * foul_price
                    if total < site.cost:
                        free = by_the_end if is_end else 0
                        too_many = (site.cost - total) / foul_price + 1
                        most = free + int(too_many) if too_many < ALL else ALL
                        fouls = count_met(roofs, here.x, here.y, site.x, site.y, 0.0, most)
                        total += foul_price * max(fouls - free, 0)
                    if total < site.cost and water.tree.items:
                        is_wet = count_met(water, here.x, here.y, site.x, site.y, 0.0, 1) > 0
                        total += WATER_SHARE * foul_price if is_wet else 0.0
                    if total < site.cost:
                        site.cost, site.before = total, current
                if site.cost + site.least_left < least:
                    best, least = place, site.cost + site.least_left
            current, count = waiting[best], count - 1
            waiting[best] = waiting[count]
        while sites[current].before >= 0:
            on_way[current], current = True, sites[current].before


@lean_subroutine
def _list_waiting(stretch: _Stretch, sites: Table[_Site], kit: PoleKit, waiting: Ints) -> int:
    """List and count the sites after the start, the end first, and find their `least_left`."""
    end, cheapest = sites[stretch.end], np.inf
    for row in range(stretch.start + 1, stretch.end):
        cheapest = min(cheapest, sites[row].price)
    for place in range(stretch.end - stretch.start):
        waiting[place] = stretch.end - place
        site = sites[waiting[place]]
        dx, dy = site.x - end.x, site.y - end.y
        left_m = np.sqrt(dx * dx + dy * dy)
        poles = np.ceil(left_m / stretch.longest_m) - 1
        site.least_left = kit.line_price_per_m * left_m + (cheapest * poles if poles > 0 else 0.0)
    return stretch.end - stretch.start
