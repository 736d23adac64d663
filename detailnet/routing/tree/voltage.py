"""Voltage drop and ampacity along the growing feeders, and the conductors that meet them."""

from typing import Any

import numpy as np

from detailnet.core.arrays import Floats, Ints
from detailnet.core.jit.decorators import inlined, lean_kernel, lean_subroutine
from detailnet.core.records import Table
from detailnet.routing.tree.forest import (
    GRID,
    NONE,
    Vertices,
    adopt,
    drop_through,
    int64,
    pass_up,
    update_drop,
)
from detailnet.routing.tree.limits import Limits, Rating, cheapest_conductor, cost_per_m

CHANGE_FIELDS = 2
SPAN, FORMER = range(CHANGE_FIELDS)  # the vertex to which a span leads, and its conductor before
COUNT = 0, 0  # in a log of changes, whose other rows are the changes
NO_CHANGES: Ints = np.empty((0, CHANGE_FIELDS), np.int64)  # as a log, it keeps none
SAME = 1e-9  # relative
EASING_PU = 0.0005  # the steps by which a limit that no conductor meets is eased


@inlined
def _is_built(vertex: Any) -> bool:
    """Whether the span to a vertex stands already."""
    return vertex["standing"] and vertex["builder"] == NONE


@lean_subroutine
def _best_upgrade(vertices: Vertices, tap: int, limits: Limits) -> tuple[int, int, float, float]:
    """On the way to the lowest voltage, the last span and conductor that gain most for the cost.

    Also returns that gain [pu per metre paid], and the most that all upgrades could save [pu].
    """
    ratings, least_drop = limits.conductors, limits.least_drop_per_kw_m
    best, best_conductor, best_gain, possible = NONE, NONE, 0.0, 0.0
    index, now, flow_kw = _worst_child(vertices, tap, ratings), NONE, 0.0
    new, gain = NONE, 0.0
    while index != NONE:
        vertex = vertices[index]
        if not _is_built(vertex):
            if vertex["conductor"] != now or vertex["flow_kw"] != flow_kw:
                now, flow_kw = int64(vertex["conductor"]), vertex["flow_kw"]
                new, gain = _next_conductor(limits, now, flow_kw)
            possible += (ratings[now].drop_per_kw_m - least_drop) * flow_kw * vertex["length_m"]
            if gain > best_gain * (1 - SAME):
                best, best_conductor, best_gain = index, new, gain
        index = _worst_child(vertices, index, ratings)
    return best, best_conductor, best_gain, possible


@inlined
def _next_conductor(limits: Limits, now: int, flow_kw: float) -> tuple[int, float]:
    """The dearer conductor that lessens the drop most for its cost, and that gain."""
    best, best_gain, ratings = NONE, 0.0, limits.conductors
    for other in range(now + 1, len(ratings)):
        dearer = cost_per_m(limits, other, flow_kw) - cost_per_m(limits, now, flow_kw)
        gain = (
            (ratings[now].drop_per_kw_m - ratings[other].drop_per_kw_m)
            * flow_kw
            / max(dearer, SAME)
        )
        if gain > best_gain and flow_kw <= limits.conductors[other].max_kw:
            best, best_gain = other, gain
    return best, best_gain


@inlined
def _worst_child(vertices: Vertices, index: int, ratings: Table[Rating]) -> int:
    """The child beyond which the voltage is furthest from its need; NONE if that is right here."""
    found, worst, child = NONE, vertices[index]["reserve"], int64(vertices[index]["child"])
    while child != NONE:
        drop = drop_through(vertices[child], ratings)
        if drop > worst:
            found, worst = child, drop
        child = int64(vertices[child]["sibling"])
    return found


@lean_subroutine
def _restring(vertices: Vertices, index: int, new: int, limits: Limits, log: Ints) -> float:
    """Change the conductor to a vertex. Returns what saved losses leave of the price. [m]"""
    vertex = vertices[index]
    now, flow_kw = int64(vertex["conductor"]), vertex["flow_kw"]
    if len(log):
        row = log[COUNT] = log[COUNT] + 1
        log[row, SPAN], log[row, FORMER] = index, now
    vertex["conductor"] = new
    dearer = cost_per_m(limits, new, flow_kw) - cost_per_m(limits, now, flow_kw)
    return max(dearer, 0.0) * vertex["length_m"]


@lean_subroutine
def _fit(vertices: Vertices, index: int, limits: Limits, log: Ints) -> float:
    """Thicken a span if its load or its losses call for it. Infinite if it stays overloaded."""
    vertex = vertices[index]
    now, flow_kw = int64(vertex["conductor"]), vertex["flow_kw"]
    if _is_built(vertex):
        return 0.0 if flow_kw <= limits.conductors[now].max_kw else np.inf
    new = cheapest_conductor(limits, now, flow_kw)
    if new == NONE:
        return np.inf
    return 0.0 if new == now else _restring(vertices, index, new, limits, log)


@lean_subroutine
def _hold_voltage(
    vertices: Vertices, tap: int, max_drop: float, limits: Limits, funds_m: float, log: Ints
) -> float:
    """Thicken spans until a feeder's drop is within a limit. Infinite if `funds_m` cannot."""
    ratings, spent_m = limits.conductors, 0.0
    while vertices[tap]["drop_below"] > max_drop:
        excess = vertices[tap]["drop_below"] - max_drop
        lowest, new, gain, possible = _best_upgrade(vertices, tap, limits)
        if lowest == NONE or possible < excess or spent_m + excess / gain > funds_m:
            return np.inf
        at, now, flow_kw = lowest, vertices[lowest]["conductor"], vertices[lowest]["flow_kw"]
        while excess > 0 and at != tap and vertices[at]["conductor"] == now:
            if _is_built(vertices[at]) or vertices[at]["flow_kw"] > flow_kw * (1 + SAME):
                break
            excess -= (
                (ratings[now].drop_per_kw_m - ratings[new].drop_per_kw_m)
                * flow_kw
                * vertices[at]["length_m"]
            )
            spent_m += _restring(vertices, at, new, limits, log)
            at = int64(vertices[at]["parent"])
        pass_up(vertices, lowest, 0.0, ratings)
    return spent_m


@lean_kernel
def reinforce(
    vertices: Vertices, entry: int, sources: Ints, limits: Limits, funds_m: float, log: Ints
) -> float:
    """Thicken the unbuilt spans of a newly attached settlement's feeder until it meets the limits.

    Returns the price less the losses saved, infinite if the limits cannot be met within
    `funds_m`. The `log` needs a row for every change that could be made, and one for their count.
    """
    log[COUNT], ratings, spent_m = 0, limits.conductors, 0.0
    for place in range(len(sources) - 1, -1, -1):
        if vertices[sources[place]]["builder"] == NONE:  # the settlement's own, children first
            update_drop(vertices, sources[place], ratings)
            if vertices[sources[place]]["parent"] != NONE:  # not a new tap
                spent_m += _fit(vertices, sources[place], limits, log)
    log[COUNT] = 0  # its own conductors are set afresh each time that it is attached
    tap = entry
    while vertices[tap]["parent"] != NONE:
        update_drop(vertices, tap, ratings)
        if vertices[tap]["flow_kw"] > limits.conductors[vertices[tap]["conductor"]].best_up_to_kw:
            spent_m += _fit(vertices, tap, limits, log)
        tap = int64(vertices[tap]["parent"])
    update_drop(vertices, tap, ratings)
    if spent_m < np.inf:
        max_drop = limits.max_drop - limits.features[vertices[tap]["feature"]].source_drop
        spent_m += _hold_voltage(vertices, tap, max_drop, limits, funds_m - spent_m, log)
    return spent_m


@lean_kernel
def size_feeders(
    vertices: Vertices, limits: Limits, taps: Ints, bounds: Ints, excess: Floats, no_log: Ints
) -> None:
    """Size the feeders of some taps, upward from the conductors given.

    A tap's other vertices are ``bounds[tap]:bounds[tap + 1]``, each after its parent. Its `excess`
    is set to the drop beyond the limit that it is left with; infinite if a span is overloaded.
    """
    for tap in taps:
        for index in range(bounds[tap], bounds[tap + 1]):
            span = vertices[index]
            adopt(
                vertices, int64(span["parent"]), index, span["length_m"], int64(span["conductor"])
            )
        for index in range(bounds[tap + 1] - 1, bounds[tap] - 1, -1):
            span = vertices[index]
            span["flow_kw"] += span["own_kw"]
            vertices[span["parent"]]["flow_kw"] += span["flow_kw"]
            update_drop(vertices, index, limits.conductors)
            if _fit(vertices, index, limits, no_log) == np.inf:
                excess[tap] = np.inf
        vertices[tap]["flow_kw"] += vertices[tap]["own_kw"]
        update_drop(vertices, tap, limits.conductors)
        most = limits.max_drop - limits.features[vertices[tap]["feature"]].source_drop
        while _hold_voltage(vertices, tap, most + excess[tap], limits, np.inf, no_log) == np.inf:
            excess[tap] += EASING_PU


@lean_kernel
def drawn_kw(vertices: Vertices, index: int, limits: Limits) -> float:
    """What a vertex's feeder draws from the grid, with its losses as at the lowest voltage."""
    while vertices[index]["parent"] != NONE:
        index = int64(vertices[index]["parent"])
    tap, lost_kw = index, 0.0
    while True:  # depth first
        if vertices[index]["child"] != NONE:
            index = int64(vertices[index]["child"])
        else:
            while index != tap and vertices[index]["sibling"] == NONE:
                index = int64(vertices[index]["parent"])
            if index == tap:
                return vertices[tap]["flow_kw"] + lost_kw / (1 - limits.max_drop) ** 2
            index = int64(vertices[index]["sibling"])
        span = vertices[index]
        lost_kw += (
            limits.conductors[span["conductor"]].loss_per_kw2_m
            * span["flow_kw"] ** 2
            * span["length_m"]
        )


@lean_kernel
def undo_changes(vertices: Vertices, changes: Ints, ratings: Table[Rating]) -> None:
    """Put back the conductors that `reinforce` replaced."""
    for row in range(len(changes) - 1, -1, -1):
        index = changes[row, SPAN]
        vertices[index]["conductor"] = changes[row, FORMER]
        if row == 0 or vertices[changes[row - 1, SPAN]]["parent"] != index:  # a run's lowest span
            pass_up(vertices, index, 0.0, ratings)


@lean_subroutine
def _drop_with(vertices: Vertices, index: int, load_kw: float, limits: Limits, trial: int) -> float:
    """The drop at a source with a further load on it; infinite if its feeder could not bear it."""
    if vertices[index]["state"] == GRID:  # its line's conductor is unknown, and no limit
        return limits.features[vertices[index]["feature"]].source_drop
    at, below = index, NONE
    while vertices[at]["trial"] != trial and vertices[at]["parent"] != NONE:
        vertices[at]["trial_drop"] = below  # for now, the way back down
        at, below = int64(vertices[at]["parent"]), at
    is_known = vertices[at]["trial"] == trial
    drop = (
        vertices[at]["trial_drop"]
        if is_known
        else limits.features[vertices[at]["feature"]].source_drop
    )
    while below != NONE:
        vertex = vertices[below]
        below = int64(vertex["trial_drop"])
        flow_kw, conductor = vertex["flow_kw"] + load_kw, vertex["conductor"]
        drop += limits.conductors[conductor].drop_per_kw_m * flow_kw * vertex["length_m"]
        if (
            drop + vertex["drop_below"] > limits.max_drop
            or flow_kw > limits.conductors[conductor].max_kw
        ):
            drop = np.inf
        vertex["trial"], vertex["trial_drop"] = trial, drop
    return drop


@lean_subroutine
def allowance_m(
    vertices: Vertices, index: int, load_kw: float, reserve: float, limits: Limits, trial: int
) -> float:
    """The longest line by which a source, as it is built, could feed a further load.

    Calls with the same `trial` share their work, so it must be new for each load.
    """
    left_m = limits.max_extension_m - vertices[index]["from_grid_m"]
    if load_kw == 0:
        return left_m
    if load_kw > limits.features[vertices[index]["feature"]].spare_kw:
        return -np.inf
    spare = limits.max_drop - reserve - _drop_with(vertices, index, load_kw, limits, trial)
    return min(left_m, spare / (load_kw * limits.least_drop_per_kw_m))
