"""The lines of a bill of quantities, for every settlement at once."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from detailnet.core.arrays import Bools, Floats, sum_by
from detailnet.core.network import make_bill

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
    that of their option if empty. A running cost has a `yearly_price` for each unit, and no
    `unit_price`.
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
    yearly_price: Floats | float = 0.0

    @property
    def is_movable(self) -> bool:
        """Whether it could be taken away and used elsewhere."""
        return self.part == "plant" and self.component not in ("development", "markup")

    def to_buy(self, owned: Owned) -> Floats:
        if self.name not in owned:
            return self.quantity
        return np.maximum(self.quantity - owned[self.name], 0)

    def only(self, settlements: Bools) -> "Item":
        return replace(self, quantity=np.where(settlements, self.quantity, 0))


def bill_rows(items: Sequence[Item], technology: str, chosen: Bools) -> pd.DataFrame:
    """The items' rows of a bill, for the chosen settlements that need any."""
    rows = [np.flatnonzero(chosen & (np.abs(item.quantity) > ROUNDING)) for item in items]
    if not any(map(len, rows)):
        return empty_bill()

    def texts(values: Iterable[str]) -> np.ndarray:
        return np.repeat(np.array(list(values), dtype=object), [len(own) for own in rows])

    def figures(name: str) -> Floats:
        columns = (np.broadcast_to(getattr(item, name), len(chosen)) for item in items)
        return np.concatenate(
            [each[own] for each, own in zip(columns, rows, strict=True)], dtype=float
        )

    return make_bill(
        settlement=np.concatenate(rows),
        part=texts(item.part for item in items),
        item=texts(item.name for item in items),
        unit=texts(item.unit for item in items),
        technology=texts(item.technology or technology for item in items),
        component=texts(item.component for item in items),
        **{
            name: figures(name) for name in ("quantity", "unit_price", "life_years", "upkeep_share")
        },
        yearly_cost=figures("quantity") * figures("yearly_price"),
    )


def amended(items: Sequence[Item], changes: Sequence[Item]) -> list[Item]:
    """Items with signed quantities added to those of the same name, which have one price."""
    names = {change.name for change in changes}
    merged = [item for item in items if item.name not in names]
    for change in changes:
        alike = [change, *(item for item in items if item.name == change.name)]
        quantity = np.sum([item.quantity for item in alike], axis=0)
        price = max(float(np.max(item.unit_price)) for item in alike)
        merged.append(replace(alike[-1], quantity=quantity, unit_price=price))
    return merged


def empty_bill() -> pd.DataFrame:
    figures = dict.fromkeys(("life_years", "upkeep_share", "yearly_cost"), np.zeros(0))
    return make_bill(technology="", component="", **figures)


def items_of(bill: pd.DataFrame, settlements: int, life_years: float, upkeep: float) -> list[Item]:
    """The rows of a bill of quantities as items."""
    names = ["part", "item", "unit"]
    kind = bill.groupby(names, sort=False).ngroup().to_numpy(np.int64)
    first = pd.Series(kind).drop_duplicates().index
    cell, shape = kind * settlements + bill["settlement"].to_numpy(), (len(first), settlements)
    quantities, totals = (
        sum_by(cell, amount, len(first) * settlements).reshape(shape)
        for amount in (bill["quantity"], bill["quantity"] * bill["unit_price"])
    )
    prices = np.divide(totals, quantities, out=totals, where=quantities != 0) * (quantities != 0)
    return [
        Item(part, name, unit, quantities[row], prices[row], life_years, upkeep)
        for row, (part, name, unit) in enumerate(bill[names].take(first).itertuples(index=False))
    ]
