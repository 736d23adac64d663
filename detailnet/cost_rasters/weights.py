"""The weight of each cell: the paper's Tables 3 and 4."""

from dataclasses import dataclass, field

import numpy as np
from affine import Affine
from pyproj import CRS

from detailnet.core.arrays import Bools, Floats
from detailnet.core.raster import Raster
from detailnet.cost_rasters.burning import Shapes, open_corners, seal_corners, touched_cells
from detailnet.cost_rasters.legends import WATER, Legend, as_legend, look_up
from detailnet.cost_rasters.raster_grid import RasterGrid, resample
from detailnet.cost_rasters.slope import slope_degrees
from detailnet.scenario.cost_raster import CostRasterSettings


@dataclass(frozen=True)
class Layers:
    """What lies on the ground. Rasters are in any CRS, and shapes in that of the result."""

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
    """The cost of a metre of line in each cell, relative to a level major road. [-]

    ``min(ground * slope multiplier, max_weight)``, after Sahlberg et al. (2026), appendix A.
    Water replaces land cover, a road replaces both (a bridge), and `no_go` is infinite.

    Parameters
    ----------
    shape, transform, crs
        The rows and columns of the result, and where they lie.
    layers
        Land cover, elevation, roads, water and forbidden areas, each of them optional.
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

    for shapes, weight, choose in (
        (layers.water, settings.water_weight, np.maximum),
        (layers.minor_roads, settings.minor_road_weight, np.minimum),
        (layers.major_roads, settings.major_road_weight, np.minimum),
    ):
        touched = touched_cells(shapes, grid)
        weights[touched] = choose(weights[touched], weight)
    if layers.elevation is not None:
        slope = resample(slope_degrees(layers.elevation), grid)
        gaps.without_slope = int(np.count_nonzero(np.isnan(slope)))
        weights *= slope_multipliers(slope, settings)
    np.minimum(weights, settings.max_weight, out=weights)
    weights[touched_cells(layers.no_go, grid)] = np.inf
    return weights, gaps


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
        band[slope_deg > limit] += 1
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
