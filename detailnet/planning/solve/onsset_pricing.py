"""The `onsset` costing method, at every level of detail."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from detailnet.core.arrays import Floats, Ints, ratio, sum_by
from detailnet.core.discounting import Horizon
from detailnet.core.network import stack
from detailnet.costing.items import ROUNDING, SIZE_COLUMNS, Item, amended, empty_bill, items_of
from detailnet.costing.options import Option
from detailnet.errors import warn_data
from detailnet.methods.onsset.equipment import DrawnNetworks, SupplyEquipment
from detailnet.methods.onsset.lines import Feeder
from detailnet.methods.onsset.plants.hydro import within_site_capacity
from detailnet.planning.prepare.case import Case
from detailnet.planning.solve.joining.members import GroupMembers
from detailnet.planning.solve.layouts import Layouts
from detailnet.planning.solve.supply import Lines, Names, Purchase, Supply, Wired, among, cheapest
from detailnet.technologies import MINIGRIDS, TECHNOLOGIES, UNSERVED

_LAYOUT_FIGURES = dict.fromkeys(("loss_share", "lv_m", "mv_m", "transformers"), np.nan)
_LAYOUT_FIGURES |= {"energy_share": 1.0, "connection_share": 1.0}


def equipment_of(case: Case) -> SupplyEquipment:
    table = case.settlements.table
    ghi = case.sun.ghi_kwh_m2 if case.sun else np.full(len(table), np.nan)
    return SupplyEquipment.of(case.scenario, table, case.demand.table["area_km2"].to_numpy(), ghi)


@dataclass(frozen=True)
class OnssetPricing:
    """Prices each technology's equipment under one discounting convention."""

    case: Case
    equipment: SupplyEquipment
    layouts: Layouts | None
    members: GroupMembers | None = None  # if some rows are groups of settlements
    _items_by_layout: dict[int, list[Item]] = field(default_factory=dict, init=False)

    def drawn(self, wired: Ints) -> DrawnNetworks:
        """The layouts that `wired` names for each settlement."""
        if (layouts := self.layouts) is None:
            return DrawnNetworks()
        items, feasible = [], np.ones(len(wired), dtype=bool)
        peak_kw = np.full(len(wired), np.nan)
        is_trimmed = np.zeros(len(layouts.meter), dtype=bool)
        for layout, users in layouts.in_use(wired):
            if id(layout) not in self._items_by_layout:
                self._items_by_layout[id(layout)] = items_of(layout.bill, len(wired), 0, 0)
            items += [item.only(users) for item in self._items_by_layout[id(layout)]]
            feasible &= ~users | (layout.settlements["problem"] == "").to_numpy()
            if layouts.catalogue is not None:
                nodes = layout.network.nodes
                sources = nodes[nodes["kind"].isin(("plant", "transformer"))]
                sent_kw = sum_by(sources["settlement"], sources["load_kw"], len(wired))
                peak_kw = np.where(users & ~layouts.estimated, sent_kw, peak_kw)
            if self.members:
                home = self.members.forms.home
                is_trimmed |= users[home] & (layout.building_node[layouts.meter] < 0)
        figures = {
            name: layouts.column(name, wired, default) for name, default in _LAYOUT_FIGURES.items()
        }
        wired_kwh = self.case.demand.table["demand_kwh"].to_numpy() * figures["energy_share"]
        figures["peak_kw_per_kwh"] = ratio(peak_kw, wired_kwh)
        mix = self.members.mix(is_trimmed) if self.members else None
        return DrawnNetworks(feasible=feasible, items=tuple(items), home_mix=mix, **figures)

    def start(self) -> Supply:
        """Those with power own what their present demand would need."""
        case, equipment = self.case, self.equipment
        technology = np.full(len(case.demand.table), UNSERVED, dtype=object)
        technology[case.demand.electrified] = "grid"
        hourly = "minigrid_hybrid" in (case.scenario.plan.technologies or ())
        technology[case.starts_on_minigrid] = "minigrid_hybrid" if hourly else "minigrid_pv"
        supply, demand = Supply.of(technology), case.demand.at_start()
        for name in sorted(set(technology) - {UNSERVED}):
            option = equipment.option(name, demand, DrawnNetworks())
            if name == "grid" and (feeder := equipment.feeder(demand, DrawnNetworks())):
                option = option.with_items(feeder.items(Lines.none(len(demand)).table, {}))
            supply = replace(supply, owned=option.bought(technology == name, supply.owned))
        return supply

    def offer(self, since_year: int, year: int, supply: Supply) -> "OnssetStepPrices":
        return OnssetStepPrices(self, since_year, year, supply)

    def glossary(self) -> pd.DataFrame:
        return self.equipment.variables.glossary()

    def warn_of_unused(self) -> None:
        scenario, demand = self.case.scenario, self.case.demand.table
        name, systems = "costs.standalone_pv", scenario.costs.plant("standalone_pv")
        is_stated = scenario.origin(f"{name}.price_per_kw") in ("stated", "file")
        is_own = is_stated and systems.price_per_kw != type(systems)().price_per_kw
        if not is_own or "standalone_pv" not in (scenario.plan.technologies or ()):
            return
        from_kw = max((size_kw for size_kw, _ in systems.smaller_systems), default=0)
        kw = self.equipment.plant_alone("standalone_pv", demand, 0).capacity_kw
        if from_kw and not (ratio(kw, demand["connections"].to_numpy()) >= from_kw).any():
            warn_data(
                f"{name}.price_per_kw has no effect: it is for systems of {from_kw:g} kW or more, "
                f"and every one is smaller. Change the prices in {name}.smaller_systems, or set "
                "that to [] for one price at every size"
            )


class OnssetStepPrices:
    """Every option for the whole demand of `year`, less what each settlement already owns."""

    def __init__(self, pricing: OnssetPricing, since_year: int, year: int, supply: Supply) -> None:
        self._equipment = equipment = pricing.equipment
        self._case = case = pricing.case
        self._supply, self._members, self._layouts = supply, pricing.members, pricing.layouts
        self._costs, plan = case.scenario.costs, case.scenario.plan
        self._horizon: Horizon = case.horizon(since_year)
        self._demand = case.demand.in_year(year, case.scenario)
        self._before = case.demand.in_year(since_year, case.scenario)
        if since_year == plan.start_year:
            self._before = case.demand.at_start()
        self._for_grid = pricing.drawn(supply.wired_if_on_grid)
        self._for_plant = pricing.drawn(np.full(len(self._demand), Wired.FOR_PLANT))
        self._feeder: Feeder | None = equipment.feeder(self._demand, self._for_grid)

        self._options: dict[str, Option] = {}
        connections = case.demand.table["connections"] * self._for_plant.connection_share
        too_small = (connections < case.scenario.minigrid.min_connections - ROUNDING).to_numpy()
        for name in (name for name in TECHNOLOGIES if name != "grid"):
            takers, is_offered = supply.has(name), name in (plan.technologies or ())
            if is_offered:
                takers = takers | supply.may_take(name) & ~(too_small & (name in MINIGRIDS))
            if is_offered or takers.any():
                option = equipment.option(name, self._demand, self._for_plant)
                self._options[name] = option.available(takers)
        self.off_grid = {name: self._quote(option) for name, option in self._options.items()}
        hydro = self.off_grid.get("minigrid_hydro")
        self.shares_rivers = hydro is not None and bool(hydro["lcoe"].any())
        if self.shares_rivers:
            self._share_out_hydro()

    @property
    def off_grid_lcoes(self) -> dict[str, Floats]:
        return {name: quote["lcoe"].to_numpy() for name, quote in self.off_grid.items()}

    @cached_property
    def targets(self) -> pd.DataFrame:
        """The budget is the line with which the grid's LCOE would equal the best off-grid one."""
        equipment, count = self._equipment, len(self._demand)
        worst_loss: Floats = np.zeros(count)
        if self._feeder is None:  # the feeder's losses are not yet known, so allow for the most
            worst_loss = (
                self._case.scenario.routing.max_voltage_drop * self._case.demand.loss_factor
            )
        option = equipment.option("grid", self._demand, self._for_grid, worst_loss)
        best_lcoe = cheapest(self.off_grid, count)[1].to_numpy()
        if self._members and self._layouts:
            best_lcoe = self._members.lcoe_to_beat(self.off_grid_lcoes, self._layouts.estimated)
        spare = option.headroom(best_lcoe, self._horizon, self._supply.owned)
        budget_m: Floats
        hv_budget_m: Floats
        capital = spare / equipment.network_owning_factor("grid", self._horizon)
        if self._feeder is None:
            budget_m = hv_budget_m = capital / self._case.scenario.catalogue.ordinary_mv_price_per_m
        else:
            budget_m, hv_budget_m = self._feeder.budgets_m(capital)
        meaning = "The longest new MV line with which the grid is still the cheapest option."
        budget_m = equipment.variables.take("mv_budget_m", budget_m, "m", meaning, signed=True)
        hv_budget_m = np.where(equipment.variables.given("mv_budget_m"), budget_m, hv_budget_m)

        on_grid = self._supply.has("grid")
        wired_share = self._for_grid.connection_share
        connections = self._demand["connections"] - self._before["connections"] * on_grid
        return pd.DataFrame(
            {
                "budget_m": np.where(on_grid | np.isnan(capital), np.nan, budget_m),
                "hv_budget_m": hv_budget_m,
                "connections": np.maximum(connections * wired_share, 0),
                "peak_kw": self._new_grid_kw,
            }
        )

    def grid(self, lines: Lines) -> pd.DataFrame:
        quote = self._quote(self._grid_option(lines))
        quote["investment"] += (
            self._generation.quantity * self._generation.unit_price * self._horizon.build_factor
        )
        return quote

    def accept(self, technology: Names, lines: Lines) -> Purchase:
        owned, count = self._supply.owned, len(technology)
        bills = [empty_bill()]
        names = (*SIZE_COLUMNS.values(), "fuel_l", "energy_cost", "served_kwh", "trimmed_kw")
        figures = {name: np.zeros(count) for name in names}
        for name, option in {"grid": self._grid_option(lines), **self._options}.items():
            if not (takers := technology == name).any():
                continue
            bills.append(option.bill(name, takers, owned))
            owned = option.bought(takers, owned)
            for figure in ("fuel_l", "energy_cost", "served_kwh"):
                figures[figure] += np.where(takers, getattr(option, figure), 0)
            for item in option.items:
                if size := SIZE_COLUMNS.get(item.component):
                    is_trimmed = item.technology not in ("", name)
                    quantity = np.where(takers, item.quantity, 0)
                    figures["trimmed_kw" if is_trimmed else size] += quantity
        bill = stack(bills)
        bill["investment"] = self._horizon.purchases_factor(bill["life_years"])
        generation = Option([self._generation], *np.zeros((2, count))).bill(
            "grid", technology == "grid", {}
        )
        bill = stack([bill, generation.assign(investment=self._horizon.build_factor)])
        bill["investment"] *= bill["quantity"] * bill["unit_price"]
        return Purchase(bill, owned, pd.DataFrame(figures | self._shares(technology)))

    def _shares(self, technology: Names) -> dict[str, Floats]:
        renewable = np.full(len(technology), np.nan)
        for name in self._options:
            renewable[technology == name] = self._costs.plant(name).renewable_share
        outages = 1 - self._equipment.local("grid_availability", "")
        unmet = np.where((technology == "grid") & (outages > 0), outages, np.nan)
        shares = {"renewable_share": renewable, "unmet_share": unmet}
        wired = self._for_plant.wired_part(self._demand)
        minigrid_loss = self._equipment.minigrid_loss(wired, self._for_plant)
        kinds = [among(technology, MINIGRIDS), technology == "grid"]
        losses = {
            "loss_share": np.select(kinds, [minigrid_loss, self._for_grid.loss_share], np.nan)
        }
        if (designs := self._equipment.designs) is not None:
            for name, others in shares.items():
                shares[name] = np.where(technology == "minigrid_hybrid", designs[name], others)
        return shares | losses | self._engineered_plants(technology, shares["unmet_share"])

    def _engineered_plants(self, technology: Names, unmet_share: Floats) -> dict[str, Any]:
        equipment, is_hybrid = self._equipment, technology == "minigrid_hybrid"
        figures: dict[str, Any] = {}
        if equipment.engineers_plants and equipment.designs is not None:
            wired = self._for_plant.wired_part(self._demand)
            peak_kw = equipment.design_peak_kw(wired, self._for_plant)
            figures["dispatch_rule"] = np.where(is_hybrid, equipment.designs["strategy"], None)
            figures["design_peak_kw"] = np.where(is_hybrid, peak_kw, np.nan)
        if equipment.home_kw_per_kwh is not None:
            limit = equipment.scenario.minigrid.max_unmet_share
            figures["home_wp_per_kwh"] = 1000 * equipment.home_kw_per_kwh
            figures["unmet_share"] = np.where(technology == "standalone_pv", limit, unmet_share)
        return figures

    def _quote(self, option: Option) -> pd.DataFrame:
        return option.quote(self._horizon, self._supply.owned)

    def _grid_option(self, lines: Lines) -> Option:
        loss_share = lines.table["loss_share"].to_numpy()
        option = self._equipment.option("grid", self._demand, self._for_grid, loss_share)
        if self._feeder is not None:
            return option.with_items(self._feeder.items(lines.table, self._supply.owned))
        if lines.bill is None:
            return option
        lasting = self._equipment.network_lasting("grid")
        inside = lines.bill["part"] == "network"
        restrung = items_of(lines.bill[inside], len(self._demand), *lasting)
        option = replace(option, items=amended(option.items, restrung))
        # Apart from like items inside the settlement, which it may already own.
        bill = lines.bill[~inside]
        bill = bill.assign(item=bill["item"] + " (extension)")
        return option.with_items(items_of(bill, len(self._demand), *lasting))

    @cached_property
    def _new_grid_kw(self) -> Floats:
        now_kw, before_kw = (
            self._equipment.grid_peak_kw(self._for_grid.wired_part(demand))
            for demand in (self._demand, self._before)
        )
        return np.maximum(now_kw - before_kw * self._supply.has("grid"), 0)

    @cached_property
    def _generation(self) -> Item:
        """New power stations count as investment, but the energy price already pays for them."""
        price = self._equipment.local("grid_capacity_price_per_kw", "currency/kW")
        kw = np.where(price > 0, self._new_grid_kw, 0)
        return Item(
            "generation", "Grid generation", "kW", kw, price, self._costs.grid_life_years, 0
        )

    def _share_out_hydro(self) -> None:
        """A site's capacity is promised for the last year's demand, to present users first."""
        variables, quote = self._equipment.variables, self.off_grid["minigrid_hydro"]
        last_kwh = self._case.demand.table["demand_kwh"].to_numpy()
        needed_kw = quote["capacity_kw"] * ratio(last_kwh, self._demand["demand_kwh"].to_numpy())
        present = self._supply.has("minigrid_hydro")
        site = self._case.settlements.table.get("hydro_site", quote.index.to_series())
        allowed = present | within_site_capacity(
            pd.factorize(site)[0],
            variables.read("hydro_kw"),
            needed_kw.to_numpy(),
            (cheapest(self.off_grid, len(quote))[0] == "minigrid_hydro") & self._supply.active,
            np.where(present, -np.inf, quote["lcoe"]),
        )
        self._options["minigrid_hydro"] = self._options["minigrid_hydro"].available(allowed)
        self.off_grid["minigrid_hydro"] = self._quote(self._options["minigrid_hydro"])
