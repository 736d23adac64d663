"""The nearest point of a layer, for many places at once."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import cKDTree

from detailnet.core.arrays import Floats, Geometries, Ints

# Lines are cut into pieces this short, and those that meet the nearest vertices are measured.
# Where two lines are about equally near, the further may win by up to piece^2 / (8 distance).
PIECE_M = 100
NEAREST_VERTICES = 2
STRIP_M = 5_000


class Nearest(NamedTuple):
    """For each place, the distance to the layer and the point at that distance. [m]"""

    distance_m: Floats
    xy: Floats


def nearest_on(shapes: Geometries, xy: Floats, spans: Floats | None = None) -> Nearest:
    """Find the nearest of points, lines and polygon edges. Infinitely far if there are none.

    Short straight `spans` need no shapes, only the x and y of both ends.
    """
    vertices, before, after = _chains(shapes, np.empty((0, 2, 2)) if spans is None else spans)
    if not len(vertices) or not len(xy):
        return Nearest(np.full(len(xy), np.inf), np.full((len(xy), 2), np.nan))
    # Sliding-midpoint cells keep queries quick from far off a thin line of points.
    tree = cKDTree(vertices, balanced_tree=False, compact_nodes=False)
    ranks = list(range(1, min(NEAREST_VERTICES, len(vertices)) + 1))
    # Neighbours asked in turn find the same part of the tree in the processor's cache.
    order = np.lexsort((xy[:, 0], xy[:, 1] // STRIP_M))
    near = np.empty((len(xy), len(ranks)), np.int64)
    near[order] = tree.query(xy[order], k=ranks)[1]
    start = vertices[np.hstack([near, near])]
    along = vertices[np.hstack([before[near], after[near]])] - start
    share = ((xy[:, None] - start) * along).sum(axis=2) / np.maximum((along**2).sum(axis=2), 1e-12)
    feet = start + np.clip(share, 0, 1)[..., None] * along
    distances = np.linalg.norm(feet - xy[:, None], axis=2)
    best = np.arange(len(xy)), distances.argmin(axis=1)
    return Nearest(distances[best], feet[best])


def _chains(shapes: Geometries, spans: Floats) -> tuple[Floats, Ints, Ints]:
    """All vertices, and for each the one before and the one after; itself at the end of a line."""
    parts = shapely.get_parts(shapely.get_parts(shapes))
    is_area = shapely.get_dimensions(parts) == 2
    parts = np.concatenate([parts[~is_area], shapely.get_rings(parts[is_area])])
    vertices, part = shapely.get_coordinates(shapely.segmentize(parts, PIECE_M), return_index=True)
    vertices = np.vstack([vertices, spans.reshape(-1, 2)])
    part = np.r_[part, len(parts) + np.arange(2 * len(spans)) // 2]
    rows = np.arange(len(part))
    return vertices, rows - (np.diff(part, prepend=-1) == 0), rows + (np.diff(part, append=-1) == 0)
