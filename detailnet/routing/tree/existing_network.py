"""The given network and the existing grid, as vertices."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from detailnet.core.arrays import Floats, Geometries, Ints, group_rows, sum_by
from detailnet.core.network import Network
from detailnet.routing.search.cost_surface import CostSurface
from detailnet.routing.tree.forest import BLANK, GRID, NONE, ExistingLines, Vertices


@dataclass(frozen=True)
class ExistingNetwork:
    """The MV nodes come first among the vertices, then points on their lines, then the grid.

    Attributes
    ----------
    node_rows
        The row in the network's nodes of each of the first vertices.
    path, path_line
        The vertices along each MV line from end to end, and that line's row.
    """

    network: Network
    vertices: Vertices
    wiring: ExistingLines
    node_rows: Ints
    path: Ints
    path_line: Ints

    @cached_property
    def nodes(self) -> pd.DataFrame:
        return self.network.nodes.iloc[self.node_rows]


def _sample(
    geometries: Geometries, surface: CostSurface, spacing_m: float
) -> tuple[Vertices, Ints]:
    """Vertices along lines, at every corner and at most `spacing_m` apart, and the line of each."""
    xy, line = shapely.get_coordinates(geometries, return_index=True)
    corners = surface.from_map(xy)
    last = np.diff(line, append=NONE) != 0
    following = np.where(last[:, None], corners, np.roll(corners, -1, axis=0))
    size_m = np.multiply(surface.weights.shape[::-1], surface.cell_m)
    near = (np.maximum(corners, following) >= 0) & (np.minimum(corners, following) <= size_m)
    steps = following - corners
    pieces = np.ceil(np.hypot(*steps.T) * near.all(axis=1) / spacing_m).clip(1).astype(np.int64)
    corner = np.repeat(np.arange(len(corners)), pieces)
    share = (np.arange(len(corner)) - (np.cumsum(pieces) - pieces)[corner]) / pieces[corner]
    vertices = np.repeat(BLANK, len(corner))
    vertices["x"], vertices["y"] = (corners[corner] + steps[corner] * share[:, None]).T
    vertices["bend"] = share == 0
    return vertices, line[corner]


def _grid_vertices(grid: Geometries, feature: Ints, surface: CostSurface, first: int) -> Vertices:
    """The existing grid, each line a chain of parent and child so that a tap can slide along it."""
    parts = np.array(grid, dtype=object).ravel()
    while True:
        parts, whole = shapely.get_parts(parts, return_index=True)
        feature = feature[whole]
        if not (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
            break
    vertices, line = _sample(shapely.remove_repeated_points(parts), surface, surface.cell_m / 2)
    joined = np.flatnonzero(line[1:] == line[:-1])
    vertices["child"][joined], vertices["parent"][joined + 1] = first + joined + 1, first + joined
    vertices["state"], vertices["feature"] = GRID, feature[line]
    return vertices


def _wiring(
    vertices: Vertices, path: Ints, line: Ints, length_m: Floats, conductor: Ints
) -> ExistingLines:
    """The pieces between the vertices of each line, which share its stated length."""
    piece = np.flatnonzero(line[1:] == line[:-1])
    start, end, line = path[piece], path[piece + 1], line[piece]
    drawn_m = np.hypot(*(vertices[axis][end] - vertices[axis][start] for axis in "xy"))
    with np.errstate(divide="ignore", invalid="ignore"):
        stated_m = drawn_m * (length_m / sum_by(line, drawn_m, len(length_m)))[line]
    piece_m = np.where(np.isfinite(stated_m), stated_m, drawn_m)
    order, offsets = group_rows(np.concatenate([start, end]), len(vertices))
    neighbour, owner = np.concatenate([end, start])[order], order % max(len(start), 1)
    return ExistingLines(offsets, neighbour, piece_m[owner], conductor[line[owner]])


def read_existing(
    network: Network,
    grid: Geometries,
    surface: CostSurface,
    conductor: Ints | None = None,
    feature: Ints | None = None,
) -> ExistingNetwork:
    """Turn a network's MV and the existing grid into vertices.

    With each line's `conductor`, lines are spans between poles: they carry the nodes' loads, and
    no branch starts in mid-air. `feature` numbers the feature of each of the grid's shapes.
    """
    nodes, lines = network.nodes, network.lines
    line_rows = np.flatnonzero(lines["level"] != "lv")
    mv = Network(nodes, lines[["from_node", "to_node", "geometry"]].iloc[line_rows])
    start, end = mv.line_ends()
    is_mv = ((nodes["level"] == "mv") | nodes["kind"].isin(["settlement", "tap"])).to_numpy(
        copy=True
    )
    is_mv[start] = is_mv[end] = True
    node_rows, vertex_of = np.flatnonzero(is_mv), np.cumsum(is_mv) - 1
    own = np.repeat(BLANK, len(node_rows))
    own["x"], own["y"] = surface.from_map(nodes[["x", "y"]].to_numpy(float)[node_rows]).T
    if conductor is None:
        conductor = np.zeros(len(lines), np.int64)
        along, line = _sample(mv.line_geometries(), surface, surface.cell_m)
    else:
        own["own_kw"] = np.nan_to_num(nodes["load_kw"].to_numpy(float)[node_rows])
        along, line = np.repeat(BLANK, 2 * len(start)), np.arange(2 * len(start)) // 2
    first, last = np.diff(line, prepend=NONE) != 0, np.diff(line, append=NONE) != 0
    inner = ~(first | last)
    path = len(own) + np.cumsum(inner) - 1
    path[first], path[last] = vertex_of[start], vertex_of[end]
    feature = np.zeros(np.size(grid), np.int64) if feature is None else feature
    existing = _grid_vertices(grid, feature, surface, len(own) + int(inner.sum()))
    vertices = np.concatenate([own, along[inner], existing], dtype=BLANK.dtype)
    length_m = lines["length_m"].to_numpy(float)
    wiring = _wiring(vertices, path, line_rows[line], length_m, conductor.astype(np.int64))
    return ExistingNetwork(network, vertices, wiring, node_rows, path, line_rows[line])
