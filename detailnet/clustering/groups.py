"""Which buildings are laid out together: working up the tree, from its shortest gap."""

from typing import NamedTuple

import numpy as np

from detailnet.clustering.supplies import Tree
from detailnet.core.arrays import Floats, Ints, find_root
from detailnet.core.jit.decorators import lean_kernel, lean_subroutine

# A group that reaches further than this from its middle has a transformer nearer its edge.
MOST_REACH_M = 800.0
LONGEST_LV_LINK_M = 1_000.0  # further, only very thick cable lets a fault blow its fuse
WINDING = 1.3  # of a line inside a group, over the straight distance
# Lines that a group has anyway are thickened for less than the best cable for a load would cost.
THICKENING_SHARE = 0.7


class Members(NamedTuple):
    """By building, and in the search by group. Costs are present costs."""

    xy: Floats
    peak_kw: Floats
    connections: Floats
    surplus: Floats  # what its supply saves against systems at home, before any source is paid for
    source: Floats  # the cost of a source of its own, whatever the size
    loss_value: Floats  # of 1 kW lost at the peak


class LinkTerms(NamedTuple):
    """What it takes to feed one group from another. Costs are present costs."""

    cable_per_m: Floats  # each LV cable, over the ordinary one
    loss_per_kw2_m: Floats
    most_kw_m: Floats  # load times length, within the limit on voltage
    thickening: float  # a metre's cost for a kW, over the root of the loss value
    lv_per_m: float  # the ordinary cable with its poles
    mv_per_m: float
    transformers: float  # that a link by MV needs, at no load
    transformers_per_kw: float
    saved_mv_per_m: float  # of a line that a source of its own would need
    least_gap_m: float  # a shorter gap never divides a group
    open_gap_m: float  # across a shorter one the layout is left to choose between LV and MV
    most_kw: float  # two groups that both have more stay apart
    least_connections: float


def form_groups(links: Tree, line_cost: Floats, members: Members, terms: LinkTerms) -> Ints:
    """Join the two sides of each link, the shortest first, if that costs less than a source.

    The smaller side is fed by LV or by MV, whichever is cheaper. `line_cost` is that of the
    ordinary LV line across each link. A side with too few connections for a source of its own
    pays up to its whole surplus. Returns a label for each building.
    """
    label, order = np.arange(len(members.xy)), np.argsort(links.gap_m, kind="stable")
    groups = Members(*(np.array(column, dtype=float, order="C") for column in members))
    links = Tree._make(column[order] for column in links)
    _join(links, line_cost[order], groups.xy.copy(), groups, terms, label)
    return label


@lean_kernel
def _join(
    links: Tree, line_cost: Floats, xy: Floats, groups: Members, terms: LinkTerms, label: Ints
) -> None:
    middle, kw = groups.xy, groups.peak_kw
    for link in range(len(line_cost)):
        inside_m, gap_m = 0.0, links.gap_m[link]
        for end in (links.parent[link], links.child[link]):
            own = find_root(label, end)
            off_m = np.hypot(xy[end, 0] - middle[own, 0], xy[end, 1] - middle[own, 1])
            inside_m += min(off_m, MOST_REACH_M)
        large, small = find_root(label, links.parent[link]), find_root(label, links.child[link])
        if kw[large] < kw[small]:
            large, small = small, large
        if gap_m >= terms.least_gap_m and kw[small] > terms.most_kw:
            continue
        if gap_m >= max(terms.least_gap_m, terms.open_gap_m):
            saving = groups.source[small] + terms.saved_mv_per_m * (gap_m + inside_m)
            for side in (large, small):
                if groups.connections[side] < terms.least_connections:
                    saving = max(groups.source[side], groups.surplus[side])
            by_lv = line_cost[link] + _carry(terms, groups, large, small, gap_m, inside_m)
            by_mv = terms.mv_per_m * (gap_m + inside_m) + terms.transformers
            if min(by_lv, by_mv + terms.transformers_per_kw * kw[small]) >= saving:
                continue
        share = kw[small] / max(kw[large] + kw[small], 1e-12)
        for axis in range(2):
            middle[large, axis] += share * (middle[small, axis] - middle[large, axis])
        kw[large] += kw[small]
        groups.connections[large] += groups.connections[small]
        groups.surplus[large] += groups.surplus[small] - line_cost[link]
        label[small] = large
    for building in range(len(label)):
        label[building] = find_root(label, building)


@lean_subroutine
def _carry(
    terms: LinkTerms, groups: Members, large: int, small: int, gap_m: float, inside_m: float
) -> float:
    """The cost of thicker cable and of losses, if LV takes the small group's load to it."""
    kw, loss_value = groups.peak_kw[small], groups.loss_value[small]
    # The source moves to the middle of both, and so nearer to the small one.
    kw_m = kw * (gap_m + WINDING * inside_m) / (1 + kw / max(groups.peak_kw[large], 1e-12))
    per_m = np.inf
    for cable in range(len(terms.cable_per_m)):
        if kw_m <= terms.most_kw_m[cable] and gap_m <= LONGEST_LV_LINK_M:
            losses = loss_value * kw**2 * terms.loss_per_kw2_m[cable]
            per_m = min(per_m, terms.cable_per_m[cable] + losses)
    inside_per_m = THICKENING_SHARE * terms.thickening * np.sqrt(loss_value) * kw
    return per_m * gap_m + inside_per_m * WINDING * inside_m
