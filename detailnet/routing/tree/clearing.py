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
from detailnet.core.clearance import LATTICES, Led, MvGround, Sites, lead_clear, string_cheaply
from detailnet.core.poles import PoleKit
from detailnet.core.shapes import are_inside, index_shapes
from detailnet.routing.search.cost_surface import CostSurface
from detailnet.routing.tree.feeders import respanned
from detailnet.routing.tree.forest import NONE

ALONG_M, ALONG_DEG = 6.0, 10.0  # a span that is nearer and more nearly parallel runs along another
APART_M = 10.0  # between a pole of the line that gives way and the other line
ASIDE_M = 12.0  # where such a pole starts from, with room to move
NEAR_POLES = 10  # what a pole that is not so far apart counts as: far less than a roof
ROUNDS = 3  # two lines that gave way to a third may then run along each other

Stringing = Callable[[Floats, Ints, Bools], Led]
"""Strings a forest again, from its places, its edges and which of its nodes are fixed."""


def led_clear(
    feeders: pd.DataFrame, ground: MvGround, kit: PoleKit, surface: CostSurface
) -> pd.DataFrame:
    """Feeders whose new lines keep clear of roofs and other MV, with poles off roads and water."""
    new = np.flatnonzero(feeders["builder"] != NONE)
    feeders = _restrung(feeders, new, partial(lead_clear, ground=ground, kit=kit), surface)
    for _ in range(ROUNDS):
        yielding, staying = _spans_along(feeders, kit.span_m)
        if not len(yielding):
            break
        feeders = _set_apart(feeders, yielding, staying, ground, kit, surface)
    return feeders


def _restrung(
    feeders: pd.DataFrame, spans: Ints, string: Stringing, surface: CostSurface
) -> pd.DataFrame:
    """Feeders with some new spans strung again. Only the new poles that hold no other may move."""
    parent = feeders["parent"].to_numpy()
    rows, edges = np.unique(np.column_stack([parent[spans], spans]), return_inverse=True)
    others = np.setdiff1d(np.flatnonzero(parent != NONE), spans)
    fixed = _is_given(feeders)
    fixed[others] = fixed[parent[others]] = True
    xy = feeders[["x", "y"]].to_numpy(copy=True)
    led = string(xy[rows], edges.reshape(-1, 2), fixed[rows])

    is_added = led.old_node == NONE
    labels = feeders.index.to_numpy()[rows[led.old_node]]
    labels[is_added] = feeders.index.max() + 1 + np.arange(is_added.sum())
    xy[rows[led.old_node[~is_added]]] = led.xy[~is_added]
    old, (start, end) = feeders.take(spans[led.old_edge]), led.xy[led.edges.T]
    old_weight = ratio(old["weighted_m"].to_numpy(), old["length_m"].to_numpy())
    strung = old[["conductor", "builder"]].assign(
        start=labels[led.edges[:, 0]],
        end=labels[led.edges[:, 1]],
        length_m=np.hypot(*(end - start).T),
        weighted_m=surface.weighted_m(start, end, old_weight),
    )
    poles = pd.DataFrame(led.xy[is_added], labels[is_added], ["x", "y"])
    return respanned(feeders.assign(x=xy[:, 0], y=xy[:, 1]), spans, poles, strung)


def _is_given(feeders: pd.DataFrame) -> Bools:
    """The taps, and the nodes that were there before this step's lines."""
    return ((feeders["node"] != NONE) | (feeders["parent"] == NONE)).to_numpy(copy=True)


def _places(feeders: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Each node, and the unit step along the span to it, as complex numbers."""
    place = feeders[["x", "y"]].to_numpy() @ [1, 1j]
    step = place - place[feeders["parent"].to_numpy()]
    return place, step / np.abs(step).clip(min=1e-9)


def _spans_along(feeders: pd.DataFrame, span_m: float) -> tuple[Ints, Ints]:
    """Pair each new span that must give way with the span that it runs along."""
    parent, builder, tap = (feeders[name].to_numpy() for name in ("parent", "builder", "tap"))
    (place, heading), spans = _places(feeders), np.flatnonzero(parent != NONE)
    middle, half_m = (place + place[parent]) / 2, np.abs(place - place[parent]) / 2
    tree = cKDTree(np.c_[middle.real, middle.imag][spans], balanced_tree=False, compact_nodes=False)
    pairs = spans[tree.query_pairs(span_m / 2 + ALONG_M, output_type="ndarray")]
    one, other = np.vstack([pairs, pairs[:, ::-1]]).T
    seen = (middle[one] - middle[other]) * heading[other].conj()  # along and across the other
    is_along = (np.abs(seen.real) <= half_m[other]) & (np.abs(seen.imag) < ALONG_M)
    is_along &= np.abs((heading[one] * heading[other].conj()).real) > np.cos(np.radians(ALONG_DEG))
    is_along &= (parent[one] != other) & (parent[other] != one) & (parent[one] != parent[other])
    is_along &= (builder[one] != NONE) | (builder[other] != NONE)
    one, other = one[is_along], other[is_along]
    # The same one of two lines gives way all along.
    rank = np.argsort(np.lexsort((builder, tap, builder != NONE)))
    gives_way = rank[one] > rank[other]
    yielding, staying = np.where(gives_way, np.array([one, other]), np.array([other, one]))
    return yielding, staying


def _moved_aside(feeders: pd.DataFrame, yielding: Ints, staying: Ints) -> tuple[Ints, Floats]:
    """The poles that give way and their new places, all on the nearer side along each run."""
    parent, (place, heading) = feeders["parent"].to_numpy(), _places(feeders)
    pole, own, other = np.r_[parent[yielding], yielding], np.tile(yielding, 2), np.tile(staying, 2)
    left = 1j * heading[other] * np.sign((heading[own] * heading[other].conj()).real)
    left_m = ((place[pole] - place[other]) * left.conj()).real
    graph = coo_matrix((np.ones(len(yielding)), (parent[yielding], yielding)), (len(parent),) * 2)
    runs, run = connected_components(graph, directed=False)
    side = np.where(sum_by(run[pole], left_m, runs) < 0, -1, 1)[run[pole]]
    move_m = (ASIDE_M - side * left_m).clip(min=0)
    moved = place[pole] + side * left * move_m
    furthest = np.argsort(-move_m, kind="stable")
    furthest = furthest[~_is_given(feeders)[pole[furthest]]]
    poles, first = np.unique(pole[furthest], return_index=True)
    return poles, np.c_[moved.real, moved.imag][furthest[first]]


def _set_apart(
    feeders: pd.DataFrame,
    yielding: Ints,
    staying: Ints,
    ground: MvGround,
    kit: PoleKit,
    surface: CostSurface,
) -> pd.DataFrame:
    """Feeders whose spans that give way are strung again beside those that stay."""
    parent, xy = feeders["parent"].to_numpy(), feeders[["x", "y"]].to_numpy(copy=True)
    poles, xy[poles] = _moved_aside(feeders, yielding, staying)
    spans = np.union1d(yielding, np.r_[poles, np.flatnonzero(np.isin(parent, poles))])
    # The other line goes on for a span at each end. It is crossed as unwillingly as water is.
    others = np.r_[staying, parent[staying], np.flatnonzero(np.isin(parent, staying))]
    others = np.union1d(staying, np.setdiff1d(others[parent[others] != NONE], spans))
    lines = np.hstack([xy[parent[others]], xy[others]]), np.ones(len(others), np.int64)
    water = ground.water.segments, np.diff(ground.water.offsets), ground.water.clearance_m
    ground = ground._replace(water=index_shapes(water, (*lines, ALONG_M)))
    corridor = index_shapes((*lines, APART_M))

    def surcharge(sites: Floats) -> Floats:
        return np.where(are_inside(corridor, sites), NEAR_POLES * kit.pole_price, 0.0)

    def string(xy: Floats, edges: Ints, fixed: Bools) -> Led:
        given = Led(xy, edges, np.arange(len(xy)), np.arange(len(edges)))
        no_sites = Sites(np.zeros((0, 2)), np.zeros(0, np.int64), np.zeros(0))
        aside = string_cheaply(given, fixed, no_sites, LATTICES[0], ground, kit, surcharge)
        is_fixed = np.r_[fixed, False][aside.old_node]
        led = lead_clear(aside.xy, aside.edges, is_fixed, ground, kit, surcharge)
        old_node = np.r_[aside.old_node, NONE][led.old_node]
        return led._replace(old_node=old_node, old_edge=aside.old_edge[led.old_edge])

    return _restrung(feeders.assign(x=xy[:, 0], y=xy[:, 1]), spans, string, surface)
