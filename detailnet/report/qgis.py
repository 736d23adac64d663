"""Default QGIS styles for `plan.gpkg`, in the reports' colours."""

from collections.abc import Iterator, Mapping
from xml.etree.ElementTree import Element, SubElement, tostring

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from detailnet.planning.plan import Plan
from detailnet.report.style import CONTEXT, LINE, MUTED, NODE, TECHNOLOGY, Mark

_POINT, _LINE, _POLYGON = range(3)  # dimensions, which are also QGIS's geometry types
_MM_PER_PX = 0.26
_LARGEST_PLAIN_PX = 3
_NEAR_SCALE = 50_000
_OTHER_NODES = {
    "junction": Mark("Junction", MUTED, 1.9),
    "settlement": Mark("Settlement", MUTED, 1.9),
}


def style_table(plan: Plan) -> pd.DataFrame:
    """The `layer_styles` table, from which QGIS takes each layer's style as it opens it."""
    names, styles = zip(*_styles(plan), strict=True)
    table = {
        "f_table_catalog": "",
        "f_table_schema": "",
        "f_table_name": names,
        "f_geometry_column": "geom",
        "styleName": names,
        "styleQML": styles,
        "styleSLD": "",
        "useAsDefault": True,
        "description": "detailnet",
        "owner": "",
        "ui": "",
        "update_time": "",
    }
    return pd.DataFrame(table)


def _styles(plan: Plan) -> Iterator[tuple[str, str]]:
    def technologies(size: float, shape: str) -> dict[str, Mark]:
        used = plan.summary["by_technology"]
        return {name: Mark(*TECHNOLOGY[name], size, shape) for name in used}

    outlines = _dimension(plan.settlements)
    yield "settlements", _style(outlines, technologies(4, "circle"), "technology")
    yield "buildings", _style(_POINT, technologies(2, "square"), "technology", near_only=True)
    yield "nodes", _style(_POINT, NODE | _OTHER_NODES, "kind", near_only=True)
    yield "lines", _style(_LINE, LINE, "level")
    yield "plots", _style(_POLYGON, {"": Mark("Plot", NODE["plant"].colour, 1)}, near_only=True)
    yield "survey", _style(_POINT, {"": Mark("To survey", MUTED, 3)}, near_only=True)
    for name, layer in plan.context.items():
        mark, dimension = CONTEXT[name], _dimension(layer)
        mark = mark._replace(size=5, shape="square") if dimension == _POINT else mark
        yield name, _style(dimension, {"": mark})


def _dimension(layer: gpd.GeoDataFrame) -> int:
    """That of most shapes, since a style suits one kind only."""
    dimensions = shapely.get_dimensions(layer.geometry.to_numpy())
    return int(np.bincount(dimensions[dimensions >= 0], minlength=1).argmax())


def _style(
    dimension: int, marks: Mapping[str, Mark], column: str = "", *, near_only: bool = False
) -> str:
    """QML with a symbol for each value of `column`, or without one a single symbol."""
    root = Element("qgis", version="3.22.0", styleCategories="Symbology|Rendering")
    if near_only:
        root.attrib |= {"hasScaleBasedVisibilityFlag": "1", "minScale": f"{_NEAR_SCALE}"}
    kind = {"type": "categorizedSymbol", "attr": column} if column else {"type": "singleSymbol"}
    renderer = SubElement(root, "renderer-v2", kind)
    categories, symbols = SubElement(renderer, "categories"), SubElement(renderer, "symbols")
    for place, (value, mark) in enumerate(marks.items()):
        symbols.append(_symbol(str(place), dimension, mark))
        if column:
            own = {"value": value, "label": mark.label, "symbol": str(place), "render": "true"}
            SubElement(categories, "category", own)
    SubElement(root, "layerGeometryType").text = str(dimension)
    return tostring(root, encoding="unicode")


def _symbol(name: str, dimension: int, mark: Mark) -> Element:
    rgb = ",".join(map(str, bytes.fromhex(mark.colour[1:])))
    solid, dashed = f"{rgb},255", mark.shape == "dashed"
    stroke, size_mm = "dash" if dashed else "solid", mark.size * _MM_PER_PX
    if dimension == _POINT:
        kind, options = "marker", {"name": mark.shape, "color": solid, "size": f"{2 * size_mm:.2f}"}
        outline = "solid" if mark.size > _LARGEST_PLAIN_PX else "no"
        options |= {"outline_color": "255,255,255,255", "outline_style": outline}
    elif dimension == _LINE:
        kind, options = "line", {"line_color": solid, "line_width": f"{size_mm:.2f}"}
        options |= {"line_style": stroke}
    else:
        kind, options = "fill", {"color": f"{rgb},90", "style": "no" if dashed else "solid"}
        options |= {"outline_color": solid, "outline_style": stroke, "outline_width": "0.4"}
    symbol = Element("symbol", name=name, type=kind, alpha="1")
    layer = SubElement(symbol, "layer", {"class": f"Simple{kind.capitalize()}", "enabled": "1"})
    listed = SubElement(layer, "Option", type="Map")
    for option, value in options.items():
        SubElement(listed, "Option", name=option, value=value, type="QString")
    return symbol
