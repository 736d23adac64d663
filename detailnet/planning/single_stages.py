"""Clustering and the cost raster alone, for a look before a whole plan."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from detailnet.core.arrays import Floats
from detailnet.core.batches import Mapper
from detailnet.core.projection import DEGREES, Projection
from detailnet.core.raster import Raster
from detailnet.errors import InputError
from detailnet.planning.prepare.cost_raster import build_cost_raster
from detailnet.planning.prepare.inputs import InputData, read_inputs
from detailnet.planning.prepare.settlements import find_settlements, layer_in_metres
from detailnet.planning.results.assemble import as_layer
from detailnet.readers.raster.files import RasterFile
from detailnet.scenario.model import Scenario


def cluster_alone(scenario: Scenario, map_batches: Mapper) -> dict[str, gpd.GeoDataFrame]:
    """The `settlements` with their outlines, and the `buildings` with their settlement."""
    if not (scenario.inputs.buildings or scenario.inputs.population):
        raise InputError("clustering needs inputs.buildings or inputs.population")
    settlements = find_settlements(read_inputs(scenario), scenario, map_batches)
    buildings = settlements.buildings.rename(columns={"settlement": "settlement_id"})
    points = shapely.points(buildings[["lon", "lat"]].to_numpy(float))
    return {
        "settlements": as_layer(settlements.table, settlements.outlines),
        "buildings": as_layer(buildings[["building_id", "settlement_id"]], points),
    }


def cost_raster_alone(scenario: Scenario, map_batches: Mapper) -> Raster:
    """The weights over the boundary, else over the places to plan or the terrain layers."""
    data = read_inputs(scenario)
    lon, lat = _extent(data, scenario)
    projection = Projection.around(lon, lat)
    corners = pd.DataFrame({"lon": lon, "lat": lat})
    layers = {
        name: layer_in_metres(each, corners, projection) for name, each in data.layers.items()
    }
    x, y = projection.to_metres(lon, lat)
    shapes = {name: layers[name].geometry.to_numpy() for name in layers.keys() & {"water", "no_go"}}
    detail = scenario.plan.detail or ("engineered" if scenario.inputs.buildings else "light")
    return build_cost_raster(
        scenario.inputs,
        scenario.cost_raster.at_level(detail),
        projection,
        shapely.box(x.min() - 1, y.min() - 1, x.max() + 1, y.max() + 1),
        scenario.routing.cell_m,
        roads=layers.get("roads"),
        map_batches=map_batches,
        **shapes,
    )


def _extent(data: InputData, scenario: Scenario) -> tuple[Floats, Floats]:
    """Longitudes and latitudes that the raster must hold."""
    inputs = scenario.inputs
    if "boundary" not in data.layers and len(data.settlements):
        return data.settlements["lon"].to_numpy(), data.settlements["lat"].to_numpy()
    if "boundary" not in data.layers and (path := inputs.land_cover or inputs.elevation):
        grid = RasterFile.inspect(path, inputs.crs).grid
        rows, columns = (np.array(corners) for corners in ([0, 0, 1, 1], [0, 1, 0, 1]))
        return grid.coordinates(columns * grid.shape[1], rows * grid.shape[0], DEGREES)
    for name in ("boundary", "roads", "water", "no_go"):
        if len(layer := data.layers.get(name, ())):
            lon, lat = shapely.get_coordinates(gpd.GeoDataFrame(layer).geometry.to_numpy()).T
            return lon, lat
    raise InputError("a cost raster needs one of inputs.boundary, land_cover, elevation or roads")
