import numpy as np
from numpy.testing import assert_allclose

from detailnet.methods.equipment_sizes import in_denominations, table_terms
from detailnet.scenario.infrastructure_planning import EquipmentSize


def test_denominations():
    bought = in_denominations(np.array([0, 0.1, 18.5, 19, 40]), [6, 19, 12])
    assert_allclose(bought, [0, 6, 24, 19, 44])


def test_rounding_buys_no_extra_panel():
    assert_allclose(in_denominations(np.array([0.15, 1.9]), [1.5, 0.4, 0.05]), [0.15, 1.9])


def test_terms_follow_the_two_nearest_rows():
    rows = [
        EquipmentSize(capacity=100, price=5000, life_years=20),
        EquipmentSize(capacity=10, price=1000, life_years=5),
        EquipmentSize(capacity=20, price=1800, life_years=6),
    ]
    # For 30 both nearest rows lie below it; for 60 they lie on each side.
    terms = table_terms(np.array([1.0, 15, 30, 60, 500]), rows)
    assert_allclose(terms.unit_price, [100, 95, 80, 70, 50])
    assert_allclose(terms.life_years, [5, 5.5, 7, 13, 20])
    assert_allclose(table_terms(np.array([1.0, 500]), rows[:1]).unit_price, 50)
