"""A case in two forms: its settlements, and the groups in which their buildings are planned."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from detailnet.clustering.points import number_groups
from detailnet.core.arrays import Bools, Floats, Ints, sum_by
from detailnet.core.batches import Mapper
from detailnet.planning.prepare.case import Case
from detailnet.planning.solve.joining.regrouping import with_groups


@dataclass(frozen=True)
class Forms:
    """The `case` has the `given` case's settlements, then the groups that are no one settlement.

    Its buildings are the given ones, then a copy for each group that they are in. Rows and
    buildings are only ever added, so that what was worked out for them stays valid.

    Attributes
    ----------
    loads
        Of the given case's buildings.
    building
        For each building of `case`, its row in the given case.
    source
        For each row of `case`, the settlement whose sun and prices it has.
    row
        For each given building, the row of `case` in which it is planned.
    """

    given: Case
    loads: pd.DataFrame
    case: Case
    building: Ints
    source: Ints
    row: Ints

    @classmethod
    def apart(cls, case: Case, loads: pd.DataFrame) -> "Forms":
        """Each settlement by itself."""
        home = case.settlements.buildings["settlement"].to_numpy()
        return cls(case, loads, case, np.arange(len(home)), np.arange(len(case.demand.table)), home)

    @property
    def settlement(self) -> Ints:
        """Of each given building."""
        return np.asarray(self.given.settlements.buildings["settlement"])

    @property
    def home(self) -> Ints:
        """The row of each building of `case`."""
        return np.asarray(self.case.settlements.buildings["settlement"])

    @property
    def is_group(self) -> Bools:
        return np.arange(len(self.source)) >= len(self.given.demand.table)

    @cached_property
    def active(self) -> Bools:
        """The rows in the plan. A settlement without buildings is in no group."""
        count = len(self.source)
        return (np.bincount(self.row, minlength=count) > 0) | (
            np.bincount(self.home, minlength=count) == 0
        )

    @cached_property
    def copy(self) -> Ints:
        """For each given building, the building of `case` that stands for it in the plan."""
        planned = np.flatnonzero(self.active[self.home])
        copy = np.empty(len(self.row), dtype=np.int64)
        copy[self.building[planned]] = planned
        return copy

    @cached_property
    def is_divided(self) -> Bools:
        """By row, the settlements whose buildings are planned in several."""
        some_row = np.zeros(len(self.source), dtype=np.int64)
        some_row[self.settlement] = self.row
        is_elsewhere = self.row != some_row[self.settlement]
        return np.bincount(self.settlement, is_elsewhere, len(some_row)) > 0

    @cached_property
    def family(self) -> Ints:
        """One label for the rows that have buildings in common, directly or not."""
        count = len(self.source)
        links = coo_array((np.ones(len(self.row)), (self.settlement, self.row)), (count, count))
        return np.asarray(connected_components(links, directed=False)[1])

    def regrouped(self, group: Ints, map_batches: Mapper) -> "Forms":
        """Plan each `group` of the given buildings as one, in a new row unless it has one."""
        group = number_groups(group)
        row = np.full(len(group), -1)
        for known in (self.row, self.settlement):
            row = np.where(_are_same_set(group, known), known, row)
        if not len(new := np.flatnonzero(row < 0)):
            return replace(self, row=row)
        count, number = len(self.source), np.unique(group[new], return_inverse=True)[1]
        row[new] = count + number
        case, building, source = with_groups(
            self.case, self.loads, np.arange(count), new, number, map_batches
        )
        return Forms(
            self.given, self.loads, case, self.building[building], self.source[source], row
        )

    def dissolved(self, families: Bools) -> "Forms":
        """Plan the marked families as their settlements."""
        is_apart = families[self.family[self.row]]
        return replace(self, row=np.where(is_apart, self.settlement, self.row))


def split_off(before: Ints, after: Ints, amounts: Floats) -> Floats:
    """For each set of buildings `before`, the sum of their amounts outside its largest piece."""
    piece = number_groups(before * (after.max(initial=0) + 1) + after)
    whole = sum_by(before, amounts, 0)
    largest = np.zeros(len(whole))
    np.maximum.at(largest, before, sum_by(piece, amounts, 0)[piece])
    return whole - largest


def _are_same_set(first: Ints, second: Ints) -> Bools:
    """For each building, whether the two labellings give it the same companions."""
    both = number_groups(first * (second.max(initial=0) + 1) + second)
    shared = np.bincount(both)[both]
    return np.asarray(
        (shared == np.bincount(first)[first]) & (shared == np.bincount(second)[second])
    )
