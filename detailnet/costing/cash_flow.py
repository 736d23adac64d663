"""Yearly cash flows of many sites at once. Year 0 builds, and years 1 to N operate.

The workbook repeats each line as a formula (`report/workbook/model.py`): change both together.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from detailnet.core.arrays import Floats, Ints, sum_by
from detailnet.core.replacement import repurchases, share_left
from detailnet.costing.forecast import CLASSES, YearlyOperation
from detailnet.scenario.finance import FinanceSettings

Lines = dict[str, Floats]
"""Arrays of (sites, years), in each year's own money. Spending is positive."""

SALES = ("revenue", "fixed_charges", "connection_fees")
OPERATION_AND_MAINTENANCE = ("upkeep", "staff", "site_costs", "customer_costs")
RUNNING = (*OPERATION_AND_MAINTENANCE, "fuel", "energy_purchases")
MONTHS_PER_YEAR = 12


@dataclass(frozen=True, eq=False)
class Projects:
    """What the cash flows of some sites follow from, beside the settings.

    Attributes
    ----------
    assets
        `site` (a row of `sites`), `project_year`, `capital`, `replacement_price`, `life_years` and
        `upkeep_per_year`.
    sites
        With `fuel_price_per_l`, `purchase_price_per_kwh`, `site_cost_per_year` and
        `cost_per_customer`.
    """

    assets: pd.DataFrame
    sites: pd.DataFrame
    operation: YearlyOperation


def cash_flows(projects: Projects, settings: FinanceSettings) -> Lines:
    """Every line of the model, from the customers to the cover of debt."""
    lines = _indices(len(projects.sites), settings)
    lines |= _sales(projects.operation, lines["tariff_index"], settings)
    lines |= _running_costs(projects, lines, settings)
    owning = _owning_costs(projects.assets, len(projects.sites), settings.project_years)
    lines |= {name: line * lines["price_index"] for name, line in owning.items()}
    borrowed = lines["capital"][:, :1] * settings.debt_share
    lines |= {name: borrowed * line for name, line in loan_of_one(settings).items()}

    operating = total(lines, SALES) - total(lines, RUNNING)
    bought = lines["capital"] + lines["replacement"]
    depreciation = _spread(bought, settings.depreciation_years)
    taxed_grant = taxed_part(lines["grant"], settings)
    profit = operating + taxed_grant + lines["salvage"] - depreciation
    tax = income_tax(profit - lines["interest"], settings)
    before_tax = operating + lines["grant"] + lines["salvage"] - bought
    service = lines["interest"] + lines["principal"]
    for_debt = operating - tax - lines["reserve"]
    return lines | {
        "operating_profit": operating,
        "depreciation": depreciation,
        "taxed_grant": taxed_grant,
        "profit_before_interest": profit,
        "project_tax": (project_tax := income_tax(profit, settings)),
        "tax": tax,
        "project_cash_flow": before_tax - project_tax,
        "equity_cash_flow": before_tax - tax + lines["loan"] - service,
        "cash_for_debt": for_debt,
        "debt_cover": for_debt / np.where(service > 0, service, np.nan),
    }


def total(lines: Lines | pd.DataFrame, names: tuple[str, ...]) -> Floats:
    """The sum of some lines."""
    return np.asarray(sum(lines[name] for name in names))


def taxed_part(grant: Floats, settings: FinanceSettings) -> Floats:
    """A grant becomes income at the pace at which what it pays for is written off."""
    return _spread(grant if settings.grant_is_taxed else 0 * grant, settings.depreciation_years)


def taxed_so_far(profit: Floats) -> Floats:
    """With losses carried forward, the profit taxed to date is its highest running total."""
    return np.maximum.accumulate(np.maximum(np.cumsum(profit, axis=-1), 0), axis=-1)


def income_tax(profit: Floats, settings: FinanceSettings) -> Floats:
    """Each year's tax on its profit less earlier losses."""
    if not settings.tax_rate:
        return np.zeros(profit.shape)
    return settings.tax_rate * np.diff(taxed_so_far(profit), prepend=0)


def loan_of_one(settings: FinanceSettings) -> Lines:
    """What is drawn, and the interest and principal paid, each year on an annuity loan of 1."""
    years = np.arange(settings.project_years + 1)
    is_repaying = (years > settings.grace_years) & (years <= settings.debt_years)
    # Each payment's principal is the last one's plus interest.
    principal = np.where(is_repaying, (1 + settings.debt_rate) ** years, 0.0)
    principal /= principal.sum()
    owed = np.where(years > 0, np.cumsum(principal[::-1])[::-1], 0.0)
    drawn = np.where(years == 0, 1.0, 0.0)
    return {"loan": drawn, "interest": owed * settings.debt_rate, "principal": principal}


def _indices(sites: int, settings: FinanceSettings) -> Lines:
    years, inflation = np.arange(settings.project_years + 1), settings.inflation
    rates = {"price_index": inflation, "tariff_index": inflation * settings.tariff_indexation}
    return {
        name: np.broadcast_to((1.0 + rate) ** years, (sites, len(years)))
        for name, rate in rates.items()
    }


def _sales(operation: YearlyOperation, index: Floats, settings: FinanceSettings) -> Lines:
    sold_kwh, joining = operation.demand_kwh * operation.served_share, operation.joining
    paid = index * settings.collected_share

    def billed(quantity: Floats, term: str) -> Floats:
        return np.tensordot([settings.term_of(name, term) for name in CLASSES], quantity, axes=1)

    on_general_tariff = [
        name == CLASSES[0] or getattr(settings, name).tariff_per_kwh is None for name in CLASSES
    ]
    return {
        "connections": operation.customers.sum(axis=0),
        "new_connections": joining,
        "sold_kwh": sold_kwh.sum(axis=0),
        "unmet_kwh": (operation.demand_kwh - sold_kwh).sum(axis=0),
        "revenue_per_tariff": sold_kwh[on_general_tariff].sum(axis=0) * paid,
        "revenue": billed(sold_kwh, "tariff_per_kwh") * paid,
        "fixed_charges": billed(operation.customers, "fixed_charge_per_month")
        * (MONTHS_PER_YEAR * paid),
        "connection_fees": joining * settings.connection_fee * index,
        "grant": joining * settings.grant_per_connection,
    }


def _running_costs(projects: Projects, lines: Lines, settings: FinanceSettings) -> Lines:
    operation, index = projects.operation, lines["price_index"]
    operating = np.where(np.arange(index.shape[1]) > 0, index, 0.0)

    def price(name: str) -> Floats:
        return projects.sites[name].to_numpy(float)[:, None] * operating

    return {
        "staff": settings.staff_cost_per_year * operating,
        "site_costs": price("site_cost_per_year"),
        "customer_costs": price("cost_per_customer") * lines["connections"],
        "fuel": price("fuel_price_per_l") * operation.fuel_l,
        "energy_purchases": price("purchase_price_per_kwh") * operation.purchased_kwh,
        "co2_t": co2_t(operation.fuel_l, operation.purchased_kwh, settings),
    }


def co2_t(fuel_l: Floats, purchased_kwh: Floats, settings: FinanceSettings) -> Floats:
    """From fuel burnt and energy bought. [t]"""
    burnt_kg = fuel_l * settings.diesel_co2_kg_per_l
    return (burnt_kg + purchased_kwh * settings.grid_co2_kg_per_kwh) / 1000


def _owning_costs(assets: pd.DataFrame, sites: int, last_year: int) -> Lines:
    """In the prices of year 0. The `reserve` spreads each replacement over the life before it."""
    site: Ints = assets["site"].to_numpy()
    bought_in, capital, life, upkeep = (
        assets[name].to_numpy(float)
        for name in ("project_year", "capital", "life_years", "upkeep_per_year")
    )
    years, price_again = np.arange(last_year + 1), assets["replacement_price"].to_numpy(float)

    def when_bought(amounts: Floats) -> Floats:
        cells = site * len(years) + bought_in.astype(int)
        return sum_by(cells, amounts, sites * len(years)).reshape(sites, len(years))

    def thereafter(amounts: Floats) -> Floats:
        return np.pad(np.cumsum(when_bought(amounts), axis=1)[:, :-1], ((0, 0), (1, 0)))

    wears_out = bought_in + life < last_year
    again = repurchases(bought_in[wears_out], life[wears_out], last_year)
    replaced = [sum_by(site[wears_out], price_again[wears_out] * times, sites) for times in again.T]
    left = sum_by(site, price_again * share_left(bought_in, life, last_year), sites)
    return {
        "capital": when_bought(capital),
        "replacement": np.column_stack(replaced),
        "salvage": np.where(years == last_year, left[:, None], 0.0),
        "upkeep": thereafter(upkeep),
        "reserve": thereafter(np.where(wears_out, price_again / life, 0.0)),
    }


def _spread(amounts: Floats, over_years: int) -> Floats:
    """Equal parts from the year after each amount. The last year takes all that is left."""
    years = np.arange(amounts.shape[1])
    age = years - years[:, None]
    shares = np.where((age > 0) & (age <= over_years), 1 / over_years, 0.0)
    shares[:, -1] = 1 - shares[:, :-1].sum(axis=1)
    return amounts @ shares
