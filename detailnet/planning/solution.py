"""Every decision of a plan, before it is turned into tables."""

from dataclasses import dataclass

import pandas as pd

from detailnet.arrays import Bools, Ints
from detailnet.planning.case import Case
from detailnet.planning.layouts import Layouts
from detailnet.planning.rollout import Step
from detailnet.planning.study import Log


@dataclass(frozen=True)
class Solution:
    """Every decision, in the case's numbering.

    The case holds both forms of each sprawl. `active` marks the settlements that are in the plan,
    and `parent` gives a core's sprawl, else -1.
    """

    case: Case
    active: Bools
    parent: Ints
    steps: list[Step]
    layouts: Layouts | None
    lines_are_drawn: bool
    glossary: pd.DataFrame
    log: Log
