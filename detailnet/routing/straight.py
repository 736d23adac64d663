"""Grid extension in straight lines, round after round, as in OnSSET (Korkovelos et al. 2019)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from detailnet.core.arrays import Bools, Floats, Geometries, Ints
from detailnet.core.distances import nearest_on
from detailnet.core.network import Extension, Network, make_lines, make_nodes, stack


def extend_straight(
    network: Network,
    targets: pd.DataFrame,
    grid: Geometries,
    hv_lines: Geometries,
    *,
    max_extension_m: float,
    chain_surcharge: float = 0.1,
    max_connections: float = np.inf,
    max_kw: float = np.inf,
    year: int = 0,
) -> Extension:
    """Connect from MV, then from HV, then each round from the settlements of the round before.

    Parameters
    ----------
    network
        Every candidate's own nodes, and those already on the grid. The latter carry `order`
        (settlements between them and today's grid, their own included) and `used_m` (of the
        distance limit); so do the nodes that this connects.
    targets
        By settlement: `budget_m`, `hv_budget_m`, `penalty` (a factor on length), `connections`,
        `peak_kw` and, where the grid is known only by its distance, `mv_m` and `hv_m`. Lines over
        those distances are charged and not drawn.
    grid, hv_lines
        Lines or points, in metres.

    Returns
    -------
    Extension
        Its settlements also have `weighted_m`, the length with the penalty but without the chain
        surcharge, `from_hv`, and `limited`: could pay for a line that broke the limit.
    """
    rounds = _Rounds(network, targets, max_extension_m, np.array([max_connections, max_kw]))
    rounds.tap(grid, "mv_m", from_hv=False)
    rounds.tap(hv_lines, "hv_m", from_hv=True)
    sources: Ints = np.flatnonzero(rounds.can_end & ~np.isnan(rounds.order))
    while len(sources):
        sources = rounds.branch(sources, chain_surcharge)
    return rounds.result(year)


@dataclass(frozen=True)
class _Offers:
    """Possible lines, one to each of some nodes."""

    node: Ints
    length_m: Floats
    order: Floats
    used_m: Floats
    surcharge: Floats | float = 0.0


class _Rounds:
    def __init__(
        self, network: Network, targets: pd.DataFrame, max_extension_m: float, caps: Floats
    ) -> None:
        nodes = network.nodes
        self.network, self.targets, self.limit_m, self.caps = (
            network,
            targets,
            max_extension_m,
            caps,
        )
        self.xy = nodes[["x", "y"]].to_numpy()
        self.can_end = (nodes["level"] == "mv").to_numpy()
        self.order, self.used_m = (
            nodes[name].to_numpy(float, copy=True) if name in nodes else np.full(len(nodes), np.nan)
            for name in ("order", "used_m")
        )
        self.target = targets.index.get_indexer(nodes["settlement"])
        self.waiting = self.can_end & (self.target >= 0) & np.isnan(self.order)
        inside = (network.lines["level"] == "mv").to_numpy()
        ends = [end[inside] for end in network.line_ends()]
        lengths = network.lines["length_m"].to_numpy()[inside] + 1e-9  # zero would mean no line
        self.inside_mv = coo_matrix((lengths, ends), shape=(len(nodes),) * 2).tocsr()
        self.built = {
            name: np.zeros(len(targets)) for name in ("length_m", "weighted_m", "charged_m")
        }
        self.connected, self.from_hv, self.limited = np.zeros((3, len(targets)), dtype=bool)
        self.taps: list[pd.DataFrame] = []
        self.lines: list[pd.DataFrame] = []

    def tap(self, shapes: Geometries, distance_column: str, *, from_hv: bool) -> None:
        """Offer each waiting settlement a line from the nearest point of the existing grid."""
        node = self._hopeful("hv_budget_m" if from_hv else "budget_m")
        if len(shapes):
            length_m, feet = nearest_on(shapes, self.xy[node])
        elif distance_column in self.targets:
            length_m = self._of(distance_column, node)
        else:
            return
        taken = self._accept(_Offers(node, length_m, *np.zeros((2, len(node)))), from_hv=from_hv)
        if len(shapes):
            made = sum(len(taps) for taps in self.taps)
            ids = self.network.new_ids(made + len(taken))[made:]
            settlement = self.targets.index[self.target[node[taken]]]
            x, y = feet[taken].T
            self.taps.append(make_nodes(ids, x=x, y=y, settlement=settlement, kind="tap"))
            self._draw(ids, node[taken])

    def branch(self, sources: Ints, chain_surcharge: float) -> Ints:
        """Offer lines from the nearest of `sources`, and return the nodes that this connects."""
        node = self._hopeful("budget_m")
        if not len(node):
            return node
        reach_m = min(self.limit_m, float(self._of("budget_m", node).max())) + 1
        tree = cKDTree(self.xy[sources])
        length_m, nearest = tree.query(self.xy[node], distance_upper_bound=reach_m)
        near = np.isfinite(length_m)
        node, length_m, source = node[near], length_m[near], sources[nearest[near]]
        order, waited = self.order[source], self.waiting.copy()
        offers = _Offers(node, length_m, order, self.used_m[source], chain_surcharge * (order + 1))
        taken = self._accept(offers, from_hv=False)
        self._draw(self.network.nodes.index.to_numpy()[source[taken]], node[taken])
        return np.flatnonzero(waited & ~self.waiting)

    def result(self, year: int) -> Extension:
        nodes = self.network.nodes.assign(order=self.order, used_m=self.used_m)
        lines = stack([self.network.lines, *(lines.assign(year=year) for lines in self.lines)])
        flags = {"connected": self.connected, "island": False, "from_hv": self.from_hv}
        flags["limited"] = self.limited & ~self.connected
        return Extension(
            Network(stack([nodes, *self.taps], renumber=False), lines),
            pd.DataFrame({**flags, **self.built}, index=self.targets.index),
        )

    def _of(self, column: str, node: Ints) -> Floats:
        return np.asarray(self.targets[column].to_numpy(float)[self.target[node]])

    def _hopeful(self, budget: str) -> Ints:
        node = np.flatnonzero(self.waiting)
        return node[self._of(budget, node) >= 0]

    def _accept(self, offers: _Offers, *, from_hv: bool) -> Ints:
        """Connect each settlement by its cheapest offer that it can take. Returns those offers."""
        weighted_m = offers.length_m * self._of("penalty", offers.node)
        charged_m = weighted_m * (1 + offers.surcharge)
        fits = charged_m <= self._of("hv_budget_m" if from_hv else "budget_m", offers.node)
        too_far = fits & (offers.used_m + weighted_m > self.limit_m) & (not from_hv)
        self.limited[self.target[offers.node[too_far]]] = True
        fits &= ~too_far
        taken = np.flatnonzero(fits)[np.argsort(charged_m[fits], kind="stable")]
        taken = taken[np.sort(np.unique(self.target[offers.node[taken]], return_index=True)[1])]
        taken = taken[self._within_caps(offers.node[taken])]
        if not len(taken):
            return taken

        target = self.target[offers.node[taken]]
        self.connected[target], self.from_hv[target] = True, from_hv
        for name, values in zip(self.built, (offers.length_m, weighted_m, charged_m), strict=True):
            self.built[name][target] = values[taken]
        offer_of = np.full(len(self.targets), -1)
        offer_of[target] = taken
        joined = np.flatnonzero(self.waiting & (offer_of[self.target] >= 0))
        offer = offer_of[self.target[joined]]
        self.waiting[joined] = False
        self.order[joined] = offers.order[offer] + 1
        self.used_m[joined] = offers.used_m[offer] + weighted_m[offer]
        if len(joined) > len(taken):
            entries = offers.node[taken]
            inside_m = dijkstra(self.inside_mv, directed=False, indices=entries, min_only=True)
            self.used_m[joined] += inside_m[joined]
        return taken

    def _within_caps(self, node: Ints) -> Bools:
        """Take settlements in turn while the caps allow, passing over any that is too large."""
        needs = np.column_stack([self._of("connections", node), self._of("peak_kw", node)])
        taken, open_ = np.zeros(len(node), dtype=bool), np.ones(len(node), dtype=bool)
        while (open_ := open_ & ~taken & (needs <= self.caps).all(axis=1)).any():
            fit = open_ & (np.cumsum(needs * open_[:, None], axis=0) <= self.caps).all(axis=1)
            taken |= fit
            self.caps = self.caps - needs[fit].sum(axis=0)
        return taken

    def _draw(self, from_ids: Ints, node: Ints) -> None:
        target = self.target[node]
        self.lines.append(
            make_lines(
                from_node=from_ids,
                to_node=self.network.nodes.index[node],
                settlement=self.targets.index[target],
                length_m=self.built["length_m"][target],
                weighted_m=self.built["weighted_m"][target],
            )
        )
