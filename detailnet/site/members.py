"""The demand of settlements that were joined or divided, each estimated as it was in the plan."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from detailnet.core.batches import map_serially
from detailnet.core.network import stack
from detailnet.planning.prepare.case import Case
from detailnet.planning.prepare.demand import Demand, building_loads
from detailnet.planning.prepare.settlements import Settlements, describe_clusters
from detailnet.planning.solve.joining.regrouping import with_groups
from detailnet.scenario.model import Scenario
from detailnet.site.inputs import MEASURED, Origin

# What a settlement got by comparison with all the others. Its growth follows from being urban.
KIND = ["urban", "tier"]


def as_clustered(
    together: Settlements, origin: Origin, scenario: Scenario
) -> tuple[Settlements, pd.DataFrame]:
    """Each building in the settlement that clustering gave it, or gave the nearest one.

    Also returns each settlement's row in the plan, or its largest part's, sorted by `KIND`.
    """
    relatives, buildings = origin.relatives, together.buildings
    home_id = relatives["home_id"].to_numpy()[origin.nearest_relative(buildings)]
    rows = relatives[relatives["home_id"].isin(home_id)].sort_values("demand_kwh", ascending=False)
    rows = rows.drop_duplicates("home_id").sort_values(KIND, kind="stable", ignore_index=True)
    buildings = buildings.assign(settlement=pd.Index(rows["home_id"]).get_indexer(home_id))
    table, xy, outlines = describe_clusters(buildings, together.projection, scenario, map_serially)
    table = table.join(rows.filter(regex=MEASURED))
    return replace(together, table=table, xy=xy, outlines=outlines, buildings=buildings), rows


def estimate_each(
    settlements: Settlements,
    rows: pd.DataFrame,
    estimate: Callable[[Settlements, pd.Series], Demand],
) -> Demand:
    """`estimate` is called for all settlements of one `KIND`, with the first one's row."""
    kind = rows.groupby(KIND, sort=False, dropna=False).ngroup().to_numpy()
    parts = [
        estimate(settlements.keeping(kind == each), rows.iloc[first])
        for each, first in zip(*np.unique(kind, return_index=True), strict=True)
    ]
    shapes = np.vstack([part.shapes for part in parts])
    same = pd.factorize(pd.Series([shape.tobytes() for shape in shapes]))[0]
    offsets = np.cumsum([0, *(len(part.shapes) for part in parts)])
    table = stack(part.table for part in parts).reset_index(drop=True)
    return replace(
        parts[0],
        table=table.assign(load_shape=same[table["load_shape"] + offsets[kind]]),
        shapes=shapes[np.unique(same, return_index=True)[1]],
        mix=stack(part.mix for part in parts).reset_index(drop=True),
    )


def demand_as_one(apart: Case, count: int) -> Demand:
    """The first `count` buildings as one group, in which each keeps its own load."""
    loads = building_loads(apart.settlements, apart.demand)
    nothing, rows = np.empty(0, dtype=np.int64), np.arange(count)
    group = with_groups(apart, loads, nothing, rows, np.zeros_like(rows), map_serially)[0]
    return replace(group.demand, by_building=loads.iloc[:count])
