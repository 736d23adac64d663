"""The `[infrastructure_planning]` section."""

import math
from collections.abc import Iterable
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from detailnet.scenario.section import (
    BATTERY_PRICE,
    CONNECTION_PRICE,
    ENERGY_PRICE,
    FUEL_PRICE,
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


class EquipmentSize(Section):
    """One row of a table of transformers, generators or panels."""

    capacity: Annotated[Positive, Usual(0.01, 5000)]
    """kVA for a transformer, else kW."""
    price: Annotated[NonNegative, Money(5, 5_000_000)]
    """Of one of this capacity, before installation."""
    install_share: Annotated[NonNegative, Usual(0, 2)] = 0
    """Installation, as a share of the price."""
    upkeep_share: Upkeep = 0
    """Yearly upkeep, as a share of the price."""
    life_years: Life
    """Until it is replaced."""


def _check_table(rows: tuple[EquipmentSize, ...]) -> tuple[EquipmentSize, ...]:
    if not rows or len({row.capacity for row in rows}) < len(rows):
        raise ValueError("give one or more rows, each of a different capacity")
    return rows


Table = Annotated[tuple[EquipmentSize, ...], AfterValidator(_check_table)]


def _table(capacities: Iterable[float], unit_price: float, **terms: float) -> Table:
    return tuple(
        EquipmentSize(capacity=size, price=size * unit_price, **terms) for size in capacities
    )


_TRANSFORMERS_KVA = (5, 15, 25, *range(30, 101, 10), 200, 300, 315, *range(400, 1001, 100))
_GENERATORS_KW = (6, 12, 19, 32, 70, 100, 150, 200, 400, 500, 750, 1000, 1250)


class LowVoltageSettings(Section):
    """One technology's LV network. What is unset is as in the section above."""

    lv_price_per_km: Annotated[NonNegative | None, LINE_PRICE] = None
    """This technology's LV line, before installation."""
    lv_install_share: Annotated[NonNegative | None, Usual(0, 2)] = None
    """Installing its LV line, as a share of the price."""
    lv_upkeep_share: Upkeep | None = None
    """Yearly upkeep of its LV line, as a share of the price."""
    lv_life_years: Life | None = None
    """The life of its LV line."""
    connection_price: Annotated[NonNegative | None, CONNECTION_PRICE] = None
    """One connection of this technology, before installation."""
    connection_install_share: Annotated[NonNegative | None, Usual(0, 2)] = None
    """Installing that connection, as a share of the price."""
    connection_upkeep_share: Upkeep | None = None
    """Yearly upkeep of that connection, as a share of the price."""
    connection_life_years: Annotated[Positive | None, Usual(1, math.inf)] = None
    """The life of that connection."""


class DieselMinigridSettings(LowVoltageSettings):
    """A diesel mini-grid."""

    loss: Loss = 0.10
    """The share of the generator's output that is lost."""
    min_hours: Annotated[NonNegative, Field(le=8760), Usual(100, 8760)] = 1460
    """The least that the generator runs in a year, at full output."""
    generators: Table = _table(
        _GENERATORS_KW, 150, install_share=0.25, upkeep_share=0.10, life_years=5
    )
    """The generators on offer."""


class SolarSystem(Section):
    """Panels, battery and balance of system."""

    loss: Loss = 0.35
    """The share of the panels' output that is lost."""
    panels: Table = _table((0.05, 0.075, 0.15, 0.4, 1, 1.5), 800, upkeep_share=0.05, life_years=20)
    """The panels on offer."""
    battery_kwh_per_kw: Annotated[NonNegative, Usual(1, 20)] = 8
    """Battery for each kW of panels."""
    battery_price_per_kwh: Annotated[NonNegative, BATTERY_PRICE] = 150
    """The battery, before installation."""
    battery_install_share: Annotated[NonNegative, Usual(0, 2)] = 0
    """Installing the battery, as a share of its price."""
    battery_upkeep_share: Upkeep = 0.05
    """Yearly upkeep of the battery, as a share of its price."""
    battery_life_years: Life = 4
    """The life of the battery."""
    balance_price_per_kw: Annotated[NonNegative, POWER_PRICE] = 800
    """The balance of system for each kW of panels, before installation."""
    balance_install_share: Annotated[NonNegative, Usual(0, 2)] = 0
    """Installing the balance of system, as a share of its price."""
    balance_upkeep_share: Upkeep = 0.05
    """Yearly upkeep of the balance of system, as a share of its price."""
    balance_life_years: Life = 10
    """The life of the balance of system."""


class SolarMinigridSettings(SolarSystem, LowVoltageSettings):
    """A solar mini-grid."""

    battery_life_years: Life = 7
    """The life of the battery."""


class InfrastructurePlanningSettings(Section):
    """The infrastructure-planning method."""

    read = Read(methods="infrastructure-planning", stages="choice")

    discount_rate: Rate = 0.07
    """The yearly discount rate."""
    horizon_years: Annotated[Count, Usual(1, 50), BOTH] = 30
    """Years after the financing year. Plant is sized for the last."""
    financing_year: Annotated[int, Usual(1990, 2100), DEMAND] = 2016
    """The year in which everything is bought."""
    population_year: Annotated[int | None, Usual(1990, 2100), DEMAND] = None
    """The year in which people were counted. The financing year if unset."""
    population_growth: Annotated[Growth, BOTH] = 0.023
    """Yearly growth of the population."""
    household_size: Annotated[HouseholdSize, DEMAND] = 5.3
    """People in a household."""
    household_kwh: Annotated[NonNegative, HOUSEHOLD_KWH, DEMAND] = 600
    """A household's yearly demand."""
    connection_kwh: Annotated[dict[str, NonNegative], Usual(10, 100_000), DEMAND] = Field(
        default={"market": 0, "school": 0, "clinic": 0, "street_lamp": 0}
    )
    """Other types of connection and their yearly demand. `<type>_connection_count` counts them."""
    peak_share: Annotated[Share, DEMAND] = 0.4
    """The share of the energy that is used in the peak hours."""
    peak_hours: Annotated[
        Positive, Field(le=8760), Usual(365, 8760, "it counts the hours of a year"), DEMAND
    ] = 1460
    """Peak hours in a year."""
    sun_hours: Annotated[
        Positive, Field(le=8760), Usual(700, 3000, "it counts the hours of a year")
    ] = 1825
    """Peak sun hours in a year."""
    line_length_factor: Annotated[Positive, Usual(1, 3)] = 1
    """Metres of MV or LV line for each metre of distance."""
    building_spacing_m: Annotated[NonNegative, Usual(3, 500)] = 0
    """The distance from one customer to the next. At 0, LV line is free."""

    grid_loss: Loss = 0.12
    """The share of the energy bought from the grid that is lost."""
    grid_energy_price_per_kwh: Annotated[NonNegative, ENERGY_PRICE] = 0.16
    """Energy bought from the grid."""
    power_factor: PositiveShare = 1
    """Divides both the transformer's load and the energy bought."""
    transformers: Table = _table(_TRANSFORMERS_KVA, 100, upkeep_share=0.03, life_years=10)
    """The transformers on offer."""
    mv_price_per_km: Annotated[Positive, LINE_PRICE] = 12_000
    """MV line, before installation."""
    mv_install_share: Annotated[NonNegative, Usual(0, 2)] = 0
    """Installing MV line, as a share of its price."""
    mv_upkeep_share: Upkeep = 0.01
    """Yearly upkeep of MV line, as a share of its price."""
    mv_life_years: Life = 30
    """The life of MV line."""
    lv_price_per_km: Annotated[NonNegative, LINE_PRICE] = 11_700
    """LV line, before installation."""
    lv_install_share: Annotated[NonNegative, Usual(0, 2)] = 0
    """Installing LV line, as a share of its price."""
    lv_upkeep_share: Upkeep = 0.01
    """Yearly upkeep of LV line, as a share of its price."""
    lv_life_years: Life = 20
    """The life of LV line."""
    connection_price: Annotated[NonNegative, CONNECTION_PRICE] = 285
    """One connection, before installation."""
    connection_install_share: Annotated[NonNegative, Usual(0, 2)] = 0
    """Installing a connection, as a share of its price."""
    connection_upkeep_share: Upkeep = 0.01
    """Yearly upkeep of a connection, as a share of its price."""
    connection_life_years: Annotated[Positive, Usual(1, math.inf)] = 99_999_999
    """The life of a connection."""

    diesel_price_per_l: Annotated[NonNegative, FUEL_PRICE] = 1
    """Diesel, delivered."""
    diesel_l_per_kwh: Annotated[NonNegative, Usual(0.2, 1)] = 0.3
    """Diesel burnt for each kWh generated."""
    minigrid_diesel: DieselMinigridSettings = DieselMinigridSettings()
    """The diesel mini-grid."""
    standalone_pv: SolarSystem = SolarSystem()
    """Solar home systems, sized as one for the whole settlement."""
    minigrid_pv: SolarMinigridSettings = SolarMinigridSettings()
    """The solar mini-grid."""

    @property
    def years_since_count(self) -> int:
        """From the year in which people were counted to the financing year."""
        return 0 if self.population_year is None else self.financing_year - self.population_year

    @model_validator(mode="after")
    def _counted_first(self) -> Self:
        if self.years_since_count < 0:
            raise ValueError("financing_year is before population_year; set it no earlier")
        return self
