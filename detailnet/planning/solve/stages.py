"""From a case to a plan: the stages that need no files."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from detailnet.core.arrays import Floats
from detailnet.core.batches import Mapper
from detailnet.core.far_groups import find_far_groups
from detailnet.core.network import stack
from detailnet.core.variables import Variables
from detailnet.distribution import lay_out_engineered
from detailnet.methods.onsset.equipment import SupplyEquipment
from detailnet.methods.onsset.land import array_shares
from detailnet.methods.onsset.trimming import worth_of_wiring
from detailnet.minigrid import size_hybrids
from detailnet.minigrid.home_systems import size_home_systems
from detailnet.planning.column_report import report_columns
from detailnet.planning.prepare.case import Case
from detailnet.planning.prepare.demand import building_loads
from detailnet.planning.runtime.stage_runner import Log, StageRunner
from detailnet.planning.solve.diagnostics import warn_of_faults
from detailnet.planning.solve.extension import Extender
from detailnet.planning.solve.joining.forms import Forms, in_both_forms, roll_out_cheaper
from detailnet.planning.solve.joining.proposal import propose_groups
from detailnet.planning.solve.joining.rows import by_settlement
from detailnet.planning.solve.layouts import Designer, Layouts, lay_out
from detailnet.planning.solve.loss_prices import price_losses
from detailnet.planning.solve.mv_network import with_terrain
from detailnet.planning.solve.one_step_pricing import OneStepPricing
from detailnet.planning.solve.onsset_pricing import OnssetPricing, equipment_of
from detailnet.planning.solve.rollout import roll_out
from detailnet.planning.solve.solution import Solution
from detailnet.planning.solve.supply import Pricing
from detailnet.scenario.model import stage_key
from detailnet.technologies import LAID_OUT


def solve(
    case: Case,
    runner: StageRunner,
    design: Designer = lay_out_engineered,
    make_extender: Callable[[Case, Layouts | None, Variables], Extender] = Extender,
) -> Solution:
    """Design each settlement's options, then choose among them step by step.

    A village whose layout the user has edited brings its own `design` and `make_extender`.
    """
    plan, log = case.scenario.plan, Log()
    log.add(case.log)
    pricing: Pricing
    layouts = forms = None
    if plan.method == "onsset":
        equipment = _with_plants(case, runner, log)
        if plan.detail in LAID_OUT:
            load = partial(building_loads, case.settlements, case.demand)
            loads = runner.stage("demand", log, load, variant="loads")
            if plan.detail == "engineered":
                group = partial(_in_both_forms, case, loads, equipment, runner.map_anywhere)
                forms = runner.stage("distribution", log, group, variant="groups")
            if forms:
                case, loads = forms.case, loads.iloc[forms.building].reset_index(drop=True)
                size = partial(_for_groups, forms, equipment, runner.map_anywhere)
                equipment = runner.stage("distribution", log, size, variant="plants")
            layouts = _layouts(case, equipment, loads, design, runner, log, forms)
        pricing = OnssetPricing(case, equipment, layouts)
    else:
        pricing = runner.stage("choice", log, lambda: OneStepPricing(case))
    extender = make_extender(case, layouts, Variables(case.settlements.table))

    def choose() -> Solution:
        count = len(case.demand.table)
        if forms:
            assert isinstance(pricing, OnssetPricing)
            active, steps = roll_out_cheaper(forms, pricing, extender)
        else:
            steps = roll_out(pricing, extender, plan, np.ones(count, dtype=bool))
        glossaries = [case.demand.glossary, pricing.glossary(), extender.variables.glossary()]
        glossary = pd.concat([each for each in glossaries if len(each)]).drop_duplicates("variable")
        apart = np.full(count, -1), np.arange(count)
        solution = Solution(case, *apart, steps, layouts, extender.is_drawn, glossary, log)
        if forms:
            solution = by_settlement(solution, forms, active, equipment, runner.map_anywhere)
        warn_of_faults(solution)
        pricing.warn_of_unused()
        return replace(solution, columns=report_columns(solution.case, glossary))

    return runner.stage("choice", log, choose)


def _in_both_forms(
    case: Case, loads: pd.DataFrame, equipment: SupplyEquipment, map_batches: Mapper
) -> Forms | None:
    return in_both_forms(case, loads, propose_groups(case, loads, equipment), map_batches)


def _with_plants(case: Case, runner: StageRunner, log: Log) -> SupplyEquipment:
    """The case's equipment, with the plants that are sized hour by hour."""
    equipment, offered = equipment_of(case), case.scenario.plan.technologies or ()
    key = stage_key(case.scenario, "minigrids")
    variant = f"engineered: {equipment.engineers_plants}"  # which tries every dispatch rule
    designs = homes = None
    if "minigrid_hybrid" in offered:
        size = partial(_size_hybrids, case, equipment, runner.map_anywhere)
        designs = runner.stage("minigrids", log, size, key, f"hybrids, {variant}")
    if equipment.engineers_plants and "standalone_pv" in offered:
        size_homes = partial(_size_home_systems, case, runner.map_anywhere)
        homes = runner.stage("minigrids", log, size_homes, key, f"homes, {variant}")
    return replace(equipment, designs=designs, home_kw_per_kwh=homes)


def _for_groups(forms: Forms, given: SupplyEquipment, map_batches: Mapper) -> SupplyEquipment:
    """A group has its largest settlement's plants, unless it mixes several hourly shapes."""
    case, designs, homes = forms.case, given.designs, given.home_kw_per_kwh
    is_mixed = (case.demand.table["load_shape"] >= len(forms.given.demand.shapes)).to_numpy()
    sun = case.sun and replace(
        case.sun, site=case.sun.site[is_mixed], ghi_kwh_m2=case.sun.ghi_kwh_m2[is_mixed]
    )
    settlements, demand = case.settlements.keeping(is_mixed), case.demand.keeping(is_mixed)
    mixed = replace(case, settlements=settlements, demand=demand, sun=sun)
    if is_mixed.any() and designs is not None:
        designs = stack([designs, _size_hybrids(mixed, equipment_of(mixed), map_batches)])
    if is_mixed.any() and homes is not None:
        homes = np.r_[homes, _size_home_systems(mixed, map_batches)]
    row = np.where(is_mixed, len(forms.alone) + np.cumsum(is_mixed) - 1, forms.source)
    return replace(
        equipment_of(case),
        designs=None if designs is None else designs.iloc[row].reset_index(drop=True),
        home_kw_per_kwh=None if homes is None else homes[row],
    )


def _layouts(
    case: Case,
    equipment: SupplyEquipment,
    loads: pd.DataFrame,
    design: Designer,
    runner: StageRunner,
    log: Log,
    forms: Forms | None,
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
    key += forms.key if forms else ""
    layouts = runner.stage("distribution", log, draw, key, f"engineered: {engineered}")
    return with_terrain(layouts, case)


def _size_hybrids(case: Case, equipment: SupplyEquipment, map_batches: Mapper) -> pd.DataFrame:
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
