"""The paper, the scale, and the grid of sheets that covers a site."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from detailnet.core.arrays import Floats, Geometries, Ints

BORDER_MM = 10  # office printers cannot reach the edge
PANEL_MM, TITLE_BLOCK_MM = 58, 34
BAND_MM = 4  # around the map, for the names of neighbouring sheets
OVERLAP_MM = 9  # a sheet shows this much beyond its match lines
# Where most meters have so many others so near, labels do not fit at 1:2,000.
CROWD, CROWDED_M = 10, 25
_SHIFTS = (0, 0.25, 0.5, 0.75)  # of a sheet, tried for the grid that needs the fewest


class Paper(NamedTuple):
    width_mm: float
    height_mm: float

    @property
    def middle_mm(self) -> Floats:
        """Of the map, which lies to the left of the panel."""
        return np.array([self.width_mm - PANEL_MM, self.height_mm]) / 2

    @property
    def map_mm(self) -> Floats:
        return 2 * (self.middle_mm - BORDER_MM - BAND_MM)

    def core_m(self, scale: int) -> Floats:
        """The width and height of the ground between a sheet's match lines."""
        return (self.map_mm - 2 * OVERLAP_MM) * scale / 1000


PAPERS = {"A3": Paper(420, 297), "A4": Paper(297, 210)}


@dataclass(frozen=True, eq=False)
class SheetGrid:
    """`cells` has each sheet's column and row from `origin` [m], in reading order."""

    paper: Paper
    scale: int
    origin: Floats
    cells: Ints

    @property
    def m_per_mm(self) -> float:
        return self.scale / 1000

    @cached_property
    def cores(self) -> Floats:
        """Each sheet's west, south, east and north match lines."""
        size = self.paper.core_m(self.scale)
        return np.hstack([self.origin + self.cells * size, self.origin + (self.cells + 1) * size])

    def frames_at(self, xy: Floats) -> Floats:
        """The bounds of all that is shown on the sheet of each point."""
        size, overlap_m = self.paper.core_m(self.scale), OVERLAP_MM * self.m_per_mm
        corner = self.origin + (xy - self.origin) // size * size
        return np.hstack([corner - overlap_m, corner + size + overlap_m])

    def beside(self, sheet: int, east: int, north: int) -> int | None:
        """The sheet that lies so many steps away, if there is one."""
        found = np.flatnonzero((self.cells == self.cells[sheet] + (east, north)).all(axis=1))
        return int(found[0]) if len(found) else None


def choose_scale(paper: Paper, shapes: Geometries, meters: Floats) -> int:
    """The largest scale at which one sheet holds all; else 1:2,000, or 1:1,000 if crowded."""
    extent = np.ptp(shapely.get_coordinates(shapes), axis=0)
    for scale in (500, 1000):
        if (extent < paper.core_m(scale)).all():
            return scale
    if len(meters) <= CROWD:
        return 2000
    apart_m = KDTree(meters).query(meters, k=[CROWD + 1])[0]
    return 1000 if np.median(apart_m) < CROWDED_M else 2000


def lay_sheets(paper: Paper, scale: int, shapes: Geometries) -> SheetGrid:
    """Cover the shapes with few sheets, and leave out those that would be empty."""
    size = paper.core_m(scale)
    # A corner that a line cuts between two of these points is within the overlap.
    xy = shapely.get_coordinates(shapely.segmentize(shapes, OVERLAP_MM * scale / 1000))
    low, high = xy.min(axis=0), xy.max(axis=0)
    centred = (low + high - ((high - low) // size + 1) * size) / 2
    origins = [centred - size * shift for shift in product(_SHIFTS, repeat=2)]
    used = [np.unique((xy - origin) // size @ [1, 1j]) for origin in origins]
    best = int(np.argmin([len(cells) for cells in used]))
    cells = np.column_stack([used[best].real, used[best].imag]).astype(int)
    return SheetGrid(paper, scale, origins[best], cells[np.lexsort((cells[:, 0], -cells[:, 1]))])
