"""Land cover, roads, water and slope to the weights on which lines are routed."""

from detailnet.cost_rasters.legends import Legend
from detailnet.cost_rasters.slope import slope_degrees
from detailnet.cost_rasters.weights import Layers, weigh_terrain

__all__ = ["Layers", "Legend", "slope_degrees", "weigh_terrain"]
