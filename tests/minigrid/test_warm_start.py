import numpy as np
import pytest

from detailnet.core.discounting import Horizon
from detailnet.minigrid.dispatch import BATTERY, DIESEL, PV
from detailnet.minigrid.objective import objective_of
from detailnet.minigrid.swarm import Problem, first_box, search
from detailnet.minigrid.warm_start import follow_limit
from detailnet.scenario.minigrid import MinigridSettings

SETTINGS, DEAR, CHEAP = MinigridSettings(), 3.0, 0.7


def problem_of(sun, shape):
    objective = objective_of(SETTINGS, Horizon(0.08, 11), "time-of-day")
    return Problem(objective, sun[None], (shape * 8760).astype(np.float32))


def searched(problem, price):
    box = first_box(float(problem.suns.sum()), float(problem.load.max()), SETTINGS)
    return search(problem, price, box, 96, 0.0003, np.random.default_rng(0))


@pytest.mark.parametrize("site", range(4))
@pytest.mark.parametrize(("pv", "battery"), [(1.1, 0.94), (0.9, 1.05)])
def test_it_finds_what_a_large_swarm_finds(suns, shapes, site, pv, battery):
    problem = problem_of(suns[site], shapes[site % 2])
    best = searched(problem, DEAR)
    assert best.design[DIESEL] == 0
    like = best.design.copy()
    like[[PV, BATTERY]] *= pv, battery
    assert follow_limit(problem, DEAR, like, True).lcoe == pytest.approx(best.lcoe, rel=0.0015)


def test_it_leaves_a_site_where_a_generator_pays_to_the_swarm(suns, shapes):
    problem = problem_of(suns[0], shapes[0])
    without = searched(problem, DEAR)
    assert searched(problem, CHEAP).lcoe < 0.99 * without.lcoe
    assert follow_limit(problem, CHEAP, without.design, True).lcoe == np.inf
    barred = follow_limit(problem, CHEAP, without.design, False)
    assert barred.lcoe == pytest.approx(without.lcoe, rel=0.0015)


@pytest.mark.parametrize("battery", [0.7, 1.5])
def test_it_leaves_an_optimum_beyond_its_batteries_to_the_swarm(suns, shapes, battery):
    problem = problem_of(suns[0], shapes[0])
    like = searched(problem, DEAR).design
    like[BATTERY] *= battery
    assert follow_limit(problem, DEAR, like, True).lcoe == np.inf
