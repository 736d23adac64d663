"""From a case to a plan: the stages that need no files."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from detailnet.core.arrays import Bools, Floats, Ints
from detailnet.core.batches import Mapper
from detailnet.core.far_groups import find_far_groups
from detailnet.core.variables import Variables
from detailnet.distribution import lay_out_engineered
from detailnet.methods.onsset.equipment import Equipment
from detailnet.methods.onsset.land import array_shares
from detailnet.methods.onsset.trimming import worth_of_wiring
from detailnet.minigrid import size_hybrids
from detailnet.minigrid.home_systems import size_home_systems
from detailnet.planning.column_report import report_columns
from detailnet.planning.prepare.case import Case
from detailnet.planning.prepare.demand import building_loads
from detailnet.planning.runtime.parallel_trials import finished
from detailnet.planning.runtime.stage_runner import Log, StageRunner
from detailnet.planning.solve.diagnostics import warn_of_faults
from detailnet.planning.solve.extension import Extender
from detailnet.planning.solve.layouts import Designer, Layouts, lay_out
from detailnet.planning.solve.loss_prices import price_losses
from detailnet.planning.solve.mv_network import with_terrain
from detailnet.planning.solve.one_step_pricing import OneStepPricing
from detailnet.planning.solve.onsset_pricing import OnssetPricing, equipment_of
from detailnet.planning.solve.rollout import Step, roll_out
from detailnet.planning.solve.solution import Solution
from detailnet.planning.solve.sprawl import Planner, cheaper_split, with_cores
from detailnet.planning.solve.supply import Pricing
from detailnet.scenario.model import stage_key
from detailnet.technologies import LAID_OUT

# Sharing lines takes most of an extension's time, so a region tries its sprawls without it.
MOST_FOR_FULL_TRIALS = 20_000


def solve(
    case: Case,
    runner: StageRunner,
    design: Designer = lay_out_engineered,
    make_extender: Callable[[Case, Layouts | None, Variables], Extender] = Extender,
) -> Solution:
    """Design each settlement's options, then choose among them step by step.

    A village whose layout the user has edited brings its own `design` and `make_extender`.
    """
    scenario, log = case.scenario, Log()
    plan, distribution = scenario.plan, scenario.distribution
    log.add(case.log)
    parent, engineered = np.full(len(case.demand.table), -1), plan.detail == "engineered"
    loads = pd.DataFrame()
    if plan.detail in LAID_OUT:
        loads = runner.stage(
            "demand", log, lambda: building_loads(case.settlements, case.demand), variant="loads"
        )
    if engineered and distribution.trim_outliers and distribution.split_sprawl:
        case, loads, parent = runner.stage(
            "settlements",
            log,
            lambda: with_cores(case, loads, runner.map_anywhere),
            variant="cores",
        )

    pricing: Pricing
    layouts = None
    if plan.method == "onsset":
        equipment = _with_plants(case, runner, log)
        if plan.detail in LAID_OUT:
            layouts = _layouts(case, equipment, loads, design, runner, log)
        pricing = OnssetPricing(case, equipment, layouts)
    else:
        pricing = runner.stage("choice", log, lambda: OneStepPricing(case))
    extender = make_extender(case, layouts, Variables(case.settlements.table))

    def choose() -> Solution:
        active, steps = _roll_out(pricing, extender, parent, runner.map_locally)
        glossaries = [case.demand.glossary, pricing.glossary(), extender.variables.glossary()]
        glossary = pd.concat([each for each in glossaries if len(each)]).drop_duplicates("variable")
        solution = Solution(case, active, parent, steps, layouts, extender.is_drawn, glossary, log)
        warn_of_faults(solution)
        pricing.warn_of_unused()
        return replace(solution, columns=report_columns(case, glossary))

    return runner.stage("choice", log, choose)


def _with_plants(case: Case, runner: StageRunner, log: Log) -> Equipment:
    """The case's equipment, with the plants that are sized hour by hour."""
    equipment, offered = equipment_of(case), case.scenario.plan.technologies or ()
    key = stage_key(case.scenario, "minigrids")
    # Cores add rows, and engineered plants try every dispatch rule.
    variant = f"{len(case.demand.table)} rows, engineered: {equipment.engineers_plants}"
    designs = homes = None
    if "minigrid_hybrid" in offered:
        size = partial(_size_hybrids, case, equipment, runner.map_anywhere)
        designs = runner.stage("minigrids", log, size, key, f"hybrids, {variant}")
    if equipment.engineers_plants and "standalone_pv" in offered:
        size_homes = partial(_size_home_systems, case, runner.map_anywhere)
        homes = runner.stage("minigrids", log, size_homes, key, f"homes, {variant}")
    return replace(equipment, designs=designs, home_kw_per_kwh=homes)


def _layouts(
    case: Case,
    equipment: Equipment,
    loads: pd.DataFrame,
    design: Designer,
    runner: StageRunner,
    log: Log,
) -> Layouts:
    engineered = case.scenario.plan.detail == "engineered"

    def draw() -> Layouts:
        worth = losses = None
        if engineered:
            home = case.settlements.buildings["settlement"].to_numpy()
            worth = worth_of_wiring(equipment, case.demand.table, loads, home, case.horizon())
            worth["pv_kwp"] = array_shares(equipment, case.demand.table, loads, home)
            losses = price_losses(equipment, case.demand.table, case.horizon())
        return lay_out(case, loads, worth, runner.map_anywhere, losses, design)

    key = stage_key(case.scenario, "design" if engineered else "distribution")
    layouts = runner.stage("distribution", log, draw, key, f"engineered: {engineered}")
    return with_terrain(layouts, case)


def _size_hybrids(case: Case, equipment: Equipment, map_batches: Mapper) -> pd.DataFrame:
    """One design for each settlement serves every time step, scaled to that step's demand."""
    assert case.sun is not None
    cases = pd.DataFrame(
        {
            "site": case.sun.site,
            "shape": case.demand.table["load_shape"],
            "diesel_price_per_l": equipment.plants.diesel_price_per_l(),
        }
    )
    # Searches that share a batch start from each other's answers, so far groups are sized apart.
    table = case.settlements.table
    designs = (
        size_hybrids(
            case.sun.pv_kw_per_kwp,
            case.demand.shapes,
            group,
            case.scenario.minigrid,
            case.horizon(),
            seed=case.scenario.plan.seed,
            map_batches=map_batches,
            strategies=case.scenario.minigrid.strategies if equipment.engineers_plants else None,
        )
        for _, group in cases.groupby(find_far_groups(table["lon"], table["lat"]))
    )
    return pd.concat(designs).sort_index()


def _size_home_systems(case: Case, map_batches: Mapper) -> Floats | None:
    """None for a settlement that is planned again without its hours."""
    if case.sun is None or not case.sun.pv_kw_per_kwp.size:
        return None
    shapes, shape = case.demand.shapes, case.demand.table["load_shape"].to_numpy()
    return size_home_systems(
        case.sun.pv_kw_per_kwp, shapes, case.sun.site, shape, case.scenario.minigrid, map_batches
    )


def _roll_out(
    pricing: Pricing, extender: Extender, parent: Ints, map_jobs: Mapper
) -> tuple[Bools, list[Step]]:
    case, plan, active = extender.case, extender.case.scenario.plan, parent < 0
    if not active.all():
        at_once = plan.model_copy(update={"years": plan.years[-1:], "access_targets": ()})

        def planner(extender: Extender) -> Planner:
            def plan_each(actives: list[Bools]) -> list[Step]:
                makings = [roll_out(pricing, extender, at_once, active) for active in actives]
                return [steps[0] for steps in finished(makings, map_jobs)]

            return plan_each

        quick = None
        if len(parent) > MOST_FOR_FULL_TRIALS:
            unshared = case.scenario.with_settings({"routing.share_lines": False})
            quick = planner(replace(extender, case=replace(case, scenario=unshared)))
        active, step = cheaper_split(parent, planner(extender), quick)
        if at_once == plan:
            return active, [step]
    return active, finished([roll_out(pricing, extender, plan, active)])[0]
