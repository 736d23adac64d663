"""A case's buildings, roads and water, as the lines between settlements must heed them."""

import numpy as np
import pandas as pd
import shapely
from rasterio.transform import array_bounds

from detailnet.core.arrays import Geometries
from detailnet.distribution.obstacles.no_go import closed_areas
from detailnet.distribution.obstacles.shapes import (
    District,
    index_district,
    obstacle_pieces,
    road_pieces,
)
from detailnet.planning.prepare.case import Case
from detailnet.planning.prepare.settlements import Settlements
from detailnet.planning.solve.services import other_roofs

RIVER_HALF_WIDTH_M = 10
MARGIN_M = 5_000  # beyond the buildings and the cost raster, within which plots and lines stay


def index_surroundings(case: Case, roofs: pd.DataFrame) -> District:
    settlements = case.settlements
    xy = np.ascontiguousarray(roofs[["x", "y"]], dtype=float)
    places = np.vstack([xy, settlements.xy])
    if (raster := case.cost_raster) is not None:
        bounds = array_bounds(*raster.values.shape, raster.transform)
        places = np.vstack([places, np.reshape(bounds, (2, 2))])
    window = np.array([shapely.box(*places.min(axis=0) - MARGIN_M, *places.max(axis=0) + MARGIN_M)])
    no_go = closed_areas(settlements.shapes("no_go"))
    return index_district(
        xy,
        roofs["footprint"].to_numpy(object),
        obstacle_pieces(water_of(settlements), window),
        road_pieces(settlements.shapes("roads"), window),
        no_go[shapely.intersects(no_go, window)],
        case.scenario.distribution,
    )


def roofs_of(settlements: Settlements) -> pd.DataFrame:
    """Every building of the input once, planned or not: `x`, `y` and `footprint` [m]."""
    return other_roofs(settlements, np.zeros(0, dtype=np.int64))


def water_of(settlements: Settlements) -> Geometries:
    """Water as polygons. A river that is drawn as a line is given a width."""
    water = settlements.shapes("water")
    rivers = shapely.get_dimensions(water) < 2
    water[rivers] = shapely.buffer(water[rivers], RIVER_HALF_WIDTH_M, quad_segs=2)
    return water
