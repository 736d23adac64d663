"""The `[costs]` section: the paper's prices where it gives them, else OnSSET's."""

from typing import Annotated, Any

from detailnet.core.sections import with_sections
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
    Share,
    Upkeep,
    Usual,
)
from detailnet.technologies import DETAILS, METHODS, ROUTED, TECHNOLOGIES

PAPER_LEVELS = set(DETAILS) - {"engineered"}
BY_FORMULA = Read(levels=PAPER_LEVELS, instead="[catalogue]")
SIZES_HYBRIDS = Read(stages="minigrids")
IN_CHOICE = Read(stages="choice")
RunningCost = Annotated[NonNegative, Money(1, 200)]


@with_sections({name: each.settings for name, each in TECHNOLOGIES.items() if each.plant})
class Costs(Section):
    """Prices for the `onsset` method, in one currency."""

    read = Read(methods="onsset", stages="design")

    currency: Annotated[str, Read(methods=METHODS, stages="choice")] = "USD"
    """The name of the money. With any but USD, state `exchange_rate` or every price."""
    exchange_rate: Annotated[Positive | None, Usual(0.1, 1e6), Read(methods=METHODS)] = None
    """Units of `currency` to one US dollar. It converts the default prices, never yours."""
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
    minigrid_own_use_kwh_per_connection: Annotated[NonNegative, Usual(1, 100)] = 0
    """What its meters and its power house use in a year. It is generated and never sold."""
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

    labour_share: Annotated[Share, Usual(0, 0.6)] = 0
    """Building and installing a network or a mini-grid, as a share of its equipment's price."""
    transport_share: Annotated[Share, Usual(0, 0.4)] = 0
    """Bringing that equipment to the site, as a share of its price."""
    contingency_share: Annotated[Share, Usual(0, 0.3)] = 0
    """An allowance for the unforeseen, as a share of that equipment's price."""
    duty_share: Annotated[Share, Usual(0, 0.4)] = 0
    """Import duties on all equipment, stand-alone systems and replacements included."""
    vat_share: Annotated[Share, Usual(0, 0.3)] = 0
    """VAT that is not recovered, on the same equipment with its duties."""
    minigrid_development_price: Annotated[NonNegative, Money(500, 300_000), IN_CHOICE] = 0
    """Land, permits, studies, design and management for one mini-grid, all in."""
    grid_development_price: Annotated[NonNegative, Money(100, 100_000), IN_CHOICE] = 0
    """Survey, wayleaves and design for one settlement that joins the grid, all in."""
    minigrid_running_cost_per_site: Annotated[NonNegative, Money(100, 50_000), IN_CHOICE] = 0
    """A year's staff, security, rent and licences, on top of the equipment's upkeep."""
    minigrid_running_cost_per_connection: RunningCost = 0
    """A year's metering, billing and service for one customer."""
    grid_running_cost_per_connection: RunningCost = 0
    """The same on the grid."""
    standalone_running_cost_per_connection: RunningCost = 0
    """The same for a household's own system."""
    grid_availability: Annotated[PositiveShare, Usual(0.2, 1)] = 1
    """The share of its customers' demand that the grid serves; outages take the rest."""
    unserved_energy_price_per_kwh: Annotated[NonNegative, Money(0.05, 20)] = 0
    """What going without a kWh costs customers, under any supply. It counts in the LCOE."""

    @property
    def tax_factor(self) -> float:
        """What a replacement costs, over the equipment's price."""
        return (1 + self.duty_share) * (1 + self.vat_share)

    @property
    def first_purchase_factor(self) -> float:
        """What a network or a mini-grid's plant costs to build, over the equipment's price."""
        return self.tax_factor + self.labour_share + self.transport_share + self.contingency_share

    def plant(self, technology: str) -> Any:
        """A technology's `YearlyPlant`; for a hybrid, that of its yearly form."""
        return getattr(self, TECHNOLOGIES[technology].yearly_form)
