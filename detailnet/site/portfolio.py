"""A plan's mini-grids as a portfolio, the best of them first."""

import pandas as pd

from detailnet.costing.cash_flow import cash_flows
from detailnet.costing.finance import appraise, ranked
from detailnet.costing.returns import internal_rate, present_value
from detailnet.errors import InfeasibleDesign
from detailnet.planning.plan import Plan
from detailnet.planning.results.systems import by_system
from detailnet.scenario.model import Scenario
from detailnet.site.projects import projects_of
from detailnet.technologies import MINIGRIDS

MOST_STAGED_HOURLY = 10
# A site's yearly lines take about 10 kB, and a country has half a million sites.
SITES_AT_ONCE = 20_000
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


def rank_sites(
    plan: Plan,
    *,
    by: str = "tariff_for_target",
    capital_budget: float | None = None,
    grant_budget: float | None = None,
    hourly: bool | None = None,
) -> pd.DataFrame:
    """Rank a plan's mini-grids, best first, by the model of their packs and the plan's `[finance]`.

    Parameters
    ----------
    plan : Plan
        From `run` or `load_plan`.
    by : str
        "tariff_for_target", "grant_needed_per_connection", "lcoe", "payback_years", "npv",
        "project_irr" or "equity_irr".
    capital_budget, grant_budget : float, optional
        In place of the settings of these names: the most for the sites' first purchases, and for
        the grants that they need. [money]
    hourly : bool, optional
        Stage each hybrid hour by hour, which gives its pack's very figures, or estimate its stages
        from the plan's plant, which is far quicker. If None, hourly for up to 10 hybrids.

    Returns
    -------
    DataFrame
        A row for each plant, whose `settlement_id` is the `system_id` of all that share it.
        `rank`, `settlement_id` and what describes the site; the figures of `ProjectFinance`, with
        `metered_npv` and `metered_project_irr` at metered use; running totals down the list;
        `staged_hourly`; and the plan's own `plan_lcoe` and `plan_investment`. With a budget,
        `selected` marks the set that connects the most customers within it.

    Examples
    --------
    >>> import detailnet
    >>> sites = rank_sites(detailnet.run(three_towns), by="npv", capital_budget=500_000)
    >>> bool(sites["capital"][sites["selected"]].sum() <= 500_000)
    True
    """
    budgets = {"finance.capital_budget": capital_budget, "finance.grant_budget": grant_budget}
    stated = {name: amount for name, amount in budgets.items() if amount is not None}
    scenario = plan.scenario.with_settings(stated) if stated else plan.scenario
    plan = by_system(plan)
    table = pd.DataFrame(plan.settlements[plan.settlements["technology"].isin(MINIGRIDS)])
    are_few = (table["technology"] == "minigrid_hybrid").sum() <= MOST_STAGED_HOURLY
    try:
        figures = _appraised(plan, table, scenario, hourly=are_few if hourly is None else hourly)
    except InfeasibleDesign:  # of one site's modules, which must not cost a run its plan
        if hourly:
            raise
        figures = _appraised(plan, table, scenario, hourly=False)
    figures = ranked(figures, scenario.finance, by)
    table = table.set_index("settlement_id").loc[figures.index]
    leading = figures.filter(["rank", "selected"])
    columns = [
        leading,
        table.filter(_DESCRIBED),
        figures.drop(columns=leading.columns),
        table.filter(list(_FROM_PLAN)).rename(columns=_FROM_PLAN),
    ]
    listed = pd.concat(columns, axis=1).rename_axis("settlement_id").reset_index()
    return listed[["rank", *listed.columns.drop("rank")]]


def _appraised(
    plan: Plan, table: pd.DataFrame, scenario: Scenario, *, hourly: bool
) -> pd.DataFrame:
    """The figures of the settlements in `table` that are projects."""
    settings, parts = scenario.finance, []
    for first in range(0, max(len(table), 1), SITES_AT_ONCE):
        some = table.iloc[first : first + SITES_AT_ONCE]
        projects = projects_of(plan, some, scenario, hourly=hourly)
        sites = projects.forecast.sites
        metered = cash_flows(projects.at_use(projects.metered_share), settings)["project_cash_flow"]
        figures = appraise(projects.at_use(), settings).assign(
            metered_npv=present_value(metered, settings.discount_rate),
            metered_project_irr=internal_rate(metered)[0],
            staged_hourly=sites.index.isin(sites.index[list(projects.plants)]),
        )
        parts.append(sites[["sold_kwh"]].join(figures))
    return pd.concat([part for part in parts if len(part)] or parts[:1])
