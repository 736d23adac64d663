import numpy as np
import pandas as pd
import pytest

from detailnet.demand.access import served_at_start
from detailnet.scenario.demand import DemandSettings

TABLE = pd.DataFrame(
    {
        "population": [400, 40, 200, 160, 200],
        "lit_population": [300, 40, 200, 0, 0],
        "night_lights": [5, 5, 5, 0, 0],
        "mv_km": [0.5, 0.5, 3, 1, 20],
    }
)


def served(table=TABLE, urban=(False,) * 5, **stated):
    return list(served_at_start(table, np.array(urban), DemandSettings(**stated))[1])


def test_lit_near_and_over_fifty_people():
    assert served() == [300, 0, 0, 0, 0]


def test_a_settlement_is_partly_served_to_meet_the_stated_rate():
    assert served(access_rate=0.15) == pytest.approx([150, 0, 0, 0, 0])


def test_a_shortfall_is_filled_outward_from_the_grid():
    assert served(access_rate=0.6) == pytest.approx([400, 0, 40, 160, 0])


def test_a_rate_that_cannot_be_reached_still_ends():
    assert served(access_rate=1) == pytest.approx([400, 0, 200, 160, 0])


def test_urban_and_rural_rates_are_met_apart():
    table = TABLE.assign(mv_km=0.5)
    rates = {"urban_access_rate": 0.5, "rural_access_rate": 0.1}
    assert served(table, [True, *[False] * 4], **rates) == pytest.approx([200, 0, 60, 0, 0])


def test_transformers_outrank_mv_lines():
    assert served(TABLE.assign(transformer_km=[9, 9, 1, 9, 9])) == [0, 0, 200, 0, 0]
