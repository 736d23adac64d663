"""One measure for networks drawn as lines and networks marked as cells.

Positions are (column, row) in cells, from the raster's north-west corner.
"""

import numpy as np
import shapely
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import KDTree

from detailnet.core.arrays import Bools, Floats, Geometries

# Even, so that no sample falls on the corner in the middle of a diagonal step.
SAMPLES_PER_CELL = 20


def weighted_cells(lines: Geometries, weights: Floats) -> float:
    """The sum of the lines' length in each cell times its weight, found by sampling. [cells]"""
    corners, line = shapely.get_coordinates(lines, return_index=True)
    joined = line[1:] == line[:-1]
    starts, steps = corners[:-1][joined], np.diff(corners, axis=0)[joined]
    lengths = np.hypot(*steps.T)
    samples = SAMPLES_PER_CELL * np.ceil(lengths).astype(int)
    step = np.repeat(np.arange(len(steps)), samples)
    shares = (np.arange(len(step)) - (np.cumsum(samples) - samples)[step] + 0.5) / samples[step]
    column, row = (starts[step] + steps[step] * shares[:, None]).astype(int).T
    return float(weights[row, column] @ (lengths[step] / samples[step]))


def lines_through(marked: Bools, weights: Floats) -> Geometries:
    """The cheapest tree that joins the centres of marked cells, each to one that it touches."""
    centres, own = np.argwhere(marked)[:, ::-1] + 0.5, weights[marked]
    one, other = KDTree(centres).query_pairs(1.5, output_type="ndarray").T
    cost = np.hypot(*(centres[one] - centres[other]).T) * (own[one] + own[other]) / 2
    tree = minimum_spanning_tree(coo_matrix((cost, (one, other)), (len(centres),) * 2)).tocoo()
    return shapely.linestrings(np.stack([centres[tree.row], centres[tree.col]], axis=1))
