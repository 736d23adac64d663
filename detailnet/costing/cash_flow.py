"""Yearly cash flows of many sites at once. Year 0 builds, and years 1 to N operate."""

import numpy as np
import pandas as pd

from detailnet.core.arrays import Floats, Ints, sum_by
from detailnet.scenario.finance import FinanceSettings

INCOME = ("revenue", "connection_fees", "grant", "salvage")
SPENDING = ("capital", "replacement", "upkeep", "fuel", "energy_purchases")
# A life that ends this close to a year's end, in years, ends with that year.
_ROUNDING = 1e-9


def cash_flows(
    assets: pd.DataFrame, site_of_asset: Ints, sites: pd.DataFrame, settings: FinanceSettings
) -> dict[str, Floats]:
    """Each line of the cash flow, as an array of (sites, years). Spending is positive."""
    years, count = np.arange(settings.project_years + 1), len(sites)
    connected = np.array([0, *settings.ramp_up, *np.ones(len(years))])[: len(years)]
    joining = np.diff(connected, prepend=0)
    site = {name: sites[name].to_numpy(float)[:, None] for name in sites}
    capital, life = assets["capital"].to_numpy(float), assets["life_years"].to_numpy(float)
    replacement, left = _replacements(capital, life, site_of_asset, count, settings.project_years)

    def by_site(values: Floats) -> Floats:
        return sum_by(site_of_asset, values, count)[:, None]

    sold_kwh = site["sold_kwh"] * connected
    lines = {
        "connections": site["connections"] * connected,
        "sold_kwh": sold_kwh,
        "co2_t": yearly_co2_t(sites, settings)[:, None] * connected,
        "revenue": sold_kwh * settings.tariff_per_kwh * settings.collected_share,
        "connection_fees": site["connections"] * joining * settings.connection_fee,
        "grant": site["connections"] * joining * settings.grant_per_connection,
        "salvage": by_site(left) * (years == years[-1]),
        "capital": by_site(capital) * (years == 0),
        "replacement": replacement,
        "upkeep": by_site(assets["upkeep_per_year"].to_numpy(float)) * (years > 0),
        "fuel": site["fuel_l"] * site["fuel_price_per_l"] * connected,
        "energy_purchases": site["purchased_kwh"] * site["purchase_price_per_kwh"] * connected,
    }
    project = np.zeros((count, len(years)))
    for name in (*INCOME, *SPENDING):
        project += lines[name] if name in INCOME else -lines[name]
    borrowed = by_site(capital) * settings.debt_share
    loan, interest, principal = (borrowed * line for line in _loan_of_one(settings))
    return lines | {
        "project_cash_flow": project,
        "loan": loan,
        "interest": interest,
        "principal": principal,
        "equity_cash_flow": project + loan - interest - principal,
    }


def yearly_co2_t(sites: pd.DataFrame, settings: FinanceSettings) -> Floats:
    """From fuel burnt and energy bought, with every customer connected. [t]"""
    burnt = sites["fuel_l"] * settings.diesel_co2_kg_per_l
    return (burnt + sites["purchased_kwh"] * settings.grid_co2_kg_per_kwh).to_numpy(float) / 1000


def _replacements(
    capital: Floats, life: Floats, site_of_asset: Ints, sites: int, last_year: int
) -> tuple[Floats, Floats]:
    """Each site's repurchases by year, and each asset's straight-line value at the end."""
    repurchases = np.maximum(np.ceil((last_year - _ROUNDING) / life) - 1, 0)
    by_year, so_far = np.zeros((sites, last_year + 1)), np.zeros(len(life))
    for year in range(1, last_year + 1):
        due = np.minimum(np.floor((year + _ROUNDING) / life), repurchases)
        by_year[:, year] = sum_by(site_of_asset, capital * (due - so_far), sites)
        so_far = due
    return by_year, capital * np.maximum(repurchases + 1 - last_year / life, 0)


def _loan_of_one(settings: FinanceSettings) -> tuple[Floats, Floats, Floats]:
    """What is drawn, and the interest and principal paid, each year on an annuity loan of 1."""
    years, growth = np.arange(settings.project_years + 1), 1 + settings.debt_rate
    # Each payment's principal is the last one's plus interest.
    principal = growth**years * ((years > 0) & (years <= settings.debt_years))
    principal = principal / principal.sum()
    owed = np.cumsum(principal[::-1])[::-1] * (years > 0)
    return 1.0 * (years == 0), owed * settings.debt_rate, principal
