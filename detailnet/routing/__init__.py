"""Grid extension: from each settlement's MV budget to the lines that are worth building."""

from detailnet.routing.engineered import extend_engineered
from detailnet.routing.routed import extend_routed

__all__ = ["extend_engineered", "extend_routed"]
