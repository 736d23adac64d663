"""The `[network_planner]` section."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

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


Points = tuple[tuple[NonNegative, NonNegative], ...]
CurveType = Literal["ZeroLogisticLinear", "ZeroLogistic", "ZeroLinear"]
CurveName = Literal[
    "household", "productive", "social", "health", "education", "commercial", "lighting"
]


def _split_points(value: Any) -> Any:
    """Also take points as Network Planner writes them: "500 1; 1000 1.56"."""
    if isinstance(value, str):
        return [point.split() for point in value.split(";") if point.strip()]
    return value


def _check_points(points: Points) -> Points:
    if not points or len(dict(points)) < len(points):
        raise ValueError("give one or more [population, value] points, each population once")
    return points


def _check_sizes(sizes: tuple[float, ...]) -> tuple[float, ...]:
    if not sizes:
        raise ValueError("give at least one size")
    return sizes


Curve = Annotated[
    Points, BeforeValidator(_split_points), AfterValidator(_check_points), Usual(0, 1e7)
]
Sizes = Annotated[tuple[Positive, ...], AfterValidator(_check_sizes), Usual(0.01, 5000)]
_GENERATORS_KW = (1000, 750, 500, 400, 200, 150, 100, 70, 32, 19, 12)


class NetworkPlannerSettings(Section):
    """The Network Planner method."""

    read = Read(methods="network-planner", stages="choice")

    discount_rate: Rate = 0.10
    """The yearly discount rate."""
    horizon_years: Annotated[Count, Usual(1, 50), BOTH] = 10
    """Costs run for these years, at the demand of the last."""
    economic_growth: Annotated[Rate, DEMAND] = 0.06
    """Yearly growth of the economy."""
    elasticity: Annotated[float, Usual(0, 3), DEMAND] = 1.5
    """Growth of demand for each unit of economic growth."""

    population_growth: Annotated[Growth, DEMAND] = 0.015
    """Yearly growth of a rural population."""
    urban_population_growth: Annotated[Growth, DEMAND] = 0.036
    """Yearly growth of an urban population."""
    urban_population: Annotated[NonNegative, Usual(300, 100_000), DEMAND] = 5000
    """A settlement is urban from this many people."""
    household_size: Annotated[HouseholdSize, DEMAND] = 9.6
    """People in a rural household."""
    urban_household_size: Annotated[HouseholdSize, DEMAND] = 7.5
    """People in an urban household."""
    penetration: Annotated[Share, DEMAND] = 1
    """The share of households to connect."""

    household_kwh: Annotated[NonNegative | None, HOUSEHOLD_KWH, DEMAND] = None
    """A household's yearly unit demand. 100 if unset; once set, unset sectors are 0."""
    productive_kwh_per_household: Annotated[NonNegative | None, Usual(1, 5000), DEMAND] = None
    """Yearly unit demand of mills and pumps. 19.5 if neither this nor `household_kwh` is set."""
    health_kwh: Annotated[NonNegative | None, Usual(10, 100_000), DEMAND] = None
    """A health facility's yearly unit demand. 1000 if neither this nor `household_kwh` is set."""
    education_kwh: Annotated[NonNegative | None, Usual(10, 100_000), DEMAND] = None
    """A school's yearly unit demand. 1200 if neither this nor `household_kwh` is set."""
    commercial_kwh: Annotated[NonNegative | None, Usual(10, 100_000), DEMAND] = None
    """A shop's yearly unit demand. 250 if neither this nor `household_kwh` is set."""
    lighting_kwh: Annotated[NonNegative | None, Usual(10, 100_000), DEMAND] = None
    """A street light's yearly unit demand. 102 if neither this nor `household_kwh` is set."""
    household_curve: Annotated[Curve, BOTH] = ((500, 1), (1000, 1.56), (5000, 6.16), (10_000, 11.5))
    """Populations, each with the multiplier of household demand."""
    productive_curve: Annotated[Curve, DEMAND] = (
        (500, 1),
        (1000, 3.06),
        (5000, 3.57),
        (10_000, 5.1),
    )
    """Populations, each with the multiplier of productive demand."""
    social_curve: Annotated[Curve, DEMAND] = ((500, 1), (1000, 1.5), (5000, 2.25), (10_000, 3.375))
    """Populations, each with the multiplier of every facility's demand."""
    health_curve: Annotated[Curve, DEMAND] = ((50, 0.16), (500, 1.6), (5000, 5), (10_000, 20))
    """Populations, each with its number of health facilities."""
    education_curve: Annotated[Curve, DEMAND] = ((50, 0.1), (500, 1), (5000, 3), (10_000, 15))
    """Populations, each with its number of schools."""
    commercial_curve: Annotated[Curve, DEMAND] = ((50, 0.12), (500, 1.2), (5000, 25), (10_000, 125))
    """Populations, each with its number of shops."""
    lighting_curve: Annotated[Curve, DEMAND] = ((50, 0.1), (500, 1), (5000, 7), (10_000, 25))
    """Populations, each with its number of street lights."""
    curve_type: Annotated[CurveType | dict[CurveName, CurveType], DEMAND] = "ZeroLogisticLinear"
    """How all curves are fitted, or some of them: `{ health = "ZeroLinear" }`."""
    peak_share: Annotated[Share, DEMAND] = 0.4
    """The share of rural energy that is used in the peak hours."""
    urban_peak_share: Annotated[Share, DEMAND] = 0.4
    """The share of urban energy that is used in the peak hours."""
    peak_hours: Annotated[
        Positive, Field(le=8760), Usual(365, 8760, "it counts the hours of a year"), DEMAND
    ] = 1460
    """Peak hours in a year."""

    building_spacing_m: Annotated[NonNegative, Usual(3, 500)] = 25
    """LV line from one customer to the next."""
    lv_price_per_km: Annotated[NonNegative, LINE_PRICE] = 10_000
    """LV line, built."""
    lv_life_years: Life = 10
    """The life of LV line."""
    lv_upkeep_share: Upkeep = 0.01
    """Yearly upkeep of LV line, as a share of its price."""
    connection_price: Annotated[NonNegative, CONNECTION_PRICE] = 200
    """One customer's equipment, which is never replaced."""
    connection_upkeep_share: Upkeep = 0.01
    """Yearly upkeep of that equipment, as a share of its price."""

    grid_loss: Loss = 0.15
    """The share of the energy bought from the grid that is lost."""
    grid_energy_price_per_kwh: Annotated[NonNegative, ENERGY_PRICE] = 0.17
    """Energy bought from the grid."""
    grid_install_price: Annotated[NonNegative, CONNECTION_PRICE] = 130
    """Installing one grid connection."""
    transformer_sizes_kw: Sizes = (*range(1000, 99, -100), *range(90, 19, -10), 15, 5)
    """The transformers on offer."""
    transformer_price_per_kw: Annotated[NonNegative, Money(10, 5000)] = 1000
    """A transformer, installed."""
    transformer_life_years: Life = 10
    """The life of a transformer."""
    transformer_upkeep_share: Upkeep = 0.03
    """Yearly upkeep of a transformer, as a share of its price."""
    mv_price_per_km: Annotated[Positive, LINE_PRICE] = 20_000
    """MV line, built."""
    mv_life_years: Life = 30
    """The life of MV line."""
    mv_upkeep_share: Upkeep = 0.01
    """Yearly upkeep of MV line, as a share of its price."""

    network_rules: Literal["networker", "network-planner"] = "networker"
    """Whose modKruskal to follow. In "network-planner", a tap resets the grid's budget."""

    diesel_price_per_l: Annotated[NonNegative, FUEL_PRICE] = 1.08
    """Diesel, delivered."""
    diesel_l_per_kwh: Annotated[NonNegative, Usual(0.2, 1)] = 0.5
    """Diesel burnt for each kWh generated."""
    minigrid_model: Literal["mvMax5", "mvMax4"] = "mvMax5"
    """mvMax5 sizes the mini-grid on energy; mvMax4, like earlier versions, on the peak."""
    minigrid_loss: Loss = 0.10
    """The share of a mini-grid's output that is lost."""
    minigrid_energy_price_per_kwh: Annotated[NonNegative | None, ENERGY_PRICE] = None
    """A mini-grid's fuel or storage. The cost of its diesel if unset."""
    minigrid_capacity_factor: PositiveShare = 1
    """The generator's available output over its rating (mvMax5)."""
    minigrid_utilisation: PositiveShare = 0.416667
    """The share of the available output that is used (mvMax5)."""
    minigrid_fuelled_share: Share = 1
    """The share of the energy that needs fuel or storage (mvMax5)."""
    minigrid_min_kwh_per_day: Annotated[NonNegative, Usual(1, 1000)] = 24
    """The least fuel or storage that is paid for (mvMax5)."""
    minigrid_min_hours: Annotated[NonNegative, Field(le=8760), Usual(100, 8760)] = 1460
    """The least that a mini-grid's generator runs in a year, at full output (mvMax4)."""
    minigrid_generator_sizes_kw: Sizes = (*_GENERATORS_KW, 6)
    """The mini-grid generators on offer."""
    minigrid_generator_price_per_kw: Annotated[NonNegative, POWER_PRICE] = 150
    """A mini-grid's generator."""
    minigrid_generator_install_share: Annotated[NonNegative, Usual(0, 2)] = 0.25
    """Installing a mini-grid's generator, as a share of its price."""
    minigrid_generator_life_years: Life = 5
    """The life of a mini-grid's generator."""
    minigrid_generator_upkeep_share: Upkeep = 0.01
    """Yearly upkeep of a mini-grid's generator, as a share of its price."""

    sun_hours: Annotated[
        Positive, Field(le=8760), Usual(700, 3000, "it counts the hours of a year")
    ] = 1320
    """Peak sun hours in a year."""
    pv_loss: Loss = 0.10
    """The share of the panels' output that is lost."""
    pv_sizes_kw: Sizes = (1.5, 1, 0.4, 0.15, 0.075, 0.05)
    """The panels on offer."""
    pv_price_per_kw: Annotated[NonNegative, POWER_PRICE] = 6000
    """Stand-alone panels."""
    pv_life_years: Life = 30
    """The life of a panel."""
    pv_upkeep_share: Upkeep = 0.05
    """Yearly upkeep of panels, battery and balance of system, as a share of their price."""
    battery_kwh_per_kw: Annotated[NonNegative, Usual(1, 20)] = 5
    """Battery for each kW of panels."""
    battery_price_per_kwh: Annotated[NonNegative, BATTERY_PRICE] = 400
    """Stand-alone batteries."""
    battery_life_years: Life = 3
    """The life of a battery."""
    balance_share: Annotated[NonNegative, Usual(0, 3)] = 0.5
    """The balance of system, as a share of the panels' price."""
    balance_life_years: Life = 10
    """The life of the balance of system."""
    standalone_min_hours: Annotated[NonNegative, Field(le=8760), Usual(100, 8760)] = 1460
    """The least that an off-grid generator runs in a year, at full output."""
    standalone_generator_sizes_kw: Sizes = (*_GENERATORS_KW, 10, 8, 6)
    """The generators on offer to off-grid mills and shops."""
    standalone_generator_price_per_kw: Annotated[NonNegative, POWER_PRICE] = 150
    """An off-grid generator."""
    standalone_generator_install_share: Annotated[NonNegative, Usual(0, 2)] = 0.25
    """Installing an off-grid generator, as a share of its price."""
    standalone_generator_life_years: Life = 5
    """The life of an off-grid generator."""
    standalone_generator_upkeep_share: Upkeep = 0.01
    """Yearly upkeep of an off-grid generator, as a share of its price."""
