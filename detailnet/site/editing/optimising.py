"""Designing afresh all of a draft that is not locked.

The plan's own search knows no locked poles. So several designs are made that all hold what is
locked, and the best is taken: the draft itself, mended; our own design, bent to the locked parts;
and one that is grown from those parts alone.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from detailnet.core.network import Layout, bill_totals, stack
from detailnet.core.shapes import are_inside, counts_met
from detailnet.distribution.electrical.limits import TOLERANCE
from detailnet.distribution.obstacles.no_go import trespassing
from detailnet.distribution.search.annealing import Schedule, anneal
from detailnet.distribution.search.poles import erect, improve
from detailnet.distribution.search.wiring import tree_of
from detailnet.scenario.pole_kits import lv_kit
from detailnet.site.editing.completion import add_transformers, complete
from detailnet.site.editing.draft import SAME_PLACE_M, WorkingLayout
from detailnet.site.editing.specification import Specification

SWEEPS, VISITS = 300, 24  # of annealing, as in `Schedule`
HALVINGS = 3  # of the areas of sources that break a limit
# How far our own node of each kind is moved to take a locked one's place, in LV spans.
REACH_SPANS = {"pole": 0.5, "transformer": 8.0, "plant": 1e6}
_ELECTRICAL = ("meter_drop", "lv_drop", "lv_loading", "transformer_loading", "lv_reach_m", "fuse_a")


def optimise(draft: WorkingLayout, spec: Specification) -> WorkingLayout:
    """The design that breaks the fewest limits and then costs least. `draft` is complete."""
    scored = [(_score(each, spec), each) for each in (draft, *_designs(draft, spec))]
    (score, is_weak), best = min(scored, key=lambda each: each[0][0])
    trial = best
    for _ in range(HALVINGS):
        if not is_weak or (further := add_transformers(trial, spec)) is trial:
            break
        trial = complete(further, spec, stretch=1)
        trial_score, is_weak = _score(trial, spec)
        if trial_score < score:
            score, best = trial_score, trial
    return best


def _designs(draft: WorkingLayout, spec: Specification) -> Iterator[WorkingLayout]:
    fresh, held = _as_draft(spec.design_afresh(draft), draft), _held_parts(draft)
    starts = [draft, _graft(fresh, held, spec)]
    if (held.carries_lv & ~held.is_source).any():
        starts.append(_graft(fresh.keeping_nodes(fresh.is_source), held, spec))
    for start in starts:
        yield (mended := _mend(start, spec))
        yield _mend(_polish(mended, spec), spec)


def _score(draft: WorkingLayout, spec: Specification) -> tuple[tuple[int, float], bool]:
    """Its faults and its price with losses; and whether a further transformer might help it."""
    layout, broken = spec.size(draft)
    problem, ground, loads = spec.problem, spec.problem.ground, spec.problem.loads
    lv, mv = (draft.xy[draft.edges[draft.at_level(level)].T] for level in ("lv", "mv"))
    faults = len(broken) + sum(trespassing(ground.no_go, *ends).sum() for ends in (lv, mv))
    faults += int(are_inside(ground.obstacles, draft.xy).sum())
    if spec.settings.clear_mv:
        faults += int(np.count_nonzero(counts_met(ground.roofs.for_mv, *mv)))
    mean_kw = (loads.peak_kw * loads.load_factor)[draft.is_wanted].sum()
    lost = layout.settlements["loss_share"].iloc[0]
    price = bill_totals(layout.bill, 1)[0] + problem.loss_prices[1][0] * mean_kw * lost / (1 - lost)
    price += spec.roof_price * counts_met(ground.roofs.for_lv, *lv).sum()
    return (int(faults), float(price)), bool(broken["limit"].isin(_ELECTRICAL).any())


def _held_parts(draft: WorkingLayout) -> WorkingLayout:
    kept = draft.keeping_lines(draft.lines["locked"].to_numpy(bool) | draft.at_level("none"))
    pole_of = np.where(draft.is_pinned, draft.pole_of, -1)
    kept = replace(kept, nodes=kept.nodes.assign(level=draft.levels), pole_of=pole_of)
    return kept.keeping_nodes(draft.is_held)


def _as_draft(layout: Layout, like: WorkingLayout) -> WorkingLayout:
    """A layout for the wanted meters. The two nodes of a shared pole become one."""
    nodes, lines = layout.network.nodes, layout.network.lines
    xy = nodes[["x", "y"]].to_numpy(float)
    row = np.array([min(near) for near in KDTree(xy).query_ball_point(xy, SAME_PLACE_M / 100)])
    pole_of = np.full(len(like.homes), -1)
    pole_of[like.is_wanted] = row[nodes.index.get_indexer(layout.building_node)]
    draft = like.keeping_nodes(np.zeros(len(like.xy), dtype=bool))
    draft = draft.adding_nodes(
        xy, **{name: nodes[name].to_numpy(object) for name in ("kind", "level")}
    )
    edges = row[np.column_stack(layout.network.line_ends())]
    draft = draft.adding_lines(edges, level=lines["level"].to_numpy(object))
    return replace(draft, pole_of=pole_of).keeping_nodes(row == np.arange(len(row)))


def _graft(fresh: WorkingLayout, held: WorkingLayout, spec: Specification) -> WorkingLayout:
    """Each held node takes the place, lines and drops of a fresh one that is near and alike."""
    kinds = [each.nodes["kind"].to_numpy(object) for each in (held, fresh)]
    is_alike = (kinds[0][:, None] == kinds[1]) & (held.carries_lv[:, None] == fresh.carries_lv)
    reach_m = spec.settings.max_span_m * held.nodes["kind"].map(REACH_SPANS).to_numpy(float)
    gain_m = np.where(is_alike, reach_m[:, None] - cdist(held.xy, fresh.xy), 0).clip(min=0)
    own, taken = linear_sum_assignment(gain_m, maximize=True)
    own, taken = own[gain_m[own, taken] > 0], taken[gain_m[own, taken] > 0]
    row = np.r_[len(held.xy) + np.arange(len(fresh.xy)), -1]
    row[taken] = own
    both = replace(
        held,
        nodes=stack([held.nodes, fresh.nodes]),
        pole_of=np.where(held.is_pinned, held.pole_of, row[fresh.pole_of]),
    )
    edges, barred = row[fresh.edges], np.sort(held.edges[held.at_level("none")], axis=1)
    allowed = ~np.isin(np.sort(edges, axis=1) @ [1, 1j], barred @ [1, 1j])
    both = both.adding_lines(edges[allowed], level=fresh.lines["level"].to_numpy(object)[allowed])
    return both.keeping_nodes(~both.marks(len(held.xy) + taken))


def _mend(draft: WorkingLayout, spec: Specification) -> WorkingLayout:
    """Take out the free parts that break a limit or serve nobody, and fill in within the limits."""
    ground, terms = spec.problem.ground, spec.terms("lv")
    is_misplaced = are_inside(ground.obstacles, draft.xy) & ~draft.is_held & ~draft.is_source
    draft = draft.keeping_nodes(~is_misplaced)
    most_m = np.where(draft.at_level("mv"), spec.catalogue.mv_span_m, terms.span_m)
    breaks = draft.length_m > most_m * (1 + TOLERANCE)
    breaks |= trespassing(ground.no_go, *draft.xy[draft.edges.T])
    is_kept = draft.lines["locked"].to_numpy(bool) | draft.at_level("none")
    return _prune(complete(_prune(draft.keeping_lines(is_kept | ~breaks)), spec, stretch=1))


def _prune(draft: WorkingLayout) -> WorkingLayout:
    """Without the free dead ends that serve nobody."""
    is_kept = draft.lines["locked"].to_numpy(bool) | draft.at_level("none")
    is_tapped, stays = draft.nodes["is_tapped"].to_numpy(bool), is_kept.copy()
    for level, needed in (
        ("lv", draft.has_drops | (draft.is_held & draft.carries_lv)),
        ("mv", is_tapped | (draft.is_held & ~draft.carries_lv)),
    ):
        alive = draft.at_level(level)
        needed = needed | draft.is_source | draft.marks(draft.edges[alive & is_kept])
        while True:
            is_leaf = np.bincount(draft.edges[alive].ravel(), minlength=len(needed)) == 1
            if not (dead := alive & (is_leaf & ~needed)[draft.edges].any(axis=1)).any():
                break
            alive = alive & ~dead
        stays |= alive
    draft = draft.keeping_lines(stays)
    is_used = draft.has_lines("lv") | draft.has_lines("mv") | draft.has_drops
    return draft.keeping_nodes(is_used | draft.is_source | draft.is_held)


def _polish(draft: WorkingLayout, spec: Specification) -> WorkingLayout:
    """Search for cheaper places, lines and drops for the free LV poles."""
    problem, terms = spec.problem, spec.terms("lv")
    is_free = ~draft.is_held & ~draft.is_source & ~draft.has_lines("mv")
    is_open = draft.at_level("lv") & ~draft.lines["locked"].to_numpy(bool)
    if not is_free.any():
        return draft
    wiring = draft.wiring(draft.edges[is_open], is_free)
    wiring = improve(wiring, terms, problem.ground, (0.4, 0.0), rejoin=False)
    kit = lv_kit(spec.catalogue, terms.span_m)
    wiring = anneal(
        replace(wiring, settlement=tree_of(wiring.edges, len(wiring.xy))),
        np.zeros(len(wiring.xy)),
        terms._replace(pole_price=kit.pole_price, stay_price=kit.stay_price),
        problem.ground,
        kit,
        spec.roof_price,
        Schedule(SWEEPS, VISITS, problem.seed),
    )
    wiring = erect(replace(wiring, settlement=0 * wiring.settlement), terms, problem.ground)
    return draft.keeping_lines(~is_open).with_wiring(wiring, is_free)
