"""All that the plan sheets and the DXF show of a site, in metres."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from pyproj import Proj

from detailnet.core.arrays import Geometries
from detailnet.core.projection import Projection
from detailnet.report.drawings import pens
from detailnet.report.drawings.ground import ground_around
from detailnet.report.drawings.labels import Wanted, place_labels
from detailnet.report.drawings.pens import Pen
from detailnet.report.drawings.sheets import PAPERS, SheetGrid, choose_scale, lay_sheets
from detailnet.report.drawings.tables import layout_to_draw
from detailnet.report.drawings.wording import pole_labels, source_labels
from detailnet.report.style import FINDINGS
from detailnet.site.pack import Site

FUSE_FROM_POLE_MM = 4.2
_NODE_PENS = {
    "mv_pole": pens.MV_POLE,
    "lv_pole": pens.LV_POLE,
    "supply": pens.SOURCE,
    "transformer": pens.TRANSFORMER,
    "plant": pens.PLANT,
}


class Layer(NamedTuple):
    """Shapes drawn with one pen. A symbol is turned anticlockwise by its `angles_deg`."""

    pen: Pen
    shapes: Geometries
    angles_deg: np.ndarray


@dataclass(frozen=True, eq=False)
class Scene:
    """`layers` go from the bottom up. Only a site that `has_lv` gets plan sheets."""

    projection: Projection
    grid: SheetGrid
    bounds: np.ndarray
    layers: list[Layer]
    labels: pd.DataFrame
    sources: pd.Series  # the position of each plant, transformer and supply, by name
    has_lv: bool

    @property
    def crs_name(self) -> str:
        crs = self.projection.crs
        return f"{crs.name}, {crs.srs}" if crs.srs.startswith("EPSG") else crs.srs

    @property
    def true_north_deg(self) -> float:
        """How far true north lies clockwise from the grid's."""
        lon, lat = self.projection.to_degrees(*self.bounds.reshape(2, 2).mean(axis=0))
        return -float(Proj(self.projection.crs).get_factors(lon, lat).meridian_convergence)


def scene_of(site: Site) -> Scene:
    """Project a site to its own UTM zone, lay sheets over it and place its labels."""
    layout, row, settings = layout_to_draw(site.layout), site.settlement, site.scenario.drawings
    projection = Projection.around([row["lon"]], [row["lat"]])
    poles, buildings = (
        pd.DataFrame(table).assign(at=_positions(table, projection))
        for table in (layout.poles, layout.buildings)
    )
    poles = poles.set_index("name", drop=False)
    ends = {end: poles["at"][layout.spans[f"{end}_name"]].to_numpy() for end in ("from", "to")}
    shapes = projection.shapes_to_metres(layout.spans.geometry)
    spans = pd.DataFrame(layout.spans).assign(shape=shapes, start=ends["from"], end=ends["to"])
    plots = projection.shapes_to_metres(layout.plots.geometry)
    outline = projection.shapes_to_metres([row["geometry"]])

    wired = buildings[buildings["pole"].notna()]
    has_lv = len(wired) > 0
    built = np.concatenate([shapes, plots, _points(poles["at"]), _points(wired["at"])])
    whole = np.concatenate([built, outline, _points(buildings["at"])])
    paper, covered = PAPERS[settings.paper_size], built if has_lv else whole
    meters = shapely.get_coordinates(_points(wired["at"]))
    grid = lay_sheets(paper, settings.scale or choose_scale(paper, covered, meters), covered)

    findings = _positions(layout.survey, projection)
    fuses = _fuses(spans, grid.m_per_mm)
    wires = [*_drops(buildings, poles), *_lines(spans, site)]
    bounds = shapely.total_bounds(whole)
    ground = {pen: _layer(pen, own) for pen, own in ground_around(site, projection, bounds, grid)}
    nodes = {
        n: _layer(pen, _points(poles["at"][poles["role"] == n])) for n, pen in _NODE_PENS.items()
    }
    symbols = [
        _stays(poles, spans, ground[pens.OTHER_LINES].shapes),
        *(nodes[role] for role in ("supply", "transformer", "plant")),
        _layer(pens.FUSE, _points(fuses["at"]), fuses["angle_deg"]),
        *(nodes[role] for role in ("mv_pole", "lv_pole")),
        _layer(pens.FINDING, _points(findings)),
    ]
    layers = [
        *ground.values(),
        *([] if has_lv else [_layer(pens.OUTLINE, shapely.boundary(outline))]),
        _layer(pens.PLOT, plots),
        *_buildings(buildings, projection),
        *wires,
        *symbols,
    ]
    wanted = _wanted(site, poles, spans, wired, fuses, findings, plots)
    if not has_lv:
        middle = _positions(row[["lon", "lat"]].to_frame().T, projection)
        wanted = [Wanted(pens.OUTLINE, [site.title[:60]], middle, 3, 2, needed=True)]
    labels = place_labels(
        wanted,
        np.concatenate([_outlines(layer, grid.m_per_mm) for layer in symbols]),
        # A label across a span is worse than one across a drop, so spans are given again.
        np.concatenate([shapes, shapely.boundary(plots), *(layer.shapes for layer in wires)]),
        grid,
    )
    layers = [layer for layer in layers if len(layer.shapes)]
    sources = poles["at"][~poles["role"].isin(("lv_pole", "mv_pole"))]
    return Scene(projection, grid, bounds, layers, labels, sources, has_lv)


def _positions(table: pd.DataFrame, projection: Projection) -> np.ndarray:
    """As east + i north, in which directions are simple to work with."""
    x, y = projection.to_metres(table["lon"].to_numpy(float), table["lat"].to_numpy(float))
    return np.asarray(x + 1j * y)


def _points(at: pd.Series | np.ndarray) -> Geometries:
    return np.asarray(shapely.points(np.real(np.asarray(at)), np.imag(np.asarray(at))))


def _segments(start: pd.Series, end: pd.Series) -> Geometries:
    ends = np.column_stack([start, end])
    return np.asarray(shapely.linestrings(np.stack([ends.real, ends.imag], axis=-1)))


def _layer(pen: Pen, shapes: Geometries, angles_deg: np.ndarray | pd.Series | float = 0) -> Layer:
    is_there = ~(shapely.is_missing(shapes) | shapely.is_empty(shapes))
    return Layer(pen, shapes[is_there], np.broadcast_to(angles_deg, len(shapes))[is_there])


def _outlines(layer: Layer, m_per_mm: float) -> Geometries:
    """The ground that each of a layer's symbols covers."""
    ring = shapely.get_coordinates(pens.SYMBOLS[layer.pen.symbol].convex_hull) @ [1, 1j]
    turn = np.exp(1j * np.radians(layer.angles_deg))[:, None] * m_per_mm
    rings = (shapely.get_coordinates(layer.shapes) @ [1, 1j])[:, None] + ring * turn
    return np.asarray(shapely.polygons(np.stack([rings.real, rings.imag], axis=-1)))


def _buildings(buildings: pd.DataFrame, projection: Projection) -> Iterator[Layer]:
    """Footprints, and a small square where the input gave only a point."""
    given = buildings["footprint"]
    shapes = projection.shapes_to_metres(np.where(given.isna(), None, given))
    shapes = np.where(given.isna(), _points(buildings["at"]), shapes)
    is_served = (buildings["pole"].notna() | buildings["served_by"].notna()).to_numpy()
    yield _layer(pens.UNWIRED, shapes[~is_served])
    yield _layer(pens.WIRED, shapes[is_served])


def _drops(buildings: pd.DataFrame, poles: pd.DataFrame) -> Iterator[Layer]:
    sharing = buildings[buildings["served_by"].isin(buildings["building_id"])]
    hosts = buildings.set_index("building_id")["at"][sharing["served_by"].to_numpy(int)]
    yield _layer(pens.SHARED, _segments(sharing["at"], hosts))
    wired = buildings[buildings["pole"].notna()]
    for phase, pen in pens.DROPS.items():
        own = wired[wired["phase"].fillna("") == phase]
        yield _layer(pen, _segments(poles["at"][own["pole"]], own["at"]))


def _lines(spans: pd.DataFrame, site: Site) -> Iterator[Layer]:
    two_wire = [one.name for one in site.scenario.catalogue.lv_conductors if one.phases == 1]
    level, is_two_wire = spans["level"], spans["conductor"].isin(two_wire)
    for pen, rows in (
        (pens.EXTENSION, level == "extension"),
        (pens.MV_LINE, level == "mv"),
        (pens.LV_LINE, (level == "lv") & ~is_two_wire),
        (pens.TWO_WIRE, (level == "lv") & is_two_wire),
    ):
        yield _layer(pen, spans["shape"][rows].to_numpy())


def _stays(poles: pd.DataFrame, spans: pd.DataFrame, other_lines: Geometries) -> Layer:
    """One stay opposes the pull of all a pole's spans; of two, each opposes one span."""
    steps = (spans["end"] - spans["start"]).to_numpy(complex)
    pulls = pd.Series(np.r_[steps, -steps], np.r_[spans["from_name"], spans["to_name"]])
    mv = poles["at"][poles["role"] == "mv_pole"]
    pole, line = shapely.STRtree(shapely.boundary(other_lines)).query(_points(mv), "dwithin", 0.1)
    middles = shapely.get_coordinates(shapely.centroid(other_lines[line])) @ [1, 1j]
    onward = middles - mv.iloc[pole]  # lines that go on to other sites pull too
    pulls = pd.Series(np.exp(1j * np.angle(np.r_[pulls, onward])), np.r_[pulls.index, onward.index])
    stays = poles["stays"][poles["role"] != "supply"].astype(float)
    resultants = pulls.groupby(level=0).sum()
    pulls = pd.concat(
        [
            resultants[resultants.index.isin(stays.index[stays == 1])],
            pulls[pulls.index.isin(stays.index[stays > 1])],
        ]
    )
    angles_deg = np.angle(-pulls.to_numpy(complex), deg=True)
    return _layer(pens.STAY, _points(poles["at"][pulls.index]), angles_deg)


def _fuses(spans: pd.DataFrame, m_per_mm: float) -> pd.DataFrame:
    fused = spans[spans["fuse_a"].notna()]
    step = (fused["end"] - fused["start"]).to_numpy(complex)
    along_m = np.minimum(FUSE_FROM_POLE_MM * m_per_mm, np.abs(step) / 2)
    at = fused["start"] + along_m * np.exp(1j * np.angle(step))
    return fused[["fuse_a"]].assign(at=at, angle_deg=np.angle(step, deg=True))


def _wanted(
    site: Site,
    poles: pd.DataFrame,
    spans: pd.DataFrame,
    wired: pd.DataFrame,
    fuses: pd.DataFrame,
    findings: np.ndarray,
    plots: Geometries,
) -> list[Wanted]:
    """The labels, the most important first."""
    wanted = []
    for role, pen in reversed(_NODE_PENS.items()):
        own = poles[poles["role"] == role]
        if role.endswith("pole"):
            texts, size_mm, gap_mm = pole_labels(own, poles), 2.2, 0.9 if role == "lv_pole" else 1.5
        else:
            texts, size_mm, gap_mm = source_labels(own), 2.8, 2.6
        wanted.append(Wanted(pen, texts, own["at"].to_numpy(), size_mm, gap_mm, needed=True))
    ratings = [f"{amps:g} A" for amps in fuses["fuse_a"]]
    areas = [f"Plot {area_m2:,.0f} m\u00b2" for area_m2 in site.layout.plots["area_m2"]]
    middles = shapely.get_coordinates(shapely.centroid(plots)) @ [1, 1j]
    found = [FINDINGS.get(name, name) for name in site.layout.survey["finding"]]
    wanted += [
        Wanted(pens.FUSE, ratings, fuses["at"].to_numpy(), 2.2, 1.4, needed=True),
        Wanted(pens.PLOT, areas, middles, 2.4, 0, needed=True),
        Wanted(pens.FINDING, found, findings, 1.9, 1.7, needed=True),
    ]
    for pen, own in (
        (pens.MV_LINE, spans["level"] != "lv"),
        (pens.LV_LINE, spans["level"] == "lv"),
    ):
        start, end = (spans[name][own].to_numpy(complex) for name in ("start", "end"))
        for texts in (spans["conductor"][own], spans["length_m"][own].map("{:.0f} m".format)):
            has = texts.notna().to_numpy()
            middle, step = ((start + end) / 2)[has], (end - start)[has]
            wanted.append(Wanted(pen, texts[has], middle, 1.8, 0.55, spans=step))
    for phase, own in wired.groupby("phase"):
        wanted.append(Wanted(pens.DROPS[str(phase)], own["phase"], own["at"].to_numpy(), 1.8, 0.65))
    return wanted
