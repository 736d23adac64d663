"""One plant: its design, its year hour by hour, and its costs."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from detailnet.core.discounting import HOURS_PER_YEAR, Horizon
from detailnet.minigrid.checks import hourly_faults, price_faults, refuse, sun_faults
from detailnet.minigrid.dispatch import (
    BATTERY,
    HOURLY_RULES,
    STARTING_CHARGE,
    physics_of,
    trace_year,
)
from detailnet.minigrid.prices import (
    SIZE_COLUMNS,
    battery_life,
    capital_cost,
    components,
    fuel_litres,
)
from detailnet.scenario.minigrid import MinigridSettings


@dataclass(frozen=True)
class Design:
    """Describe a plant by its sizes and its dispatch rule.

    Parameters
    ----------
    pv_kw, battery_kwh, diesel_kw, inverter_kw : float
        Nameplate sizes. [kWp, kWh, kW, kW]
    strategy : str
        "time-of-day", "load-following" or "cycle-charging".

    Examples
    --------
    >>> Design(pv_kw=30, battery_kwh=80, diesel_kw=0, inverter_kw=10).strategy
    'time-of-day'
    """

    pv_kw: float
    battery_kwh: float
    diesel_kw: float
    inverter_kw: float
    strategy: str = "time-of-day"

    def __post_init__(self) -> None:
        faults = [
            f"{name} is {getattr(self, name)}: give a size of 0 or more"
            for name in SIZE_COLUMNS
            if not 0 <= getattr(self, name) < np.inf
        ]
        if self.strategy not in HOURLY_RULES:
            faults.append(f"strategy is {self.strategy!r}: use one of {', '.join(HOURLY_RULES)}")
        refuse(faults)


@dataclass(frozen=True, eq=False)
class PlantCosts:
    """Hold what a plant costs to buy and to run, as `plant_costs` gives it.

    Examples
    --------
    >>> design, settings = Design(0, 0, 2, 0), MinigridSettings(diesel_price_per_kw=300)
    >>> hours = simulate(design, np.zeros(8760), np.ones(8760), settings)
    >>> plant_costs(design, hours, settings, Horizon(0.08, 10), 1.2).capital
    600.0
    """

    components: pd.DataFrame
    """`item`, `size`, `unit`, `unit_price`, `capital`, `life_years` and `upkeep_per_year`."""
    fuel_l: float
    """Litres a year."""
    fuel_cost: float
    """A year's fuel."""
    split: pd.Series
    """Present cost as `capital`, `upkeep`, `fuel` and `replacement` (net of salvage)."""

    @property
    def capital(self) -> float:
        """The first purchase, undiscounted."""
        return float(self.components["capital"].sum())

    @property
    def present_cost(self) -> float:
        """The sum of `split`."""
        return float(self.split.sum())


def _sizes(design: Design) -> tuple[float, ...]:
    """The rows of a design as the kernels know them."""
    return tuple(float(getattr(design, name)) for name in SIZE_COLUMNS)


def simulate(
    design: Design, pv_kw_per_kwp: ArrayLike, load_kw: ArrayLike, settings: MinigridSettings
) -> pd.DataFrame:
    """Run a plant through one year, in float64, starting with its usable capacity half full.

    In every hour, ``pv_used_kw + diesel_kw + battery_out_kw + unmet_kw`` equals
    ``load_kw + battery_in_kw + dumped_kw + losses_kw``.

    Parameters
    ----------
    design : Design
        The plant.
    pv_kw_per_kwp, load_kw : array of 8760
        In local time from 1 January 00:00. The load is at the plant's terminals.
    settings : MinigridSettings
        Efficiencies, the battery's limits and the generator's fuel curve, which are OnSSET's.

    Returns
    -------
    DataFrame
        Indexed by `hour`: `load_kw`, `pv_used_kw`, `pv_spilled_kw`, `battery_in_kw` and
        `battery_out_kw` (at its terminals), `charge_kwh` (at the hour's end, the unusable part
        included), `diesel_kw`, `dumped_kw` (generated only to keep the minimum load), `fuel_l`,
        `losses_kw` (in the inverter), `battery_losses_kw` and `unmet_kw`.

    Examples
    --------
    >>> generator = Design(pv_kw=0, battery_kwh=0, diesel_kw=2, inverter_kw=0)
    >>> hours = simulate(generator, np.zeros(8760), np.full(8760, 3.0), MinigridSettings())
    >>> hours.loc[0, ["diesel_kw", "unmet_kw"]].tolist()
    [2.0, 1.0]
    """
    sun, load = np.array(pv_kw_per_kwp, dtype=float), np.array(load_kw, dtype=float)
    refuse(sun_faults(sun, 1), hourly_faults("load_kw", load, 1))
    physics = physics_of(settings, design.strategy)
    inverter, battery = settings.inverter_efficiency, settings.battery_efficiency
    stored, unmet, diesel, running_kw, from_battery, from_pv, pv_offer = trace_year(
        _sizes(design), physics, sun, load
    )
    at_start = design.battery_kwh * physics.storage_per_kwh * STARTING_CHARGE
    gained = np.maximum(np.diff(stored, prepend=at_start), 0)
    gained_from_pv = np.minimum(gained, pv_offer)
    pv_to_battery = gained_from_pv / (physics.pv_round_trip * inverter)
    diesel_to_battery = (gained - gained_from_pv) / physics.diesel_round_trip
    pv_used = from_pv / inverter + pv_to_battery
    battery_in, battery_out = pv_to_battery + diesel_to_battery * inverter, from_battery / inverter
    unusable_kwh = design.battery_kwh * (1 - settings.battery_usable_share)
    hours = {
        "load_kw": load,
        "pv_used_kw": pv_used,
        "pv_spilled_kw": np.maximum(design.pv_kw * sun - pv_used, 0),
        "battery_in_kw": battery_in,
        "battery_out_kw": battery_out,
        "charge_kwh": unusable_kwh + stored / (battery * inverter),
        "diesel_kw": diesel,
        "dumped_kw": np.maximum(diesel - (load - from_pv) - diesel_to_battery, 0),
        "fuel_l": fuel_litres(diesel, running_kw, settings),
        "losses_kw": (from_pv / inverter + battery_out + diesel_to_battery) * (1 - inverter),
        "battery_losses_kw": (battery_in + battery_out / battery) * (1 - battery),
        "unmet_kw": unmet,
    }
    return pd.DataFrame(hours, pd.RangeIndex(HOURS_PER_YEAR, name="hour"))


def plant_costs(
    design: Design,
    dispatch: pd.DataFrame,
    settings: MinigridSettings,
    horizon: Horizon,
    diesel_price_per_l: float,
    *,
    scale_prices: bool = False,
) -> PlantCosts:
    """Price a plant from the hours that `simulate` gave, or from the mean of several years.

    The present cost equals that of `size_hybrids`. With `scale_prices`, unit prices fall with
    size by `settings.price_fall_per_doubling`, as they do in `size_site`. A component of size 0
    has no row. `replacement` is negative where salvage is worth more than all repurchases.

    Parameters
    ----------
    design : Design
        The plant.
    dispatch : DataFrame
        Whole years of its hours.
    settings : MinigridSettings
        Prices, lives and upkeep.
    horizon : Horizon
        The years and the discount rate.
    diesel_price_per_l : float
        Delivered. [money/l]
    scale_prices : bool
        Let unit prices fall with size.

    Returns
    -------
    PlantCosts

    Examples
    --------
    >>> design, settings = Design(0, 0, 2, 0), MinigridSettings()
    >>> hours = simulate(design, np.zeros(8760), np.ones(8760), settings)
    >>> round(plant_costs(design, hours, settings, Horizon(0.08, 10), 1.2).fuel_l)
    3582
    """
    years, odd_hours = divmod(len(dispatch), HOURS_PER_YEAR)
    short = [f"dispatch has {len(dispatch):,} hours: give whole years from simulate"]
    refuse(short if odd_hours or not years else [], price_faults(diesel_price_per_l))
    sizes = np.array(_sizes(design))
    parts = pd.DataFrame(components(settings))
    if design.battery_kwh > 0:
        drawn_kwh = dispatch["battery_out_kw"].sum() / settings.battery_efficiency / years
        cycles = drawn_kwh / (design.battery_kwh * settings.battery_usable_share)
        parts.loc[BATTERY, "life_years"] = float(battery_life(cycles, settings))
    capital = capital_cost(parts["price"].to_numpy(), sizes, settings, scale_prices)
    table = parts.assign(size=sizes, capital=capital)[sizes > 0].reset_index(drop=True)
    table["unit_price"] = table["capital"] / table["size"]
    table["upkeep_per_year"] = table["capital"] * table["upkeep_share"]
    fuel_l = float(dispatch["fuel_l"].sum() / years)
    first = table["capital"].sum() * horizon.build_factor
    split = {
        "capital": first,
        "upkeep": table["upkeep_per_year"].sum() * horizon.yearly_factor,
        "fuel": fuel_l * diesel_price_per_l * horizon.yearly_factor,
        "replacement": table["capital"] @ horizon.owning_factor(table["life_years"]) - first,
    }
    shown = ["item", "size", "unit", "unit_price", "capital", "life_years", "upkeep_per_year"]
    return PlantCosts(table[shown], fuel_l, fuel_l * diesel_price_per_l, pd.Series(split))
