"""A project's costs beyond its equipment: development, markups and running costs."""

from dataclasses import dataclass

import numpy as np

from detailnet.core.arrays import Floats
from detailnet.core.variables import Variables
from detailnet.costing.items import Item
from detailnet.costing.markups import Markups
from detailnet.scenario.costs import Costs
from detailnet.technologies import TECHNOLOGIES, Kind

_BUILDING = {
    "Labour": "labour_share",
    "Transport": "transport_share",
    "Contingency": "contingency_share",
}
_CUSTOMERS = {
    "grid": "Serving grid customers",
    "minigrid": "Serving mini-grid customers",
    "standalone": "Servicing stand-alone systems",
}


@dataclass(frozen=True)
class Overheads:
    """The settings of `[costs]` for these, each of which a settlement's column may replace."""

    costs: Costs
    variables: Variables

    def markups(self, life_years: float) -> Markups:
        building = {name: self._local(setting, "") for name, setting in _BUILDING.items()}
        duty, vat = self._local("duty_share", ""), self._local("vat_share", "")
        return Markups(building, (1 + duty) * (1 + vat) - 1, life_years)

    def running_cost_per_connection(self, kind: Kind) -> Floats:
        return self._local(f"{kind}_running_cost_per_connection", "currency/year")

    def items(self, technology: str, connections: Floats, life_years: float) -> list[Item]:
        """A site's development and running costs, where they are not zero."""
        kind, site = TECHNOLOGIES[technology].kind, np.ones(len(connections))

        def once(part: str, name: str) -> Item:
            price = self._local(f"{kind}_development_price", "currency")
            sites = np.where(price > 0, site, 0)
            return Item(part, name, "site", sites, price, life_years, 0, "development")

        def yearly(name: str, unit: str, quantity: Floats, price: Floats) -> Item:
            quantity = np.where(price > 0, quantity, 0)
            lasting = life_years, 0.0
            return Item("running", name, unit, quantity, 0, *lasting, "running", technology, price)

        price = self.running_cost_per_connection(kind)
        items = [yearly(_CUSTOMERS[kind], "connection", connections, price)]
        if kind == "grid":
            items.append(once("network", "Grid site development"))
        elif kind == "minigrid":
            price = self._local("minigrid_running_cost_per_site", "currency/year")
            items.append(once("plant", "Site development"))
            items.append(yearly("Running the site", "site", site, price))
        return [item for item in items if item.quantity.any()]

    def _local(self, setting: str, unit: str) -> Floats:
        return self.variables.setting(self.costs, setting, unit)
