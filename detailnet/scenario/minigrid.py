"""The `[minigrid]` section."""

from typing import Annotated, Literal

from pydantic import Field

from detailnet.scenario.section import (
    BATTERY_PRICE,
    POWER_PRICE,
    Money,
    NonNegative,
    Positive,
    PositiveShare,
    Read,
    Section,
    Share,
    Upkeep,
    Usual,
)
from detailnet.technologies import DETAILS, HOURLY

SIZE_ONLY = Read(stages="size")
ONE_SITE = Read(stages=("finance", "size"))
ENGINEERED = Read(levels="engineered", stages="minigrids")
PEAK_RULE = Read(stages=("design", "size"), levels="engineered")

Strategy = Literal["time-of-day", "load-following", "cycle-charging"]
Life = Annotated[float, Field(ge=1), Usual(1, 60)]
Fade = Annotated[float, Field(ge=0, le=0.2)]


class MinigridSettings(Section):
    """Hybrid mini-grids, sized hour by hour.

    Each parameter is a setting of `[minigrid]`. docs/settings.md gives units and defaults.

    Examples
    --------
    >>> MinigridSettings(allow_diesel=False).allow_diesel
    False
    """

    read = Read(methods="onsset", levels=HOURLY, stages="minigrids", instead="[costs.minigrid_pv]")

    min_renewable_share: Share = 0.5
    """The least share of the energy served that does not come from diesel."""
    max_unmet_share: Annotated[Share, Usual(0, 0.3)] = 0.02
    """The largest share of the year's demand that may go unserved."""
    allow_diesel: bool = True
    """False leaves PV and battery alone."""
    min_connections: Annotated[
        NonNegative, Usual(1, 2000), Read(levels=DETAILS, stages="choice")
    ] = 0
    """The fewest connections that a new mini-grid may have in the last year."""
    engineered_plants: Annotated[bool, ENGINEERED] = True
    """False sizes hybrids and solar home systems as the paper's levels do."""
    peak_margin_share: Annotated[Share, PEAK_RULE] = 0.25
    """Added to the network's design peak, over its power factor, to rate the inverter."""
    parallel_generator: Annotated[bool, PEAK_RULE] = True
    """The generator can run beside the inverter, and so carries a part of that peak."""
    home_battery_wh_per_wp: Annotated[Positive, Usual(1, 12), ENGINEERED] = 4
    """The battery that a solar home system's price includes, for each Wp of its panel."""

    pv_price_per_kw: Annotated[Positive, POWER_PRICE] = 596
    """Modules with their balance of system and charge controllers, per kWp."""
    pv_life_years: Life = 25
    """Years until the array is bought again."""
    pv_upkeep_share: Upkeep = 0.015
    """Yearly O&M as a share of the array's price."""
    pv_fade_per_year: Annotated[Fade, Usual(0, 0.02), ONE_SITE] = 0.005
    """The share of its output that a module loses each year, in a plant sized year by year."""

    battery_price_per_kwh: Annotated[Positive, BATTERY_PRICE] = 297
    """Per kWh of nameplate capacity."""
    battery_life_years: Life = 20
    """The longest that a battery lasts, however little it is used."""
    battery_cycles: Annotated[float, Field(ge=100), Usual(300, 15_000)] = 4000
    """Discharges of its usable capacity that wear a battery out."""
    battery_upkeep_share: Upkeep = 0
    """Yearly O&M as a share of the battery's price."""
    battery_fade_per_year: Annotated[Fade, Usual(0, 0.06), ONE_SITE] = 0.015
    """The share of its capacity that a battery loses each year, in a plant sized year by year."""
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
    diesel_life_hours: Annotated[float, Field(ge=1000), Usual(2000, 60_000), ONE_SITE] = 15_000
    """The running hours that wear it out sooner, in a plant sized year by year."""
    diesel_upkeep_share: Upkeep = 0.1
    """Yearly O&M as a share of the generator's price."""
    diesel_min_load_share: Share = 0.4
    """A running generator gives at least this share of its rating."""
    diesel_idle_l_per_kw_hour: Annotated[NonNegative, Usual(0.005, 0.2)] = 0.08145
    """Litres per rated kW for each hour that the generator runs."""
    diesel_l_per_kwh: Annotated[Positive, Usual(0.15, 0.6)] = 0.246
    """Further litres per kWh generated."""

    strategies: Annotated[
        tuple[Strategy, ...],
        Field(min_length=1),
        Read(levels="engineered", stages=("minigrids", "size")),
    ] = (
        "time-of-day",
        "load-following",
        "cycle-charging",
    )
    """The dispatch rules of which the cheapest is picked."""
    pv_module_kw: Annotated[Positive | None, Usual(0.05, 50), ONE_SITE] = None
    """The array is whole modules or strings of this size. Year by year, 0.55 if unset."""
    battery_module_kwh: Annotated[Positive | None, Usual(0.5, 1000), ONE_SITE] = None
    """The battery is whole units of this size. Year by year, 2.4 if unset."""
    inverter_module_kw: Annotated[Positive | None, Usual(0.3, 500), ONE_SITE] = None
    """The inverter is whole units of this size. Year by year, 3 if unset."""
    diesel_sizes_kw: Annotated[tuple[Positive, ...], Usual(1, 3000), ONE_SITE] = ()
    """The generators on offer. If empty, any size; year by year, the usual sizes."""
    staged: Annotated[bool, ONE_SITE] = True
    """Year by year, modules may be added later. False builds the whole plant at once."""
    expansion_price: Annotated[NonNegative, Money(50, 50_000), ONE_SITE] = 1500
    """The crew, transport and commissioning of each later addition to the plant."""
    price_fall_per_doubling: Annotated[float, Field(ge=0, le=0.3), Usual(0, 0.3), SIZE_ONLY] = 0
    """The share by which a unit price falls when the size doubles."""
    price_reference_size: Annotated[Positive, Usual(1, 2000), SIZE_ONLY] = 50
    """The size, in kW or for the battery kWh, at which falling prices equal the stated ones."""
