"""What a group's prices take from the settlements in it: home systems, and the cost to beat."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array, csr_array

from detailnet.core.arrays import Bools, Floats, ratio, sum_by
from detailnet.planning.solve.joining.forms import Forms
from detailnet.technologies import TECHNOLOGIES

# A settlement's mini-grid is taken to cost up to this share less than its estimate.
ESTIMATE_ERROR = 0.04


def least_off_grid(lcoes: dict[str, Floats], is_estimated: Bools) -> Floats:
    """The least LCOE that each row might have off the grid; infinite where it has no option."""
    least = np.full(len(is_estimated), np.inf)
    for name, lcoe in lcoes.items():
        is_in_doubt = is_estimated & (TECHNOLOGIES[name].kind == "minigrid")
        least = np.fmin(least, np.where(is_in_doubt, lcoe * (1 - ESTIMATE_ERROR), lcoe))
    return least


@dataclass(frozen=True)
class GroupMembers:
    """The settlements in each group of the `forms`."""

    forms: Forms

    def mix(self, counted: Bools | bool = True) -> csr_array:
        """Each settlement's share (column) of the demand of a group's `counted` buildings (row)."""
        forms, count = self.forms, len(self.forms.source)
        copies = np.flatnonzero(forms.is_group[forms.home] & counted)
        group, given = forms.home[copies], forms.building[copies]
        kwh = forms.loads["demand_kwh"].to_numpy()[given]
        share = ratio(kwh, sum_by(group, kwh, count)[group])
        mix = coo_array((share, (group, forms.settlement[given])), (count, count)).tocsr()
        mix.eliminate_zeros()
        return mix

    def lcoe_to_beat(self, lcoes: dict[str, Floats], is_estimated: Bools) -> Floats:
        """The LCOE of each row off the grid: as it is, or if cheaper with its settlements apart.

        What a group has of settlements that lie partly outside it counts at the group's own LCOE.
        """
        own = least_off_grid(lcoes, is_estimated)
        return np.minimum(own, self.mean_apart(own, own))

    def mean_apart(self, if_whole: Floats, if_divided: Floats) -> Floats:
        """By group, the mean by demand of its whole settlements' figures and of the rest's."""
        rest = 1 - self._whole.sum(axis=1)
        return np.asarray(self._whole @ if_whole + rest * np.where(rest > 1e-9, if_divided, 0))

    @cached_property
    def _whole(self) -> csr_array:
        """The mix of the settlements that are in one group only."""
        whole = self.mix()
        whole.data[self.forms.is_divided[whole.indices]] = 0
        whole.eliminate_zeros()
        return whole
