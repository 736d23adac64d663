"""Common costs spread so that no piece pays more than a limit."""

from typing import NamedTuple

import numpy as np

from detailnet.core.arrays import Floats, ratio
from detailnet.costing.items import ROUNDING
from detailnet.planning.solve.joining.pieces import Pieces

LEAST_GAIN = 0.005  # the share of its cost alone that each saves, where the group saves enough


class Ceilings(NamedTuple):
    """By piece, present costs that it should not exceed, in the order in which they give way."""

    best: Floats  # alone, on or off the grid
    off_grid: Floats
    last: Floats  # the same with estimates as they are, and looser for one in several groups


class Payments(NamedTuple):
    """By piece."""

    present_cost: Floats
    kept: Floats  # the share of its own meters and energy that it pays; the rest becomes common
    kept_homes: Floats  # the same of its home systems
    common_share: Floats


def pay_within(
    limits: Ceilings, pieces: Pieces, homes: Floats, own: Floats, common: Floats, weight: Floats
) -> Payments:
    """Each pays for its `homes`, its `own` meters and energy, and its `weight` of what is `common`.

    Whatever would take a piece above a limit falls on the others of its group, if they have room.
    """
    # Its meters and energy at the group's prices, or its home systems, may alone be too much.
    excess = np.nan_to_num(homes + own - limits.off_grid).clip(min=0)
    of_own = np.minimum(excess, own.clip(min=0))
    excess = np.where(excess - of_own > ROUNDING * homes, excess, of_own)
    fixed, common = homes + own - excess, common + pieces.in_group(excess)
    paid: Floats = np.zeros(len(own))
    for most in (limits.best * (1 - LEAST_GAIN), *limits, np.inf):
        room = np.nan_to_num(most - fixed, nan=np.inf, posinf=np.inf).clip(min=0)
        paid = _fill(pieces, paid, room, weight, common)
    share = pieces.shares(np.where(common > 0, paid, weight))
    return Payments(
        fixed + common * share, 1 - ratio(of_own, own), 1 - ratio(excess - of_own, homes), share
    )


def _fill(pieces: Pieces, paid: Floats, room: Floats, weight: Floats, common: Floats) -> Floats:
    """Spread what is unpaid of the `common` cost by `weight`, each piece up to its `room`."""
    has_room = paid < room
    while True:
        willing, unpaid = weight * has_room, common - pieces.in_group(paid)
        asked = paid + unpaid * ratio(willing, pieces.in_group(willing))
        is_full = has_room & (asked >= room)
        paid, has_room = np.where(is_full, room, asked), has_room & ~is_full
        if not is_full.any():
            return paid
