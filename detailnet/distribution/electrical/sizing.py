"""Sizing and solving the LV and MV of a finished wiring."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from detailnet.core.arrays import Bools, Floats, Ints, sum_by
from detailnet.core.kdtree import distances
from detailnet.distribution.batching import centres, least_in_group
from detailnet.distribution.electrical.conductors import (
    balanced_equivalent,
    choose_conductors,
    coincident_kw,
)
from detailnet.distribution.electrical.load_flow import Circuit, Flow, solve
from detailnet.distribution.problem import LayoutProblem
from detailnet.distribution.search.wiring import FIXED, SOURCE, Trees, Wiring, sum_beyond
from detailnet.distribution.transformers.areas import FEW_SOURCES
from detailnet.scenario.catalogue import Catalogue, Conductor


class Level(NamedTuple):
    """LV or MV, sized and solved."""

    wiring: Wiring
    edges: Ints
    length_m: Floats
    conductor: Ints  # the row in the catalogue's list
    load_kw: Floats  # by node; at a root, all that it sends out
    flow: Flow
    mean_loss_kw: Floats  # by line: its peak loss, scaled to the peak of a large group


def sized_lv(wiring: Wiring, problem: LayoutProblem) -> Level:
    """Size and solve LV with every line at the coincident peak of the customers beyond it.

    Those peaks do not add up along a feeder, so a node's load is what its own line carries less
    what its onward lines carry. It is negative where branches meet and their peaks part.
    """
    trees = Trees.of(wiring, np.flatnonzero(wiring.role >= SOURCE))
    shared_kw, spread_kw2 = (trees.beyond(sums) for sums in problem.pole_loads(wiring))
    flow_kw, lines = coincident_kw(shared_kw, spread_kw2), slice(trees.roots, None)
    ladder, catalogue = problem.lv_ladder, problem.catalogue
    conductor = ladder.row[choose_conductors(trees.up, trees.length_m, flow_kw, ladder)[0][lines]]
    onward_kw = sum_by(trees.up[lines], flow_kw[lines], len(flow_kw))
    load_kw = trees.by_node((flow_kw - onward_kw).round(9))
    kinds = catalogue.lv_conductors
    level = _solved(wiring, trees, conductor, load_kw, kinds, catalogue.lv_volts, catalogue)
    level.load_kw[trees.node[: trees.roots]] += onward_kw[: trees.roots]
    return level._replace(mean_loss_kw=level.flow.loss_kw * shared_kw[lines] / flow_kw[lines])


def plant_sites(lv: Level, settlements: int) -> Ints:
    """Which source is each settlement's plant: the surveyed, most loaded or most central one."""
    sources = np.flatnonzero(lv.wiring.role >= SOURCE)
    xy, owner = lv.wiring.xy[sources], lv.wiring.settlement[sources]
    gap_m = distances(xy, centres(xy, owner, settlements, lv.load_kw[sources] + 1e-9)[owner])
    rank = np.where(np.bincount(owner)[owner] <= FEW_SOURCES, -lv.load_kw[sources], gap_m)
    return least_in_group(np.where(lv.wiring.role[sources] == FIXED, -np.inf, rank), owner)


def sized_mv(
    wiring: Wiring, source_kw: Floats, roots: Ints, problem: LayoutProblem, has_plant: bool
) -> Level:
    """Size and solve MV from the roots, given what each source draws.

    A line of a grid layout is sized for the larger of the loads on its two sides, as the grid
    may arrive on either.
    """
    trees, load_kw = Trees.of(wiring, roots), np.zeros(len(wiring.xy))
    load_kw[: len(source_kw)] = source_kw
    ladder, catalogue = problem.mv_ladder, problem.catalogue
    if has_plant:
        load_kw[roots] = 0
        flow_kw = trees.beyond(load_kw)
    else:
        total_kw = sum_by(wiring.settlement, load_kw, problem.settlements)[wiring.settlement]
        flow_kw = np.maximum(trees.beyond(load_kw), total_kw[trees.node] - trees.beyond(load_kw))
        ladder = ladder._replace(budget=np.inf)
    rung = choose_conductors(trees.up, trees.length_m, flow_kw, ladder)[0][trees.roots :]
    kinds, volts = catalogue.mv_conductors, 1000 * catalogue.mv_kv
    level = _solved(wiring, trees, ladder.row[rung], load_kw, kinds, volts, catalogue)
    if has_plant:
        return level
    amps = flow_kw[trees.roots :] / (np.sqrt(3) * catalogue.mv_kv * catalogue.power_factor)
    loading = amps / np.array([one.ampacity_a for one in kinds])[level.conductor]
    return level._replace(flow=level.flow._replace(loading=loading))


def _solved(
    wiring: Wiring,
    trees: Trees,
    conductor: Ints,
    load_kw: Floats,
    kinds: Sequence[Conductor],
    volts: float,
    catalogue: Catalogue,
) -> Level:
    roots, edges, length_m = trees.node[: trees.roots], trees.edges, trees.length_m[trees.roots :]
    impedances = balanced_equivalent(kinds, catalogue)[conductor]
    flow = solve(
        Circuit(volts, catalogue.power_factor, load_kw, roots, edges, length_m, impedances)
    )
    sent_kw = load_kw.copy()
    losses_kw = sum_beyond(trees.up, np.r_[np.zeros(trees.roots), flow.loss_kw])
    sent_kw[roots] += losses_kw[: trees.roots]
    return Level(wiring, edges, length_m, conductor, sent_kw, flow, flow.loss_kw)


def cheapest_transformers(
    kva: Floats, may_bank: Bools, catalogue: Catalogue
) -> tuple[Ints, Floats]:
    """The catalogue row and number of units for each load; the largest size where none will do.

    Only those marked in `may_bank` get more than one unit.
    """
    size, price = np.array([(one.kva, one.price) for one in catalogue.transformers]).T
    units = np.ceil(kva[:, None] / size).clip(min=1)
    fits = (units == 1) | (may_bank & (kva > size.max()))[:, None]
    row = np.where(fits, units * price, np.inf).argmin(axis=1)
    row[~fits.any(axis=1)] = size.argmax()
    return row, np.where(may_bank, units[np.arange(len(kva)), row], 1)
