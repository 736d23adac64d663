"""Voltage drop and ampacity along the growing feeders, and the conductors that meet them."""

import math
from typing import NamedTuple

import numpy as np

from detailnet.arrays import Floats, Ints, kernel
from detailnet.routing.forest import BLOCK_BITS, NONE, WAITING, Vertices, drop_through, pass_up
from detailnet.routing.ground import Ground
from detailnet.scenario.catalogue import Catalogue, Conductor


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


@kernel
def restring(vertices: Vertices, index: int, conductor: int, limits: Limits) -> float:
    """Change the conductor from a vertex's parent, and return what that adds to its price. [m]"""
    vertex = vertices[index]
    added = (limits.price[conductor] - limits.price[vertex["conductor"]]) * vertex["length_m"]
    vertex["conductor"] = conductor
    pass_up(vertices, np.int64(vertex["parent"]), 0.0, limits.drop_per_kw_m)
    return added


@kernel
def _best_upgrade(vertices: Vertices, tap: int, limits: Limits) -> tuple[int, int]:
    """On the way to the lowest voltage, the piece and conductor that gain most for their price."""
    best, best_gain = (np.int64(NONE), np.int64(NONE)), 0.0
    index = tap
    while vertices[index]["child"] != NONE:
        child, worst = np.int64(vertices[index]["child"]), -1.0
        while child != NONE:
            drop = drop_through(vertices[child], limits.drop_per_kw_m)
            if drop > worst:
                index, worst = child, drop
            child = np.int64(vertices[child]["sibling"])
        vertex = vertices[index]
        if vertex["builder"] == NONE:
            continue
        now = vertex["conductor"]
        for other in range(len(limits.price)):
            saved = (limits.drop_per_kw_m[now] - limits.drop_per_kw_m[other]) * vertex["flow_kw"]
            gain = saved / max(limits.price[other] - limits.price[now], 1e-12)
            if gain > best_gain and vertex["flow_kw"] <= limits.max_kw[other]:
                best, best_gain = (index, other), gain
    return best


@kernel
def reinforce(
    vertices: Vertices, entry: int, own: Ints, limits: Limits, funds_m: float
) -> tuple[float, Floats]:
    """Thicken this step's lines until the feeder of a newly attached settlement meets the limits.

    Returns the price, infinite if they cannot be met within `funds_m`, and a row for each
    change made: the vertex, its former conductor and the price.
    """
    changes = [(0.0, 0.0, 0.0)][:0]
    spent, tap = 0.0, entry
    for index in own:
        vertex = vertices[index]
        if vertex["builder"] == NONE and vertex["flow_kw"] > limits.max_kw[vertex["conductor"]]:
            spent = np.inf
    while vertices[tap]["parent"] != NONE and spent < np.inf:
        vertex = vertices[tap]
        now = other = np.int64(vertex["conductor"])
        while other < len(limits.price) and vertex["flow_kw"] > limits.max_kw[other]:
            other += 1
        if other != now:
            if vertex["builder"] == NONE or other == len(limits.price):
                spent = np.inf
                break
            changes.append((float(tap), float(now), restring(vertices, tap, other, limits)))
            spent += changes[-1][2]
        tap = np.int64(vertex["parent"])
    while spent <= funds_m and spent < np.inf and vertices[tap]["drop_below"] > limits.max_drop:
        index, other = _best_upgrade(vertices, tap, limits)
        if index == NONE:
            spent = np.inf
            break
        former = float(vertices[index]["conductor"])
        changes.append((float(index), former, restring(vertices, index, other, limits)))
        spent += changes[-1][2]
    rows = np.empty((len(changes), 3))
    for at in range(len(changes)):
        rows[at, 0], rows[at, 1], rows[at, 2] = changes[at]
    return (spent if spent <= funds_m else np.inf), rows


@kernel
def undo_changes(vertices: Vertices, changes: Floats, limits: Limits) -> None:
    """Put back the conductors that `reinforce` replaced."""
    for at in range(len(changes) - 1, -1, -1):
        restring(vertices, int(changes[at, 0]), int(changes[at, 1]), limits)


@kernel
def _drop_with(vertices: Vertices, index: int, load_kw: float, limits: Limits, trial: int) -> float:
    """The drop at a source with a further load on it; infinite if its feeder could not bear that."""
    path = [index]
    while vertices[path[-1]]["trial"] != trial and vertices[path[-1]]["parent"] != NONE:
        path.append(np.int64(vertices[path[-1]]["parent"]))
    top = vertices[path.pop()]
    drop = top["trial_drop"] if top["trial"] == trial else 0.0
    while path:
        vertex = vertices[path.pop()]
        flow_kw, conductor = vertex["flow_kw"] + load_kw, vertex["conductor"]
        drop += limits.drop_per_kw_m[conductor] * flow_kw * vertex["length_m"]
        if drop + vertex["drop_below"] > limits.max_drop or flow_kw > limits.max_kw[conductor]:
            drop = np.inf
        vertex["trial"], vertex["trial_drop"] = trial, drop
    return drop


@kernel
def able_sources(
    vertices: Vertices,
    blocks: Ints,
    ground: Ground,
    box: Floats,
    radius_m: float,
    detour: float,
    load_kw: float,
    limits: Limits,
    trial: int,
) -> Ints:
    """The sources within `radius_m` of a box that could feed a load there, as they are built.

    The line is taken to be `detour` times as long as a straight one. `trial` must be new.
    """
    west, north, east, south = box[0], box[1], box[2], box[3]
    block_m, (rows, columns) = ground.cell_m * (1 << BLOCK_BITS), blocks.shape
    least_drop_per_m = load_kw * min(limits.drop_per_kw_m)
    found = [trial][:0]
    top, bottom = max((north - radius_m) / block_m, 0), min((south + radius_m) / block_m + 1, rows)
    left, right = max((west - radius_m) / block_m, 0), min((east + radius_m) / block_m + 1, columns)
    for row in range(int(top), int(bottom)):
        for column in range(int(left), int(right)):
            following = np.int64(blocks[row, column])
            while following != NONE:
                index, vertex = following, vertices[following]
                following = np.int64(vertex["next_in_block"])
                x, y = vertex["x"], vertex["y"]
                apart_m = math.hypot(max(west - x, x - east, 0), max(north - y, y - south, 0))
                too_far = vertex["from_grid_m"] + apart_m * detour > limits.max_extension_m
                if vertex["state"] == WAITING or apart_m > radius_m or too_far:
                    continue
                drop = _drop_with(vertices, index, load_kw, limits, trial) if load_kw else 0.0
                if drop + least_drop_per_m * apart_m * detour <= limits.max_drop:
                    found.append(index)
    return np.array(found)
