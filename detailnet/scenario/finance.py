"""The `[finance]` section."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from detailnet.scenario.section import (
    Money,
    NonNegative,
    PositiveShare,
    Read,
    Section,
    Share,
    Usual,
)

Years = Annotated[int, Field(ge=1, le=100), Usual(1, 50)]
Return = Annotated[float, Field(ge=0, lt=1), Usual(0, 0.35)]


class FinanceSettings(Section):
    """A project's cash flow, in constant money and before tax."""

    read = Read(stages="finance")

    project_years: Years = 20
    """Years of operation, which follow the year of building."""
    discount_rate: Return = 0.08
    """For the NPV and the cost split."""
    tariff_per_kwh: Annotated[NonNegative, Money(0.02, 3)] = 0.5
    """What customers are billed."""
    collected_share: Annotated[PositiveShare, Usual(0.3, 1)] = 1
    """The share of bills that is paid."""
    connection_fee: Annotated[NonNegative, Money(1, 1000)] = 0
    """What a customer pays once, on being connected."""
    ramp_up: tuple[Share, ...] = (0.6, 0.8)
    """The share of customers connected in each of the first years. After them, all are."""
    grant_per_connection: Annotated[NonNegative, Money(10, 3000)] = 0
    """Paid in the year in which a customer is connected."""
    debt_share: Share = 0
    """The share of the first purchase that is borrowed."""
    debt_rate: Return = 0.08
    """The loan's yearly interest."""
    debt_years: Years = 10
    """The loan is repaid in this many equal yearly payments."""
    target_return: Return = 0.12
    """The return on equity for which the tariff and the grant are solved."""
    diesel_co2_kg_per_l: Annotated[NonNegative, Usual(2, 3.5)] = 2.68
    """From burning a litre."""
    grid_co2_kg_per_kwh: Annotated[NonNegative, Usual(0, 1.5)] = 0.5
    """From a kWh bought from the grid. Countries range from near 0 to about 1."""

    @model_validator(mode="after")
    def _check_years(self) -> Self:
        faults = []
        if self.debt_share > 0 and self.debt_years > self.project_years:
            faults.append("debt_years is longer than project_years: shorten the loan")
        if list(self.ramp_up) != sorted(self.ramp_up):
            faults.append("ramp_up falls: give the share connected so far, such as [0.6, 0.8]")
        if faults:
            raise ValueError("; ".join(faults))
        return self
