"""What stands around each batch of settlements: other buildings, roads and obstacles."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from detailnet.core.arrays import Floats, Geometries, Ints
from detailnet.distribution.batching import Part
from detailnet.distribution.obstacles.no_go import closed_areas
from detailnet.distribution.obstacles.shapes import (
    Obstacles,
    index_ground,
    obstacle_pieces,
    road_pieces,
)

SURROUNDINGS_M = 400.0  # how far beyond a settlement its roads and obstacles are read
CELL_M = 150.0  # other batches' buildings are heeded at least this far from a batch's own


class Batch(NamedTuple):
    part: Part
    standing: pd.DataFrame  # its buildings and those near them
    roads: Floats
    obstacles: Geometries
    no_go: Geometries

    def ground(self) -> Obstacles:
        points = np.ascontiguousarray(self.standing[["x", "y"]], dtype=float)
        footprints = np.array(
            self.standing.get("footprint", np.full(len(points), None)), dtype=object
        )
        footprints[pd.isna(footprints)] = None
        bare = ~(shapely.area(footprints) > 0)
        no_go = shapely.from_wkb(shapely.to_wkb(self.no_go))  # threads cannot share prepared shapes
        return index_ground(points[bare], footprints[~bare], self.obstacles, self.roads, no_go)


def with_surroundings(
    buildings: pd.DataFrame,
    parts: list[Part],
    roads: ArrayLike | None,
    obstacles: ArrayLike | None,
    no_go: ArrayLike | None,
) -> list[Batch]:
    """Give each part only what is near it."""
    shapes = buildings[buildings.columns.intersection(["x", "y", "footprint"])]
    standing = [shapes.take(rows) for rows in _rows_near(shapes[["x", "y"]].to_numpy(float), parts)]
    lines, polygons, closed = (
        np.asarray([] if layer is None else layer, dtype=object)
        for layer in (roads, obstacles, no_go)
    )
    if not len(lines) + len(polygons) + len(closed):
        return [
            Batch(part, near, np.empty((0, 4)), polygons, closed)
            for part, near in zip(parts, standing, strict=True)
        ]
    windows = [_windows(part) for part in parts]
    everywhere = np.concatenate(windows)
    closed = closed_areas(closed)
    segments = road_pieces(lines, everywhere)
    pieces = obstacle_pieces(np.r_[polygons, closed], everywhere)
    road_index = shapely.STRtree(shapely.points(segments[:, :2]))
    piece_index, closed_index = shapely.STRtree(pieces), shapely.STRtree(closed)
    return [
        Batch(
            part,
            near,
            segments[np.unique(road_index.query(boxes)[1])],
            pieces[np.unique(piece_index.query(boxes)[1])],
            closed[np.unique(closed_index.query(boxes)[1])],
        )
        for part, near, boxes in zip(parts, standing, windows, strict=True)
    ]


def _windows(part: Part) -> Geometries:
    grouped = part.buildings.groupby("settlement")[["x", "y"]]
    low = np.fmin(grouped.min().to_numpy(dtype=float), part.plant_xy) - SURROUNDINGS_M
    high = np.fmax(grouped.max().to_numpy(dtype=float), part.plant_xy) + SURROUNDINGS_M
    return np.asarray(shapely.box(*low.T, *high.T))


def _rows_near(xy: Floats, parts: list[Part]) -> list[Ints]:
    """For each part, the buildings in the cells that it occupies or touches."""
    cell = np.floor(xy / CELL_M).astype(np.int64) @ [2**32, 1]
    order = np.argsort(cell, kind="stable")
    in_order, around = cell[order], np.add.outer([-(2**32), 0, 2**32], [-1, 0, 1]).ravel()
    rows = []
    for part in parts:
        wanted = np.sort(pd.unique(np.add.outer(pd.unique(cell[part.rows]), around).ravel()))
        first = np.searchsorted(in_order, wanted)
        count = np.searchsorted(in_order, wanted, side="right") - first
        rows.append(
            order[np.arange(count.sum()) + np.repeat(first - count.cumsum() + count, count)]
        )
    return rows
