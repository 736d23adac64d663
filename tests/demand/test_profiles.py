import numpy as np
import pytest

from detailnet.demand.profiles import class_load, class_shape, tier_shape
from detailnet.errors import InputError
from detailnet.scenario.load import LoadSettings


@pytest.mark.parametrize(("tier", "peak"), [(1, 12.58), (2, 10.22), (3, 8.87), (4, 8.58), (5, 8.4)])
def test_tiers_peak_at_seven_in_the_evening_as_in_onsset(tier, peak):
    shape = tier_shape(tier)
    assert shape.shape == (8760,)
    assert shape.sum() == pytest.approx(1)
    assert shape[:24].argmax() == 19
    assert shape[19] * 365 * 100 == pytest.approx(peak, abs=0.01)


@pytest.mark.parametrize("name", ["shop", "mill", "pump", "school", "clinic", "productive"])
def test_classes_sum_to_one_and_use_more_by_day_than_by_night(name):
    days = class_shape(name).reshape(365, 24)
    assert days.sum() == pytest.approx(1)
    assert days[:, 6:18].sum() > 0.5


def test_unknown_tier_class_and_empty_site_are_refused():
    with pytest.raises(InputError, match="1 to 5"):
        tier_shape(0)
    with pytest.raises(InputError, match="clinic"):
        class_shape("hospital")
    with pytest.raises(InputError, match=r"load\.customers"):
        class_load(LoadSettings(), 0)


def test_energy_follows_counts_and_growth():
    settings = LoadSettings(
        customers={"tier2": 100, "mill": 2, "shop": 10},
        yearly_kwh={"shop": 1000},
        growth_rate=0.1,
        growth_years=2,
        seasonal_variation=0.3,
    )
    assert class_load(settings, 1).sum() == pytest.approx((21_900 + 9_000 + 10_000) * 1.21)


def test_daily_variation_has_the_stated_spread_and_follows_the_seed():
    settings = LoadSettings(customers={"tier3": 1}, daily_variation=0.2)
    days = class_load(settings, 3).reshape(365, 24).sum(axis=1)
    assert days.std() / days.mean() == pytest.approx(0.2, abs=0.03)
    assert np.array_equal(class_load(settings, 3), class_load(settings, 3))
    assert not np.array_equal(class_load(settings, 3), class_load(settings, 4))


def test_the_season_peaks_in_its_month():
    settings = LoadSettings(
        customers={"tier3": 1}, daily_variation=0, seasonal_variation=0.25, peak_month=7
    )
    days = class_load(settings, 0).reshape(365, 24).sum(axis=1)
    assert days.argmax() == 197  # 17 July
    assert days.max() == pytest.approx(803 / 365 * 1.25, rel=1e-4)
