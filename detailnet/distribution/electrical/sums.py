"""Sums over a forest whose parents come before their children. A root's `up` is -1."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from detailnet.core.arrays import Floats, Ints
from detailnet.core.jit.decorators import lean_kernel

Phasors = NDArray[np.complexfloating[Any, Any]]


def beyond(up: Ints, values: np.ndarray) -> np.ndarray:
    """Each place's row of values plus those of all the places that it feeds."""
    sums = values.copy()
    _add_to_parents(up, _as_columns(sums))
    return sums


def before(up: Ints, values: np.ndarray) -> np.ndarray:
    """Each place's row of values plus those of the places on the way to its root."""
    sums = values.copy()
    _add_to_children(up, _as_columns(sums))
    return sums


def root_places(up: Ints) -> Ints:
    """The place of each place's root."""
    return before(up, np.where(up < 0, np.arange(len(up)), 0.0)).astype(np.int64)


def places_of(node: Ints) -> Ints:
    """Each node's place, given the node at each place."""
    place = np.empty_like(node)
    place[node] = np.arange(len(node))
    return place


def least_by(labels: Ints, values: Floats, groups: int) -> Floats:
    """The least value with each label; infinite where there is none."""
    least = np.full(groups, np.inf)
    np.minimum.at(least, labels, values)
    return least


def by_phase(at: Ints, phase: Ints, values: np.ndarray, places: int) -> np.ndarray:
    """The sum of the values on each of the three phases of each place."""
    sums = np.zeros(3 * places, values.dtype)
    np.add.at(sums, 3 * at + phase, values)
    return sums.reshape(places, 3)


def _as_columns(values: np.ndarray) -> Floats:
    """A view of real or complex values as columns of reals, so that one kernel serves all."""
    return (values[:, None] if values.ndim == 1 else values).view(np.float64)


@lean_kernel
def _add_to_parents(up: Ints, sums: Floats) -> None:
    for place in range(len(up) - 1, -1, -1):
        if up[place] >= 0:
            for column in range(sums.shape[1]):
                sums[up[place], column] += sums[place, column]


@lean_kernel
def _add_to_children(up: Ints, sums: Floats) -> None:
    for place in range(len(up)):
        if up[place] >= 0:
            for column in range(sums.shape[1]):
                sums[place, column] += sums[up[place], column]
