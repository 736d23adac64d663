import numpy as np
import pandas as pd

from detailnet.core.frames import looked_up


def test_unknown_and_missing_words_are_nan():
    found = looked_up(pd.Series(["mill", None, "shop", "mill"]), {"mill": 4, "pump": 5})
    np.testing.assert_array_equal(found, [4, np.nan, np.nan, 4])
