"""Settings: one checked, frozen class for each section of the scenario file."""

from detailnet.scenario.catalogue import Catalogue
from detailnet.scenario.clustering import ClusteringSettings
from detailnet.scenario.cost_raster import CostRasterSettings
from detailnet.scenario.distribution import DistributionSettings
from detailnet.scenario.finance import FinanceSettings
from detailnet.scenario.load import LoadSettings
from detailnet.scenario.minigrid import MinigridSettings
from detailnet.scenario.routing import RoutingSettings
from detailnet.scenario.solar import SolarSettings

__all__ = [
    "Catalogue",
    "ClusteringSettings",
    "CostRasterSettings",
    "DistributionSettings",
    "FinanceSettings",
    "LoadSettings",
    "MinigridSettings",
    "RoutingSettings",
    "SolarSettings",
]
