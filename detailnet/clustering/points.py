"""What the clustering functions share: checked coordinates and numbered groups."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from detailnet.core.arrays import Floats, Ints
from detailnet.errors import InputError, first_few


def checked_points(x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
    """Return coordinates as fresh float arrays, refusing any that a kernel could not index."""
    x, y = np.array(x, dtype=float), np.array(y, dtype=float)
    if x.ndim != 1 or x.shape != y.shape:
        raise InputError(f"x and y must be flat and equally long, not {x.shape} and {y.shape}")
    if len(bad := np.flatnonzero(~(np.isfinite(x) & np.isfinite(y)))):
        raise InputError(f"points {first_few(bad)} have no finite coordinates; leave them out")
    return x, y


def checked_labels(labels: ArrayLike, points: int) -> Ints:
    """Return one label per point, refusing any that do not run from 0 without gaps."""
    labels = np.asarray(labels, dtype=np.int64)
    if labels.shape != (points,) or (labels < 0).any() or not np.bincount(labels).all():
        raise InputError(
            "labels must give each point's settlement, numbered from 0 without gaps, "
            "as label_settlements does"
        )
    return labels


def number_groups(keys: Ints) -> Ints:
    """Number distinct keys from 0, in the order of their first rows."""
    return pd.factorize(keys)[0].astype(np.int64)
