"""Array types, compiled kernels, and whole districts as flat arrays with offsets."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numba.extending
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Geometries = NDArray[np.object_]

Function = TypeVar("Function", bound=Callable[..., Any])
# numba's own annotation keeps the typing context among the arguments, which callers do not pass.
intrinsic: Callable[[Any], Any] = numba.extending.intrinsic


def kernel_with(**options: Any) -> Callable[[Function], Function]:
    """`kernel` with further numba options, such as ``fastmath``."""

    def compile_lazily(function: Function) -> Function:
        settings = {"nogil": True, "error_model": "numpy", **options}
        try:
            return cast(Function, numba.njit(cache=True, **settings)(function))
        except RuntimeError:  # neither the package's folder nor the user's cache is writable
            return cast(Function, numba.njit(**settings)(function))

    return compile_lazily


def kernel(function: Function) -> Function:
    """Compile a hot loop on first use, cache it on disk, and let it run beside other threads."""
    return kernel_with()(function)


# For kernels that allocate nothing: counting references to their arrays would outweigh their work.
bare_kernel = kernel_with(_nrt=False)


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
