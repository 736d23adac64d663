"""The MV between a settlement's sources: clear of roofs, and on poles that LV can share."""

from dataclasses import replace

import numpy as np

from detailnet.core.arrays import Floats, Ints
from detailnet.core.clearance import Lattice, Led, Sites, lead_clear, string_cheaply
from detailnet.core.kdtree import apart, neighbours, point_tree, spanning_edges
from detailnet.core.poles import PoleKit
from detailnet.core.shapes import are_inside
from detailnet.distribution.obstacles.roads import at_roadside
from detailnet.distribution.obstacles.shapes import Obstacles, with_posts
from detailnet.distribution.plots import index_wires
from detailnet.distribution.problem import LayoutProblem, mv_pole_rules
from detailnet.distribution.search.pole_placement import ROADSIDE_SAVING
from detailnet.distribution.search.poles import erect, improve
from detailnet.distribution.search.refining import count_sweeps
from detailnet.distribution.search.wiring import (
    FIXED,
    POLE,
    SOURCE,
    Trees,
    Wiring,
    unstring,
)
from detailnet.scenario.pole_kits import lv_kit, mv_kit

SMOOTHINGS = (1.0, 1.0, 0.0)
SHARING_REACH_SPANS = 0.7  # from the middle of an MV span to the LV poles that it may take
TOGETHER_M = 8.0  # an MV pole this near an LV line runs together with it
APART_POLES = 3  # what the search adds for such a pole if LV is not on it; never billed
WIDE, NARROW, ON_THE_LINE = Lattice(42, 15, 7), Lattice(6, 5, 10), Lattice(0, 1, 10)
WIDE_AND_COARSE = Lattice(42, 9, 5)
FINE_EFFORT = 0.5  # from this effort on, the wide lattice is the finer one


def mv_between(lv: Wiring, problem: LayoutProblem) -> Wiring:
    """Each settlement's strung MV tree. Its first nodes are the sources of `lv`, in their order."""
    is_source = lv.role >= SOURCE
    xy, settlement = lv.xy[is_source], lv.settlement[is_source]
    sources = Wiring(xy, settlement, np.full(len(xy), FIXED), lv.edges[:0], xy[:0], lv.pole_of[:0])
    joined = np.bincount(settlement)[settlement] > 1
    if not joined.any():
        return sources
    ground = with_posts(problem.ground, lv.xy[~is_source])
    mv = _string_tree(sources.keeping(joined), ground, problem)
    mv = _clear_and_share(mv, lv, ground, problem)
    poles = slice(joined.sum(), None)
    row = np.r_[np.flatnonzero(joined), len(xy) + np.arange(len(mv.xy[poles]))]
    return sources.adding(mv.xy[poles], mv.settlement[poles], mv.role[poles], row[mv.edges])


def _string_tree(sources: Wiring, ground: Obstacles, problem: LayoutProblem) -> Wiring:
    catalogue = problem.catalogue
    terms = mv_pole_rules(catalogue)
    wiring = replace(sources, edges=spanning_edges(sources.xy, sources.settlement))
    wiring = erect(improve(wiring, terms, ground, SMOOTHINGS, rejoin=True), terms, ground)
    stranded = are_inside(ground.obstacles, wiring.xy) & (wiring.role == POLE)
    return unstring(wiring, np.where(stranded, np.inf, -1))  # one long span crosses them


def _clear_and_share(mv: Wiring, lv: Wiring, ground: Obstacles, problem: LayoutProblem) -> Wiring:
    """Lead the lines round roofs, and string them for the fewest stays and poles of their own."""
    settings, kit = problem.settings, mv_kit(problem.catalogue)
    if not (settings.clear_mv or settings.share_poles or kit.stay_price > 0):
        return mv
    edges = Trees.of(mv, np.unique(mv.settlement, return_index=True)[1]).edges
    owner, is_source = mv.settlement[edges[:, 0]], mv.role == FIXED
    led, for_mv = Led(mv.xy, edges, np.arange(len(mv.xy)), np.arange(len(edges))), ground.for_mv

    def off_road(xy: Floats) -> Floats:
        saving = ROADSIDE_SAVING * (kit.pole_price + kit.line_price_per_m * kit.span_m)
        return np.where(at_roadside(ground.roads, xy), 0, saving)

    if settings.clear_mv:
        led = lead_clear(mv.xy, edges, is_source, for_mv, kit, off_road)
    else:
        for_mv = for_mv._replace(roofs=ground.obstacles)
    if settings.share_poles or kit.stay_price > 0:
        lv = lv.only(np.isin(np.arange(problem.settlements), owner) & settings.share_poles)
        saved = lv_kit(problem.catalogue, problem.terms.span_m).pole_price
        corridors = index_wires(*lv.ends, TOGETHER_M)

        def off_lv(xy: Floats) -> Floats:
            return off_road(xy) + np.where(are_inside(corridors, xy), APART_POLES * saved, 0)

        hosts = lv.keeping((lv.role < SOURCE) & ~are_inside(for_mv.roofs, lv.xy))
        price = max(kit.pole_price - saved, 0) + off_road(hosts.xy)
        for lattice in _choose_lattices(problem):
            offered = _offer_poles(hosts, price, led, owner[led.old_edge], kit)
            fixed = np.r_[is_source, False][led.old_node]
            led = string_cheaply(led, fixed, offered, lattice, for_mv, kit, off_lv)
    settlement = np.empty(len(led.xy), dtype=np.int64)
    settlement[led.edges] = owner[led.old_edge, None]
    role = np.r_[mv.role, POLE][led.old_node]
    return replace(mv, xy=led.xy, settlement=settlement, role=role, edges=led.edges)


def _choose_lattices(problem: LayoutProblem) -> tuple[Lattice, ...]:
    if not count_sweeps(problem):
        return (ON_THE_LINE,)
    return WIDE if problem.effort >= FINE_EFFORT else WIDE_AND_COARSE, NARROW


def _offer_poles(hosts: Wiring, price: Floats, led: Led, owner: Ints, kit: PoleKit) -> Sites:
    """Offer each LV pole, at what an MV pole in its place adds, to the nearest span in reach."""
    middles = point_tree(apart(led.xy[led.edges].mean(axis=1), owner))
    reach_m = SHARING_REACH_SPANS * kit.span_m
    span = neighbours(middles, apart(hosts.xy, hosts.settlement), 1, reach_m)[:, 0]
    return Sites(hosts.xy[span >= 0], span[span >= 0], price[span >= 0])
