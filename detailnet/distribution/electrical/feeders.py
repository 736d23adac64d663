"""Choosing the cables, phases and transformers of LV trees, so that all their limits hold."""

from typing import NamedTuple, TypeVar

import numpy as np

from detailnet.core.arrays import Bools, Floats, Ints, sum_by
from detailnet.distribution.electrical.budget import UNBALANCE
from detailnet.distribution.electrical.conductors import (
    Ladder,
    Spans,
    choose_conductors,
    coincident_kw,
    economic_rungs,
)
from detailnet.distribution.electrical.design_case import (
    SPARE_PU,
    DesignCase,
    Services,
    line_ohms,
    split_by_phase,
    transformer_ohms,
)
from detailnet.distribution.electrical.duty import Duty
from detailnet.distribution.electrical.fuses import fault_currents, smallest_fuse_a
from detailnet.distribution.electrical.joints import (
    CableRules,
    drop_rare_sizes,
    limit_sizes,
    spare_joints,
)
from detailnet.distribution.electrical.phases import ALL_PHASES, assign_phases
from detailnet.distribution.electrical.sums import before, beyond, by_phase, least_by
from detailnet.distribution.electrical.transformers import Banks, LossPrices, choose_transformers

MOST_ROUNDS = 16
ROUNDS_BEFORE_TIDYING = 6
OVERSHOOT = (0.8, 1.25)  # of a shortfall: what the first round asks back, and its growth each round
NEARLY_THE_LARGEST = 2.0  # times the drop on the largest cable
Table = TypeVar("Table", bound=NamedTuple)


class Feeders(NamedTuple):
    """LV trees and their buildings. Sources come first, and parents before children."""

    spans: Spans
    settlement: Ints  # these are by place
    tree: Ints  # the place of the source
    at_plant: Bools
    kept_row: Ints  # the cable that the user has chosen, or -1
    kept_kva: Floats  # the transformer, or NaN
    services: Services  # the phase only tells the large ones

    @property
    def roots(self) -> int:
        return int(np.count_nonzero(self.spans.up < 0))

    def only(self, kept: Bools) -> "Feeders":
        """The whole trees whose places are marked."""
        place = np.r_[np.cumsum(kept) - 1, -1]
        spans, services = _rows(self.spans, kept), _rows(self.services, kept[self.services.at])
        return Feeders(
            spans._replace(up=place[spans.up]),
            self.settlement[kept],
            place[self.tree[kept]],
            self.at_plant[kept],
            self.kept_row[kept],
            self.kept_kva[kept],
            services._replace(at=place[services.at]),
        )


class Sizes(NamedTuple):
    """What has been chosen for `Feeders`, and how it performs."""

    row: Ints  # by place: of the cable, in the catalogue's list
    load_a: Floats  # on the most loaded phase, at its customers' own peak
    fault_a: Floats
    source_pu: Floats  # at no load, as the design assumes it
    phase: Ints  # by building
    meter_pu: Floats
    banks: Banks  # by source; at a plant, those that would take its place on the grid


class _Demands(NamedTuple):
    """What the next round must meet, by place."""

    least: Ints  # rung
    room: Floats  # for the drop by the ladder's estimate
    least_kva: Floats


def size_feeders(feeders: Feeders, duty: Duty) -> Sizes:
    """Choose by the ladder's estimate of each drop, work out the design case, and correct.

    The second round also gives back what the estimate took too much. From then on cables and
    transformers only grow, in the settlements that still break a limit.
    """
    spans, ladder, places = feeders.spans, duty.search_ladder(1.0), len(feeders.tree)
    balanced = ladder._replace(drop_per_spread_kw_m=np.zeros(len(ladder.row)))
    least = economic_rungs(spans, duty.loss_prices.peak[feeders.settlement], ladder)
    least = drop_rare_sizes(least, spans.length_m, feeders.settlement, _cable_rules(duty))
    least = np.maximum(least, economic_rungs(spans, np.zeros(places), ladder))  # for ampacity
    least = choose_conductors(spans, least, np.full(places, ladder.budget), balanced)[0]
    room = np.where(feeders.at_plant, duty.lv_room(at_plant=True), duty.lv_room(at_plant=False))
    demands = _Demands(least, room, np.zeros(places))

    unsettled, sizes = np.ones(places, dtype=bool), None
    tried_rung, tried_kva = np.full(places, -1), np.zeros(places)
    for turn in range(MOST_ROUNDS):
        part, asked = feeders.only(unsettled), _rows(demands, unsettled)
        needed = choose_conductors(part.spans, asked.least, asked.room, ladder)[0]
        rung = _tidy(needed, part, duty, ladder)
        differs = (rung != tried_rung[unsettled]) | (asked.least_kva != tried_kva[unsettled])
        tried_rung[unsettled], tried_kva[unsettled] = rung, asked.least_kva
        changed = (sum_by(feeders.tree[unsettled], differs, places) > 0)[feeders.tree]
        if sizes is None or changed.any():  # a large settlement has many trees, and few change
            chosen = tried_rung[changed], tried_kva[changed]
            tried = _try_out(feeders.only(changed), *chosen, duty, ladder)
            sizes = _update(sizes, tried, feeders, changed) if sizes else tried
        tried = _select(sizes, feeders, unsettled)
        # Correcting the tidied cables would round them up twice, but is sure to come to an end.
        basis = needed if turn < ROUNDS_BEFORE_TIDYING else rung
        corrected, can_improve = _correct(part, basis, tried, asked, duty, ladder, turn)
        if turn == 0 and duty.settings.limits_meters:
            can_improve |= needed > asked.least
        for whole, values in zip(demands, corrected, strict=True):
            whole[unsettled] = values
        again = np.bincount(part.settlement[can_improve], minlength=duty.settlements) > 0
        if not (unsettled := again[feeders.settlement]).any():
            break
    assert sizes is not None
    return sizes


def _rows(table: Table, kept: Bools) -> Table:
    """The marked rows of a named tuple of arrays."""
    return type(table)._make(column[kept] for column in table)


def _tidy(rung: Ints, feeders: Feeders, duty: Duty, ladder: Ladder) -> Ints:
    (_, length_m, shared_kw, flow_kw), rules = feeders.spans, _cable_rules(duty)
    cost = length_m, length_m * shared_kw * flow_kw * duty.loss_prices.peak[feeders.settlement]
    rung = limit_sizes(rung, feeders.settlement, cost, ladder, rules)
    return spare_joints(rung, feeders.spans, rules)


def _cable_rules(duty: Duty) -> CableRules:
    first = int(duty.is_single_phase[duty.lv_ladder.row].sum())
    return CableRules(first, duty.settings.max_cable_sizes, duty.settings.min_cable_run_m)


def _try_out(feeders: Feeders, rung: Ints, least_kva: Floats, duty: Duty, ladder: Ladder) -> Sizes:
    """Deal the phases, choose the transformers, and solve the design case."""
    book, (up, length_m, *_), roots = duty.catalogue, feeders.spans, slice(feeders.roots)
    row = np.where(feeders.kept_row < 0, ladder.row[rung], feeders.kept_row)
    on_spur = before(up, np.where((up >= 0) & duty.is_single_phase[row], 1.0, 0.0)) > 0
    services = feeders.services
    is_large = (services.phase == ALL_PHASES) & ~on_spur[services.at]
    phase = assign_phases(up, on_spur, services.at, services.peak_kw, is_large)
    services = services._replace(phase=phase)

    banks = _choose_banks(feeders, rung, least_kva[roots], duty, ladder)
    direct = feeders.at_plant & (not duty.grid_ready)
    ohms = line_ohms(book.lv_conductors, row, length_m, book)
    ohms[roots] = transformer_ohms(np.where(direct[roots], np.inf, banks.kva), book)
    source_pu = np.where(direct, duty.budget.plant_pu, duty.transformer_pu)
    case = DesignCase.of(up, ohms, services, book)
    load_a = _phase_peaks_kw(up, services).max(axis=1) / duty.kw_per_a
    fault_a, meter_pu = fault_currents(case.loop_ohm, book), case.meter_pu(case.solve(source_pu))
    return Sizes(row, load_a, fault_a, source_pu, phase, meter_pu, banks)


def _choose_banks(
    feeders: Feeders, rung: Ints, least_kva: Floats, duty: Duty, ladder: Ladder
) -> Banks:
    (up, length_m, shared_kw, flow_kw), roots = feeders.spans, slice(feeders.roots)
    most_lost_kw = ladder.loss_per_kw2_m[rung] * length_m * (flow_kw / ladder.derating) ** 2
    kva = (flow_kw + beyond(up, most_lost_kw))[roots] / duty.catalogue.power_factor
    kva = np.maximum(kva / duty.budget.max_loading(duty.transformer_pu), least_kva)
    is_free = np.isnan(feeders.kept_kva[roots])
    kva = np.where(is_free, kva, feeders.kept_kva[roots])
    prices = LossPrices(*(one[feeders.settlement[roots]] * is_free for one in duty.loss_prices))
    load_kw2, may_bank = (flow_kw * shared_kw)[roots], feeders.at_plant[roots]
    return choose_transformers(kva, load_kw2, prices, may_bank, duty.catalogue)


def _phase_peaks_kw(up: Ints, services: Services) -> Floats:
    """The own peak of the customers on each phase of the line into each place."""
    building, phase, kw = split_by_phase(services)
    shared_kw, spread_kw2 = (
        beyond(up, by_phase(services.at[building], phase, values, len(up))).ravel()
        for values in (kw, kw**2 / services.customers[building])
    )
    return coincident_kw(shared_kw, spread_kw2).reshape(-1, 3)


def _select(sizes: Sizes, feeders: Feeders, marked: Bools) -> Sizes:
    """The sizes of the trees that are marked."""
    wired = marked[feeders.services.at]
    by_place = (
        sizes.row[marked],
        sizes.load_a[marked],
        sizes.fault_a[marked],
        sizes.source_pu[marked],
    )
    banks = _rows(sizes.banks, marked[: feeders.roots])
    return Sizes(*by_place, sizes.phase[wired], sizes.meter_pu[wired], banks)


def _update(sizes: Sizes, part: Sizes, feeders: Feeders, marked: Bools) -> Sizes:
    """Write the sizes of the trees that are marked into those of all."""
    for name in ("row", "load_a", "fault_a"):
        getattr(sizes, name)[marked] = getattr(part, name)
    for name in ("phase", "meter_pu"):
        getattr(sizes, name)[marked[feeders.services.at]] = getattr(part, name)
    for whole, values in zip(sizes.banks, part.banks, strict=True):
        whole[marked[: feeders.roots]] = values
    return sizes


def _correct(
    feeders: Feeders,
    rung: Ints,
    sizes: Sizes,
    asked: _Demands,
    duty: Duty,
    ladder: Ladder,
    turn: int,
) -> tuple[_Demands, Bools]:
    """The next round's demands, and the places where they ask for more than has been chosen."""
    (up, *lines), top = feeders.spans, len(ladder.row) - 1
    least, room, least_kva = (rung if turn else asked.least), asked.room, asked.least_kva
    can_improve = np.zeros(len(up), dtype=bool)
    if duty.is_protected:
        guarded = _rungs_for_fuses(feeders, rung, sizes, duty, ladder)
        can_improve = guarded > rung
        least = np.where(can_improve, guarded, least)
    if duty.settings.limits_meters:
        drop = before(up, ladder.drops(rung, *lines))
        least_drop = before(up, ladder.drops(np.full(len(up), top), *lines))
        spare = least_by(feeders.services.at, sizes.meter_pu, len(up))
        spare -= duty.budget.lowest_pu + 2 * SPARE_PU
        room = drop + np.where(spare < 0, OVERSHOOT[0] * OVERSHOOT[1] ** turn * spare, spare)
        is_hard = (spare < 0) & (room < NEARLY_THE_LARGEST * least_drop)
        grows = _transformers_to_grow(feeders, sizes, np.where(is_hard, -spare, 0), duty)
        least_kva = np.where(grows, np.nextafter(sizes.banks.kva, np.inf)[feeders.tree], least_kva)
        room = np.where(grows, asked.room, room)
        can_improve |= grows | ((spare < 0) & (drop > least_drop))
    return _Demands(least, room, least_kva), can_improve


def _transformers_to_grow(feeders: Feeders, sizes: Sizes, shortfall: Floats, duty: Duty) -> Bools:
    """By place, whether a larger transformer could make up what cables hardly can."""
    book, roots, kva = duty.catalogue, slice(feeders.roots), sizes.banks.kva
    worst = -least_by(feeders.tree, -shortfall, feeders.roots)
    loading = feeders.spans.flow_kw[roots] / book.power_factor / kva
    is_there = ~feeders.at_plant[roots] | duty.grid_ready
    may_grow = (kva < max(one.kva for one in book.transformers)) & np.isnan(feeders.kept_kva[roots])
    helps = (worst > 0) & (worst < UNBALANCE * loading * book.transformer_impedance_share)
    return np.asarray(is_there & may_grow & helps)[feeders.tree]


def _rungs_for_fuses(
    feeders: Feeders, rung: Ints, sizes: Sizes, duty: Duty, ladder: Ladder
) -> Ints:
    """The least rungs on which the fuse that carries each span's load also protects it."""
    book, (up, length_m, *_) = duty.catalogue, feeders.spans
    fuse_a, is_line = smallest_fuse_a(sizes.load_a, book), up >= 0
    ampacity_a = np.array([one.ampacity_a for one in book.lv_conductors])[ladder.row]
    rung = np.where(is_line & (fuse_a > ampacity_a[rung]), rung + 1, rung)
    rung = rung.clip(max=len(ladder.row) - 1)
    least_fault_a = duty.settings.min_fault_multiple * fuse_a
    if not (too_weak := is_line & (sizes.fault_a < least_fault_a)).any():
        return rung
    # The ladder serves for ohms as it does for volts, with a load of 1 on every line.
    ones, amps_times_ohm = np.ones(len(up)), fault_currents(np.ones(1), book)
    ohm_per_m = 2 * np.abs(line_ohms(book.lv_conductors, ladder.row, np.ones(1), book))
    in_ohms = ladder._replace(drop_per_kw_m=ohm_per_m, capacity_kw=np.full(len(ohm_per_m), np.inf))
    room = amps_times_ohm * (1 / least_fault_a - 1 / sizes.fault_a[feeders.tree])
    room[sum_by(feeders.tree, too_weak, len(up))[feeders.tree] == 0] = np.inf
    room[~is_line] = np.inf
    return choose_conductors(Spans(up, length_m, ones, ones), rung, room, in_ohms)[0]
