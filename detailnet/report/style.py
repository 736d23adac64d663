"""The names and colours that every report, plot and GIS style shares.

Technologies take theirs from their records. Voltage runs along viridis, which also reads in grey.
"""

from typing import NamedTuple

from detailnet.technologies import TECHNOLOGIES, UNSERVED

INK = "#1c2733"
MUTED = "#5d6b79"
RULE = "#e1e6eb"
FONT = '-apple-system, BlinkMacSystemFont, "Segoe UI", Roboto, Arial, sans-serif'


class Look(NamedTuple):
    """What a thing is called, and its colour."""

    label: str
    colour: str


class Mark(NamedTuple):
    """How a map draws a thing. `size` is a point's radius or a line's width, in pixels."""

    label: str
    colour: str
    size: float
    shape: str = "circle"  # or square, triangle, diamond; for lines, dashed


TECHNOLOGY = {
    **{name: Look(each.label, each.colour) for name, each in TECHNOLOGIES.items()},
    UNSERVED: Look("Not served", "#9aa3ab"),
}
LINE = {
    "lv": Mark("LV line", "#56616c", 1.2),
    "mv": Mark("MV in settlements", "#332288", 1.8),
    "extension": Mark("New MV extension", "#0072b2", 1.6),
}
DROP = Mark("Service drops", "#b4bcc4", 0.7)
PLOT = Mark("Plant's plot", "#eebb33", 1)
TO_SURVEY = Mark("To survey", "#cc3311", 4)
FINDINGS = {
    "road_crossing": "road crossing",
    "water_crossing": "water crossing",
    "line_crossing": "line crossing",
    "mv_near_roof": "MV near roof",
    "lv_over_roof": "over roof",
    "pole_not_clear": "pole not clear",
    "line_in_no_go": "in no-go land",
    "plot_not_clear": "plot not clear",
}
NODE = {
    "pole": Mark("Pole", "#39434d", 1.9),
    "transformer": Mark("Transformer", "#332288", 6, "triangle"),
    "plant": Mark("Mini-grid plant", "#d55e00", 6.5, "diamond"),
    "retired_plant": Mark("Retired plant", "#9aa3ab", 6.5, "diamond"),
    "tap": Mark("Tap on the grid", INK, 3.5, "square"),
}
CONTEXT = {
    "district_outlines": Mark("Districts", "#a99bb5", 1, "dashed"),
    "no_go": Mark("No-go areas", "#9dbf9e", 1),
    "water": Mark("Water", "#a5cfe3", 1.2),
    "roads": Mark("Roads", "#cfc6b6", 1.2),
    "existing_grid": Mark("Existing grid", INK, 2.2),
    "planned_grid": Mark("Planned grid", INK, 1.6, "dashed"),
}
# Each class of voltage, with the least per-unit value that it holds.
VOLTAGE = (
    (0.98, Look("0.98 and above", "#b5de2b")),
    (0.96, Look("0.96 to 0.98", "#35b779")),
    (0.94, Look("0.94 to 0.96", "#26828e")),
    (0.92, Look("0.92 to 0.94", "#3e4989")),
    (0.0, Look("below 0.92", "#440154")),
)
# For series that are not technologies.
SERIES = ("#332288", "#88ccee", "#44aa99", "#117733", "#999933", "#ddcc77", "#cc6677", "#aa4499")
