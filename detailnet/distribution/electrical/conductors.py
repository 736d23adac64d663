"""Peak loads, and the cheapest conductors that carry them within a voltage limit."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from detailnet.core.arrays import Bools, Floats, Ints
from detailnet.core.records import Table
from detailnet.distribution.electrical.rungs import Rung, SizedLine, choose_each, fit_all
from detailnet.errors import InputError, first_few
from detailnet.scenario.catalogue import Catalogue, Conductor

COINCIDENCE_FLOOR = 0.35
COINCIDENCE = 1 / COINCIDENCE_FLOOR - 1  # one customer's own peak above its share of a group's
LOWEST_PU = 0.7  # whatever the limit: much lower, and the voltage collapses
SAFETY = 0.985  # branches at their own peaks lose a little more than one load would
# One phase carries three times the current of three, and carries it out and back.
SINGLE_PHASE_CURRENT, SINGLE_PHASE_IMPEDANCE = 3.0, 6.0


class Ladder(NamedTuple):
    """Conductors from the cheapest up, each stronger than the one before."""

    row: Ints  # in the catalogue's list
    price_per_m: Floats
    drop_per_kw_m: Floats  # per unit, by the linear formula
    drop_per_spread_kw_m: Floats  # what is added for each kW by which a peak exceeds its shares
    loss_per_kw2_m: Floats  # kW
    capacity_kw: Floats
    step_value: Floats  # the most drop that a dearer one saves for its extra share of the top price
    budget: float  # the linear drop that keeps the true drop within the limit
    derating: float  # the share of nominal power that a current delivers at that limit

    def drops(self, rung: Ints, length_m: Floats, shared_kw: Floats, flow_kw: Floats) -> Floats:
        """The linear drop along each line. [-]"""
        spread = self.drop_per_spread_kw_m[rung] * (flow_kw - shared_kw)
        return length_m * (self.drop_per_kw_m[rung] * flow_kw + spread)

    @property
    def rungs(self) -> Table[Rung]:
        """As kernels read them."""
        columns = {name: getattr(self, name) for name in Rung.__annotations__}
        return Rung.table(len(self.row), **columns)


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
    share = price / (price[-1] or 1)  # so that no currency moves a step across a threshold
    saved = np.triu(drop[:, None] - drop, 1) / (share - share[:, None]).clip(min=1e-9)
    loss = resistance[rows] / (volts * factor) ** 2
    spread, step_value = np.zeros(len(rows)), saved.max(axis=1)
    columns = np.array(rows), price, drop, spread, loss, capacity_kw[rows], step_value
    return Ladder(*columns, budget, derating)


def coincident_kw(shared_kw: Floats, spread_kw2: Floats) -> Floats:
    """The peak of groups, from the sums of their buildings' p and p^2 / customers. [kW]

    For n equal customers this is their own peaks times 0.35 + 0.65 / sqrt(n) (GISEle v02).
    """
    return shared_kw + COINCIDENCE * np.minimum(np.sqrt(spread_kw2), shared_kw)


class Spans(NamedTuple):
    """A forest with parents first, and the line into each place."""

    up: Ints
    length_m: Floats
    shared_kw: Floats  # the sum of the shares of a large group's peak that lie beyond it
    flow_kw: Floats  # their own peak


def economic_rungs(spans: Spans, loss_price: Floats, ladder: Ladder) -> Ints:
    """For each line, the rung that carries its load for the least price and value of losses."""
    rung, loss_value = np.empty(len(spans.up), np.int64), loss_price * spans.flow_kw
    choose_each(ladder.rungs, spans.flow_kw, loss_value * spans.shared_kw, rung)
    return rung


def choose_conductors(
    spans: Spans, least: Ints, room: Floats, ladder: Ladder
) -> tuple[Ints, Bools]:
    """The rung for the line into each place, and at each root whether all is sound.

    Lines start on their `least` rung. Those on a path that drops more than the `room` of a place
    on it then step up, the most drop saved for the money first.
    """
    lines = SizedLine.table(len(least), **spans._asdict(), least=least, rung=least, room=room)
    fit_all(lines, ladder.rungs, np.empty(len(least), np.int64))
    return lines["rung"].copy(), lines["excess"] <= 0
