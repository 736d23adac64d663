"""Peak loads, and the cheapest conductors that carry them within a voltage limit."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from detailnet.core.arrays import Bools, Floats, Ints
from detailnet.core.jit.decorators import inlined, kernel, subroutine
from detailnet.scenario.catalogue import Catalogue, Conductor

COINCIDENCE_FLOOR = 0.35
LOWEST_PU = 0.7  # whatever the limit: much lower, and the voltage collapses
SAFETY = 0.985  # branches at their own peaks lose a little more than one load would
# One phase carries three times the current of three, and carries it out and back.
SINGLE_PHASE_CURRENT, SINGLE_PHASE_IMPEDANCE = 3.0, 6.0


class Ladder(NamedTuple):
    """Conductors from the cheapest up, each stronger than the one before."""

    row: Ints  # in the catalogue's list
    price_per_m: Floats
    drop_per_kw_m: Floats  # per unit, by the linear formula
    capacity_kw: Floats
    step_value: Floats  # the most drop that a dearer one saves for its extra price
    budget: float  # the linear drop that keeps the true drop within the limit

    def within(self, share: float) -> "Ladder":
        """With only this share of the voltage budget and of each capacity to be used."""
        return self._replace(budget=self.budget * share, capacity_kw=self.capacity_kw * share)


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
    capacity_kw = SAFETY * np.sqrt(3) * volts * amps * factor * lowest_pu / 1000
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
    return Ladder(np.array(rows), price, drop, capacity_kw[rows], saved.max(axis=1), budget)


@kernel
def coincident_kw(shared_kw: Floats, spread_kw2: Floats) -> Floats:
    """The peak of groups, from the sums of their buildings' p and p^2 / customers. [kW]

    For n equal customers this is their own peaks times 0.35 + 0.65 / sqrt(n) (GISEle v02).
    """
    peaks, excess = np.empty(len(shared_kw)), 1 / COINCIDENCE_FLOOR - 1
    for group in range(len(peaks)):
        peaks[group] = shared_kw[group] + excess * min(np.sqrt(spread_kw2[group]), shared_kw[group])
    return peaks


@kernel
def choose_conductors(
    up: Ints, length_m: Floats, flow_kw: Floats, ladder: Ladder
) -> tuple[Ints, Bools]:
    """The rung for the line into each node of a forest, and at each root whether all is sound.

    Lines start on the cheapest rung that carries their load. Those on a path that drops too much
    then step up, the most drop saved for the money first.
    """
    nodes, top = len(up), len(ladder.row) - 1
    rung, beyond, before = np.zeros(nodes, np.int64), np.zeros(nodes), np.zeros(nodes)
    moment, urgency = np.zeros(nodes), np.zeros(nodes)
    for node in range(nodes):
        if up[node] >= 0:
            # A trunk counts for more than its load: it helps every branch that it feeds.
            moment[node], urgency[node] = (
                flow_kw[node] * length_m[node],
                flow_kw[node] * np.sqrt(flow_kw[node]),
            )
            rung[node] = _next_fit(ladder.capacity_kw, rung[node], flow_kw[node])
    threshold = np.inf
    while True:
        beyond.fill(0.0)
        for node in range(nodes - 1, -1, -1):
            if up[node] >= 0:
                drop = beyond[node] + moment[node] * ladder.drop_per_kw_m[rung[node]]
                fits = flow_kw[node] <= ladder.capacity_kw[rung[node]]
                beyond[up[node]] = max(beyond[up[node]], drop if fits else np.inf)
        if threshold == 0:
            _give_back_slack(up, moment, flow_kw, ladder, before, rung)
            return rung, beyond <= ladder.budget
        waiting = 0.0
        for node in range(nodes):
            while up[node] >= 0:
                before[node] = before[up[node]] + moment[node] * ladder.drop_per_kw_m[rung[node]]
                if rung[node] == top or before[node] + beyond[node] <= ladder.budget:
                    break
                value = urgency[node] * ladder.step_value[rung[node]]
                if value <= threshold:
                    waiting = max(waiting, value)
                    break
                rung[node] = _next_fit(ladder.capacity_kw, rung[node] + 1, flow_kw[node])
        threshold = 0.7 * waiting


@subroutine
def _give_back_slack(
    up: Ints, moment: Floats, flow_kw: Floats, ladder: Ladder, before: Floats, rung: Ints
) -> None:
    """Step lines down again from the far ends, where later steps up have left room."""
    beyond, floor = np.zeros(len(up)), np.zeros(len(up), np.int64)
    for node in range(len(up) - 1, -1, -1):
        parent = up[node]
        if parent < 0:
            continue
        room = ladder.budget - before[parent] - beyond[node]
        for thinner in range(floor[node], rung[node]):
            fits = ladder.capacity_kw[thinner] >= flow_kw[node]
            if fits and moment[node] * ladder.drop_per_kw_m[thinner] <= room:
                rung[node] = thinner
                break
        drop = beyond[node] + moment[node] * ladder.drop_per_kw_m[rung[node]]
        beyond[parent], floor[parent] = max(beyond[parent], drop), max(floor[parent], rung[node])


@inlined
def _next_fit(capacity_kw: Floats, rung: int, flow_kw: float) -> int:
    while rung < len(capacity_kw) - 1 and capacity_kw[rung] < flow_kw:
        rung += 1
    return rung
