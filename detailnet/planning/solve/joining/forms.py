"""A case in two forms, its settlements and the proposed groups, and the choice between them."""

from dataclasses import dataclass, replace
from hashlib import sha256

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from detailnet.clustering.supplies import NO_FEEDER
from detailnet.core.arrays import Bools, Floats, Ints, sum_by
from detailnet.core.batches import Mapper
from detailnet.core.far_groups import find_far_groups
from detailnet.planning.prepare.case import Case
from detailnet.planning.solve.extension import Extender
from detailnet.planning.solve.joining.proposal import Proposal
from detailnet.planning.solve.joining.regrouping import with_groups
from detailnet.planning.solve.onsset_pricing import OnssetPricing
from detailnet.planning.solve.rollout import Step, roll_out
from detailnet.planning.solve.supply import Lines, cheapest
from detailnet.technologies import UNSERVED

# In a far group of more buildings, settlements are not also laid out alone: the estimate stands.
MOST_LAID_OUT_TWICE = 240_000
LEAST_DIVISION_SAVING = 0.002  # a smaller share of the cost is within the noise of the layouts
MOST_INSIDE_M = 300  # from where a line meets a settlement to its nearest transformer
NEIGHBOUR_INSIDE_M = 200  # from the edge of the neighbour that feeds it to that one's MV
NOT_LAID_OUT = -1


@dataclass(frozen=True)
class Forms:
    """The `case` has the `given` case's settlements, then the groups that are no one settlement.

    Attributes
    ----------
    loads
        Of the given case's buildings.
    building
        For each building of `case`, its row in the given case.
    source
        For each row of `case`, the given settlement whose sun and prices it has.
    alone
        For each given settlement, its row in `case`, or NOT_LAID_OUT.
    family
        Settlements and groups that have buildings in common, directly or not, take one form.
    line_m
        The estimate of the line that brings the grid to each row; infinite where none should.
    is_passed
        The rows whose line goes on to others, and so is built whatever their own supply.
    """

    given: Case
    loads: pd.DataFrame
    case: Case
    building: Ints
    source: Ints
    alone: Ints
    is_group: Bools
    family: Ints
    line_m: Floats
    is_passed: Bools

    @property
    def key(self) -> str:
        """Text that is the same for two cases of one scenario if they have the same groups."""
        home = self.case.settlements.buildings["settlement"].to_numpy()
        return sha256(np.concatenate([self.building, home]).tobytes()).hexdigest()


def in_both_forms(
    case: Case, loads: pd.DataFrame, proposal: Proposal, map_batches: Mapper
) -> Forms | None:
    """None if every group is a settlement."""
    table, group = case.settlements.table, proposal.group
    home, count = case.settlements.buildings["settlement"].to_numpy(), len(table)
    family, group_family = find_families(home, group, count)
    is_changed = np.bincount(np.r_[family, group_family])[family] > 2  # a settlement and a group
    if not is_changed.any():
        return None
    far = find_far_groups(table["lon"], table["lat"])
    is_checked = np.bincount(far[home])[far] <= MOST_LAID_OUT_TWICE
    is_checked |= not case.scenario.distribution.join_settlements  # cores have no estimate
    kept, rows = np.flatnonzero(~is_changed | is_checked), np.flatnonzero(is_changed[home])
    labels, number = np.unique(group[rows], return_inverse=True)
    both, building, source = with_groups(case, loads, kept, rows, number, map_batches)

    alone = np.full(count, NOT_LAID_OUT)
    alone[kept] = np.arange(len(kept))
    inside_m = np.minimum(np.sqrt(both.demand.table["area_km2"] * 1e6 / np.pi), MOST_INSIDE_M)
    line_m, is_passed = np.hstack(
        [_lines(proposal, home)[:, kept], _lines(proposal, group)[:, labels]]
    )
    line_m += inside_m.to_numpy()
    is_group = np.arange(len(line_m)) >= len(kept)
    family = np.unique(np.r_[family[kept], group_family[labels]], return_inverse=True)[1]
    return Forms(
        case, loads, both, building, source, alone, is_group, family, line_m, is_passed > 0
    )


def find_families(settlement: Ints, group: Ints, settlements: int) -> tuple[Ints, Ints]:
    """Label the settlements, and the groups, so that each of these pairs has one label."""
    size = settlements + group.max(initial=-1) + 1
    links = coo_array((np.ones(len(group)), (settlement, settlements + group)), (size, size))
    family = connected_components(links, directed=False)[1]
    return family[:settlements], family[settlements:]


def roll_out_cheaper(
    forms: Forms, pricing: OnssetPricing, extender: Extender
) -> tuple[Bools, list[Step]]:
    """Plan each family in its cheaper form, as laid out. Returns the rows in the plan too.

    The choice counts on the grid where the estimate has it. If the grid then does not come, and
    that changes the choice, the plan is made once more.
    """
    plan, active = forms.case.scenario.plan, np.ones(len(forms.family), dtype=bool)
    if len(forms.building) == len(forms.loads):  # no building is in both forms
        return active, roll_out(pricing, extender, plan, active)
    costs = _Costs(forms, pricing)
    active = costs.choose(forms.line_m)
    steps = roll_out(pricing, extender, plan, active)

    home = forms.case.settlements.buildings["settlement"].to_numpy()
    may_have_grid = np.zeros(len(forms.loads), dtype=bool)
    may_have_grid[forms.building[(active & steps[-1].supply.has("grid", UNSERVED))[home]]] = True
    is_missed = sum_by(home, may_have_grid[forms.building], len(active)) == 0
    better = costs.choose(np.where(is_missed, np.inf, forms.line_m))
    if (better == active).all():
        return active, steps
    return better, roll_out(pricing, extender, plan, better)


class _Costs:
    """Each row's options if all were built at once, as yearly demand times the LCOE."""

    def __init__(self, forms: Forms, pricing: OnssetPricing) -> None:
        case, plan, count = forms.case, forms.case.scenario.plan, len(forms.family)
        self._forms, self._kwh = forms, case.demand.table["demand_kwh"].to_numpy()
        self._off_grid, self._grid = np.full((2, count), np.inf)
        for form in (forms.is_group, ~forms.is_group):  # which must not compete for one river
            offer = pricing.offer(
                plan.start_year, plan.years[-1], replace(pricing.start(), active=form)
            )
            self._off_grid[form] = cheapest(offer.off_grid, count)[1][form]
        if "grid" in (plan.technologies or ()):
            self._grid = offer.grid(Lines.none(count))["lcoe"].fillna(np.inf).to_numpy()
        owning = pricing.equipment.network_owning_factor("grid", case.horizon())
        yearly = owning / case.horizon().yearly_factor
        self._line_per_m = yearly * case.scenario.catalogue.ordinary_mv_price_per_m

    def choose(self, line_m: Floats) -> Bools:
        """The rows of the form that leaves least unserved, and then costs least."""
        family, is_group, kwh = self._forms.family, self._forms.is_group, self._kwh
        line = self._line_per_m * line_m / kwh.clip(min=1e-9)
        is_built = self._forms.is_passed & np.isfinite(line)
        lcoe = np.minimum(self._off_grid + np.where(is_built, line, 0), self._grid + line)
        is_served = np.isfinite(lcoe)
        count = family.max() + 1
        (rows, unserved, cost), (groups, unserved_joined, cost_joined) = (
            [
                sum_by(family[form], column[form], count)
                for column in (form, kwh * ~is_served, kwh * np.where(is_served, lcoe, 0))
            ]
            for form in (~is_group, is_group)
        )
        is_cheaper = cost_joined < cost * np.where(rows == 1, 1 - LEAST_DIVISION_SAVING, 1)
        is_better = np.where(
            abs(unserved_joined - unserved) > 1, unserved_joined < unserved, is_cheaper
        )
        return np.asarray(is_group == ((groups > 0) & (is_better | (rows == 0)))[family])


def _lines(proposal: Proposal, label: Ints) -> Floats:
    """For each set of buildings: the metres of the lines that enter it, and how many leave it."""
    feeder, count = proposal.feeder, label.max() + 1
    enters = ~np.isnan(proposal.line_m) & ((feeder == NO_FEEDER) | (label[feeder] != label))
    lengths_m = proposal.line_m + np.where(feeder == NO_FEEDER, 0, NEIGHBOUR_INSIDE_M)
    line_m = sum_by(label[enters], lengths_m[enters], count)
    line_m[np.bincount(label[enters], minlength=count) == 0] = np.inf
    leaving = np.bincount(label[feeder[enters & (feeder != NO_FEEDER)]], minlength=count)
    return np.array([line_m, leaving])
