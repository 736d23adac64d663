"""The set of sites that connects the most customers within budgets: a knapsack problem."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from detailnet.core.arrays import Bools, Floats, Ints

# This many sites, around the one at which the money runs out, are chosen among exactly.
CONTESTED_SITES = 200
MAX_NODES = 2000  # of that search, which unlike a limit on time gives the same answer anywhere


def within_budgets(customers: Floats, costs: Floats, budgets: Floats) -> Bools:
    """Select sites. `costs` has a row for each budget, and a site whose cost is NaN is left out."""
    rows = np.flatnonzero((costs <= budgets[:, None]).all(axis=0) & (customers > 0))
    shares = costs[:, rows] / np.maximum(budgets, 1e-9)[:, None]
    orders = [rows[np.argsort(share / customers[rows], kind="stable")] for share in shares]
    if len(budgets) > 1:
        orders.append(rows[np.argsort(shares.sum(axis=0) / customers[rows], kind="stable")])
    sets = [_from_order(order, customers, costs, budgets) for order in orders]
    return max(sets, key=lambda chosen: customers[chosen].sum())


def _from_order(order: Ints, customers: Floats, costs: Floats, budgets: Floats) -> Bools:
    """Take the best value first, then choose afresh among those near the end of the money."""
    fitting = int((np.cumsum(costs[:, order], axis=1) <= budgets[:, None]).all(axis=0).sum())
    in_order, chosen = np.zeros((2, len(customers)), dtype=bool)
    in_order[order[:fitting]] = True
    if fitting == len(order):
        return in_order
    first = max(min(fitting - CONTESTED_SITES // 2, len(order) - CONTESTED_SITES), 0)
    chosen[order[:first]] = True
    left = budgets - costs[:, chosen].sum(axis=1)
    later = order[first:]
    contested = later[(costs[:, later] <= left[:, None]).all(axis=0)][:CONTESTED_SITES]
    if not len(contested):
        return in_order
    found = milp(
        -customers[contested],
        constraints=LinearConstraint(costs[:, contested], ub=left),
        integrality=np.ones(len(contested)),
        bounds=Bounds(0, 1),
        options={"node_limit": MAX_NODES, "mip_rel_gap": 1e-6},
    )
    if found.x is not None:
        chosen[contested[found.x > 0.5]] = True
    fits = (costs[:, chosen].sum(axis=1) <= budgets * (1 + 1e-12)).all()
    return chosen if fits and customers[chosen].sum() > customers[in_order].sum() else in_order
