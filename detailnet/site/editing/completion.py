"""Adding to a draft all that it lacks to be a network, and moving nothing."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial import KDTree

from detailnet.core.arrays import Bools, Floats, Ints
from detailnet.core.clearance import MIN_SPAN_M
from detailnet.core.shapes import Shapes, are_inside, spiral
from detailnet.distribution.batching import least_in_group
from detailnet.distribution.obstacles.no_go import trespassing
from detailnet.distribution.obstacles.shapes import crossed_m
from detailnet.distribution.search.drops import cover
from detailnet.distribution.search.lines import candidate_edges, edge_costs
from detailnet.distribution.search.poles import erect, improve
from detailnet.distribution.search.wiring import SOURCE, tree_of
from detailnet.distribution.transformers.division import choose_parents
from detailnet.distribution.transformers.mv_lines import mv_between
from detailnet.distribution.transformers.siting import MOUNT_M, has_room_for_mv
from detailnet.errors import first_few
from detailnet.site.editing.draft import SAME_PLACE_M, WorkingLayout
from detailnet.site.editing.drops import hang_drops
from detailnet.site.editing.sketch import SNAP_M
from detailnet.site.editing.specification import Specification
from detailnet.site.editing.trees import choose_lines, find_loops

# A span or drop to the user's poles may be this many times its limit. It is then named as broken,
# which tells more about their design than a further pole would.
STRETCH = 2.0
ROUTE_SPANS = 3  # a line that is drawn longer than so many spans is a route, and gets poles
SMOOTHINGS = (1.0, 0.4, 0.0)
MOUNT_REACH_M = 45.0
SLIDE_STEP_M = 0.5
ROUNDING = 1e-9

Tell = Callable[[str], None]


def complete(
    draft: WorkingLayout,
    spec: Specification,
    stretch: float = STRETCH,
    tell: Tell = lambda note: None,
) -> WorkingLayout:
    """Open loops, and add the drops, poles, lines and transformers that are missing."""
    draft = _open_loops(_splice_lone_poles(_link_lone_transformers(draft, spec)), tell)
    draft = _string_routes(_string_routes(draft, spec, "lv"), spec, "mv")
    draft = _join_lv(hang_drops(draft, spec.terms("lv"), stretch), spec, stretch)
    if not draft.is_source.any():
        return complete(add_transformers(draft, spec), spec, stretch, tell)
    draft = hang_drops(draft, spec.terms("lv"), stretch)  # new poles may take the longest drops
    return _join_mv(draft, spec, stretch)


def add_transformers(draft: WorkingLayout, spec: Specification) -> WorkingLayout:
    """Site the transformers that a draft's LV needs, as yet without their lines."""
    is_lv, problem = draft.carries_lv, spec.problem
    wiring = draft.wiring(draft.edges[draft.at_level("lv")], ~draft.is_source).keeping(is_lv)
    starts: Ints = np.flatnonzero(draft.is_source[is_lv])
    is_first = not draft.is_source.any()
    if is_first:
        starts = least_in_group(-wiring.drops, wiring.settlement)
        wiring = replace(wiring, edges=candidate_edges(wiring, problem.ground.no_go))
    cost = edge_costs(wiring, problem.terms, problem.ground)
    parent = choose_parents(wiring, cost, problem, starts, search=is_first)
    feeds = (wiring.drops > 0) | np.isin(np.arange(len(parent)), parent)
    steps = spiral(MOUNT_REACH_M, 300)
    steps = steps[np.hypot(*steps.T) >= MOUNT_M]
    for pole in wiring.xy[(parent < 0) & feeds & (wiring.role < SOURCE)]:
        site = pole + steps[has_room_for_mv(pole + steps, problem.ground).argmax()]
        draft = draft.adding_nodes(site[None], kind="transformer")
    return draft


def _is_lone(draft: WorkingLayout) -> Bools:
    return ~draft.has_lines("lv") & ~draft.has_lines("mv")


def _link_lone_transformers(draft: WorkingLayout, spec: Specification) -> WorkingLayout:
    """A transformer beside a line is meant to take over a part of it."""
    lone = np.flatnonzero(_is_lone(draft) & (draft.nodes["kind"] == "transformer").to_numpy())
    poles = np.flatnonzero(draft.has_lines("lv") & ~draft.is_source)
    if not len(lone) or not len(poles):
        return draft
    gap_m, nearest = KDTree(draft.xy[poles]).query(draft.xy[lone])
    is_near = gap_m <= ROUTE_SPANS * spec.settings.max_span_m
    return draft.adding_lines(np.column_stack([lone, poles[nearest]])[is_near])


def _splice_lone_poles(draft: WorkingLayout) -> WorkingLayout:
    """A pole that was put under a line holds it up."""
    lone = np.flatnonzero(_is_lone(draft) & ~draft.is_source)
    for pole in lone if len(draft.lines) else ():
        drawn = shapely.linestrings(draft.xy[draft.edges])
        gap_m = shapely.distance(drawn, shapely.Point(draft.xy[pole]))
        gap_m[draft.at_level("none")] = np.inf
        if gap_m.min() <= SNAP_M:
            draft = _lead_through(draft, int(gap_m.argmin()), np.array([pole]))
    return draft


def _lead_through(draft: WorkingLayout, line: int, poles: Ints) -> WorkingLayout:
    way = np.r_[draft.edges[line, 0], poles, draft.edges[line, 1]]
    own = {name: draft.lines[name].iloc[line] for name in ("level", "locked", "conductor")}
    draft = draft.keeping_lines(np.arange(len(draft.lines)) != line)
    return draft.adding_lines(np.column_stack([way[:-1], way[1:]]), **own)


def _open_loops(draft: WorkingLayout, tell: Tell) -> WorkingLayout:
    if not (closes := find_loops(draft)).any():
        return draft
    names = draft.nodes["id"].fillna("a new pole").to_numpy(object)[draft.edges[closes]]
    tell(
        "A network is built without loops, and each pole has one source. So these lines were left "
        f"out: {first_few(f'{start} to {end}' for start, end in names)}."
    )
    return draft.keeping_lines(~closes)


def _string_routes(draft: WorkingLayout, spec: Specification, level: str) -> WorkingLayout:
    terms = spec.terms(level)
    routes = np.flatnonzero(draft.at_level(level) & (draft.length_m > ROUTE_SPANS * terms.span_m))
    for line in routes[::-1]:  # from the last, so that the others keep their rows
        (start, end), ground = draft.xy[draft.edges[line]], spec.problem.ground
        if crossed_m(ground.obstacles, start[None], end[None])[0] == 0:  # else it spans water
            xy = _poles_between(start, end, terms.span_m, ground.solids)
            poles = len(draft.xy) + np.arange(len(xy))
            draft = _lead_through(draft.adding_nodes(xy, level=level), line, poles)
    return draft


def _poles_between(start: Floats, end: Floats, span_m: float, solids: Shapes) -> Floats:
    """Even spans, but a pole that would stand in a building or a road slides along the line."""
    length_m, poles_m = float(np.hypot(*(end - start))), [0.0]
    direction = (end - start) / length_m
    steps_m = np.arange(MIN_SPAN_M, span_m, SLIDE_STEP_M)
    while (spans := np.ceil((left_m := length_m - poles_m[-1]) / span_m - ROUNDING)) > 1:
        even_m, others_m = left_m / spans, steps_m[steps_m <= left_m - MIN_SPAN_M]
        tried_m = poles_m[-1] + np.r_[even_m, others_m[np.argsort(abs(others_m - even_m))]]
        is_blocked = are_inside(solids, start + tried_m[:, None] * direction)
        poles_m.append(float(tried_m[is_blocked.argmin()]))
    return np.asarray(start + np.array(poles_m[1:])[:, None] * direction)


def _find_missing(
    draft: WorkingLayout, spec: Specification, level: str, members: Bools, roots: Ints
) -> Ints:
    tree = tree_of(draft.edges[draft.at_level(level)], len(members))
    if np.isin(tree[members], tree[roots]).all():
        return draft.edges[:0]
    return choose_lines(draft, spec, level, members, roots)


def _is_one_span(draft: WorkingLayout, spec: Specification, edges: Ints, most_m: float) -> Bools:
    start, end = draft.xy[edges.T]
    is_barred = trespassing(spec.problem.ground.no_go, start, end)
    return np.asarray((np.hypot(*(end - start).T) <= most_m) & ~is_barred)


def _join_lv(draft: WorkingLayout, spec: Specification, stretch: float) -> WorkingLayout:
    """Put up poles for the meters that have none, and join every pole to a source."""
    terms, given = spec.terms("lv"), len(draft.xy)
    if len(waiting := np.flatnonzero(draft.is_wanted & (draft.pole_of < 0))):
        further = cover(draft.homes[waiting], np.zeros(len(waiting), np.int64), terms)
        pole_of = draft.pole_of.copy()
        pole_of[waiting] = given + further.pole_of
        draft = replace(draft.adding_nodes(further.xy), pole_of=pole_of)
    roots = np.flatnonzero(draft.is_source)
    roots = roots if len(roots) else np.flatnonzero(draft.carries_lv)[:1]
    edges = _find_missing(draft, spec, "lv", draft.carries_lv, roots)
    if not len(edges) and not len(waiting):
        return draft
    is_new, ground = np.arange(len(draft.xy)) >= given, spec.problem.ground
    is_span = _is_one_span(draft, spec, edges, stretch * terms.span_m) & ~is_new[edges].any(axis=1)
    draft = draft.adding_lines(edges[is_span])
    wiring = draft.wiring(edges[~is_span], is_new)
    if len(waiting):
        wiring = improve(wiring, terms, ground, SMOOTHINGS, rejoin=False)
    return draft.with_wiring(erect(wiring, terms, ground), is_new) if len(wiring.edges) else draft


def _join_mv(draft: WorkingLayout, spec: Specification, stretch: float) -> WorkingLayout:
    """Join the sources, the taps and the MV poles in one tree."""
    members = draft.is_source | draft.has_lines("mv") | ~draft.carries_lv
    members |= draft.nodes["is_tapped"].to_numpy(bool)
    edges = _find_missing(draft, spec, "mv", members, np.flatnonzero(members)[:1])
    if not len(edges):
        return draft
    is_span = _is_one_span(draft, spec, edges, stretch * spec.catalogue.mv_span_m)
    is_span &= ~(draft.is_source | draft.nodes["is_tapped"].to_numpy(bool))[edges].all(axis=1)
    draft, edges = draft.adding_lines(edges[is_span], level="mv"), edges[~is_span]
    group = tree_of(edges, len(draft.xy))
    for own in np.unique(group[edges]):
        draft = _route_mv(draft, spec, np.flatnonzero(group == own))
    return draft


def _route_mv(draft: WorkingLayout, spec: Specification, ends: Ints) -> WorkingLayout:
    """Join these nodes by our own MV, which may take LV poles that have none yet."""
    is_end = draft.marks(ends)
    hosts = draft.carries_lv & ~draft.is_source & ~draft.has_lines("mv") & ~is_end
    hosts &= ~draft.nodes["is_tapped"].to_numpy(bool)
    lv = draft.wiring(draft.edges[draft.at_level("lv")], ~is_end).keeping(hosts | is_end)
    mv = mv_between(lv, spec.problem)
    xy = mv.xy[len(ends) :]
    gap_m, host = KDTree(draft.xy).query(xy)
    is_new = (gap_m > SAME_PLACE_M) | ~hosts[host]
    row = np.r_[ends, np.where(is_new, len(draft.xy) + np.cumsum(is_new) - 1, host)]
    return draft.adding_nodes(xy[is_new], level="mv").adding_lines(row[mv.edges], level="mv")
