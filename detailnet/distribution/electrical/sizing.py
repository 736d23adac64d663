"""Sizing and solving the LV and MV of a finished wiring."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from detailnet.core.arrays import Bools, Floats, Ints, sum_by
from detailnet.core.kdtree import distances
from detailnet.distribution.batching import least_in_group
from detailnet.distribution.electrical.budget import rebase_mv
from detailnet.distribution.electrical.conductors import (
    SAFETY,
    Spans,
    balanced_equivalent,
    choose_conductors,
    coincident_kw,
    economic_rungs,
)
from detailnet.distribution.electrical.design_case import Services, needed_source_pu
from detailnet.distribution.electrical.duty import Duty
from detailnet.distribution.electrical.feeders import Feeders, Sizes, size_feeders
from detailnet.distribution.electrical.fuses import FuseLimits, place_fuses
from detailnet.distribution.electrical.load_flow import Circuit, Flow, solve
from detailnet.distribution.electrical.phases import ALL_PHASES
from detailnet.distribution.electrical.services import size_services
from detailnet.distribution.electrical.sums import beyond, least_by, places_of, root_places
from detailnet.distribution.electrical.transformers import (
    Banks,
    choose_transformers,
    full_load_drop,
)
from detailnet.distribution.search.wiring import FIXED, SOURCE, Trees, Wiring
from detailnet.distribution.transformers.areas import FEW_SOURCES
from detailnet.scenario.catalogue import Catalogue, Conductor


class Kept(NamedTuple):
    """What the user has chosen for one level of a wiring."""

    conductor: Ints  # by edge: its row in the catalogue's list, or -1
    kva: Floats  # by node, or NaN

    @classmethod
    def nothing(cls, wiring: Wiring) -> "Kept":
        return cls(np.full(len(wiring.edges), -1), np.full(len(wiring.xy), np.nan))

    def by_place(self, wiring: Wiring, trees: Trees) -> Ints:
        """The conductor of the line into each place."""
        row, place = np.full(len(trees.up), -1), places_of(trees.node)
        row[place[wiring.edges].max(axis=1)] = self.conductor
        return row


class Level(NamedTuple):
    """LV or MV, sized and solved as a balanced network."""

    wiring: Wiring
    trees: Trees
    conductor: Ints  # by line: the row in the catalogue's list
    load_kw: Floats  # by node; at a root, all that it sends out
    flow: Flow
    mean_loss_kw: Floats  # by line: its peak loss, scaled to the peak of a large group

    @property
    def length_m(self) -> Floats:
        return self.trees.length_m[self.trees.roots :]

    @property
    def settlement(self) -> Ints:
        """Of each line."""
        return self.wiring.settlement[self.trees.node[self.trees.roots :]]


class LowVoltage(NamedTuple):
    """Sources are in the order of the wiring's nodes, and buildings are those with a pole."""

    level: Level
    feeders: Feeders
    sizes: Sizes
    fuse_a: Floats  # by line
    drop_cables: Floats  # by building
    needed_pu: Floats  # by source: the least voltage at no load that keeps its meters in the limit


class MediumVoltage(NamedTuple):
    level: Level
    step_ups: Banks  # by settlement; of use only for a plant that feeds MV
    available_pu: Floats  # by source: its voltage at no load, on the highest taps


def choose_plants(lv: Wiring, mv: Wiring, duty: Duty) -> Ints:
    """Which source is each settlement's plant: the fixed, the most loaded or the most central one.

    The most central is the one from which the most loaded branch of MV carries least.
    """
    sources = np.flatnonzero(lv.role >= SOURCE)
    owner, load_kw = lv.settlement[sources], np.zeros(len(mv.xy))
    load_kw[: len(sources)] = duty.spans(lv, Trees.of(lv, sources)).flow_kw[: len(sources)]
    trees = Trees.of(mv, np.unique(owner, return_index=True)[1])
    flow_kw, lines = trees.beyond(load_kw), slice(trees.roots, None)
    branch_kw = flow_kw[root_places(trees.up)] - flow_kw
    np.maximum.at(branch_kw, trees.up[lines], flow_kw[lines])
    is_small = np.bincount(owner)[owner] <= FEW_SOURCES
    rank = np.where(is_small, -load_kw[: len(owner)], trees.by_node(branch_kw)[: len(owner)])
    return least_in_group(np.where(lv.role[sources] == FIXED, -np.inf, rank), owner)


def size_lv(wiring: Wiring, is_plant: Bools, duty: Duty, kept: Kept) -> LowVoltage:
    """Size LV, and solve it with every line at the coincident peak of the customers beyond it.

    Those peaks do not add up along a feeder, so a node's load is what its own line carries less
    what its onward lines carry. It is negative where branches meet and their peaks part.
    """
    # Phases follow the order of the branches, which must not hang on the way each line is drawn.
    wiring = replace(wiring, edges=np.sort(wiring.edges, axis=1))
    catalogue, trees = duty.catalogue, Trees.of(wiring, np.flatnonzero(wiring.role >= SOURCE))
    spans, tree, lines = duty.spans(wiring, trees), root_places(trees.up), slice(trees.roots, None)
    services, drop_cables = _services(wiring, trees, duty)
    chosen = kept.by_place(wiring, trees), kept.kva[trees.node]
    feeders = Feeders(spans, wiring.settlement[trees.node], tree, is_plant[tree], *chosen, services)
    sizes = size_feeders(feeders, duty)

    onward_kw = sum_by(trees.up[lines], spans.flow_kw[lines], len(tree))
    load_kw = trees.by_node((spans.flow_kw - onward_kw).round(9))
    kinds, volts = catalogue.lv_conductors, catalogue.lv_volts
    level = _solve_level(wiring, trees, sizes.row[lines], load_kw, kinds, volts, catalogue)
    level.load_kw[trees.node[: trees.roots]] += onward_kw[: trees.roots]
    mean_loss_kw = level.flow.loss_kw * spans.shared_kw[lines] / spans.flow_kw[lines].clip(1e-12)

    fuse_a = np.full(len(tree), np.nan)
    if duty.is_protected:
        wires, ampacity_a = np.array([(one.phases, one.ampacity_a) for one in kinds], float).T
        limits = FuseLimits(sizes.load_a, sizes.fault_a, ampacity_a[sizes.row])
        fuse_a = place_fuses(trees.up, wires[sizes.row], limits, duty.settings, catalogue)
    lowest_pu, source_pu = duty.budget.lowest_pu, sizes.source_pu[: trees.roots]
    worst_pu = np.minimum(least_by(tree[services.at], sizes.meter_pu, trees.roots), source_pu)
    needed_pu = needed_source_pu(source_pu, worst_pu, lowest_pu)
    level = level._replace(mean_loss_kw=mean_loss_kw)
    return LowVoltage(level, feeders, sizes, fuse_a[lines], drop_cables, needed_pu)


def _services(wiring: Wiring, trees: Trees, duty: Duty) -> tuple[Services, Floats]:
    """The buildings that have a pole, and the cables side by side in each one's drop."""
    wired, place = wiring.pole_of >= 0, places_of(trees.node)
    pole = wiring.pole_of[wired]
    peak_kw, customers = duty.loads.peak_kw[wired], duty.loads.customers[wired]
    drop_m = distances(wiring.homes[wired], wiring.xy[pole])
    drops = size_services(coincident_kw(peak_kw, peak_kw**2 / customers), drop_m, duty)
    phase = np.where(drops.is_large, ALL_PHASES, 0)
    return Services(place[pole], phase, peak_kw, customers, drops.ohm), drops.cables


def size_mv(wiring: Wiring, lv: LowVoltage, roots: Ints, duty: Duty, kept: Kept) -> MediumVoltage:
    """Size and solve MV from the roots. Its first nodes are the sources of `lv`.

    A line of a grid layout is sized for the larger of the loads on its two sides, as the grid
    may arrive on either.
    """
    trees, catalogue, sources = Trees.of(wiring, roots), duty.catalogue, len(lv.needed_pu)
    load_kw = np.zeros(len(wiring.xy))
    load_kw[:sources] = lv.level.load_kw[lv.level.trees.node[:sources]]
    if duty.has_plant:
        load_kw[roots] = 0
    total_kw, owner = sum_by(wiring.settlement, load_kw, duty.settlements), wiring.settlement
    flow_kw, ladder, lines = trees.beyond(load_kw), duty.mv_ladder, slice(trees.roots, None)
    room, loss_price = np.full(len(flow_kw), np.inf), duty.loss_prices.peak[owner[trees.node]]
    if duty.has_plant:
        room = _room_behind_plants(lv.needed_pu, len(wiring.xy), duty)[trees.node]
    else:
        flow_kw, loss_price = (
            np.maximum(flow_kw, total_kw[owner[trees.node]] - flow_kw),
            0 * loss_price,
        )
    spans = Spans(trees.up, trees.length_m, flow_kw, flow_kw)
    rung = choose_conductors(spans, economic_rungs(spans, loss_price, ladder), room, ladder)[0]
    row = kept.by_place(wiring, trees)
    row = np.where(row < 0, ladder.row[rung], row)[lines]
    kinds, volts = catalogue.mv_conductors, 1000 * catalogue.mv_kv
    level = _solve_level(wiring, trees, row, load_kw, kinds, volts, catalogue)

    sent_kw = sum_by(owner, level.load_kw, duty.settlements)
    step_ups = _choose_step_ups(sent_kw, duty)
    if not duty.has_plant:
        amps = flow_kw[lines] / (np.sqrt(3) * catalogue.mv_kv * catalogue.power_factor)
        loading = amps / np.array([one.ampacity_a for one in kinds])[row]
        level = level._replace(flow=level.flow._replace(loading=loading))
        return MediumVoltage(level, step_ups, np.full(sources, duty.transformer_pu))
    budget, loading = duty.budget, sent_kw / catalogue.power_factor / step_ups.kva
    start_pu = budget.plant_pu - loading * full_load_drop(step_ups.kva, catalogue)
    mv_pu = rebase_mv(level.flow.voltage_pu[:sources], start_pu[owner[:sources]])
    available_pu = mv_pu * (1 + budget.most_boost(budget.plant_pu))
    available_pu[roots] = budget.plant_pu
    return MediumVoltage(level, step_ups, available_pu)


def _room_behind_plants(needed_pu: Floats, nodes: int, duty: Duty) -> Floats:
    """The linear drop that MV may have at each node: by its own limit, and for the meters' sake."""
    budget, room = duty.budget, np.full(nodes, duty.mv_ladder.budget)
    if duty.settings.limits_meters:
        least_pu = np.minimum(needed_pu, duty.transformer_pu) / (
            1 + budget.most_boost(budget.plant_pu)
        )
        for_meters = SAFETY * (budget.stepped_up_pu - least_pu) * least_pu
        room[: len(needed_pu)] = np.minimum(room[: len(needed_pu)], for_meters)
    return room


def _choose_step_ups(sent_kw: Floats, duty: Duty) -> Banks:
    kva = sent_kw / duty.catalogue.power_factor / duty.budget.max_step_up_loading
    may_bank = np.ones(len(kva), dtype=bool)
    return choose_transformers(kva, sent_kw**2, duty.loss_prices, may_bank, duty.catalogue)


def _solve_level(
    wiring: Wiring,
    trees: Trees,
    conductor: Ints,
    load_kw: Floats,
    kinds: Sequence[Conductor],
    volts: float,
    catalogue: Catalogue,
) -> Level:
    roots, length_m = trees.node[: trees.roots], trees.length_m[trees.roots :]
    impedances = balanced_equivalent(kinds, catalogue)[conductor]
    flow = solve(
        Circuit(volts, catalogue.power_factor, load_kw, roots, trees.edges, length_m, impedances)
    )
    sent_kw = load_kw.copy()
    sent_kw[roots] += beyond(trees.up, np.r_[np.zeros(trees.roots), flow.loss_kw])[: trees.roots]
    return Level(wiring, trees, conductor, sent_kw, flow, flow.loss_kw)
