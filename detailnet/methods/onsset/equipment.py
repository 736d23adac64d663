"""What each technology needs in each settlement: plant, network and connections."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from detailnet.core.arrays import Bools, Floats, ratio
from detailnet.core.discounting import HOURS_PER_YEAR, Horizon
from detailnet.core.variables import Variables
from detailnet.costing.items import Item
from detailnet.costing.markups import Markups
from detailnet.costing.options import Option
from detailnet.distribution.circle import CircleNetwork, circle_network
from detailnet.distribution.electrical.conductors import COINCIDENCE_FLOOR
from detailnet.methods.onsset.generation import Plants
from detailnet.methods.onsset.lines import Feeder, LinePrices
from detailnet.methods.onsset.overheads import Overheads
from detailnet.methods.onsset.plants import FirmPlant
from detailnet.minigrid.modules import inverter_for, rating_for_peak_kw
from detailnet.scenario.costs import Costs
from detailnet.scenario.model import Scenario
from detailnet.technologies import TECHNOLOGIES


@dataclass(frozen=True)
class DrawnNetworks:
    """What costing needs to know of each settlement's layout.

    Attributes
    ----------
    energy_share, connection_share
        What stays on the network after trimming. The rest gets solar home systems.
    loss_share, lv_m, mv_m, transformers
        NaN where the layout does not say, or none is drawn.
    peak_kw_per_kwh
        The peak that an engineered network is designed for, over its yearly demand; else NaN.
    feasible
        False where no layout meets the limits.
    items
        An engineered layout's own bill, without lives or upkeep.
    home_mix
        As in `SupplyEquipment`, for the trimmed buildings.
    """

    energy_share: Floats | float = 1.0
    connection_share: Floats | float = 1.0
    loss_share: Floats | float = np.nan
    lv_m: Floats | float = np.nan
    mv_m: Floats | float = np.nan
    transformers: Floats | float = np.nan
    peak_kw_per_kwh: Floats | float = np.nan
    feasible: Bools | bool = True
    items: tuple[Item, ...] = ()
    home_mix: csr_array | None = None

    def wired_part(self, demand: pd.DataFrame) -> pd.DataFrame:
        return demand.assign(
            demand_kwh=demand["demand_kwh"] * self.energy_share,
            peak_kw=demand["peak_kw"] * self.energy_share,
            connections=demand["connections"] * self.connection_share,
        )


@dataclass(frozen=True)
class SupplyEquipment:
    """Joins the stages' results into options, for every settlement at once.

    Each `demand` has `demand_kwh`, `peak_kw` and `connections`. `designs` are hybrid plants for
    1 kWh a year, and `home_kw_per_kwh` solar home systems, where those are sized hour by hour.
    Where a row is a group of settlements, its row of `home_mix` has each one's share of its demand,
    and its solar home systems have their sizes and prices.
    """

    scenario: Scenario
    area_km2: Floats
    variables: Variables
    plants: Plants
    line_prices: LinePrices
    overheads: Overheads
    designs: pd.DataFrame | None = None
    home_kw_per_kwh: Floats | None = None
    home_mix: csr_array | None = None

    @classmethod
    def of(
        cls, scenario: Scenario, table: pd.DataFrame, area_km2: Floats, ghi_kwh_m2: Floats
    ) -> "SupplyEquipment":
        variables, costs = Variables(table), scenario.costs
        plants = Plants(ghi_kwh_m2, costs, variables)
        prices, overheads = LinePrices.local(costs, variables), Overheads(costs, variables)
        return cls(scenario, area_km2, variables, plants, prices, overheads)

    @property
    def costs(self) -> Costs:
        return self.scenario.costs

    def local(self, setting: str, unit: str = "currency") -> Floats:
        """A setting of `[costs]` for each settlement, whose own column may replace it."""
        return self.variables.setting(self.costs, setting, unit)

    def option(
        self,
        technology: str,
        demand: pd.DataFrame,
        drawn: DrawnNetworks,
        line_loss: Floats | float = 0.0,
    ) -> Option:
        """All that meets `demand`, but for the grid's connecting line and substation."""
        kind, wired = TECHNOLOGIES[technology].kind, drawn.wired_part(demand)
        if kind == "standalone":
            systems = self._standalone(technology, demand, demand, self.home_mix)
            return self._in_full(technology, systems, demand)
        if kind == "grid":
            option = self._grid(wired, drawn, line_loss)
        else:
            option = self._minigrid(technology, wired, drawn)
        option = option.with_items(self._overheads(technology, wired))
        if (wired["demand_kwh"] < demand["demand_kwh"]).any():
            option += self._standalone("standalone_pv", demand - wired, demand, drawn.home_mix)
        return self._in_full(technology, option, demand).available(drawn.feasible)

    def plant_alone(self, technology: str, demand: pd.DataFrame, loss: float) -> Option:
        """An off-grid plant with its markups, which also feeds a network's `loss`."""
        return self._in_full(technology, self._generation(technology, demand, loss), demand)

    def feeder(self, demand: pd.DataFrame, drawn: DrawnNetworks) -> Feeder | None:
        """OnSSET's line and substation. An engineered line is designed in their place."""
        if self._is_engineered:
            return None
        peak_kw = self.grid_peak_kw(drawn.wired_part(demand))
        mv_m = np.where(np.isnan(drawn.mv_m), self._circle(demand, peak_kw).mv_m, drawn.mv_m)
        return Feeder(peak_kw, mv_m > 0, self.line_prices, *self.network_lasting("grid"))

    def minigrid_loss(self, wired: pd.DataFrame, drawn: DrawnNetworks) -> Floats:
        """The share of the energy sent out that is lost in the network, or goes to its own use."""
        in_lines = np.where(
            np.isnan(drawn.loss_share), self.local("minigrid_loss", ""), drawn.loss_share
        )
        own_kwh = wired["connections"].to_numpy() * self.own_use_kwh_per_connection
        kwh = wired["demand_kwh"].to_numpy()
        own_share = np.where(kwh > 0, ratio(own_kwh, own_kwh + kwh), 0)
        return in_lines + (1 - in_lines) * own_share

    @property
    def own_use_kwh_per_connection(self) -> Floats:
        return self.local("minigrid_own_use_kwh_per_connection", "kWh/year")

    def grid_peak_kw(self, wired: pd.DataFrame) -> Floats:
        """The peak that a settlement adds to the grid, with losses."""
        peak_kw = self._peak_kw(wired, self.costs.grid_average_to_peak)
        return peak_kw / (1 - self.local("grid_loss", ""))

    def design_peak_kw(self, wired: pd.DataFrame, drawn: DrawnNetworks) -> Floats:
        """What the network draws at its design peak; undrawn, that of so many equal customers."""
        excess = (1 / COINCIDENCE_FLOOR - 1) / np.sqrt(np.maximum(wired["connections"], 1))
        undrawn_kw = wired["peak_kw"] * (1 + excess) / (1 - self.minigrid_loss(wired, drawn))
        return np.asarray((wired["demand_kwh"] * drawn.peak_kw_per_kwh).fillna(undrawn_kw))

    def network_lasting(self, technology: str) -> tuple[float, float]:
        """The life in years and the yearly upkeep of a technology's lines and connections."""
        costs = self.costs
        on_grid = TECHNOLOGIES[technology].kind == "grid"
        life_years = costs.grid_life_years if on_grid else costs.plant(technology).life_years
        return life_years, costs.network_upkeep_share

    def network_owning_factor(self, technology: str, horizon: Horizon) -> Floats:
        """The present cost of lines whose price is 1, with their markups and upkeep."""
        upkeep = self.costs.network_upkeep_share
        return self._markups(technology).network_owning_factor(horizon, upkeep)

    def connection_price(self, technology: str) -> Floats:
        return self.local(f"{TECHNOLOGIES[technology].kind}_connection_price")

    @property
    def engineers_plants(self) -> bool:
        return self._is_engineered and self.scenario.minigrid.engineered_plants

    @property
    def _is_engineered(self) -> bool:
        return self.scenario.plan.detail == "engineered"

    @property
    def _peak_is_known(self) -> Bools:
        return self.variables.given("peak_kw") | self._is_engineered

    def _markups(self, technology: str) -> Markups:
        return self.overheads.markups(self.network_lasting(technology)[0])

    def _overheads(self, technology: str, demand: pd.DataFrame) -> list[Item]:
        connections, life_years = demand["connections"], self.network_lasting(technology)[0]
        return self.overheads.items(technology, connections.to_numpy(), life_years)

    def _in_full(self, technology: str, option: Option, demand: pd.DataFrame) -> Option:
        """The option with its markups, and the price of the demand that it leaves unserved."""
        return replace(
            option,
            markups=self._markups(technology),
            unserved_kwh=np.maximum(demand["demand_kwh"].to_numpy() - option.served_kwh, 0),
            unserved_price=self.local("unserved_energy_price_per_kwh", "currency/kWh"),
        )

    def _generation(
        self,
        technology: str,
        demand: pd.DataFrame,
        loss: Floats | float,
        drawn: DrawnNetworks | None = None,
    ) -> Option:
        kwh, connections = demand["demand_kwh"].to_numpy(), demand["connections"].to_numpy()
        if TECHNOLOGIES[technology].hourly_form_of:
            return self._hybrid(demand, loss, drawn or DrawnNetworks())
        if technology == "standalone_pv" and self.home_kw_per_kwh is not None:
            served_kwh = kwh * (1 - self.scenario.minigrid.max_unmet_share)
            kw = kwh * self.home_kw_per_kwh
            return self.plants.rated(technology, served_kwh, kw, connections)
        peak_kw = self._plant_peak_kw(technology, demand, loss)
        return self.plants.yearly(technology, kwh, peak_kw, connections)

    def _hybrid(self, demand: pd.DataFrame, loss: Floats | float, drawn: DrawnNetworks) -> Option:
        """An engineered one's inverter and generator carry the network's design peak."""
        designs, settings = self.designs, self.scenario.minigrid
        assert designs is not None
        kwh = demand["demand_kwh"].to_numpy()
        load_kwh = kwh / (1 - loss)
        if self.engineers_plants:
            peak_kw = self.design_peak_kw(demand, drawn)
            rating_kw = rating_for_peak_kw(peak_kw, self.scenario.catalogue.power_factor, settings)
            hourly, diesel = designs[["inverter_kw", "diesel_kw"]].to_numpy().T
            inverter = inverter_for(ratio(rating_kw, load_kwh), hourly, diesel, settings)
            designs = designs.assign(inverter_kw=inverter)
        return self.plants.hybrid(designs, kwh, load_kwh, settings)

    def _standalone(
        self, technology: str, part: pd.DataFrame, demand: pd.DataFrame, mix: csr_array | None
    ) -> Option:
        """Systems for a `part` of the demand."""
        systems = self._generation(technology, part, 0.0)
        if mix is not None and technology == "standalone_pv":
            (own,), (whole,) = systems.items, self._generation(technology, demand, 0.0).items
            kw_per_kwh = ratio(whole.quantity, demand["demand_kwh"].to_numpy())
            is_mixed, mean_kw = np.diff(mix.indptr) > 0, mix @ kw_per_kwh
            kw = np.where(is_mixed, mean_kw * part["demand_kwh"], own.quantity)
            mean_price = ratio(mix @ (kw_per_kwh * whole.unit_price), mean_kw)
            price = np.where(is_mixed, mean_price, own.unit_price)
            item = replace(own, quantity=kw, unit_price=price)
            systems = replace(systems, items=[item], capacity_kw=kw)
        return systems.with_items(self._overheads(technology, part))

    def _grid(self, wired: pd.DataFrame, drawn: DrawnNetworks, line_loss: Floats | float) -> Option:
        # OnSSET's price is for energy delivered; only computed losses are bought on top.
        loss = np.nan_to_num(drawn.loss_share) + line_loss
        kwh = wired["demand_kwh"].to_numpy() * self.local("grid_availability", "")
        peak_kw = self.grid_peak_kw(wired)
        energy = self.plants.grid(kwh, kwh / (1 - loss), peak_kw)
        return energy.with_items(self._network("grid", wired, peak_kw, drawn))

    def _minigrid(self, technology: str, wired: pd.DataFrame, drawn: DrawnNetworks) -> Option:
        loss = self.minigrid_loss(wired, drawn)
        peak_kw = self._plant_peak_kw(technology, wired, loss)
        items = self._site(technology, peak_kw) + self._network(technology, wired, peak_kw, drawn)
        return self._generation(technology, wired, loss, drawn).with_items(items)

    def _peak_kw(self, demand: pd.DataFrame, average_to_peak: float) -> Floats:
        """The real peak where it is given or engineered, else OnSSET's from the mean load."""
        usual_kw = _mean_kw(demand) / average_to_peak
        return np.where(self._peak_is_known, demand["peak_kw"].to_numpy(), usual_kw)

    def _plant_peak_kw(self, technology: str, demand: pd.DataFrame, loss: Floats | float) -> Floats:
        """The load for which an off-grid plant and its network are sized, with losses."""
        record, plant = TECHNOLOGIES[technology], self.costs.plant(technology)
        if record.hourly_form_of:
            return self._peak_kw(demand, plant.average_to_peak) / (1 - loss)
        peak_kw = _mean_kw(demand) / plant.average_to_peak
        if record.kind == "minigrid" and isinstance(plant, FirmPlant):
            # It is rated at this over its capacity factor, and so at the real peak or more.
            least_kw = demand["peak_kw"].to_numpy() * plant.capacity_factor
            peak_kw = np.where(self._peak_is_known, np.maximum(peak_kw, least_kw), peak_kw)
        return peak_kw / (1 - loss)

    def _circle(self, demand: pd.DataFrame, peak_kw: Floats) -> CircleNetwork:
        connections = demand["connections"].to_numpy()
        return circle_network(connections, self.area_km2, peak_kw, self.scenario.distribution)

    def _network(
        self, technology: str, wired: pd.DataFrame, peak_kw: Floats, drawn: DrawnNetworks
    ) -> list[Item]:
        """Lines and transformers, as drawn or else by the circle formulas, and connections."""
        circle, prices = self._circle(wired, peak_kw), self.line_prices
        life_years, upkeep = self.network_lasting(technology)
        items = []
        for column, name, unit, price, component in (
            ("lv_m", "LV line", "m", prices.lv_per_m, "lv_line"),
            ("mv_m", "MV line", "m", prices.mv_per_m, "mv_line"),
            ("transformers", "Transformer", "each", prices.transformer, "transformer"),
        ):
            as_drawn = getattr(drawn, column)
            # An engineered layout has its own items in place of these three.
            counted = 0.0 if self._is_engineered else as_drawn
            quantity = np.where(np.isnan(as_drawn), getattr(circle, column), counted)
            items.append(Item("network", name, unit, quantity, price, 0, 0, component))
        connections, price = wired["connections"].to_numpy(), self.connection_price(technology)
        meters = Item("connections", "Connection", "each", connections, price, 0, 0, "connection")
        return [
            replace(item, life_years=life_years, upkeep_share=upkeep)
            for item in (*items, *drawn.items, meters)
        ]

    def _site(self, technology: str, peak_kw: Floats) -> list[Item]:
        """What a mini-grid needs besides its plant and its network."""
        lasting, every, items = self.network_lasting(technology), np.ones(len(peak_kw)), []
        if self._is_engineered:
            price = self.local("minigrid_site_price")
            items.append(Item("plant", "Plant site", "each", every, price, *lasting, "site"))
        if (length_m := self.plants.operation(technology).source_m) is not None:
            lines = pd.DataFrame(dict.fromkeys(("length_m", "weighted_m", "charged_m"), length_m))
            feeder = Feeder(peak_kw, every > 0, self.line_prices, *lasting)
            source = self.costs.plant(technology).item.removesuffix(" plant").lower()
            items += [
                replace(item.only(length_m > 0), name=f"{item.name} ({source})")
                for item in feeder.items(lines.assign(from_hv=False), {})
            ]
        return items


def _mean_kw(demand: pd.DataFrame) -> Floats:
    return demand["demand_kwh"].to_numpy() / HOURS_PER_YEAR
