"""Each row's share of what its groups buy and spend in one time step."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from detailnet.core.arrays import Bools, Floats, Ints, group_rows, ratio, sum_by
from detailnet.core.discounting import Horizon
from detailnet.core.network import stack
from detailnet.methods.onsset.equipment import DrawnNetworks, SupplyEquipment
from detailnet.planning.solve.joining.forms import NOT_LAID_OUT
from detailnet.planning.solve.joining.pieces import HOME_SYSTEMS, Pieces
from detailnet.planning.solve.rollout import Step
from detailnet.planning.solve.supply import Wired
from detailnet.technologies import TECHNOLOGIES, UNSERVED

# What a row of the bill is shared by.
ENERGY, HOMES, CONNECTIONS, COMMON = range(4)
CAPPING_ROUNDS = 10
LEAST_GAIN = 0.005  # the share of its cost alone that each saves, where the group saves enough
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
    """

    pieces: Pieces
    step: Step
    horizon: Horizon
    equipment: SupplyEquipment
    own_lines: Floats

    def for_rows(self, demand: pd.DataFrame) -> Step:
        """The step in the numbering of the rows, which have this `demand`, without its grid."""
        pieces, supply = self.pieces, self.step.supply
        group, bill = pieces.group[pieces.lead], self._bill()
        is_trimmed = (pieces.by_row(self._is_networked) > 0) & ~pieces.is_wired
        technology = np.where(is_trimmed, HOME_SYSTEMS, supply.technology[group])
        figures = self.step.figures.iloc[group].reset_index(drop=True)
        figures = figures.assign(**demand, **self._sums(), technology=technology)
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
    def _own_shares(self) -> Floats:
        """Each piece's share of its group's rows of the bill: by ENERGY, HOMES and CONNECTIONS."""
        loads, wired = self.pieces.loads, self.pieces.wired_loads
        kwh, wired_kwh = loads["demand_kwh"], wired["demand_kwh"]
        keys = (
            (wired_kwh, kwh),
            (kwh - wired_kwh, kwh),
            (wired["connections"], loads["connections"]),
        )
        return np.array([self.pieces.shares(np.where(self._is_networked, *key)) for key in keys])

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
            return pd.DataFrame(np.nan, demand.index, ["present_cost", "lcoe", "served_kwh"])
        option = self.equipment.option(HOME_SYSTEMS, demand, DrawnNetworks())
        return option.quote(self.horizon, {}).assign(served_kwh=option.served_kwh)

    def _trimmed(self, name: str) -> Floats:
        """The part of that quote that is for each piece's trimmed buildings."""
        pieces = self.pieces
        kwh = pieces.loads["demand_kwh"].to_numpy()
        share = ratio(kwh - pieces.wired_loads["demand_kwh"].to_numpy(), pieces.in_group(kwh))
        return self._homes[name].fillna(0).to_numpy()[pieces.group] * share * self._is_networked

    def _with_trimmed(self, name: str, trimmed: Floats) -> Floats:
        """A figure of the groups, of which the pieces' trimmed buildings have so much."""
        wired = self._of_group(name) - self.pieces.in_group(trimmed)
        return trimmed + wired * self._own_shares[ENERGY]

    @cached_property
    def _served_kwh(self) -> Floats:
        return self._with_trimmed("served_kwh", self._trimmed("served_kwh"))

    @cached_property
    def _present_kwh(self) -> Floats:
        """What a piece's present cost is divided by for its LCOE."""
        whole = self._of_group("present_cost") / self._of_group("lcoe")
        return whole * self.pieces.shares(self._served_kwh)

    @cached_property
    def _costs(self) -> tuple[Floats, Floats]:
        """Each piece's present cost, and its share of its group's common costs."""
        pieces, bill, count = self.pieces, self.step.bill, len(self.step.figures)
        price = (bill["quantity"] * bill["unit_price"]).to_numpy()
        present = price * self.horizon.owning_factor(bill["life_years"], bill["upkeep_share"])
        present += bill["yearly_cost"].to_numpy() * self.horizon.yearly_factor
        meters, common = (
            sum_by(bill["settlement"], present * (self._keys == key), count)[pieces.group]
            for key in (CONNECTIONS, COMMON)
        )
        by_energy = self._own_shares[ENERGY]
        own = self._with_trimmed("present_cost", self._trimmed("present_cost"))
        own += meters * self._own_shares[CONNECTIONS] - (meters + common) * by_energy

        rest = np.maximum(common - pieces.in_group(self.own_lines), 0)
        weight = pieces.shares(self.own_lines * self._is_networked + rest * by_energy)
        paid = np.zeros(len(own))
        for most in self._limits():
            room = np.nan_to_num(most - own, nan=np.inf, posinf=np.inf).clip(min=0)
            for _ in range(CAPPING_ROUNDS):
                willing, left = weight * (paid < room), common - pieces.in_group(paid)
                paid = np.minimum(paid + left * ratio(willing, pieces.in_group(willing)), room)
        share = pieces.shares(np.where(common > 0, paid, weight))
        return own + common * share, share

    def _limits(self) -> list[Floats]:
        """The most that each piece should pay, in the order in which these limits give way."""
        pieces, figures = self.pieces, self.step.figures
        alone = pieces.alone[pieces.row]
        is_known = alone != NOT_LAID_OUT
        off_grid = np.where(
            is_known, self._lcoe_alone[alone], self._homes["lcoe"].to_numpy()[pieces.group]
        )
        off_grid = off_grid * self._present_kwh
        line = self._of_group("present_cost_grid") - self._of_group(
            "grid_present_cost_without_line"
        )
        bare_lcoe = np.where(is_known, figures["grid_lcoe_without_line"].to_numpy()[alone], np.nan)
        on_grid = bare_lcoe * self._present_kwh + line
        best = np.fmin(off_grid, on_grid)
        return [best * (1 - LEAST_GAIN), best, off_grid, np.full(len(alone), np.inf)]

    @cached_property
    def _lcoe_alone(self) -> Floats:
        lcoes = self.step.figures.filter([f"lcoe_{name}" for name in TECHNOLOGIES])
        return lcoes.drop(columns="lcoe_grid").min(axis=1).to_numpy(float)

    def _sums(self) -> dict[str, Floats]:
        figures, (present_cost, common) = self.step.figures, self._costs
        by_piece = {
            name: self._of_group(name) * self._own_shares[ENERGY]
            for name in figures.columns.intersection(_BY_ENERGY)
        }
        trimmed_kw = self._of_group("trimmed_kw") * self._own_shares[HOMES]
        by_piece |= {
            "trimmed_kw": trimmed_kw,
            "capacity_kw": self._with_trimmed("capacity_kw", trimmed_kw),
            "served_kwh": self._served_kwh,
            "present_cost": present_cost,
            **{n: self._of_group(n) * common for n in ("extension_m", "extension_charged_m")},
        }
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
        """The options that a row did not take: as laid out alone, or else as its groups'."""
        pieces, solved = self.pieces, self.step.figures
        is_known, columns = pieces.alone != NOT_LAID_OUT, {}
        # A piece that is dear on its group's network would be so on any.
        by_cost = pieces.shares(np.nan_to_num(self._costs[0]))
        options = {name: (f"present_cost_{name}", f"lcoe_{name}") for name in TECHNOLOGIES}
        options[""] = "grid_present_cost_without_line", "grid_lcoe_without_line"
        for name, (cost, lcoe) in options.items():
            if cost not in solved:
                continue
            is_networked = not name or TECHNOLOGIES[name].kind != "standalone"
            share = by_cost if is_networked else self._demand_shares
            present_kwh = self._of_group(cost) / self._of_group(lcoe) * self._demand_shares
            shared = pieces.by_row(self._of_group(cost) * share)
            shared[is_trimmed & is_networked] = np.nan  # its group's network does not reach it
            for column, of_groups, taken in (
                (cost, shared, "present_cost"),
                (lcoe, shared / pieces.by_row(present_kwh), "lcoe"),
            ):
                values = np.where(is_known, solved[column].to_numpy()[pieces.alone], of_groups)
                columns[column] = np.where(figures["technology"] == name, figures[taken], values)
        budget_m = pieces.by_row(self._of_group("mv_budget_m") * self._demand_shares)
        columns["mv_budget_m"] = np.where(
            is_known, solved["mv_budget_m"].to_numpy()[pieces.alone], budget_m
        )
        is_joined = is_known & (pieces.alone != pieces.group[pieces.lead])
        is_joined &= (figures["technology"] != UNSERVED).to_numpy()
        columns["lcoe_alone"] = np.where(is_joined, self._lcoe_alone[pieces.alone], np.nan)
        return figures.assign(**columns)

    def _bill(self) -> pd.DataFrame:
        """Each row of a group's bill once for each of its pieces, like items then added up."""
        pieces, bill = self.pieces, self.step.bill
        order, offsets = group_rows(pieces.group, len(self.step.figures))
        group = bill["settlement"].to_numpy()
        copies = np.diff(offsets)[group]
        item = np.repeat(np.arange(len(bill)), copies)
        piece = order[np.arange(len(item)) - (np.cumsum(copies) - copies - offsets[group])[item]]
        share = np.vstack([self._own_shares, self._costs[1]])[self._keys[item], piece]
        item, piece, share = item[share > 0], piece[share > 0], share[share > 0]
        bill = bill.take(item).reset_index(drop=True)
        amounts = bill[["quantity", "investment", "yearly_cost"]].mul(share, axis=0)
        bill = bill.assign(settlement=pieces.row[piece], **amounts)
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
