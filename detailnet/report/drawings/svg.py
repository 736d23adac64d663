"""SVG elements in millimetres of paper, with y down. Every text is escaped here."""

from html import escape

import numpy as np
import shapely

from detailnet.core.arrays import Geometries
from detailnet.report.drawings.pens import BLACK, CHARACTER_WIDTH, SYMBOLS, Pen, one_line

_TO_BASELINE = 0.35  # of the type's size, from the middle of a capital


def text(
    x: float,
    y: float,
    words: object,
    size: float = 2.4,
    style: str = "",
    *,
    colour: str = BLACK,
    angle_deg: float = 0,
    within_mm: float = np.inf,
) -> str:
    """One line whose middle is at `y`. `style` has any of: middle, end, bold, halo.

    A line that is longer than `within_mm` is set smaller.
    """
    line = one_line(words)
    size = min(size, within_mm / (CHARACTER_WIDTH * max(len(line), 1)))
    turn = f' transform="rotate({-angle_deg:.1f} {x:.2f} {y:.2f})"' if angle_deg else ""
    return (
        f'<text x="{x:.2f}" y="{y + _TO_BASELINE * size:.2f}" font-size="{size:.2f}" '
        f'class="{style}" fill="{colour}"{turn}>{escape(line)}</text>'
    )


def line(*xy: float, colour: str = BLACK, width: float = 0.25, dashes: str = "none") -> str:
    """Through the points x, y, x, y, ..."""
    return (
        f'<path d="M{" ".join(f"{value:.2f}" for value in xy)}" fill="none" stroke="{colour}" '
        f'stroke-width="{width}" stroke-dasharray="{dashes}"/>'
    )


def box(
    x: float, y: float, width: float, height: float, fill: str = "none", colour: str = BLACK
) -> str:
    return (
        f'<rect x="{x:.2f}" y="{y:.2f}" width="{width:.2f}" height="{height:.2f}" fill="{fill}" '
        f'stroke="{colour}" stroke-width="0.25"/>'
    )


def circle(x: float, y: float, radius: float) -> str:
    return (
        f'<circle cx="{x:.2f}" cy="{y:.2f}" r="{radius}" fill="none" stroke="{BLACK}" '
        'stroke-width="0.35"/>'
    )


def drawn(pen: Pen, shapes: Geometries, angles_deg: np.ndarray | float = 0) -> str:
    """Points as the pen's symbol or a small square, lines stroked, and polygons filled."""
    dimension, parts = shapely.get_dimensions(shapes), []
    if (is_area := dimension == 2).any():
        rings = shapely.get_rings(shapely.get_parts(shapes[is_area]))
        parts.append(f'<path fill-rule="evenodd" d="{_path(rings)}"/>')
    if (is_line := dimension == 1).any():
        parts.append(f'<path fill="none" d="{_path(shapely.get_parts(shapes[is_line]))}"/>')
    xy, owner = shapely.get_coordinates(shapes[dimension == 0], return_index=True)
    angles_deg = np.broadcast_to(angles_deg, len(shapes))[dimension == 0][owner]
    for (x, y), angle in zip(xy.tolist(), angles_deg.tolist(), strict=True):
        turn = f' transform="rotate({-angle:.0f} {x:.2f} {y:.2f})"' if angle else ""
        parts.append(f'<use href="#{pen.symbol or "building"}" x="{x:.2f}" y="{y:.2f}"{turn}/>')
    dashes = f' stroke-dasharray="{5 * pen.width_mm:.2f} {2 * pen.width_mm:.2f}"' * pen.dashed
    return (
        f'<g class="{pen.layer}" stroke="{pen.colour}" stroke-width="{pen.width_mm}" '
        f'fill="{pen.fill}"{dashes}>{"".join(parts)}</g>'
    )


def symbol_definitions() -> str:
    """What `drawn` refers to. A document needs them once."""
    return "".join(
        f'<path id="{name}" transform="scale(1 -1)" d="{_path(np.array([shape.exterior]))}Z"/>'
        for name, shape in SYMBOLS.items()
    )


def _path(lines: Geometries) -> str:
    xy, owner = shapely.get_coordinates(lines, return_index=True)
    moves = np.where(np.diff(owner, prepend=-1) > 0, "M", " ").tolist()
    return "".join(
        f"{move}{x:.2f} {y:.2f}" for move, (x, y) in zip(moves, xy.tolist(), strict=True)
    )
