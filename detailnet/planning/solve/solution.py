"""Every decision of a plan, before it is turned into tables."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from detailnet.core.arrays import Floats, Ints, sum_by
from detailnet.planning.prepare.case import Case
from detailnet.planning.runtime.stage_runner import Log
from detailnet.planning.solve.layouts import Layouts
from detailnet.planning.solve.rollout import Step
from detailnet.planning.solve.surroundings import Surroundings


@dataclass(frozen=True)
class Solution:
    """Every decision, in the case's numbering.

    `parent_id` is the id of the settlement of which a row is a part, else -1. `host` is the row
    with most demand among those that share its network, and so itself if it shares none. `columns`
    lists what became of the inputs' columns.
    """

    case: Case
    parent_id: Ints
    host: Ints
    steps: list[Step]
    layouts: Layouts | None
    lines_are_drawn: bool
    glossary: pd.DataFrame
    log: Log
    columns: list[dict[str, Any]] = field(default_factory=list)
    surroundings: Surroundings | None = None

    def of_system(self, column: str) -> Floats:
        """For each row, a figure of the last step, summed over the rows that share its network."""
        return sum_by(self.host, self.steps[-1].figures[column].fillna(0), len(self.host))[
            self.host
        ]
