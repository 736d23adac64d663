"""A project's cash flow and returns, and a portfolio of projects ranked by them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from detailnet.core.arrays import Floats
from detailnet.costing.budget import within_budgets
from detailnet.costing.cash_flow import (
    OPERATION_AND_MAINTENANCE,
    Lines,
    Projects,
    cash_flows,
    co2_t,
    total,
)
from detailnet.costing.projects import checked_projects
from detailnet.costing.returns import internal_rate, payback_years, per, present_value
from detailnet.costing.solvers import debt_trials, grant_trials, tariff_trials
from detailnet.errors import InputError
from detailnet.scenario.finance import FinanceSettings

COST_PARTS = ("capital", "upkeep", "fuel", "energy_purchases", "replacement")
LOWEST_IS_BEST = {
    "tariff_for_target": True,
    "grant_needed_per_connection": True,
    "lcoe": True,
    "payback_years": True,
    "npv": False,
    "project_irr": False,
    "equity_irr": False,
}
_LEADING_LINES = (
    *("connections", "sold_kwh", "co2_t", "revenue", "connection_fees", "grant", "salvage"),
    *("capital", "replacement", "upkeep", "fuel", "energy_purchases", "project_cash_flow"),
    *("loan", "interest", "principal", "equity_cash_flow"),
)


@dataclass(frozen=True, eq=False)
class ProjectFinance:
    """Hold one project's cash flow and returns, after tax and in each year's own money.

    Examples
    --------
    >>> from detailnet.scenario import FinanceSettings
    >>> plant = pd.DataFrame({"capital": [900], "life_years": [20], "upkeep_per_year": [0]})
    >>> project = project_finance(plant, FinanceSettings(), sold_kwh=200, connections=1)
    >>> project.cash_flow["project_cash_flow"][:4].tolist()
    [-900.0, 60.0, 80.0, 100.0]
    """

    cash_flow: pd.DataFrame
    """By `year`, from 0. Income and spending are both positive; profits and cash flows are net."""
    cost_split: pd.Series
    """Present `capital`, `upkeep` (with staff, site and customer costs), `fuel`,
    `energy_purchases` and `replacement` less salvage."""
    capital: float
    """The first purchase."""
    present_cost: float
    """The sum of `cost_split`, which leaves out tax."""
    lcoe: float
    """The price of a kWh in year 0 that, rising with inflation, pays the present cost."""
    npv: float
    """Of the project's cash flow, grants included, at the discount rate."""
    project_irr: float
    project_irr_note: str
    """Why the rate is NaN. Empty if it is not."""
    equity_irr: float
    equity_irr_note: str
    payback_years: float
    """Of the project, undiscounted and without salvage. NaN if it never pays back."""
    tariff_for_target: float
    """The least tariff at which equity earns the target return, with the settings' grant."""
    grant_needed: float
    """The least grant that does so at the settings' tariff, in place of the settings' grant."""
    grant_needed_per_connection: float
    co2_t_per_year: float
    """With every customer connected."""
    co2_t: float
    """Over the project's life."""
    later_capital: float = 0.0
    """What is added after year 0, in that year's prices and without replacements."""
    least_debt_cover: float = np.nan
    """The lowest yearly ratio of cash for debt to debt service. NaN without a loan."""
    largest_debt: float = np.nan
    """The largest loan, up to the first purchase, that keeps `min_debt_cover` in every year."""


def project_finance(
    assets: pd.DataFrame,
    settings: FinanceSettings,
    *,
    sold_kwh: float,
    connections: float,
    fuel_l: float = 0.0,
    fuel_price_per_l: float | None = None,
    purchased_kwh: float = 0.0,
    purchase_price_per_kwh: float | None = None,
    site_cost_per_year: float = 0.0,
    cost_per_customer: float = 0.0,
    business_connections: float = 0.0,
    business_kwh: float = 0.0,
    institution_connections: float = 0.0,
    institution_kwh: float = 0.0,
    household_growth: float = 0.0,
    business_growth: float = 0.0,
    growth_years: int = 0,
) -> ProjectFinance:
    """Work out the cash flow and returns of a mini-grid, grid extension or set of home systems.

    Each asset is bought in its year, and again in the year in which its life ends. What is left
    of it is credited in the last year. Sales, fuel and purchases follow the customers connected.
    All prices are those of year 0. docs/finance.md gives each line's rule.

    Parameters
    ----------
    assets : DataFrame
        A row for each item: `capital` [money], `life_years`, `upkeep_per_year` [money] and,
        where they are not 0 and the capital, its `project_year` and `replacement_price`.
    settings : FinanceSettings
        Tariffs, grants, inflation, tax and debt.
    sold_kwh, fuel_l, purchased_kwh : float
        Sold, burnt and bought in a year with all connections made and all growth done.
    connections : float
        All customers in that year.
    fuel_price_per_l, purchase_price_per_kwh : float, optional
        Needed for what is burnt or bought. [money]
    site_cost_per_year, cost_per_customer : float
        Running costs beside upkeep, for the site and for each customer connected. [money/year]
    business_connections, business_kwh, institution_connections, institution_kwh : float
        The parts of `connections` and `sold_kwh` that have the terms of these classes.
    household_growth, business_growth : float
        The yearly growth in the number of each. [1/year]
    growth_years : int
        The year until which they, and use by `settings.use_growth`, grow.

    Returns
    -------
    ProjectFinance

    Examples
    --------
    >>> from detailnet.scenario import FinanceSettings
    >>> plant = pd.DataFrame({"capital": [1000], "life_years": [1], "upkeep_per_year": [0]})
    >>> terms = FinanceSettings(project_years=1, ramp_up=(), tax_rate=0.3)
    >>> project = project_finance(plant, terms, sold_kwh=2400, connections=10)
    >>> round(project.project_irr, 3)  # 1,200 of sales, less 30% of the 200 gained
    0.14
    """
    site = {
        "sold_kwh": sold_kwh,
        "connections": connections,
        "fuel_l": fuel_l,
        "fuel_price_per_l": fuel_price_per_l,
        "purchased_kwh": purchased_kwh,
        "purchase_price_per_kwh": purchase_price_per_kwh,
        "site_cost_per_year": site_cost_per_year,
        "cost_per_customer": cost_per_customer,
        "business_connections": business_connections,
        "business_kwh": business_kwh,
        "institution_connections": institution_connections,
        "institution_kwh": institution_kwh,
        "household_growth": household_growth,
        "business_growth": business_growth,
        "growth_years": growth_years,
    }
    project = checked_projects(assets.assign(site=0), pd.DataFrame([site]), settings, "site")
    return finance_of(project, settings)


def finance_of(project: Projects, settings: FinanceSettings) -> ProjectFinance:
    """The cash flow and returns of the one site in `project`."""
    lines = cash_flows(project, settings)
    summary = _figures(lines, project.sites, settings).iloc[0].to_dict()
    by_year = {name: lines[name][0] for name in (*_LEADING_LINES, *lines)}
    return ProjectFinance(
        cash_flow=pd.DataFrame(by_year).rename_axis("year"),
        cost_split=pd.Series({part: summary.pop(f"present_{part}") for part in COST_PARTS}),
        **summary,
    )


def appraise(projects: Projects, settings: FinanceSettings) -> pd.DataFrame:
    """A row for each site: `connections`, the figures of `ProjectFinance`, and its cost split."""
    figures = _figures(cash_flows(projects, settings), projects.sites, settings)
    return pd.concat([projects.sites[["connections"]], figures], axis=1)


def rank_portfolio(
    assets: pd.DataFrame,
    sites: pd.DataFrame,
    settings: FinanceSettings,
    *,
    by: str = "tariff_for_target",
    site_column: str = "settlement_id",
) -> pd.DataFrame:
    """Appraise many sites as `project_finance` does one, and list them as `ranked` does.

    Parameters
    ----------
    assets : DataFrame
        As for `project_finance`, with a `site_column` that holds labels of the index of `sites`.
    sites : DataFrame
        `sold_kwh`, `connections`, and any other keyword of `project_finance` as a column.
    """
    projects = checked_projects(assets, sites, settings, site_column)
    return ranked(appraise(projects, settings), settings, by)


def ranked(figures: pd.DataFrame, settings: FinanceSettings, by: str) -> pd.DataFrame:
    """The rows of `appraise`, best first. Ties go to the lower LCOE, and NaN comes last.

    They gain a `rank` from 1; `cumulative_capital`, `cumulative_connections` and
    `cumulative_grant_needed` down the list; and with a budget in the settings, `selected`.
    """
    if by not in LOWEST_IS_BEST:
        raise InputError(f"Sites cannot be ranked by {by!r}: use {', '.join(LOWEST_IS_BEST)}")
    merit = figures[by] if LOWEST_IS_BEST[by] else -figures[by]
    listed = figures.iloc[np.lexsort((figures["lcoe"], merit))].copy()
    listed.insert(0, "rank", np.arange(1, len(listed) + 1))
    budgets = {"capital": settings.capital_budget, "grant_needed": settings.grant_budget}
    if stated := {name: amount for name, amount in budgets.items() if amount is not None}:
        customers, costs = listed["connections"].to_numpy(), listed[list(stated)].to_numpy().T
        listed.insert(1, "selected", within_budgets(customers, costs, np.array([*stated.values()])))
    totals = listed[["capital", "connections", "grant_needed"]].cumsum()
    return listed.join(totals.add_prefix("cumulative_"))


def _figures(lines: Lines, sites: pd.DataFrame, settings: FinanceSettings) -> pd.DataFrame:
    project, rate = lines["project_cash_flow"], settings.discount_rate
    costs = {part: lines[part] for part in COST_PARTS}
    costs["upkeep"] = total(lines, OPERATION_AND_MAINTENANCE)
    costs["replacement"] = lines["replacement"] - lines["salvage"]
    split = {part: present_value(line, rate) for part, line in costs.items()}
    present_cost = np.sum(list(split.values()), axis=0)
    figures = {
        "capital": lines["capital"][:, 0],
        "present_cost": present_cost,
        "lcoe": per(present_cost, present_value(lines["sold_kwh"] * lines["price_index"], rate)),
        "npv": present_value(project, rate),
    }
    for name in ("project", "equity"):
        figures[f"{name}_irr"], figures[f"{name}_irr_note"] = internal_rate(
            lines[f"{name}_cash_flow"]
        )
    figures["payback_years"] = payback_years(project - lines["salvage"])
    figures |= _to_reach_target(lines, settings)
    figures["co2_t_per_year"] = co2_t(sites["fuel_l"], sites["purchased_kwh"], settings)
    figures["co2_t"] = lines["co2_t"].sum(axis=1)
    figures |= {f"present_{part}": value for part, value in split.items()}
    figures["later_capital"] = (lines["capital"] / lines["price_index"])[:, 1:].sum(axis=1)
    figures["least_debt_cover"] = np.fmin.reduce(lines["debt_cover"], axis=1)
    figures["largest_debt"] = debt_trials(lines, settings)[1][-1]
    return pd.DataFrame(figures, sites.index)


def _to_reach_target(lines: Lines, settings: FinanceSettings) -> dict[str, Floats]:
    tariff = settings.tariff_per_kwh + tariff_trials(lines, settings)[-1]
    grant = np.maximum(settings.grant_per_connection + grant_trials(lines, settings)[-1], 0)
    return {
        "tariff_for_target": np.maximum(tariff, 0),
        "grant_needed": grant * lines["new_connections"].sum(axis=1),
        "grant_needed_per_connection": grant,
    }
