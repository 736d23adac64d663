"""From LV trees with their sources to a sized, solved and priced layout."""

import numpy as np

from detailnet.core.network import Layout
from detailnet.distribution.electrical.schedules import schedule
from detailnet.distribution.electrical.sizing import Kept, choose_plants, size_lv, size_mv
from detailnet.distribution.problem import LayoutProblem
from detailnet.distribution.search.wiring import SOURCE, Wiring
from detailnet.distribution.transformers.siting import mv_between


def electrify(wiring: Wiring, problem: LayoutProblem) -> Layout:
    """Size the LV, join its sources by MV, and schedule both."""
    centres = choose_plants(wiring, problem)
    is_plant = np.isin(np.arange(np.count_nonzero(wiring.role >= SOURCE)), centres)
    lv = size_lv(wiring, is_plant & problem.has_plant, problem, Kept.nothing(wiring))
    between = mv_between(wiring, problem)
    return schedule(lv, size_mv(between, lv, centres, problem, Kept.nothing(between)), problem)[0]
