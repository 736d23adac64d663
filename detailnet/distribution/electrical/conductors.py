"""Peak loads, and the cheapest conductors that carry them within a voltage limit."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from detailnet.core.arrays import Bools, Floats, Ints
from detailnet.core.jit.decorators import inlined, kernel, subroutine
from detailnet.errors import InputError, first_few
from detailnet.scenario.catalogue import Catalogue, Conductor

COINCIDENCE_FLOOR = 0.35
COINCIDENCE = 1 / COINCIDENCE_FLOOR - 1  # one customer's own peak above its share of a group's
LOWEST_PU = 0.7  # whatever the limit: much lower, and the voltage collapses
SAFETY = 0.985  # branches at their own peaks lose a little more than one load would
# One phase carries three times the current of three, and carries it out and back.
SINGLE_PHASE_CURRENT, SINGLE_PHASE_IMPEDANCE = 3.0, 6.0
THRESHOLD_STEP = 0.7  # between the rounds in which lines step up


class Ladder(NamedTuple):
    """Conductors from the cheapest up, each stronger than the one before."""

    row: Ints  # in the catalogue's list
    price_per_m: Floats
    drop_per_kw_m: Floats  # per unit, by the linear formula
    drop_per_spread_kw_m: Floats  # what is added for each kW by which a peak exceeds its shares
    loss_per_kw2_m: Floats  # kW
    capacity_kw: Floats
    step_value: Floats  # the most drop that a dearer one saves for its extra price
    budget: float  # the linear drop that keeps the true drop within the limit
    derating: float  # the share of nominal power that a current delivers at that limit

    def drops(self, rung: Ints, length_m: Floats, shared_kw: Floats, flow_kw: Floats) -> Floats:
        """The linear drop along each line. [-]"""
        spread = self.drop_per_spread_kw_m[rung] * (flow_kw - shared_kw)
        return length_m * (self.drop_per_kw_m[rung] * flow_kw + spread)


def conductor_rows(names: pd.Series, catalogue: Catalogue, level: str) -> Ints:
    """The row of each named conductor in the catalogue's list for "lv" or "mv"."""
    kinds = catalogue.lv_conductors if level == "lv" else catalogue.mv_conductors
    row = pd.Index([one.name for one in kinds], dtype=object).get_indexer(names.astype(object))
    if (row < 0).any():
        raise InputError(
            f"{level.upper()} lines use conductors that catalogue.{level}_conductors lacks: "
            f"{first_few(names[row < 0].unique())}; add them there"
        )
    return row


def balanced_equivalent(conductors: Sequence[Conductor], catalogue: Catalogue) -> Floats:
    """Rows of hot R and X [ohm/km] and ampacity [A] of three-phase lines that act alike."""
    rows = []
    for one in conductors:
        ohms, amps = (SINGLE_PHASE_IMPEDANCE, SINGLE_PHASE_CURRENT) if one.phases == 1 else (1, 1)
        resistance = catalogue.hot_ohm_per_km(one)
        rows.append((resistance * ohms, one.reactance_ohm_per_km * ohms, one.ampacity_a / amps))
    return np.array(rows)


def ladder_of(
    conductors: Sequence[Conductor], volts: float, max_drop: float, catalogue: Catalogue
) -> Ladder:
    """The conductors worth choosing from.

    The linear drop is a = P (R + X tan phi) / U^2. One load of constant power sits at the lowest
    voltage v where (v + a / v)^2 + (k a / v)^2 = 1, with k = (X - R tan phi) / (R + X tan phi);
    that a, for the worst k, is the budget. Capacities allow for the higher current at v.
    """
    resistance, reactance, amps = balanced_equivalent(conductors, catalogue).T
    factor, lowest_pu = catalogue.power_factor, max(1 - max_drop, LOWEST_PU)
    tangent = np.tan(np.arccos(factor))
    drop = (resistance + reactance * tangent) / volts**2
    skew = 1 + (((reactance - resistance * tangent) / volts**2 / drop) ** 2).max()
    budget = SAFETY * lowest_pu**2 * (np.sqrt(1 + skew * (lowest_pu**-2 - 1)) - 1) / skew
    derating = SAFETY * lowest_pu
    capacity_kw = np.sqrt(3) * volts * amps * factor * derating / 1000
    price = np.array([one.price_per_m for one in conductors], dtype=float)
    single = np.array([one.phases == 1 for one in conductors])
    if not single.all():
        capacity_kw[single] = capacity_kw[single].clip(max=catalogue.max_single_phase_kva * factor)
    cheapest, *dearer = np.lexsort((drop, price))
    rows = [cheapest]
    for row in dearer:
        last = rows[-1]
        stronger = drop[row] < drop[last] or capacity_kw[row] > capacity_kw[last]
        if stronger and single[row] <= single[last]:
            rows.append(row)
    price, drop = price[rows], drop[rows]
    saved = np.triu(drop[:, None] - drop, 1) / (price - price[:, None]).clip(min=1e-9)
    loss = resistance[rows] / (volts * factor) ** 2
    spread, step_value = np.zeros(len(rows)), saved.max(axis=1)
    columns = np.array(rows), price, drop, spread, loss, capacity_kw[rows], step_value
    return Ladder(*columns, budget, derating)


@kernel
def coincident_kw(shared_kw: Floats, spread_kw2: Floats) -> Floats:
    """The peak of groups, from the sums of their buildings' p and p^2 / customers. [kW]

    For n equal customers this is their own peaks times 0.35 + 0.65 / sqrt(n) (GISEle v02).
    """
    peaks = np.empty(len(shared_kw))
    for group in range(len(peaks)):
        spread_kw = min(np.sqrt(spread_kw2[group]), shared_kw[group])
        peaks[group] = shared_kw[group] + COINCIDENCE * spread_kw
    return peaks


class Spans(NamedTuple):
    """A forest with parents first, and the line into each place."""

    up: Ints
    length_m: Floats
    shared_kw: Floats  # the sum of the shares of a large group's peak that lie beyond it
    flow_kw: Floats  # their own peak


@kernel
def economic_rungs(spans: Spans, loss_price: Floats, ladder: Ladder) -> Ints:
    """For each line, the rung that carries its load for the least price and value of losses."""
    rung = np.empty(len(spans.up), np.int64)
    for place in range(len(rung)):
        flow_kw, least, rung[place] = spans.flow_kw[place], np.inf, len(ladder.row) - 1
        loss_value = loss_price[place] * flow_kw * spans.shared_kw[place]
        for trial in range(len(ladder.row)):
            cost = ladder.price_per_m[trial] + loss_value * ladder.loss_per_kw2_m[trial]
            if cost < least and flow_kw <= ladder.capacity_kw[trial]:
                rung[place], least = trial, cost
    return rung


@kernel
def choose_conductors(
    spans: Spans, least: Ints, room: Floats, ladder: Ladder
) -> tuple[Ints, Bools]:
    """The rung for the line into each place, and at each root whether all is sound.

    Lines start on their `least` rung. Those on a path that drops more than the `room` of a place
    on it then step up, the most drop saved for the money first.
    """
    up, flow_kw = spans.up, spans.flow_kw
    places, top = len(up), len(ladder.row) - 1
    # `excess` is the most by which the drop from a place onward exceeds the room where it ends.
    rung, excess, drop_before = least.copy(), np.zeros(places), np.zeros(places)
    threshold = np.inf
    while True:
        for place in range(places):
            excess[place] = -room[place]
        for place in range(places - 1, -1, -1):
            parent = up[place]
            if parent >= 0:
                onward = excess[place] + _drop(spans, place, ladder, rung[place])
                fits = flow_kw[place] <= ladder.capacity_kw[rung[place]]
                excess[parent] = max(excess[parent], onward if fits else np.inf)
        if threshold == 0:
            _give_back_slack(spans, least, room, ladder, drop_before, rung)
            return rung, excess <= 0
        waiting = 0.0
        for place in range(places):
            while up[place] >= 0:
                drop = _drop(spans, place, ladder, rung[place])
                drop_before[place] = drop_before[up[place]] + drop
                if rung[place] == top or drop_before[place] + excess[place] <= 0:
                    break
                # A trunk counts for more than its load: it helps every branch that it feeds.
                value = flow_kw[place] * np.sqrt(flow_kw[place]) * ladder.step_value[rung[place]]
                if value <= threshold:
                    waiting = max(waiting, value)
                    break
                rung[place] = _next_fit(ladder.capacity_kw, rung[place] + 1, flow_kw[place])
        # Thresholds come from a fixed series, so that no tree's choice depends on another's.
        steps = np.floor(np.log(waiting) / np.log(THRESHOLD_STEP)) + 1
        threshold = min(THRESHOLD_STEP**steps, THRESHOLD_STEP * threshold)


@subroutine
def _give_back_slack(
    spans: Spans, least: Ints, room: Floats, ladder: Ladder, drop_before: Floats, rung: Ints
) -> None:
    """Step lines down again from the far ends, but never below a line that they feed."""
    spare, floor = room.copy(), least.copy()
    for place in range(len(rung) - 1, -1, -1):
        parent = spans.up[place]
        if parent < 0:
            continue
        rung[place] = max(rung[place], floor[place])
        for thinner in range(floor[place], rung[place]):
            fits = ladder.capacity_kw[thinner] >= spans.flow_kw[place]
            if fits and drop_before[parent] + _drop(spans, place, ladder, thinner) <= spare[place]:
                rung[place] = thinner
                break
        spare[parent] = min(spare[parent], spare[place] - _drop(spans, place, ladder, rung[place]))
        floor[parent] = max(floor[parent], rung[place])


@inlined
def _drop(spans: Spans, place: int, ladder: Ladder, rung: int) -> float:
    flow_kw = spans.flow_kw[place]
    spread = ladder.drop_per_spread_kw_m[rung] * (flow_kw - spans.shared_kw[place])
    return float(spans.length_m[place] * (ladder.drop_per_kw_m[rung] * flow_kw + spread))


@inlined
def _next_fit(capacity_kw: Floats, rung: int, flow_kw: float) -> int:
    while rung < len(capacity_kw) - 1 and capacity_kw[rung] < flow_kw:
        rung += 1
    return rung
