"""What lies around a site: roads, water, the grid, and other sites' lines and buildings."""

from collections.abc import Iterator

import shapely

from detailnet.core.arrays import Floats, Geometries
from detailnet.core.projection import Projection
from detailnet.planning.prepare.settlements import clipped
from detailnet.report.drawings import pens
from detailnet.report.drawings.sheets import SheetGrid
from detailnet.report.map.layers import context_shapes
from detailnet.site.pack import Site


def ground_around(
    site: Site, projection: Projection, bounds: Floats, grid: SheetGrid
) -> Iterator[tuple[pens.Pen, Geometries]]:
    """Shapes in metres, as far from the site's `bounds` as a sheet can reach."""
    plan, layout = site.plan, site.layout

    def window(reach_m: Floats | float) -> shapely.Polygon:
        in_metres = shapely.box(*bounds[:2] - reach_m, *bounds[2:] + reach_m)
        return projection.shapes_to_degrees([in_metres])[0].envelope

    def cut(shapes: Geometries, to: shapely.Polygon) -> Geometries:
        near = clipped(shapes[shapely.intersects(shapes, to)], to)
        return shapely.get_parts(projection.shapes_to_metres(near))

    sheet_m = grid.paper.map_mm * grid.m_per_mm
    on_sheets, on_key = window(sheet_m), window(sheet_m + (bounds[2:] - bounds[:2]).max())
    context = context_shapes(plan.context)
    for name, pen in pens.GROUND.items():
        if name in context:
            yield pen, cut(context[name], on_key)
    own = [site.settlement["settlement_id"], *layout.buildings["settlement_id"].unique()]
    lines, buildings = (
        layer.geometry.to_numpy()[~layer["settlement_id"].isin(own)]
        for layer in (plan.lines, plan.buildings)
    )
    yield pens.OTHER_LINES, cut(lines, on_sheets)
    is_near = shapely.contains_xy(on_sheets, *shapely.get_coordinates(buildings).T)
    yield pens.UNWIRED, projection.shapes_to_metres(buildings[is_near])
