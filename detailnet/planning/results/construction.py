"""What to build first: each line's, transformer's and plant's rank, and what each step buys."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from detailnet.core.arrays import Bools, Floats, Ints, ratio, sum_by
from detailnet.planning.plan import Plan
from detailnet.routing.build_order import build_order
from detailnet.routing.tree.rooted import NONE, hang_from
from detailnet.technologies import STANDALONES

CURVE_POINTS = 101
_SOURCES = ["tap", "plant", "retired_plant"]  # a tree is built outward from the first that it has
_WIRES = ["network", "extension"]


def with_build_ranks(plan: Plan) -> Plan:
    """Give an engineered plan its `build_rank` columns, and `build_order` in its summary."""
    nodes, lines = plan.nodes, plan.lines
    if plan.scenario.plan.detail != "engineered":
        return plan
    if nodes.empty:
        none = pd.array([], dtype="Int64")
        return replace(plan, nodes=_ranked(nodes, none), lines=_ranked(lines, none))
    people, connections = (
        _at_poles(plan, _wired(plan, name)) for name in ("population", "connections")
    )
    node_cost, line_cost = _costs(plan)
    node, line = _works(plan, people, node_cost, line_cost)

    # A work is a line and the node that it leads to. NONE picks what is appended for a missing one.
    is_ranked = np.append(nodes["kind"].isin(["transformer", "plant"]), False)[node]
    counts = np.count_nonzero([line != NONE, is_ranked], axis=0)
    last = np.cumsum(counts)
    node_rank, line_rank = np.zeros(len(nodes), np.int64), np.zeros(len(lines), np.int64)
    node_rank[node[is_ranked]] = last[is_ranked]
    line_rank[line[line != NONE]] = (last - counts + 1)[line != NONE]

    spent = np.cumsum(np.append(node_cost, 0)[node] + np.append(line_cost, 0)[line])
    spending = np.linspace(0, spent[-1], CURVE_POINTS)
    done = np.searchsorted(spent, spending, side="right")
    curve = {"spending": spending.round(2).tolist()}
    for name, served in (("connections", connections), ("population", people)):
        curve[name] = np.r_[0, np.append(served, 0)[node].cumsum()][done].round(1).tolist()
    return replace(
        plan,
        summary={**plan.summary, "build_order": curve},
        nodes=_ranked(nodes, pd.arrays.IntegerArray(node_rank, node_rank == 0)),
        lines=_ranked(lines, pd.array(line_rank, dtype="Int64")),
    )


def _ranked(layer: pd.DataFrame, rank: Any) -> pd.DataFrame:
    """With the geometry last, as a GeoPackage gives it back."""
    return layer.assign(build_rank=rank)[
        [*layer.columns.drop("geometry"), "build_rank", "geometry"]
    ]


def _works(plan: Plan, people: Floats, node_cost: Floats, line_cost: Floats) -> tuple[Ints, Ints]:
    """The node and the line of each work in order, step by step; NONE for one that stands."""
    count, line_year = len(plan.nodes), plan.lines["year"].to_numpy(np.int64)
    start, end = (plan.lines[name].to_numpy(np.int64) for name in ("from_node", "to_node"))
    node_year = np.full(count, plan.scenario.plan.years[-1])
    np.minimum.at(node_year, np.r_[start, end], np.tile(line_year, 2))
    source = pd.Index(_SOURCES).get_indexer(plan.nodes["kind"])
    sources_first = np.argsort(np.where(source == NONE, len(_SOURCES), source), kind="stable")
    nodes, lines = [], []
    for year in np.union1d(node_year, line_year):
        built = np.flatnonzero(line_year <= year)
        graph = coo_matrix((np.ones(len(built)), (start[built], end[built])), (count, count))
        tree = connected_components(graph, directed=False)[1]
        roots = sources_first[np.unique(tree[sources_first], return_index=True)[1]]
        rooted = hang_from(roots[node_year[roots] <= year], start[built], end[built], count)
        node = np.where(node_year[rooted.node] == year, rooted.node, NONE)
        line = np.append(np.where(line_year[built] == year, built, NONE), NONE)[rooted.edge]
        cost = np.append(node_cost, 0)[node] + np.append(line_cost, 0)[line]
        order = build_order(rooted.parent, np.append(people, 0)[node], cost)
        nodes.append(node[order])
        lines.append(line[order])
    return np.concatenate(nodes), np.concatenate(lines)


def _wired(plan: Plan, column: str) -> Floats:
    """A column of the settlements without the part of their trimmed buildings."""
    table = plan.settlements
    return np.asarray((table[column] - table.get(f"trimmed_{column}", 0)).fillna(0), dtype=float)


def _rows(plan: Plan, table: pd.DataFrame) -> Ints:
    return np.asarray(
        pd.Index(plan.settlements["settlement_id"]).get_indexer(table["settlement_id"])
    )


def _at_poles(plan: Plan, by_settlement: Floats) -> Floats:
    """Share each settlement's amount among its poles, by their connections."""
    wired = plan.buildings.filter(["settlement_id", "node_id", "connections"]).dropna(
        subset="node_id"
    )
    home = _rows(plan, wired)
    weight = np.asarray(wired.get("connections", np.ones(len(wired))), dtype=float)
    each = ratio(by_settlement, sum_by(home, weight, len(by_settlement)))
    return sum_by(wired["node_id"], weight * each[home], len(plan.nodes))


def _costs(plan: Plan) -> tuple[Floats, Floats]:
    """The first purchases of all that is drawn, laid on its nodes and lines.

    Lines, poles and transformers share the bill for networks by their prices in the catalogue.
    """
    nodes, lines, catalogue = plan.nodes, plan.lines, plan.scenario.catalogue
    count, home, bill = len(plan.settlements), _rows(plan, nodes), plan.bill
    is_drawn = _has_poles(plan)
    is_counted = ~bill["technology"].isin(STANDALONES) & is_drawn[_rows(plan, bill)]
    bill = bill.loc[is_counted, ["settlement_id", "part", "total"]]
    conductors = (*catalogue.lv_conductors, *catalogue.mv_conductors)
    which, names = pd.factorize(lines["conductor"], use_na_sentinel=False)
    prices = pd.Series({one.name: one.price_per_m for one in conductors}, dtype=float)
    price_per_m = prices.reindex(names).to_numpy()[which]
    terrain_m = (lines["weighted_m"] - lines["length_m"]).fillna(0)
    line_cost = (
        price_per_m * lines["length_m"] + catalogue.ordinary_mv_price_per_m * terrain_m
    ).to_numpy(float)
    sizes = np.array(sorted((one.kva, one.price) for one in catalogue.transformers)).T
    rating_kva = nodes["rating_kva"].to_numpy(float)
    pole_price = np.where(nodes["level"] == "mv", catalogue.mv_pole_price, catalogue.lv_pole_price)
    node_cost = np.where(
        nodes["kind"] == "pole", pole_price, np.nan_to_num(np.interp(rating_kva, *sizes))
    )
    is_wire = bill["part"].isin(_WIRES)
    scale = bill["total"][is_wire].sum() / max(line_cost.sum() + node_cost.sum(), 1e-9)

    system = pd.factorize(plan.settlements.get("system_id", plan.settlements["settlement_id"]))[0]
    system = np.where(system == NONE, count + np.arange(count), system)
    is_plant = nodes["kind"].isin(["plant", "retired_plant"]).to_numpy()
    plants = sum_by(system[home], is_plant, 2 * count)
    payer, total = _rows(plan, bill), bill["total"].to_numpy()
    at_plant = (bill["part"] == "plant").to_numpy() & (plants[system[payer]] > 0)
    plant_cost = ratio(sum_by(system[payer[at_plant]], total[at_plant], 2 * count), plants)
    rest = ~at_plant & ~is_wire.to_numpy()
    node_cost = scale * node_cost + np.where(is_plant, plant_cost[system[home]], 0)
    return node_cost + _at_poles(plan, sum_by(payer[rest], total[rest], count)), scale * line_cost


def _has_poles(plan: Plan) -> Bools:
    """Which settlements have a building on a pole."""
    wired = plan.buildings["settlement_id"][plan.buildings["node_id"].notna()]
    return plan.settlements["settlement_id"].isin(wired).to_numpy()
