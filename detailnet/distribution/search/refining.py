"""Where annealing is used: on a settlement's first tree, and then on each source's area."""

from dataclasses import replace

import numpy as np

from detailnet.core.arrays import Floats, sum_by
from detailnet.core.poles import PoleKit, classify_poles
from detailnet.core.shapes import counts_met
from detailnet.distribution.problem import LayoutProblem
from detailnet.distribution.search.annealing import Schedule, anneal
from detailnet.distribution.search.lines import edge_costs
from detailnet.distribution.search.wiring import SOURCE, PoleRules, Trees, Wiring, mix, tree_of
from detailnet.scenario.pole_kits import lv_kit

MOST_SWEEPS = 1000  # random moves for each node, at full effort
SWEEPS_PER_ROUND = 250
FEWEST_SWEEPS = 20  # any fewer do not repay setting them up
ROOF_SWEEPS = (40, 1000)  # further moves for the nodes of lines over roofs, by effort
VISITS = (96, 24, 8)  # how far each round in turn looks for a better line
ROOF_VISITS = 24
MARGIN = 0.995  # of each limit, as poles may yet step aside for a roof


def anneal_lengths(wiring: Wiring, problem: LayoutProblem) -> Wiring:
    """Anneal trees without sources for length alone. Poles may end up in footprints."""
    bare = problem.ground._replace(solids=problem.ground.obstacles)
    schedule = Schedule(count_sweeps(problem), max(VISITS), problem.seed)
    return anneal(wiring, np.zeros(len(wiring.xy)), problem.terms, bare, _kit(problem), 0, schedule)


def anneal_areas(wiring: Wiring, problem: LayoutProblem) -> Wiring:
    """Anneal unstrung LV trees about their sources, keeping each if it is sound and cheaper."""
    sweeps = count_sweeps(problem)
    rounds = -(-sweeps // SWEEPS_PER_ROUND)
    schedules = [
        Schedule(sweeps // rounds, VISITS[turn % len(VISITS)], problem.seed + turn)
        for turn in range(rounds)
    ]
    if problem.settings.avoid_roofs:
        roof_sweeps = round(np.interp(problem.effort, (0, 1), ROOF_SWEEPS))
        schedules.insert(max(rounds - 1, 0), Schedule(roof_sweeps, ROOF_VISITS, problem.seed, True))
    area = tree_of(wiring.edges, len(wiring.xy))
    owner = wiring.settlement[np.unique(area, return_index=True)[1]]
    wiring = replace(wiring, settlement=area)
    prices = _terms(problem), problem.ground, _kit(problem), _roof_price(problem)
    for schedule in schedules:
        cost, extra_per_m = _price_areas(wiring, problem, len(owner))
        trial = anneal(wiring, extra_per_m, *prices, schedule)
        wiring = mix(wiring, trial, _price_areas(trial, problem, len(owner))[0] < cost)
    return replace(wiring, settlement=owner[wiring.settlement])


def count_sweeps(problem: LayoutProblem) -> int:
    """The random moves for each node; none in a large region."""
    sweeps = round(MOST_SWEEPS * problem.effort)
    return sweeps if sweeps >= FEWEST_SWEEPS else 0


def _kit(problem: LayoutProblem) -> PoleKit:
    return lv_kit(problem.catalogue, problem.terms.span_m)


def _terms(problem: LayoutProblem) -> PoleRules:
    """The rules with poles and stays priced apart."""
    kit = _kit(problem)
    return problem.terms._replace(pole_price=kit.pole_price, stay_price=kit.stay_price)


def _roof_price(problem: LayoutProblem) -> float:
    settings = problem.settings
    return settings.roof_detour_m * problem.terms.built_price_per_m if settings.avoid_roofs else 0


def _price_areas(wiring: Wiring, problem: LayoutProblem, areas: int) -> tuple[Floats, Floats]:
    """Each area's price, inf if it breaks a limit; and what thick cable adds at each node [/m]."""
    trees, terms = Trees.of(wiring, np.flatnonzero(wiring.role >= SOURCE)), _terms(problem)
    price_per_m, losses_per_m, sound = problem.price_cables(wiring, trees, MARGIN)
    extra_per_m = price_per_m - terms.line_price_per_m
    area = wiring.settlement[trees.node]
    cost = sum_by(area, (extra_per_m + losses_per_m) * trees.length_m, areas)
    line_cost = edge_costs(wiring, terms, problem.ground)
    if problem.settings.avoid_roofs:
        line_cost += _roof_price(problem) * counts_met(problem.ground.roofs.for_lv, *wiring.ends)
    cost += sum_by(wiring.settlement[wiring.edges[:, 0]], line_cost, areas)
    cost += terms.drop_price_per_m * sum_by(wiring.settlement, wiring.drop_m, areas)
    is_pole, stays = wiring.role < SOURCE, classify_poles(wiring.xy, wiring.edges, _kit(problem))[1]
    cost += terms.stay_price * sum_by(wiring.settlement[is_pole], stays[is_pole], areas)
    cost[area[: trees.roots][~sound]] = np.inf
    # A line takes the lesser of its two nodes' figures.
    extra_per_m[: trees.roots] = extra_per_m.max(initial=0)
    return cost, trees.by_node(extra_per_m.clip(min=0))
