"""Growing engineered feeders and taking shortcuts, and again where that makes room for more."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

from detailnet.core.arrays import Bools, Floats, Geometries, Ints
from detailnet.core.batches import Mapper
from detailnet.core.network import Network
from detailnet.routing.search.cost_surface import CostSurface
from detailnet.routing.tree.existing_network import ExistingNetwork, read_existing
from detailnet.routing.tree.feeders import as_network, grown_feeders, without_idle_taps
from detailnet.routing.tree.forest import GRID, NONE
from detailnet.routing.tree.greedy import OneAtATime
from detailnet.routing.tree.grid_features import GridFeatures
from detailnet.routing.tree.growth import Growth, Poles
from detailnet.routing.tree.limits import Limits, conductor_rows
from detailnet.routing.tree.shared_lines import share_lines
from detailnet.routing.tree.shortcuts import Shortcuts
from detailnet.scenario.routing import RoutingSettings

RETRIED_WITHIN_M = 5000  # of a settlement that a limit refused


class Grown(NamedTuple):
    """`feeders` is None if nothing was built. Targets are rows, from 0."""

    feeders: pd.DataFrame | None
    groups: list[Ints]  # of targets that pay together
    connected: Bools
    limited: Bools


@dataclass(frozen=True)
class Passes:
    """One step's problem."""

    network: Network
    targets: pd.DataFrame
    grid: Geometries
    surface: CostSurface
    limits: Limits
    poles: Poles
    features: GridFeatures
    conductors: list[str]
    settings: RoutingSettings
    map_batches: Mapper

    def grow(self, max_connections: float, max_kw: float) -> Grown:
        network, targets, caps = self.network, self.targets, (max_connections, max_kw)
        feeders, groups, is_new = None, [], np.zeros(len(targets), bool)
        for is_first in (True, False):
            growth = Growth(
                self._read(network), targets, self.surface, self.limits, caps, self.poles
            )
            shared, limited = self._route(growth, is_first and self.settings.share_lines)
            groups += shared
            if not growth.branches:
                break
            is_new[[branch.target for branch in growth.branches]] = True
            feeders = self._since_start(grown_feeders(growth), network, is_new)
            if not self.settings.resize:
                break
            shortcuts = Shortcuts(feeders, self.surface, self.limits, self.poles, self.map_batches)
            if is_first:
                shortcuts.take_long(_grid_points(growth))
            shortcuts.take_short()
            feeders = without_idle_taps(shortcuts.feeders)
            if not (is_first and limited.any()):
                break
            network, caps = self.written(feeders, 0), tuple(growth.headroom)
            targets = targets.assign(budget_m=self._budgets_near(limited))
        return Grown(feeders, groups, growth.connected, limited)

    def _route(self, growth: Growth, shares_lines: bool) -> tuple[list[Ints], Bools]:
        """Build the lines. Returns the groups that pay together, and whom a limit refused."""
        extension = OneAtATime(growth)
        extension.run()
        groups = share_lines(extension, self.map_batches) if shares_lines else []
        return groups, extension.limited()

    def written(self, feeders: pd.DataFrame, year: int) -> Network:
        """The network with these feeders."""
        settlements = self.targets.index.to_numpy()
        network, ids = as_network(feeders, self.network, settlements, self.conductors, year)
        taps = (feeders["parent"] == NONE).to_numpy()
        return self.features.written_on(network, ids[taps], feeders["feature"].to_numpy()[taps])

    @cached_property
    def _standing(self) -> pd.Index:
        """The nodes whose lines may not change."""
        nodes = self.network.nodes
        had_plant = nodes["settlement"].isin(nodes["settlement"][nodes["kind"] == "retired_plant"])
        is_free = nodes["settlement"].isin(self.targets.index) & ~had_plant & self.settings.resize
        if (nodes["kind"] == "tap").any():
            is_free &= ~self.network.on_grid()
        return nodes.index[~is_free]

    def _read(self, network: Network) -> ExistingNetwork:
        """A network as vertices, with each node's need of voltage and each tap's feature."""
        conductor = conductor_rows(network.lines, self.conductors)
        given = read_existing(network, self.grid, self.surface, conductor, self.features.of_shape)
        nodes, vertices = given.nodes, given.vertices.copy()
        own = vertices[: len(nodes)]
        if "min_voltage_pu" in nodes:
            above_pu = nodes["min_voltage_pu"].astype(float) - (1 - self.limits.max_drop)
            own["reserve"] = above_pu.fillna(0).clip(0)
        own["feature"], own["standing"] = (
            self.features.of_taps(nodes),
            nodes.index.isin(self._standing),
        )
        return replace(given, vertices=vertices)

    def _since_start(self, feeders: pd.DataFrame, network: Network, is_new: Bools) -> pd.DataFrame:
        """Feeders grown from `network`, in which what an earlier pass added to it is new again."""
        node, line, builder, weighted_m = (
            feeders[name].to_numpy(copy=True) for name in ("node", "line", "builder", "weighted_m")
        )
        added, rows = line >= len(self.network.lines), self.targets.index.get_indexer
        lines = network.lines.take(line[added])
        builder[added], weighted_m[added] = rows(lines["settlement"]), lines["weighted_m"]
        node[node >= len(self.network.nodes)] = line[added] = NONE
        target = np.append(rows(self.network.nodes["settlement"]), NONE)[node]
        return feeders.assign(
            node=node,
            line=line,
            builder=builder,
            weighted_m=weighted_m,
            standing=feeders["standing"] & ~added,
            target=np.where(np.append(is_new, False)[target], target, NONE),
        )

    def _budgets_near(self, refused: Bools) -> Floats:
        """The budgets of the targets near some; the others can pay for nothing."""
        nodes = self.network.nodes.drop_duplicates("settlement").set_index("settlement")
        xy = nodes[["x", "y"]].reindex(self.targets.index).fillna(0).to_numpy()
        gap_m = cKDTree(xy[refused]).query(xy, distance_upper_bound=RETRIED_WITHIN_M)[0]
        return np.where(gap_m < np.inf, self.targets["budget_m"], -np.inf)


def _grid_points(growth: Growth) -> pd.DataFrame:
    """Where on the existing grid a line may start: `x`, `y` and `feature`."""
    vertices = growth.vertices[growth.sources()]
    vertices = vertices[vertices["state"] == GRID]
    x, y = growth.surface.to_map(np.column_stack([vertices["x"], vertices["y"]])).T
    return pd.DataFrame({"x": x, "y": y, "feature": vertices["feature"]})
