"""A project's cash flow and returns, and a portfolio of projects ranked by them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from detailnet.core.arrays import Floats, Ints
from detailnet.costing.cash_flow import cash_flows, yearly_co2_t
from detailnet.costing.returns import internal_rate, payback_years, present_value
from detailnet.errors import InputError, first_few
from detailnet.scenario.finance import FinanceSettings

ASSET_COLUMNS = ("capital", "life_years", "upkeep_per_year")
SITE_COLUMNS = ("sold_kwh", "connections")
# Optional columns of a site: a yearly quantity and its price.
PURCHASES = {"fuel_l": "fuel_price_per_l", "purchased_kwh": "purchase_price_per_kwh"}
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


@dataclass(frozen=True, eq=False)
class ProjectFinance:
    """One project's money, in constant terms and before tax."""

    cash_flow: pd.DataFrame
    """By `year`, from 0. Only `project_cash_flow` and `equity_cash_flow` carry a sign."""
    cost_split: pd.Series
    """Present `capital`, `upkeep`, `fuel`, `energy_purchases` and `replacement` less salvage."""
    capital: float
    present_cost: float
    """The sum of `cost_split`."""
    lcoe: float
    """Present cost over the present value of the energy sold."""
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
) -> ProjectFinance:
    """The cash flow and returns of one mini-grid, grid extension or set of home systems.

    Everything is bought in year 0 and again in the year in which its life ends. What is left of
    it is credited in the last year. Sales, fuel and purchases follow the ramp-up of connections.

    Parameters
    ----------
    assets : DataFrame
        A row for each item, with `capital`, `life_years` and `upkeep_per_year` (money).
    sold_kwh, fuel_l, purchased_kwh : float
        In a year with all of the `connections` made. What is bought needs its price.
    """
    site = {
        "sold_kwh": sold_kwh,
        "connections": connections,
        "fuel_l": fuel_l,
        "fuel_price_per_l": fuel_price_per_l,
        "purchased_kwh": purchased_kwh,
        "purchase_price_per_kwh": purchase_price_per_kwh,
    }
    lines, figures = _appraise(assets.assign(site=0), pd.DataFrame([site]), settings, "site")
    summary = figures.iloc[0].to_dict()
    return ProjectFinance(
        cash_flow=pd.DataFrame({name: line[0] for name, line in lines.items()}).rename_axis("year"),
        cost_split=pd.Series({part: summary.pop(f"present_{part}") for part in COST_PARTS}),
        **summary,
    )


def rank_portfolio(
    assets: pd.DataFrame,
    sites: pd.DataFrame,
    settings: FinanceSettings,
    *,
    by: str = "tariff_for_target",
    site_column: str = "settlement_id",
) -> pd.DataFrame:
    """Appraise many sites as `project_finance` does one, and list them best first.

    Parameters
    ----------
    assets : DataFrame
        As for `project_finance`, with a `site_column` that holds labels of the index of `sites`.
    sites : DataFrame
        `sold_kwh` and `connections`; where they apply, `fuel_l` with `fuel_price_per_l` and
        `purchased_kwh` with `purchase_price_per_kwh`.
    by : str
        "tariff_for_target", "grant_needed_per_connection", "lcoe", "payback_years", "npv",
        "project_irr" or "equity_irr". Ties go to the lower LCOE, and NaN comes last.

    Returns
    -------
    DataFrame
        With the labels of `sites`: `rank` from 1, `connections`, the figures of `ProjectFinance`,
        its cost split as `present_capital` and so on, and running totals down the list:
        `cumulative_capital`, `cumulative_connections` and `cumulative_grant_needed`.
    """
    if by not in LOWEST_IS_BEST:
        raise InputError(f"Sites cannot be ranked by {by!r}: use {', '.join(LOWEST_IS_BEST)}")
    _, figures = _appraise(assets, sites, settings, site_column)
    figures.insert(0, "connections", sites["connections"])
    merit = figures[by] if LOWEST_IS_BEST[by] else -figures[by]
    ranked = figures.iloc[np.lexsort((figures["lcoe"], merit))].copy()
    ranked.insert(0, "rank", np.arange(1, len(ranked) + 1))
    totals = ranked[["capital", "connections", "grant_needed"]].cumsum()
    return ranked.join(totals.add_prefix("cumulative_"))


def _appraise(
    assets: pd.DataFrame, sites: pd.DataFrame, settings: FinanceSettings, site_column: str
) -> tuple[dict[str, Floats], pd.DataFrame]:
    """The lines of the sites' cash flows, and a row of figures for each site."""
    assets, site_of_asset, sites = _checked(assets, sites, site_column)
    lines = cash_flows(assets, site_of_asset, sites, settings)
    project, equity = lines["project_cash_flow"], lines["equity_cash_flow"]
    costs = {part: lines[part] for part in COST_PARTS}
    costs["replacement"] = lines["replacement"] - lines["salvage"]
    split = {part: present_value(line, settings.discount_rate) for part, line in costs.items()}
    present_cost = np.sum(list(split.values()), axis=0)
    figures = {
        "capital": lines["capital"][:, 0],
        "present_cost": present_cost,
        "lcoe": _per(present_cost, present_value(lines["sold_kwh"], settings.discount_rate)),
        "npv": present_value(project, settings.discount_rate),
    }
    for name, flows in (("project_irr", project), ("equity_irr", equity)):
        figures[name], figures[f"{name}_note"] = internal_rate(flows)
    figures["payback_years"] = payback_years(project - lines["salvage"])
    figures |= _to_reach_target(lines, settings)
    figures["co2_t_per_year"] = yearly_co2_t(sites, settings)
    figures["co2_t"] = lines["co2_t"].sum(axis=1)
    figures |= {f"present_{part}": value for part, value in split.items()}
    return lines, pd.DataFrame(figures, sites.index)


def _to_reach_target(lines: dict[str, Floats], settings: FinanceSettings) -> dict[str, Floats]:
    """The tariff and grant that bring equity's NPV at the target return, linear in both, to 0."""
    equity, rate = lines["equity_cash_flow"], settings.target_return
    paid_kwh = present_value(lines["sold_kwh"], rate) * settings.collected_share
    joining = present_value(np.diff(lines["connections"], axis=1, prepend=0), rate)
    tariff = _per(present_value(lines["revenue"] - equity, rate), paid_kwh)
    grant = np.maximum(_per(present_value(lines["grant"] - equity, rate), joining), 0)
    return {
        "tariff_for_target": np.maximum(tariff, 0),
        "grant_needed": grant * lines["connections"][:, -1],
        "grant_needed_per_connection": grant,
    }


def _per(amount: Floats, quantity: Floats) -> Floats:
    return amount / np.where(quantity > 0, quantity, np.nan)


def _checked(
    assets: pd.DataFrame, sites: pd.DataFrame, site_column: str
) -> tuple[pd.DataFrame, Ints, pd.DataFrame]:
    """The assets as numbers, each one's row in `sites`, and the sites with every column."""
    wanted = [("assets", assets, (site_column, *ASSET_COLUMNS)), ("sites", sites, SITE_COLUMNS)]
    faults = [
        f"{name} has no column {column}: add it"
        for name, table, columns in wanted
        for column in columns
        if column not in table
    ]
    if sites.index.has_duplicates:
        repeated = first_few(sites.index[sites.index.duplicated()])
        faults.append(f"sites {repeated} are listed twice: give each one row")
    if faults:
        raise InputError(*faults)
    site_of_asset = sites.index.get_indexer(assets[site_column])
    if len(strays := assets[site_column][site_of_asset < 0].unique()):
        faults.append(f"assets belong to unknown sites {first_few(strays)}: list those in sites")
    if len(bare := sites.index[~np.isin(np.arange(len(sites)), site_of_asset)]):
        faults.append(f"sites {first_few(bare)} have no assets: list what each one buys")
    absent = {quantity: 0.0 for quantity in PURCHASES if quantity not in sites}
    sites = _numbers(sites.assign(**absent), [*SITE_COLUMNS, *PURCHASES, *PURCHASES.values()])
    for quantity, price in PURCHASES.items():
        sites[price] = sites[price].mask(sites[quantity] == 0, 0.0)
    assets = _numbers(assets.set_index("item") if "item" in assets else assets, [*ASSET_COLUMNS])
    if faults := faults + _number_faults("assets", assets) + _number_faults("sites", sites):
        raise InputError(*faults)
    return assets, site_of_asset, sites


def _numbers(table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    return table.reindex(columns=columns).apply(pd.to_numeric, errors="coerce").astype(float)


def _number_faults(name: str, table: pd.DataFrame) -> list[str]:
    faults = []
    for column, values in table.items():
        is_life = column == "life_years"  # land lasts for ever
        good = values > 0 if is_life else np.isfinite(values) & (values >= 0)
        if not good.all():
            where = f" in {name} {first_few(table.index[~good])}" if len(table) > 1 else ""
            remedy = "above 0" if is_life else "of 0 or more"
            faults.append(f"{column} is missing or too low{where}: give a number {remedy}")
    return faults
