"""The buildings that a layout connects, and those that it only keeps clear of."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from detailnet.core.arrays import Bools, Ints, sum_by
from detailnet.core.far_groups import find_far_groups
from detailnet.core.network import Layout, stack
from detailnet.demand.services import find_meters
from detailnet.distribution.batching import Part, join_layouts
from detailnet.planning.prepare.case import Case
from detailnet.planning.prepare.settlements import Settlements


def meters_of(case: Case) -> Ints:
    """For each building, the row of the building that has its meter: its own, unless it shares."""
    buildings, settings = case.settlements.buildings, case.scenario.demand
    if not settings.share_services:
        return np.arange(len(buildings))
    is_customer = (buildings[["known_households", "facilities"]] > 0).any(axis=1)
    return find_meters(
        buildings[["x", "y"]].to_numpy(),
        buildings["settlement"].to_numpy(),
        np.where(is_customer, 1, buildings["households"]),
        settings.max_shared_service_m,
    )


def at_meters(by_building: pd.DataFrame, meter: Ints) -> pd.DataFrame:
    """Each column summed on the buildings that have the meters, and 0 on their huts."""
    sums = {name: sum_by(meter, column, len(meter)) for name, column in by_building.items()}
    return pd.DataFrame(sums, copy=False)


def other_roofs(settlements: Settlements, connected: Ints) -> pd.DataFrame:
    """`x`, `y` and `footprint` [m] of every building of the input but the `connected` rows."""
    buildings = settlements.buildings
    is_other = ~buildings["building_id"].isin(buildings["building_id"].to_numpy()[connected])
    others = buildings[is_other].drop_duplicates("building_id")[settlements.left_out.columns]
    roofs = stack([others, settlements.left_out]) if len(settlements.left_out) else others
    footprints = np.where(roofs["footprint"].isna(), None, roofs["footprint"])
    return roofs.assign(footprint=settlements.projection.shapes_to_metres(footprints))


def drawn_apart(
    settlements: Settlements,
    drawn: Bools,
    rows: Ints,
    draw: Callable[[Bools, Ints], tuple[Layout, Layout]],
) -> tuple[Ints, Layout, Layout]:
    """Draw each far group of settlements as if it were alone, and join the results.

    Batches, seeds and effort then do not depend on what lies far away. `draw` takes a group's
    settlements and its part of the building `rows`. The joined layouts hold the buildings in the
    order of `rows`, and the settlements in the order that is returned with them.
    """
    group = find_far_groups(settlements.table["lon"], settlements.table["lat"])
    home = settlements.buildings["settlement"].to_numpy()[rows]
    parts: list[Part] = []
    order, layouts = np.zeros(0, dtype=np.int64), []
    for each in np.unique(group[drawn]) if drawn.any() else [0]:
        members = drawn & (group == each)
        own = np.flatnonzero(members[home])
        parts.append(Part(len(order), int(members.sum()), own, pd.DataFrame(), np.empty((0, 2))))
        layouts.append(draw(members, rows[own]))
        order = np.r_[order, np.flatnonzero(members)]
    if len(layouts) == 1:
        return order, *layouts[0]
    for_grid, for_plant = (join_layouts(parts, kind) for kind in zip(*layouts, strict=True))
    return order, for_grid, for_plant
