"""Counting like things into the rows of a bill."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from detailnet.core.arrays import Floats, Ints, sum_by
from detailnet.core.network import make_bill


class Items(NamedTuple):
    """Rows of a bill. A table takes a millisecond to make, so a layout makes one of all."""

    settlement: Ints
    part: np.ndarray
    item: np.ndarray
    unit: np.ndarray
    quantity: Floats
    unit_price: Floats


def bill_of(*lists: Items) -> pd.DataFrame:
    columns = map(np.concatenate, zip(*lists, strict=True))
    return make_bill(**dict(zip(Items._fields, columns, strict=True)))


def count_items(
    settlement: ArrayLike,
    item: ArrayLike,
    quantity: ArrayLike,
    names: Sequence[str],
    prices: ArrayLike,
    unit: str = "each",
    part: str = "network",
) -> Items:
    """One row for each settlement and item, which is a place in `names` and `prices`."""
    keys, row = np.unique(
        np.asarray(settlement) * len(names) + np.asarray(item), return_inverse=True
    )
    owner, kind = np.divmod(keys, len(names))
    return Items(
        owner,
        np.array([part], dtype=object).repeat(len(keys)),
        np.array(names, dtype=object)[kind],
        np.array([unit], dtype=object).repeat(len(keys)),
        sum_by(row, np.broadcast_to(quantity, len(row)), len(keys)),
        np.asarray(prices)[kind],
    )
