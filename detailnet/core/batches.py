"""How a stage hands out work without knowing whether threads or other machines will do it."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from detailnet.core.arrays import Ints

Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]
"""Applies a picklable function to each picklable batch and returns the results in order."""


def map_serially(function: Callable[[Any], Any], batches: Sequence[Any]) -> list[Any]:
    """The `Mapper` that does the work in the calling thread."""
    return [function(batch) for batch in batches]


def split_groups(offsets: Ints, rows_per_batch: int) -> list[tuple[int, int]]:
    """Cut groups into runs ``(first, stop)`` of about `rows_per_batch` rows.

    The cuts depend on the data alone, so any number of workers gives the same result.
    """
    groups = len(offsets) - 1
    marks = np.arange(rows_per_batch, offsets[-1], rows_per_batch)
    cuts = np.unique(np.concatenate([[0], np.searchsorted(offsets, marks), [groups]]))
    return [(int(cuts[run]), int(cuts[run + 1])) for run in range(len(cuts) - 1)]
