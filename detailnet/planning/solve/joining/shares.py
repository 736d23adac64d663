"""Each row's share of what its groups buy and spend in one time step."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from detailnet.core.arrays import Bools, Floats, Ints, group_rows, ratio, sum_by
from detailnet.core.discounting import Horizon
from detailnet.core.network import stack
from detailnet.methods.onsset.equipment import DrawnNetworks, SupplyEquipment
from detailnet.planning.solve.joining.caps import Ceilings, pay_within
from detailnet.planning.solve.joining.members import least_off_grid
from detailnet.planning.solve.joining.pieces import HOME_SYSTEMS, Pieces
from detailnet.planning.solve.rollout import Step
from detailnet.planning.solve.supply import Wired
from detailnet.technologies import TECHNOLOGIES, UNSERVED

# What a row of the bill is shared by.
ENERGY, HOMES, CONNECTIONS, COMMON = range(4)
_BY_ENERGY = [
    *("pv_kw", "battery_kwh", "inverter_kw", "diesel_kw", "design_peak_kw"),
    *("fuel_l", "energy_cost"),
]
_OF_NETWORK = ["loss_share", "dispatch_rule", "design_peak_kw"]
_ITEM = ["settlement", "part", "item", "unit", "technology", "life_years"]


@dataclass(frozen=True)
class StepShares:
    """The groups' `step`, shared among the `pieces`, each of which has LV worth `own_lines`.

    A piece pays for its meters and home systems, and by its demand for the plant and the energy.
    Of the common costs, which are the network and the site, it pays for its own LV and the rest by
    its demand. Whatever that would take it above its cost alone falls on the others.
    That cost alone is in doubt for the settlements that are `estimated`.
    """

    pieces: Pieces
    step: Step
    horizon: Horizon
    equipment: SupplyEquipment
    own_lines: Floats
    estimated: Bools

    def for_rows(self, demand: pd.DataFrame) -> Step:
        """The step in the numbering of the rows, which have this `demand`, without its grid."""
        pieces, supply = self.pieces, self.step.supply
        group, bill = pieces.group[pieces.lead], self._bill()
        is_trimmed = (pieces.by_row(self._is_networked) > 0) & ~pieces.is_wired
        technology = np.where(is_trimmed, HOME_SYSTEMS, supply.technology[group])
        figures = self.step.figures.iloc[group].reset_index(drop=True)
        figures = figures.assign(**demand, **self._sums(), technology=technology)
        if "home_wp_per_kwh" in figures:
            own_size = self.step.figures["home_wp_per_kwh"].to_numpy()[pieces.origin]
            figures["home_wp_per_kwh"] = own_size
        figures["investment"] = sum_by(bill["settlement"], bill["investment"], len(group))
        figures = self._with_options(self._at_home_only(figures, is_trimmed), is_trimmed)
        wired = np.where(is_trimmed, Wired.NOT, supply.wired[group])
        supply = replace(supply, technology=technology, wired=wired, owned={})
        return replace(self.step, figures=figures, bill=bill, supply=supply)

    def _of_group(self, name: str) -> Floats:
        return self.step.figures[name].to_numpy(float)[self.pieces.group]

    @cached_property
    def _is_networked(self) -> Bools:
        pieces = self.pieces
        is_drawn = pieces.in_group(pieces.wired_loads["connections"]) > 0
        return is_drawn & (self.step.supply.wired != Wired.NOT)[pieces.group]

    @cached_property
    def _demand_shares(self) -> Floats:
        return self.pieces.shares(self.pieces.loads["demand_kwh"])

    @cached_property
    def _at_home(self) -> Bools:
        """The pieces of the groups that have home systems throughout."""
        return self.step.supply.has(HOME_SYSTEMS)[self.pieces.group]

    @cached_property
    def _own_shares(self) -> Floats:
        """Each piece's share of its group's rows of the bill: by ENERGY, HOMES and CONNECTIONS."""
        loads, wired = self.pieces.loads, self.pieces.wired_loads
        by_energy, by_connections = (
            np.where(self._is_networked, wired[name], loads[name])
            for name in ("demand_kwh", "connections")
        )
        keys = by_energy, self._at_home_part("present_cost"), by_connections
        return np.array([self.pieces.shares(key) for key in keys])

    @cached_property
    def _home_kw_shares(self) -> Floats:
        return self.pieces.shares(self._at_home_part("capacity_kw"))

    @cached_property
    def _keys(self) -> Ints:
        bill = self.step.bill
        kinds = {
            HOMES: bill["technology"] == HOME_SYSTEMS,
            CONNECTIONS: (bill["part"] == "connections") | (bill["unit"] == "connection"),
            COMMON: bill["part"].isin(["network", "extension", "running"])
            | bill["component"].isin(["site", "development"]),
        }
        return np.select(list(kinds.values()), list(kinds), ENERGY)

    @cached_property
    def _homes(self) -> pd.DataFrame:
        """For each row of the solved case, the quote for home systems throughout."""
        demand = self.step.figures[["demand_kwh", "peak_kw", "connections"]]
        if HOME_SYSTEMS not in (self.equipment.scenario.plan.technologies or ()):
            columns = ["present_cost", "lcoe", "capacity_kw", "served_kwh"]
            return pd.DataFrame(np.nan, demand.index, columns)
        option = self.equipment.option(HOME_SYSTEMS, demand, DrawnNetworks())
        return option.quote(self.horizon, {}).assign(served_kwh=option.served_kwh)

    def _at_home_part(self, name: str) -> Floats:
        """The part of its settlement's quote that is for a piece's buildings with home systems."""
        pieces, count = self.pieces, len(self._homes)
        kwh, wired_kwh = (
            each["demand_kwh"].to_numpy() for each in (pieces.loads, pieces.wired_loads)
        )
        own_kwh = np.where(self._is_networked, kwh - wired_kwh, kwh * self._at_home)
        share = ratio(own_kwh, sum_by(pieces.settlement, kwh, count)[pieces.settlement])
        return self._homes[name].fillna(0).to_numpy()[pieces.settlement] * share

    def _with_trimmed(self, name: str, trimmed: Floats) -> Floats:
        """A figure of the groups, of which the pieces' trimmed buildings have so much."""
        wired = self._of_group(name) - self.pieces.in_group(trimmed)
        return trimmed + wired * self._own_shares[ENERGY]

    @cached_property
    def _served_kwh(self) -> Floats:
        return self._with_trimmed("served_kwh", self._at_home_part("served_kwh"))

    @cached_property
    def _present_kwh(self) -> Floats:
        """What a piece's present cost is divided by for its LCOE."""
        whole = self._of_group("present_cost") / self._of_group("lcoe")
        return whole * self.pieces.shares(self._served_kwh)

    @cached_property
    def _costs(self) -> tuple[Floats, Floats]:
        """Each piece's present cost, and its share of its group's rows of the bill, by key."""
        pieces, bill, count = self.pieces, self.step.bill, len(self.step.figures)
        price = (bill["quantity"] * bill["unit_price"]).to_numpy()
        present = price * self.horizon.owning_factor(bill["life_years"], bill["upkeep_share"])
        present += bill["yearly_cost"].to_numpy() * self.horizon.yearly_factor
        meters, common = (
            sum_by(bill["settlement"], present * (self._keys == key), count)[pieces.group]
            for key in (CONNECTIONS, COMMON)
        )
        by_energy, _, by_connections = self._own_shares
        homes = self._at_home_part("present_cost")
        own = self._with_trimmed("present_cost", homes) - homes
        own += meters * by_connections - (meters + common) * by_energy
        rest = np.maximum(common - pieces.in_group(self.own_lines), 0)
        weight = pieces.shares(self.own_lines * self._is_networked + rest * by_energy)

        paid = pay_within(self._limits(), pieces, homes, own, common, weight)
        kept = paid.kept, paid.kept_homes, paid.kept
        shares = [
            part * key + paid.common_share * pieces.in_group((1 - part) * key)
            for part, key in zip(kept, self._own_shares, strict=True)
        ]
        return paid.present_cost, np.array([*shares, paid.common_share])

    def _limits(self) -> Ceilings:
        pieces, figures, alone = self.pieces, self.step.figures, self.pieces.settlement
        is_whole = pieces.is_whole[pieces.row]
        at_home = self._homes["lcoe"].to_numpy()[alone]
        off_grid = least_off_grid(self._off_grid_lcoes, self.estimated)[alone]
        off_grid = np.where(is_whole, off_grid, at_home) * self._present_kwh
        line = self._of_group("present_cost_grid") - self._of_group(
            "grid_present_cost_without_line"
        )
        bare_lcoe = np.where(is_whole, figures["grid_lcoe_without_line"].to_numpy()[alone], np.nan)
        best = np.fmin(off_grid, bare_lcoe * self._present_kwh + line)
        # A settlement in several groups may make up in one for what it pays in another.
        is_in_one = np.bincount(pieces.row)[pieces.row] == 1
        last = least_off_grid(self._off_grid_lcoes, np.zeros(len(figures), dtype=bool))[alone]
        last = np.where(is_whole & is_in_one, last, at_home) * self._present_kwh
        return Ceilings(best, off_grid, np.fmax(off_grid, last))

    @cached_property
    def _off_grid_lcoes(self) -> dict[str, Floats]:
        figures, names = self.step.figures, (name for name in TECHNOLOGIES if name != "grid")
        return {n: figures[f"lcoe_{n}"].to_numpy(float) for n in names if f"lcoe_{n}" in figures}

    def _sums(self) -> dict[str, Floats]:
        figures, (present_cost, shares) = self.step.figures, self._costs
        common, home_kw = shares[COMMON], self._home_kw_shares
        by_piece = {
            name: self._of_group(name) * self._own_shares[ENERGY]
            for name in figures.columns.intersection(_BY_ENERGY)
        }
        trimmed_kw = self._of_group("trimmed_kw") * home_kw
        by_piece |= {
            "trimmed_kw": trimmed_kw,
            "capacity_kw": self._with_trimmed("capacity_kw", trimmed_kw),
            "served_kwh": self._served_kwh,
            "present_cost": present_cost,
            **{n: self._of_group(n) * common for n in ("extension_m", "extension_charged_m")},
        }
        for name in ("pv_kw", "capacity_kw"):
            by_piece[name] = np.where(self._at_home, self._of_group(name) * home_kw, by_piece[name])
        sums = {name: self.pieces.by_row(values) for name, values in by_piece.items()}
        with np.errstate(invalid="ignore"):
            return sums | {"lcoe": sums["present_cost"] / self.pieces.by_row(self._present_kwh)}

    def _at_home_only(self, figures: pd.DataFrame, is_trimmed: Bools) -> pd.DataFrame:
        """A row whose buildings are all trimmed is one with home systems, and has no network."""
        unmet = 1 - ratio(figures["served_kwh"].to_numpy(), figures["demand_kwh"].to_numpy())
        values = {
            "pv_kw": figures["pv_kw"] + figures["trimmed_kw"],
            "renewable_share": 1.0,
            "unmet_share": unmet if self.equipment.home_kw_per_kwh is not None else np.nan,
            **dict.fromkeys(["trimmed_kw", "extension_loss_share"], 0.0),
            **dict.fromkeys(figures.columns.intersection(_OF_NETWORK), np.nan),
        }
        return figures.assign(**{n: figures[n].mask(is_trimmed, v) for n, v in values.items()})

    def _with_options(self, figures: pd.DataFrame, is_trimmed: Bools) -> pd.DataFrame:
        """The options that a row did not take: a settlement's own, and a part's as its groups'."""
        pieces, solved = self.pieces, self.step.figures
        is_whole, alone, columns = pieces.is_whole, pieces.origin, {}
        # A piece that is dear on its group's network would be so on any.
        by_cost = pieces.shares(np.nan_to_num(self._costs[0]))
        kwh = pieces.loads["demand_kwh"].to_numpy()
        of_settlement = ratio(kwh, sum_by(pieces.settlement, kwh, 0)[pieces.settlement])
        options = {name: (f"present_cost_{name}", f"lcoe_{name}") for name in TECHNOLOGIES}
        options[""] = "grid_present_cost_without_line", "grid_lcoe_without_line"
        for name, (cost, lcoe) in options.items():
            if cost not in solved:
                continue
            is_networked = not name or TECHNOLOGIES[name].kind != "standalone"
            source, share, by_demand = pieces.group, by_cost, self._demand_shares
            if not is_networked:
                source, share, by_demand = pieces.settlement, of_settlement, of_settlement
            whole_cost, whole_lcoe = (solved[each].to_numpy(float)[source] for each in (cost, lcoe))
            present_kwh = whole_cost / whole_lcoe * by_demand
            shared = pieces.by_row(whole_cost * share)
            shared[is_trimmed & is_networked] = np.nan  # its group's network does not reach it
            for column, of_groups, taken in (
                (cost, shared, "present_cost"),
                (lcoe, shared / pieces.by_row(present_kwh), "lcoe"),
            ):
                values = np.where(is_whole, solved[column].to_numpy()[alone], of_groups)
                columns[column] = np.where(figures["technology"] == name, figures[taken], values)
        budget_m = pieces.by_row(self._of_group("mv_budget_m") * self._demand_shares)
        columns["mv_budget_m"] = np.where(
            is_whole, solved["mv_budget_m"].to_numpy()[alone], budget_m
        )
        is_joined = is_whole & (alone != pieces.group[pieces.lead])
        is_joined &= (figures["technology"] != UNSERVED).to_numpy()
        best = pd.DataFrame(self._off_grid_lcoes, solved.index).min(axis=1).to_numpy(float)
        columns["lcoe_alone"] = np.where(is_joined, best[alone], np.nan)
        return figures.assign(**columns)

    def _bill(self) -> pd.DataFrame:
        """Each row of a group's bill once for each of its pieces, like items then added up."""
        pieces, bill = self.pieces, self.step.bill
        order, offsets = group_rows(pieces.group, len(self.step.figures))
        group = bill["settlement"].to_numpy()
        copies = np.diff(offsets)[group]
        item = np.repeat(np.arange(len(bill)), copies)
        piece = order[np.arange(len(item)) - (np.cumsum(copies) - copies - offsets[group])[item]]
        share = self._costs[1][self._keys[item], piece]
        item, piece, share = item[share > 0], piece[share > 0], share[share > 0]
        bill = bill.take(item).reset_index(drop=True)
        amounts = bill[["quantity", "investment", "yearly_cost"]].mul(share, axis=0)
        # Home systems are shared by cost, but a kW of them has its own settlement's price.
        is_kw = (self._keys[item] == HOMES) & (bill["component"] == "pv").to_numpy()
        to_kw = ratio(self._home_kw_shares, self._own_shares[HOMES])[piece]
        to_kw = np.where(is_kw & (to_kw > 0), to_kw, 1)
        prices = {"quantity": amounts["quantity"] * to_kw, "unit_price": bill["unit_price"] / to_kw}
        bill = bill.assign(settlement=pieces.row[piece], **dict(amounts) | prices)
        has_several = (np.bincount(pieces.row) > 1)[bill["settlement"]]
        return stack([bill[~has_several], _added_up(bill[has_several])])


def _added_up(bill: pd.DataFrame) -> pd.DataFrame:
    """One row for each item of a settlement, at its mean price."""
    alike = bill.assign(total=bill["quantity"] * bill["unit_price"]).groupby(
        _ITEM, sort=False, dropna=False
    )
    sums = alike[["quantity", "total", "investment", "yearly_cost"]].sum()
    sums = sums[sums["quantity"] != 0]
    rows = alike.first().loc[sums.index].assign(**sums, unit_price=sums["total"] / sums["quantity"])
    return rows.reset_index()[bill.columns]
