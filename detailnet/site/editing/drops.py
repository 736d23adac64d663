"""Which of a draft's poles serves each meter."""

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import min_weight_full_bipartite_matching
from scipy.spatial import KDTree

from detailnet.core.arrays import Floats, Ints
from detailnet.core.kdtree import distances
from detailnet.distribution.electrical.limits import TOLERANCE
from detailnet.distribution.search.wiring import PoleRules
from detailnet.site.editing.draft import WorkingLayout

NEAR_POLES = 8
# The metres of drop cable that are worth spending to keep a limit, and to serve a meter at all.
LIMIT_M, UNSERVED_M = 200.0, 10_000.0


def hang_drops(draft: WorkingLayout, terms: PoleRules, stretch: float) -> WorkingLayout:
    """Give a pole to each meter that has none, or whose drop breaks a limit.

    The limits are kept where they can be. Else a drop's length, and the drops on a pole, may reach
    `stretch` times theirs. A meter that no pole can then take is left without one.
    """
    pole_of, wired = draft.pole_of.copy(), np.flatnonzero(draft.pole_of >= 0)
    pole = pole_of[wired]
    breaks = distances(draft.homes[wired], draft.xy[pole]) > terms.drop_m * (1 + TOLERANCE)
    breaks |= np.bincount(pole)[pole] > terms.drops_per_pole
    pole_of[wired[breaks & ~draft.is_pinned[wired]]] = -1
    waiting = np.flatnonzero(draft.is_wanted & (pole_of < 0))
    poles = np.flatnonzero(draft.carries_lv & ~draft.is_source)
    if len(waiting) and len(poles):
        drops = np.bincount(pole_of + 1, minlength=len(draft.xy) + 1)[1:]
        chosen = _assign(draft.homes[waiting], draft.xy[poles], drops[poles], terms, stretch)
        pole_of[waiting] = np.r_[poles, -1][chosen]
    return replace(draft, pole_of=pole_of)


def _assign(homes: Floats, xy: Floats, drops: Ints, terms: PoleRules, stretch: float) -> Ints:
    """The cheapest matching of homes to the free places on poles; -1 for none."""
    reach_m, places = terms.drop_m * (1 + TOLERANCE), int(stretch * terms.drops_per_pole)
    gap_m, near = KDTree(xy).query(homes, NEAR_POLES, distance_upper_bound=stretch * reach_m)
    is_free = np.arange(places) >= np.r_[drops, places][near][:, :, None]
    home, rank, place = np.nonzero(is_free)
    gap_m, count = gap_m[home, rank], len(homes)
    cost = gap_m + np.where(gap_m > reach_m, LIMIT_M, 0)
    cost += np.where(place >= terms.drops_per_pole, LIMIT_M, 0)
    # Whole millimetres, as the solver may not end on costs that differ only by rounding.
    cost = np.r_[np.rint(1000 * cost) + 1, np.full(count, 1000 * UNSERVED_M)]
    column = np.r_[near[home, rank] * places + place, len(xy) * places + np.arange(count)]
    graph = coo_matrix((cost, (np.r_[home, np.arange(count)], column))).tocsr()
    pole = min_weight_full_bipartite_matching(graph)[1] // places
    return np.where(pole < len(xy), pole, -1)
