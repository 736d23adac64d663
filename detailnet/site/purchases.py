"""From a plan's bill to what its projects buy, in whole units and in the year that needs them.

All is for many settlements at once. An order is a row of the bill with its `size` (of one unit),
the `rounding` and `sag` that add to its quantity, and the markups as factors on its price.
"""

import numpy as np
import pandas as pd

from detailnet.core.arrays import Floats
from detailnet.costing.markups import TAXES
from detailnet.minigrid.modules import generator_for, module_sizes, rounded_up
from detailnet.minigrid.prices import SIZE_COLUMNS, components
from detailnet.scenario.model import Scenario
from detailnet.technologies import STANDALONES

PLANT_COMPONENTS = ("pv", "battery", "diesel", "inverter")  # in the order of `SIZE_COLUMNS`
EXPANSION = "expansion"
_SAME_ORDER = ["settlement_id", "in_project", "part", "item", "component", "unit", "technology"]
_AS_BILLED = {"size": 1.0, "rounding": 0.0, "sag": 0.0, "first_factor": 1.0, "again_factor": 1.0}


def orders_as_billed(bill: pd.DataFrame, table: pd.DataFrame, method: str) -> pd.DataFrame:
    """The bill's own rows. Under another method, all that it counts later becomes upkeep."""
    orders = bill[bill["component"] != "running"].assign(**_AS_BILLED).reset_index(drop=True)
    if method != "onsset":
        whole = table["present_cost"] / table["lcoe"] / table["demand_kwh"]  # the annuity factor
        running = ((table["present_cost"] - table["investment"]) / whole).clip(lower=0)
        owner = orders["settlement_id"]
        capital = orders["total"].where(orders["in_project"], 0).groupby(owner).transform("sum")
        orders["upkeep_share"] = (running.reindex(owner).to_numpy() / capital).where(
            capital > 0, 0.0
        )
    return orders


def whole_orders(orders: pd.DataFrame, table: pd.DataFrame, scenario: Scenario) -> pd.DataFrame:
    """One order for each item, rounded up to whole units, with cable lengthened for its sag."""
    orders = _with_markups_as_factors(orders)
    if orders["year"].nunique() > 1:
        sums = dict.fromkeys(orders.columns.drop(_SAME_ORDER), "last")
        orders = orders.groupby(_SAME_ORDER, as_index=False, sort=False, dropna=False).agg(
            sums | {"quantity": "sum", "total": "sum"}
        )
        orders["unit_price"] = orders["total"] / orders["quantity"]
    quantity, size = orders["quantity"].to_numpy(), _unit_sizes(orders, table, scenario)
    catalogue = scenario.catalogue
    cables = [one.name for one in (*catalogue.lv_conductors, *catalogue.mv_conductors)]
    named = [item for item in orders["item"].unique() if any(name in item for name in cables)]
    is_cable = orders["item"].isin(named)
    is_cable = (is_cable | (orders["part"] == "connections")) & (orders["unit"] == "m")
    allowance = scenario.finance.cable_allowance_share
    is_counted = orders["unit"].isin(("each", "site", "m")) | (size != 1) | _is_modular(orders)
    is_whole = is_counted & ~is_cable & (quantity > 0)
    return orders.assign(
        size=size,
        rounding=np.where(is_whole, rounded_up(quantity, size) - quantity, 0),
        sag=np.where(is_cable, rounded_up(quantity * (1 + allowance)) - quantity, 0),
    )


def with_plant_orders(orders: pd.DataFrame, staged: pd.Index, scenario: Scenario) -> pd.DataFrame:
    """With an empty order for each thing that staging may buy for those settlements."""
    settings, last_year = scenario.minigrid, scenario.finance.project_years
    parts = pd.DataFrame(components(settings)).rename(columns={"price": "unit_price"})
    parts = parts.assign(component=PLANT_COMPONENTS, size=module_sizes(settings))
    visit: dict[str, object] = {
        "item": "Later addition to the plant",
        "unit": "each",
        "component": EXPANSION,
    }
    visit |= {"unit_price": settings.expansion_price, "life_years": last_year, "upkeep_share": 0}
    parts = pd.concat([parts.replace({"unit": {"kWp": "kW"}}), pd.DataFrame([visit | {"size": 1}])])
    own = orders[_is_modular(orders) & orders["settlement_id"].isin(staged)]
    like = own.drop_duplicates("settlement_id").drop(columns=parts.columns)
    empty = like.merge(parts, how="cross").assign(quantity=0.0, total=0.0, rounding=0.0)
    empty.loc[empty["component"] == EXPANSION, ["first_factor", "again_factor"]] = [1.0, 0.0]
    keys = ["settlement_id", "component"]
    is_new = ~pd.MultiIndex.from_frame(empty[keys]).isin(pd.MultiIndex.from_frame(own[keys]))
    return pd.concat([orders, empty[is_new]], ignore_index=True)


def plant_figures(orders: pd.DataFrame, staged: pd.Index, column: str) -> Floats:
    """A column of the plants' orders, as (settlements, `PLANT_COMPONENTS`)."""
    own = orders[_is_modular(orders)].set_index(["settlement_id", "component"])[column]
    wanted = pd.MultiIndex.from_product([staged, PLANT_COMPONENTS])
    return np.array(own.reindex(wanted), dtype=float).reshape(-1, len(PLANT_COMPONENTS))


def purchases_of(
    orders: pd.DataFrame, connected: pd.DataFrame | None, additions: pd.DataFrame | None
) -> pd.DataFrame:
    """The rows of `orders`, each as `count` units of its `size` bought in a `project_year`.

    Parameters
    ----------
    connected
        By settlement and year from 1, the share of its customers. Meters and home systems are
        bought the year before they are needed. If None, with all else in year 0.
    additions
        For staged plants, by `settlement_id` and `project_year`: the `SIZE_COLUMNS` bought, and
        each one's life as in ``pv_kw_life``.
    """
    counts = (orders["quantity"] + orders["rounding"] + orders["sag"]) / orders["size"]
    orders = orders.assign(count=counts.mask(abs(counts - counts.round()) < 1e-9, counts.round()))
    owner, pieces = orders["settlement_id"], []
    at_once = pd.Series(True, orders.index)
    if connected is not None:
        is_own = (orders["component"] == "connection") | _is_home_system(orders)
        follows = is_own & orders["in_project"] & owner.isin(connected.index)
        pieces.append(_as_connected(orders[follows], connected))
        at_once &= ~follows
    if additions is not None:
        is_staged = _is_modular(orders) | (orders["component"] == EXPANSION)
        is_staged &= owner.isin(additions["settlement_id"])
        pieces.append(_as_added(orders[is_staged], additions))
        at_once &= ~is_staged
    bought = pd.concat([orders[at_once].assign(project_year=0), *pieces]).rename_axis("order")
    total = bought["count"] * bought["size"] * bought["unit_price"]
    bought = bought.assign(total=total, cost=total * bought["first_factor"])
    return bought.reset_index().sort_values(["project_year", "order"], ignore_index=True)


def assets_of(purchases: pd.DataFrame) -> pd.DataFrame:
    """As `project_finance` takes them, with `settlement_id`."""
    own = purchases[purchases["in_project"]]
    return own[["settlement_id", "project_year", "life_years"]].assign(
        capital=own["cost"],
        replacement_price=own["total"] * own["again_factor"],
        upkeep_per_year=own["total"] * own["upkeep_share"],
    )


def adjustments_of(orders: pd.DataFrame, purchases: pd.DataFrame) -> pd.DataFrame:
    """What lies between one settlement's bill and its purchases, by `reason` and `item`."""
    bought = (purchases["count"] * purchases["size"]).groupby(purchases["order"]).sum()
    whole = orders["quantity"] + orders["rounding"] + orders["sag"]
    orders, pieces = orders.assign(staging=bought.reindex(orders.index, fill_value=0) - whole), []
    for reason in ("rounding", "sag", "staging"):
        own = orders[orders[reason].abs() > 1e-9]
        rows = own[["item", "unit", "unit_price"]].assign(quantity=own[reason])
        markups = (own[reason] * own["unit_price"]) @ (own["first_factor"] - 1)
        if markups:
            rows.loc[-1] = ["Markups on these", "sum", markups, 1.0]
        pieces.append(rows.assign(reason=reason, total=rows["quantity"] * rows["unit_price"]))
    columns = ["reason", "item", "quantity", "unit", "unit_price", "total"]
    return pd.concat(pieces, ignore_index=True)[columns]


def _is_modular(orders: pd.DataFrame) -> pd.Series:
    is_hybrid = (orders["technology"] == "minigrid_hybrid") & orders["in_project"]
    return is_hybrid & orders["component"].isin(PLANT_COMPONENTS)


def _is_home_system(orders: pd.DataFrame) -> pd.Series:
    return orders["technology"].isin(STANDALONES) & (orders["unit"] == "kW")


def _unit_sizes(orders: pd.DataFrame, table: pd.DataFrame, scenario: Scenario) -> Floats:
    """A module, the generator, or one customer's system. For all else, 1."""
    modules = pd.Series(module_sizes(scenario.minigrid), PLANT_COMPONENTS)
    quantity, is_modular = orders["quantity"].to_numpy(), _is_modular(orders)
    new_share = 1 - table["served_start"] / table["population"]
    customers = (table["connections"] * new_share).where(
        table["technology"].isin(STANDALONES), table.get("trimmed_connections", np.nan)
    )
    customers = customers.where(customers > 0).reindex(orders["settlement_id"]).to_numpy(float)
    kinds = [is_modular & (orders["component"] == "diesel"), is_modular, _is_home_system(orders)]
    sizes = [
        generator_for(quantity, scenario.minigrid),
        modules.reindex(orders["component"]).to_numpy(),
        np.nan_to_num(quantity / customers, nan=1),
    ]
    return np.select(kinds, sizes, 1.0)


def _with_markups_as_factors(orders: pd.DataFrame) -> pd.DataFrame:
    """So that they follow each item when its quantity or its year changes."""
    is_markup = orders["component"] == "markup"
    if not is_markup.any():
        return orders
    is_tax = is_markup & orders["item"].str.startswith(TAXES)
    is_taxed = ~orders["component"].isin(("markup", "development")) & (
        orders["part"] != "generation"
    )
    is_built = is_taxed & ~orders["technology"].isin(STANDALONES)

    def share(markups: pd.Series, of: pd.Series) -> pd.Series:
        owner = orders["settlement_id"]
        paid, base = (
            orders["total"].where(rows, 0).groupby(owner).transform("sum") for rows in (markups, of)
        )
        return (paid / base).where(of & (base != 0), 0.0)

    again = 1 + share(is_tax, is_taxed)
    first = again + share(is_markup & ~is_tax, is_built)
    return orders.assign(first_factor=first, again_factor=again)[~is_markup].reset_index(drop=True)


def _as_connected(orders: pd.DataFrame, connected: pd.DataFrame) -> pd.DataFrame:
    shares = np.maximum.accumulate(connected.loc[orders["settlement_id"]].to_numpy(), axis=1)
    needed = (orders["quantity"] / orders["size"]).to_numpy()[:, None] * shares
    counts = np.diff(rounded_up(needed), prepend=0)
    row, year = np.nonzero(counts)
    return orders.iloc[row].assign(project_year=year, count=counts[row, year])


def _as_added(orders: pd.DataFrame, additions: pd.DataFrame) -> pd.DataFrame:
    keys = ["settlement_id", "project_year"]
    pieces = [
        additions[keys].assign(
            component=name, added=additions[size], lasts=additions[f"{size}_life"]
        )
        for name, size in zip(PLANT_COMPONENTS, SIZE_COLUMNS, strict=True)
    ]
    pieces.append(
        additions[keys][additions["project_year"] > 0].assign(component=EXPANSION, added=1)
    )
    added = orders.reset_index().merge(pd.concat(pieces), on=["settlement_id", "component"])
    added = added[added["added"] > 0].set_index("index")
    size = added["size"].mask(added["component"] == "diesel", added["added"])
    lives = added["lasts"].fillna(added["life_years"])
    bought = added.assign(size=size, count=(added["added"] / size).round(), life_years=lives)
    return bought.drop(columns=["added", "lasts"])
