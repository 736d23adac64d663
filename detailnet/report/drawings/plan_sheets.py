"""The key sheet and the plan sheets, each as the inside of an SVG."""

from collections.abc import Iterator
from dataclasses import dataclass
from textwrap import wrap
from typing import Any

import numpy as np
import shapely

from detailnet.core.arrays import Floats, Geometries
from detailnet.report.drawings import pens, svg
from detailnet.report.drawings.pens import GREY, WHITE, Pen
from detailnet.report.drawings.scene import Layer, Scene
from detailnet.report.drawings.sheets import BAND_MM, BORDER_MM, PANEL_MM, TITLE_BLOCK_MM, Paper
from detailnet.report.formats import counted

FIRST_PLAN_SHEET = 2  # after the key sheet
_ROUND = np.outer(10.0 ** np.arange(8), [1, 2, 2.5, 5]).ravel()
_GRID_MM, _BAR_MM = 60, 44  # the least between grid lines, and the most for the scale bar
_GRID_COLOUR, _MATCH_DASHES = "#c9d3dc", "5 1 1 1"
_ON_KEY = (
    *pens.GROUND.values(),
    pens.OTHER_LINES,
    pens.OUTLINE,
    pens.PLOT,
    pens.EXTENSION,
    pens.MV_LINE,
)
_ON_KEY += (pens.LV_LINE, pens.TWO_WIRE, pens.SOURCE, pens.TRANSFORMER, pens.PLANT)
_IN_BOLD = (pens.SOURCE, pens.TRANSFORMER, pens.PLANT)
_NOTE_CHARACTERS, _NOTE_ROW_MM = 50, 2.7
_LEGEND_TOP_MM, _LEGEND_ROW_MM = 46, 3.7


@dataclass(frozen=True, eq=False)
class View:
    """The ground around `centre` [m] as it lies in the frame of a sheet."""

    paper: Paper
    scale: int
    centre: Floats

    @property
    def bounds(self) -> Floats:
        half_m = self.paper.map_mm / 2 * self.scale / 1000
        return np.r_[self.centre - half_m, self.centre + half_m]

    def to_paper(self, xy: Floats) -> Floats:
        return self.paper.middle_mm + (xy - self.centre) * [1, -1] * 1000 / self.scale

    def shown(self, layers: list[Layer]) -> list[Layer]:
        """What of each layer is in the frame, in millimetres."""
        frame, shown = shapely.box(*self.bounds), []
        shapely.prepare(frame)
        for pen, shapes, angles_deg in layers:
            if (is_in := shapely.intersects(frame, shapes)).any():
                on_paper = shapely.transform(shapes[is_in], self.to_paper)
                shown.append(Layer(pen, on_paper, angles_deg[is_in]))
        return shown


def key_sheet(scene: Scene) -> tuple[str, int]:
    """The whole site with the outline and number of each plan sheet, and its scale."""
    grid = scene.grid
    corners = np.vstack([scene.bounds, *(grid.cores if scene.has_lv else ())]).reshape(-1, 2)
    low, high = corners.min(axis=0), corners.max(axis=0)
    least = max(500, 1000 * ((high - low) / (grid.paper.map_mm - 16)).max())
    step = 10 ** np.floor(np.log10(least)) / 2
    view = View(grid.paper, int(np.ceil(least / step) * step), (low + high) / 2)
    layers = view.shown([one for one in scene.layers if one.pen in _ON_KEY or not scene.has_lv])
    parts = [
        svg.drawn(pen._replace(width_mm=min(pen.width_mm, 0.6)), *rest) for pen, *rest in layers
    ]
    if scene.has_lv:
        parts += _sheet_outlines(scene, view)
    for name, at in scene.sources.items():
        x, y = view.to_paper(np.array([at.real, at.imag]))
        parts.append(svg.text(x + 2.6, y, name, 2.6, "bold halo"))
    notes = ["Each numbered box is a plan sheet." if scene.has_lv else "No local network is drawn."]
    return _sheet(scene, view, parts, layers, notes), view.scale


def plan_sheets(scene: Scene) -> Iterator[str]:
    """Each sheet of the grid, in its order."""
    grid, labels = scene.grid, scene.labels
    boxes, anchors = shapely.bounds(labels["box"].to_numpy()), labels["anchor"].to_numpy()
    points = np.column_stack([anchors.real, anchors.imag] * 2)
    for sheet, core in enumerate(grid.cores):
        view = View(grid.paper, grid.scale, core.reshape(2, 2).mean(axis=0))
        layers = view.shown(scene.layers)
        parts = [svg.drawn(*layer) for layer in layers]
        lines, names = _match_lines(scene, sheet, view)
        parts.append(lines)
        is_shown = _are_within(boxes, view.bounds) & _are_within(points, view.bounds)
        parts += [
            _label(each, view) for each in labels[is_shown & labels["is_placed"]].itertuples()
        ]
        notes = [
            "A pole is straight unless its class is written. Lengths are on the map, without sag. "
            "Stake every pole and stay before digging."
        ]
        if left_out := (_are_within(points, core) & ~labels["is_placed"]).sum():
            notes.append(f"No room for {counted(left_out, 'label')}: see site.xlsx.")
        yield _sheet(scene, view, parts, layers, notes) + names


def _are_within(boxes: Floats, bounds: Floats) -> np.ndarray:
    return np.asarray(((boxes[:, :2] >= bounds[:2]) & (boxes[:, 2:] <= bounds[2:])).all(axis=1))


def _label(label: Any, view: View) -> str:
    pen, centre = label.pen, label.centre
    x, y = view.to_paper(np.array([centre.real, centre.imag]))
    style = "middle halo bold" if pen in _IN_BOLD else "middle halo"
    written = svg.text(
        x, y, label.text, label.size_mm, style, colour=pen.colour, angle_deg=label.angle_deg
    )
    if label.leader is None:
        return written
    ends = view.to_paper(shapely.get_coordinates(label.leader)).ravel()
    return svg.line(*ends, colour=pen.colour, width=0.1, dashes="0.3 0.3") + written


def _sheet_outlines(scene: Scene, view: View) -> Iterator[str]:
    for number, core in enumerate(scene.grid.cores, FIRST_PLAN_SHEET):
        (left, bottom), (right, top) = view.to_paper(core.reshape(2, 2))
        size = min(4.5, (bottom - top) / 3)
        outline = svg.box(left, top, right - left, bottom - top, "transparent", GREY)
        written = svg.text(
            left + size / 4, top + 0.7 * size, number, size, "bold halo", colour=GREY
        )
        yield f'<a href="#sheet-{number}">{outline}{written}</a>'


def _match_lines(scene: Scene, sheet: int, view: View) -> tuple[str, str]:
    """The lines, and the names of the neighbours for the band around the map."""
    lines, names, to_band = "", "", (view.paper.map_mm + BAND_MM) / 2 * [1, -1]
    (left, bottom), (right, top) = view.to_paper(scene.grid.cores[sheet].reshape(2, 2))
    for step, ends in {
        (0, 1): (left, top, right, top),
        (0, -1): (left, bottom, right, bottom),
        (-1, 0): (left, top, left, bottom),
        (1, 0): (right, top, right, bottom),
    }.items():
        if (other := scene.grid.beside(sheet, *step)) is not None:
            lines += svg.line(*ends, colour=GREY, width=0.35, dashes=_MATCH_DASHES)
            x, y = view.paper.middle_mm + to_band * step
            number = other + FIRST_PLAN_SHEET
            words = f"MATCH LINE: SEE SHEET {number}"
            written = svg.text(x, y, words, 2.6, "middle bold", angle_deg=90 * abs(step[0]))
            names += f'<a href="#sheet-{number}">{written}</a>'
    return lines, names


def _sheet(
    scene: Scene, view: View, parts: list[str], layers: list[Layer], notes: list[str]
) -> str:
    (width, height), inset = view.paper.map_mm, BORDER_MM + BAND_MM
    lines, coordinates = _coordinate_grid(view)
    frame = f'x="{inset}" y="{inset}" width="{width}" height="{height}"'
    clipped = f'<svg {frame} viewBox="{inset} {inset} {width} {height}">'
    left = inset + width + BAND_MM
    if turn := round(scene.true_north_deg, 1):
        side = "east" if turn > 0 else "west"
        notes = [f"True north is {abs(turn)}\u00b0 {side} of grid north.", *notes]
    notes = [f"Grid in metres: {scene.crs_name}.", *notes]
    legend = list(dict.fromkeys(layer.pen for layer in layers))
    rows = [row for note in notes for row in wrap(note, _NOTE_CHARACTERS)]
    room_mm = view.paper.height_mm - BORDER_MM - TITLE_BLOCK_MM - _LEGEND_TOP_MM
    row_mm = min(_LEGEND_ROW_MM, (room_mm - _NOTE_ROW_MM * (len(rows) + 1)) / max(len(legend), 1))
    y = _LEGEND_TOP_MM + row_mm * len(legend) + 2
    return "".join(
        [
            *(clipped, lines, *parts, "</svg>", coordinates),
            svg.box(inset, inset, width, height, colour=_GRID_COLOUR),
            svg.line(left, BORDER_MM, left, view.paper.height_mm - BORDER_MM),
            *_north_and_scale(view, left, BORDER_MM),
            *_legend(legend, left + 3, row_mm),
            *(
                svg.text(left + 3, y + _NOTE_ROW_MM * place, row, 2)
                for place, row in enumerate(rows)
            ),
        ]
    )


def _coordinate_grid(view: View) -> tuple[str, str]:
    """Its lines, and their eastings and northings in the margin."""
    step_m = _ROUND[np.searchsorted(_ROUND, _GRID_MM * view.scale / 1000)]
    (west, south, east, north), lines, texts = view.bounds, [], []
    for x in np.arange(np.ceil(west / step_m) * step_m, east, step_m):
        ends = view.to_paper(np.array([[x, south], [x, north]]))
        lines.append(svg.line(*ends.ravel(), colour=_GRID_COLOUR, width=0.13))
        texts.append(svg.text(ends[0, 0], BORDER_MM - 1.8, f"{x:,.0f} E", 2.2, "middle"))
    for y in np.arange(np.ceil(south / step_m) * step_m, north, step_m):
        ends = view.to_paper(np.array([[west, y], [east, y]]))
        lines.append(svg.line(*ends.ravel(), colour=_GRID_COLOUR, width=0.13))
        texts.append(
            svg.text(BORDER_MM - 1.8, ends[0, 1], f"{y:,.0f} N", 2.2, "middle", angle_deg=90)
        )
    return "".join(lines), "".join(texts)


def _north_and_scale(view: View, left: float, top: float) -> Iterator[str]:
    x = left + 9
    arrow = shapely.Polygon(
        [(x, top + 7), (x + 2.5, top + 17), (x, top + 14.5), (x - 2.5, top + 17)]
    )
    yield svg.drawn(Pen("NORTH", "", pens.BLACK, fill=pens.BLACK), np.array([arrow]))
    yield svg.text(x, top + 4.5, "N", 3.5, "middle bold")
    yield svg.text(
        left + 18, top + 10, f"Scale 1:{view.scale:,}", 4, "bold", within_mm=PANEL_MM - 20
    )
    yield svg.text(left + 18, top + 15, "Print at 100%, and check the bar.", 2.2)
    bar_m = _ROUND[np.searchsorted(_ROUND, _BAR_MM * view.scale / 1000, side="right") - 1]
    part_mm = bar_m * 1000 / view.scale / 5
    for part in range(5):
        fill = WHITE if part % 2 else pens.BLACK
        yield svg.box(left + 5 + part * part_mm, top + 22, part_mm, 1.6, fill)
    for part, words in ((0, "0"), (1, f"{bar_m / 5:,g}"), (5, f"{bar_m:,g} m")):
        yield svg.text(left + 5 + part * part_mm, top + 26, words, 2.2, "middle")
    yield svg.line(left, top + 31, left + PANEL_MM, top + 31)


def _legend(shown: list[Pen], left: float, row_mm: float) -> Iterator[str]:
    for place, pen in enumerate(shown):
        y = _LEGEND_TOP_MM + row_mm * place
        sample: Geometries = np.array([shapely.LineString([(left, y), (left + 8, y)])])
        if pen.symbol:
            sample = np.array([shapely.Point(left + 4, y)])
        elif pen.fill != "none":
            sample = np.array([shapely.box(left + 1.5, y - 1.1, left + 6.5, y + 1.1)])
        yield svg.drawn(pen, sample) + svg.text(left + 10.5, y, pen.label, 2.3)
