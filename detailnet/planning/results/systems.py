"""A plan with one row for each mini-grid, however many settlements share its plant."""

from dataclasses import replace
from fnmatch import fnmatchcase

import numpy as np
import pandas as pd
import shapely

from detailnet.core.network import stack
from detailnet.planning.plan import Plan
from detailnet.planning.results.schema import BY_DEMAND_MODEL, NUMBER

# The columns that add up, each with any `_<year>`. The rest are the largest settlement's.
_ADDING_UP = (
    *("population*", "connections*", "households", "businesses", "buildings", "served_start"),
    *("*_kwh", "*_kwh_2???", "*_kw", "*_kw_2???", "trimmed_*", "fuel_l", "area_km2"),
    *("*investment*", "*_cost*", "mv_budget_m*", "lv_m", "mv_m", "drop_m", "poles", "transformers"),
    *("schools", "clinics"),
    *(name for name, column in BY_DEMAND_MODEL.items() if column.type == NUMBER),
)
_LAYERS = ("buildings", "nodes", "lines", "plots", "survey")
_NOT_ADDING_UP = ("hydro_kw", "home_wp_per_kwh")
_ITEM = ["settlement_id", "year", "part", "item", "unit", "technology", "life_years"]


def by_system(plan: Plan) -> Plan:
    """The rows of each shared plant as one, under its `system_id`, in every layer and the bill."""
    table = plan.settlements
    if "system_id" not in table:
        return plan
    is_shared = table["system_id"].notna() & table["system_id"].duplicated(keep=False)
    if not is_shared.any():
        return plan
    members = table[is_shared]
    system = members["system_id"].astype(table["settlement_id"].dtype)
    system_of = system.set_axis(members["settlement_id"])

    def relabelled(layer: pd.DataFrame) -> pd.DataFrame:
        ids, place = layer["settlement_id"], system_of.index.get_indexer(layer["settlement_id"])
        return layer.assign(settlement_id=ids.mask(place >= 0, system_of.to_numpy()[place]))

    merged = _merged(members, system)
    settlements = pd.concat([table[~is_shared], merged]).sort_index().reset_index(drop=True)
    is_joint = plan.bill["settlement_id"].isin(system_of.index)
    bill = stack([plan.bill[~is_joint], _added_up(relabelled(plan.bill[is_joint]))])
    layers = {name: relabelled(getattr(plan, name)) for name in _LAYERS}
    return replace(plan, settlements=settlements, bill=bill, **layers)


def _merged(members: pd.DataFrame, system: pd.Series) -> pd.DataFrame:
    hosts = members[members["settlement_id"] == system]
    place = pd.Index(hosts["settlement_id"]).get_indexer(system)

    def summed(columns: pd.DataFrame) -> pd.DataFrame:
        return columns.groupby(place).sum(min_count=1).set_axis(hosts.index)

    adding_up = [
        name
        for name in members.select_dtypes("number")
        if name not in _NOT_ADDING_UP and any(fnmatchcase(name, each) for each in _ADDING_UP)
    ]
    lcoes, kwh = members.filter(like="lcoe"), members[["demand_kwh"]]
    lcoes = summed(lcoes * kwh.to_numpy()) / summed(lcoes.notna() * kwh.to_numpy())
    order = np.argsort(place, kind="stable")
    outlines = shapely.multipolygons(members.geometry.to_numpy()[order], indices=place[order])
    merged = hosts.assign(**summed(members[adding_up]), **lcoes, geometry=outlines)
    return merged.assign(grid_distance_m=members["grid_distance_m"].groupby(place).min().to_numpy())


def _added_up(bill: pd.DataFrame) -> pd.DataFrame:
    """Shares of one item as one row, whose quantity is whole again."""
    alike = bill.groupby(_ITEM, sort=False, dropna=False)
    sums = alike[["quantity", "total", "investment", "yearly_cost"]].sum()
    sums["quantity"] = sums["quantity"].round(9)
    return alike.first().assign(**sums).reset_index()[bill.columns]
