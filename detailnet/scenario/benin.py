"""The `[benin]` section."""

from typing import Annotated

from pydantic import Field

from detailnet.scenario.section import (
    BATTERY_PRICE,
    CONNECTION_PRICE,
    ENERGY_PRICE,
    HOUSEHOLD_KWH,
    LINE_PRICE,
    POWER_PRICE,
    Count,
    Growth,
    HouseholdSize,
    Life,
    Loss,
    Money,
    NonNegative,
    Positive,
    PositiveShare,
    Rate,
    Read,
    Section,
    Share,
    Upkeep,
    Usual,
)

DEMAND = Read(stages="demand")
BOTH = Read(stages=("demand", "choice"))


FIVE = Field(min_length=5, max_length=5)
THREE = Field(min_length=3, max_length=3)


class BeninSettings(Section):
    """The Benin least-cost method."""

    read = Read(methods="benin", stages="choice")

    discount_rate: Rate = 0.08
    """The yearly discount rate."""
    horizon_years: Annotated[Count, Usual(1, 50), BOTH] = 15
    """Demand is that of the last of these years."""
    population_growth: Annotated[Growth, DEMAND] = 0.027
    """Yearly growth of the population."""
    wealth_growth: Annotated[Growth, DEMAND] = 0.015
    """Yearly growth of each person's demand."""

    urban_population: Annotated[NonNegative, Usual(300, 100_000), DEMAND] = 5000
    """A settlement with more people is urban."""
    urban_buildings: Annotated[NonNegative, Usual(50, 20_000), DEMAND] = 500
    """A settlement with more buildings is urban."""
    household_size: Annotated[HouseholdSize, DEMAND] = 5.2
    """People in a rural household."""
    urban_household_size: Annotated[HouseholdSize, DEMAND] = 4.3
    """People in an urban household."""
    uptake: Annotated[Share, DEMAND] = 0.85
    """The share of rural households that use power."""
    urban_uptake: Annotated[Share, DEMAND] = 0.95
    """The share of urban households that use power."""
    tier_wealth: Annotated[tuple[float, float], Usual(-2, 2), DEMAND] = (-0.3, 0.4)
    """The relative wealth index at which tiers 2 and 3 begin."""
    tier: Annotated[Annotated[int, Field(ge=1, le=5)] | None, Usual(1, 5), DEMAND] = None
    """The tier of demand. From wealth and night lights if unset."""
    tier_kwh: Annotated[tuple[NonNegative, ...], FIVE, HOUSEHOLD_KWH, DEMAND] = (
        35,
        220,
        850,
        2200,
        3500,
    )
    """A household's yearly demand in tiers 1 to 5, before growth."""
    tier_load_factors: Annotated[tuple[PositiveShare, ...], FIVE, DEMAND] = (
        0.18,
        0.2,
        0.25,
        0.3,
        0.35,
    )
    """Mean over peak load in tiers 1 to 5."""
    household_kwh: Annotated[NonNegative | None, HOUSEHOLD_KWH, DEMAND] = None
    """A household's yearly demand before growth. Its tier's if unset."""
    buildings_per_business: Annotated[Positive, Usual(2, 1000), DEMAND] = 100
    """In a rural settlement far from any hub."""
    urban_buildings_per_business: Annotated[Positive, Usual(2, 1000), DEMAND] = 50
    """In an urban settlement far from any hub."""
    business_kwh: Annotated[NonNegative, Usual(10, 100_000), DEMAND] = 600
    """A business's yearly demand."""
    mill_kwh: Annotated[NonNegative, Usual(10, 100_000), DEMAND] = 4500
    """A mill's yearly demand."""
    irrigation_kwh: Annotated[NonNegative, Usual(10, 100_000), DEMAND] = 3500
    """An irrigation pump's yearly demand."""
    dryer_kwh: Annotated[NonNegative, Usual(10, 100_000), DEMAND] = 6000
    """A crop dryer's yearly demand."""
    dryer_latitude: Annotated[float, Field(ge=-90, le=90), Usual(-90, 90), DEMAND] = 8
    """Crops are dried only north of this."""
    clinic_kwh: Annotated[NonNegative, Usual(10, 100_000), DEMAND] = 4000
    """A health facility's yearly demand."""
    school_kwh: Annotated[NonNegative, Usual(10, 100_000), DEMAND] = 1500
    """A school's yearly demand."""

    mv_price_per_km: Annotated[Positive, LINE_PRICE] = 14_000
    """MV line, built."""
    remote_road_km: Annotated[NonNegative, Usual(0.5, 100)] = 10
    """Further than this from a main road, MV line costs more."""
    remote_terrain_factor: Annotated[Positive, Usual(1, 5)] = 1.3
    """Multiplies the price of MV line there."""
    substation_price: Annotated[NonNegative, Money(5000, 20_000_000)] = 500_000
    """A new substation on a transmission line."""
    lv_price_per_km: Annotated[NonNegative, LINE_PRICE] = 5500
    """LV line, built."""
    grid_lv_km_per_connection: Annotated[NonNegative, Usual(0.003, 0.5)] = 0.05
    """LV line for each grid customer."""
    grid_connection_price: Annotated[NonNegative, CONNECTION_PRICE] = 150
    """Connecting one customer to the grid."""
    transformer_price: Annotated[NonNegative, Money(500, 50_000)] = 8000
    """One transformer."""
    transformer_kva: Annotated[Positive, Usual(5, 1000)] = 45
    """The size of every transformer."""
    diversity: PositiveShare = 0.6
    """The share of the peak for which transformers are sized."""
    grid_loss: Loss = 0.18
    """The share of the energy bought from the grid that is lost."""
    grid_energy_price_per_kwh: Annotated[NonNegative, ENERGY_PRICE] = 0.10
    """Energy bought from the grid."""
    grid_life_years: Life = 40
    """The life of all grid equipment."""
    grid_upkeep_share: Upkeep = 0.02
    """Yearly upkeep of the grid, as a share of its investment."""

    pv_price_per_kw: Annotated[NonNegative, POWER_PRICE] = 700
    """A mini-grid's PV array."""
    pv_oversize: Annotated[Positive, Usual(1, 3)] = 1.2
    """The array's size over what the year's energy needs."""
    pv_capacity_factor: PositiveShare = 0.18
    """The array's mean output over its rating."""
    minigrid_efficiency: PositiveShare = 0.85
    """The share of the array's output that reaches customers."""
    battery_price_per_kwh: Annotated[NonNegative, BATTERY_PRICE] = 300
    """A mini-grid's battery, which holds one day's demand."""
    battery_usable_share: PositiveShare = 0.8
    """The usable share of the battery."""
    battery_life_years: Annotated[float, Field(ge=1), Usual(1, 60)] = 7
    """Years between battery swaps."""
    inverter_price_per_kw: Annotated[NonNegative, POWER_PRICE] = 180
    """A mini-grid's inverter."""
    inverter_margin: Annotated[Positive, Usual(1, 3)] = 1.25
    """The inverter's size over the peak."""
    minigrid_lv_km_per_connection: Annotated[NonNegative, Usual(0.003, 0.5)] = 0.1
    """LV line for each mini-grid customer."""
    minigrid_connection_price: Annotated[NonNegative, CONNECTION_PRICE] = 100
    """Connecting one customer to a mini-grid."""
    minigrid_life_years: Life = 20
    """The life of a mini-grid, but for its battery."""
    minigrid_upkeep_share: Upkeep = 0.03
    """Yearly upkeep of a mini-grid, as a share of its investment."""

    standalone_prices: Annotated[tuple[NonNegative, ...], THREE, Money(10, 5000)] = (80, 250, 600)
    """A solar home system of tiers 1 to 3."""
    standalone_max_kwh: Annotated[tuple[Positive, ...], THREE, HOUSEHOLD_KWH] = (35, 150, 350)
    """The most that each delivers in a year."""
    standalone_life_years: Life = 5
    """The life of a solar home system."""
    standalone_upkeep_share: Upkeep = 0.05
    """Yearly upkeep of a solar home system, as a share of its price."""
