"""What it is worth to save a kW of losses, by which cables and transformers are chosen."""

import numpy as np
import pandas as pd

from detailnet.core.discounting import HOURS_PER_YEAR, Horizon
from detailnet.methods.onsset.equipment import SupplyEquipment
from detailnet.technologies import TECHNOLOGIES


def price_losses(
    equipment: SupplyEquipment, demand: pd.DataFrame, horizon: Horizon
) -> pd.DataFrame:
    """By settlement, the capital that costs as much as losing 1 kW all year round.

    `loss_price_grid` takes energy at the grid's price, and `loss_price_minigrid` at the LCOE of
    the cheapest plant on offer. Each is 0 where there is no such supply.
    """
    prices = {kind: np.full(len(demand), np.nan) for kind in ("grid", "minigrid")}
    for name in equipment.scenario.plan.technologies or ():
        if (kind := TECHNOLOGIES[name].kind) == "standalone":
            continue
        per_kwh = equipment.plants.grid_price
        if kind == "minigrid":
            per_kwh = equipment.plant_alone(name, demand, 0).quote(horizon, {})["lcoe"].to_numpy()
        present_value = per_kwh * HOURS_PER_YEAR * horizon.yearly_factor
        capital = present_value / equipment.network_owning_factor(name, horizon)
        prices[kind] = np.fmin(prices[kind], capital)
    columns = {f"loss_price_{kind}": values for kind, values in prices.items()}
    return pd.DataFrame(columns).replace(np.inf, np.nan).fillna(0)
