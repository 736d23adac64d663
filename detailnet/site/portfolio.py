"""Each settlement as a project that buys equipment and sells energy, and the best of them first."""

import numpy as np
import pandas as pd

from detailnet.costing.finance import rank_portfolio
from detailnet.planning.plan import Plan
from detailnet.technologies import MINIGRIDS

_DESCRIBED = ["name", "district", "technology", "electrified_at_start", "lon", "lat"]
_FROM_PLAN = {
    "population": "population",
    "pv_kw": "pv_kw",
    "battery_kwh": "battery_kwh",
    "diesel_kw": "diesel_kw",
    "grid_distance_m": "grid_distance_m",
    "lcoe": "plan_lcoe",
    "investment": "plan_investment",
}


def rank_sites(plan: Plan, *, by: str = "tariff_for_target") -> pd.DataFrame:
    """The plan's mini-grids as a portfolio, best first, under the settings of `[finance]`.

    Parameters
    ----------
    by
        "tariff_for_target", "grant_needed_per_connection", "lcoe", "payback_years", "npv",
        "project_irr" or "equity_irr".

    Returns
    -------
    DataFrame
        `rank`, `settlement_id` and what describes the site; the figures of its pack's cash flow;
        running totals down the list; and the plan's own `plan_lcoe` and `plan_investment`.
    """
    table = pd.DataFrame(plan.settlements[plan.settlements["technology"].isin(MINIGRIDS)])
    assets, sales = as_projects(table, plan.bill, plan.summary["method"])
    ranked = rank_portfolio(assets, sales, plan.scenario.finance, by=by)
    table = table.set_index("settlement_id").loc[ranked.index]
    columns = [
        ranked[["rank"]],
        table.filter(_DESCRIBED),
        sales.loc[ranked.index, ["sold_kwh"]],
        ranked.drop(columns="rank"),
        table.filter(list(_FROM_PLAN)).rename(columns=_FROM_PLAN),
    ]
    listed = pd.concat(columns, axis=1).rename_axis("settlement_id").reset_index()
    return listed[["rank", *listed.columns.drop("rank")]]


def as_projects(
    settlements: pd.DataFrame, bill: pd.DataFrame, method: str
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The assets and the yearly sales, by `settlement_id`, of those that buy and sell anything.

    A project is the last step's supply, built at once. See `in_project` for what it buys. Where
    some people have power at the start, it sells to the others.
    """
    table = settlements.set_index("settlement_id")
    bill = bill[bill["settlement_id"].isin(table.index)]
    assets = bill[in_project(bill, settlements)]
    assets = assets.assign(
        capital=assets["total"], upkeep_per_year=assets["total"] * assets["upkeep_share"]
    )
    alike = assets.groupby(["settlement_id", "life_years"], as_index=False, sort=False)
    assets = alike[["capital", "upkeep_per_year"]].sum()
    if method != "onsset":
        whole = table["present_cost"] / table["lcoe"] / table["demand_kwh"]  # the annuity factor
        running = ((table["present_cost"] - table["investment"]) / whole).clip(lower=0)
        owner = assets["settlement_id"]
        assets["upkeep_per_year"] = owner.map(running).where(~owner.duplicated(), 0.0)
    sales = _sales(table)
    sales = sales[sales.index.isin(assets["settlement_id"]) & (sales["sold_kwh"] > 0)]
    return assets[assets["settlement_id"].isin(sales.index)], sales


def in_project(bill: pd.DataFrame, settlements: pd.DataFrame) -> pd.Series:
    """Which rows of the bill the project pays for.

    Not solar home systems beside a network, a plant that a later step replaced, or the grid's
    power stations, for which the price of its energy pays.
    """
    table, owner = settlements.set_index("settlement_id"), bill["settlement_id"]
    chosen_in = owner.map(table["year_chosen"].astype(float))
    replaced = (bill["part"] == "plant") & (bill["year"] < chosen_in)
    beside = is_beside_network(bill, owner.map(table["technology"]))
    return ~(replaced | beside | (bill["part"] == "generation"))


def is_beside_network(bill: pd.DataFrame, technology: pd.Series | str) -> pd.Series:
    """Which rows are solar home systems in a settlement that ends with another supply."""
    return (bill["technology"] == "standalone_pv") & (technology != "standalone_pv")


def _sales(table: pd.DataFrame) -> pd.DataFrame:
    def column(name: str) -> pd.Series:
        return table.get(name, pd.Series(0.0, table.index)).fillna(0)

    trimmed_kwh, on_grid = column("trimmed_demand_kwh"), table["technology"] == "grid"
    new_share = (1 - column("served_start") / table["population"]).fillna(1).clip(0, 1)
    lost = column("loss_share") + column("extension_loss_share")
    bought_kwh = (table["demand_kwh"] - trimmed_kwh) / (1 - lost)
    bought_kwh = bought_kwh.where(on_grid & (column("energy_cost") > 0), 0.0)
    fuel_l = column("fuel_l")
    return pd.DataFrame(
        {
            "sold_kwh": (table.get("served_kwh", table["demand_kwh"]) - trimmed_kwh) * new_share,
            "connections": (table["connections"] - column("trimmed_connections")) * new_share,
            "fuel_l": fuel_l * new_share,
            "fuel_price_per_l": column("energy_cost") / fuel_l.replace(0, np.nan),
            "purchased_kwh": bought_kwh * new_share,
            "purchase_price_per_kwh": column("energy_cost") / bought_kwh.replace(0, np.nan),
        }
    ).clip(lower=0)
