"""Making trees of a draft's lines: opening loops, and choosing the lines that join islands."""

import heapq

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra

from detailnet.core.arrays import Bools, Floats, Ints
from detailnet.core.kdtree import distances, spanning_edges
from detailnet.core.shapes import counts_met
from detailnet.distribution.search.lines import candidate_edges, edge_costs
from detailnet.distribution.search.wiring import Trees, Wiring, adjacency
from detailnet.site.editing.draft import WorkingLayout
from detailnet.site.editing.specification import Specification

# How much the way back to the source counts in the choice of a line. At 0 the tree is the shortest.
DIRECTNESS = (0.0, 0.1, 0.25, 0.5, 1.0)
TOO_LONG = 5.0  # the metres of line that are worth building to take one off a span over the limit
LAST_RESORT = 1e6  # metres of line, for a span that the user has deleted


def find_loops(draft: WorkingLayout) -> Bools:
    """The lines that close a loop, or that join two sources at LV.

    Each is the one of its loop that is furthest from a source, and not locked if that can be.
    """
    closes, sources = np.zeros(len(draft.lines), dtype=bool), np.flatnonzero(draft.is_source)
    for level in ("lv", "mv"):
        rows = np.flatnonzero(draft.at_level(level))
        edges, length_m, far_m = draft.edges[rows], draft.length_m[rows], np.zeros(len(rows))
        joined = DisjointSet(range(len(draft.xy)))
        if level == "lv" and len(sources):
            graph = coo_matrix((length_m + 1e-9, edges.T), (len(draft.xy),) * 2).tocsr()
            far_m = dijkstra(graph, False, sources, min_only=True)[edges].sum(axis=1)
            for source in sources.tolist():
                joined.merge(int(sources[0]), source)
        order = np.lexsort(
            (length_m, far_m + length_m, ~draft.lines["locked"].to_numpy(bool)[rows])
        )
        closes[rows[order]] = [not joined.merge(*ends) for ends in edges[order].tolist()]
    return closes


def choose_lines(
    draft: WorkingLayout, spec: Specification, level: str, members: Bools, roots: Ints
) -> Ints:
    """The new edges that join all `members` to one of the `roots`.

    For LV, of trees from the shortest to the most direct, the cheapest that keeps its voltage.
    """
    rows, old, terms = (
        np.flatnonzero(members),
        draft.edges[draft.at_level(level)],
        spec.terms(level),
    )
    wiring = draft.wiring(old[:0], np.zeros(len(members), dtype=bool))
    alone = wiring.keeping(members)
    alone = alone.adding(alone.xy[:0], rows[:0], 0, spanning_edges(alone.xy, alone.settlement))
    barred = np.sort(draft.edges[draft.at_level("none")], axis=1)
    edges = np.vstack(
        [rows[candidate_edges(alone, np.empty(0, dtype=object))], _ways_round(barred, rows)]
    )
    wiring, ground = draft.wiring(edges, ~members), spec.problem.ground
    cost = edge_costs(wiring, terms, ground)
    if level == "lv":
        cost += spec.roof_price * counts_met(ground.roofs.for_lv, *wiring.ends)
    cost += TOO_LONG * terms.built_price_per_m * _excess_m(wiring.length_m, terms.span_m)
    cost_m = cost / max(terms.built_price_per_m, 1e-9)
    cost_m[np.isin(np.sort(edges, axis=1) @ [1, 1j], barred @ [1, 1j])] += LAST_RESORT
    if level == "mv" or not draft.is_source.any():
        return edges[_grow(draft.xy, old, edges, cost_m, roots, 0.0)]

    best, least = None, np.inf
    for directness in DIRECTNESS:
        chosen = _grow(draft.xy, old, edges, cost_m, roots, directness)
        price = cost[chosen].sum() + _price_cables(draft, spec, np.vstack([old, edges[chosen]]))
        if price < least:
            best, least = chosen, price
    if best is None:  # no tree is sound, so a middling one breaks the limits by less
        best = _grow(draft.xy, old, edges, cost_m, roots, DIRECTNESS[len(DIRECTNESS) // 2])
    return edges[best]


def _excess_m(length_m: Floats, span_m: float) -> Floats:
    """A line of up to two spans stays one span that is too long, unless a shorter one is found."""
    return np.asarray((length_m - span_m).clip(0, span_m))


def _ways_round(barred: Ints, rows: Ints) -> Ints:
    """Edges from each end of a deleted span to every member, since the near ones may not do."""
    ends = np.intersect1d(barred, rows)
    edges = np.column_stack([np.repeat(ends, len(rows)), np.tile(rows, len(ends))])
    return edges[edges[:, 0] != edges[:, 1]]


def _price_cables(draft: WorkingLayout, spec: Specification, edges: Ints) -> float:
    """What thick cable and losses add to a forest's price; inf if it breaks a limit."""
    settlement = np.zeros(len(draft.xy), np.int64)
    wiring = Wiring(draft.xy, settlement, settlement, edges, draft.homes, draft.pole_of)
    wiring, problem = wiring.keeping(draft.carries_lv), spec.problem
    trees = Trees.of(wiring, np.flatnonzero(draft.is_source[draft.carries_lv]))
    price_per_m, losses_per_m, sound = problem.price_cables(wiring, trees, 1.0)
    added_per_m = price_per_m - problem.terms.line_price_per_m + losses_per_m
    return float(added_per_m @ trees.length_m) if sound.all() else np.inf


def _grow(xy: Floats, old: Ints, new: Ints, cost_m: Floats, roots: Ints, directness: float) -> Ints:
    """The rows of `new` in a Prim-Dijkstra forest (Alpert et al., 1995) that has all of `old`."""
    edges = np.vstack([old, new])
    offsets, other, edge = (each.tolist() for each in adjacency(edges, len(xy)))
    length_m = distances(*xy[edges.T]).tolist()
    cost = np.r_[np.full(len(old), -np.inf), cost_m].tolist()
    waiting = [(-np.inf, -1, root, 0.0) for root in roots.tolist()]
    reached, taken = set(), []
    while waiting:
        _, line, node, way_m = heapq.heappop(waiting)
        if node in reached:
            continue
        reached.add(node)
        taken.append(line - len(old))
        for arc in range(offsets[node], offsets[node + 1]):
            if other[arc] not in reached:
                key, onward_m = cost[edge[arc]] + directness * way_m, way_m + length_m[edge[arc]]
                heapq.heappush(waiting, (key, edge[arc], other[arc], onward_m))
    return np.array([line for line in taken if line >= 0], dtype=np.int64)
