"""Network Planner's costs: grid, diesel mini-grid and off-grid, and mvMax."""

from collections.abc import Collection
from functools import partial

import numpy as np
import pandas as pd

from detailnet.core.arrays import Floats
from detailnet.core.discounting import HOURS_PER_YEAR
from detailnet.core.variables import Variables
from detailnet.methods.aliases import NETWORK_PLANNER
from detailnet.methods.equipment_sizes import in_denominations
from detailnet.methods.quotes import (
    Cost,
    Quote,
    annuity_factor,
    option_table,
    take_investment,
    take_present_cost,
)
from detailnet.scenario.network_planner import NetworkPlannerSettings


def price_options(
    table: pd.DataFrame,
    demand: pd.DataFrame,
    settings: NetworkPlannerSettings,
    variables: Variables,
    *,
    technologies: Collection[str] | None = None,
) -> pd.DataFrame:
    """Price `grid`, `standalone_pv` and `minigrid_diesel` by Network Planner.

    Present cost is ``initial + annuity * yearly``, with the last year's demand in every year and
    replacement as ``price / life`` a year. `standalone_pv` includes a diesel generator for mills
    and shops; with another model's demand, for all of `productive_kwh`. Without demand every
    cost is 0.

    Returns
    -------
    The columns of `option_table`. `mv_budget_m` is mvMax, which is never negative.
    """
    variables = variables.also_named(NETWORK_PLANNER)
    model = _Model(demand, settings, variables)
    options = {
        "grid": model.grid(),
        "standalone_pv": model.standalone(),
        "minigrid_diesel": model.minigrid(),
    }
    line = model.owned("mv", model.setting("mv_price_per_km", "money/km") / 1000)
    present_per_m = line.present(model.annuity)
    return option_table(
        table.index, options, line.initial, present_per_m, technologies, variables, least_budget_m=0
    )


class _Model:
    """What the three options share."""

    def __init__(
        self, demand: pd.DataFrame, settings: NetworkPlannerSettings, variables: Variables
    ) -> None:
        self.settings, self.variables = settings, variables
        self.setting = setting = partial(variables.setting, settings)
        self.kwh = demand["demand_kwh"].to_numpy(dtype=float)
        self.peak_kw = demand["peak_kw"].to_numpy(dtype=float)
        self.business_kwh = np.asarray(demand.get("business_kwh", demand["productive_kwh"]), float)
        self.connections = demand["connections"].to_numpy(dtype=float)
        self.homes = self.connections - np.asarray(demand.get("facility_connections", 0.0))
        self.annuity = annuity_factor(
            setting("discount_rate", "share/year"), settings.horizon_years
        )
        self.fuel_per_kwh = setting("diesel_price_per_l", "money/l") * setting(
            "diesel_l_per_kwh", "l/kWh"
        )
        lv_m = setting("building_spacing_m", "m") * np.maximum(self.homes - 1, 0)
        lv_m = variables.take("lv_m", lv_m, "m", "LV line, for the grid or a mini-grid.")
        self.lv = self.owned("lv", lv_m * setting("lv_price_per_km", "money/km") / 1000)

    def owned(self, item: str, price: Floats, *, upkeep_as: str = "") -> Cost:
        """Buying an item, keeping it up and replacing it."""
        upkeep = self.setting(f"{upkeep_as or item}_upkeep_share", "share/year")
        return Cost(price, price * (upkeep + 1 / self.setting(f"{item}_life_years", "years")))

    def grid(self) -> Quote:
        setting = self.setting
        kept = 1 - setting("grid_loss", "share")
        kw = in_denominations(self.peak_kw / kept, self.settings.transformer_sizes_kw)
        kw = self.variables.take("transformer_kw", kw, "kW", "The grid's transformers.")
        transformers = self.owned(
            "transformer", kw * setting("transformer_price_per_kw", "money/kW")
        )
        supply = Cost(
            self.connections * setting("grid_install_price", "money"),
            self.kwh / kept * setting("grid_energy_price_per_kwh", "money/kWh"),
        )
        return self._option("grid", transformers + supply + self._wiring(self.connections), kw)

    def minigrid(self) -> Quote:
        setting = self.setting
        kept = 1 - setting("minigrid_loss", "share")
        output_kwh = self.kwh / kept
        if self.settings.minigrid_model == "mvMax5":
            available = setting("minigrid_capacity_factor", "share")
            hours = available * setting("minigrid_utilisation", "share") * HOURS_PER_YEAR
            kw, generator = self._generator("minigrid", output_kwh / hours)
            least_kwh = 365 * setting("minigrid_min_kwh_per_day", "kWh/day")
            output_kwh = output_kwh * setting("minigrid_fuelled_share", "share")
        else:
            kw, generator = self._generator("minigrid", self.peak_kw / kept)
            least_kwh = kw * setting("minigrid_min_hours", "h/year")
        price = setting("minigrid_energy_price_per_kwh", "money/kWh", unset=self.fuel_per_kwh)
        fuel = Cost(np.zeros_like(kw), price * np.maximum(output_kwh, least_kwh))
        return self._option("minigrid_diesel", generator + fuel + self._wiring(self.homes), kw)

    def standalone(self) -> Quote:
        setting = self.setting
        kwh_per_kw = (1 - setting("pv_loss", "share")) * setting("sun_hours", "h/year")
        wanted_kw = (self.kwh - self.business_kwh) / kwh_per_kw
        pv_kw = in_denominations(wanted_kw, self.settings.pv_sizes_kw)
        pv_kw = self.variables.take("standalone_panels_kw", pv_kw, "kW", "All off-grid panels.")
        panels = pv_kw * setting("pv_price_per_kw", "money/kW")
        battery_kwh = pv_kw * setting("battery_kwh_per_kw", "kWh/kW")
        battery = battery_kwh * setting("battery_price_per_kwh", "money/kWh")
        solar = (
            self.owned("pv", panels)
            + self.owned("battery", battery, upkeep_as="pv")
            + self.owned("balance", panels * setting("balance_share", "share"), upkeep_as="pv")
        )
        business_kw = self.peak_kw * self.business_kwh / np.where(self.kwh > 0, self.kwh, 1)
        diesel_kw, generator = self._generator("standalone", business_kw)
        least_kwh = diesel_kw * setting("standalone_min_hours", "h/year")
        fuel = self.fuel_per_kwh * np.maximum(self.business_kwh, least_kwh)
        cost = solar + generator + Cost(np.zeros_like(fuel), fuel)
        return self._option("standalone_pv", cost, pv_kw)

    def _generator(self, supply: str, wanted_kw: Floats) -> tuple[Floats, Cost]:
        item = f"{supply}_generator"
        kw = in_denominations(wanted_kw, getattr(self.settings, f"{item}_sizes_kw"))
        kw = self.variables.take(f"{item}_kw", kw, "kW", f"The {supply} option's generators.")
        price = kw * self.setting(f"{item}_price_per_kw", "money/kW")
        installed = price * (1 + self.setting(f"{item}_install_share", "share"))
        return kw, Cost(installed, self.owned(item, price).yearly)

    def _wiring(self, customers: Floats) -> Cost:
        price = customers * self.setting("connection_price", "money")
        return self.lv + Cost(price, price * self.setting("connection_upkeep_share", "share/year"))

    def _option(self, technology: str, cost: Cost, kw: Floats) -> Quote:
        served = self.kwh > 0
        investment = take_investment(self.variables, technology, cost.initial * served)
        present = investment + self.annuity * cost.yearly * served
        present = take_present_cost(self.variables, technology, present)
        return Quote(investment, present, self.annuity * self.kwh, kw * served)
