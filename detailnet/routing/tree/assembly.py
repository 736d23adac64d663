"""The grown forest as nodes and lines, where a line has no poles and may bend."""

import numpy as np
import pandas as pd
import shapely

from detailnet.core.arrays import Bools, Floats, Geometries, Ints, sum_by
from detailnet.core.network import Network, make_lines, make_nodes, stack
from detailnet.routing.tree.forest import NONE
from detailnet.routing.tree.growth import Growth


def _cut(
    path: Ints, line: Ints, is_node: Bools, bend: Bools, xy: Floats
) -> tuple[Ints, Ints, Geometries]:
    """Cut paths of vertices at their nodes: each part's first and last place, and its shape."""
    places = np.flatnonzero(is_node[path])
    same_line = line[places[:-1]] == line[places[1:]]
    first, last = places[:-1][same_line], places[1:][same_line]
    bends = np.flatnonzero(bend[path] & ~is_node[path])
    parts = np.arange(len(first))
    place = np.concatenate([first, bends, last])
    part = np.concatenate([parts, np.searchsorted(first, bends) - 1, parts])
    order = np.lexsort((place, part))
    shapes = np.empty(len(first), object)
    shapely.linestrings(xy[path[place[order]]], indices=part[order], out=shapes)
    return first, last, shapes


def _given_lines(growth: Growth, ids: Ints, is_node: Bools, xy: Floats) -> pd.DataFrame:
    """The given lines, those with a new junction replaced by their parts."""
    given, lines = growth.given, growth.given.network.lines
    split = np.unique(given.path_line[is_node[given.path] & (given.path >= len(given.node_rows))])
    if not len(split):
        return lines
    on_split = np.isin(given.path_line, split)
    path, line = given.path[on_split], given.path_line[on_split]
    first, last, shapes = _cut(path, line, is_node, growth.vertices["bend"], xy)
    row, drawn_m = line[first], shapely.length(shapes)
    share = drawn_m / sum_by(row, drawn_m, len(lines))[row]
    parts = lines.iloc[row].assign(from_node=ids[path[first]], to_node=ids[path[last]])
    parts["geometry"] = shapes
    for column in ("length_m", "weighted_m", "loss_kw"):
        parts[column] = parts[column] * share
    return stack([lines[~np.isin(np.arange(len(lines)), split)], parts])


def _paths(growth: Growth) -> tuple[Ints, Ints]:
    """The vertices of every branch from its start to its entry, and the branch of each."""
    rows = [(one.start, one.first, one.stop, one.entry) for one in growth.branches]
    start, first, stop, entry = np.array(rows, dtype=np.int64).T
    first = np.where(start == first, first + 1, first)
    sizes = stop - first + 2
    branch, ends = np.repeat(np.arange(len(sizes)), sizes), np.cumsum(sizes)
    path = np.arange(len(branch)) - (ends - sizes - first + 1)[branch]
    path[ends - sizes], path[ends - 1] = start, entry
    return path, branch


def assemble(growth: Growth, settlements: pd.Index, year: int) -> Network:
    """The given network with the new taps, junctions and lines."""
    given, vertices = growth.given, growth.vertices[: growth.count]
    if not growth.branches:
        return given.network
    path, branch = _paths(growth)
    paying = settlements.to_numpy()[[one.target for one in growth.branches]]
    starts = np.flatnonzero(np.diff(branch, prepend=NONE))
    added, first_use = np.unique(path[starts], return_index=True)
    is_new = added >= len(given.node_rows)
    added, settlement = added[is_new], paying[branch[starts[first_use[is_new]]]]

    xy = growth.surface.to_map(np.column_stack([vertices["x"], vertices["y"]]))
    ids, is_node = np.zeros(len(vertices), np.int64), np.zeros(len(vertices), bool)
    old, nodes = slice(len(given.node_rows)), given.nodes
    xy[old], ids[old], is_node[old] = nodes[["x", "y"]], nodes.index, True
    ids[added], is_node[added] = given.network.new_ids(len(added)), True
    kind = np.where(vertices["parent"][added] == NONE, "tap", "junction")
    new_nodes = make_nodes(
        ids[added], x=xy[added, 0], y=xy[added, 1], settlement=settlement, kind=kind
    )

    first, last, shapes = _cut(path, branch, is_node, vertices["bend"], xy)
    weighted_m = vertices["weighted_m"][path]
    weighted_m[starts] = 0
    new_lines = make_lines(
        from_node=ids[path[first]],
        to_node=ids[path[last]],
        settlement=paying[branch[first]],
        length_m=shapely.length(shapes),
        weighted_m=np.add.reduceat(weighted_m, first + 1),
        year=year,
        geometry=shapes,
    )
    kept = Network(given.network.nodes, _given_lines(growth, ids, is_node, xy))
    return kept.joined(Network(new_nodes, new_lines))


def outcome(connected: Bools, limited: Bools, index: pd.Index, paid_m: Floats) -> pd.DataFrame:
    """The table of settlements, from the real and the charged metres that each pays for."""
    columns = {
        "connected": connected,
        "island": False,
        "length_m": paid_m[:, 0],
        "charged_m": paid_m[:, 1],
        "limited": limited,
    }
    return pd.DataFrame(columns, index=index)
