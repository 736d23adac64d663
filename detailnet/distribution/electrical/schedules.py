"""A sized and solved design as a `Layout`: nodes, lines, bill, losses and problems."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from detailnet.core.arrays import Floats, Ints, sum_by
from detailnet.core.network import Layout, Network, make_bill, make_lines, make_nodes, stack
from detailnet.distribution.batching import least_in_group, summarise
from detailnet.distribution.electrical.conductors import coincident_kw
from detailnet.distribution.electrical.sizing import Level, cheapest_transformers
from detailnet.distribution.problem import LayoutProblem
from detailnet.distribution.search.wiring import SOURCE
from detailnet.scenario.catalogue import Conductor

TOLERANCE = 1e-5


def schedule(lv: Level, mv: Level, plants: Ints, problem: LayoutProblem) -> Layout:
    """`plants` holds the places among the sources of those that are plants: none for the grid."""
    catalogue, wiring, count = problem.catalogue, lv.wiring, problem.settlements
    sources = np.flatnonzero(wiring.role >= SOURCE)
    mv_node = np.r_[sources, len(wiring.xy) + np.arange(len(mv.wiring.xy) - len(sources))]
    nodes = _nodes(lv, mv, sources, plants, problem)
    lines = stack(
        [
            _lines(lv, "lv", lv.edges, catalogue.lv_conductors),
            _lines(mv, "mv", mv_node[mv.edges], catalogue.mv_conductors),
        ]
    )
    if not len(plants):  # what MV carries is known only once the grid has arrived
        mv_lines = lines["level"] == "mv"
        lines.loc[mv_lines, "loss_kw"] = np.nan
        nodes.loc[mv_node, "voltage_pu"] = np.nan
    transformers = _rate_transformers(nodes, mv, sources[plants], problem)

    drop_m = sum_by(wiring.settlement, wiring.drop_m, count)
    network = Network(nodes, lines)
    table = summarise(network, drop_m).assign(loss_share=_loss_shares(lv, mv, nodes, problem))
    table = table.assign(**_problems(network, problem))
    poles = nodes[nodes["kind"] == "pole"]
    pole_prices = [catalogue.lv_pole_price, catalogue.mv_pole_price]
    bill = [
        _totals(
            poles["settlement"], poles["level"] == "mv", 1, ["LV pole", "MV pole"], pole_prices
        ),
        _cable_bill(lv, catalogue.lv_conductors),
        _cable_bill(mv, catalogue.mv_conductors),
        transformers,
        make_bill(
            settlement=np.arange(count),
            part="connections",
            item="Service drop cable",
            unit="m",
            quantity=drop_m,
            unit_price=catalogue.drop_price_per_m,
        ),
    ]
    return Layout(network, wiring.pole_of, stack(bill), table)


def _nodes(
    lv: Level, mv: Level, sources: Ints, plants: Ints, problem: LayoutProblem
) -> pd.DataFrame:
    own, poles = len(lv.wiring.xy), slice(len(sources), None)
    xy = np.vstack([lv.wiring.xy, mv.wiring.xy[poles]])
    settlement = np.r_[lv.wiring.settlement, mv.wiring.settlement[poles]]
    kind, level = np.full(len(xy), "pole", dtype=object), np.full(len(xy), "mv", dtype=object)
    kind[sources], kind[sources[plants]] = "transformer", "plant"
    level[np.flatnonzero(lv.wiring.role < SOURCE)] = "lv"
    level[sources[np.setdiff1d(plants, mv.edges)]] = "lv"
    voltage_pu = np.r_[lv.flow.voltage_pu, mv.flow.voltage_pu[poles]]
    voltage_pu[sources] = mv.flow.voltage_pu[: len(sources)]
    unloaded = np.zeros(len(xy) - own)
    return make_nodes(
        np.arange(len(xy)),
        x=xy[:, 0],
        y=xy[:, 1],
        settlement=settlement,
        kind=kind,
        level=level,
        load_kw=np.r_[lv.load_kw, unloaded],
        voltage_pu=voltage_pu,
        own_peak_kw=np.r_[coincident_kw(*problem.pole_loads(lv.wiring)), unloaded],
    )


def _lines(level: Level, name: str, edges: Ints, kinds: Sequence[Conductor]) -> pd.DataFrame:
    return make_lines(
        from_node=edges[:, 0],
        to_node=edges[:, 1],
        settlement=level.wiring.settlement[level.edges[:, 0]],
        level=name,
        length_m=level.length_m,
        conductor=np.array([one.name for one in kinds], dtype=object)[level.conductor],
        loading=level.flow.loading,
        loss_kw=level.flow.loss_kw,
    )


def _rate_transformers(
    nodes: pd.DataFrame, mv: Level, plants: Ints, problem: LayoutProblem
) -> pd.DataFrame:
    """Write ratings and loadings into `nodes`, and return the transformers' bill."""
    catalogue, load_kw = problem.catalogue, nodes["load_kw"].to_numpy(copy=True)
    owner, rated = (
        nodes["settlement"].to_numpy(),
        (nodes["kind"] != "pole") & (nodes["level"] == "mv"),
    )
    load_kw[plants] = sum_by(mv.wiring.settlement, mv.load_kw, problem.settlements)[owner[plants]]
    rows = np.flatnonzero(rated)
    kva, steps_up = load_kw[rows] / catalogue.power_factor, np.isin(rows, plants)
    size, units = cheapest_transformers(kva, steps_up, catalogue)
    rating_kva = units * np.array([one.kva for one in catalogue.transformers])[size]
    nodes.loc[rows, "rating_kva"], nodes.loc[rows, "loading"] = rating_kva, kva / rating_kva
    uses = ("Transformer", "Step-up transformer")
    items = [f"{use} {one.kva:g} kVA" for use in uses for one in catalogue.transformers]
    prices = [one.price for one in catalogue.transformers] * 2
    return _totals(owner[rows], size + steps_up * len(catalogue.transformers), units, items, prices)


def _cable_bill(level: Level, kinds: Sequence[Conductor]) -> pd.DataFrame:
    owner = level.wiring.settlement[level.edges[:, 0]]
    items, prices = [one.name for one in kinds], [one.price_per_m for one in kinds]
    return _totals(owner, level.conductor, level.length_m, items, prices).assign(unit="m")


def _totals(
    settlement: ArrayLike,
    item: ArrayLike,
    quantity: ArrayLike,
    items: list[str],
    prices: list[float],
) -> pd.DataFrame:
    """One row of a bill for each settlement and item."""
    keys, row = np.unique(
        np.asarray(settlement) * len(items) + np.asarray(item), return_inverse=True
    )
    owner, kind = np.divmod(keys, len(items))
    return make_bill(
        settlement=owner,
        item=np.array(items, dtype=object)[kind],
        unit="each",
        quantity=sum_by(row, np.broadcast_to(quantity, len(row)), len(keys)),
        unit_price=np.array(prices)[kind],
    )


def _loss_shares(lv: Level, mv: Level, nodes: pd.DataFrame, problem: LayoutProblem) -> Floats:
    """Yearly losses in lines and transformers over the energy sent in."""
    count, wired = problem.settlements, lv.wiring.pole_of >= 0
    owner, peak_kw = lv.wiring.settlement[lv.wiring.pole_of[wired]], problem.peak_kw[wired] + 1e-9
    demand_kw = sum_by(owner, peak_kw, count)
    factor = sum_by(owner, peak_kw * problem.loss_factor[wired], count) / demand_kw
    lost_kw = sum(
        sum_by(level.wiring.settlement[level.edges[:, 0]], level.mean_loss_kw, count)
        for level in (lv, mv)
    )
    by_mv, direct = (
        sum_by(nodes["settlement"], nodes["load_kw"] * (nodes["kind"] == kind), count)
        for kind in ("transformer", "plant")
    )
    stages = 1 + sum_by(nodes["settlement"], nodes["kind"] == "plant", count)
    passed = (1 - problem.catalogue.transformer_loss_share) ** stages
    by_mv_share = np.divide(by_mv, by_mv + direct, out=np.zeros(count), where=by_mv > 0)
    sent = (1 + factor * lost_kw / demand_kw) * (1 - by_mv_share + by_mv_share / passed)
    return np.asarray(1 - 1 / sent)


def _problems(network: Network, problem: LayoutProblem) -> dict[str, np.ndarray]:
    """The limit that each settlement breaks, and the node at which it is broken most."""
    nodes, lines, count = network.nodes, network.lines, problem.settlements
    is_lv, drop = (nodes["level"] == "lv").to_numpy(), 1 - nodes["voltage_pu"].to_numpy()
    line_loading = np.zeros(len(nodes))
    line_loading[lines["to_node"]] = lines["loading"]
    mv_fed = np.isin(nodes.index, lines["to_node"][lines["level"] == "mv"])
    checks = {  # a later one is the likelier cause, and replaces an earlier
        f"MV drops more than {problem.max_mv_drop:.1%} on the largest conductor; "
        "raise catalogue.mv_kv": ~is_lv * drop / problem.max_mv_drop,
        f"LV drops more than {problem.max_lv_drop:.1%} on the largest conductor; raise "
        "distribution.max_voltage_drop or add to catalogue.lv_conductors": (
            is_lv * drop / problem.max_lv_drop
        ),
        "the load exceeds the ampacity of every MV conductor; raise catalogue.mv_kv or add to "
        "catalogue.mv_conductors": mv_fed * line_loading,
        "the load exceeds the ampacity of every LV conductor; add to catalogue.lv_conductors or "
        "lower distribution.max_drops_per_pole": (~mv_fed * line_loading),
        "the load exceeds the largest transformer; add to catalogue.transformers or lower "
        "distribution.max_drops_per_pole": (nodes["loading"].to_numpy()),
    }
    broken_limit, place = np.full(count, "", dtype=object), np.full((count, 2), np.nan)
    owner, xy = nodes["settlement"].to_numpy(), nodes[["x", "y"]].to_numpy()
    for words, ratio in checks.items():
        broken = np.flatnonzero(ratio > 1 + TOLERANCE)
        worst = broken[least_in_group(-ratio[broken], owner[broken])]
        broken_limit[owner[worst]], place[owner[worst]] = words, xy[worst]
    return {"problem": broken_limit, "problem_x": place[:, 0], "problem_y": place[:, 1]}
