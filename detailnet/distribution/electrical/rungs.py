"""Kernels that move lines up and down a ladder of conductors; see `choose_conductors`."""

import numpy as np

from detailnet.core.arrays import Floats, Ints
from detailnet.core.jit.decorators import inlined, lean_kernel, lean_subroutine
from detailnet.core.records import Record, Table

THRESHOLD_STEP = 0.7  # between the rounds in which lines step up


class Rung(Record):
    """One conductor of a `Ladder`."""

    price_per_m: float
    drop_per_kw_m: float
    drop_per_spread_kw_m: float
    loss_per_kw2_m: float
    capacity_kw: float
    step_value: float


class SizedLine(Record):
    """The line into one place of `Spans`."""

    up: int
    length_m: float
    shared_kw: float
    flow_kw: float
    least: int  # rung
    rung: int
    room: float  # for the drop as far as this place
    drop_before: float  # from the root to this place
    excess: float  # the most by which the drop from here onward exceeds the room where it ends


@lean_subroutine
def economic_rung(rungs: Table[Rung], flow_kw: float, loss_value: float) -> int:
    """The cheapest that carries the load, with each unit of `loss_per_kw2_m` at `loss_value`."""
    best, least = len(rungs) - 1, np.inf
    for row in range(len(rungs)):
        cost = rungs[row].price_per_m + loss_value * rungs[row].loss_per_kw2_m
        if cost < least and flow_kw <= rungs[row].capacity_kw:
            best, least = row, cost
    return best


@lean_kernel
def choose_each(rungs: Table[Rung], flow_kw: Floats, loss_value: Floats, rung: Ints) -> None:
    for place in range(len(rung)):
        rung[place] = economic_rung(rungs, flow_kw[place], loss_value[place])


@lean_kernel
def fit_all(lines: Table[SizedLine], rungs: Table[Rung], listed: Ints) -> None:
    fit_lines(lines, rungs, listed)


@lean_subroutine
def fit_lines(lines: Table[SizedLine], rungs: Table[Rung], listed: Ints) -> None:
    """Step lines up until every place has room, or none can. This uses up `least` and `room`.

    A round looks only at the places, `listed`, that were short of room in the one before. The last
    looks at all.
    """
    threshold, count = np.inf, 0
    while True:
        is_whole = count == 0
        if is_whole:
            count = len(lines)
            for place in range(count):
                listed[place] = place
        _find_excess(lines, rungs, listed, count)
        count, waiting, has_stepped = _step_up(lines, rungs, listed, count, threshold)
        if waiting == 0:
            if is_whole and not has_stepped:
                break
            count = 0
        # Thresholds come from a fixed series, so that no tree's choice depends on another's.
        steps = np.floor(np.log(waiting) / np.log(THRESHOLD_STEP)) + 1
        threshold = min(THRESHOLD_STEP**steps, THRESHOLD_STEP * threshold)
    _give_back_slack(lines, rungs)


@lean_subroutine
def _find_excess(lines: Table[SizedLine], rungs: Table[Rung], listed: Ints, count: int) -> None:
    for row in range(count):
        line = lines[listed[row]]
        line.excess = -line.room
    for row in range(count - 1, -1, -1):
        line = lines[listed[row]]
        if line.up >= 0:
            rung, parent = rungs[line.rung], lines[line.up]
            onward = line.excess + _drop(line, rung) if line.flow_kw <= rung.capacity_kw else np.inf
            parent.excess = max(parent.excess, onward)


@lean_subroutine
def _step_up(
    lines: Table[SizedLine], rungs: Table[Rung], listed: Ints, count: int, threshold: float
) -> tuple[int, float, bool]:
    """Take the steps that are worth over `threshold`, and list the places still short of room.

    Returns how many those are, the worth of the best step not taken, and whether any was taken.
    """
    top, short, waiting, has_stepped = len(rungs) - 1, 0, 0.0, False
    for row in range(count):
        line = lines[listed[row]]
        while line.up >= 0:
            line.drop_before = lines[line.up].drop_before + _drop(line, rungs[line.rung])
            if line.rung == top or line.drop_before + line.excess <= 0:
                break
            # A trunk counts for more than its load: it helps every branch that it feeds.
            value = line.flow_kw * np.sqrt(line.flow_kw) * rungs[line.rung].step_value
            if value <= threshold:
                waiting = max(waiting, value)
                break
            line.rung, has_stepped = line.rung + 1, True
            while line.rung < top and rungs[line.rung].capacity_kw < line.flow_kw:
                line.rung += 1
        if line.drop_before + line.excess > 0 or line.flow_kw > rungs[line.rung].capacity_kw:
            listed[short], short = listed[row], short + 1
    return short, waiting, has_stepped


@lean_subroutine
def _give_back_slack(lines: Table[SizedLine], rungs: Table[Rung]) -> None:
    """Step lines down again from the far ends, but never below a line that they feed."""
    for place in range(len(lines) - 1, -1, -1):
        line = lines[place]
        if line.up < 0:
            continue
        parent, line.rung = lines[line.up], max(line.rung, line.least)
        for thinner in range(line.least, line.rung):
            fits = rungs[thinner].capacity_kw >= line.flow_kw
            if fits and parent.drop_before + _drop(line, rungs[thinner]) <= line.room:
                line.rung = thinner
                break
        parent.room = min(parent.room, line.room - _drop(line, rungs[line.rung]))
        parent.least = max(parent.least, line.rung)


@inlined
def _drop(line: SizedLine, rung: Rung) -> float:
    spread = rung.drop_per_spread_kw_m * (line.flow_kw - line.shared_kw)
    return line.length_m * (rung.drop_per_kw_m * line.flow_kw + spread)
