"""A supply option as a list of equipment, for every settlement at once, and what it costs."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from detailnet.core.arrays import Bools, Floats
from detailnet.core.discounting import Horizon
from detailnet.costing.items import Item, Owned, bill_rows
from detailnet.costing.markups import Markups


@dataclass(frozen=True)
class Option:
    """What one technology needs in order to meet each settlement's whole demand.

    Attributes
    ----------
    served_kwh
        Yearly energy delivered; NaN where the option is not available.
    energy_cost
        Yearly, for fuel or for energy from the grid.
    unserved_kwh, unserved_price
        The yearly demand that it fails to meet, and what each such kWh costs its customers.
    """

    items: Sequence[Item]
    served_kwh: Floats
    capacity_kw: Floats
    energy_cost: Floats | float = 0.0
    fuel_l: Floats | float = 0.0
    markups: Markups = field(default_factory=Markups)
    unserved_kwh: Floats | float = 0.0
    unserved_price: Floats | float = 0.0

    def __add__(self, other: "Option") -> "Option":
        """Both together, before markups and unserved energy are priced."""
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
        stands is sunk. It includes the price of unserved energy.

        The LCOE is the larger of spending over energy served, and present cost over energy
        demanded. So an unserved kWh never counts as cheaper than a served one.
        """
        spending, investment = self._spending(horizon, owned)
        present_cost = spending + self._unserved_cost(horizon)
        served_kwh, demand_kwh = self._present_kwh(horizon)
        lcoe = np.maximum(spending / served_kwh, present_cost / demand_kwh)
        columns = {
            "present_cost": present_cost,
            "lcoe": lcoe,
            "investment": investment,
            "capacity_kw": self.capacity_kw,
        }
        offered = np.isfinite(lcoe)
        return pd.DataFrame({name: np.where(offered, v, np.nan) for name, v in columns.items()})

    def headroom(self, lcoe: Floats, horizon: Horizon, owned: Owned) -> Floats:
        """The further present cost with which its LCOE would rise to `lcoe`."""
        served_kwh, demand_kwh = self._present_kwh(horizon)
        most = np.minimum(lcoe * served_kwh, lcoe * demand_kwh - self._unserved_cost(horizon))
        return most - self._spending(horizon, owned)[0]

    def bill(self, technology: str, chosen: Bools, owned: Owned) -> pd.DataFrame:
        """What the chosen settlements buy, with each item's life and upkeep."""
        bought = self._to_buy(owned)
        return bill_rows([*bought, *self.markups.on(bought)], technology, chosen)

    def bought(self, chosen: Bools, owned: Owned) -> Owned:
        """What every settlement owns once the chosen ones have this option."""
        after = dict(owned)
        for item in self.items:  # several may share a name, each for other settlements
            after[item.name] = after.get(item.name, 0) + np.where(chosen, item.to_buy(owned), 0)
        return after

    def _to_buy(self, owned: Owned) -> list[Item]:
        return [replace(item, quantity=item.to_buy(owned)) for item in self.items]

    def _spending(self, horizon: Horizon, owned: Owned) -> tuple[Floats, Floats]:
        """The present value of all that is spent, and of what is bought."""
        yearly = self.energy_cost + sum(item.quantity * item.yearly_price for item in self.items)
        spending = np.zeros(len(self.served_kwh)) + yearly * horizon.yearly_factor
        investment = np.zeros(len(self.served_kwh))
        bought = self._to_buy(owned)
        markups = list(self.markups.on(bought))
        for whole, new in zip([*self.items, *markups], [*bought, *markups], strict=True):
            counted = whole.quantity if whole.is_movable else new.quantity
            owning = horizon.owning_factor(new.life_years, new.upkeep_share)
            spending += counted * new.unit_price * owning
            investment += new.quantity * new.unit_price * horizon.purchases_factor(new.life_years)
        return spending, investment

    def _unserved_cost(self, horizon: Horizon) -> Floats | float:
        return self.unserved_kwh * self.unserved_price * horizon.yearly_factor

    def _present_kwh(self, horizon: Horizon) -> tuple[Floats, Floats]:
        """Served and demanded; NaN where nothing is served."""
        served = np.where(self.served_kwh > 0, self.served_kwh, np.nan)
        return served * horizon.yearly_factor, (served + self.unserved_kwh) * horizon.yearly_factor
