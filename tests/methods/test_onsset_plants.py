import numpy as np
import pandas as pd
import pytest

from detailnet.core.variables import Variables
from detailnet.methods.onsset.plants import Conditions
from detailnet.methods.onsset.plants.hydro import within_site_capacity
from detailnet.methods.onsset.plants.wind import wind_capacity_factor
from detailnet.methods.onsset.terrain import terrain_penalty
from detailnet.scenario.costs import Costs


def test_wind_equals_onssets_published_factor():
    assert wind_capacity_factor(np.array([5.08063, 0])) == pytest.approx([0.0818198, 0], abs=1e-7)


def test_diesel_pays_for_the_truck_both_ways():
    # 3 hours each way at 14 l an hour, for a load of 300 l
    variables = Variables(pd.DataFrame({"travel_hours": [3, np.nan]}))
    price = Costs().standalone_diesel.delivered_price_per_l(Conditions(variables, 2000, 1.2, 1))
    assert price == pytest.approx([1.2 * 1.28, 1.2])


def test_terrain_penalty():
    row = {"road_km": 12, "substation_km": 78, "elevation_m": 314, "slope_deg": 1}
    table = pd.DataFrame([row | {"land_cover_modis": 16}, {"slope_deg": 45}, {}])
    # Classes 3, 1, 5, 5 and 5 weigh 3.9.
    assert terrain_penalty(table) == pytest.approx([1.107635, 1, 1])


def test_a_hydro_site_goes_to_the_best_claims_that_fit():
    allowed = within_site_capacity(
        site=np.array([0, 0, 0, 0, 1]),
        site_kw=np.array([100, 100, 100, 100, 50]),
        needed_kw=np.array([60, 150, 30, 40, 50]),
        wanted=np.ones(5, dtype=bool),
        rank=np.array([2, 0, 1, 3, 9]),
    )
    assert list(allowed) == [True, False, True, False, True]
