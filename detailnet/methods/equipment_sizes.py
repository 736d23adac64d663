"""The two Columbia methods' ways of choosing equipment for a wanted capacity."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from detailnet.core.arrays import Floats
from detailnet.scenario.infrastructure_planning import EquipmentSize

_ROUNDING = 1e-9  # lets three 0.05 kW panels make 0.15 kW


class CapacityCosts(NamedTuple):
    """What a capacity table gives for one capacity."""

    unit_price: Floats
    install_share: Floats
    upkeep_share: Floats
    life_years: Floats


def in_denominations(wanted: Floats, sizes: Sequence[float]) -> Floats:
    """The capacity bought: as many of each size as fit, largest first, then one of the smallest.

    This is Network Planner's rule, and not the tightest cover: 18.5 becomes 12 + 6 + 6, not 19.
    """
    bought = np.zeros(len(wanted))
    for size in sorted(sizes, reverse=True):
        bought += size * np.floor(np.maximum(wanted - bought + _ROUNDING, 0) / size)
    return bought + min(sizes) * (wanted - bought > _ROUNDING)


def table_terms(capacity: Floats, rows: Sequence[EquipmentSize]) -> CapacityCosts:
    """The terms on which any capacity is bought, from the two rows nearest to it.

    This is infrastructure-planning's rule. Terms follow the straight line through those rows,
    even when both lie on one side. Beyond either end of the table they are the end row's.
    """
    rows = sorted(rows, key=lambda row: row.capacity)
    sizes = np.array([row.capacity for row in rows])
    terms = np.array(
        [(r.price / r.capacity, r.install_share, r.upkeep_share, r.life_years) for r in rows]
    ).T
    if len(rows) == 1:
        return CapacityCosts(*np.repeat(terms, len(capacity), axis=1))
    within = np.clip(capacity, sizes[0], sizes[-1])
    # Row k + 2 takes the place of row k in the nearest pair from halfway between them.
    low = np.searchsorted((sizes[:-2] + sizes[2:]) / 2, within)
    along = (within - sizes[low]) / (sizes[low + 1] - sizes[low])
    return CapacityCosts(*(terms[:, low] + along * (terms[:, low + 1] - terms[:, low])))
