"""The `[benin]` section."""

from typing import Annotated

from pydantic import Field

from detailnet.scenario.section import (
    Count,
    Loss,
    NonNegative,
    Positive,
    PositiveShare,
    Rate,
    Section,
    Share,
)

FIVE = Field(min_length=5, max_length=5)
THREE = Field(min_length=3, max_length=3)


class BeninSettings(Section):
    """The Benin least-cost method."""

    discount_rate: Rate = 0.08
    """The yearly discount rate."""
    horizon_years: Count = 15
    """Demand is that of the last of these years."""
    population_growth: Rate = 0.027
    """Yearly growth of the population."""
    wealth_growth: Rate = 0.015
    """Yearly growth of each person's demand."""

    urban_population: NonNegative = 5000
    """A settlement with more people is urban."""
    urban_buildings: NonNegative = 500
    """A settlement with more buildings is urban."""
    household_size: Positive = 5.2
    """People in a rural household."""
    urban_household_size: Positive = 4.3
    """People in an urban household."""
    uptake: Share = 0.85
    """The share of rural households that use power."""
    urban_uptake: Share = 0.95
    """The share of urban households that use power."""
    tier_wealth: tuple[float, float] = (-0.3, 0.4)
    """The relative wealth index at which tiers 2 and 3 begin."""
    tier: Annotated[int, Field(ge=1, le=5)] | None = None
    """The tier of demand. From wealth and night lights if unset."""
    tier_kwh: Annotated[tuple[NonNegative, ...], FIVE] = (35, 220, 850, 2200, 3500)
    """A household's yearly demand in tiers 1 to 5, before growth."""
    tier_load_factors: Annotated[tuple[PositiveShare, ...], FIVE] = (0.18, 0.2, 0.25, 0.3, 0.35)
    """Mean over peak load in tiers 1 to 5."""
    household_kwh: NonNegative | None = None
    """A household's yearly demand before growth. Its tier's if unset."""
    buildings_per_business: Positive = 100
    """In a rural settlement far from any hub."""
    urban_buildings_per_business: Positive = 50
    """In an urban settlement far from any hub."""
    business_kwh: NonNegative = 600
    """A business's yearly demand."""
    mill_kwh: NonNegative = 4500
    """A mill's yearly demand."""
    irrigation_kwh: NonNegative = 3500
    """An irrigation pump's yearly demand."""
    dryer_kwh: NonNegative = 6000
    """A crop dryer's yearly demand."""
    dryer_latitude: Annotated[float, Field(ge=-90, le=90)] = 8
    """Crops are dried only north of this."""
    clinic_kwh: NonNegative = 4000
    """A health facility's yearly demand."""
    school_kwh: NonNegative = 1500
    """A school's yearly demand."""

    mv_price_per_km: Positive = 14_000
    """MV line, built."""
    remote_road_km: NonNegative = 10
    """Further than this from a main road, MV line costs more."""
    remote_terrain_factor: Positive = 1.3
    """Multiplies the price of MV line there."""
    substation_price: NonNegative = 500_000
    """A new substation on a transmission line."""
    lv_price_per_km: NonNegative = 5500
    """LV line, built."""
    grid_lv_km_per_connection: NonNegative = 0.05
    """LV line for each grid customer."""
    grid_connection_price: NonNegative = 150
    """Connecting one customer to the grid."""
    transformer_price: NonNegative = 8000
    """One transformer."""
    transformer_kva: Positive = 45
    """The size of every transformer."""
    diversity: PositiveShare = 0.6
    """The share of the peak for which transformers are sized."""
    grid_loss: Loss = 0.18
    """The share of the energy bought from the grid that is lost."""
    grid_energy_price_per_kwh: NonNegative = 0.10
    """Energy bought from the grid."""
    grid_life_years: Positive = 40
    """The life of all grid equipment."""
    grid_upkeep_share: Share = 0.02
    """Yearly upkeep of the grid, as a share of its investment."""

    pv_price_per_kw: NonNegative = 700
    """A mini-grid's PV array."""
    pv_oversize: Positive = 1.2
    """The array's size over what the year's energy needs."""
    pv_capacity_factor: PositiveShare = 0.18
    """The array's mean output over its rating."""
    minigrid_efficiency: PositiveShare = 0.85
    """The share of the array's output that reaches customers."""
    battery_price_per_kwh: NonNegative = 300
    """A mini-grid's battery, which holds one day's demand."""
    battery_usable_share: PositiveShare = 0.8
    """The usable share of the battery."""
    battery_life_years: Annotated[float, Field(ge=1)] = 7
    """Years between battery swaps."""
    inverter_price_per_kw: NonNegative = 180
    """A mini-grid's inverter."""
    inverter_margin: Positive = 1.25
    """The inverter's size over the peak."""
    minigrid_lv_km_per_connection: NonNegative = 0.1
    """LV line for each mini-grid customer."""
    minigrid_connection_price: NonNegative = 100
    """Connecting one customer to a mini-grid."""
    minigrid_life_years: Positive = 20
    """The life of a mini-grid, but for its battery."""
    minigrid_upkeep_share: Share = 0.03
    """Yearly upkeep of a mini-grid, as a share of its investment."""

    standalone_prices: Annotated[tuple[NonNegative, ...], THREE] = (80, 250, 600)
    """A solar home system of tiers 1 to 3."""
    standalone_max_kwh: Annotated[tuple[Positive, ...], THREE] = (35, 150, 350)
    """The most that each delivers in a year."""
    standalone_life_years: Positive = 5
    """The life of a solar home system."""
    standalone_upkeep_share: Share = 0.05
    """Yearly upkeep of a solar home system, as a share of its price."""
