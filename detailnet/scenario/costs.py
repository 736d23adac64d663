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
    Upkeep,
    Usual,
)
from detailnet.technologies import DETAILS, METHODS, ROUTED, TECHNOLOGIES

PAPER_LEVELS = set(DETAILS) - {"engineered"}
BY_FORMULA = Read(levels=PAPER_LEVELS, instead="[catalogue]")
SIZES_HYBRIDS = Read(stages="minigrids")


@with_sections({name: each.settings for name, each in TECHNOLOGIES.items() if each.plant})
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

    def plant(self, technology: str) -> Any:
        """A technology's `YearlyPlant`; for a hybrid, that of its yearly form."""
        return getattr(self, TECHNOLOGIES[technology].yearly_form)
