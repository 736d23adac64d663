"""The `[finance]` section."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

from detailnet.scenario.section import (
    Money,
    NonNegative,
    PositiveShare,
    Rate,
    Read,
    Section,
    Share,
    Usual,
)

Years = Annotated[int, Field(ge=1, le=100), Usual(1, 50)]
Return = Annotated[float, Field(ge=0, lt=1), Usual(0, 0.35)]


def _rising(shares: tuple[float, ...]) -> tuple[float, ...]:
    if list(shares) != sorted(shares):
        raise ValueError("ramp_up falls: give the share connected so far, such as [0.6, 0.8]")
    return shares


RampUp = Annotated[tuple[Share, ...], AfterValidator(_rising)]
TARIFF, FIXED_CHARGE, BUDGET = Money(0.02, 3), Money(0.05, 200), Money(1000, 1e10)


class ClassTerms(Section):
    """The terms of one class of customers, where they differ from those of households."""

    read = Read(stages="finance")

    tariff_per_kwh: Annotated[NonNegative | None, TARIFF] = None
    """What this class is billed. `finance.tariff_per_kwh` if unset."""
    fixed_charge_per_month: Annotated[NonNegative | None, FIXED_CHARGE] = None
    """What it pays whatever it uses. `finance.fixed_charge_per_month` if unset."""
    ramp_up: RampUp | None = None
    """The share of it connected in each of the first years. `finance.ramp_up` if unset."""


class FinanceSettings(Section):
    """A project's cash flow. Prices are those of year 0, and rates include inflation.

    Each parameter is a setting of `[finance]`. docs/settings.md gives units and defaults.

    Examples
    --------
    >>> FinanceSettings(tariff_per_kwh=0.4).tariff_per_kwh
    0.4
    """

    read = Read(stages="finance")

    project_years: Annotated[Years, Read(stages=("finance", "size"))] = 20
    """Years of operation, which follow the year of building."""
    discount_rate: Annotated[Return, Read(stages=("finance", "size"))] = 0.08
    """For the NPV and the cost split."""
    year_by_year: Annotated[bool | None, Read(stages=("finance", "size"))] = None
    """Grow the load, stage the plant and buy whole units. If unset, for `engineered` plans."""
    cable_allowance_share: Annotated[Share, Usual(0, 0.15)] = 0.04
    """Year by year, cable is bought this much longer than on the map, for sag and offcuts."""

    tariff_per_kwh: Annotated[NonNegative, TARIFF] = 0.5
    """What customers are billed."""
    fixed_charge_per_month: Annotated[NonNegative, FIXED_CHARGE] = 0
    """What each customer is billed whatever it uses."""
    collected_share: Annotated[PositiveShare, Usual(0.3, 1)] = 1
    """The share of bills that is paid."""
    connection_fee: Annotated[NonNegative, Money(1, 1000)] = 0
    """What a customer pays once, on being connected."""
    ramp_up: Annotated[RampUp, Read(stages=("finance", "size"))] = (0.6, 0.8)
    """The share of customers connected in each of the first years. After them, all are."""
    use_growth: Rate = 0
    """Year by year, a customer's use rises at this rate to reach the plan's in its last year."""
    low_use_share: PositiveShare = 0.5
    """In the case of low demand, each customer uses this share of the forecast."""
    high_use_share: Annotated[float, Field(ge=1, le=10), Usual(1, 4)] = 1.5
    """The same in the case of high demand."""
    staff_cost_per_year: Annotated[NonNegative, Money(100, 200_000)] = 0
    """A site's wages, beyond what the running costs in `[costs]` hold."""
    grant_per_connection: Annotated[NonNegative, Money(10, 3000)] = 0
    """Paid in the year in which a customer is connected. It does not follow inflation."""

    inflation: Annotated[Rate, Read(stages=("finance", "size"))] = 0
    """The yearly rise of all costs."""
    tariff_indexation: Share = 1
    """The share of each year's inflation by which tariffs, fixed charges and fees rise."""
    tax_rate: Annotated[float, Field(ge=0, le=0.6), Usual(0, 0.5)] = 0
    """Income tax, on profit after depreciation, interest and earlier losses."""
    depreciation_years: Years = 10
    """For tax, each purchase is written off in equal parts over this many years."""
    grant_is_taxed: bool = True
    """Grants count as income, in equal parts over the years of depreciation."""

    debt_share: Share = 0
    """The share of the first purchase that is borrowed."""
    debt_rate: Return = 0.08
    """The loan's yearly interest."""
    debt_years: Years = 10
    """The loan's term. After the grace period it is repaid in equal yearly payments."""
    grace_years: Annotated[int, Field(ge=0, le=99), Usual(0, 10)] = 0
    """The first years of that term, in which only interest is paid."""
    min_debt_cover: Annotated[float, Field(ge=1), Usual(1, 3)] = 1.3
    """Cash for debt over debt service, which the largest debt keeps in every year."""
    target_return: Return = 0.12
    """The return on equity for which the tariff and the grant are solved."""

    capital_budget: Annotated[NonNegative | None, BUDGET] = None
    """The portfolio selects sites whose first purchases together stay within this."""
    grant_budget: Annotated[NonNegative | None, BUDGET] = None
    """The same for the grants that they need."""

    diesel_co2_kg_per_l: Annotated[NonNegative, Usual(2, 3.5), Read(stages=("finance", "size"))] = (
        2.68
    )
    """From burning a litre."""
    grid_co2_kg_per_kwh: Annotated[NonNegative, Usual(0, 1.5)] = 0.5
    """From a kWh bought from the grid. Countries range from near 0 to about 1."""

    business: ClassTerms = ClassTerms()
    institution: ClassTerms = ClassTerms()

    @model_validator(mode="after")
    def _check_years(self) -> Self:
        faults = []
        if self.debt_share > 0 and self.debt_years > self.project_years:
            faults.append("debt_years is longer than project_years: shorten the loan")
        if self.grace_years >= min(self.debt_years, self.project_years):
            faults.append("grace_years leaves no year to repay in: make it less than debt_years")
        if faults:
            raise ValueError("; ".join(faults))
        return self

    def term_of(self, customer_class: str, name: str) -> Any:
        """A class's own tariff, fixed charge or ramp-up, or else the general one."""
        own = getattr(getattr(self, customer_class, None), name, None)
        return getattr(self, name) if own is None else own

    @property
    def real_discount_rate(self) -> float:
        """The discount rate for amounts in the prices of year 0."""
        return (self.discount_rate - self.inflation) / (1 + self.inflation)
