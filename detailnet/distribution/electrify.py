"""From LV trees with their sources to a sized, solved and priced layout."""

from dataclasses import replace

import numpy as np
import pandas as pd

from detailnet.core.arrays import Ints
from detailnet.core.clearance import MIN_SPAN_M
from detailnet.core.kdtree import distances
from detailnet.core.network import Layout
from detailnet.core.shapes import are_inside
from detailnet.distribution.batching import least_in_group
from detailnet.distribution.electrical.conductors import coincident_kw
from detailnet.distribution.electrical.schedules import schedule
from detailnet.distribution.electrical.services import longest_drops_m
from detailnet.distribution.electrical.sizing import Kept, choose_plants, size_lv, size_mv
from detailnet.distribution.problem import LayoutProblem
from detailnet.distribution.search.wiring import FIXED, POLE, SOURCE, Wiring, tree_of
from detailnet.distribution.transformers.mv_lines import mv_between
from detailnet.distribution.transformers.siting import add_sources

# The search only estimates some limits. Where one proves broken, it goes on with these shares.
STRICTER_MARGINS = (0.8, 0.6, 0.4, 0.2)
MENDED_BY_SOURCES = ("meter_drop", "fuse_a", "lv_drop", "lv_loading", "lv_reach_m", "load_a")
OWN_POLE_SHARE = 0.25  # of the voltage budget; a building whose drop would lose more gets a pole
SITES_ON_A_DROP = 40


def electrify(wiring: Wiring, problem: LayoutProblem) -> Layout:
    """Size the LV, join its sources by MV, and schedule both.

    An area that breaks a limit on the largest equipment is divided, as long as that can be done.
    """
    if problem.settings.limits_meters:
        wiring = _add_poles_at_large_loads(wiring, problem)
    layout, broken = _size_and_schedule(wiring, problem)
    for margin in STRICTER_MARGINS:
        if not len(nodes := broken["node"][broken["limit"].isin(MENDED_BY_SOURCES)]):
            break
        plants = np.flatnonzero(layout.network.nodes["kind"] == "plant")
        divided = _divide_areas(wiring, nodes.to_numpy(), plants, replace(problem, margin=margin))
        if np.count_nonzero(divided.role >= SOURCE) > np.count_nonzero(wiring.role >= SOURCE):
            wiring = divided
            layout, broken = _size_and_schedule(wiring, problem)
    return layout


def _size_and_schedule(wiring: Wiring, problem: LayoutProblem) -> tuple[Layout, pd.DataFrame]:
    between = mv_between(wiring, problem)
    centres = choose_plants(wiring, between, problem)
    is_plant = np.isin(np.arange(np.count_nonzero(wiring.role >= SOURCE)), centres)
    lv = size_lv(wiring, is_plant & problem.has_plant, problem, Kept.nothing(wiring))
    return schedule(lv, size_mv(between, lv, centres, problem, Kept.nothing(between)), problem)


def _divide_areas(wiring: Wiring, nodes: Ints, plants: Ints, problem: LayoutProblem) -> Wiring:
    """Add sources to the LV trees that hold these nodes. A plant stays where it is."""
    tree, role = tree_of(wiring.edges, len(wiring.xy)), wiring.role.copy()
    marked = np.isin(tree, tree[nodes])
    role[plants[np.isin(wiring.settlement[plants], wiring.settlement[nodes])]] = FIXED
    wiring = replace(wiring, role=role)
    rest, new = wiring.keeping(~marked), add_sources(wiring.keeping(marked), problem)
    first = len(rest.xy)
    both = rest.adding(new.xy, new.settlement, new.role, np.vstack([rest.edges, new.edges + first]))
    return replace(both, pole_of=np.where(new.pole_of >= 0, new.pole_of + first, rest.pole_of))


def _add_poles_at_large_loads(wiring: Wiring, problem: LayoutProblem) -> Wiring:
    """Carry the line on along each drop that would lose too much, as far as a pole can stand."""
    wired = np.flatnonzero(wiring.pole_of >= 0)
    peak_kw, customers = problem.loads.peak_kw[wired], problem.loads.customers[wired]
    own_peak_kw = coincident_kw(peak_kw, peak_kw**2 / customers)
    drop_m = distances(wiring.homes[wired], wiring.xy[wiring.pole_of[wired]])
    too_long = drop_m > longest_drops_m(own_peak_kw, OWN_POLE_SHARE, problem)

    building = np.repeat(wired[too_long], SITES_ON_A_DROP)
    share = np.tile(np.linspace(0, 1, SITES_ON_A_DROP), np.count_nonzero(too_long))
    start, end = wiring.xy[wiring.pole_of[building]], wiring.homes[building]
    xy = start + share[:, None] * (end - start)
    span_m = distances(start, xy)
    fits = (span_m >= MIN_SPAN_M) & (span_m <= problem.terms.span_m)
    sites = np.flatnonzero(fits & ~are_inside(problem.ground.solids, xy))
    sites = sites[least_in_group(-share[sites], building[sites])]

    pole_of, new = wiring.pole_of.copy(), len(wiring.xy) + np.arange(len(sites))
    former, pole_of[building[sites]] = pole_of[building[sites]], new
    edges = np.vstack([wiring.edges, np.column_stack([former, new])])
    return replace(wiring, pole_of=pole_of).adding(
        xy[sites], wiring.settlement[former], POLE, edges
    )
