"""A plan's settlements as projects, under the one model that packs and the portfolio share."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from detailnet.core.arrays import Floats
from detailnet.costing.cash_flow import Projects
from detailnet.costing.forecast import YearlyOperation, forecast
from detailnet.costing.projects import checked_projects
from detailnet.minigrid.staging import StagedPlant
from detailnet.planning.plan import Plan
from detailnet.scenario.model import Scenario
from detailnet.site import purchases as buying
from detailnet.site.sales import in_project, is_year_by_year, sales_of
from detailnet.site.stages import Hybrids, additions_of


@dataclass(frozen=True, eq=False)
class PlanProjects:
    """What some settlements buy, and the projects of those that buy and sell anything.

    Attributes
    ----------
    orders, purchases
        As in `site.purchases`, for every settlement.
    forecast
        The projects with the plan's own fuel and unmet load, shared out by year.
    metered_share, most_kwh
        For each project: metered use over the plan's, and what its supply can sell in each year.
    plants
        The plants that were staged hour by hour, by the project's row.
    """

    orders: pd.DataFrame
    purchases: pd.DataFrame
    forecast: Projects
    metered_share: Floats
    most_kwh: Floats
    plants: dict[int, StagedPlant]

    def at_use(self, share: Floats | float = 1.0, sun: Floats | None = None) -> Projects:
        """The same purchases, with each customer using `share` of the forecast."""
        sites, shares = self.forecast.sites.copy(), np.broadcast_to(share, len(self.metered_share))
        operation = self.forecast.operation.at_use(shares[:, None], self.most_kwh)
        sites[["fuel_l", "purchased_kwh"]] = sites[["fuel_l", "purchased_kwh"]].mul(shares, axis=0)
        for place, plant in self.plants.items():
            life = replace(plant.lifetime, load_kwh=plant.lifetime.load_kwh * shares[place])
            years = replace(life, suns=life.suns if sun is None else sun[None]).operate(
                plant.schedule
            )
            operation.served_share[place, 1:] = 1 - years["unmet_share"]
            operation.fuel_l[place, 1:] = years["fuel_l"]
            sites.loc[sites.index[place], "fuel_l"] = years["fuel_l"].iloc[-1]
        return replace(self.forecast, sites=sites, operation=operation)


def projects_of(
    plan: Plan, settlements: pd.DataFrame, scenario: Scenario, *, hourly: bool
) -> PlanProjects:
    """A project is the last step's supply. `hourly` simulates the stages of each hybrid."""
    table, settings = settlements.set_index("settlement_id"), scenario.finance
    bill = plan.bill[plan.bill["settlement_id"].isin(table.index)]
    bill = bill.assign(in_project=in_project(bill, table))
    orders = buying.orders_as_billed(bill, table, plan.summary["method"])
    sales = sales_of(table, bill, scenario)
    buyers = orders["settlement_id"][orders["in_project"]]
    sales = sales[sales.index.isin(buyers) & (sales["sold_kwh"] > 0)]
    connected, additions, plants = None, None, {}
    most_kwh = np.where(table["technology"][sales.index] == "grid", np.inf, sales["sold_kwh"])
    most_kwh = most_kwh[:, None] * np.ones(settings.project_years + 1)
    if is_year_by_year(scenario):
        orders, operation = buying.whole_orders(orders, table, scenario), forecast(sales, settings)
        customers = operation.customers.sum(axis=0)[:, 1:]
        connected = pd.DataFrame(customers, sales.index).div(sales["connections"], axis=0).fillna(1)
        own = table.loc[sales.index]
        places = np.flatnonzero(
            (own["technology"] == "minigrid_hybrid") & ~own["electrified_at_start"]
        )
        if len(places):
            orders = buying.with_plant_orders(orders, own.index[places], scenario)
            load_share = _sold_kwh(operation)[places, 1:] / most_kwh[places, 1:]
            fuel_price = sales["fuel_price_per_l"].to_numpy()[places]
            hybrids = Hybrids(plan, scenario, own.iloc[places], orders, load_share, fuel_price)
            if hourly:
                plants = {int(place): hybrids.simulated(at) for at, place in enumerate(places)}
                additions = pd.concat(additions_of(plants[at], own.index[at]) for at in plants)
            else:
                additions = hybrids.estimated()
                most_kwh[places] = np.maximum.accumulate(_sold_kwh(operation)[places], axis=1)
    purchases = buying.purchases_of(orders, connected, additions)
    assets = buying.assets_of(purchases[purchases["settlement_id"].isin(sales.index)])
    projects = checked_projects(assets, sales, settings, "settlement_id", has_savings=True)
    most_kwh = np.maximum(most_kwh, _sold_kwh(projects.operation))
    return PlanProjects(
        orders, purchases, projects, sales["metered_share"].to_numpy(), most_kwh, plants
    )


def _sold_kwh(operation: YearlyOperation) -> Floats:
    return operation.demand_kwh.sum(axis=0) * operation.served_share
