"""Cutting a district into batches of whole settlements, and joining their layouts again."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from detailnet.core.arrays import Floats, Ints, group_rows, sum_by
from detailnet.core.batches import split_groups
from detailnet.core.network import Layout, Network, make_bill, stack
from detailnet.errors import InputError, first_few

PlantPositions = Mapping[int, tuple[float, float]]


class Part(NamedTuple):
    """A run of settlements, numbered from 0 within it."""

    first: int
    settlements: int
    rows: Ints  # in the district's buildings
    buildings: pd.DataFrame
    plant_xy: Floats  # of each settlement; NaN where it is free


def split_district(
    buildings: pd.DataFrame, plant_xy: PlantPositions | None, buildings_per_part: int
) -> list[Part]:
    """Check the buildings and cut them into parts, of which there is at least one."""
    settlement = buildings["settlement"].to_numpy(dtype=np.int64)
    count = int(settlement.max(initial=-1)) + 1
    fixed = dict(plant_xy or {})
    faults = []
    if len(lost := np.flatnonzero(~np.isfinite(buildings[["x", "y"]].to_numpy(float)).all(axis=1))):
        faults.append(f"buildings in rows {first_few(lost)} have no finite x and y; drop them")
    if settlement.min(initial=0) < 0 or not np.bincount(settlement).all():
        faults.append("buildings.settlement must run from 0 up without gaps; renumber it")
    if odd := [
        key for key, xy in fixed.items() if not (0 <= key < count and np.isfinite(xy).all())
    ]:
        faults.append(f"plant_xy for {first_few(odd)} needs a known settlement and finite x and y")
    if faults:
        raise InputError(*faults)

    plants = np.full((count, 2), np.nan)
    plants[list(fixed)] = np.reshape(list(fixed.values()), (-1, 2))
    order, offsets = group_rows(settlement, count)
    parts = []
    for first, stop in split_groups(offsets, buildings_per_part) or [(0, 0)]:
        rows = order[offsets[first] : offsets[stop]]
        own = buildings.iloc[rows].assign(settlement=settlement[rows] - first)
        parts.append(Part(first, stop - first, rows, own, plants[first:stop]))
    return parts


def summarise(network: Network, drop_m: Floats) -> pd.DataFrame:
    """The `settlements` table of a layout, given each settlement's metres of service drop."""
    nodes, lines, count = network.nodes, network.lines, len(drop_m)
    table = {"drop_m": drop_m, "loss_share": np.nan, "problem": ""}
    for level in ("lv", "mv"):
        metres = np.where(lines["level"].isin([level]), lines["length_m"], 0)
        table[f"{level}_m"] = sum_by(lines["settlement"], metres, count)
    for kind in ("pole", "transformer"):
        table[f"{kind}s"] = sum_by(nodes["settlement"], nodes["kind"].isin([kind]), count).astype(
            int
        )
    return pd.DataFrame(table)


def join_layouts(parts: Sequence[Part], layouts: Sequence[Layout]) -> Layout:
    """One layout for the district from those of its parts, whose node ids each start at 0."""
    building_node = np.empty(sum(len(part.rows) for part in parts), dtype=np.int64)
    networks, bills, first_node = [], [make_bill()], 0
    for part, layout in zip(parts, layouts, strict=True):
        nodes, lines = layout.network.nodes, layout.network.lines
        nodes = nodes.assign(settlement=nodes["settlement"] + part.first)
        lines = lines.assign(
            from_node=lines["from_node"] + first_node,
            to_node=lines["to_node"] + first_node,
            settlement=lines["settlement"] + part.first,
        )
        networks.append(Network(nodes.set_axis(nodes.index + first_node), lines))
        bills.append(layout.bill.assign(settlement=layout.bill["settlement"] + part.first))
        own = layout.building_node
        building_node[part.rows] = np.where(own < 0, -1, own + first_node)
        first_node += len(nodes)
    network = networks[0].joined(*networks[1:])
    table, services = stack(one.settlements for one in layouts), None
    if served := [one.services for one in layouts if one.services is not None]:
        order = np.argsort(np.concatenate([part.rows for part in parts]))
        services = stack(served).take(order).reset_index(drop=True)
    return Layout(network, building_node, stack(bills), table, services)


def centres(xy: Floats, group: Ints, groups: int, weight: Floats | float = 1.0) -> Floats:
    """The weighted mean point of each group."""
    weight = np.broadcast_to(weight, len(xy))
    sums = np.column_stack([sum_by(group, xy[:, axis] * weight, groups) for axis in (0, 1)])
    return sums / sum_by(group, weight, groups)[:, None]


def least_in_group(values: Floats | Ints, group: Ints) -> Ints:
    """The row of the least value in each group that has rows, in the order of the groups."""
    order = np.lexsort((values, group))
    return order[np.diff(group[order], prepend=-1) != 0]


def runs_from(first: Ints, count: Ints) -> Ints:
    """So many whole numbers from each `first` on, one run after another."""
    return np.asarray(np.arange(count.sum()) + np.repeat(first - count.cumsum() + count, count))
