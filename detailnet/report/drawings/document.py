"""A site's `drawings.html`: sheets that print true to scale."""

from pathlib import Path
from textwrap import wrap
from typing import NamedTuple

from markupsafe import Markup

from detailnet._version import VERSION
from detailnet.report.drawings import svg
from detailnet.report.drawings.pens import WHITE, one_line
from detailnet.report.drawings.plan_sheets import key_sheet, plan_sheets
from detailnet.report.drawings.scene import Scene
from detailnet.report.drawings.sheets import BORDER_MM, PANEL_MM, TITLE_BLOCK_MM, Paper
from detailnet.report.drawings.single_line import single_line_sheets
from detailnet.report.page import write_page
from detailnet.report.provenance import is_synthetic
from detailnet.report.style import TECHNOLOGY
from detailnet.site.pack import Site

_TITLE_CHARACTERS = 32


class DrawingSheet(NamedTuple):
    title: str
    scale: int | None
    body: str


def write_sheets(site: Site, scene: Scene, path: Path) -> None:
    """Write the key sheet, the plan sheets and the single-line diagram, numbered in that order."""
    paper, (key, key_scale) = scene.grid.paper, key_sheet(scene)
    sheets = [DrawingSheet("Key sheet", key_scale, key)]
    if scene.has_lv:
        sheets += [DrawingSheet("Plan", scene.grid.scale, body) for body in plan_sheets(scene)]
        sheets += [
            DrawingSheet(title, None, body) for title, body in single_line_sheets(site, paper)
        ]
    synthetic = is_synthetic(site.plan.scenario, site.plan.summary)
    status = "Synthetic data" if synthetic else "For survey and tender"
    pages = [
        (each.title, Markup(each.body + _frame(site, paper, each, number, len(sheets), status)))
        for number, each in enumerate(sheets, 1)
    ]
    write_page(
        path,
        "drawings.html",
        {},
        title=one_line(site.title),
        paper=paper,
        paper_size=site.scenario.drawings.paper_size,
        symbols=Markup(svg.symbol_definitions()),
        pages=pages,
    )


def _frame(
    site: Site, paper: Paper, sheet: DrawingSheet, number: int, count: int, status: str
) -> str:
    """The border and the title block."""
    width, height = paper.width_mm - 2 * BORDER_MM, paper.height_mm - 2 * BORDER_MM
    left, top = BORDER_MM + width - PANEL_MM, BORDER_MM + height - TITLE_BLOCK_MM
    x, room_mm = left + 2, PANEL_MM - 4
    name = wrap(one_line(site.title), _TITLE_CHARACTERS, max_lines=2, placeholder="\u2026")
    scale = (
        f"1:{sheet.scale:,} on {site.scenario.drawings.paper_size}" if sheet.scale else "No scale"
    )
    supply = TECHNOLOGY[site.settlement["technology"]].label
    parts = [
        svg.box(BORDER_MM, BORDER_MM, width, height),
        svg.box(left, top, PANEL_MM, TITLE_BLOCK_MM, WHITE),
        *(svg.line(left, top + y, left + PANEL_MM, top + y) for y in (12, 23, 28.5)),
        *(svg.text(x, top + 2.8 + 3.4 * row, line, 2.9, "bold") for row, line in enumerate(name)),
        svg.text(x, top + 9.8, supply, 2.3),
        svg.text(x, top + 15, sheet.title, 3, "bold", within_mm=room_mm),
        svg.text(x, top + 20, f"Sheet {number} of {count}", 3, "bold"),
        svg.text(x + room_mm, top + 20, scale, 2.4, "end"),
        svg.text(x, top + 25.8, f"{status}. detailnet {VERSION}", 2.2, within_mm=room_mm),
        svg.text(x, top + 31.3, "Checked:", 2.2),
        svg.text(x + 33, top + 31.3, "Date:", 2.2),
    ]
    return "".join(parts)
