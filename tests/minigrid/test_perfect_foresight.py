"""Sizing against the linear programme that knows the whole year in advance."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.foresight import HORIZON, lowest_lcoe
from detailnet.minigrid import size_site
from detailnet.scenario.minigrid import MinigridSettings


@pytest.mark.parametrize(("diesel_price", "max_unmet"), [(0.5, 0.02), (1.2, 0.02), (1.2, 0.0)])
def test_sizing_is_never_below_the_bound_and_close_to_it(diesel_price, max_unmet):
    clock = np.arange(120) % 24
    sun = np.maximum(np.sin((clock - 5.5) * np.pi / 12), 0) * np.repeat([7, 8, 3, 6, 7], 24) / 10
    load = 3.0 + 2 * (clock > 6) + 4 * (abs(clock - 20) < 2)
    settings = MinigridSettings(max_unmet_share=max_unmet)
    found = size_site(
        np.tile(sun, 73), np.tile(load, 73), settings, HORIZON, diesel_price, tradeoffs=False
    )
    bound = lowest_lcoe(sun, load, settings, diesel_price, found.lcoe)
    assert bound <= found.lcoe <= 1.08 * bound


def test_agoro_under_the_lamwo_sun_is_within_five_percent(shared):
    watts_utc = pd.read_csv(shared / "data/solar/lamwo_solar_2019.csv")["P"].to_numpy()
    load = pd.read_csv(shared / "data/loads/agoro_fixed_loads.csv")["load"].to_numpy()
    sun, settings = np.roll(watts_utc / 1000, 3), MinigridSettings()
    found = size_site(sun, load, settings, HORIZON, 1.2, tradeoffs=False)
    bound = lowest_lcoe(sun, load, settings, 1.2, found.lcoe)
    assert bound <= found.lcoe <= 1.05 * bound
