"""What it is worth to wire a building, rather than give it a solar home system."""

import numpy as np
import pandas as pd

from detailnet.core.arrays import Floats, Ints
from detailnet.core.discounting import Horizon
from detailnet.methods.onsset.equipment import SupplyEquipment
from detailnet.technologies import TECHNOLOGIES


def worth_of_wiring(
    equipment: SupplyEquipment,
    demand: pd.DataFrame,
    loads: pd.DataFrame,
    home: Ints,
    horizon: Horizon,
    origin: Ints | None = None,
) -> pd.DataFrame:
    """What may be spent on lines to each building before a solar home system is cheaper.

    Parameters
    ----------
    demand, loads
        The last year's, by settlement and by building.
    home
        Each building's settlement, or the group of settlements in which it is wired.
    origin
        Each building's settlement, whose home systems it would have; by default `home`.

    Returns
    -------
    `worth_grid`, and `worth_minigrid` under the best mini-grid; infinite where nothing is trimmed.
    """
    scenario = equipment.scenario
    offered, loss = scenario.plan.technologies or (), scenario.costs.minigrid_loss
    worth = {kind: np.full(len(loads), np.nan) for kind in ("grid", "minigrid")}

    def plant_lcoe(technology: str, loss: float) -> Floats:
        return equipment.plant_alone(technology, demand, loss).quote(horizon, {})["lcoe"].to_numpy()

    def grid_cost_per_kwh(at_home: Floats) -> Floats:
        served = equipment.local("grid_availability", "")
        unserved_price = equipment.local("unserved_energy_price_per_kwh", "currency/kWh")
        price = equipment.plants.grid_price / (1 - loss)
        return served * price + (1 - served) * np.maximum(unserved_price, at_home)

    if scenario.distribution.trim_outliers and "standalone_pv" in offered:
        at_home, running = (
            plant_lcoe("standalone_pv", 0),
            equipment.overheads.running_cost_per_connection,
        )
        kwh, connections = loads["demand_kwh"].to_numpy(), loads["connections"].to_numpy()
        for name in offered:
            if (kind := TECHNOLOGIES[name].kind) == "standalone":
                continue
            wired = grid_cost_per_kwh(at_home) if kind == "grid" else plant_lcoe(name, loss)
            each_connection = running("standalone") - running(kind)
            if kind == "minigrid":
                each_connection -= equipment.own_use_kwh_per_connection * wired
            yearly_saving = (at_home[home if origin is None else origin] - wired[home]) * kwh
            yearly_saving += each_connection[home] * connections
            owning = equipment.network_owning_factor(name, horizon)[home]
            capital = yearly_saving * horizon.yearly_factor / owning
            meters = connections * equipment.connection_price(name)[home]
            worth[kind] = np.fmax(worth[kind], capital - meters)
    columns = {f"worth_{kind}": values for kind, values in worth.items()}
    return pd.DataFrame(columns, loads.index).fillna(np.inf)
