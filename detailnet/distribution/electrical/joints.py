"""Keeping to a few sizes of three-phase cable in a settlement, and to few joints between them."""

import numpy as np

from detailnet.core.arrays import Floats, Ints, sum_by
from detailnet.distribution.electrical.conductors import Ladder, Spans
from detailnet.distribution.electrical.sums import beyond, root_places


def limit_sizes(
    rung: Ints, settlement: Ints, cost: tuple[Floats, Floats], ladder: Ladder, first: int, most: int
) -> Ints:
    """The rungs, with at most `most` of those from `first` up in any settlement.

    Each line takes the next larger of the sizes that stay, which are the cheapest such set. The
    `cost` of a line is its metres and the value of its loss for each unit of the ladder's.
    """
    sizes, settlements = len(ladder.row), int(settlement.max(initial=-1)) + 1
    metres, loss_value = (
        sum_by(settlement * sizes + rung, values, settlements * sizes).reshape(-1, sizes)[:, first:]
        for values in cost
    )
    crowded = np.flatnonzero(np.count_nonzero(metres, axis=1) > most)
    if not (most and len(crowded)):
        return rung
    becomes = np.tile(np.arange(sizes), (settlements, 1))
    rates = ladder.price_per_m[first:], ladder.loss_per_kw2_m[first:]
    becomes[crowded, first:] = first + _cheapest_set(
        metres[crowded], loss_value[crowded], *rates, most
    )
    return np.asarray(becomes[settlement, rung])


def _cheapest_set(
    metres: Floats, loss_value: Floats, price: Floats, loss: Floats, most: int
) -> Ints:
    """For each row, what each size becomes: by dynamic programming over the largest so far."""
    rows, sizes = np.arange(len(metres)), np.arange(len(price))

    def merged(values: Floats) -> Floats:
        """[row, i, j]: the sum over sizes i to j."""
        upto = values.cumsum(axis=1)
        return upto[:, None, :] - (upto - values)[:, :, None]

    group = merged(metres) * price + merged(loss_value) * loss
    group[:, sizes[:, None] > sizes] = np.inf
    below, starts = np.full(metres.shape, np.inf), []  # the least cost of all sizes below each
    below[:, 0] = 0
    for _ in range(most):
        total = below[:, :, None] + group
        starts.append(total.argmin(axis=1))
        below[:, 1:] = total.min(axis=1)[:, :-1]
    becomes = np.tile(sizes, (len(rows), 1))
    largest = np.where(metres > 0, sizes, 0).max(axis=1)
    for start in reversed(starts):
        becomes = np.where(sizes <= largest[:, None], largest[:, None], becomes)
        largest = np.where(largest < 0, -1, start[rows, largest] - 1)
    return becomes


def spare_joints(rung: Ints, spans: Spans, first: int, min_run_m: float) -> Ints:
    """The rungs, with a cable carried on where a short run of a rung from `first` would follow it.

    A fork has joints anyhow, so cables may change there.
    """
    up = spans.up
    in_line = (up >= 0) & (up[up] >= 0) & (np.bincount(up + 1)[up + 1] == 1)
    while min_run_m:
        within_run = np.where(rung == rung[up], up, -1)
        is_short = beyond(within_run, spans.length_m) < min_run_m
        if not (starts := in_line & (rung < rung[up]) & (rung >= first) & is_short).any():
            break
        rung = np.where(starts, rung[up], rung)[root_places(within_run)]
    return rung
