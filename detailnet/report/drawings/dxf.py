"""A site's `site.dxf`, in metres and in layers."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from detailnet.report.drawings.pens import BLACK, SYMBOLS, Pen, one_line
from detailnet.report.drawings.plan_sheets import FIRST_PLAN_SHEET
from detailnet.report.drawings.scene import Layer, Scene
from detailnet.site.pack import Site

_CAPITAL_HEIGHT = 0.7  # of the type's size: CAD measures text by its capitals
_MOST_CHARACTERS = 200
_SHEETS, _NOTES = Pen("SHEETS", "Plan sheets", "#6b747d"), Pen("NOTES", "Title and CRS", BLACK)
_CROWDED = Pen("CROWDED-TEXT", "Labels for which the sheets have no room", BLACK)


def write_dxf(site: Site, scene: Scene, path: Path) -> None:
    """Write AutoCAD 2010 DXF. Symbols and text are sized for the scale of the plan sheets."""
    import ezdxf  # slow to import, and only a pack needs it

    document, m_per_mm = ezdxf.new("R2010", units=ezdxf.units.M), scene.grid.m_per_mm
    document.header.custom_vars.append("CRS", scene.crs_name)
    document.header["$LTSCALE"] = m_per_mm
    document.linetypes.add("DASHED", [3.0, 2.0, -1.0])
    document.styles.get("Standard").dxf.font = "arial.ttf"
    for name, shape in SYMBOLS.items():
        ring = shapely.get_coordinates(shape)[:-1] * m_per_mm
        document.blocks.new(name.upper()).add_lwpolyline(ring.tolist(), close=True)
    for layer in scene.layers:
        _add_shapes(document, layer)
    for label in scene.labels.itertuples():
        pen = label.pen._replace(layer=f"{label.pen.layer}-TEXT", dashed=False)
        pen, at = (pen, label.centre) if label.is_placed else (_CROWDED, label.anchor)
        _add_text(document, pen, label.text, at, label.size_mm * m_per_mm, label.angle_deg)
        if label.leader is not None:
            _add_shapes(document, Layer(pen, np.array([label.leader]), np.zeros(1)))
    if _CROWDED.layer in document.layers:
        document.layers.get(_CROWDED.layer).off()
    for number, core in enumerate(scene.grid.cores if scene.has_lv else (), FIRST_PLAN_SHEET):
        _add_shapes(document, Layer(_SHEETS, np.array([shapely.box(*core)]), np.zeros(1)))
        corner = complex(core[0] + 15 * m_per_mm, core[3] - 5 * m_per_mm)
        _add_text(document, _SHEETS, f"Sheet {number}", corner, 5 * m_per_mm)
    west, south, east, north = scene.bounds
    for row, note in enumerate((f"Metres in {scene.crs_name}", site.title), 2):
        above = complex((west + east) / 2, north + 8 * row * m_per_mm)
        _add_text(document, _NOTES, note, above, 5 * m_per_mm)
    height_m = 1.1 * max(north - south, (east - west) / 1.5) + 60 * m_per_mm
    document.set_modelspace_vport(height_m, ((west + east) / 2, (south + north) / 2))
    document.saveas(path)


def as_dxf_text(text: str) -> str:
    """Text that a TEXT entity shows as it is. Unlike MTEXT, that has only these codes."""
    text = one_line(text)[:_MOST_CHARACTERS].replace("^", "^ ")
    text = re.sub(r"\\(?=[UuMm]\+)", r"\\U+005C", text)
    return re.sub("%(?=[%<])|(?<=%)%", "%%%", text)


def _layer_of(document: Any, pen: Pen) -> dict[str, Any]:
    if pen.layer not in document.layers:
        from ezdxf.lldxf.const import VALID_DXF_LINEWEIGHTS

        layer = document.layers.add(
            pen.layer,
            linetype="DASHED" if pen.dashed else "Continuous",
            lineweight=min(VALID_DXF_LINEWEIGHTS, key=lambda each: abs(each - 100 * pen.width_mm)),
        )
        layer.description = pen.label
        if pen.colour != BLACK:  # the default turns white on a dark screen
            layer.rgb = tuple(bytes.fromhex(pen.colour[1:]))
    return {"layer": pen.layer}


def _add_shapes(document: Any, layer: Layer) -> None:
    space, style = document.modelspace(), _layer_of(document, layer.pen)
    parts, owner = shapely.get_parts(layer.shapes, return_index=True)
    dimension, block = shapely.get_dimensions(parts), (layer.pen.symbol or "building").upper()
    points = shapely.get_coordinates(parts[dimension == 0]).round(3).tolist()
    for xy, angle_deg in zip(points, layer.angles_deg[owner[dimension == 0]].tolist(), strict=True):
        space.add_blockref(block, xy, style | {"rotation": angle_deg % 360})
    for line in parts[dimension == 1]:
        space.add_lwpolyline(shapely.get_coordinates(line).round(3).tolist(), dxfattribs=style)
    for ring in shapely.get_rings(parts[dimension == 2]):
        corners = shapely.get_coordinates(ring)[:-1].round(3).tolist()
        space.add_lwpolyline(corners, close=True, dxfattribs=style)


def _add_text(
    document: Any, pen: Pen, text: str, centre: complex, size_m: float, angle_deg: float = 0
) -> None:
    at = round(centre.real, 3), round(centre.imag, 3)
    centred = {"insert": at, "align_point": at, "halign": 1, "valign": 2}
    document.modelspace().add_text(
        as_dxf_text(text),
        height=round(size_m * _CAPITAL_HEIGHT, 3),
        rotation=round(angle_deg, 1),
        dxfattribs=_layer_of(document, pen) | centred,
    )
