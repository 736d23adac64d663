"""Where two MV lines cross, keeping the crossing away from the middle of either span.

A conductor sags and swings most at mid-span, so one line should pass the other near a pole.
"""

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from detailnet.core.arrays import Bools, Floats, Ints, ratio
from detailnet.core.clearance import MIN_SPAN_M, SPAN_SLACK, MvGround
from detailnet.core.poles import PoleKit
from detailnet.core.shapes import counts_met
from detailnet.routing.search.cost_surface import CostSurface, Points
from detailnet.routing.tree.feeders import respanned
from detailnet.routing.tree.forest import NONE

CLEAR_M = 3.5  # between the middle of a span and another line, and between a new pole and that line
# The places tried for a further pole, the better first: how far aside, and how far along its span.
ASIDE_M, SHARES = (0, 5, -5, 10, -10, 18, -18), (0.35, 0.65, 0.28, 0.72, 0.42, 0.58, 0.2, 0.8, 0.5)
ROUNDS = 3  # a span may cross several lines


def all_spans(feeders: pd.DataFrame) -> Ints:
    return np.flatnonzero(feeders["parent"] != NONE)


def close_spans(
    feeders: pd.DataFrame, spans: Ints, span_m: float, within_m: float
) -> tuple[Ints, Ints]:
    """Pair spans with those that pass near their middles and share no node, if either is new."""
    parent, is_new = feeders["parent"].to_numpy(), feeders["builder"].to_numpy() != NONE
    end = _places(feeders)
    middle = (end + end[parent]) / 2
    tree = cKDTree(_xy(middle[spans]), balanced_tree=False, compact_nodes=False)
    one, other = spans[tree.query_pairs(span_m / 2 + within_m, output_type="ndarray")].T
    counts = (parent[one] != other) & (parent[other] != one) & (parent[one] != parent[other])
    counts &= is_new[one] | is_new[other]
    one, other = np.r_[one[counts], other[counts]], np.r_[other[counts], one[counts]]
    is_close = _gap_m(middle[one], end[parent[other]], end[other]) < within_m
    return one[is_close], other[is_close]


def crossed_near_poles(
    feeders: pd.DataFrame, ground: MvGround, kit: PoleKit, surface: CostSurface
) -> pd.DataFrame:
    """Feeders with a further pole in each new span that meets another at the middle of either."""
    for _ in range(ROUNDS):
        one, other = close_spans(feeders, all_spans(feeders), kit.span_m, CLEAR_M)
        is_new, parent = feeders["builder"].to_numpy() != NONE, feeders["parent"].to_numpy()
        own, crossed = np.where(is_new[one], np.array([one, other]), np.array([other, one]))
        # A span takes one pole in a round, and of two that cross only one does.
        is_first = ~np.isin(crossed, own) | (own < crossed) | ~np.isin(own, crossed)
        own, first = np.unique(own[is_first], return_index=True)
        crossed, place = crossed[is_first][first], _places(feeders)
        start, end = place[[parent[own], own], None]
        other_start, other_end = place[[parent[crossed], crossed], None]
        pole, is_found = _site_poles(start, end, other_start, other_end, ground, kit)
        if not is_found.any():
            break
        feeders = _divided(feeders, own[is_found], _xy(pole[is_found]), surface)
    return feeders


def _site_poles(
    start: Points,
    end: Points,
    other_start: Points,
    other_end: Points,
    ground: MvGround,
    kit: PoleKit,
) -> tuple[Points, Bools]:
    """For each span, the first place for a pole that clears the other, and whether any does."""
    aside_m, share = (each.ravel() for each in np.meshgrid(ASIDE_M, SHARES, indexing="ij"))
    length_m = np.abs(end - start).clip(min=1e-9)
    pole = start + (end - start) * (share + 1j * aside_m / length_m)
    is_sound = _gap_m(pole, other_start, other_end) >= CLEAR_M
    for side in (start, end):
        is_sound &= _gap_m((side + pole) / 2, other_start, other_end) >= CLEAR_M
        is_sound &= _gap_m((other_start + other_end) / 2, side, pole) >= CLEAR_M
        part_m = np.abs(pole - side)
        is_sound &= (part_m >= MIN_SPAN_M) & (part_m <= SPAN_SLACK * length_m.clip(min=kit.span_m))
    span, site = np.nonzero(is_sound)
    first, at, last = _xy(start[span, 0]), _xy(pole[span, site]), _xy(end[span, 0])
    roofs = counts_met(ground.roofs, first, at) + counts_met(ground.roofs, at, last)
    is_sound[span, site] = ~ground.is_taken(at) & (roofs <= counts_met(ground.roofs, first, last))
    return pole[np.arange(len(pole)), is_sound.argmax(axis=1)], np.asarray(is_sound.any(axis=1))


def _divided(feeders: pd.DataFrame, spans: Ints, xy: Floats, surface: CostSurface) -> pd.DataFrame:
    """Feeders in which each of some spans goes by way of a new pole."""
    old, labels = feeders.take(np.tile(spans, 2)), feeders.index.max() + 1 + np.arange(len(spans))
    ends = feeders[["x", "y"]].take(np.r_[feeders["parent"].to_numpy()[spans], spans])
    start, end = np.tile(xy, (2, 1)), ends.to_numpy()
    old_weight = ratio(old["weighted_m"].to_numpy(), old["length_m"].to_numpy())
    halves = old[["conductor", "builder"]].assign(
        start=np.tile(labels, 2),
        end=ends.index.to_numpy(),
        length_m=np.hypot(*(end - start).T),
        weighted_m=surface.weighted_m(start, end, old_weight),
    )
    return respanned(feeders, spans, pd.DataFrame(xy, labels, ["x", "y"]), halves)


def _gap_m(point: Points, start: Points, end: Points) -> Floats:
    step = end - start
    share = ((point - start) * step.conj()).real / (np.abs(step) ** 2).clip(min=1e-9)
    return np.asarray(np.abs(start + step * share.clip(0, 1) - point))


def _places(feeders: pd.DataFrame) -> Points:
    return np.asarray(feeders["x"].to_numpy() + 1j * feeders["y"].to_numpy())


def _xy(points: Points) -> Floats:
    return np.column_stack([points.real, points.imag])
