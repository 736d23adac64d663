"""Generation for each technology, sized from yearly figures or from an hourly design."""

import numpy as np
import pandas as pd

from detailnet.core.arrays import Bools, Floats
from detailnet.core.discounting import HOURS_PER_YEAR
from detailnet.core.variables import Variables
from detailnet.costing.options import Item, Option
from detailnet.costing.resources import (
    DIESEL_KWH_PER_L,
    delivered_price_per_l,
    wind_capacity_factor,
)
from detailnet.scenario.costs import Costs, YearlyPlant
from detailnet.scenario.minigrid import MinigridSettings

MIN_GHI_KWH_M2 = 1000
MIN_WIND_CAPACITY_FACTOR = 0.1
PLANT_NAMES = {
    "minigrid_pv": "PV plant with storage",
    "minigrid_wind": "Wind plant",
    "minigrid_hydro": "Hydropower plant",
    "minigrid_diesel": "Diesel plant",
    "standalone_pv": "Solar home systems",
    "standalone_diesel": "Household generators",
}


class Plants:
    """Sizes and prices generation at each settlement, from its resources and local prices.

    `table` has, where known, `wind_speed_m_s` and `travel_hours`.
    """

    def __init__(
        self, table: pd.DataFrame, ghi_kwh_m2: Floats, costs: Costs, variables: Variables
    ) -> None:
        self._costs, self._variables = costs, variables
        self._travel_hours = variables.read("travel_hours")
        self._town_diesel = variables.setting(costs, "diesel_price_per_l", "currency/l")
        self._grid_price = variables.setting(costs, "grid_energy_price_per_kwh", "currency/kWh")
        self._pv_price_factor = variables.setting(costs, "pv_price_factor", "")
        wind: Floats = np.zeros(len(table))
        if "wind_speed_m_s" in table:
            wind = wind_capacity_factor(table["wind_speed_m_s"].to_numpy(float))
        wind = variables.take(
            "wind_capacity_factor", wind, "", "Mean over rated output.", bounds={"maximum": 1}
        )
        sun = np.where(ghi_kwh_m2 > MIN_GHI_KWH_M2, ghi_kwh_m2 / HOURS_PER_YEAR, np.nan)
        self._capacity_factors = {
            "minigrid_pv": sun,
            "standalone_pv": sun,
            "minigrid_wind": np.where(wind > MIN_WIND_CAPACITY_FACTOR, wind, np.nan),
        }

    def diesel_price_per_l(self, technology: str = "minigrid_diesel") -> Floats:
        """Delivered to each settlement."""
        truck = getattr(self._costs, technology)
        return delivered_price_per_l(self._town_diesel, self._travel_hours, truck)

    def grid(self, served_kwh: Floats, bought_kwh: Floats, peak_kw: Floats) -> Option:
        """Energy from the grid, which needs no plant of the settlement's own."""
        return Option([], served_kwh, peak_kw, bought_kwh * self._grid_price)

    def yearly(
        self, technology: str, served_kwh: Floats, peak_kw: Floats, connections: Floats
    ) -> Option:
        """A plant of ``peak / capacity factor`` kW. `peak_kw` includes losses."""
        costs = getattr(self._costs, technology)
        factor = self._capacity_factors.get(technology)
        kw = peak_kw / (costs.capacity_factor if factor is None else factor)
        kw = np.where(served_kwh > 0, kw, 0)
        price = self._price_per_kw(technology, costs, kw / np.maximum(connections, 1e-9))
        name = PLANT_NAMES[technology]
        item = Item("plant", name, "kW", kw, price, costs.life_years, costs.upkeep_share)
        if not technology.endswith("diesel"):
            return Option([item], served_kwh, kw)
        fuel_l = served_kwh / DIESEL_KWH_PER_L / costs.efficiency
        return Option([item], served_kwh, kw, fuel_l * self.diesel_price_per_l(technology), fuel_l)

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
            return Item("plant", name, unit, size, price, life, upkeep)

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

    def _price_per_kw(self, technology: str, costs: YearlyPlant, household_kw: Floats) -> Floats:
        price = np.full(len(household_kw), costs.price_per_kw)
        for below_kw, price_per_kw in sorted(getattr(costs, "smaller_systems", ()), reverse=True):
            price[household_kw < below_kw] = price_per_kw
        if technology.endswith("pv"):
            price *= self._pv_price_factor
        meaning = f"{PLANT_NAMES[technology]}, installed."
        return self._variables.take(f"{technology}_price_per_kw", price, "currency/kW", meaning)


def within_site_capacity(
    site: Floats, site_kw: Floats, needed_kw: Floats, wanted: Bools, rank: Floats
) -> Bools:
    """Share out each hydropower site among the settlements that want it, lowest `rank` first."""
    fits_alone = needed_kw <= site_kw
    order = np.argsort(rank, kind="stable")
    claims = pd.Series(np.where(wanted & fits_alone, needed_kw, 0)[order], index=order)
    taken_kw = claims.groupby(site[order], dropna=False).cumsum().sort_index().to_numpy()
    return fits_alone & (~wanted | (taken_kw <= site_kw))
