from itertools import permutations

import numpy as np
import pytest

from detailnet.routing.build_order import build_order


def waiting(order, people, cost):
    """What is spent before each person is connected, summed over all."""
    return (people[order] * np.cumsum(cost[order], axis=-1)).sum(axis=-1)


def follows_parents(order, parent):
    place = np.argsort(order, axis=-1)
    return (place[..., parent] < place)[..., parent >= 0].all(axis=-1)


@pytest.mark.parametrize("seed", range(40))
def test_no_order_connects_people_sooner(seed):
    rng = np.random.default_rng(seed)
    parent = rng.integers(-1, np.arange(7))
    people, cost = rng.choice([0, 0, 1, 5, 40], 7), rng.choice([0, 1, 2, 7.5], 7)
    order, every = build_order(parent, people, cost), np.array(list(permutations(range(7))))
    assert sorted(order) == list(range(7))
    assert follows_parents(order, parent)
    least = waiting(every[follows_parents(every, parent)], people, cost).min()
    assert waiting(order, people, cost) == pytest.approx(least)


def test_a_bare_trunk_goes_first_if_the_town_beyond_it_is_worth_it():
    # A hamlet gives 2 people for 1. The trunk and the town give 30, or 18, for 10.
    parent, cost = np.array([-1, -1, 1]), np.array([1, 9, 1])
    assert build_order(parent, np.array([2, 0, 30]), cost).tolist() == [1, 2, 0]
    assert build_order(parent, np.array([2, 0, 18]), cost).tolist() == [0, 1, 2]
