"""Planning one settlement again after a survey, with the plan's own settings and weather."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from detailnet.core.arrays import Floats
from detailnet.errors import InputError, warn_data
from detailnet.planning.plan import Plan
from detailnet.planning.prepare.case import Case
from detailnet.planning.prepare.extraction import BELONGS_WITHIN_M
from detailnet.planning.prepare.resolve import resolve
from detailnet.planning.results.assemble import assemble
from detailnet.planning.runtime.stage_runner import Log, Result, StageRunner, keeping_warnings
from detailnet.planning.runtime.workers import Workers
from detailnet.planning.solve.solution import Solution
from detailnet.planning.solve.stages import solve
from detailnet.scenario.model import fingerprint
from detailnet.site.case import Revision, case_alone
from detailnet.site.changes import with_shared_lines
from detailnet.site.hours import design_of, hours_of
from detailnet.site.inputs import Origin, with_customers
from detailnet.site.settings import check_settings
from detailnet.technologies import LAID_OUT, MINIGRIDS, UNSERVED

# The settings on which a hybrid's proportions depend.
_SIZED_BY = (
    *("minigrid", "solar", "inputs.solar", "plan.seed", "plan.start_year", "plan.years"),
    *("costs.discount_rate", "costs.diesel_price_per_l", "costs.minigrid_diesel"),
)
_SAME_DEMAND = 1e-3


class _Plants(NamedTuple):
    """The plan's hybrid and home system for 1 kWh a year. None is to be sized afresh."""

    hybrid: pd.DataFrame | None
    homes: Floats | None


class SameDesigns(StageRunner):
    """Keeps the first plants and layouts, so that the choice alone can be made again."""

    def __init__(self, plants: _Plants) -> None:
        super().__init__(Workers())
        self.plants = plants

    @classmethod
    def as_planned(cls, origin: Origin, case: Case) -> "SameDesigns":
        return cls(_plants_as_planned(origin, case))

    def stage(
        self,
        name: str,
        log: Log,
        compute: Callable[[], Result],
        key: str | None = None,
        variant: str = "",
    ) -> Result:
        if name != "minigrids":
            return super().stage(name, log, compute, key and "kept", variant)
        kind = "homes" if variant.startswith("homes") else "hybrid"
        if getattr(self.plants, kind) is None:
            sized: Any = super().stage(name, log, compute)
            self.plants = self.plants._replace(**{kind: sized})
        return cast(Result, getattr(self.plants, kind))


def plan_again(origin: Origin, revision: Revision) -> tuple[Plan, ...]:
    """Two plans of the one settlement: with nothing changed, and as revised."""
    row = origin.row
    check_settings(row, revision.settings)
    with keeping_warnings() as told:
        case = case_alone(origin, revision)
        if faults := list(_plant_faults(case, row, revision)):
            raise InputError(*faults)
        plants = _plants_as_planned(origin, case)
        unchanged = _unchanged(origin, plants)
    case.log.warnings += told
    kept = None if revision.changes("plan.technologies") else row["technology"]
    revised = solve_alone(case, kept, SameDesigns(plants))
    given = case.settlements.buildings.reindex(columns=["building_id", "customer_class", "own_kwh"])
    given = given.rename(columns={"own_kwh": "demand_kwh"})
    revised = replace(revised, buildings=with_customers(revised.buildings, given))
    plans, horizon = (unchanged, revised), case.horizon()
    return tuple(with_shared_lines(each, unchanged, origin, horizon) for each in plans)


def _plants_as_planned(origin: Origin, case: Case) -> _Plants:
    """The plan's plants, if they still fit: a new search would only add noise."""
    plan, row = origin.plan, origin.row
    shape = case.demand.shapes[case.demand.table["load_shape"].iloc[0]]
    is_same = fingerprint(case.scenario, *_SIZED_BY) == fingerprint(plan.scenario, *_SIZED_BY)
    is_same &= np.allclose(shape, plan.hours["load_shapes"][int(row["load_shape"])], atol=0)
    has_hours = case.sun is not None and case.sun.pv_kw_per_kwp.size > 0
    homes = None
    if pd.notna(row.get("home_wp_per_kwh")) and (is_same or not has_hours):
        homes = np.array([row["home_wp_per_kwh"] / 1000])
    if row["technology"] != "minigrid_hybrid" or not is_same:
        return _Plants(None, homes)
    sizes = row[["pv_kw", "battery_kwh", "diesel_kw", "fuel_l"]]
    own = plan.bill[plan.bill["settlement_id"] == row["settlement_id"]]
    design = {
        **sizes / hours_of(plan, row)["load_kw"].sum(),
        **row[["renewable_share", "unmet_share"]],
        "inverter_kw": shape.max(),
        "battery_life_years": own["life_years"][own["component"] == "battery"].max(),
    }
    hybrid = pd.DataFrame([design], dtype=float).assign(strategy=design_of(row).strategy)
    return _Plants(hybrid, homes)


def _unchanged(origin: Origin, plants: _Plants) -> Plan:
    case = unchanged_case(origin)
    plants = plants._replace(homes=_plants_as_planned(origin, case).homes)
    return solve_alone(case, origin.row["technology"], SameDesigns(plants))


def unchanged_case(origin: Origin) -> Case:
    """Where inputs are lost, this also proves that the plan alone holds all that is needed."""
    needs_inputs = f"planning settlement {origin.row['settlement_id']} again needs {origin.needed}"
    try:
        with keeping_warnings():
            case = case_alone(origin, Revision())
    except InputError as error:
        raise (InputError(needs_inputs) if origin.lost else error) from None
    demand_kwh = case.demand.table["demand_kwh"].iloc[0]
    own_values = "settlements" in origin.lost and origin.plan.glossary["overridden"].any()
    differs = not np.isclose(demand_kwh, origin.row["demand_kwh"], _SAME_DEMAND)
    if own_values or (origin.lost and differs):
        raise InputError(f"{needs_inputs}, whose own values the plan does not keep; put it back")
    if differs:
        warn_data(
            f"on its own, with nothing changed, the settlement's demand is {demand_kwh:,.0f} kWh "
            f"against the plan's {origin.row['demand_kwh']:,.0f}"
        )
    return case


def solve_alone(
    case: Case,
    technology: str | None,
    runner: SameDesigns,
    solver: Callable[[Case, StageRunner], Solution] = solve,
) -> Plan:
    """Rivals take part at first, since they decide which buildings are worth wiring."""
    solution, scenario = solver(case, runner), case.scenario
    cheapest = solution.steps[-1].supply.technology[0]
    if technology not in (None, cheapest):
        with keeping_warnings():  # they were told when the scenario was first resolved
            alone = resolve(scenario.with_settings({"plan.technologies": [technology]}))
        (technology,) = alone.plan.technologies or ()
        if cheapest != technology:
            solution = solver(replace(case, scenario=alone), runner)
        if cheapest not in (technology, UNSERVED):
            solution.log.warnings.append(
                f"on its own this settlement is cheaper with {cheapest}, but {technology} was "
                "kept; set plan.technologies to choose afresh"
            )
    if solution.steps[-1].supply.technology[0] == UNSERVED:
        wanted = technology or " or ".join(scenario.plan.technologies or ())
        raise InputError(
            f"with these changes {wanted} cannot serve the settlement on its own; ease them, or "
            "run the whole plan again",
            *solution.log.warnings,
        )
    return assemble(solution, {}, whole=False)


def _plant_faults(case: Case, row: pd.Series, revision: Revision) -> Iterator[str]:
    if revision.plant is None:
        return
    plan, plant, own = case.scenario.plan, revision.plant, row["settlement_id"]
    chosen = plan.technologies if revision.changes("plan.technologies") else [row["technology"]]
    if not set(chosen or ()) & set(MINIGRIDS):
        yield (
            f"settlement {own} is served by {row['technology']}, so it has no plant to place; "
            "for a mini-grid there, set plan.technologies=minigrid_hybrid"
        )
    elif row["electrified_at_start"]:
        yield f"settlement {own} has power at the start, so no network is drawn from its plant"
    elif plan.detail not in LAID_OUT:
        yield (
            f"at detail {plan.detail} no network is drawn, so a plant's position changes nothing; "
            "set plan.detail=engineered, and give the buildings if the plan has none"
        )
    else:
        x, y = case.settlements.projection.to_metres(plant.lon, plant.lat)
        off_m = np.hypot(
            case.settlements.buildings["x"] - x, case.settlements.buildings["y"] - y
        ).min()
        if not off_m <= BELONGS_WITHIN_M:
            yield (
                f"the plant at {plant.lat}, {plant.lon} is over {BELONGS_WITHIN_M:,} m from every "
                f"building of settlement {own}, whose middle is at {row['lat']:.5f}, "
                f"{row['lon']:.5f}; give the latitude first"
            )
