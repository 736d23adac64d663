"""Nodes and buildings as the searches' kernels hold them, and the places that reach them all."""

import numpy as np

from detailnet.core.arrays import Floats, Ints
from detailnet.core.jit.decorators import inlined, lean_kernel, lean_subroutine
from detailnet.core.records import Record, Table

SLACK = 1 - 1e-6  # keeps rounding from carrying a length over its limit
REACH_STEPS = 6  # projections onto the discs' rims, before a point in all of them is given up
NO_PULL = 1e-12  # keeps a node without drops or lines from dividing by zero


class SearchNode(Record):
    """A pole, a bend or a source."""

    x: float
    y: float
    first_arc: int  # where its `degree` neighbours start in the list of all
    degree: int
    first_home: int  # its buildings form a chain from here, which ends with -1
    drops: int
    is_source: bool
    # For the local search:
    blocked: bool  # stands in something
    road: int  # the nearest piece of road, if it has a line along it; else -1
    roadside_m: float  # the length of its lines along the road
    # For annealing:
    extra_per_m: float  # for thick cable; a line pays the lesser of its two nodes' figures
    held: bool  # stays where it is, with its lines
    is_pole: bool  # may carry drops


class Home(Record):
    """A building."""

    x: float
    y: float
    pole: int  # -1 if it has none
    next_home: int  # on the same pole


class Disc(Record):
    """A building or a neighbour that a node must reach."""

    x: float
    y: float
    radius_m: float
    length_m: float  # of the drop or line to it
    extra_per_m: float  # for thick cable on that line
    both_needed: bool  # it and the node both have to stay poles


def hang_homes(nodes: Table[SearchNode], xy: Floats, pole_of: Ints) -> Table[Home]:
    """Make the buildings' records, and chain them to nodes that have none yet."""
    homes = Home.table(len(xy), x=xy[:, 0], y=xy[:, 1], pole=pole_of)
    _chain(nodes, homes)
    return homes


def places_of(nodes: Table[SearchNode]) -> Floats:
    return np.column_stack([nodes["x"], nodes["y"]])


@lean_kernel
def _chain(nodes: Table[SearchNode], homes: Table[Home]) -> None:
    for node in range(len(nodes)):
        nodes[node].first_home = -1
    for home in range(len(homes)):
        if homes[home].pole >= 0:
            pole = nodes[homes[home].pole]
            homes[home].next_home, pole.first_home = pole.first_home, home
            pole.drops += 1


@lean_subroutine
def rechain(nodes: Table[SearchNode], homes: Table[Home], home: int, pole: int) -> None:
    """Move a building to another pole's chain."""
    moved, new = homes[home], nodes[pole]
    old = nodes[moved.pole]
    if old.first_home == home:
        old.first_home = moved.next_home
    else:
        before = homes[old.first_home]
        while before.next_home != home:
            before = homes[before.next_home]
        before.next_home = moved.next_home
    moved.next_home, new.first_home, moved.pole = new.first_home, home, pole
    old.drops -= 1
    new.drops += 1


@inlined
def norm(dx: float, dy: float) -> float:
    return np.sqrt(dx * dx + dy * dy)


@inlined
def line_m(a: SearchNode, b: SearchNode) -> float:
    return norm(a.x - b.x, a.y - b.y)


@inlined
def drop_m(home: Home, pole: SearchNode) -> float:
    return norm(home.x - pole.x, home.y - pole.y)


@lean_subroutine
def reach_all(discs: Table[Disc], count: int, x: float, y: float) -> tuple[float, float]:
    """A point near (x, y) that lies in the first `count` discs; NaN if none is found."""
    last = -1
    for _ in range(REACH_STEPS):
        worst, excess, gap = -1, 0.0, 0.0
        for row in range(count):
            disc = discs[row]
            dx, dy = x - disc.x, y - disc.y
            if dx * dx + dy * dy > disc.radius_m * disc.radius_m:
                length_m = norm(dx, dy)
                if length_m - disc.radius_m > excess:
                    worst, gap, excess = row, length_m, length_m - disc.radius_m
        if worst < 0:
            return x, y
        disc, other = discs[worst], discs[last]
        radius_m = disc.radius_m * SLACK
        x, y = disc.x + (x - disc.x) * radius_m / gap, disc.y + (y - disc.y) * radius_m / gap
        dx, dy = x - other.x, y - other.y
        if last >= 0 and dx * dx + dy * dy > other.radius_m * other.radius_m:
            dx, dy = other.x - disc.x, other.y - disc.y  # go to where the two rims cross
            squared, other_m = dx * dx + dy * dy, other.radius_m * SLACK
            along = (1 + (radius_m * radius_m - other_m * other_m) / squared) / 2
            room = radius_m * radius_m / squared - along * along
            if room < 0 or squared == 0:
                break
            across = np.copysign(np.sqrt(room), dx * (y - disc.y) - dy * (x - disc.x))
            x, y = disc.x + along * dx - across * dy, disc.y + along * dy + across * dx
        last = worst
    return np.nan, np.nan
