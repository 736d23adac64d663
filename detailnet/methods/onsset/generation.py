"""Generation for each technology, sized from yearly figures or from an hourly design."""

import numpy as np
import pandas as pd

from detailnet.core.arrays import Floats
from detailnet.core.variables import Variables
from detailnet.costing.items import Item
from detailnet.costing.options import Option
from detailnet.methods.onsset.plants import Conditions, Operation
from detailnet.scenario.costs import Costs
from detailnet.scenario.minigrid import MinigridSettings
from detailnet.technologies import TECHNOLOGIES


class Plants:
    """Sizes and prices generation at each settlement, from its resources and local prices."""

    def __init__(self, ghi_kwh_m2: Floats, costs: Costs, variables: Variables) -> None:
        self._costs, self._variables = costs, variables
        town_diesel = variables.setting(costs, "diesel_price_per_l", "currency/l")
        self.grid_price = variables.setting(costs, "grid_energy_price_per_kwh", "currency/kWh")
        pv_price_factor = variables.setting(costs, "pv_price_factor", "")
        self._conditions = Conditions(variables, ghi_kwh_m2, town_diesel, pv_price_factor)
        self._operations: dict[str, Operation] = {}

    def operation(self, technology: str) -> Operation:
        if technology not in self._operations:
            self._operations[technology] = self._costs.plant(technology).operate(self._conditions)
        return self._operations[technology]

    def diesel_price_per_l(self) -> Floats:
        """For a hybrid, delivered to each settlement."""
        return self._costs.plant("minigrid_diesel").delivered_price_per_l(self._conditions)

    def grid(self, served_kwh: Floats, bought_kwh: Floats, peak_kw: Floats) -> Option:
        """Energy from the grid, which needs no plant of the settlement's own."""
        return Option([], served_kwh, peak_kw, bought_kwh * self.grid_price)

    def yearly(
        self, technology: str, served_kwh: Floats, peak_kw: Floats, connections: Floats
    ) -> Option:
        """A plant of ``peak / capacity factor`` kW. `peak_kw` includes losses."""
        kw = peak_kw / self.operation(technology).capacity_factor
        return self.rated(technology, served_kwh, kw, connections)

    def rated(self, technology: str, served_kwh: Floats, kw: Floats, connections: Floats) -> Option:
        """A plant of this size."""
        plant, operation = self._costs.plant(technology), self.operation(technology)
        kw = np.where(served_kwh > 0, kw, 0)
        price = self._variables.take(
            f"{technology}_price_per_kw",
            plant.prices_per_kw(self._conditions, kw / np.maximum(connections, 1e-9)),
            "currency/kW",
            f"{plant.item}, installed.",
        )
        lasting = plant.life_years, plant.upkeep_share
        component = TECHNOLOGIES[technology].component
        item = Item("plant", plant.item, "kW", kw, price, *lasting, component, technology)
        fuel = served_kwh * operation.fuel_cost_per_kwh, served_kwh * operation.diesel_l_per_kwh
        return Option([item], served_kwh, kw, *fuel).available(operation.available)

    def hybrid(
        self,
        per_kwh: pd.DataFrame,
        demand_kwh: Floats,
        load_kwh: Floats,
        settings: MinigridSettings,
    ) -> Option:
        """Scale designs for 1 kWh a year to `load_kwh`, the demand with the network's losses."""

        def item(component: str, name: str, unit: str, life_years: Floats | None = None) -> Item:
            size = per_kwh[f"{component}_{unit.lower()}"].to_numpy() * load_kwh
            price = self._variables.setting(
                settings, f"{component}_price_per_{unit.lower()}", f"currency/{unit}"
            )
            life = getattr(settings, f"{component}_life_years")
            life = life if life_years is None else np.nan_to_num(life_years, nan=life)
            upkeep = getattr(settings, f"{component}_upkeep_share")
            return Item("plant", name, unit, size, price, life, upkeep, component)

        pv, diesel = item("pv", "PV array", "kW"), item("diesel", "Diesel generator", "kW")
        battery = item("battery", "Battery", "kWh", per_kwh["battery_life_years"].to_numpy())
        fuel_l = per_kwh["fuel_l"].to_numpy() * load_kwh
        return Option(
            [pv, battery, item("inverter", "Inverter", "kW"), diesel],
            demand_kwh * (1 - per_kwh["unmet_share"].to_numpy()),
            pv.quantity + diesel.quantity,
            fuel_l * self.diesel_price_per_l(),
            fuel_l,
        )
