"""A wiring and its electrical limits, as the search for transformers takes them."""

import numpy as np

from detailnet.core.arrays import Floats, Ints, group_rows
from detailnet.distribution.electrical.conductors import LOWEST_PU
from detailnet.distribution.electrical.transformers import installed_prices, loss_rates
from detailnet.distribution.problem import LayoutProblem
from detailnet.distribution.search.wiring import SOURCE, Wiring, adjacency
from detailnet.distribution.transformers.areas import divide
from detailnet.distribution.transformers.lv_trees import Equipment, Graph

SEARCH_MARGIN = 0.985  # of each limit, as poles still move a little after the sources are chosen
TRIALS_PER_AREA = (25, 250)  # at the least effort and at the most


def choose_parents(
    wiring: Wiring,
    cost: Floats,
    problem: LayoutProblem,
    starts: Ints,
    *,
    search: bool,
) -> Ints:
    """Each node's parent in the best forest among edges of this `cost`, or -1 for a source."""
    offsets, other, edge = adjacency(wiring.edges, len(wiring.xy))
    loads, pinned = problem.pole_loads(wiring), wiring.role >= SOURCE
    graph = Graph(wiring.xy, *loads, pinned, offsets, other, wiring.length_m[edge], cost[edge])
    equipment = _equipment(problem, problem.margin * (SEARCH_MARGIN if search else 1.0))
    order, bounds = group_rows(wiring.settlement[starts], problem.settlements)
    trials = round(np.interp(problem.effort, (0, 1), TRIALS_PER_AREA)) if search else 0
    prices = problem.loss_prices
    return divide(graph, equipment, prices, starts[order], bounds, problem.seed, trials)


def _equipment(problem: LayoutProblem, margin: float) -> Equipment:
    catalogue, ladder = problem.catalogue, problem.search_ladder(margin)
    kva = np.array([one.kva for one in catalogue.transformers], dtype=float)
    # The limit on LV's drop is also the most that it can lose.
    delivered = max(1 - problem.settings.max_voltage_drop, LOWEST_PU)
    loading = problem.budget.max_loading(problem.transformer_pu)
    return Equipment(
        ladder._replace(price_per_m=ladder.price_per_m - problem.terms.line_price_per_m),
        margin * problem.lv_room(at_plant=False),
        margin * problem.lv_room(at_plant=problem.has_plant),
        margin * problem.search_reach_m,
        kva * catalogue.power_factor * delivered * loading,
        installed_prices(catalogue, protected=problem.is_protected),
        *loss_rates(kva, catalogue),
        float(catalogue.ordinary_mv_price_per_m),
        problem.has_plant,
    )
