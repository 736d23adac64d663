import numpy as np
import pandas as pd
import pytest

from detailnet.methods.onsset.lines import Feeder, LinePrices

PRICES = LinePrices(4.25, 7.0, 53.0, 4250.0, 10_000.0, 25_000.0)


def capital(feeder, length_m, from_hv=False):
    lengths = dict.fromkeys(("length_m", "weighted_m", "charged_m"), np.atleast_1d(length_m))
    lines = pd.DataFrame(lengths).assign(from_hv=from_hv)
    return sum(item.quantity * item.unit_price for item in feeder.items(lines, {}))


@pytest.mark.parametrize(
    ("peak_kw", "km", "from_hv", "expected"),
    [
        (100, 2, False, 14_000 + 10_000),
        (900, 2, False, 3 * (14_000 + 10_000)),
        (2500, 2, False, 3 * 106_000 + 7 * 25_000),
        (100, 2, True, 14_000 + 10_000 + 25_000),
        (100, 60, True, 60 * 53_000 + 25_000 + 25_000),
    ],
)
def test_circuits_and_substations(peak_kw, km, from_hv, expected):
    feeder = Feeder(np.array([peak_kw]), np.array([True]), PRICES, 30, 0.02)
    assert capital(feeder, km * 1000.0, from_hv) == pytest.approx([expected])


def test_a_budget_is_the_longest_line_that_the_capital_buys():
    rng = np.random.default_rng(0)
    feeder = Feeder(rng.uniform(1, 4000, 300), rng.random(300) < 0.5, PRICES, 30, 0.02)
    spare = rng.uniform(4e5, 9e6, 300)
    for budget_m, from_hv in zip(feeder.budgets_m(spare), (False, True), strict=True):
        assert (capital(feeder, budget_m, from_hv) <= spare + 1e-3).all()
        assert (capital(feeder, budget_m + 1, from_hv) > spare).all()
