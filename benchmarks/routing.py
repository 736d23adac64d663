"""Grid extension: least-cost paths against gridfinder, and pooled budgets at scale."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from affine import Affine
from pyproj import CRS

from benchmarks.environments import peer_name, peer_python
from benchmarks.inputs import region, region_buildings
from benchmarks.results import Row, duration, race, speed_up, timed
from benchmarks.timing import time_call, time_command
from benchmarks.workload import SCRIPTS, Workload
from benchmarks.yardstick import lines_through, weighted_cells
from detailnet import load_scenario
from detailnet.clustering import label_settlements
from detailnet.core.arrays import Bools, Floats, Ints, sum_by
from detailnet.core.batches import map_serially
from detailnet.core.network import Network, make_lines, make_nodes
from detailnet.core.projection import Projection
from detailnet.core.raster import Raster
from detailnet.example.files import EPSG, MIDDLE_M
from detailnet.planning.single_stages import cost_raster_alone
from detailnet.routing import extend_routed
from detailnet.routing.pooled.extension import extend_pooled

CELLS, TARGETS, CELL_M = 1_000_000, 300, 50
POOLED_SETTLEMENTS, BUDGET_M_PER_BUILDING = 100_000, 100


def routed(workload: Workload) -> Iterator[Row]:
    """Join every target to the first one at any price, which is the problem gridfinder solves."""
    weights = _terrain(round(workload.count(CELLS) ** 0.5))
    drawn = np.random.default_rng(0).choice(weights.size, 1 + workload.count(TARGETS), False)
    cells = np.column_stack(np.unravel_index(drawn, weights.shape))
    peer_s, marked = _run_gridfinder(weights, cells)

    to_metres = np.array([CELL_M, -CELL_M])
    xy = (cells[:, ::-1] + 0.5) * to_metres
    cost = Raster(weights, Affine.scale(*to_metres), CRS.from_epsg(EPSG))
    given = *_settlements(xy[1:], np.inf), shapely.points(xy[:1]), cost
    ours_s, found = time_call(partial(extend_routed, *given, max_extension_m=np.inf))

    lines = shapely.transform(found.network.line_geometries(), lambda each: each / to_metres)
    ours_km, peer_km = (
        weighted_cells(each, weights) * CELL_M / 1000
        for each in (lines, lines_through(marked, weights))
    )
    reached, peer_reached = found.settlements["connected"], marked[tuple(cells[1:].T)]
    yield race(
        f"Routing, {weights.size:,} cells of the region, {len(reached)} targets",
        peer=f"{peer_name('gridfinder')}: {duration(peer_s)}",
        ours=duration(ours_s),
        ratio=speed_up(peer_s, ours_s),
        answers=f"{ours_km:,.0f} weighted km against {peer_km:,.0f} "
        f"({ours_km / peer_km - 1:+.1%}); "
        f"{reached.sum()} targets reached against {peer_reached.sum()}",
    )


def pooled(workload: Workload) -> Iterator[Row]:
    """The settlements of a slightly larger region, with one grid line across its middle."""
    count = workload.count(POOLED_SETTLEMENTS)
    x, y = np.load(region_buildings(round(1.15 * workload.scale, 4)))
    labels = label_settlements(x, y)
    buildings = np.bincount(labels)
    centres = np.column_stack([sum_by(labels, each, len(buildings)) / buildings for each in (x, y)])
    kept = np.random.default_rng(0).choice(len(centres), count, replace=False)
    xy = centres[kept] - centres.mean(axis=0) + MIDDLE_M
    grid = shapely.segmentize([shapely.LineString([xy.min(axis=0), xy.max(axis=0)])], 1000)
    given = *_settlements(xy, BUDGET_M_PER_BUILDING * buildings[kept]), grid
    for rules in ("network-planner", "networker"):
        extend = partial(
            extend_pooled, *given, Projection(CRS.from_epsg(EPSG)), min_group_size=2, rules=rules
        )
        seconds, found = time_call(extend)
        yield timed(
            f"modKruskal by the `{rules}` rules, {count:,} settlements",
            ours=duration(seconds),
            answers=f"{found.settlements['connected'].sum():,} joined by "
            f"{found.network.lines['length_m'].sum() / 1000:,.0f} km of line",
        )


def _terrain(side: int) -> Floats:
    """A square from the middle of the example's cost raster, with closed cells merely dearest."""
    weights = cost_raster_alone(load_scenario(region(0.1)), map_serially).values
    top, left = (np.array(weights.shape) - side) // 2
    square = weights[top : top + side, left : left + side]
    return np.minimum(square, square[np.isfinite(square)].max())


def _run_gridfinder(weights: Floats, cells: Ints) -> tuple[float, Bools]:
    """Its seconds, without start-up or compiling, and the cells of its network."""
    python = peer_python("gridfinder")
    with tempfile.TemporaryDirectory() as scratch:
        given, found = Path(scratch, "given.npz"), Path(scratch, "found.npz")
        np.savez(given, weights=weights, cells=cells)
        time_command(python, SCRIPTS / "run_gridfinder.py", given, found)
        with np.load(found) as answer:
            return float(answer["seconds"]), answer["on_network"]


def _settlements(xy: Floats, budget_m: Floats | Ints | float) -> tuple[Network, pd.DataFrame]:
    ids = np.arange(len(xy))
    nodes = make_nodes(ids, x=xy[:, 0], y=xy[:, 1], settlement=ids, kind="settlement")
    targets = pd.DataFrame({"budget_m": budget_m, "connections": 1, "peak_kw": 1.0}, index=ids)
    return Network(nodes, make_lines()), targets
