"""A forest of poles while it is being designed, and the changes that keep its shape."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import breadth_first_order, connected_components

from detailnet.core.arrays import Bools, Floats, Ints, sum_by
from detailnet.core.jit.decorators import lean_kernel
from detailnet.core.kdtree import distances
from detailnet.distribution.electrical.sums import beyond

# A node's role. Only a POLE takes drops and slides freely; a FIXED node never moves.
POLE, BEND, SOURCE, FIXED = range(4)


class PoleRules(NamedTuple):
    """The prices and limits under which poles are placed."""

    pole_price: float
    line_price_per_m: float
    span_m: float
    drop_price_per_m: float = 0.0
    drop_m: float = 0.0
    drops_per_pole: int = 0
    smoothing: float = 0.0  # 0 counts whole poles on a line, 1 their average number
    stay_price: float = 0.0  # only annealing counts stays; elsewhere `pole_price` has its share

    @property
    def built_price_per_m(self) -> float:
        return self.line_price_per_m + self.pole_price / self.span_m


@dataclass(frozen=True)
class Wiring:
    """Nodes, edges and drops. An edge may be many spans long until it is strung."""

    xy: Floats
    settlement: Ints
    role: Ints
    edges: Ints
    homes: Floats
    pole_of: Ints  # -1 for a trimmed building

    @cached_property
    def drops(self) -> Ints:
        return np.bincount(self.pole_of + 1, minlength=len(self.xy) + 1)[1:]

    @property
    def drop_m(self) -> Floats:
        """The total length of each node's drops."""
        wired = self.pole_of >= 0
        pole = self.pole_of[wired]
        return sum_by(
            pole,
            distances(self.homes.compress(wired, axis=0), self.xy.take(pole, axis=0)),
            len(self.xy),
        )

    @property
    def needed(self) -> Bools:
        """The nodes that are there for their own sake, and not just to hold up a line."""
        return (self.drops > 0) | (self.role >= SOURCE)

    @property
    def ends(self) -> tuple[Floats, Floats]:
        return self.xy.take(self.edges[:, 0], axis=0), self.xy.take(self.edges[:, 1], axis=0)

    @property
    def length_m(self) -> Floats:
        return distances(*self.ends)

    def adding(self, xy: Floats, settlement: Ints, role: int | Ints, edges: Ints) -> "Wiring":
        """With further nodes after the present ones, and with `edges` in place of its own."""
        return replace(
            self,
            xy=np.vstack([self.xy, xy]),
            settlement=np.concatenate([self.settlement, settlement]),
            role=np.concatenate([self.role, np.full(len(xy), role)]),
            edges=edges,
        )

    def keeping(self, kept: Bools) -> "Wiring":
        """The marked nodes in their order, with the edges between them and the drops on them."""
        nodes, row = np.flatnonzero(kept), np.full(len(kept) + 1, -1)
        row[nodes] = np.arange(len(nodes))
        edges = row[self.edges.compress(kept[self.edges[:, 0]] & kept[self.edges[:, 1]], axis=0)]
        columns = self.xy.take(nodes, axis=0), self.settlement[nodes], self.role[nodes]
        return Wiring(*columns, edges, self.homes, row[self.pole_of])

    def only(self, settlements: Bools) -> "Wiring":
        """The marked settlements alone."""
        return self.keeping(settlements[self.settlement])

    def through(self, edge: Ints, xy: Floats, role: int) -> "Wiring":
        """With edges led through new nodes, which come sorted by edge and in order along it."""
        new = len(self.xy) + np.arange(len(edge))
        first, last = np.diff(edge, prepend=-1) != 0, np.diff(edge, append=-1) != 0
        edges = self.edges.copy()
        edges[edge[last], 0] = new[last]
        added = np.column_stack([np.where(first, self.edges[edge, 0], new - 1), new])
        return self.adding(
            xy, self.settlement[self.edges[edge, 0]], role, np.vstack([edges, added])
        )


class Trees(NamedTuple):
    """A wiring seen from its roots, which come first. Each other node has one line into it."""

    node: Ints
    up: Ints
    roots: int
    length_m: Floats

    @classmethod
    def of(cls, wiring: Wiring, roots: Ints) -> "Trees":
        node, up = order_from_roots(wiring.edges, roots, len(wiring.xy))
        xy = wiring.xy.take(node, axis=0)
        length_m = np.where(up < 0, 0, distances(xy, xy.take(up, axis=0)))
        return cls(node, up, len(roots), length_m)

    @property
    def edges(self) -> Ints:
        """Each line's parent and child in the wiring."""
        return np.column_stack([self.node[self.up], self.node])[self.roots :]

    def beyond(self, values: Floats) -> Floats:
        """The sum of the nodes' values from each place on."""
        return beyond(self.up, values[self.node])

    def by_node(self, values: Floats) -> Floats:
        ordered = np.empty_like(values)
        ordered[self.node] = values
        return ordered


def adjacency(edges: Ints, nodes: int) -> tuple[Ints, Ints, Ints]:
    """Return `offsets`, and for each node's run the neighbour and the edge that leads to it."""
    offsets, (other, edge) = np.zeros(nodes + 1, np.int64), np.empty((2, edges.size), np.int64)
    _list_arcs(np.ascontiguousarray(edges, np.int64), offsets, other, edge)
    return offsets, other, edge


@lean_kernel
def _list_arcs(edges: Ints, offsets: Ints, other: Ints, edge: Ints) -> None:
    for row in range(len(edges)):
        offsets[edges[row, 0]] += 1
        offsets[edges[row, 1]] += 1
    for node in range(1, len(offsets)):
        offsets[node] += offsets[node - 1]
    for row in range(len(edges) - 1, -1, -1):
        for side in range(1, -1, -1):
            arc = offsets[edges[row, side]] = offsets[edges[row, side]] - 1
            other[arc], edge[arc] = edges[row, 1 - side], row


def order_from_roots(edges: Ints, roots: Ints, nodes: int) -> tuple[Ints, Ints]:
    """The nodes that the roots reach, parents first, and each one's parent's place (or -1)."""
    start, end = np.r_[edges[:, 0], np.full(len(roots), nodes)], np.r_[edges[:, 1], roots]
    graph = coo_matrix((np.ones(len(start)), (start, end)), shape=(nodes + 1, nodes + 1))
    order, parent = breadth_first_order(graph.tocsr(), nodes, directed=False)
    order, place = order[1:].astype(np.int64), np.full(nodes + 1, -1)
    place[order] = np.arange(len(order))
    return order, place[parent[order]]


def tree_of(edges: Ints, nodes: int) -> Ints:
    """The number of each node's tree."""
    graph = coo_matrix((np.ones(len(edges)), edges.T), shape=(nodes, nodes))
    return np.asarray(connected_components(graph, directed=False)[1], dtype=np.int64)


def spans(length_m: Floats, terms: PoleRules) -> Ints:
    return np.ceil(length_m / terms.span_m).clip(min=1).astype(np.int64)


def line_costs(length_m: Floats, terms: PoleRules) -> Floats:
    """The price of lines with one pole for each span."""
    return terms.line_price_per_m * length_m + terms.pole_price * spans(length_m, terms)


def points_along(wiring: Wiring, steps: Ints) -> tuple[Ints, Floats]:
    """The points that divide each edge into its number of equal steps, and the edge of each."""
    edge = np.repeat(np.arange(len(steps)), steps - 1)
    step = np.arange(len(edge)) - np.searchsorted(edge, edge) + 1
    start, end = wiring.xy.take(wiring.edges.take(edge, axis=0).T, axis=0)
    return edge, start + (step / steps[edge])[:, None] * (end - start)


def string_poles(wiring: Wiring, terms: PoleRules) -> Wiring:
    """Put evenly spaced poles on every edge that is longer than a span."""
    return wiring.through(*points_along(wiring, spans(wiring.length_m, terms)), POLE)


def merge_spare_nodes(wiring: Wiring) -> Wiring:
    """Take out the spare nodes that have slid onto a neighbour."""
    pairs = np.sort(wiring.edges[wiring.length_m == 0], axis=1)
    if not len(pairs):
        return wiring
    needed, own = wiring.needed, np.arange(len(wiring.xy))
    pairs = np.where(needed[pairs[:, 1:]], pairs[:, ::-1], pairs)
    pairs = pairs[~needed[pairs[:, 1]]]
    into = own.copy()
    into[pairs[:, 1]] = pairs[:, 0]
    while (into[into] != into).any():
        into = into[into]
    edges = into[wiring.edges]
    return replace(wiring, edges=edges.compress(edges[:, 0] != edges[:, 1], axis=0)).keeping(
        into == own
    )


def mix(old: Wiring, new: Wiring, is_better: Bools) -> Wiring:
    """Take the new design for the settlements that are marked, and the old one for the rest."""
    old, new = old.only(~is_better), new.only(is_better)
    first = len(old.xy)
    pole_of = np.where(new.pole_of >= 0, new.pole_of + first, old.pole_of)
    both = old.adding(new.xy, new.settlement, new.role, np.vstack([old.edges, new.edges + first]))
    return replace(both, pole_of=pole_of)


def unstring(wiring: Wiring, kink_m: Floats) -> Wiring:
    """Take out dead ends, and the poles that only hold up a line.

    Such a pole stays if it is more than its `kink_m` off the line between its neighbours. What
    its removal straightens counts against them, so a gentle curve is not cut off bit by bit.
    """
    offsets, other, _ = adjacency(wiring.edges, len(wiring.xy))
    kept = np.ones(len(wiring.xy), dtype=bool)
    _contract(wiring.xy, wiring.role, wiring.needed, kink_m.astype(float), offsets, other, kept)
    node = np.repeat(np.arange(len(kept)), np.diff(offsets))
    return replace(
        wiring, edges=np.column_stack([node, other]).compress(other > node, axis=0)
    ).keeping(kept)


@lean_kernel
def _contract(
    xy: Floats, role: Ints, needed: Bools, kink_m: Floats, offsets: Ints, other: Ints, kept: Bools
) -> None:
    for start in range(len(xy)):
        node = start
        while node >= 0 and kept[node] and not needed[node]:
            degree, a, b = 0, -1, -1
            for arc in range(offsets[node], offsets[node + 1]):
                if other[arc] >= 0:
                    degree, a, b = degree + 1, other[arc], a
            if degree > 2 or (degree == 2 and (role[node] == BEND or kink_m[node] < 0)):
                break
            if degree == 2:
                dx, dy = xy[b, 0] - xy[a, 0], xy[b, 1] - xy[a, 1]
                swept = dx * (xy[node, 1] - xy[a, 1]) - dy * (xy[node, 0] - xy[a, 0])
                off_m = abs(swept) / max(np.hypot(dx, dy), 1e-9)
                if off_m > kink_m[node]:
                    break
                if kink_m[node] < np.inf:
                    kink_m[a], kink_m[b] = max(kink_m[a] - off_m, 0), max(kink_m[b] - off_m, 0)
            kept[node] = False
            for turn in range(degree):
                end, opposite = (b, a) if turn else (a, b)
                for arc in range(offsets[end], offsets[end + 1]):
                    if other[arc] == node:
                        other[arc] = opposite
            node = a if degree == 1 else -1
