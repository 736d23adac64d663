"""A site's `site.kml`, for Google Earth and for phones."""

import html
import re
from collections.abc import Mapping
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import pandas as pd
import shapely

from detailnet.report.style import TECHNOLOGY
from detailnet.site.pack import Site
from detailnet.technologies import STANDALONES

# Brighter than the reports' colours, to show on satellite images.
_LINES = {
    "extension": ("Grid extension", "#00c8ff", 4.0),
    "mv": ("MV lines", "#ff40ff", 4.0),
    "lv": ("LV lines", "#ffff00", 2.5),
    "drop": ("Service drops", "#ffffff", 1.0),
    "plot": ("Plant's plot", "#ff6000", 2.5),
    "outline": ("Outline", "#ffffff", 1.5),
}
# Each folder's name, colour, icon, and the sizes of its icons and their labels.
_POINTS = {
    "source": ("Plant and transformers", "#ff6000", "triangle", 1.2, 1.0),
    "mv_pole": ("MV poles", "#ff40ff", "placemark_circle", 0.9, 0.6),
    "lv_pole": ("LV poles", "#ffff00", "placemark_circle", 0.7, 0.6),
    "building": ("Buildings", "#ffffff", "placemark_square", 0.5, 0.0),
    "home_system": ("Buildings with their own supply", "#eebb33", "placemark_square", 0.7, 0.0),
    "survey": ("To survey", "#ff2020", "caution", 0.8, 0.0),
}
_ICONS = "https://maps.google.com/mapfiles/kml/shapes/{}.png"
_NODE_DATA = ["kind", "level", "fed_from", "drops", "voltage_pu", "rating_kva", "node_id"]
_NODE_DATA += ["tap_boost", "pole_class", "stays"]
_BUILDING_DATA = ["technology", "customer_class", "pole", "drop_m", "phase", "served_by"]
_NOT_IN_XML = re.compile("[^\t\n\r\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
_DECIMALS = 7


def write_kml(site: Site, path: Path) -> None:
    """A folder for each kind of thing, with the names of the workbook's pole schedule."""
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    _texts(document, name=site.title, open=1)
    _add_styles(document)
    for style, features in _features(site).items():
        if len(features):
            folder = SubElement(document, "Folder")
            _texts(folder, name=(_POINTS | _LINES)[style][0])
            for feature in features.to_dict("records"):
                _add_placemark(folder, style, feature)
    indent(root, "")
    ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


def _features(site: Site) -> dict[str, pd.DataFrame]:
    """By style: `name`, `geometry` and the data to show."""
    layout, row = site.layout, site.settlement
    poles = pd.DataFrame(layout.poles.filter(["name", "geometry", *_NODE_DATA]))
    is_pole, is_lv = poles["kind"].isin(("pole", "junction")), poles["level"] == "lv"
    spans = pd.DataFrame(layout.spans)
    spans["name"] = spans["from_name"].astype(str) + " to " + spans["to_name"].astype(str)
    spans = spans.filter(["name", "geometry", "level", "conductor", "length_m", "fuse_a"])
    buildings = pd.DataFrame(layout.buildings)
    buildings["name"] = "Building " + buildings["building_id"].astype(str)
    drops = pd.DataFrame(layout.drop_lines()[["geometry", "pole", "drop_m"]])
    drops["name"] = buildings["name"][drops.index] + " drop"
    alone = buildings["technology"].isin(STANDALONES)
    buildings = buildings.filter(["name", "geometry", *_BUILDING_DATA])
    whole = {"name": site.title, "supply": TECHNOLOGY[row["technology"]].label}
    whole |= dict(row[["population", "connections", "demand_kwh", "investment", "lcoe"]])
    return {
        "source": poles[~is_pole],
        "mv_pole": poles[is_pole & ~is_lv],
        "lv_pole": poles[is_pole & is_lv],
        **{level: spans[spans["level"] == level] for level in ("extension", "mv", "lv")},
        "drop": drops,
        "building": buildings[~alone],
        "home_system": buildings[alone],
        "plot": pd.DataFrame(layout.plots[["geometry", "area_m2", "pv_kw"]]).assign(name="Plot"),
        "survey": pd.DataFrame(
            layout.survey[["finding", "geometry", "note", "from_name", "to_name"]]
        ).rename(columns={"finding": "name"}),
        "outline": pd.DataFrame([whole | {"geometry": row["geometry"]}]),
    }


def _add_styles(document: Element) -> None:
    for name, (_, colour, icon, scale, label_scale) in _POINTS.items():
        style = SubElement(document, "Style", id=name)
        icon_style = SubElement(style, "IconStyle")
        _texts(icon_style, color=_colour(colour), scale=scale)
        _texts(SubElement(icon_style, "Icon"), href=_ICONS.format(icon))
        _texts(SubElement(style, "LabelStyle"), scale=label_scale)
    for name, (_, colour, width) in _LINES.items():
        style = SubElement(document, "Style", id=name)
        _texts(SubElement(style, "LineStyle"), color=_colour(colour), width=width)
        _texts(SubElement(style, "PolyStyle"), fill=0)


def _add_placemark(folder: Element, style: str, feature: Mapping[str, object]) -> None:
    placemark = SubElement(folder, "Placemark")
    _texts(placemark, name=feature["name"], styleUrl=f"#{style}")
    data = SubElement(placemark, "ExtendedData")
    for name, value in feature.items():
        if name not in ("name", "geometry") and pd.notna(value):
            shown = round(value, 1 if name.endswith("_m") else 4) if type(value) is float else value
            _texts(SubElement(data, "Data", name=name), value=shown)
    parts = shapely.get_parts(feature["geometry"])
    parent = SubElement(placemark, "MultiGeometry") if len(parts) > 1 else placemark
    for part in parts:
        _add_shape(parent, part)


def _add_shape(parent: Element, shape: shapely.Geometry) -> None:
    element = SubElement(parent, shape.geom_type)
    if shape.geom_type == "Polygon":
        for place, ring in enumerate(shapely.get_rings(shape)):
            _add_shape(SubElement(element, "innerBoundaryIs" if place else "outerBoundaryIs"), ring)
        return
    if shape.geom_type == "LineString":
        _texts(element, tessellate=1)
    points = shapely.get_coordinates(shape).tolist()
    text = " ".join(f"{lon:.{_DECIMALS}f},{lat:.{_DECIMALS}f}" for lon, lat in points)
    SubElement(element, "coordinates").text = text


def _texts(parent: Element, **values: object) -> None:
    """Viewers show names and data as HTML, so text with a tag in it is escaped for that too."""
    for tag, value in values.items():
        text = _NOT_IN_XML.sub("", str(value))
        SubElement(parent, tag).text = html.escape(text, quote=False) if "<" in text else text


def _colour(rgb: str) -> str:
    """KML's order is alpha, blue, green, red."""
    return f"ff{rgb[5:7]}{rgb[3:5]}{rgb[1:3]}"
