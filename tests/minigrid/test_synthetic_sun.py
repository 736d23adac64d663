import numpy as np
import pytest

from detailnet.minigrid.pv import pv_output
from detailnet.minigrid.synthetic_sun import synthetic_weather
from detailnet.readers.weather import read_weather
from detailnet.scenario.solar import SolarSettings


@pytest.mark.parametrize(("ghi", "lat"), [(900, 55), (1900, 0), (2700, -23)])
def test_the_year_sums_to_the_ghi_given_with_dark_nights(ghi, lat):
    days = synthetic_weather(ghi, lat).series["ghi"].reshape(365, 24)
    assert days.sum() == pytest.approx(ghi * 1000)
    assert not days[:, [0, 1, 22, 23]].any()
    assert days.max() < 1250


def test_dull_days_come_in_spells_that_follow_the_seed():
    years = np.concatenate([synthetic_weather(1900, 0, seed).series["ghi"] for seed in range(8)])
    days = years.reshape(-1, 24).sum(axis=1)
    assert days.min() < 0.5 * days.mean()
    assert np.corrcoef(days[1:], days[:-1])[0, 1] == pytest.approx(0.5, abs=0.07)
    assert np.array_equal(years[1], synthetic_weather(1900, 0, seed=1).series["ghi"][0])
    assert not np.array_equal(years[1], years[2])


def test_the_yield_is_close_to_that_of_real_weather_at_colombo(shared):
    (file,) = (shared / "data/solar").glob("*.epw")
    real = read_weather(file)
    made = synthetic_weather(real.ghi_kwh_m2, real.lat)
    yields = [pv_output(one, None, real.lat, SolarSettings()).sum() for one in (made, real)]
    assert yields[0] == pytest.approx(yields[1], rel=0.02)
