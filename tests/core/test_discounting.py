import numpy as np
import pytest

from detailnet.core.discounting import Horizon


def test_three_years_at_ten_per_cent():
    horizon = Horizon(0.1, 3)
    assert horizon.yearly_factor == pytest.approx(1 + 1 / 1.1 + 1 / 1.21)
    # Two of twenty years are used, so 90% comes back in year 2.
    assert horizon.salvage_factor(20) == pytest.approx(0.9 / 1.21)
    assert horizon.owning_factor(20, 0.02) == pytest.approx(1 - 0.7438017 + 0.02 * 2.735537)


def test_a_later_step_pays_and_delivers_from_its_own_year():
    horizon = Horizon(0.08, 13, build_year=7)
    assert horizon.purchases_factor(30) == pytest.approx(0.583490, abs=1e-6)
    assert horizon.yearly_factor == pytest.approx(sum(1.08**-year for year in range(7, 13)))


def test_equipment_is_bought_as_often_as_its_life_requires():
    horizon = Horizon(0.1, 11)
    assert horizon.purchases_factor(4) == pytest.approx(1 + 1.1**-4 + 1.1**-8)
    assert horizon.salvage_factor(4) == pytest.approx(0.25 * 1.1**-10)


def test_a_longer_life_never_costs_more():
    costs = Horizon(0.08, 11).owning_factor(np.linspace(1, 30, 2000))
    assert (np.diff(costs) <= 1e-12).all()
