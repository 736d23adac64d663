"""The choice between groups and their settlements, before the grid is extended and after."""

from collections.abc import Callable
from functools import partial

import numpy as np

from detailnet.core.arrays import Bools, Floats, ratio, sum_by
from detailnet.core.variables import Variables
from detailnet.costing.items import ROUNDING
from detailnet.methods.onsset.equipment import SupplyEquipment
from detailnet.planning.prepare.case import Case
from detailnet.planning.solve.extension import Extender
from detailnet.planning.solve.joining.candidates import Candidates, Drafter
from detailnet.planning.solve.joining.forms import Forms
from detailnet.planning.solve.joining.members import least_off_grid
from detailnet.planning.solve.joining.pieces import HOME_SYSTEMS
from detailnet.planning.solve.joining.proposal import Proposal
from detailnet.planning.solve.joining.replay import Replay
from detailnet.planning.solve.layouts import Layouts
from detailnet.planning.solve.rollout import Step, roll_out
from detailnet.technologies import MINIGRIDS, UNSERVED

LEAST_DIVISION_SAVING = 0.002  # a smaller share of the cost is within the noise of the layouts
# On the grid, settlements are laid out apart only if their estimates save this share of the cost.
LEAST_ESTIMATED_SAVING = 0.01


def plan_in_groups(
    forms: Forms,
    proposal: Proposal,
    equipment: SupplyEquipment,
    drafter: Drafter,
    make_extender: Callable[[Case, Layouts | None, Variables], Extender],
) -> tuple[Candidates, Extender, list[Step]]:
    """Plan each family in its cheaper form.

    The choice counts on the grid where the proposal has it. Buildings to which the grid then does
    not come are grouped again without it, and the plan is made once more.
    """
    plan, replay = forms.case.scenario.plan, None
    stage = partial(drafter.runner.stage, "choice", drafter.log)
    candidates = drafter.start(forms, equipment, _may_take_plant(forms, proposal))
    is_settled = np.zeros(len(forms.row), dtype=bool)
    while True:
        candidates = _without(_find_trimmed, candidates, proposal, is_settled, drafter)
        candidates = _in_cheaper_forms(candidates, proposal, is_settled, drafter)
        candidates = _without(_find_overcharged, candidates, proposal, is_settled, drafter)
        forms = candidates.forms
        extender = make_extender(
            forms.case, candidates.layouts, Variables(forms.case.settlements.table)
        )
        replay = Replay(extender, replay.done if replay else [])
        steps = stage(partial(roll_out, candidates.pricing, replay, plan, forms.active))

        is_settled = steps[-1].supply.has("grid", UNSERVED)[forms.row]
        is_missed = ~is_settled & np.isfinite(proposal.lines(forms).length_m)[forms.row]
        if not is_missed.any():
            return candidates, extender, steps
        proposal = stage(partial(proposal.off_the_grid, is_missed, forms.row))
        regroup = partial(forms.regrouped, proposal.group, drafter.runner.map_anywhere)
        forms = stage(regroup)
        candidates = drafter.regroup(candidates, forms, _may_take_plant(forms, proposal))


def _may_take_plant(forms: Forms, proposal: Proposal) -> Bools:
    """In a plan of several steps, a group may have a plant until the grid comes."""
    is_staged = len(forms.case.scenario.plan.years) > 1
    return forms.active & (np.isinf(proposal.lines(forms).length_m) | is_staged)


def _without(
    find_leavers: Callable[[Candidates, Proposal], Bools],
    candidates: Candidates,
    proposal: Proposal,
    is_settled: Bools,
    drafter: Drafter,
) -> Candidates:
    """Take these settlements out of their groups, unless a building of theirs `is_settled`."""
    stage, home = partial(drafter.runner.stage, "choice", drafter.log), candidates.forms.settlement
    is_free = (np.bincount(home, is_settled) == 0)[home]
    while (leaves := is_free & stage(partial(find_leavers, candidates, proposal))).any():
        group = np.where(leaves, home, candidates.forms.row)
        forms = stage(partial(candidates.forms.regrouped, group, drafter.runner.map_anywhere))
        candidates = drafter.regroup(candidates, forms, _may_take_plant(forms, proposal))
    return candidates


def _find_overcharged(candidates: Candidates, proposal: Proposal) -> Bools:
    """The buildings of the whole settlements in each group off the grid that they cannot afford.

    That is so if they would pay more than alone, even with its parts paying as for home systems.
    """
    forms, members, lcoes = candidates.forms, candidates.members, candidates.lcoes[0]
    alone = least_off_grid(lcoes, candidates.layouts.estimated)
    at_home = lcoes.get(HOME_SYSTEMS, np.full(len(alone), np.inf))
    is_dear = alone > (1 + ROUNDING) * members.mean_apart(alone, at_home)
    is_dear &= forms.is_group & np.isinf(proposal.lines(forms).length_m)
    return np.asarray(is_dear[forms.row] & ~forms.is_divided[forms.settlement])


def _find_trimmed(candidates: Candidates, proposal: Proposal) -> Bools:
    """The buildings of each settlement whose trimmed part alone costs more than its own plant."""
    forms, layouts, lcoes = candidates.forms, candidates.layouts, candidates.lcoes[0]
    if HOME_SYSTEMS not in lcoes:
        return np.zeros(len(forms.row), dtype=bool)
    home, meter, kwh = forms.settlement, layouts.meter[forms.copy], forms.loads["demand_kwh"]
    for_grid = np.isfinite(proposal.lines(forms).length_m)[forms.row]
    node = np.where(
        for_grid, layouts.for_grid.building_node[meter], layouts.for_plant.building_node[meter]
    )
    count, is_trimmed = len(forms.source), forms.is_group[forms.row] & (node < 0)
    at_home = lcoes[HOME_SYSTEMS] * sum_by(home, kwh * is_trimmed, count)
    plants = {name: lcoe for name, lcoe in lcoes.items() if name in MINIGRIDS}
    with_plant = least_off_grid(plants, layouts.estimated)
    return np.asarray(ratio(at_home, sum_by(home, kwh, count)) > with_plant)[home]


def _in_cheaper_forms(
    candidates: Candidates, proposal: Proposal, is_settled: Bools, drafter: Drafter
) -> Candidates:
    """Where settlements may be cheaper than their groups, lay them out, and take them if they are.

    A family with a building that `is_settled` keeps its form.
    """
    forms, stage = candidates.forms, partial(drafter.runner.stage, "choice", drafter.log)
    family, compare = forms.family, partial(_are_cheaper_apart, proposal)
    is_open = np.bincount(family[forms.row], is_settled, len(family)) == 0
    is_apart = is_open & stage(partial(compare, candidates))
    if (candidates.layouts.estimated & is_apart[family]).any():
        candidates = drafter.draw(candidates, is_apart[family])
        is_apart &= stage(partial(compare, candidates))
    return candidates.dissolved(is_apart) if is_apart.any() else candidates


def _are_cheaper_apart(proposal: Proposal, candidates: Candidates) -> Bools:
    """By family, whether its settlements leave less unserved than its groups, or else cost less."""
    forms, family = candidates.forms, candidates.forms.family
    yearly_kwh = forms.case.demand.table["demand_kwh"].to_numpy()
    lcoe = _best_lcoes(candidates, proposal)
    is_served = np.isfinite(lcoe)
    unserved_kwh = np.where(is_served, 0, yearly_kwh)
    yearly_cost = yearly_kwh * np.where(is_served, lcoe, 0)
    (settlements, unserved, cost), (groups, unserved_joined, cost_joined) = (
        [
            sum_by(family[form], each[form], len(family))
            for each in (form, unserved_kwh, yearly_cost)
        ]
        for form in (~forms.is_group, forms.is_group & forms.active)
    )
    is_cheaper = cost * np.where(settlements == 1, 1 - LEAST_DIVISION_SAVING, 1) <= cost_joined
    is_better = np.where(
        abs(unserved_joined - unserved) > 1, unserved < unserved_joined, is_cheaper
    )
    return np.asarray((groups > 0) & is_better)


def _best_lcoes(candidates: Candidates, proposal: Proposal) -> Floats:
    """Of each row's best option, if all were built at once and with the proposal's lines."""
    forms, estimated = candidates.forms, candidates.layouts.estimated
    case, (lcoes, grid) = forms.case, candidates.lcoes
    off_grid = least_off_grid(lcoes, estimated)
    grid = np.where(estimated, grid * (1 + LEAST_ESTIMATED_SAVING), grid)
    horizon, lines = case.horizon(), proposal.lines(forms)
    owning = candidates.equipment.network_owning_factor("grid", horizon) / horizon.yearly_factor
    line = owning * case.scenario.catalogue.ordinary_mv_price_per_m * lines.length_m
    line /= case.demand.table["demand_kwh"].to_numpy().clip(min=1e-9)
    is_built = lines.is_passed & np.isfinite(line)
    return np.asarray(np.minimum(off_grid + np.where(is_built, line, 0), grid + line))
