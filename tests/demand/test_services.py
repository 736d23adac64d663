import numpy as np
import pytest

from detailnet.demand.services import find_meters


def meters(xy, households, reach_m=40, settlement=None):
    settlement = np.zeros(len(xy), int) if settlement is None else np.array(settlement)
    return find_meters(
        np.array(xy, float), settlement, np.broadcast_to(households, len(xy)), reach_m
    )


def test_each_compound_has_one_meter_on_its_middle_hut():
    xy = [(0, 0), (8, 0), (16, 0), (45, 0), (53, 0), (61, 0)]
    assert list(meters(xy, 1 / 3)) == [1, 1, 1, 4, 4, 4]


def test_whole_households_far_huts_and_other_settlements_do_not_share():
    assert list(meters([(0, 0), (5, 0), (10, 0)], [1, 1, 0.3])) == [0, 1, 2]
    assert list(meters([(0, 0), (41, 0)], 0.5)) == [0, 1]
    assert list(meters([(0, 0), (5, 0)], 0.5, settlement=[0, 1])) == [0, 1]


@pytest.mark.parametrize("huts", [1.25, 2, 3.9])
def test_a_dense_village_has_a_service_for_each_household_within_reach(huts):
    xy = np.random.default_rng(0).uniform(0, 300, (780, 2))
    meter = meters(xy, 1 / huts)
    assert len(set(meter)) == round(780 / huts)
    assert np.hypot(*(xy - xy[meter]).T).max() <= 40
    assert (meter[meter] == meter).all()
    assert np.bincount(meter).max() < 2 * huts
