"""Each settlement as a project: what of its bill it pays for, and what it sells to whom."""

import numpy as np
import pandas as pd

from detailnet.core.variables import Variables
from detailnet.demand.metered import metered_kwh
from detailnet.demand.profiles import CLASS_KWH
from detailnet.methods.onsset.generation import Plants
from detailnet.scenario.model import Scenario

# Where most have power already, the new customers of the start year are at least this share.
_LEAST_START_SHARE = 0.1


def is_year_by_year(scenario: Scenario) -> bool:
    """Whether a project's load grows, its plant is staged and its purchases are whole."""
    stated = scenario.finance.year_by_year
    return scenario.plan.detail == "engineered" if stated is None else stated


def in_project(bill: pd.DataFrame, table: pd.DataFrame) -> pd.Series:
    """Which rows of the bill the project pays for. `table` is indexed by `settlement_id`.

    Not solar home systems beside a network, a plant that a later step replaced, or the grid's
    power stations, for which the price of its energy pays.
    """
    owner = bill["settlement_id"]
    is_earlier = bill["year"] < table["year_chosen"].astype(float).reindex(owner).to_numpy()
    replaced = bill["part"].isin(("plant", "running")) & is_earlier
    beside = is_beside_network(bill, owner.map(table["technology"]))
    return ~(replaced | beside | (bill["part"] == "generation"))


def is_beside_network(bill: pd.DataFrame, technology: pd.Series | str) -> pd.Series:
    """Which rows are solar home systems in a settlement that ends with another supply."""
    return (bill["technology"] == "standalone_pv") & (technology != "standalone_pv")


def sales_of(table: pd.DataFrame, bill: pd.DataFrame, scenario: Scenario) -> pd.DataFrame:
    """The keywords of `project_finance` for each settlement, and its `metered_share` of demand.

    Where some people have power at the start, the project sells to the others.
    """

    def column(name: str) -> pd.Series:
        return table.get(name, pd.Series(0.0, table.index)).astype(float).fillna(0)

    new_share = (1 - column("served_start") / table["population"]).fillna(1).clip(0, 1)
    wired_kwh = table["demand_kwh"] - column("trimmed_demand_kwh")
    # Home systems that were sized hour by hour leave a share unmet too.
    home_unmet = np.where(column("home_wp_per_kwh") > 0, scenario.minigrid.max_unmet_share, 0)
    served_kwh = table.get("served_kwh", table["demand_kwh"])
    served_kwh = served_kwh - column("trimmed_demand_kwh") * (1 - home_unmet)
    bought_kwh = served_kwh / (1 - column("loss_share") - column("extension_loss_share"))
    bought_kwh = bought_kwh.where(
        (table["technology"] == "grid") & (column("energy_cost") > 0), 0.0
    )
    fuel_l, connections = column("fuel_l"), table["connections"] - column("trimmed_connections")
    sales = pd.DataFrame(
        {
            "sold_kwh": served_kwh * new_share,
            "connections": connections * new_share,
            "unmet_share": (1 - served_kwh / wired_kwh).fillna(0).clip(0, 0.999),
            "fuel_l": fuel_l * new_share,
            "fuel_price_per_l": column("energy_cost") / fuel_l.replace(0, np.nan),
            "purchased_kwh": bought_kwh * new_share,
            "purchase_price_per_kwh": column("energy_cost") / bought_kwh.replace(0, np.nan),
            "metered_share": metered_kwh(table) / table["demand_kwh"],
            **_running_costs(table, bill),
        }
    ).clip(lower=0)
    if (table["technology"] == "minigrid_hybrid").any():  # staging may add a generator
        plants = Plants(
            np.zeros(len(table)), scenario.costs, Variables(table.filter(["travel_hours"]))
        )
        delivered = pd.Series(plants.diesel_price_per_l(), table.index)
        sales["fuel_price_per_l"] = sales["fuel_price_per_l"].fillna(delivered)
    return sales.assign(**_classes_and_growth(table, sales, scenario))


def _running_costs(table: pd.DataFrame, bill: pd.DataFrame) -> dict[str, pd.Series]:
    """From the bill's rows for the last supply. Those of a later step are for its additions."""
    rows = bill[bill["part"] == "running"]
    rows = rows[rows["technology"] == rows["settlement_id"].map(table["technology"])]

    def price(unit: str) -> pd.Series:
        own = rows[rows["unit"] == unit]
        each = (own["yearly_cost"] / own["quantity"]).groupby(own["settlement_id"]).last()
        return each.reindex(table.index, fill_value=0.0)

    return {"site_cost_per_year": price("site"), "cost_per_customer": price("connection")}


def _classes_and_growth(
    table: pd.DataFrame, sales: pd.DataFrame, scenario: Scenario
) -> dict[str, pd.Series | float]:
    """Schools and clinics are institutions, and whatever else is no home is a business."""
    names = ["households", "businesses", "schools", "clinics", "productive_kwh", "served_start"]
    known = table.reindex(columns=names).astype(float).fillna({"households": table["connections"]})
    known = known.fillna(0)
    others = (table["connections"] - known["households"]).clip(lower=0)
    institutions = np.minimum(known["schools"] + known["clinics"], others)
    usual_kwh = known["schools"] * CLASS_KWH["school"] + known["clinics"] * CLASS_KWH["clinic"]
    productive_kwh = np.minimum(known["productive_kwh"], table["demand_kwh"])
    are_alone = (institutions > 0) & (others - institutions < 0.5)
    institution_kwh = productive_kwh.where(are_alone, np.minimum(usual_kwh, productive_kwh))
    # Businesses that are run from homes grow with them.
    at_home_kwh = np.minimum(
        known["businesses"] * scenario.demand.business_kwh, table["demand_kwh"] - productive_kwh
    )
    business_kwh = at_home_kwh + productive_kwh - institution_kwh
    of_connections = (sales["connections"] / table["connections"]).fillna(0)
    of_kwh = (sales["sold_kwh"] / table["demand_kwh"]).fillna(0)
    columns = {
        "business_connections": (known["businesses"] + others - institutions) * of_connections,
        "business_kwh": business_kwh * of_kwh,
        "institution_connections": institutions * of_connections,
        "institution_kwh": institution_kwh * of_kwh,
    }
    years = scenario.plan.years[-1] - scenario.plan.start_year
    if not is_year_by_year(scenario) or years < 1:
        return columns
    at_start, at_end = (
        table[name] - known["served_start"] for name in ("population_start", "population")
    )
    start_share = (at_start / at_end.where(at_end > 0)).fillna(1).clip(lower=_LEAST_START_SHARE)
    business_start_share = (1 - at_home_kwh * (1 - start_share) / business_kwh).fillna(1)
    return columns | {
        "growth_years": years,
        "household_growth": start_share ** (-1 / years) - 1,
        "business_growth": business_start_share ** (-1 / years) - 1,
    }
