"""The nearest point of a layer, for many places at once."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import cKDTree

from detailnet.arrays import Floats, Geometries

# The nearest few of pieces this short hold the nearest point, or one at most half a piece further.
PIECE_M = 100
CANDIDATES = 3


class Nearest(NamedTuple):
    """For each place, the distance to the layer and the point at that distance. [m]"""

    distance_m: Floats
    xy: Floats


def nearest_on(shapes: Geometries, xy: Floats) -> Nearest:
    """Find the nearest of points, lines and polygon edges. Infinitely far if there are none."""
    start, end = _pieces(shapes)
    if not len(start) or not len(xy):
        return Nearest(np.full(len(xy), np.inf), np.full((len(xy), 2), np.nan))
    ranks = list(range(1, min(CANDIDATES, len(start)) + 1))
    # Sliding-midpoint cells keep queries quick from far off a thin line of points.
    tree = cKDTree((start + end) / 2, balanced_tree=False, compact_nodes=False)
    near = tree.query(xy, k=ranks)[1]
    along = (end - start)[near]
    offset = xy[:, None] - start[near]
    share = (offset * along).sum(axis=2) / np.maximum((along**2).sum(axis=2), 1e-12)
    feet = start[near] + np.clip(share, 0, 1)[..., None] * along
    distances = np.linalg.norm(feet - xy[:, None], axis=2)
    best = np.arange(len(xy)), distances.argmin(axis=1)
    return Nearest(distances[best], feet[best])


def _pieces(shapes: Geometries) -> tuple[Floats, Floats]:
    parts = shapely.get_parts(shapes)
    dimension = shapely.get_dimensions(parts)
    lines = np.concatenate([parts[dimension == 1], shapely.get_rings(parts[dimension == 2])])
    vertices, line = shapely.get_coordinates(shapely.segmentize(lines, PIECE_M), return_index=True)
    joined = line[:-1] == line[1:]
    points = shapely.get_coordinates(parts[dimension == 0])
    return np.vstack([vertices[:-1][joined], points]), np.vstack([vertices[1:][joined], points])
