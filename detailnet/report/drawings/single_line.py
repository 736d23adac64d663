"""The single-line diagram: a row for each part, with its figures in columns beside it.

Lines run down the page, so a town's diagram goes on from sheet to sheet at the same size.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from detailnet.report.drawings import svg
from detailnet.report.drawings.circuit import CircuitPart, circuits_of
from detailnet.report.drawings.pens import BLACK, LV_COLOUR, MV_COLOUR, WARNING_COLOUR, WHITE
from detailnet.report.drawings.sheets import BORDER_MM, Paper
from detailnet.report.drawings.wording import rating_of
from detailnet.report.formats import figure, number
from detailnet.site.pack import Site

_ROW_MM, _HEAD_MM, _FOOT_MM = 9.0, 14, 36
_STEP_MM = 17.0  # from a line down the page to the next one in
_PHASES = ("A", "B", "C", "ABC")
# The left of each column, as a share of the frame's width.
_NAME, _CABLE, _METERS, _PER_COUNT, _LOWEST = 0.40, 0.575, 0.765, 0.03, 0.915
_SOURCES = ("plant", "transformer")


class Row(NamedTuple):
    """A part drawn in column `depth`, whose line comes down from the row `above` in `stem`."""

    part: CircuitPart
    depth: int
    above: int | None
    stem: int


def single_line_sheets(site: Site, paper: Paper) -> Iterator[tuple[str, str]]:
    """Each sheet's title and SVG. Where all takes several sheets, the MV alone comes first."""
    roots = circuits_of(site.layout)
    per_sheet = int((paper.height_mm - 2 * BORDER_MM - _HEAD_MM - _FOOT_MM) / _ROW_MM)
    whole, mv = rows_of(roots, with_lv=True), rows_of(roots, with_lv=False)
    diagrams = {"Single-line diagram": whole}
    if len(whole) > per_sheet and sum(row.part.role in _SOURCES for row in mv) > 1:
        diagrams = {"Single-line diagram of the MV": mv} | diagrams
    for title, rows in diagrams.items():
        for first in range(0, len(rows), per_sheet):
            shown = range(first, min(first + per_sheet, len(rows)))
            parts = [*_headings(site, paper), *_rows(site, paper, rows, shown)]
            yield title + (", continued" if first else ""), "".join(parts)


def rows_of(roots: list[CircuitPart], *, with_lv: bool) -> list[Row]:
    """Depth first. MV's largest branch keeps its column, so that few columns are needed."""
    rows: list[Row] = []
    waiting = [Row(root, 0, None, 0) for root in reversed(roots)]
    while waiting:
        rows.append(row := waiting.pop())
        here, column = len(rows) - 1, _column_of(row)
        lv = [part for part in row.part.fed if part.role == "section" and with_lv]
        mv = sorted((part for part in row.part.fed if part.role != "section"), key=lambda p: p.size)
        below = [Row(part, column + 1, here, column) for part in lv]
        below += [Row(part, row.depth + (part is not mv[-1]), here, row.depth) for part in mv]
        waiting += reversed(below)
    return rows


def _column_of(row: Row) -> int:
    """That of the LV which leaves it: a transformer or plant stands to the right of its MV."""
    return row.depth + 1 if row.part.role in _SOURCES else row.depth


def _headings(site: Site, paper: Paper) -> Iterator[str]:
    width, y = paper.width_mm - 2 * BORDER_MM, BORDER_MM + 9
    for share, words in (
        (_NAME, "Part"),
        (_CABLE, "Conductor and length"),
        (_LOWEST, "Lowest meter"),
    ):
        yield svg.text(BORDER_MM + share * width, y, words, 2.6, "bold")
    yield svg.text(BORDER_MM + _METERS * width, y - 4, "Meters fed, by phase", 2.6, "bold")
    for place, words in enumerate(("All", *_PHASES), 1):
        x = BORDER_MM + (_METERS + (place - 0.5) * _PER_COUNT) * width
        yield svg.text(x, y, words, 2.6, "bold end")
    yield svg.line(BORDER_MM, y + 3, BORDER_MM + width, y + 3)
    notes = [
        "MV is purple and LV blue. A box on a line is a fuse, and two rings are a transformer.",
        "An LV row's conductors run from its fuse to the next fuses.",
        "Meters, and their lowest voltage in per unit at the design load, count all LV beyond.",
    ]
    if site.layout.spans.filter(["inverter_trips"]).eq(True).any(axis=None):
        notes.append("* In a fault the inverter trips before this fuse can blow.")
    for place, note in enumerate(notes):
        yield svg.text(BORDER_MM + 4, paper.height_mm - BORDER_MM - 18 + 4 * place, note, 2.5)


def _rows(site: Site, paper: Paper, rows: list[Row], shown: range) -> Iterator[str]:
    width, top = paper.width_mm - 2 * BORDER_MM, BORDER_MM + _HEAD_MM
    columns = max(_column_of(row) for row in rows) + 1
    step = min(_STEP_MM * 1.5, (_NAME * width - 14) / columns)
    bottom = top + len(shown) * _ROW_MM

    def x_of(column: float) -> float:
        return BORDER_MM + 8 + step * column

    def y_of(place: int) -> float:
        return float(np.clip(top + (place - shown.start + 0.5) * _ROW_MM, top - 2, bottom + 2))

    for place in shown:
        if rows[place].part.role in _SOURCES:
            y = y_of(place) - _ROW_MM / 2
            yield svg.box(BORDER_MM + 0.5, y, width - 1, _ROW_MM, "#f0f2f4", "none")
    for place, row in enumerate(rows):
        if row.above is not None and row.above < shown.stop and place >= shown.start:
            is_lv, x = row.part.role == "section", x_of(row.stem)
            is_bus = is_lv and rows[row.above].part.role != "section"
            ends = x, y_of(row.above), x, y_of(place)
            weight = 1.1 if is_bus else 0.5
            yield svg.line(*ends, colour=LV_COLOUR if is_lv else MV_COLOUR, width=weight)
    for place in shown:
        row, y = rows[place], y_of(place)
        end = BORDER_MM + _NAME * width - 2
        yield from _symbol(row, x_of(row.stem), x_of(row.depth), step, end, y)
        yield from _figures(site, row.part, width, y)


def _symbol(row: Row, stem: float, x: float, step: float, end: float, y: float) -> Iterator[str]:
    part = row.part
    if part.role == "section":
        yield svg.line(stem, y, end, y, colour=LV_COLOUR, width=0.5)
        yield svg.line(end - 2, y - 1, end, y, end - 2, y + 1, colour=LV_COLOUR, width=0.5)
        if part.span is not None and pd.notna(part.span.fuse_a):
            middle, half = (stem + x) / 2, min(3, step / 3)
            yield svg.box(middle - half, y - 1.1, 2 * half, 2.2, WHITE)
            yield svg.line(middle - half, y, middle + half, y)
            trips = pd.notna(part.span.inverter_trips) and part.span.inverter_trips
            rating = f"{part.span.fuse_a:g} A{'*' if trips else ''}"
            yield svg.text(middle, y - 3, rating, 2.6, "middle bold", within_mm=step)
        return
    yield svg.line(stem, y, x, y, colour=MV_COLOUR, width=0.5)
    if part.role not in _SOURCES:
        half = 1.6 if part.role == "supply" else 0.6
        yield svg.box(x - half, y - half, 2 * half, 2 * half, MV_COLOUR, MV_COLOUR)
        return
    has_mv = part.span is not None or any(each.role != "section" for each in part.fed)
    bus, middle = x + step, x + step / 2
    if part.role == "transformer" or has_mv:
        yield svg.line(x, y, middle - 3.4, y, colour=MV_COLOUR, width=0.5)
        yield svg.circle(middle - 1.2, y, 2.2) + svg.circle(middle + 1.2, y, 2.2)
        yield svg.line(middle + 3.4, y, bus, y, colour=LV_COLOUR, width=0.5)
    yield svg.line(bus, y - 2.5, bus, y + 2.5, colour=LV_COLOUR, width=1.1)
    if part.role == "plant":
        yield svg.line(bus, y, bus + 5, y, colour=LV_COLOUR, width=0.5)
        yield svg.circle(bus + 8, y, 3) + svg.text(bus + 8, y, "G", 3.2, "middle bold")


def _figures(site: Site, part: CircuitPart, width: float, y: float) -> Iterator[str]:
    def column(share: float, room: float, lines: list[str], style: str = "") -> Iterator[str]:
        lines = [line for line in lines if line]
        for place, line in enumerate(lines):
            at = BORDER_MM + share * width, y + 3.3 * (place - (len(lines) - 1) / 2)
            yield svg.text(*at, line, 2.6, "" if place else style, within_mm=1.15 * room * width)

    style = "" if part.role in ("section", "tee", "end") else "bold"
    yield from column(_NAME, _CABLE - _NAME, _names(site, part), style)
    cables = [f"{name} {number(metres)} m".strip() for name, metres in part.cable_m.items()]
    if part.span is not None and part.role != "section":
        cables.append(f"from {part.span.from_name}")
    half = (len(cables) + 1) // 2
    yield from column(
        _CABLE, _METERS - _CABLE, [", ".join(cables[:half]), ", ".join(cables[half:])]
    )
    for place, count in enumerate((part.meters.total(), *(part.meters[p] for p in _PHASES)), 1):
        if count:
            x = BORDER_MM + (_METERS + (place - 0.5) * _PER_COUNT) * width
            yield svg.text(x, y, number(count), 2.6, "end")
    voltage_pu, pole = part.lowest
    if np.isfinite(voltage_pu):
        limit = site.scenario.distribution.max_meter_drop
        is_low = limit is not None and round(voltage_pu, 4) < 1 - limit
        words = f"{voltage_pu:.3f} at {pole}{' LOW' if is_low else ''}"
        colour = WARNING_COLOUR if is_low else BLACK
        room_mm = (1 - _LOWEST) * width
        yield svg.text(BORDER_MM + _LOWEST * width, y, words, 2.6, colour=colour, within_mm=room_mm)


def _names(site: Site, part: CircuitPart) -> list[str]:
    node, row, mv_kv = part.node, site.settlement, site.scenario.catalogue.mv_kv
    if part.role == "section":
        if part.span is None:
            return [f"Drops at {node.name}"]
        return [f"{part.span.from_name} to {node.name} and beyond"]
    if part.role == "supply":
        if node.kind == "tap":
            return [f"{node.name}, {mv_kv:g} kV", "On the existing grid"]
        way = "To" if part.span is not None else "From"
        return [f"{mv_kv:g} kV at {node.name}", f"{way} a line that is not in this pack"]
    if part.role == "transformer":
        loaded = f", {node.loading:.0%} loaded" if pd.notna(node.loading) else ""
        return [
            f"{node.name} {rating_of(node)}",
            f"{mv_kv:g} kV to {site.scenario.catalogue.lv_volts:g} V{loaded}",
        ]
    if part.role == "plant":
        sizes = {"PV {} kWp": "pv_kw", "battery {} kWh": "battery_kwh", "diesel {} kW": "diesel_kw"}
        own = [
            words.format(figure(row[name])) for words, name in sizes.items() if row.get(name, 0) > 0
        ]
        return [f"{node.name} {rating_of(node)}", ", ".join(own) if node.kind == "plant" else ""]
    return [f"{'Tee at' if part.role == 'tee' else 'Line to'} {node.name}"]
