"""Places for labels, so that none lies on another or on a symbol."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from detailnet.core.arrays import Floats, Geometries
from detailnet.report.drawings.pens import CHARACTER_WIDTH, Pen, one_line
from detailnet.report.drawings.sheets import SheetGrid

_AROUND = np.exp(1j * np.radians([45, 135, -45, -135, 0, 180, 90, -90]))
_ALONG = np.array([0, -0.12, 0.12, -0.25, 0.25])  # of a span's length, from its middle
_LEADERS_MM = (0, 3, 6, 10)
# What a place costs, beside 1 for each line through it.
_COST_PER_LEADER_MM, _COST_PER_RANK, _COST_ON_SYMBOL = 0.7, 0.01, 50


class Wanted(NamedTuple):
    """Texts to set `gap_mm` from their anchors. Positions are complex: east + i north [m].

    With `spans`, each text lies along a line of that length and direction. Those that are `needed`
    may stand off on a leader; the others are left out where there is no room.
    """

    pen: Pen
    texts: Sequence[str] | pd.Series
    anchors: np.ndarray
    size_mm: float
    gap_mm: float
    needed: bool = False
    spans: np.ndarray | None = None


def place_labels(
    wanted: Sequence[Wanted], symbols: Geometries, lines: Geometries, grid: SheetGrid
) -> pd.DataFrame:
    """Give each label its cheapest free place, the earlier kinds first.

    Returns a row for each label: `pen`, `text`, `size_mm`, `anchor`, `centre`, `angle_deg`,
    its `box` and `leader` (a line or None), and whether it `is_placed`.
    """
    on_symbol, on_line = shapely.STRtree(symbols), shapely.STRtree(lines)
    taken, tables = np.empty(0, dtype=object), []
    for kind in (kind for kind in wanted if len(kind.texts)):
        texts = [one_line(text) for text in kind.texts]
        half = np.array([len(text) * CHARACTER_WIDTH + 1j for text in texts])[:, None]
        half *= kind.size_mm / 2 * grid.m_per_mm
        centres, heading, leader_mm = _candidates(kind, half, grid.m_per_mm)
        corners = np.stack([half, -half.conj(), -half, half.conj()], axis=-1)
        corners = centres[..., None] + corners * heading[..., None]
        boxes = np.asarray(shapely.polygons(np.stack([corners.real, corners.imag], axis=-1)))

        is_on_symbol = _count_met(on_symbol, boxes) > 0
        cost = _count_met(on_line, boxes) + np.where(is_on_symbol, _COST_ON_SYMBOL, 0)
        cost = cost + _COST_PER_LEADER_MM * leader_mm + _COST_PER_RANK * np.arange(len(leader_mm))
        is_closed = _count_met(shapely.STRtree(taken), boxes) > 0
        is_closed |= _leaves_sheet(corners, kind.anchors, grid) | (is_on_symbol & (not kind.needed))
        chosen = _choose(boxes, np.where(is_closed, np.inf, cost))

        rows, is_placed = np.arange(len(texts)), chosen >= 0
        taken = np.concatenate([taken, boxes[rows, chosen][is_placed]])
        anchors = shapely.points(kind.anchors.real, kind.anchors.imag)
        leaders = shapely.shortest_line(anchors, boxes[rows, chosen])
        columns = {
            "pen": [kind.pen] * len(texts),
            "text": texts,
            "size_mm": kind.size_mm,
            "anchor": kind.anchors,
            "centre": centres[rows, chosen],
            "angle_deg": np.angle(heading[:, 0], deg=True),
            "leader": np.where(is_placed & (leader_mm[chosen] > 0), leaders, None),
            "box": boxes[rows, chosen],
            "is_placed": is_placed,
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True)


def _candidates(
    kind: Wanted, half: np.ndarray, m_per_mm: float
) -> tuple[np.ndarray, np.ndarray, Floats]:
    """Centres as (labels, places), each label's direction, and each place's length of leader."""
    anchors, gap_m = kind.anchors[:, None], kind.gap_mm * m_per_mm
    if kind.spans is not None:
        spans = np.where(kind.spans.real < 0, -kind.spans, kind.spans)[:, None]  # never upside down
        heading = np.exp(1j * np.angle(spans))
        aside = 1j * heading * (gap_m + half.imag)
        centres = np.hstack([anchors + spans * _ALONG + side * aside for side in (1, -1)])
        return centres, heading, np.zeros(centres.shape[1])
    leaders_mm = _LEADERS_MM if kind.needed else _LEADERS_MM[:1]
    way, leader_mm = np.tile(_AROUND, len(leaders_mm)), np.repeat(leaders_mm, len(_AROUND))
    to_centre = np.round(way.real) * half.real + 1j * np.round(way.imag) * half.imag
    centres = anchors + way * (gap_m + leader_mm * m_per_mm) + to_centre
    return centres, np.ones_like(half), leader_mm


def _count_met(tree: shapely.STRtree, boxes: Geometries) -> np.ndarray:
    met = tree.query(boxes.ravel(), "intersects")[0]
    return np.bincount(met, minlength=boxes.size).reshape(boxes.shape)


def _leaves_sheet(corners: np.ndarray, anchors: np.ndarray, grid: SheetGrid) -> np.ndarray:
    frames = grid.frames_at(np.column_stack([anchors.real, anchors.imag]))
    west, south, east, north = frames.T[..., None, None]
    x, y = corners.real, corners.imag
    return np.asarray(((x < west) | (x > east) | (y < south) | (y > north)).any(axis=-1))


def _choose(boxes: Geometries, cost: Floats) -> np.ndarray:
    """Each label's place, or -1. Those with the fewest good places choose first."""
    flat, chosen = cost.ravel().copy(), np.full(len(cost), -1)
    tree, places = shapely.STRtree(boxes.ravel()), cost.shape[1]
    for label in np.argsort((cost < 1).sum(axis=1), kind="stable"):
        own = flat[label * places : (label + 1) * places]
        if np.isfinite(own[best := own.argmin()]):
            chosen[label] = best
            flat[tree.query(boxes[label, best], "intersects")] = np.inf
    return chosen
