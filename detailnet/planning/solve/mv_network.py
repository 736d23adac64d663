"""One MV network at `engineered`: what settlements' own MV shares with the lines between them."""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from detailnet.core.arrays import Bools, sum_by
from detailnet.core.network import Layout, Network, stack
from detailnet.errors import warn_data
from detailnet.planning.prepare.case import Case
from detailnet.planning.solve.layouts import Layouts
from detailnet.planning.solve.supply import Supply, Wired
from detailnet.routing.search.cost_surface import CostSurface
from detailnet.routing.tree.billing import restringing_bill, terrain_bill
from detailnet.routing.tree.limits import by_price, conductor_rows
from detailnet.scenario.catalogue import Catalogue

_GRIDS = ("grid", "planned_grid")
_STATED = ["capacity_kw", "voltage_pu"]


def with_terrain(layouts: Layouts, case: Case) -> Layouts:
    """Price engineered layouts' MV on the ground that it crosses, as routed lines are."""
    settings, catalogue = case.scenario.cost_raster, layouts.catalogue
    if catalogue is None or case.cost_raster is None or settings.priced_ground != "open":
        return layouts
    surface = CostSurface.of(case.cost_raster, settings.ordinary_weight)

    def weighed(layout: Layout) -> Layout:
        nodes, lines, count = layout.network.nodes, layout.network.lines, len(layout.settlements)
        is_mv = (lines["level"] == "mv").to_numpy()
        xy, mv = nodes[["x", "y"]].to_numpy(), Network(nodes, lines[is_mv])
        weighted_m = np.full(len(lines), np.nan)
        weighted_m[is_mv] = surface.weighted_m(*(xy[end] for end in mv.line_ends()))
        terrain_m = sum_by(mv.lines["settlement"], weighted_m[is_mv] - mv.lines["length_m"], count)
        rows = terrain_bill(np.arange(count), terrain_m, catalogue.ordinary_mv_price_per_m)
        network = Network(nodes, lines.assign(weighted_m=weighted_m))
        return replace(layout, network=network, bill=stack([layout.bill, rows]))

    return replace(
        layouts, for_grid=weighed(layouts.for_grid), for_plant=weighed(layouts.for_plant)
    )


def restrung(supply: Supply, layouts: Layouts, catalogue: Catalogue) -> pd.DataFrame:
    """Rows that amend the layouts' bills to the conductors that earlier steps gave their MV."""
    drawn = layouts.network(np.where(supply.wired == Wired.FOR_GRID, Wired.FOR_GRID, Wired.NOT))
    drawn_mv, built_mv = (
        one.lines.loc[one.lines["level"] == "mv", ["from_node", "to_node", "conductor"]]
        for one in (drawn, supply.grid)
    )
    spans = drawn.lines.loc[drawn_mv.index].merge(
        built_mv, on=["from_node", "to_node"], suffixes=("_drawn", "")
    )
    spans = spans[spans["conductor"] != spans["conductor_drawn"]]
    names = [one.name for one in by_price(catalogue)]
    former = conductor_rows(spans.assign(conductor=spans["conductor_drawn"]), names)
    changes = former, conductor_rows(spans, names), spans["length_m"]
    return restringing_bill(spans["settlement"].to_numpy(), *changes, catalogue)


def minigrid_mv(layouts: Layouts, may_have_plant: Bools) -> pd.DataFrame:
    """The MV spans of the mini-grids that settlements have or may get, as `off_grid_mv`."""
    network = layouts.for_plant.network
    lines = network.lines.loc[
        network.lines["level"] == "mv", ["from_node", "to_node", "settlement"]
    ]
    lines = lines[may_have_plant[lines["settlement"]]]
    xy = network.nodes[["x", "y"]].to_numpy(float)
    ends = np.hstack([xy[end] for end in Network(network.nodes, lines).line_ends()])
    spans = pd.DataFrame(ends, columns=["x0", "y0", "x1", "y1"])
    return spans.assign(settlement=lines["settlement"].to_numpy())


def grid_features(case: Case) -> pd.DataFrame:
    """What is stated of each of the case's `grid_and_live_points`.

    A settlement that is on the grid at the start belongs to the feature nearest to it.
    """
    tables, first = [pd.DataFrame(columns=["feature", *_STATED], dtype=float)], 0
    for name in _GRIDS:
        if len(layer := case.settlements.layers.get(name, pd.DataFrame())):
            feature = first + np.asarray(layer.get("feature", range(len(layer))))
            tables.append(pd.DataFrame(layer).reindex(columns=_STATED).assign(feature=feature))
            first = feature.max() + 1
    table, shapes = stack(tables), case.grid_and_live_points
    own = pd.DataFrame({"feature": first + np.arange(len(shapes) - len(table))})
    if table[_STATED].notna().any(axis=None) and len(case.live_points):
        live = shapes[len(case.grid) :]
        nearest = shapely.STRtree(shapes[: len(table)]).query_nearest(live, all_matches=False)[1]
        return stack([table, own[: len(own) - len(live)], table.take(nearest)])
    return stack([table, own])


def warn_of_unread_grid(case: Case) -> None:
    """Say so if the grid states limits that this level of detail does not read."""
    layers = (case.settlements.layers.get(name, pd.DataFrame()) for name in _GRIDS)
    stated = {name for layer in layers for name in _STATED if name in layer and layer[name].count()}
    if stated and case.scenario.plan.detail != "engineered":
        warn_data(
            f"the grid states {' and '.join(sorted(stated))}, which only plan.detail engineered "
            "respects; here it supplies any load"
        )


def with_added_loads(network: Network) -> Network:
    """With each tap's `added_kw`: the loads on its feeder, and what MV loses on the way."""
    nodes, lines, tree = network.nodes, network.lines, network.trees()
    loads = nodes["load_kw"].where(nodes["kind"].isin(["transformer", "settlement"])).fillna(0)
    losses = lines["loss_kw"].where(lines["level"] != "lv").fillna(0)
    added_kw = sum_by(tree, loads, len(nodes))
    added_kw += sum_by(tree[network.line_ends()[0]], losses, len(nodes))
    is_tap = nodes["kind"] == "tap"
    return Network(nodes.assign(added_kw=np.where(is_tap, added_kw[tree], np.nan)), lines)
