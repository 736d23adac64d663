"""What a reader of the plan should know before trusting it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from detailnet.errors import InfeasibleDesign, first_few, warn_data, warn_design
from detailnet.methods.onsset.plants.solar import MIN_GHI_KWH_M2
from detailnet.planning.prepare.case import Case
from detailnet.planning.solve.solution import Solution
from detailnet.planning.solve.supply import Wired
from detailnet.scenario.declarations import value_of
from detailnet.technologies import METHODS, MINIGRIDS, UNSERVED

# Network Planner's curves are straight beyond their last point.
FAR_BEYOND_CURVE = 3

TOWN_KW = 3000  # a load that may be too much for one feeder of its own


def warn_of_faults(solution: Solution) -> None:
    """Warn of all that deserves doubt, or raise if a limit leaves people unserved."""
    figures = solution.steps[-1].figures
    priced = figures.filter(regex="^lcoe_").notna().any(axis=1)
    stranded = (figures["technology"] == UNSERVED) & ~priced
    stranded &= figures["demand_kwh"] > 0
    _broken_limits(solution, stranded)
    if stranded.any():
        ids = solution.case.settlements.table["settlement_id"][stranded]
        least, cause = solution.case.scenario.minigrid.min_connections, ""
        offered = solution.case.scenario.plan.technologies or ()
        if set(offered) & set(MINIGRIDS) and (figures["connections"][stranded] < least).any():
            cause = f"; a mini-grid needs {least:g} connections (minigrid.min_connections)"
        warn_design(
            f"{stranded.sum():,} settlements stay unserved, as none of plan.technologies is "
            f"available to them ({first_few(ids)}){cause}"
        )
    _gaps(solution.case)
    _terrain(solution.case)
    _lines(solution)
    _crossings(solution)
    overridden = solution.glossary[solution.glossary["overridden"] > 0]
    if len(overridden):
        columns = (f"{row.variable} in {row.overridden:,}" for row in overridden.itertuples())
        warn_data(f"the table's own values replace computed ones: {', '.join(columns)} settlements")


def _broken_limits(solution: Solution, stranded: pd.Series) -> None:
    case, layouts = solution.case, solution.layouts
    if layouts is None:
        return
    ids, technologies = (
        case.settlements.table["settlement_id"],
        case.scenario.plan.technologies or (),
    )
    for supply, layout, names in (
        ("a mini-grid", layouts.for_plant, MINIGRIDS),
        ("the grid", layouts.for_grid, ("grid",)),
    ):
        failed = layout.settlements[layout.settlements["problem"] != ""]
        if failed.empty or not set(names) & set(technologies):
            continue
        lon, lat = case.settlements.projection.to_degrees(failed["problem_x"], failed["problem_y"])
        places = (
            f"settlement {name} near lat {y:.5f}, lon {x:.5f}: {problem}"
            for name, x, y, problem in zip(
                ids[failed.index], lon, lat, failed["problem"], strict=True
            )
        )
        message = (
            f"no network for {supply} meets the limits in {len(failed):,} "
            f"settlements ({first_few(places, 3)})"
        )
        if stranded[failed.index].any():
            raise InfeasibleDesign(f"{message}; ease that limit, or allow standalone_pv")
        warn_design(f"{message}, so they are not offered one")


def _gaps(case: Case) -> None:
    """Values that take an option away or skew it, without being faults."""
    table, scenario = case.settlements.table, case.scenario
    if case.sun and (dim := int((case.sun.ghi_kwh_m2 <= MIN_GHI_KWH_M2).sum())):
        warn_data(
            f"{dim:,} settlements have a GHI of {MIN_GHI_KWH_M2:,} kWh/m2 a year or less, too "
            "little for PV that is sized from yearly figures"
        )
    effects = {"travel_hours": "diesel at the town's price", "wind_speed_m_s": "no wind"}
    for column, effect in effects.items():
        if column in table and (empty := int(table[column].isna().sum())):
            warn_data(f"{empty:,} settlements have no {column}, and so {effect}")
    if scenario.demand.model == "network-planner":
        last = max(people for people, _ in value_of(scenario, "network_planner.household_curve"))
        if beyond := int((case.demand.table["population"] > FAR_BEYOND_CURVE * last).sum()):
            warn_design(
                f"{beyond:,} settlements have over {FAR_BEYOND_CURVE} times the {last:,.0f} people "
                "at which network_planner.household_curve ends, so their demand per household is "
                "extrapolated and may be far too high; extend the curves"
            )


def _terrain(case: Case) -> None:
    settlements, settings = case.settlements, case.scenario.cost_raster
    if case.cost_raster is None:
        return
    inputs = case.scenario.inputs
    has_terrain = inputs.land_cover or inputs.elevation or inputs.water or inputs.no_go
    if settings.priced_ground == "road" and has_terrain and not inputs.roads:
        warn_design(
            "with terrain but no inputs.roads every new line runs off-road, at "
            f"{settings.open_weight:g} times the price or more (cost_raster.open_weight)"
        )
    if len(barriers := settlements.shapes("no_go")) and len(case.grid):
        closed = shapely.union_all(barriers).buffer(-case.scenario.routing.cell_m)
        if shapely.covered_by(case.grid, closed).all():
            warn_design("all of inputs.grid lies inside inputs.no_go, so no new line can leave it")


def _lines(solution: Solution) -> None:
    case, figures = solution.case, solution.steps[-1].figures
    plan = case.scenario.plan
    if limited := int(figures["extension_limited"].sum()):
        remedy = ""
        limits = ["routing.max_extension_km"] * bool(np.isfinite(case.max_extension_m))
        if plan.detail == "engineered":
            limits += ["routing.max_voltage_drop", "the conductors' ampacity"]
            grid = case.settlements.layers.get("grid", pd.DataFrame())
            stated = grid.filter(["capacity_kw", "voltage_pu"]).dropna(axis=1, how="all")
            limits += [f"the grid's {name}" for name in stated]
            if (peak_kw := figures["peak_kw"][figures["extension_limited"]].max()) > TOWN_KW:
                remedy = (
                    f". The largest needs {peak_kw / 1000:,.0f} MW, and a settlement gets one "
                    "feeder: give inputs.planned_grid a substation in it, or raise catalogue.mv_kv"
                )
        warn_design(
            f"{limited:,} settlements could pay for a line but stay off the grid, as none was "
            f"found within {' and '.join(limits)} (see the column extension_limited){remedy}"
        )
    if islands := int(figures["island"].sum()):
        warn_design(
            f"{islands:,} grid settlements are on islands: joined to one another, with no source "
            "drawn or paid for (see the column island)"
        )
    pools = METHODS[plan.method].extension == "pooled"
    if pools and not len(case.grid) and "mv_km" in case.settlements.table:
        warn_data(f"method {plan.method} cannot use the table's distances to MV; give inputs.grid")


def _crossings(solution: Solution) -> None:
    """Only routed lines are barred from no_go; a settlement may lie on both sides of it."""
    settlements, supply = solution.case.settlements, solution.steps[-1].supply
    if not len(barriers := settlements.shapes("no_go")):
        return
    network = supply.grid
    if solution.layouts:
        with_plant = np.where(supply.wired == Wired.FOR_PLANT, Wired.FOR_PLANT, Wired.NOT)
        network = network.joined(solution.layouts.network(with_plant))
    ends = network.nodes[["x", "y"]].to_numpy()[network.line_ends()[0]]
    margin_m = network.lines["length_m"].to_numpy()[:, None]
    bounds = shapely.total_bounds(barriers)
    near = ((ends + margin_m >= bounds[:2]) & (ends - margin_m <= bounds[2:])).all(axis=1)
    network = replace(network, lines=network.lines[near])
    line = shapely.STRtree(network.line_geometries()).query(barriers, predicate="intersects")[1]
    if len(line):
        owners = settlements.table["settlement_id"][
            np.unique(network.lines["settlement"].iloc[line])
        ]
        warn_design(
            f"{len(np.unique(line)):,} lines of {len(owners):,} settlements ({first_few(owners)}) "
            "cross inputs.no_go: straight lines and the paper's layouts do not see it, and "
            "engineered ones cross it where there is no way round"
        )
