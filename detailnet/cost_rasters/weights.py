"""The weight of each cell: the paper's Tables 3 and 4."""

from dataclasses import dataclass, field

import numpy as np
import shapely
from affine import Affine
from pyproj import CRS

from detailnet.core.arrays import Bools, Floats
from detailnet.core.raster import Raster
from detailnet.cost_rasters.burning import Shapes, open_corners, seal_corners, touched_cells
from detailnet.cost_rasters.legends import WATER, Legend, as_legend, look_up
from detailnet.cost_rasters.raster_grid import RasterGrid, resample
from detailnet.cost_rasters.slope import slope_degrees
from detailnet.scenario.cost_raster import CostRasterSettings

# Where open ground is priced, lines have these widths whatever the size of a cell.
ROADSIDE_WIDTH_M, RIVER_WIDTH_M = 50.0, 20.0


@dataclass(frozen=True)
class Layers:
    """Hold what lies on the ground, for `weigh_terrain`. Each layer is optional.

    Parameters
    ----------
    land_cover, legend
        Codes in any CRS, and their meaning: a `Legend`, or the name of a known one.
    elevation
        Heights in any CRS. [m]
    major_roads, minor_roads, water, no_go
        Shapes in the CRS of the result. [m]

    Examples
    --------
    >>> Layers(water=[shapely.box(0, 0, 200, 80)]).legend
    'impact-observatory'
    """

    land_cover: Raster | None = None
    legend: Legend | str = "impact-observatory"
    elevation: Raster | None = None
    major_roads: Shapes = ()
    minor_roads: Shapes = ()
    water: Shapes = ()
    no_go: Shapes = ()


@dataclass
class Gaps:
    """The land-cover codes met, and the cells for which a raster had nothing to say."""

    codes: set[float] = field(default_factory=set)
    without_cover: int = 0
    without_slope: int = 0


def weigh_terrain(
    shape: tuple[int, int],
    transform: Affine,
    crs: CRS,
    layers: Layers,
    settings: CostRasterSettings | None = None,
) -> Raster:
    """Weigh each cell by what a metre of line costs there.

    ``min(ground * slope multiplier, max_weight)``, after Sahlberg et al. (2026), appendix A.
    Water replaces land cover, a road replaces both (a bridge), and `no_go` is infinite.

    Parameters
    ----------
    shape, transform, crs
        The rows and columns of the result, and where they lie. [m]
    layers
        Land cover, elevation, roads, water and forbidden areas, each of them optional.
    settings
        The weight of each kind of ground; by default the paper's.

    Returns
    -------
    Raster
        Weights. A metre costs its stated price where they equal `settings.ordinary_weight`. [-]

    Examples
    --------
    >>> road = shapely.LineString([(75, 0), (75, 50)])
    >>> cells = (1, 3), Affine(50, 0, 0, 0, -50, 50), CRS(32636)
    >>> weigh_terrain(*cells, Layers(major_roads=[road])).values.tolist()
    [[3.0, 1.0, 3.0]]
    """
    weights, gaps = weigh_cells(
        RasterGrid(shape, transform, crs), layers, settings or CostRasterSettings()
    )
    as_legend(layers.legend).check(gaps.codes)
    return Raster(weights, transform, crs)


def weigh_cells(
    grid: RasterGrid, layers: Layers, settings: CostRasterSettings
) -> tuple[Floats, Gaps]:
    """`weigh_terrain` for one tile, leaving unknown codes and gaps for the caller to report."""
    cells = grid.shape[0] * grid.shape[1]
    gaps = Gaps(without_cover=cells, without_slope=cells)
    if layers.land_cover is None:
        weights: Floats = np.full(grid.shape, settings.open_weight, dtype=np.float32)
    else:
        weights, gaps.codes = _weigh_cover(
            layers.land_cover, as_legend(layers.legend), grid, settings
        )
        unknown = np.isnan(weights)
        weights[unknown], gaps.without_cover = settings.open_weight, int(np.count_nonzero(unknown))

    _weigh_water(weights, layers.water, grid, settings)
    _weigh_roads(weights, layers.minor_roads, settings.minor_road_weight, grid, settings)
    _weigh_roads(weights, layers.major_roads, settings.major_road_weight, grid, settings)
    if layers.elevation is not None:
        slope = resample(slope_degrees(layers.elevation), grid)
        gaps.without_slope = int(np.count_nonzero(np.isnan(slope)))
        weights *= slope_multipliers(slope, settings)
    np.minimum(weights, settings.max_weight, out=weights)
    weights[touched_cells(layers.no_go, grid)] = np.inf
    return weights, gaps


def _weigh_water(
    weights: Floats, water: Shapes, grid: RasterGrid, settings: CostRasterSettings
) -> None:
    """Raise the weights of wet cells; by its share of the cell, for a river that has a width."""
    shapes = np.asarray(water, dtype=object)
    if settings.priced_ground == "open":
        is_river = shapely.get_dimensions(shapes) < 2
        crossed = _cells_along(shapes[is_river], RIVER_WIDTH_M, grid)
        wet_share = min(RIVER_WIDTH_M / abs(grid.transform.a), 1)
        weights[crossed] += wet_share * np.maximum(settings.water_weight - weights[crossed], 0)
        shapes = shapes[~is_river]
    wet = touched_cells(shapes, grid)
    weights[wet] = np.maximum(weights[wet], settings.water_weight)


def _weigh_roads(
    weights: Floats, roads: Shapes, weight: float, grid: RasterGrid, settings: CostRasterSettings
) -> None:
    """Lower the weights of the cells beside roads of one class."""
    if settings.priced_ground == "open":
        beside = _cells_along(roads, ROADSIDE_WIDTH_M, grid)
        weight = settings.open_weight - settings.road_effect * (settings.open_weight - weight)
    else:
        beside = touched_cells(roads, grid)
    weights[beside] = np.minimum(weights[beside], weight)


def _cells_along(lines: Shapes, width_m: float, grid: RasterGrid) -> Bools:
    """A band of cells along lines: about `width_m` wide, or one cell if that is wider."""
    if (added_m := width_m - abs(grid.transform.a)) > 0:
        lines = shapely.buffer(np.asarray(lines, dtype=object), added_m / 2, quad_segs=2)
    return touched_cells(lines, grid)


def _weigh_cover(
    land_cover: Raster, legend: Legend, grid: RasterGrid, settings: CostRasterSettings
) -> tuple[Floats, set[float]]:
    """The weight of the cover, NaN where it is not known, and the codes met."""
    by_code, codes = legend.weight_by_code(settings), resample(land_cover, grid)
    weights, met = look_up(codes, by_code)
    if water_codes := legend.codes_of(WATER):
        partly_wet = _water_cells(land_cover, water_codes, grid) & ~np.isin(codes, water_codes)
        weights[partly_wet] = max(by_code[code] for code in water_codes)
    return weights, met


def slope_multipliers(slope_deg: Floats, settings: CostRasterSettings) -> Floats:
    """Table 4. A slope on a limit is in the gentler band, and an unknown one in the gentlest."""
    band = np.zeros(slope_deg.shape, dtype=np.uint8)
    for limit in settings.slope_limits_deg:
        np.add(band, slope_deg > limit, out=band)
    return np.array(settings.slope_multipliers, dtype=np.float32).take(band)


def _water_cells(land_cover: Raster, water_codes: list[int], grid: RasterGrid) -> Bools:
    """Cells with any water in them, so that a river narrower than a cell stays unbroken."""
    water = np.isin(land_cover.values, water_codes)
    if not water.any():
        return np.zeros(grid.shape, dtype=bool)
    # One cell of margin, so that corners on the edge between two tiles are sealed too.
    wider = grid.part(-1, -1, grid.shape[0] + 2, grid.shape[1] + 2)
    wet = resample(Raster(water, land_cover.transform, land_cover.crs), wider) == 1
    shore = water.copy()
    shore[1:-1, 1:-1] &= ~(water[:-2, 1:-1] & water[2:, 1:-1] & water[1:-1, :-2] & water[1:-1, 2:])
    for marked, offset in ((shore, 0.5), (open_corners(water), 1.0)):
        row, column = np.divmod(np.flatnonzero(marked), marked.shape[1] or 1)
        column, row = wider.positions_of(RasterGrid.of(land_cover), column + offset, row + offset)
        inside = wider.holds(column, row)
        wet[row[inside].astype(int), column[inside].astype(int)] = True
    return seal_corners(wet)[1:-1, 1:-1]
