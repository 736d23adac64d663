"""What is paid on top of equipment's price to have it standing on site."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from detailnet.core.arrays import Floats
from detailnet.core.discounting import Horizon
from detailnet.costing.items import Item
from detailnet.technologies import STANDALONES

TAXES = "Duties and VAT"
# Components whose price is stated whole.
_ALL_IN = ("development", "running")


@dataclass(frozen=True)
class Markups:
    """Shares of the equipment's price, for each settlement.

    Attributes
    ----------
    building
        By their lines in the bill. They are paid with the first purchase and last `life_years`,
        the network's life. Stand-alone systems are priced installed, and bear none.
    taxes
        Paid with every purchase.
    """

    building: Mapping[str, Floats] = field(default_factory=dict)
    taxes: Floats | float = 0.0
    life_years: float = 1.0

    def on(self, bought: Sequence[Item]) -> Iterator[Item]:
        """A lump sum for each share and each part of the bill; taxes on a plant, item by item."""
        shares = {name: share for name, share in self.building.items() if np.any(share)}
        is_taxed = bool(np.any(self.taxes))
        if not (shares or is_taxed):
            return
        by_part: dict[str, Floats] = {}
        for item in (item for item in bought if item.component not in _ALL_IN):
            price = item.quantity * item.unit_price
            if item.technology not in STANDALONES:
                by_part[item.part] = by_part.get(item.part, 0) + price
            if is_taxed and item.part == "plant":
                name = f"{TAXES}: {item.name}"
                yield _lump("plant", name, price * self.taxes, item.life_years, item.technology)
        for part, price in by_part.items():
            for name, share in shares.items():
                yield _lump(part, name, price * share, self.life_years)
            if is_taxed and part != "plant":
                yield _lump(part, TAXES, price * self.taxes, self.life_years)

    def network_owning_factor(self, horizon: Horizon, upkeep_share: float) -> Floats:
        """Present cost of network whose price is 1, with its markups and upkeep."""
        shares = sum(self.building.values()) + self.taxes
        return horizon.owning_factor(self.life_years, upkeep_share) + (
            shares * horizon.owning_factor(self.life_years)
        )


def _lump(
    part: str, name: str, amount: Floats, life_years: Floats | float, technology: str = ""
) -> Item:
    quantity = np.where(amount == 0, 0.0, 1.0)
    return Item(part, name, "sum", quantity, amount, life_years, 0, "markup", technology)
