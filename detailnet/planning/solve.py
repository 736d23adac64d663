"""From a case to a plan: the stages that need no files."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from detailnet.arrays import Bools, Ints
from detailnet.batches import Mapper
from detailnet.costing.plants import MIN_GHI_KWH_M2
from detailnet.errors import InfeasibleDesign, first_few, warn_data, warn_design
from detailnet.planning.case import NEEDS, SUN, Case
from detailnet.planning.equipment import Equipment
from detailnet.planning.extension import Extender
from detailnet.planning.layouts import Layouts, lay_out
from detailnet.planning.needs import building_loads
from detailnet.planning.onsset_market import OnssetMarket
from detailnet.planning.other_markets import OneStepMarket
from detailnet.planning.rollout import Step, roll_out
from detailnet.planning.sprawl import cheaper_split, with_cores
from detailnet.planning.study import Log, Study
from detailnet.planning.supply import Market
from detailnet.scenario.model import fingerprint
from detailnet.technologies import LAID_OUT, MINIGRIDS, UNSERVED
from detailnet.variables import Variables

HYBRIDS = (*NEEDS, *SUN, "minigrid", "costs")
PAPER_LAYOUTS = (
    *NEEDS,
    *SUN,
    "distribution",
    "plan.plant_positions",
    "costs.grid_loss",
    "costs.grid_average_to_peak",
)
ENGINEERED_LAYOUTS = (
    *HYBRIDS,
    *PAPER_LAYOUTS,
    "catalogue",
    "plan.technologies",
    "routing.max_voltage_drop",
)


@dataclass(frozen=True)
class Solution:
    """Every decision, in the case's numbering.

    The case holds both forms of each sprawl. `active` marks the settlements that are in the plan,
    and `parent` gives a core's sprawl, else -1.
    """

    case: Case
    active: Bools
    parent: Ints
    steps: list[Step]
    layouts: Layouts | None
    lines_are_drawn: bool
    glossary: pd.DataFrame
    log: Log


def solve(case: Case, study: Study) -> Solution:
    """Design each settlement's options, then choose among them step by step."""
    scenario, log = case.scenario, Log()
    plan, distribution = scenario.plan, scenario.distribution
    log.add(case.log)
    parent, layouts, engineered = (
        np.full(len(case.needs.table), -1),
        None,
        plan.detail == "engineered",
    )
    loads = pd.DataFrame()
    if plan.detail in LAID_OUT:
        loads = study.stage(
            "demand", log, lambda: building_loads(case.places, case.needs), variant="loads"
        )
    if splits := engineered and distribution.trim_outliers and distribution.split_sprawl:
        case, loads, parent = study.stage(
            "settlements", log, lambda: with_cores(case, loads, study.map_anywhere), variant="cores"
        )

    market: Market
    if plan.method == "onsset":
        equipment = Equipment.of(case)
        if "minigrid_hybrid" in (plan.technologies or ()):
            designs = study.stage(
                "minigrids",
                log,
                lambda: _size_hybrids(equipment, study.map_anywhere),
                fingerprint(scenario, *HYBRIDS),
                variant=f"cores: {splits}",
            )
            equipment = replace(equipment, designs=designs)
        if plan.detail in LAID_OUT:
            layouts = study.stage(
                "distribution",
                log,
                lambda: lay_out(
                    case, loads, equipment.worth(loads) if engineered else None, study.map_anywhere
                ),
                fingerprint(scenario, *(ENGINEERED_LAYOUTS if engineered else PAPER_LAYOUTS)),
                variant=f"engineered: {engineered}",
            )
        market = OnssetMarket(replace(equipment, layouts=layouts))
    else:
        market = study.stage("choice", log, lambda: OneStepMarket(case))
    extender = Extender(case, layouts, Variables(case.places.table))

    def choose() -> Solution:
        active, steps = _roll_out(market, extender, parent)
        glossaries = [case.needs.glossary, market.glossary(), extender.variables.glossary()]
        glossary = pd.concat([each for each in glossaries if len(each)]).drop_duplicates("variable")
        solution = Solution(case, active, parent, steps, layouts, extender.is_drawn, glossary, log)
        _report_doubts(solution)
        return solution

    return study.stage("choice", log, choose)


def _size_hybrids(equipment: Equipment, map_batches: Mapper) -> pd.DataFrame:
    """One design for each settlement serves every time step, scaled to that step's demand."""
    from detailnet.minigrid import size_hybrids

    case = equipment.case
    assert case.sun is not None
    cases = pd.DataFrame(
        {
            "site": case.sun.site,
            "shape": case.needs.table["load_shape"],
            "diesel_price_per_l": equipment.plants.diesel_price_per_l(),
        }
    )
    return size_hybrids(
        case.sun.pv_kw_per_kwp,
        case.needs.shapes,
        cases,
        case.scenario.minigrid,
        case.horizon(),
        seed=case.scenario.plan.seed,
        map_batches=map_batches,
    )


def _roll_out(market: Market, extender: Extender, parent: Ints) -> tuple[Bools, list[Step]]:
    plan, active = extender.case.scenario.plan, parent < 0
    if not active.all():
        at_once = plan.model_copy(update={"years": plan.years[-1:], "access_targets": ()})
        active, step = cheaper_split(
            parent, lambda each: roll_out(market, extender, at_once, each)[0]
        )
        if at_once == plan:
            return active, [step]
    return active, roll_out(market, extender, plan, active)


def _report_gaps(case: Case) -> None:
    """Values that take an option away, or make one cheaper, without being faults."""
    if case.sun and (dim := int((case.sun.ghi_kwh_m2 <= MIN_GHI_KWH_M2).sum())):
        warn_data(
            f"{dim:,} settlements have a GHI of {MIN_GHI_KWH_M2:,} kWh/m2 a year or less, too "
            "little for PV that is sized from yearly figures"
        )
    for column, effect in (
        ("travel_hours", "diesel at the town's price"),
        ("wind_speed_m_s", "no wind"),
    ):
        if column in case.places.table and (empty := int(case.places.table[column].isna().sum())):
            warn_data(f"{empty:,} settlements have no {column}, and so {effect}")


def _report_doubts(solution: Solution) -> None:
    case, figures = solution.case, solution.steps[-1].figures
    ids, technologies = case.places.table["settlement_id"], case.scenario.plan.technologies or ()
    priced = figures.filter(regex="^lcoe_").notna().any(axis=1)
    stranded = solution.active & (figures["technology"] == UNSERVED) & ~priced
    stranded &= figures["demand_kwh"] > 0
    if layouts := solution.layouts:
        for layout, names in ((layouts.for_plant, MINIGRIDS), (layouts.for_grid, ("grid",))):
            failed = layout.settlements[solution.active & (layout.settlements["problem"] != "")]
            if len(failed) and set(names) & set(technologies):
                lon, lat = case.places.projection.to_degrees(
                    failed["problem_x"], failed["problem_y"]
                )
                places = (
                    f"settlement {name} near lat {y:.5f}, lon {x:.5f}: {problem}"
                    for name, x, y, problem in zip(
                        ids[failed.index], lon, lat, failed["problem"], strict=True
                    )
                )
                supply = "the grid" if names == ("grid",) else "a mini-grid"
                message = (
                    f"no network for {supply} meets the limits in {len(failed):,} "
                    f"settlements ({first_few(places, 3)})"
                )
                if stranded[failed.index].any():
                    raise InfeasibleDesign(f"{message}; ease that limit, or allow standalone_pv")
                warn_design(f"{message}, so they are not offered one")
    _report_gaps(case)
    if stranded.any():
        warn_design(
            f"{stranded.sum():,} settlements stay unserved, as none of plan.technologies is "
            f"available to them ({first_few(ids[stranded])})"
        )
    if limited := int((figures["extension_limited"] & solution.active).sum()):
        limits = ["routing.max_extension_km"] * bool(np.isfinite(case.max_extension_m))
        if case.scenario.plan.detail == "engineered":
            limits += ["routing.max_voltage_drop", "the conductors' ampacity"]
        warn_design(
            f"{limited:,} settlements could pay for a line but stay off the grid, as none was "
            f"found within {' and '.join(limits)} (see the column extension_limited)"
        )
    overridden = solution.glossary[solution.glossary["overridden"] > 0]
    if len(overridden):
        columns = (f"{row.variable} in {row.overridden:,}" for row in overridden.itertuples())
        warn_data(f"the table's own values replace computed ones: {', '.join(columns)} settlements")
