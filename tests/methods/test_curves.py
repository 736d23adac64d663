import numpy as np
import pytest
from numpy.testing import assert_allclose

from detailnet.methods.network_planner.curves import fitted_curve

HOUSEHOLD = ((500, 1), (1000, 1.56), (5000, 6.16), (10_000, 11.5))


def test_the_logistic_misses_its_own_points_and_has_a_straight_tail():
    values = fitted_curve(HOUSEHOLD, "ZeroLogisticLinear", np.array([0, 1000, 5000, 1e4, 15_000]))
    assert_allclose(values, [0, 1.080, 7.299, 11.5, 16.84], atol=5e-4)


def test_without_the_tail_it_levels_off():
    assert fitted_curve(HOUSEHOLD, "ZeroLogistic", np.array([1e8])) == pytest.approx(11.51)


def test_the_least_squares_line():
    points = ((300, 2), (100, 1), (200, 3))  # slope 1/200 through (200, 2)
    assert_allclose(fitted_curve(points, "ZeroLinear", np.array([0.0, 400])), [0, 3])


@pytest.mark.parametrize("kind", ["ZeroLogisticLinear", "ZeroLogistic", "ZeroLinear"])
def test_one_point_is_a_constant(kind):
    assert_allclose(fitted_curve(((500, 2),), kind, np.array([1, 500, 1e6])), 2)


def test_two_points_make_a_step_that_is_level_beyond():
    values = fitted_curve(((1000, 1), (2000, 3)), "ZeroLogisticLinear", np.array([1500.0, 9000]))
    assert_allclose(values, [2, 3])
