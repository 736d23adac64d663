"""Diesel generators: a mini-grid's, and one for each household."""

from typing import Annotated

import numpy as np

from detailnet.core.arrays import Floats
from detailnet.methods.onsset.plants import Conditions, FirmPlant, Operation
from detailnet.scenario.section import (
    Life,
    NonNegative,
    Positive,
    PositiveShare,
    Read,
    Upkeep,
    Usual,
)

DIESEL_KWH_PER_L = 9.9445485


class DieselMinigrid(FirmPlant):
    """A diesel mini-grid. The truck also brings a hybrid's fuel."""

    item = "Diesel plant"
    renewable_share = 0

    price_per_kw: NonNegative = 721
    life_years: Life = 15
    upkeep_share: Upkeep = 0.1
    capacity_factor: PositiveShare = 0.7
    efficiency: Annotated[PositiveShare, Usual(0.1, 0.5)] = 0.33
    """Electricity out over fuel energy in."""
    truck_l_per_hour: Annotated[NonNegative, Usual(1, 100), Read(stages="minigrids")] = 33.7
    """What the fuel truck burns."""
    truck_load_l: Annotated[Positive, Usual(20, 50_000), Read(stages="minigrids")] = 15000
    """What the fuel truck carries."""

    def operate(self, conditions: Conditions) -> Operation:
        litres = 1 / DIESEL_KWH_PER_L / self.efficiency
        return Operation(
            self.capacity_factor,
            diesel_l_per_kwh=litres,
            fuel_cost_per_kwh=litres * self.delivered_price_per_l(conditions),
        )

    def delivered_price_per_l(self, conditions: Conditions) -> Floats:
        """Diesel's price with what the truck burns there and back. [currency/l]"""
        travel_hours = np.nan_to_num(conditions.variables.read("travel_hours"))
        burnt_l = 2 * self.truck_l_per_hour * travel_hours
        return conditions.town_diesel_price_per_l * (1 + burnt_l / self.truck_load_l)


class HouseholdGenerator(DieselMinigrid):
    """A generator for each household."""

    item = "Household generators"

    price_per_kw: NonNegative = 938
    life_years: Life = 10
    average_to_peak: PositiveShare = 0.9
    capacity_factor: PositiveShare = 0.5
    efficiency: PositiveShare = 0.28
    truck_l_per_hour: NonNegative = 14
    truck_load_l: Positive = 300
