"""A solution for groups, told again settlement by settlement."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from detailnet.core.arrays import Floats, Ints, ratio, sum_by
from detailnet.core.batches import Mapper
from detailnet.core.kdtree import GROUP_SHIFT_M, distances
from detailnet.core.network import Layout, Network, make_bill
from detailnet.distribution.batching import least_in_group
from detailnet.methods.onsset.equipment import SupplyEquipment
from detailnet.planning.prepare.case import Case
from detailnet.planning.solve.joining.forms import Forms
from detailnet.planning.solve.joining.pieces import Pieces
from detailnet.planning.solve.joining.regrouping import with_groups
from detailnet.planning.solve.joining.shares import StepShares
from detailnet.planning.solve.layouts import SHARES, Layouts
from detailnet.planning.solve.solution import Solution
from detailnet.planning.solve.supply import Wired

_PROBLEM = ["problem", "problem_x", "problem_y"]


def by_settlement(
    solution: Solution, forms: Forms, equipment: SupplyEquipment, map_batches: Mapper
) -> Solution:
    """Give each settlement a row, or one for each of its supplies, with its share of all."""
    layouts, steps = solution.layouts, solution.steps
    assert layouts is not None
    pieces = Pieces.of(forms, steps, layouts)
    case, given = _case_of_rows(forms, pieces, solution, map_batches)
    drawing = _Drawing(forms, pieces, layouts, steps[-1].supply.wired)
    lv_price_per_m = case.scenario.costs.lv_price_per_km / 1000
    own_lines = lv_price_per_m * drawing.amounts["lv_m"].to_numpy()
    shared = []
    for step in steps:
        horizon = case.horizon(step.since_year)
        shares = StepShares(pieces, step, horizon, equipment, own_lines, layouts.estimated)
        own = shares.for_rows(case.demand.in_year(step.year, case.scenario))
        shared.append(
            replace(own, supply=replace(own.supply, grid=drawing.by_row(step.supply.grid)))
        )

    ids = forms.given.settlements.table["settlement_id"].to_numpy()[pieces.origin]
    return replace(
        solution,
        case=case,
        parent_id=np.where(pieces.is_whole, -1, ids),
        host=_hosts(pieces),
        steps=shared,
        layouts=drawing.layouts(given),
    )


def _case_of_rows(
    forms: Forms, pieces: Pieces, solution: Solution, map_batches: Mapper
) -> tuple[Case, Ints]:
    """With each building's row in the given case. A row has its plant's hours."""
    whole, row = len(pieces.whole), pieces.row[pieces.of_building]
    divided = np.flatnonzero(row >= whole)
    case, given, _ = with_groups(
        forms.given, forms.loads, pieces.whole, divided, row[divided] - whole, map_batches
    )
    table, solved, group = case.settlements.table, forms.case, pieces.group[pieces.lead]
    new_ids = case.next_settlement_id + np.arange(len(table) - whole)
    table = table.assign(settlement_id=np.r_[table["settlement_id"][:whole], new_ids])
    has_plant = (solution.steps[-1].supply.wired == Wired.FOR_PLANT)[group] & pieces.is_wired
    shape = solved.demand.table["load_shape"].to_numpy()[group]
    needs = case.demand.table.assign(
        load_shape=case.demand.table["load_shape"].mask(has_plant, shape)
    )
    sun = case.sun
    if sun is not None and solved.sun is not None:
        sun = replace(sun, site=solved.sun.site[group])
    case = replace(
        case,
        settlements=replace(case.settlements, table=table),
        demand=replace(case.demand, table=needs, shapes=solved.demand.shapes),
        sun=sun,
    )
    return case, given


def _hosts(pieces: Pieces) -> Ints:
    """For each row, the one with most demand among all that its networks join it to."""
    kwh, rows = pieces.wired_loads["demand_kwh"].to_numpy(), len(pieces.lead)
    is_wired = pieces.wired_loads["connections"].to_numpy() > 0
    ends, size = (
        (pieces.row[is_wired], rows + pieces.group[is_wired]),
        rows + pieces.group.max() + 1,
    )
    links = coo_array((np.ones(len(ends[0])), ends), (size, size))
    family = np.unique(connected_components(links, directed=False)[1][:rows], return_inverse=True)[
        1
    ]
    return least_in_group(-pieces.by_row(kwh), family)[family]


def _largest(pieces: Pieces) -> Ints:
    """By group, its piece with most demand on the network."""
    largest = least_in_group(-pieces.wired_loads["demand_kwh"].to_numpy(), pieces.group)
    by_group = np.zeros(pieces.group.max() + 1, dtype=np.int64)
    by_group[pieces.group[largest]] = largest
    return by_group


class _Drawing:
    """The layouts that are built, with each node in the piece of the nearest building on it."""

    def __init__(self, forms: Forms, pieces: Pieces, layouts: Layouts, wired: Ints) -> None:
        self._forms, self._pieces, self._layouts, self._wired = forms, pieces, layouts, wired
        self._network = layouts.network(wired)
        nodes, lines, count = self._network.nodes, self._network.lines, len(pieces.row)
        group, xy = nodes["settlement"].to_numpy(), nodes[["x", "y"]].to_numpy(float)
        homes = forms.given.settlements.buildings[["x", "y"]].to_numpy(float)
        piece, is_shared = _largest(pieces)[group], np.bincount(pieces.group) > 1
        served_by = pieces.group[pieces.of_building]
        near = np.flatnonzero(is_shared[served_by] & (pieces.node >= 0))
        if len(near):
            places = np.column_stack([homes[near], served_by[near] * GROUP_SHIFT_M])
            asked = np.column_stack([xy, group * GROUP_SHIFT_M])[is_shared[group]]
            nearest = KDTree(places, balanced_tree=False).query(asked)[1]
            piece[is_shared[group]] = pieces.of_building[near[nearest]]
        self._piece = piece

        line_piece, metered = piece[self._network.line_ends()[1]], pieces.node >= 0
        metered &= layouts.meter[pieces.copy] == pieces.copy
        drop_m = distances(homes[metered], xy[nodes.index.get_indexer(pieces.node[metered])])
        on_mv_pole = nodes.reindex(columns=["on_mv_pole"])["on_mv_pole"].eq(True)
        self.amounts = pd.DataFrame(
            {
                f"{level}_m": sum_by(
                    line_piece, lines["length_m"] * (lines["level"] == level), count
                )
                for level in ("lv", "mv")
            }
        ).assign(
            poles=sum_by(piece, (nodes["kind"] == "pole") & ~on_mv_pole, count),
            transformers=sum_by(piece, nodes["kind"] == "transformer", count),
            drop_m=sum_by(pieces.of_building[metered], drop_m, count),
        )

    def by_row(self, network: Network) -> Network:
        """The same network with rows for groups. A group's extension is its largest row's."""
        pieces, nodes, lines = self._pieces, network.nodes, network.lines
        largest = np.append(pieces.row[_largest(pieces)], -1)  # for what nobody owns
        drawn = self._network.nodes.index.get_indexer(nodes.index)
        node_row = np.append(pieces.row[self._piece], -1)[drawn]
        line_row = node_row[network.line_ends()[1]]
        is_inside = (lines["level"] != "extension").to_numpy() & (line_row >= 0)
        return Network(
            nodes.assign(settlement=np.where(drawn < 0, largest[nodes["settlement"]], node_row)),
            lines.assign(settlement=np.where(is_inside, line_row, largest[lines["settlement"]])),
        )

    def layouts(self, given: Ints) -> Layouts:
        """For the rows, whose buildings are those of the given case in this order."""
        pieces, layouts = self._pieces, self._layouts
        group, copy = pieces.group[pieces.lead], pieces.copy[given]
        place = np.empty(len(layouts.meter), dtype=np.int64)
        place[copy] = np.arange(len(copy))
        meter = place[layouts.meter[copy]]
        figures: dict[str, Floats] = {
            name: pieces.by_row(
                layouts.column(name, self._wired, 0.0)[pieces.group] * pieces.shares(own)
            )
            for name, own in self.amounts.items()
        }
        figures["poles"] = figures["poles"].round()
        for share, name in SHARES.items():
            figures[share] = ratio(
                *(pieces.by_row(each[name]) for each in (pieces.wired_loads, pieces.loads))
            )
        node = np.where(meter == np.arange(len(meter)), pieces.node[given], -1)
        network = self.by_row(self._network)

        def of_rows(layout: Layout) -> Layout:
            # A settlement is offered what it could have alone, whatever limit its group breaks.
            faults = layout.settlements[_PROBLEM].take(
                np.where(pieces.is_whole, pieces.origin, group)
            )
            table = layout.settlements.iloc[group].reset_index(drop=True)
            table = table.assign(**figures, **faults.reset_index(drop=True))
            assert layout.services is not None
            services = layout.services.iloc[copy].reset_index(drop=True)
            return Layout(network, node, make_bill(), table, services)

        return replace(
            layouts,
            drawn=layouts.drawn[group],
            estimated=layouts.estimated[group],
            for_grid=of_rows(layouts.for_grid),
            for_plant=of_rows(layouts.for_plant),
            meter=meter,
            loads=layouts.loads.iloc[copy].reset_index(drop=True),
            loss_price_per_kw=layouts.loss_price_per_kw[group],
        )
