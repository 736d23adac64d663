"""A wiring and its electrical limits, as the search for transformers takes them."""

import numpy as np

from detailnet.core.arrays import Floats, Ints, group_rows
from detailnet.distribution.electrical.conductors import LOWEST_PU
from detailnet.distribution.problem import LayoutProblem
from detailnet.distribution.search.wiring import SOURCE, Wiring, adjacency
from detailnet.distribution.transformers.areas import divide
from detailnet.distribution.transformers.lv_trees import Graph, Rules

SEARCH_MARGIN = 0.985  # of each limit, as poles still move a little after the sources are chosen
TRIALS_PER_AREA = (25, 250)  # at the least effort and at the most


def choose_parents(
    wiring: Wiring,
    cost: Floats,
    problem: LayoutProblem,
    starts: Ints,
    has_plant: bool,
    *,
    search: bool,
) -> Ints:
    """Each node's parent in the best forest among edges of this `cost`, or -1 for a source."""
    catalogue, terms, length_m = problem.catalogue, problem.terms, wiring.length_m
    offsets, other, edge = adjacency(wiring.edges, len(wiring.xy))
    loads, pinned = problem.pole_loads(wiring), wiring.role >= SOURCE
    graph = Graph(wiring.xy, *loads, pinned, offsets, other, length_m[edge], cost[edge])

    ladder = problem.lv_ladder.within(SEARCH_MARGIN if search else 1.0)
    kva, price = np.array([(one.kva, one.price) for one in catalogue.transformers], float).T.copy()
    rules = Rules(
        ladder._replace(price_per_m=ladder.price_per_m - terms.line_price_per_m),  # beyond `cost`
        kva * catalogue.power_factor * max(1 - problem.max_lv_drop, LOWEST_PU),
        price,
        float(catalogue.ordinary_mv_price_per_m),
        has_plant,
    )
    order, bounds = group_rows(wiring.settlement[starts], problem.settlements)
    trials = search * round(np.interp(problem.effort, (0, 1), TRIALS_PER_AREA))
    return divide(graph, rules, starts[order], bounds, problem.seed, trials)
