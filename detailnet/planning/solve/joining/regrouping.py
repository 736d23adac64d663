"""Any set of a case's buildings as a settlement, with its place, its demand and its sun."""

from dataclasses import replace

import numpy as np
import pandas as pd

from detailnet.clustering.points import number_groups
from detailnet.core.arrays import Floats, Ints, ratio, sum_by
from detailnet.core.batches import Mapper
from detailnet.core.network import stack
from detailnet.distribution.batching import least_in_group
from detailnet.planning.prepare.case import Case
from detailnet.planning.prepare.extraction import KNOWN_LOADS, distances
from detailnet.planning.prepare.settlements import describe_clusters

SHAPE_STEPS = 10  # groups share their hourly shapes, and so their plants' designs, in tenths
_UNDIVIDED = ["lit_population", "schools", "clinics"]
_INHERITED = ["tier", "load_shape", "urban", "electrified_at_start", "served_start"]
_BY_DEMAND = ["peak_kw", "productive_kwh", "steady_kwh"]


def with_groups(
    case: Case, loads: pd.DataFrame, kept: Ints, rows: Ints, group: Ints, map_batches: Mapper
) -> tuple[Case, Ints, Ints]:
    """The `kept` settlements, and after them each `group` of the buildings in `rows`.

    A group takes its tier, its sun and what was read from rasters from the settlement that has
    most of its demand. Also returns each building's row in the given case, and that settlement's.
    """
    settlements, demand = case.settlements, case.demand
    home, count = settlements.buildings["settlement"].to_numpy(), group.max(initial=-1) + 1
    piece = number_groups(group * len(demand.table) + home[rows])
    kwh = loads["demand_kwh"].to_numpy()[rows]
    lead = home[rows[least_in_group(-sum_by(piece, kwh, len(piece))[piece], group)]]
    table, xy = settlements.table.iloc[kept], settlements.xy[kept]
    needs, shapes, outlines = demand.table.iloc[kept], demand.shapes, settlements.outlines[kept]
    if count:
        copies = settlements.buildings.iloc[rows].assign(settlement=group)
        own, own_xy, own_outlines = describe_clusters(
            copies, settlements.projection, case.scenario, map_batches
        )
        added = settlements.table.iloc[lead].drop(columns=_UNDIVIDED, errors="ignore")
        added = added.reset_index(drop=True).assign(
            **own.drop(columns="settlement_id"),
            **dict(distances(replace(settlements, xy=own_xy))),
            **{name: sum_by(group, copies[name], count) for name in KNOWN_LOADS if name in added},
        )
        shape = demand.table["load_shape"].to_numpy()
        shapes, own_shape = _mixed_shapes(shapes, shape[home[rows]], kwh, group, shape[lead])
        own_needs = _needs(case, loads, rows, group, lead)
        needs = stack([needs, own_needs.assign(area_km2=own["area_km2"], load_shape=own_shape)])
        table, xy = stack([table, added]), np.vstack([xy, own_xy])
        outlines = np.concatenate([outlines, own_outlines])

    number = np.full(len(demand.table), -1)
    number[kept] = np.arange(len(kept))
    staying = np.flatnonzero(number[home] >= 0)
    given, source = np.r_[staying, rows], np.r_[kept, lead]
    buildings = settlements.buildings.iloc[given].reset_index(drop=True)
    settlements = replace(
        settlements,
        table=table.reset_index(drop=True),
        xy=xy,
        outlines=outlines,
        buildings=buildings.assign(settlement=np.r_[number[home[staying]], len(kept) + group]),
    )
    demand = replace(demand.keeping(source), table=needs.reset_index(drop=True), shapes=shapes)
    sun = case.sun and replace(
        case.sun, site=case.sun.site[source], ghi_kwh_m2=case.sun.ghi_kwh_m2[source]
    )
    return replace(case, settlements=settlements, demand=demand, sun=sun), given, source


def _needs(case: Case, loads: pd.DataFrame, rows: Ints, group: Ints, lead: Ints) -> pd.DataFrame:
    table, home = case.demand.table, case.settlements.buildings["settlement"].to_numpy()[rows]
    columns = {name: column.to_numpy()[rows] for name, column in loads.items()}
    share = ratio(columns["demand_kwh"], table["demand_kwh"].to_numpy()[home])
    columns |= {name: share * table[name].to_numpy()[home] for name in _BY_DEMAND}
    sums = {name: sum_by(group, values, len(lead)) for name, values in columns.items()}
    return table[_INHERITED].iloc[lead].reset_index(drop=True).assign(**sums)


def _mixed_shapes(
    shapes: Floats, shape: Ints, kwh: Floats, group: Ints, lead_shape: Ints
) -> tuple[Floats, Ints]:
    """The shapes with those of the groups that mix several, and each group's row of them."""
    count, kinds = len(lead_shape), len(shapes)
    by_shape = sum_by(group * kinds + shape, kwh, count * kinds).reshape(count, kinds)
    steps = np.rint(SHAPE_STEPS * by_shape / by_shape.sum(axis=1, keepdims=True).clip(min=1e-9))
    mixed = np.flatnonzero(steps[np.arange(count), lead_shape] < steps.sum(axis=1))
    mixes, mix = np.unique(steps[mixed], axis=0, return_inverse=True)
    own_shape = lead_shape.copy()
    own_shape[mixed] = kinds + mix.ravel()
    return np.vstack([shapes, mixes / mixes.sum(axis=1, keepdims=True) @ shapes]), own_shape
