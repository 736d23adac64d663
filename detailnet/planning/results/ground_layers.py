"""The layers that set an engineered network on its ground: plots, and the surveyor's list."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from detailnet.core.arrays import Floats, Ints
from detailnet.core.network import Network, stack
from detailnet.core.poles import with_pole_classes
from detailnet.distribution.obstacles.shapes import District
from detailnet.distribution.plots import PLOT_COLUMNS, index_wires
from detailnet.errors import first_few
from detailnet.planning.results.plots import draw_plots
from detailnet.planning.results.survey import Survey, at_nodes
from detailnet.planning.solve.solution import Solution
from detailnet.planning.solve.surroundings import Surroundings
from detailnet.scenario.catalogue import Catalogue
from detailnet.scenario.pole_kits import mv_kit


class GroundLayers(NamedTuple):
    """Tables whose `geometry` is in metres, and whose node ids are rows of the network."""

    plots: pd.DataFrame
    survey: pd.DataFrame
    warnings: list[str]


def with_mv_poles(network: Network, catalogue: Catalogue) -> Network:
    """With the class of every MV pole, and `on_mv_pole` for every node."""
    network = with_pole_classes(network, "mv", mv_kit(catalogue))
    shared = network.nodes.reindex(columns=["on_mv_pole"])["on_mv_pole"].eq(True)
    return Network(network.nodes.assign(on_mv_pole=shared), network.lines)


def set_on_ground(solution: Solution, network: Network, pole: Ints) -> GroundLayers:
    """Draw the plots for the solar arrays, and list what is to be surveyed.

    `pole` is the row of each building's node, or -1.
    """
    case, rules = solution.case, solution.case.scenario.distribution
    surroundings = solution.surroundings or Surroundings(case)
    roofs, ground = surroundings.roofs, surroundings.district
    nodes, lines = network.nodes, network.lines
    xy, ids = nodes[["x", "y"]].to_numpy(float), case.settlements.table["settlement_id"].to_numpy()

    pv_kw = solution.of_system("pv_kw")[nodes["settlement"]]
    plant = np.flatnonzero((nodes["kind"] == "plant") & (pv_kw * rules.plot_m2_per_kwp > 0))
    plots = _find_plots(
        solution, network, pole, plant, pv_kw[plant] * rules.plot_m2_per_kwp, ground
    )
    plots = plots.assign(
        node_id=plant,
        settlement_id=ids[nodes["settlement"].to_numpy()[plant]],
        area_m2=shapely.area(plots["geometry"].to_numpy()),
        pv_kw=pv_kw[plant],
    )
    faulty, survey = plots[plots["fault"] != ""], Survey(network, ground)
    found = stack(
        [
            at_nodes("plot_not_clear", faulty["fault"], faulty["node_id"].to_numpy(), xy),
            *survey.find_roofs(roofs, rules),
            *survey.find_misplaced(rules),
            *survey.find_crossings(case.settlements),
        ]
    )
    line, node = found.pop("line").to_numpy(), found.pop("node").to_numpy()

    is_line = line >= 0

    def of_line_or_node(of_lines: pd.Series, of_nodes: pd.Series) -> np.ndarray:
        values = np.r_[of_lines.iloc[line[is_line]], of_nodes.iloc[node[~is_line]]]
        return values[np.argsort(np.argsort(~is_line, kind="stable"))]

    settlement, level = (
        of_line_or_node(lines[name], nodes[name]) for name in ("settlement", "level")
    )
    rows = pd.Series(range(len(nodes)))
    start, end = (of_line_or_node(pd.Series(side), rows) for side in network.line_ends())
    found = found.assign(
        settlement_id=ids[settlement],
        level=level,
        from_node=start,
        to_node=pd.arrays.IntegerArray(end.astype(np.int64), line < 0),
    ).take(np.argsort(settlement, kind="stable"))
    warnings = _describe_faults(found, rules.mv_clearance_m if rules.clear_mv else None)
    return GroundLayers(plots[plots["geometry"].notna()], found, warnings)


def _find_plots(
    solution: Solution, network: Network, pole: Ints, plant: Ints, area_m2: Floats, ground: District
) -> pd.DataFrame:
    assert solution.layouts is not None
    xy, owner = network.nodes[["x", "y"]].to_numpy(float), network.nodes["settlement"].to_numpy()
    buildings = solution.case.settlements.buildings
    served = (pole >= 0) & np.isin(solution.host, solution.host[owner[plant]])[
        buildings["settlement"]
    ]
    start, end = (xy[side] if len(plant) else xy[:0] for side in network.line_ends())
    wires = index_wires(
        np.vstack([start, xy[pole[served]]]),
        np.vstack([end, buildings[["x", "y"]].to_numpy(float)[served]]),
    )
    kept = solution.layouts.for_plant.settlements.reindex(owner[plant], columns=list(PLOT_COLUMNS))
    within_m = solution.case.scenario.distribution.max_plot_distance_m
    return draw_plots(xy[plant], area_m2, kept.to_numpy(float), within_m, ground, wires)


def _describe_faults(found: pd.DataFrame, clearance_m: float | None) -> list[str]:
    warnings = []
    near, plots = (
        found["settlement_id"][found["finding"] == name]
        for name in ("mv_near_roof", "plot_not_clear")
    )
    if len(near) and clearance_m is not None:
        warnings.append(
            f"{len(near):,} buildings are within {clearance_m:g} m of MV, as the ground is too "
            f"dense to clear them (settlements {first_few(near.unique())}); the layer survey has "
            "each place, where covered conductor, cable or taller poles may be needed"
        )
    if len(plots):
        warnings.append(
            f"{len(plots):,} solar plants have no clear plot beside them (settlements "
            f"{first_few(plots)}); see the layer survey, and choose a site with "
            "plan.plant_positions"
        )
    return warnings
