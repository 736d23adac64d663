"""Grid extension: from each settlement's MV budget to the lines that are worth building."""

from detailnet.core.network import Extension, Network
from detailnet.core.raster import Raster
from detailnet.routing.engineered import extend_engineered
from detailnet.routing.routed import extend_routed

__all__ = ["Extension", "Network", "Raster", "extend_engineered", "extend_routed"]
