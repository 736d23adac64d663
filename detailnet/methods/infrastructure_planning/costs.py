"""infrastructure-planning's costs: four technologies, component by component, year by year."""

from collections.abc import Callable, Collection, Sequence
from functools import partial

import numpy as np
import pandas as pd

from detailnet.core.arrays import Floats
from detailnet.core.variables import Variables
from detailnet.errors import InputError
from detailnet.methods.aliases import INFRASTRUCTURE_PLANNING
from detailnet.methods.equipment_sizes import table_terms
from detailnet.methods.quotes import (
    Cost,
    Quote,
    annuity_factor,
    option_table,
    take_investment,
    take_present_cost,
)
from detailnet.scenario.infrastructure_planning import (
    EquipmentSize,
    InfrastructurePlanningSettings,
    LowVoltageSettings,
)

# From a setting's name and unit to its value in each settlement.
Setting = Callable[[str, str], Floats]


def price_options(
    table: pd.DataFrame,
    demand: pd.DataFrame,
    settings: InfrastructurePlanningSettings,
    variables: Variables,
    *,
    technologies: Collection[str] | None = None,
) -> pd.DataFrame:
    """Price the grid, both mini-grids and solar home systems by infrastructure-planning.

    All plant is sized for the last year and bought in year 0. A component then costs
    ``upkeep * price + (price + installation) / life`` in each of years 1 to T. Energy counts in
    years 0 to T, and grows with the population up to `demand_kwh`.

    Returns
    -------
    The columns of `option_table`. `mv_budget_m` is negative where no line is short enough.
    """
    variables = variables.also_named(INFRASTRUCTURE_PLANNING)
    model = _Model(demand, settings, variables)
    options = {
        "grid": model.grid(),
        "minigrid_diesel": model.diesel(),
        "standalone_pv": model.solar("standalone_pv"),
        "minigrid_pv": model.solar("minigrid_pv"),
    }
    per_m = model.setting("mv_price_per_km", "money/km") / 1000 * model.length_factor
    line = _component(model.setting, "mv", per_m)
    present_per_m = line.present(model.annuity)
    return option_table(table.index, options, line.initial, present_per_m, technologies, variables)


def _cost(price: Floats, install_share: Floats, upkeep_share: Floats, life_years: Floats) -> Cost:
    initial = price * (1 + install_share)
    return Cost(initial, price * upkeep_share + initial / life_years)


def _component(setting: Setting, item: str, price: Floats) -> Cost:
    return _cost(
        price,
        setting(f"{item}_install_share", "share"),
        setting(f"{item}_upkeep_share", "share/year"),
        setting(f"{item}_life_years", "years"),
    )


class _Model:
    """What the four options share. Yearly arrays have a row for each of years 0 to T."""

    def __init__(
        self, demand: pd.DataFrame, settings: InfrastructurePlanningSettings, variables: Variables
    ) -> None:
        self.settings, self.variables = settings, variables
        self.setting = setting = partial(variables.setting, settings)
        self.kwh = demand["demand_kwh"].to_numpy(dtype=float)
        self.peak_kw = demand["peak_kw"].to_numpy(dtype=float)
        self.connections = demand["connections"].to_numpy(dtype=float)
        rate = setting("discount_rate", "share/year")
        self.annuity = annuity_factor(rate, settings.horizon_years)
        years = np.arange(settings.horizon_years + 1.0)[:, None]
        self.weights = (1 + rate) ** -years
        steady_kwh = np.asarray(demand.get("steady_kwh", 0.0))
        of_final = (1 + setting("population_growth", "share/year")) ** (years - years[-1])
        self.yearly_kwh = steady_kwh + (self.kwh - steady_kwh) * of_final
        self.present_kwh = variables.take(
            "present_kwh", self._present(self.yearly_kwh), "kWh", "All years' demand, discounted."
        )
        self.length_factor = setting("line_length_factor", "ratio")
        lv_m = setting("building_spacing_m", "m") * np.maximum(self.connections - 1, 0)
        self.lv_m = variables.take(
            "lv_m", lv_m * self.length_factor, "m", "LV line, for the grid or a mini-grid."
        )

    def grid(self) -> Quote:
        setting = self.setting
        kept = (1 - setting("grid_loss", "share")) * setting("power_factor", "share")
        rows = self.settings.transformers
        kva, transformer = self._sized("transformer", "kVA", self.peak_kw / kept, rows)
        bill = self.present_kwh / kept * setting("grid_energy_price_per_kwh", "money/kWh")
        return self._option("grid", transformer + self._wiring("grid"), bill, kva)

    def diesel(self) -> Quote:
        name, section = "minigrid_diesel", self.settings.minigrid_diesel
        setting = partial(self.variables.setting, section, prefix=f"{name}_")
        kept = 1 - setting("loss", "share")
        wanted_kw = self.peak_kw / kept
        kw, generator = self._sized(f"{name}_generator", "kW", wanted_kw, section.generators)
        output_kwh = np.maximum(self.yearly_kwh / kept, kw * setting("min_hours", "h/year"))
        litres = self._present(output_kwh) * self.setting("diesel_l_per_kwh", "l/kWh")
        fuel = litres * self.setting("diesel_price_per_l", "money/l")
        return self._option(name, generator + self._wiring(name), fuel, kw)

    def solar(self, name: str) -> Quote:
        section = getattr(self.settings, name)
        setting = partial(self.variables.setting, section, prefix=f"{name}_")
        wanted_kw = self.kwh / (1 - setting("loss", "share")) / self.setting("sun_hours", "h/year")
        kw, cost = self._sized(f"{name}_panels", "kW", wanted_kw, section.panels)
        battery_kwh = kw * setting("battery_kwh_per_kw", "kWh/kW")
        battery = battery_kwh * setting("battery_price_per_kwh", "money/kWh")
        cost += _component(setting, "battery", battery)
        cost += _component(setting, "balance", kw * setting("balance_price_per_kw", "money/kW"))
        if isinstance(section, LowVoltageSettings):
            cost += self._wiring(name)
        return self._option(name, cost, 0.0, kw)

    def _sized(
        self, item: str, unit: str, wanted: Floats, rows: Sequence[EquipmentSize]
    ) -> tuple[Floats, Cost]:
        take, words = self.variables.take, item.replace("_", " ")
        least = min(row.capacity for row in rows)
        capacity = take(f"{item}_{unit.lower()}", wanted.clip(least), unit, f"Installed {words}.")
        unit_price, *terms = table_terms(capacity, rows)
        if (unit_price < 0).any() or (terms[-1] <= 0).any():
            raise InputError(
                f"the {words} table in [infrastructure_planning] gives a price or life below 0 "
                "where it is extended across a gap between its capacities; add a row in the gap"
            )
        name = f"{item}_price_per_{unit.lower()}"
        unit_price = take(name, unit_price, f"money/{unit}", f"From the {words} table.")
        return capacity, _cost(capacity * unit_price, *terms)

    def _wiring(self, technology: str) -> Cost:
        own = getattr(self.settings, technology, LowVoltageSettings())

        def setting(name: str, unit: str) -> Floats:
            shared = self.setting(name, unit)
            return self.variables.setting(own, name, unit, prefix=f"{technology}_", unset=shared)

        line = _component(setting, "lv", self.lv_m * setting("lv_price_per_km", "money/km") / 1000)
        drops = self.connections * setting("connection_price", "money")
        return line + _component(setting, "connection", drops)

    def _present(self, yearly: Floats) -> Floats:
        return np.sum(self.weights * yearly, axis=0)

    def _option(self, technology: str, cost: Cost, energy: Floats | float, kw: Floats) -> Quote:
        investment = take_investment(self.variables, technology, cost.initial)
        present: Floats = investment + self.annuity * cost.yearly + energy
        present = take_present_cost(self.variables, technology, present)
        return Quote(investment, present, self.present_kwh, kw)
