"""How each thing is drawn, on paper and in CAD. Sizes are in millimetres of paper, with y up."""

import re
from typing import NamedTuple

import shapely

from detailnet.report.style import CONTEXT

BLACK, WHITE, GREY = "#000000", "#ffffff", "#6b747d"
LV_COLOUR, MV_COLOUR, WARNING_COLOUR = "#00468c", "#a0148c", "#cc3311"
CHARACTER_WIDTH = 0.6  # of the type's size: a little over the mean of Arial's letters and digits
STAY_MM = 3.2
_UNPRINTABLE = re.compile("[\\s\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]+")


class Pen(NamedTuple):
    """`layer` is the DXF's and `label` the legend's. A pen with a `symbol` draws points."""

    layer: str
    label: str
    colour: str
    width_mm: float = 0.18
    fill: str = "none"
    dashed: bool = False
    symbol: str = ""


SYMBOLS: dict[str, shapely.Polygon] = {
    "lv_pole": shapely.Point(0, 0).buffer(0.65, quad_segs=4),
    "mv_pole": shapely.Point(0, 0).buffer(1.15, quad_segs=4),
    "transformer": shapely.Polygon([(-2, -1.2), (2, -1.2), (0, 2.3)]),
    "plant": shapely.Polygon([(-2.3, 0), (0, -2.3), (2.3, 0), (0, 2.3)]),
    "source": shapely.box(-1.3, -1.3, 1.3, 1.3),
    "building": shapely.box(-0.6, -0.6, 0.6, 0.6),
    "fuse": shapely.box(-1.2, -0.6, 1.2, 0.6),
    "stay": shapely.Polygon([(0, 0), (STAY_MM - 0.9, 0), (STAY_MM - 0.9, 0.4), (STAY_MM, 0),
                             (STAY_MM - 0.9, -0.4), (STAY_MM - 0.9, 0)]),
    "finding": shapely.Point(0, 0).buffer(1.5, quad_segs=4),
}  # fmt: skip

GROUND = {
    "no_go": Pen("NO-GO", "No-go land", "#6f9a70", fill="#e6f0e6"),
    "water": Pen("WATER", "Water", CONTEXT["water"].colour, 0.5, fill="#dcedf5"),
    "roads": Pen("ROADS", "Road", "#d9cfbc", 1.4),
    "existing_grid": Pen("EXISTING-GRID", "Existing grid", BLACK, 0.7),
    "planned_grid": Pen("PLANNED-GRID", "Grid planned by others", BLACK, 0.5, dashed=True),
}
OTHER_LINES = Pen("OTHER-SITES", "Line in another site's pack", "#b9a3c4", 0.5)
OUTLINE = Pen("OUTLINE", "Settlement", GREY, dashed=True)
PLOT = Pen("PLOT", "Plant's plot", "#8a6200", 0.35, fill="#fdf1c7")
WIRED = Pen("BUILDINGS", "Building", GREY, 0.13, fill="#dfe2e5")
UNWIRED = Pen("BUILDINGS-UNWIRED", "Building not on this network", GREY, 0.13, fill=WHITE)
DROPS = {
    "A": Pen("DROPS-A", "Service drop, phase A", "#d02020"),
    "B": Pen("DROPS-B", "Service drop, phase B", "#a87800"),
    "C": Pen("DROPS-C", "Service drop, phase C", "#1878e0"),
    "ABC": Pen("DROPS-ABC", "Service drop, three phases", BLACK, 0.3),
    "": Pen("DROPS", "Service drop", GREY),
}
SHARED = Pen("SHARED-SERVICES", "Shares a neighbour's meter", GREY, 0.13, dashed=True)
LV_LINE = Pen("LV-LINES", "LV line", LV_COLOUR, 0.5)
TWO_WIRE = Pen("LV-LINES-SINGLE-PHASE", "LV line, single phase", LV_COLOUR, 0.35, dashed=True)
MV_LINE = Pen("MV-LINES", "MV line", MV_COLOUR, 0.8)
EXTENSION = Pen("MV-EXTENSION", "MV extension", MV_COLOUR, 0.8, dashed=True)
STAY = Pen("STAYS", "Stay, towards its anchor", BLACK, fill=BLACK, symbol="stay")
FUSE = Pen("FUSES", "Fuse, at the span's start", BLACK, 0.25, WHITE, symbol="fuse")
LV_POLE = Pen("LV-POLES", "LV pole", BLACK, fill=BLACK, symbol="lv_pole")
MV_POLE = Pen("MV-POLES", "MV pole", MV_COLOUR, 0.4, WHITE, symbol="mv_pole")
TRANSFORMER = Pen("TRANSFORMERS", "Transformer", BLACK, fill=MV_COLOUR, symbol="transformer")
PLANT = Pen("PLANT", "Plant", BLACK, fill="#f08020", symbol="plant")
SOURCE = Pen("SUPPLY", "Tap, or another site's line", BLACK, 0.4, WHITE, symbol="source")
FINDING = Pen("SURVEY", "For the surveyor", WARNING_COLOUR, 0.3, symbol="finding")


def one_line(text: object) -> str:
    """A user's text without line breaks, and without what XML or DXF cannot hold."""
    return _UNPRINTABLE.sub(" ", str(text)).strip()
