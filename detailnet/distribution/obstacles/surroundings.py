"""What stands around each batch of settlements: other buildings, roads and obstacles."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from detailnet.core.arrays import Bools, Floats, Geometries, Ints, sum_by
from detailnet.core.network import stack
from detailnet.distribution.batching import Part, runs_from
from detailnet.distribution.obstacles.no_go import closed_areas
from detailnet.distribution.obstacles.shapes import (
    Obstacles,
    index_ground,
    obstacle_pieces,
    road_pieces,
)
from detailnet.scenario.distribution import DistributionSettings

SURROUNDINGS_M = 400.0  # how far beyond a settlement its roads and obstacles are read
CELL_M = 150.0  # other batches' buildings are heeded at least this far from a batch's own
PLOT_REACH_SIDES = 4  # a large plot may lie so many of its sides further off
SMALL_PLOT_M = 30.0  # a plot with a shorter side is found among a settlement's own buildings
COLUMN = 2**32  # a cell's key is its column times this, plus its row


class Batch(NamedTuple):
    part: Part
    standing: pd.DataFrame  # its buildings and those near them
    roads: Floats
    obstacles: Geometries
    no_go: Geometries

    def ground(self, settings: DistributionSettings) -> Obstacles:
        points = np.ascontiguousarray(self.standing[["x", "y"]], dtype=float)
        footprints = np.array(self.standing["footprint"], dtype=object)
        footprints[pd.isna(footprints)] = None
        no_go = shapely.from_wkb(shapely.to_wkb(self.no_go))  # threads cannot share prepared shapes
        return index_ground(points, footprints, self.obstacles, self.roads, no_go, settings)


def with_surroundings(
    buildings: pd.DataFrame,
    parts: list[Part],
    roofs: pd.DataFrame | None,
    roads: ArrayLike | None,
    obstacles: ArrayLike | None,
    no_go: ArrayLike | None,
    plot_m2_per_kwp: float,
) -> list[Batch]:
    """Give each part only what is near it."""
    tables = [buildings] if roofs is None else [buildings, roofs]
    shapes = stack(table.reindex(columns=["x", "y", "footprint"]) for table in tables)
    sides_m = [np.sqrt(plot_areas(part, plot_m2_per_kwp)) for part in parts]
    windows = [_windows(part, side_m) for part, side_m in zip(parts, sides_m, strict=True)]
    xy = shapes[["x", "y"]].to_numpy(float)
    houses, standing = _FiledPoints(xy), []
    for part, boxes, side_m in zip(parts, windows, sides_m, strict=True):
        own = np.tile(xy[part.rows[~pd.Index(houses.cell[part.rows]).duplicated()]], 2)
        near = np.vstack([own, shapely.bounds(boxes[side_m > SMALL_PLOT_M])])
        standing.append(shapes.take(houses.rows_in(near + CELL_M * np.array([-1, -1, 1, 1]))))
    lines, polygons, closed = (
        np.asarray([] if layer is None else layer, dtype=object)
        for layer in (roads, obstacles, no_go)
    )
    if not len(lines) + len(polygons) + len(closed):
        return [
            Batch(part, near, np.empty((0, 4)), polygons, closed)
            for part, near in zip(parts, standing, strict=True)
        ]
    everywhere = np.concatenate(windows)
    closed = closed_areas(closed)
    segments = road_pieces(lines, everywhere)
    pieces = obstacle_pieces(np.r_[polygons, closed], everywhere)
    road_index = _FiledPoints(segments[:, :2])
    piece_index, closed_index = shapely.STRtree(pieces), shapely.STRtree(closed)
    return [
        Batch(
            part,
            near,
            segments.take(np.sort(road_index.rows_in(shapely.bounds(boxes))), axis=0),
            pieces[np.unique(piece_index.query(boxes)[1])],
            closed[np.unique(closed_index.query(boxes)[1])],
        )
        for part, near, boxes in zip(parts, standing, windows, strict=True)
    ]


def plot_areas(part: Part, m2_per_kwp: float, wired: Bools | bool = True) -> Floats:
    """The land that each settlement's array needs to serve the buildings marked. [m2]"""
    kwp = np.where(wired, part.buildings.get("pv_kwp", np.zeros(len(part.rows))), 0)
    return m2_per_kwp * sum_by(part.buildings["settlement"], kwp, part.settlements)


def _windows(part: Part, plot_side_m: Floats) -> Geometries:
    reach_m = SURROUNDINGS_M + PLOT_REACH_SIDES * plot_side_m[:, None]
    grouped = part.buildings.groupby("settlement")[["x", "y"]]
    low = np.fmin(grouped.min().to_numpy(dtype=float), part.plant_xy) - reach_m
    high = np.fmax(grouped.max().to_numpy(dtype=float), part.plant_xy) + reach_m
    return np.asarray(shapely.box(*low.T, *high.T))


class _FiledPoints:
    """Points in the order of their cells, column by column."""

    def __init__(self, xy: Floats) -> None:
        column, row = np.floor(xy / CELL_M).astype(np.int64).T
        self.cell = column * COLUMN + row
        self._order = np.argsort(self.cell, kind="stable")
        self._in_order = self.cell[self._order]

    def rows_in(self, boxes: Floats) -> Ints:
        """The points in the cells that any of the boxes touches, each once."""
        west, south, east, north = np.floor(boxes / CELL_M).astype(np.int64).T
        columns = east - west + 1
        column = runs_from(west, columns) * COLUMN
        low, high = column + south.repeat(columns), column + north.repeat(columns)
        order = np.argsort(low)
        first = np.searchsorted(self._in_order, low[order])
        stop = np.maximum.accumulate(np.searchsorted(self._in_order, high[order], side="right"))
        first[1:] = np.maximum(first[1:], stop[:-1])  # where runs overlap
        return self._order[runs_from(first, stop - first)]
