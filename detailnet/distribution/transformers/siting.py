"""From one tree of poles for each settlement to LV trees with their sources, and MV between."""

from dataclasses import replace

import numpy as np

from detailnet.core.arrays import Bools, Floats, Ints, sum_by
from detailnet.core.kdtree import distances, spanning_edges
from detailnet.distribution.batching import least_in_group
from detailnet.distribution.obstacles.no_go import trespassing
from detailnet.distribution.obstacles.shapes import Obstacles, are_inside, crossed_m, with_posts
from detailnet.distribution.problem import LayoutProblem
from detailnet.distribution.search.lines import add_detours, candidate_edges, edge_costs
from detailnet.distribution.search.poles import BANK_M, erect, improve, straighten
from detailnet.distribution.search.refining import anneal_areas
from detailnet.distribution.search.wiring import (
    FIXED,
    MIN_SPAN_M,
    POLE,
    SOURCE,
    PoleRules,
    Wiring,
    mix,
    unstring,
)
from detailnet.distribution.transformers.division import choose_parents
from detailnet.distribution.transformers.lv_trees import IMPASSABLE

MOUNT_M = MIN_SPAN_M + 1
REPAIRS = 4
POLISH = (0.0,)
MV_SMOOTHINGS = (1.0, 1.0, 0.0)


def with_sources(wiring: Wiring, problem: LayoutProblem) -> Wiring:
    """Strung LV trees, each with one source and within the limits if the catalogue allows."""
    terms, ground = problem.terms, problem.ground
    wiring = add_detours(wiring, ground)
    starts = least_in_group(-wiring.role, wiring.settlement)
    wiring = replace(wiring, edges=candidate_edges(wiring, ground.no_go))
    wiring = straighten(_divided(wiring, problem, starts, search=True), ground)
    polished = improve(wiring, terms, ground, POLISH, rejoin=False)
    wiring = mix(wiring, polished, _trespasses(polished, problem) <= _trespasses(wiring, problem))
    wiring = straighten(anneal_areas(wiring, problem), ground)
    wiring = erect(wiring, terms, ground)
    for _ in range(REPAIRS):
        starts = np.flatnonzero(wiring.role >= SOURCE)
        repaired = _divided(wiring, problem, starts, search=False)
        if np.count_nonzero(repaired.role >= SOURCE) == len(starts):
            break
        wiring = erect(straighten(repaired, ground), terms, ground)
    return wiring


def _trespasses(wiring: Wiring, problem: LayoutProblem) -> Floats:
    """How many lines of each settlement meet no_go."""
    crosses = trespassing(problem.ground.no_go, *wiring.ends)
    return sum_by(wiring.settlement[wiring.edges[:, 0]], crosses, problem.settlements)


def _divided(wiring: Wiring, problem: LayoutProblem, starts: Ints, *, search: bool) -> Wiring:
    """The best forest among the wiring's edges, with a source mounted in each tree."""
    cost = edge_costs(wiring, problem.terms, problem.ground)
    if search:
        dry = ~are_inside(problem.ground.obstacles, wiring.xy)
        wide = crossed_m(problem.ground.obstacles, *wiring.ends) > problem.terms.span_m - 4 * BANK_M
        cost[wide & dry[wiring.edges].all(axis=1)] += IMPASSABLE
    parent = choose_parents(wiring, cost, problem, starts, search=search)
    child = np.flatnonzero(parent >= 0)
    return _mounted(replace(wiring, edges=np.column_stack([parent[child], child])), parent < 0)


def _mounted(wiring: Wiring, is_root: Bools) -> Wiring:
    """With a source at each root that feeds anything. Edges lead away from the roots.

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


def mv_between(lv: Wiring, problem: LayoutProblem) -> Wiring:
    """Each settlement's strung MV tree. Its first nodes are the sources of `lv`, in their order."""
    is_source = lv.role >= SOURCE
    xy, settlement = lv.xy[is_source], lv.settlement[is_source]
    sources = Wiring(xy, settlement, np.full(len(xy), FIXED), lv.edges[:0], xy[:0], lv.pole_of[:0])
    joined = np.bincount(settlement)[settlement] > 1
    if not joined.any():
        return sources
    mv = _strung_mv(sources.keeping(joined), with_posts(problem.ground, lv.xy[~is_source]), problem)
    poles = slice(joined.sum(), None)
    row = np.r_[np.flatnonzero(joined), len(xy) + np.arange(len(mv.xy[poles]))]
    return sources.adding(mv.xy[poles], mv.settlement[poles], mv.role[poles], row[mv.edges])


def _strung_mv(sources: Wiring, ground: Obstacles, problem: LayoutProblem) -> Wiring:
    catalogue = problem.catalogue
    cable_price = float(problem.mv_ladder.price_per_m[0])
    terms = PoleRules(float(catalogue.mv_pole_price), cable_price, float(catalogue.mv_span_m))
    wiring = replace(sources, edges=spanning_edges(sources.xy, sources.settlement))
    wiring = erect(improve(wiring, terms, ground, MV_SMOOTHINGS, rejoin=True), terms, ground)
    stranded = are_inside(ground.obstacles, wiring.xy) & (wiring.role == POLE)
    return unstring(wiring, np.where(stranded, np.inf, -1))  # one long span crosses them
