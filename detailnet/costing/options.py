"""A supply option as a list of equipment, for every settlement at once, and what it costs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from detailnet.core.arrays import Bools, Floats, sum_by
from detailnet.core.discounting import Horizon
from detailnet.core.network import make_bill, stack

ROUNDING = 1e-7
# The column of the settlements that holds each component's size.
SIZE_COLUMNS = {
    "pv": "pv_kw",
    "battery": "battery_kwh",
    "inverter": "inverter_kw",
    "diesel": "diesel_kw",
}

Owned = Mapping[str, Floats]
"""The quantity of each item that each settlement already has, by the item's name."""


@dataclass(frozen=True)
class Item:
    """One kind of equipment, and how much of it each settlement needs in all.

    `name` is for people. Programs tell items apart by `component`, and by `technology`, which is
    that of their option if empty.
    """

    part: str
    name: str
    unit: str
    quantity: Floats
    unit_price: Floats | float
    life_years: Floats | float
    upkeep_share: Floats | float
    component: str = ""
    technology: str = ""

    def to_buy(self, owned: Owned) -> Floats:
        if self.name not in owned:
            return self.quantity
        return np.maximum(self.quantity - owned[self.name], 0)

    def only(self, settlements: Bools) -> "Item":
        return replace(self, quantity=np.where(settlements, self.quantity, 0))


@dataclass(frozen=True)
class Option:
    """What one technology needs in order to meet each settlement's whole demand.

    Attributes
    ----------
    served_kwh
        Yearly energy delivered; NaN where the option is not available.
    energy_cost
        Yearly, for fuel or for energy from the grid.
    """

    items: Sequence[Item]
    served_kwh: Floats
    capacity_kw: Floats
    energy_cost: Floats | float = 0.0
    fuel_l: Floats | float = 0.0

    def __add__(self, other: "Option") -> "Option":
        return Option(
            [*self.items, *other.items],
            self.served_kwh + other.served_kwh,
            self.capacity_kw + other.capacity_kw,
            self.energy_cost + other.energy_cost,
            self.fuel_l + other.fuel_l,
        )

    def with_items(self, items: Sequence[Item]) -> "Option":
        return replace(self, items=[*self.items, *items])

    def available(self, settlements: Bools | bool) -> "Option":
        """The same option, on offer to these settlements alone."""
        return replace(self, served_kwh=np.where(settlements, self.served_kwh, np.nan))

    def quote(self, horizon: Horizon, owned: Owned) -> pd.DataFrame:
        """`present_cost`, `lcoe`, `investment` and `capacity_kw`; NaN where not available.

        Investment is the present value of what is bought. Present cost also counts the plant
        that a settlement already has, which could be moved and used elsewhere; a network that
        stands is sunk.
        """
        present_cost = np.zeros(len(self.served_kwh)) + self.energy_cost * horizon.yearly_factor
        investment = np.zeros(len(self.served_kwh))
        for item in self.items:
            bought = item.to_buy(owned) * item.unit_price
            counted = item.quantity * item.unit_price if item.part == "plant" else bought
            present_cost += counted * horizon.owning_factor(item.life_years, item.upkeep_share)
            investment += bought * horizon.purchases_factor(item.life_years)
        present_kwh = np.where(self.served_kwh > 0, self.served_kwh, np.nan) * horizon.yearly_factor
        lcoe = present_cost / present_kwh
        columns = {
            "present_cost": present_cost,
            "lcoe": lcoe,
            "investment": investment,
            "capacity_kw": self.capacity_kw,
        }
        offered = np.isfinite(lcoe)
        return pd.DataFrame({name: np.where(offered, v, np.nan) for name, v in columns.items()})

    def bill(self, technology: str, chosen: Bools, owned: Owned) -> pd.DataFrame:
        """What the chosen settlements buy, with each item's life and upkeep."""
        bills = [empty_bill()]
        for item in self.items:
            quantity = item.to_buy(owned)
            rows = np.flatnonzero(chosen & (np.abs(quantity) > ROUNDING))
            figures = ("unit_price", "life_years", "upkeep_share")
            own = {
                name: np.broadcast_to(getattr(item, name), len(chosen))[rows] for name in figures
            }
            text = {"part": item.part, "item": item.name, "unit": item.unit}
            text |= {"technology": item.technology or technology, "component": item.component}
            bills.append(make_bill(settlement=rows, quantity=quantity[rows], **text, **own))
        return stack(bills)

    def bought(self, chosen: Bools, owned: Owned) -> Owned:
        """What every settlement owns once the chosen ones have this option."""
        after = dict(owned)
        for item in self.items:  # several may share a name, each for other settlements
            after[item.name] = after.get(item.name, 0) + np.where(chosen, item.to_buy(owned), 0)
        return after


def empty_bill() -> pd.DataFrame:
    figures = dict.fromkeys(("life_years", "upkeep_share"), np.zeros(0))
    return make_bill(technology="", component="", **figures)


def items_of(bill: pd.DataFrame, settlements: int, life_years: float, upkeep: float) -> list[Item]:
    """The rows of a bill of quantities as items."""
    items = []
    for (part, name, unit), rows in bill.groupby(["part", "item", "unit"], sort=False):
        quantity = sum_by(rows["settlement"], rows["quantity"], settlements)
        total = sum_by(rows["settlement"], rows["quantity"] * rows["unit_price"], settlements)
        price = np.divide(total, quantity, out=np.zeros(settlements), where=quantity != 0)
        items.append(Item(part, name, unit, quantity, price, life_years, upkeep))
    return items
