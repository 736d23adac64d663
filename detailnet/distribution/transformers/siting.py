"""From one tree of poles for each settlement to LV trees with their sources."""

from dataclasses import replace

import numpy as np

from detailnet.core.arrays import Bools, Floats, Ints, sum_by
from detailnet.core.clearance import MIN_SPAN_M
from detailnet.core.kdtree import distances
from detailnet.core.shapes import are_inside, counts_met, spiral
from detailnet.distribution.batching import least_in_group
from detailnet.distribution.obstacles.no_go import trespassing
from detailnet.distribution.obstacles.shapes import Obstacles, crossed_m
from detailnet.distribution.problem import LayoutProblem
from detailnet.distribution.search.detours import add_detours
from detailnet.distribution.search.lines import candidate_edges, edge_costs
from detailnet.distribution.search.poles import BANK_M, erect, improve, straighten
from detailnet.distribution.search.refining import anneal_areas
from detailnet.distribution.search.wiring import (
    FIXED,
    SOURCE,
    Wiring,
    mix,
    spans,
    unstring,
)
from detailnet.distribution.transformers.division import choose_parents
from detailnet.distribution.transformers.lv_trees import IMPASSABLE

MOUNT_M = MIN_SPAN_M + 1
REPAIRS = 4
POLISH = (0.0,)
ELBOW_M = 1.0  # around a source beyond MV's clearance, so that a line can leave it several ways
# How far a source looks for that, at how many sites, and whether no line may need a further pole.
STEPS_ASIDE = ((12.0, 60, True), (45.0, 300, False))


def with_sources(wiring: Wiring, problem: LayoutProblem) -> Wiring:
    """Strung LV trees, each with one source and within the limits if the catalogue allows."""
    terms, ground = problem.terms, problem.ground
    wiring = add_detours(wiring, ground)
    starts = least_in_group(-wiring.role, wiring.settlement)
    wiring = replace(wiring, edges=candidate_edges(wiring, ground.no_go))
    wiring = straighten(_divide(wiring, problem, starts, search=True), ground)
    polished = improve(wiring, terms, ground, POLISH, rejoin=False)
    wiring = mix(
        wiring, polished, _count_trespasses(polished, problem) <= _count_trespasses(wiring, problem)
    )
    wiring = _finish(anneal_areas(_clear_sources(wiring, problem), problem), problem)
    return add_sources(wiring, problem)


def add_sources(wiring: Wiring, problem: LayoutProblem) -> Wiring:
    """Halve each area of a finished wiring that breaks a limit, and finish it again."""
    for _ in range(REPAIRS):
        starts = np.flatnonzero(wiring.role >= SOURCE)
        repaired = _divide(wiring, problem, starts, search=False)
        if np.count_nonzero(repaired.role >= SOURCE) == len(starts):
            break
        wiring = _finish(_clear_sources(repaired, problem), problem)
    return wiring


def _finish(wiring: Wiring, problem: LayoutProblem) -> Wiring:
    """String the trees. A pole without drops may be what leads a line round a roof."""
    if not problem.settings.avoid_roofs:
        wiring = straighten(wiring, problem.ground)
    return erect(wiring, problem.terms, problem.ground)


def has_room_for_mv(xy: Floats, ground: Obstacles) -> Bools:
    """Where a transformer would be clear of roofs, with room for its line."""
    free = ~ground.for_mv.is_taken(xy)
    sides = xy[free] - [ELBOW_M, 0], xy[free] + [ELBOW_M, 0]
    free[free] = counts_met(ground.roofs.for_mv, *sides, ELBOW_M, most=1) == 0
    return free


def _clear_sources(wiring: Wiring, problem: LayoutProblem) -> Wiring:
    """Move each source that is too near a roof for MV to the nearest place that is not."""
    if not problem.settings.clear_mv:
        return wiring
    xy, waiting = wiring.xy.copy(), wiring.role == SOURCE
    waiting[waiting] = ~has_room_for_mv(xy[waiting], problem.ground)
    arcs = np.vstack([wiring.edges, wiring.edges[:, ::-1]])
    for reach_m, sites, keeps_spans in STEPS_ASIDE:
        for step in spiral(reach_m, sites):
            if not len(arcs := arcs[waiting[arcs[:, 0]]]):
                break
            source, end = xy[arcs.T]
            length_m = distances(source + step, end)
            unfit = length_m < MIN_SPAN_M
            if keeps_spans:
                unfit |= spans(length_m, problem.terms) > spans(
                    distances(source, end), problem.terms
                )
            tried = np.setdiff1d(arcs[:, 0], arcs[unfit, 0])
            moved = tried[has_room_for_mv(xy[tried] + step, problem.ground)]
            xy[moved] += step
            waiting[moved] = False
    return replace(wiring, xy=xy)


def _count_trespasses(wiring: Wiring, problem: LayoutProblem) -> Floats:
    """How many lines of each settlement meet no_go."""
    crosses = trespassing(problem.ground.no_go, *wiring.ends)
    return sum_by(wiring.settlement[wiring.edges[:, 0]], crosses, problem.settlements)


def _divide(wiring: Wiring, problem: LayoutProblem, starts: Ints, *, search: bool) -> Wiring:
    """The best forest among the wiring's edges, with a source mounted in each tree."""
    cost = edge_costs(wiring, problem.terms, problem.ground)
    if search:
        dry = ~are_inside(problem.ground.obstacles, wiring.xy)
        wide = crossed_m(problem.ground.obstacles, *wiring.ends) > problem.terms.span_m - 4 * BANK_M
        cost[wide & dry[wiring.edges].all(axis=1)] += IMPASSABLE
    parent = choose_parents(wiring, cost, problem, starts, search=search)
    child = np.flatnonzero(parent >= 0)
    return _mount_sources(
        replace(wiring, edges=np.column_stack([parent[child], child])), parent < 0
    )


def _mount_sources(wiring: Wiring, is_root: Bools) -> Wiring:
    """Put a source at each root that feeds anything. Edges lead away from the roots.

    A source carries no drops. At a pole that has some, it stands a few metres along the longest
    line and takes over every line but the one that leaves most nearly the other way.
    """
    nodes, loaded = len(wiring.xy), wiring.drops > 0
    poles = np.flatnonzero(is_root & loaded)
    new = np.full(nodes, -1)
    new[poles] = nodes + np.arange(len(poles))
    leaving = np.flatnonzero(new[wiring.edges[:, 0]] >= 0)
    root, end = wiring.edges[leaving].T
    length_m = distances(wiring.xy[root], wiring.xy[end]).clip(min=1e-9)
    heading = (wiring.xy[end] - wiring.xy[root]) / length_m[:, None]
    longest = least_in_group(-length_m, root)
    step = np.tile([MOUNT_M, 0.0], (nodes, 1))
    step[root[longest]] = heading[longest] * (length_m[longest, None] / 2).clip(max=MOUNT_M)
    alignment = (heading * step[root]).sum(axis=1)
    opposite = least_in_group(alignment, root)
    moves = np.ones(len(leaving), dtype=bool)
    moves[opposite] = alignment[opposite] > 0

    edges = wiring.edges.copy()
    edges[leaving[moves], 0] = new[root[moves]]
    edges = np.vstack([edges, np.column_stack([new[poles], poles])])
    role = np.where(is_root & ~loaded, wiring.role.clip(min=SOURCE), wiring.role)
    sites = (wiring.xy + step)[poles]
    wiring = replace(wiring, role=role).adding(sites, wiring.settlement[poles], SOURCE, edges)
    wiring = unstring(wiring, np.full(len(wiring.xy), -1.0))  # dead ends only
    joined = np.bincount(wiring.edges.ravel(), minlength=len(wiring.xy)) > 0
    return wiring.keeping(joined | (wiring.role == FIXED))
