import numpy as np
import pandas as pd
import pytest


def _buildings(xy, settlement=0, peak_kw=0.275, customers=1.0):
    x, y = np.reshape(xy, (-1, 2)).astype(float).T
    loads = {"peak_kw": peak_kw, "customers": customers, "loss_factor": 0.6}
    return pd.DataFrame({"x": x, "y": y, "settlement": settlement, **loads})


@pytest.fixture(scope="session")
def buildings_at():
    return _buildings


@pytest.fixture(scope="session")
def district():
    """A town, two villages, a hamlet and two lone houses, as compounds of three, shuffled."""
    rng = np.random.default_rng(4)
    places = []
    for number, (count, spread_m) in enumerate([(900, 800), (150, 160), (60, 40), (9, 60)]):
        compounds = np.repeat(rng.normal(0, spread_m, (count // 3, 2)), 3, axis=0)
        xy = compounds + rng.normal(0, 10, (count, 2)) + [9000 * number, 0]
        places.append(_buildings(xy, number, customers=1.41))
    places.append(_buildings([(0, 9000), (5000, 9000)], [4, 5]))
    table = pd.concat(places).sample(frac=1, random_state=0).reset_index(drop=True)
    return table.assign(x=table.x + 500_000, y=table.y + 9_000_000)
