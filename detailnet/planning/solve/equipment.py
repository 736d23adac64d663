"""What each technology needs in each settlement: plant, network, connections."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from detailnet.core.arrays import Floats, Ints
from detailnet.core.discounting import HOURS_PER_YEAR
from detailnet.core.variables import Variables
from detailnet.costing.lines import Feeder, LinePrices
from detailnet.costing.options import Item, Option, items_of
from detailnet.costing.plants import Plants
from detailnet.distribution.circle import CircleNetwork, circle_network
from detailnet.planning.prepare.case import Case
from detailnet.planning.solve.layouts import Layouts
from detailnet.technologies import MINIGRIDS, STANDALONES


@dataclass(frozen=True)
class Equipment:
    """Joins the stages' results into options. `designs` are hybrid plants for 1 kWh a year."""

    case: Case
    variables: Variables
    plants: Plants
    prices: LinePrices
    designs: pd.DataFrame | None = None
    layouts: Layouts | None = None
    _items_by_layout: dict[int, list[Item]] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, case: Case) -> "Equipment":
        table, costs = case.settlements.table, case.scenario.costs
        variables = Variables(table)
        ghi = case.sun.ghi_kwh_m2 if case.sun else np.full(len(table), np.nan)
        return cls(
            case,
            variables,
            Plants(table, ghi, costs, variables),
            LinePrices.local(costs, variables),
        )

    def price(self, setting: str, unit: str = "currency") -> Floats:
        return self.variables.setting(self.case.scenario.costs, setting, unit)

    def wiring(self, column: str, wired: Ints, default: float) -> Floats:
        """A figure of each settlement's layout, or the default where none is drawn."""
        if self.layouts is None:
            return np.full(len(wired), float(default))
        return self.layouts.column(column, wired, float(default))

    def option(
        self, technology: str, demand: pd.DataFrame, wired: Ints, line_loss: Floats | float = 0.0
    ) -> Option:
        """All that meets `demand`, but for the grid's connecting line and substation."""
        if technology in STANDALONES:
            return self.generation(technology, demand, 0.0)
        costs = self.case.scenario.costs
        kept = self._on_network(demand, wired)
        if technology == "grid":
            # OnSSET's price is for energy delivered; only computed losses are bought on top.
            lost = self.wiring("loss_share", wired, 0) + line_loss
            kwh, peak_kw = kept["demand_kwh"].to_numpy(), self.grid_peak_kw(demand, wired)
            option = self.plants.grid(kwh, kwh / (1 - lost), peak_kw)
        else:
            loss = self.minigrid_loss(wired)
            peak_kw = self._peak_kw(technology, kept, loss)
            option = self.generation(technology, kept, loss)
            option = option.with_items(self._site(technology, peak_kw))

        life_years, upkeep = self._network_life(technology), costs.network_upkeep_share
        network = self._network(kept, peak_kw, wired)
        connections = kept["connections"].to_numpy()
        price = self._connection_price(technology)
        network.append(Item("connections", "Connection", "each", connections, price, 0, 0))
        option = option.with_items(
            [replace(item, life_years=life_years, upkeep_share=upkeep) for item in network]
        )
        if (kept["demand_kwh"] < demand["demand_kwh"]).any():
            option += self.generation("standalone_pv", demand - kept, 0.0)
        for layout, users in self.layouts.in_use(wired) if self.layouts else ():
            option = option.available(~users | (layout.settlements["problem"] == "").to_numpy())
        return option

    def generation(self, technology: str, demand: pd.DataFrame, loss: Floats | float) -> Option:
        """An off-grid plant alone."""
        kwh = demand["demand_kwh"].to_numpy()
        if technology == "minigrid_hybrid":
            assert self.designs is not None
            return self.plants.hybrid(
                self.designs, kwh, kwh / (1 - loss), self.case.scenario.minigrid
            )
        peak_kw = self._peak_kw(technology, demand, loss)
        option = self.plants.yearly(technology, kwh, peak_kw, demand["connections"].to_numpy())
        if technology == "minigrid_hydro":
            reach_km = self.case.scenario.costs.minigrid_hydro.max_distance_km
            return option.available(self.variables.read("hydro_km") <= reach_km)
        return option

    def minigrid_loss(self, wired: Ints) -> Floats:
        computed = self.wiring("loss_share", wired, np.nan)
        return np.where(np.isnan(computed), self.price("minigrid_loss", ""), computed)

    def grid_peak_kw(self, demand: pd.DataFrame, wired: Ints) -> Floats:
        return self._peak_kw("grid", self._on_network(demand, wired), self.price("grid_loss", ""))

    def feeder(self, demand: pd.DataFrame, wired: Ints) -> Feeder | None:
        """OnSSET's line and substation. An engineered line is designed in their place."""
        if self._is_engineered:
            return None
        costs, peak_kw = self.case.scenario.costs, self.grid_peak_kw(demand, wired)
        mv_m = self.wiring("mv_m", wired, np.nan)
        has_mv = np.where(np.isnan(mv_m), self._circle(demand, peak_kw).mv_m, mv_m) > 0
        return Feeder(
            peak_kw, has_mv, self.prices, costs.grid_life_years, costs.network_upkeep_share
        )

    def worth(self, loads: pd.DataFrame) -> pd.DataFrame:
        """What may be spent to wire each building before a solar home system is cheaper."""
        case, scenario = self.case, self.case.scenario
        technologies, demand = scenario.plan.technologies or (), case.demand.table
        worth = pd.DataFrame({"worth_grid": np.inf, "worth_minigrid": np.inf}, index=loads.index)
        if not scenario.distribution.trim_outliers or "standalone_pv" not in technologies:
            return worth
        horizon, home = case.horizon(), case.settlements.buildings["settlement"].to_numpy()

        def lcoe(technology: str, loss: float) -> Floats:
            if technology == "grid":
                return self.price("grid_energy_price_per_kwh", "currency/kWh") / (1 - loss)
            return self.generation(technology, demand, loss).quote(horizon, {})["lcoe"].to_numpy()

        at_home = lcoe("standalone_pv", 0)[home]
        for technology in (name for name in technologies if name not in STANDALONES):
            saving = at_home - lcoe(technology, scenario.costs.minigrid_loss)[home]
            upkeep = scenario.costs.network_upkeep_share
            owning = horizon.owning_factor(self._network_life(technology), upkeep)
            capital = saving * loads["demand_kwh"] * horizon.yearly_factor / owning
            capital -= loads["connections"] * self._connection_price(technology)[home]
            column = "worth_minigrid" if technology in MINIGRIDS else "worth_grid"
            best = np.fmax(capital, worth[column].replace(np.inf, np.nan))
            worth[column] = best.fillna(np.inf)
        return worth

    @property
    def _is_engineered(self) -> bool:
        return self.case.scenario.plan.detail == "engineered"

    def _on_network(self, demand: pd.DataFrame, wired: Ints) -> pd.DataFrame:
        energy = self.wiring("energy_share", wired, 1)
        return demand.assign(
            demand_kwh=demand["demand_kwh"] * energy,
            peak_kw=demand["peak_kw"] * energy,
            connections=demand["connections"] * self.wiring("connection_share", wired, 1),
        )

    def _peak_kw(self, technology: str, demand: pd.DataFrame, loss: Floats | float) -> Floats:
        """OnSSET's sizing peak with losses; the real one where it is given or engineered."""
        costs, real_kw = self.case.scenario.costs, demand["peak_kw"].to_numpy()
        plant = None if technology in ("grid", "minigrid_hybrid") else getattr(costs, technology)
        margin = (
            costs.grid_average_to_peak
            if technology == "grid"
            else (plant or costs.minigrid_pv).average_to_peak
        )
        peak_kw = demand["demand_kwh"].to_numpy() / HOURS_PER_YEAR / margin
        real = self.variables.given("peak_kw") | self._is_engineered
        if plant is None:
            peak_kw = np.where(real, real_kw, peak_kw)
        elif technology in MINIGRIDS and hasattr(plant, "capacity_factor"):
            # A plant without storage is rated at this over its capacity factor.
            peak_kw = np.maximum(peak_kw, real * real_kw * plant.capacity_factor)
        return np.asarray(peak_kw / (1 - loss))

    def _circle(self, demand: pd.DataFrame, peak_kw: Floats) -> CircleNetwork:
        area_km2 = self.case.demand.table["area_km2"].to_numpy()
        connections = demand["connections"].to_numpy()
        return circle_network(connections, area_km2, peak_kw, self.case.scenario.distribution)

    def _network(self, demand: pd.DataFrame, peak_kw: Floats, wired: Ints) -> list[Item]:
        """As drawn, and by the circle formulas where nothing is drawn."""
        circle, items = self._circle(demand, peak_kw), []
        for column, name, unit, price in (
            ("lv_m", "LV line", "m", self.prices.lv_per_m),
            ("mv_m", "MV line", "m", self.prices.mv_per_m),
            ("transformers", "Transformer", "each", self.prices.transformer),
        ):
            drawn = self.wiring(column, wired, np.nan) * (not self._is_engineered)
            quantity = np.where(np.isnan(drawn), getattr(circle, column), drawn)
            items.append(Item("network", name, unit, quantity, price, 0, 0))
        for layout, users in self.layouts.in_use(wired) if self.layouts else ():
            if id(layout) not in self._items_by_layout:
                self._items_by_layout[id(layout)] = items_of(layout.bill, len(wired), 0, 0)
            items += [item.only(users) for item in self._items_by_layout[id(layout)]]
        return items

    def _site(self, technology: str, peak_kw: Floats) -> list[Item]:
        """What a mini-grid needs besides its plant and its network."""
        costs, items = self.case.scenario.costs, []
        owning = self._network_life(technology), costs.network_upkeep_share
        if self._is_engineered:
            price = self.price("minigrid_site_price")
            items.append(Item("plant", "Plant site", "each", np.ones(len(peak_kw)), price, *owning))
        if technology == "minigrid_hydro":
            length_m = 1000 * np.nan_to_num(self.variables.read("hydro_km"))
            lines = pd.DataFrame(dict.fromkeys(("length_m", "weighted_m", "charged_m"), length_m))
            feeder = Feeder(peak_kw, np.ones(len(peak_kw), dtype=bool), self.prices, *owning)
            items += [
                replace(item.only(length_m > 0), name=f"{item.name} (hydropower)")
                for item in feeder.items(lines.assign(from_hv=False), {})
            ]
        return items

    def _network_life(self, technology: str) -> float:
        costs = self.case.scenario.costs
        if technology == "grid":
            return costs.grid_life_years
        return float(getattr(costs, technology, costs.minigrid_pv).life_years)

    def _connection_price(self, technology: str) -> Floats:
        return self.price(f"{'grid' if technology == 'grid' else 'minigrid'}_connection_price")
