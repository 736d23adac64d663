"""A district's ground, indexed once for both the grid's extension and the survey."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from detailnet.distribution.obstacles.shapes import District
from detailnet.planning.prepare.case import Case
from detailnet.planning.solve.clearances import index_surroundings, roofs_of


@dataclass(frozen=True)
class Surroundings:
    """Made when first read. It holds for any grouping of the case's buildings."""

    case: Case

    @cached_property
    def roofs(self) -> pd.DataFrame:
        return roofs_of(self.case.settlements)

    @cached_property
    def district(self) -> District:
        return index_surroundings(self.case, self.roofs)
