"""Every decision of a plan, before it is turned into tables."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from detailnet.core.arrays import Bools, Ints
from detailnet.planning.prepare.case import Case
from detailnet.planning.runtime.stage_runner import Log
from detailnet.planning.solve.layouts import Layouts
from detailnet.planning.solve.rollout import Step


@dataclass(frozen=True)
class Solution:
    """Every decision, in the case's numbering.

    The case holds both forms of each sprawl. `active` marks the settlements that are in the plan,
    and `parent` gives a core's sprawl, else -1. `columns` lists what became of the inputs' columns.
    """

    case: Case
    active: Bools
    parent: Ints
    steps: list[Step]
    layouts: Layouts | None
    lines_are_drawn: bool
    glossary: pd.DataFrame
    log: Log
    columns: list[dict[str, Any]] = field(default_factory=list)
