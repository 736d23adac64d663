"""Sharing buildings among the three phases, so that every line is as balanced as it can be."""

import numpy as np

from detailnet.core.arrays import Bools, Floats, Ints
from detailnet.core.jit.decorators import inlined, lean_kernel

PHASE_NAMES = ("A", "B", "C", "ABC")
ALL_PHASES = PHASE_NAMES.index("ABC")


def assign_phases(up: Ints, on_spur: Bools, at: Ints, peak_kw: Floats, is_large: Bools) -> Ints:
    """Each building's place in `PHASE_NAMES`, given the place `at` which it hangs on a forest.

    From the far ends inward, each branch joins its parent with its heaviest phase on the parent's
    lightest (the differencing method of Karmarkar and Karp). So the phases of no three-phase line
    differ by more than the largest building or single-phase spur beyond it.
    """
    places = len(up)
    load_kw = np.zeros((places + len(at), 3))  # buildings are further places, on spurs of their own
    load_kw[places:, 0] = np.where(is_large, 0, peak_kw)
    phase = np.tile(np.arange(3), (len(load_kw), 1))
    _join_branches(np.r_[up, at], np.r_[on_spur, np.ones(len(at), bool)], load_kw, phase)
    return np.where(is_large, ALL_PHASES, phase[places:, 0])


@lean_kernel
def _join_branches(up: Ints, on_spur: Bools, load_kw: Floats, phase: Ints) -> None:
    """Set the phase of each place's three wires. A spur's load is all on its first."""
    for place in range(len(up) - 1, -1, -1):
        parent = up[place]
        if parent < 0:
            continue
        if not on_spur[parent]:
            light, middle, heavy = _by_load(load_kw, place)
            phase[place, heavy], phase[place, middle], phase[place, light] = _by_load(
                load_kw, parent
            )
        for wire in range(3):
            load_kw[parent, phase[place, wire]] += load_kw[place, wire]
    for place in range(len(up)):
        if up[place] >= 0:
            for wire in range(3):  # from the parent's wire to the source's
                phase[place, wire] = phase[up[place], phase[place, wire]]


@inlined
def _by_load(load_kw: Floats, place: int) -> tuple[int, int, int]:
    light, middle, heavy = 0, 1, 2
    if load_kw[place, light] > load_kw[place, middle]:
        light, middle = middle, light
    if load_kw[place, middle] > load_kw[place, heavy]:
        middle, heavy = heavy, middle
    if load_kw[place, light] > load_kw[place, middle]:
        light, middle = middle, light
    return light, middle, heavy
