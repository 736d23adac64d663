"""What pandas does slowly on a million rows."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from detailnet.core.arrays import Floats


def with_columns(table: pd.DataFrame, **columns: Any) -> pd.DataFrame:
    """`DataFrame.assign` of whole columns, without the copy of all the others in pandas 2."""
    return pd.DataFrame(dict(table.items()) | columns, copy=False)


def looked_up(words: pd.Series, values: Mapping[str, float]) -> Floats:
    """`Series.map` for a column of few different words. NaN where a word has no value."""
    codes, distinct = pd.factorize(words)
    return np.append([values.get(word, np.nan) for word in distinct], np.nan)[codes]
