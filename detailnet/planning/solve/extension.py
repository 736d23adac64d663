"""Hands a step's budgets to the extension algorithm of the method and level of detail."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from detailnet.core.arrays import Floats, Ints, ratio, sum_by
from detailnet.core.clearance import MvGround
from detailnet.core.network import Extension, Network, make_lines, make_nodes, stack
from detailnet.core.variables import Variables
from detailnet.distribution import solve_mv
from detailnet.errors import warn_data
from detailnet.methods.onsset.terrain import terrain_penalty
from detailnet.planning.prepare.case import Case
from detailnet.planning.runtime.stage_runner import StageRunner
from detailnet.planning.runtime.workers import Workers
from detailnet.planning.solve.layouts import Layouts
from detailnet.planning.solve.mv_network import (
    grid_features,
    minigrid_mv,
    restrung,
    warn_of_unread_grid,
    with_added_loads,
)
from detailnet.planning.solve.supply import Lines, Supply, Wired
from detailnet.planning.solve.surroundings import Surroundings
from detailnet.routing import extend_engineered, extend_routed
from detailnet.routing.pooled.extension import Rules, extend_pooled
from detailnet.routing.straight import extend_straight
from detailnet.technologies import METHODS, ROUTED


@dataclass(frozen=True)
class Caps:
    """What the grid can still take on in a step."""

    connections: float
    kw: float


@dataclass(frozen=True)
class Extender:
    """Grid extension for one case."""

    case: Case
    layouts: Layouts | None
    variables: Variables
    workers: Workers = field(default_factory=Workers)
    surroundings: Surroundings | None = None

    @cached_property
    def is_drawn(self) -> bool:
        """False where the grid is known only by its distance, so that no line has a start."""
        return self._rule == "pooled" or (self._rule == "by-detail" and not self._by_distance)

    @property
    def _rule(self) -> str:
        return METHODS[self.case.scenario.plan.method].extension

    @cached_property
    def mv_m(self) -> Floats:
        """Each settlement's distance from existing or planned MV; NaN if unknown."""
        return self._distance_m("mv_km")

    def extend(
        self, supply: Supply, targets: pd.DataFrame, caps: Caps, year: int
    ) -> tuple[Network, Lines]:
        """The grid after this step, and the new lines to the targets that it reaches."""
        count, plan = len(supply.technology), self.case.scenario.plan
        lines = Lines.none(count)
        if self._rule == "own-line":
            lines.table.loc[targets.index, "connected"] = targets["line_m"] <= targets["budget_m"]
            lines.table.loc[targets.index, "charged_m"] = targets["line_m"]
            lines.table["length_m"] = lines.table["charged_m"]
            return supply.grid, lines
        if self._rule == "by-detail":
            targets = targets[(targets["budget_m"] >= 0) | (targets["hv_budget_m"] >= 0)]

        if year == plan.years[0]:
            warn_of_unread_grid(self.case)
        network = supply.grid
        if len(targets) and (self.case.cost_raster is not None or plan.detail not in ROUTED):
            candidates = np.isin(np.arange(count), targets.index)
            own = self._own_networks(np.where(candidates, supply.wired_if_on_grid, Wired.NOT))
            joined = self._with_live_points(network).joined(own)
            outcome = self._connect(joined, targets, caps, year, supply)
            results = outcome.settlements
            results = results.assign(weighted_m=results.get("weighted_m", results["charged_m"]))
            for column in lines.table.columns.intersection(results.columns):
                lines.table.loc[results.index, column] = results[column]
            lines = replace(lines, bill=outcome.bill)
            refused = candidates & ~lines.table["connected"].to_numpy()
            nodes = outcome.network.nodes
            network = outcome.network.keeping((nodes.index < 0) | ~refused[nodes["settlement"]])
        if plan.detail == "engineered" and len(network.lines):
            network = with_added_loads(solve_mv(network, self.case.scenario.catalogue))
            if self.layouts and len(supply.grid.lines):
                earlier = restrung(supply, self.layouts, self.case.scenario.catalogue)
                lines = replace(
                    lines, bill=earlier if lines.bill is None else stack([earlier, lines.bill])
                )
            lines.table["loss_share"] = _peak_loss(network, count) * self.case.demand.loss_factor
        return network, lines

    def _connect(
        self, network: Network, targets: pd.DataFrame, caps: Caps, year: int, supply: Supply
    ) -> Extension:
        case, scenario = self.case, self.case.scenario
        targets = targets.rename_axis("settlement")
        if self._rule == "pooled":
            own = getattr(scenario, str(METHODS[scenario.plan.method].section))
            pooling: Rules = getattr(own, "network_rules", "networker")
            size = scenario.routing.min_group_size or 1
            projection = case.settlements.projection
            return extend_pooled(
                network,
                targets,
                case.grid,
                projection,
                min_group_size=size,
                rules=pooling,
                spherical=not case.settlements.given_in_metres,
                year=year,
            )
        limits: dict[str, Any] = {
            "max_extension_m": case.max_extension_m,
            "max_connections": caps.connections,
            "max_kw": caps.kw,
        }
        if case.cost_raster is None:
            return extend_straight(
                network,
                targets.join(self._straight_columns),
                case.grid,
                case.settlements.shapes("hv_lines", "planned_hv_lines"),
                chain_surcharge=scenario.costs.chain_surcharge,
                year=year,
                **limits,
            )
        terrain = case.grid_and_live_points, case.cost_raster
        limits["ordinary_weight"] = scenario.cost_raster.ordinary_weight
        if scenario.plan.detail == "engineered":
            rules = scenario.catalogue, scenario.routing
            limits |= self._engineering
            if self.layouts:
                may_have_plant = supply.active & ~supply.has("grid")
                limits["off_grid_mv"] = minigrid_mv(self.layouts, may_have_plant)
                targets = targets.assign(
                    loss_price_per_kw=self.layouts.loss_price_per_kw[targets.index]
                )
            return extend_engineered(network, targets, *terrain, *rules, year=year, **limits)
        return extend_routed(network, targets, *terrain, year=year, **limits)

    @cached_property
    def _engineering(self) -> dict[str, Any]:
        """What only engineered lines take into account."""
        peak_kw, loss_price_per_kw = self.case.demand.table["peak_kw"].to_numpy(), 0.0
        if self.layouts and peak_kw.sum() > 0:
            loss_price_per_kw = float(np.average(self.layouts.loss_price_per_kw, weights=peak_kw))
        return {
            "loss_price_per_kw": loss_price_per_kw,
            "grid_features": grid_features(self.case),
            "ground": self._start_ground(),
            "count_stays": True,
            "map_batches": StageRunner(self.workers).map_locally,  # which shows no progress
        }

    def _start_ground(self) -> Callable[[], MvGround] | None:
        """Index what MV keeps clear of, if it must, on the thread that routing leaves idle."""
        if not self.case.scenario.distribution.clear_mv:
            return None
        surroundings = self.surroundings or Surroundings(self.case)
        return self.workers.start(lambda: surroundings.district.for_mv)

    def _own_networks(self, wired: Ints) -> Network:
        drawn = self.layouts.drawn if self.layouts else np.False_
        rows = np.flatnonzero((wired != Wired.NOT) & ~drawn)
        points = Network.of_settlements(self.case.settlements.xy[rows], rows)
        return points.joined(self.layouts.network(wired)) if self.layouts else points

    def _with_live_points(self, network: Network) -> Network:
        """Straight lines may start from the settlements that are on the grid at the start."""
        live = self.case.live_points
        if len(network.nodes) or self.case.cost_raster is not None or live.empty:
            return network
        taps = make_nodes(network.new_ids(len(live)), kind="tap", order=0.0, **live)
        return Network(taps, make_lines())

    @cached_property
    def _by_distance(self) -> bool:
        """A table's distances stand in for the grid only where none of it is given as geometry."""
        settlements = self.case.settlements
        has_geometry = len(self.case.grid) or len(
            settlements.shapes("hv_lines", "planned_hv_lines")
        )
        known = ~np.isnan(self.mv_m) | ~np.isnan(self._distance_m("hv_km"))
        return bool(known.any() and not has_geometry)

    @cached_property
    def _straight_columns(self) -> pd.DataFrame:
        penalty = self.variables.take(
            "terrain_penalty",
            terrain_penalty(self.case.settlements.table),
            "",
            "The factor on the length of a straight line to the settlement.",
            bounds={"minimum": 1},
        )
        columns = pd.DataFrame({"penalty": penalty})
        if self._by_distance:
            if 0 < (unknown := int(np.isnan(self.mv_m).sum())) < len(penalty):
                warn_data(f"{unknown:,} settlements have no mv_km, and so no line from MV")
            return columns.assign(mv_m=self.mv_m, hv_m=self._distance_m("hv_km"))
        layers = self.case.settlements.layers
        for level, inputs in (
            ("mv", ("grid", "planned_grid")),
            ("hv", ("hv_lines", "planned_hv_lines")),
        ):
            if not np.isnan(self._distance_m(f"{level}_km")).all() and not layers.keys() & inputs:
                warn_data(
                    f"part of the grid is given as geometry, so no line is started from the "
                    f"table's {level.upper()} distances; give inputs.{inputs[0]} too"
                )
        return columns

    def _distance_m(self, column: str) -> Floats:
        planned, existing = (self.variables.read(name) for name in (f"planned_{column}", column))
        return 1000 * np.fmin(planned, existing)


def _peak_loss(network: Network, settlements: int) -> Floats:
    """The share of the peak lost on extension lines, the same for all on one feeder."""
    nodes, lines, tree = network.nodes, network.lines, network.trees()
    lost_kw = lines["loss_kw"].fillna(0) * (lines["level"] == "extension")
    lost = sum_by(tree[network.line_ends()[0]], lost_kw, len(nodes))
    fed = (nodes["kind"] == "transformer").to_numpy()
    share = ratio(lost, lost + sum_by(tree, nodes["load_kw"] * fed, len(nodes)))
    by_settlement = np.zeros(settlements)
    by_settlement[nodes["settlement"][fed]] = share[tree[fed]]
    return by_settlement
