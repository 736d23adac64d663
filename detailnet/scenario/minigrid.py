"""The `[minigrid]` section."""

from typing import Annotated, Literal

from pydantic import Field

from detailnet.scenario.section import (
    BATTERY_PRICE,
    POWER_PRICE,
    NonNegative,
    Positive,
    PositiveShare,
    Read,
    Section,
    Share,
    Upkeep,
    Usual,
)
from detailnet.technologies import HOURLY

SIZE_ONLY = Read(stages="size")


Strategy = Literal["time-of-day", "load-following", "cycle-charging"]
Life = Annotated[float, Field(ge=1), Usual(1, 60)]


class MinigridSettings(Section):
    """Hybrid mini-grids, sized hour by hour."""

    read = Read(methods="onsset", levels=HOURLY, stages="minigrids", instead="[costs.minigrid_pv]")

    min_renewable_share: Share = 0.5
    """The least share of the energy served that does not come from diesel."""
    max_unmet_share: Annotated[Share, Usual(0, 0.3)] = 0.02
    """The largest share of the year's demand that may go unserved."""
    allow_diesel: bool = True
    """False leaves PV and battery alone."""

    pv_price_per_kw: Annotated[Positive, POWER_PRICE] = 596
    """Modules with their balance of system and charge controllers, per kWp."""
    pv_life_years: Life = 25
    """Years until the array is bought again."""
    pv_upkeep_share: Upkeep = 0.015
    """Yearly O&M as a share of the array's price."""

    battery_price_per_kwh: Annotated[Positive, BATTERY_PRICE] = 297
    """Per kWh of nameplate capacity."""
    battery_life_years: Life = 20
    """The longest that a battery lasts, however little it is used."""
    battery_cycles: Annotated[float, Field(ge=100), Usual(300, 15_000)] = 4000
    """Discharges of its usable capacity that wear a battery out."""
    battery_upkeep_share: Upkeep = 0
    """Yearly O&M as a share of the battery's price."""
    battery_usable_share: Annotated[PositiveShare, Usual(0.2, 1)] = 0.8
    """The deepest discharge, as a share of nameplate capacity."""
    battery_efficiency: Annotated[PositiveShare, Usual(0.6, 1)] = 0.92
    """Of charging, and again of discharging."""
    battery_kw_per_kwh: Annotated[Positive, Usual(0.05, 5)] = 1
    """The fastest charge or discharge (the C rate)."""

    inverter_price_per_kw: Annotated[Positive, POWER_PRICE] = 303
    """Per kW of AC output."""
    inverter_life_years: Life = 10
    """Years until the inverter is bought again."""
    inverter_upkeep_share: Upkeep = 0
    """Yearly O&M as a share of the inverter's price."""
    inverter_efficiency: Annotated[PositiveShare, Usual(0.6, 1)] = 0.93
    """In either direction."""

    diesel_price_per_kw: Annotated[Positive, POWER_PRICE] = 261
    """The generator, per rated kW."""
    diesel_life_years: Life = 10
    """Years until the generator is bought again."""
    diesel_upkeep_share: Upkeep = 0.1
    """Yearly O&M as a share of the generator's price."""
    diesel_min_load_share: Share = 0.4
    """A running generator gives at least this share of its rating."""
    diesel_idle_l_per_kw_hour: Annotated[NonNegative, Usual(0.005, 0.2)] = 0.08145
    """Litres per rated kW for each hour that the generator runs."""
    diesel_l_per_kwh: Annotated[Positive, Usual(0.15, 0.6)] = 0.246
    """Further litres per kWh generated."""

    strategies: Annotated[tuple[Strategy, ...], Field(min_length=1), SIZE_ONLY] = (
        "time-of-day",
        "load-following",
        "cycle-charging",
    )
    """The dispatch rules of which the cheapest is picked."""
    pv_module_kw: Annotated[Positive | None, Usual(0.05, 50), SIZE_ONLY] = None
    """The array is a whole number of modules or strings of this size."""
    battery_module_kwh: Annotated[Positive | None, Usual(0.5, 1000), SIZE_ONLY] = None
    """The battery is a whole number of units of this size."""
    inverter_module_kw: Annotated[Positive | None, Usual(0.3, 500), SIZE_ONLY] = None
    """The inverter is a whole number of units of this size."""
    diesel_sizes_kw: Annotated[tuple[Positive, ...], Usual(1, 3000), SIZE_ONLY] = ()
    """The generators on offer. Any size if empty."""
    price_fall_per_doubling: Annotated[float, Field(ge=0, le=0.3), Usual(0, 0.3), SIZE_ONLY] = 0
    """The share by which a unit price falls when the size doubles."""
    price_reference_size: Annotated[Positive, Usual(1, 2000), SIZE_ONLY] = 50
    """The size, in kW or for the battery kWh, at which falling prices equal the stated ones."""
