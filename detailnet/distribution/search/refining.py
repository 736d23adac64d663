"""Where annealing is used: on a settlement's first tree, and then on each source's area."""

from dataclasses import replace

import numpy as np

from detailnet.core.arrays import Floats, sum_by
from detailnet.distribution.problem import LayoutProblem
from detailnet.distribution.search.annealing import anneal
from detailnet.distribution.search.lines import edge_costs
from detailnet.distribution.search.wiring import SOURCE, Trees, Wiring, mix, tree_of

MOST_SWEEPS = 1000  # random moves for each node, at full effort
SWEEPS_PER_ROUND = 250
FEWEST_SWEEPS = 20  # any fewer do not repay setting them up
VISITS = (96, 24, 8)  # how far each round in turn looks for a better line
MARGIN = 0.995  # of each limit, as poles may yet step aside for a roof


def anneal_lengths(wiring: Wiring, problem: LayoutProblem) -> Wiring:
    """Anneal trees without sources for length alone. Poles may end up in footprints."""
    bare = problem.ground._replace(solids=problem.ground.obstacles)
    search = count_sweeps(problem), max(VISITS), problem.seed
    return anneal(wiring, np.zeros(len(wiring.xy)), problem.terms, bare, *search)


def anneal_areas(wiring: Wiring, problem: LayoutProblem) -> Wiring:
    """Anneal unstrung LV trees about their sources, keeping each if it is sound and cheaper."""
    area = tree_of(wiring.edges, len(wiring.xy))
    owner = wiring.settlement[np.unique(area, return_index=True)[1]]
    wiring = replace(wiring, settlement=area)
    sweeps = count_sweeps(problem)
    rounds = -(-sweeps // SWEEPS_PER_ROUND)
    for turn in range(rounds):
        cost, extra_per_m = _priced(wiring, problem, len(owner))
        search = sweeps // rounds, VISITS[turn % len(VISITS)], problem.seed + turn
        trial = anneal(wiring, extra_per_m, problem.terms, problem.ground, *search)
        wiring = mix(wiring, trial, _priced(trial, problem, len(owner))[0] < cost)
    return replace(wiring, settlement=owner[wiring.settlement])


def count_sweeps(problem: LayoutProblem) -> int:
    """The random moves for each node; none in a large region."""
    sweeps = round(MOST_SWEEPS * problem.effort)
    return sweeps if sweeps >= FEWEST_SWEEPS else 0


def _priced(wiring: Wiring, problem: LayoutProblem, areas: int) -> tuple[Floats, Floats]:
    """Each area's price, inf if it breaks a limit; and what thick cable adds at each node [/m]."""
    trees, terms = Trees.of(wiring, np.flatnonzero(wiring.role >= SOURCE)), problem.terms
    price_per_m, losses_per_m, sound = problem.price_cables(wiring, trees, MARGIN)
    extra_per_m = price_per_m - terms.line_price_per_m
    area = wiring.settlement[trees.node]
    cost = sum_by(area, (extra_per_m + losses_per_m) * trees.length_m, areas)
    cost += sum_by(
        wiring.settlement[wiring.edges[:, 0]], edge_costs(wiring, terms, problem.ground), areas
    )
    cost += terms.drop_price_per_m * sum_by(wiring.settlement, wiring.drop_m, areas)
    cost[area[: trees.roots][~sound]] = np.inf
    extra_per_m[: trees.roots] = np.inf  # a line takes the lesser of its two nodes' figures
    return cost, trees.by_node(extra_per_m.clip(0, price_per_m.max(initial=0)))
