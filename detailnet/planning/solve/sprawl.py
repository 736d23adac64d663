"""Serving a sprawl whole, or its dense cores apart, whichever is cheaper."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from detailnet.clustering.cores import find_cores
from detailnet.core.arrays import Bools, Ints, sum_by
from detailnet.core.batches import Mapper
from detailnet.core.network import stack
from detailnet.planning.prepare.case import Case
from detailnet.planning.prepare.extraction import KNOWN_LOADS, distances
from detailnet.planning.prepare.settlements import describe_clusters
from detailnet.planning.solve.rollout import Step
from detailnet.technologies import UNSERVED

Planner = Callable[[list[Bools]], list[Step]]
"""Plans each choice of settlements, side by side."""

_UNDIVIDED = ["lit_population", "schools", "clinics"]


def with_cores(
    case: Case, loads: pd.DataFrame, map_batches: Mapper
) -> tuple[Case, pd.DataFrame, Ints]:
    """Add each sprawl's cores as further settlements, with copies of its buildings and their loads.

    Also returns each settlement's parent: the row of its sprawl, or -1.
    """
    settlements, demand = case.settlements, case.demand.table
    buildings, count = settlements.buildings, len(demand)
    home = buildings["settlement"].to_numpy()
    core = find_cores(buildings["x"], buildings["y"], home, case.scenario.clustering)
    rows = np.flatnonzero((core >= 0) & ~case.demand.electrified[home])
    if not len(rows):
        return case, loads, np.full(count, -1)
    first, core = np.unique(core[rows], return_index=True, return_inverse=True)[1:]
    parent = home[rows[first]]
    copies = buildings.iloc[rows].assign(settlement=core)

    own, xy, outlines = describe_clusters(
        copies, settlements.projection, case.scenario, map_batches
    )
    own["settlement_id"] += case.next_settlement_id
    table = settlements.table.iloc[parent].drop(columns=_UNDIVIDED, errors="ignore")
    table = table.reset_index(drop=True).assign(
        **own, **dict(distances(replace(settlements, xy=xy)))
    )
    for name in table.columns.intersection(KNOWN_LOADS):
        table[name] = sum_by(core, copies[name], len(parent))

    sums = loads.iloc[rows].groupby(core).sum()
    share = sums["demand_kwh"].to_numpy() / np.maximum(
        demand["demand_kwh"].to_numpy()[parent], 1e-9
    )
    core_demand = demand.iloc[parent].reset_index(drop=True)
    core_demand = core_demand[
        ["tier", "load_shape", "urban", "electrified_at_start", "served_start"]
    ].assign(
        **sums,
        **{name: core_demand[name] * share for name in ("productive_kwh", "steady_kwh")},
        area_km2=own["area_km2"],
    )
    inherited = np.r_[np.arange(count), parent]
    sun = case.sun and replace(
        case.sun, site=case.sun.site[inherited], ghi_kwh_m2=case.sun.ghi_kwh_m2[inherited]
    )
    settlements = replace(
        settlements,
        table=stack([settlements.table, table]),
        xy=np.vstack([settlements.xy, xy]),
        outlines=np.concatenate([settlements.outlines, outlines]),
        buildings=stack([buildings, copies.assign(settlement=core + count)]),
    )
    case = replace(
        case,
        settlements=settlements,
        demand=replace(case.demand, table=stack([demand, core_demand])),
        sun=sun,
    )
    return case, stack([loads, loads.iloc[rows]]), np.r_[np.full(count, -1), parent]


def cheaper_split(parent: Ints, plan: Planner, quick: Planner | None = None) -> tuple[Bools, Step]:
    """Choose the settlements to plan: for each sprawl, itself or its cores.

    The district is planned with every sprawl whole and with every one split, and each takes its
    cheaper form. Since a sprawl's lines also serve its neighbours, the mixture is planned too,
    and the cheapest of the three stands. If the first two are planned the `quick` way, the
    mixture stands.
    """
    family = np.where(parent >= 0, parent, np.arange(len(parent)))
    is_sprawl = np.isin(np.arange(len(parent)), parent)

    def planned(planner: Planner, *splits: Bools) -> list[tuple[Bools, Step]]:
        actives = [(parent >= 0) == split[family] for split in splits]
        return list(zip(actives, planner(actives), strict=True))

    def by_family(trial: tuple[Bools, Step]) -> np.ndarray:
        """Energy that goes unserved, then cost at the LCOE, which allows for unmet load."""
        active, figures = trial[0], trial[1].figures
        kwh = figures["demand_kwh"] * active
        unserved = kwh * (figures["technology"] == UNSERVED)
        columns = unserved, kwh * figures["lcoe"].fillna(0)
        return np.array([sum_by(family, column, len(parent)) for column in columns])

    plans = planned(quick or plan, np.zeros(len(parent), dtype=bool), is_sprawl)
    unserved_more, costs_more = by_family(plans[1]) - by_family(plans[0])
    split = is_sprawl & np.where(np.abs(unserved_more) > 1, unserved_more < 0, costs_more < 0)
    if quick:
        return planned(plan, split)[0]
    if split.any() and (split != is_sprawl).any():
        plans += planned(plan, split)
    return min(plans, key=lambda trial: tuple(by_family(trial).sum(axis=1).round()))
