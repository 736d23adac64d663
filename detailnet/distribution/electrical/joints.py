"""Keeping to a few sizes of three-phase cable in a settlement, and to few joints between them."""

from typing import NamedTuple

import numpy as np

from detailnet.core.arrays import Floats, Ints, sum_by
from detailnet.distribution.electrical.conductors import Ladder, Spans
from detailnet.distribution.electrical.sums import beyond, root_places


class CableRules(NamedTuple):
    """How a settlement's three-phase cables are kept few."""

    first: int  # of the three-phase rungs
    most_sizes: int  # 0 for no limit
    min_run_m: float


def drop_rare_sizes(rung: Ints, length_m: Floats, settlement: Ints, rules: CableRules) -> Ints:
    """The rungs, without the largest sizes if a settlement has less than one run of them in all."""
    sizes, settlements = int(rung.max(initial=0)) + 1, int(settlement.max(initial=-1)) + 1
    metres = sum_by(settlement * sizes + rung, length_m, settlements * sizes).reshape(-1, sizes)
    largest = np.count_nonzero(metres[:, ::-1].cumsum(axis=1) >= rules.min_run_m, axis=1) - 1
    return np.minimum(rung, largest.clip(min=rules.first)[settlement])


def limit_sizes(
    rung: Ints, settlement: Ints, cost: tuple[Floats, Floats], ladder: Ladder, rules: CableRules
) -> Ints:
    """The rungs, with each settlement's three-phase lines on its cheapest allowed set of sizes.

    Each line takes the next larger size of the set. The `cost` of a line is its metres and the
    value of its loss for each unit of the ladder's. Each size counts as one more run of itself.
    """
    sizes, settlements, first = len(ladder.row), int(settlement.max(initial=-1)) + 1, rules.first
    metres, loss_value = (
        sum_by(settlement * sizes + rung, values, settlements * sizes).reshape(-1, sizes)[:, first:]
        for values in cost
    )
    mixed = np.flatnonzero(np.count_nonzero(metres, axis=1) > 1)
    if not (len(mixed) and (rules.most_sizes or rules.min_run_m)):
        return rung
    becomes = np.tile(np.arange(sizes), (settlements, 1))
    rates = ladder.price_per_m[first:], ladder.loss_per_kw2_m[first:]
    becomes[mixed, first:] = first + _cheapest_set(metres[mixed], loss_value[mixed], *rates, rules)
    return np.asarray(becomes[settlement, rung])


def _cheapest_set(
    metres: Floats, loss_value: Floats, price: Floats, loss: Floats, rules: CableRules
) -> Ints:
    """For each row, what each size becomes: by dynamic programming over the largest so far."""
    rows, sizes = np.arange(len(metres)), np.arange(len(price))

    def merged(values: Floats) -> Floats:
        """[row, i, j]: the sum over sizes i to j."""
        upto = values.cumsum(axis=1)
        return upto[:, None, :] - (upto - values)[:, :, None]

    group = (merged(metres) + rules.min_run_m) * price + merged(loss_value) * loss
    group[:, sizes[:, None] > sizes] = np.inf
    below, starts = np.full(metres.shape, np.inf), []  # the least cost of all sizes below each
    below[:, 0] = 0
    for _ in range(min(rules.most_sizes or len(sizes), len(sizes))):
        total = below[:, :, None] + group
        starts.append(total.argmin(axis=1))
        below[:, 1:] = total.min(axis=1)[:, :-1]
    becomes = np.tile(sizes, (len(rows), 1))
    largest = np.where(metres > 0, sizes, 0).max(axis=1)
    for start in reversed(starts):
        becomes = np.where(sizes <= largest[:, None], largest[:, None], becomes)
        largest = np.where(largest < 0, -1, start[rows, largest] - 1)
    return becomes


def spare_joints(rung: Ints, spans: Spans, rules: CableRules) -> Ints:
    """The rungs, with a cable carried on where a short run of a thinner one would follow it.

    A fork has joints anyhow, so cables may change there, as they may to a single phase.
    """
    up = spans.up
    in_line = (up >= 0) & (up[up] >= 0) & (np.bincount(up + 1)[up + 1] == 1)
    while rules.min_run_m:
        within_run = np.where(rung == rung[up], up, -1)
        is_short = beyond(within_run, spans.length_m) < rules.min_run_m
        if not (starts := in_line & (rung < rung[up]) & (rung >= rules.first) & is_short).any():
            break
        rung = np.where(starts, rung[up], rung)[root_places(within_run)]
    return rung
