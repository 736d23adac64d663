"""What a settlement's own network would cost, from its shortest tree and without drawing it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from detailnet.clustering.supplies import Tree
from detailnet.core.arrays import Bools, Floats, Ints, ratio, sum_by
from detailnet.core.kdtree import distances
from detailnet.core.network import Layout, make_bill, stack
from detailnet.distribution.search.trimming import PRICELESS_M, find_best_subtrees
from detailnet.distribution.search.wiring import tree_of
from detailnet.planning.solve.joining.quick_costs import link_terms
from detailnet.planning.solve.layouts import SHARES, Layouts
from detailnet.planning.solve.requirements import Requirements

# These were fitted to the layouts of Awach and of the synthetic region.
LINE_SHARE = 0.7  # of the tree's length, beyond what drops span, that is paid as ordinary line
FIRST_POLE_DROPS = 1.3  # the length of tree, in longest drops, that needs no line
MEAN_DROP_SHARE = 0.7  # of the longest drop
POLES_PER_METER = 0.33  # on top of those of an ordinary line
THICKENING_SHARE = 1.64  # of the best cable for each load, taken straight to its source
MV_RADII = 0.84  # the MV to a further transformer, in mean radii of an area
FITTINGS, TRANSFORMER_LOSSES = 1.17, 2.0  # factors on the price of a transformer, and of its size
AREAS = (1, 2, 3, 4, 6, 9, 14, 20, 30, 50, 100, 200, 500)  # the numbers of sources that are tried


def with_estimates(layouts: Layouts, needs: Requirements, tree: Tree, rows: Bools) -> Layouts:
    """Give each of these `rows` a price for its network, which includes the value of its losses.

    They are settlements, and the `tree` spans their buildings.
    """
    home = needs.case.settlements.buildings["settlement"].to_numpy()
    is_inside = rows[home[tree.child]] & (home[tree.parent] == home[tree.child])
    branches = _Branches(needs, Tree(*(column[is_inside] for column in tree)), rows[home])

    def estimated(layout: Layout, kind: str) -> Layout:
        own = branches.estimate(kind).assign(loss_share=0.0, lv_m=0.0, mv_m=0.0, transformers=0.0)
        table = layout.settlements
        figures = {name: table[name].mask(rows, own[name]) for name in own.drop(columns="price")}
        bill = make_bill(
            settlement=np.flatnonzero(rows),
            item="Estimated network",
            unit="sum",
            quantity=1.0,
            unit_price=own["price"].to_numpy()[rows],
        )
        return replace(layout, settlements=table.assign(**figures), bill=stack([layout.bill, bill]))

    return replace(
        layouts,
        drawn=layouts.drawn | rows,
        estimated=layouts.estimated | rows,
        for_grid=estimated(layouts.for_grid, "grid"),
        for_plant=estimated(layouts.for_plant, "minigrid"),
    )


class _Branches:
    """The marked buildings, each after its parent in the tree."""

    def __init__(self, needs: Requirements, tree: Tree, marked: Bools) -> None:
        self._needs, self._scenario = needs, needs.case.scenario
        buildings, is_root = needs.case.settlements.buildings, marked.copy()
        is_root[tree.child] = False
        roots = np.flatnonzero(is_root)
        self._order = order = np.r_[roots, tree.child]
        place = np.empty(len(marked), dtype=np.int64)
        place[order] = np.arange(len(order))
        self._up = np.r_[np.full(len(roots), -1), place[tree.parent]]
        self._tree = tree_of(np.column_stack([place[tree.parent], place[tree.child]]), len(order))
        self._home: Ints = buildings["settlement"].to_numpy()[order]
        self._xy = np.column_stack([buildings[axis].to_numpy(float)[order] for axis in "xy"])
        self._has_meter = needs.meter[order] == order
        gap_m = np.r_[np.zeros(len(roots)), tree.gap_m]
        line_m = np.maximum(gap_m - self._scenario.distribution.max_drop_m / 2, gap_m / 2)
        self._line_m = np.where(self._has_meter, line_m, 0)

    def estimate(self, kind: str) -> pd.DataFrame:
        """By settlement, the `price` and the `SHARES` that are left after trimming."""
        catalogue, drop_m = self._scenario.catalogue, self._scenario.distribution.max_drop_m
        terms = link_terms(self._scenario, 1.0, has_plant=kind == "minigrid")
        service = MEAN_DROP_SHARE * drop_m * catalogue.drop_price_per_m
        is_wired, has_line = self._trim(kind, terms.lv_per_m, service)
        line_m = np.maximum(self._sum(self._line_m * has_line) - FIRST_POLE_DROPS * drop_m, 0)
        further_meters = np.maximum(self._sum(is_wired & self._has_meter) - 1, 0)
        price = catalogue.lv_pole_price + LINE_SHARE * terms.lv_per_m * line_m
        price += further_meters * (service + POLES_PER_METER * catalogue.lv_pole_price)
        figures = {"price": price + self._carrying(kind, is_wired)}
        for share, name in SHARES.items():
            amount = self._needs.loads[name].to_numpy()[self._order]
            figures[share] = 1 - ratio(self._sum(amount * ~is_wired), self._sum(amount))
        return pd.DataFrame(figures)

    def _sum(self, values: Floats | Bools) -> Floats:
        return sum_by(self._home, values, len(self._needs.losses))

    def _trim(self, kind: str, lv_per_m: float, service: float) -> tuple[Bools, Bools]:
        """The buildings that are worth wiring, and those whose line to their parent is built."""
        assert self._needs.worth is not None
        worth = self._needs.worth[f"worth_{kind}"].to_numpy()[self._order]
        surplus = np.minimum(worth, PRICELESS_M * lv_per_m) - service
        cost = lv_per_m * self._line_m
        kept = find_best_subtrees(self._up, cost, surplus.clip(min=0), self._tree)
        is_wired = kept & (surplus > 0)
        # As in a layout, a settlement keeps a building even if none is worth it.
        is_wired |= kept & (self._sum(is_wired) == 0)[self._home]
        return is_wired, kept & (self._up >= 0) & kept[self._up]

    def _carrying(self, kind: str, is_wired: Bools) -> Floats:
        """Thick cable, losses, transformers and MV, with the best number of equal areas."""
        losses, has_plant = self._needs.losses, kind == "minigrid"
        terms = link_terms(self._scenario, 1.0, has_plant=False)
        kw = self._needs.loads["peak_kw"].to_numpy()[self._order] * is_wired
        peak_kw = self._sum(kw)
        middle = np.column_stack([ratio(self._sum(kw * axis), peak_kw) for axis in self._xy.T])
        kw_m = self._sum(kw * distances(self._xy, middle[self._home]))
        loss_value = losses[[f"loss_price_{kind}", "loss_factor", "load_factor"]].prod(axis=1)
        cables = THICKENING_SHARE * terms.thickening * np.sqrt(loss_value.to_numpy()) * kw_m
        mv = MV_RADII * terms.mv_per_m * ratio(kw_m, peak_kw)
        sizes = TRANSFORMER_LOSSES * terms.transformers_per_kw * peak_kw

        least = cables if has_plant else np.full(len(cables), np.inf)
        for areas in AREAS[1:] if has_plant else AREAS:
            # A plant feeds its own area directly, and the rest through two transformers.
            passes = 2 * (1 - 1 / areas) if has_plant else 1
            sources = areas * FITTINGS * terms.transformers + passes * sizes
            least = np.minimum(least, (cables + mv * (areas - 1)) / np.sqrt(areas) + sources)
        return np.asarray(least)
