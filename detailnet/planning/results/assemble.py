"""A solution as a `Plan`: layers in degrees, with the user's ids."""

from collections.abc import Callable
from functools import partial
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from detailnet._version import FORMAT_VERSION, VERSION
from detailnet.core.arrays import Bools, Floats, Geometries, Ints
from detailnet.core.distances import nearest_on
from detailnet.core.network import Network
from detailnet.core.projection import DEGREES
from detailnet.planning.plan import Plan
from detailnet.planning.prepare.settlements import clipped
from detailnet.planning.reality import assumed_people, check_reality
from detailnet.planning.results.construction import with_build_ranks
from detailnet.planning.results.ground_layers import set_on_ground, with_mv_poles
from detailnet.planning.results.schema import (
    BUILDINGS,
    LINES,
    NODES,
    PLOTS,
    SETTLEMENTS,
    SURVEY,
    Columns,
    typed,
)
from detailnet.planning.results.settlement_table import (
    bill_table,
    building_nodes,
    first_year,
    meters,
    settlement_table,
)
from detailnet.planning.results.totals import as_mapping, by_technology, by_year
from detailnet.planning.runtime.stage_runner import StageRunner
from detailnet.planning.runtime.workers import Workers
from detailnet.planning.solve.meters import read_meters
from detailnet.planning.solve.solution import Solution
from detailnet.planning.solve.supply import Wired

CONTEXT_MARGIN_M = 5_000
ALONE = Workers()
_CONTEXT = {
    "existing_grid": ("grid", "planned_grid", "hv_lines", "planned_hv_lines", "minigrids"),
    "roads": ("roads",),
    "water": ("water",),
    "no_go": ("no_go",),
    "district_outlines": ("districts",),
}


def assemble(solution: Solution, input_hashes: dict[str, str], *, whole: bool = True) -> Plan:
    """Turn the decisions into the layers and totals that are written.

    Unless it is to be `whole`, it lacks what no pack reads: breakdowns, checks, ranks and context.
    """
    return tabulate(solution, input_hashes, whole=whole)()


def tabulate(
    solution: Solution,
    input_hashes: dict[str, str],
    *,
    whole: bool = True,
    workers: Workers = ALONE,
) -> Callable[[], Plan]:
    """`assemble` but for the layers' shapes, which the function that is returned then draws.

    Those take a third as much memory as the solution, which the caller can let go first.
    """
    case, totals = solution.case, workers.start(partial(_total, solution, input_hashes, whole))
    if workers.threads is None or case.scenario.plan.detail != "engineered":
        totals()  # beside the layers it would save little, and take memory that a country needs
    draw_layers, told = _tabulate_layers(solution, whole, workers)
    table, bill, districts, summary = totals()
    summary["warnings"] = [*summary["warnings"], *told]
    table["solar_site"], hours = _hours(solution, table)
    outlines, scenario, cost_raster = case.settlements.outlines, case.scenario, case.cost_raster
    glossary = solution.glossary.reset_index(drop=True)

    def draw() -> Plan:
        points = shapely.points(table["lon"], table["lat"])
        shapes = np.where(shapely.is_missing(outlines), points, outlines)
        plan = Plan(
            scenario,
            summary,
            typed(as_layer(table, shapes), SETTLEMENTS),
            bill=bill,
            districts=districts,
            glossary=glossary,
            hours=hours,
            cost_raster=cost_raster,
            **draw_layers(),
        )
        return with_build_ranks(plan) if whole else plan

    return draw


def _total(
    solution: Solution, input_hashes: dict[str, str], whole: bool
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame, dict[str, Any]]:
    """The settlements, the bill, the districts and the summary."""
    case, table, bill = solution.case, settlements_of(solution), bill_table(solution)
    summary = {
        "format_version": FORMAT_VERSION,
        "package_version": VERSION,
        **_summary(solution, table, whole),
        "checks": check_reality(table, bill, case.scenario) if whole else [],
        **assumed_people(case, table["population_start"].sum()),
        "inputs": input_hashes,
    }
    by_district = whole and "district" in table
    return table, bill, by_technology(table, "district") if by_district else pd.DataFrame(), summary


def _tabulate_layers(
    solution: Solution, whole: bool, workers: Workers
) -> tuple[Callable[[], dict[str, Any]], list[str]]:
    """What makes the plan's layers other than its settlements, and the warnings about them."""
    node, trimmed = building_nodes(solution, solution.steps[-1])
    built, node = _numbered_by_row(_built_network(solution), node)
    has_poles = solution.case.scenario.plan.detail == "engineered" and solution.layouts is not None
    on_ground = workers.start(partial(_ground_layers, solution, built, node)) if has_poles else None
    map_batches = StageRunner(workers).map_locally
    network, readings = read_meters(solution, built, node, map_batches)
    if has_poles:
        network = with_mv_poles(network, solution.case.scenario.catalogue)
    context = _context(solution, network) if whole else {}
    nodes, lines, node_places, routes = _network_tables(solution, network)
    buildings, building_places = _buildings(solution, node, trimmed, readings)
    finished, told = on_ground() if on_ground else ({}, [])
    finished["context"] = context

    def draw() -> dict[str, Any]:
        return finished | {
            "buildings": as_layer(typed(buildings, BUILDINGS), shapely.points(building_places)),
            "nodes": as_layer(typed(nodes, NODES), shapely.points(node_places)),
            "lines": as_layer(typed(lines, LINES), _line_shapes(lines, routes, node_places)),
        }

    return draw, told


def _ground_layers(
    solution: Solution, network: Network, node: Ints
) -> tuple[dict[str, Any], list[str]]:
    plots, survey, told = set_on_ground(solution, network, node)
    return {
        "plots": _declared_layer(solution, plots, PLOTS),
        "survey": _declared_layer(solution, survey, SURVEY),
    }, told


def settlements_of(solution: Solution) -> pd.DataFrame:
    """The settlement table, with how far the grid stays from those that it does not reach."""
    table = settlement_table(solution)
    table["grid_distance_m"] = _grid_distances(solution, table)
    return table


def _summary(solution: Solution, table: pd.DataFrame, whole: bool) -> dict[str, Any]:
    scenario, years = solution.case.scenario, by_year(solution) if whole else {}
    return {
        "method": scenario.plan.method,
        "detail": scenario.plan.detail,
        "search_effort": solution.layouts.search_effort if solution.layouts else None,
        "currency": scenario.costs.currency,
        "settlements": len(table),
        "buildings": int(table["buildings"].sum()),
        "population": float(table["population"].sum()),
        "new_connections": sum(year["new_connections"] for year in years.values()),
        "investment": float(table["investment"].sum()),
        "network_investment": float(table["network_investment"].sum()),
        "by_technology": as_mapping(by_technology(table)) if whole else {},
        "by_year": years,
        "calibration": solution.case.demand.calibration,
        "columns": solution.columns,
        "warnings": solution.log.warnings,
        "seconds": solution.log.seconds,
    }


def as_layer(table: pd.DataFrame, shapes: Geometries) -> gpd.GeoDataFrame:
    """A table with its shapes, which are in degrees."""
    geometry = gpd.array.GeometryArray(np.asarray(shapes, dtype=object), crs=DEGREES)
    table = table.set_axis(pd.RangeIndex(len(table)))
    return gpd.GeoDataFrame(table, geometry=geometry, copy=False)


def _declared_layer(solution: Solution, table: pd.DataFrame, columns: Columns) -> gpd.GeoDataFrame:
    """The declared columns of a table whose `geometry` is in metres."""
    shapes = solution.case.settlements.projection.shapes_to_degrees(table["geometry"].to_numpy())
    return typed(as_layer(table[list(columns)], shapes), columns)


def _built_network(solution: Solution) -> Network:
    """The grid's trees and the mini-grids, each line with the year of its step."""
    supply, layouts = solution.steps[-1].supply, solution.layouts
    network = supply.grid if solution.lines_are_drawn or layouts else Network.empty()
    unused = np.ones(len(network.nodes), dtype=bool)
    unused[np.concatenate(network.line_ends())] = False
    network = network.keeping(~(unused & (network.nodes["kind"] == "tap").to_numpy()))

    has_plant = (supply.wired == Wired.FOR_PLANT) & ~solution.case.demand.electrified
    if layouts:
        network = network.joined(layouts.network(np.where(has_plant, Wired.FOR_PLANT, Wired.NOT)))
    else:
        rows = np.flatnonzero(has_plant)
        plants = Network.of_settlements(solution.case.settlements.xy[rows], rows, "plant")
        network = network.joined(plants)

    nodes, lines = network.nodes, network.lines  # joining has copied them
    wired_in = first_year(solution, [step.supply.wired != Wired.NOT for step in solution.steps])
    inside = (lines["level"] != "extension").to_numpy()
    lines.loc[inside, "year"] = wired_in[lines["settlement"][inside]].astype(int)
    # A tap or junction that nobody owns takes the settlement of a line that meets it.
    for end in network.line_ends():
        unowned = (nodes["settlement"].to_numpy() < 0)[end]
        nodes.iloc[end[unowned], nodes.columns.get_loc("settlement")] = lines["settlement"][unowned]
    return Network(nodes, lines)


def _numbered_by_row(network: Network, node: Ints) -> tuple[Network, Ints]:
    """The network with its nodes' rows as their ids, and so each building's pole, or -1."""
    (start, end), ids = network.line_ends(), network.nodes.index
    nodes = network.nodes.set_axis(pd.RangeIndex(len(ids), name=ids.name))
    lines = network.lines.assign(from_node=start, to_node=end)
    return Network(nodes, lines), np.where(node < 0, -1, ids.get_indexer(node))


def _network_tables(
    solution: Solution, network: Network
) -> tuple[pd.DataFrame, pd.DataFrame, Floats, Geometries]:
    """Nodes, lines, the nodes' longitudes and latitudes, and the shapes of lines that bend."""
    settlements, nodes, lines = solution.case.settlements, network.nodes, network.lines
    ids = settlements.table["settlement_id"].to_numpy()
    lon_lat = np.column_stack(settlements.projection.to_degrees(nodes["x"], nodes["y"]))
    node_table = pd.DataFrame(
        {"node_id": np.arange(len(nodes)), "settlement_id": ids[nodes["settlement"]]}
    ).join(
        nodes.drop(
            columns=["x", "y", "settlement", "order", "used_m"], errors="ignore"
        ).reset_index(drop=True)
    )

    start, end = network.line_ends()
    routes = settlements.projection.shapes_to_degrees(lines["geometry"].to_numpy())
    line_table = pd.DataFrame(
        {"from_node": start, "to_node": end, "settlement_id": ids[lines["settlement"]]}
    ).join(lines.drop(columns=["from_node", "to_node", "settlement", "geometry"]))
    return node_table, line_table, lon_lat, routes


def _line_shapes(lines: pd.DataFrame, routes: Geometries, node_places: Floats) -> Geometries:
    shapes, straight = routes.copy(), shapely.is_missing(routes)
    ends = lines[["from_node", "to_node"]].to_numpy()[straight]
    shapes[straight] = shapely.linestrings(node_places[ends])
    return shapes


def _buildings(
    solution: Solution, node: Ints, trimmed: Bools, readings: pd.DataFrame
) -> tuple[pd.DataFrame, Floats]:
    """The table, and the longitudes and latitudes."""
    settlements, last = solution.case.settlements, solution.steps[-1]
    buildings, home = settlements.buildings, settlements.buildings["settlement"].to_numpy()
    ids = buildings["building_id"].to_numpy()
    rows = np.argsort(ids, kind="stable")
    meter = meters(solution)[rows]
    shares = (meter != rows) & (node[meter] >= 0)
    home, node, trimmed = home[rows], node[rows], trimmed[rows]
    columns = {
        "building_id": ids[rows],
        "settlement_id": settlements.table["settlement_id"].to_numpy()[home],
        "technology": np.where(
            trimmed, np.array("standalone_pv", object), last.supply.technology[home]
        ),
        "node_id": pd.arrays.IntegerArray(node, node < 0),
        "served_by": pd.arrays.IntegerArray(ids[meter].astype(np.int64), ~shares),
        **{name: column.to_numpy()[rows] for name, column in readings.items()},
    }
    return pd.DataFrame(columns, copy=False), buildings[["lon", "lat"]].to_numpy(float)[rows]


def _grid_distances(solution: Solution, table: pd.DataFrame) -> Floats:
    """From each off-grid settlement straight to the nearest grid, old or new."""
    case, off_grid = solution.case, (table["technology"] != "grid").to_numpy()
    distances = np.full(len(table), np.nan)
    network = solution.steps[-1].supply.grid
    is_mv = (network.nodes["level"] == "mv").to_numpy()
    on_grid = case.settlements.xy[table.index[~off_grid]]
    if solution.lines_are_drawn:
        xy, spans = network.nodes[["x", "y"]].to_numpy(float), None
        if case.scenario.plan.detail == "engineered":  # whose lines are all spans between poles
            ends = np.column_stack(network.line_ends())
            ends = ends[is_mv[ends].all(axis=1)]
            spans, is_mv = xy[ends], is_mv & (np.bincount(ends.ravel(), minlength=len(xy)) == 0)
        shapes = [case.grid_and_live_points, shapely.points(np.vstack([xy[is_mv], on_grid]))]
        if case.cost_raster is not None and spans is None:  # a routed line may fork anywhere
            shapes.append(network.keeping(is_mv).line_geometries())
        places = case.settlements.xy[table.index[off_grid]]
        found = nearest_on(np.concatenate(shapes), places, spans)
        distances[off_grid] = found.distance_m
    else:
        known = table.filter(["mv_km", "planned_mv_km"])
        distances[off_grid] = 1000 * known.min(axis=1).to_numpy(float)[off_grid]
    return np.where(np.isfinite(distances), distances, np.nan)


def _hours(solution: Solution, table: pd.DataFrame) -> tuple[Any, dict[str, Floats]]:
    """Each hybrid's row of weather, and all that is needed to work out its hours again."""
    case, is_hybrid = solution.case, (table["technology"] == "minigrid_hybrid").to_numpy()
    hours = {"load_shapes": case.demand.shapes}
    site = np.zeros(len(table), dtype=int)
    if case.sun is not None and is_hybrid.any():
        used, site[is_hybrid] = np.unique(
            case.sun.site[table.index[is_hybrid]], return_inverse=True
        )
        hours["pv_kw_per_kwp"] = case.sun.pv_kw_per_kwp[used]
    return pd.arrays.IntegerArray(site, ~is_hybrid), hours


def _context(solution: Solution, network: Network) -> dict[str, gpd.GeoDataFrame]:
    settlements = solution.case.settlements
    xy = np.vstack(
        [
            settlements.xy,
            *(t[["x", "y"]].to_numpy(float) for t in (network.nodes, settlements.buildings)),
        ]
    )
    window = shapely.box(*(xy.min(axis=0) - CONTEXT_MARGIN_M), *(xy.max(axis=0) + CONTEXT_MARGIN_M))
    context = {}
    for name, sources in _CONTEXT.items():
        parts = [
            layer.filter(["road_class", "district", "geometry"]).assign(input=source)
            for source in sources
            if (layer := settlements.layers.get(source)) is not None
        ]
        if parts:
            layer = pd.concat(parts, ignore_index=True)
            shapes = clipped(layer.geometry.to_numpy(), window)
            seen = ~shapely.is_empty(shapes)
            table = pd.DataFrame(layer.drop(columns="geometry"))[seen]
            context[name] = as_layer(table, settlements.projection.shapes_to_degrees(shapes[seen]))
    return context
