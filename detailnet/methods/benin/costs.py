"""The Benin model's costs: annualised grid, solar mini-grid and solar home systems."""

from collections.abc import Collection
from functools import partial

import numpy as np
import pandas as pd

from detailnet.core.arrays import Bools, Floats
from detailnet.core.discounting import HOURS_PER_YEAR
from detailnet.core.variables import Variables
from detailnet.errors import warn_data
from detailnet.methods.benin.inputs import UNKNOWN_KM, read_input
from detailnet.methods.quotes import (
    Quote,
    annuity_factor,
    option_table,
    take_investment,
    take_present_cost,
)
from detailnet.scenario.benin import BeninSettings
from detailnet.technologies import TECHNOLOGIES


def price_options(
    table: pd.DataFrame,
    demand: pd.DataFrame,
    settings: BeninSettings,
    variables: Variables,
    *,
    technologies: Collection[str] | None = None,
) -> pd.DataFrame:
    """Price `grid`, `minigrid_pv` and `standalone_pv` by the Benin least-cost model.

    An option costs ``investment * (CRF(rate, life) + upkeep)`` a year, plus the grid's energy;
    its present cost is that yearly cost over the horizon. Solar home systems deliver no more
    than their cap, so compare the options by LCOE. They are barred above tier 3 and wherever
    there is demand other than homes.

    Returns
    -------
    The columns of `option_table`, and `line_m`: the private line that the settlement would pay
    for, with a new substation counted as the line that costs the same.
    """
    model = _Model(demand, settings, variables)
    options = {
        "grid": model.grid(),
        "minigrid_pv": model.minigrid(),
        "standalone_pv": model.standalone(),
    }
    price_per_km = model.setting("mv_price_per_km", "money/km")
    remote = read_input(table, variables, "dist_main_road_km") > settings.remote_road_km
    terrain = variables.take(
        "terrain_factor",
        np.where(remote, settings.remote_terrain_factor, 1),
        "ratio",
        "Multiplies the price of MV line.",
        bounds={"exclusiveMinimum": 0},
    )
    per_m = price_per_km / 1000 * terrain
    present_per_m = per_m * model.yearly_share("grid") * model.annuity
    priced = option_table(table.index, options, per_m, present_per_m, technologies, variables)
    substation_as_km = model.setting("substation_price", "money") / price_per_km
    return priced.assign(line_m=_line_m(table, substation_as_km, variables))


def _line_m(table: pd.DataFrame, substation_as_km: Floats, variables: Variables) -> Floats:
    substation_km = read_input(table, variables, "dist_to_substations")
    transmission_km = read_input(table, variables, "distance_to_existing_transmission_lines")
    line_km = np.minimum(substation_km, transmission_km + substation_as_km)
    line_m = variables.take("line_m", 1000 * line_km, "m", "The settlement's own line to the grid.")
    if len(table) and (line_m == 1000 * UNKNOWN_KM).all():
        warn_data(
            f"no distance to the grid is known, so Benin's model assumes {UNKNOWN_KM:g} km; give "
            "a dist_to_substations column, inputs.grid, inputs.substations or inputs.hv_lines"
        )
    return line_m


class _Model:
    """What the three options share."""

    def __init__(self, demand: pd.DataFrame, settings: BeninSettings, variables: Variables) -> None:
        self.demand, self.settings, self.variables = demand, settings, variables
        self.setting = partial(variables.setting, settings)
        self.kwh = demand["demand_kwh"].to_numpy(dtype=float)
        self.peak_kw = demand["peak_kw"].to_numpy(dtype=float)
        self.customers = np.maximum(demand["connections"].to_numpy(dtype=float), 1)
        self.rate = self.setting("discount_rate", "share/year")
        self.annuity = annuity_factor(self.rate, settings.horizon_years)

    def yearly_share(self, supply: str) -> Floats:
        """Capital recovery and upkeep, as a share of the investment."""
        recovery = 1 / annuity_factor(self.rate, self.setting(f"{supply}_life_years", "years"))
        return recovery + self.setting(f"{supply}_upkeep_share", "share/year")

    def grid(self) -> Quote:
        unit_kva = self.setting("transformer_kva", "kVA")
        count = np.ceil(self.peak_kw * self.setting("diversity", "share") / unit_kva)
        count = self.variables.take("transformers", count, "count", "The grid's transformers.")
        initial = self._wiring("grid") + count * self.setting("transformer_price", "money")
        bought_kwh = self.kwh / (1 - self.setting("grid_loss", "share"))
        bill = bought_kwh * self.setting("grid_energy_price_per_kwh", "money/kWh")
        return self._option("grid", initial, bill, self.kwh, count * unit_kva)

    def minigrid(self) -> Quote:
        setting, take = self.setting, self.variables.take
        output = setting("pv_capacity_factor", "share") * setting("minigrid_efficiency", "share")
        pv_kw = self.kwh / (HOURS_PER_YEAR * output) * setting("pv_oversize", "ratio")
        pv_kw = take("minigrid_panels_kw", pv_kw, "kW", "The mini-grid's PV array.")
        battery_kwh = self.kwh / 365 / setting("battery_usable_share", "share")
        battery_kwh = take("minigrid_battery_kwh", battery_kwh, "kWh", "The mini-grid's battery.")
        battery_life = setting("battery_life_years", "years")
        swaps = np.ceil(setting("minigrid_life_years", "years") / battery_life) - 1
        purchases = 1 + annuity_factor((1 + self.rate) ** battery_life - 1, swaps)
        inverter_kw = self.peak_kw * setting("inverter_margin", "ratio")
        initial = (
            pv_kw * setting("pv_price_per_kw", "money/kW")
            + battery_kwh * setting("battery_price_per_kwh", "money/kWh") * purchases
            + inverter_kw * setting("inverter_price_per_kw", "money/kW")
            + self._wiring("minigrid")
        )
        return self._barred(self._option("minigrid_pv", initial, 0.0, self.kwh, pv_kw), False)

    def standalone(self) -> Quote:
        settings, tier = self.settings, self.demand["tier"].to_numpy(dtype=int)
        price = self.variables.take(
            "standalone_price",
            np.take(settings.standalone_prices, tier - 1, mode="clip"),
            "money",
            "One solar home system of the settlement's tier.",
        )
        cap_kwh = np.take(settings.standalone_max_kwh, tier - 1, mode="clip")
        kwh = np.minimum(self.kwh, cap_kwh * self.customers)
        # The model gives these systems no rating; this is the array that yields their energy.
        pv_kw = kwh / (HOURS_PER_YEAR * self.setting("pv_capacity_factor", "share"))
        option = self._option("standalone_pv", price * self.customers, 0.0, kwh, pv_kw)
        barred = (tier > len(settings.standalone_prices)) | (self.demand["productive_kwh"] > 0)
        return self._barred(option, barred.to_numpy())

    def _barred(self, option: Quote, where: Bools | bool) -> Quote:
        """Nothing is offered without demand either, so no such place has a budget for a line."""
        where = where | (self.kwh == 0)
        return Quote(*(np.where(where, np.nan, figure) for figure in vars(option).values()))

    def _wiring(self, supply: str) -> Floats:
        lv_km = self.setting(f"{supply}_lv_km_per_connection", "km")
        lv = lv_km * self.setting("lv_price_per_km", "money/km")
        return self.customers * (lv + self.setting(f"{supply}_connection_price", "money"))

    def _option(
        self, technology: str, initial: Floats, bill: Floats | float, kwh: Floats, kw: Floats
    ) -> Quote:
        investment = take_investment(self.variables, technology, initial)
        yearly = investment * self.yearly_share(TECHNOLOGIES[technology].kind) + bill
        present = take_present_cost(self.variables, technology, yearly * self.annuity)
        return Quote(investment, present, kwh * self.annuity, kw)
