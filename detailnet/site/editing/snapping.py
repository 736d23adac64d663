"""From lines as they were drawn to straight spans between poles."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import shapely

from detailnet.core.arrays import Floats
from detailnet.core.projection import Projection
from detailnet.errors import first_few, warn_data
from detailnet.site.editing.draft import SAME_PLACE_M, as_records
from detailnet.site.editing.edits import usual_level
from detailnet.site.editing.sketch import SNAP_M, Line, Node, free_names

LOOSE_M = 5.0  # an end that names no pole is taken to mean one this near
_REPAIRS = {
    "followed": "were led to the poles that they name, as those have moved",
    "missed": f"missed a pole by up to {LOOSE_M:g} m, and were joined to it",
    "orphaned": "were left out, as they led to a pole that has been deleted",
    "poled": "got a pole where they end or bend without one",
    "short": "were left out, as both ends are at one pole",
    "stray": "were left out, as service drops that do not join a pole and a customer",
}


class Snapper:
    """Fits a file's lines to its `nodes`, to which it adds the poles that they imply.

    `drops` gets the pole of each customer, by row, to whom a line is drawn.
    """

    def __init__(
        self, nodes: list[Node], projection: Projection, homes: Floats, spans_m: Mapping[str, float]
    ) -> None:
        self.nodes, self._projection, self._homes, self._spans_m = (
            list(nodes),
            projection,
            homes,
            spans_m,
        )
        self.drops: dict[int, str] = {}
        lon_lat = np.reshape([(node.lon, node.lat) for node in nodes], (-1, 2))
        self._xy = np.column_stack(projection.to_metres(*lon_lat.T))
        self._rows = {node.id: row for row, node in enumerate(nodes)}
        # A tap stands on a pole or transformer, which a line there is meant to reach.
        self._shunned_m = np.array([SAME_PLACE_M * (node.kind == "tap") for node in nodes])
        self._has_poles = any(node.kind == "pole" for node in nodes)
        self._taken = set(self._rows)
        self._repaired: dict[str, list[str]] = defaultdict(list)

    def snap(self, table: pd.DataFrame, source: str) -> list[Line]:
        """The spans of every line, each once."""
        if table.empty:
            return []
        self._taken |= (named := {*table["start"].dropna(), *table["end"].dropna()})
        if not (self._has_poles and named & self._rows.keys()):  # then they name something else
            table = table.assign(start=None, end=None)
        shapes = self._projection.shapes_to_metres(table["geometry"].to_numpy())
        parts, row = shapely.get_parts(shapes, return_index=True)
        is_whole = np.bincount(row)[row] == 1
        table = table.drop(columns="geometry").iloc[row]
        table = table.assign(**{end: table[end].where(is_whole) for end in ("start", "end")})
        drawn = sorted(
            zip(as_records(table), parts, strict=True), key=lambda each: each[0]["is_drop"]
        )
        spans: dict[tuple[frozenset[str], str], Line] = {}
        for line, shape in drawn:
            for span in self._spans(line, shape):
                spans.setdefault((span.ends, span.level), span)
        for repair, features in self._repaired.items():
            names = list(dict.fromkeys(features))
            warn_data(f"{source}: {len(names):,} lines ({first_few(names)}) {_REPAIRS[repair]}")
        return list(spans.values())

    def _spans(self, line: dict[str, Any], shape: shapely.LineString) -> Iterator[Line]:
        corners = shapely.get_coordinates(shape)
        if self._is_drop(line, corners):
            return
        names = self._in_drawn_order(line["start"], line["end"], corners)
        ends = [self._end(line, *each) for each in zip(corners[[0, -1]], names, strict=True)]
        if any(end is None and name for end, name in zip(ends, names, strict=True)):
            self._repaired["orphaned"].append(line["feature"])
            return
        is_span = all(names) and len(corners) == 2 and None not in ends
        first, last = (
            self._add_pole(line, corner) if end is None else end
            for end, corner in zip(ends, corners[[0, -1]], strict=True)
        )
        between = [] if is_span else self._poles_along(line, shape)
        way = [first, *(row for row in between if row not in (first, last)), last]
        if len(set(way)) < 2:
            self._repaired["short"].append(line["feature"])
            return
        level = line["level"] or usual_level(*(self.nodes[row] for row in way))
        if not self._has_poles and level != "none":
            way = [
                first,
                *(row for ends in pairwise(way) for row in self._strung(line, level, *ends)),
            ]
        own = {"level": level, "locked": line["locked"], "conductor": line["conductor"]}
        for start, end in pairwise(way):
            yield Line(start=self.nodes[start].id, end=self.nodes[end].id, **own)

    def _is_drop(self, line: dict[str, Any], corners: Floats) -> bool:
        """Whether it is called a drop, or leads straight from a pole to a customer."""
        if not line["is_drop"] and (line["start"] or len(corners) > 2):
            return False
        for foot, head in (corners[[0, -1]], corners[[-1, 0]]):
            gap_m, pole = np.hypot(*(self._homes - head).T), self._nearest(foot, LOOSE_M)
            if pole is None or gap_m.min() > (LOOSE_M if line["is_drop"] else SAME_PLACE_M):
                continue
            if line["is_drop"] or self._nearest(head, SNAP_M) is None:
                self.drops[int(gap_m.argmin())] = self.nodes[pole].id
                return True
        if line["is_drop"]:
            self._repaired["stray"].append(line["feature"])
        return bool(line["is_drop"])

    def _in_drawn_order(self, start: Any, end: Any, corners: Floats) -> tuple[Any, Any]:
        """A GIS may have reversed the line."""

        def hits(*names: Any) -> int:
            pairs = zip(names, corners[[0, -1]], strict=True)
            return sum(self._gap_m(name, corner) <= SNAP_M for name, corner in pairs)

        return (end, start) if hits(end, start) > hits(start, end) else (start, end)

    def _gap_m(self, name: str | None, xy: Floats) -> float:
        return float(np.hypot(*(self._xy[self._rows[name]] - xy))) if name in self._rows else np.inf

    def _end(self, line: dict[str, Any], xy: Floats, name: str | None) -> int | None:
        """The pole that it is on; else the one that it names; else one that it nearly meets."""
        if self._gap_m(name, xy) <= SAME_PLACE_M:
            return self._rows[str(name)]
        row = self._nearest(xy, SNAP_M)
        if row is None and name in self._rows:
            self._repaired["followed"].append(line["feature"])
            return self._rows[name]
        if row is None and name is None:
            row = self._nearest(xy, LOOSE_M)
        if row is not None and np.hypot(*(self._xy[row] - xy)) > SAME_PLACE_M:
            self._repaired["missed"].append(line["feature"])
        return row

    def _nearest(self, xy: Floats, within_m: float) -> int | None:
        gap_m = np.hypot(*(self._xy - xy).T) + self._shunned_m
        return int(gap_m.argmin()) if gap_m.min(initial=np.inf) <= within_m else None

    def _poles_along(self, line: dict[str, Any], shape: shapely.LineString) -> list[int]:
        """The poles at its corners and under it, in order. A real bend gets one if it has none."""
        bends = shapely.get_coordinates(shapely.simplify(shape, SAME_PLACE_M))[1:-1]
        rows = set()
        for corner in shapely.get_coordinates(shape)[1:-1]:
            row = self._nearest(corner, LOOSE_M)
            if row is None and (bends == corner).all(axis=1).any():
                row = self._add_pole(line, corner)
            rows |= set() if row is None else {row}
        points = shapely.points(self._xy)
        is_pole = np.array([node.kind == "pole" for node in self.nodes])
        rows |= set(np.flatnonzero(shapely.dwithin(points, shape, SNAP_M) & is_pole).tolist())
        return sorted(rows, key=lambda row: shapely.line_locate_point(shape, points[row]))

    def _strung(self, line: dict[str, Any], level: str, start: int, end: int) -> list[int]:
        """The poles after `start`, evenly spaced, for a file that gives routes and no poles."""
        ends = self._xy[[start, end]]
        count = int(np.ceil(np.hypot(*(ends[1] - ends[0])) / self._spans_m[level]))
        sites = np.linspace(ends[0], ends[1], count + 1)[1:-1]
        return [*(self._add_pole(line, xy) for xy in sites), end]

    def _add_pole(self, line: dict[str, Any], xy: Floats) -> int:
        if (row := self._nearest(xy, SNAP_M)) is not None:
            return row
        level = "mv" if line["level"] == "mv" else "lv"
        name = next(free_names("pole", level, self._taken))
        lon, lat = map(float, self._projection.to_degrees(*xy))
        self.nodes.append(Node(id=name, lon=lon, lat=lat, level=level, locked=line["locked"]))
        self._xy, self._shunned_m = np.vstack([self._xy, xy]), np.r_[self._shunned_m, 0.0]
        self._taken.add(name)
        self._repaired["poled"].append(line["feature"])
        return len(self.nodes) - 1
