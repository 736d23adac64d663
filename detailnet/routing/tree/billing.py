"""Who pays for which part of the new lines."""

import numpy as np
import pandas as pd

from detailnet.core.arrays import Floats, Ints, sum_by
from detailnet.core.network import make_bill
from detailnet.routing.tree.forest import NONE
from detailnet.routing.tree.growth import Growth
from detailnet.routing.tree.voltage import by_price
from detailnet.scenario.catalogue import Catalogue


def _quantities(growth: Growth) -> Floats:
    """For each target, what its branch bought: metres of each conductor, poles, terrain metres.

    A span that a later branch had to thicken is shared by what each paid for it.
    """
    vertices, price = growth.vertices[: growth.count], growth.limits.price
    spans = np.flatnonzero(vertices["builder"] != NONE)
    builder, length_m = vertices["builder"][spans], vertices["length_m"][spans]
    changes = np.concatenate([np.empty((0, 3)), *(one.changes for one in growth.branches)])
    changer = np.repeat(
        np.array([one.target for one in growth.branches], np.int64),
        np.array([len(one.changes) for one in growth.branches], np.int64),
    )
    conductor = vertices["conductor"][np.append(spans, changes[:, 0].astype(np.int64))]
    paid_m = np.append(length_m * price[0], changes[:, 2])
    targets, conductors = len(growth.connected), len(price)
    cell = np.append(builder, changer).astype(np.int64) * conductors + conductor
    strung_m = sum_by(cell, paid_m / price[conductor], targets * conductors)
    poles = sum_by(builder, spans >= len(growth.given.vertices), targets)
    terrain_m = sum_by(builder, vertices["weighted_m"][spans] - length_m, targets)
    terrain_m[np.abs(terrain_m) < 1e-9] = 0  # rounding, on level ground
    return np.column_stack([strung_m.reshape(targets, conductors), poles, terrain_m])


def _shared(growth: Growth, groups: list[range], values: Floats) -> Floats:
    """Pool the rows of each group's members, and hand them back in proportion to their budgets."""
    values = values.copy()
    for group in groups:
        members = [growth.branches[branch].target for branch in group]
        budget_m = growth.budget_m[members]
        values[members] = np.outer(budget_m / budget_m.sum(), values[members].sum(axis=0))
    return values


def settle_up(
    growth: Growth, groups: list[range], catalogue: Catalogue, settlements: Ints
) -> tuple[Floats, pd.DataFrame]:
    """The real and the charged metres that each target pays for, and the bill."""
    paid_m = _shared(growth, groups, growth.paid_m())
    quantities = _shared(growth, groups, _quantities(growth))
    items = [
        *((f"MV conductor {one.name}", "m", one.price_per_m) for one in by_price(catalogue)),
        ("MV pole", "each", catalogue.mv_pole_price),
        ("Terrain surcharge", "m", catalogue.ordinary_mv_price_per_m),
    ]
    items.append(("Roadside saving", "m", -catalogue.ordinary_mv_price_per_m))
    terrain_m = quantities[:, -1]
    quantities = np.column_stack([quantities[:, :-1], terrain_m.clip(0), (-terrain_m).clip(0)])
    target, column = np.nonzero(quantities)
    item, unit, price = (np.array(values)[column] for values in zip(*items, strict=True))
    bill = make_bill(
        settlement=settlements[target],
        part="extension",
        item=item,
        unit=unit,
        quantity=quantities[target, column],
        unit_price=price,
    )
    return paid_m, bill
