"""A wiring and its electrical limits, as the search for transformers takes them."""

import numpy as np

from detailnet.core.arrays import Floats, Ints, group_rows
from detailnet.distribution.electrical.conductors import LOWEST_PU
from detailnet.distribution.electrical.transformers import installed_prices, loss_rates
from detailnet.distribution.problem import LayoutProblem
from detailnet.distribution.search.wiring import SOURCE, Wiring, adjacency
from detailnet.distribution.transformers.areas import divide
from detailnet.distribution.transformers.lv_trees import (
    Arc,
    Equipment,
    Graph,
    Pole,
    Settlement,
    Size,
)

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
    graph = _make_graph(wiring, cost, problem)
    margin = problem.margin * (SEARCH_MARGIN if search else 1.0)
    equipment = _list_equipment(problem, margin)
    rank = 2 * wiring.settlement + 1  # a settlement's starts come before its other nodes
    rank[starts] -= 1
    members, bounds = group_rows(rank, 2 * problem.settlements)
    settlements = Settlement.table(
        problem.settlements,
        room=margin * problem.lv_room(at_plant=False),
        room_alone=margin * problem.lv_room(at_plant=problem.has_plant),
        reach_m=margin * problem.search_reach_m,
        largest_kw=equipment.transformers["capacity_kw"].max(),
        mv_price_per_m=problem.catalogue.ordinary_mv_price_per_m,
        has_plant=problem.has_plant,
        peak_loss_price=problem.loss_prices.peak,
        steady_loss_price=problem.loss_prices.steady,
        first=bounds[:-1:2],
        stop=bounds[2::2],
        sources=np.diff(bounds)[::2],
        dice=problem.seed % 2**32,
    )
    trials = round(np.interp(problem.effort, (0, 1), TRIALS_PER_AREA)) if search else 0
    divide(graph, equipment, settlements, members, trials)
    return graph.poles["parent"].copy()


def _make_graph(wiring: Wiring, cost: Floats, problem: LayoutProblem) -> Graph:
    offsets, other, edge = adjacency(wiring.edges, len(wiring.xy))
    shared_kw, spread_kw2 = problem.pole_loads(wiring)
    poles = Pole.table(
        len(wiring.xy),
        x=wiring.xy[:, 0],
        y=wiring.xy[:, 1],
        shared_kw=shared_kw,
        spread_kw2=spread_kw2,
        pinned=wiring.role >= SOURCE,
        first_arc=offsets[:-1],
        stop_arc=offsets[1:],
        parent=-1,
        key=-np.inf,
    )
    arcs = Arc.table(len(other), end=other, length_m=wiring.length_m[edge], cost=cost[edge])
    return Graph(poles, arcs)


def _list_equipment(problem: LayoutProblem, margin: float) -> Equipment:
    catalogue, ladder = problem.catalogue, problem.search_ladder(margin)
    kva = np.array([one.kva for one in catalogue.transformers], dtype=float)
    # The limit on LV's drop is also the most that it can lose.
    delivered = max(1 - problem.settings.max_voltage_drop, LOWEST_PU)
    loading = problem.budget.max_loading(problem.transformer_pu)
    copper_per_kw2, iron_kw = loss_rates(kva, catalogue)
    sizes = Size.table(
        len(kva),
        capacity_kw=kva * catalogue.power_factor * delivered * loading,
        price=installed_prices(catalogue, protected=problem.is_protected),
        copper_per_kw2=copper_per_kw2,
        iron_kw=iron_kw,
    )
    extra_per_m = ladder.price_per_m - problem.terms.line_price_per_m
    return Equipment(ladder._replace(price_per_m=extra_per_m).rungs, sizes)
