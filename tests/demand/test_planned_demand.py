"""Demand as a run works it out from files."""

import numpy as np
import pandas as pd
import pytest

from detailnet import run
from detailnet.demand.metered import metered_kwh
from detailnet.errors import InputError
from detailnet.planning.prepare.case import prepare
from detailnet.planning.prepare.demand import building_loads
from detailnet.planning.runtime.stage_runner import StageRunner
from detailnet.planning.runtime.workers import Workers

STEADY = {"population_growth": 0}
CLASSES = [None] * 10 + ["household"] * 5 + ["shop", "shop", "clinic"]
# 10 customers of unknown class, 5 households, 2 shops and a clinic.
METERED_KWH = 10 * (0.723 * 53 + 0.277 * 237) + 5 * 53 + 2 * 195 + 4000


def prepared(land, **sections):
    return prepare(land.scenario(plan={"detail": "light"}, **sections), StageRunner(Workers()))


def of_table(land, columns, **demand):
    count = len(columns["population"])
    towns = land.points("towns", [(5000 * n, 0) for n in range(count)], **columns)
    return prepared(land, inputs={"settlements": towns}, demand=demand)


def of_village(land, classes=CLASSES, **demand):
    homes = land.points("homes", land.village(0, 0, len(classes)), customer_class=classes)
    return prepared(land, inputs={"buildings": homes}, demand=STEADY | demand)


def test_metered_use_has_businesses_among_the_buildings_of_unknown_class_only(land):
    case = of_village(land, tier="metered")
    (row,) = case.demand.table.itertuples()
    assert (row.connections, row.businesses) == pytest.approx((18, 2.77))
    assert row.demand_kwh == row.metered_kwh == pytest.approx(METERED_KWH)
    loads = building_loads(case.settlements, case.demand)
    assert list(loads["demand_kwh"][[0, 10, 15, 17]]) == pytest.approx([103.968, 53, 195, 4000])
    np.testing.assert_allclose(loads["metered_kwh"], loads["demand_kwh"])


def test_a_factor_scales_every_use_but_the_metered_one(land):
    case = of_village(land, tier="metered", use_factor=2)
    loads = building_loads(case.settlements, case.demand)
    np.testing.assert_allclose(loads["demand_kwh"], 2 * loads["metered_kwh"])
    assert loads["metered_kwh"].sum() == pytest.approx(METERED_KWH)


def test_metered_use_goes_on_through_the_night(land):
    (shape,) = of_village(land, [None] * 5, tier="metered").demand.shapes
    assert shape[:4].mean() / shape.mean() == pytest.approx(1, abs=0.02)
    assert shape[:24].argmax() == 20


def test_a_plan_at_a_tier_also_knows_its_metered_use(land):
    table = of_village(land, tier=3).demand.table
    assert table["demand_kwh"][0] == pytest.approx(15 * 803 + 2 * 600 + 4000)
    assert metered_kwh(table)[0] == pytest.approx(METERED_KWH)
    assert metered_kwh(pd.DataFrame({"connections": [100]}))[0] == pytest.approx(10_396.8)


def test_a_stated_use_holds_for_all_unless_businesses_are_stated_too(land):
    def kwh(**demand):
        case = of_village(land, [None] * 10, tier="metered", household_kwh=100, **demand)
        return case.demand.table["demand_kwh"][0]

    assert kwh() == pytest.approx(1000)
    assert kwh(business_share=0.1, business_kwh=500) == pytest.approx(900 + 500)


def test_a_settlement_without_a_stated_area_has_its_polygons(land):
    square = np.array([(0, 0), (1000, 0), (1000, 1000), (0, 1000)])
    rings = square, square + 5000
    towns = land.shapes("towns", "Polygon", *rings, population=[300, 300], area_km2=[None, 0.4])
    case = prepared(land, inputs={"settlements": towns})
    assert list(case.demand.table["area_km2"]) == pytest.approx([1, 0.4], rel=1e-3)
    assert not [warning for warning in case.log.warnings if "area" in warning]


def test_counted_households_grow_with_their_people(land):
    case = of_table(land, {"population": [1000], "households": [200]}, household_size=4)
    assert case.demand.table["households"][0] == pytest.approx(200 * 1.035**10)
    assert case.demand.table["demand_kwh"][0] == pytest.approx(200 * 1.035**10 * 803)


def test_the_tier_of_an_old_result_gives_way_to_the_setting(land):
    case = of_table(land, {"population": [520], "Tier": 1, "FinalElecCode2030": 3}, tier=4)
    assert list(case.demand.table["tier"]) == [4]
    assert any("demand.tier = 4 wins" in warning for warning in case.log.warnings)


def test_small_villages_may_have_a_tier_of_their_own(land):
    case = of_table(land, {"population": [500, 540]}, tier=3, small_rural_tier=1)
    assert list(case.demand.table["tier"]) == [1, 3]


def test_other_sectors_may_be_a_settlements_and_are_not_taken_for_a_persons(land):
    columns = {"population": [6000, 2000], "HealthDemand": [4000, 0]}
    with pytest.raises(InputError, match=r"4,000 kWh a person.*demand\.productive_per"):
        of_table(land, columns)
    case = of_table(land, columns, productive_per="settlement")
    assert list(case.demand.table["productive_kwh"]) == [4000, 0]
    case = of_table(land, columns | {"HealthDemand": [2, 0]}, productive_per="settlement")
    assert any('productive_per = "person"' in warning for warning in case.log.warnings)


@pytest.mark.parametrize(
    ("columns", "demand", "words"),
    [
        ({"area_km2": 20_000}, {}, "0.05 people per km2"),
        ({"demand_kwh": 150}, {}, "MWh"),
        ({"households": 2000}, {}, "0.5 people a household"),
        ({}, {"projected_population": 10_000}, "25.9 % of growth a year"),
    ],
)
def test_an_unusual_derived_figure_draws_a_warning(land, columns, demand, words):
    case = of_table(land, {"population": [1000], "area_km2": 0.3, **columns}, **demand)
    assert any(words in warning for warning in case.log.warnings)


@pytest.mark.parametrize(
    ("columns", "demand", "words"),
    [
        ({"area_km2": 0.0001}, {}, "people per km2"),
        ({"demand_kwh": 2e8}, {}, "not Wh"),
        ({}, {"projected_population": 14e6}, "growth"),
    ],
)
def test_an_impossible_derived_figure_is_refused(land, columns, demand, words):
    with pytest.raises(InputError, match=words):
        of_table(land, {"population": [1000], "area_km2": 0.3, **columns}, **demand)


@pytest.mark.parametrize(("background", "is_told"), [(0.2, True), (0, False)])
def test_the_background_glow_of_night_lights_is_not_power(land, background, is_told):
    light = np.full((40, 40), float(background))
    light[19:21, 21] = 4
    towns = land.points("towns", [(1500, 500), (-1500, 500)], population=500, area_km2=0.1)
    inputs = {
        "settlements": towns,
        "grid": land.shapes("grid", "LineString", [(0, -3000), (0, 3000)]),
        "night_lights": land.raster("lights", light),
    }
    plan = run(land.scenario(inputs=inputs), workers=1)
    assert list(plan.settlements["electrified_at_start"]) == [True, False]
    assert any("average_masked" in warning for warning in plan.summary["warnings"]) == is_told
