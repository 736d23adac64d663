"""LV fuses that carry each span's load, and blow on a fault at its far end."""

from typing import NamedTuple

import numpy as np

from detailnet.core.arrays import Floats, Ints
from detailnet.core.jit.decorators import inlined, lean_kernel
from detailnet.distribution.electrical.bills import Items, count_items
from detailnet.scenario.catalogue import Catalogue
from detailnet.scenario.distribution import DistributionSettings

FAULT_VOLTAGE_SHARE = 0.95  # of nominal, behind a fault
UNGRADED = 100.0  # a fuse too like the one before it counts as so many more
GRADING_SLACK = 0.97  # the standard series rounds its steps: 63 and 100 A count as 1.6 apart


class FuseLimits(NamedTuple):
    """What the fuse of each span must keep to. [A]"""

    load_a: Floats
    fault_a: Floats  # from phase to neutral, at its far end
    ampacity_a: Floats


def ratings_of(catalogue: Catalogue) -> Floats:
    """The fuses to choose from, smallest first. [A]"""
    return np.unique(np.array(catalogue.fuse_ratings_a, dtype=float))


def smallest_fuse_a(load_a: Floats, catalogue: Catalogue) -> Floats:
    """The rating that carries each load; the largest where none does."""
    ratings = ratings_of(catalogue)
    return ratings[np.searchsorted(ratings, load_a).clip(max=len(ratings) - 1)]


def fault_currents(loop_ohm: Floats, catalogue: Catalogue) -> Floats:
    """The current into a fault from phase to neutral. [A]"""
    return FAULT_VOLTAGE_SHARE * catalogue.lv_volts / np.sqrt(3) / loop_ohm.clip(min=1e-9)


def place_fuses(
    up: Ints, wires: Floats, limits: FuseLimits, settings: DistributionSettings, book: Catalogue
) -> Floats:
    """The rating of the fuse at the start of the line into each place, or NaN. [A]

    Every feeder has one at its head. These are the fewest, each counted by its `wires`, with which
    all spans keep their limits; of equally few, the smallest. A span that no fuse can protect gets
    the one that carries its load.
    """
    ratings = ratings_of(book)
    low = np.searchsorted(ratings, smallest_fuse_a(limits.load_a, book))
    most_a = np.minimum(limits.fault_a / settings.min_fault_multiple, limits.ampacity_a)
    high = np.maximum(np.searchsorted(ratings, most_a, side="right") - 1, low)
    graded = np.searchsorted(ratings, ratings / (GRADING_SLACK * settings.fuse_grading), "right")
    choice = _Choice(low, high, wires, graded - 1, np.zeros((len(up), len(ratings))))
    rating = np.full(len(up), -1)
    _choose_ratings(up, choice, rating)
    return np.where((up >= 0) & (rating != rating[up]), ratings[rating], np.nan)


def bill_fuses(settlement: Ints, fuse_a: Floats, wires: Ints, book: Catalogue) -> Items:
    """A fuse for each of the `wires` of each line that has a rating."""
    ratings, fused = ratings_of(book), ~np.isnan(fuse_a)
    items = [f"LV fuse {rating:g} A" for rating in ratings], np.full(len(ratings), book.fuse_price)
    rating = np.searchsorted(ratings, fuse_a[fused])
    return count_items(settlement[fused], rating, wires[fused], *items)


class _Choice(NamedTuple):
    """Ratings are places in their list."""

    low: Ints  # the range that suits each span
    high: Ints
    wires: Floats
    graded: Ints  # for each rating, the largest that may follow it
    onward: Floats  # the fewest fuses beyond each place, under each rating


@lean_kernel
def _choose_ratings(up: Ints, choice: _Choice, rating: Ints) -> None:
    """Set the rating that guards each span, by dynamic programming from the far ends."""
    for place in range(len(up) - 1, -1, -1):
        parent = up[place]
        if parent >= 0 and up[parent] >= 0:
            for above in range(choice.low[parent], choice.high[parent] + 1):
                choice.onward[parent, above] += _best_under(choice, place, above)[1]
    for place in range(len(up)):
        if up[place] >= 0:
            rating[place] = _best_under(choice, place, rating[up[place]])[0]


@inlined
def _best_under(choice: _Choice, place: int, above: int) -> tuple[int, float]:
    """A span's best rating under the one before it (-1 if none), and the fuses from there on."""
    best, fewest = above, np.inf
    for rating in range(choice.low[place], choice.high[place] + 1):
        count = choice.onward[place, rating]
        if rating != above:
            count += choice.wires[place]
            if above >= 0 and rating > choice.graded[above]:
                count += UNGRADED
        if count < fewest:
            best, fewest = rating, count
    return best, fewest
