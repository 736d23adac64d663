from itertools import product

import numpy as np
import pytest
from pydantic import ValidationError

from detailnet.distribution.electrical.conductors import (
    Spans,
    choose_conductors,
    coincident_kw,
    economic_rungs,
    ladder_of,
)
from detailnet.scenario.catalogue import Catalogue

CATALOGUE = Catalogue()
LADDER = ladder_of(CATALOGUE.lv_conductors, 400, 0.07, CATALOGUE)


def test_defaults_give_the_papers_prices():
    ordinary = next(one for one in CATALOGUE.lv_conductors if one.phases == 3)
    assert ordinary.price_per_m + CATALOGUE.lv_pole_price / 50 == pytest.approx(4.25)
    assert CATALOGUE.ordinary_mv_price_per_m == pytest.approx(7)
    assert {one.kva: one.price for one in CATALOGUE.transformers}[50] == 4250


def test_a_catalogue_needs_distinct_names_and_three_phase_mv():
    with pytest.raises(ValidationError, match="share the name ACSR 34/6"):
        Catalogue(lv_conductors=CATALOGUE.mv_conductors[:1])
    with pytest.raises(ValidationError, match="three-phase"):
        Catalogue(mv_conductors=[CATALOGUE.lv_conductors[0].model_copy(update={"name": "Two"})])


def test_coincidence_of_1_10_and_100_households_of_1_kw():
    count = np.array([1.0, 10, 100])
    peaks = coincident_kw(0.35 * count, 0.35**2 * count)
    assert peaks / count == pytest.approx([1, 0.5555, 0.415], abs=1e-4)


def test_a_dearer_and_weaker_conductor_is_never_offered():
    poor = CATALOGUE.lv_conductors[1].model_copy(update={"name": "Poor", "price_per_m": 5})
    ladder = ladder_of([poor, *CATALOGUE.lv_conductors], 400, 0.07, CATALOGUE)
    assert ladder.row.tolist() == list(range(1, 8))


def test_conductors_cost_within_a_few_percent_of_the_best_of_all_choices():
    rng, up = np.random.default_rng(0), np.array([-1, 0, 1, 1, 2, 3])
    paths = np.array([[1, 1, 0, 1, 0], [1, 0, 1, 0, 1]])
    every = np.array(list(product(range(len(LADDER.row)), repeat=5)))
    ratios = []
    for _ in range(30):
        length_m, (a, b, c, d, e) = rng.uniform(50, 300, 5), rng.uniform(2, 15, 5)
        flow_kw = np.array([a + b + c + d + e, b + d, c + e, d, e])
        drops = (LADDER.drop_per_kw_m[every] * length_m * flow_kw) @ paths.T
        sound = (drops.max(axis=1) <= LADDER.budget) & (LADDER.capacity_kw[every] >= flow_kw).all(1)
        prices = LADDER.price_per_m[every] @ length_m
        spans = Spans(up, np.r_[0, length_m], np.r_[0, flow_kw], np.r_[0, flow_kw])
        least = economic_rungs(spans, np.zeros(6), LADDER)
        rung = choose_conductors(spans, least, np.full(6, LADDER.budget), LADDER)[0][1:]
        chosen = (every == rung).all(axis=1)
        assert sound[chosen].all()
        ratios.append(prices[chosen][0] / prices[sound].min())
    assert np.mean(ratios) < 1.04
