"""The `[network_planner]` section."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator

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


Curve = Annotated[Points, BeforeValidator(_split_points), AfterValidator(_check_points)]
Sizes = Annotated[tuple[Positive, ...], AfterValidator(_check_sizes)]
_GENERATORS_KW = (1000, 750, 500, 400, 200, 150, 100, 70, 32, 19, 12)


class NetworkPlannerSettings(Section):
    """The Network Planner method."""

    discount_rate: Rate = 0.10
    """The yearly discount rate."""
    horizon_years: Count = 10
    """Costs run for these years, at the demand of the last."""
    economic_growth: Rate = 0.06
    """Yearly growth of the economy."""
    elasticity: float = 1.5
    """Growth of demand for each unit of economic growth."""

    population_growth: Rate = 0.015
    """Yearly growth of a rural population."""
    urban_population_growth: Rate = 0.036
    """Yearly growth of an urban population."""
    urban_population: NonNegative = 5000
    """A settlement is urban from this many people."""
    household_size: Positive = 9.6
    """People in a rural household."""
    urban_household_size: Positive = 7.5
    """People in an urban household."""
    penetration: Share = 1
    """The share of households to connect."""

    household_kwh: NonNegative | None = None
    """A household's yearly unit demand. 100 if unset; once set, unset sectors are 0."""
    productive_kwh_per_household: NonNegative | None = None
    """Yearly unit demand of mills and pumps. 19.5 if neither this nor `household_kwh` is set."""
    health_kwh: NonNegative | None = None
    """A health facility's yearly unit demand. 1000 if neither this nor `household_kwh` is set."""
    education_kwh: NonNegative | None = None
    """A school's yearly unit demand. 1200 if neither this nor `household_kwh` is set."""
    commercial_kwh: NonNegative | None = None
    """A shop's yearly unit demand. 250 if neither this nor `household_kwh` is set."""
    lighting_kwh: NonNegative | None = None
    """A street light's yearly unit demand. 102 if neither this nor `household_kwh` is set."""
    household_curve: Curve = ((500, 1), (1000, 1.56), (5000, 6.16), (10_000, 11.5))
    """Populations, each with the multiplier of household demand."""
    productive_curve: Curve = ((500, 1), (1000, 3.06), (5000, 3.57), (10_000, 5.1))
    """Populations, each with the multiplier of productive demand."""
    social_curve: Curve = ((500, 1), (1000, 1.5), (5000, 2.25), (10_000, 3.375))
    """Populations, each with the multiplier of every facility's demand."""
    health_curve: Curve = ((50, 0.16), (500, 1.6), (5000, 5), (10_000, 20))
    """Populations, each with its number of health facilities."""
    education_curve: Curve = ((50, 0.1), (500, 1), (5000, 3), (10_000, 15))
    """Populations, each with its number of schools."""
    commercial_curve: Curve = ((50, 0.12), (500, 1.2), (5000, 25), (10_000, 125))
    """Populations, each with its number of shops."""
    lighting_curve: Curve = ((50, 0.1), (500, 1), (5000, 7), (10_000, 25))
    """Populations, each with its number of street lights."""
    curve_type: CurveType | dict[CurveName, CurveType] = "ZeroLogisticLinear"
    """How all curves are fitted, or some of them: `{ health = "ZeroLinear" }`."""
    peak_share: Share = 0.4
    """The share of rural energy that is used in the peak hours."""
    urban_peak_share: Share = 0.4
    """The share of urban energy that is used in the peak hours."""
    peak_hours: Positive = 1460
    """Peak hours in a year."""

    building_spacing_m: NonNegative = 25
    """LV line from one customer to the next."""
    lv_price_per_km: NonNegative = 10_000
    """LV line, built."""
    lv_life_years: Positive = 10
    """The life of LV line."""
    lv_upkeep_share: Share = 0.01
    """Yearly upkeep of LV line, as a share of its price."""
    connection_price: NonNegative = 200
    """One customer's equipment, which is never replaced."""
    connection_upkeep_share: Share = 0.01
    """Yearly upkeep of that equipment, as a share of its price."""

    grid_loss: Loss = 0.15
    """The share of the energy bought from the grid that is lost."""
    grid_energy_price_per_kwh: NonNegative = 0.17
    """Energy bought from the grid."""
    grid_install_price: NonNegative = 130
    """Installing one grid connection."""
    transformer_sizes_kw: Sizes = (*range(1000, 99, -100), *range(90, 19, -10), 15, 5)
    """The transformers on offer."""
    transformer_price_per_kw: NonNegative = 1000
    """A transformer, installed."""
    transformer_life_years: Positive = 10
    """The life of a transformer."""
    transformer_upkeep_share: Share = 0.03
    """Yearly upkeep of a transformer, as a share of its price."""
    mv_price_per_km: Positive = 20_000
    """MV line, built."""
    mv_life_years: Positive = 30
    """The life of MV line."""
    mv_upkeep_share: Share = 0.01
    """Yearly upkeep of MV line, as a share of its price."""

    network_rules: Literal["networker", "network-planner"] = "networker"
    """Whose modKruskal to follow. In "network-planner", a tap resets the grid's budget."""

    diesel_price_per_l: NonNegative = 1.08
    """Diesel, delivered."""
    diesel_l_per_kwh: NonNegative = 0.5
    """Diesel burnt for each kWh generated."""
    minigrid_model: Literal["mvMax5", "mvMax4"] = "mvMax5"
    """mvMax5 sizes the mini-grid on energy; mvMax4, like earlier versions, on the peak."""
    minigrid_loss: Loss = 0.10
    """The share of a mini-grid's output that is lost."""
    minigrid_energy_price_per_kwh: NonNegative | None = None
    """A mini-grid's fuel or storage. The cost of its diesel if unset."""
    minigrid_capacity_factor: PositiveShare = 1
    """The generator's available output over its rating (mvMax5)."""
    minigrid_utilisation: PositiveShare = 0.416667
    """The share of the available output that is used (mvMax5)."""
    minigrid_fuelled_share: Share = 1
    """The share of the energy that needs fuel or storage (mvMax5)."""
    minigrid_min_kwh_per_day: NonNegative = 24
    """The least fuel or storage that is paid for (mvMax5)."""
    minigrid_min_hours: NonNegative = 1460
    """The least that a mini-grid's generator runs in a year, at full output (mvMax4)."""
    minigrid_generator_sizes_kw: Sizes = (*_GENERATORS_KW, 6)
    """The mini-grid generators on offer."""
    minigrid_generator_price_per_kw: NonNegative = 150
    """A mini-grid's generator."""
    minigrid_generator_install_share: NonNegative = 0.25
    """Installing a mini-grid's generator, as a share of its price."""
    minigrid_generator_life_years: Positive = 5
    """The life of a mini-grid's generator."""
    minigrid_generator_upkeep_share: Share = 0.01
    """Yearly upkeep of a mini-grid's generator, as a share of its price."""

    sun_hours: Positive = 1320
    """Peak sun hours in a year."""
    pv_loss: Loss = 0.10
    """The share of the panels' output that is lost."""
    pv_sizes_kw: Sizes = (1.5, 1, 0.4, 0.15, 0.075, 0.05)
    """The panels on offer."""
    pv_price_per_kw: NonNegative = 6000
    """Stand-alone panels."""
    pv_life_years: Positive = 30
    """The life of a panel."""
    pv_upkeep_share: Share = 0.05
    """Yearly upkeep of panels, battery and balance of system, as a share of their price."""
    battery_kwh_per_kw: NonNegative = 5
    """Battery for each kW of panels."""
    battery_price_per_kwh: NonNegative = 400
    """Stand-alone batteries."""
    battery_life_years: Positive = 3
    """The life of a battery."""
    balance_share: NonNegative = 0.5
    """The balance of system, as a share of the panels' price."""
    balance_life_years: Positive = 10
    """The life of the balance of system."""
    standalone_min_hours: NonNegative = 1460
    """The least that an off-grid generator runs in a year, at full output."""
    standalone_generator_sizes_kw: Sizes = (*_GENERATORS_KW, 10, 8, 6)
    """The generators on offer to off-grid mills and shops."""
    standalone_generator_price_per_kw: NonNegative = 150
    """An off-grid generator."""
    standalone_generator_install_share: NonNegative = 0.25
    """Installing an off-grid generator, as a share of its price."""
    standalone_generator_life_years: Positive = 5
    """The life of an off-grid generator."""
    standalone_generator_upkeep_share: Share = 0.01
    """Yearly upkeep of an off-grid generator, as a share of its price."""
