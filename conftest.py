"""What the examples in docstrings may take for granted."""

import pandas as pd
import pytest


@pytest.fixture(autouse=True)
def _examples(request):
    """An empty working folder, and `three_towns`: a scenario as the example of `run` makes one."""
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))
        towns = {"lon": [32.3, 32.6, 32.9], "lat": [2.8, 2.9, 2.7], "population": [4000, 900, 60]}
        scenario = {"inputs": {"settlements": pd.DataFrame(towns), "ghi": 2000}}
        request.getfixturevalue("doctest_namespace")["three_towns"] = scenario
