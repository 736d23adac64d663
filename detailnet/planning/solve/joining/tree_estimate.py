"""Supplies and groups along the shortest tree of all buildings, at costs that are linear."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from detailnet.clustering.groups import LinkTerms, Members, form_groups
from detailnet.clustering.points import number_groups
from detailnet.clustering.supplies import (
    AT_HOME,
    NO_FEEDER,
    ON_GRID,
    ON_PLANT,
    Tree,
    TreeCosts,
    choose_supplies,
)
from detailnet.core.arrays import Bools, Floats, Ints, sum_by
from detailnet.core.distances import nearest_on
from detailnet.core.far_groups import find_far_groups
from detailnet.core.kdtree import GROUP_SHIFT_M, distances
from detailnet.methods.onsset.equipment import SupplyEquipment
from detailnet.planning.prepare.case import FURTHEST_ENGINEERED_M, Case
from detailnet.planning.runtime.workers import Workers
from detailnet.planning.solve.joining.quick_costs import link_terms, rates_of
from detailnet.planning.solve.loss_prices import price_losses
from detailnet.planning.solve.mv_network import grid_features
from detailnet.planning.solve.rollout import of_step
from detailnet.technologies import Kind

LONGEST_LINK_M = 3_000  # within a group. MV across a wider gap is routed, and not drawn straight
# The grid is taken to cross open ground by MV if the gap is wider, or has more load on both sides.
LONGEST_LV_M, MOST_LV_KW = 600, 10
# Two groups on the grid stay apart if each has more load than this, or than this share of what a
# step may connect. They have little to gain, and the roll-out can only take a group whole.
MOST_JOINED_KW, MOST_JOINED_SHARE = 500.0, 0.05
GRID_CELL_M = 250  # buildings in one such square share their nearest point of the grid
# What it costs to leave a building unserved, in metres of MV: more than any way to serve it.
UNSERVED_M, UNSERVED_M_PER_KWH = 1e6, 100
HALVINGS = 12  # in the search for the price at which the grid's spare capacity is just used
_KINDS: dict[int, Kind] = {ON_PLANT: "minigrid", ON_GRID: "grid"}


@dataclass(frozen=True)
class _Supply:
    """One kind of network's present costs, by building."""

    served: Floats
    source: Floats
    loss_value: Floats
    terms: LinkTerms


class TreeEstimate:
    """The costs of supplying the buildings in `rows` along their shortest tree."""

    def __init__(
        self,
        case: Case,
        loads: pd.DataFrame,
        equipment: SupplyEquipment,
        rows: Ints,
        workers: Workers,
    ) -> None:
        settlements, demand, horizon = case.settlements, case.demand, case.horizon()
        self.rows, self.kwh, loads = rows, loads["demand_kwh"].to_numpy(), loads.iloc[rows]
        self.case, home = case, settlements.buildings["settlement"].to_numpy()[rows]
        self.xy = settlements.buildings[["x", "y"]].to_numpy(float)[rows]
        far = find_far_groups(settlements.table["lon"], settlements.table["lat"])[home]
        spanning = workers.start(partial(Tree.spanning, self.xy, far))
        self._peak_kw, self._connections, kwh = (
            loads[name].to_numpy() for name in ("peak_kw", "connections", "demand_kwh")
        )
        mv_price = case.scenario.catalogue.ordinary_mv_price_per_m
        unserved = mv_price * (UNSERVED_M + UNSERVED_M_PER_KWH * kwh)
        at_home = rates_of("standalone", equipment, demand.table, horizon)
        self._at_home = np.fmin(at_home.per_kwh[home] * kwh, unserved)

        prices = price_losses(equipment, demand.table, horizon)
        load_factor = demand.shapes.mean(axis=1) / demand.shapes.max(axis=1)
        at_peak = demand.loss_factor * load_factor[demand.table["load_shape"]]
        self._supplies = {}
        for supply, kind in _KINDS.items():
            rates = rates_of(kind, equipment, demand.table, horizon)
            if np.isnan(rates.source[home]).all():
                continue
            terms = link_terms(
                case.scenario, float(np.nanmedian(rates.owning)), has_plant=supply == ON_PLANT
            )
            served = rates.per_kwh[home] * kwh + rates.per_connection[home] * self._connections
            source = np.nan_to_num(rates.source, nan=np.inf, posinf=np.inf)[home]
            if supply == ON_GRID:
                served += terms.transformers_per_kw * self._peak_kw
                source += terms.transformers
                most_kw = min(MOST_JOINED_KW, MOST_JOINED_SHARE * _least_step_kw(case))
                terms = terms._replace(most_kw=most_kw)
            loss_value = np.nan_to_num(prices[f"loss_price_{kind}"] * rates.owning * at_peak)[home]
            self._supplies[supply] = _Supply(np.fmin(served, unserved), source, loss_value, terms)
        self._grid_m = _grid_distances(case, self.xy if ON_GRID in self._supplies else None)
        self.tree = spanning()
        self._is_barred = _cross_barriers(case, self.xy, self.tree)

    def choose(self) -> tuple[Ints, Ints]:
        """Each building's supply and feeder, with a price on a kW if the grid has few to spare."""
        spare_kw = min(_capacities_kw(self.case).sum(), _caps_kw(self.case).sum())
        chosen = choose_supplies(self.tree, self._costs(0))
        if self._peak_kw[chosen[0] == ON_GRID].sum() <= spare_kw:
            return chosen
        best = np.min([self._at_home, *(each.served for each in self._supplies.values())], axis=0)
        rival = self._supplies[ON_PLANT].served if ON_PLANT in self._supplies else self._at_home
        low, high = 0.0, 2 * float((rival - best).sum() / self._peak_kw.sum())
        for _ in range(HALVINGS):
            price = (low + high) / 2
            supply = choose_supplies(self.tree, self._costs(price))[0]
            fits = self._peak_kw[supply == ON_GRID].sum() <= spare_kw
            low, high = (low, price) if fits else (price, high)
        return choose_supplies(self.tree, self._costs(high))

    def choose_off_grid(self, among: Bools) -> Ints:
        """The supplies of these buildings, if they have only one another."""
        costs, is_link = self._costs(0), among[self.tree.parent] & among[self.tree.child]
        plant_line = np.where(is_link, costs.plant_line, np.inf)
        costs = costs._replace(tap=np.full(len(among), np.inf), plant_line=plant_line)
        return np.where(among, choose_supplies(self.tree, costs)[0], AT_HOME)

    def lines_m(self, feeder: Ints) -> Floats:
        return np.where(feeder == NO_FEEDER, self._grid_m, distances(self.xy, self.xy[feeder]))

    def groups(self, supply: Ints, among: Bools) -> Ints:
        """By building of the case, a label for each of these that goes with a network, else -1."""
        tree, group = self.tree, np.full(len(supply), -1)
        for kind, own in self._supplies.items():
            links = (supply[tree.parent] == kind) & (supply[tree.child] == kind)
            links &= (tree.gap_m <= LONGEST_LINK_M) & ~self._is_barred
            surplus = np.maximum(self._at_home - own.served, 0)
            loads = self._peak_kw, self._connections
            members = Members(self.xy, *loads, surplus, own.source, own.loss_value)
            kept = Tree(*(column[links] for column in tree))
            label = form_groups(kept, self._lv_cost(own)[links], members, own.terms)
            connections = sum_by(label, self._connections, len(label))[label]
            is_large = connections.round(6) >= own.terms.least_connections
            group = np.where((supply == kind) & is_large, label, group)
        home = self.case.settlements.buildings["settlement"].to_numpy()
        labels, rows = np.full(len(home), -1), self.rows[among]
        labels[rows] = _with_outliers(group[among], self.xy[among], home[rows])
        return labels

    def _costs(self, price_per_kw: float) -> TreeCosts:
        at_home, gap_m = self._at_home, self.tree.gap_m
        served = dict.fromkeys(_KINDS, at_home)
        source = dict.fromkeys(_KINDS, np.full(len(at_home), np.inf))
        line = dict.fromkeys(_KINDS, np.full(len(gap_m), np.inf))
        for kind, own in self._supplies.items():
            served[kind], source[kind], line[kind] = own.served, own.source, self._lv_cost(own)
            if kind == ON_GRID:
                served[kind] = own.served + price_per_kw * self._peak_kw
                source[kind] = own.source + own.terms.mv_per_m * self._grid_m
                is_far = gap_m > LONGEST_LV_M
                by_mv = own.terms.mv_per_m * gap_m + own.terms.transformers * is_far
                is_trunk = self.tree.lesser_sides(self._peak_kw) > MOST_LV_KW
                is_trunk &= gap_m >= own.terms.least_gap_m
                line[kind] = np.where(is_far | is_trunk, by_mv, line[kind])
            else:
                line[kind] = np.where(self._is_barred, np.inf, line[kind])
            if self.case.scenario.distribution.trim_outliers:
                served[kind] = np.minimum(served[kind], at_home)
        return TreeCosts(at_home, *served.values(), *source.values(), *line.values())

    def _lv_cost(self, supply: _Supply) -> Floats:
        """Service drops span a part of each gap."""
        gap_m, drop_m = self.tree.gap_m, self.case.scenario.distribution.max_drop_m
        return supply.terms.lv_per_m * np.maximum(gap_m - drop_m / 2, gap_m / 2)


def _grid_distances(case: Case, xy: Floats | None) -> Floats | float:
    """Straight to the existing grid; infinite beyond the reach of a line."""
    if xy is None or case.cost_raster is None:
        return np.inf
    cell = number_groups(np.floor(xy / GRID_CELL_M).astype(np.int64) @ np.array([2**32, 1]))
    middles = np.empty((cell.max() + 1, 2))
    middles[cell] = (np.floor(xy / GRID_CELL_M) + 0.5) * GRID_CELL_M
    off_m = distances(xy, nearest_on(case.grid_and_live_points, middles).xy[cell])
    return np.where(off_m <= min(case.max_extension_m, FURTHEST_ENGINEERED_M), off_m, np.inf)


def _capacities_kw(case: Case) -> Floats:
    """What each feature of the grid has to spare."""
    stated = grid_features(case).drop_duplicates("feature")["capacity_kw"]
    return np.asarray(stated.fillna(np.inf), dtype=float)


def _caps_kw(case: Case) -> Floats:
    """The load that the yearly caps let each step add to the grid."""
    plan, demand = case.scenario.plan, case.demand.table
    each_kw = demand["peak_kw"].sum() / max(demand["connections"].sum(), 1e-9)
    kw, connections = (
        np.array([of_step(cap, step, np.inf) for step in range(len(plan.years))])
        for cap in (plan.max_grid_kw_per_year, plan.max_grid_connections_per_year)
    )
    return np.minimum(kw, connections * each_kw) * np.diff([plan.start_year, *plan.years])


def _least_step_kw(case: Case) -> float:
    """The least load at which a cap, a capacity or an access target stops a step."""
    limits_kw = np.r_[_capacities_kw(case), _caps_kw(case)]
    if min(case.scenario.plan.access_targets, default=1) < 1:
        limits_kw = np.r_[limits_kw, case.demand.table["peak_kw"].sum()]
    return float(limits_kw[limits_kw > 0].min(initial=np.inf))


def _cross_barriers(case: Case, xy: Floats, tree: Tree) -> Bools:
    """The edges that cross no_go, or more open water than one span can."""
    span_m, is_barred = case.scenario.distribution.max_span_m, np.zeros(len(tree.gap_m), bool)
    no_go, water = (case.settlements.shapes(name) for name in ("no_go", "water"))
    lakes = shapely.buffer(water[shapely.get_dimensions(water) == 2], -span_m / 2, quad_segs=1)
    if len(barriers := np.concatenate([no_go, lakes])):
        long = np.flatnonzero(tree.gap_m >= 2 * case.scenario.distribution.max_drop_m)
        lines = shapely.linestrings(np.stack([xy[tree.parent[long]], xy[tree.child[long]]], axis=1))
        is_barred[long[shapely.STRtree(lines).query(barriers, predicate="intersects")[1]]] = True
    return is_barred


def _with_outliers(group: Ints, xy: Floats, home: Ints) -> Ints:
    """Buildings in no group go with their settlement's nearest, whose layout may yet wire them."""
    has_group = np.bincount(home, group >= 0)[home] > 0
    loose = has_group & (group < 0)
    if not loose.any():
        return group
    hosts = np.flatnonzero((group >= 0) & (np.bincount(home, loose)[home] > 0))
    places, group = np.column_stack([xy, home * GROUP_SHIFT_M]), group.copy()
    nearest = KDTree(places[hosts], balanced_tree=False).query(places[loose])[1]
    group[loose] = group[hosts[nearest]]
    return group
