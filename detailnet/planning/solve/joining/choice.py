"""The choice between groups and their settlements, before the grid is extended and after."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from detailnet.core.arrays import Bools, Floats, Ints, ratio, sum_by
from detailnet.core.variables import Variables
from detailnet.costing.items import ROUNDING
from detailnet.methods.onsset.equipment import SupplyEquipment
from detailnet.planning.prepare.case import Case
from detailnet.planning.runtime.stage_runner import Result
from detailnet.planning.solve.extension import Extender
from detailnet.planning.solve.joining.candidates import Candidates, Drafter
from detailnet.planning.solve.joining.forms import Forms, split_off
from detailnet.planning.solve.joining.members import least_off_grid
from detailnet.planning.solve.joining.pieces import HOME_SYSTEMS
from detailnet.planning.solve.joining.proposal import Proposal
from detailnet.planning.solve.joining.replay import PastExtension, Replay
from detailnet.planning.solve.layouts import Layouts
from detailnet.planning.solve.rollout import Step, roll_out
from detailnet.technologies import MINIGRIDS, UNSERVED

LEAST_DIVISION_SAVING = 0.002  # a smaller share of the cost is within the noise of the layouts
# On the grid, settlements are laid out apart only if their estimates save this share of the cost.
LEAST_ESTIMATED_SAVING = 0.01
# Before the grid is extended, more is laid out only to save this share of the plan's cost.
LEAST_EARLY_SAVING = 0.001
# The grid is extended anew if this share of all demand is split off one group that it missed.
LEAST_SPLIT_TO_EXTEND = 0.01


def plan_in_groups(
    forms: Forms,
    proposal: Proposal,
    equipment: SupplyEquipment,
    drafter: Drafter,
    make_extender: Callable[[Case, Layouts | None, Variables], Extender],
) -> tuple[Candidates, Extender, list[Step]]:
    """Plan each family in its cheaper form.

    The first plan counts on the grid where the proposal has it. All that is then off the grid is
    grouped and checked again, and the plan is made once more.
    """
    plan, stage = forms.case.scenario.plan, partial(drafter.runner.stage, "choice", drafter.log)
    candidates = drafter.start(forms, equipment, _may_take_plant(forms, proposal))
    is_settled = np.zeros(len(forms.row), dtype=bool)
    candidates = _Revision(proposal, drafter, is_settled, LEAST_EARLY_SAVING).of(candidates)
    earlier: list[PastExtension] = []
    is_checked, former_row = False, candidates.forms.row
    while True:
        forms, variables = candidates.forms, Variables(candidates.forms.case.settlements.table)
        former = forms.source.copy()
        former[forms.row] = former_row
        replay = Replay(make_extender(forms.case, candidates.layouts, variables), former, earlier)
        steps = stage(partial(roll_out, candidates.pricing, replay, plan, forms.active))
        is_settled = steps[-1].supply.has("grid", UNSERVED)[forms.row]
        is_missed = ~is_settled & np.isfinite(proposal.lines(forms).length_m)[forms.row]
        if is_checked and not is_missed.any():
            return candidates, replay.extender, steps

        proposal = stage(partial(proposal.off_the_grid, is_missed, forms.row))
        revised = _Revision(proposal, drafter, is_settled, 0).of(candidates)
        if revised is candidates:
            return candidates, replay.extender, steps
        kwh = forms.loads["demand_kwh"].to_numpy()
        split_kwh = split_off(forms.row, revised.forms.row, kwh * is_missed).max()
        earlier = replay.done if split_kwh < LEAST_SPLIT_TO_EXTEND * kwh.sum() else []
        candidates, is_checked, former_row = revised, True, forms.row


def _may_take_plant(forms: Forms, proposal: Proposal) -> Bools:
    """In a plan of several steps, a group may have a plant until the grid comes."""
    is_staged = len(forms.case.scenario.plan.years) > 1
    return forms.active & (np.isinf(proposal.lines(forms).length_m) | is_staged)


@dataclass(frozen=True)
class _Revision:
    """Changes to the groups, other than those with a building that `is_settled`.

    More is laid out only if that is expected to save `least_saving`, a share of the plan's cost.
    """

    proposal: Proposal
    drafter: Drafter
    is_settled: Bools
    least_saving: float

    def of(self, candidates: Candidates) -> Candidates:
        """With the proposal's groups, less the settlements that do better outside them."""
        leaves = self._timed(partial(self._find_trimmed, candidates))
        candidates = self._in_cheaper_forms(self._without(leaves, self.proposal.group, candidates))
        while (
            not self.least_saving
            and (leaves := self._timed(partial(self._find_overcharged, candidates))).any()
        ):
            candidates = self._without(leaves, candidates.forms.row, candidates)
        return candidates

    def _timed(self, work: Callable[[], Result]) -> Result:
        return self.drafter.runner.stage("choice", self.drafter.log, work)

    def _without(self, leaves: Bools, group: Ints, candidates: Candidates) -> Candidates:
        """With the buildings in these groups, but for those whose settlement `leaves`."""
        forms, map_batches = candidates.forms, self.drafter.runner.map_anywhere
        group = np.where(leaves[forms.settlement], 2 * forms.settlement, 2 * group + 1)
        forms = self._timed(partial(forms.regrouped, group, map_batches))
        has_plant = _may_take_plant(forms, self.proposal)
        if (forms.row == candidates.forms.row).all() and candidates.is_sized[has_plant].all():
            return candidates
        return self.drafter.regroup(candidates, forms, has_plant)

    def _find_trimmed(self, candidates: Candidates) -> Bools:
        """The settlements whose trimmed buildings alone cost more than a plant of their own."""
        forms, layouts, lcoes = candidates.forms, candidates.layouts, candidates.lcoes[0]
        count, home, meter = len(forms.source), forms.settlement, layouts.meter[forms.copy]
        for_grid = np.isfinite(self.proposal.lines(forms).length_m)[forms.row]
        node = np.where(
            for_grid, layouts.for_grid.building_node[meter], layouts.for_plant.building_node[meter]
        )
        kwh, is_trimmed = forms.loads["demand_kwh"], forms.is_group[forms.row] & (node < 0)
        trimmed_share = ratio(sum_by(home, kwh * is_trimmed, count), sum_by(home, kwh, count))
        plants = {name: lcoe for name, lcoe in lcoes.items() if name in MINIGRIDS}
        gain = lcoes.get(HOME_SYSTEMS, 0) * trimmed_share - least_off_grid(
            plants, layouts.estimated
        )
        leaves = (gain > 0) & self._is_free(forms)
        saving = (gain[leaves] * sum_by(home, kwh, count)[leaves]).sum()
        return np.asarray(leaves & self._is_worth(saving, candidates))

    def _find_overcharged(self, candidates: Candidates) -> Bools:
        """The whole settlements in each group off the grid that they cannot afford.

        That is so if they would pay more than alone, even with its parts paying as at home.
        """
        forms, lcoes = candidates.forms, candidates.lcoes[0]
        alone = least_off_grid(lcoes, np.zeros(len(forms.source), dtype=bool))
        at_home = lcoes.get(HOME_SYSTEMS, np.full(len(alone), np.inf))
        is_dear = alone > (1 + ROUNDING) * candidates.members.mean_apart(alone, at_home)
        is_dear &= forms.is_group & np.isinf(self.proposal.lines(forms).length_m)
        is_member = np.bincount(forms.settlement, is_dear[forms.row], len(alone)) > 0
        return np.asarray(is_member & ~forms.is_divided & self._is_free(forms))

    def _is_free(self, forms: Forms) -> Bools:
        return np.bincount(forms.settlement, self.is_settled, len(forms.source)) == 0

    def _is_worth(self, yearly_saving: float, candidates: Candidates) -> bool:
        if not self.least_saving:
            return True
        forms, lcoe = candidates.forms, self._best_lcoes(candidates, in_doubt=False)
        cost = (lcoe * forms.case.demand.table["demand_kwh"])[forms.active & np.isfinite(lcoe)]
        return bool(yearly_saving > self.least_saving * cost.sum())

    def _in_cheaper_forms(self, candidates: Candidates) -> Candidates:
        """Lay out the settlements that may be cheaper than their groups; take those that are."""
        family, row = candidates.forms.family, candidates.forms.row
        is_open = np.bincount(family[row], self.is_settled, len(family)) == 0
        is_close = is_open & (self._timed(partial(self._savings_apart, candidates)) >= 0)
        expected = self._savings_apart(candidates, in_doubt=False)[is_close].clip(min=0).sum()
        if self._is_worth(expected, candidates):
            candidates = self.drafter.draw(candidates, is_close[family])
        is_apart = is_close & (self._timed(partial(self._savings_apart, candidates)) >= 0)
        is_apart &= np.bincount(family, candidates.layouts.estimated, len(family)) == 0
        return candidates.dissolved(is_apart) if is_apart.any() else candidates

    def _savings_apart(self, candidates: Candidates, *, in_doubt: bool = True) -> Floats:
        """By family, what its settlements save a year against its groups.

        It is infinite, either way, if one form leaves less unserved.
        """
        forms, family = candidates.forms, candidates.forms.family
        yearly_kwh = forms.case.demand.table["demand_kwh"].to_numpy()
        lcoe = self._best_lcoes(candidates, in_doubt=in_doubt)
        is_served = np.isfinite(lcoe)
        unserved_kwh = np.where(is_served, 0, yearly_kwh)
        yearly_cost = yearly_kwh * np.where(is_served, lcoe, 0)
        (settlements, unserved, cost), (groups, unserved_joined, cost_joined) = (
            [
                sum_by(family[form], one[form], len(family))
                for one in (form, unserved_kwh, yearly_cost)
            ]
            for form in (~forms.is_group, forms.is_group & forms.active)
        )
        saving = cost_joined - cost * np.where(settlements == 1, 1 - LEAST_DIVISION_SAVING, 1)
        more_served = unserved_joined - unserved
        saving = np.where(abs(more_served) > 1, np.copysign(np.inf, more_served), saving)
        return np.where(groups > 0, saving, -np.inf)

    def _best_lcoes(self, candidates: Candidates, *, in_doubt: bool) -> Floats:
        """Of each row's best option, if all were built at once and with the proposal's lines.

        `in_doubt` takes an estimated mini-grid at the least that it might cost.
        """
        forms, estimated = candidates.forms, candidates.layouts.estimated
        case, (lcoes, grid) = forms.case, candidates.lcoes
        off_grid = least_off_grid(lcoes, estimated & in_doubt)
        grid = np.where(estimated, grid * (1 + LEAST_ESTIMATED_SAVING), grid)
        horizon, lines = case.horizon(), self.proposal.lines(forms)
        owning = candidates.equipment.network_owning_factor("grid", horizon) / horizon.yearly_factor
        line = owning * case.scenario.catalogue.ordinary_mv_price_per_m * lines.length_m
        line /= case.demand.table["demand_kwh"].to_numpy().clip(min=1e-9)
        is_built = lines.is_passed & np.isfinite(line)
        return np.asarray(np.minimum(off_grid + np.where(is_built, line, 0), grid + line))
