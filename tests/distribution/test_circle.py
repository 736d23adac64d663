import numpy as np
import pytest

from detailnet.distribution.circle import circle_network
from detailnet.scenario.distribution import DistributionSettings


def network(connections, area_km2, peak_kw):
    figures = (np.array([value], dtype=float) for value in (connections, area_km2, peak_kw))
    return [float(each[0]) for each in circle_network(*figures, DistributionSettings())]


def test_a_village_has_lv_alone():
    # A radius of 200 m: 2 x 200 x 10 m to the homes, and 2/3 x 200 m to the transformer.
    assert network(100, np.pi * 0.04, 10) == pytest.approx([1, 4000 + 133.333, 0])


def test_a_town_joins_its_transformers_by_mv():
    # A radius of 1 km; 400 kW needs 8.9 transformers, the customers 3 and the area 4.
    assert network(900, np.pi, 400) == pytest.approx([9, 60_000, 6000])


def test_each_limit_can_set_the_transformers():
    assert [network(*case)[0] for case in ((601, 0.1, 1), (5, 2, 1), (0, 2, 0))] == [3, 3, 0]
