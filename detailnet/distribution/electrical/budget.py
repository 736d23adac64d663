"""How the voltage limit at the meter is shared among MV, taps, transformers, LV and drops."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from detailnet.core.arrays import Floats
from detailnet.distribution.electrical.transformers import full_load_drop
from detailnet.scenario.catalogue import Catalogue
from detailnet.scenario.distribution import DistributionSettings

ROUNDING = 1e-9
MINIGRID_MV_SHARE = 0.5  # of what the grid's MV may drop, as a mini-grid's is short
MOST_TRANSFORMER_SHARE = 0.45  # of the budget; a tight one calls for lightly loaded transformers
LEAST_LOADING_SHARE = 0.25  # of the setting, however tight the budget
UNBALANCE = 1.15  # a transformer's drop on its worst phase over its balanced drop, typically
TYPICAL_DROP_PU = 0.003  # along a household's service drop


@dataclass(frozen=True)
class VoltageBudget:
    """Voltages are per unit. That of a source is at no load, behind its impedance."""

    settings: DistributionSettings
    catalogue: Catalogue
    max_mv_drop: float

    @property
    def lowest_pu(self) -> float:
        """The least at a meter."""
        return 1 - self.settings.max_meter_drop

    @cached_property
    def boosts(self) -> Floats:
        """The taps that keep a meter within the limit at no load, from 0 up."""
        settings = self.settings
        most = min(settings.max_tap_boost, settings.max_meter_drop) if settings.limits_meters else 0
        return (settings.tap_step * np.arange(int(most / settings.tap_step + ROUNDING) + 1)).round(
            9
        )

    @property
    def plant_pu(self) -> float:
        """A plant on its highest set point."""
        return 1 + float(self.boosts[-1])

    def most_boost(self, mv_pu: Floats | float) -> Floats:
        """The highest tap of a transformer whose MV stands at this voltage at no load."""
        allowed = (1 + self.settings.max_meter_drop) / np.asarray(mv_pu) - 1 + ROUNDING
        return self.boosts[(np.searchsorted(self.boosts, allowed) - 1).clip(min=0)]

    @property
    def mv_drop(self) -> float:
        """What is left to the grid's MV."""
        return min(self.settings.mv_drop_share * self.settings.max_meter_drop, self.max_mv_drop)

    @property
    def stepped_up_pu(self) -> float:
        """The least at which a mini-grid's MV starts, with the plant on its highest set point."""
        return self.plant_pu - self.max_step_up_loading * self._full_load_drop

    @property
    def beyond_step_up_pu(self) -> float:
        """A mini-grid's transformer, with the plant and itself on their highest taps."""
        mv_pu = self.stepped_up_pu - MINIGRID_MV_SHARE * self.mv_drop
        return mv_pu * (1 + float(self.most_boost(self.plant_pu)))

    @property
    def max_step_up_loading(self) -> float:
        """The setting, or less where a step-up would drop more than the grid's MV may."""
        settings = self.settings
        most, drop = (
            settings.max_transformer_loading,
            settings.mv_drop_share * settings.max_meter_drop,
        )
        if not settings.limits_meters:
            return most
        return float(np.clip(drop / self._full_load_drop, LEAST_LOADING_SHARE * most, most))

    def max_loading(self, source_pu: float) -> float:
        """Of a transformer: the setting, or less where it would take too much of the budget."""
        most = self.settings.max_transformer_loading
        if not self.settings.limits_meters:
            return most
        share = MOST_TRANSFORMER_SHARE * (source_pu - self.lowest_pu)
        return float(
            np.clip(share / (UNBALANCE * self._full_load_drop), LEAST_LOADING_SHARE * most, most)
        )

    def for_lines(self, source_pu: float, *, has_transformer: bool) -> float:
        """An estimate of the linear drop that is left to the LV lines from a source."""
        spare = source_pu - self.lowest_pu - TYPICAL_DROP_PU
        if has_transformer:
            spare -= self.max_loading(source_pu) * UNBALANCE * self._full_load_drop
        return max(spare, TYPICAL_DROP_PU) * (self.lowest_pu + source_pu) / 2

    @cached_property
    def _full_load_drop(self) -> float:
        smallest = min(one.kva for one in self.catalogue.transformers)
        return float(full_load_drop(np.array(smallest), self.catalogue))


def rebase_mv(untapped_pu: Floats, start_pu: Floats) -> Floats:
    """MV voltages that were solved from 1 pu, had they started from `start_pu` with equal loads."""
    drop_times_voltage = (1 - untapped_pu) * untapped_pu
    return (start_pu + np.sqrt((start_pu**2 - 4 * drop_times_voltage).clip(min=0))) / 2
