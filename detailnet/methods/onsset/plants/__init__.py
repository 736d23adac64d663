"""Plants that are sized from yearly figures. Each class is a section of `[costs]`.

The settings load these modules, which must therefore not import `scenario.costs` or its users.
"""

from dataclasses import dataclass
from typing import Annotated, ClassVar

import numpy as np

from detailnet.core.arrays import Bools, Floats
from detailnet.core.variables import Variables
from detailnet.scenario.section import (
    POWER_PRICE,
    Life,
    NonNegative,
    PositiveShare,
    Section,
    Upkeep,
)


@dataclass(frozen=True)
class Conditions:
    """What each settlement offers a plant. `variables` reads any column of its table."""

    variables: Variables
    ghi_kwh_m2: Floats
    town_diesel_price_per_l: Floats
    pv_price_factor: Floats


@dataclass(frozen=True)
class Operation:
    """How a plant runs at each settlement.

    Attributes
    ----------
    capacity_factor
        Mean over rated output; NaN where the resource is too poor.
    diesel_l_per_kwh, fuel_cost_per_kwh
        For each kWh served. The cost is of any fuel.
    source_m
        The line from the plant to the settlement, if the plant stands elsewhere.
    """

    capacity_factor: Floats | float
    available: Bools | bool = True
    diesel_l_per_kwh: Floats | float = 0.0
    fuel_cost_per_kwh: Floats | float = 0.0
    source_m: Floats | None = None


class YearlyPlant(Section):
    """A generating technology, sized from yearly figures."""

    item: ClassVar[str]  # its line in the bill
    renewable_share: ClassVar[float] = 1

    price_per_kw: Annotated[NonNegative, POWER_PRICE]
    """Installed."""
    life_years: Life
    """Of the plant, and of a mini-grid's network."""
    upkeep_share: Upkeep
    """Yearly operation and maintenance, as a share of the price."""
    average_to_peak: PositiveShare = 0.85
    """The margin in sizing. It is no real load factor, and sizes no conductor or inverter."""

    def operate(self, conditions: Conditions) -> Operation:
        raise NotImplementedError

    def prices_per_kw(self, conditions: Conditions, kw_per_connection: Floats) -> Floats:
        return np.full(len(kw_per_connection), self.price_per_kw)


class FirmPlant(YearlyPlant):
    """A plant without storage, whose rating must carry the peak."""

    capacity_factor: PositiveShare
    """Mean output over rated output."""
