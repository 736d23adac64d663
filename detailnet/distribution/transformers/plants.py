"""Siting each settlement's plant, which for a solar one means beside open ground."""

import numpy as np

from detailnet.core.arrays import Bools, Floats, Ints
from detailnet.core.kdtree import GROUP_SHIFT_M, apart, distances
from detailnet.distribution.batching import centres, least_in_group
from detailnet.distribution.plots import (
    BESIDE_M,
    Test,
    are_open,
    find_beside,
    find_nearest,
    index_wires,
    nearest_points,
)
from detailnet.distribution.problem import LayoutProblem
from detailnet.distribution.search.wiring import FIXED, SOURCE, Wiring, mix
from detailnet.distribution.transformers.siting import MOUNT_M, has_room_for_mv, with_sources

REACH_SHARES = (0.9, 0.6, 0.3, 0.0)  # of the farthest that a plant may stand from its plot


def site_plants(
    poles: Wiring,
    for_grid: Wiring,
    differs: Bools,
    surveyed_xy: Floats,
    plot_m2: Floats,
    problem: LayoutProblem,
) -> tuple[Wiring, Floats]:
    """Give the mini-grids' `poles` their sources, and find each one's plot (NaN for none).

    `differs` marks the settlements whose poles are not those of the finished `for_grid`. Where
    one transformer is best for the same buildings, a plant in its place is too, if it has a plot.
    """
    is_surveyed, is_large = ~np.isnan(surveyed_xy[:, 0]), _count_sources(for_grid, problem) != 1
    movable = (plot_m2 > 0) & ~is_surveyed
    # A large plant rarely finds its plot among the houses, so it is sited before it is wired.
    plant_xy, plots = _seek_open_ground(poles, movable & is_large, plot_m2, problem)
    planted = add_plants(poles, plant_xy)
    wiring = _rewire(for_grid, planted, differs | is_large, problem)

    unknown = (plot_m2 > 0) & np.isnan(plots[:, 0])
    unknown &= is_surveyed | (_count_sources(wiring, problem) == 1)
    rows = np.flatnonzero(unknown)
    xy = wiring.xy[least_in_group(-wiring.role, wiring.settlement)[rows]]
    within_m = problem.settings.max_plot_distance_m
    plots[rows] = find_beside(xy, plot_m2[rows], within_m, _test_plots(wiring, rows, problem))

    hemmed_in = movable & ~is_large & np.isnan(plots[:, 0])
    plant_xy, further = _seek_open_ground(poles, hemmed_in, plot_m2, problem)
    moved = ~np.isnan(plant_xy[:, 0])
    plots[moved] = further[moved]
    return _rewire(wiring, add_plants(poles, plant_xy), moved, problem), plots


def add_plants(wiring: Wiring, plant_xy: Floats) -> Wiring:
    """Join each plant that has a position to the nearest node of its settlement, and fix it."""
    placed = np.flatnonzero(~np.isnan(plant_xy[:, 0]))
    if not len(placed):
        return wiring
    gap_m = distances(wiring.xy, plant_xy[wiring.settlement])
    nearest = least_in_group(gap_m, wiring.settlement)[placed]
    links = np.column_stack([nearest, len(wiring.xy) + np.arange(len(placed))])
    return wiring.adding(plant_xy[placed], placed, FIXED, np.vstack([wiring.edges, links]))


def _count_sources(wiring: Wiring, problem: LayoutProblem) -> Ints:
    return np.bincount(wiring.settlement[wiring.role >= SOURCE], minlength=problem.settlements)


def _rewire(wiring: Wiring, poles: Wiring, changed: Bools, problem: LayoutProblem) -> Wiring:
    if changed.any():
        poles = with_sources(poles.only(changed), problem)
    return mix(wiring, poles, changed)


def _test_plots(wiring: Wiring, settlements: Ints, problem: LayoutProblem) -> Test:
    """A plot keeps off the ground's shapes, and the lines and drops of its own settlement."""
    wiring, ground = wiring.only(np.isin(range(problem.settlements), settlements)), problem.ground
    xy, wired = apart(wiring.xy, wiring.settlement), wiring.pole_of >= 0
    pole = wiring.pole_of[wired]
    homes = apart(wiring.homes[wired], wiring.settlement[pole])
    wires = index_wires(xy[np.r_[wiring.edges[:, 0], pole]], np.r_[xy[wiring.edges[:, 1]], homes])

    def is_open(boxes: Floats, rows: Ints) -> Bools:
        fits = are_open(boxes + np.outer(settlements[rows], [GROUP_SHIFT_M, 0] * 2), [wires])
        fits[fits] = are_open(boxes[fits], [ground.roofs.for_mv, ground.lanes, ground.obstacles])
        return fits

    return is_open


def _seek_open_ground(
    poles: Wiring, wanted: Bools, plot_m2: Floats, problem: LayoutProblem
) -> tuple[Floats, Floats]:
    """For the settlements marked, a plant and its plot as near the middle of the load as can be."""
    plant_xy, plots = np.full((len(wanted), 2), np.nan), np.full((len(wanted), 4), np.nan)
    if not len(rows := np.flatnonzero(wanted)):
        return plant_xy, plots
    middle = centres(poles.xy, poles.settlement, len(wanted), problem.pole_loads(poles)[0])
    central = least_in_group(distances(poles.xy, middle[poles.settlement]), poles.settlement)
    aim, is_open = poles.xy[central[rows]], _test_plots(poles, rows, problem)

    def has_plant(boxes: Floats, row: Ints) -> Bools:
        fits = is_open(boxes, row)
        fits[fits] = ~np.isnan(_stand_towards(boxes[fits], aim[row[fits]], problem)[:, 0])
        return fits

    boxes = find_nearest(aim, plot_m2[rows], has_plant)
    found = ~np.isnan(boxes[:, 0])
    plots[rows], plant_xy[rows[found]] = boxes, _stand_towards(boxes[found], aim[found], problem)
    return plant_xy, plots


def _stand_towards(plots: Floats, aim: Floats, problem: LayoutProblem) -> Floats:
    """A free place for each plant, as far from its plot towards a pole as it may be; else NaN."""
    edge, within_m = nearest_points(plots, aim), problem.settings.max_plot_distance_m
    apart_m, xy = distances(edge, aim).clip(min=1e-9), np.full(aim.shape, np.nan)
    for share in REACH_SHARES:
        gap_m = np.minimum(max(share * within_m, min(BESIDE_M, within_m / 2)), apart_m - MOUNT_M)
        left = np.flatnonzero(np.isnan(xy[:, 0]) & (gap_m >= min(BESIDE_M, within_m / 2)))
        if not len(left):
            continue
        tried = edge[left] + (aim - edge)[left] * (gap_m / apart_m)[left, None]
        free = has_room_for_mv(tried, problem.ground)
        xy[left[free]] = tried[free]
    return xy
