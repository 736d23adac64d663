"""The `[costs]` section: the paper's prices where it gives them, else OnSSET's."""

from typing import Annotated

from detailnet.scenario.section import (
    CONNECTION_PRICE,
    ENERGY_PRICE,
    FUEL_PRICE,
    LINE_PRICE,
    POWER_PRICE,
    Life,
    Loss,
    Money,
    NonNegative,
    Positive,
    PositiveShare,
    Read,
    Section,
    Upkeep,
    Usual,
)
from detailnet.technologies import DETAILS, HOURLY, METHODS, ROUTED

PAPER_LEVELS = set(DETAILS) - {"engineered"}
YEARLY_LEVELS = set(DETAILS) - HOURLY
BY_FORMULA = Read(levels=PAPER_LEVELS, instead="[catalogue]")
SIZES_HYBRIDS = Read(stages="minigrids")


class YearlyPlant(Section):
    """A generating technology, sized from yearly figures."""

    price_per_kw: Annotated[NonNegative, POWER_PRICE]
    """Installed."""
    life_years: Life
    """Of the plant, and of a mini-grid's network."""
    upkeep_share: Upkeep
    """Yearly operation and maintenance, as a share of the price."""
    average_to_peak: PositiveShare = 0.85
    """The margin in sizing. It is no real load factor, and sizes no conductor or inverter."""


class SolarMinigridCosts(YearlyPlant):
    """A PV mini-grid with storage. Its life is also that of a hybrid's network."""

    price_per_kw: Annotated[
        NonNegative, Read(levels=YEARLY_LEVELS, instead="minigrid.pv_price_per_kw")
    ] = 2950
    life_years: Life = 20
    upkeep_share: Annotated[
        Upkeep, Read(levels=YEARLY_LEVELS, instead="minigrid.pv_upkeep_share")
    ] = 0.015


class WindMinigridCosts(YearlyPlant):
    """A wind mini-grid."""

    price_per_kw: NonNegative = 3750
    life_years: Life = 20
    upkeep_share: Upkeep = 0.02


class HydroMinigridCosts(YearlyPlant):
    """A hydropower mini-grid."""

    price_per_kw: NonNegative = 3000
    life_years: Life = 30
    upkeep_share: Upkeep = 0.03
    capacity_factor: PositiveShare = 0.5
    """Mean output over rated output."""
    max_distance_km: Annotated[NonNegative, Usual(0.1, 50)] = 5
    """The furthest that a settlement may be from its site."""


class DieselMinigridCosts(YearlyPlant):
    """A diesel mini-grid. The truck also brings a hybrid's fuel."""

    price_per_kw: NonNegative = 721
    life_years: Life = 15
    upkeep_share: Upkeep = 0.1
    capacity_factor: PositiveShare = 0.7
    """Mean output over rated output."""
    efficiency: Annotated[PositiveShare, Usual(0.1, 0.5)] = 0.33
    """Electricity out over fuel energy in."""
    truck_l_per_hour: Annotated[NonNegative, Usual(1, 100), SIZES_HYBRIDS] = 33.7
    """What the fuel truck burns."""
    truck_load_l: Annotated[Positive, Usual(20, 50_000), SIZES_HYBRIDS] = 15000
    """What the fuel truck carries."""


class StandaloneDieselCosts(DieselMinigridCosts):
    """A generator for each household."""

    price_per_kw: NonNegative = 938
    life_years: Life = 10
    average_to_peak: PositiveShare = 0.9
    capacity_factor: PositiveShare = 0.5
    efficiency: PositiveShare = 0.28
    truck_l_per_hour: NonNegative = 14
    truck_load_l: Positive = 300


class SolarHomeCosts(YearlyPlant):
    """A solar home system for each household."""

    price_per_kw: NonNegative = 6950
    """For systems larger than all of `smaller_systems`."""
    smaller_systems: tuple[
        tuple[Annotated[Positive, Usual(0.001, 20)], Annotated[NonNegative, Money(500, 50_000)]],
        ...,
    ] = (
        (0.02, 9620),
        (0.05, 8780),
        (0.1, 6380),
        (1, 4470),
    )
    """Pairs of a size in kW and the price per kW of systems below it."""
    life_years: Life = 15
    upkeep_share: Upkeep = 0.02
    average_to_peak: PositiveShare = 0.9


class Costs(Section):
    """Prices for the `onsset` method, in one currency."""

    read = Read(methods="onsset", stages="design")

    currency: Annotated[str, Read(methods=METHODS, stages="choice")] = "USD"
    """A label. Nothing is converted, so with another currency set every price."""
    discount_rate: Annotated[Loss, Usual(0, 0.3), SIZES_HYBRIDS] = 0.08
    """Real, yearly."""
    diesel_price_per_l: Annotated[NonNegative, FUEL_PRICE, SIZES_HYBRIDS] = 1.2
    """In town; transport is added by travel time."""
    pv_price_factor: Annotated[Positive, Usual(0.2, 3)] = 1
    """Multiplies the prices of `minigrid_pv` and `standalone_pv`."""
    grid_energy_price_per_kwh: Annotated[Positive, ENERGY_PRICE] = 0.10
    """The grid's cost of generation."""
    grid_capacity_price_per_kw: Annotated[NonNegative, POWER_PRICE] = 0
    """New generation for the grid. It counts in the investment but not in the LCOE."""
    grid_loss: Annotated[Loss, Read(stages="distribution")] = 0.12
    """Transmission and distribution losses, which raise the peak."""
    grid_average_to_peak: Annotated[
        PositiveShare, Read(levels=PAPER_LEVELS, stages="distribution")
    ] = 0.8
    """Sizes the grid's substations and circuits."""
    grid_life_years: Life = 30
    """Of the grid's lines and transformers."""
    grid_connection_price: Annotated[NonNegative, CONNECTION_PRICE] = 125
    """Meter and fittings for one customer."""
    minigrid_loss: Loss = 0.05
    """Distribution losses. `engineered` computes them, and takes this as its first guess."""
    minigrid_connection_price: Annotated[NonNegative, CONNECTION_PRICE] = 100
    """Meter and fittings for one customer."""
    minigrid_site_price: Annotated[NonNegative, Money(100, 500_000), Read(levels="engineered")] = (
        4250
    )
    """Power house, fence and controls of a plant of any size."""
    network_upkeep_share: Upkeep = 0.02
    """Yearly operation and maintenance of lines, transformers and connections."""
    lv_price_per_km: Annotated[NonNegative, LINE_PRICE] = 4250
    """With poles. At `engineered` it scales the default catalogue's LV prices."""
    mv_price_per_km: Annotated[Positive, LINE_PRICE] = 7000
    """One circuit with poles. At `engineered` it scales the default catalogue's MV prices."""
    hv_price_per_km: Annotated[Positive, Money(10_000, 1_000_000), BY_FORMULA] = 53000
    """One circuit with towers."""
    transformer_price: Annotated[NonNegative, Money(500, 50_000)] = 4250
    """One distribution transformer. At `engineered` it scales the default catalogue's."""
    substation_price: Annotated[NonNegative, Money(1000, 2_000_000), BY_FORMULA] = 10000
    """For each started 400 kW of a settlement fed by MV."""
    hv_substation_price: Annotated[NonNegative, Money(5000, 20_000_000), BY_FORMULA] = 25000
    """A substation fed by HV, or a tap on an HV line."""
    chain_surcharge: Annotated[NonNegative, Usual(0, 1), Read(levels=set(DETAILS) - ROUTED)] = 0.1
    """Added to a straight line's price for each settlement between it and today's grid."""
    minigrid_pv: SolarMinigridCosts = SolarMinigridCosts()
    minigrid_wind: WindMinigridCosts = WindMinigridCosts()
    minigrid_hydro: HydroMinigridCosts = HydroMinigridCosts()
    minigrid_diesel: DieselMinigridCosts = DieselMinigridCosts()
    standalone_pv: SolarHomeCosts = SolarHomeCosts()
    standalone_diesel: StandaloneDieselCosts = StandaloneDieselCosts()
