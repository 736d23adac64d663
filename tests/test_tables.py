import numpy as np
import pandas as pd

from detailnet.core.frames import looked_up, with_columns


def test_new_and_replaced_columns_leave_the_first_table_as_it_was():
    table = pd.DataFrame({"a": [1.0, 2.0], "b": [3.0, 4.0]})
    changed = with_columns(table, a=np.array([9.0, 8.0]), table=0)
    assert changed.to_dict("list") == {"a": [9, 8], "b": [3, 4], "table": [0, 0]}
    assert table.to_dict("list") == {"a": [1, 2], "b": [3, 4]}


def test_unknown_and_missing_words_are_nan():
    found = looked_up(pd.Series(["mill", None, "shop", "mill"]), {"mill": 4, "pump": 5})
    np.testing.assert_array_equal(found, [4, np.nan, np.nan, 4])
