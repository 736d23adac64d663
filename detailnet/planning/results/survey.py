"""The places that a surveyor must look at: crossings, and what could not be kept clear.

Each function gives rows of `finding`, `note` and a point as `geometry`, with the `line` or `node`
that it is about as a row of the network's tables.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from detailnet.core.arrays import Floats, Geometries, Ints
from detailnet.core.kdtree import distances, neighbours, point_tree
from detailnet.core.network import Network
from detailnet.core.shapes import Shapes, are_inside, counts_met, narrow, segments_of
from detailnet.distribution.obstacles.shapes import District
from detailnet.distribution.plots import index_wires
from detailnet.planning.prepare.settlements import Settlements
from detailnet.scenario.distribution import DistributionSettings

JOINT_M = 1.0  # a line that meets the grid this near a tap is joined to it, and does not cross
WIDEST_ROOF_M = 100.0  # from a building's middle to its walls
ON_THE_VERGE_M = AT_A_POLE_M = 0.01
EXISTING_LINES = ("grid", "planned_grid", "hv_lines", "planned_hv_lines")


class Survey:
    """A built network on its ground."""

    def __init__(self, network: Network, ground: District) -> None:
        self._network, self._ground = network, ground
        self._xy = network.nodes[["x", "y"]].to_numpy(float)
        self._start, self._end = (self._xy[end] for end in network.line_ends())
        corners = (
            [self._xy.min(axis=0) - 1, self._xy.max(axis=0) + 1] if len(self._xy) else [[0, 0]] * 2
        )
        self._window = shapely.box(*np.ravel(corners))
        self._is_lv = (network.lines["level"] == "lv").to_numpy()

    def find_crossings(self, settlements: Settlements) -> Iterator[pd.DataFrame]:
        """Each span over a road, water or no_go, or over another line, old or new."""
        for name, finding, note in (
            ("roads", "road_crossing", "crosses a road: check the height above it"),
            ("water", "water_crossing", "crosses water: check the banks and the flood level"),
            ("no_go", "line_in_no_go", "passes over no_go land: seek a wayleave"),
        ):
            yield _rows(finding, note, *self._cross(settlements.shapes(name)))
        line, points = self._cross(settlements.shapes(*EXISTING_LINES))
        yield _rows("line_crossing", "crosses a line of the grid", *self._unjoined(line, points))

        mv = np.flatnonzero(~self._is_lv)
        under = self._near(index_wires(self._start[mv], self._end[mv]))
        lines = self._lines(under)
        over, below = shapely.STRtree(lines).query(lines[~self._is_lv[under]])
        over, below = under[~self._is_lv[under]][over], under[below]
        xy = _intersect(self._start[over], self._end[over], self._start[below], self._end[below])
        crosses, is_lv = ~np.isnan(xy[:, 0]), self._is_lv[below]
        for level, kept in (("LV", crosses & is_lv), ("MV", crosses & ~is_lv & (over < below))):
            note = f"crosses the plan's {level}"
            yield _rows("line_crossing", note, over[kept], shapely.points(xy[kept]))

    def find_roofs(
        self, roofs: pd.DataFrame, rules: DistributionSettings
    ) -> Iterator[pd.DataFrame]:
        """Each building that is too near MV, and with `avoid_roofs` each LV span over a roof."""
        line, building, points, gap_m = self._pass(
            self._near(self._ground.roofs.for_mv, ~self._is_lv), roofs, rules.mv_clearance_m, rules
        )
        nearest = np.lexsort((gap_m, building))
        first = nearest[np.unique(building[nearest], return_index=True)[1]]
        notes = [
            f"passes {m:.1f} m from a roof" if m else "passes over a roof" for m in gap_m[first]
        ]
        yield _rows("mv_near_roof", notes, line[first], points[first])
        if rules.avoid_roofs:
            near = self._near(self._ground.roofs.for_lv, self._is_lv)
            line, _, points, _ = self._pass(near, roofs, 0.0, rules)
            first = np.unique(line, return_index=True)[1]
            yield _rows("lv_over_roof", "passes over a roof", line[first], points[first])

    def find_misplaced(self, rules: DistributionSettings) -> Iterator[pd.DataFrame]:
        """Each pole or transformer that stands where none should."""
        rows = np.flatnonzero(self._network.nodes["kind"].isin(["pole", "transformer"]))
        for shapes, note in (
            (narrow(self._ground.roofs.for_lv, 0.0), "stands in a footprint or in no_go"),
            (self._ground.for_mv.water, "stands in water"),
            (narrow(self._ground.lanes, rules.verge_m - ON_THE_VERGE_M), "stands in the road"),
        ):
            node = rows[are_inside(shapes, self._xy[rows])]
            yield at_nodes("pole_not_clear", note, node, self._xy)

    def _lines(self, rows: Ints) -> Geometries:
        return np.asarray(shapely.linestrings(np.stack([self._start[rows], self._end[rows]], 1)))

    def _near(self, shapes: Shapes, among: ArrayLike = True) -> Ints:
        """The lines that meet these shapes, so that only those few need a geometry."""
        rows = np.flatnonzero(np.broadcast_to(among, len(self._start)))
        return rows[counts_met(shapes, self._start[rows], self._end[rows]) > 0]

    def _cross(self, shapes: Geometries) -> tuple[Ints, Geometries]:
        """The lines that meet any of the lines or polygons, and one place where each does."""
        shapes = shapes[shapely.intersects(shapely.envelope(shapes), self._window)]
        shapes = shapely.get_parts(shapely.make_valid(shapes))
        shapes = shapes[shapely.get_dimensions(shapes) > 0]
        is_area = shapely.get_dimensions(shapes) == 2
        edges = np.r_[shapes[~is_area], shapely.get_rings(shapely.get_parts(shapes[is_area]))]
        segments = segments_of(edges)[0]
        rows = self._near(index_wires(segments[:, :2], segments[:, 2:]))
        if is_area.any():
            shapely.prepare(areas := shapely.multipolygons(shapely.get_parts(shapes[is_area])))
            rows = np.union1d(rows, np.flatnonzero(shapely.intersects_xy(areas, *self._start.T)))
        lines = self._lines(rows)
        shape, line = shapely.STRtree(lines).query(shapes, "intersects")
        line, first = np.unique(line, return_index=True)
        shared = shapely.intersection(lines[line], shapes[shape[first]])
        is_stretch = shapely.get_dimensions(shared) == 1
        points = shapely.get_geometry(shared, 0)
        points[is_stretch] = shapely.centroid(points[is_stretch])
        return rows[line], points

    def _unjoined(self, line: Ints, points: Geometries) -> tuple[Ints, Geometries]:
        """Without the places where a line starts from a tap."""
        taps = point_tree(self._xy[(self._network.nodes["kind"] == "tap").to_numpy()])
        apart = neighbours(taps, shapely.get_coordinates(points), 1, JOINT_M)[:, 0] < 0
        return line[apart], points[apart]

    def _pass(
        self, rows: Ints, roofs: pd.DataFrame, within_m: float, rules: DistributionSettings
    ) -> tuple[Ints, Ints, Geometries, Floats]:
        """Pairs of a line and a building within reach, the place on the line, and the gap."""
        start, end, xy = self._start[rows], self._end[rows], roofs[["x", "y"]].to_numpy(float)
        reach_m = distances(start, end).max(initial=0) / 2 + WIDEST_ROOF_M + within_m
        near = np.flatnonzero(neighbours(point_tree((start + end) / 2), xy, 1, reach_m) >= 0)
        shapes = roofs["footprint"].to_numpy(object)[near]
        bare = ~(shapely.area(shapes) > 0)
        shapes[bare] = shapely.points(xy[near[bare]])
        radius_m, lines = np.where(bare, rules.point_roof_radius_m, 0), self._lines(rows)
        roof, line = shapely.STRtree(lines).query(shapes, "dwithin", radius_m + within_m + 1e-9)
        ways = shapely.shortest_line(lines[line], shapes[roof])
        gap_m = (shapely.length(ways) - radius_m[roof]).clip(min=0)
        return rows[line], near[roof], shapely.get_point(ways, 0), gap_m


def _intersect(start: Floats, end: Floats, other_start: Floats, other_end: Floats) -> Floats:
    """Where each pair of spans crosses; NaN where they do not, or only meet at a pole."""
    step, other, offset = (
        xy @ [1, 1j] for xy in (end - start, other_end - other_start, other_start - start)
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = np.imag(offset.conj() * [other, step]) / np.imag(step.conj() * other)
        inside = np.minimum(shares, 1 - shares) * np.abs([step, other]) > AT_A_POLE_M
        return np.where(
            (inside[0] & inside[1])[:, None], start + shares[0, :, None] * (end - start), np.nan
        )


def at_nodes(finding: str, note: ArrayLike, node: Ints, xy: Floats) -> pd.DataFrame:
    return _rows(finding, note, np.full(len(node), -1), shapely.points(xy[node])).assign(node=node)


def _rows(finding: str, note: ArrayLike, line: Ints, points: Geometries) -> pd.DataFrame:
    words = np.full((2, len(line)), None)
    words[0], words[1] = finding, note
    columns = {"finding": words[0], "note": words[1], "line": line, "node": np.full(len(line), -1)}
    return pd.DataFrame({**columns, "geometry": np.asarray(points, dtype=object)})
