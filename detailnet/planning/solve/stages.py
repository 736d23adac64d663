"""From a case to a plan: the stages that need no files."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from detailnet.core.variables import Variables
from detailnet.distribution import lay_out_engineered
from detailnet.methods.onsset.equipment import SupplyEquipment
from detailnet.planning.column_report import report_columns
from detailnet.planning.prepare.case import Case
from detailnet.planning.prepare.demand import building_loads
from detailnet.planning.runtime.stage_runner import Log, StageRunner
from detailnet.planning.solve.diagnostics import warn_of_faults
from detailnet.planning.solve.extension import Extender
from detailnet.planning.solve.joining.candidates import Drafter
from detailnet.planning.solve.joining.choice import plan_in_groups
from detailnet.planning.solve.joining.forms import Forms
from detailnet.planning.solve.joining.proposal import propose_groups
from detailnet.planning.solve.joining.rows import by_settlement
from detailnet.planning.solve.layouts import SHARES, Designer, Layouts, lay_out
from detailnet.planning.solve.mv_network import with_terrain
from detailnet.planning.solve.one_step_pricing import OneStepPricing
from detailnet.planning.solve.onsset_pricing import OnssetPricing
from detailnet.planning.solve.plants import with_plants
from detailnet.planning.solve.requirements import Requirements
from detailnet.planning.solve.rollout import Step, roll_out
from detailnet.planning.solve.solution import Solution
from detailnet.planning.solve.supply import Pricing
from detailnet.planning.solve.surroundings import Surroundings
from detailnet.scenario.model import stage_key
from detailnet.technologies import LAID_OUT

MakeExtender = Callable[..., Extender]


def solve(
    case: Case,
    runner: StageRunner,
    design: Designer = lay_out_engineered,
    make_extender: MakeExtender = Extender,
) -> Solution:
    """Design each settlement's options, then choose among them step by step.

    A village whose layout the user has edited brings its own `design` and `make_extender`.
    """
    plan, log = case.scenario.plan, Log()
    log.add(case.log)
    pricing: Pricing
    layouts, surroundings = None, Surroundings(case)
    make_extender = partial(make_extender, workers=runner.workers, surroundings=surroundings)
    if plan.method == "onsset":
        equipment = with_plants(case, runner, log)
        if plan.detail in LAID_OUT:
            load = partial(building_loads, case.settlements, case.demand)
            loads = runner.stage("demand", log, load, variant="loads")
            if plan.detail != "engineered":
                loads = loads[list(SHARES.values())]  # all that is read, and a country's is large
            elif joined := _solve_joined(
                case, loads, equipment, design, make_extender, runner, log
            ):
                return joined
            layouts = _layouts(case, equipment, loads, design, runner, log)
        pricing = OnssetPricing(case, equipment, layouts)
    else:
        pricing = runner.stage("choice", log, lambda: OneStepPricing(case))
    extender = make_extender(case, layouts, Variables(case.settlements.table))

    def choose() -> Solution:
        steps = roll_out(pricing, extender, plan, np.ones(len(case.demand.table), dtype=bool))
        return _checked(_solution(steps, pricing, extender, log), pricing)

    return runner.stage("choice", log, choose)


def _solve_joined(
    case: Case,
    loads: pd.DataFrame,
    equipment: SupplyEquipment,
    design: Designer,
    make_extender: MakeExtender,
    runner: StageRunner,
    log: Log,
) -> Solution | None:
    """None if no settlement is joined to another or divided."""
    stage, map_batches = partial(runner.stage, "distribution", log), runner.map_anywhere
    proposal = stage(
        partial(propose_groups, case, loads, equipment, runner.workers), variant="proposal"
    )
    regroup = partial(Forms.apart(case, loads).regrouped, proposal.group, map_batches)
    forms = stage(regroup, variant="groups")
    if not forms.is_group.any():
        return None
    drafter = Drafter(proposal.tree, design, runner, log)
    chosen, extender, steps = plan_in_groups(forms, proposal, equipment, drafter, make_extender)

    def share() -> Solution:
        solution = _solution(steps, chosen.pricing, extender, log)
        solution = by_settlement(solution, chosen.forms, chosen.equipment, map_batches)
        return _checked(solution, chosen.pricing)

    return runner.stage("choice", log, share)


def _solution(steps: list[Step], pricing: Pricing, extender: Extender, log: Log) -> Solution:
    case, count = extender.case, len(extender.case.demand.table)
    glossaries = [case.demand.glossary, pricing.glossary(), extender.variables.glossary()]
    glossary = pd.concat([each for each in glossaries if len(each)]).drop_duplicates("variable")
    apart = np.full(count, -1), np.arange(count)
    solution = Solution(case, *apart, steps, extender.layouts, extender.is_drawn, glossary, log)
    return replace(solution, surroundings=extender.surroundings)


def _checked(solution: Solution, pricing: Pricing) -> Solution:
    warn_of_faults(solution)
    pricing.warn_of_unused()
    return replace(solution, columns=report_columns(solution.case, solution.glossary))


def _layouts(
    case: Case,
    equipment: SupplyEquipment,
    loads: pd.DataFrame,
    design: Designer,
    runner: StageRunner,
    log: Log,
) -> Layouts:
    engineered = case.scenario.plan.detail == "engineered"

    def draw() -> Layouts:
        needs = Requirements.of(case, loads, equipment)
        return lay_out(needs, needs.is_drawable, runner.map_anywhere, design)

    key = stage_key(case.scenario, "design" if engineered else "distribution")
    layouts = runner.stage("distribution", log, draw, key, f"engineered: {engineered}")
    return with_terrain(layouts, case)
