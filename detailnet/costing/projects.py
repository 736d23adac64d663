"""Tables of assets and sites, checked and made into what the cash flow reads."""

import numpy as np
import pandas as pd

from detailnet.costing.cash_flow import Projects
from detailnet.costing.forecast import CLASSES, FORECAST_COLUMNS, forecast
from detailnet.errors import InputError, first_few
from detailnet.scenario.finance import FinanceSettings

ASSET_COLUMNS = ("capital", "life_years", "upkeep_per_year")
SITE_COLUMNS = ("sold_kwh", "connections")
# Optional columns of a site: a yearly quantity and its price.
PURCHASES = {"fuel_l": "fuel_price_per_l", "purchased_kwh": "purchase_price_per_kwh"}
_OPTIONAL = (*PURCHASES, "site_cost_per_year", "cost_per_customer", *FORECAST_COLUMNS)


def checked_projects(
    assets: pd.DataFrame,
    sites: pd.DataFrame,
    settings: FinanceSettings,
    site_column: str,
    *,
    has_savings: bool = False,
) -> Projects:
    """The tables as numbers with every column, and their forecast. All faults are told at once.

    With `has_savings`, assets are rows of a plan's bill, some of which take money off others.
    """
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
    absent = {name: 0.0 for name in _OPTIONAL if name not in sites}
    sites = _numbers(sites.assign(**absent), [*SITE_COLUMNS, *_OPTIONAL, *PURCHASES.values()])
    for quantity, price in PURCHASES.items():
        is_idle = (sites[quantity] == 0) & ~sites[price].between(0, np.inf, inclusive="left")
        sites[price] = sites[price].mask(is_idle, 0.0)
    usual = {"project_year": 0, "replacement_price": assets["capital"]}
    assets = assets.assign(**{name: assets.get(name, value) for name, value in usual.items()})
    named = assets.set_index("item") if "item" in assets else assets
    assets = _numbers(named, [*ASSET_COLUMNS, *usual])
    faults += _number_faults("assets", assets.abs() if has_savings else assets) + _number_faults(
        "sites", sites
    )
    if faults := faults or _range_faults(assets, sites, settings):
        raise InputError(*faults)
    return Projects(assets.assign(site=site_of_asset), sites, forecast(sites, settings))


def _range_faults(
    assets: pd.DataFrame, sites: pd.DataFrame, settings: FinanceSettings
) -> list[str]:
    faults, last = [], settings.project_years - 1
    if not assets["project_year"].isin(range(last + 1)).all():
        faults.append(f"an asset's project_year is not a whole year from 0 to {last}: correct it")
    for whole, part in (("connections", "connections"), ("sold_kwh", "kwh")):
        parts = [f"{name}_{part}" for name in CLASSES[1:]]
        if (sites[parts].sum(axis=1) > sites[whole] * (1 + 1e-9)).any():
            faults.append(f"{' and '.join(parts)} exceed {whole}, of which they are parts")
    return faults


def _numbers(table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    return table.reindex(columns=columns).apply(pd.to_numeric, errors="coerce").astype(float)


def _number_faults(name: str, table: pd.DataFrame) -> list[str]:
    faults = []
    for column, values in table.items():
        good, remedy = np.isfinite(values) & (values >= 0), "of 0 or more"
        if column == "life_years":  # land lasts for ever
            good, remedy = values > 0, "above 0"
        elif str(column).endswith("_growth"):
            good, remedy = np.isfinite(values) & (values > -1), "above -1"
        if not good.all():
            where = f" in {name} {first_few(table.index[~good])}" if len(table) > 1 else ""
            faults.append(f"{column} is missing or too low{where}: give a number {remedy}")
    return faults
