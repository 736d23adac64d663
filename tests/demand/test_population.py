import numpy as np
import pytest

from detailnet.demand.population import classify_urban, yearly_growth
from detailnet.scenario.demand import DemandSettings

PEOPLE = np.array([60_000, 30_000, 6000, 4000.0])


def test_urban_needs_both_size_and_density():
    assert list(classify_urban(PEOPLE, np.array([10, 1, 1, 1.0]), None)) == [1, 0, 0, 0]
    assert not classify_urban(PEOPLE, np.array([50, 1, 1, 1.0]), None).any()


@pytest.mark.parametrize(("stated", "urban"), [(0.9, 2), (0.96, 3), (0.7, 1), (0.1, 0), (1, 4)])
def test_calibration_ends_on_the_nearest_share_even_where_none_is_within_tolerance(stated, urban):
    assert classify_urban(PEOPLE, np.ones(4), stated).sum() == urban


def test_growth_meets_the_projected_total_and_urban_share():
    urban = np.array([True, False, False, False])
    settings = DemandSettings(projected_population=200_000, projected_urban_share=0.75)
    grown = PEOPLE * (1 + yearly_growth(PEOPLE, urban, settings, 12)) ** 12
    assert grown == pytest.approx([150_000, 37_500, 7500, 5000])
