"""Service drops: which buildings take three phases, and which more than one cable."""

from typing import NamedTuple

import numpy as np

from detailnet.core.arrays import Bools, Floats
from detailnet.distribution.electrical.duty import Duty

MOST_SERVICE_SHARE = 0.5  # of what may be lost between a transformer at no load and the meter


class Drops(NamedTuple):
    is_large: Bools  # takes three phases
    cables: Floats  # side by side
    ohm: Floats  # out and back, as the design case takes it


def size_services(own_peak_kw: Floats, drop_m: Floats, duty: Duty) -> Drops:
    """Give each building enough cables for its current, and for its share of the voltage.

    A cable that is added for the current alone is not counted on for the voltage.
    """
    is_large, amps = _currents(own_peak_kw, duty)
    ohm = 2 * duty.catalogue.drop_ohm_per_km / 1000 * drop_m
    if not duty.settings.limits_meters:
        return Drops(is_large, np.ones(len(ohm)), ohm)
    longest_m = longest_drops_m(own_peak_kw, MOST_SERVICE_SHARE, duty)
    for_voltage = np.ceil(drop_m / longest_m).clip(min=1)
    for_current = np.ceil(amps / duty.catalogue.drop_ampacity_a)
    return Drops(is_large, np.maximum(for_voltage, for_current), ohm / for_voltage)


def longest_drops_m(own_peak_kw: Floats, share: float, duty: Duty) -> Floats:
    """The length of one cable along which each building would lose this share of the budget."""
    book, budget_pu = duty.catalogue, max(duty.transformer_pu - duty.budget.lowest_pu, 0.01)
    volts_per_m = 2 * book.drop_ohm_per_km / 1000 * _currents(own_peak_kw, duty)[1]
    return share * budget_pu * book.lv_volts / np.sqrt(3) / (volts_per_m * book.power_factor)


def _currents(own_peak_kw: Floats, duty: Duty) -> tuple[Bools, Floats]:
    """Whether each building takes three phases, and its current on each. [A]"""
    book = duty.catalogue
    is_large = own_peak_kw > book.max_single_phase_kva * book.power_factor
    is_large &= not duty.is_single_phase.all()
    return is_large, own_peak_kw / np.where(is_large, 3, 1) / duty.kw_per_a
