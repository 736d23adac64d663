"""What a plant's components cost, and what a simulated year makes of a design's cost."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from detailnet.core.arrays import Bools, Floats
from detailnet.core.discounting import Horizon
from detailnet.minigrid.dispatch import (
    BATTERY,
    DISCHARGED,
    GENERATED,
    RUNNING,
    UNMET,
    physics_of,
)
from detailnet.scenario.minigrid import MinigridSettings

SIZE_COLUMNS = ("pv_kw", "battery_kwh", "diesel_kw", "inverter_kw")


class Component(NamedTuple):
    """One priced part of the plant. A battery's life is the longest that it can have."""

    item: str
    unit: str
    price: float
    life_years: float
    upkeep_share: float


def components(settings: MinigridSettings) -> list[Component]:
    """The parts, in the order of `SIZE_COLUMNS`."""
    parts = [
        ("pv", "PV array", "kWp", settings.pv_price_per_kw),
        ("battery", "Battery", "kWh", settings.battery_price_per_kwh),
        ("diesel", "Diesel generator", "kW", settings.diesel_price_per_kw),
        ("inverter", "Inverter", "kW", settings.inverter_price_per_kw),
    ]
    return [
        Component(
            item,
            unit,
            float(price),
            float(getattr(settings, f"{key}_life_years")),
            float(getattr(settings, f"{key}_upkeep_share")),
        )
        for key, item, unit, price in parts
    ]


def size_exponent(settings: MinigridSettings, scale_prices: bool) -> float:
    """The power of its size to which a component's capital cost is proportional. [-]"""
    return float(1 + np.log2(1 - settings.price_fall_per_doubling)) if scale_prices else 1.0


def capital_cost(
    price: ArrayLike, size: ArrayLike, settings: MinigridSettings, scale_prices: bool
) -> Floats:
    """Price x reference size x (size / reference size) ^ exponent."""
    exponent = size_exponent(settings, scale_prices)
    relative = np.asarray(size, dtype=float) / settings.price_reference_size
    return np.asarray(price) * settings.price_reference_size * relative**exponent


def fuel_litres(generated_kwh: Floats, running_kwh: Floats, settings: MinigridSettings) -> Floats:
    """Fuel for the energy generated and for the rated kW x hours run. [l]"""
    return (
        settings.diesel_l_per_kwh * generated_kwh + settings.diesel_idle_l_per_kw_hour * running_kwh
    )


def battery_life(cycles_per_year: ArrayLike, settings: MinigridSettings) -> Floats:
    """Years until throughput or age ends the battery's life."""
    idle = settings.battery_cycles / settings.battery_life_years
    cycles = np.asarray(cycles_per_year)
    return np.where(
        cycles > idle, settings.battery_cycles / np.fmax(cycles, idle), settings.battery_life_years
    )


def appraise(
    designs: Floats,
    totals: Floats,
    load_kwh: float,
    settings: MinigridSettings,
    horizon: Horizon,
    diesel_price_per_l: ArrayLike,
    *,
    scale_prices: bool = False,
) -> dict[str, Floats]:
    """Sizes, costs and shares of designs (in columns) from their yearly dispatch totals."""
    storage = designs[BATTERY] * physics_of(settings, "time-of-day").storage_per_kwh
    life = battery_life(totals[DISCHARGED] / np.where(storage > 0, storage, np.inf), settings)
    fuel_l = fuel_litres(totals[GENERATED], totals[RUNNING], settings)
    price, lives, upkeep = np.array([part[2:] for part in components(settings)]).T[..., None]
    lives = np.repeat(lives, len(life), axis=1)
    lives[BATTERY] = life
    capital = capital_cost(price, designs, settings, scale_prices)
    investment = np.sum(capital * horizon.purchases_factor(lives), axis=0)
    salvage = np.sum(capital * horizon.salvage_factor(lives), axis=0)
    running_cost = fuel_l * np.asarray(diesel_price_per_l) + np.sum(capital * upkeep, axis=0)
    return {
        **dict(zip(SIZE_COLUMNS, designs, strict=True)),
        "fuel_l": fuel_l,
        "capital": capital.sum(axis=0),
        "investment": investment,
        "present_cost": investment - salvage + running_cost * horizon.yearly_factor,
        "battery_life_years": life,
        **shares(totals, load_kwh),
    }


def shares(totals: Floats, load_kwh: float) -> dict[str, Floats]:
    """The renewable share, 1 - generated / served, and the unmet share of the load."""
    served = np.maximum(load_kwh - totals[UNMET], 1e-12 * load_kwh)
    return {
        "renewable_share": np.maximum(1 - totals[GENERATED] / served, 0),
        "unmet_share": totals[UNMET] / load_kwh,
    }


def keeps_limits(totals: Floats, load_kwh: float, settings: MinigridSettings) -> Bools:
    """Whether each year's totals are reliable and renewable enough."""
    found = shares(totals, load_kwh)
    return (found["unmet_share"] <= settings.max_unmet_share) & (
        found["renewable_share"] >= settings.min_renewable_share
    )
