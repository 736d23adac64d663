"""Counting like things into the rows of a bill."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from detailnet.core.arrays import sum_by
from detailnet.core.network import make_bill


def count_items(
    settlement: ArrayLike,
    item: ArrayLike,
    quantity: ArrayLike,
    names: Sequence[str],
    prices: ArrayLike,
    unit: str = "each",
) -> pd.DataFrame:
    """One row for each settlement and item, which is a place in `names` and `prices`."""
    keys, row = np.unique(
        np.asarray(settlement) * len(names) + np.asarray(item), return_inverse=True
    )
    owner, kind = np.divmod(keys, len(names))
    return make_bill(
        settlement=owner,
        item=np.array(names, dtype=object)[kind],
        unit=unit,
        quantity=sum_by(row, np.broadcast_to(quantity, len(row)), len(keys)),
        unit_price=np.asarray(prices)[kind],
    )
