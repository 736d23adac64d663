"""Two released names, at the path under which they were released."""

from detailnet.planning.prepare.cost_raster import build_cost_raster
from detailnet.planning.prepare.raster_checks import check_rasters

__all__ = ["build_cost_raster", "check_rasters"]
