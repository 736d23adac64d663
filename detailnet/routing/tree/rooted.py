"""Forests as arrays in which each node comes after its parent."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import breadth_first_order

from detailnet.core.arrays import Floats, Ints
from detailnet.core.jit.decorators import lean_kernel

NONE = -1


class Rooted(NamedTuple):
    """The nodes that hang from some roots, which come first and in order."""

    node: Ints
    parent: Ints  # a place in `node`; NONE for a root
    edge: Ints  # from the parent


def hang_from(roots: Ints, start: Ints, end: Ints, nodes: int) -> Rooted:
    """Order a forest's nodes outward from one root in each tree, leaving out the other trees."""
    pairs = np.r_[start, np.full(len(roots), nodes)], np.r_[end, roots]
    graph = coo_matrix((np.ones(len(pairs[0])), pairs), shape=(nodes + 1, nodes + 1))
    order, above = breadth_first_order(graph.tocsr(), nodes, directed=False)
    node, (place, edge) = order[1:].astype(np.int64), np.full((2, nodes + 1), NONE)
    place[node] = np.arange(len(node))
    edge[np.where(above[end] == start, end, start)] = np.arange(len(start))
    return Rooted(node, place[above[node]], edge[node])


def depth_first(rooted: Rooted) -> Rooted:
    """The roots, then the other nodes tree by tree, each followed by all that hangs from it.

    The poles of a line then lie side by side in memory, which makes walking along it far quicker.
    """
    parent, place = rooted.parent, np.empty(len(rooted.parent), np.int64)
    _place_subtrees(parent, sum_beyond(parent, np.ones(len(parent))).astype(np.int64), place)
    order = np.empty_like(place)
    order[place] = np.arange(len(place))
    return Rooted(rooted.node[order], np.append(place, NONE)[parent[order]], rooted.edge[order])


@lean_kernel
def _place_subtrees(parent: Ints, size: Ints, place: Ints) -> None:
    """Once a node is placed, its `size` gives way to the first free place below it."""
    roots = 0
    while roots < len(parent) and parent[roots] == NONE:
        roots += 1
    free = roots
    for root in range(roots):
        place[root], size[root], free = root, free, free + size[root] - 1
    for node in range(roots, len(parent)):
        place[node] = size[parent[node]]
        size[parent[node]] += size[node]
        size[node] = place[node] + 1


def sum_beyond(parent: Ints, values: Floats) -> Floats:
    """For each node, the sum of its own value and its descendants'."""
    sums = np.array(values, dtype=float)
    _accumulate(np.array(parent, dtype=np.int64), sums, False)
    return sums


def sum_before(parent: Ints, values: Floats) -> Floats:
    """For each node, the sum of its own value and its ancestors'."""
    sums = np.array(values, dtype=float)
    _accumulate(np.array(parent, dtype=np.int64), sums, True)
    return sums


def root_of(parent: Ints) -> Ints:
    """The place of each node's root."""
    return sum_before(parent, np.where(parent == NONE, np.arange(len(parent)), 0.0)).astype(
        np.int64
    )


@lean_kernel
def _accumulate(parent: Ints, sums: Floats, outward: bool) -> None:
    for count in range(len(parent)):
        node = count if outward else len(parent) - 1 - count
        if parent[node] != NONE:
            to, of = (node, parent[node]) if outward else (parent[node], node)
            sums[to] += sums[of]
