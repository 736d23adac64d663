"""The rows that people read, and the pieces in which they meet the groups that were planned."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from detailnet.clustering.points import number_groups
from detailnet.core.arrays import Bools, Floats, Ints, ratio, sum_by
from detailnet.distribution.batching import least_in_group
from detailnet.planning.solve.joining.forms import Forms
from detailnet.planning.solve.layouts import Layouts
from detailnet.planning.solve.rollout import Step
from detailnet.planning.solve.supply import Wired
from detailnet.technologies import MINIGRIDS, UNSERVED

HOME_SYSTEMS = "standalone_pv"


@dataclass(frozen=True)
class Pieces:
    """A piece is the buildings that one row has in one group.

    The rows are the `whole` settlements, and after them the parts of those that have several
    supplies. A group is a row of the case that was solved.

    Attributes
    ----------
    of_building, copy, node
        For each given building: its piece, its row in the solved case, and its meter's pole or -1.
    row, group, settlement
        Of each piece.
    loads, wired_loads
        By piece: of all its buildings, and of those that end on a network.
    lead
        Each row's piece with most demand on a network.
    """

    of_building: Ints
    copy: Ints
    node: Ints
    row: Ints
    group: Ints
    settlement: Ints
    loads: pd.DataFrame
    wired_loads: pd.DataFrame
    whole: Ints
    lead: Ints

    @classmethod
    def of(cls, forms: Forms, steps: list[Step], layouts: Layouts) -> "Pieces":
        home, group, copy = forms.settlement, forms.row, forms.copy
        node = np.full(len(home), -1)
        for layout, users in layouts.in_use(steps[-1].supply.wired):
            node = np.where(users[group], layout.building_node[layouts.meter[copy]], node)

        part = _parts(home, group, node >= 0, steps)
        part_home = np.empty(part.max() + 1, dtype=np.int64)
        part_home[part] = home
        is_whole = np.bincount(part_home) == 1
        order = np.lexsort((part_home, ~is_whole[part_home]))
        row, whole = np.argsort(order)[part], np.flatnonzero(is_whole)

        piece = number_groups(row * len(forms.source) + group)
        first = np.unique(piece, return_index=True)[1]
        loads, wired_loads = (
            pd.DataFrame(
                {
                    name: sum_by(piece, forms.loads[name].to_numpy() * counted, len(first))
                    for name in ("demand_kwh", "connections", "population")
                }
            )
            for counted in (1, node >= 0)
        )
        lead = least_in_group(-wired_loads["demand_kwh"].to_numpy(), row[first])
        places = row[first], group[first], home[first]
        return cls(piece, copy, node, *places, loads, wired_loads, whole, lead)

    @property
    def is_whole(self) -> Bools:
        """Which rows are settlements."""
        return np.arange(len(self.lead)) < len(self.whole)

    @property
    def origin(self) -> Ints:
        """The settlement that each row is, or is a part of."""
        return self.settlement[self.lead]

    @property
    def is_wired(self) -> Bools:
        """Which rows end with a building on a network."""
        return self.by_row(self.wired_loads["connections"]) > 0

    def by_row(self, values: Floats | Bools | pd.Series) -> Floats:
        return sum_by(self.row, values, len(self.lead))

    def in_group(self, values: Floats | pd.Series) -> Floats:
        """For each piece, the sum over its group."""
        return sum_by(self.group, values, 0)[self.group]

    def shares(self, values: Floats | pd.Series) -> Floats:
        """Each piece's share of its group's sum; where that is 0, of its demand."""
        kwh = self.loads["demand_kwh"].to_numpy()
        for spare in (kwh, 1.0):
            values = np.where(self.in_group(values) > 0, values, spare)
        return ratio(np.asarray(values, dtype=float), self.in_group(values))


def _parts(home: Ints, group: Ints, is_wired: Bools, steps: list[Step]) -> Ints:
    """Number the sets of a settlement's buildings that have the same supply in every step.

    Each plant is a supply of its own. Trimmed buildings stay with their wired neighbours.
    """
    history = pd.DataFrame({step.year: step.supply.technology for step in steps})
    at_home = history.where(history == UNSERVED, HOME_SYSTEMS)
    has_plant = history.isin(MINIGRIDS).any(axis=1).to_numpy()
    both = pd.concat([history, at_home])
    kind = both.groupby(list(both.columns), sort=False).ngroup().to_numpy().reshape(2, -1)
    supply = np.where(has_plant, len(both) + np.arange(len(history)), kind[0])[group]
    part = number_groups(home * 2 * len(both) + supply)
    is_trimmed = (np.bincount(part, is_wired) == 0)[part]
    is_trimmed &= (steps[-1].supply.wired != Wired.NOT)[group]
    # Rows that have no layout, such as those with power at the start, are not trimmed.
    is_trimmed &= (np.bincount(group, is_wired) > 0)[group]
    return number_groups(home * 2 * len(both) + np.where(is_trimmed, kind[1][group], supply))
