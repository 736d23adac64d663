"""PV yield, hourly dispatch and the sizing of hybrid mini-grids."""

from detailnet.core.discounting import Horizon
from detailnet.minigrid.hybrids import size_hybrids
from detailnet.minigrid.plant import Design, PlantCosts, plant_costs, simulate
from detailnet.minigrid.pv import pv_output
from detailnet.minigrid.site import SiteSizing, size_site

__all__ = [
    "Design",
    "Horizon",
    "PlantCosts",
    "SiteSizing",
    "plant_costs",
    "pv_output",
    "simulate",
    "size_hybrids",
    "size_site",
]
