"""Groups of buildings that a quick estimate finds worth laying out together."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from detailnet.clustering.cores import find_cores
from detailnet.clustering.points import number_groups
from detailnet.clustering.supplies import (
    NO_FEEDER,
    ON_GRID,
    Tree,
)
from detailnet.core.arrays import Bools, Floats, Ints, sum_by
from detailnet.core.kdtree import GROUP_SHIFT_M
from detailnet.distribution.batching import least_in_group
from detailnet.methods.onsset.equipment import SupplyEquipment
from detailnet.planning.prepare.case import Case
from detailnet.planning.runtime.workers import Workers
from detailnet.planning.solve.joining.forms import Forms, split_off
from detailnet.planning.solve.joining.tree_estimate import TreeEstimate

LEAST_CHANGE = 0.2  # the share of its demand by which a group must change to be laid out again
MOST_INSIDE_M = 300  # from where a line meets a settlement to its nearest transformer
NEIGHBOUR_INSIDE_M = 200  # from the edge of the neighbour that feeds it to that one's MV


class ProposedLines(NamedTuple):
    """By row of the forms."""

    length_m: Floats  # of the lines that bring it the grid; infinite where none should
    is_passed: Bools  # a line goes on from it to others, and so is built whatever its own supply


@dataclass(frozen=True)
class Proposal:
    """By building: its group, and for one that the grid should reach, the line that brings it."""

    group: Ints
    feeder: Ints  # a building, or NO_FEEDER at a tap
    line_m: Floats  # NaN off the grid
    estimate: TreeEstimate | None

    @property
    def tree(self) -> Tree:
        """The shortest over the buildings that are to be served."""
        assert self.estimate is not None
        rows, tree = self.estimate.rows, self.estimate.tree
        return Tree(rows[tree.parent], rows[tree.child], tree.gap_m)

    def lines(self, forms: Forms) -> ProposedLines:
        """For the settlements, and for the groups in the plan."""
        count, area_km2 = len(forms.source), forms.case.demand.table["area_km2"].to_numpy()
        length_m, leaving = np.where(
            forms.is_group,
            self._entering(forms.row, count),
            self._entering(forms.settlement, count),
        )
        inside_m = np.minimum(np.sqrt(area_km2 * 1e6 / np.pi), MOST_INSIDE_M)
        return ProposedLines(length_m + inside_m, leaving > 0)

    def off_the_grid(self, is_missed: Bools, group: Ints) -> "Proposal":
        """Group the marked buildings again, without the grid.

        The others keep their `group`, and so do those whose group would hardly change.
        """
        estimate = self.estimate
        assert estimate is not None
        if is_missed.any() and estimate.case.scenario.distribution.join_settlements:
            kwh, among = estimate.kwh, is_missed[estimate.rows]
            own = estimate.groups(estimate.choose_off_grid(among), among)
            own = _final_groups(estimate.case, own, kwh)
            # What a group loses, and what it gains from others, both count as a change.
            change = split_off(group, own, kwh)[group] + split_off(own, group, kwh * is_missed)[own]
            is_changed = change > LEAST_CHANGE * sum_by(group, kwh, 0)[group]
            is_changed = is_missed & (np.bincount(group, is_changed) > 0)[group]
            group = np.where(is_changed, -1 - own, group)
        else:  # a sprawl that was cheaper whole on the grid may be cheaper in its cores off it
            group = np.where(is_missed, -1 - self.group, group)
        return replace(self, group=group, line_m=np.where(is_missed, np.nan, self.line_m))

    def _entering(self, label: Ints, count: int) -> Floats:
        """For each set of buildings: the metres of the lines that enter it, and how many leave."""
        feeder = self.feeder
        enters = ~np.isnan(self.line_m) & ((feeder == NO_FEEDER) | (label[feeder] != label))
        feeder, fed = feeder[enters], label[enters]
        lengths_m = self.line_m[enters] + np.where(feeder == NO_FEEDER, 0, NEIGHBOUR_INSIDE_M)
        line_m = sum_by(fed, lengths_m, count)
        line_m[np.bincount(fed, minlength=count) == 0] = np.inf
        return np.array([line_m, np.bincount(label[feeder[feeder != NO_FEEDER]], minlength=count)])


def propose_groups(
    case: Case, loads: pd.DataFrame, equipment: SupplyEquipment, workers: Workers
) -> Proposal:
    """Group the buildings by their positions and loads, whatever settlements they are in.

    Without `distribution.join_settlements`, the groups are the cores of sprawls.
    """
    rules, buildings = case.scenario.distribution, case.settlements.buildings
    home, demand = buildings["settlement"].to_numpy(), case.demand.table
    rows = np.flatnonzero((~case.demand.electrified & (demand["demand_kwh"] > 0).to_numpy())[home])
    group, feeder = np.full((2, len(home)), NO_FEEDER)
    line_m, estimate = np.full(len(home), np.nan), None
    if not rules.join_settlements and _may_divide(case):
        group[rows] = find_cores(buildings["x"], buildings["y"], home, case.scenario.clustering)[
            rows
        ]
    if len(rows) and (rules.join_settlements or (group >= 0).any()):
        estimate = TreeEstimate(case, loads, equipment, rows, workers)
        supply, fed_by = estimate.choose()
        feeder[rows] = np.where(fed_by == NO_FEEDER, NO_FEEDER, rows[fed_by])
        line_m[rows] = np.where(supply == ON_GRID, estimate.lines_m(fed_by), np.nan)
        if rules.join_settlements:
            group = estimate.groups(supply, np.ones(len(rows), dtype=bool))
    group = _final_groups(case, group, loads["demand_kwh"].to_numpy())
    return Proposal(group, feeder, line_m, estimate)


def _may_divide(case: Case) -> bool:
    return case.scenario.distribution.trim_outliers and case.scenario.distribution.split_sprawl


def _final_groups(case: Case, group: Ints, kwh: Floats) -> Ints:
    """A label from 0 for every building. Those in no group stay with their settlement."""
    home = case.settlements.buildings["settlement"].to_numpy()
    if not _may_divide(case):
        group = _undivided(group, home, kwh)
    return _one_site_each(case, number_groups(np.where(group < 0, -1 - home, group)))


def _undivided(group: Ints, home: Ints, kwh: Floats) -> Ints:
    """Each settlement whole, in the group that has most of its demand."""
    piece = number_groups(home * (len(group) + 1) + group + 1)
    return group[least_in_group(-sum_by(piece, kwh, len(piece))[piece], home)][home]


def _one_site_each(case: Case, group: Ints) -> Ints:
    """A group with several surveyed plants falls apart into its settlements."""
    settlements = case.settlements
    if len(sites := case.scenario.plan.plant_positions) < 2:
        return group
    xy = settlements.projection.to_metres([at.lon for at in sites], [at.lat for at in sites])
    places = np.nan_to_num(np.column_stack(xy), posinf=GROUP_SHIFT_M, neginf=GROUP_SHIFT_M)
    nearest = KDTree(settlements.buildings[["x", "y"]], balanced_tree=False).query(places)[1]
    has_several = np.bincount(group[nearest], minlength=len(group))[group] > 1
    home = settlements.buildings["settlement"].to_numpy()
    return number_groups(group * (len(group) + 1) + np.where(has_several, home + 1, 0))
