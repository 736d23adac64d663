"""Leading MV clear of roofs, with its poles off roads and out of water.

A stretch is a run of spans between two nodes that stay. It is strung afresh by A* over sites on a
lattice along it, where each step is one span, so that the way and its poles are found together.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from detailnet.core.arrays import Bools, Floats, Ints, group_rows
from detailnet.core.jit.decorators import lean_kernel
from detailnet.core.kdtree import distances
from detailnet.core.poles import PoleKit, stays_at_turn
from detailnet.core.shapes import Shapes, are_inside, count_met, counts_met, spiral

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
        taken[~taken] = are_inside(self.roofs, xy[~taken])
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
    xy = np.vstack([led.xy[led.edges[spans[~last], 1]], np.c_[places.real, places.imag]])
    span = np.r_[spans[~last], np.repeat(spans, lattice.stations * lattice.lanes)]
    is_taken = ground.is_taken(xy)
    kept = ~is_taken | (np.arange(len(xy)) < np.count_nonzero(~last))
    price = kit.pole_price + np.where(is_taken[kept], _foul_price(kit), 0)
    return Sites(xy[kept], span[kept], price + (surcharge(xy[kept]) if surcharge else 0))


def _foul_price(kit: PoleKit) -> float:
    return FOUL_SPANS * (kit.pole_price + kit.line_price_per_m * kit.span_m)


class _Search(NamedTuple):
    """The sites of all stretches, each one's start first and its end last."""

    xy: Floats
    price: Floats
    bounds: Ints
    longest_m: Floats  # by stretch: a span over a river may be longer than the rest
    beyond: Floats  # by stretch: x and y of the pole before it and of the one after, or NaN
    cost: Floats  # of the cheapest way to each site
    least_left: Floats  # from each site to the end; inf once the site has been searched from
    before: Ints


def _string_again(
    led: Led, spans: Ints, stretch: Ints, sites: Sites, ground: MvGround, kit: PoleKit
) -> Led:
    """Replace each stretch by the cheapest way through its sites."""
    ends, (first, last) = _ends_of(led.edges, spans, stretch), _first_and_last(stretch)
    stretch_of = np.full(len(led.edges), -1)
    stretch_of[spans] = stretch
    span, free = np.r_[spans[first], sites.span, spans[last]], np.zeros(len(ends))
    order, bounds = group_rows(stretch_of[span], len(ends))
    xy = np.vstack([led.xy[ends[:, 0]], sites.xy, led.xy[ends[:, 1]]])[order]
    longest_m = np.maximum.reduceat(distances(*led.xy[led.edges[spans].T]), np.flatnonzero(first))
    search = _Search(
        xy,
        np.r_[free, sites.price, free][order],
        bounds,
        SPAN_SLACK * longest_m.clip(min=kit.span_m),
        _poles_beyond(led, ends),
        np.full(len(xy), np.inf),
        np.zeros(len(xy)),
        np.full(len(xy), -1),
    )
    on_way = np.zeros(len(xy), dtype=bool)
    _search_each(search, ground.roofs, ground.water, kit, _foul_price(kit), on_way)

    node = np.full(len(xy), -1)
    node[bounds[:-1]], node[bounds[1:] - 1] = ends.T
    new = np.flatnonzero(on_way & (node < 0))
    node[new] = len(led.xy) + np.arange(len(new))
    child = np.flatnonzero(on_way)
    is_replaced = np.r_[on_way[bounds[1:] - 1], False][stretch_of]
    edges = np.vstack([led.edges[~is_replaced], np.c_[node[search.before[child]], node[child]]])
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
    return np.where(passed[:, :, None], led.xy[beyond], np.nan).reshape(-1, 4)


@lean_kernel
def _search_each(
    search: _Search, roofs: Shapes, water: Shapes, kit: PoleKit, foul_price: float, on_way: Bools
) -> None:
    """A* for each stretch. A pole's stays are priced for the cheapest way into it."""
    xy, price, bounds, longest_m, beyond, cost, least_left, before = search
    for stretch in range(len(bounds) - 1):
        start, end = bounds[stretch], bounds[stretch + 1] - 1
        end_x, end_y, cheapest = xy[end, 0], xy[end, 1], np.inf
        for site in range(start + 1, end):
            cheapest = min(cheapest, price[site])
        for site in range(start + 1, end):
            left_m = np.sqrt((xy[site, 0] - end_x) ** 2 + (xy[site, 1] - end_y) ** 2)
            poles = max(np.ceil(left_m / longest_m[stretch]) - 1, 0.0)
            least_left[site] = kit.line_price_per_m * left_m + cheapest * poles
        by_the_end = count_met(roofs, end_x, end_y, end_x, end_y, 0.0)  # which no way can avoid
        here, cost[start] = start, 0.0
        while here != end:
            x, y, least_left[here] = xy[here, 0], xy[here, 1], np.inf
            from_x = xy[before[here], 0] if here != start else beyond[stretch, 0]
            from_y = xy[before[here], 1] if here != start else beyond[stretch, 1]
            best, least = end, np.inf
            for site in range(end, start, -1):
                dx, dy = xy[site, 0] - x, xy[site, 1] - y
                length_m = np.sqrt(dx * dx + dy * dy)
                total = cost[here] + kit.line_price_per_m * length_m + price[site]
                promising = total < cost[site] and total + least_left[site] < cost[end]
                if promising and MIN_SPAN_M <= length_m <= longest_m[stretch]:
                    if not np.isnan(from_x):
                        total += kit.stay_price * stays_at_turn(kit, x - from_x, y - from_y, dx, dy)
                    if site == end and not np.isnan(beyond[stretch, 2]):
                        on_x, on_y = beyond[stretch, 2] - end_x, beyond[stretch, 3] - end_y
                        total += kit.stay_price * stays_at_turn(kit, dx, dy, on_x, on_y)
                    if length_m > SPAN_SLACK * kit.span_m:
                        total += 2 * foul_price
                    if total < cost[site]:
                        fouls = count_met(roofs, x, y, x + dx, y + dy, 0.0)
                        total += foul_price * max(fouls - by_the_end if site == end else fouls, 0)
                    if total < cost[site] and count_met(water, x, y, x + dx, y + dy, 0.0):
                        total += WATER_SHARE * foul_price
                    if total < cost[site]:
                        cost[site], before[site] = total, here
                if cost[site] + least_left[site] < least:
                    best, least = site, cost[site] + least_left[site]
            here = best
        while before[here] >= 0:
            on_way[here], here = True, before[here]
