"""The cost raster of a plan, built tile by tile from its files and shapes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from affine import Affine

from detailnet.core.arrays import Floats, Geometries
from detailnet.core.batches import Mapper, map_serially
from detailnet.core.projection import DEGREES, Projection
from detailnet.core.raster import Raster
from detailnet.cost_rasters.legends import Legend
from detailnet.cost_rasters.raster_grid import RasterGrid, apply
from detailnet.cost_rasters.weights import ROADSIDE_WIDTH_M, Gaps, Layers, weigh_cells
from detailnet.errors import InputError, warn_data
from detailnet.readers.raster.files import RasterFile, WindowReader
from detailnet.readers.rasters import read_legend, window_within
from detailnet.scenario.cost_raster import CostRasterSettings
from detailnet.scenario.inputs import Inputs

TILE_CELLS = 512
# Tiles are handed out in waves, so that their results never double the raster's memory.
TILES_PER_WAVE, TILES_PER_BATCH = 64, 8
ROUTING_BYTES_PER_CELL = 16
# Finer sources are thinned to about this many samples along a cell's side.
COVER_SAMPLES, ELEVATION_SAMPLES = 5, 1
# Where open ground is priced, slopes are taken over this distance whatever the size of a cell.
SLOPE_BASE_M = 50


@dataclass(frozen=True)
class _Sources:
    land_cover: RasterFile | None
    legend: Legend
    elevation: RasterFile | None
    settings: CostRasterSettings


@dataclass(frozen=True)
class _Tile:
    grid: RasterGrid
    shapes: dict[str, Geometries]


def build_cost_raster(
    inputs: Inputs,
    settings: CostRasterSettings,
    projection: Projection,
    area: shapely.Geometry,
    cell_m: float,
    *,
    roads: gpd.GeoDataFrame | None = None,
    water: Geometries | None = None,
    no_go: Geometries | None = None,
    map_batches: Mapper = map_serially,
) -> Raster:
    """Weigh every cell that a line could reach. With no layer at all, each is ordinary ground.

    Parameters
    ----------
    inputs
        Names the land cover, its legend and the elevation, each of them optional.
    area
        Holds all that a line could reach. The raster spans its bounds, and tiles that do not
        touch it are infinite. [m]
    roads, water, no_go
        In the plan's metres. `roads` has a `road_class` of "major", "minor" or "track".
    """
    grid = _grid_over(area, cell_m, projection, settings.max_cells)
    has_shapes = any(layer is not None and len(layer) for layer in (roads, water, no_go))
    if not (inputs.land_cover or inputs.elevation or has_shapes):
        settings = settings.model_copy(update={"open_weight": settings.ordinary_weight})
    data = _open_sources(inputs, settings, grid)
    trees = {"water": _index(water), "no_go": _index(no_go)}
    if roads is not None:
        for road_class in ("major", "minor"):
            trees[f"{road_class}_roads"] = _index(roads.geometry[roads.road_class == road_class])

    weights = np.full(grid.shape, np.inf, dtype=np.float32)
    corners, gaps, computed = _tiles_touching(grid, area), Gaps(), 0
    for first in range(0, len(corners), TILES_PER_WAVE):
        wave = corners[first : first + TILES_PER_WAVE]
        tiles = [_cut_tile(grid, *at, trees) for at in wave]
        batches = [tiles[at : at + TILES_PER_BATCH] for at in range(0, len(tiles), TILES_PER_BATCH)]
        results = chain.from_iterable(map_batches(partial(_weigh_tiles, data), batches))
        for (row, column), (values, found) in zip(wave, results, strict=True):
            weights[row : row + TILE_CELLS, column : column + TILE_CELLS] = values
            gaps.codes |= found.codes
            gaps.without_cover += found.without_cover
            gaps.without_slope += found.without_slope
            computed += values.size
        if data.land_cover:
            data.legend.check(gaps.codes, str(data.land_cover.path))
    _report_gaps(data, gaps, computed)
    return Raster(weights, grid.transform, grid.crs)


def _grid_over(
    area: shapely.Geometry, cell_m: float, projection: Projection, limit: int
) -> RasterGrid:
    """Cells on multiples of their size, so that a place weighs the same in any area."""
    if area.is_empty:
        raise InputError("the area for the cost raster is empty")
    west, south, east, north = (int(edge // cell_m) for edge in area.bounds)
    rows, columns = north - south + 1, east - west + 1
    if (cells := rows * columns) > limit:
        raise InputError(
            f"the cost raster would span {columns * cell_m / 1000:,.0f} by "
            f"{rows * cell_m / 1000:,.0f} km in {cells:,} cells of {cell_m:g} m, and routing would "
            f"need about {cells * ROUTING_BYTES_PER_CELL / 1e9:,.1f} GB; set routing.cell_m to "
            f"{np.ceil(1.02 * cell_m * np.sqrt(cells / limit)):.0f} or more, plan a smaller area "
            f"with inputs.boundary, or raise cost_raster.max_cells from {limit:,}"
        )
    transform = Affine(cell_m, 0, west * cell_m, 0, -cell_m, (north + 1) * cell_m)
    return RasterGrid((rows, columns), transform, projection.crs)


def _open_sources(inputs: Inputs, settings: CostRasterSettings, grid: RasterGrid) -> _Sources:
    lon, lat = grid.coordinates(*_lattice(grid), DEGREES)
    lon = np.unwrap(lon.ravel(), period=360)
    land_cover, elevation = (
        RasterFile.inspect(path, inputs.crs) if path else None
        for path in (inputs.land_cover, inputs.elevation)
    )
    for file in filter(None, (land_cover, elevation)):
        window_within(file, (lon.min(), lat.min(), lon.max(), lat.max()))
    legend = read_legend(inputs.land_cover_legend) if land_cover else Legend("none", {})
    return _Sources(land_cover, legend, elevation, settings)


def _index(shapes: Any) -> shapely.STRtree:
    shapes = np.array([] if shapes is None else shapes, dtype=object)
    broken = (shapely.get_dimensions(shapes) == 2) & ~shapely.is_valid(shapes)
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure")
    return shapely.STRtree(shapes)


def _tiles_touching(grid: RasterGrid, area: shapely.Geometry) -> list[tuple[int, int]]:
    """The first row and column of each tile that touches the area."""
    row, column = np.mgrid[: grid.shape[0] : TILE_CELLS, : grid.shape[1] : TILE_CELLS].reshape(
        2, -1
    )
    west, north = apply(grid.transform, column, row)
    east, south = apply(grid.transform, column + TILE_CELLS, row + TILE_CELLS)
    touching = shapely.STRtree(shapely.box(west, south, east, north)).query(area, "intersects")
    return [(int(row[tile]), int(column[tile])) for tile in np.sort(touching)]


def _cut_tile(grid: RasterGrid, row: int, column: int, trees: dict[str, shapely.STRtree]) -> _Tile:
    rows, columns = min(TILE_CELLS, grid.shape[0] - row), min(TILE_CELLS, grid.shape[1] - column)
    tile = grid.part(row, column, rows, columns)
    # The margin keeps the cut edges of polygons out of the tile, and nearby roadsides in it.
    margin = max(2, int(ROADSIDE_WIDTH_M / grid.transform.a))
    bounds = (
        *apply(tile.transform, -margin, rows + margin),
        *apply(tile.transform, columns + margin, -margin),
    )
    shapes = {
        name: shapely.clip_by_rect(tree.geometries[tree.query(shapely.box(*bounds))], *bounds)
        for name, tree in trees.items()
    }
    return _Tile(tile, shapes)


def _weigh_tiles(data: _Sources, tiles: list[_Tile]) -> list[tuple[Floats, Gaps]]:
    height_samples: float = ELEVATION_SAMPLES
    if data.settings.priced_ground == "open":
        height_samples = min(tiles[0].grid.transform.a / SLOPE_BASE_M, COVER_SAMPLES)
    with (
        _reading(data.land_cover, COVER_SAMPLES) as cover_under,
        _reading(data.elevation, height_samples) as heights_under,
    ):
        return [
            weigh_cells(
                tile.grid,
                Layers(
                    cover_under(tile.grid), data.legend, heights_under(tile.grid), **tile.shapes
                ),
                data.settings,
            )
            for tile in tiles
        ]


@contextmanager
def _reading(
    file: RasterFile | None, samples_per_cell: float
) -> Iterator[Callable[[RasterGrid], Raster | None]]:
    if file is None:
        yield lambda grid: None
    else:
        with file.opened() as read:
            yield partial(_read_under, file, read, samples_per_cell)


def _lattice(grid: RasterGrid) -> tuple[Floats, Floats]:
    """Positions all over a grid and two cells beyond its edges."""
    column, row = np.meshgrid(*(np.linspace(-2, size + 2, 9) for size in grid.shape[::-1]))
    return column, row


def _read_under(
    file: RasterFile, read: WindowReader, samples_per_cell: float, grid: RasterGrid
) -> Raster | None:
    column, row = file.grid.positions_of(grid, *_lattice(grid))
    down_one_cell = file.grid.positions_of(grid, np.zeros(2), np.arange(2.0))
    source_cells = float(np.hypot(*np.diff(down_one_cell))[0])
    step = min(max(int(source_cells / samples_per_cell), 1), *file.grid.shape)
    window = file.window(column, row, margin=2, step=step)
    return None if window is None else read(window, step)[0]


def _report_gaps(data: _Sources, gaps: Gaps, cells: int) -> None:
    off_road = f"off-road there weighs {data.settings.open_weight:g}"
    for file, missing, lacking, consequence in (
        (data.land_cover, gaps.without_cover, "no land cover", off_road),
        (data.elevation, gaps.without_slope, "no height, or exactly 0,", "they count as level"),
    ):
        if file and missing:
            warn_data(
                f"{file.path} has {lacking} for {missing:,} of the cost raster's {cells:,} cells "
                f"({100 * missing / cells:.3g}%); {consequence}"
            )
