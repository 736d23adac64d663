"""The solar array that a layout keeps land for, before the network and its losses are known."""

import numpy as np
import pandas as pd

from detailnet.core.arrays import Floats, Ints, ratio
from detailnet.methods.onsset.equipment import SupplyEquipment
from detailnet.technologies import TECHNOLOGIES

MOST_LOSS = 0.2  # of the energy, in a network that is yet to be drawn


def array_shares(
    equipment: SupplyEquipment, demand: pd.DataFrame, loads: pd.DataFrame, home: Ints
) -> Floats:
    """Share the largest array of any mini-grid on offer among the buildings, by demand. [kWp]

    `demand` is by settlement, and `loads` and its settlement `home` are by building.
    """
    kwp = np.zeros(len(demand))
    for name in equipment.scenario.plan.technologies or ():
        if TECHNOLOGIES[name].kind == "minigrid":
            items = equipment.plant_alone(name, demand, MOST_LOSS).items
            kwp = np.fmax(kwp, sum(item.quantity for item in items if item.component == "pv"))
    return ratio(kwp, demand["demand_kwh"].to_numpy())[home] * loads["demand_kwh"].to_numpy()
