"""Leading the feeders' new lines clear of roofs, and apart from the MV that they run along.

Shortcuts make one line of two wherever one can carry both loads. Feeders that must stay two, as
when one is already on the twin conductor, still find the same cheap ground, such as a roadside.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from detailnet.core.arrays import Bools, Floats, Ints, ratio, sum_by
from detailnet.core.batches import Mapper, split_groups
from detailnet.core.clearance import (
    LATTICES,
    MIN_SPAN_M,
    SPAN_SLACK,
    Led,
    MvGround,
    Sites,
    Surcharge,
    lead_clear,
    string_cheaply,
)
from detailnet.core.kdtree import distances
from detailnet.core.poles import PoleKit
from detailnet.core.shapes import Shapes, are_inside, counts_met, index_shapes
from detailnet.routing.search.cost_surface import CostSurface, Points
from detailnet.routing.tree.crossings import all_spans, close_spans, crossed_near_poles
from detailnet.routing.tree.feeders import respanned
from detailnet.routing.tree.forest import NONE

ALONG_M, ALONG_DEG = 6.0, 15.0  # a span that is nearer and more nearly parallel runs along another
APART_M = 10.0  # between a pole of the line that gives way and the other line
ASIDE_M = 12.0  # where such a pole starts from, with room to move
NEAR_POLES = 10  # what a pole that is not so far apart counts as: far less than a roof
LANES = 6  # two lines that gave way to a third run along each other, and one gives way again
ROUNDS = 3  # a line that is strung again may come back to another
SPANS_AT_ONCE = 2000
_OF_SPAN = ["length_m", "weighted_m", "conductor", "builder"]

Stringing = Callable[[Floats, Ints, Bools], Led]
"""Strings a forest again, from its places, its edges and which of its nodes are fixed."""


def led_clear(
    feeders: pd.DataFrame, ground: MvGround, kit: PoleKit, surface: CostSurface, map_batches: Mapper
) -> pd.DataFrame:
    """Feeders whose new lines keep clear of roofs and other MV, with poles off roads and water."""
    new = np.flatnonzero(feeders["builder"] != NONE)
    restring = partial(_restrung, surface=surface, map_batches=map_batches)
    feeders = restring(feeders, new, partial(lead_clear, ground=ground, kit=kit))
    for _ in range(ROUNDS):
        yielding, staying = _spans_along(feeders, all_spans(feeders), kit.span_m)
        if not len(yielding):
            break
        feeders = restring(*_set_apart(feeders, yielding, staying, ground, kit))
    return crossed_near_poles(feeders, ground, kit, surface)


def _restrung(
    feeders: pd.DataFrame, spans: Ints, string: Stringing, surface: CostSurface, map_batches: Mapper
) -> pd.DataFrame:
    """Feeders with some new spans strung again. Only the new poles that hold no other may move."""
    if not len(spans):
        return feeders
    parent = feeders["parent"].to_numpy()
    is_kept = parent != NONE
    is_kept[spans] = False
    fixed = _is_given(feeders) | is_kept
    fixed[parent[is_kept]] = True
    xy = feeders[["x", "y"]].to_numpy(copy=True)

    def string_run(run: tuple[int, int]) -> Led:
        own = spans[bounds[run[0]] : bounds[run[1]]]
        rows, edges = np.unique(np.column_stack([parent[own], own]), return_inverse=True)
        led = string(xy[rows], edges.reshape(-1, 2), fixed[rows])
        return led._replace(old_node=np.r_[rows, NONE][led.old_node], old_edge=own[led.old_edge])

    # No two feeders share a node, so each is strung by itself.
    bounds = np.flatnonzero(np.diff(feeders["tap"].to_numpy()[spans], prepend=NONE, append=NONE))
    led = _side_by_side(map_batches(string_run, split_groups(bounds, SPANS_AT_ONCE)))

    is_added = led.old_node == NONE
    labels = feeders.index.to_numpy()[led.old_node]
    labels[is_added] = feeders.index.max() + 1 + np.arange(is_added.sum())
    xy[led.old_node[~is_added]] = led.xy[~is_added]
    old, (start, end) = feeders[_OF_SPAN].take(led.old_edge), led.xy[led.edges.T]
    old_weight = ratio(old["weighted_m"].to_numpy(), old["length_m"].to_numpy())
    strung = old[["conductor", "builder"]].assign(
        start=labels[led.edges[:, 0]],
        end=labels[led.edges[:, 1]],
        length_m=np.hypot(*(end - start).T),
        weighted_m=surface.weighted_m(start, end, old_weight),
    )
    poles = pd.DataFrame(led.xy[is_added], labels[is_added], ["x", "y"])
    return respanned(feeders.assign(x=xy[:, 0], y=xy[:, 1]), spans, poles, strung)


def _side_by_side(parts: list[Led]) -> Led:
    firsts = np.cumsum([0, *(len(part.xy) for part in parts)])
    parts = [part._replace(edges=part.edges + at) for part, at in zip(parts, firsts, strict=False)]
    return Led(*map(np.concatenate, zip(*parts, strict=True)))


def _is_given(feeders: pd.DataFrame) -> Bools:
    """The taps, and the nodes that were there before this step's lines."""
    return ((feeders["node"] != NONE) | (feeders["parent"] == NONE)).to_numpy(copy=True)


def _places(feeders: pd.DataFrame) -> tuple[Points, Points]:
    """Each node, and the unit step along the span to it, as complex numbers."""
    place = feeders[["x", "y"]].to_numpy() @ [1, 1j]
    step = place - place[feeders["parent"].to_numpy()]
    return place, step / np.abs(step).clip(min=1e-9)


def _spans_along(feeders: pd.DataFrame, among: Ints, span_m: float) -> tuple[Ints, Ints]:
    """Pair each new span that must give way with the span that it runs along.

    So must one whose pole stands under the middle of a span that it crosses.
    """
    parent, builder, tap = (feeders[name].to_numpy() for name in ("parent", "builder", "tap"))
    one, other = close_spans(feeders, among, span_m, ALONG_M)
    place, heading = _places(feeders)
    middle, half_m = (place + place[parent]) / 2, np.abs(place - place[parent]) / 2
    along_m = ((middle[one] - middle[other]) * heading[other].conj()).real
    is_along = np.abs(along_m) <= half_m[other]
    is_along &= np.abs((heading[one] * heading[other].conj()).real) > np.cos(np.radians(ALONG_DEG))
    is_under = (
        ~is_along & (np.abs(place[other] - middle[one]) < ALONG_M) & ~_is_given(feeders)[other]
    )
    under, above, one, other = other[is_under], one[is_under], one[is_along], other[is_along]
    # The same one of two lines gives way all along.
    rank = np.argsort(np.lexsort((builder, tap, builder != NONE)))
    gives_way = rank[one] > rank[other]
    yielding, staying = np.where(gives_way, np.array([one, other]), np.array([other, one]))
    return np.r_[yielding, under], np.r_[staying, above]


def _moved_aside(
    feeders: pd.DataFrame, yielding: Ints, staying: Ints, origin: Points
) -> pd.DataFrame:
    """Feeders with the poles that give way moved, all to the same side along each run.

    That is the nearer side, but a run that has left its `origin` goes on outward.
    """
    parent, (place, heading) = feeders["parent"].to_numpy(), _places(feeders)
    pole, own, other = np.r_[parent[yielding], yielding], np.tile(yielding, 2), np.tile(staying, 2)
    left = 1j * heading[other] * np.copysign(1, (heading[own] * heading[other].conj()).real)
    left_m = ((place[pole] - place[other]) * left.conj()).real
    graph = coo_matrix((np.ones(len(yielding)), (parent[yielding], yielding)), (len(parent),) * 2)
    runs, run = connected_components(graph, directed=False)
    gone_m = ((place[pole] - origin[pole]) * left.conj()).real
    side = np.where(sum_by(run[pole], left_m + gone_m, runs) < 0, -1, 1)[run[pole]]
    move_m = (ASIDE_M - side * left_m).clip(min=0)
    moved = place[pole] + side * left * move_m
    furthest = np.argsort(-move_m, kind="stable")
    furthest = furthest[~_is_given(feeders)[pole[furthest]]]
    poles, first = np.unique(pole[furthest], return_index=True)
    place[poles] = moved[furthest[first]]
    return feeders.assign(x=place.real, y=place.imag)


def _in_lanes(
    feeders: pd.DataFrame, yielding: Ints, staying: Ints, span_m: float
) -> tuple[pd.DataFrame, Ints, Ints]:
    """Feeders with poles moved until no two lines share a lane; the spans to string again, and
    those to which they gave way."""
    origin, parent, xy = _places(feeders)[0], feeders["parent"].to_numpy(), feeders[["x", "y"]]
    reach_m = 2 * span_m + LANES * ASIDE_M
    gap_m = cKDTree(xy.take(np.unique(yielding))).query(xy, distance_upper_bound=reach_m)[0]
    near = np.flatnonzero((gap_m < np.inf) & (parent != NONE))
    gave_way, stayed = np.zeros((2, len(parent)), bool)
    for _ in range(LANES):
        gave_way[yielding] = stayed[staying] = True
        feeders = _moved_aside(feeders, yielding, staying, origin)
        yielding, staying = _spans_along(feeders, near, span_m)
        if not len(yielding):
            break
    has_moved = _places(feeders)[0] != origin
    gave_way |= (has_moved | has_moved[parent]) & (parent != NONE)
    return feeders, np.flatnonzero(gave_way), np.flatnonzero(stayed)


def _set_apart(
    feeders: pd.DataFrame,
    yielding: Ints,
    staying: Ints,
    ground: MvGround,
    kit: PoleKit,
) -> tuple[pd.DataFrame, Ints, Stringing]:
    """Feeders with the poles that give way moved, the spans to string again, and how."""
    feeders, spans, staying = _in_lanes(feeders, yielding, staying, kit.span_m)
    parent, xy = feeders["parent"].to_numpy(), feeders[["x", "y"]].to_numpy()
    # The other line goes on for a span at each end. It is crossed as unwillingly as water is.
    others = np.r_[staying, parent[staying], np.flatnonzero(np.isin(parent, staying))]
    others = np.setdiff1d(others[parent[others] != NONE], spans)
    lines = np.hstack([xy[parent[others]], xy[others]]), np.ones(len(others), np.int64)
    water = ground.water.segments, np.diff(ground.water.offsets), ground.water.clearance_m
    ground = ground._replace(water=index_shapes(water, (*lines, ALONG_M)))
    corridor = index_shapes((*lines, APART_M))

    def surcharge(sites: Floats) -> Floats:
        return np.where(are_inside(corridor, sites), NEAR_POLES * kit.pole_price, 0.0)

    def string(xy: Floats, edges: Ints, fixed: Bools) -> Led:
        aside = _mended(xy, edges, fixed, corridor, ground, kit, surcharge)
        is_fixed = np.r_[fixed, False][aside.old_node]
        led = lead_clear(aside.xy, aside.edges, is_fixed, ground, kit, surcharge)
        old_node = np.r_[aside.old_node, NONE][led.old_node]
        return led._replace(old_node=old_node, old_edge=aside.old_edge[led.old_edge])

    return feeders, spans, string


def _mended(
    xy: Floats,
    edges: Ints,
    fixed: Bools,
    corridor: Shapes,
    ground: MvGround,
    kit: PoleKit,
    surcharge: Surcharge,
) -> Led:
    """String again the spans that moving has spoilt, and one more at each end."""
    length_m = distances(*xy[edges.T])
    is_spoilt = (length_m > SPAN_SLACK * kit.span_m) | (length_m < MIN_SPAN_M)
    is_spoilt |= (are_inside(corridor, xy) & ~fixed)[edges].any(axis=1)
    is_spoilt |= counts_met(ground.water, *xy[edges.T]) > 0
    is_loose = np.isin(edges, edges[is_spoilt]).any(axis=1)
    loose, sound, nodes = np.flatnonzero(is_loose), np.flatnonzero(~is_loose), np.arange(len(xy))
    if not len(loose):
        return Led(xy, edges, nodes, sound)
    given, is_held = Led(xy, edges[loose], nodes, loose), fixed | np.isin(nodes, edges[sound])
    no_sites = Sites(np.zeros((0, 2)), np.zeros(0, np.int64), np.zeros(0))
    led = string_cheaply(given, is_held, no_sites, LATTICES[0], ground, kit, surcharge)
    now = np.empty(len(xy) + 1, np.int64)  # the last is for new poles
    now[led.old_node] = np.arange(len(led.xy))
    return led._replace(
        edges=np.vstack([led.edges, now[edges[sound]]]), old_edge=np.r_[led.old_edge, sound]
    )
