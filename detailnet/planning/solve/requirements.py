"""What the layouts of a case must meet: its loads, their worth, and the value of losses."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from detailnet.core.arrays import Bools, Ints
from detailnet.distribution.electrical.duty import LOSS_PRICE_COLUMNS
from detailnet.errors import InputError
from detailnet.methods.onsset.equipment import SupplyEquipment
from detailnet.methods.onsset.land import array_shares
from detailnet.methods.onsset.trimming import worth_of_wiring
from detailnet.planning.prepare.case import Case
from detailnet.planning.prepare.extraction import BELONGS_WITHIN_M
from detailnet.planning.solve.loss_prices import price_losses
from detailnet.planning.solve.services import at_meters, meters_of


@dataclass(frozen=True)
class Requirements:
    """For every settlement, whether or not it is then laid out.

    Attributes
    ----------
    is_drawable
        The settlements that have demand, and no power at the start.
    meter
        For each building, the row of the one that has its service and its load.
    loads, worth
        By building, with each hut's on its meter. `worth` is None at the paper's levels.
    losses
        By settlement, the columns from which a layout reckons its losses and their value.
    plants
        The surveyed position of a plant, by settlement.
    """

    case: Case
    is_drawable: Bools
    meter: Ints
    loads: pd.DataFrame
    worth: pd.DataFrame | None
    losses: pd.DataFrame
    plants: dict[int, tuple[float, float]]

    @classmethod
    def of(
        cls, case: Case, loads: pd.DataFrame, equipment: SupplyEquipment, origin: Ints | None = None
    ) -> "Requirements":
        """A building in a group would have the home systems of its settlement of `origin`."""
        buildings, demand, meter = case.settlements.buildings, case.demand.table, meters_of(case)
        home, worth, prices = buildings["settlement"].to_numpy(), None, None
        if case.scenario.plan.detail == "engineered":
            worth = worth_of_wiring(equipment, demand, loads, home, case.horizon(), origin)
            worth["pv_kwp"] = array_shares(equipment, demand, loads, home)
            worth, prices = at_meters(worth, meter), price_losses(equipment, demand, case.horizon())
        is_drawable = ~case.demand.electrified & (demand["demand_kwh"] > 0).to_numpy()
        plants = {}
        if case.scenario.plan.plant_positions:
            is_served = is_drawable[home] & (meter == np.arange(len(home)))
            plants = plant_positions(case, buildings[is_served])
        losses = _loss_figures(case, prices)
        return cls(case, is_drawable, meter, at_meters(loads, meter), worth, losses, plants)


def _loss_figures(case: Case, prices: pd.DataFrame | None) -> pd.DataFrame:
    demand = case.demand
    load_factor = demand.shapes.mean(axis=1) / demand.shapes.max(axis=1)
    if prices is None or not case.scenario.distribution.count_losses:
        prices = pd.DataFrame(0.0, pd.RangeIndex(len(demand.table)), list(LOSS_PRICE_COLUMNS))
    return prices.assign(
        loss_factor=demand.loss_factor, load_factor=load_factor[demand.table["load_shape"]]
    )


def plant_positions(case: Case, buildings: pd.DataFrame) -> dict[int, tuple[float, float]]:
    """Each surveyed site goes to the settlement of its nearest building, and to its group."""
    positions: dict[int, tuple[float, float]] = {}
    building_id = buildings["building_id"].to_numpy()
    for position in case.scenario.plan.plant_positions:
        x, y = (float(v) for v in case.settlements.projection.to_metres(position.lon, position.lat))
        off_m = np.hypot(buildings["x"] - x, buildings["y"] - y).to_numpy()
        place = f"plan.plant_positions: lon {position.lon}, lat {position.lat}"
        if not off_m.min(initial=np.inf) <= BELONGS_WITHIN_M:
            raise InputError(
                f"{place} is over {BELONGS_WITHIN_M:,} m from any building to be served; "
                "check that longitude and latitude are not swapped"
            )
        homes = buildings["settlement"][building_id == building_id[off_m.argmin()]].tolist()
        if homes[-1] in positions:
            raise InputError(f"{place} is a second site for one settlement; remove one")
        positions |= dict.fromkeys(homes, (x, y))
    return positions
