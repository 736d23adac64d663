"""Array types, and whole districts as flat arrays with offsets."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from detailnet.core.jit.decorators import kernel

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Geometries = NDArray[np.object_]


def group_rows(labels: Ints, groups: int) -> tuple[Ints, Ints]:
    """Return `order` and `offsets`: group g is ``order[offsets[g]:offsets[g + 1]]``."""
    offsets = np.zeros(groups + 1, dtype=np.int64)
    np.cumsum(np.bincount(labels, minlength=groups), out=offsets[1:])
    return np.argsort(labels, kind="stable"), offsets


def sum_by(labels: Any, values: Any, groups: int) -> Floats:
    """Sum `values` within each of the labels 0 to ``groups - 1``."""
    weights = np.asarray(values, dtype=float)
    return np.bincount(np.asarray(labels, dtype=np.int64), weights, groups).astype(float)


def ratio(part: Floats, whole: Floats) -> Floats:
    """``part / whole``, and 0 where there is no whole."""
    return np.divide(part, whole, out=np.zeros(len(whole)), where=whole > 0)


@kernel
def find_root(parent: Ints, node: int) -> int:
    """The representative of a node's set, halving the path to it."""
    while parent[node] != node:
        parent[node] = parent[parent[node]]
        node = parent[node]
    return node
