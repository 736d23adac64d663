"""Voltage drop and ampacity along the growing feeders, and the conductors that meet them."""

import math
from typing import NamedTuple

import numpy as np

from detailnet.core.arrays import Floats, Ints
from detailnet.core.jit.decorators import kernel, lean_kernel
from detailnet.routing.tree.forest import NONE, Vertices, drop_through, int64, pass_up
from detailnet.scenario.catalogue import Catalogue, Conductor

Changes = list[tuple[float, float, float]]


class Limits(NamedTuple):
    """What a feeder must keep to. Conductors are in order of price."""

    max_extension_m: float
    max_drop: float
    drop_per_kw_m: Floats
    max_kw: Floats
    price: Floats  # in metres of ordinary line per metre

    @classmethod
    def of_distance(cls, max_extension_m: float) -> "Limits":
        """A distance limit alone: one conductor, which drops nothing and carries anything."""
        return cls(float(max_extension_m), 1.0, np.zeros(1), np.full(1, np.inf), np.ones(1))

    @classmethod
    def of_catalogue(cls, catalogue: Catalogue, drop: float, max_extension_m: float) -> "Limits":
        """Limits that are linear in the load and err on the safe side.

        Every load draws the current that it would at the lowest voltage allowed. The part of
        the impedance in quadrature with that current counts by the angle through which the
        voltage can turn before the limit is reached.
        """
        conductors = by_price(catalogue)
        lowest, cos = max(1 - drop, 0.5), catalogue.power_factor  # below 0.5 pu a feeder collapses
        ohm_per_km = np.array(
            [catalogue.hot_ohm_per_km(one) + 1j * one.reactance_ohm_per_km for one in conductors]
        )
        turned = ohm_per_km * complex(cos, -math.sqrt(1 - cos**2))
        angle = (1 - lowest) * np.max(np.abs(turned.imag) / turned.real)
        effective = np.minimum(turned.real + np.abs(turned.imag) * angle, np.abs(turned))
        kw_per_a = math.sqrt(3) * catalogue.mv_kv * lowest * cos
        return cls(
            float(max_extension_m),
            float(1 - lowest),
            effective / (1e6 * catalogue.mv_kv**2 * lowest * cos),
            np.array([one.ampacity_a * kw_per_a for one in conductors]),
            np.array([one.price_per_m / catalogue.ordinary_mv_price_per_m for one in conductors]),
        )


def by_price(catalogue: Catalogue) -> list[Conductor]:
    """The MV conductors, cheapest first."""
    return sorted(catalogue.mv_conductors, key=lambda conductor: conductor.price_per_m)


@lean_kernel
def _best_upgrade(vertices: Vertices, tap: int, limits: Limits) -> tuple[int, int, float, float]:
    """On the way to the lowest voltage, the last span and conductor that gain most for the price.

    Also returns that gain [pu per metre paid], and the most that all upgrades could save [pu].
    """
    drops, least_drop = limits.drop_per_kw_m, _least(limits.drop_per_kw_m)
    best, best_conductor, best_gain, possible = int64(NONE), int64(NONE), 1e-300, 0.0
    index = tap
    while vertices[index]["child"] != NONE:
        child, worst = int64(vertices[index]["child"]), -1.0
        while child != NONE:
            drop = drop_through(vertices[child], drops)
            if drop > worst:
                index, worst = child, drop
            child = int64(vertices[child]["sibling"])
        vertex = vertices[index]
        now, flow_kw = vertex["conductor"], vertex["flow_kw"]
        if vertex["builder"] == NONE:
            continue
        possible += (drops[now] - least_drop) * flow_kw * vertex["length_m"]
        for other in range(now + 1, len(drops)):
            dearer = max(limits.price[other] - limits.price[now], 1e-12)
            gain = (drops[now] - drops[other]) * flow_kw / dearer
            if gain >= best_gain * (1 - 1e-9) and flow_kw <= limits.max_kw[other]:
                best, best_conductor, best_gain = index, other, gain
    return best, best_conductor, best_gain, possible


@lean_kernel
def _least(values: Floats) -> float:
    least = np.inf
    for value in values:
        least = min(least, value)
    return least


@kernel
def _restring(vertices: Vertices, index: int, new: int, limits: Limits, changes: Changes) -> float:
    """Change the conductor from a vertex's parent, and note and return what that costs. [m]"""
    vertex = vertices[index]
    added_m = (limits.price[new] - limits.price[vertex["conductor"]]) * vertex["length_m"]
    changes.append((float(index), float(vertex["conductor"]), added_m))
    vertex["conductor"] = new
    return added_m


@kernel
def _carry(
    vertices: Vertices, entry: int, own: Ints, limits: Limits, changes: Changes
) -> tuple[int, float]:
    """Thicken overloaded spans up to the tap. Returns it and the price, which may be infinite."""
    for index in own:
        vertex = vertices[index]
        if vertex["builder"] == NONE and vertex["flow_kw"] > limits.max_kw[vertex["conductor"]]:
            return entry, np.inf
    at, spent_m = entry, 0.0
    while vertices[at]["parent"] != NONE:
        vertex = vertices[at]
        now = new = int64(vertex["conductor"])
        while new < len(limits.price) and vertex["flow_kw"] > limits.max_kw[new]:
            new += 1
        if new != now:
            if vertex["builder"] == NONE or new == len(limits.price):
                return entry, np.inf
            spent_m += _restring(vertices, at, new, limits, changes)
        at = int64(vertex["parent"])
    if len(changes):
        pass_up(vertices, entry, 0.0, limits.drop_per_kw_m)
    return at, spent_m


@kernel
def reinforce(
    vertices: Vertices, entry: int, own: Ints, limits: Limits, funds_m: float
) -> tuple[float, Floats]:
    """Thicken this step's lines until the feeder of a newly attached settlement meets the limits.

    Returns the price, infinite if they cannot be met within `funds_m`, and a row for each
    change made: the vertex, its former conductor and the price.
    """
    changes, drops = [(0.0, 0.0, 0.0)][:0], limits.drop_per_kw_m
    tap, spent_m = _carry(vertices, entry, own, limits, changes)
    while spent_m < np.inf and vertices[tap]["drop_below"] > limits.max_drop:
        excess = vertices[tap]["drop_below"] - limits.max_drop
        lowest, new, gain, possible = _best_upgrade(vertices, tap, limits)
        if lowest == NONE or possible < excess or spent_m + excess / gain > funds_m:
            spent_m = np.inf
            break
        at, now, flow_kw = lowest, vertices[lowest]["conductor"], vertices[lowest]["flow_kw"]
        while excess > 0 and vertices[at]["builder"] != NONE and vertices[at]["conductor"] == now:
            if vertices[at]["flow_kw"] > flow_kw * (1 + 1e-9):
                break
            excess -= (drops[now] - drops[new]) * flow_kw * vertices[at]["length_m"]
            spent_m += _restring(vertices, at, new, limits, changes)
            at = int64(vertices[at]["parent"])
        pass_up(vertices, lowest, 0.0, drops)
    rows = np.empty((len(changes), 3))
    for row in range(len(changes)):
        rows[row, 0], rows[row, 1], rows[row, 2] = changes[row]
    return spent_m, rows


@lean_kernel
def undo_changes(vertices: Vertices, changes: Floats, limits: Limits) -> None:
    """Put back the conductors that `reinforce` replaced."""
    for row in range(len(changes) - 1, -1, -1):
        index = int(changes[row, 0])
        vertices[index]["conductor"] = int(changes[row, 1])
        if row == 0 or vertices[int(changes[row - 1, 0])]["parent"] != index:  # a run's lowest span
            pass_up(vertices, index, 0.0, limits.drop_per_kw_m)


@lean_kernel
def _drop_with(vertices: Vertices, index: int, load_kw: float, limits: Limits, trial: int) -> float:
    """The drop at a source with a further load on it; infinite if its feeder could not bear it."""
    at, below = index, int64(NONE)
    while vertices[at]["trial"] != trial and vertices[at]["parent"] != NONE:
        vertices[at]["trial_drop"] = below  # for now, the way back down
        at, below = int64(vertices[at]["parent"]), at
    drop = vertices[at]["trial_drop"] if vertices[at]["trial"] == trial else 0.0
    while below != NONE:
        vertex = vertices[below]
        below = int64(vertex["trial_drop"])
        flow_kw, conductor = vertex["flow_kw"] + load_kw, vertex["conductor"]
        drop += limits.drop_per_kw_m[conductor] * flow_kw * vertex["length_m"]
        if drop + vertex["drop_below"] > limits.max_drop or flow_kw > limits.max_kw[conductor]:
            drop = np.inf
        vertex["trial"], vertex["trial_drop"] = trial, drop
    return drop


@lean_kernel
def allowance_m(
    vertices: Vertices, index: int, load_kw: float, limits: Limits, trial: int
) -> float:
    """The longest line by which a source, as it is built, could feed a further load.

    Calls with the same `trial` share their work, so it must be new for each load.
    """
    left_m = limits.max_extension_m - vertices[index]["from_grid_m"]
    if load_kw == 0:
        return left_m
    spare = limits.max_drop - _drop_with(vertices, index, load_kw, limits, trial)
    return min(left_m, spare / (load_kw * _least(limits.drop_per_kw_m)))
