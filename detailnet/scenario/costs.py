"""The `[costs]` section: the paper's prices where it gives them, else OnSSET's."""

from detailnet.scenario.section import Loss, NonNegative, Positive, PositiveShare, Section, Share


class YearlyPlant(Section):
    """A generating technology, sized from yearly figures."""

    price_per_kw: NonNegative
    """Installed."""
    life_years: Positive
    """Of the plant, and of a mini-grid's network."""
    upkeep_share: Share
    """Yearly operation and maintenance, as a share of the price."""
    average_to_peak: PositiveShare = 0.85
    """The margin in sizing. It is no real load factor, and sizes no conductor or inverter."""


class SolarMinigridCosts(YearlyPlant):
    """A PV mini-grid with storage. Its life is also that of a hybrid's network."""

    price_per_kw: NonNegative = 2950
    life_years: Positive = 20
    upkeep_share: Share = 0.015


class WindMinigridCosts(YearlyPlant):
    """A wind mini-grid."""

    price_per_kw: NonNegative = 3750
    life_years: Positive = 20
    upkeep_share: Share = 0.02


class HydroMinigridCosts(YearlyPlant):
    """A hydropower mini-grid."""

    price_per_kw: NonNegative = 3000
    life_years: Positive = 30
    upkeep_share: Share = 0.03
    capacity_factor: PositiveShare = 0.5
    """Mean output over rated output."""
    max_distance_km: NonNegative = 5
    """The furthest that a settlement may be from its site."""


class DieselMinigridCosts(YearlyPlant):
    """A diesel mini-grid. The truck also brings a hybrid's fuel."""

    price_per_kw: NonNegative = 721
    life_years: Positive = 15
    upkeep_share: Share = 0.1
    capacity_factor: PositiveShare = 0.7
    """Mean output over rated output."""
    efficiency: PositiveShare = 0.33
    """Electricity out over fuel energy in."""
    truck_l_per_hour: NonNegative = 33.7
    """What the fuel truck burns."""
    truck_load_l: Positive = 15000
    """What the fuel truck carries."""


class StandaloneDieselCosts(DieselMinigridCosts):
    """A generator for each household."""

    price_per_kw: NonNegative = 938
    life_years: Positive = 10
    average_to_peak: PositiveShare = 0.9
    capacity_factor: PositiveShare = 0.5
    efficiency: PositiveShare = 0.28
    truck_l_per_hour: NonNegative = 14
    truck_load_l: Positive = 300


class SolarHomeCosts(YearlyPlant):
    """A solar home system for each household."""

    price_per_kw: NonNegative = 6950
    """For systems larger than all of `smaller_systems`."""
    smaller_systems: tuple[tuple[Positive, NonNegative], ...] = (
        (0.02, 9620),
        (0.05, 8780),
        (0.1, 6380),
        (1, 4470),
    )
    """Pairs of a size in kW and the price per kW of systems below it."""
    life_years: Positive = 15
    upkeep_share: Share = 0.02
    average_to_peak: PositiveShare = 0.9


class Costs(Section):
    """Prices for the `onsset` method, in one currency."""

    currency: str = "USD"
    """A label. Nothing is converted, so with another currency set every price."""
    discount_rate: Loss = 0.08
    """Real, yearly."""
    diesel_price_per_l: NonNegative = 1.2
    """In town; transport is added by travel time."""
    pv_price_factor: Positive = 1
    """Multiplies the prices of `minigrid_pv` and `standalone_pv`."""
    grid_energy_price_per_kwh: Positive = 0.10
    """The grid's cost of generation."""
    grid_capacity_price_per_kw: NonNegative = 0
    """New generation for the grid. It counts in the investment but not in the LCOE."""
    grid_loss: Loss = 0.12
    """Transmission and distribution losses, which raise the peak."""
    grid_average_to_peak: PositiveShare = 0.8
    """Sizes the grid's substations and circuits (not `engineered`)."""
    grid_life_years: Positive = 30
    """Of the grid's lines and transformers."""
    grid_connection_price: NonNegative = 125
    """Meter and fittings for one customer."""
    minigrid_loss: Loss = 0.05
    """Distribution losses (not `engineered`, which computes them)."""
    minigrid_connection_price: NonNegative = 100
    """Meter and fittings for one customer."""
    minigrid_site_price: NonNegative = 4250
    """Power house, fence and controls of a plant of any size (`engineered`)."""
    network_upkeep_share: Share = 0.02
    """Yearly operation and maintenance of lines, transformers and connections."""
    lv_price_per_km: NonNegative = 4250
    """With poles. At `engineered` it scales the default catalogue's LV prices."""
    mv_price_per_km: Positive = 7000
    """One circuit with poles. At `engineered` it scales the default catalogue's MV prices."""
    hv_price_per_km: Positive = 53000
    """One circuit with towers (not `engineered`)."""
    transformer_price: NonNegative = 4250
    """One distribution transformer. At `engineered` it scales the default catalogue's."""
    substation_price: NonNegative = 10000
    """For each started 400 kW of a settlement fed by MV (not `engineered`)."""
    hv_substation_price: NonNegative = 25000
    """A substation fed by HV, or a tap on an HV line (not `engineered`)."""
    chain_surcharge: NonNegative = 0.1
    """Added to a straight line's price for each settlement between it and today's grid."""
    minigrid_pv: SolarMinigridCosts = SolarMinigridCosts()
    minigrid_wind: WindMinigridCosts = WindMinigridCosts()
    minigrid_hydro: HydroMinigridCosts = HydroMinigridCosts()
    minigrid_diesel: DieselMinigridCosts = DieselMinigridCosts()
    standalone_pv: SolarHomeCosts = SolarHomeCosts()
    standalone_diesel: StandaloneDieselCosts = StandaloneDieselCosts()
